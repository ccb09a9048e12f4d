"""Each bias's own values, fitted side by side while the shared ones stand still."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import chdtri

from spicecv.circuit.chain import Walk
from spicecv.inverse.capacitor.model import PLATEAU_QUANTILE, Model
from spicecv.inverse.spectra import Spectra
from spicecv.numerics.arrays import Array
from spicecv.numerics.batch import Batch

# In chi-square. With its two values a branch costs 14, which noise alone gains at one bias in a thousand.
_VALUE_PRICE, _BRANCH_PRICE = 3.0, 8.0
BRANCH_COST = _BRANCH_PRICE + 2 * _VALUE_PRICE
NOTABLE_LAG = 0.02  # of the capacitance: as much as a flag elsewhere stands for
# These were set on benchmarks/capacitors.py and the real capacitors of docs/validation.md.
_TAILS = 4.0  # degrees of freedom of the Student's t that lets a badly fitted bias lose its say
_HEARD = 0.1  # the weight under which a bias is an outlier
_BARRIER = 3e-3  # in natural sizes: one sigma below zero, for a value that cannot be negative
_LARGEST_STEP = 1.5  # e-folds
_SETTLED = 0.02  # the gain in chi-square at which a bias is left alone
_BEST_SHARE = 0.1  # of the biases, which show how closely any circuit can follow the file
_PLATEAU = 0.85  # of the largest capacitance
ANCHORING_SHARE = 0.2  # of the plateau


@dataclass(frozen=True, eq=False)
class BiasFit:
    """``rows`` and ``branches`` are as the layout has them. ``scatter`` is the usual misfit, in meter errors."""

    spectra: Spectra
    model: Model
    rows: Array
    branches: Array
    scatter: float = 1.0
    correction: Array | None = None  # what an engine's Y differs by from the closed form's

    def select(self, chosen: Array) -> "BiasFit":
        correction = None if self.correction is None else self.correction[chosen]
        spectra, rows, branches = self.spectra.select(chosen), self.rows[chosen], self.branches[chosen]
        return BiasFit(spectra, self.model, rows, branches, self.scatter, correction)

    @cached_property
    def own(self) -> Array:
        return self.model.layout.own_values(self.rows, self.branches)

    @cached_property
    def walk(self) -> Walk:
        return self.model.walk(self.own)

    @property
    def y(self) -> Array:
        return self.walk.y * self.model.meter + (0 if self.correction is None else self.correction)

    @property
    def c(self) -> Array:
        """The device's complex capacitance, without its leakage."""
        return self.walk.steps[len(self.model.layout.device) - 2].y / (1j * self.spectra.omega)

    @property
    def gain(self) -> Array:
        """What a small change of the device's admittance does to the reading."""
        return np.broadcast_to(self.walk.gains[len(self.model.layout.device)], self.spectra.y.shape)

    def whitened(self, change: Array) -> Array:
        """A change of Y, of shape (biases, ..., frequencies), as one of the readings' residual."""
        weights = self.spectra.paired_weights / self.scatter
        return np.ascontiguousarray(change).view(float) * (weights if change.ndim == 2 else weights[:, None])

    @cached_property
    def _stiffness(self) -> Array:
        """One over the sigma of each value's prior, or of its barrier if it is past that."""
        layout = self.model.layout
        return 1 / layout.width + (layout.is_positive & (self.rows < 0)) / (_BARRIER * layout.size)

    @cached_property
    def residual(self) -> Array:
        """In units of the scatter, with a row for each bias: its readings, and then its values' priors."""
        layout = self.model.layout
        priors = (self.rows - layout.centre) * self._stiffness * layout.in_use(self.branches)
        return np.concatenate([self.whitened(self.y - self.spectra.filled), priors], axis=1)

    @cached_property
    def by_rows(self) -> Array:
        """dY by each of a row's values: shape (biases, values, frequencies)."""
        layout = self.model.layout
        found = np.empty((len(self.rows), len(layout.names), len(layout.omega)), dtype=complex)
        for column, change in enumerate(self.walk.derivatives(layout.names, only_per_bias=True).values()):
            found[:, column] = change
        return found * np.where(layout.logarithmic, self.own, 1.0)[:, :, None]

    @cached_property
    def batch(self) -> Batch:
        return Batch.of(self.whitened(self.by_rows), self._stiffness, self.residual)

    @cached_property
    def chi_square(self) -> Array:
        return np.fmin(np.einsum("br,br->b", self.residual, self.residual), 1e30)

    @cached_property
    def lagging_share(self) -> Array:
        """How much of each bias's capacitance at the lowest frequency is its branches'."""
        return np.abs(1 - replace(self, branches=np.zeros_like(self.branches)).c[:, 0] / self.c[:, 0])

    @property
    def plateau(self) -> Array:
        """The biases with about the largest capacitance at the highest frequency."""
        c = self.spectra.capacitance_behind(self.model.leads)
        return c >= _PLATEAU * np.nanquantile(c, PLATEAU_QUANTILE)

    @property
    def is_anchored(self) -> bool:
        """Whether some of the plateau hardly lags. Only that shows that nothing else is in series."""
        anchors = (plateau := self.plateau) & (self.lagging_share < NOTABLE_LAG) & (self.weight > _HEARD)
        return bool(anchors.sum() >= ANCHORING_SHARE * max(plateau.sum(), 1))

    @cached_property
    def freedom(self) -> Array:
        """Readings less fitted values."""
        return 2 * self.spectra.present.sum(axis=1) - 2 - 2 * self.branches.sum(axis=1)

    @property
    def weight(self) -> Array:
        """What a bias's chi-square counts for: about one, and less where it is fitted worse than the others."""
        return (_TAILS + self.freedom) / (_TAILS + self.chi_square)

    @cached_property
    def cost(self) -> Array:
        """Minus twice the logarithm of each bias's evidence."""
        misfit = (_TAILS + self.freedom) * np.log1p(self.chi_square / _TAILS) + self.freedom * 2 * np.log(self.scatter)
        typical = (_TAILS + self.freedom) * np.log1p(self.freedom / _TAILS) - self.freedom
        values = self.model.layout.in_use(self.branches).sum(axis=1)
        price = _BRANCH_PRICE * self.branches.sum(axis=1) + _VALUE_PRICE * values
        return np.where(self.freedom >= 0, misfit - typical + price, np.inf)

    def _shortened(self, step: Array) -> Array:
        longest = np.abs(step * self.model.layout.logarithmic).max(axis=1, keepdims=True)
        step = step / np.maximum(longest / _LARGEST_STEP, 1)
        return np.where(np.isfinite(step), step, 0.0)

    def moved(self, step: Array) -> "BiasFit":
        return replace(self, rows=self.rows + self._shortened(step))

    def descended(self, steps: int) -> "BiasFit":
        """Levenberg-Marquardt with a damping for each bias. Once half have settled, they drop out."""
        rows, moving, fit = self.rows.copy(), np.arange(len(self.rows)), self
        batch, chi_square, damping = self.batch, self.chi_square, Batch.first_damping(len(rows))
        for _ in range(steps):
            step, promise = batch.step(damping)
            unsettled = promise * (_TAILS + fit.freedom) > _SETTLED * (_TAILS + chi_square)
            trial = replace(fit, rows=rows[moving] + self._shortened(step))
            if not unsettled.any():
                rows[moving] = trial.rows
                break
            better = trial.chi_square <= chi_square
            rows[moving[better]] = trial.rows[better]
            batch, chi_square = batch.where(better, trial.batch), np.minimum(chi_square, trial.chi_square)
            damping = Batch.next_damping(damping, better)
            if 2 * unsettled.sum() < len(moving):
                moving, fit, batch = moving[unsettled], fit.select(unsettled), batch.select(unsettled)
                chi_square, damping = chi_square[unsettled], damping[unsettled]
        return replace(self, rows=rows)

    def with_own_scatter(self) -> "BiasFit":
        """Real files miss any circuit by more than the meter's error. The best of the biases say by how much."""
        readings = np.sum(self.residual[:, : 2 * len(self.spectra.omega)] ** 2, axis=1)
        telling = self.freedom > 0
        expected = chdtri(self.freedom[telling], 1 - _BEST_SHARE)
        variance = np.quantile(readings[telling] / expected, _BEST_SHARE) if telling.any() else 0.0
        scatter = float(max(self.scatter * np.sqrt(np.nan_to_num(variance)), 1.0))
        return self if scatter == self.scatter else replace(self, scatter=scatter)
