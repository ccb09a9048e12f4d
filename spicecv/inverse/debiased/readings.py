"""Each kind of reading against the model: its mismatch, and that mismatch's derivatives by the fit's vector."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spicecv.circuit.debiased import DebiasedLadder
from spicecv.circuit.ladder import Biases
from spicecv.engines import sensitivity
from spicecv.engines.operating_point import OperatingPoint
from spicecv.inverse.dc.channel import ChannelData, Conduction
from spicecv.inverse.dc.leakage import LeakageData
from spicecv.inverse.debiased.model import PARASITICS, Model
from spicecv.inverse.spectra import Spectra
from spicecv.numerics.arrays import Array
from spicecv.numerics.least_squares import DIFFERENCE

_DIGITS = 9  # biases that agree to a nanovolt are one
_OF_THE_SIBLING = ("shift", "bend", "mobility", "leakage_shift", "sibling_leakage")
_OUTSIDE_THE_CIRCUIT = ("gain", "phase", "ig_scale", "ig_tilt", "ig_bend", "sibling_leakage")
_AC_ONLY = ("charge_scale", "droop", "settling", "trap_capacitance", "trap_tau")
Mismatch = dict[str, Array]  # by kind: y in siemens, and the currents as logarithms of a ratio


@dataclass(frozen=True, eq=False)
class Readings:
    spectra: Spectra
    leak: LeakageData | None
    sibling: ChannelData | None
    conduction: Conduction | None

    @cached_property
    def layout(self) -> tuple[Biases, Array, Array]:
        """The C-V device's biases, and which of them the meter and the Ig file have."""
        both = np.concatenate([self.spectra.vg, self.leak.vg if self.leak else []])
        vg, rows = np.unique(np.round(both, _DIGITS), return_inverse=True)
        return Biases.of_gate(vg), rows[: len(self.spectra.vg)], rows[len(self.spectra.vg) :]


@dataclass(frozen=True, eq=False)
class Outputs:
    """Of the circuits alone. For derivatives, each has one more axis at its end."""

    y: Array
    ig: Array
    through: Array
    sibling_ig: Array


class Trial:
    """The model at one vector ``x``. ``start`` is a trial nearby, whose operating points speed this one up."""

    def __init__(self, model: Model, readings: Readings, x: Array, start: "Trial | None" = None) -> None:
        self.model, self.readings, self.x = model, readings, x
        self.curves, self.values = model.rebased(x).base, model.values(x)
        self.ladder = model.device(self.curves, self.values)
        self.point: OperatingPoint = OperatingPoint(self.ladder, readings.layout[0], start.point if start else None)
        self.sibling_point: OperatingPoint | None = None
        if readings.sibling:
            self.sibling_point = OperatingPoint(
                self._sibling(self.values), readings.sibling.biases, start.sibling_point if start else None
            )

    def with_segments(self, segments: int) -> "Trial":
        return Trial(replace(self.model, base=replace(self.model.base, segments=segments)), self.readings, self.x, self)

    def _sibling(self, values: dict[str, float]) -> DebiasedLadder:
        assert self.readings.sibling
        data = self.readings.sibling
        ladder = data.own_device(self.model.common(self.curves, values))
        if data.is_short:  # it hardly feels its tunnelling, so it has no say in the device's
            ladder = ladder.with_curve("log_leakage", data.own_leakage or data.own_device(self.model.base).log_leakage)
        return ladder.with_curve("log_leakage", ladder.log_leakage.shifted(values["sibling_leakage"]))

    @property
    def _has_intrinsic_leak(self) -> bool:
        return bool(self.readings.leak and self.readings.leak.is_intrinsic)

    def _own_current(self) -> Array:
        assert self.readings.leak
        return self.ladder.leakage(self.readings.leak.vg)[0]

    @cached_property
    def outputs(self) -> Outputs:
        _, of_meter, of_leak = self.readings.layout
        y, other, nothing = self.point.admittance(self.readings.spectra.frequencies), self.sibling_point, np.empty(0)
        return Outputs(
            y[of_meter],
            self._own_current() if self._has_intrinsic_leak else self.point.ig[of_leak],
            other.through_current if other else nothing,
            other.ig if other else nothing,
        )

    @property
    def meter(self) -> complex:
        return complex(1 + self.values["gain"], self.values["phase"])

    def mismatch(self, outputs: Outputs | None = None, values: dict[str, float] | None = None) -> Mismatch:
        outputs, values, readings = outputs or self.outputs, values or self.values, self.readings
        measured = np.where(readings.spectra.present, readings.spectra.y, outputs.y)
        # To first order this is the difference, but it stays gentle while the two are far apart.
        found = {"y": measured * np.log(outputs.y * complex(1 + values["gain"], values["phase"]) / measured)}
        if not readings.spectra.has_loss:
            found["y"] = 1j * (outputs.y * complex(1 + values["gain"], values["phase"]) - measured).imag
        if leak := readings.leak:
            place = leak.vg / np.abs(leak.vg).max()
            scale = 1 + values["ig_scale"] + values["ig_tilt"] * place + values["ig_bend"] * (2 * place**2 - 1)
            found["ig"] = np.arcsinh(outputs.ig * scale / leak.knee) - np.arcsinh(leak.values / leak.knee)
        if readings.conduction:
            found["id"] = readings.conduction.mismatch(outputs.through, outputs.sibling_ig)
            found["sibling ig"] = readings.conduction.leakage_mismatch(outputs.sibling_ig)
        return found

    def _linear(self, change: Outputs) -> Mismatch:
        """The mismatch's change for changes of the outputs, which have the cases on their last axis."""
        here, readings = self.outputs, self.readings
        found = {"y": np.where(readings.spectra.present, readings.spectra.y / here.y, 0)[..., None] * change.y}
        if not readings.spectra.has_loss:
            found["y"] = 1j * readings.spectra.present[..., None] * (change.y * self.meter).imag
        if readings.leak:
            found["ig"] = change.ig / np.hypot(here.ig, readings.leak.knee)[:, None]
        if readings.conduction:
            found["id"] = readings.conduction.mismatch_change(
                here.through, here.sibling_ig, change.through, change.sibling_ig
            )
            found["sibling ig"] = readings.conduction.leakage_change(change.sibling_ig)
        return found

    def _changes(self, frequencies: Array) -> Outputs:
        """The outputs' derivatives by the whole vector."""
        model, (_, of_meter, of_leak), other = self.model, self.readings.layout, self.sibling_point
        of_y, of_ig = sensitivity.of_admittance(self.point, frequencies), sensitivity.of_gate_current(self.point)
        of_other = sensitivity.of_drain_and_gate_current(other) if other else None
        y = np.zeros((len(frequencies), len(self.point.gate), len(self.x)), dtype=complex)
        ig, dc = np.zeros((1, *y.shape[1:])), np.zeros((2, len(other.gate) if other else 0, len(self.x)))
        is_short = self.readings.sibling is not None and self.readings.sibling.is_short
        for name in model.curves:
            # The device's body curves are the sibling's, scaled.
            scale = np.exp(-self.values["sibling_body_effect"]) if name in ("mobility", "leakage_shift") else 1.0
            y[..., model.slices[name]] = scale * of_y.to_curve(name)
            if name != "log_capacitance":
                ig[..., model.slices[name]] = scale * of_ig.to_curve(name)
                if of_other and not (name == "log_leakage" and is_short):
                    dc[..., model.slices[name]] = of_other.to_curve(name)
        for column, name in enumerate(model.unknowns.names, model.slices["scalars"].start):
            x = self.x + DIFFERENCE * (np.arange(len(self.x)) == column)
            if name in PARASITICS:
                moved = Trial(model, self.readings, x, self)
                y[..., column] = (
                    moved.point.admittance(frequencies) - self.point.admittance(frequencies)
                ).T / DIFFERENCE
                ig[..., column] = (moved.point.ig - self.point.ig) / DIFFERENCE
                if other and moved.sibling_point:
                    dc[..., column] = (
                        np.array(
                            [
                                moved.sibling_point.through_current - other.through_current,
                                moved.sibling_point.ig - other.ig,
                            ]
                        )
                        / DIFFERENCE
                    )
                continue
            if name not in _OUTSIDE_THE_CIRCUIT:
                ladder = model.device(self.curves, model.values(x))
                y[..., column] = of_y.to(ladder) / DIFFERENCE
                if name not in _AC_ONLY:
                    ig[..., column] = of_ig.to(ladder) / DIFFERENCE
            if of_other and name in _OF_THE_SIBLING:
                dc[..., column] = of_other.to(self._sibling(model.values(x))) / DIFFERENCE
        of_leakage = ig[0, of_leak]
        if self.readings.leak and self._has_intrinsic_leak:
            by_curve = self.ladder.log_leakage.basis(self.readings.leak.vg, self._own_current())
            of_leakage = np.zeros_like(of_leakage)
            of_leakage[:, model.slices["log_leakage"]] = by_curve.toarray()
        return Outputs(y.swapaxes(0, 1)[of_meter], of_leakage, dc[0], dc[1])

    def _add_instruments(self, columns: Mismatch, mismatch: Callable[[dict[str, float]], Mismatch]) -> Mismatch:
        here = mismatch(self.values)
        for column, name in enumerate(self.model.unknowns.names, self.model.slices["scalars"].start):
            if name in _OUTSIDE_THE_CIRCUIT:
                for kind, moved in mismatch(self.values | {name: self.values[name] + DIFFERENCE}).items():
                    columns[kind][..., column] += (moved - here[kind]) / DIFFERENCE
        return columns

    @cached_property
    def derivatives(self) -> Mismatch:
        columns = self._linear(self._changes(self.readings.spectra.frequencies))
        return self._add_instruments(columns, lambda values: self.mismatch(values=values))

    def at_other_frequencies(self, frequencies: Array) -> tuple[Array, Array]:
        """What the meter would read there, and its derivatives."""
        y = self.point.admittance(frequencies)[self.readings.layout[1]]
        columns = {"y": self._changes(frequencies).y}
        return y, self._add_instruments(columns, lambda values: {"y": y * complex(values["gain"], values["phase"])})[
            "y"
        ]
