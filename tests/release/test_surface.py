"""Programs written against release 0.1.0 keep working. `tools/checks/record_release.py` made the record."""

import json
from pathlib import Path

import pytest

import stagestack
from support import stored, surface
from support.commands import table

RELEASE = Path(__file__).parents[1] / "fixtures" / "release-0.1.0"
RELEASED = json.loads((RELEASE / "surface.json").read_text("utf-8"))


def breaks(released, today):
    """How a call that suited the released arguments could fail today."""
    kinds = {name: kind for name, kind, _ in today}
    by_position = [[name for name, kind, _ in side if "POSITIONAL_O" in kind] for side in (released, today)]
    faults = [f"{name} is gone" for name, kind, _ in released if name not in kinds and "VAR" not in kind]
    faults += [f"{kind} is gone" for _, kind, _ in released if "VAR" in kind and kind not in kinds.values()]
    faults += ["the order changed"] * (by_position[1][: len(by_position[0])] != by_position[0])
    needed = {name for name, _, required in released if required}
    return faults + [f"{name} is now needed" for name, _, required in today if required and name not in needed]


@pytest.mark.parametrize(
    ("today", "fault"),
    [
        ([["a", "POSITIONAL_OR_KEYWORD", True]], "b is gone"),
        ([["a", "KEYWORD_ONLY", True], ["b", "KEYWORD_ONLY", False]], "the order changed"),
        ([["a", "POSITIONAL_OR_KEYWORD", True], ["b", "KEYWORD_ONLY", True]], "b is now needed"),
    ],
)
def test_a_break_is_seen(today, fault):
    assert breaks([["a", "POSITIONAL_OR_KEYWORD", True], ["b", "KEYWORD_ONLY", False]], today) == [fault]


def test_every_public_name_takes_its_released_arguments():
    today = surface.api()
    assert set(RELEASED["api"]) - set(today) == set()
    assert {name: faults for name, was in RELEASED["api"].items() if (faults := breaks(was, today[name]))} == {}


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_a_command_keeps_its_options_and_needs_no_new_one(command):
    released, today = RELEASED["commands"][command], surface.commands()[command]
    assert set(released) - set(today) == set()
    for flag, now in today.items():
        was = released.get(flag, {"required": False, "choices": []})
        assert now["required"] <= was["required"], flag
        if flag in released and now["choices"]:
            assert was["choices"] and set(was["choices"]) <= set(now["choices"]), flag


def test_every_key_of_the_machine_file_and_every_example_remains():
    assert set(RELEASED["machine_keys"]) - surface.machine_keys() == set()
    assert set(RELEASED["examples"]) - set(stagestack.list_examples()["name"]) == set()


@pytest.mark.parametrize("name", stored.PRINTING)
def test_a_printed_table_keeps_its_columns(name, monkeypatch):
    monkeypatch.chdir(RELEASE)
    assert set(RELEASED["printed"][name]) - set(table(*stored.PRINTING[name].split()).columns) == set()
