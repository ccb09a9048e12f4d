"""Libraries against plain ngspice, and what a library may not do."""

import shlex
from pathlib import Path

import numpy as np
import pytest

import spicecv
from spicecv import InputError, SimulationError
from spicecv.forward.cards import read
from spicecv.forward.cards.read import read_card
from tests.devices import close, run_deck

FAULTS = Path(__file__).parents[1] / "faults"
PLAIN = ".model n nmos level=54 version=4.7 toxe=2n\n"


def simulated(folder, monkeypatch, **others):
    monkeypatch.chdir(FAULTS / folder)
    words = shlex.split(Path("args.txt").read_text().replace("--vg=", "--vg ").replace("--vd=", "--vd "))[1:]
    options = {flag[2:].replace("-", "_"): value for flag, value in zip(words[::2], words[1::2], strict=True)}
    return spicecv.simulate(**options | others)


@pytest.mark.parametrize(
    ("folder", "farads"),
    [
        ("subckt-default-from-global", 1.610e-12),
        ("subckt-ignores-size", 1.610e-12),
        ("global-model-in-subckt-scope", 1.610e-12),
        ("power-associativity", 1.610e-12),
        ("ngspice-card-syntax", 1.610e-12),
        ("mil-suffix", 2.011e-12),
        ("option-scale-shrink", 1.307e-12),
    ],
)
def test_the_language_is_ngspices(folder, farads, monkeypatch, ngspice):
    reading = simulated(folder, monkeypatch)
    close(reading.cm, farads, 1e-3)
    assert bool(reading.warnings) == ("shrink" in folder)


@pytest.mark.parametrize(
    ("folder", "others", "notice"),
    [
        ("pdk-includes-a-sister-folder", {}, ""),
        ("pdk-stray-line-in-another-device", {}, "other.spice, line 2"),
        ("pdk-switch-in-a-companion-file", {}, ""),
        ("pdk-switch-in-a-companion-file", {"card_values": None}, "design.inc"),
    ],
)
def test_layouts_of_real_pdks(folder, others, notice, monkeypatch, ngspice):
    reading = simulated(folder, monkeypatch, **others)
    alone = FAULTS / "pdk-stray-line-in-another-device/fet.spice"
    close(reading.id, spicecv.simulate(card=alone, width="10um", length="1um", vg=1, vd=0.05).id, 1e-9)
    assert notice in " ".join(reading.warnings) and bool(notice) == bool(reading.warnings)


def test_a_short_transistor_in_saturation_has_its_cards_current(monkeypatch, ngspice):
    close(simulated("saturation-current-of-a-short-card", monkeypatch).id, 4.918e-5, 1e-3)


def test_segments_that_were_asked_for_say_if_their_current_is_not_the_cards(monkeypatch, ngspice):
    reading = simulated("saturation-current-of-a-short-card", monkeypatch, segments=20)
    assert "from the card's own" in reading.warnings[0]


def test_other_models_are_refused_by_name(monkeypatch, write):
    with pytest.raises(InputError, match="PSP, not BSIM4"):
        simulated("card-of-another-model-family", monkeypatch)
    for model in ("nmos level=72", "bsimcmg_va type=1"):
        with pytest.raises(InputError, match="BSIM-CMG, not BSIM4"):
            read_card(write("fin.lib", f".model fin {model}\n"), "fin", None, 1e-6, 1e-6)


def test_a_run_of_blanks_is_refused(write):
    with pytest.raises(InputError, match="line 1"):
        read_card(write("blank.lib", ".model n nmos level=54 toxe={1" + " " * 100_000 + "@}\n"), None, None, 1e-6, 1e-6)


@pytest.mark.parametrize(
    "lines",
    [
        ".control\nshell touch {}\n.endc",
        ".CONTROLS\npre_shell touch {}\n.endc",
        "*# shell touch {}",
        ".subckt unused a\n.control\nshell touch {}\n.endc\n.ends",
        ".param t=`touch {}`",
        ".param t={{2n}}\r.control\rshell touch {}\r.endc",
        ".osdi {}",
    ],
)
def test_a_library_runs_no_command(lines, write, tmp_path, ngspice):
    write("inner.lib", lines.format(tmp_path / "ran") + "\n")
    card = write("top.lib", ".param t=2n\n.include inner.lib\n" + PLAIN.replace("2n", "{t}"))
    with pytest.raises(InputError, match="inner.lib, line") as refusal:
        spicecv.simulate(card=card, width="1um", length="1um", vg=1)
    assert not (tmp_path / "ran").exists() and "touch" not in str(refusal.value)


def test_no_other_files_text_is_echoed(write, ngspice):
    private = write("private/notes.txt", "root:hunter2:0\n.include hunter2\n")
    with pytest.raises(InputError, match="notes.txt, line 2") as refusal:
        read_card(write("pdk/top.lib", f".include {private}\n{PLAIN}"), None, None, 1e-6, 1e-6)
    write("private/notes.txt", "root:hunter2:0\n")
    said = read_card(write("pdk/top.lib", f".include {private}\n{PLAIN}"), None, None, 1e-6, 1e-6).warnings[0]
    assert "notes.txt, line 1" in said and "hunter" not in f"{said} {refusal.value}".replace(str(private), "")


def test_files_that_include_each_other(write):
    with pytest.raises(InputError, match="line 1: .* circle"):
        read_card(write("loop.lib", ".include loop.lib\n"), None, None, 1e-5, 1e-5)


def test_only_a_plain_card_does_without_ngspice(write, without_ngspice):
    bins = "".join(f".model n.{k} nmos level=54 lmin={k}u lmax={k + 1}u k1={k}\n" for k in (1, 2))
    assert "k1=2" in spicecv.netlist(card=write("plain.lib", bins), width="1um", length="2.5um")
    with pytest.raises(SimulationError, match="need ngspice"):
        spicecv.netlist(card=write("sums.lib", PLAIN.replace("2n", "{1n+1n}")), width="1um", length="1um")


def test_a_device_is_kept_until_a_file_changes(write, monkeypatch, ngspice):
    card, runs, worked_out = (
        write("top.lib", ".include inner.lib\n" + PLAIN.replace("2n", "{t*k}")),
        [],
        read._worked_out,
    )
    monkeypatch.setattr(read, "_worked_out", lambda *arguments: runs.append(1) or worked_out(*arguments))
    found = []
    for inner, beside in ((2, 1), (2, 1), (3, 1), (3, 2)):
        write("inner.lib", f".param t={inner}n\n"), write("design.spice", f".param k={beside}\n")
        found.append(read_card(card, None, None, 1e-6, 1e-6).values["toxe"])
    close(found, [2e-9, 2e-9, 3e-9, 6e-9], 1e-12)
    assert len(runs) == 3


def test_nested_subcircuits_conditions_and_a_model_too_long_for_one_listed_line(write, ngspice):
    many = " ".join(f"{prefix}k{k}={{t*{k}}}" for k in range(100) for prefix in "lwp")
    card = write(
        "nested.lib",
        ".param t=1n\n.subckt outer d g s b w=1u l=1u nf=1\nx1 d g s b inner wf={w/nf} l=l nf=nf\n.ends\n"
        ".subckt inner d g s b wf=1u l=1u nf=1\n.if (nf>1)\nm1 d g s b wide w={wf*nf} l=l nf=nf\n.else\n"
        f"m1 d g s b narrow w=wf l=l\n.endif\n.ends\n.model narrow nmos level=54\n.model wide nmos level=54 {many}\n",
    )
    assert read_card(card, "outer", None, 8e-6, 1e-6).name == "narrow"
    wide = read_card(card, "outer", None, 8e-6, 1e-6, changes={"nf": 4, "t": "2n"})
    close([wide.instance["w"], wide.instance["nf"], wide.values["pk99"]], [8e-6, 4, 198e-9], 1e-12)


def in_plain_ngspice(head, instance, folder, vg, vd):
    commands = "op\nlet id=-i(vd)\nac lin 1 1k 1k\nlet cm=-imag(i(vg))/(2*pi*1e3)\necho cm_F=$&cm gm_S=$&op1.id\nquit 0"
    sources = f"vg g 0 dc {vg} ac 1\nvd d 0 dc {vd}"
    return run_deck(f"* test\n{head}\n{instance}\n{sources}\n.control\n{commands}\n.endc\n.end\n", folder)[:, 0]


@pytest.mark.parametrize(
    ("model", "width", "length", "fingers"),
    [("nmos_3p3", 10, 0.28, 1), ("nmos_3p3", 20, 10, 4), ("pmos_3p3", 1.2, 0.5, 2), ("nmos_6p0", 10, 0.7, 1)],
)
def test_gf180_as_shipped(model, width, length, fingers, measured, tmp_path, ngspice):
    library, sign = measured / "gf180-library/sm141064.ngspice", 1 if model[0] == "n" else -1
    device = {"card": library, "corner": "typical", "card_model": model, "width": width * 1e-6, "length": length * 1e-6}
    ours = spicecv.simulate(
        **device, fingers=fingers, terminals="gg", frequency=1e3, vg=2 * sign, vd=sign * np.array([0.1, 3])
    )
    head = f".param sw_stat_global=0 sw_stat_mismatch=0 fnoicor=0 mc_skew=3\n.lib {library} typical"
    instance = f"x1 d g 0 0 {model} w={width}u l={length}u nf={fingers}"
    for vd, cm, id in zip(ours.vd, ours.cm, ours.id, strict=True):
        close([cm, id], in_plain_ngspice(head, instance, tmp_path, 2 * sign, vd), 2e-3)
