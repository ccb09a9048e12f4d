"""What all results share: a value with its uncertainty, and conversion to plain data."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spicecv.core import display
from spicecv.core.units import engineering, with_sigma

if TYPE_CHECKING:
    import pandas as pd

Columns: TypeAlias = Mapping[str, NDArray[Any] | Sequence[object]]  # a table, by its headings


def frozen(values: ArrayLike) -> NDArray[Any]:
    """A read-only copy, so that a result cannot be changed by accident."""
    copy = np.array(values)
    copy.setflags(write=False)
    return copy


@dataclass(frozen=True)
class Parameter:
    """A value in SI with one standard deviation. ``sigma`` is None where the data do not determine it.

    ``shared`` is the part of it that like devices have in common, since it is the theory's or the meter's.
    """

    value: float
    sigma: float | None
    unit: str
    fixed: bool = False
    shared: float = field(default=0.0, repr=False, compare=False)

    def __str__(self) -> str:
        text = engineering(self.value, self.unit)
        if self.sigma is None:
            return f"{text} (not determined)"
        if self.sigma and math.isfinite(self.value + self.sigma):
            text = with_sigma(self.value, self.sigma, self.unit)
        return text + (" (fixed)" if self.fixed else "")


@dataclass(frozen=True, eq=False)
class Record:
    """Base of frozen results: their arrays are read-only too."""

    def __post_init__(self) -> None:
        for item in fields(self):
            if isinstance(value := getattr(self, item.name), np.ndarray):
                object.__setattr__(self, item.name, frozen(value))


@dataclass(frozen=True, eq=False)
class Tabular(Record):
    """A result that is a table."""

    def columns(self) -> Columns:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return display.as_html(self)

    def to_frame(self) -> "pd.DataFrame":
        return data_frame(self.columns())


def data_frame(columns: Columns) -> "pd.DataFrame":
    import pandas as pd  # slow to import, and the shell never needs it

    return pd.DataFrame(columns)


def plain(value: Any) -> Any:
    """``value`` in JSON's types, with null for NaN. Fields declared with ``repr=False`` are left out."""
    if is_dataclass(value) and not isinstance(value, type):
        return {item.name: plain(getattr(value, item.name)) for item in fields(value) if item.repr}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value


def to_json(value: object) -> str:
    return json.dumps(plain(value), indent=2, allow_nan=False) + "\n"
