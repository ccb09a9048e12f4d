"""A program written against a release keeps working. Things may be added; none may go, move or change its default."""

import inspect
import json
from pathlib import Path

import pytest

import spicecv
from tests.released.surface import surface

CORRECTED_DEFAULTS = {"vt_tolerance"}  # 1 mV made wrong curves look certain; no real sibling is that close
RELEASES = sorted(Path(__file__).parent.glob("surface-*.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def starts_with(now, before):
    return list(now)[: len(before)] == list(before)


def by_position(arguments):
    return [name for name, each in arguments.items() if each["kind"] != "KEYWORD_ONLY"]


def test_names_and_their_arguments(released):
    now = surface()
    assert set(released["names"]) <= set(now["names"])
    for name, before in released["functions"].items():
        arguments = now["functions"][name]
        assert {key: arguments.get(key) for key in before} == before, name
        assert starts_with(by_position(arguments), by_position(before)), name
        assert all("default" in each for key, each in arguments.items() if key not in before), name


def test_fields_of_results(released):
    now = surface()["classes"]
    for name, before in released["classes"].items():
        assert starts_with(now[name]["fields"], before["fields"]), name
        assert set(before["others"]) <= {*now[name]["others"], *now[name]["fields"]}, name


def test_commands_flags_choices_and_defaults(released):
    now = surface()["commands"]
    for name, before in released["commands"].items():
        assert now[name]["files"] in (before["files"], ["+"] * (before["files"] == [None])), name
        kept = {key: value for key, value in before["defaults"].items() if key not in CORRECTED_DEFAULTS}
        assert {key: now[name]["defaults"].get(key) for key in kept} == kept, name
        assert before["flags"].keys() <= now[name]["flags"].keys(), name
        for flag, form in before["flags"].items():
            if "|" in (form or ""):
                assert set(form.split("|")) <= set(now[name]["flags"][flag].split("|")), (name, flag)


def test_every_public_name_is_documented_and_the_errors_keep_their_bases():
    assert all(inspect.getdoc(getattr(spicecv, name)) for name in spicecv.__all__)
    assert {spicecv.SpicecvError, ValueError} <= set(spicecv.InputError.__mro__)
    assert {spicecv.SpicecvError, RuntimeError} <= set(spicecv.SimulationError.__mro__)
