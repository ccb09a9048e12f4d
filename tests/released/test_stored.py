"""Jobs and results that a release wrote. The files under format-*/ are never written again."""

import json
from pathlib import Path

import numpy as np
import pytest

import spicecv
from tests.devices import close

STORED = sorted(Path(__file__).parent.glob("format-*/*/job.toml"))
OF_AN_ANALYSIS = {"capacitor.json", "traps.csv", "doping.csv", "analysis.json"}  # load gives the reconstruction


def holds(now, before):
    """Whether everything in ``before`` is in ``now``, unchanged."""
    if isinstance(before, dict):
        return all(key in now and holds(now[key], value) for key, value in before.items())
    return now == before


@pytest.fixture(params=STORED, ids=lambda path: f"{path.parts[-3]}-{path.parts[-2]}")
def folder(request):
    return request.param.parent


def test_a_result_opens_whole(folder, tmp_path):
    spicecv.save(spicecv.load(folder / "result"), tmp_path)
    before, now = (json.loads((each / "result.json").read_text()) for each in (folder / "result", tmp_path))
    del before["format"]
    assert max(filter(None, before["arrays"]["c"])) > 0
    assert holds(now, before)
    for deck in (*folder.glob("result/*.cir"), *folder.glob("result/*.lib")):
        assert (tmp_path / deck.name).read_text() == deck.read_text()
    kept = {path.name for path in (folder / "result").iterdir()} - OF_AN_ANALYSIS
    assert kept <= {path.name for path in tmp_path.iterdir()}


def test_an_analysis_opens_whole(tmp_path):
    for file in sorted(Path(__file__).parent.glob("format-*/*/result/capacitor.json"), reverse=True):
        analysis = spicecv.load_capacitor(file.parent)
        spicecv.save(analysis, tmp_path)
        assert holds(*(json.loads(each.read_text()) for each in (tmp_path / file.name, file)))
        for name in ("traps.csv", "doping.csv"):
            assert (tmp_path / name).read_text() == file.with_name(name).read_text()
    assert (analysis.kind, analysis.options["thickness"]) == ("mos", 8e-9)


def test_a_job_still_runs_to_the_same_curve(folder):
    stored = spicecv.load(folder / "result")
    if (summary := folder / "result/capacitor.json").exists():
        before, analysis = json.loads(summary.read_text()), spicecv.capacitor(folder / "job.toml")
        again, now = analysis.reconstruction, analysis.summary()
        assert before.keys() <= now.keys()
        for key in ("eot_m", "vfb_V", "doping_m3", "dit_cm2_eV"):
            assert abs(now[key] - before[key]) < 2 * before[key.replace("_", "_sigma_", 1)], key
    else:
        again = spicecv.reconstruct(folder / "job.toml")
    plateau = stored.trusted & (stored.c > 0.9 * np.nanmax(stored.c[stored.trusted]))
    assert again.method == stored.method
    close(again.c[plateau], stored.c[plateau], 0.01)
