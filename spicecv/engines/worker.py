"""The process that holds ngspice's shared library, which cannot be interrupted and so has to live apart.

It reads pickled requests on standard input and answers on standard output.
"""

import ctypes
import ctypes.util
import logging
import os
import pickle
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

# Commands to run, then the vectors to bring back.
Step = tuple[list[str], list[str]]


def _find_library() -> str | None:
    chosen = os.environ.get("NGSPICE_LIBRARY_PATH")
    # Only the -dev package has the unnumbered name that PySpice looks for.
    usual = ["libngspice.so.0", "libngspice.so", "libngspice.dylib", "/opt/homebrew/lib/libngspice.dylib"]
    for name in [chosen] if chosen else usual:
        with suppress(OSError):
            ctypes.CDLL(name)
            return os.path.abspath(name) if os.sep in name else name
    return None if chosen else ctypes.util.find_library("ngspice")


def _start(library: str) -> Any:
    from PySpice.Spice.NgSpice.Shared import NgSpiceShared

    logging.disable()
    NgSpiceShared.LIBRARY_PATH = library
    # ngspice reads the first .spiceinit it finds, and a user's can break AC runs, so offer it our own.
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, ".spiceinit").write_text("set num_threads=1\n")
        os.environ["SPICE_USERINIT_DIR"] = folder
        os.chdir(folder)
        try:
            return NgSpiceShared.new_instance()
        finally:
            os.chdir(tempfile.gettempdir())


def _run(spice: Any, deck: str, steps: list[Step]) -> tuple[list[list[complex] | None], list[str]]:
    """For each step its vectors' first values and then their last, or None if it failed; and ngspice's complaints."""
    complaints: list[str] = []

    def attempt(action: Any, argument: str) -> None:
        # PySpice raises on any line on standard error, however harmless. The vectors decide.
        with suppress(NameError):
            action(argument)
        if len(complaints) < 50:
            complaints.extend(spice.stderr.splitlines())

    answers: list[list[complex] | None] = []
    attempt(spice.load_circuit, deck)
    for commands, vectors in steps:
        for command in commands:
            attempt(spice.exec_command, command)
        try:
            plot = {name.lower(): vector for name, vector in spice.plot(None, spice.last_plot).items()}
            answers.append([complex(plot[name]._data[end]) for end in (0, -1) for name in vectors])
        except (KeyError, IndexError, RuntimeError, NameError, ValueError):
            answers.append(None)
        attempt(spice.exec_command, "destroy all")  # memory grows with every plot and circuit that is kept
    attempt(spice.exec_command, "remcirc")
    return answers, complaints


def end_with_parent(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)


def serve() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # ngspice prints there too
    threading.Thread(target=end_with_parent, args=(os.getppid(),), daemon=True).start()

    def reply(message: Any) -> None:
        pickle.dump(message, replies)
        replies.flush()

    library = _find_library()
    spice = _start(library) if library else None
    reply(str(spice.ngspice_version) if spice else None)
    while spice:
        try:
            request = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        reply(_run(spice, *request))
