"""The physical model, fitted to all biases and frequencies of one sweep."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import uniform_filter1d

from spicecv.circuit.chain import Leads
from spicecv.core.progress import now_doing
from spicecv.extract.traps import start
from spicecv.extract.traps.curves import Curves
from spicecv.extract.traps.model import SLOW_KNOTS, Mos, State
from spicecv.inverse.parameters import Unknowns
from spicecv.numerics.arrays import Array, point_noise, rms, spread_rows
from spicecv.numerics.least_squares import (
    approach,
    correlation_factor,
    covariance,
    forward_differences,
    levenberg_marquardt,
)

FEWEST_BIASES, _MOST_BIASES = 12, 130
POOR_FIT = 0.02  # of the peak
_LOOSE = (0.04, 0.008)  # shares of C that the model may miss by in the first rounds
_MODEL_ERROR = 7e-4  # and in the last
_MINORITY_LAG = 200.0  # the omega tau of minority carriers beyond which they take no part
_THRESHOLD_ERROR = 5e-3  # of C: where depletion ends hangs on the intrinsic density, and so on the temperature
_RISEN = 1.05  # times the least capacitance: the inversion layer follows even the highest frequency
_DEEP_SUSPECTED = 0.005  # misfit at the depleted end
_STILL_FALLING = 0.97  # over the last sixth of the sweep
_PINNING, _STRAIN = 6.0, 3.0  # q Dit over Cox; the rms pull of the priors
_BLOCKS = 6
_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class PhysicalFit:
    """``weights`` are one over the sigmas of G, of omega C and of the quasi-static C; zero leaves a reading out."""

    mos: Mos
    curves: Curves
    unknowns: Unknowns
    x: Array
    weights: tuple[Array, Array, Array]

    def state_at(self, x: Array, vg: Array | None = None) -> State:
        return self.mos.at(self.unknowns.values(x), self.curves.vg if vg is None else vg)

    @cached_property
    def state(self) -> State:
        return self.state_at(self.x)

    def _reading(self, state: State) -> Array:
        """What the meter would read."""
        curves, values = self.curves, state.values
        device = 1j * curves.omega * self.mos.area * state.capacitance(curves.omega) + curves.leakage[:, None]
        leads = Leads(curves.leads.elements, {**curves.leads.values, **values})
        meter = complex(1 + values.get("gain", 0.0), values["phase"])
        return leads.around(device, curves.omega).y * meter + 1j * curves.omega * values.get("zero", 0.0)

    def _misses(self, state: State) -> tuple[Array, Array, Array]:
        """As the device would show them. Each bias's leakage takes up what it can of G."""
        miss, curves = np.nan_to_num((self._reading(state) - self.curves.y) / self.curves.reading_gain), self.curves
        squares = self.weights[0] ** 2
        leakage = np.sum(miss.real * squares, axis=1, keepdims=True) / (squares.sum(axis=1, keepdims=True) + 1e-300)
        slow = np.zeros(len(miss))
        if curves.quasi_static is not None:
            slow = np.nan_to_num(self.mos.area * state.quasi_static - curves.quasi_static)
        return miss.real - leakage, miss.imag, slow

    @property
    def fitted_reading(self) -> Array:
        """With each bias's leakage as fitted here. NaN where a reading was left out."""
        real, imaginary, _ = self._misses(self.state)
        return np.where(self.weights[1] > 0, self.curves.y + (real + 1j * imaginary) * self.curves.reading_gain, np.nan)

    def _by_bias(self, x: Array) -> Array:
        """In sigmas, with a row for each bias."""
        misses = self._misses(self.state_at(x))
        return np.column_stack([miss * weight for miss, weight in zip(misses, self.weights, strict=True)])

    @cached_property
    def _smoothness(self) -> Array:
        return start.smoothness(self.mos, self.unknowns)

    def _priors(self, x: Array) -> Array:
        negative = start.negative_parts(self.unknowns.values(x))
        return np.concatenate([self._smoothness @ x, self.unknowns.prior_residual(x), negative])

    @property
    def is_strained(self) -> bool:
        """Whether it fits only with values that make no physical sense, or traps pin the surface."""
        state = self.state
        is_pinned = np.median(state.interface_at(state.potential[state.potential > 0])) > _PINNING * state.values["cox"]
        return bool(is_pinned or rms(self._priors(self.x)) > _STRAIN)

    def _residual(self, x: Array) -> Array:
        return np.append(self._by_bias(x), self._priors(x))

    def _jacobian(self, x: Array) -> Array:
        return forward_differences(self._residual, x, _STEP)

    def approached(self, steps: int, enough: float) -> "PhysicalFit":
        return replace(self, x=approach(self._residual, self._jacobian, self.x, steps, enough))

    def finished(self) -> "PhysicalFit":
        return replace(self, x=levenberg_marquardt(self._residual, self.x, self._jacobian, 1e-3, most_steps=4))

    @property
    def high_frequency_curve(self) -> Array:
        """For each area, on the quasi-static instrument's scale if there is one."""
        values = self.state.values
        return (self.curves.c - values.get("zero", 0.0)) / (self.mos.area * (1 + values.get("gain", 0.0)))

    @cached_property
    def is_inverted(self) -> Array:
        """The biases at which minority carriers may take part, which this model leaves out."""
        state, substrate = self.state, self.mos.substrate
        lag = self.curves.omega[0] * state.minority_tau * np.exp(-state.fluctuation)
        is_near = state.potential > substrate.inversion_potential - 6 * substrate.kt
        past_midgap = state.minority_tau < state.tau
        expected = substrate.material.inverts & (is_near | ((lag < _MINORITY_LAG) & past_midgap))
        return expected | self.curves.shows_minority_carriers(substrate.polarity)

    @cached_property
    def _has_risen(self) -> Array:
        c, polarity = self.curves.c, self.mos.substrate.polarity
        return (c > _RISEN * c.min()) & (polarity * (self.curves.vg - self.curves.vg[np.argmin(c)]) > 0)

    def weighted(self, model_error: float, observed: bool) -> "PhysicalFit":
        """With weights that suit this state. Readings that the model misses by more than was stated count for less."""
        curves, c = self.curves, np.abs(self.curves.device.imag / self.curves.omega)
        sigma = np.hypot(curves.noise, model_error * curves.omega * np.fmin(c, 3 * curves.c[:, None]))
        usual = np.where(self.is_inverted[:, None], 0.0, np.nan_to_num(1 / sigma))
        # Past midgap only the highest frequency is taken, as far as its neighbour shows it to be high enough.
        lagging = np.abs(c[:, max(len(curves.omega) - 2, 0)] - curves.c)
        lagging = np.hypot(lagging, _THRESHOLD_ERROR * curves.c)
        at_top = np.nan_to_num(1 / np.hypot(sigma, lagging[:, None] * curves.omega))
        at_top *= np.arange(len(curves.omega)) == curves.top[:, None]
        of_c = np.where(self.is_inverted[:, None], at_top, usual) * ~self._has_risen[:, None]
        of_slow = np.zeros(len(c))
        if (slow := curves.quasi_static) is not None:
            of_slow = np.nan_to_num(1 / np.hypot(point_noise(slow[np.isfinite(slow)]), 2 * model_error * slow))
        fit = replace(self, weights=(usual * ~self._has_risen[:, None], of_c, of_slow))
        if not observed:
            return fit
        weights = []
        for miss, weight in zip(fit._misses(fit.state), fit.weights, strict=True):
            squares, counts = (each.reshape(len(c), -1).sum(axis=1) for each in ((miss * weight) ** 2, weight > 0))
            local = uniform_filter1d(squares, 5) / np.maximum(uniform_filter1d(counts.astype(float), 5), 1e-9)
            weights.append((weight.T / np.sqrt(np.maximum(local, 1))).T)
        room = start.with_room_for_slow_traps(fit.unknowns, fit.state.values, fit.state.interface_at(SLOW_KNOTS))
        return replace(fit, weights=(weights[0], weights[1], weights[2]), unknowns=room)

    @cached_property
    def c_misses(self) -> Array:
        """At the highest frequency, as a share of each capacitance. Zero where the inversion layer follows."""
        miss = self.curves.at_top(self._misses(self.state)[1] / self.curves.omega) / self.curves.c
        return np.where(self._has_risen, 0.0, miss)

    @property
    def misfit(self) -> float:
        """The rms miss at the highest frequency, as a share of the peak."""
        return rms(self.c_misses * self.curves.c) / float(self.curves.c.max())

    @cached_property
    def _doubts(self) -> tuple[Array, Array]:
        """The covariance, and how far the vector moves when each stretch of the sweep is left out."""
        left, whole = self._by_bias(self.x), self._jacobian(self.x)
        of_data, of_priors = whole[: left.size].reshape(*left.shape, -1), whole[left.size :]
        # Misses that run in waves, along the bias or the frequency, do not average out.
        waves = correlation_factor(left) * np.sqrt(correlation_factor(left.T))
        found = covariance(
            np.vstack([of_data.reshape(left.size, -1) / np.sqrt(max(rms(left[left != 0]) ** 2 * waves, 1)), of_priors])
        )
        shifts = []
        inner = np.arange(len(left))[len(left) // 12 : -len(left) // 12]  # nothing can stand in for the sweep's ends
        for block in [np.arange(0), *np.array_split(inner, _BLOCKS)]:
            matrix = np.vstack([*np.delete(of_data, block, axis=0), of_priors])
            rest = np.append(np.delete(left, block, axis=0), self._priors(self.x))
            shifts.append(-covariance(matrix) @ (matrix.T @ rest))
        return found, np.array(shifts[1:]) - shifts[0]

    def with_sigma(
        self, quantity: Callable[[State], Array | float], vg: Array | None = None, by_range: bool = False
    ) -> tuple[Array, Array]:
        """A quantity of the fitted capacitor, and its sigma.

        ``by_range`` is for one that the whole sweep shares: its sigma is then at least its moves with the fitted range.
        """

        def of(x: Array) -> Array:
            return np.atleast_1d(quantity(self.state_at(x, vg)))

        gradient, (found, shifts) = forward_differences(of, self.x, _STEP), self._doubts
        moves = np.sum((gradient @ shifts.T) ** 2, axis=1) if by_range else 0.0
        return of(self.x), np.sqrt(np.maximum(np.sum((gradient @ found) * gradient, axis=1), moves))


def _settled(mos: Mos, curves: Curves, phase_error: float, known_doping: float | None) -> PhysicalFit:
    deepest = np.ptp(curves.vg) if not mos.substrate.material.inverts else 0.8
    mos = replace(mos, knots=start.knots_for(deepest))
    unknowns = start.first_unknowns(mos, curves, phase_error, known_doping)
    mos = replace(mos, substrate=replace(mos.substrate, doping=unknowns.declared["doping"].start))
    nothing = np.zeros(curves.y.shape)
    fit = PhysicalFit(mos, curves, unknowns, unknowns.vector(start.first_values(mos, curves, unknowns)), (nothing,) * 3)
    for model_error in _LOOSE:
        fit = fit.weighted(model_error, observed=False).approached(12, 1.0)
        doping = fit.state.ideal.substrate.doping
        fit = replace(fit, mos=replace(mos, substrate=replace(mos.substrate, doping=doping)))
    for _ in range(3):
        fit = fit.weighted(_MODEL_ERROR, observed=True).approached(6, 0.5)
    return fit


def _miss_when_depleted(fit: PhysicalFit) -> float:
    return rms(fit.c_misses[:: fit.mos.substrate.polarity][-len(fit.c_misses) // 4 :])


def fit_physical(mos: Mos, curves: Curves, phase_error: float, doping: float | None = None) -> PhysicalFit:
    """On a semiconductor that can invert, deep depletion is tried too if the curve's end calls for it."""
    now_doing("fitting the traps and the electrostatics")
    curves = curves.select(spread_rows(len(curves.vg), _MOST_BIASES))
    fit, material = _settled(mos, curves, phase_error, doping), mos.substrate.material
    last = curves.c[:: mos.substrate.polarity][-len(curves.c) // 6 :]
    if material.inverts and last[-1] < _STILL_FALLING * last[0] and _miss_when_depleted(fit) > _DEEP_SUSPECTED:
        drained = replace(mos.substrate, material=replace(material, inverts=False))
        deep = _settled(replace(mos, substrate=drained), curves, phase_error, doping)
        if 2 * _miss_when_depleted(deep) < _miss_when_depleted(fit):
            fit = deep
    return fit.finished()
