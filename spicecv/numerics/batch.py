"""Many small least-squares problems, linearised and solved side by side."""

from dataclasses import dataclass

import numpy as np

from spicecv.numerics.arrays import Array

_FIRST_DAMPING, _LEAST_RETREAT = 1e-6, 1e-4  # as shares of the diagonal
_RIDGE = 1e-12  # keeps a value that nothing depends on from making the matrix singular


@dataclass(frozen=True, eq=False)
class Batch:
    """The first axis counts the problems. Each value has one prior, whose residual follows those of the readings."""

    jacobian: Array  # of the readings: (problems, values, readings)
    stiffness: Array  # of the priors: (problems, values)
    normal: Array
    gradient: Array

    @classmethod
    def of(cls, jacobian: Array, stiffness: Array, residual: Array) -> "Batch":
        readings, diagonal = jacobian.shape[2], np.arange(stiffness.shape[1])
        normal = jacobian @ jacobian.swapaxes(1, 2)
        normal[:, diagonal, diagonal] += stiffness**2
        gradient = (jacobian @ residual[:, :readings, None])[:, :, 0] + stiffness * residual[:, readings:]
        return cls(jacobian, stiffness, normal, gradient)

    def select(self, chosen: Array) -> "Batch":
        return Batch(self.jacobian[chosen], self.stiffness[chosen], self.normal[chosen], self.gradient[chosen])

    def where(self, taken: Array, other: "Batch") -> "Batch":
        """With the other's problems where they are ``taken``."""
        if taken.all():
            return other
        pairs = zip(vars(other).values(), vars(self).values(), strict=True)
        return Batch(*(np.where(taken.reshape(-1, *[1] * (new.ndim - 1)), new, old) for new, old in pairs))

    def _divide(self, sides: Array, damping: Array | float = 0.0) -> Array:
        diagonal = np.arange(self.normal.shape[1])
        per_size = 1 / np.sqrt(self.normal[:, diagonal, diagonal] + 1e-300)[:, :, None]
        normal = self.normal * per_size * per_size.swapaxes(1, 2)
        normal[:, diagonal, diagonal] = 1 + _RIDGE + np.reshape(damping, (-1, 1))
        return np.linalg.solve(normal, sides * per_size) * per_size

    def step(self, damping: Array) -> tuple[Array, Array]:
        """Marquardt's step, and about how much chi-square it promises."""
        step = -self._divide(self.gradient[:, :, None], damping)[:, :, 0]
        return step, -np.sum(step * self.gradient, axis=1)

    @staticmethod
    def first_damping(count: int) -> Array:
        return np.full(count, _FIRST_DAMPING)

    @staticmethod
    def next_damping(damping: Array, gained: Array) -> Array:
        return np.where(gained, damping / 10, np.maximum(damping * 30, _LEAST_RETREAT))

    def projected(self, changes: Array) -> tuple[Array, Array]:
        """For changes of the readings' residual, shape (problems, cases, readings), once the values have followed:

        the change of the whole residual and that of the values, both with the cases along the last axis.
        """
        changes = changes.swapaxes(1, 2)
        moves = -self._divide(self.jacobian @ changes)
        left = np.concatenate([changes + self.jacobian.swapaxes(1, 2) @ moves, self.stiffness[:, :, None] * moves], 1)
        return np.where(np.isfinite(left), left, 0.0), np.where(np.isfinite(moves), moves, 0.0)

    def variance_of(self, gradient: Array) -> Array:
        """Of one quantity in each problem, from its derivatives by the values."""
        return np.sum(gradient * self._divide(gradient[:, :, None])[:, :, 0], axis=1)
