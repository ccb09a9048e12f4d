"""A capacitor's series resistance from a single frequency.

Re(Z) is the resistance plus what the device itself loses. Traps and tunnelling lose only at some biases, and an ohmic
leak loses in step with 1 / C^2, so the resistance is the floor of the curve, and shows best in accumulation.
"""

import numpy as np

from spicecv.core.results import Parameter
from spicecv.inverse.capacitor.model import Knowns
from spicecv.inverse.spectra import Spectra
from spicecv.numerics.arrays import Array
from spicecv.numerics.least_squares import covariance

_DIELECTRIC_LOSS = 5e-3  # one sigma of a loss tangent, which has the same Re(Z): between SiO2's and a high-k film's
_EVENLY = 12**-0.5  # the sigma of a value that may lie anywhere in a range, as a share of that range
# Set by trial on benchmarks/devices.py.
_FLOOR, _ROUNDS = 0.05, 40  # the quantile that stands for the floor, and the steps to find it
_UPPER = 0.6  # of the largest capacitance


def series_resistance(spectra: Spectra, knowns: Knowns) -> tuple[Parameter, bool]:
    """With whether the readings show it. If they only bound it, it lies anywhere under that bound."""
    z = 1 / spectra.at_reference(knowns.stated.taken_off(spectra.y, spectra.omega))
    noise = spectra.meter_error * np.abs(z)

    def fitted(ohms: float, weights: Array) -> tuple[float, Array, Array]:
        matrix = np.column_stack([np.ones(len(z)), np.abs(z - ohms) ** 2 / np.abs(z).max() ** 2]) / noise[:, None]
        values = np.linalg.lstsq(matrix * weights[:, None], z.real / noise * weights, rcond=None)[0]
        return float(values[0]), z.real / noise - matrix @ values, matrix * weights[:, None]

    bound = max(float(np.quantile(z.real + 2 * noise, _FLOOR)), 0.0)
    ohms, above = bound, (z.real - bound) / noise
    for _ in range(_ROUNDS):  # quantile regression, by reweighting
        ohms, above, _ = fitted(min(max(ohms, 0), bound), np.sqrt(np.where(above > 0, _FLOOR, 1) / np.hypot(above, 1)))
    for _ in range(3):
        ohms, above, matrix = fitted(min(max(ohms, 0), bound), on_the_floor := (above < 4).astype(float))
    reactance = np.abs(z.imag)
    upper = reactance * _UPPER < np.quantile(reactance, _FLOOR)
    sigma = float(np.sqrt(covariance(matrix)[0, 0]))
    is_shown = bool(on_the_floor[upper].mean() > 0.5 and sigma < _EVENLY * bound)
    if not is_shown:
        ohms, sigma = bound / 2, _EVENLY * bound
    sigma = float(np.hypot(sigma, np.hypot(_DIELECTRIC_LOSS, knowns.phase) * np.median(reactance[upper])))
    return Parameter(max(ohms, sigma / 100), sigma, "ohm"), is_shown  # never zero, so that it can have a tolerance
