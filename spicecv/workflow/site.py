"""One site of a batch, as a task that carries its own files: a worker needs no disk in common."""

import hashlib
import json
import os
import pickle
from dataclasses import replace
from typing import Any

import numpy as np

from spicecv.core.errors import SpicecvError, unexpected
from spicecv.core.results import plain
from spicecv.core.settings import CapacitorJob, Pool
from spicecv.extract.capacitor.result import QUANTITIES, keys_of
from spicecv.extract.capacitor.store import analysis_files
from spicecv.extract.traps.fit import POOR_FIT
from spicecv.inverse.result import Reconstruction
from spicecv.inverse.store import data_files
from spicecv.io.jobs.job import FILE_KEYS
from spicecv.io.rows.source import FileContent, load_file, load_files, series_of
from spicecv.version import VERSION
from spicecv.workflow.capacitor import run_capacitor
from spicecv.workflow.reconstruction import run_gathered
from spicecv.workflow.saving import capacitor_files, reconstruction_files

Outcome = tuple[dict[str, Any], dict[str, str | bytes]]  # the summary's row, and the site's files


def packed(gathered: dict[str, Any]) -> dict[str, Any]:
    def contents(name: str, value: Any) -> Any:
        if name in FILE_KEYS and (files := series_of(value, [gathered.get(key) for key in FILE_KEYS if key != name])):
            return load_files(files)
        return load_file(value) if name in FILE_KEYS and isinstance(value, str | os.PathLike) else value

    return {name: contents(name, value) for name, value in gathered.items()}


def fingerprint(task: dict[str, Any], pool: Pool) -> str:
    """Changes with the content of any input, with any option, and with the release."""

    def identity(value: Any) -> Any:
        if isinstance(value, FileContent):
            return value.sha256, os.path.basename(value.name)  # a name can carry a bias or a size
        if isinstance(value, list) and all(isinstance(each, FileContent) for each in value):
            return list(map(identity, value))
        return hashlib.sha256(pickle.dumps(value)).hexdigest()

    # Parsed, so that 10um from the shell and 1e-5 from Python are the same option.
    job = CapacitorJob.parse({name: value for name, value in task.items() if name not in FILE_KEYS})
    described = json.dumps(
        [
            VERSION,
            pool.full,
            pool.analysis,
            plain(job),
            sorted(task),
            {name: identity(task[name]) for name in FILE_KEYS if name in task},
        ]
    )
    return hashlib.sha256(described.encode()).hexdigest()


def failure(problem: BaseException | str) -> Outcome:
    said = problem if isinstance(problem, str | SpicecvError) else unexpected(problem)
    return {"status": "failed", "error": str(said)}, {}


def _computed(task: dict[str, Any], pool: Pool) -> tuple[Reconstruction, dict[str, Any], dict[str, str | bytes]]:
    """The reconstruction, any further numbers for the summary, and the files."""
    files: dict[str, str | bytes]
    if pool.analysis == "capacitor":
        analysis = run_capacitor(task)
        result, summary = analysis.reconstruction, analysis.summary()
        numbers = {key: summary[key] for name in QUANTITIES for key in keys_of(name)}
        numbers |= {name: summary[name] for name in ("kind", "doping_is_even", "minority")}
        numbers["warnings"] = "; ".join(analysis.warnings)
        if not {"eot", "doping"} & analysis.given.keys() or (analysis.misfit or 0) > POOR_FIT:
            numbers["status"] = "flagged"
        files = capacitor_files(analysis) if pool.full else {**analysis_files(analysis)}
    else:
        result, numbers = run_gathered(task), {}
        files = reconstruction_files(result) if pool.full else {}
    return (
        result,
        numbers,
        files if pool.full else {**files, **data_files(replace(result, _make_netlist=str, _make_subcircuit=str))},
    )


def run_site(task: dict[str, Any], pool: Pool) -> Outcome:
    try:
        result, numbers, files = _computed(task, pool)
    except Exception as problem:  # whatever one site does, the lot goes on
        return failure(problem)
    share = float(np.mean(result.trusted))
    row: dict[str, Any] = {"status": "ok" if share >= 0.5 else "flagged", "trusted_share": share}
    row |= {
        "method": result.method,
        "engine": result.engine,
        "segments": result.segments,
        "warnings": "; ".join(result.warnings),
    }
    if (peak := result.peak) is not None:
        row |= {name: result.columns()[name][peak] for name in ("vg_V", "c_F", "c_sigma_F", "cm_F", "misfit")}
    if result.oxide:
        row |= {name: result.oxide.summary()[name] for name in ("eot_m", "eot_sigma_m")}
    return plain(row | numbers), {name: content for name, content in files.items() if content}
