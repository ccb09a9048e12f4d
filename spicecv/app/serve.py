"""``spicecv app``: start the page on this machine's loopback, and end it with nothing left behind."""

import mimetypes
import os
import secrets
import socket
import threading
import webbrowser
from collections.abc import Callable, Sequence
from contextlib import closing, suppress

from spicecv.app.runner import Runner
from spicecv.core.errors import InputError
from spicecv.core.settings import Serving
from spicecv.io.jobs.job import FILE_KEYS, is_job_file, read_job
from spicecv.io.rows.source import FileContent, load_file, load_files, series_of

_LOOPBACK = "127.0.0.1"


def _named_files(names: Sequence[str]) -> list[FileContent]:
    """A job file that is named at the start brings its own files."""
    found = []
    for name in names:
        found += load_files(series_of(name) or [name])
        for key, value in (read_job(name) if is_job_file(name) else {}).items():
            found += load_files(series_of(value)) or [load_file(value)] if key in FILE_KEYS else []
    return found


def serve(names: Sequence[str], options: Serving, announce: Callable[[str], None]) -> None:
    files = _named_files(names)
    try:
        listener = socket.create_server((_LOOPBACK, options.port))
    except OSError as problem:
        reason = os.strerror(problem.errno or 0)
        raise InputError(f"--port {options.port}: {reason}; give another, or leave it out for a free one") from None
    # The worker warms up while the rest is imported.
    with listener, closing(Runner()) as runner, suppress(KeyboardInterrupt):
        import uvicorn

        from spicecv.app.desk import Desk
        from spicecv.app.guard import Guard
        from spicecv.app.routes import application

        desk, token, port = Desk(runner), secrets.token_urlsafe(24), listener.getsockname()[1]
        for file in files:
            desk.add(file.name, file.data)
        mimetypes.add_type("text/javascript", ".js")  # Windows' registry may say otherwise
        guarded = Guard(application(desk, token), port, token)
        config = uvicorn.Config(guarded, log_level="error", lifespan="off", ws="none", timeout_graceful_shutdown=1)
        announce(address := f"http://{_LOOPBACK}:{port}/{token}/")
        if not options.no_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        uvicorn.Server(config).run([listener])
