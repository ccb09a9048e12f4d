"""Rival accounts of a MOS capacitor's curves, chosen among by inverse/choice.py, and what they agree on.

The parts are an uneven doping, slow traps, patches of different flat band, a stray, and an inversion layer that is
lit, lags behind the sweep or does not form.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spicecv.core.limits import BODY_DOPINGS
from spicecv.core.progress import now_doing
from spicecv.extract.traps.curves import Curves
from spicecv.extract.traps.fit import PhysicalFit
from spicecv.extract.traps.model import Mos, State
from spicecv.extract.traps.priors import MINORITY, Priors
from spicecv.extract.traps.reading import Reading
from spicecv.extract.traps.start import first_values
from spicecv.extract.traps.trial import MODEL_ERROR, Sigmas, Trial
from spicecv.inverse.choice import ALIKE, COVERS, Account, Parts, behind, explore, odds, ranked
from spicecv.numerics.arrays import Array

ABILITIES = frozenset({"uneven", "slow", "peaks", "patches", "creep", "c_stray", *MINORITY})
Quantity = Callable[[PhysicalFit], tuple[Array | float, Array]]  # values, and their derivatives by the fit's vector
_CROSS_SECTIONS = (1e-26, 1e-16)  # m2: beyond what any interface trap has shown, either way
_DIMMEST = 1e-4  # A/m2 of photocurrent: ten times what a good silicon capacitor generates in the dark
_PINNING = 6.0  # q Dit over Cox, at which the surface follows a seventh of the bias
_STRAIN = 3.0  # the rms pull of the priors, in sigmas
# Set by trial on benchmarks/devices.py.
_PART = 3.0  # in chi-square: without a sign of it, a device is taken not to have a part
_PLIANT = {"uneven": 7.0, "c_stray": 12.0}  # in its place, for parts that also take up what the model misses elsewhere
_LOOSE = (0.04, 0.006)  # shares of C that the model may miss by in the first rounds
_OFF_CENTRE = 2.0  # the factor between the surface's doping and the even body's at which the fit starts anew
_HOPELESS = 100.0  # a score, foreseen to first order, that no fit has made up
_NO_ODDS = 25.0  # a score at which the odds are down to a five-hundredth
_CHANGES = ({"uneven"}, {"peaks"}, {"slow"}, {"uneven", "slow"}, {"creep"}, {"c_stray"})


@dataclass(frozen=True, eq=False)
class Belief:
    """The accounts that were tried, the best first."""

    accounts: list[Account[PhysicalFit]]

    @property
    def best(self) -> PhysicalFit:
        return self.accounts[0].fit

    @property
    def parts(self) -> Parts:
        return self.accounts[0].parts

    @property
    def has_failed(self) -> bool:
        """Whether even the best account fits only with values that make no physical sense."""
        return bool(self.accounts[0].impossible)

    @cached_property
    def _rivals(self) -> list[tuple[Account[PhysicalFit], float]]:
        chosen = self.accounts[0]
        sound = [
            each
            for each in self.accounts[1:]
            if each.impossible <= chosen.impossible and behind(each, chosen) < _NO_ODDS
        ]
        return list(zip(sound, odds(chosen, sound).tolist(), strict=True))

    @property
    def alike(self) -> list[Account[PhysicalFit]]:
        """The rivals that fit about as well as the best. What keeps an uneven doping from winning does not count."""
        extra = {each: (_PLIANT["uneven"] - _PART) * ("uneven" in each.parts - self.parts) for each, _ in self._rivals}
        return [each for each in extra if behind(each, self.accounts[0]) - extra[each] < ALIKE]

    def of(self, quantity: Quantity) -> tuple[Array, Array]:
        """The best account's values, and sigmas that hold each rival's by its odds, and reach those that fit alike."""

        def own(fit: PhysicalFit) -> tuple[Array, Array]:
            values, gradient = quantity(fit)
            return np.atleast_1d(values), fit.posterior.sigma_of(np.atleast_2d(gradient))

        (values, sigma), alike = own(self.best), self.alike
        variance, reach = sigma**2 * (1 - sum(weight for _, weight in self._rivals)), np.zeros(len(values))
        for rival, weight in self._rivals:
            theirs, their_sigma = own(rival.fit)
            variance = variance + weight * ((theirs - values) ** 2 + their_sigma**2)
            reach = np.maximum(reach, COVERS * np.abs(theirs - values) * (rival in alike))
        return values, np.maximum(np.sqrt(variance), reach)


def by_name(name: str) -> Quantity:
    """One of the fitted values; zero in an account that does without it."""

    def quantity(fit: PhysicalFit) -> tuple[float, Array]:
        slopes = fit.priors.unknowns.slopes(fit.trial.x)
        return fit.state.values.get(name, 0.0), np.array([slope * (own == name) for own, slope in slopes.items()])

    return quantity


def _may_be_lit(curves: Curves, mos: Mos) -> bool:
    """A photocurrent feeds the inversion layer through its conductance, so it shows as a loss at low frequency."""
    end = slice(-len(curves.vg) // 4, None)
    loss, noise = (each[:: curves.polarity, 0][end] for each in (curves.device.real, curves.noise))
    most = np.nanmedian(loss) + np.nanmedian(noise)
    return bool(curves.shows_minority_carriers.any() or not most * mos.body.even.kt < _DIMMEST * mos.area)


def _is_lit(fit: PhysicalFit) -> bool:
    dark = fit.priors.in_the_dark
    return fit.state.values["split"] < dark.start - 3 * dark.prior and bool(fit.state.fullness.max() > 0.5)


def _impossible(fit: PhysicalFit) -> Parts:
    state, values = fit.state, fit.state.values
    doping = state.doping_at(np.array([0.0, state.depth.max()]).clip(0, fit.mos.body.reach))
    depleted = state.traps[(state.bending > 0) & (state.fullness < 0.5)]
    has_failed = {
        "light": "light" in fit.priors.parts and not _is_lit(fit),
        "c_stray": "c_stray" in fit.priors.parts and values["c_stray"] < 0,
        "doping": not BODY_DOPINGS[0] / 2 < doping.min() <= doping.max() < 2 * BODY_DOPINGS[1],
        "cross-section": not _CROSS_SECTIONS[0] < values["cross_section"] < _CROSS_SECTIONS[1],
        "pinned": depleted.size and np.mean(depleted > _PINNING * state.cox) > 1 / 3,
        "strained": not fit.strain < _STRAIN,
    }
    return Parts(name for name, holds in has_failed.items() if holds)


def _price(parts: Parts) -> float:
    return sum(_PLIANT.get(name, _PART) for name in parts)


def _under(priors: Priors, like: PhysicalFit) -> PhysicalFit:
    """The same values under other priors. Those that no small step could reach start at their own."""
    values = dict(like.state.values)
    if "deep" in priors.parts ^ like.priors.parts:
        del values["split"]
        values |= dict.fromkeys(priors.mos.curves["departure"], 0.0)
    elif priors.unknowns.names == like.priors.unknowns.names:
        return replace(like, priors=priors)
    if "patches" in priors.parts - like.priors.parts:
        del values["fluctuation"]
    return replace(like, priors=priors).at(priors.unknowns.vector(values))


def _with_room(fit: PhysicalFit) -> PhysicalFit:
    """For what the signal has shown to answer. One frequency shows too little."""
    state, depleted = fit.state, (fit.state.bending > 0) & ~fit.sigmas.is_inverted
    if len(fit.curves.omega) == 1:
        return fit
    interface = float(np.median(state.traps[depleted])) / state.cox if depleted.any() else 0.0
    border = state.values["border_traps"] / state.values["cox"]
    return replace(fit, priors=fit.priors.with_room(interface, border, state.values["loss_tangent"]))


def _loosely(priors: Priors) -> PhysicalFit:
    values = first_values(priors)
    reading = Reading(State(priors.mos, values, priors.curves.vg), priors.curves, priors.leads, np.zeros(1))
    x = priors.unknowns.vector(values)
    for model_error in _LOOSE:
        fit = PhysicalFit(priors, Trial(priors, Sigmas.of(reading, model_error), x)).approached()
        reading, x = fit.reading, fit.trial.x
    return fit


def _pilot(build: Callable[[float | None], Mos], priors: Priors) -> PhysicalFit:
    """A fit with much room. It says where minority carriers count, so that all accounts get the same readings."""
    fit = _loosely(priors)
    body = fit.mos.body
    surface = float(fit.state.doping_at(np.array([body.debye]))[0])
    if not priors.known_doping and abs(np.log(surface / body.even.doping)) > np.log(_OFF_CENTRE):
        fit = _loosely(replace(priors, mos=build(surface)))
    for _ in range(2):
        fit = replace(fit, trial=replace(fit.trial, sigmas=Sigmas.of(fit.reading, MODEL_ERROR)))
        fit = _with_room(fit).reweighted().approached()
    return _with_room(fit).reweighted()


def _abilities(mos: Mos, curves: Curves, known_doping: bool) -> Parts:
    """The parts that this device may have."""
    is_film = mos.body.is_film
    barred = {
        **dict.fromkeys(MINORITY, is_film or not mos.body.even.material.inverts),
        "uneven": is_film or known_doping,
        "patches": is_film,
        "creep": curves.quasi_static is not None,  # the gain between the two meters stands for it
        "c_stray": not curves.may_have_a_stray,
    }
    barred["light"] |= not _may_be_lit(curves, mos)
    return Parts(name for name in ABILITIES if not barred.get(name))


class _Search:
    """Each account starts from its neighbour. One that is foreseen to lose stays as the first order has it."""

    def __init__(self, pilot: PhysicalFit) -> None:
        self.pilot, self.fitted = pilot, dict[Parts, Account[PhysicalFit]]()

    def _fit(self, fit: PhysicalFit) -> Account[PhysicalFit]:
        fit, parts = fit.approached().reweighted().approached(), fit.priors.parts
        price = fit.price + _price(parts)
        self.fitted[parts] = Account(parts, fit, fit.cost, price, fit.repetition, _impossible(fit))
        return self.fitted[parts]

    def starts(self, like: PhysicalFit, offered: list[Parts]) -> list[Account[PhysicalFit]]:
        fits = [_under(replace(self.pilot.priors, parts=parts), like) for parts in offered]
        best = min(fit.foreseen[0] for fit in fits)
        return [self._fit(fit) for fit in fits if fit.foreseen[0] < best + _HOPELESS]

    def afresh(self, parts: Parts) -> PhysicalFit:
        """From the first values, for an account that no small steps lead to."""
        priors = replace(self.pilot.priors, parts=parts)
        return replace(self.pilot, priors=priors).at(_loosely(priors).trial.x).reweighted()

    def changed(self, like: Account[PhysicalFit], parts: Parts) -> Account[PhysicalFit]:
        fit, before = _under(replace(self.pilot.priors, parts=parts), like.fit), self.fitted.get(parts)
        if "patches" in parts ^ like.parts:  # they change too much to foresee
            return before or self._fit(fit)
        worse = fit.foreseen[0] - like.fit.foreseen[0] + _price(parts) - _price(like.parts)
        foreseen = Account(parts, fit.at(fit.foreseen[1]), like.misfit, like.price + worse, like.repetition)
        if before and not behind(before, foreseen) > _HOPELESS:
            return before
        if worse < ALIKE:
            return self._fit(fit)
        return replace(foreseen, impossible=_impossible(foreseen.fit)) if worse < _NO_ODDS else foreseen


def fit_physical(
    build: Callable[[float | None], Mos], curves: Curves, phase_error: float, doping: float | None = None
) -> Belief:
    """``build`` makes the model around an even doping, or around the curve's own. ``doping`` fixes it."""
    now_doing("fitting the traps and the electrostatics")
    mos = build(doping)
    able = _abilities(mos, curves, bool(doping))
    kept = able & {"c_stray"} if mos.body.is_film else Parts()
    roomy, minorities = able & {"uneven"} | kept, [Parts(), *(Parts([name]) for name in MINORITY if name in able)]
    first = Priors(mos, curves, roomy | able & {"light", "partial"} | {"pilot"}, phase_error, bool(doping))
    search = _Search(_pilot(build, first))

    def neighbours(current: Account[PhysicalFit]) -> list[Parts]:
        others = [current.parts - set(MINORITY) | each for each in minorities if each != current.parts & set(MINORITY)]
        changed = [current.parts ^ each for each in _CHANGES if each <= able - kept]
        return changed + others + [current.parts ^ {"patches"}] * ("patches" in able)

    best, *rest = explore(
        search.starts(search.pilot, [roomy | each for each in minorities]), neighbours, search.changed
    )
    if "uneven" in best.parts and "slow" in able:  # slow traps stretch an even body's curve much as a profile would
        stretched = search.afresh(first.parts - {"uneven"} | {"slow"})
        starts = [best, *search.starts(stretched, [each | {"slow"} for each in minorities])]
        known = {each.parts: each for each in [*rest, *explore(starts, neighbours, search.changed)]}
        best, *rest = ranked(known.values())
    finished = best.fit.finished()
    return Belief([replace(best, fit=finished, impossible=_impossible(finished) - best.parts), *rest])
