"""The one rule that chooses among rival accounts of the same readings.

An account is a set of optional parts. Its score is its misfit, as a chi-square, plus the price of its parts, and the
lowest score wins. A part with a value outside its sane range has failed, however well it fits, and is taken out.
From each start, one part is changed at a time for as long as the score falls. The losers keep a share of the odds.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from spicecv.numerics.arrays import Array

Parts = frozenset[str]
ALIKE = 6.0  # scores this close leave the worse account at least a twentieth as likely
FEWEST_VOICES = 4  # however alike the misfits, accumulation, flat band, depletion and inversion each have a say
COVERS = 0.55  # of the gap to such an account: a sigma that holds it within two, with some room
_FAR_BEHIND = 4 * ALIKE  # of a start from the best start, beyond what it could save by shedding its further parts
_TIE = 1.0  # what another few steps of the same fit may gain
_T = TypeVar("_T")


@dataclass(frozen=True, eq=False)
class Account(Generic[_T]):
    parts: Parts
    fit: _T
    misfit: float
    price: float
    repetition: float = 1.0  # how many readings count as one, because they miss in the same way
    impossible: Parts = frozenset()


def scores(accounts: Sequence[Account[_T]]) -> Array:
    """The closest fit shows best how far the readings can be taken at their word."""
    repetition = min(accounts, key=lambda each: each.misfit).repetition
    return np.array([each.misfit / repetition + each.price for each in accounts])


def ranked(accounts: Iterable[Account[_T]]) -> list[Account[_T]]:
    """The best first. Those that have failed come last."""
    accounts = list(accounts)
    order = np.lexsort(np.array([scores(accounts), [len(each.impossible) for each in accounts]]))
    return [accounts[k] for k in order]


def behind(account: Account[_T], other: Account[_T]) -> float:
    return float(np.subtract(*scores([account, other])))


def odds(chosen: Account[_T], rivals: Sequence[Account[_T]]) -> Array:
    """Each rival's share of belief. Prices are set high to keep needless parts out, so as odds they count half."""
    weights = np.exp(-np.array([max(behind(each, chosen), 0) for each in rivals]) / 4)
    return weights / (1 + weights.sum())


def _beats(account: Account[_T], other: Account[_T]) -> bool:
    return ranked([other, account])[0] is account and (bool(other.impossible) or behind(account, other) < -_TIE)


def explore(
    starts: Iterable[Account[_T]],
    neighbours: Callable[[Account[_T]], Iterable[Parts]],
    refit: Callable[[Account[_T], Parts], Account[_T]],
) -> list[Account[_T]]:
    """The best fit found of every account that was tried, ranked."""
    tried: dict[Parts, Account[_T]] = {}
    left: list[Account[_T]] = []

    def kept(found: Account[_T]) -> Account[_T]:
        if failed := found.impossible & found.parts:
            rest = found.parts - failed
            return tried[rest] if rest in tried else kept(refit(found, rest))
        if found.parts not in tried or _beats(found, tried[found.parts]):
            tried[found.parts] = found
        return tried[found.parts]

    first = ranked([kept(each) for each in starts])
    for start in first:
        if not first[0].impossible and behind(start, first[0]) - max(start.price - first[0].price, 0) > _FAR_BEHIND:
            continue
        current = start
        while current not in left:
            left.append(current)
            others = (kept(refit(current, parts)) for parts in neighbours(current))
            current = next((each for each in others if _beats(each, current)), current)
    return ranked(tried.values())
