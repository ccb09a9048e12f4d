"""lmfit's Levenberg-Marquardt for plain arrays, and the covariance that goes with a fit."""

import copy
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from spicecv.core.errors import SimulationError
from spicecv.numerics.arrays import Array

Function = Callable[[Array], Array]
DIFFERENCE = 1e-6  # the step of a derivative by differences: near the root of a double's precision
TOLERANCE, MOST_STEPS = 1e-6, 60  # of a fit that says nothing else: far past any gain that a sigma would show
_LEAST_DAMPING, _MOST_RETREATS, _MOST_CORRECTIONS = 1e-3, 9, 3
_REJECTED = 1e30  # stands in for a residual that could not be computed, so that the step is taken back


def _remembering(function: Function) -> Function:
    """lmfit and MINPACK ask for the same point several times, and one evaluation may be an ngspice run."""
    known: dict[bytes, Array] = {}

    def remembered(x: Array) -> Array:
        if (key := x.tobytes()) not in known:
            if len(known) > 2:
                del known[next(iter(known))]
            known[key] = function(x)
        return known[key]

    return remembered


def levenberg_marquardt(
    residual: Function,
    start: Array,
    jacobian: Function | None = None,
    tolerance: float = TOLERANCE,
    most_steps: int = MOST_STEPS,
    difference: float = DIFFERENCE,
) -> Array:
    """Minimise the sum of squares. Values must be scaled to order one: in farads, lmfit stops at the start.

    Residuals should be in standard deviations. The fit ends once a step would gain about ``tolerance`` of one.
    Without a ``jacobian``, forward differences of ``difference`` are used.
    """
    import lmfit  # slow to import, so only fits pay for it

    start = np.asarray(start, dtype=float)
    # The constant residual gives the tests for convergence a scale when the data can be matched exactly.
    evaluate = _remembering(lambda x: np.append(np.nan_to_num(residual(x), nan=_REJECTED).clip(-1e30, 1e30), 1.0))

    def derivatives(x: Array) -> Array:
        matrix = jacobian(x) if jacobian else forward_differences(lambda at: evaluate(at)[:-1], x, difference)
        return np.vstack([np.nan_to_num(matrix), np.zeros(len(x))])

    def values(parameters: Any) -> Array:
        return start + (np.array([parameter.value for parameter in parameters.values()]) - 1)

    differentiate = _remembering(derivatives)
    minimizer, parameter_set = _lean_lmfit(lmfit)
    parameters = parameter_set()
    parameters.add_many(*(copy.copy(_unit_parameter(lmfit, k)) for k in range(len(start))))
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about a singular covariance, which callers judge for themselves
        if np.any(np.abs(first := evaluate(start)) >= _REJECTED):
            raise SimulationError("the fit cannot start, because the model gives no value; check the device's values")
        if len(first) <= len(start):
            raise SimulationError("the fit has fewer readings than unknowns; measure more points")
        best = [float(first @ first), start]

        def objective(parameters: Any) -> Array:
            result = evaluate(x := values(parameters))
            if result @ result < best[0]:
                best[:] = float(result @ result), x
            return result

        minimizer(objective, parameters, nan_policy="propagate", max_nfev=most_steps).leastsq(
            Dfun=lambda parameters: differentiate(values(parameters)), ftol=tolerance, gtol=tolerance, xtol=1e-11
        )
    return np.asarray(best[1])


@cache
def _unit_parameter(lmfit: Any, position: int) -> Any:
    """To be copied, since making one costs many times as much."""
    return lmfit.Parameter(f"x{position}", 1.0)


@cache
def _lean_lmfit(lmfit: Any) -> tuple[Any, Any]:
    """lmfit's Minimizer and Parameters, without the work that we have no use for."""

    class Parameters(lmfit.Parameters):
        def __deepcopy__(self, memo: dict) -> "Parameters":
            return self  # each fit has its own, so lmfit may change them

    class Minimizer(lmfit.Minimizer):
        def _calculate_uncertainties_correlations(self) -> None:
            """Left out: its cost is quadratic in the parameters, and our covariances include more than noise."""

    return Minimizer, Parameters


def forward_differences(function: Function, x: Array, step: float = DIFFERENCE) -> Array:
    base = function(x)
    return np.column_stack([(function(x + step * unit) - base) / step for unit in np.eye(len(x))])


def covariance(jacobian: Array) -> Array:
    """(J'J)^-1, huge along any direction that the data leave free."""
    norms = np.linalg.norm(jacobian, axis=0)
    norms[norms == 0] = 1e-30
    _, singular, directions = np.linalg.svd(jacobian / norms, full_matrices=False)
    scaled = directions / np.maximum(singular, 1e-13)[:, None] / norms
    return scaled.T @ scaled


def correlation_factor(residual: Array) -> float:
    """By how much residuals that run in waves, not at random, make a variance larger than it seems."""
    flat = residual.reshape(len(residual), -1)
    total = float(np.sum(flat**2))
    lag = float(np.sum(flat[1:] * flat[:-1])) / total if total else 0.0
    return float(np.clip((1 + lag) / max(1 - lag, 1e-9), 1, len(residual))) if lag > 2 / np.sqrt(flat.size) else 1.0


def approach(residual: Function, jacobian: Function, start: Array, most_steps: int, enough: float) -> Array:
    """Bring a large fit near its minimum, for lmfit to finish. It ends once a step gains less than ``enough``.

    Precise data make narrow, curved valleys. Each Levenberg-Marquardt step is therefore followed by corrections with
    the same factorisation, which lead back to the valley's floor.
    """
    x, here, damping = start, residual(start), _LEAST_DAMPING
    for _ in range(most_steps):
        matrix = jacobian(x)
        normal = matrix.T @ matrix
        for _ in range(_MOST_RETREATS):
            factor = _cholesky(normal, damping)
            step = -cho_solve(factor, matrix.T @ here)
            promised = here + matrix @ step
            if here @ here - promised @ promised < enough:
                return x
            trial, there = x + step, residual(x + step)
            for _ in range(_MOST_CORRECTIONS):
                if not np.isfinite(there).all() or there @ there < (here @ here + promised @ promised) / 2:
                    break
                corrected = trial - cho_solve(factor, matrix.T @ (there - promised))
                further = residual(corrected)
                if not further @ further < there @ there:
                    break
                trial, there = corrected, further
            if there @ there < here @ here:
                break
            damping = max(8 * damping, 1.0)
        else:
            return x
        gain, x, here, damping = here @ here - there @ there, trial, there, max(damping / 8, _LEAST_DAMPING)
        if gain < enough and damping < 1:
            break
    return x


def _cholesky(normal: Array, damping: float) -> tuple[Array, bool]:
    """The damping is the same for all values, which are of order one. A trace of Marquardt's covers rounding."""
    return cho_factor(normal + np.diag(damping + 1e-13 * np.diag(normal)), check_finite=False)


def triangle(matrix: Array) -> Array:
    """R of the QR factorisation."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))
