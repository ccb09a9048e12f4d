"""What each account of a MOS capacitor believes before the fit. Widths are one sigma.

All accounts fit the same values. A part that is left out only narrows the priors of the values that it would free.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy.linalg import block_diag

from spicecv.circuit.chain import Leads
from spicecv.circuit.elements import listing
from spicecv.circuit.elements.element import Sizes
from spicecv.circuit.elements.interface_traps import FLUCTUATION
from spicecv.extract.traps.curves import Curves
from spicecv.extract.traps.model import Mos
from spicecv.inverse.choice import Parts
from spicecv.inverse.parameters import Unknown, Unknowns
from spicecv.numerics.arrays import Array
from spicecv.physics.inversion import threshold_shift
from spicecv.physics.traps import USUAL_CROSS_SECTION

_T = TypeVar("_T")
MINORITY = ("light", "partial", "deep")  # at most one of these; with none, the inversion layer is in equilibrium
# What real devices span.
_CROSS_SECTION_WIDTH, _CAPTURE_SLOPE = 3.0, 2.0  # e-folds; e-folds for each volt
_DIT, _DIT_WIDTH = 1e11, 3.0  # per cm2 and eV; e-folds
_STATES, _SHIFT = 0.7, 0.3  # e-folds of a band's states; and the share of the threshold's shift by confinement
_THRESHOLD, _OTHER_THRESHOLD = 0.012, 0.04  # volts: a few kelvins on silicon; and the gap of another semiconductor
_PHOTOVOLTAGE, _PHOTOVOLTAGE_WIDTH = 0.25, 0.2  # volts, under room light or a microscope's lamp
_NEVER = 1e3  # volts, for an inversion layer that does not form
_PATCHES, _PATCHES_WIDTH = 2.0, 0.7  # kT/q; e-folds
_STRAY = 0.03  # of Cox
_LOSS, _METERS_LOSS = 0.03, 2e-3  # as loss tangents; the first also in Cox for each e-fold of border traps
_LAGGING = (0.3, 0.5)  # of the minority carriers' loss: none if they are generated, and all if they diffuse in
_GAIN, _ZERO = 0.1, 5e-3  # of a bridge against a quasi-static meter; the latter in Cox
# Set by trial on benchmarks/devices.py and benchmarks/traps.py. The curves' widths are of first and second differences.
_DIT_SHAPES = {"": (0.5, 0.15), "peaks": (1.0, 0.6), "pilot": (0.3, 0.1)}
_DOPING_WIDTH, _UNEVEN, _EVEN = 2.0, (0.35, 0.15), (0.006, 0.004)
_TAILS = 2.0  # degrees of freedom of the Student's t by which an uneven doping may also step
_MANY_SLOW, _FEW_SLOW, _NEGATIVE_SLOW = 0.3, 0.005, 0.01  # in Cox
_SLOW_BY_INTERFACE = 0.3
SWEEP_FOLDS = 15.0  # e-folds from a signal's period to a sweep's
_CREEP = 0.15  # of Cox, which a dielectric with a loss tangent of 0.015 gains over those
_DEPARTURES = {"partial": 0.25, "light": 0.012, "": 0.0007}  # e-folds from one knot to the next


@dataclass(frozen=True, eq=False)
class Priors:
    """Where many traps answer, there may be as many that do not; ``room`` is for those, in Cox. Likewise for a loss."""

    mos: Mos
    curves: Curves
    parts: Parts
    phase_error: float
    known_doping: bool = False
    room: float = 0.0
    room_to_creep: float = 0.0

    @cached_property
    def leads(self) -> Leads:
        """The circuit's, and a stray if this account has one."""
        own = self.curves.leads
        return Leads(
            tuple(each for each in listing.LEADS if each in own.elements or each.name in self.parts), own.values
        )

    def _of_the_leads(self, farads: float) -> list[Unknown]:
        """The same readings gave the circuit's leads, so they are where this fit starts, and no prior of it."""
        sizes, found = Sizes(farads, *self.curves.omega[[0, -1]]), []
        for value in (value for each in self.leads.elements for value in each.values):
            if (before := self.curves.lead_parameters.get(value.name)) is None:
                found.append(Unknown(value.name, value.unit, 0.0, 1.0 if self.mos.body.is_film else _STRAY, farads))
            elif before.fixed:
                found.append(
                    Unknown(value.name, value.unit, before.value, float(bool(before.sigma)), before.sigma or 0)
                )
            else:
                found.append(Unknown.of(value, sizes))
        return found

    @property
    def _split(self) -> Unknown:
        """How far the minority carriers' own Fermi level puts the inversion layer off."""
        body = self.mos.body
        if "deep" in self.parts or body.is_film or not body.even.material.inverts:
            return Unknown("split", "V", _NEVER, 1.0)
        if "light" in self.parts:
            return Unknown("split", "V", self.in_the_dark.start - _PHOTOVOLTAGE, _PHOTOVOLTAGE_WIDTH)
        return self.in_the_dark

    @property
    def in_the_dark(self) -> Unknown:
        body = self.mos.body
        shift = threshold_shift(body.even, body.model)
        width = _THRESHOLD if body.even.material.name == "si" else _OTHER_THRESHOLD
        return Unknown("split", "V", shift, float(np.hypot(width, _SHIFT * shift)))

    @cached_property
    def unknowns(self) -> Unknowns:
        """The curves' coefficients come first. ``rows`` has their priors."""
        mos, farads = self.mos, self.mos.cox * self.mos.area
        found = [
            Unknown(name, "", np.log(_DIT) * (curve == "dit")) for curve, own in mos.curves.items() for name in own
        ]
        found += [
            Unknown("cox", "F", farads, 1.0, logarithmic=True),
            Unknown("offset", "V", 0.0, float(np.abs(self.curves.vg).max() + mos.span)),
            Unknown("layer", "", 0.0, _STATES),
            Unknown("creep", "", 0.0, (_CREEP if "creep" in self.parts else _METERS_LOSS) + self.room_to_creep),
            self._split,
            Unknown("lagging", "", *_LAGGING),
            Unknown("cross_section", "m2", USUAL_CROSS_SECTION, _CROSS_SECTION_WIDTH, logarithmic=True),
            Unknown("resonant", "", 0.0, 2.0),  # the logit of the share of the traps that goes on into the band
            Unknown("capture_slope", "1/V", 0.0, _CAPTURE_SLOPE),
            Unknown("fluctuation", FLUCTUATION.unit, FLUCTUATION.usual / (1 + ("patches" in self.parts)), 1.0),
            Unknown("loss_tangent", "", 0.0, float(len(self.curves.omega) > 1), _LOSS),  # else it is Re(Z) too
            Unknown("phase", "rad", 0.0, float(self.curves.has_loss and self.phase_error > 0), self.phase_error),
            *self._of_the_leads(farads),
        ]
        if len(self.curves.omega) > 1:
            found.append(Unknown("border_traps", "F", 0.0, 1.0, _LOSS * farads))
        if mos.body.is_film:
            found.append(Unknown("thickness", "", 1.0, 1.0, logarithmic=True))
        if "patches" in self.parts:
            volts = _PATCHES * (mos.body.even.kt + mos.body.thermal_charge / mos.cox)
            found.append(Unknown("patches", "V", volts, _PATCHES_WIDTH, logarithmic=True))
        if self.curves.quasi_static is not None:
            found += [Unknown("gain", "", 0.0, _GAIN), Unknown("zero", "F", 0.0, _ZERO, farads)]
        return Unknowns(found)

    @cached_property
    def columns(self) -> dict[str, slice]:
        """Where each value or curve lies in the fit's vector. One that is not in it has no width."""
        found = {name: slice(k, k + 1) for k, name in enumerate(self.unknowns.names)}
        found |= {curve: slice(found[own[0]].start, found[own[-1]].stop) for curve, own in self.mos.curves.items()}
        return {"thickness": slice(0), "all": slice(len(self.unknowns))} | found

    def _by_part(self, widths: Mapping[str, _T]) -> _T:
        return next((each for name, each in widths.items() if name in self.parts), widths[""])

    @cached_property
    def rows(self) -> Array:
        """From the vector less its start to sigmas."""

        def smooth(curve: str, level: float, shape: tuple[float, float]) -> Array:
            same = np.eye(len(self.mos.curves[curve]))
            return np.vstack([same.mean(axis=0) / level, *(np.diff(same, k, axis=0) / shape[k - 1] for k in (1, 2))])

        steps, slow = (np.eye(len(self.mos.curves[curve])) for curve in ("departure", "slow"))
        blocks = block_diag(
            smooth(
                "doping", _EVEN[0] if self.known_doping else _DOPING_WIDTH, _UNEVEN if "uneven" in self.parts else _EVEN
            ),
            smooth("dit", _DIT_WIDTH, self._by_part(_DIT_SHAPES)),
            slow / ((_MANY_SLOW if "slow" in self.parts else _FEW_SLOW) + self.room),
            np.diff(steps, axis=0, prepend=0) / self._by_part(_DEPARTURES),
        )
        return block_diag(blocks, self.unknowns.prior_rows[blocks.shape[1] :, blocks.shape[1] :])

    def pulls(self, x: Array) -> tuple[Array, Array]:
        """In sigmas, with their derivatives by the vector."""
        pulls, rows = self.rows @ (x - self.unknowns.start), self.rows.copy()
        if "uneven" in self.parts:
            shape = slice(1, 2 * len(self.mos.curves["doping"]) - 2)
            spread = pulls[shape] ** 2 / _TAILS + 1e-12
            eased = np.sqrt((_TAILS + 1) / _TAILS * np.log1p(spread) / spread)
            pulls[shape] *= eased
            rows[shape] *= ((_TAILS + 1) / _TAILS / (1 + spread) / eased)[:, None]
        # These cannot be negative, but for what a meter makes of them.
        stiffness = np.zeros(len(x))
        stiffness[self.columns["slow"]] = stiffness[self.columns["creep"]] = 1 / _NEGATIVE_SLOW
        stiffness[self.columns.get("loss_tangent", slice(0))] = _LOSS / _METERS_LOSS
        barriers = np.diag(stiffness * (x < 0))[stiffness > 0]
        return np.append(pulls, barriers @ x), np.vstack([rows, barriers])

    def with_room(self, interface: float, border: float, loss: float) -> "Priors":
        """The traps' capacitances are in Cox, and ``loss`` is the dielectric's tangent."""
        room = _SLOW_BY_INTERFACE * min(interface, 1) + SWEEP_FOLDS * max(border, 0)
        return replace(self, room=room, room_to_creep=SWEEP_FOLDS * 2 / np.pi * max(loss, 0))
