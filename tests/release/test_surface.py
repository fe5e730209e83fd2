"""Programs written against each release keep working. `tools/checks/record_release.py` made the records."""

import json

import pytest

import stagestack
from support import stored, surface
from support.commands import table

RECORDS = {name: json.loads((path / "surface.json").read_text("utf-8")) for name, path in stored.RELEASES.items()}
every_release = pytest.mark.parametrize("release", RECORDS)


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


@every_release
def test_every_public_name_takes_its_released_arguments(release):
    today = surface.api()
    assert set(RECORDS[release]["api"]) - set(today) == set()
    assert {name: faults for name, was in RECORDS[release]["api"].items() if (faults := breaks(was, today[name]))} == {}


@pytest.mark.parametrize(("release", "command"), [(r, c) for r in RECORDS for c in RECORDS[r]["commands"]])
def test_a_command_keeps_its_options_and_needs_no_new_one(release, command):
    released, today = RECORDS[release]["commands"][command], surface.commands()[command]
    assert set(released) - set(today) == set()
    for flag, now in today.items():
        was = released.get(flag, {"required": False, "choices": []})
        assert now["required"] <= was["required"], flag
        if flag in released and now["choices"]:
            assert was["choices"] and set(was["choices"]) <= set(now["choices"]), flag


@every_release
def test_every_key_of_the_machine_file_and_every_example_remains(release):
    assert set(RECORDS[release]["machine_keys"]) - surface.machine_keys() == set()
    assert set(RECORDS[release]["examples"]) - set(stagestack.list_examples()["name"]) == set()


@every_release
@pytest.mark.parametrize("name", stored.PRINTING)
def test_a_printed_table_keeps_its_columns(release, name, monkeypatch):
    monkeypatch.chdir(stored.RELEASES[release])
    assert set(RECORDS[release]["printed"][name]) - set(table(*stored.PRINTING[name].split()).columns) == set()
