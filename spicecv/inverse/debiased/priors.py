"""What is believed of a transistor, its sibling and the meter before the fit. Widths are one sigma.

They are meant to be as wide as real life. docs/results.md lists them for users.
"""

from dataclasses import dataclass

import numpy as np

from spicecv.inverse.parameters import Unknown
from spicecv.inverse.problem import Tolerances

OVERLAP_PER_WIDTH = 1e-9  # F/m: in silicon CMOS both overlaps together hold less than this
# Set by trial on benchmarks/accuracy.py and benchmarks/laboratory.py.
_CHARGE_SCALE, _DROOP, _OF_THE_DROOP, _SETTLING = 0.03, 0.04, 0.25, 0.12
_GATE_CURRENT = {"ig_scale": 5e-3, "ig_tilt": 1e-3, "ig_bend": 1e-3}

_SIBLINGS_GATE_CURRENT = {"ig_scale": 0.15, "ig_tilt": 0.1, "ig_bend": 0.03}  # its overlaps carry a tenth or so
MAIN_UNLIKENESS = ("sibling_threshold", "sibling_conductance", "sibling_body_effect")
UNLIKENESS = (*MAIN_UNLIKENESS, "knee", "swing", "tilt")
# The groups that the uncertainty is split into, each with its parameters.
GROUPS = {
    "sibling": (*UNLIKENESS, "sibling_leakage"),
    "body effect": ("shift", "bend", "mobility", "leakage_shift", "charge_scale", "droop", "settling"),
    "rch": ("rch_scale",),
    "rsd": ("rsd",),
    "rg": ("rg",),
    "rs": ("rs", "rsub"),
    "stray": ("c_stray",),
    "onset": ("onset_threshold", "onset_slope"),
    "traps": ("trap_capacitance", "trap_tau"),
    "gate current": ("ig_scale", "ig_tilt", "ig_bend"),
    "phase": ("phase",),
    "gain": ("gain",),
}


@dataclass(frozen=True)
class Kinship:
    """How far the Id-Vg device may be from the C-V device."""

    threshold: float  # volts
    conductance: float  # e-folds, at all biases
    body_effect: float  # e-folds
    knee: float  # e-folds of conductance at threshold, dying away above it
    swing: float  # share of the subthreshold slope
    tilt: float  # e-folds of conductance for each volt
    leakage: float  # e-folds of tunnelling for each area


# From 10 um to 1 um a real threshold moves by 50 to 100 mV, with pockets that also cost mobility and add body effect.
SIBLING = Kinship(threshold=0.06, conductance=0.05, body_effect=0.15, knee=0.03, swing=0.05, tilt=0.01, leakage=0.1)
SAME_DEVICE = Kinship(
    threshold=3e-3, conductance=5e-3, body_effect=0.02, knee=0.01, swing=0.02, tilt=3e-3, leakage=0.01
)


def of_the_sibling(kinship: Kinship, tolerances: Tolerances) -> list[Unknown]:
    """Each is the sibling's value less the device's. A tolerance that the user states replaces ours."""
    threshold = kinship.threshold if tolerances.threshold is None else tolerances.threshold
    conductance = kinship.conductance if tolerances.rch is None else tolerances.rch
    return [
        Unknown("sibling_threshold", "V", 0.0, threshold),
        Unknown("sibling_conductance", "", 0.0, conductance),
        Unknown("sibling_body_effect", "", 0.0, kinship.body_effect),
        Unknown("sibling_leakage", "", 0.0, kinship.leakage),
        Unknown("knee", "", 0.0, kinship.knee),
        Unknown("swing", "", 0.0, kinship.swing),
        Unknown("tilt", "1/V", 0.0, kinship.tilt),
    ]


def of_the_charge(droop: float = 0.0, scale: float = 1.0, settling: float = 0.0) -> list[Unknown]:
    """How the charge's body shift departs from the conductance's. The arguments are what the data suggest."""
    return [
        Unknown("charge_scale", "", scale, _CHARGE_SCALE),
        Unknown("droop", "1/V", droop, float(np.hypot(_DROOP, _OF_THE_DROOP * droop))),
        Unknown("settling", "", settling, _SETTLING),
    ]


def of_the_meter(tolerances: Tolerances) -> list[Unknown]:
    return [Unknown("gain", "", 0.0, tolerances.gain), Unknown("phase", "rad", 0.0, tolerances.phase)]


def of_the_gate_current(is_a_siblings: bool) -> list[Unknown]:
    """Ig comes from another instrument at another time, and holds a little current into the body."""
    widths = _SIBLINGS_GATE_CURRENT if is_a_siblings else _GATE_CURRENT
    return [Unknown(name, "", 0.0, width) for name, width in widths.items()]
