"""Jobs run in a process of their own, which is kept warm. So the page stays responsive, and cancelling is killing."""

import multiprocessing
import os
import queue
import signal
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any

from spicecv.core.errors import SpicecvError, unexpected
from spicecv.core.progress import listeners
from spicecv.engines.worker import end_with_parent


@dataclass(eq=False)
class Run:
    """One job, from waiting to done, failed or cancelled. ``source`` is its files, or results by name."""

    name: str
    job: str
    source: Any
    keywords: dict[str, Any]
    draft: Any = None
    status: str = "waiting"
    stage: str = "starting"
    error: str | None = None
    result: Any = None
    answer: dict[str, Any] = field(default_factory=dict)


def _work(pipe: Connection, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the server's to handle
    threading.Thread(target=end_with_parent, args=(parent,), daemon=True).start()
    from spicecv.engines.session import SESSION

    SESSION.launch()
    from spicecv.app.answer import answer_of
    from spicecv.extract.length.reduction import leff
    from spicecv.extract.threshold import vt
    from spicecv.workflow.capacitor import capacitor
    from spicecv.workflow.compare import compare
    from spicecv.workflow.reconstruction import reconstruct

    jobs: dict[str, Any] = {each.__name__: each for each in (capacitor, reconstruct, vt, leff, compare)}
    listeners.append(lambda stage: pipe.send(("stage", stage)))
    with suppress(EOFError, OSError):
        while True:
            job, source, keywords = pipe.recv()
            try:
                result = jobs[job](source, **keywords)
                pipe.send(("done", (result, answer_of(result))))
            except SpicecvError as problem:
                pipe.send(("failed", str(problem)))
            except Exception as problem:  # whatever one job does, the page goes on
                pipe.send(("failed", f"{unexpected(problem)}. This is a fault in spicecv"))


class Runner:
    def __init__(self) -> None:
        self._waiting, self._lock = queue.SimpleQueue[Run](), threading.Lock()
        self._process: BaseProcess
        self._is_closed = False
        self._start()
        threading.Thread(target=self._serve, daemon=True).start()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_work, args=(theirs, os.getpid()), daemon=True)
        self._process.start()
        theirs.close()

    def submit(self, run: Run) -> None:
        self._waiting.put(run)

    def cancel(self, run: Run) -> None:
        with self._lock:
            if run.status == "running":
                self._process.kill()
            if run.status in ("waiting", "running"):
                run.status = "cancelled"

    def _outcome(self, run: Run) -> tuple[str, Any]:
        try:
            self._pipe.send((run.job, run.source, run.keywords))
            while (message := self._pipe.recv())[0] == "stage":
                run.stage = message[1]
        except (EOFError, OSError):
            return "died", "the calculation ended without an answer, perhaps for want of memory; run it again"
        return message

    def _serve(self) -> None:
        while run := self._waiting.get():
            with self._lock:
                if run.status != "waiting":
                    continue
                run.status = "running"
            kind, content = self._outcome(run)
            with self._lock:
                if (kind == "died" or run.status == "cancelled") and not self._is_closed:
                    self._stop()
                    self._start()
                if run.status == "running" and kind == "done":
                    (run.result, run.answer), run.status = content, "done"
                elif run.status == "running":
                    run.error, run.status = content, "failed"

    def _stop(self) -> None:
        self._process.kill()
        self._process.join()

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            self._stop()
