"""Fit the fast quantum correction to Schrodinger-Poisson, then check it on stacks outside the fitted set.

python benchmarks/calibrate_quantum.py [--fit]
"""

import itertools
import sys

import numpy as np
from scipy.optimize import least_squares

from spicecv.physics.poisson import Substrate
from spicecv.physics.quantum import Calibration
from spicecv.physics.silicon import EPS_OX, thermal_length
from spicecv.physics.stack import GateStack, electrostatics, layers_of
from spicecv.physics.surface import solve_surface, surface

FITTED_DOPINGS, FITTED_EOT = (1.5e23, 1.5e24), 1.5e-9
CHECKED = list(itertools.product((1, -1), (1e23, 5e23, 2e24), (1e-9, 2e-9, 3e-9)))


def departure(polarity, doping, eot, table=None):
    """Fast over reference, less one, from 0.3 V beyond flat band or threshold up to 12 MV/cm in the oxide."""
    substrate = Substrate(polarity, doping)
    stack = GateStack(substrate, layers_of((("sio2", eot),)), vfb=0.0)
    reference = surface(substrate, "schrodinger")
    sweep = np.linspace(-6, 7, 2601)
    state = electrostatics(stack, polarity * sweep, reference)
    threshold = sweep[np.argmax(state.cgc > 0.5 * state.cgc.max())]
    strong = ((sweep < -0.3) | (sweep > threshold + 0.3)) & (np.abs(state.gate_charge) < 1.2e9 * EPS_OX)
    near = np.abs(state.gate_charge) < 1.2e9 * EPS_OX
    fast = electrostatics(stack, polarity * sweep, table).cgg
    return (fast / state.cgg - 1)[strong], ((fast - state.cgg) / state.cgg[near].max())[near]


def calibrations(x):
    return tuple(Calibration(*(np.exp(row) * [1, 1e-9, 1e-9, 1e8, 1e8, 1]).tolist()) for row in x.reshape(2, 6))


def fit(polarity):
    def residual(x):
        parts = []
        for doping in FITTED_DOPINGS:
            table = solve_surface(Substrate(polarity, doping), "quantum", calibrations(x))
            strong, whole = departure(polarity, doping, FITTED_EOT, table)
            parts += [strong, 0.5 * whole, 15 * np.diff(whole)]  # the last asks for a curve as smooth as the reference
        return np.concatenate(parts)

    start = np.log([0.9, 3, 2, 0.4, 0.1, 0.3, 0.9, 3, 2, 1.1, 0.3, 2])
    # z0 may not pass twice the thermal length, or Hansch's term would do nothing.
    reach = [2e9 * thermal_length(band.valleys[0].normal_mass, 300) for band in Substrate(polarity, 1e24).bands]
    highest = np.log([3, 10, reach[0], 30, 30, 10, 3, 10, reach[1], 30, 30, 10])
    best = least_squares(residual, start, diff_step=1e-4, bounds=(start - 3, highest), ftol=1e-3, max_nfev=40)
    return calibrations(best.x)


if __name__ == "__main__":
    if "--fit" in sys.argv:
        for polarity in (1, -1):
            print(polarity, *fit(polarity), sep="\n")
    else:
        print("body  doping/cm3  EOT/nm  worst in strong inversion and accumulation  worst anywhere, of the peak")
        for polarity, doping, eot in CHECKED:
            strong, whole = (np.abs(part).max() for part in departure(polarity, doping, eot))
            print(
                f"{'p' if polarity > 0 else 'n':>4}  {doping / 1e6:10.0e}  {eot * 1e9:6.1f}  {strong:42.2%}  "
                f"{whole:27.2%}"
            )
