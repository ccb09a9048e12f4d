"""Every example in the README and the manual is run, page by page, in a folder that holds optim/."""

import re
import shlex
import shutil

import matplotlib
import pytest

from scripts.regenerate import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"^```(python|console|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if EXAMPLE.search(page.read_text())], ids=lambda page: page.name
)
def test_examples_run(page, shell, tmp_path, ngspice):
    matplotlib.use("agg")
    shutil.copytree(ROOT / "optim", tmp_path / "optim")
    names = {}
    for language, code in EXAMPLE.findall(page.read_text()):
        if language == "python":
            exec(code, names)
        elif language == "toml":
            (tmp_path / "job.toml").write_text(code)
        for command in re.findall(r"^\$ spicecv (.*)", code.replace("\\\n", " "), re.MULTILINE):
            status, _, errors = shell(*shlex.split(command))
            assert status == 0, errors


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
