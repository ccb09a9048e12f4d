"""The limits on a whole file, checked by counting its bytes before any memory is spent on its cells."""

import io
import re
import struct
import zipfile
from collections.abc import Iterator

import numpy as np

from spicecv.core.errors import InputError
from spicecv.core.limits import MAX_COLUMNS, MAX_LINE_BYTES, MAX_POINTS, MAX_UNPACKED_BYTES
from spicecv.io.rows.table import check_cells, check_size

_CHUNK = 8_000_000
_LINES_A_ROW = 3  # room for headers, blank lines and two traces
_DELIMITERS = ";\t|,"
_STARTS_WITH_A_NUMBER = re.compile(r'\n[ \t",;]*[-+.\d]')
_WIDE_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{2,3})\d+"[^>/]*>')
_ROW_NUMBER = re.compile(rb'row r="(\d{1,9})"')
_DIMENSIONS = re.compile(rb"\x00\x02\x0e\x00(..\x00\x00..[\x00\x01]\x00.\x00.[\x00\x01])\x00\x00", re.DOTALL)


def check_lines(file: str, data: bytes) -> None:
    """Before the text is even decoded."""
    if (lines := max(data.count(b"\n"), data.count(b"\r") // 2)) > _LINES_A_ROW * MAX_POINTS:
        check_size(file, lines)


def _words(text: str) -> int:
    count = 0
    for start in range(0, len(text), _CHUNK):
        is_blank = np.frombuffer(text[start : start + _CHUNK].encode(errors="replace"), dtype=np.uint8) <= ord(" ")
        count += int(np.count_nonzero(is_blank[:-1] & ~is_blank[1:]))
    return count


def _cells(text: str) -> int:
    return max(_words(text), *map(text.count, _DELIMITERS)) + 1


def check_text(file: str, text: str, rows: int | None = None, is_sideways: bool = False) -> None:
    """``rows`` is by default the lines that start with a number. Rows ``is_sideways`` run along the lines."""
    if len(text) < MAX_COLUMNS:
        return
    check_cells(file, _cells(text))
    check_size(file, len(_STARTS_WITH_A_NUMBER.findall(text)) if rows is None else rows)
    if text.count("\n") > _LINES_A_ROW * MAX_POINTS:
        check_size(file, text.count("\n"))
    longest = max(text.split("\n"), key=len)
    if len(longest) > MAX_LINE_BYTES:
        raise InputError(f"{file}: a line is longer than the limit of {MAX_LINE_BYTES:,} characters; split the file")
    if not is_sideways and re.search(r"\d\W+\d", longest[-100:]):
        check_size(file, 1, _cells(longest) - 1)


def _chunks(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    with archive.open(name) as member:
        while chunk := member.read(_CHUNK):
            yield chunk


def _column(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(letters[::-1]))


def check_xlsx(file: str, data: bytes) -> None:
    """A sheet's rows are all as wide as its farthest cell, once they are a table."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{file}: unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB; split the workbook"
            )
        all_rows = all_cells = spanned = 0
        for name in (name for name in archive.namelist() if name.endswith(".xml")):
            rows = values = width = last = 0
            for chunk in _chunks(archive, name):
                values += chunk.count(b"v>") // 2 + chunk.count(b"is>") // 2
                rows += chunk.count(b"row>")
                all_cells += chunk.count(b"si>") // 2 + chunk.count(b"<c/>")
                width = max([width, *map(_column, set(_WIDE_CELL.findall(chunk)))])
                last = max([last, *map(int, _ROW_NUMBER.findall(chunk[-_CHUNK // 100 :]))])
                check_size(file, all_rows + min(rows, values), width)
                check_cells(file, all_cells + max(min(rows, values) * width, values))
            all_rows, all_cells = all_rows + min(rows, values), all_cells + max(min(rows, values) * width, values)
            check_size(file, (spanned := spanned + last) // _LINES_A_ROW)


def check_xls(file: str, data: bytes) -> None:
    """By the record in which each sheet states its size."""
    sizes = [struct.unpack("<IIHH", found) for found in _DIMENSIONS.findall(data)]
    sizes = [size for size in sizes if size[0] < size[1] <= 2**16 and size[2] < size[3] <= 2**8]
    check_size(file, sum(last - first for first, last, _, _ in sizes))
    check_cells(file, sum((last - first) * columns for first, last, _, columns in sizes))
