"""One module and one line in the listing are all that a new element needs."""

import numpy as np
import pytest

import spicecv
from benchmarks.random_capacitors import Sample
from spicecv.circuit.capacitor import Capacitor
from spicecv.circuit.elements import listing
from spicecv.engines.ngspice import NgspiceEngine
from spicecv.engines.numeric import NumpyEngine
from spicecv.report.text import verdict
from tests.circuit.lossy_chuck import LOSSY_CHUCK
from tests.devices import close, run_deck

FARADS, SECONDS = 2e-11, 4e-6
SAMPLE = Sample(dit=2e15, rs=150, biases=41, frequencies=tuple(np.geomspace(1e3, 1e6, 7)))


@pytest.fixture(autouse=True)
def listed(monkeypatch):
    monkeypatch.setattr(listing, "LEADS", (*listing.LEADS, LOSSY_CHUCK))


def chuck(frequency):
    return 1 / (SECONDS / FARADS + 1 / (2j * np.pi * frequency * FARADS))


def test_both_engines_simulate_it_alike(ngspice):
    frequencies, values = np.array([1e4, 1e5]), {"c_chuck": FARADS, "tau_chuck": SECONDS}
    circuit = Capacitor((listing.MAJORITY_CARRIERS,), (LOSSY_CHUCK,), values | {"elastance": np.array([[1e10]])}, 1)
    for engine in (NumpyEngine(), NgspiceEngine()):
        close(engine.capacitor(circuit, frequencies)[0], 2j * np.pi * frequencies * 1e-10 + chuck(frequencies), 1e-9)


def test_both_fits_take_it_and_it_is_named_and_written_to_the_netlist(ngspice, tmp_path):
    table, truth = SAMPLE.reading()
    added = chuck(table["frequency_Hz"])
    table["cm_F"], table["gm_S"] = (
        table["cm_F"] + added.imag / (2 * np.pi * table["frequency_Hz"]),
        table["gm_S"] + added.real,
    )
    found = spicecv.capacitor(table, area=SAMPLE.area, gate="metal", model="classical", meter_error=SAMPLE.noise)
    result = found.reconstruction
    assert (result.engine, "a lossy chuck of 20 pF" in " ".join(verdict(result))) == ("ngspice", True)
    close([result.parameters[name].value for name in ("c_chuck", "tau_chuck")], [FARADS, SECONDS], 0.01)
    close(result.c, truth, 0.01)
    assert "Cchuck0 " in result.netlist
    close(run_deck(result.netlist, tmp_path)[0], (result.y_fit.imag / (2 * np.pi * result.frequencies)).T.ravel(), 1e-4)
    close([found.parameters[name].value for name in ("eot", "doping")], [SAMPLE.eot, SAMPLE.doping], 0.05)
