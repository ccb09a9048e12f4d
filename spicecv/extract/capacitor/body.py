"""What the physical fit says of the semiconductor: its doping against depth, its minority carriers, a film's end."""

from typing import NamedTuple

import numpy as np

from spicecv.core.results import Parameter
from spicecv.extract.doping import UNCERTAIN, DopingProfile
from spicecv.extract.traps.accounts import Belief, Quantity, by_name
from spicecv.extract.traps.density import is_reached
from spicecv.extract.traps.fit import POOR_FIT, PhysicalFit
from spicecv.inverse.choice import COVERS
from spicecv.numerics.arrays import Array, join_flags
from spicecv.physics.inversion import log_fullness

_MINORITY_NAMES = {"light": "light", "partial": "partial", "deep": "deep-depletion"}
_DOPING_ERROR = 0.025  # what the permittivity and the dopants' ionisation leave open
_DEPLETES = 2.5  # Debye lengths: in a thinner film, depletion never has an edge that could show the doping
_TURNED_OFF = 3.0  # times the least 1/C that depletion alone could give
_DEPTHS = 41  # several for each Debye length
# Set on benchmarks/devices.py, with abilities switched off, and on the real capacitors of docs/validation.md.
_DOPING_BY_MISFIT = 15.0  # a missed curve can be fitted in several ways, which part by this multiple of the misfit
_ON_THE_FLOOR, _A_FLOOR = 1.1, 0.1  # times the least capacitance; and the share of the biases that makes a floor
_BY_THE_FLOOR = 0.35  # of the doping: light, or a lagging inversion layer, moves a floor by about that
_CLOSELY, _LARGE_STRAY = 0.01, 0.05  # of each capacitance; of Cox
_GENTLE_RISE = 0.25  # e-folds of the doping; for more, an inversion layer that lags fits better, if it is one
_NO_FIT = 0.06  # of the peak
_UNDETERMINED = 0.6  # one sigma, as a share of the doping


class Doubts(NamedTuple):
    """Shares of the doping that the fit cannot see: by the meter's gain, and by a drift during the sweep."""

    gain: float = 0.0
    drift: float = 0.0


def is_contrived(belief: Belief) -> bool:
    """A large stray that only the curve's shape shows, with another part that reshapes it, can mimic any body."""
    values = belief.best.state.values
    is_large = "c_stray" in belief.parts and values["c_stray"] > _LARGE_STRAY * values["cox"]
    return is_large and not belief.best.mos.body.is_film and bool(belief.parts & {"uneven", "slow", "partial"})


def is_described(belief: Belief) -> bool:
    """A film's fit has less to show that it is one, so it must be closer, and the sweep must have turned it off."""
    fit = belief.best
    if not fit.mos.body.is_film:
        return not belief.has_failed and fit.misfit < _NO_FIT and not is_contrived(belief)
    is_off = fit.state.depth > _TURNED_OFF * (_edge(fit, 0.0) + fit.mos.body.even.material.eps / fit.state.cox)
    return not belief.has_failed and fit.misfit < POOR_FIT and bool(is_off.any())


def leaves_no_doubt(belief: Belief) -> bool:
    """Whether it follows the curve closely with no large stray, so that no other kind need be tried."""
    values = belief.best.state.values
    return (
        is_described(belief)
        and belief.best.missed < _CLOSELY
        and values.get("c_stray", 0) < _LARGE_STRAY * values["cox"]
    )


def _debye(fit: PhysicalFit, depth: Array) -> Array:
    body = fit.mos.body
    return body.debye * np.sqrt(body.even.doping / fit.state.doping_at(depth))


def _edge(fit: PhysicalFit, depth: float) -> float:
    """Where half of the carriers are gone: a little short of the depth that the capacitance stands for."""
    if fit.mos.body.is_film:
        return fit.mos.body.reach * fit.state.values["thickness"]
    return max(depth - float(_debye(fit, np.array([depth]))[0]) / 2, depth / 2)


def _log_doping(depths: Array, averaged: bool = False) -> Quantity:
    def quantity(fit: PhysicalFit) -> tuple[Array, Array]:
        doping, gradient = fit.state.doping_at(depths), np.zeros((len(depths), len(fit.trial.x)))
        gradient[:, fit.priors.columns["doping"]] = fit.mos.body.basis(depths)
        return (np.log(doping.mean()), doping @ gradient / doping.sum()) if averaged else (np.log(doping), gradient)

    return quantity


def _further_doubt(fit: PhysicalFit, stated: Doubts) -> float:
    """As a share of the doping. Where no signal sees the traps that stretch the curve, half of their stretch counts."""
    state = fit.state
    depleting = (state.bending > 0) & (state.fullness < 0.5)
    unseen = 0.0
    if depleting.any() and fit.curves.quasi_static is None:
        seen = state.traps[is_reached(fit) & depleting].max(initial=0)
        stretch = np.maximum(state.stretching - seen, 0) / (state.cox + 1 / state.elastance + state.stretching)
        unseen = float(stretch[depleting].mean())
    by_misfit = float(np.hypot(_DOPING_BY_MISFIT * fit.missed, stated.drift))
    floor = fit.curves.falling_c < _ON_THE_FLOOR * fit.curves.falling_c.min()
    if floor.mean() > _A_FLOOR and fit.mos.body.even.material.inverts and not {"deep", "c_stray"} & fit.priors.parts:
        # However the curve is stretched, an inversion layer's floor shows how deep depletion ends.
        by_misfit = min(by_misfit, float(np.hypot(_BY_THE_FLOOR, 2 * np.median(fit.c_misses[floor]))))
    return float(np.linalg.norm([_DOPING_ERROR, stated.gain, by_misfit, unseen / 2, fit.mos.out_of_range]))


def mean_doping(belief: Belief, stated: Doubts) -> Parameter:
    """Over the depleted depth, whose own edge is a Debye length wide."""
    fit = belief.best
    deepest = float(fit.state.depth.max())
    edge = _edge(fit, deepest)
    (mean,), (sigma,) = belief.of(_log_doping(np.linspace(0, edge, _DEPTHS), averaged=True))
    wider = np.log(fit.state.doping_at(np.linspace(0, edge if fit.mos.body.is_film else deepest, _DEPTHS)).mean())
    feigned = _feigned_rise(belief, np.linspace(0, edge, _DEPTHS)).mean()
    share = float(np.linalg.norm([sigma, wider - mean, feigned, _further_doubt(fit, stated)]))
    depletes = edge > _DEPLETES * _debye(fit, np.zeros(1))[0] or not fit.mos.body.is_film
    is_known = is_described(belief) and depletes and share < _UNDETERMINED
    return Parameter(float(np.exp(mean)), float(np.exp(mean) * share) if is_known else None, "m-3")


def _in_the_dark(fit: PhysicalFit) -> Array:
    """The logarithm of how full the inversion layer would be at each bias's band bending, in equilibrium."""
    state, body = fit.state, fit.mos.body
    return log_fullness(
        body.even, state.at(body.level), np.maximum(state.at(state.depletion.charge), body.thermal_charge)
    )


def _feigned_rise(belief: Belief, depths: Array) -> Array:
    """In deep depletion, the first minority carriers slow the depletion layer down, as a gentle rise of doping does."""
    fit = belief.best
    onset = fit.state.shown_depth[_in_the_dark(fit) < 0].max(initial=0, keepdims=True)
    rise = np.log(fit.state.doping_at(np.maximum(depths, onset)) / fit.state.doping_at(onset))
    return np.asarray(COVERS * np.clip(rise, 0, _GENTLE_RISE) * ("deep" in belief.parts))


def profile_of(belief: Belief, stated: Doubts) -> DopingProfile:
    """Down to where depletion ends, or an inversion layer takes over."""
    fit = belief.best
    depths = np.linspace(0, _edge(fit, float(fit.state.shown_depth.max())), _DEPTHS)[1:]
    (log_doping, sigma), debye = belief.of(_log_doping(depths)), _debye(fit, depths)
    # What changes within a Debye length is the prior's guess.
    beside = np.log([fit.state.doping_at(np.maximum(depths + side * debye, 0)) for side in (-1, 1)])
    blur = np.hypot(beside.mean(axis=0) - log_doping, np.diff(beside, axis=0)[0] / 10)
    share = np.sqrt(sigma**2 + blur**2 + _feigned_rise(belief, depths) ** 2 + _further_doubt(fit, stated) ** 2)
    flag = join_flags({"near-surface": depths < debye, "uncertain": ~(share < UNCERTAIN)}, len(depths))
    return DopingProfile(depths, np.exp(log_doping), np.exp(log_doping) * share, flag, debye)


def minority_of(belief: Belief) -> str | None:
    """None if the sweep ends before an inversion layer would form, or does not show that it is out of equilibrium."""
    fit, even = belief.best, belief.best.mos.body.even
    if fit.mos.body.is_film or not is_described(belief):
        return None
    if not even.material.inverts:
        return "deep-depletion"
    if max(fit.state.fullness.max(), np.exp(_in_the_dark(fit).max())) < 0.5 and not fit.curves.has_risen.any():
        return None
    own, *others = (
        next((name for part, name in _MINORITY_NAMES.items() if part in each.parts), "equilibrium")
        for each in (belief.accounts[0], *belief.alike)
    )
    return None if own != "equilibrium" and "equilibrium" in others else own


def full_depletion(belief: Belief, has_doping: bool) -> dict[str, Parameter]:
    """Of a film. It is taken as depleted where a tenth of the curve's height is left."""
    fit = belief.best
    c, vg = (each[:: fit.curves.polarity] for each in (fit.curves.falling_c, fit.curves.vg))
    before, volts, after = np.interp(-(c[-1] + np.ptp(c) * np.array([2, 1, 0.5]) / 10), -c, vg)
    found = {"full_depletion": Parameter(float(volts), float(np.hypot(after - volts, 2 * fit.state.kt)), "V")}
    if has_doping:
        (thickness,), (sigma,) = belief.of(by_name("thickness"))
        share = float(np.hypot(sigma / thickness, _further_doubt(fit, Doubts())))
        found["full_depth"] = Parameter(thickness * fit.mos.body.reach, thickness * fit.mos.body.reach * share, "m")
    return found
