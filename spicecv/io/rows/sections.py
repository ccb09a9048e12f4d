"""Where the tables of a file or a sheet are: each one's heading, its units, and the notes around it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from spicecv.core.errors import InputError
from spicecv.core.units import unit_power
from spicecv.io.meaning.columns import parse_name
from spicecv.io.rows.lines import SEPARATORS, Row, is_number, split_line

COMMENT = ("#", "!", "%", "//", "*")
_WIDE_GAP = re.compile(r"\t+| {2,}")
_REACH = 4  # rows from a heading to its data
_WIDEST = 60  # cells that are looked at to tell what a row is
_SHORTEST_TABLE = 3  # rows: fewer, beside a longer table, are settings
_MOST_SECTIONS = 200
_OTHER_UNITS = ("", "-", "#", "%", "deg", "rad", "°", "deg c", "°c")


@dataclass(frozen=True)
class Section:
    """Positions among the rows. ``heading`` is None for bare numbers."""

    heading: int | None
    names: list[str]
    units: list[str]
    start: int
    stop: int
    length: int  # rows of numbers


def is_comment(cells: list[Any]) -> bool:
    first = cells[0]
    return isinstance(first, str) and first.startswith(COMMENT) and not first[1:2].isupper()


def is_data(cells: list[Any]) -> bool:
    if not is_number(cells[0]) and sum(str(cell).endswith((":", "=")) for cell in cells[:_WIDEST]) > 1:
        return False  # notes, each with its value
    return not is_comment(cells) and sum(map(is_number, cells[:_WIDEST])) >= min(2, len(cells))


def _is_unit(cell: Any) -> bool:
    text = str(cell).strip(" ()[]")
    return text.lower() in _OTHER_UNITS or any(
        unit_power(text, unit) is not None for unit in ("V", "A", "F", "S", "Hz", "ohm", "m", "s", "K")
    )


def _recognised(cells: Sequence[Any]) -> int:
    return sum(isinstance(cell, str) and parse_name(cell) is not None for cell in cells[:_WIDEST])


def has_known_heading(rows: list[Row]) -> bool:
    return any(_recognised(cells) >= 2 for _, cells in rows[:500])


def wide_cells(line: str) -> list[str]:
    return _WIDE_GAP.split(line.strip())


def _names(row: Row, width: int, lines: Sequence[str]) -> list[str]:
    """A heading may be split otherwise than its data, and may end in notes."""
    cells = [str(cell) for cell in row[1]]
    cells = cells[1:] if cells[:1] == ["#"] else cells
    if len(cells) == width or row[0] > len(lines):
        return cells
    line = lines[row[0] - 1][:20000].lstrip("# ")
    line = cells[0] if len(cells) == 1 and line.startswith('"') else line  # all of the heading in one pair of quotes
    for split in (wide_cells(line), *(split_line(line, separator) for separator in SEPARATORS)):
        names, notes = split[:width], split[width:]
        fits = len(names) == width and all(re.search("[:=]", note) for note in notes)
        if fits and _recognised(names) >= max(_recognised(cells[:width]), 1):
            return names
    return cells


def _heading_above(rows: list[Row], start: int, floor: int, lines: Sequence[str]) -> int | None:
    width = len(rows[start][1])
    above = [k for k in range(max(floor, start - _REACH), start) if _recognised(_names(rows[k], width, lines)) >= 2]
    named = [k for k in above if not all(map(_is_unit, rows[k][1]))]
    return named[-1] if named else above[0] if above else None


def _unknown_heading(rows: list[Row], start: int) -> int | None:
    heading = start - 2 if start > 1 and all(map(_is_unit, rows[start - 1][1])) else start - 1
    return heading if heading >= 0 and len(rows[heading][1]) > 1 and not is_data(rows[heading][1]) else None


def _section(rows: list[Row], heading: int | None, first: int, stop: int, lines: Sequence[str]) -> Section:
    length = sum(is_data(cells) for _, cells in rows[first : min(stop, first + 1000)])
    if heading is None:
        return Section(None, [], [], first, stop, length)
    names = _names(rows[heading], len(rows[first][1]), lines)
    for position in range(heading + 1, first):
        cells = rows[position][1]
        if sum(map(_is_unit, cells)) > len(cells) / 2 or any(str(cell).startswith(("(", "[")) for cell in cells):
            return Section(heading, names, [str(cell) for cell in cells], position + 1, stop, length)
    return Section(heading, names, [], heading + 1, stop, length)


def find_sections(file: str, rows: list[Row], lines: Sequence[str]) -> list[Section]:
    """Blocks under the same heading are one section. Short blocks above a longer one are settings, and no section."""
    numeric = [len(cells) > 1 and is_data(cells) for _, cells in rows]
    starts = [k for k, holds in enumerate(numeric) if holds and not (k and numeric[k - 1])]
    if not starts:
        raise InputError(
            f"{file}: no rows of numbers were found; the file may be truncated or not a measurement. "
            "Export it again as a table with a heading"
        )
    stops = [k + 1 for k, holds in enumerate(numeric) if holds and not any(numeric[k + 1 : k + 2])]
    headed: list[tuple[int | None, int]] = []
    last_names = None
    for start, floor in list(zip(starts, [0, *stops], strict=False))[:_MOST_SECTIONS]:
        heading = _heading_above(rows, start, floor, lines)
        if heading is not None and rows[heading][1] != last_names:
            headed.append((heading, start))
            last_names = rows[heading][1]
    blocks = dict(zip(starts, stops, strict=True))
    longest = max(starts, key=lambda start: blocks[start] - start)
    is_short = all(blocks[start] - start < _SHORTEST_TABLE for _, start in headed)
    if not headed or (is_short and longest > headed[-1][1] and len(rows[longest][1]) != len(last_names or ())):
        first = next(start for start in starts if len(rows[start][1]) == len(rows[longest][1]))
        first = longest if blocks[first] - first == 1 else first
        headed = [(_unknown_heading(rows, first), first)]
    ends = [heading or 0 for heading, _ in headed[1:]] + [len(rows)]
    sections = [_section(rows, *place, stop, lines) for place, stop in zip(headed, ends, strict=True)]
    return [each for each in sections if each.length >= _SHORTEST_TABLE] or sections[-1:]
