"""The page's addresses. Every change is one call of the desk, and is answered with all that the page shows."""

import json
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from spicecv.app.desk import Desk
from spicecv.app.downloads import download
from spicecv.app.forms import forms
from spicecv.core.errors import InputError, SpicecvError
from spicecv.core.limits import MAX_FILE_BYTES

_ACTIONS = {"clear", "open_example", "set_use", "set_menu", "set_job", "set_option", "leave_out"}
_ACTIONS |= {"run", "compare", "cancel", "reopen"}
_MOST_JSON = 1_000_000


class _TooLarge(Exception):
    pass


def _json(content: object, status: int = 200) -> Response:
    return Response(json.dumps(content, allow_nan=False), status, media_type="application/json")


async def _body(request: Request, limit: int) -> bytes:
    """Refused by its stated length before any of it is kept, and else as it comes."""
    body = bytearray()
    if int(request.headers.get("content-length", 0)) > limit:
        raise _TooLarge(limit)
    async for chunk in request.stream():
        body += chunk
        if len(body) > limit:
            raise _TooLarge(limit)
    return bytes(body)


def _plotly() -> Path:
    """From the installed package, which need not be imported for it."""
    found = find_spec("plotly")
    if not (found and found.origin):
        raise SpicecvError("the page needs plotly; run `pip install plotly`")
    return Path(found.origin).with_name("package_data") / "plotly.min.js"


def application(desk: Desk, token: str) -> Starlette:
    plotly = _plotly()

    def changed(change: Callable[[], Any]) -> Response:
        """A refusal is part of the answer, since the page has to show it beside the rest."""
        with desk.lock, np.errstate(all="ignore"):
            try:
                outcome = {"started": change()}
            except InputError as problem:
                outcome = {"refusal": str(problem)}
            return _json(outcome | {"draft": desk.preview(), "runs": desk.listing()})

    async def act(request: Request) -> Response:
        if (name := request.path_params["action"]) not in _ACTIONS:
            return _json({"refusal": "there is no such action"}, 404)
        arguments = json.loads(await _body(request, _MOST_JSON))
        return await run_in_threadpool(changed, lambda: getattr(desk, name)(**arguments))

    def added(name: str, data: bytes) -> Response:
        with desk.lock, np.errstate(all="ignore"):
            desk.add(name, data)
        return _json({})

    async def upload(request: Request) -> Response:
        """The page asks for its state once the whole drop is in."""
        try:
            return await run_in_threadpool(
                added, request.query_params.get("name", ""), await _body(request, MAX_FILE_BYTES)
            )
        except InputError as problem:
            return _json({"refusal": str(problem)})

    def file_of(request: Request) -> Response:
        run = desk.run_of(request.path_params["number"])
        if run.status != "done" or not (found := download(run, request.path_params["what"])):
            return _json({"refusal": "there is no such file"}, 404)
        headers = {"content-disposition": f"attachment; filename*=UTF-8''{quote(found[0])}"}
        return Response(found[1], media_type="application/octet-stream", headers=headers)

    def refused(_: Request, problem: Exception) -> Response:
        if isinstance(problem, _TooLarge):
            return _json({"refusal": f"larger than the limit of {problem.args[0] / 1e6:g} MB; split the file"}, 413)
        return _json(
            {"refusal": str(problem) if isinstance(problem, SpicecvError) else "that request makes no sense"}, 400
        )

    routes = [
        Route("/forms", lambda _: _json(forms())),
        Route("/state", lambda _: changed(lambda: None)),
        Route("/runs", lambda _: _json(desk.listing())),
        Route("/runs/{number:int}", lambda request: _json(desk.answer(request.path_params["number"]))),
        Route("/runs/{number:int}/{what}", file_of),
        Route("/files", upload, methods=["POST"]),
        Route("/do/{action}", act, methods=["POST"]),
        Route("/plotly.js", lambda _: FileResponse(plotly, media_type="text/javascript")),
        Mount("/", StaticFiles(directory=Path(__file__).with_name("static"), html=True)),
    ]
    problems = (_TooLarge, SpicecvError, ValueError, TypeError, AttributeError, RecursionError, ClientDisconnect)
    return Starlette(routes=[Mount(f"/{token}", routes=routes)], exception_handlers=dict.fromkeys(problems, refused))
