"""A MOS capacitor whose biases are tied together by its electrostatics.

One surface potential at each bias sets the carriers' capacitance and the traps' time constant. All traps stretch the
curve. Interface traps also answer the signal; slow ones, which may be anywhere, only stretch it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.integrate import cumulative_trapezoid

from spicecv.circuit.chain import Walk
from spicecv.circuit.elements.border_traps import BorderTraps
from spicecv.circuit.elements.dielectric import LOSSY_DIELECTRIC
from spicecv.circuit.elements.interface_traps import FLUCTUATION, INTERFACE_TRAPS
from spicecv.circuit.elements.majority_carriers import MAJORITY_CARRIERS
from spicecv.core.errors import InputError
from spicecv.core.limits import BODY_DOPINGS
from spicecv.core.settings import GateMaterial
from spicecv.numerics.arrays import Array
from spicecv.physics.ideal import IdealSurface, ideal_surface
from spicecv.physics.poisson import Substrate
from spicecv.physics.semiconductors import semiconductor_of, theory_temperature
from spicecv.physics.silicon import EPS_OX, Q
from spicecv.physics.stack import MATERIALS, GateStack, Layer
from spicecv.physics.traps import PER_CM2, PER_CM3, capture_time

_ELEMENTS = (MAJORITY_CARRIERS, INTERFACE_TRAPS, BorderTraps(LOSSY_DIELECTRIC))
USUAL_GATE_DOPING = 1e26
SLOW_KNOTS = np.array([-0.15, 0.1, 0.35, 0.7])  # volts of band bending
CAPTURE_RANGE = (-0.1, 0.6)  # within which the cross-section changes with it
USUAL_BENDING = 0.15  # at which the cross-section is quoted


@dataclass(frozen=True, eq=False)
class Mos:
    """What is not fitted. ``knots`` are the band bendings at which ln(Dit) is."""

    substrate: Substrate  # its doping is only a start
    model: str
    area: float
    dielectric: Layer  # its thickness is zero if unknown
    gate_doping: float | None
    knots: Array
    gate_is_known: bool = True  # on silicon, a gate that nobody named may be metal or poly

    def at(self, values: Mapping[str, float], vg: Array) -> "State":
        return State(self, values, vg)


def mos_of(
    options: GateMaterial, polarity: int, area: float, model: str, dielectric: str | None, thickness: float | None
) -> Mos:
    if options.gate == "metal" and options.gate_doping:
        raise InputError("--gate metal has no doping; leave out --gate-doping")
    material, layer = semiconductor_of(options), replace(MATERIALS[dielectric or "sio2"], thickness=thickness or 0.0)
    substrate = Substrate(polarity, BODY_DOPINGS[0], theory_temperature(options.temperature)[0], material)
    gate_doping = options.gate_doping or (USUAL_GATE_DOPING if options.gate == "poly" else None)
    gate_is_known = bool(options.gate or options.gate_doping) or material.name != "si"
    return Mos(substrate, material.model_for(model), area, layer, gate_doping, np.empty(0), gate_is_known)


def dit_names(mos: Mos) -> list[str]:
    return [f"dit {k}" for k in range(len(mos.knots))]


SLOW_NAMES = [f"slow {k}" for k in range(len(SLOW_KNOTS))]


@dataclass(frozen=True, eq=False)
class State:
    """The capacitor at these biases. Capacitances are per area, and ``values`` has cox per area too."""

    mos: Mos
    values: Mapping[str, float]
    vg: Array

    @cached_property
    def ideal(self) -> IdealSurface:
        doping = float(np.clip(self.values["doping"], *BODY_DOPINGS))
        return ideal_surface(replace(self.mos.substrate, doping=doping), self.mos.model)

    def interface_at(self, potential: Array) -> Array:
        """q Dit."""
        log_dit = np.log([self.values[name] for name in dit_names(self.mos)])
        return Q * PER_CM2 * np.exp(np.interp(potential, self.mos.knots, log_dit))

    def stretching_at(self, potential: Array) -> Array:
        """The capacitance of all traps that follow the sweep."""
        slow = np.interp(potential, SLOW_KNOTS, [self.values[name] for name in SLOW_NAMES])
        return np.maximum(self.interface_at(potential) + slow, -0.5 * self.values["cox"])

    def _gate_drop(self, charge: Array) -> Array:
        return GateStack(self.ideal.substrate, (), self.mos.gate_doping).gate_drop(charge)

    @cached_property
    def _charge(self) -> Array:
        """On the gate, for each row of the ideal table."""
        potential = self.ideal.potential
        trapped = cumulative_trapezoid(self.stretching_at(potential), potential, initial=0)
        return self.ideal.charge + trapped - np.interp(0, potential, trapped)

    @cached_property
    def potential(self) -> Array:
        volts = self.ideal.potential + self._charge / self.values["cox"] + self._gate_drop(self._charge)
        return np.interp(self.mos.substrate.polarity * (self.vg - self.values["vfb"]), volts, self.ideal.potential)

    @cached_property
    def gate_elastance(self) -> Array:
        charge, step = np.interp(self.potential, self.ideal.potential, self._charge), 1e-6
        return (self._gate_drop(charge + step) - self._gate_drop(charge - step)) / (2 * step)

    def _capture_time(self, band: int) -> Array:
        bending = np.clip(self.potential, *CAPTURE_RANGE) - USUAL_BENDING
        carriers = self.ideal.substrate.density(self.ideal.substrate.bands[band], self.potential)[0]
        return capture_time(self.values["cross_section"], carriers * np.exp(self.values["capture_slope"] * bending))

    @cached_property
    def tau(self) -> Array:
        return self._capture_time(1)

    @property
    def minority_tau(self) -> Array:
        return self._capture_time(0)

    @property
    def fluctuation(self) -> float:
        return FLUCTUATION.within({"fluctuation": abs(self.values["fluctuation"])})

    @property
    def e_fold(self) -> float:
        """The depth over which a border trap slows down by a factor of e."""
        return 1 / (2 * self.mos.dielectric.decay)

    @property
    def nbt(self) -> float:
        """Per cm3 and eV."""
        return self.values["border"] / (Q * PER_CM3 * self.e_fold)

    def capacitance(self, omega: Array) -> Array:
        """Complex, shape (biases, frequencies)."""
        cox, layer = self.values["cox"], self.mos.dielectric
        thickness = layer.thickness or EPS_OX / cox * layer.permittivity / 3.9
        values = {
            **self.values,
            "elastance": 1 / self.ideal.fast_at(self.potential)[:, None],
            "traps": self.interface_at(self.potential)[:, None],
            "tau": self.tau[:, None],
            "fluctuation": abs(self.values["fluctuation"]),
            "border_traps": self.values["border"],
            "border_depth": self.e_fold / thickness,
        }
        return 1 / (1j * omega / Walk(_ELEMENTS, values, 1j * omega).y + self.gate_elastance[:, None])

    @property
    def quasi_static(self) -> Array:
        surface = self.ideal.slow_at(self.potential) + self.stretching_at(self.potential)
        return 1 / (1 / self.values["cox"] + 1 / surface + self.gate_elastance)
