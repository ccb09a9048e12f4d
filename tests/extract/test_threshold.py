import json

import numpy as np
import pytest

import spicecv
from tests.devices import close

VG = np.round(np.arange(0, 1.801, 0.01), 6)


def current(vg=VG, vb=0.0, vd=0.05, theta=0.1):
    """Threshold 0.5 V, body factor 1.2, and a subthreshold e-fold of 30 mV."""
    overdrive = 0.03 * np.logaddexp(0, (vg - 0.5 + 0.2 * vb - vd / 2) / 0.03)
    return 2e-3 * vd * overdrive / (1 + theta * overdrive)


def thresholds(vg=VG, id=None, vd=0.05, **options):
    return spicecv.vt({"vg_V": vg, "vd_V": vd, "id_A": current(vg) if id is None else id}, **options)


def test_each_method_on_a_known_curve():
    found = thresholds(current=float(current(np.array(0.4))))
    expected = {"constant-current": 0.4, "max-gm": 0.5, "second-derivative": 0.525, "ratio": 0.525, "transition": 0.525}
    assert {row.method: row.vt_V for row in found} == pytest.approx(expected, abs=0.021)
    assert abs(found["max-gm"].vt_V - 0.5) < 0.005
    assert not any(row.warnings for row in found)
    close(found[0].subthreshold_slope_V_per_decade, 0.03 * np.log(10), 0.01)


def test_pmos_up_and_down_and_body_biases():
    vg, vb = np.tile(np.append(VG, VG[::-1]), 2), np.repeat([0, -0.5], 2 * len(VG))
    found = spicecv.vt({"vg_V": -vg, "vd_V": -0.05, "vb_V": -vb, "id_A": -current(vg, vb)})
    rows = [row for row in found if row.method == "max-gm"]
    assert [(row.vb_V, row.sweep) for row in rows] == [(0, 1), (0, 2), (0.5, 1), (0.5, 2)]
    close([row.vt_V for row in rows], [-0.5, -0.5, -0.6, -0.6], 0.01)
    close([row.body_factor for row in rows], 1.2, 0.002)


@pytest.mark.parametrize("kind", ["noisy", "quantised", "coarse", "uneven"])
def test_rough_sweeps_stay_within_their_uncertainty(kind):
    vg = {"coarse": VG[::10], "uneven": np.append(VG[:80], VG[80::5])}.get(kind, VG)
    id = current(vg) + (kind == "noisy") * 2e-7 * np.random.default_rng(0).standard_normal(len(vg))
    id = np.round(id / 5e-7) * 5e-7 if kind == "quantised" else id
    for rough, clean in zip(thresholds(vg, id, current="2uA"), thresholds(current="2uA"), strict=True):
        assert abs(rough.vt_V - clean.vt_V) < min(3 * rough.vt_sigma_V + 0.01, 0.06), rough.method


def test_what_cannot_be_had_is_said():
    never = thresholds(current="1A")["constant-current"]
    assert (never.vt_V, "never crosses" in never.warnings[0]) == (None, True)
    assert "end of the sweep" in thresholds(VG[:56])["max-gm"].warnings[0]
    assert all("outside the linear region" in row.warnings[-1] for row in thresholds(vd=1.5))
    assert all(row.vt_V is None for row in thresholds(id=np.full(len(VG), 1e-6)))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("nmos~W10u0_L10u0", 0.204),
        ("nmos~W10u0_L0u13", 0.488),
        ("pmos~W10u0_L10u0", -0.341),
        ("pmos~W10u0_L0u13", -0.437),
    ],
)
def test_real_devices_match_a_plain_max_gm(name, expected, measured, shell):
    rows = json.loads(shell("vt", next(measured.glob(f"ihp*/*{name}*300K*")), "--json")[1])
    (row,) = (row for row in rows if row["method"] == "max-gm" and abs(row["vd_V"]) == 0.05 and row["vb_V"] == 0)
    assert abs(row["vt_V"] - expected) < 0.01


def test_sky130_and_keithley_files(measured):
    files = [
        *measured.glob("sky130-raw/*IDVG*"),
        *measured.glob("sky130-epfl*/*.csv"),
        *measured.glob("k4200-mos2*/*.xls"),
    ]
    assert len(files) == 18
    for path in files:
        value = spicecv.vt(path, vb=0)["max-gm"].vt_V
        low, high = (5, 40) if "MoS2" in path.name else (-1.2, -0.6) if "pfet" in path.name else (0.4, 0.9)
        assert low < value < high, path.name
