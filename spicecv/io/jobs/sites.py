"""The sites of a batch: from a folder, a pattern, a list or a manifest."""

import csv
import glob
import io
import os
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from spicecv.core.accepted import PathLike
from spicecv.core.errors import InputError
from spicecv.core.settings import CapacitorJob
from spicecv.io.jobs.job import option_name, resolve_paths
from spicecv.io.meaning.file_name import without_frequency_and_direction
from spicecv.io.rows.source import is_data_file, load_file

_COORDINATES = re.compile(r"(?<![a-z])x(-?\d{1,6})[_ ,]?y(-?\d{1,6})", re.IGNORECASE)
_SYNONYMS = {"name": "site", "file": "cv", "path": "cv", "job": "cv", "die_x": "x", "die_y": "y"}


@dataclass(frozen=True)
class Site:
    name: str
    source: str | list[str]  # a C-V file, several of one device, or a job file
    options: dict[str, Any] = field(default_factory=dict)
    x: float | None = None
    y: float | None = None
    problem: str | None = None  # found while listing; it fails this site and no other


def _device_of(file: Path) -> Path:
    """Files whose names differ only in a frequency or a direction are of one device."""
    stem = file.stem if file.suffix == ".toml" else without_frequency_and_direction(file.stem)
    return file.with_name((stem or "cv") + file.suffix)


def _from_files(files: list[Path], root: Path | None = None) -> list[Site]:
    """A file named cv.* or job.toml stands for its folder, with any ig.* and idvg.* beside it."""
    root = root or Path(os.path.commonpath([file.absolute().parent for file in files]))
    devices = defaultdict(list)
    for file in files:
        devices[_device_of(file)].append(file)
    by_name = {device if len(own) > 1 else own[0]: [str(file) for file in own] for device, own in devices.items()}
    stems, sites = Counter(file.with_suffix("") for file in by_name), []
    for file, own in by_name.items():
        relative, is_alone, options = file.absolute().relative_to(root.absolute()), stems[file.with_suffix("")] == 1, {}
        name = (relative.with_suffix("") if is_alone else relative).as_posix()
        if file.stem.lower() in ("cv", "job") and is_alone:
            beside = sorted(file.parent.iterdir()) if file.suffix != ".toml" and file.parent.is_dir() else []
            options = {other.stem.lower(): str(other) for other in beside if other.stem.lower() in ("ig", "idvg")}
            name = relative.parent.as_posix() if relative.parent.name else file.absolute().parent.name
        x, y = map(float, match.groups()) if (match := _COORDINATES.search(name)) else (None, None)
        sites.append(Site(name, own if len(own) > 1 else own[0], options, x, y))
    return sites


def _outside(files: list[Path], out: Path) -> list[Path]:
    results = out.resolve()
    return [file for file in files if file.is_file() and not file.resolve().is_relative_to(results)]


def _from_folder(folder: Path, out: Path) -> list[Site]:
    if folder.resolve().is_relative_to(out.resolve()):
        raise InputError(f"{out}: the results would mix with the measurements; choose another --out")
    files = _outside(sorted(folder.rglob("*")), out)
    files = [file for file in files if not any(part.startswith((".", "~$")) for part in file.relative_to(folder).parts)]
    # An earlier batch's results are not measurements.
    earlier = [file.parent for file in files if file.name == "summary.csv" and (file.parent / "sites").is_dir()]
    files = [file for file in files if not any(map(file.is_relative_to, earlier))]
    jobs = [file for file in files if file.suffix.lower() == ".toml"]
    data = [file for file in files if is_data_file(file.name)]
    curves = {file for file in data if _device_of(file).stem.lower() == "cv"}
    homes = {file.parent for file in curves}
    return _from_files(jobs or [file for file in data if file.parent not in homes or file in curves], folder)


def _manifest_rows(path: Path) -> list[tuple[int, dict[str, str]]] | None:
    """None if the file is a measurement, and no manifest."""
    if path.suffix.lower() not in (".csv", ".tsv", ".txt"):
        return None
    text = load_file(path).text()
    first = text.strip().partition("\n")[0]
    reader = csv.reader(io.StringIO(text), delimiter=max(",;\t", key=first.count), skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader if "".join(cells).strip()]
    except csv.Error as problem:
        raise InputError(f"{path}, line {reader.line_num}: {problem}; save the manifest again as CSV") from None
    names = [_SYNONYMS.get(option_name(name), option_name(name)) for name in rows[0][1]] if rows else []
    if "cv" not in names:
        return None
    CapacitorJob.parse(
        dict.fromkeys(name for name in names if name not in ("", "site", "cv", "x", "y")), f"{path}, heading"
    )
    if long := [line for line, cells in rows if any(cells[len(names) :])]:
        raise InputError(f"{path}, line {long[0]}: more cells than headings; put a cell that holds commas in quotes")
    return [
        (line, {name: cell for name, cell in zip(names, cells, strict=False) if name and cell})
        for line, cells in rows[1:]
    ]


def _from_row(path: Path, line: int, row: dict[str, str]) -> Site:
    name = row.pop("site", None) or os.path.splitext(row.get("cv", f"line {line}"))[0]
    x = y = None
    try:
        x, y = (float(row.pop(axis).replace(",", ".")) if axis in row else None for axis in "xy")
        options = resolve_paths(row | {"cv": row["cv"].split(";")}, str(path))
        return Site(name, options.pop("cv"), options, x, y)
    except (KeyError, ValueError) as problem:
        said = (
            str(problem).removeprefix(f"{path}: ")
            if isinstance(problem, InputError)
            else "a site needs a cv file, and numbers for x and y"
        )
        return Site(name, "", {}, x, y, f"{path}, line {line}: {said}")


def find_sites(source: PathLike | Sequence[PathLike], out: Path) -> list[Site]:
    given = [source] if isinstance(source, str | os.PathLike) else list(source)
    if len(given) != 1:
        sites = _from_files([Path(each) for each in given]) if given else []
    elif (path := Path(given[0])).is_dir():
        sites = _from_folder(path, out)
    elif path.is_file():
        rows = _manifest_rows(path)
        sites = _from_files([path]) if rows is None else [_from_row(path, line, row) for line, row in rows]
    else:
        matches = _outside(sorted(map(Path, glob.glob(str(path), recursive=True))), out)
        sites = _from_files(matches) if matches else []
    if not sites:
        raise InputError(
            f"{source[0] if isinstance(source, list) and source else source}: no sites found; give a folder, "
            "a pattern in quotes, or a manifest with a cv column"
        )
    if repeated := [name for name, count in Counter(site.name for site in sites).items() if count > 1]:
        raise InputError(f"two sites are named {repeated[0]!r}; give each its own name in the manifest's site column")
    return sites
