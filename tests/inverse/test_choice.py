import numpy as np

from spicecv.inverse.choice import Account, Parts, explore, odds


def best_of(misfits, impossible=(), repetition=1.0):
    """Accounts are named by their parts' letters, and each part costs 5."""

    def refit(_, parts):
        name = "".join(sorted(parts))
        return Account(parts, name, misfits[name], 5 * len(parts), repetition, parts & Parts(impossible))

    return explore([refit(None, Parts())], lambda each: [each.parts ^ {part} for part in "ab"], refit)


def test_a_part_must_gain_more_than_its_price():
    assert best_of({"": 100, "a": 50, "b": 99, "ab": 47})[0].fit == "a"
    assert best_of({"": 100, "a": 50, "b": 99, "ab": 40})[0].fit == "ab"


def test_a_part_at_an_impossible_value_fails_however_well_it_fits():
    assert [each.fit for each in best_of({"": 100, "a": 1, "b": 80, "ab": 0}, impossible="a")] == ["b", ""]


def test_misses_that_repeat_count_for_less():
    assert best_of({"": 100, "a": 70, "b": 99, "ab": 69}, repetition=10)[0].fit == ""


def test_a_rival_that_fits_alike_keeps_about_half_of_the_odds():
    chosen, *rivals = best_of({"": 100, "a": 95, "b": 200, "ab": 200})
    np.testing.assert_allclose(odds(chosen, rivals), [0.5, 0], atol=0.01)
