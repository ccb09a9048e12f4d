"""All that the page knows. It is kept here and not in the browser, so a reload loses nothing."""

import copy
import re
import threading
from collections.abc import Mapping, Sequence
from importlib import resources
from pathlib import PurePosixPath
from typing import Any

from spicecv.app.downloads import command, job_file
from spicecv.app.draft import BY_MENUS, JOBS, USES, Draft, clean_name, option_names, use_of
from spicecv.app.preview import Look, exclusions_of, looks_at, preview_of
from spicecv.app.runner import Run, Runner
from spicecv.core.errors import InputError
from spicecv.core.limits import MAX_PAGE_BYTES, MAX_PAGE_FILES, MAX_PAGE_RUNS
from spicecv.core.options import flag_name
from spicecv.core.settings import Comparing
from spicecv.io.jobs.job import is_job_file
from spicecv.io.meaning.columns import UNIT_OF
from spicecv.io.meaning.file_name import without_frequency_and_direction
from spicecv.io.rows.source import FileContent, load_file

EXAMPLES = {
    "capacitor": "MOS capacitor with traps",
    "transistor": "Leaky silicon transistor",
    "thin-film": "Thin-film transistor",
}


class Desk:
    """Whoever calls its methods holds ``lock``."""

    def __init__(self, runner: Runner) -> None:
        self.runner, self.lock = runner, threading.Lock()
        self.runs: list[Run] = []
        self.clear()

    def clear(self) -> None:
        self.draft, self._looks, self._name = Draft(), dict[str, Look](), ""
        self._last: Run | None = None

    def _job(self) -> str:
        """The user's, else the one that the files call for once they have been read."""
        guess = self.draft.job or self.draft.proposed({})
        self._looks = looks_at(self.draft, guess, self._looks)
        job = self.draft.job or self.draft.proposed({use: look.data for use, look in self._looks.items()})
        self._looks = looks_at(self.draft, job, self._looks)
        return job

    def preview(self) -> dict[str, Any]:
        job, failure = self._job(), self._last.error if self._last else None
        answer = self._last.answer if self._last else {}
        said = [failure, *answer.get("verdict", ()), *answer.get("warnings", ())]
        return preview_of(self.draft, job, self._looks, said) | {"failure": failure}

    def listing(self) -> list[dict[str, Any]]:
        return [
            {"id": k, "name": run.name, "job": run.job, "status": run.status, "stage": run.stage, "error": run.error}
            | {"headline": next(iter(run.answer.get("numbers", ())), None)}
            for k, run in enumerate(self.runs)
        ]

    def run_of(self, number: int) -> Run:
        if not 0 <= number < len(self.runs):
            raise InputError("there is no such result; reload the page")
        return self.runs[number]

    def answer(self, number: int) -> dict[str, Any]:
        run = self.run_of(number)
        return run.answer | {"command": command(run), "has_job_file": bool(job_file(run))}

    def add(self, name: str, data: bytes) -> None:
        """Once a device has been run, a new C-V file or job begins the next."""
        content = load_file(FileContent(clean_name(name), data))
        drafts = [self.draft, *(run.draft for run in self.runs if run.draft)]
        held = {id(each.data): len(each.data) for draft in drafts for each in draft.files.values()}
        if sum(held.values()) + len(data) > MAX_PAGE_BYTES or len(self.draft.uses) >= MAX_PAGE_FILES:
            raise InputError(
                f"{content.name}: the page holds at most {MAX_PAGE_BYTES / 1e6:g} MB, and {MAX_PAGE_FILES} files of a "
                "device; for more, use `spicecv batch`"
            )
        use = None if is_job_file(content.name) else use_of(content)
        is_main = use in (None, "cv") or not self.draft.of_use("cv")
        if is_main and self._last and self._last.status != "failed":
            # What has come since that run is of the same drop.
            old, before = self.draft, self._last.draft.files
            self.clear()
            for each in (each for each in old.files.values() if each != before.get(each.name)):
                self.draft.add(each, old.uses[each.name])
        if use:
            self.draft.add(content, use)
        else:
            self.draft.follow(content)

    def open_example(self, name: str) -> None:
        if name not in EXAMPLES:
            raise InputError(f"there is no example {name!r}")
        self.clear()
        for file in sorted((resources.files("spicecv.app") / "examples" / name).iterdir(), key=lambda each: each.name):
            self.add(file.name, file.read_bytes())
        self._name = f"simulated {name}"

    def set_use(self, name: str, use: str | None) -> None:
        """No use removes the file."""
        if name in self.draft.uses and use in USES:
            self.draft.uses[name] = str(use)
        elif use is None:
            self.draft.uses.pop(name, None)
            self.draft.files.pop(name, None)

    def set_menu(self, use: str, menu: str, role: str, value: str) -> None:
        """A role's column or its unit. No role gives the column back to what its heading says."""
        if use not in USES or menu not in BY_MENUS or (role and role not in UNIT_OF):
            raise InputError("that is not on the menu; reload the page")
        chosen = self.draft.layouts.setdefault(use, {}).setdefault(menu, {})
        for other in [other for other, own in chosen.items() if menu == "columns" and own == value]:
            del chosen[other]
        if role:
            chosen[role] = value
        # A drain current makes it another kind of file, and its menus go with it.
        if (menu, role, use) == ("columns", "id", "cv") and not self.draft.of_use("idvg"):
            self.draft.uses = {name: "idvg" if own == use else own for name, own in self.draft.uses.items()}
            self.draft.layouts["idvg"] = self.draft.layouts.pop(use)

    def set_job(self, job: str | None = None, each_alone: bool | None = None) -> None:
        self.draft.job = job if job in JOBS else self.draft.job
        self.draft.each_alone = self.draft.each_alone if each_alone is None else bool(each_alone)

    def set_option(self, name: str, value: str) -> None:
        if not any(name in option_names(job) for job in JOBS):
            raise InputError(
                f"{flag_name(name)} cannot be set here; files are dropped, and columns chosen from their menus"
            )
        self.draft.options.pop(name, None)
        if value.strip():
            self.draft.options[name] = value.strip()

    def leave_out(self, spans: Sequence[tuple[int, float, float]]) -> None:
        if look := self._looks.get(self.draft.main_use(self._job())):
            texts = [*self.draft.options.get("exclude", "").split(","), *exclusions_of(look, spans)]
            self.set_option("exclude", ",".join(dict.fromkeys(filter(None, texts))))

    def _submit(self, run: Run) -> int:
        if len(self.runs) >= MAX_PAGE_RUNS:
            raise InputError(f"the page keeps {MAX_PAGE_RUNS} results; start it again, or use `spicecv batch`")
        taken = {each.name for each in self.runs if each.status not in ("failed", "cancelled")}
        name, count = run.name, 1
        while run.name in taken:
            run.name = f"{name} ({(count := count + 1)})"
        self.runs.append(run)
        self.runner.submit(run)
        return len(self.runs) - 1

    def run(self) -> list[int]:
        job = self._job()
        main, keywords = self.draft.main_use(job), self.draft.keywords(job)
        if not (files := self.draft.of_use(main)):
            raise InputError(f"this job needs a file that is used as {USES[main]}; drop one, or choose another job")
        JOBS[job].parse(keywords)
        numbers = []
        for own in [[each] for each in files] if self.draft.each_alone and job != "leff" else [files]:
            stem = PurePosixPath(own[0].name).stem
            name = self._name or (without_frequency_and_direction(stem) if len(own) > 1 else stem) or stem
            name = re.sub(r"\s+", " ", name)
            self._last = Run(name, job, own if len(own) > 1 else own[0], keywords, copy.deepcopy(self.draft))
            numbers.append(self._submit(self._last))
        return numbers

    def compare(self, numbers: Sequence[int], options: Mapping[str, str]) -> list[int]:
        results = {run.name: run.result for run in map(self.run_of, numbers) if run.status == "done"}
        keywords = {name: value for name, value in options.items() if value.strip()}
        Comparing.parse(keywords)
        return [self._submit(Run("comparison", "compare", results, keywords))]

    def cancel(self) -> None:
        for run in reversed(self.runs):
            self.runner.cancel(run)

    def reopen(self, number: int) -> None:
        """Put a run's files and options back on the desk."""
        if (run := self.run_of(number)).draft:
            self.clear()
            self.draft, self._last = copy.deepcopy(run.draft), run
            self._name = "" if self.draft.each_alone else re.sub(r" \(\d+\)$", "", run.name)
