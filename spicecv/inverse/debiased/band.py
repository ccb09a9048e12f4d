"""The capacitance of a joint fit, its uncertainty by cause, and what a further frequency would do for it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from spicecv.inverse.debiased.joint import MODEL_ERROR, Joint, meter_sigmas
from spicecv.inverse.debiased.priors import GROUPS
from spicecv.inverse.debiased.readings import Trial
from spicecv.inverse.parameters import Posterior, by_cause
from spicecv.numerics.arrays import Array
from spicecv.numerics.least_squares import DIFFERENCE, triangle


def device_capacitance(trial: Trial) -> Array:
    """Complex, shape (biases, frequencies), with any traps left in."""
    spectra, ladder = trial.readings.spectra, trial.ladder
    vg = spectra.vg[:, None]
    return ladder.capacitance(vg) + ladder.trap_capacitance(vg, spectra.omega) + 0j * spectra.omega


@dataclass(frozen=True, eq=False)
class Band:
    joint: Joint

    @cached_property
    def c(self) -> Array:
        return self.joint.trial.readings.spectra.at_reference(device_capacitance(self.joint.trial).real)

    @cached_property
    def _jacobian(self) -> Array:
        return self.joint.jacobian(self.joint.trial)

    @cached_property
    def _triangle(self) -> Array:
        return triangle(self._jacobian)

    @cached_property
    def _root(self) -> Array:
        """The covariance is this times its transpose."""
        return solve_triangular(self._triangle, np.eye(len(self._triangle)))

    @cached_property
    def _gradient(self) -> Array:
        trial, model = self.joint.trial, self.joint.trial.model
        spectra, gradient = trial.readings.spectra, np.zeros((len(self.c), len(trial.x)))
        by_curve = trial.ladder.log_capacitance.basis(spectra.vg, trial.ladder.capacitance(spectra.vg))
        gradient[:, model.slices["log_capacitance"]] = by_curve.toarray()
        for column, name in enumerate(model.unknowns.names, model.slices["scalars"].start):
            if trial.ladder.traps and name in ("trap_capacitance", "trap_tau", "sibling_threshold"):
                moved = Trial(model, trial.readings, trial.x + DIFFERENCE * (np.arange(len(trial.x)) == column), trial)
                gradient[:, column] = (spectra.at_reference(device_capacitance(moved).real) - self.c) / DIFFERENCE
        return gradient

    @cached_property
    def sigma(self) -> Array:
        return np.linalg.norm(self._gradient @ self._root, axis=1)

    def conductance_error(self) -> Array:
        """One sigma of the channel's conductance at each bias, as a share of it."""
        trial, model = self.joint.trial, self.joint.trial.model
        vg, log_g = trial.readings.spectra.vg, trial.ladder.channel.log_conductance
        gradient = np.zeros((len(vg), len(trial.x)))
        if "log_conductance" in model.curves:
            gradient[:, model.slices["log_conductance"]] = log_g.basis(vg).toarray()
        for column in range(model.slices["scalars"].start, len(trial.x)):
            values = model.values(trial.x + DIFFERENCE * (np.arange(len(trial.x)) == column))
            gradient[:, column] = (
                model.device(trial.curves, values).channel.log_conductance(vg) - log_g(vg)
            ) / DIFFERENCE
        return np.linalg.norm(gradient @ self._root, axis=1)

    def posterior(self) -> Posterior:
        trial = self.joint.trial
        own = trial.model.slices["scalars"]
        return Posterior(trial.model.unknowns, trial.x[own], self._root[own] @ self._root[own].T)

    def by_cause(self, fitted: tuple[str, ...]) -> tuple[Array, dict[str, Array]]:
        model = self.joint.trial.model
        columns = dict(zip(model.unknowns.names, np.arange(len(self._root))[model.slices["scalars"]], strict=True))
        return by_cause(self._gradient, self._root, columns, {"fitted parasitics": fitted, **GROUPS})

    def shift_with(self, segments: int) -> Array:
        """How the fitted capacitance would move if the ladder had this many segments."""
        joint, trial = self.joint, self.joint.trial
        change = np.nan_to_num(joint.residual(trial.with_segments(segments)) - joint.residual(trial))
        return -self._gradient @ (self._root @ (self._root.T @ (self._jacobian.T @ change)))

    def with_further(self, frequencies: Array) -> dict[float, Array]:
        """Sigma, had the same biases also been read at one of these frequencies."""
        trial, found = self.joint.trial, {}
        y, derivatives = trial.at_other_frequencies(frequencies)
        sigmas = meter_sigmas(replace(trial.readings.spectra, frequencies=frequencies, y=y), MODEL_ERROR)
        spread = self._gradient @ self._root
        for column, frequency in enumerate(frequencies):
            own = derivatives[:, column]
            rows = np.vstack([own.real / sigmas["gm"][:, [column]], own.imag / sigmas["cm"][:, [column]]])
            _, strengths, directions = np.linalg.svd(np.nan_to_num(rows) @ self._root, full_matrices=False)
            gained = (spread @ directions.T) ** 2 @ (strengths**2 / (1 + strengths**2))
            found[float(frequency)] = np.sqrt(np.maximum(self.sigma**2 - gained, 0))
        return found
