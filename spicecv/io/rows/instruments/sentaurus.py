"""Sentaurus .plt files, in the DF-ISE text format: DC sweeps and small-signal extractions."""

import re

from spicecv.core.errors import InputError
from spicecv.io.rows.table import Table, check_size

_TERMINALS = {"g": r"g|(top_?|front_?)?gate\d?", "d": r"d|drain", "s": r"s|source", "b": r"b|bulk|body|sub(strate)?"}


def is_plt(text: str) -> bool:
    return text.lstrip()[:6] == "DF-ISE"


def _terminal(name: str) -> str | None:
    return next((letter for letter, names in _TERMINALS.items() if re.fullmatch(names, name.lower())), None)


def _role(dataset: str) -> str | None:
    contact, _, quantity = dataset.rpartition(" ")
    if (terminal := _terminal(contact)) and quantity == "OuterVoltage":
        return f"v{terminal}"
    if terminal in ("g", "d") and quantity == "TotalCurrent":
        return f"i{terminal}"
    if (match := re.fullmatch(r"v\((\w+)\)", dataset)) and (terminal := _terminal(match[1])):
        return f"v{terminal}"
    if (match := re.fullmatch(r"([ac])\((\w+),\2\)", dataset)) and _terminal(match[2]) == "g":
        return "g" if match[1] == "a" else "cp"
    return None


def read_plt(file: str, text: str) -> Table:
    datasets, data = re.search(r"datasets\s*=\s*\[([^\]]*)\]", text), re.search(r"\bData\s*\{([^}]*)\}", text)
    names, values = re.findall(r'"([^"]*)"', datasets[1] if datasets else ""), data[1].split() if data else []
    if not (data and names and values) or len(values) % len(names):
        raise InputError(f"{file}: the values do not fill the datasets; the file is truncated, so write it again")
    check_size(file, len(values) // len(names), len(names))
    rows = [values[start : start + len(names)] for start in range(0, len(values), len(names))]
    table = Table(file, "sentaurus-plt", names, rows, [text.count("\n", 0, data.start(1)) + 1] * len(rows))
    table.roles = {name: role for name in names if (role := _role(name))}
    table.derived = {name.lower() for name in names if name not in table.roles and name != "frequency"}
    return table
