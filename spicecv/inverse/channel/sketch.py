"""A first sketch of the device: a smooth turn-on, a mobility that rises and falls with the charge, and little else.

It gives the fit its start and the priors their scale, and it shows whether this is a channel at all.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import expit

from spicecv.circuit.elements.sheet import sheet_factor
from spicecv.circuit.ladder import Parasitics
from spicecv.inverse.channel.transfer import Transfer, rising_way, steadied
from spicecv.inverse.parameters import Unknown, Unknowns
from spicecv.inverse.spectra import Spectra
from spicecv.numerics.arrays import Array, spread_rows
from spicecv.numerics.least_squares import approach, forward_differences

# Set by trial on benchmarks/channels.py.
_MOST_BIASES, _MOST_FREQUENCIES, _MOST_CURRENTS = 48, 4, 24
_OF_THE_READING, _OF_THE_HEIGHT, _OF_THE_CURRENT = 0.02, 0.005, 0.08  # what the sketch is expected to miss by
_STRONG = 0.02  # of the largest current
_LAGS = (0.01, 0.3, 10.0)  # omega C Rch at the top of the sweep, to start from
_AWAY_FROM_THE_PRIOR = ("drift", "behind", "leakage", "leakage_rate")
_MOSTLY_IN_FRONT, _MOSTLY_BEHIND = 0.1, 0.9
_STEEP_LEAK = 12.0  # e-folds over the sweep
_NO_LAG = 1e-9
_STEPS, _ENOUGH = 30, 0.3
_FOOT = 0.1  # of the height; a logistic rise takes ln(1 / _FOOT - 1) e-folds from there to half
_LEAST_RISE = 0.03  # of the capacitance, for a curve to show the channel turning on
_STEEPEST = 0.005  # volts for an e-fold: kT/q at 60 K
_SPAN_IN_FOLDS = 40.0  # a usual sweep, for want of a turn-on to measure by
_OVERLAP_WIDTH, _TILT_WIDTH, _LOSS_WIDTH = 0.2, 0.3, 0.03
_KNEE_WIDTH, _SLOW_FOLDS = 0.3, 3.0  # as in a charge sheet, whose capacitance lacks one part in its overdrive
_OFF = 3.0  # e-folds below threshold
_CONTACTS, _CONTACTS_WIDTH = 0.08, 1.2  # as a share of the least resistance, and in e-folds
_DRIFT_OF_THE_SPAN = 0.02  # with one e-fold of the turn-on, this makes the 60 mV that silicon siblings differ by
_PINCH_OFF = 8.0  # e-folds below threshold, where the channel carries nothing more
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


@dataclass(frozen=True)
class Sketch:
    """Voltages are multiplied by the polarity. ``transit`` is L^2 over the mobility at ``top``, the highest bias."""

    polarity: int
    top: float
    span: float
    threshold: float
    turn_on: float  # volts for each e-fold of charge below threshold
    farads: float
    overlap: float
    transit: float
    knee: float = 1.0  # the share of the capacitance that comes at threshold; the rest follows slowly
    power: float = 0.0
    fall: float = 0.0  # of ln(mobility), in proportion to the charge
    contacts: float = 0.0  # rsd over the channel's least resistance
    behind: float = 1.0  # the overlap's share that lies behind the contacts
    tilt: float = 0.0  # farads for each volt, by which the overlap falls as the gate depletes source and drain
    loss_tangent: float = 0.0
    leakage: float = 0.0  # at the top
    leakage_rate: float = 0.0  # e-folds for each volt
    drift: float = 0.0  # of the threshold, from C-V to Id-Vg
    misfit: float = np.inf  # the rms, in units of what it is expected to miss by

    def folds(self, gate: Array) -> Array:
        return (gate - self.threshold) / self.turn_on

    def capacitance(self, gate: Array) -> Array:
        return np.exp(self.log_capacitance(gate))

    def log_capacitance(self, gate: Array) -> Array:
        folds = np.maximum(self.folds(gate), -100)
        lacking = (1 - self.knee) / (1 + np.logaddexp(0, folds) / _SLOW_FOLDS)
        return np.log(self.farads) - np.logaddexp(0, -folds) + np.log1p(-lacking)

    def charge(self, gate: Array) -> Array:
        above = np.logaddexp(0, np.maximum(self.folds(gate), -100))
        return self.farads * self.turn_on * (above - (1 - self.knee) * _SLOW_FOLDS * np.log1p(above / _SLOW_FOLDS))

    def trends(self, gate: Array) -> Array:
        """What ``power`` and ``fall`` multiply, along a new last axis. Both level off below threshold."""
        least = self.farads * self.turn_on
        share = (self.charge(gate) + least) / (self.charge(np.array(self.top)) + least)
        return np.stack([np.log(share), 1 - np.minimum(share, 2)], axis=-1)

    def log_rate(self, gate: Array) -> Array:
        """ln(mobility / L^2)."""
        return self.trends(gate) @ np.array([self.power, self.fall]) - np.log(self.transit)

    def conductance(self, gate: Array) -> Array:
        return self.charge(gate) * np.exp(self.log_rate(gate))

    def while_off(self, gate: Array) -> Array:
        """Volts from where the channel begins to show, and zero from there on: no reading tells the two apart then."""
        return -self.turn_on * np.logaddexp(0, -_OFF - self.folds(gate))

    @property
    def least_ohms(self) -> float:
        return float(1 / self.conductance(np.array(max(self.top, self.threshold + self.turn_on))))

    @property
    def rsd(self) -> float:
        return self.contacts * self.least_ohms

    def leak(self, gate: Array) -> Array:
        return self.leakage * np.exp(np.minimum(self.leakage_rate * (gate - self.top), 100))

    @property
    def usual_drift(self) -> float:
        return float(np.hypot(self.turn_on, _DRIFT_OF_THE_SPAN * self.span))

    def admittance(self, gate: Array, omega: Array, parasitics: Parasitics) -> Array:
        gate, s = gate[:, None], omega * (1j + self.loss_tangent)
        y = s * self.capacitance(gate) + self.leak(gate) * expit(self.folds(gate))
        folds = 2 if parasitics.both_ends else 1
        overlap = s * (self.overlap + self.tilt * self.while_off(gate))
        y = y * sheet_factor(np.sqrt(y / self.conductance(gate)) / folds, None) + overlap * self.behind
        y = y / (1 + y * self.rsd / (2 * folds)) + overlap * (1 - self.behind)
        return parasitics.leads.around(y, omega).y

    def current(self, transfer: Transfer, gate: Array) -> Array:
        source = gate - self.drift - min(transfer.drain, 0)
        along = np.minimum(abs(transfer.drain), np.maximum(source - self.threshold, 0) + _PINCH_OFF * self.turn_on)
        bare = self.conductance(source[:, None] - along[:, None] * (_NODES + 1) / 2) @ _WEIGHTS * along / 2
        bare = bare / transfer.length_ratio
        return transfer.width_ratio * bare / (1 + bare * self.rsd / abs(transfer.drain))


def apparent_capacitance(spectra: Spectra, parasitics: Parasitics) -> Array:
    """At the frequency where the channel hides least of it, without bad readings. The biases must be in order."""
    inside = parasitics.leads.taken_off(spectra.y, spectra.omega)
    clear = np.where(spectra.present, (inside.imag - 3 * spectra.meter_error * spectra.size) / spectra.omega, -np.inf)
    return steadied((inside.imag / spectra.omega)[np.arange(len(inside)), np.argmax(clear, axis=1)])


def polarity_of(spectra: Spectra, parasitics: Parasitics) -> int | None:
    """None if the capacitance is too flat to show the channel turning on."""
    spectra = spectra.select(np.argsort(spectra.vg))
    c = apparent_capacitance(spectra, parasitics)
    return rising_way(spectra.vg, c) if np.ptp(c) > _LEAST_RISE * np.abs(c).max() else None


def is_blind(spectra: Spectra, transfer: Transfer | None) -> bool:
    """Whether nothing that was read could show the channel's resistance."""
    return transfer is None and not spectra.has_loss and len(spectra.omega) == 1


def _by_the_curve(gate: Array, c: Array) -> tuple[float, float]:
    """Where the rise passes half its height, and its volts for each e-fold below that."""
    start = int(np.argmin(c[: np.argmax(c) + 1]))
    rise = np.maximum.accumulate(c[start:]) - c[start]
    low, half = np.interp(np.array([_FOOT, 0.5]) * rise[-1], rise, gate[start:])
    return float(half), float(max((half - low) / np.log(1 / _FOOT - 1), _STEEPEST))


def _by_the_current(transfer: Transfer) -> float:
    """The threshold, by the chord through a tenth and a half of the largest current."""
    rise = np.maximum.accumulate(transfer.steady)
    low = max(_FOOT, rise[0] / rise[-1])
    shares = np.array([low, (1 + low) / 2])
    first, second = np.interp(shares * rise[-1], rise, transfer.gate)
    return float(first - (second - first) * shares[0] / (shares[1] - shares[0]) - transfer.drain / 2)


def _starts(spectra: Spectra, parasitics: Parasitics, transfer: Transfer | None, polarity: int) -> list[Sketch]:
    gate, c = polarity * spectra.vg, apparent_capacitance(spectra, parasitics)
    span = float(np.ptp(np.append(gate, transfer.gate if transfer else [])))
    least, most = max(c[: np.argmax(c) + 1].min(), 0.0), np.abs(c).max()
    if transfer and (most - least < _LEAST_RISE * most or gate[0] > _by_the_current(transfer)):
        threshold, turn_on, least = _by_the_current(transfer), span / _SPAN_IN_FOLDS, _FOOT * most
    else:
        threshold, turn_on = _by_the_curve(gate, c)
    first = Sketch(
        polarity,
        float(gate[-1]),
        span,
        threshold,
        turn_on,
        most - least,
        least,
        1.0,
        contacts=_CONTACTS,
        behind=_MOSTLY_BEHIND,
    )
    overdrive = max(first.top - threshold, turn_on)
    if transfer is None:
        lags = (_NO_LAG,) if is_blind(spectra, transfer) else _LAGS
        return [replace(first, transit=lag * overdrive / spectra.omega[-1]) for lag in lags]
    # A channel that lags turns on earlier than the meter shows, or else its threshold has drifted.
    own = _by_the_current(transfer)
    drifted = replace(first, drift=own - threshold)
    earlier = replace(first, threshold=own, turn_on=min(turn_on, span / _SPAN_IN_FOLDS))
    return [
        replace(each, transit=float(each.current(transfer, transfer.gate[-1:])[0] / transfer.steady[-1]))
        for each in (drifted, earlier)
    ]


def _top_loss(spectra: Spectra) -> float:
    return float(steadied(spectra.at_lowest(spectra.y.real))[-1])


def _unknowns(start: Sketch, spectra: Spectra, transfer: Transfer | None) -> Unknowns:
    whole, may_leak = start.farads + start.overlap, spectra.has_loss and start.leakage != 0
    loss = max(abs(_top_loss(spectra)), _OF_THE_HEIGHT * spectra.omega[0] * whole)
    return Unknowns(
        [
            Unknown("threshold", "V", start.threshold, start.span / start.turn_on, start.turn_on),
            Unknown("turn_on", "V", start.turn_on, 1.0, logarithmic=True),
            Unknown("farads", "F", start.farads, 1.0, logarithmic=True),
            Unknown("overlap", "F", start.overlap, _OVERLAP_WIDTH, whole),
            Unknown("tilt", "F/V", 0.0, _TILT_WIDTH, start.overlap / start.span + 1e-30),
            Unknown("transit", "s V", start.transit, 4.0, logarithmic=True),
            Unknown("knee", "", 1.0, _KNEE_WIDTH, logarithmic=True),
            Unknown("power", "", 0.0, 0.5),
            Unknown("fall", "", 0.0, 0.5),
            Unknown("contacts", "", start.contacts, _CONTACTS_WIDTH, logarithmic=True),
            Unknown("behind", "", 0.5, 0.5),
            Unknown("loss_tangent", "", 0.0, _LOSS_WIDTH * spectra.has_loss),
            Unknown("leakage", "S", 0.0 if spectra.has_loss else loss, 1.0 * may_leak, loss),
            Unknown("leakage_rate", "1/V", 4 / start.span, 2.0 * may_leak, 4 / start.span),
            Unknown("drift", "V", 0.0, 3.0 * bool(transfer), start.usual_drift),
        ]
    )


def sketches_of(spectra: Spectra, parasitics: Parasitics, transfer: Transfer | None, polarity: int) -> list[Sketch]:
    """Of one sweep, whose biases rise as the channel turns on: one with no leak, and one with if that helps."""
    starts = _starts(spectra, parasitics, transfer, polarity)
    some = spectra.select(spread_rows(len(spectra.vg), _MOST_BIASES))
    columns = spread_rows(len(some.omega), _MOST_FREQUENCIES)
    gate, omega, y = polarity * some.vg, some.omega[columns], some.y[:, columns]
    sigma = _OF_THE_READING * np.abs(y) + _OF_THE_HEIGHT * omega * starts[0].farads
    if transfer:
        strong = np.flatnonzero(transfer.steady > _STRONG * transfer.steady.max())
        strong = strong[spread_rows(len(strong), _MOST_CURRENTS)]

    def misses(sketch: Sketch) -> Array:
        found = ((sketch.admittance(gate, omega, parasitics) - y) / sigma)[np.isfinite(y)]
        parts = [found.imag, found.real] if spectra.has_loss else [found.imag]
        if transfer:
            ratio = sketch.current(transfer, transfer.gate[strong]) / transfer.current[strong]
            parts.append(np.log(ratio) / _OF_THE_CURRENT)
        return np.arcsinh(np.nan_to_num(np.concatenate(parts), nan=1e9))  # so that a bad reading has little say

    def fitted(start: Sketch) -> tuple[float, Sketch]:
        unknowns = _unknowns(start, spectra, transfer)

        def sketch(x: Array) -> Sketch:
            values: dict = unknowns.values(x)
            values["behind"] = float(np.clip(values["behind"], 0, 1))
            return replace(start, **values)

        def residual(x: Array) -> Array:
            return np.append(misses(sketch(x)), unknowns.prior_residual(x))

        first = unknowns.vector({name: getattr(start, name) for name in _AWAY_FROM_THE_PRIOR})
        x = approach(residual, partial(forward_differences, residual), first, _STEPS, _ENOUGH)
        return float(np.sum(residual(x) ** 2)), replace(sketch(x), misfit=float(np.std(misses(sketch(x)))))

    best = min(map(fitted, starts), key=lambda pair: pair[0])
    # An overlap behind the contacts holds them down, so a fit does not find its own way to one in front of them.
    in_front = replace(best[1], behind=_MOSTLY_IN_FRONT, contacts=_CONTACTS, power=0.0)
    cost, dry = min(best, fitted(in_front), key=lambda pair: pair[0])
    if not spectra.has_loss:
        return [dry]
    leaky = replace(in_front, behind=0.5, leakage=_top_loss(spectra) / 2, leakage_rate=_STEEP_LEAK / in_front.span)
    leaky_cost, leaky = fitted(leaky)
    return [dry, leaky] if leaky_cost < cost - 1 else [dry]
