"""Real exports, checked against their raw text or cells by code of the test's own."""

import io
import re

import numpy as np
import pandas as pd
import pytest
import xlrd

import spicecv
from tests.devices import close


def test_every_mdm_file(measured):
    files = list(measured.glob("*/*.mdm"))
    assert len(files) > 50
    for path in files:
        text, data = path.read_text(), spicecv.read(path)
        names = re.search(r"^\s*#(.*)", text, re.MULTILINE)[1].lower().split()
        raw = np.array(
            [line.split() for line in re.findall(r"^\s*-?\d.*", text.partition("END_HEADER")[2], re.MULTILINE)],
            dtype=float,
        )
        close(data["vg_V"], raw[:, 0] * (-1 if "c_oxide" in path.name else 1), 0)
        close(data["id_A"] if "id" in names else data["cm_F"], raw[:, names.index("id") if "id" in names else 1], 0)
        if "id" in names:
            assert data["vd_V"][-1] == float(re.findall(r"ICCAP_VAR\s+vd\s+(\S+)", text, re.IGNORECASE)[-1])


def test_geometry_from_header_and_name(measured):
    oxide = spicecv.read(next(measured.glob("ihp*/*nmos~Cox*")))
    close(oxide.metadata["area_m2"], 3 * 160e-6 * 250e-6, 1e-12)
    sky = spicecv.read(next(measured.glob("sky130-raw/*w25u_l0p15u*")))
    assert (sky.metadata["width_m"], sky.metadata["length_m"]) == (25e-6, 0.15e-6)
    assert "absurd for an area" in spicecv.read(next(measured.glob("ihp*/*pmos~Cgds3*"))).warnings[0]


def test_known_bad_files_name_the_cause(measured):
    files = list(measured.glob("*/known-bad/*"))
    assert len(files) == 2
    for path in files:
        with pytest.raises(spicecv.InputError, match="every reading is zero"):
            spicecv.read(path)


def test_b1500(measured):
    files = list(measured.glob("b1500*/*.csv"))
    assert len(files) == 10
    for path in files:
        raw = np.array(
            [line.split(",")[1:] for line in path.read_text().splitlines() if line.startswith("DataValue")], dtype=float
        )
        data = spicecv.read(path)
        close(data["vg_V"], raw[:, 0], 0)
        if "Breakdown" in path.name:
            close(data["ig_A"], raw[:, 1], 0)
            assert (data.flag == "compliance").tolist() == (raw[:, 1] > 0.995 * raw[-1, 1]).tolist()
        else:
            omega = 2 * np.pi * np.repeat([1e3, 1e4, 1e5, 1e6], 202)
            close(1 / data.admittance, raw[:, 2] + 1 / (1j * omega * raw[:, 1]), 1e-12)
            assert data.sweep.tolist() == ([1] * 101 + [2] * 101) * 4


def test_keithley(measured):
    files = list(measured.glob("k4200*/*.xls"))
    assert len(files) == 3
    for path in files:
        sheet = xlrd.open_workbook(path, logfile=io.StringIO()).sheet_by_index(0)
        for column, prefix in (("id_A", "DrainI"), ("vg_V", "GateV"), ("vd_V", "DrainV")):
            raw = [sheet.col_values(k, 1) for k, name in enumerate(sheet.row_values(0)) if name.startswith(prefix)]
            close(spicecv.read(path)[column], np.concatenate(raw), 0)


def test_tables_that_pandas_wrote(measured):
    files = list(measured.glob("sky130-epfl*/*.csv"))
    assert len(files) == 5
    for path in files:
        data = spicecv.read(path)
        close(data["id_A"], pd.read_csv(path)["ID"], 1e-12)
        assert data["vd_V"][0] == (-0.05 if "pfet" in path.name else 0.05)


def test_4294a_and_4156(measured):
    path = measured / "hp4294a-ethz" / "impedance.txt"
    magnitude, phase = np.array(re.findall(r"^\S+e\S+\t(\S+)\t", path.read_text(), re.MULTILINE), dtype=float).reshape(
        2, -1
    )
    close(1 / spicecv.read(path).admittance, magnitude * np.exp(1j * np.radians(phase)), 1e-12)
    path = measured / "hp4156a-diode" / "1612D-1.TXT"
    close(list(spicecv.read(path).columns.values()), np.loadtxt(path, skiprows=4).T[1:], 0)


def test_every_other_real_file_reads_with_no_options(measured):
    diode = spicecv.read(next(measured.glob("pin-diode/*.csv")))
    assert (len(diode), diode["frequency_Hz"][0]) == (1001, 1e6)
    sic = spicecv.read(measured / "sic-purdue" / "data.csv")
    assert [sic[name][0] for name in ("vg_V", "cm_F", "gm_S", "c_qs_F")] == [4.75, 1.425e-10, 1e-6, 1.50944e-10]


def test_impedance_analysers_a_solar_cell_and_touchstone(measured):
    folders = ("impedance-analysers", "cigs-grapa", "touchstone-scikit-rf")
    files = [file for folder in folders for file in (measured / folder).iterdir() if "LICENSE" not in file.name]
    found = {file.name: spicecv.read(file) for file in files}
    assert (len(found), all("gm_S" in each for each in found.values())) == (9, True)
    assert [len(set(each["vg_V"])) for name, each in found.items() if "Gamry" in name] == [1]
    assert not any("from each file's name" in text for each in found.values() for text in each.warnings)
