"""The course of one sweep's fit: from loose weights to the true ones, so that a poor start does no harm."""

from dataclasses import replace

import numpy as np

from spicecv.circuit.ladder import SEGMENT_COUNTS, SEGMENT_TOLERANCE
from spicecv.core.errors import SimulationError
from spicecv.core.units import percent
from spicecv.inverse.debiased import priors
from spicecv.inverse.debiased.band import Band
from spicecv.inverse.debiased.charge_shift import droop_of, scale_and_settling
from spicecv.inverse.debiased.joint import MODEL_ERROR, Joint
from spicecv.inverse.debiased.model import PARASITICS, Model
from spicecv.inverse.debiased.readings import Readings, Trial
from spicecv.inverse.debiased.start import HEIGHT, Device
from spicecv.inverse.fit import LARGE_ERROR, on_plateau
from spicecv.inverse.parameters import Unknown, Unknowns
from spicecv.numerics.arrays import rms

# Set by trial on benchmarks/accuracy.py and benchmarks/laboratory.py.
_MOST_SEGMENTS = 160
_MOST_EASINGS = 6
_LOOSE_WEIGHTS = (3e-2, 3e-3)  # shares of each reading
_ROUGHLY, _CLOSELY = (25, 1.0), (15, 0.01)  # the most steps, and the gain in chi-square at which to stop
_HOPELESS = 0.25  # the median misfit of Y after a loose round
_NEAR_THRESHOLD = 8.0  # e-folds of the turn-on
_NO_DIFFERENCE = 3.0  # chi-square, for all the ways of being unlike together
_PLAIN_DIFFERENCE = 12.0  # by the covariance, which is only a guide; beyond this the other fit is not even tried
_HELD = 30.0  # times narrower than its prior
_TRAPS_SUSPECTED = 3.0  # times the stated error, as the rms misfit near threshold
_TRAPS_MUST_GAIN = 2.0  # times less misfit
_FIRST_TRAPS = 0.1  # of the peak, and of the middle frequency's period


def _with_unknowns(trial: Trial, *changed: Unknown) -> Trial:
    """The same values under a model in which these unknowns are new or declared anew."""
    peak = float(np.quantile(trial.ladder.capacitance(trial.readings.spectra.vg), HEIGHT))
    model = trial.model.rebased(trial.x).with_onset_resized(peak)
    model = replace(
        model, unknowns=Unknowns({**model.unknowns.declared, **{each.name: each for each in changed}}.values())
    )
    return Trial(model, trial.readings, model.vector(trial.values), trial)


def _with_charge_priors(trial: Trial, area: float | None) -> Trial:
    if "droop" not in trial.values:
        return trial
    droop = droop_of(trial.ladder, trial.readings.spectra.vg, area)
    siblings = trial.model.common(trial.curves, trial.values).channel
    shape = scale_and_settling(siblings, trial.readings.sibling, trial.readings.conduction, trial.model.turn_on)
    return _with_unknowns(trial, *priors.of_the_charge(droop, *shape))


def _settled(trial: Trial, area: float | None, rounds: int) -> Joint:
    for _ in range(rounds):
        joint = Joint.around(_with_charge_priors(trial, area), MODEL_ERROR, observed=True).approached(*_CLOSELY)
        trial = joint.trial
    return joint


def _segments_for(joint: Joint) -> int:
    """Enough for 0.1 % on the plateau. Near threshold, what is left goes into the uncertainty."""
    band, ladder = Band(joint), joint.trial.ladder
    telling = band.sigma < LARGE_ERROR * band.c
    if not ladder.channel.is_resistor:
        telling &= (
            np.abs(joint.trial.readings.spectra.vg - ladder.channel.threshold)
            > _NEAR_THRESHOLD * joint.trial.model.turn_on
        )
    allowed = SEGMENT_TOLERANCE * band.c
    # The error falls as 1/N^2, so doubling N removes three quarters of it.
    excess = np.abs(band.shift_with(2 * ladder.segments)) * 4 / 3 / allowed
    needed = ladder.segments * np.sqrt(np.max(excess[on_plateau(band.c, telling, 0.5)], initial=0))
    return min([count for count in SEGMENT_COUNTS if max(needed, ladder.segments) <= count] + [_MOST_SEGMENTS])


def _misfit_near_threshold(trial: Trial) -> float:
    spectra, ladder = trial.readings.spectra, trial.ladder
    near = np.abs(spectra.vg - ladder.channel.threshold) < _NEAR_THRESHOLD * trial.model.turn_on
    sigmas = Joint.stated(trial)
    return (
        rms(np.nan_to_num(np.abs(trial.mismatch()["y"]) / np.hypot(sigmas["gm"], sigmas["cm"]))[near])
        if near.any()
        else 0.0
    )


def _with_traps_if_shown(joint: Joint, area: float | None) -> Joint:
    trial = joint.trial
    spectra, misfit = trial.readings.spectra, _misfit_near_threshold(trial)
    if trial.ladder.channel.is_resistor or len(spectra.omega) < 2 or misfit < _TRAPS_SUSPECTED:
        return joint
    farads = Unknown(
        "trap_capacitance", "F", _FIRST_TRAPS * trial.ladder.capacitance(spectra.vg).max(), 2.0, logarithmic=True
    )
    seconds = Unknown(
        "trap_tau", "s", _FIRST_TRAPS / np.sqrt(spectra.omega[0] * spectra.omega[-1]), 4.0, logarithmic=True
    )
    trial = (
        Joint.around(_with_unknowns(trial, farads, seconds), _LOOSE_WEIGHTS[-1], observed=False)
        .approached(*_ROUGHLY)
        .trial
    )
    if _misfit_near_threshold(trial) > misfit:
        return joint
    trapped = _settled(trial, area, 2)
    return trapped if _TRAPS_MUST_GAIN * _misfit_near_threshold(trapped.trial) < misfit else joint


def _first_trial(model: Model, readings: Readings, starts: dict[str, float]) -> Trial:
    """A start whose channel is too weak for its leakage may have no DC solution, so the leakage is eased."""
    x = model.vector(starts)
    for _ in range(_MOST_EASINGS):
        trial = Trial(model, readings, x)
        if np.isfinite(np.concatenate([each.ravel() for each in trial.mismatch().values()])).all():
            return trial
        x = x.copy()
        x[model.slices["log_leakage"]] -= 1
    raise SimulationError(
        "the ladder has no DC solution. Can this channel carry the measured leakage? Check that the files and sizes "
        "belong together"
    )


def _refuse_if_hopeless(trial: Trial) -> None:
    spectra = trial.readings.spectra
    if (misfit := np.median(np.nan_to_num(spectra.misfit(trial.outputs.y), nan=1.0))) > _HOPELESS:
        raise SimulationError(
            f"the leaky silicon transistor of --method debiased misses these readings by {percent(misfit, 2)}. Check "
            "that the files and sizes belong together; for another kind of channel, try --method channel"
        )


def fit_sweep(
    readings: Readings, model: Model, starts: dict[str, float], device: Device, segments: int | None
) -> Joint:
    trial = _first_trial(model, readings, starts)
    for floor in _LOOSE_WEIGHTS:
        trial = Joint.around(_with_unknowns(trial), floor, observed=False).approached(*_ROUGHLY).trial
        _refuse_if_hopeless(trial)
    joint = _settled(trial, device.area, 1)
    if segments is None:
        joint = replace(joint, trial=joint.trial.with_segments(_segments_for(joint))).approached(*_ROUGHLY)
    joint = _settled(joint.trial, device.area, 1)
    if negative := [name for name in device.fitted if name in PARASITICS and joint.trial.values[name] < 0]:
        declared = model.unknowns.declared
        near_zero = (
            replace(declared[name], start=0.0, prior=-joint.trial.values[name] / declared[name].scale / 3)
            for name in negative
        )
        joint = _settled(_with_unknowns(joint.trial, *near_zero), device.area, 1)
    return _with_traps_if_shown(joint, device.area)


def alike_unless_shown(joint: Joint) -> Joint:
    """The fit with a sibling just like the device, if the data see no difference.

    Where they hardly see the sibling, small flaws of the ladder would otherwise choose it. The band stays as wide.
    """
    trial, posterior = joint.trial, Band(joint).posterior()
    own = [k for k, name in enumerate(posterior.unknowns.names) if name in priors.UNLIKENESS]
    unlike = posterior.x[own]
    if not own or unlike @ np.linalg.solve(posterior.covariance[np.ix_(own, own)], unlike) > _PLAIN_DIFFERENCE:
        return joint
    rows = np.zeros((len(own), len(trial.x)))
    rows[:, trial.model.slices["scalars"]] = _HELD * posterior.unknowns.prior_rows[own]
    held = np.vstack([joint.smoothness[0], rows]), np.append(joint.smoothness[1], np.zeros(len(own)))
    alike = replace(joint, smoothness=held).approached(*_CLOSELY)
    # With the body sensed, the roughly modelled handover to the channel can pass for a difference by itself.
    allowed = _PLAIN_DIFFERENCE if trial.ladder.senses_body else _NO_DIFFERENCE
    return alike if alike.chi_square < joint.chi_square + allowed else joint
