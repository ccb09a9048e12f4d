"""The de-biased fit as a whole: each sweep is fitted, finished by the engine, and judged."""

from dataclasses import replace

import numpy as np

from spicecv.core.progress import now_doing
from spicecv.core.results import Parameter
from spicecv.engines.engine import Engine
from spicecv.inverse.dc import leakage
from spicecv.inverse.debiased.band import Band, device_capacitance
from spicecv.inverse.debiased.joint import WEAK_INVERSION_ERROR, Joint
from spicecv.inverse.debiased.model import PARASITICS
from spicecv.inverse.debiased.priors import MAIN_UNLIKENESS
from spicecv.inverse.debiased.readings import Readings, Trial
from spicecv.inverse.debiased.rounds import alike_unless_shown, fit_sweep
from spicecv.inverse.debiased.start import HEIGHT, Device, first_model
from spicecv.inverse.fit import LARGE_DEPARTURE, PLOTTED_COUNTS, ChannelCurves, Fit, further_frequencies, join_sweeps
from spicecv.inverse.flags import left_out_warning
from spicecv.inverse.line.parasitic_fit import explain, fit_parasitics
from spicecv.inverse.parameters import Posterior
from spicecv.inverse.spectra import Spectra
from spicecv.numerics.arrays import Array, groups, rms
from spicecv.numerics.spikes import lone_spikes
from spicecv.physics.silicon import Q
from spicecv.physics.traps import PER_CM2

# Set by trial on benchmarks/accuracy.py and benchmarks/laboratory.py.
_FIRST_SEGMENTS = 40
_RESOLUTION = 1e-3  # of the peak: the spline cannot follow a smaller capacitance
_REACH = 0.03  # of the sweep, by which it may pass the end of Id-Vg
_GATE_CHARGE_ERROR = 0.03  # of C, for each unit by which the channel swings
_UNLIKE_IN_OTHER_WAYS = 6e-3  # of what the channel hides from the meter: for what the sibling's parameters leave out
_LEAST_SPIKE = 1e-3  # of a reading: one that stands off by a percent does no harm
_DIRECT_ERROR = 0.2  # of what bypasses the channel: overlaps change a little as it turns on
_UNRELATED = 4.0  # prior sigmas, beyond which the Id-Vg device is no sibling


def _parameters(trial: Trial, posterior: Posterior, device: Device) -> dict[str, Parameter]:
    """What a user would want of the fitted values."""
    found, channel = posterior.parameters(), trial.ladder.channel
    shown = {
        name: found[name] for name in PARASITICS if name in found and (name in device.fitted or name in device.unstated)
    }
    shown |= {f"meter_{name}": found[name] for name in ("gain", "phase")}
    if "shift" in found:
        unlike = found["sibling_body_effect"].sigma if device.sibling else 0.0
        spread = np.hypot(found["shift"].sigma or 0.0, channel.shift * (unlike or 0.0))
        shown["body_factor"] = Parameter(1 + channel.shift, float(spread), "")
    if device.sibling and not device.sibling.is_the_device:
        shown["sibling_threshold_shift"] = found["sibling_threshold"]
        for name in ("sibling_conductance", "sibling_body_effect"):
            ratio = float(np.exp(found[name].value))
            shown[name] = Parameter(ratio, ratio * (found[name].sigma or 0.0), "", found[name].fixed)
    if trial.ladder.traps:
        shown |= {name: found[name] for name in ("trap_capacitance", "trap_tau")}
        if device.area:
            per_farad = (1 + channel.shift) ** 2 / (
                Q * device.area * PER_CM2
            )  # the depletion layer divides the signal twice
            traps = found["trap_capacitance"]
            shown["dit"] = Parameter(traps.value * per_farad, traps.sigma and traps.sigma * per_farad, "cm-2 eV-1")
    return shown


def _beyond_the_files(trial: Trial) -> Array:
    readings, vg = trial.readings, trial.readings.spectra.vg
    if not readings.sibling:
        return np.zeros(len(vg), dtype=bool)
    return readings.sibling.polarity * vg > readings.sibling.reach + _REACH * np.ptp(vg)


def _doubts_of_the_sibling(trial: Trial, posterior: Posterior) -> tuple[bool, list[str]]:
    """Whether it is too unlike the device to be believed, and any warnings."""
    data, conduction, warnings = trial.readings.sibling, trial.readings.conduction, []
    if not (data and conduction):
        return False, []
    if (misfit := rms(trial.mismatch()["id"][conduction.is_strong])) > LARGE_DEPARTURE:
        warnings.append(f"{data.name}: the channel model follows Id only to {misfit:.1%}; check the sweep")
    pulls = dict(zip(posterior.unknowns.names, np.abs(posterior.unknowns.prior_residual(posterior.x)), strict=True))
    return any(pull > _UNRELATED for name, pull in pulls.items() if name in MAIN_UNLIKENESS), warnings


def _as_fit(joint: Joint, y: Array, device: Device) -> Fit:
    band, trial = Band(joint), joint.trial
    spectra, ladder, posterior, c = trial.readings.spectra, trial.ladder, band.posterior(), band.c
    named = tuple(name for name in device.fitted if name != "rch")
    noise, errors = band.by_cause(named)
    if "body effect" in errors and "mobility" not in trial.model.curves:
        errors["body effect assumed"] = errors.pop("body effect")
    errors["segments"] = band.shift_with(2 * ladder.segments) * 4 / 3
    # What the smooth curve leaves unexplained in Cm, beyond the noise, is an error of that point.
    unexplained = np.maximum(np.abs((y * trial.meter - spectra.y).imag) - 3 * spectra.meter_error * spectra.size, 0)
    share = ladder.channel_share(spectra.vg)[0]
    if not ladder.channel.is_resistor:
        errors["weak inversion"] = WEAK_INVERSION_ERROR * np.maximum(np.quantile(c, HEIGHT) - c, 0) * share
    if not ladder.channel.is_resistor and ladder.senses_body:
        # The ladder lets the gate's charge follow Vg - v exactly. That matters more as the channel swings.
        reading = spectra.at_reference(y.imag / spectra.omega) - ladder.parasitics.c_stray
        errors["gate charge"] = _GATE_CHARGE_ERROR * c * (np.sqrt(c / np.maximum(reading, c / 100)) - 1) * share
    if device.sibling and not device.sibling.is_the_device:
        hidden = c - spectra.at_reference(y.imag / spectra.omega) + ladder.parasitics.c_stray
        errors["sibling"] = np.hypot(errors.get("sibling", 0.0), _UNLIKE_IN_OTHER_WAYS * hidden)
    errors["misfit"] = c * np.nan_to_num(spectra.at_reference(unexplained / np.abs(y.imag)))
    current, slope = ladder.leakage(spectra.vg)
    in_channel = share > 0.5
    rch = np.where(in_channel, ladder.channel.resistance(spectra.vg, 0 * spectra.vg), 0.0)
    position, channel_voltage = trial.point.profile()
    is_unrelated, warnings = _doubts_of_the_sibling(trial, posterior)
    further = band.with_further(further_frequencies(spectra.frequencies))
    outside_the_fit = np.linalg.norm(
        [errors.get(name, 0 * c) for name in ("segments", "weak inversion", "gate charge", "misfit")], axis=0
    )
    parameters, channel = _parameters(trial, posterior, device), None
    if not ladder.channel.is_resistor:
        sigma, direct = np.linalg.norm([noise, *errors.values()], axis=0), c * (1 - share)
        doubt = np.hypot(sigma * share, _DIRECT_ERROR * direct * share)
        channel = ChannelCurves(c * share, doubt, *np.full((3, len(c)), np.nan))
        if trial.model.off_state and not ladder.senses_body:
            lowest = int(np.argmin(c))
            parameters["c_off"] = Parameter(float(c[lowest]), float(sigma[lowest]), "F")
    return Fit(
        channel=channel,
        c=c,
        g=slope,
        rch=rch,
        rch_sigma=rch * band.conductance_error(),
        contact=np.where(in_channel, ladder.parasitics.contact, ladder.parasitics.rsub),
        y=y,
        noise=noise,
        errors=errors,
        parasitics=ladder.parasitics,
        segments=ladder.segments,
        circuit=ladder,
        causes={
            "too-few-segments": np.abs(errors["segments"]) > LARGE_DEPARTURE * c,
            "extrapolated": _beyond_the_files(trial),
            "unlike-sibling": np.full(len(c), is_unrelated),
        },
        fitted=parameters,
        warnings=(*warnings, *explain(posterior, named, spectra)),
        shift_by_segments={count: errors["segments"] * (ladder.segments / count) ** 2 for count in PLOTTED_COUNTS},
        sigma_with_frequency={frequency: np.hypot(sigma, outside_the_fit) for frequency, sigma in further.items()},
        y_device=slope[:, None] + 1j * spectra.omega * device_capacitance(trial),
        ig=current,
        position=position,
        channel_voltage=channel_voltage[trial.readings.layout[1]],
    )


def _bad_readings(sweep: Spectra) -> Array:
    """Each bias keeps one reading at least, and is flagged if the curve then misses it."""
    bad, order = np.zeros(sweep.y.shape, dtype=bool), np.argsort(sweep.vg)
    for column, omega in enumerate(sweep.omega):
        rows = order[sweep.present[order, column]]
        least = np.maximum(sweep.meter_error, _LEAST_SPIKE) * sweep.size[rows, column] / omega
        bad[rows, column] = lone_spikes(sweep.vg[rows], sweep.y[rows, column] / omega, least)
    return bad & np.any(sweep.present & ~bad, axis=1, keepdims=True)


def fit_debiased(
    spectra: Spectra, device: Device, leak: leakage.LeakageData | None, engine: Engine, segments: int | None
) -> Fit:
    """Each sweep is fitted by itself, since up and down may differ. The netlist and parameters are the first's."""
    starts: dict[str, float] = {}
    if named := tuple(name for name in device.fitted if name != "rch"):
        # The uniform ladder's values are only a start: with de-biasing they can be far too large.
        shared = fit_parasitics(spectra, device.setup, named, None, device.tolerances)
        starts = shared.unknowns.values(np.minimum(shared.x, 0.5))
    if (
        leak and device.sibling and not device.senses_body
    ):  # in accumulation Ig flows into the body, unseen by the meter
        leak = leak.select(device.sibling.polarity * leak.vg >= 0)
    fits = []
    for rows in groups(spectra.sweep):
        now_doing(f"fitting sweep {spectra.sweep[rows[0]]}")
        sweep, own = spectra.select(rows), replace(device, setup=device.setup.select(rows))
        sweep = sweep.without(bad := _bad_readings(sweep))
        own_leak, sibling, notes = leakage.checked_against_gm(leak, sweep, device.sibling)
        own = replace(own, sibling=sibling)
        model, own_starts = first_model(sweep, own, own_leak, segments or _FIRST_SEGMENTS)
        conduction = sibling.conduction(model.base.log_leakage, model.base.channel.threshold) if sibling else None
        joint = fit_sweep(Readings(sweep, own_leak, sibling, conduction), model, starts | own_starts, own, segments)
        segments = joint.trial.ladder.segments
        now_doing(f"finishing sweep {spectra.sweep[rows[0]]} with {engine.name}")
        finished, y = alike_unless_shown(joint).finished_by(engine)
        notes += left_out_warning("C-V", sweep.vg[np.nonzero(bad)[0]], sweep.frequencies[np.nonzero(bad)[1]])
        fit = _as_fit(replace(joint, trial=finished.trial), y, own).doubted(warnings=notes)
        fits.append(replace(fit, left_out=bad))
    whole = join_sweeps(fits)
    return replace(whole, resolution=_RESOLUTION * float(np.quantile(np.abs(whole.c), HEIGHT)))
