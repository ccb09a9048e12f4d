"""Parasitics that all biases share, fitted with each bias's own C and G projected out."""

from dataclasses import dataclass, replace

import numpy as np

from spicecv.circuit.elements.element import WIDE
from spicecv.circuit.setup import Setup
from spicecv.core.settings import FITTABLE
from spicecv.core.units import engineering
from spicecv.inverse.line.per_bias import Linearisation, descend, first_guess
from spicecv.inverse.parameters import MOSTLY_PRIOR, Posterior, Unknown, Unknowns
from spicecv.inverse.problem import Tolerances
from spicecv.inverse.spectra import Spectra
from spicecv.numerics.arrays import Array
from spicecv.numerics.least_squares import DIFFERENCE, TOLERANCE, correlation_factor

_SIGNIFICANT = 16.0  # chi-square that a fit must gain on the given values: four sigma
_SHOWS_AT = 0.3  # the omega R C at which a resistance can be told from leakage: it then costs a tenth of C
# Set by trial on the sheets of tests/inverse/uniform and the real capacitors of benchmarks/accuracy.py.
_TYPICAL = 0.75  # the quantile of the readings that stands for the device's size
_STRETCH_EDGES = (0, 0.08, 0.29, 0.5, 0.71, 0.92, 1)
_BIASES_A_STRETCH = 8
_START_OHMS, _START_FARADS = (0.03, 0.2, 0.6, 2, 8), (0.0, 0.4, 0.8)  # in natural sizes
_ROUGHLY = 1e-3  # a stretch only has to rank itself and give a start
_WORSE_STRETCH, _AGREEING_BIAS = 1.5, 1.3  # misfits up to these multiples of the best count as no worse
_LEAST_SOUGHT = 0.01  # in natural sizes: what to ask the next measurement to show of a value that is about zero


def declare(spectra: Spectra, setup: Setup, names: tuple[str, ...]) -> Unknowns:
    """Each parasitic, scaled by the size at which it would rival the device at the highest frequency."""
    size = float(np.quantile(spectra.at_reference(spectra.size), _TYPICAL))
    omega = spectra.omega[-1]
    farads = float(np.quantile(np.abs(spectra.at_reference(spectra.y.imag / spectra.omega)), _TYPICAL)) or size / omega
    scales = {"ohm": 1 / size, "F": farads, "H": 1 / (size * omega)}
    return Unknowns(
        Unknown(name, unit, setup.value(name), WIDE, scales[unit], undetermined_beyond=MOSTLY_PRIOR * WIDE)
        for name, unit in ((name, FITTABLE[name]) for name in names)
    )


class _Problem:
    """The fit on some of the biases, in scaled values."""

    def __init__(self, spectra: Spectra, setup: Setup, unknowns: Unknowns, segments: int | None):
        self.spectra, self.setup, self.unknowns, self.segments = spectra, setup, unknowns, segments
        self._states: dict[bytes, Linearisation] = {}

    def select(self, rows: Array) -> "_Problem":
        return _Problem(self.spectra.select(rows), self.setup.select(rows), self.unknowns, self.segments)

    def misfit(self, x: Array) -> Array:
        return self.spectra.misfit(self.state(x).y)

    def _setup(self, x: Array) -> Setup:
        return self.setup.with_values(self.unknowns.values(x))

    def state(self, x: Array) -> Linearisation:
        """Kept, since the residual, the Jacobian and the cost ask for the same points."""
        if (key := x.tobytes()) not in self._states:
            start = first_guess(self.spectra, self._setup(x).ladder(self.segments or 2))
            self._states[key] = descend(self.spectra, start, self.segments is None)
        return self._states[key]

    def cost(self, x: Array) -> float:
        squares = np.sum(self.state(x).residual ** 2) + np.sum(self.unknowns.prior_residual(x) ** 2)
        return float(np.nan_to_num(squares, nan=np.inf))

    def data_jacobian(self, x: Array) -> Array:
        state = self.state(x)
        columns = []
        for step in DIFFERENCE * np.eye(len(x)):
            moved = self._setup(x + step).ladder(state.ladder.segments, state.ladder)
            change = Linearisation(self.spectra, moved, self.segments is None).y - state.y
            columns.append(state.unexplained(self.spectra.whiten(change)).ravel() / DIFFERENCE)
        return np.nan_to_num(np.column_stack(columns))

    def solve(self, start: Array, tolerance: float = TOLERANCE) -> Array:
        return self.unknowns.fit(lambda x: self.state(x).residual.ravel(), start, self.data_jacobian, tolerance)

    def starts(self) -> list[Array]:
        """The best two of a coarse grid, so that the user need not guess."""
        kinds = np.array([each.unit for each in self.unknowns])
        grid = [
            np.where(kinds == "ohm", ohms / max(np.sum(kinds == "ohm"), 1), np.where(kinds == "F", farads, 0.0))
            for ohms in _START_OHMS
            for farads in (_START_FARADS if "c_stray" in self.unknowns.names else (0.0,))
        ]
        return sorted([self.unknowns.start, *grid], key=self.cost)[:2]

    def pulls(self, found: Posterior, meter_errors: tuple[complex, ...]) -> list[Array]:
        """How the values would move if every reading were off by each of these shares."""
        state, jacobian = self.state(found.x), self.data_jacobian(found.x)
        changes = (np.nan_to_num(self.spectra.whiten(share * state.y)).ravel() for share in meter_errors)
        plain = self.unknowns.posterior(found.x, jacobian).covariance
        return [plain @ jacobian.T @ change for change in changes]

    def posterior(self, x: Array) -> Posterior:
        state = self.state(x)
        freedom = max(int(np.sum(2 * self.spectra.present.sum(axis=1) - 2)) - len(x), 1)
        scatter = max(float(state.chi_square.sum()) / freedom, 1.0)
        inflation = scatter * correlation_factor(state.residual)
        return self.unknowns.posterior(x, self.data_jacobian(x), inflation)


@dataclass(frozen=True, eq=False)
class _Stretch:
    """The fit on one stretch of bias alone."""

    rows: Array
    x: Array
    misfit: float
    looseness: float  # the logarithm of the geometric mean of the sigmas
    at_an_end: bool


def _stretches(whole: _Problem) -> list[_Stretch]:
    """Those that the circuit describes about as well as any, and that pin the values about as well as any."""
    count, found = len(whole.spectra.vg), []
    edges = np.unique(np.round(count * np.array(_STRETCH_EDGES)).astype(int))
    for low, high in zip(edges, edges[1:], strict=False):
        rows = np.arange(low, high, -((low - high) // _BIASES_A_STRETCH))
        part = whole.select(rows)
        x = min((part.solve(start, _ROUGHLY) for start in part.starts()), key=part.cost)
        misfit = max(float(np.nan_to_num(np.median(part.misfit(x)), nan=1e9)), 2 * whole.spectra.meter_error)
        looseness = np.linalg.slogdet(part.posterior(x).covariance)[1] / (2 * len(x))
        found.append(_Stretch(rows, x, misfit, looseness, low == 0 or high == count))
    found = [each for each in found if each.misfit <= _WORSE_STRETCH * min(other.misfit for other in found)]
    return [each for each in found if each.looseness <= min(other.looseness for other in found) + 1]


def fit_parasitics(
    spectra: Spectra, setup: Setup, names: tuple[str, ...], segments: int | None, tolerances: Tolerances
) -> Posterior:
    """Fit on the stretch of bias that suits the circuit best, then add every bias that agrees with it.

    Traps and minority carriers make C depend on frequency in depletion. The circuit cannot follow that, so those
    biases fit badly and stay out. An end of the sweep is preferred, being the farthest from depletion.
    A value that comes out negative is held at zero. ``segments`` None is a continuous line.
    """
    unknowns = declare(spectra, setup, names)
    whole = _Problem(spectra, setup, unknowns, segments).select(np.argsort(spectra.vg, kind="stable"))
    if spectra.present.sum(axis=1).max() < 2:
        return unknowns.posterior(unknowns.start, np.empty((0, len(names))))
    stretches = _stretches(whole)
    best = min(stretches, key=lambda each: (not each.at_an_end, each.misfit, each.looseness))
    x, agrees = best.x, np.isin(np.arange(len(spectra.vg)), best.rows)
    # Values from a few biases are rough and turn good biases away at first, so the set is grown twice.
    for _ in range(2):
        agrees |= whole.misfit(x) <= _AGREEING_BIAS * best.misfit
        final = whole.select(agrees)
        x = final.solve(x)
    found = final.posterior(x)
    found = found.widened(*final.pulls(found, (tolerances.gain, 1j * tolerances.phase)))
    # Close to a pole of the circuit the Jacobian can promise a precision that the data do not have.
    if final.cost(unknowns.start) - final.cost(x) < _SIGNIFICANT:
        found = found.widened(x - unknowns.start)
    if best.misfit > 2 * spectra.meter_error:  # the circuit is not exact, so other stretches have a say in the doubt
        found = found.widened(*((each.x - x) / np.sqrt(len(stretches)) for each in stretches))
    if np.all(x >= 0):
        return found
    zeros = {name: 0.0 for name, value in found.values.items() if value < 0}
    kept = tuple(name for name in names if name not in zeros)
    refitted = fit_parasitics(spectra, setup.with_values(zeros), kept, segments, tolerances).values if kept else {}
    return replace(found.widened(*np.diag(np.minimum(x, 0))), x=unknowns.vector(zeros | refitted))


def explain(shared: Posterior, names: tuple[str, ...], spectra: Spectra) -> list[str]:
    """For each value that the data leave open, the measurement that would settle it."""
    flags = {name: name.replace("_", "-") for name in names}
    if names and spectra.present.sum(axis=1).max() < 2:
        return [
            f"{', '.join(flags.values())} cannot be determined: one frequency gives two numbers a bias, which C and G "
            "use up. Measure at two or more frequencies a decade apart, or give the values"
        ]
    warnings = []
    parameters = {name: each for name, each in shared.parameters().items() if name in names}
    alike = [name for name in names if name in ("rs", "rg", "rsd") and parameters[name].sigma is None]
    if len(alike) > 1:
        warnings.append(
            f"{' and '.join(alike)} cannot be told apart at any frequency, because they are in series; "
            "fit one, and take the others from a short standard or `spicecv leff`"
        )
    for name, parameter in parameters.items():
        if (name in alike and len(alike) > 1) or (
            parameter.sigma is not None and parameter.sigma < parameter.value / 2
        ):
            continue
        if name == "c_stray":
            remedy = "measure with the probes lifted and give that file as --open"
        else:
            scale = shared.unknowns.declared[name].scale
            reach = max(parameter.value, min(parameter.sigma or np.inf, _LEAST_SOUGHT * scale)) / scale
            needed = spectra.frequencies[-1] * max(
                3.0, _SHOWS_AT / reach if name != "l_series" else np.sqrt(_SHOWS_AT / reach)
            )
            remedy = f"measure up to about {engineering(needed, 'Hz', 1)}, where it shows, or give a --short"
        warnings.append(f"{flags[name]} = {parameter} is not determined by these data; {remedy}")
    return warnings
