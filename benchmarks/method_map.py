"""Over gate length and leakage, how far each method is from the truth. Draws docs/method-map.png."""

from pathlib import Path

import numpy as np
from matplotlib.colors import BoundaryNorm, ListedColormap

import spicecv
from benchmarks.common import transistor, worst_error
from spicecv.report.draw import encode, new_figure

MICRONS = (1, 2, 5, 10, 20, 50)
BARRIERS = (0.0188, 0.0161, 0.0147, 0.0134, 0.0121)  # BSIM4's aigc, which sets the leakage and nothing else
METHODS = ("parallel", "rii", "ladder", "debiased")


def main():
    errors, densities = np.zeros((len(METHODS), len(BARRIERS), len(MICRONS))), []
    for row, barrier in enumerate(BARRIERS):
        short = spicecv.simulate(
            card="nmos", card_values={"aigc": barrier}, width="1um", length="0.1um", vg=1.5, segments=1
        )
        densities.append(short.ig[0] / 1e-9)
        for column, microns in enumerate(MICRONS):
            reading, options = transistor(length=microns * 1e-6, segments=600, aigc=barrier)
            for layer, method in enumerate(METHODS):
                result = spicecv.reconstruct(reading, **options, method=method, engine="numpy")
                errors[layer, row, column] = 100 * worst_error(result.c, reading, 0.6)
    heading = "Largest error in %, 0.6 to 1.5 V (simulated BSIM4 NMOS, 1 MHz). Blue: within 1 %. Yellow: 5 %."
    figure, axes = new_figure(len(METHODS), heading)
    for method, grid, ax in zip(METHODS, errors, axes, strict=True):
        colours = ListedColormap(["#56B4E9", "#F0E442", "#DDDDDD"])
        ax.imshow(grid, cmap=colours, norm=BoundaryNorm([0, 1, 5, np.inf], 3), origin="lower", aspect="auto")
        for (row, column), error in np.ndenumerate(grid):
            ax.text(
                column,
                row,
                f"{error:.1f}" if error < 10 else f"{error:.0f}" if error < 1000 else ">999",
                ha="center",
                va="center",
            )
        ax.set_xticks(range(len(MICRONS)), MICRONS)
        ax.set_yticks(range(len(BARRIERS)), [f"{float(f'{each:.1g}'):g}" for each in densities])
        ax.set(title=method, xlabel="gate length [µm]", ylabel="J at 1.5 V [A/cm²]")
    (Path(__file__).parent.parent / "docs" / "method-map.png").write_bytes(encode(figure))


if __name__ == "__main__":
    main()
