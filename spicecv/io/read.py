"""Recognise a source by its content, and read it."""

import gc
import hashlib
import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from typing_extensions import Unpack

from spicecv.core.accepted import Source
from spicecv.core.errors import InputError
from spicecv.core.keywords import ReadingKeywords
from spicecv.core.limits import MAX_POINTS
from spicecv.core.options import flag_name
from spicecv.core.settings import Reading
from spicecv.core.signatures import takes
from spicecv.io.fixtures.compensate import compensate
from spicecv.io.fixtures.network import de_embedded, with_gate_admittance
from spicecv.io.meaning.assemble import assemble
from spicecv.io.meaning.checks import check_readings
from spicecv.io.measurement import Measurement
from spicecv.io.rows import workbook
from spicecv.io.rows.instruments import (
    easyexpert,
    hp4156,
    hp4294a,
    keithley,
    labone,
    labview,
    mdm,
    pymeasure,
    sentaurus,
    touchstone,
)
from spicecv.io.rows.lines import is_number
from spicecv.io.rows.plain import read_text_table, table_from_rows
from spicecv.io.rows.sections import has_known_heading
from spicecv.io.rows.source import FileContent, load_file, series_of
from spicecv.io.rows.table import Table, check_size, choose_run


@takes(Reading)
def read(source: Source, **options: Unpack[ReadingKeywords]) -> Measurement:
    """Read a measurement into canonical columns and SI units.

    ``source`` is a file in any known format, a DataFrame, a mapping of names to arrays, or a 2-D array.
    Touchstone files, one for each bias, may be given as a folder, a pattern or a list.
    """
    return read_source(source, Reading.parse(options))


def read_companion(source: Source, reading: Reading, prefix: str) -> Measurement:
    """A further file of a job. Messages name that file's own options, such as --idvg-columns."""

    def own(message: str) -> str:
        return re.sub(r"--(columns|units|run|sweep|flip-bias)\b", rf"--{prefix}-\1", message)

    try:
        data = read_source(source, reading)
    except InputError as problem:
        raise InputError(own(str(problem))) from None
    return replace(data, warnings=tuple(map(own, data.warnings)), option_prefix=f"{prefix}-")


def read_source(source: Source, reading: Reading | None = None) -> Measurement:
    reading = reading or Reading()
    if isinstance(source, Measurement) and not (reading.flip_bias or reading.frequency or reading.vd is not None):
        data = source
    else:
        table, checksum = table_of(source, reading)
        if table.network:
            table, reading = _from_network(table, reading), replace(reading, open=None, short=None)
        data = assemble(table, reading)
        data = replace(data, sha256=checksum or hashlib.sha256(data.to_csv().encode(errors="replace")).hexdigest())
        data = replace(data, warnings=tuple(dict.fromkeys((*data.warnings, *check_readings(data)))))
    data = _keep_what_was_asked(data, reading)
    if reading.open is None and reading.short is None:
        return data
    standards = (_read_standard(each, reading) for each in (reading.open, reading.short))
    return compensate(data, *standards)


def _from_network(table: Table, reading: Reading) -> Table:
    given = {name: each for name, each in (("open", reading.open), ("short", reading.short)) if each is not None}
    dummies = {name: table_of(each, replace(reading, run=None, biases=None)) for name, each in given.items()}
    y = de_embedded(table, *(dummies[name][0] if name in dummies else None for name in ("open", "short")))
    if dummies:
        table.metadata["compensation"] = {name: (dummy.file, checksum) for name, (dummy, checksum) in dummies.items()}
    return with_gate_admittance(table, y, reading.rf_element)


def _read_standard(source: Source | None, reading: Reading) -> Measurement | None:
    if source is None or isinstance(source, Measurement):
        return source
    alike = replace(reading, run=None, sweep=None)
    table, checksum = table_of(source, alike)
    if table.network:
        raise InputError(f"{table.file}: an S-parameter dummy suits only a device's S-parameters; check the files")
    table.fixed.setdefault("vg", 0.0)
    return replace(assemble(table, alike), sha256=checksum)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """The cycle collector would walk all the rows again and again as they pile up, and find nothing."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def table_of(source: Source, reading: Reading) -> tuple[Table, str]:
    if isinstance(source, Measurement):
        table = _from_memory({**source.columns, "sweep": source.sweep, "flag": source.flag}, reading)
        table.file, table.format, table.metadata = source.name, source.format, dict(source.metadata)
        table.warnings = list(source.warnings)
        return table, source.sha256
    if files := series_of(source, (reading.open, reading.short)):
        return _from_series(source, [load_file(file) for file in files], reading)
    if not isinstance(source, str | os.PathLike | FileContent):
        return _from_memory(source, reading), ""
    content = load_file(source)
    with _collector_paused():
        table = _from_workbook(content, reading) if workbook.is_workbook(content) else _from_text(content, reading)
    return table, content.sha256


def _from_series(source: Source, files: list[FileContent], reading: Reading) -> tuple[Table, str]:
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else f"{files[0].name} and the files after it"
    texts = [(file.name, file.text(reading.encoding)) for file in files]
    for file, text in texts:
        if not touchstone.is_touchstone(text):
            raise InputError(f"{file}: only Touchstone files are read as a series; give this one alone, or use batch")
    checksum = hashlib.sha256("".join(file.sha256 for file in files).encode()).hexdigest()
    return touchstone.read_touchstones(name, texts, reading.biases), checksum


def _from_text(content: FileContent, reading: Reading) -> Table:
    # NFKC turns full-width digits and brackets into plain ones.
    file, text = content.name, unicodedata.normalize("NFKC", content.text(reading.encoding))
    if text.count("\n") > 3 * MAX_POINTS:  # room for headers, blank lines and two traces
        check_size(file, text.count("\n"))
    if easyexpert.is_easyexpert(text):
        return easyexpert.read_easyexpert(file, text, reading.run)
    if labview.is_lvm(text):
        return labview.read_lvm(file, text, reading.run)
    if mdm.is_mdm(text):
        return mdm.read_mdm(file, text, reading.run)
    if touchstone.is_touchstone(text):
        return touchstone.read_touchstones(file, [(file, text)], reading.biases)
    for recognises, read_format in (
        (labone.is_labone, labone.read_labone),
        (sentaurus.is_plt, sentaurus.read_plt),
        (hp4294a.is_4294a, hp4294a.read_4294a),
        (hp4156.is_4156, hp4156.read_4156),
        (pymeasure.is_pymeasure, pymeasure.read_pymeasure),
    ):
        if recognises(text):
            choose_run(file, [("the only one", None)], reading.run)
            return read_format(file, text)
    if text.count("\n") > 1.1 * MAX_POINTS:
        check_size(file, text.count("\n"))
    return read_text_table(file, text, reading.run)


def _from_workbook(content: FileContent, reading: Reading) -> Table:
    sheets = workbook.read_sheets(content)
    if keithley.is_keithley(sheets):
        return keithley.read_keithley(content.name, sheets, reading.run)
    runs = [(name, rows) for name, rows in sheets.items() if any(sum(map(is_number, cells)) > 1 for _, cells in rows)]
    if reading.run is None:  # a sheet of settings may come first
        runs = [(name, rows) for name, rows in runs if has_known_heading(rows)] or runs
    if not runs:
        raise InputError(f"{content.name}: no sheet has rows of numbers; save the data, with formulas calculated")
    _, rows, warnings = choose_run(content.name, runs, reading.run)
    table = table_from_rows(content.name, "workbook", rows)
    table.warnings += warnings
    return table


def _from_memory(source: Any, reading: Reading) -> Table:
    """``source`` is known by what it can do, so that pandas need not be imported."""
    try:
        if callable(getattr(source, "columns", None)):  # one of our own results
            source = source.columns()
        if getattr(getattr(source, "dtype", None), "names", None):
            source = {name: source[name] for name in source.dtype.names}
        if hasattr(source, "items"):
            names = [str(name) for name, _ in source.items()]
            arrays = np.broadcast_arrays(*(np.atleast_1d(np.asarray(values)) for _, values in source.items()))
        else:
            arrays = tuple(np.asarray(source, dtype=float).T)
            canonical = len(arrays) == 4 and not reading.columns
            names = ["vg_V", "frequency_Hz", "cm_F", "gm_S"] if canonical else [str(k + 1) for k in range(len(arrays))]
        if not arrays or any(values.ndim != 1 or np.iscomplexobj(values) for values in arrays):
            raise ValueError
    except (ValueError, TypeError):
        raise InputError(
            "data: expected a file name, a DataFrame, a 2-D array, or named columns of real numbers, equally long"
        ) from None
    check_size("data", len(arrays[0]), len(arrays))
    rows = list(zip(*(values.tolist() for values in arrays), strict=True))
    return Table("data", "arrays", names, rows, range(1, len(rows) + 1))


def _keep_what_was_asked(data: Measurement, reading: Reading) -> Measurement:
    for option, column, relative, absolute in (
        ("sweep", "sweep", 0, 0),
        ("frequency", "frequency_Hz", 1e-3, 0),
        ("vd", "vd_V", 0, 2e-3),
        ("vb", "vb_V", 0, 2e-3),
    ):
        wanted = getattr(reading, option)
        values = data.sweep if option == "sweep" else data.columns.get(column)
        if wanted is None or values is None:
            continue
        keep = np.isclose(values, wanted, rtol=relative, atol=absolute)
        if not keep.any():
            present = ", ".join(list(dict.fromkeys(f"{value:.4g}" for value in np.unique(values)))[:12])
            raise InputError(
                f"{data.name}: no rows with {option} = {wanted:g}; give {flag_name(option)} one of {present}"
            )
        data = data.select(keep)
    return data
