"""From the fit's vector to the circuit, to what the meter and the Id-Vg sweep would read, and to their derivatives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from spicecv.circuit.debiased import ChannelTraps
from spicecv.circuit.elements.listing import lead_units
from spicecv.circuit.long_channel import LongChannel
from spicecv.inverse.channel.curves import Curves, Laws
from spicecv.inverse.channel.transfer import Transfer
from spicecv.inverse.parameters import Unknowns
from spicecv.inverse.spectra import Spectra
from spicecv.numerics.arrays import Array
from spicecv.numerics.least_squares import DIFFERENCE

Values = Mapping[str, float]
_OF_THE_CURRENT = ("drift", "rsd", "idvg_conductance")
_OHMS = (1e-3, 1e18)  # between which a ladder's matrix stays sound
_LEAST_DIRECT = 0.01  # of the leakage: what finds its way to source and drain with no overlap to speak of


def dielectric(values: Values, omega: Array) -> tuple[Array, Array]:
    """What multiplies the channel's capacitance, and the overlap's. Their real part is one at the highest frequency."""
    own = 1 + values["dispersion"] * np.log(omega[-1] / omega) - 1j * values["loss_tangent"]
    return own, 1 + (own - 1) * values["overlaps_loss"]


def circuit_of(
    values: Values, sheet: Mapping[str, Array], overlap: Array, direct: Array, both_ends: bool, segments: int | None
) -> LongChannel:
    """``sheet`` has that element's values. ``direct`` is the leakage that needs no channel."""
    own = {
        # The depletion layer under a channel loads it too, though the meter does not sense that current.
        "rch": np.clip(sheet["rch"] * values["body_factor"], *_OHMS),
        "overlap": overlap * values["behind"],
        "overlap_g": direct,
        "contacts": values["rsd"] / (4 if both_ends else 2),
        "metal_overlap": overlap * (1 - values["behind"]),
        "metal_overlap_g": 0 * direct,
    }
    return LongChannel({**{name: values[name] for name in lead_units()}, **sheet, **own}, both_ends, segments)


@dataclass(frozen=True, eq=False)
class Model:
    """The vector holds the coefficients of ``curves``, one after another, and then ``unknowns``."""

    spectra: Spectra
    transfer: Transfer | None
    curves: Curves
    unknowns: Unknowns
    both_ends: bool
    segments: int | None = None

    @cached_property
    def slices(self) -> dict[str, slice]:
        ends = np.cumsum([0, *(basis.shape[1] for basis in self.curves.bases.values()), len(self.unknowns)])
        return dict(zip([*self.curves.bases, "values"], map(slice, ends, ends[1:]), strict=True))

    @property
    def gate(self) -> Array:
        return self.curves.sketch.polarity * self.spectra.vg

    @property
    def known_leak(self) -> Array:
        """From the gate current, where no loss was read."""
        return self.spectra.at_lowest(self.spectra.y.real)[:, None] * (not self.spectra.has_loss)

    def through_channel(self, values: Values) -> Array:
        """The leakage's share: by the areas, unless the overlaps leak more or less than the rest."""
        sketch = self.curves.sketch
        direct = max(sketch.overlap / sketch.farads, _LEAST_DIRECT) * values["overlaps_leak"]
        on = expit(sketch.folds(self.gate))[:, None]
        return on / (on + direct)


class State:
    """The model at one vector ``x``."""

    def __init__(self, model: Model, x: Array) -> None:
        self.model, self.x, self.values = model, x, model.unknowns.values(x[model.slices["values"]])
        self.laws = Laws(model.curves, {name: x[place] for name, place in model.slices.items()})

    def gates(self, values: Values) -> Array:
        """As each frequency's sweep found the device, whose threshold may have crept since the lowest."""
        creep = np.array([values.get(f"creep {k}", 0.0) for k in range(len(self.model.spectra.omega))])
        return np.clip(self.model.gate[:, None] - creep, *self.model.curves.grid[[0, -1]])

    def traps(self, values: Values, gate: Array) -> Array | float:
        if "trap_tau" not in values:
            return 0.0
        sketch = self.model.curves.sketch
        traps = ChannelTraps(values["trap_capacitance"], values["trap_tau"], sketch.threshold, sketch.turn_on)
        return traps.complex_capacitance(gate, self.model.spectra.omega)

    def circuit(self, values: Values) -> LongChannel:
        model, gate = self.model, self.gates(values)
        log_c, log_g, leak, change = np.moveaxis(self.laws.smooth(gate), -1, 0)
        leak, (own, overlaps) = leak + model.known_leak, dielectric(values, model.spectra.omega)
        sheet = {"channel_c": np.exp(log_c) * own + self.traps(values, gate), "rch": np.exp(-log_g)}
        sheet["channel_g"] = leak * model.through_channel(values)
        overlap = (values["overlap"] + change) * overlaps
        return circuit_of(values, sheet, overlap, leak - sheet["channel_g"], model.both_ends, model.segments)

    def meter(self, values: Values) -> complex:
        return complex(1 + values["gain"], values["phase"])

    def reading(self, values: Values) -> Array:
        return self.circuit(values).walk(self.model.spectra.omega).y * self.meter(values)

    def _along_the_channel(self, values: Values) -> tuple[Array, Array]:
        """Id is this matrix times the conductance on the grid, plus this current.

        The drop over the contacts starts from the measured Id, and one Newton step takes that reading's noise out.
        """
        data, curves = self.model.transfer, self.model.curves
        assert data
        ohms = values["rsd"] / data.width_ratio / 2
        source = data.gate - values["drift"] - min(data.drain, 0)
        ends = source - abs(data.drain) + ohms * data.steady, source - ohms * data.steady
        scale = np.exp(values["idvg_conductance"]) * data.width_ratio / data.length_ratio
        feedback = scale * ohms * sum(np.exp(curves.at(self.laws.log_g, end)) for end in ends)
        return scale * curves.between(*ends) / (1 + feedback)[:, None], data.steady * feedback / (1 + feedback)

    def current(self, values: Values) -> Array:
        if self.model.transfer is None:
            return np.empty(0)
        matrix, rest = self._along_the_channel(values)
        return matrix @ np.exp(self.laws.log_g) + rest

    @cached_property
    def y(self) -> Array:
        return self.reading(self.values)

    @cached_property
    def id(self) -> Array:
        return self.current(self.values)

    def by_values(self, output: Callable[[Values], Array], only: tuple[str, ...] | None = None) -> Array:
        """Derivatives by the whole vector, with the curves' left at zero."""
        model, here = self.model, output(self.values)
        found, own = np.zeros((*here.shape, len(self.x)), dtype=here.dtype), model.slices["values"]
        for k, name in enumerate(model.unknowns.names):
            if only is None or name in only:
                moved = model.unknowns.values(self.x[own] + DIFFERENCE * (np.arange(len(model.unknowns)) == k))
                found[..., own.start + k] = (output(moved) - here) / DIFFERENCE
        return found

    @cached_property
    def y_derivatives(self) -> Array:
        model, laws, values, circuit = self.model, self.laws, self.values, self.circuit(self.values)
        names = ("channel_c", "channel_g", "rch", "overlap", "overlap_g", "metal_overlap")
        by = circuit.walk(model.spectra.omega).derivatives(names)
        gate, (own, overlaps) = self.gates(values), dielectric(values, model.spectra.omega)

        def chained(factor: Array, table: Array) -> Array:
            rows = model.curves.at(table, gate.ravel()).reshape(*gate.shape, -1)
            return (factor * self.meter(values))[..., None] * rows

        by_log_g, share = -by["rch"] * circuit.values["rch"], model.through_channel(values)
        by_overlap = by["overlap"] * values["behind"] + by["metal_overlap"] * (1 - values["behind"])
        found, places = self.by_values(self.reading), model.slices
        found[..., places["c"]] = chained(
            by["channel_c"] * own * np.exp(laws.smooth(gate)[..., 0]), model.curves.bases["c"]
        )
        found[..., places["c"]] += chained(by_log_g, laws.log_charge_by_c)
        found[..., places["mobility"]] = chained(by_log_g, model.curves.bases["mobility"])
        found[..., places["leak"]] = chained(by["channel_g"] * share + by["overlap_g"] * (1 - share), laws.by_leak)
        found[..., places["overlap"]] = chained(by_overlap * overlaps + 0 * gate, laws.by_overlap)
        return found

    @cached_property
    def id_derivatives(self) -> Array:
        found = self.by_values(self.current, _OF_THE_CURRENT)
        if self.model.transfer:
            by_log_g = self._along_the_channel(self.values)[0] * np.exp(self.laws.log_g)
            found[:, self.model.slices["c"]] = by_log_g @ self.laws.log_charge_by_c
            found[:, self.model.slices["mobility"]] = by_log_g @ self.model.curves.bases["mobility"]
        return found
