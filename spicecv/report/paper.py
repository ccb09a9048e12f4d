"""A result's plots for a paper: one column wide, as vectors, with text that stays text."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from spicecv.core.results import Tabular
from spicecv.inverse.card_fit import CardFit
from spicecv.report.draw import draw, encode
from spicecv.report.lot import Batch, drawings_of
from spicecv.report.plots import panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_INCHES = (3.5, 2.7)
_THINNER = 0.65
_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.linewidth": 0.6,
    **dict.fromkeys(("xtick.direction", "ytick.direction"), "in"),
    **dict.fromkeys(("xtick.top", "ytick.right"), True),
    "pdf.fonttype": 42,  # journals refuse Type 3
    "svg.fonttype": "none",
    "svg.hashsalt": "spicecv",
}


def _drawings(result: Tabular) -> dict[str, Callable[["Axes"], object]]:
    if isinstance(result, Batch):
        return drawings_of(result)
    found = {} if isinstance(result, CardFit) else panels(result)
    return {
        name: partial(draw, replace(panel, title="")) for name, panel in found.items()
    }  # the caption is the author's


def figure_files(result: Tabular, formats: Collection[str]) -> dict[str, bytes]:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    files: dict[str, bytes] = {}
    with rc_context(_STYLE):
        for name, drawing in _drawings(result).items() if formats else ():
            figure = Figure(figsize=_INCHES, layout="constrained")
            drawing(ax := figure.add_subplot())
            ax.grid(False)
            for line in ax.lines:
                line.set(linewidth=_THINNER * line.get_linewidth(), markersize=_THINNER * line.get_markersize())
                line.set(markeredgewidth=_THINNER * line.get_markeredgewidth())
            if ax.get_legend():
                ax.legend(fontsize=6, frameon=False)
            files |= {f"{name}.{format}": encode(figure, format) for format in formats}
    return files
