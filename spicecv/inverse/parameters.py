"""How a fitted parameter is declared, and how a fit becomes values with sigmas. Every method uses these."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from spicecv.circuit.elements.element import Sizes, Value
from spicecv.core.results import Parameter
from spicecv.numerics.arrays import Array
from spicecv.numerics.least_squares import (
    DIFFERENCE,
    MOST_STEPS,
    TOLERANCE,
    Function,
    covariance,
    forward_differences,
    levenberg_marquardt,
)

_LARGEST_LOGARITHM = 200.0  # keeps a wild trial step finite
MOSTLY_PRIOR = 0.3  # of a wide prior: a fitted sigma beyond this says that the data hardly narrowed it


@dataclass(frozen=True)
class Unknown:
    """A value in SI that is not known exactly.

    The solver moves it in steps of ``scale``, or in e-folds if it is ``logarithmic``. ``prior`` is one sigma about
    ``start`` in those steps: infinite leaves it free, and zero holds it fixed. Once its fitted sigma passes
    ``undetermined_beyond``, in the same steps, it is reported as not determined.
    """

    name: str
    unit: str
    start: float
    prior: float = np.inf
    scale: float = 1.0
    logarithmic: bool = False
    undetermined_beyond: float = np.inf

    @classmethod
    def of(cls, value: Value, sizes: Sizes) -> "Unknown":
        """An element's value. One that is known to no better than a factor of e is not determined."""
        size = sizes.of(value.unit)
        limit = 1.0 if value.logarithmic else MOSTLY_PRIOR * value.width
        return cls(value.name, value.unit, value.usual * size, value.width, size, value.logarithmic, limit)

    @property
    def fixed(self) -> bool:
        return self.prior == 0

    def to_solver(self, value: float) -> float:
        return float(np.log(value)) if self.logarithmic else value / self.scale

    def from_solver(self, x: float) -> float:
        return float(np.exp(min(x, _LARGEST_LOGARITHM)) if self.logarithmic else x * self.scale)


class Unknowns:
    """The parameters of one fit. The solver's vector ``x`` holds those that are not fixed, in this order."""

    def __init__(self, declared: Iterable[Unknown]) -> None:
        self.declared = {each.name: each for each in declared}
        self.free = [each for each in self.declared.values() if not each.fixed]
        self.names = tuple(each.name for each in self.free)
        self.start = np.array([each.to_solver(each.start) for each in self.free])
        self.prior_rows = np.diag([1 / each.prior for each in self.free]).reshape(len(self.free), len(self.free))

    def __iter__(self) -> Iterator[Unknown]:
        return iter(self.declared.values())

    def __len__(self) -> int:
        return len(self.free)

    def values(self, x: Array) -> dict[str, float]:
        """All of them in SI, the fixed ones too."""
        fitted = {each.name: each.from_solver(own) for each, own in zip(self.free, x, strict=True)}
        return {name: each.start for name, each in self.declared.items()} | fitted

    def slopes(self, x: Array) -> dict[str, float]:
        """Each free value's derivative by its place in ``x``."""
        pairs = zip(self.free, x, strict=True)
        return {each.name: each.from_solver(own) if each.logarithmic else each.scale for each, own in pairs}

    def vector(self, values: Mapping[str, float]) -> Array:
        """``x`` for these values. One that is left out is at its start."""
        return np.array([each.to_solver(values.get(each.name, each.start)) for each in self.free])

    def prior_residual(self, x: Array) -> Array:
        return self.prior_rows @ (x - self.start)

    def fit(
        self,
        residual: Function,
        start: Array | None = None,
        jacobian: Function | None = None,
        tolerance: float = TOLERANCE,
        most_steps: int = MOST_STEPS,
        difference: float = DIFFERENCE,
    ) -> Array:
        """lmfit's Levenberg-Marquardt on the data's ``residual``, in sigmas, and the priors together."""

        def derivatives(x: Array) -> Array:
            of_data = jacobian(x) if jacobian else forward_differences(residual, x, difference)
            return np.vstack([of_data, self.prior_rows])

        return levenberg_marquardt(
            lambda x: np.append(residual(x), self.prior_residual(x)),
            self.start if start is None else start,
            derivatives,
            tolerance,
            most_steps,
        )

    def posterior(self, x: Array, jacobian: Array, inflation: float = 1.0) -> "Posterior":
        """``jacobian`` is the data's, in sigmas. Their variance counts as ``inflation`` times what was stated."""
        return Posterior(self, x, covariance(np.vstack([jacobian / np.sqrt(inflation), self.prior_rows])))


@dataclass(frozen=True, eq=False)
class Posterior:
    """What is known after a fit. ``x`` and ``covariance`` are in the solver's steps."""

    unknowns: Unknowns
    x: Array
    covariance: Array

    @property
    def values(self) -> dict[str, float]:
        return self.unknowns.values(self.x)

    @property
    def widths(self) -> dict[str, float]:
        """Each free parameter's sigma, in the solver's steps."""
        return dict(zip(self.unknowns.names, np.sqrt(np.diag(self.covariance)).tolist(), strict=True))

    def widened(self, *shifts: Array) -> "Posterior":
        """With further doubts that the fit could not see, each given as the shift of ``x`` at one sigma."""
        return replace(self, covariance=self.covariance + sum(np.outer(shift, shift) for shift in shifts))

    def sigma_of(self, gradient: Array) -> Array:
        """One sigma of derived quantities, from their derivatives by ``x`` along the last axis."""
        return np.sqrt(np.abs(np.sum((gradient @ self.covariance) * gradient, axis=-1)))

    def parameters(self) -> dict[str, Parameter]:
        found, values, widths = {}, self.values, self.widths
        for each in self.unknowns:
            value, width = values[each.name], widths.get(each.name, 0.0)
            sigma = float(width * abs(value if each.logarithmic else each.scale))
            found[each.name] = Parameter(
                value, sigma if width <= each.undetermined_beyond else None, each.unit, each.fixed
            )
        return found


def by_cause(
    gradient: Array, root: Array, columns: Mapping[str, int], groups: Mapping[str, Iterable[str]]
) -> tuple[Array, dict[str, Array]]:
    """The sigma that is left with every group's parameters known, and what each group adds, in quadrature.

    The covariance is ``root`` times its transpose, and ``columns`` gives each parameter's place in it.
    """
    left, columns, parts = gradient @ root, dict(columns), {}
    for group, names in groups.items():
        if own := [columns.pop(name) for name in names if name in columns]:
            directions = np.linalg.qr(root[own].T)[0]
            explained = left @ directions
            parts[group] = np.linalg.norm(explained, axis=1)
            left, root = left - explained @ directions.T, root - root @ directions @ directions.T
    return np.linalg.norm(left, axis=1), parts
