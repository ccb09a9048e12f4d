"""The fit of the uniform ladder. With one segment it is a lumped closed form."""

from dataclasses import replace

import numpy as np

from spicecv.circuit.ladder import SEGMENT_COUNTS, SEGMENT_TOLERANCE, Parasitics, UniformLadder
from spicecv.circuit.setup import Setup
from spicecv.engines.engine import Engine
from spicecv.engines.numeric import uniform_admittance
from spicecv.inverse.fit import LARGE_DEPARTURE, LARGE_ERROR, PLOTTED_COUNTS, Fit, further_frequencies
from spicecv.inverse.line.parasitic_fit import explain, fit_parasitics
from spicecv.inverse.line.per_bias import Linearisation, continuous_line, solve
from spicecv.inverse.problem import Tolerances
from spicecv.inverse.spectra import Spectra
from spicecv.numerics.arrays import Array
from spicecv.numerics.least_squares import DIFFERENCE, levenberg_marquardt

# Set by trial on benchmarks/speed.py and benchmarks/scaling.py.
_BIASES_A_FIT = 26  # lmfit's solver is dense, so small blocks keep the cost linear in the biases
_TOLERANCE = 1e-4  # lmfit starts at numpy's optimum
_NEGLIGIBLE_C = 0.02  # of the median capacitance: too small to have a say in the segment count
_LINEAR_RANGE = 0.01  # of Y, within which a first-order shift of C can be believed


def _segments_for(limit: Linearisation) -> int:
    """The fewest segments that give the continuous line's C to 0.1 %, wherever that C means something."""
    c = np.abs(limit.ladder.capacitance)
    telling = limit.noise < LARGE_ERROR * c
    telling &= c > _NEGLIGIBLE_C * np.median(c[telling]) if telling.any() else False
    for count in SEGMENT_COUNTS:
        y = uniform_admittance(replace(limit.ladder, segments=count), limit.spectra.omega)
        close = np.abs(y - limit.y) < _LINEAR_RANGE * np.abs(limit.y)
        if np.all(((np.abs(limit.shift_in_c(y)) < SEGMENT_TOLERANCE * c) & close.all(axis=1))[telling]):
            break
    return count


def _polish(start: Linearisation, rows: Array, engine: Engine, first_y: Array) -> tuple[Array, Array, Array]:
    """lmfit on a block of biases. The residuals are the engine's; numpy gives the Jacobian.

    ``first_y`` is the engine's answer at the start, for all biases: few large runs cost less than many small ones.
    """
    spectra, ladder = start.spectra.select(rows), start.ladder.select(rows)
    g_scale = np.hypot(ladder.conductance, spectra.omega[0] * ladder.capacitance) + 1e-30
    c_scale = np.hypot(ladder.capacitance, ladder.conductance / spectra.omega[-1]) + 1e-30
    count, x = len(rows), np.concatenate([ladder.capacitance / c_scale, ladder.conductance / g_scale])
    solved = {x.tobytes(): first_y[rows]}

    def circuit(x: Array) -> UniformLadder:
        return replace(ladder, capacitance=x[:count] * c_scale, conductance=x[count:] * g_scale)

    def residual(x: Array) -> Array:
        if (key := x.tobytes()) not in solved:
            solved[key] = engine.uniform(circuit(x), spectra.frequencies)
        # A bias that the engine fails at must not stop the others. It stays NaN in y, and is flagged.
        return np.nan_to_num(spectra.whiten(solved[key] - spectra.y)).ravel()

    def jacobian(x: Array) -> Array:
        state, own = Linearisation(spectra, circuit(x)), np.eye(count)[:, None, :]
        blocks = [
            own * (by * scale[:, None])[:, :, None] for by, scale in ((state.by_c, c_scale), (state.by_g, g_scale))
        ]
        return np.concatenate(blocks, axis=2).reshape(-1, 2 * count)

    x = levenberg_marquardt(residual, x, jacobian, _TOLERANCE)
    return x[:count] * c_scale, x[count:] * g_scale, solved[x.tobytes()]


def _shared_meter_errors(state: Linearisation, tolerances: Tolerances) -> dict[str, Array]:
    """These are the same in every reading, so no number of frequencies or biases averages them away."""
    shares = {"gain": tolerances.gain, "phase": 1j * tolerances.phase}
    return {name: state.shift_in_c(state.y * (1 + share)) for name, share in shares.items()}


def _with_further_frequencies(
    state: Linearisation, errors: dict[str, Array], tolerances: Tolerances
) -> dict[float, Array]:
    spectra, found = state.spectra, {}
    others = sum(part**2 for name, part in errors.items() if name not in ("gain", "phase"))
    for frequency in further_frequencies(spectra.frequencies):
        frequencies = np.sort(np.append(spectra.frequencies, frequency))
        y = uniform_admittance(state.ladder, 2 * np.pi * frequencies)
        more = Linearisation(replace(spectra, frequencies=frequencies, y=y), state.ladder)
        shared = sum(part**2 for part in _shared_meter_errors(more, tolerances).values())
        found[float(frequency)] = np.sqrt(more.noise**2 + shared + others)
    return found


def fit_uniform(
    spectra: Spectra,
    setup: Setup,
    method: str,
    engine: Engine,
    fitted: tuple[str, ...],
    segments: int | None,
    tolerances: Tolerances,
) -> Fit:
    """``method`` is ladder, rii, three-element or parallel. ``fitted`` names the parasitics to fit."""
    is_ladder = method == "ladder"

    def modelled(setup: Setup) -> Setup:
        if method == "parallel":
            bare = Parasitics(c_stray=setup.parasitics.c_stray, both_ends=setup.parasitics.both_ends)
            return replace(setup, parasitics=bare, rch=0 * setup.rch)
        return setup if is_ladder else setup.lumped(with_rii=method == "rii")

    shared = None
    if fitted:
        shared = fit_parasitics(spectra, modelled(setup), fitted, segments if is_ladder else 1, tolerances)
        setup = setup.with_values(shared.values)
    limit = continuous_line(spectra, setup.ladder(2))
    segments = (segments or _segments_for(limit)) if is_ladder else 1
    state, rival = solve(spectra, modelled(setup).ladder(segments))
    ladder, y = state.ladder, state.y
    if is_ladder:
        blocks = np.array_split(np.arange(len(spectra.vg)), -(-len(spectra.vg) // _BIASES_A_FIT))
        first_y = engine.uniform(ladder, spectra.frequencies)
        polished = [_polish(state, rows, engine, first_y) for rows in blocks]
        c, g, y = (np.concatenate(parts) for parts in zip(*polished, strict=True))
        ladder = replace(ladder, capacitance=c, conductance=g)

    def shift(changed: Setup) -> Array:
        return state.shift_in_c(uniform_admittance(modelled(changed).ladder(segments, state.ladder), spectra.omega))

    errors = {
        name: shift(replace(setup, parasitics=each)) for name, each in tolerances.changes(setup.parasitics).items()
    }
    if tolerances.rch:
        errors["rch"] = shift(replace(setup, rch=setup.rch * (1 + tolerances.rch)))
    errors |= _shared_meter_errors(state, tolerances)
    errors["misfit"] = state.noise * np.sqrt(state.excess)
    departure = np.nan_to_num(ladder.capacitance - limit.ladder.capacitance)
    errors["segments" if is_ladder else "lumping"] = departure
    causes = {
        "not-unique": rival,
        "too-few-segments" if is_ladder else "lumped-model": np.abs(departure / ladder.capacitance) > LARGE_DEPARTURE,
    }
    if shared:
        moved = [shared.unknowns.values(shared.x + step) for step in DIFFERENCE * np.eye(len(shared.x))]
        gradient = np.column_stack([shift(setup.with_values(values)) / DIFFERENCE for values in moved])
        errors["fitted parasitics"] = shared.sigma_of(gradient)
    has_sheet = is_ladder and (setup.rch.any() or setup.parasitics.gate_rail)
    return Fit(
        c=ladder.capacitance,
        g=ladder.conductance,
        rch=setup.rch,
        contact=limit.ladder.contact,
        y=y,
        noise=state.noise,
        errors=errors,
        parasitics=setup.parasitics,
        segments=segments,
        circuit=ladder,
        causes=causes,
        sigma_with_frequency=_with_further_frequencies(state, errors, tolerances),
        fitted=shared.parameters() if shared else {},
        warnings=tuple(explain(shared, fitted, spectra)) if shared else (),
        shift_by_segments={
            count: limit.shift_in_c(uniform_admittance(replace(limit.ladder, segments=count), spectra.omega))
            for count in (PLOTTED_COUNTS if has_sheet else ())
        },
    )
