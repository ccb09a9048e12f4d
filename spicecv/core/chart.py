"""What a plot shows, as data. spicecv.report draws it, and writes the same numbers as CSV."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

GATE, FREQUENCY, CAPACITANCE = "gate voltage [V]", "frequency [Hz]", "capacitance [F]"


@dataclass(frozen=True, eq=False)
class Series:
    label: str
    x: NDArray[np.float64]
    y: NDArray[np.float64]
    style: str = "line"  # line, dashed, dotted, points, joined, crosses, bars or greyed
    band: NDArray[np.float64] | None = None  # half-width about y
    colour: int | None = None  # a place in the palette; by default the next
    notes: tuple[str, ...] | None = None  # on each point, for a page that can show them


@dataclass
class Panel:
    """An axis is written ``name [unit]``, with values in SI."""

    x: str
    y: str
    title: str = ""
    log_x: bool = False
    log_y: bool = False
    y_range: tuple[float, float] | None = None
    series: list[Series] = field(default_factory=list)

    def add(
        self,
        label: str,
        x: ArrayLike,
        y: ArrayLike,
        style: str = "line",
        band: NDArray[np.float64] | None = None,
        colour: int | None = None,
        notes: tuple[str, ...] | None = None,
    ) -> "Panel":
        """A label that starts with an underscore stays out of the legend."""
        x, y = np.broadcast_arrays(np.atleast_1d(np.asarray(x, dtype=float)), np.asarray(y, dtype=float))
        self.series.append(Series(label, x, y, style, band, colour, notes))
        return self

    def __getitem__(self, label: str) -> Series:
        return {series.label: series for series in self.series}[label]
