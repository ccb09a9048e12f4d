"""HP 4155 and 4156 parameter analysers, saved as text."""

import re
from contextlib import suppress

import numpy as np

from spicecv.core.errors import InputError
from spicecv.core.units import parse_quantity
from spicecv.io.meaning.columns import role_of
from spicecv.io.rows.lines import split_lines
from spicecv.io.rows.notes import read_note
from spicecv.io.rows.plain import table_from_rows
from spicecv.io.rows.table import Table

_SWEEP = re.compile(r'^[ "]*(\w{1,12}) *= *(\S+) +to +(\S+) +in +(\S+) +step', re.IGNORECASE | re.MULTILINE)


def _header(text: str) -> str:
    """The instrument separates even these words by the chosen delimiter, with or without quotes."""
    return re.sub(r'[,;\t"]', " ", text[:2000])


def is_4156(text: str) -> bool:
    return bool(_SWEEP.search(_header(text))) and "NO." in text[:4000].upper()


def read_4156(file: str, text: str) -> Table:
    lines = text.split("\n")
    heading = next((k for k, line in enumerate(lines) if line.lstrip(' "').upper().startswith("NO.")), 0)
    notes = [line for line in _header("\n".join(lines[:heading])).split("\n") if not _SWEEP.match(line)]
    table = table_from_rows(file, "4156", split_lines(lines[heading:], heading + 1), lines)
    table.fixed = {role: value for note in notes for role, value in read_note(note)[0].items()}
    table.ends_abruptly = not text.endswith("\n")
    sweeps = []
    for name, *numbers in _SWEEP.findall(_header(text)):
        with suppress(ValueError, ZeroDivisionError, OverflowError):
            start, stop, step = (parse_quantity(number, "V") for number in numbers)
            sweeps.append((name, start, step, round(abs((stop - start) / step)) + 1))
    if sweeps and len(table.rows) < (expected := int(np.prod([float(sweep[3]) for sweep in sweeps]).clip(0, 1e15))):
        table.warnings.append(f"{file}: {len(table.rows)} of {expected} rows; the sweep was stopped or the file cut")
    for name, start, step, count in sweeps[1:2]:
        if name not in table.names and (role := role_of(name) or "") in ("vg", "vd", "vb"):
            if len(table.rows) % count or len(table.rows) < expected:
                raise InputError(f"{file}: the rows do not divide among the steps of {name}; save the file again")
            table.fixed[role] = np.repeat(start + step * np.arange(count), len(table.rows) // count)
    return table
