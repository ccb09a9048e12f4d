"""Cards as foundries ship them."""

import re
from pathlib import Path

import numpy as np
import pytest

import spicecv
from spicecv import InputError
from spicecv.forward.cards.read import read_card
from tests.devices import close, run_deck

FAULTS = Path(__file__).parents[1] / "faults"
SIZE = {"width": "10um", "length": "10um"}
TOP = """.option scale=1u
.lib tt
.param corner=1
.include "models/fet.inc"
.endl
.lib ff
.param corner=0.9
.lib 'models/fet.inc' extras
.include "models/fet.inc"
.endl
"""
FET = """.lib extras
.param lower=0.05
.endl
.param lower_default=0 base = 2n  thin(x)={x * corner}
.subckt fet d g s b params: w=1 l=1 nf=2
.param shift={agauss(0, 0.01, 3) + (l < 1 ? 0.1 : 0)}
mfet d g s b core l={l} w={w} nf={nf} ad='w*0.3' nrd={0.3 / w}
.model core.1 nmos level=54 version=4.5 lmin=0.1u lmax=1u wmin=0.1u wmax=100u toxe={thin(base)} vth0={0.5+shift}
.model core.2 nmos level=54 version=4.5 lmin=1u lmax=100u wmin=0.1u wmax=100u
+ toxe = { thin(base) } vth0 = '0.4 + shift' rsh=10
.ends
.subckt resistor a b
r1 a b {undefined}
.ends
"""


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1+2*3", 7),
        ("-2^2", -4),
        ("2**-1", 0.5),
        ("8/4/2", 1),
        ("{max(1k, 2) - a}", 997),
        ("a>2 && !0 ? 1meg : 1/0", 1e6),
    ],
)
def test_arithmetic(text, value, write, ngspice):
    card = write("sums.lib", f".param a=b+1 b=2 unused=nowhere\n.model n nmos level=54 k1={text}\n")
    close(read_card(card, None, None, 1e-5, 1e-5).values["k1"], value, 1e-14)


@pytest.mark.parametrize(
    "text",
    [
        "loop",
        "1/0",
        "9^99^99",
        "__import__(1)",
        "1 2",
        "(" * 5000 + "1",
        "a.b[0]",
        "wide(9)",
        "f(" * 40 + "1" + ")" * 40,
    ],
)
def test_what_is_not_arithmetic_or_never_ends_is_refused(text, write, ngspice):
    functions = ".func wide(x) {x>0 ? wide(x-1)+wide(x-1) : 1}\n.func f(x) {x*x*x*x*x*x*x*x*x}\n"
    card = write("sums.lib", f".param loop=loop+1\n{functions}.model n nmos level=54 k1={{{text}}}\n")
    with pytest.raises(InputError, match="sums.lib"):
        read_card(card, None, None, 1e-5, 1e-5)


def test_corners_includes_parameters_and_a_subcircuit(write, ngspice):
    write("models/fet.inc", FET)
    top = write("top.lib", TOP)
    typical, fast = read_card(top, None, None, 1e-5, 2e-6), read_card(top, "fet", None, 1e-5, 5e-7, "FF")
    assert (typical.name, typical.version, "corner 'tt'" in typical.warnings[0]) == ("core.2", "4.5", True)
    close([typical.values["toxe"], fast.values["toxe"], fast.values["vth0"]], [2e-9, 1.8e-9, 0.6], 1e-12)
    close([typical.instance[name] for name in ("w", "l", "nf", "ad", "nrd")], [1e-5, 2e-6, 2, 3e-12, 0.03], 1e-12)
    with pytest.raises(InputError, match="--corner one of tt, ff"):
        read_card(top, None, None, 1e-5, 2e-6, "ss")


def whole_in_plain_ngspice(include, instance, folder, vg):
    commands = "op\nlet ig=-i(vg)\nac lin 1 1k 1k\nlet cm=-imag(i(vg))/(2*pi*1e3)\necho cm_F=$&cm gm_S=$&op1.ig\nquit 0"
    deck = f"* test\n{include}\n{instance}\nvg g 0 dc {vg} ac 1\n.control\n{commands}\n.endc\n.end\n"
    return run_deck(deck, folder)[:, 0]


def test_a_library_gives_what_ngspice_makes_of_it(write, tmp_path, ngspice):
    library = ".param corner=1.05\n" + re.sub(r"(?s)\.lib extras.*?\.endl\n|\.subckt resistor.*", "", FET)
    library = library.replace("  thin(x)={x * corner}", "\n.func thin(x) {x*corner}").replace("0, 0.01, 3", "0, 0, 3")
    path = write("fet.lib", ".option scale=1u\n" + library.replace("rsh=10", "rsh=10 igcmod=1 pigcd=1"))
    ours = spicecv.simulate(card=path, **SIZE, vg=1.2, frequency=1e3, terminals="gg", segments=1)
    close(
        [ours.cm[0], ours.ig[0]],
        whole_in_plain_ngspice(".include fet.lib", "x1 0 g 0 0 fet w=10 l=10", tmp_path, 1.2),
        1e-4,
    )


def test_a_library_with_a_parameter_equals_the_flat_card(ngspice):
    folder = FAULTS / "pdk-card-with-lib-or-param"
    close(*(spicecv.simulate(card=folder / name, **SIZE, vg=1.5, segments=5).cm for name in ("pdk.lib", "flat.lib")), 0)


def test_a_subcircuit_with_more_than_its_transistor_is_refused_but_its_model_is_not(write):
    path = write("rf.lib", ".subckt rf d g s b\nrg g gi 5\nm1 d gi s b n l=l w=w\n.ends\n.model n nmos level=54\n")
    with pytest.raises(InputError, match="line 2.*one transistor.*--card-model"):
        read_card(path, None, None, 1e-5, 1e-5)
    assert read_card(path, "n", None, 1e-5, 1e-5).name == "n"


def test_a_size_outside_the_only_bin():
    with pytest.raises(InputError, match="no size bin.*100 nm to 200 nm"):
        spicecv.simulate(card=FAULTS / "cards/onebin.lib", **SIZE)


def test_ngspices_complaints_reach_the_user(write, ngspice):
    with pytest.raises(InputError, match="no parameter tox;"):
        spicecv.simulate(card="nmos", card_values="tox=2n", **SIZE)
    with pytest.raises(InputError, match="refuses it.*Toxe"):
        spicecv.simulate(card="nmos", card_values="toxe=-1n,toxp=1n", **SIZE)
    card = write("odd.lib", ".model n nmos level=54 version=4.7 colour=3 nfactor=-0.1 cdsc=-1e-6\n")
    said = " ".join(spicecv.simulate(card=card, **SIZE, vg=1, segments=3).warnings)
    assert "ignores colour" in said and "Cdsc" in said


@pytest.mark.parametrize("version", ["4.5", "4.6.5", "4.7", "4.8.1"])
def test_a_cards_version_is_honoured_and_a_fitted_card_runs_as_it_was_fitted(version, write, tmp_path, ngspice):
    card = write(
        "own.lib", (FAULTS / "cards/nopigcd.lib").read_text().replace("level=54", f"level=54 version={version}")
    )
    device = {"card": card, "width": "10um", "length": "1um", "segments": 1}
    reading = spicecv.simulate(**device, vg="0.8,1,1.2")
    fitted = spicecv.fit_card(reading, **device, fit="vth0").card
    assert f"version={version}" in fitted
    close(whole_in_plain_ngspice(fitted, "m1 0 g 0 0 fitted w=10u l=1u", tmp_path, 1.2)[1], reading.ig[-1], 1e-3)


def random_card(seed):
    rng = np.random.default_rng([16, seed])
    values = {name: rng.integers(count) for name, count in (("rdsmod", 2), ("rgatemod", 4), ("rbodymod", 2))}
    values |= {name: rng.integers(count) for name, count in (("geomod", 11), ("permod", 2), ("acnqsmod", 2))}
    values |= {"rgeomod": rng.integers(3) if values["geomod"] < 4 else rng.integers(2), "tempmod": rng.integers(2)}
    values |= {name: rng.uniform(0, 3000) for name in ("rdsw", "rsw", "rdw")} | {"rsh": rng.uniform(0, 2000)}
    values |= {name: rng.uniform(0, 5e-10) for name in ("cgso", "cgdo", "cgbo", "cgsl", "cf", "cjswgs")}
    values |= {"prt": 1e-3, "at": 1e-3} if values["tempmod"] else {"prt": rng.uniform(0, 1000)}
    values |= {"dmcg": 2e-7, "dmci": 3e-7, "dmdg": 2e-7, "rshg": 10, "cjs": 1e-3, "lint": rng.uniform(0, 5e-8)}
    values |= {"toxe": 2e-9, "vth0": 0.35, "u0": 0.03, "prwg": rng.uniform(0, 1), "tnom": rng.choice([27, -20])}
    instance = f"nf={rng.choice([1, 2, 4])} " + rng.choice(["", "nrd=0.3 nrs=0.1", "sa=1u sb=1u sd=0.5u"])
    model = " ".join(f"{name}={value}" for name, value in values.items())
    return f".subckt fet d g s b\nm1 d g s b n l=l w=w {instance}\n.model n nmos level=54 version=4.8 {model}\n.ends\n"


@pytest.mark.parametrize("seed", range(24))
def test_no_end_term_of_any_option_repeats_at_the_cuts(seed, write, ngspice):
    device = {"card": write("random.lib", random_card(seed)), "width": "10um", "length": "3um", "terminals": "gg"}
    cut, whole = (
        spicecv.simulate(**device, vg="-1,0.2,0.7,1.2", vd="0,0.005", frequency=1e3, segments=n) for n in (80, 1)
    )
    close(cut.cm[:4], whole.cm[:4], 0.01)
    close(cut.id[6:], whole.id[6:], 0.01)


def test_a_saturated_ladder_is_solved(ngspice):
    device = {
        "tables": FAULTS / "cards/tables.csv",
        "body_factor": 1.13,
        "vg": "0.2,0.6,1.2",
        "vd": 1.2,
        "segments": 80,
    }
    close(*(spicecv.simulate(**device, engine=engine).id for engine in ("ngspice", "numpy")), 1e-5)
