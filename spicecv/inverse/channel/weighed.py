"""One sweep's fit: the readings and the priors, each with the sigma that the fit itself shows it to deserve."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial

import numpy as np
from scipy.linalg import solve_triangular
from scipy.ndimage import gaussian_filter1d, median_filter, uniform_filter1d
from scipy.special import expit

from spicecv.inverse.channel.model import Model, State
from spicecv.inverse.channel.priors import HEAVY_TAILED
from spicecv.numerics.arrays import Array
from spicecv.numerics.least_squares import approach, correlation_factor, levenberg_marquardt, triangle

# Set by trial on benchmarks/channels.py.
_RESOLUTION = 5e-5  # of the channel's capacitance: what the splines can follow
_WEAK_CURRENT = 0.03  # of Id below threshold, where slow traps make a DC sweep differ from a signal
_NEIGHBOURS = 11
_BAD = 6.0  # times the misses nearby, for a reading to be left out
_MAD = 1.4826  # a sigma over the median of the sizes, for a Gaussian
_PRIOR_NEIGHBOURS, _PRIOR_VOICES = 1.5, 0.5  # how far a prior's width is shared, and what its usual one counts for
_BARRIER = 0.1  # of its prior: one sigma of a resistance below zero
_LAST_PASS = (0.05, 3)  # lmfit's tolerance and steps; it starts at numpy's optimum


def _stacked(y: Array, current: Array) -> Array:
    """One row for each number that was read: all real parts, all imaginary parts, and the currents."""
    rest = y.shape[2:]
    return np.concatenate([y.real.reshape(-1, *rest), y.imag.reshape(-1, *rest), current])


def _blocks(values: Array, model: Model) -> tuple[Array, Array]:
    """The opposite of that: shape (biases, 2 x frequencies), and the currents as one column."""
    count = model.spectra.y.size
    parts = values[: 2 * count].reshape(2, *model.spectra.y.shape)
    return np.hstack(list(parts)), values[2 * count :, None]


def _unblocked(meter: Array, current: Array) -> Array:
    return np.concatenate([*(part.ravel() for part in np.hsplit(meter, 2)), current.ravel()])


def stated_sigmas(model: Model, floor: float) -> Array:
    """Infinite for what was not read. ``floor`` is a share of each reading."""
    spectra, sketch, data = model.spectra, model.curves.sketch, model.transfer
    shared = np.hypot(floor * spectra.size, (_RESOLUTION + floor / 10) * sketch.farads * spectra.omega)
    real, imaginary = (np.hypot(scale, shared) for scale in spectra.scales)
    current = np.empty(0)
    if data:
        weak = _WEAK_CURRENT * expit(-sketch.folds(data.gate - sketch.drift - min(data.drain, 0)))
        current = np.sqrt(data.error**2 + weak**2 + (3 * floor) ** 2)
    return np.concatenate(
        [real.ravel() if spectra.has_loss else np.full(real.size, np.inf), imaginary.ravel(), current]
    )


def _observed(misses: Array, is_read: Array, foretold: Array, waves: bool) -> tuple[Array, Array]:
    """By how much each reading's sigma is to grow, and which readings are bad. All are in stated sigmas."""
    if not is_read.any():
        return np.ones(misses.shape), is_read
    nearby = _MAD * median_filter(np.abs(misses), (_NEIGHBOURS, 1), mode="mirror")
    usual = np.maximum(nearby, max(_MAD * np.median(np.abs(misses[is_read])), 1))
    is_bad = np.abs(misses) > _BAD * np.hypot(usual, foretold)
    misses = np.where(is_bad, 0, misses)
    scatter = misses if waves else np.diff(misses, axis=0, prepend=misses[:1]) / np.sqrt(2)
    counted = uniform_filter1d((is_read & ~is_bad).astype(float), _NEIGHBOURS, axis=0)
    local = uniform_filter1d(scatter**2, _NEIGHBOURS, axis=0) / np.maximum(counted, 1 / _NEIGHBOURS)
    variance = np.maximum(local / 2, 1)  # a few readings may scatter twice as much by chance
    whole = np.mean((scatter**2 / variance)[is_read]) * (correlation_factor(misses / np.sqrt(variance)) if waves else 1)
    return np.sqrt(variance * max(whole, 1)), is_bad


def _prior_rows(model: Model) -> tuple[Array, Array, Array, list[slice]]:
    """The rows, their targets and usual widths, and the runs of rows whose widths may change together."""
    size, own, unknowns = model.slices["values"].stop, model.slices["values"], model.unknowns
    rows, runs = list[Array](), list[slice]()
    for prior in model.curves.priors:
        start = sum(map(len, rows))
        rows.append(np.zeros((len(prior.rows), size)))
        rows[-1][:, model.slices[prior.curve]] = prior.rows
        runs += [slice(start, start + len(prior.rows))] * (len(prior.rows) > 1)
    start = sum(map(len, rows))
    runs += [
        slice(start + k, start + k + 1) for k, name in enumerate(unknowns.names) if name.split()[0] in HEAVY_TAILED
    ]
    widths = np.concatenate([*(prior.widths for prior in model.curves.priors), [each.prior for each in unknowns.free]])
    return np.vstack([*rows, np.eye(size)[own]]), np.append(np.zeros(start), unknowns.start), widths, runs


@dataclass(frozen=True, eq=False)
class Weighed:
    state: State
    sigmas: Array
    is_bad: Array  # for each number that was read
    widths: Array  # of the priors

    @classmethod
    def first(cls, state: State, floor: float) -> "Weighed":
        sigmas = stated_sigmas(state.model, floor)
        return cls(state, sigmas, np.zeros(len(sigmas), dtype=bool), _prior_rows(state.model)[2])

    @cached_property
    def _priors(self) -> tuple[Array, Array, Array, list[slice]]:
        return _prior_rows(self.state.model)

    def misses(self, state: State, y: Array | None = None) -> Array:
        """The current's miss is about its logarithm, but stays finite where a trial step makes it negative."""
        data, y = state.model.transfer, state.y if y is None else y
        current = np.arcsinh(100 * state.id / data.current) - np.arcsinh(100) if data else state.id
        return _stacked(np.where(state.model.spectra.present, y - state.model.spectra.y, 0), current)

    @property
    def _weights(self) -> Array:
        return np.where(self.is_bad, 0.0, 1 / self.sigmas)

    def _stiffness(self, state: State) -> Array:
        """One over each prior's width. A contact resistance meets a barrier at zero."""
        stiffness, names = 1 / self.widths, state.model.unknowns.names
        barrier = np.zeros(len(state.x))
        if "rsd" in names and state.values["rsd"] < 0:
            place = names.index("rsd") - len(names)
            barrier[place] = 1 / (_BARRIER * self._priors[2][place])
        return np.vstack([self._priors[0] * stiffness[:, None], barrier])

    def residual(self, state: State, y: Array | None = None) -> Array:
        priors = self._stiffness(state) @ state.x - np.append(self._priors[1] / self.widths, 0)
        return np.concatenate([np.nan_to_num(self.misses(state, y) * self._weights, nan=1e9), priors])

    @staticmethod
    def _derivatives(state: State) -> Array:
        data = state.model.transfer
        current = state.id_derivatives / (np.hypot(state.id, data.current / 100)[:, None] if data else 1)
        return np.nan_to_num(_stacked(state.y_derivatives, current))

    def jacobian(self, state: State) -> Array:
        return np.vstack([self._derivatives(state) * self._weights[:, None], self._stiffness(state)])

    def approached(self, most_steps: int, enough: float) -> "Weighed":
        @lru_cache(maxsize=4)
        def at(key: bytes) -> State:
            return self.state if key == self.state.x.tobytes() else State(self.state.model, np.frombuffer(key))

        x = approach(
            lambda x: self.residual(at(x.tobytes())),
            lambda x: self.jacobian(at(x.tobytes())),
            self.state.x,
            most_steps,
            enough,
        )
        return replace(self, state=at(x.tobytes()))

    def finished(self, solve: Callable[[State], Array]) -> tuple["Weighed", Array]:
        """lmfit's pass, on an engine's admittance. Also gives that admittance."""
        tried: dict[bytes, tuple[State, Array]] = {}

        def residual(x: Array) -> Array:
            state = State(self.state.model, x.copy())
            tried[x.tobytes()] = state, (y := solve(state))
            # A bias that the engine fails at must not stop the others. It stays NaN in the result, and is flagged.
            return self.residual(state, np.where(np.isnan(y), state.y, y * state.meter(state.values)))

        x = levenberg_marquardt(
            residual, self.state.x, lambda x: self.jacobian(State(self.state.model, x)), *_LAST_PASS
        )
        return replace(self, state=tried[x.tobytes()][0]), tried[x.tobytes()][1]

    @cached_property
    def root(self) -> Array:
        """The covariance is this times its transpose. The barrier, which is the last row, narrows no band."""
        return solve_triangular(triangle(self.jacobian(self.state)[:-1]), np.eye(len(self.state.x)))

    def with_priors_adapted(self) -> "Weighed":
        """Each width becomes what the curve does nearby, as far as the data have a say there (MacKay's rule)."""
        rows, target, usual, runs = self._priors
        squares = ((rows @ self.state.x - target) / usual) ** 2
        heard = np.clip(1 - np.sum((rows @ self.root) ** 2, axis=1) / self.widths**2, 0, 1)
        widths = self.widths.copy()
        for run in runs:
            near = [gaussian_filter1d(each[run], _PRIOR_NEIGHBOURS, mode="nearest") for each in (squares, heard)]
            voices = min(run.stop - run.start, np.sqrt(2 * np.pi) * _PRIOR_NEIGHBOURS)
            ratio = (_PRIOR_VOICES + voices * near[0]) / (_PRIOR_VOICES + voices * near[1])
            widths[run] = usual[run] * np.sqrt(ratio if voices > 1 else np.maximum(ratio, 1))
        return replace(self, widths=widths)

    def with_sigmas_observed(self, floor: float, waves: bool) -> "Weighed":
        """Wider where the readings scatter by more than was stated, and without those that stand alone.

        With ``waves``, a misfit that neighbours share widens them too. Until then it is left to bend the curves.
        """
        model, stated = self.state.model, stated_sigmas(self.state.model, floor)
        # Where the curve bends sharply, it could not have foretold a reading that it was fitted without.
        spread = np.linalg.norm(self._derivatives(self.state) @ self.root, axis=1)
        foretold = spread * self.is_bad / stated
        # A reading draws the curve toward itself, so its miss is less than its error.
        misses = (
            self.misses(self.state) / stated / np.sqrt(1 - np.minimum((spread * self._weights) ** 2, 3 / 4) * waves)
        )
        blocks = (_blocks(each, model) for each in (misses, np.isfinite(stated), foretold))
        factors, bad = zip(*map(partial(_observed, waves=waves), *blocks), strict=True)
        either = np.tile(np.logical_or(*np.hsplit(bad[0], 2)), 2)
        return replace(self, sigmas=stated * _unblocked(*factors), is_bad=_unblocked(either, bad[1]))

    @property
    def bad_readings(self) -> tuple[Array, Array]:
        """The meter's, and the currents."""
        meter, current = _blocks(self.is_bad, self.state.model)
        return np.hsplit(meter, 2)[1], current[:, 0]

    @property
    def stated_cost(self) -> float:
        """The chi-square of all readings, in which a bad one counts only by its logarithm."""
        misses = np.nan_to_num(self.misses(self.state) / stated_sigmas(self.state.model, 0.0), nan=1e9)
        return float(_BAD**2 * np.sum(np.log1p((misses / _BAD) ** 2)))

    def stated_misfit(self, rows: Array) -> float:
        """The rms miss of the meter's readings at these biases, in stated sigmas."""
        model = self.state.model
        stated = np.where(self.is_bad, np.inf, stated_sigmas(model, 0.0))
        misses, is_read = (
            _blocks(each, model)[0][rows] for each in (self.misses(self.state) / stated, np.isfinite(stated))
        )
        return float(np.sqrt(np.mean(misses[is_read] ** 2))) if is_read.any() else 0.0
