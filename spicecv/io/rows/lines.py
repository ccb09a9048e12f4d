"""Lines of text to cells."""

import csv
import re
from collections.abc import Sequence
from typing import Any

from spicecv.io.rows.table import NUMBER

Row = tuple[int, list[Any]]  # a line number and its cells

SEPARATORS = ("\t", ";", ",", "|", " ")
_WORD = re.compile(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])*|\S+')


def split_line(line: str, separator: str) -> list[str]:
    if separator == " ":
        if any(mark in line for mark in '"(['):
            return [word.strip('"') for word in _WORD.findall(line[:20000].lstrip("# "))]
        return line.split()
    if '"' in line:
        try:
            return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
        except csv.Error:
            return [line]
    return [cell.strip() for cell in line.split(separator)]


def is_number(cell: Any) -> bool:
    return isinstance(cell, float) or bool(NUMBER.fullmatch(cell))


def find_separator(lines: Sequence[str]) -> str:
    """The separator under which most of the text becomes numbers."""
    sample = [line[:2000] for line in lines[:: max(1, len(lines) // 200)]]

    def score(separator: str) -> int:
        rows = [split_line(line, separator) for line in sample]
        return sum(len(cell) + 1 for cells in rows if len(cells) > 1 for cell in cells if is_number(cell))

    return max(SEPARATORS, key=score)


def split_lines(lines: Sequence[str], first_line: int = 1, separator: str | None = None) -> list[Row]:
    separator = separator or find_separator([line for line in lines if line.strip()])
    return [(number, split_line(line, separator)) for number, line in enumerate(lines, first_line) if line.strip()]
