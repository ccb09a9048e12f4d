"""Where the physical fit starts, and what is believed before it. Widths are one sigma."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from spicecv.circuit.elements.element import Sizes
from spicecv.core.limits import BODY_DOPINGS
from spicecv.extract.traps.curves import Curves
from spicecv.extract.traps.model import SLOW_NAMES, Mos, dit_names
from spicecv.inverse.parameters import Unknown, Unknowns
from spicecv.numerics.arrays import Array
from spicecv.physics.silicon import Q
from spicecv.physics.traps import PER_CM2

_UNEVEN_DOPING, _METERS_LOSS = 0.08, 2e-3  # in Cox; as a loss tangent
_KNOT_STEP, _LAST_EVEN_KNOT = 0.06, 0.6  # volts
_USUAL_CROSS_SECTION = 1e-20
# Of ln(Dit), from one knot to the next: its second and first differences, and its level.
_BEND, _SLOPE, _LEVEL = 0.25, 0.7, 12.0
_FIRST_ROOM, _LEAST_ROOM = 0.3, 0.02  # for slow traps, in Cox


def knots_for(deepest: float) -> Array:
    """Evenly spaced where traps can answer, and ever wider beyond."""
    further = _LAST_EVEN_KNOT + _KNOT_STEP * np.array([2, 5, 10, 20])
    return np.append(np.arange(-0.18, _LAST_EVEN_KNOT + 1e-6, _KNOT_STEP), further[further < deepest])


def _doping(mos: Mos, curves: Curves, cox: float) -> float:
    """From the widest depletion layer, at the bending that an inversion layer or the sweep allows."""
    c, eps = curves.c / mos.area, mos.substrate.material.eps
    width = eps * (1 / max(c.min(), 1e-3 * cox) - 1 / cox)
    if mos.substrate.material.inverts:
        bending = 0.75 * mos.substrate.material.band_gap(mos.substrate.temperature)
    else:
        halfway = curves.vg[np.argmin(np.abs(c - (c.min() + c.max()) / 2))]
        bending = max(abs(curves.vg[np.argmin(c)] - halfway), 0.1) / (1 + 2 * eps / (width * cox))
    return float(np.clip(2 * eps * bending / (Q * width**2), 3 * BODY_DOPINGS[0], BODY_DOPINGS[1] / 3))


def _trap_density(mos: Mos, curves: Curves, cox: float) -> float:
    """From the most that the semiconductor's capacitance changes with frequency in depletion."""
    slow, fast = (
        np.clip(each / mos.area, 1e-3 * cox, 0.8 * cox)
        for each in (curves.device[:, 0].imag / curves.omega[0], curves.c)
    )
    before_the_dip = mos.substrate.polarity * (curves.vg - curves.vg[np.argmin(curves.c)]) < 0
    change = (1 / (1 / slow - 1 / cox) - 1 / (1 / fast - 1 / cox))[before_the_dip & np.isfinite(slow)]
    return float(np.clip(np.max(change, initial=0) / 2, 0.03 * cox, 3 * cox)) / (Q * PER_CM2)


def first_unknowns(mos: Mos, curves: Curves, phase_error: float, doping: float | None) -> Unknowns:
    cox, has_frequencies = 1.04 * np.quantile(curves.c, 0.97) / mos.area, len(curves.omega) > 1
    seen = float(has_frequencies)  # one frequency shows nothing of a dielectric's loss
    unknowns = [
        Unknown("cox", "F/m2", cox, 1.0, logarithmic=True),
        Unknown("doping", "m-3", doping or _doping(mos, curves, cox), 0.0 if doping else 2.0, logarithmic=True),
        Unknown("vfb", "V", 0.0),
        Unknown("cross_section", "m2", _USUAL_CROSS_SECTION, 3.0, logarithmic=True),
        Unknown("capture_slope", "1/V", 0.0, 2.0),
        Unknown("fluctuation", "", 1.8, 1.0),
        Unknown("border", "F/m2", 0.0, 3.0 * seen, 0.01 * cox),
        Unknown("border_lag", "", 0.0, 1.5 * seen),
        Unknown("loss_tangent", "", 0.0, 3.0 * seen, 0.01),
        Unknown("phase", "rad", 0.0, seen, phase_error or 1e-9),
        *(Unknown(name, "", _trap_density(mos, curves, cox), _LEVEL, logarithmic=True) for name in dit_names(mos)),
        *(Unknown(name, "F/m2", 0.0, _FIRST_ROOM, cox) for name in SLOW_NAMES),
    ]
    # The same readings gave the leads, so the first fit lends them its values as a start, but not as a prior.
    sizes = Sizes(cox * mos.area, *curves.omega[[0, -1]])
    for value in (value for each in curves.leads.elements for value in each.values):
        if (found := curves.fitted_leads.get(value.name)) and found.fixed:
            unknowns.append(Unknown(value.name, value.unit, found.value, 1.0, found.sigma or 0.0))
        elif found:
            unknowns.append(Unknown.of(value, sizes))
    if curves.quasi_static is not None:  # the bridge's gain and zero, against the other instrument's
        unknowns += [Unknown("gain", "", 0.0, 0.1), Unknown("zero", "F", 0.0, 5e-3, cox * mos.area)]
    return Unknowns(unknowns)


def first_values(mos: Mos, curves: Curves, unknowns: Unknowns) -> dict[str, float]:
    """The priors' centres, slid along the bias to where the curve crosses its half height."""
    values, polarity = unknowns.values(unknowns.start) | dict(curves.leads.values), mos.substrate.polarity
    span = np.ptp(curves.vg) * np.linspace(-1, 1, 401)
    half = (curves.c.min() + np.quantile(curves.c, 0.97)) / 2
    modelled = mos.area * mos.at(values, polarity * span).capacitance(curves.omega[-1:])[:, 0].real
    falling = np.minimum.accumulate(curves.c[::polarity])
    measured_at = np.interp(-half, -falling, curves.vg[::polarity])
    modelled_at = polarity * np.interp(-half, -np.minimum.accumulate(modelled), span)
    return values | {"vfb": float(measured_at - modelled_at)}


def with_room_for_slow_traps(unknowns: Unknowns, values: Mapping[str, float], interface: Array) -> Unknowns:
    """Where there are many traps that answer, there may be as many that do not. ``interface`` is at the slow knots."""
    cox, deep = values["cox"], 10 * abs(values["border"])  # a sweep reaches some ten e-folds deeper than a signal
    widths = dict(zip(SLOW_NAMES, _LEAST_ROOM + (0.5 * np.minimum(interface, cox) + 2 * deep) / cox, strict=True))
    return Unknowns(replace(each, prior=widths[each.name]) if each.name in widths else each for each in unknowns)


def smoothness(mos: Mos, unknowns: Unknowns) -> Array:
    """Rows on the fit's vector, in sigmas."""
    picks = np.eye(len(unknowns))[[unknowns.names.index(name) for name in dit_names(mos)]]
    return np.vstack([np.diff(picks, 2, axis=0) / _BEND, np.diff(picks, axis=0) / _SLOPE])


def negative_parts(values: Mapping[str, float]) -> Array:
    """In sigmas. Slow traps and loss cannot be negative, but for what an uneven doping or a meter makes of them."""
    slow = np.array([values[name] for name in SLOW_NAMES]) / (_UNEVEN_DOPING * values["cox"])
    return np.minimum(np.append(slow, values["loss_tangent"] / _METERS_LOSS), 0)
