"""Each kind of misreading, by a small made-up file with its right answer."""

import io
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spicecv
from spicecv.io.meaning.file_name import gate_bias_in
from tests.devices import close

FAULTS = Path(__file__).parents[1] / "faults"


@pytest.mark.parametrize("name", sorted(path.parent.name for path in FAULTS.glob("*/want.csv")))
def test_the_right_answer(name, shell, monkeypatch):
    monkeypatch.chdir(FAULTS / name)
    status, output, _ = shell("read", *Path("args.txt").read_text().removeprefix("read ").split())
    assert status == 0
    found, want = pd.read_csv(io.StringIO(output)), pd.read_csv("want.csv")
    order = [column for column in ("vb_V", "vd_V", "frequency_Hz", "vg_V") if column in want]
    found, want = (each.sort_values(order).reset_index() for each in (found, want))
    for column in want.columns.drop(["index", "flag"], errors="ignore"):
        np.testing.assert_allclose(found[column], want[column], rtol=1e-4, atol=0)
    flags = [each["flag"].fillna("").tolist() if "flag" in each else [""] * len(each) for each in (found, want)]
    assert flags[0] == flags[1]


def vt(name, **options):
    return spicecv.vt(FAULTS / name / "fet.csv", **options)


def test_no_threshold_from_a_resistor():
    assert all(row.vt_V is None and "never turns on" in row.warnings[0] for row in vt("vt-of-a-resistor"))


def test_no_slope_that_physics_forbids():
    slope = vt("slope-from-quantised-current")[0].subthreshold_slope_V_per_decade
    assert slope is None or 0.055 < slope < 0.085
    warm = vt("vt-refused-at-quarter-volt", temperature=400)[0]
    assert (warm.subthreshold_slope_V_per_decade, "jumps faster" in " ".join(warm.warnings)) == (None, True)


def test_the_linear_region_is_judged_against_the_overdrive_and_sigmas_have_a_floor():
    found = vt("vt-refused-at-quarter-volt")["max-gm"]
    assert found.vt_V == pytest.approx(2.2, abs=0.06)
    assert found.vt_sigma_V > 1e-4 < found.subthreshold_slope_sigma_V_per_decade


def test_a_coarse_gate_current_is_no_leakage():
    found = vt("false-compliance-coarse-ig")["max-gm"]
    assert (found.vt_V, found.warnings) == (pytest.approx(0.5, abs=0.03), ())


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("summary-row/cv.csv", "totals or means left out"),
        ("frequency-column-ignored/cv.csv", "'frequncy(kHz)' is taken for the frequency"),
        ("easyexpert-numbered-channels/fet.csv", "I3 for the drain current"),
        ("easyexpert-two-unnamed-channels/idvg.csv", "I2 for the drain current"),
        ("area-column-of-several-devices/cv.csv", "'area(mm2)' holds devices of several areas"),
        ("bare-real-and-imag-headings/z.csv", "taken for an impedance"),
        ("sentaurus-visual-xy-export/curve.csv", "taken for the gate bias"),
    ],
)
def test_a_guess_is_told(name, said):
    assert said in " ".join(spicecv.read(FAULTS / name).warnings)


def test_a_broken_gate_and_a_coarse_ammeter_do_not_move_the_threshold():
    broken, coarse = (
        spicecv.vt(FAULTS / name / "idvg.csv")["max-gm"]
        for name in ("vt-at-gate-breakdown", "vt-with-a-coarse-gate-ammeter")
    )
    assert (broken.vt_V, coarse.vt_V) == (pytest.approx(-0.7, abs=0.06), pytest.approx(-1.15, abs=0.08))
    assert "broke down at -1.76 V" in " ".join(broken.warnings)


def test_each_area_is_a_device_of_its_own(write):
    file = FAULTS / "area-column-of-several-devices/cv.csv"
    first, second = spicecv.read(file), spicecv.read(file, area="0.01mm2")
    close([first.metadata["area_m2"], first.sweep.max(), second["cm_F"][0] / first["cm_F"][0]], [2.5e-9, 1, 4], 1e-4)
    with pytest.raises(spicecv.InputError, match="give --area one of them"):
        spicecv.read(file, area="0.5mm2")
    block = "Area = {} um2\nV,C (pF)\n0,{}\n1,2\n2,3\n"
    by_notes = spicecv.read(write("blocks.csv", block.format(100, 1) + block.format(400, 4)), area="400um2")
    assert by_notes["cm_F"].tolist() == [4e-12, 2e-12, 3e-12]


def test_a_label_that_changes_between_sweeps_is_told(write):
    rows = "".join(f"{die},{bias},1e-12\n" for die in ("A3", "B7") for bias in range(4))
    assert "'die' changes from sweep to sweep" in spicecv.read(write("dies.csv", "die,V,C\n" + rows)).warnings[0]


def test_an_area_with_a_qualifier():
    found = spicecv.capacitor(FAULTS / "area-note-with-a-qualifier/cv.txt", junction=True, engine="numpy")
    close(found.parameters["doping"].value, 2e22, 0.03)


@pytest.mark.parametrize(
    ("name", "volts"),
    [
        *(("dut_Vd_0.05V_3", None), ("Vds=1.2V", None), ("chip_v2", None), ("bfu_05V0_010mA", None), ("a_1V_2V", None)),
        *(("vg500m", 0.5), ("Vg0,5", 0.5), ("chip_v2_0.5V", 0.5), ("varactor_1V5", 1.5), ("Vd1p2_Vg-0p5", -0.5)),
        *(("cap_m300mV", -0.3), ("dut_Vgs=-1V25", -1.25), ("bias_2", 2), ("die3_-2.5V", -2.5), ("dut_Vg_n0p5", -0.5)),
    ],
)
def test_a_bias_is_taken_from_a_name_only_if_that_leaves_no_doubt(name, volts):
    assert gate_bias_in(f"{name}.s2p") == volts


@pytest.mark.parametrize("name", ["default-options", "falling-frequency", "g-parameters", "gamma-comment-skrf13"])
def test_touchstone_variants_of_one_picofarad(name):
    close(spicecv.read(FAULTS / f"touchstone-{name}/dut.s2p")["cm_F"], [1e-12] * 3, 0.02)


@pytest.mark.parametrize("options", ["#", "# MHz S", "# R 50 RI GHz", "# GHz S RI R 50 75"])
def test_touchstone_options_may_be_left_out_or_reordered(options, write):
    assert spicecv.read(write("dut.s1p", f"{options}\n1 0.9 -0.3\n2 0.8 -0.5\n")).format == "touchstone"


def test_touchstone_blocks_keep_their_own_bias_and_none_is_dropped():
    found = spicecv.read(FAULTS / "touchstone-second-sweep/dut.s2p")
    close([found["vg_V"], found["cm_F"] * 1e12], [[0.5] * 3 + [1.0] * 3, [1] * 3 + [2] * 3], 0.02)
    with pytest.raises(spicecv.InputError, match="3 is promised.*truncated"):
        spicecv.read(FAULTS / "touchstone-v2-truncated/dut.ts")
    assert spicecv.read(FAULTS / "bias-from-name/dut_Vd_0.05V_3.s2p")["vg_V"].tolist() == [0, 0, 0]


@pytest.mark.parametrize("source", ["batch-plt-folder/lot", "batch-rf-site/job.toml"])
def test_batches_take_what_single_runs_take(source, tmp_path):
    with ThreadPoolExecutor(1) as executor:
        sites = spicecv.batch(FAULTS / source, tmp_path, executor=executor, engine="numpy").sites
    assert [site["status"] != "failed" for site in sites] == [True] * (2 if "plt" in source else 1)


@pytest.mark.parametrize("has_setting", [True, False])
def test_easyexperts_sweep_of_the_frequency(has_setting, write):
    head = "SetupTitle, C-f\nApplicationTest, Generic C-f, Public\n"
    head += "TestParameter, Name, FreqStart, Vbias\nTestParameter, Value, 1000, -1.5\n" * has_setting
    head += "Dimension1, 2147483647, 2147483647\nDimension2, 1, 1\nDataName, Freq, Cp, G, DcMon\n"
    rows = "".join(f"DataValue, {10**k}, 1e-10, 1e-7, {-1.5 + (k - 4) * 3e-3}\n" for k in (3, 4, 5))
    assert spicecv.read(write("cf.csv", head + rows))["vg_V"].tolist() == [-1.5] * 3
