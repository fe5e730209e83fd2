"""One warning reaches the library's caller, the result, its file and the command's standard error."""

from pathlib import Path

import pytest

from stagestack import Result, StagestackWarning, load_machine, load_result, solve_points
from stagestack.errors import keeping_warnings, warn
from stagestack.files import machine_file
from support.commands import run
from support.machines import matched

SLIPS = Path(__file__).parents[1] / "fixtures" / "slips"
SLIP = SLIPS.parent / "stage-data" / "psi-on-half-u-squared" / "machine.toml"


def test_a_command_prints_a_warning_once_and_its_file_gives_it_again(tmp_path):
    done = run("point", SLIP, "--speed", 100, "--flow", 30, "-o", tmp_path / "a.h5")
    (line,) = done.stderr.splitlines()
    with pytest.warns(StagestackWarning) as given:
        stored = load_result(tmp_path / "a.h5")
    assert [line] == [f"Warning: {w}" for w in stored.warnings] == [f"Warning: {w.message}" for w in given]
    assert "Warning" not in done.stdout
    assert run("table", tmp_path / "a.h5", "points").stderr == done.stderr


def test_the_library_gives_a_warning_and_keeps_it_in_the_result():
    with pytest.warns(StagestackWarning, match="psi_divisor") as given:
        machine = load_machine(SLIP)
    assert solve_points(machine, speed=100, flow=30).warnings == (str(given[0].message),)
    assert Result("map", matched(1, "table"), {}).warnings == ()


def test_a_slip_that_an_option_mends_is_no_longer_warned_of(recwarn):
    assert Result("map", load_machine(SLIPS / "vane-zero.toml", hold={"igv": 0}), {}).warnings == ()
    assert not recwarn


def test_a_warning_from_reading_a_machine_s_tables_stays_with_it(monkeypatch):
    read = machine_file.read_text
    monkeypatch.setattr(machine_file, "read_text", lambda path: warn("line 3 is odd") or read(path))
    with pytest.warns(StagestackWarning):
        machine = load_machine(load_machine("nasa-stage-35"), inlet_temperature=300)
    monkeypatch.undo()
    assert Result("map", machine, {}).warnings == ("line 3 is odd",)
    assert machine == load_machine("nasa-stage-35", inlet_temperature=300)


def test_a_result_keeps_what_its_own_run_warned_of_and_nothing_earlier():
    machine = matched(1, "table")
    with pytest.warns(StagestackWarning), keeping_warnings():
        warn("the fit did not settle")
        assert Result("map", machine, {}).warnings == ("the fit did not settle",)
    assert Result("map", machine, {}).warnings == ()
