"""Gamry .DTA files. The impedances are one of several tables, whose rows are indented."""

from itertools import takewhile

from spicecv.core.errors import InputError
from spicecv.io.rows.lines import split_lines
from spicecv.io.rows.table import Table


def is_gamry(text: str) -> bool:
    return text.startswith("EXPLAIN") and "\nTAG\t" in text[:200]


def read_gamry(file: str, text: str) -> Table:
    lines = text.split("\n")
    start = next((k + 1 for k, line in enumerate(lines) if line.startswith("ZCURVE")), len(lines))
    rows = split_lines([line[1:] for line in takewhile(lambda line: line[:1] == "\t", lines[start:])], start + 1, "\t")
    if len(rows) < 3:
        raise InputError(f"{file}: no ZCURVE table of impedances; save an EIS or a Mott-Schottky run")
    (_, names), (_, units), *data = rows
    table = Table(file, "gamry", names, [cells for _, cells in data], [number for number, _ in data], units)
    table.derived, table.ends_abruptly = {"zsig"}, not text.endswith("\n")
    return table
