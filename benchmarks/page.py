"""The page in Chromium, against the imports and against the whole command."""

import shutil
import subprocess
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.common import timed
from benchmarks.speed import IMPORTS
from tests.app.server import PROGRAM, Server

FILE = "optim/traps/cv.csv"


def on_the_page(page):
    """Seconds until the file is plotted, and from Run until the verdict and its first plot."""
    began = time.perf_counter()
    page.locator("#picker").set_input_files(FILE)
    page.locator("#readings .scatterlayer .trace").first.wait_for()
    plotted = time.perf_counter() - began
    page.locator("#option-area").fill("3e4um2")
    began = time.perf_counter()
    page.locator("#run").click()
    page.wait_for_function("() => document.querySelector('#answer:not([hidden]) .scatterlayer .trace')", polling=20)
    analysed = time.perf_counter() - began
    page.locator("#new").click()
    page.locator("#choose").wait_for()
    return plotted, analysed


def main():
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder)) as server, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(server.address)
        whole = [*PROGRAM, "capacitor", FILE, "--area", "3e4um2", "--out", folder]
        imports, command = (
            timed(lambda each=each: subprocess.run(each, check=True, capture_output=True), repeats=2)[0]
            for each in (IMPORTS, whole)
        )
        plotted, analysed = zip(*(on_the_page(page) for _ in range(3)), strict=True)
    print("The page")
    print(f"  a drop is plotted, over the imports: first {plotted[0] / imports:.2f}, then {min(plotted) / imports:.2f}")
    print(f"  a warm analysis, over the whole command: {min(analysed) / command:.2f}")


if __name__ == "__main__":
    main()
