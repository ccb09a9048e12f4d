"""From one sweep's finished fit to its curves, their bands and the values that a user came for."""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from spicecv.core.results import Parameter
from spicecv.inverse.channel import findings
from spicecv.inverse.channel.model import State, Values, dielectric
from spicecv.inverse.channel.priors import GROUPS, Device
from spicecv.inverse.channel.rounds import shift_with
from spicecv.inverse.channel.shared import doubted_for_dc_drop, fitted_parasitics, shown_values
from spicecv.inverse.channel.weighed import Weighed
from spicecv.inverse.fit import LARGE_DEPARTURE, PLOTTED_COUNTS, ChannelCurves, Fit
from spicecv.inverse.flags import poor_misfit
from spicecv.inverse.parameters import Posterior, by_cause
from spicecv.numerics.arrays import Array
from spicecv.physics.silicon import Q
from spicecv.physics.traps import PER_CM2

# Set by trial on benchmarks/channels.py.
_SHAPE_ERROR = 4e-3  # of the channel's capacitance at half its height, where a spline has most to follow
_RESOLUTION = 1e-3  # of the peak
_TAIL, _TAIL_FOLDS = 0.1, 3.0  # of the peak; and the e-folds of the turn-on in which it falls by one
_SPLIT = 1.5  # times the linear band
_GUESSED = 0.1  # one sigma of ln C, from which on the priors speak and not the data
_PLATEAU_QUANTILE = 0.9


class _Bands:
    """Derivatives by the fit's vector, at each bias."""

    def __init__(self, fit: Weighed) -> None:
        self.fit, self.state, self.model = fit, fit.state, fit.state.model
        self.log_c, self.log_g, self.leak, self.change = self.state.laws.smooth(self.model.gate).T
        self.to_the_limit = shift_with(fit, None)  # the vector's shift with a continuous sheet

    def of_curve(self, name: str, table: Array, gate: Array | None = None) -> Array:
        gate = self.model.gate if gate is None else gate
        found = np.zeros((len(gate), len(self.state.x)))
        found[:, self.model.slices[name]] = self.model.curves.at(table, gate)
        return found

    def sigma(self, gradient: Array) -> Array:
        return np.linalg.norm(gradient @ self.fit.root, axis=-1)

    def channel(self, values: Values) -> Array:
        """Complex, at every frequency."""
        own = dielectric(values, self.model.spectra.omega)[0]
        return np.exp(self.log_c)[:, None] * own + self.state.traps(values, self.model.gate[:, None])

    def overlap(self, values: Values, has_stray: bool) -> Array:
        """With ``has_stray``, the part in front of the contacts is not the device's."""
        farads = (values["overlap"] + self.change) * (values["behind"] if has_stray else 1)
        return farads[:, None] * dielectric(values, self.model.spectra.omega)[1]

    def threshold(self) -> Parameter:
        """Where the channel has half of its capacitance."""
        laws, curves = self.state.laws, self.model.curves
        swept = np.flatnonzero(curves.grid <= max(self.model.gate.max(), curves.sketch.threshold))
        top = swept[np.argmin(np.abs(laws.c[swept] - np.quantile(laws.c[swept], _PLATEAU_QUANTILE)))]
        rising = np.maximum.accumulate(laws.log_c[: top + 1])
        gate = np.interp(laws.log_c[top] - np.log(2), rising, curves.grid[: top + 1])
        ends = self.of_curve("c", curves.bases["c"], np.array([gate, curves.grid[top]]))
        sigma = self.sigma(ends[0] - ends[1]) / abs(laws.smooth(gate, 1)[0])
        floor = 4 * _SHAPE_ERROR * curves.sketch.turn_on
        return Parameter(float(curves.sketch.polarity * gate), float(np.hypot(sigma, floor)), "V")


def _values(bands: _Bands, device: Device, overlap_doubt: float, knows_rch: bool) -> dict[str, Parameter]:
    state, model, root = bands.state, bands.model, bands.fit.root
    own = model.slices["values"]
    found = Posterior(model.unknowns, state.x[own], root[own] @ root[own].T).parameters()
    shown = shown_values(found, device, overlap_doubt, model.spectra.has_loss, knows_rch)
    shown["threshold"] = bands.threshold()
    if model.transfer:
        shown["threshold_drift"] = replace(found["drift"], value=model.curves.sketch.polarity * found["drift"].value)
    if "trap_tau" in found:
        shown |= {name: found[name] for name in ("trap_capacitance", "trap_tau")}
        if device.area:
            traps, per_farad = found["trap_capacitance"], 1 / (Q * device.area * PER_CM2)
            shown["dit"] = Parameter(traps.value * per_farad, traps.sigma and traps.sigma * per_farad, "cm-2 eV-1")
    return shown


def _hidden(bands: _Bands, log_sigma: Array) -> Array:
    """Where even the lowest frequency lags, the readings give only the product of C and the conductance.

    The priors then split it, less surely than a linear band says. Below threshold there may be a whole tail of charge.
    """
    model, sketch = bands.model, bands.model.curves.sketch
    lag = model.spectra.omega[0] * np.exp(bands.log_c - bands.log_g) / (4 if model.both_ends else 1)
    tail = _TAIL * sketch.farads * expit(np.minimum(sketch.folds(model.gate), 0) / _TAIL_FOLDS)
    guessed = np.hypot(tail, _SPLIT * np.minimum(log_sigma, 1) * np.exp(bands.log_c))
    return guessed * lag / (1 + lag) * np.minimum(log_sigma / _GUESSED, 1)


def _channel_curves(bands: _Bands, c: Array, sigma: Array, overlap_doubt: float, knows_rch: bool) -> ChannelCurves:
    """``overlap_doubt`` is how far the overlap may change unseen while the channel is on."""
    state, curves, gate = bands.state, bands.model.curves, bands.model.gate
    charge = np.exp(curves.at(np.log(state.laws.charge), gate))
    on = c / c.max()
    unseen = overlap_doubt / c.max()
    of_charge = np.hypot(bands.sigma(bands.of_curve("c", state.laws.log_charge_by_c)), unseen)
    by_mobility = bands.of_curve("mobility", curves.bases["mobility"])
    of_mobility = np.sqrt(bands.sigma(by_mobility) ** 2 + (by_mobility @ bands.to_the_limit) ** 2 + unseen**2)
    return ChannelCurves(
        c, np.hypot(sigma, overlap_doubt * on), charge, charge * of_charge, of_mobility if knows_rch else np.nan * c
    )


def as_fit(fit: Weighed, y: Array, device: Device, knows_rch: bool) -> Fit:
    """``y`` is the engine's. Without ``knows_rch``, nothing that was read shows the channel's resistance."""
    bands, state = _Bands(fit), fit.state
    model, values, has_stray = state.model, state.values, "c_stray" in device.fitted
    spectra, curves, segments = model.spectra, model.curves, model.segments or 0

    def shown(farads: Array) -> Array:
        return spectra.at_reference(farads.real)

    own, overlap = shown(bands.channel(values)), shown(bands.overlap(values, has_stray))
    by_own = state.by_values(lambda values: shown(bands.channel(values)))
    by_own += np.exp(bands.log_c)[:, None] * bands.of_curve("c", curves.bases["c"])
    by_overlap = state.by_values(lambda values: shown(bands.overlap(values, has_stray)))
    gradient = by_own + by_overlap + bands.of_curve("overlap", state.laws.by_overlap)
    columns = dict(zip(model.unknowns.names, np.arange(len(state.x))[model.slices["values"]], strict=True))
    noise, errors = by_cause(gradient, fit.root, columns, {"fitted parasitics": device.fitted, **GROUPS})
    c, on, bad = own + overlap, own / own.max(), fit.bad_readings[0]
    misfit = spectra.without(bad).misfit(state.y)
    errors["shape"] = 4 * _SHAPE_ERROR * own * (1 - on)
    errors["hidden charge"] = _hidden(bands, bands.sigma(by_own) / own)
    errors["misfit"] = c * np.nan_to_num(np.sqrt(np.maximum(misfit**2 - (3 * spectra.meter_error) ** 2, 0)))
    errors["segments"] = gradient @ bands.to_the_limit
    rch, by_log_g = np.exp(-bands.log_g), bands.of_curve("c", state.laws.log_charge_by_c)
    by_log_g += bands.of_curve("mobility", curves.bases["mobility"])
    overlap_doubt = float(np.ptp(bands.change)) / 2
    beyond = np.linalg.norm([errors[name] for name in ("shape", "hidden charge", "misfit", "segments")], axis=0)
    channel = _channel_curves(bands, own, np.hypot(bands.sigma(by_own), beyond), overlap_doubt, knows_rch)
    parameters, parasitics = _values(bands, device, overlap_doubt, knows_rch), fitted_parasitics(device, values)
    failures = findings.of_a_failure(fit)
    leak = bands.leak + model.known_leak[:, 0]
    found = Fit(
        c=c,
        g=leak,
        rch=rch * knows_rch,
        rch_sigma=rch * bands.sigma(by_log_g) * knows_rch,
        contact=np.full(len(c), parasitics.contact),
        y=y,
        noise=noise,
        errors=errors,
        parasitics=parasitics,
        segments=segments,
        circuit=state.circuit(values),
        causes={
            "too-few-segments": np.abs(errors["segments"]) > LARGE_DEPARTURE * c,
            "poor-fit": (misfit > poor_misfit(spectra.meter_error)) | bool(failures),
        },
        fitted=parameters,
        warnings=tuple(findings.of_the_readings(fit)),
        findings=tuple(failures or findings.of_a_sweep(state, parameters, device, knows_rch)),
        shift_by_segments={count: errors["segments"] * (segments / count) ** 2 for count in PLOTTED_COUNTS},
        y_device=leak[:, None] + 1j * spectra.omega * (bands.channel(values) + bands.overlap(values, has_stray)),
        resolution=_RESOLUTION * float(own.max()),
        channel=channel,
        left_out=bad,
    )
    return doubted_for_dc_drop(found, spectra.vg, _slope(state))


def _slope(state: State) -> Array:
    """Of ln(conductance) and ln C together, which is how much a drop of the bias matters."""
    return np.hypot(*state.laws.smooth(state.model.gate, 1).T[:2])
