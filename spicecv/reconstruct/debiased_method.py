"""``--method debiased`` as a whole: segment count, fitted parasitics, and the budget of uncertainty."""

from dataclasses import replace
from functools import partial

import numpy as np

from spicecv.arrays import Array, groups
from spicecv.circuit import netlist
from spicecv.circuit.debiased import DebiasedLadder
from spicecv.circuit.debiased_netlist import debiased_lines
from spicecv.circuit.ladder import Biases, Parasitics
from spicecv.engines.engine import Engine
from spicecv.least_squares import covariance
from spicecv.reconstruct.channel_fit import ASSUMED_BODY_SIGMA, ChannelData
from spicecv.reconstruct.debiased import Inversion
from spicecv.reconstruct.fit import LARGE_ERROR, SEGMENT_COUNTS, SEGMENT_TOLERANCE, Fit, on_plateau
from spicecv.reconstruct.leakage import LeakageData
from spicecv.reconstruct.parasitic_fit import PRIOR_WIDTH, SharedValues, explain, fit_parasitics
from spicecv.reconstruct.setup import Setup, tolerance_changes
from spicecv.reconstruct.spectra import Spectra
from spicecv.results import Parameter
from spicecv.settings import Job

_FIRST_SEGMENTS, _MOST_SEGMENTS = 20, 160
# One sigma of what the ladder takes on trust from Id-Vg. docs/uncertainty.md says how these were set.
_CHARGE_SHIFT_SIGMA = 0.04
_DROOP_SIGMA = 0.07
_CONDUCTANCE_SIGMA = 0.002
_THRESHOLD_SIGMA = 0.001
_GATE_CHARGE_SIGMA = 0.03
_MOBILITY_SIGMA = 0.2
_LEAKAGE_DRAWS = 6


def debiased_deck(ladder: DebiasedLadder, biases: Biases, frequencies: Array) -> str:
    """A deck for plain ``ngspice -b`` that prints Cm and Gm at each bias and frequency."""
    lines = [*debiased_lines(ladder, halve=not biases.vd.any()), ".save i(vsense)"]
    return netlist.deck(
        f"de-biased ladder of {ladder.segments} segments", lines, netlist.sweep_commands(biases, frequencies)
    )


def _segment_error(inversion: Inversion) -> Array:
    """The error falls as 1/N^2, so doubling N removes three quarters of it."""
    return inversion.shift_in_c(replace(inversion.ladder, segments=2 * inversion.ladder.segments)) * 4 / 3


def _segments_for(inversion: Inversion) -> int:
    """Enough for 0.1 % on the plateau. Near threshold the rest goes into the uncertainty."""
    c = inversion.c
    telling = inversion.noise < LARGE_ERROR * c
    if inversion.channel_data:
        channel = inversion.ladder.channel
        telling &= np.abs(inversion.spectra.vg - channel.threshold) > 0.25
    telling = on_plateau(c, telling, 0.5)
    error = np.max(np.abs(_segment_error(inversion) / c)[telling], initial=0)
    needed = inversion.ladder.segments * np.sqrt(error / SEGMENT_TOLERANCE)
    return min([count for count in SEGMENT_COUNTS if max(needed, 10) <= count] + [_MOST_SEGMENTS])


def _with_parasitics(inversion: Inversion, parasitics: Parasitics) -> DebiasedLadder:
    ladder, data = inversion.ladder, inversion.channel_data
    if data is None:
        return replace(ladder, parasitics=parasitics)
    # More of the Id-Vg device's resistance in rsd leaves less of it in the channel.
    log_g = ladder.channel.log_conductance
    share = (parasitics.rsd - ladder.parasitics.rsd) * np.exp(log_g.coefficients) / data.length_ratio
    channel = replace(
        ladder.channel, log_conductance=log_g.with_coefficients(log_g.coefficients + np.clip(share, -1, 1))
    )
    return replace(ladder, parasitics=parasitics, channel=channel)


def _refine_parasitics(inversion: Inversion, shared: SharedValues) -> tuple[SharedValues, Array]:
    """Gauss-Newton on the shared values, with both curves projected out. Also gives their effect on C."""
    names, scales = shared.names, shared.scales
    for attempt in range(6):
        parasitics = inversion.ladder.parasitics
        values = np.array([getattr(parasitics, name) for name in names])
        moved = [
            replace(parasitics, **{name: getattr(parasitics, name) + 1e-4 * scale})
            for name, scale in zip(names, scales, strict=True)
        ]
        columns = np.column_stack([inversion.change_in_y(_with_parasitics(inversion, each)) for each in moved]) / 1e-4
        left = inversion.unexplained(columns)
        errors = covariance(np.vstack([left, np.eye(len(names)) / PRIOR_WIDTH]))
        fit = inversion.c_fit
        residual = np.append(
            inversion.whiten(inversion.y - inversion.spectra.y) / fit.scatter, fit.prior @ fit.x - fit.prior_target
        )
        step = np.maximum(-errors @ left.T @ residual, -values / scales)
        if len(inversion.spectra.omega) < 2:
            errors = np.eye(len(names)) * PRIOR_WIDTH**2
            break
        if attempt == 5 or np.all(np.abs(step) < 0.3 * np.sqrt(np.diag(errors))):
            errors = errors + np.outer(step, step)
            break
        changes: dict = dict(zip(names, np.maximum(values + step * scales, 0).tolist(), strict=True))
        inversion.ladder = _with_parasitics(inversion, replace(parasitics, **changes))
        inversion.fit_dc(rounds=1, with_channel=False)
        inversion.fit_capacitance(rounds=2)
    shared = SharedValues(names, values, errors * np.outer(scales, scales), scales)
    return shared, shared.effect(inversion.c_response(inversion.c_fit.gain @ columns) / scales)


def _budget(inversion: Inversion, job: Job) -> dict[str, Array]:
    """Each doubt is put into the circuit by one sigma, and carried through both fits to C."""
    ladder, data = inversion.ladder, inversion.channel_data
    channel = ladder.channel
    log_g = channel.log_conductance
    changes = {
        name: _with_parasitics(inversion, each) for name, each in tolerance_changes(job, ladder.parasitics).items()
    }
    channels = {}
    if scale := np.linalg.norm([job.rch_tolerance, *([_CONDUCTANCE_SIGMA, data.misfit] if data else [])]):
        channels["rch"] = replace(channel, log_conductance=log_g.shifted(-np.log1p(scale)))
    if data:
        channels["body factor"] = replace(channel, charge_scale=1 + _CHARGE_SHIFT_SIGMA)
        channels["poly depletion"] = replace(channel, droop=channel.droop + _DROOP_SIGMA)
        later = replace(log_g, start=log_g.start + _THRESHOLD_SIGMA, stop=log_g.stop + _THRESHOLD_SIGMA)
        channels["threshold"] = replace(channel, log_conductance=later)
        if not data.has_body_biases:
            channels["mobility"] = replace(channel, mobility=log_g.constant(-_MOBILITY_SIGMA))
            if data.given_shift is None:
                channels["body factor"] = replace(channel, shift=channel.shift + ASSUMED_BODY_SIGMA)
    changes |= {name: replace(ladder, channel=each) for name, each in channels.items()}
    if ladder.onset and data:
        changes["onset"] = replace(ladder, onset=replace(ladder.onset, threshold=ladder.onset.threshold + 0.03))
        changes["onset slope"] = replace(ladder, onset=replace(ladder.onset, slope=0.7 * ladder.onset.slope))
    errors = {name: inversion.shift_in_c(changed) for name, changed in changes.items()}
    if data and ladder.senses_body:
        # The ladder lets the gate's charge follow Vg - v exactly. That matters more as the channel swings.
        reading = inversion.spectra.at_reference(inversion.y.imag / inversion.spectra.omega) - ladder.parasitics.c_stray
        loss = np.sqrt(inversion.c / np.maximum(reading, 0.01 * inversion.c)) - 1
        errors["gate charge"] = _GATE_CHARGE_SIGMA * inversion.c * loss * ladder.channel_share(inversion.spectra.vg)[0]
    root, draws = inversion.leak_fit.root, []
    for draw in np.random.default_rng(0).standard_normal((_LEAKAGE_DRAWS, len(root))):
        log_leakage = ladder.log_leakage.with_coefficients(ladder.log_leakage.coefficients + 0.01 * root @ draw)
        draws.append(inversion.shift_in_c(replace(ladder, log_leakage=log_leakage), refit_leakage=False) / 0.01)
    return errors | {
        "tunnelling curve": np.sqrt(np.mean(np.square(draws), axis=0)),
        "segments": _segment_error(inversion),
    }


def _fit_sweep(inversion: Inversion, job: Job, engine: Engine, shared: SharedValues | None) -> Fit:
    spectra, data = inversion.spectra, inversion.channel_data
    errors, fitted, warnings = {}, {}, inversion.warnings
    if shared:
        shared, errors["fitted parasitics"] = _refine_parasitics(inversion, shared)
        fitted, warnings = shared.parameters(), warnings + explain(shared, spectra)
    y = inversion.polish(engine)
    ladder, vg = inversion.ladder, spectra.vg
    errors |= _budget(inversion, job)
    # What the smooth curve leaves unexplained in Cm, beyond the noise, is an error of that point.
    unexplained = np.maximum(np.abs((y - spectra.y).imag) - 3 * spectra.meter_error * spectra.size, 0)
    errors["misfit"] = inversion.c * np.nan_to_num(spectra.at_reference(unexplained / np.abs(y.imag)))
    current, slope = ladder.leakage(vg)
    in_channel = ladder.channel_share(vg)[0] > 0.5
    rch = np.exp(-ladder.channel.log_g(vg, 0 * vg)[0]) * in_channel
    deck = partial(debiased_deck, ladder, inversion.biases, spectra.frequencies)
    contact = np.where(in_channel, ladder.parasitics.contact, ladder.parasitics.rsub)
    fit = Fit(inversion.c, slope, rch, contact, y, inversion.noise, errors, ladder.parasitics, ladder.segments, deck)
    fit.fitted, fit.warnings, fit.ig = fitted, warnings, current
    fit.position, fit.channel_voltage = inversion.point.profile()
    fit.causes["too-few-segments"] = np.abs(errors["segments"]) > 0.02 * fit.c
    for count in SEGMENT_COUNTS[2:8]:
        fit.shift_by_segments[count] = inversion.shift_in_c(replace(ladder, segments=count)) - errors["segments"]
    margin = 0.03 * np.ptp(vg)
    beyond = (vg > max(inversion.leak.vg.max(), 0) + margin) | (vg < min(inversion.leak.vg.min(), 0) - margin)
    if data:
        beyond |= data.polarity * vg > data.reach + margin
        sigma = _CHARGE_SHIFT_SIGMA * ladder.channel.shift if data.has_body_biases else ASSUMED_BODY_SIGMA
        sigma *= data.has_body_biases or data.given_shift is None
        fitted["body_factor"] = Parameter(float(1 + ladder.channel.shift), float(sigma), "", not data.has_body_biases)
    fit.causes["extrapolated"] = beyond
    return fit


def fit_debiased(
    spectra: Spectra, setup: Setup, job: Job, engine: Engine, leak: LeakageData | None, data: ChannelData | None
) -> Fit:
    """Each sweep is fitted by itself, since up and down may differ. The netlist and parameters are the first's."""
    shared = fit_parasitics(spectra, setup, job.fit, None) if job.fit else None
    if shared:
        # The uniform ladder's values are only a start: with de-biasing they can be far too large.
        ceiling = 0.5 * shared.scales
        setup = setup.with_values(dict(zip(shared.names, np.minimum(shared.values, ceiling), strict=True)))
    fits, segments = [], job.segments
    for rows in groups(spectra.sweep):
        own_leak = replace(leak, _last=None) if leak else None
        inversion = Inversion(
            spectra.select(rows),
            setup.select(rows),
            own_leak,
            data,
            job.terminals == "gg",
            segments or _FIRST_SEGMENTS,
            job.gate_area,
        )
        inversion.fit()
        segments = segments or _segments_for(inversion)
        if segments != inversion.ladder.segments:
            inversion.change_segments(segments)
        fits.append(_fit_sweep(inversion, job, engine, shared))
    whole = fits[0]
    for name in ("c", "g", "rch", "contact", "y", "noise", "ig", "channel_voltage"):
        setattr(whole, name, np.concatenate([getattr(fit, name) for fit in fits]))
    sizes = [len(fit.errors["segments"]) for fit in fits]
    whole.errors = {
        name: np.concatenate([fit.errors.get(name, np.zeros(size)) for fit, size in zip(fits, sizes, strict=True)])
        for name in dict.fromkeys(name for fit in fits for name in fit.errors)
    }
    for name in ("causes", "shift_by_segments"):
        parts = [getattr(fit, name) for fit in fits]
        setattr(whole, name, {key: np.concatenate([part[key] for part in parts]) for key in parts[0]})
    whole.warnings = list(dict.fromkeys(warning for fit in fits for warning in fit.warnings))
    return whole
