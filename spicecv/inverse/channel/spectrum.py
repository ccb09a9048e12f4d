"""A sweep of the frequency at a few biases: each has a capacitance and a resistance of its own."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from spicecv.circuit.elements.element import PRICE, Sizes
from spicecv.circuit.ladder import SEGMENT_COUNTS, SEGMENT_TOLERANCE
from spicecv.circuit.long_channel import LongChannel
from spicecv.engines.engine import Engine
from spicecv.inverse.channel import findings, priors
from spicecv.inverse.channel.model import Values, circuit_of, dielectric
from spicecv.inverse.channel.rounds import solved_by
from spicecv.inverse.channel.shared import fitted_parasitics, shown_values
from spicecv.inverse.channel.transfer import Transfer, steadied
from spicecv.inverse.fit import LARGE_DEPARTURE, ChannelCurves, Fit
from spicecv.inverse.flags import left_out_warning, poor_misfit
from spicecv.inverse.parameters import Posterior, Unknown, Unknowns
from spicecv.inverse.spectra import Spectra
from spicecv.numerics.arrays import Array
from spicecv.numerics.least_squares import approach, correlation_factor, forward_differences

# Set by trial on the spectra of tests/inverse/channel.
_OVERLAP = (0.1, 0.3)  # of the largest capacitance
_STARTS = (0.05, 0.3, 0.75)  # of the least capacitance, for the overlap
_CONTACTS = 1.5  # e-folds
_LEAST_SHARE = 0.02  # of a bias's capacitance, that its channel starts with
_LEVEL = 4.0  # e-folds from the start
_IDVG, _DRIFT = 0.03, 0.02  # one sigma of Id-Vg's resistance; and of its threshold, as a share of its span
_STEPS, _ENOUGH, _LAST_PASS = 40, 0.05, (0.05, 3)
_BAD, _MAD = 6.0, 1.4826  # times the usual miss; and a sigma over the median of the sizes
_NO_RESISTANCE = 1e-3  # ohms


def _of_each(values: Values, name: str, count: int) -> Array:
    return np.array([values[f"{name} {k}"] for k in range(count)])


@dataclass(frozen=True, eq=False)
class Spectrum:
    spectra: Spectra
    device: priors.Device
    transfer: Transfer | None
    unknowns: Unknowns
    x: Array
    segments: int | None = None

    def circuit(self, x: Array) -> LongChannel:
        values, shape = self.unknowns.values(x), np.ones(self.spectra.y.shape)
        c, rch, leak = (_of_each(values, name, len(shape))[:, None] * shape for name in ("c", "rch", "leak"))
        own, overlaps = dielectric(values, self.spectra.omega)
        sheet, overlap = {"channel_c": c * own, "rch": rch, "channel_g": leak}, values["overlap"] * overlaps * shape
        return circuit_of(values, sheet, overlap, 0 * shape, self.device.parasitics.both_ends, self.segments)

    def _by_idvg(self, values: Values) -> Array:
        """In sigmas, for the biases that Id-Vg reaches."""
        if (data := self.transfer) is None:
            return np.empty(0)
        gate, log_ohms = data.polarity * self.spectra.vg + data.drain / 2, np.log(abs(data.drain) / data.steady)
        slope = np.interp(gate, data.gate, np.gradient(log_ohms, data.gate))
        ours = (_of_each(values, "rch", len(gate)) * data.length_ratio + values["rsd"]) / data.width_ratio
        misses = (np.log(np.abs(ours)) - np.interp(gate, data.gate, log_ohms)) / np.hypot(
            _IDVG, slope * _DRIFT * np.ptp(data.gate)
        )
        return misses[(gate >= data.gate[0]) & (gate <= data.gate[-1] + abs(data.drain))]

    def misses(self, x: Array, y: Array | None = None) -> Array:
        """In stated sigmas, shape (biases, 2 x frequencies)."""
        values, y = self.unknowns.values(x), self.circuit(x).walk(self.spectra.omega).y if y is None else y
        return np.nan_to_num(self.spectra.whiten(y * complex(1 + values["gain"], values["phase"]) - self.spectra.y))

    def residual(self, x: Array, y: Array | None = None) -> Array:
        return np.append(self.misses(x, y), self._by_idvg(self.unknowns.values(x)))

    @property
    def cost(self) -> float:
        return float(np.sum(self.residual(self.x) ** 2) + np.sum(self.unknowns.prior_residual(self.x) ** 2))

    @property
    def scatter(self) -> float:
        """The variance of the misses, with those that run in waves counted as one."""
        misses = self.misses(self.x)
        return max(float(np.sum(misses**2) / (2 * self.spectra.present.sum())) * correlation_factor(misses.T), 1.0)

    def approached(self, tempered: bool = False) -> "Spectrum":
        def whole(x: Array) -> Array:
            misses = self.residual(x)
            return np.append(3 * np.arcsinh(misses / 3) if tempered else misses, self.unknowns.prior_residual(x))

        return replace(self, x=approach(whole, partial(forward_differences, whole), self.x, _STEPS, _ENOUGH))

    @cached_property
    def posterior(self) -> Posterior:
        return self.unknowns.posterior(self.x, forward_differences(self.residual, self.x), self.scatter)


def _first(spectra: Spectra, device: priors.Device, transfer: Transfer | None, overlap: float) -> Spectrum:
    """``overlap`` is its share of the least capacitance."""
    y = device.parasitics.leads.taken_off(spectra.y, spectra.omega)
    c = steadied(np.nan_to_num(y / spectra.omega).imag.T).T
    loss = steadied(np.nan_to_num(y / spectra.omega).real.T).T
    whole, share = np.abs(c).max(axis=1), device.parasitics.sheet_share
    own = np.maximum(whole - overlap * whole.min(), _LEAST_SHARE * whole)
    # At its peak, or else at the highest frequency, the loss is about omega C^2 times the sheet's share of Rch.
    peak = loss.shape[1] // 4 + np.argmax(loss[:, loss.shape[1] // 4 :], axis=1)
    lag = np.maximum(loss[np.arange(len(c)), peak] / own, spectra.meter_error)
    ohms = lag * (1 + 4 * lag) / (spectra.omega[peak] * own * share)
    declared = priors.of_the_circuit(device, spectra, transfer, ohms.min(), Sizes(whole.max(), *spectra.omega[[0, -1]]))
    contacts = next(each for each in declared if each.name == "rsd")
    if "rsd" not in device.stated:  # as a logarithm, since a negative one can mimic a smaller overlap
        declared.append(replace(contacts, prior=_CONTACTS, logarithmic=True))
    declared.append(Unknown("overlap", "F", _OVERLAP[0] * whole.min(), _OVERLAP[1], whole.max()))
    for k, size in enumerate(spectra.at_lowest(np.abs(y))):
        declared += [
            Unknown(f"c {k}", "F", own[k], _LEVEL, logarithmic=True),
            Unknown(f"leak {k}", "S", 0.0, 1.0, size),
        ]
        declared.append(Unknown(f"rch {k}", "ohm", ohms[k], _LEVEL, logarithmic=True))
    unknowns = Unknowns(declared)
    return Spectrum(spectra, device, transfer, unknowns, unknowns.vector({"overlap": overlap * whole.min()}))


def fit_spectrum(spectra: Spectra, device: priors.Device, transfer: Transfer | None) -> Spectrum:
    """Its spectra lack the bad readings."""
    starts = [_first(spectra, device, transfer, overlap).approached(tempered=True) for overlap in _STARTS]
    best = min(starts, key=lambda each: np.sum(np.arcsinh(each.misses(each.x)) ** 2))
    sizes = np.hypot(*np.hsplit(best.misses(best.x), 2))
    nearby = np.maximum(steadied(sizes.T).T, np.median(sizes[spectra.present]))
    return replace(best, spectra=spectra.without(sizes > _BAD * np.maximum(_MAD * nearby, 1))).approached()


def shows_a_sheet(found: Spectrum) -> bool:
    """Whether it fits clearly better than one resistance in series with all or a part of the capacitance."""
    values, count = found.unknowns.values(found.x), len(found.spectra.vg)
    ohms = values["rsd"] + float(_of_each(values, "rch", count).min()) / 3
    changed = [Unknown(f"rch {k}", "ohm", _NO_RESISTANCE, 0.0) for k in range(count)]
    changed += [Unknown("rsd", "ohm", ohms, _LEVEL, logarithmic=True), Unknown("behind", "", 0.0, 0.0)]
    unknowns = Unknowns([*found.unknowns, *changed])
    lumped = replace(found, unknowns=unknowns, x=unknowns.vector(values | {"rsd": ohms}), transfer=None).approached()
    return (lumped.cost - found.cost) / found.scatter > 2 * PRICE


def _segments_for(found: Spectrum) -> int:
    exact, counts = found.circuit(found.x).walk(found.spectra.omega).y, SEGMENT_COUNTS[1:-1]
    ladders = (replace(found, segments=count).circuit(found.x).walk(found.spectra.omega).y for count in counts)
    close = (count for count, y in zip(counts, ladders, strict=True) if np.abs(y / exact - 1).max() < SEGMENT_TOLERANCE)
    return next(close, counts[-1])


def _finished_by(engine: Engine, found: Spectrum) -> tuple[Spectrum, Array]:
    """lmfit's pass, on the engine's own admittance. Also gives that admittance."""
    solved = {}

    def residual(x: Array) -> Array:
        solved[x.tobytes()] = y = solved_by(engine, found.circuit(x), found.spectra.frequencies)
        return found.residual(x, y)

    x = found.unknowns.fit(residual, found.x, partial(forward_differences, found.residual), *_LAST_PASS)
    return replace(found, x=x), solved[x.tobytes()]


def as_fit(exact: Spectrum, spectra: Spectra, engine: Engine, segments: int | None) -> Fit:
    """``spectra`` are as they were read."""
    found, y = _finished_by(engine, replace(exact, segments=segments or _segments_for(exact)).approached())
    posterior, device, count = found.posterior, found.device, len(spectra.vg)

    def curves(x: Array) -> Array:
        values = found.unknowns.values(x)
        own = _of_each(values, "c", count)
        overlap = values["overlap"] * (values["behind"] if "c_stray" in device.fitted else 1)
        return np.concatenate([own + overlap, own, _of_each(values, "rch", count)])

    (c, own, rch), values = np.split(curves(found.x), 3), posterior.values
    sigma, own_sigma, rch_sigma = np.split(posterior.sigma_of(forward_differences(curves, found.x)), 3)
    errors = {"segments": c - curves(exact.x)[:count]}
    parameters, parasitics = (
        shown_values(posterior.parameters(), device, 0.0, True, True),
        fitted_parasitics(device, values),
    )
    bad, leak = spectra.present & ~found.spectra.present, _of_each(values, "leak", count)
    factors = dielectric(values, spectra.omega)
    return Fit(
        c=c,
        g=leak,
        rch=rch,
        rch_sigma=rch_sigma,
        contact=np.full(count, parasitics.contact),
        y=y,
        noise=sigma,
        errors=errors,
        parasitics=parasitics,
        segments=found.segments or 0,
        circuit=found.circuit(found.x),
        causes={
            "too-few-segments": np.abs(errors["segments"]) > LARGE_DEPARTURE * c,
            "poor-fit": found.spectra.misfit(y) > poor_misfit(spectra.meter_error),
        },
        fitted=parameters,
        warnings=tuple(
            left_out_warning("C-V", spectra.vg[np.nonzero(bad)[0]], spectra.frequencies[np.nonzero(bad)[1]])
        ),
        findings=(f"A channel that lags, with {findings.of_the_parts(parameters)}.",),
        y_device=leak[:, None] + 1j * spectra.omega * (own[:, None] * factors[0] + (c - own)[:, None] * factors[1]),
        channel=ChannelCurves(own, own_sigma, *np.full((3, count), np.nan)),
        left_out=bad,
    )
