import shutil

import pytest

from tests.app.server import Server


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("app")) as running:
        yield running


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("needs chromium")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=90_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser, server):
    """An empty desk. A test fails on any error in the console, and on any request to another address."""
    server.ask("do/clear", {})
    context = browser.new_context(viewport={"width": 1360, "height": 900})
    page, complaints = context.new_page(), []
    page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on(
        "request", lambda request: request.url.startswith((server.address, "data:")) or complaints.append(request.url)
    )
    page.goto(server.address)
    page.get_by_text("Drop your instrument").wait_for()
    yield page
    context.close()
    assert complaints == []
