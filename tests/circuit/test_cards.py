import numpy as np
import pytest

import spicecv
from spicecv import InputError
from spicecv.forward.cards.read import read_card
from tests.devices import close

CARD = "* made up\n.MODEL mine NMOS (LEVEL = 54 version=4.8.1\n+ toxe=1.5n, vth0 = 0.35 $ a remark\n+ u0=300)\n"
NO_TUNNELLING = {"igcmod": 0, "igbmod": 0}


def test_a_card_is_read_as_numbers(write):
    card = read_card(write("card.lib", CARD), None, None, 1e-5, 1e-5)
    assert (card.type, card.values) == ("nmos", {"level": 54, "toxe": 1.5e-9, "vth0": 0.35, "u0": 300})


@pytest.mark.parametrize(
    "line",
    [
        ".control",
        "shell echo hello",
        "*# shell echo hello",
        ".include other.lib",
        "+ shell echo",
        "+ k1={a*2}",
        "+ k1=`date`",
        "v1 a b 1",
    ],
)
def test_anything_but_numbers_is_refused_before_ngspice_sees_it(line, write, without_ngspice):
    with pytest.raises(InputError, match="card.lib, line 5.*refused"):
        spicecv.simulate(card=write("card.lib", CARD + line + "\n"), width="1um", length="1um")


def test_models_are_chosen_by_name_type_and_size(write):
    bins = "".join(
        f".model n.{k} nmos level=54 lmin={low}u lmax={high}u vth0={k}\n" for k, low, high in ((1, 0, 1), (2, 1, 99))
    )
    path = write("many.lib", bins + ".model p pmos level=54\n.model old nmos level=1\n")
    assert read_card(path, "n", None, 1e-5, 5e-6).values["vth0"] == 2
    assert read_card(path, None, "pmos", 1e-5, 5e-6).name == "p"
    with pytest.raises(InputError, match="--card-model"):
        read_card(path, None, None, 1e-5, 5e-6)
    with pytest.raises(InputError, match="not BSIM4"):
        read_card(path, "old", None, 1e-5, 5e-6)


def assert_cutting_changes_nothing(card, sign, length="10um", **values):
    def run(segments, vg, vd):
        device = {"card": card, "card_values": NO_TUNNELLING | values, "width": "10um", "length": length}
        return spicecv.simulate(
            **device, terminals="gg", frequency="1kHz", vg=sign * np.array(vg), vd=sign * vd, segments=segments
        )

    everywhere, strong = [-1, -0.3, 0.2, 0.4, 0.6, 1], [0.8, 1, 1.2]
    for segments in (10, 40):
        close(run(segments, everywhere, 0).cm, run(1, everywhere, 0).cm, 1e-3)
        close(run(segments, everywhere[2:], 1e-3).id, run(1, everywhere[2:], 1e-3).id, 0.01)
        close(run(segments, strong, 0.025).id, run(1, strong, 0.025).id, 0.01)


@pytest.mark.parametrize(("card", "sign"), [("nmos", 1), ("pmos", -1)])
def test_segments_give_the_whole_transistor(card, sign, ngspice):
    assert_cutting_changes_nothing(card, sign)


@pytest.mark.parametrize("resistance", [{"rdsw": 2000}, {"rdsmod": 1, "rsw": 1500, "rdw": 500}])
def test_what_sits_at_the_ends_does_not_repeat_at_the_cuts(resistance, ngspice):
    ends = {"cgso": 3e-10, "cgdo": 3e-10, "cgsl": 2e-10, "cf": 1e-10, "lint": 5e-8, "dvt0": 2, "lpe0": 1e-7}
    assert_cutting_changes_nothing("nmos", 1, "2um", **ends, **resistance)


@pytest.mark.parametrize("name", [f"{kind}MOS_VT{level}" for kind in "NP" for level in "GHL"])
def test_third_party_cards(name, measured, ngspice):
    assert_cutting_changes_nothing(measured / "freepdk45-cards" / f"{name}.inc", 1 if name[0] == "N" else -1)


def test_gate_current_scales_with_length_while_the_channel_is_short(ngspice):
    currents = [
        spicecv.simulate(card="nmos", width="1um", length=length, vg=1, segments=10).ig[0] for length in (2e-7, 4e-7)
    ]
    close(currents[1] / currents[0], 2, 0.01)
