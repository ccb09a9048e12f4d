"""Zurich Instruments LabOne sweeps, saved as CSV: each row is one field of one chunk."""

import re

from spicecv.core.errors import InputError
from spicecv.io.rows.lines import split_lines
from spicecv.io.rows.table import Table

_HEADING = re.compile(r'\s*"?chunk"?([;,\t])\W*timestamp\W+size\W+fieldname', re.IGNORECASE)
_READINGS = ({"realz": "Re(Z) [ohm]", "imagz": "Im(Z) [ohm]"}, {"absz": "Z [ohm]", "phasez": "phase [rad]"})
_CONDITIONS = {"bias": "bias [V]", "frequency": "frequency [Hz]"}


def is_labone(text: str) -> bool:
    return bool(_HEADING.match(text[:200]))


def count_rows(text: str) -> int:
    sizes = (re.findall(rf'[;,\t](\d{{1,9}})[;,\t]"?{field}\b', text) for field in ("realz", "absz"))
    return max(sum(map(int, each)) for each in sizes)


def read_labone(file: str, text: str) -> Table:
    """The chunks follow each other, as repeated or stepped sweeps."""
    match = _HEADING.match(text[:200])
    chunks: dict[str, dict[str, tuple[int, list[str]]]] = {}
    saves = 0
    for line, cells in split_lines(text.split("\n"), separator=match[1] if match else ";"):
        if cells[0].lower() == "chunk":  # each save that is appended has its own heading, and may count from 0 again
            saves += 1
            continue
        values = [cell for cell in cells[4:] if cell]
        if any(cells) and (len(cells) < 5 or str(len(values)) != cells[2].removesuffix(".0")):
            raise InputError(f"{file}, line {line}: not as many values as its size; the file is truncated or damaged")
        if values:
            saves += cells[3].lower() in chunks.get(f"{cells[0]} of save {saves}", {})  # appended with no heading
            chunks.setdefault(f"{cells[0]} of save {saves}", {})[cells[3].lower()] = line, values
    first = next(iter(chunks.values()), {})
    pair = next((each for each in _READINGS if each.keys() <= first.keys()), None)
    if pair is None:
        raise InputError(f"{file}: no realz and imagz, or absz and phasez; save the impedance sample of the sweep")
    wanted = {field: name for field, name in _CONDITIONS.items() if field in first} | pair
    if "grid" in first and len(wanted) == 3:  # the swept value is the condition that has no field of its own
        wanted["grid"] = _CONDITIONS["bias" if "frequency" in first else "frequency"]
        if any(len(set(first[field][1])) > 1 for field in _CONDITIONS if field in first):
            del wanted["grid"]
    rows: list[tuple[str, ...]] = []
    lines: list[int] = []
    for name, fields in chunks.items():
        if not wanted.keys() <= fields.keys() or len({len(fields[field][1]) for field in wanted}) > 1:
            raise InputError(f"{file}: chunk {name} is not whole; the file is truncated, so save it again")
        # A sweep that was stopped is filled up with nan.
        rows += [row for row in zip(*(fields[field][1] for field in wanted), strict=True) if set(row[:3]) != {"nan"}]
        lines += [fields[next(iter(pair))][0]] * (len(rows) - len(lines))
    table = Table(file, "labone", list(wanted.values()), rows, lines)
    if "grid" in wanted:
        table.warnings.append(f"{file}: the swept grid is taken for the {wanted['grid']}; check that it was")
    return table
