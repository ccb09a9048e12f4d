"""One account of the physical model, fitted to all biases and frequencies of one sweep."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spicecv.core.results import Parameter
from spicecv.extract.traps.curves import Curves
from spicecv.extract.traps.model import Mos, State
from spicecv.extract.traps.priors import Priors
from spicecv.extract.traps.reading import Reading
from spicecv.extract.traps.trial import Sigmas, Trial
from spicecv.inverse.choice import FEWEST_VOICES
from spicecv.inverse.parameters import Posterior
from spicecv.numerics.arrays import Array, rms
from spicecv.numerics.least_squares import Function, approach, correlation_factor, levenberg_marquardt

POOR_FIT = 0.02  # of the peak: what the manual's flag stands for
# Set by trial on benchmarks/devices.py and benchmarks/traps.py.
_TAILS = 4.0  # degrees of freedom of the Student's t that lets badly fitted readings lose their say
_STEPS, _ENOUGH, _LAST_PASS = 12, 0.7, (1e-3, 3)  # of one round; its least gain; lmfit's tolerance and steps


@dataclass(frozen=True, eq=False)
class PhysicalFit:
    """``trust`` is what each reading's chi-square counts for: less where the model misses it, and does so in waves."""

    priors: Priors
    trial: Trial
    trust: Array | float = 1.0

    @property
    def mos(self) -> Mos:
        return self.priors.mos

    @property
    def curves(self) -> Curves:
        return self.priors.curves

    @property
    def sigmas(self) -> Sigmas:
        return self.trial.sigmas

    @property
    def reading(self) -> Reading:
        return self.trial.reading

    @property
    def state(self) -> State:
        return self.reading.state

    @cached_property
    def _pulls(self) -> tuple[Array, Array]:
        return self.priors.pulls(self.trial.x)

    @property
    def pulls(self) -> Array:
        """Of the priors, in sigmas."""
        return self._pulls[0]

    @property
    def residual(self) -> Array:
        return np.append(self.trial.misses * np.sqrt(self.trust), self.pulls)

    @cached_property
    def jacobian(self) -> Array:
        return np.vstack([self.trial.derivatives * np.sqrt(np.ravel(self.trust))[:, None], self._pulls[1]])

    @cached_property
    def _normal(self) -> Array:
        return np.asarray(self.jacobian.T @ self.jacobian)

    def at(self, x: Array) -> "PhysicalFit":
        return replace(self, trial=Trial(self.priors, self.sigmas, x.copy()))

    def _moved_by(self, solver: Callable[[Function, Function, Array], Array]) -> "PhysicalFit":
        made = {self.trial.x.tobytes(): self}

        def at(x: Array) -> PhysicalFit:
            return made.get(x.tobytes()) or made.setdefault(x.tobytes(), self.at(x))

        return at(solver(lambda x: at(x).residual, lambda x: at(x).jacobian, self.trial.x))

    def approached(self) -> "PhysicalFit":
        return self._moved_by(lambda residual, jacobian, x: approach(residual, jacobian, x, _STEPS, _ENOUGH))

    def finished(self) -> "PhysicalFit":
        return self._moved_by(lambda residual, jacobian, x: levenberg_marquardt(residual, x, jacobian, *_LAST_PASS))

    @cached_property
    def foreseen(self) -> tuple[float, Array]:
        """The chi-square and the price that approaching would reach if the model were linear, and its vector."""
        step = -self.posterior.covariance @ (self.jacobian.T @ self.residual)
        left = self.residual + self.jacobian @ step
        return float(left @ left + self.price - self.pulls @ self.pulls), self.trial.x + step

    @cached_property
    def _squares(self) -> Array:
        return self.sigmas.by_group(np.nan_to_num(self.trial.misses, nan=1e9) ** 2)

    @cached_property
    def _heed(self) -> Array:
        return np.minimum((_TAILS + self.sigmas.counts) / (_TAILS + self._squares), 1)

    @cached_property
    def cost(self) -> float:
        """The chi-square of each group up to what noise gives it, and beyond that only its logarithm (Student's t)."""
        counts = self.sigmas.counts
        each = np.minimum(self._squares, counts) - (_TAILS + counts) * np.log(self._heed)
        return float(np.sum(each / counts * (self.sigmas.weights > 0)))

    @cached_property
    def repetition(self) -> float:
        """Misses beyond the noise that run in waves, along the bias or the frequency, do not average out."""
        left = np.nan_to_num(self.trial.misses * np.sqrt(self._heed))
        waves = min(correlation_factor(left), len(left) / FEWEST_VOICES) * np.sqrt(correlation_factor(left.T))
        return max(float(waves * rms(left[self.sigmas.weights > 0]) ** 2), 1.0)

    def reweighted(self) -> "PhysicalFit":
        return replace(self, trust=self._heed / self.repetition)

    @cached_property
    def posterior(self) -> Posterior:
        size = np.sqrt(np.outer(*[np.diag(self._normal)] * 2))
        return Posterior(self.priors.unknowns, self.trial.x, np.linalg.pinv(self._normal / size, hermitian=True) / size)

    @cached_property
    def price(self) -> float:
        """Occam's factor by Laplace's method: the priors' pull, and how far the data had to narrow them."""
        before, after = (np.linalg.slogdet(each)[1] for each in (self.priors.rows.T @ self.priors.rows, self._normal))
        return float(self.pulls @ self.pulls + after - before)

    @property
    def fitted_reading(self) -> Array:
        """With each bias's leakage as fitted here."""
        weights = self.sigmas.weights[:, : len(self.curves.omega)]
        miss = ((self.reading.y - self.curves.y) / self.curves.reading_gain).real
        leakage = np.nansum(miss * weights**2, axis=1) / (np.sum(weights**2, axis=1) + 1e-300)
        return self.reading.y - (len(self.curves.omega) > 1) * leakage[:, None] * np.nan_to_num(
            self.curves.reading_gain
        )

    @cached_property
    def own_curves(self) -> Curves:
        """The readings behind the leads as fitted here, and on the quasi-static instrument's scale if there is one."""
        values = self.state.values
        own = (value for each in self.priors.leads.elements for value in each.values)
        leads = {value.name: Parameter(values[value.name], None, value.unit) for value in own}
        y = (self.curves.y - self.reading.s * values.get("zero", 0.0)) / self.reading.meter
        return replace(self.curves, y=y, lead_parameters=leads)

    @cached_property
    def c_misses(self) -> Array:
        """At the highest frequency, as a share of each capacitance. Zero where the inversion layer follows."""
        miss = (self.reading.y - self.curves.y) / self.curves.reading_gain
        return np.where(self.curves.has_risen, 0.0, self.curves.at_top(miss.imag / self.curves.omega) / self.curves.c)

    @property
    def misfit(self) -> float:
        """The rms miss at the highest frequency, as a share of the peak."""
        return rms(self.c_misses * self.curves.c) / float(self.curves.smooth_c.max())

    @property
    def missed(self) -> float:
        """By what share of itself the model misses the capacitance up to inversion, beyond the noise."""
        curves, before = self.curves, self.state.fullness < 0.5
        noise = curves.at_top(curves.noise / curves.omega) / curves.c
        return float(np.sqrt(max(rms(np.clip(self.c_misses, -1, 1)[before]) ** 2 - rms(noise[before]) ** 2, 0)))

    @property
    def strain(self) -> float:
        """The rms pull of the priors in sigmas, over as many values as the data determine."""
        rows = self._pulls[1]
        determined = len(self.trial.x) - np.sum((rows @ self.posterior.covariance) * rows)
        return float(np.sqrt(self.pulls @ self.pulls / max(determined, 1)))
