"""What can be taken away from a run: its workbook, its figures, its folder, and the way to repeat it in a shell."""

import io
import json
import re
import shlex
import threading
import zipfile
from collections.abc import Mapping
from typing import Any

from spicecv.app.draft import as_text
from spicecv.app.runner import Run
from spicecv.core.options import flag_name
from spicecv.io.jobs.job import JOB_FORMAT
from spicecv.io.rows.source import FileContent

_DRAWING = threading.Lock()  # matplotlib's settings are shared by all threads


def folder_name(name: str) -> str:
    return re.sub(r"[^\w.()+-]+", "_", name).strip("._-")[:60] or "result"


def _named(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_named, value))
    return ("./" * value.name.startswith("-") + value.name) if isinstance(value, FileContent) else value


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(each)}" for key, each in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", " ")


def job_file(run: Run) -> str | None:
    """Only these two commands take one."""
    if run.job not in ("capacitor", "reconstruct"):
        return None
    lines = [f"{key} = {_toml(_named(value))}" for key, value in {"cv": run.source, **run.keywords}.items()]
    return "\n".join([f"# Beside its data files: {command(run)}", f"format = {JOB_FORMAT}", *lines, ""])


def command(run: Run) -> str:
    if run.job in ("capacitor", "reconstruct"):
        return f"spicecv {run.job} job.toml --out result"
    named = list(map(folder_name, run.source)) if run.job == "compare" else _named(run.source)
    flags = [flag_name(name) + f"={as_text(_named(value))}" * (value != "true") for name, value in run.keywords.items()]
    return shlex.join(["spicecv", run.job, *([named] if isinstance(named, str) else named), *flags, "--out", "result"])


def _zipped(folder: str, files: Mapping[str, str | bytes]) -> bytes:
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(f"{folder}/{name}", content)
    return buffer.getvalue()


def _inputs(run: Run) -> dict[str, str | bytes]:
    given = [
        each
        for value in (run.source, *run.keywords.values())
        for each in (value if isinstance(value, list) else [value])
    ]
    files: dict[str, str | bytes] = {each.name: each.data for each in given if isinstance(each, FileContent)}
    return files | ({"job.toml": job} if (job := job_file(run)) else {})


def download(run: Run, what: str) -> tuple[str, bytes] | None:
    """Its name and its content."""
    from spicecv.workflow.saving import files_of, further_files

    name = folder_name(run.name)
    if what == "job":
        return ("job.toml", job.encode()) if (job := job_file(run)) else None
    with _DRAWING:
        if what == "workbook":
            return f"{name}.xlsx", further_files(run.result, ["xlsx"])["result.xlsx"]
        if what == "figures":
            return f"{name}-figures.zip", _zipped(f"{name}-figures", further_files(run.result, ["svg", "pdf"]))
        if what == "folder":
            inputs = {f"inputs/{own}": content for own, content in _inputs(run).items()}
            return f"{name}.zip", _zipped(name, files_of(run.result) | inputs)
    return None
