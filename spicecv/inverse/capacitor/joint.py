"""One lmfit fit over all biases and frequencies.

lmfit moves the shared values. At every trial each bias's own values are fitted again, and the Jacobian leaves out
what they can take up (variable projection). The cost therefore grows in proportion to the biases.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spicecv.inverse.capacitor.biases import BiasFit
from spicecv.inverse.capacitor.branches import choose_branches
from spicecv.inverse.parameters import Posterior, Unknowns
from spicecv.numerics.arrays import Array
from spicecv.numerics.least_squares import correlation_factor

# These were set on benchmarks/capacitors.py, for speed: more of any of them changed no choice.
STEPS_TO_FOLLOW = 4  # of each bias's own values, after the shared ones have moved
_STEPS, _TOLERANCE = 10, 3e-4  # of one fit; the latter is a share of its chi-square
_SETTLED = 2.0  # the gain in chi-square at which another round is not worth it


@dataclass(frozen=True, eq=False)
class Joint:
    """The shared values ``x``, and each bias as fitted to them."""

    x: Array
    biases: BiasFit

    @property
    def unknowns(self) -> Unknowns:
        return self.biases.model.layout.unknowns

    @cached_property
    def _derivatives(self) -> tuple[Array, Array]:
        """By ``x``: the residual with the rows fitted anew, and the rows themselves."""
        fit = self.biases
        by_values = fit.walk.derivatives(self.unknowns.names) | {"phase": 1j * fit.walk.y}
        changes = np.empty((len(fit.rows), len(self.x), len(fit.spectra.omega)), dtype=complex)
        for column, (name, slope) in enumerate(self.unknowns.slopes(self.x).items()):
            changes[:, column] = by_values[name] * slope
        return fit.batch.projected(fit.whitened(changes))

    def jacobian(self, weight: Array) -> Array:
        return (self._derivatives[0] * np.sqrt(weight)[:, None, None]).reshape(-1, len(self.x))

    def followed(self, x: Array) -> BiasFit:
        """The biases at other shared values, with their own values moved to first order."""
        return replace(self.biases, model=self.biases.model.at(x)).moved(self._derivatives[1] @ (x - self.x))

    def at(self, x: Array) -> "Joint":
        return self if np.array_equal(x, self.x) else Joint(x, self.followed(x).descended(STEPS_TO_FOLLOW))

    def fitted(self, tolerance: float = _TOLERANCE, finish: Callable[[BiasFit], BiasFit] | None = None) -> "Joint":
        """lmfit, with each bias's weight as it is now. ``finish`` may put an engine's Y in the closed form's place."""
        weight = self.biases.weight
        tried: dict[bytes, Joint] = {}

        def squares(joint: Joint) -> float:
            return float(weight @ joint.biases.chi_square + np.sum(self.unknowns.prior_residual(joint.x) ** 2))

        def state(x: Array) -> Joint:
            if (key := x.tobytes()) not in tried:
                found = min(tried.values(), key=squares, default=self).at(x)
                tried[key] = replace(found, biases=finish(found.biases)) if finish else found
            return tried[key]

        def residual(x: Array) -> Array:
            return np.fmin(np.fmax(state(x).biases.residual * np.sqrt(weight)[:, None], -1e12), 1e12).ravel()

        return state(self.unknowns.fit(residual, self.x, lambda x: state(x).jacobian(weight), tolerance, _STEPS))

    def settled(self, rounds: int, afresh: bool) -> "Joint":
        """Take turns at choosing each bias's branches and fitting the shared values, until neither gains."""
        joint = self
        for turn in range(rounds):
            before, first = joint.cost, afresh and turn == 0
            joint = replace(joint, biases=choose_branches(joint.biases, first).with_own_scatter()).fitted()
            if not first and before - joint.cost < _SETTLED:
                break
        return replace(joint, biases=joint.biases.with_own_scatter())

    @cached_property
    def cost(self) -> float:
        return float(self.biases.cost.sum() + np.sum(self.unknowns.prior_residual(self.x) ** 2))

    @cached_property
    def repetition(self) -> float:
        """How many biases count as one, because they miss the circuit in the same way."""
        fit = self.biases
        readings = fit.residual[:, : 2 * len(fit.spectra.omega)] * np.sqrt(fit.weight)[:, None]
        return correlation_factor(np.nan_to_num(readings))

    def posterior(self) -> Posterior:
        return self.unknowns.posterior(self.x, self.jacobian(self.biases.weight), self.repetition)
