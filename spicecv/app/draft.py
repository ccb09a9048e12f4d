"""The device on the desk: its files, what each is used as, and the job and options that are set for it.

Files are held in memory and reach a job as their content, so no name in them or on the page is ever opened.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from pathlib import PurePosixPath
from typing import Any

from spicecv.core import settings
from spicecv.core.errors import InputError
from spicecv.core.options import Options, to_pairs
from spicecv.io.jobs.job import FILE_KEYS, read_job
from spicecv.io.measurement import Measurement
from spicecv.io.read import read_source
from spicecv.io.rows.source import FileContent

JOBS: dict[str, type[Options]] = {
    "capacitor": settings.CapacitorJob,
    "reconstruct": settings.Job,
    "vt": settings.ThresholdJob,
    "leff": settings.LengthJob,
}
USES = {
    "cv": "C-V",
    "idvg": "Id-Vg",
    "ig": "gate current",
    "quasi_static": "quasi-static C-V",
    "open": "open standard",
    "short": "short standard",
    "leff": "result of leff",
    "unused": "not used",
}
BY_MENUS = ("columns", "units")
_LONGEST_NAME = 150


def clean_name(name: str) -> str:
    """A plain file name, as an archive or a shell can take it."""
    name = re.sub(r"[\x00-\x1f\x7f\ud800-\udfff]", " ", name.replace("\\", "/").rpartition("/")[2])
    return name.strip().lstrip(". ")[-_LONGEST_NAME:] or "file"


def as_text(value: object) -> str:
    """An option as a user would type it."""
    if isinstance(value, Mapping):
        return ",".join(f"{key}={each}" for key, each in value.items())
    if isinstance(value, list | tuple):
        return ",".join(map(as_text, value))
    return str(value).lower() if isinstance(value, bool) else str(value)


def option_names(job: str) -> list[str]:
    """Those that are typed. Files come by their use, and columns and units from the menus."""
    return [item.name for item in fields(JOBS[job]) if item.name not in FILE_KEYS and not item.name.endswith(BY_MENUS)]


def use_of(content: FileContent) -> str:
    with suppress(InputError):
        data = read_source(content)
        if "cm_F" not in data:
            return "idvg" if "id_A" in data else "ig" if "ig_A" in data else "cv"
    standard = re.search(r"(?<![a-z])(open|short)(?![a-z])", content.name.lower())
    return standard[1] if standard else "cv"


@dataclass
class Draft:
    """``job`` is the user's choice, if there was one. ``layouts`` has the menus' columns and units for each use."""

    files: dict[str, FileContent] = field(default_factory=dict)
    uses: dict[str, str] = field(default_factory=dict)  # also of files that a job names and that are yet to come
    layouts: dict[str, dict[str, dict[str, str]]] = field(default_factory=dict)
    options: dict[str, str] = field(default_factory=dict)
    job: str | None = None
    each_alone: bool = False

    def of_use(self, use: str) -> list[FileContent]:
        """In the order in which they came, or that a job file gives."""
        return [self.files[name] for name, own in self.uses.items() if own == use and name in self.files]

    def add(self, content: FileContent, use: str) -> None:
        name, count = content.name, 1
        while name in self.files and self.files[name].data != content.data:
            path, count = PurePosixPath(content.name), count + 1
            name = f"{path.stem} ({count}){path.suffix}"
        self.files[name] = FileContent(name, content.data)
        self.uses.setdefault(name, use)

    def follow(self, job_file: FileContent) -> None:
        """Take a job file's options. The files that it names count only once they are dropped too."""
        for key, value in read_job(job_file).items():
            use, _, menu = key.rpartition("_")
            if key in FILE_KEYS:
                for name in map(clean_name, value if isinstance(value, list) else [value]):
                    if self.uses.get(name) != "idvg" or key != "ig":
                        self.uses.pop(name, None)
                        self.uses[name] = key
            elif menu in BY_MENUS:
                self.layouts.setdefault(use or "cv", {})[menu] = {a: str(b) for a, b in to_pairs(value).items()}
            else:
                self.options[key] = as_text(value).replace(",", ":" if key.endswith("_range") else ",")

    def main_use(self, job: str) -> str:
        return "idvg" if job == "vt" or (job == "leff" and self.of_use("idvg")) else "cv"

    def keywords(self, job: str) -> dict[str, Any]:
        """All of the job's options, with its further files."""
        known, main = {item.name for item in fields(JOBS[job])}, self.main_use(job)
        found: dict[str, Any] = {name: self.options[name] for name in option_names(job) if name in self.options}
        for use in USES:
            if not (files := self.of_use(use)):
                continue
            if use != main and use in known:
                found[use] = files if len(files) > 1 else files[0]
            for menu, chosen in self.layouts.get(use, {}).items():
                if chosen and (key := menu if use == main else f"{use}_{menu}") in known:
                    found[key] = dict(chosen)
        return found

    def proposed(self, readings: Mapping[str, Measurement | None]) -> str:
        """The job that the files call for. ``readings`` has each use's."""
        cv, idvg = readings.get("cv"), readings.get("idvg")
        if self.of_use("cv") or not self.of_use("idvg"):
            terminals = self.options.get("terminals") or (cv and cv.metadata.get("terminals"))
            has_a_channel = self.of_use("idvg") or terminals in ("gc", "gg") or {"rch", "rsd"} & self.options.keys()
            return "reconstruct" if has_a_channel else "capacitor"
        several_lengths = idvg and "length_m" in idvg and len(set(idvg["length_m"])) > 1
        return "leff" if several_lengths or len(self.of_use("idvg")) > 1 else "vt"
