"""One sweep of a capacitor, as the analysis takes it from a reconstruction."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from spicecv.circuit.chain import Leads
from spicecv.circuit.elements.listing import lead_units
from spicecv.core.errors import InputError
from spicecv.core.results import Parameter
from spicecv.inverse.result import Reconstruction
from spicecv.numerics.arrays import Array

USUAL_FREQUENCY = 1e6  # of a file that states none
_RISE = 1.15
_STEEP_END = 0.6  # of the steepest slope: a curve that ends so steeply has not reached a plateau


@dataclass(frozen=True, eq=False)
class Curves:
    """Rows are in order of rising bias. ``y`` is what the meter read, and NaN where it read nothing."""

    name: str
    vg: Array
    omega: Array
    y: Array
    leakage: Array
    meter_error: float
    leads: Leads = Leads((), {})
    fitted_leads: Mapping[str, Parameter] = field(default_factory=dict)
    quasi_static: Array | None = None

    @classmethod
    def of(cls, result: Reconstruction, sweep: int) -> "Curves":
        rows = np.flatnonzero(result.trusted & (result.sweep == sweep))
        rows, found = rows[np.argsort(result.vg[rows])], result.parameters
        leads = {name: found[name].value for name in lead_units() if name in found}
        leads["rs"] += found["rsub"].value
        return cls(
            result.inputs["cv"]["path"],
            result.vg[rows],
            2 * np.pi * result.frequencies,
            result.y_measured[rows],
            result.g[rows],
            result.options["meter_error"],
            Leads.of(leads),
            {name: found[name] for name in leads if leads[name] and found[name].sigma},
        )

    @classmethod
    def at_one_frequency(cls, name: str, vg: Array, c: Array, frequency: float, error: float) -> "Curves":
        omega = np.array([2 * np.pi * frequency])
        return cls(name, vg, omega, 1j * omega * c[:, None], 0 * vg, error)

    def select(self, rows: Array) -> "Curves":
        slow = None if self.quasi_static is None else self.quasi_static[rows]
        return replace(self, vg=self.vg[rows], y=self.y[rows], leakage=self.leakage[rows], quasi_static=slow)

    @cached_property
    def device(self) -> Array:
        """Its own admittance."""
        return self.leads.taken_off(self.y, self.omega)

    @cached_property
    def reading_gain(self) -> Array:
        """What a small change of the device's admittance does to the reading."""
        return 1 / (1 + self.device * self.leads.impedance(self.omega)) ** 2

    @cached_property
    def top(self) -> Array:
        """Each row's highest frequency with a reading."""
        return len(self.omega) - 1 - np.argmax(np.isfinite(self.y)[:, ::-1], axis=1)

    def at_top(self, values: Array) -> Array:
        return np.broadcast_to(values, self.y.shape)[np.arange(len(self.vg)), self.top]

    @cached_property
    def c(self) -> Array:
        return self.at_top(self.device.imag / self.omega)

    @property
    def noise(self) -> Array:
        """One sigma of the device's admittance."""
        return self.meter_error * np.abs(self.y / self.reading_gain)

    @property
    def polarity(self) -> int:
        """+1 if it accumulates at negative bias, as on a p-type body."""
        low, high = np.median(self.c[:3]), np.median(self.c[-3:])
        if min(low, high) - self.c.min() > (max(low, high) - self.c.min()) / 2:
            # It rises at both ends. Inversion sets in more abruptly than accumulation does.
            dip, halfway = int(np.argmin(self.c)), self.c < (self.c.min() + min(low, high)) / 2
            return 1 if self.vg[dip] - self.vg[halfway][0] > self.vg[halfway][-1] - self.vg[dip] else -1
        return 1 if low > high else -1

    def shows_minority_carriers(self, polarity: int) -> Array:
        """From the dip on, if the capacitance at the lowest frequency rises again behind it."""
        slow = np.nan_to_num(self.device[:, 0].imag / self.omega[0], nan=np.inf)
        noise = np.nan_to_num(self.noise[:, 0] / self.omega[0])
        dip = int(np.argmin(slow + 3 * noise))
        behind = polarity * (self.vg - self.vg[dip]) >= 0
        has_risen = behind & np.isfinite(slow) & (slow - 3 * noise > _RISE * slow[dip])
        return behind & (has_risen.sum() > 2)

    def check_polarity(self, type: str | None) -> None:
        if type and self.polarity != (1 if type == "nmos" else -1):
            raise InputError(
                f"{self.name}: the curve runs the wrong way for {type}; "
                "give the other --type, or --flip-bias if the bias was applied to the substrate"
            )

    @property
    def reaches_a_plateau(self) -> bool:
        """Judged over tenths of the rise, which noise and uneven steps do not upset."""
        gate, c = (-self.polarity * self.vg)[:: -self.polarity], self.c[:: -self.polarity]
        gate, c = gate[np.argmin(c) :], np.maximum.accumulate(c[np.argmin(c) :])
        steps = np.diff(np.append(np.interp(np.linspace(c[0], c[-1], 11)[1:-1], c, gate), gate[-1]))
        return bool(steps.min() < _STEEP_END * steps[-1])
