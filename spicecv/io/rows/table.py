"""A table as an instrument's reader finds it, before its columns are understood."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np

from spicecv.core.errors import InputError
from spicecv.core.limits import MAX_CELLS, MAX_COLUMNS, MAX_POINTS
from spicecv.numerics.arrays import Array

_T = TypeVar("_T")
_BLANK = re.compile(r"|[-+]?nan|n/?a|null|none|-+|\*+|#[A-Z/0]+[!?]?", re.IGNORECASE)
_OVERFLOW = re.compile(r"over(flow|load|range)?|ovl?d?|ovf|o\.l\.?|unbal", re.IGNORECASE)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}' ]\d{{3}})+([.,]\d*)?") for mark in ".,"}
_THREE_DECIMALS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
NUMBER = re.compile(r"[-+−]?(\d[\d.,']*|[.,]\d+)(?<!,)([eEdD][-+−]?\d+)?")


class Network(NamedTuple):
    """A network analyser's readings, one for each row of a table."""

    frequency: Array
    y: Array  # shape (rows, ports, ports)


@dataclass
class Table:
    """Cells under names. ``lines`` gives each row's place in the file, for messages."""

    file: str
    format: str
    names: list[str]
    rows: Sequence[Sequence[Any]]
    lines: Sequence[int]
    units: list[str] = field(default_factory=list)
    derived: set[str] = field(default_factory=set)  # lower-case names of formula columns, which are not readings
    roles: dict[str, str] = field(default_factory=dict)  # column name to role, where the header says so
    fixed: dict[str, Any] = field(default_factory=dict)  # role to an SI value, for all rows or for each
    compliance: dict[str, float] = field(default_factory=dict)  # column name to current limit
    meter_model: str | None = None
    flip_bias: bool = False
    ends_abruptly: bool = False  # no line end after the last row
    network: Network | None = None
    metadata: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if not len(self.rows):
            raise InputError(f"{self.file}: no rows of data; the file may be truncated, so export it again")
        check_size(self.file, len(self.rows), len(self.names))

    def place(self, row: int) -> str:
        return f"{self.file}, line {self.lines[row]}"

    def is_filled(self, index: int) -> bool:
        """Whether a column is more than a few cells of results."""
        sample = self.rows[:: max(len(self.rows) // 50, 1)]
        cells = [str(cells[index]).strip() for cells in sample if index < len(cells)]
        return 2 * sum(not _BLANK.fullmatch(cell) for cell in cells) > len(sample)

    def numbers(self, indices: list[int], decimal: str | None) -> dict[int, Array]:
        """Columns as floats: NaN for a blank cell, infinity for an overflow word."""
        needed = max(indices) + 1
        for row, cells in enumerate(self.rows):
            if len(cells) < needed:
                raise InputError(
                    f"{self.place(row)}: {len(cells)} values where {len(self.names)} are expected; "
                    "the file may be truncated, so export it again or remove the line"
                )
        cells_of = {index: [cells[index] for cells in self.rows] for index in indices}
        try:
            if decimal != "comma":
                return {index: np.array(cells, dtype=float) for index, cells in cells_of.items()}
        except (ValueError, TypeError, OverflowError):
            pass
        mark = {"point": ".", "comma": ","}[decimal] if decimal else self._decimal_mark(cells_of)
        return {
            index: np.array([self._number(cell, mark, row, index) for row, cell in enumerate(cells)])
            for index, cells in cells_of.items()
        }

    def _decimal_mark(self, cells_of: dict[int, list[Any]]) -> str:
        """The mark that the unambiguous cells use."""
        seen: dict[str, tuple[int, str]] = {}
        for cells in cells_of.values():
            for row, cell in enumerate(cells):
                if isinstance(cell, str) and NUMBER.fullmatch(cell := cell.strip()):
                    last = max(".,", key=cell.rfind)
                    if cell.count(last) == 1:
                        seen.setdefault("?" + last if _THREE_DECIMALS.fullmatch(cell) else last, (row, cell))
        if "." in seen and "," in seen:
            raise InputError(
                f"{self.place(seen[','][0])}: {seen[','][1]!r} has a decimal comma, but line "
                f"{self.lines[seen['.'][0]]} has {seen['.'][1]!r}; use one decimal mark throughout"
            )
        if "?," in seen and "." not in seen and "," not in seen:
            row, cell = seen["?,"]
            raise InputError(f"{self.place(row)}: the comma in {cell!r} is ambiguous; give --decimal point or comma")
        return "," if "," in seen else "."

    def _number(self, cell: Any, mark: str, row: int, index: int) -> float:
        if isinstance(cell, float):
            return cell
        text = str(cell).strip().replace("−", "-").replace("\u00a0", " ").replace("\u202f", " ")
        if _BLANK.fullmatch(text):
            return np.nan
        if _OVERFLOW.fullmatch(text):
            return np.inf
        grouping = "," if mark == "." else "."
        if _GROUPED[grouping].fullmatch(text):
            text = re.sub(f"[{grouping}' ]", "", text)
        try:
            if grouping not in text:
                return float(text.replace(",", ".").replace("D", "e").replace("d", "e"))
        except ValueError:
            pass
        raise InputError(
            f"{self.place(row)}: {str(cell)[:40]!r} in column {self.names[index]!r} is not a number; "
            "correct the cell or leave it empty"
        )


def check_size(file: str, rows: int, columns: int = 1) -> None:
    for count, limit, what in ((rows, MAX_POINTS, "rows"), (columns, MAX_COLUMNS, "columns")):
        if count > limit:
            raise InputError(f"{file}: more than the limit of {limit:,} {what}; split the file")
    check_cells(file, rows * columns)


def check_cells(file: str, cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(f"{file}: more than the limit of {MAX_CELLS:,} cells; split the file")


def choose_run(file: str, runs: Sequence[tuple[str, _T]], wanted: str | None) -> tuple[str, _T, list[str]]:
    """The run that was asked for, or the first with a warning that there are others."""
    listing = ", ".join(f"{number}: {label}" for number, (label, _) in enumerate(runs, 1))
    if wanted is None:
        others = [f"{file}: took run 1 of {len(runs)}, {runs[0][0]!r} ({listing}); choose another with --run"]
        return (*runs[0], others if len(runs) > 1 else [])
    by_name = [run for run in runs if run[0].lower() == wanted.lower()]
    for label, run in by_name or [run for number, run in enumerate(runs, 1) if str(number) == wanted]:
        return label, run, []
    raise InputError(f"{file}: no run {wanted!r}; give --run one of {listing}")
