"""The course of one sweep's fit: from loose weights to the true ones, and then through the engine."""

from dataclasses import replace

import numpy as np

from spicecv.circuit.elements.element import PRICE
from spicecv.circuit.ladder import SEGMENT_COUNTS, SEGMENT_TOLERANCE
from spicecv.circuit.long_channel import LongChannel
from spicecv.engines.engine import Engine
from spicecv.inverse.channel import priors
from spicecv.inverse.channel.curves import Curves
from spicecv.inverse.channel.model import Model, State
from spicecv.inverse.channel.sketch import Sketch
from spicecv.inverse.channel.transfer import Transfer
from spicecv.inverse.channel.weighed import Weighed
from spicecv.inverse.fit import LARGE_ERROR
from spicecv.inverse.parameters import Unknowns
from spicecv.inverse.spectra import Spectra
from spicecv.numerics.arrays import Array

# Set by trial on benchmarks/channels.py.
_LOOSE_WEIGHTS = (2e-2, 3e-3)  # shares of each reading
_ROUGHLY, _CLOSELY = (15, 1.0), (12, 0.1)  # the most steps, and the gain in chi-square at which to stop
_ADAPTING_ROUNDS = 4
_HOPELESS = 0.1  # the median misfit of Y
_NEAR_THRESHOLD = 6.0  # e-folds of the turn-on
_TRAPS_SUSPECTED = 1.5  # times the stated error, as the rms misfit near threshold
_TRAPS_MUST_GAIN = 1.4  # times less misfit
_LEAST_LEAK = 0.3  # of the meter's error at the lowest frequency
_FEWEST_SEGMENTS, _MOST_SEGMENTS, _MOBILITY_TOLERANCE = 10, 160, 5e-3
_DRIFT_REACH = 4.0  # usual drifts, by which the grid passes the end of Id-Vg


def first_state(spectra: Spectra, transfer: Transfer | None, device: priors.Device, sketch: Sketch) -> State:
    gate = sketch.polarity * spectra.vg
    high = max(gate.max(), sketch.threshold + 2 * sketch.turn_on) + sketch.turn_on / 2
    if transfer:
        high = max(high, transfer.gate[-1] - min(transfer.drain, 0) - sketch.drift + _DRIFT_REACH * sketch.usual_drift)
    least = _LEAST_LEAK * max(spectra.meter_error, SEGMENT_TOLERANCE) * spectra.omega[0] * sketch.farads
    # With no loss to fit it to, the leakage is taken from the gate current as it is.
    curves = Curves(sketch if spectra.has_loss else replace(sketch, leakage=0.0), float(gate.min()), float(high), least)
    unknowns = Unknowns(priors.of_a_sweep(device, spectra, transfer, sketch))
    model = Model(spectra, transfer, curves, unknowns, device.parasitics.both_ends)
    x = np.zeros(model.slices["values"].stop)
    x[model.slices["values"]] = unknowns.vector(priors.first_values(sketch))
    return State(model, x)


def is_hopeless(fit: Weighed) -> bool:
    return not np.median(fit.state.model.spectra.misfit(fit.state.y)) < _HOPELESS


def _adapted(state: State) -> Weighed:
    fit = Weighed.first(state, _LOOSE_WEIGHTS[0])
    for floor in _LOOSE_WEIGHTS:
        fit = fit.with_sigmas_observed(floor, waves=False).approached(*_ROUGHLY).with_priors_adapted()
        if is_hopeless(fit):
            return fit
    for _ in range(_ADAPTING_ROUNDS):
        fit = fit.with_sigmas_observed(0.0, waves=False).approached(*_CLOSELY).with_priors_adapted()
    return fit


def _with_traps_if_shown(fit: Weighed, first: State) -> Weighed:
    model = first.model
    near = np.abs(model.curves.sketch.folds(model.gate)) < _NEAR_THRESHOLD
    if len(model.spectra.omega) < 2 or (misfit := fit.stated_misfit(near)) < _TRAPS_SUSPECTED:
        return fit
    unknowns = Unknowns([*model.unknowns, *priors.of_the_traps(model.spectra, model.curves.sketch)])
    x = np.append(first.x[: model.slices["values"].start], unknowns.vector(first.values))
    trapped = _adapted(State(replace(model, unknowns=unknowns), x))
    return trapped if _TRAPS_MUST_GAIN * trapped.stated_misfit(near) < misfit else fit


def fit_sweep(dry: State, leaky: State | None = None) -> Weighed:
    """With a continuous sheet. Contacts and a leak can mimic each other, so a leak has to pay its price."""
    first, fit = dry, _adapted(dry)
    if leaky and (other := _adapted(leaky)).stated_cost < fit.stated_cost - 2 * PRICE:
        first, fit = leaky, other
    if is_hopeless(fit):
        return fit
    fit = _with_traps_if_shown(fit, first)
    for _ in range(2):
        fit = fit.with_sigmas_observed(0.0, waves=True).approached(*_CLOSELY)
    return fit


def with_segments(fit: Weighed, segments: int | None) -> Weighed:
    return replace(fit, state=State(replace(fit.state.model, segments=segments), fit.state.x))


def shift_with(fit: Weighed, segments: int | None) -> Array:
    """How the vector would move if the ladder had this many segments."""
    change = fit.residual(with_segments(fit, segments).state) - fit.residual(fit.state)
    return -fit.root @ (fit.root.T @ (fit.jacobian(fit.state).T @ change))


def segments_for(fit: Weighed) -> int:
    """Enough for 0.1 % of C and 0.5 % of the mobility where the channel is on. What is left goes into the bands."""
    model, rows = fit.state.model, []
    c = model.curves.at(fit.state.laws.c, model.gate)
    for name, allowed in (("c", SEGMENT_TOLERANCE), ("mobility", _MOBILITY_TOLERANCE)):
        gradient = np.zeros((len(c), len(fit.state.x)))
        gradient[:, model.slices[name]] = model.curves.at(model.curves.bases[name], model.gate)
        is_known = np.linalg.norm(gradient @ fit.root, axis=1) < 2 * LARGE_ERROR
        rows.append(gradient[(c > c.max() / 2) & is_known] / allowed)
    counts = [count for count in SEGMENT_COUNTS if _FEWEST_SEGMENTS <= count <= _MOST_SEGMENTS]
    enough = (count for count in counts if np.all(np.abs(np.vstack(rows) @ shift_with(fit, count)) < 1))
    return next(enough, counts[-1])


def solved_by(engine: Engine, circuit: LongChannel, frequencies: Array) -> Array:
    return np.hstack([engine.capacitor(circuit.at(k), frequencies[[k]]) for k in range(len(frequencies))])


def finished_by(engine: Engine, fit: Weighed, segments: int) -> tuple[Weighed, Array]:
    near = with_segments(fit, segments).approached(_CLOSELY[0], _CLOSELY[1] / 10)
    frequencies = fit.state.model.spectra.frequencies
    return near.finished(lambda state: solved_by(engine, state.circuit(state.values), frequencies))
