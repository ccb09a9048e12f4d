"""A thin inversion layer on top of any depletion layer, in closed form.

Across the layer the depletion field hardly changes, so Poisson's first integral can be integrated once more. With Qd
the depletion charge, and n the minority density that the depletion layer's own potential would give at the surface,
the layer's charge Qi follows from Qi / (Qi + 2 Qd) = q eps kT n / (2 Qd^2). That share is called its fullness here.
It tends to one, which is why depletion stops. The layer then drops a further -2 kT/q ln(1 - fullness), and at high
frequency its carriers rearrange so as to take 2 kT/q fullness / Qd off the elastance.
"""

from functools import lru_cache

import numpy as np

from spicecv.numerics.arrays import Array
from spicecv.physics.ideal import ideal_surface
from spicecv.physics.poisson import Substrate
from spicecv.physics.silicon import Q

_STRONG = 10.0  # times the depletion charge, where the full theory is compared


def log_fullness(even: Substrate, level: Array, charge: Array) -> Array:
    """In equilibrium. ``level`` is the surface's Fermi level in kT, from the flat band of the ``even`` body."""
    minority = even.bands[0]
    return np.log(Q * even.material.eps * even.kt * minority.states / 2 / charge**2) + minority.eta + level


@lru_cache(maxsize=8)
def threshold_shift(even: Substrate, model: str) -> float:
    """By how many volts confinement and degeneracy put the layer off, as the full theory of an even body has it."""
    ideal, per_charge = ideal_surface(even, model), 1 / (Q * even.material.eps * even.doping)
    depleted = np.sqrt(2 * even.inversion_potential / per_charge)
    elastance = 1 / np.interp((1 + _STRONG) * depleted, ideal.charge, ideal.fast)
    fullness = _STRONG / (_STRONG + 2)
    charge = (elastance + np.sqrt(elastance**2 + 2 * 4 * even.kt * fullness * per_charge)) / (2 * per_charge)
    level = 1 + charge**2 * per_charge / (2 * even.kt)
    return float(even.kt * (log_fullness(even, level, charge) - np.log(fullness)))
