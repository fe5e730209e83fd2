"""Outputs are checked before the work, and what they replace keeps its permissions."""

import os
import stat

import pytest

from stagestack import InputError, save_machine, save_result, solve_points
from stagestack.files.atomic import check_output, replacing, write_text
from support.commands import run
from support.machines import matched

FAN = "nasa-two-stage-fan-design-point"
SCHEDULE = ["schedule", "ge-e3-hpc-design-point", "--min-surge-margin", 15]
DUTY = ["--flow", 20, "--pressure-ratio", 3, "--rpm", 12000]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["calibrate", FAN, "-o", "fit.toml", "--results", "fit.csv"], "results are stored as HDF5"),
        (["calibrate", FAN, "-o", "fit.toml", "--figure", "fit.jpg"], "must end in .png"),
        (["calibrate", FAN, "-o", "fit.h5"], "name a .toml file"),
        (["calibrate", FAN, "-o", "fit", "--results", "./fit"], "two outputs have the same name"),
        ([*SCHEDULE, "-o", "new.toml", "--results", "new.json"], "results are stored as HDF5"),
        (["design", *DUTY, "-o", "new.h5"], "name a .toml file"),
        (["infer", *DUTY, "--stages", 5, "-o", "new.hdf5"], "name a .toml file"),
        (["map", FAN, "-o", "map.csv", "--figure", "map.png"], "results are stored as HDF5"),
        (["map", FAN, "-o", "map.h5", "--figure", "no/map.png"], "does not exist"),
        (["map", FAN, "-o", "m" * 300 + ".h5"], "cannot be written"),
        (["point", FAN, "--speed", 100, "--flow", 33, "-o", "point.csv"], "results are stored as HDF5"),
        (["startup", FAN, "-o", "start.png"], "results are stored as HDF5"),
        (["audit", FAN, "-o", "audit.html"], "results are stored as HDF5"),
        (["plot", FAN, "-o", "map.jpg"], "must end in .png"),
        (["report", FAN, "-o", "report.docx"], "must end in .html or .pdf"),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_a_bad_name_stops_a_command_before_anything_is_solved_or_written(tmp_path, monkeypatch, arguments, message):
    def solving(*arguments, **keywords):
        raise AssertionError("the work was begun")

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("stagestack.solver.compressor.Compressor.conditions", solving)
    assert message in run(*arguments, status=2).output
    assert not list(tmp_path.iterdir())


def test_a_link_to_nowhere_that_can_be_written_is_refused(tmp_path):
    (tmp_path / "loop").symlink_to(tmp_path / "loop")
    (tmp_path / "lost").symlink_to(tmp_path / "gone" / "file")
    for name in ("loop", "lost"):
        with pytest.raises(InputError, match="cannot be written"):
            check_output(tmp_path / name)


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o444])
def test_a_replaced_file_keeps_its_permissions_and_is_dated_now(tmp_path, mode):
    machine = matched(1)
    result = solve_points(machine, speed=100, flow=machine.design.flow)
    for name, save, content in (("m.toml", save_machine, machine), ("r.h5", save_result, result)):
        path = tmp_path / name
        path.write_text("old")
        os.utime(path, (0, 0))
        path.chmod(mode)
        save(content, path)
        assert path.read_bytes() != b"old"
        assert stat.S_IMODE(path.stat().st_mode) == mode
        assert path.stat().st_mtime > 0


def test_a_private_file_is_never_open_to_others_and_a_new_one_follows_the_umask(tmp_path):
    path, usual = tmp_path / "a.txt", tmp_path / "usual.txt"
    write_text(path, "new")
    usual.write_text("")
    assert path.stat().st_mode == usual.stat().st_mode
    path.chmod(0o600)
    with replacing(path) as temporary:
        temporary.write_text("private")
        assert stat.S_IMODE(temporary.stat().st_mode) == 0o600
