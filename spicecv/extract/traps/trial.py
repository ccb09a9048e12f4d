"""The physical model at one set of values, against the readings: how far it misses each, in that reading's sigmas."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import uniform_filter1d

from spicecv.circuit.elements.interface_traps import FLUCTUATION
from spicecv.extract.traps.model import State
from spicecv.extract.traps.priors import Priors
from spicecv.extract.traps.reading import Reading
from spicecv.numerics.arrays import Array, point_noise

# Set by trial on benchmarks/devices.py and benchmarks/traps.py.
MODEL_ERROR = 5e-4  # the share of C that the model may miss a reading by
_TRAPS_ERROR, _BY_SLOPE = 0.005, 0.2  # of the traps' answer, which takes Dit as even; and for each e-fold of it in a kT
_MINORITY_LAG = 200.0  # the omega tau of minority carriers beyond which they take no part
FIRST_LAYER = 1e-3  # Qi / 2 Qd, from which an inversion layer shows at low frequency
_LAYER_ERROR = 0.3  # of what the closed form leaves to the inversion layer, which is degenerate and confined
_LEAST_BENDING = 5.0  # kT
_BLOCK = 3  # the biases that share one weight


@dataclass(frozen=True, eq=False)
class Sigmas:
    """One over the sigmas of the readings, with a row for each bias: G, then omega C, then the quasi-static C.

    Zero leaves a reading out. ``is_inverted`` marks the biases at which minority carriers may take part.
    """

    weights: Array
    is_inverted: Array
    lagging: Array
    per_reading: Array  # from a change of the reading to one of the device

    @classmethod
    def of(cls, reading: Reading, model_error: float) -> "Sigmas":
        """Minority carriers are not in the model's signal. Where they count, only the highest frequency's C is kept."""
        curves, state = reading.curves, reading.state
        blur = FLUCTUATION.within(state.values)
        is_quick = curves.omega[0] * state.minority_tau * np.exp(-blur) < _MINORITY_LAG
        is_inverted = (state.inverted > FIRST_LAYER) | (is_quick & (state.minority_tau < state.tau))
        is_inverted |= curves.shows_minority_carriers
        at_top = np.arange(len(curves.omega)) == curves.top[:, None]
        loss = np.abs(uniform_filter1d(curves.at_top(curves.device.real - curves.leakage[:, None]), _BLOCK))
        lagging = (is_inverted * loss)[:, None] * at_top / curves.omega
        size = np.fmin(np.abs(curves.device.imag), 3 * curves.omega * curves.c[:, None])
        of_traps = (_TRAPS_ERROR + _BY_SLOPE * np.abs(state.traps_slope))[:, None] * reading.of_the_traps
        sigma = np.linalg.norm([curves.noise, model_error * size, of_traps], axis=0)
        usual = ~is_inverted[:, None] & ~curves.has_risen[:, None]
        of_g = usual * curves.has_loss / np.hypot(sigma, curves.leakage[:, None] * (len(curves.omega) == 1))
        # The layer is taken as thin beside the depletion layer, which errs by the square of kT over the bending.
        of_layer = 2 * np.sqrt(state.fullness) / np.maximum(state.bending / state.kt, _LEAST_BENDING) ** 2
        of_layer = np.hypot(of_layer[:, None] * size, _LAYER_ERROR * curves.omega * lagging)
        of_c = (usual | (at_top & ~curves.has_risen[:, None])) / np.hypot(sigma, of_layer)
        of_slow = np.zeros(len(size))
        if (slow := curves.quasi_static) is not None:
            layers = _LAYER_ERROR * state.fullness * (1 - slow / state.values["cox"])
            of_slow = 1 / np.hypot(point_noise(slow[np.isfinite(slow)]), np.hypot(2 * model_error, layers) * slow)
        weights, lagging, per_reading = map(
            np.nan_to_num, (np.column_stack([of_g, of_c, of_slow]), lagging, 1 / curves.reading_gain)
        )
        return cls(weights, is_inverted, lagging, per_reading)

    def by_group(self, values: Array) -> Array:
        """Each reading's sum over its group: those of its kind, in a few neighbouring biases."""
        count, frequencies = len(values), values.shape[1] // 2
        kinds = np.arange(values.shape[1]) // frequencies
        sums = np.add.reduceat(np.add.reduceat(values, np.arange(0, count, _BLOCK)), frequencies * np.arange(3), axis=1)
        return np.asarray(sums[np.arange(count) // _BLOCK][:, kinds])

    @cached_property
    def counts(self) -> Array:
        return np.maximum(self.by_group((self.weights > 0).astype(float)), 1)


@dataclass(frozen=True, eq=False)
class Trial:
    """Of ``priors`` it takes only the order of the vector, so accounts that differ in their widths can share it."""

    priors: Priors
    sigmas: Sigmas
    x: Array

    @cached_property
    def reading(self) -> Reading:
        priors = self.priors
        state = State(priors.mos, priors.unknowns.values(self.x), priors.curves.vg)
        return Reading(state, priors.curves, priors.leads, self.sigmas.lagging)

    def _whitened(self, y: Array, slow: Array) -> Array:
        """Changes of the readings, with any cases on a last axis, as the device would show them and in sigmas."""
        weights, count = self.sigmas.weights[..., None], len(self.priors.curves.omega)
        y = y * self.sigmas.per_reading[..., None]
        found = np.concatenate([y.real, y.imag, slow[:, None]], axis=1) * weights
        if count > 1:  # each bias's leakage takes up what it can of G
            along = weights[:, :count] / (np.linalg.norm(weights[:, :count], axis=1, keepdims=True) + 1e-300)
            found[:, :count] -= along * np.sum(along * found[:, :count], axis=1, keepdims=True)
        return found

    @cached_property
    def misses(self) -> Array:
        slow = np.zeros(len(self.priors.curves.vg))
        if self.priors.curves.quasi_static is not None:
            slow = self.reading.quasi_static - np.nan_to_num(self.priors.curves.quasi_static)
        return self._whitened((self.reading.y - np.nan_to_num(self.priors.curves.y))[..., None], slow[:, None])[..., 0]

    @cached_property
    def derivatives(self) -> Array:
        """Of the misses, with a row for each reading."""
        found = self._whitened(*self.reading.derivatives(self.priors.unknowns, self.x, self.priors.columns))
        return np.where(np.isfinite(found), found, 0).reshape(-1, len(self.x))
