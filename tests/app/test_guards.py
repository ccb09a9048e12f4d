"""Who may ask, what is read, how much is taken, and what is left behind."""

import io
import zipfile
from pathlib import Path

import psutil
import pytest

from tests.app.server import Server

OPTIM = Path(__file__).parents[2] / "optim"


def test_only_its_own_page_may_ask(server):
    own = f"/{server.token}/state"
    assert server.request(own, headers={"Origin": f"http://127.0.0.1:{server.port}"})[0] == 200
    for path, headers in (
        ("/", {}),
        ("/wrong/state", {}),
        (own, {"Host": f"example.test:{server.port}"}),
        (own, {"Origin": "http://example.test"}),
        (own, {"Origin": "null"}),
        (own, {"Origin": f"http://127.0.0.1:{server.port + 1}"}),
    ):
        status, body = server.request(path, headers=headers)
        assert status == 403 and server.token.encode() not in body


def test_it_listens_on_loopback_alone(server):
    listening = [each for each in psutil.Process(server.process.pid).net_connections() if each.status == "LISTEN"]
    assert [each.laddr.ip for each in listening] == ["127.0.0.1"]


def test_it_serves_nothing_but_its_own_files(server):
    assert server.request(f"/{server.token}/page.js")[0] == 200
    assert {server.request(f"/{server.token}/{path}")[0] for path in ("../desk.py", "%2e%2e/desk.py")} == {404}


def test_a_path_in_a_dropped_job_or_an_option_is_not_read(server):
    server.ask("do/clear", {})
    server.drop("job.toml", f'cv = "{OPTIM / "traps/cv.csv"}"\narea = "3e4um2"\n'.encode())
    state = server.ask("do/run", {})
    assert "drop one" in state["refusal"] and state["draft"]["files"][0] == {
        "name": "cv.csv",
        "use": "cv",
        "is_here": False,
        "is_taken": True,
    }
    assert (
        "cannot be set"
        in server.ask("do/set_option", {"name": "idvg", "value": str(OPTIM / "transistor/idvg.csv")})["refusal"]
    )
    server.drop("card.lib", f".include {OPTIM / 'traps/cv.csv'}\n".encode())
    assert not server.ask("state")["draft"]["readings"][0]["plots"]


def test_an_upload_has_a_limit(server):
    status, body = server.request(f"/{server.token}/files?name=a", b"", {"Content-Length": "200000000"})
    assert status == 413 and b"100 MB" in body
    assert server.request(f"/{server.token}/do/clear", iter([b" " * 1_000_001]))[0] == 413


@pytest.mark.parametrize(
    ("action", "body"), [("run", b"["), ("set_use", b"{}"), ("reopen", b'{"number": "x"}'), ("add", b"{}")]
)
def test_a_senseless_request_does_not_end_it(action, body, server):
    assert server.request(f"/{server.token}/do/{action}", body)[0] in (400, 404)
    assert "draft" in server.ask("state")


def test_a_name_cannot_leave_the_archive(server):
    server.ask("do/clear", {})
    server.drop("../../-up.csv", (OPTIM / "transistor/idvg.csv").read_bytes())
    run = server.run()
    names = zipfile.ZipFile(io.BytesIO(server.request(f"/{server.token}/runs/{run['id']}/folder")[1])).namelist()
    assert "up/inputs/-up.csv" in names and not [name for name in names if ".." in name]
    assert server.ask(f"runs/{run['id']}")["command"] == "spicecv vt ./-up.csv --out result"


def test_it_survives_its_worker_and_leaves_nothing_behind(tmp_path):
    with Server(tmp_path, OPTIM / "sheet/job.toml") as server:
        for child in psutil.Process(server.process.pid).children():
            if "spawn_main" in " ".join(child.cmdline()):
                child.kill()
        assert [server.run()["status"] for _ in range(2)] == ["failed", "done"]
        children = psutil.Process(server.process.pid).children(recursive=True)
    assert (server.process.returncode, server.errors, list(server.scratch.iterdir())) == (0, "", [])
    assert [each for each in psutil.wait_procs(children, timeout=10)[1] if each.status() != "zombie"] == []
