"""PyMeasure results files: commented parameters, then CSV."""

from spicecv.io.rows.plain import read_text_table
from spicecv.io.rows.table import Table


def is_pymeasure(text: str) -> bool:
    return "#Parameters:" in text[:20000] and "#Data:" in text[:20000]


def read_pymeasure(file: str, text: str) -> Table:
    head, marker, data = text.partition("#Data:")
    # PyMeasure writes non-ASCII units as escapes.
    table = read_text_table(file, head.replace("\\xb5", "µ").replace("\\u03bc", "µ") + marker + data)
    table.format = "pymeasure"
    return table
