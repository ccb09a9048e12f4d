"""The face of the long channel's method, and the rule for when it is the right one."""

from dataclasses import replace

import numpy as np

from spicecv.circuit.ladder import Parasitics
from spicecv.core.errors import InputError, SimulationError
from spicecv.core.limits import SAME_VOLTS
from spicecv.core.progress import now_doing
from spicecv.core.results import Parameter
from spicecv.engines.engine import Engine
from spicecv.inverse.channel import findings, outcome, recognition, rounds, spectrum
from spicecv.inverse.channel.priors import Device
from spicecv.inverse.channel.sketch import Sketch, is_blind, polarity_of, sketches_of
from spicecv.inverse.channel.transfer import Transfer, transfer_of
from spicecv.inverse.channel.weighed import Weighed
from spicecv.inverse.dc.channel import at_lowest_drain_bias, size_ratios
from spicecv.inverse.fit import Fit, Referral, join_sweeps
from spicecv.inverse.flags import poor_misfit
from spicecv.inverse.problem import Method, Problem, Tolerances
from spicecv.inverse.spectra import BIASES_FOR_A_SHAPE, Spectra
from spicecv.numerics.arrays import Array, groups

_FREQUENCIES_FOR_A_SPECTRUM = 4  # eight readings a bias, for its three values and those that all share
_POLARITIES = {"nmos": 1, "pmos": -1, None: None}


def _device(problem: Problem) -> Device:
    job = problem.job
    return Device(
        parasitics=Parasitics.from_options(job, job).with_rail_in_rg(),
        stated=frozenset(name for name in ("rsd", "rs") if job.states(name)),
        fitted=tuple(name for name in job.fitted if name != "rch"),
        tolerances=Tolerances.from_options(job),
        body_factor=job.body_factor,
        width=job.width,
        length=job.length,
        area=job.gate_area,
    )


def _transfer(problem: Problem) -> tuple[Transfer | None, list[str]]:
    if problem.inputs.idvg is None:
        return None, []
    data, job = at_lowest_drain_bias(problem.inputs.idvg, problem.job), problem.job
    *ratios, warnings = size_ratios(data, job)
    found = transfer_of(data, *ratios)
    if job.type and found.polarity != _POLARITIES[job.type]:
        raise InputError(
            f"{data.name}: the current grows toward {'positive' if found.polarity > 0 else 'negative'} gate voltages, "
            f"which does not suit --type {job.type}; voltages keep their sign, so check the type or --idvg-flip-bias"
        )
    return found, warnings


def _sweeps(spectra: Spectra, polarity: int) -> list[Array]:
    """Each sweep's rows, in the order in which the channel turns on."""
    return [rows[np.argsort(polarity * spectra.vg[rows])] for rows in groups(spectra.sweep)]


def _has_a_shape(spectra: Spectra) -> bool:
    return bool(np.unique(spectra.sweep, return_counts=True)[1].min() >= BIASES_FOR_A_SHAPE)


def _is_told(problem: Problem) -> bool:
    """Whether the user or the file says that this is a transistor."""
    job = problem.job
    return bool(job.method == "channel" or problem.inputs.idvg or "rch" in job.fit or problem.names_a_channel)


def _polarity(problem: Problem, device: Device, transfer: Transfer | None) -> int | None:
    own = polarity_of(problem.spectra.select(groups(problem.spectra.sweep)[0]), device.parasitics)
    if transfer is None:
        return own
    reaches = np.max(transfer.polarity * problem.spectra.vg) > transfer.gate[0] + SAME_VOLTS
    if not reaches or (own == -transfer.polarity and np.min(transfer.polarity * problem.spectra.vg) < transfer.gate[0]):
        raise InputError(
            f"{problem.inputs.cv.name}: the sweep never inverts the channel of {transfer.name}; "
            "if the bias was applied to source and drain give --flip-bias, and for accumulation --terminals gg or gb"
        )
    return transfer.polarity


def _belongs_elsewhere(problem: Problem, device: Device, transfer: Transfer | None, sketch: Sketch) -> bool:
    """By the first sweep's sketch alone."""
    first = problem.spectra.select(_sweeps(problem.spectra, sketch.polarity)[0])
    if transfer:
        return False
    if not recognition.has_a_floor(first, device.parasitics) or sketch.misfit > recognition.UNLIKE:
        return True
    return not (_looks_the_part(problem, sketch) or recognition.may_lag_like_a_channel(sketch))


def _looks_the_part(problem: Problem, sketch: Sketch) -> bool:
    """A capacitor's curve rises toward accumulation, and so the other way than the channel of its type."""
    job = problem.job
    if _is_told(problem) or (job.length and _POLARITIES[job.type] == sketch.polarity):
        return True
    is_long = bool(job.length) and job.type is None and recognition.turns_on_like_a_channel(sketch)
    return is_long or (problem.shows_a_channel and len(problem.spectra.omega) > 1)


def _refuse_if_hopeless(problem: Problem, fit: Weighed, transfer: Transfer | None) -> None:
    if rounds.is_hopeless(fit):
        files = f"it and {transfer.name} are of one device, and that the sizes are right" if transfer else "it is one"
        raise SimulationError(
            f"{problem.inputs.cv.name}: no channel that turns on comes near these readings. Check that {files}; "
            "for a gate that was read against the body too, give --terminals gg"
        )


def _in_the_files_order(fits: list[Fit], sweeps: list[Array]) -> Fit:
    whole = join_sweeps(fits)
    if len(fits) > 1:
        first, second = (fit.fitted["threshold"] for fit in fits[:2])
        moved = Parameter(second.value - first.value, float(np.hypot(first.sigma or 0.0, second.sigma or 0.0)), "V")
        said = (f"In the second sweep the threshold had moved by {moved}.",) * findings.is_shown(moved)
        whole = replace(whole, fitted={**whole.fitted, "hysteresis": moved}, findings=(*whole.findings, *said))
    return whole.reordered(np.argsort(np.concatenate(sweeps)), np.argsort(sweeps[0]))


def _fit_sweeps(problem: Problem, engine: Engine, device: Device, transfer: Transfer | None) -> Fit | Referral:
    is_auto, spectra = problem.job.method == "auto", problem.spectra
    if (polarity := _polarity(problem, device, transfer)) is None:
        if is_auto:
            return Referral(None)
        raise InputError(f"{problem.inputs.cv.name}: no channel turns on in this sweep; start below threshold")
    sweeps, fits = _sweeps(spectra, polarity), list[Weighed]()
    for rows in sweeps:
        now_doing(f"fitting sweep {spectra.sweep[rows[0]]}")
        sketches = sketches_of(sweep := spectra.select(rows), device.parasitics, transfer, polarity)
        sketch = sketches[-1]
        if is_auto and not fits and _belongs_elsewhere(problem, device, transfer, sketch):
            return Referral(None)
        fits.append(fit := rounds.fit_sweep(*(rounds.first_state(sweep, transfer, device, each) for each in sketches)))
        if is_auto and len(fits) == 1:
            is_a_channel = _looks_the_part(problem, sketch) or recognition.lags_like_a_channel(fit)
            has_body = bool(transfer and transfer.has_body) or (device.body_factor or 1) > 1
            if (
                not is_a_channel
                or (rounds.is_hopeless(fit) and not _is_told(problem))
                or recognition.is_leaky_silicon(fit, has_body)
            ):
                return Referral(None)
        _refuse_if_hopeless(problem, fit, transfer)
    now_doing(f"finishing the fit with {engine.name}")
    segments, knows_rch = problem.job.segments or max(map(rounds.segments_for, fits)), not is_blind(spectra, transfer)
    finished = [outcome.as_fit(*rounds.finished_by(engine, fit, segments), device, knows_rch) for fit in fits]
    return _in_the_files_order(finished, sweeps)


def _fit_spectrum(problem: Problem, engine: Engine, device: Device, transfer: Transfer | None) -> Fit | Referral:
    spectra, job = problem.spectra, problem.job
    found = spectrum.fit_spectrum(spectra, device, transfer)
    misfit = found.spectra.misfit(found.circuit(found.x).walk(spectra.omega).y)
    fits = np.median(misfit) < poor_misfit(spectra.meter_error) / (1 if _is_told(problem) else 4)
    is_named = _is_told(problem) or (job.length and not job.fit and not job.rs)
    if job.method == "auto" and not (fits and (is_named or spectrum.shows_a_sheet(found))):
        return Referral(None)
    return spectrum.as_fit(found, spectra, engine, job.segments)


def _fit(problem: Problem, engine: Engine) -> Fit | Referral:
    transfer, warnings = _transfer(problem)
    found = (_fit_sweeps if _has_a_shape(problem.spectra) else _fit_spectrum)(
        problem, engine, _device(problem), transfer
    )
    return found.doubted(warnings=warnings) if isinstance(found, Fit) else found


def _obstacle(problem: Problem) -> str | None:
    job, spectra = problem.job, problem.spectra
    if job.terminals != "gc" or job.rch is not None or job.rsub or "contact" in job.fit:
        return "it is for a gate read against its channel; leave out --terminals, --rch, --rsub and --fit contact"
    is_a_spectrum = len(spectra.vg) < BIASES_FOR_A_SHAPE and len(spectra.omega) >= _FREQUENCIES_FOR_A_SPECTRUM
    if not (_has_a_shape(spectra) or (is_a_spectrum and spectra.has_loss)):
        return (
            f"it needs {BIASES_FOR_A_SHAPE} biases in each sweep, or else the capacitance and the loss at "
            f"{_FREQUENCIES_FOR_A_SPECTRUM} frequencies or more"
        )
    return None


def _is_called_for(problem: Problem) -> bool:
    """Id-Vg at several body biases says that it is silicon, which the de-biased method knows best."""
    job, idvg = problem.job, problem.inputs.idvg
    has_body = idvg is not None and "vb_V" in idvg and np.ptp(idvg["vb_V"]) > SAME_VOLTS
    return not (_obstacle(problem) or "auto" in job.fit or job.r_contact or (has_body and problem.spectra.has_loss))


CHANNEL = Method("channel", _fit, _obstacle, _is_called_for, needs_loss=False)
