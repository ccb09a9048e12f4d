"""C and G of the uniform ladder at every bias at once.

Biases are independent while the parasitics are fixed, so the Jacobian is a row of 2 x 2 blocks. Solving those
side by side gives lmfit its start, and gives every linear propagation of error.
"""

from dataclasses import replace

import numpy as np

from spicecv.circuit.ladder import UniformLadder
from spicecv.engines.numeric import uniform_admittance
from spicecv.inverse.fit import LARGE_ERROR
from spicecv.inverse.spectra import Spectra
from spicecv.numerics.arrays import Array
from spicecv.numerics.least_squares import DIFFERENCE

_MOST_STEPS = 40  # the descent ends by itself long before, but for a bias that has no solution


class Linearisation:
    """The fit's residual and its derivatives by C and G, at the values that ``ladder`` holds."""

    def __init__(self, spectra: Spectra, ladder: UniformLadder, continuous: bool = False) -> None:
        self.spectra, self.ladder = spectra, ladder
        self.y = uniform_admittance(ladder, spectra.omega, continuous)
        # Y is analytic in y = G + jwC, so one difference gives both derivatives.
        step = DIFFERENCE * np.hypot(ladder.conductance, spectra.omega[0] * ladder.capacitance) + 1e-30
        moved = uniform_admittance(replace(ladder, conductance=ladder.conductance + step), spectra.omega, continuous)
        slope = (moved - self.y) / step[:, None]
        self.by_c, self.by_g = spectra.whiten(1j * spectra.omega * slope), spectra.whiten(slope)
        self.residual = spectra.whiten(self.y - spectra.y)
        self.chi_square = np.nan_to_num(np.sum(self.residual**2, axis=1), nan=np.inf)
        pairs = (self.by_c, self.by_c), (self.by_g, self.by_g), (self.by_c, self.by_g)
        cc, gg, cg = (np.sum(a * b, axis=1, keepdims=True) for a, b in pairs)
        determinant = cc * gg - cg**2 + 1e-14 * cc * gg
        # Rows of the pseudo-inverse: from a whitened change in Y to the change in C and in G.
        self.gain_c = (gg * self.by_c - cg * self.by_g) / determinant
        self.gain_g = (cc * self.by_g - cg * self.by_c) / determinant

    def step(self) -> tuple[Array, Array]:
        return -np.sum(self.gain_c * self.residual, axis=1), -np.sum(self.gain_g * self.residual, axis=1)

    def shift_in_c(self, changed_y: Array) -> Array:
        """How the fitted C would move if the model gave ``changed_y``."""
        return -np.sum(self.gain_c * self.spectra.whiten(changed_y - self.y), axis=1)

    def unexplained(self, whitened: Array) -> Array:
        """The part of a change in Y that no change of C and G can take up."""
        c, g = (np.sum(gain * whitened, axis=1, keepdims=True) for gain in (self.gain_c, self.gain_g))
        return whitened - c * self.by_c - g * self.by_g

    @property
    def noise(self) -> Array:
        return np.linalg.norm(self.gain_c * self.spectra.whitened_noise, axis=1)

    @property
    def excess(self) -> Array:
        """Variance beyond the meter's, in its units, where the misfit is more than chance would give."""
        freedom = 2 * self.spectra.present.sum(axis=1) - 2
        by_meter = (
            Linearisation(replace(self.spectra, relative_weights=False), self.ladder)
            if self.spectra.relative_weights
            else self
        )
        observed = np.sum(by_meter.unexplained(by_meter.residual) ** 2, axis=1)
        # A misfit that is not noise does not average out over frequencies, so it is not divided among them.
        return np.where(freedom > 0, np.maximum(observed - freedom - 3 * np.sqrt(2 * freedom), 0) / 2, 0)


def line_admittance(spectra: Spectra, ladder: UniformLadder) -> Array:
    """The measurement with everything outside the sheet taken off."""
    inner = spectra.y - 1j * spectra.omega * ladder.parasitics.c_stray
    return inner / (1 - inner * (ladder.parasitics.leads.impedance(spectra.omega) + ladder.contact[:, None]))


def first_guess(spectra: Spectra, ladder: UniformLadder, column: Array | None = None) -> UniformLadder:
    """Invert each frequency roughly, by a form that is right for a short and for a long line, and average."""
    line = line_admittance(spectra, ladder)
    sheet = (ladder.rch + ladder.parasitics.gate_rail)[:, None] * 3 * ladder.parasitics.sheet_share
    a = line * sheet
    y = line / (1 - a) if ladder.segments == 1 else line * np.sqrt(1 + a * (2 / 3 + a))
    weight = np.nan_to_num(np.abs(spectra.y / y**2) ** 2)
    if column is not None:
        weight = weight * (np.arange(len(spectra.omega)) == column[:, None])
    y = np.nan_to_num(y)
    conductance = np.sum(weight * y.real, axis=1) / weight.sum(axis=1)
    capacitance = np.sum(weight * spectra.omega * y.imag, axis=1) / np.sum(weight * spectra.omega**2, axis=1)
    return replace(ladder, capacitance=np.nan_to_num(capacitance), conductance=np.nan_to_num(conductance))


def descend(spectra: Spectra, ladder: UniformLadder, continuous: bool = False) -> Linearisation:
    """Gauss-Newton from the values in ``ladder``, with a step length for each bias."""
    state = Linearisation(spectra, ladder, continuous)
    length = np.ones(len(spectra.vg))
    for _ in range(_MOST_STEPS):
        c_step, g_step = (np.nan_to_num(step) * length for step in state.step())
        gain = np.sum((state.by_c * c_step[:, None] + state.by_g * g_step[:, None]) ** 2, axis=1)
        if not np.any(gain > 1e-13 + 1e-10 * state.chi_square):
            break
        old = state.ladder
        trial = replace(old, capacitance=old.capacitance + c_step, conductance=old.conductance + g_step)
        moved = Linearisation(spectra, trial, continuous)
        better = moved.chi_square <= state.chi_square
        length = np.where(better, np.minimum(1, 2 * length), length / 10)
        state = moved if better.all() else Linearisation(spectra, mix(trial, old, better), continuous)
    return state


def continuous_line(spectra: Spectra, ladder: UniformLadder) -> Linearisation:
    """The fit with infinitely many segments."""
    return descend(spectra, first_guess(spectra, ladder), continuous=True)


def mix(first: UniformLadder, second: UniformLadder, take_first: Array) -> UniformLadder:
    return replace(
        first,
        capacitance=np.where(take_first, first.capacitance, second.capacitance),
        conductance=np.where(take_first, first.conductance, second.conductance),
    )


def solve(spectra: Spectra, ladder: UniformLadder) -> tuple[Linearisation, Array]:
    """The best of several starts, and the biases where another physical solution fits as well."""
    best = descend(spectra, first_guess(spectra, ladder))
    rival = np.zeros(len(spectra.vg), dtype=bool)
    lumped = replace(ladder, segments=1, rch=ladder.rch / 3)
    starts = [replace(first_guess(spectra, lumped), segments=ladder.segments, rch=ladder.rch)]
    if len(spectra.omega) > 1:
        starts += [first_guess(spectra, ladder, each) for each in (spectra.lowest, spectra.reference)]
    for start in starts:
        other = descend(spectra, start)
        margin = 4 * (1 + best.excess)
        physical = (other.ladder.capacitance > 0) & (other.ladder.conductance >= 0)
        apart = np.abs(other.ladder.capacitance - best.ladder.capacitance) > LARGE_ERROR * np.abs(
            best.ladder.capacitance
        )
        apart &= np.abs(other.ladder.capacitance - best.ladder.capacitance) > 4 * best.noise * np.sqrt(margin)
        rival |= physical & apart & (np.abs(other.chi_square - best.chi_square) < margin)
        if np.any(better := physical & (other.chi_square < best.chi_square - margin)):
            best = descend(spectra, mix(other.ladder, best.ladder, better))
    return best, rival
