"""A full disk, a full or closed standard output and a request to stop each lose nothing, and leave nothing behind."""

import json
import os
import signal
import subprocess
import sys

import polars as pl
import pytest
import tomlkit

from stagestack import InputError, load_result, save_result, solve_map, solve_points
from stagestack.files.atomic import replacing, write_text
from stagestack.maps.solve import check_size
from stagestack.results import hdf5
from stagestack.results.text import as_csv, as_json
from stagestack_cli import output
from support.commands import run
from support.machines import matched, matched_data

FAN = "nasa-two-stage-fan-tables"
COMMAND = "from stagestack_cli.main import run; run()"
SCRIPT = f"import stagestack as s; s.save_result(s.solve_map(s.load_machine('{FAN}')), 'out.h5')"
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full, limits on resources and signals")


def launch(folder, *arguments, before="", program=COMMAND, unbuffered="", **streams):
    """Run the program in a process of its own, after the statements `before`."""
    return subprocess.run(
        [sys.executable, "-c", f"{before}\n{program}", *map(str, arguments)],
        **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams,
        cwd=folder,
        env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
        text=True,
        timeout=120,
    )


def room_for(size):
    return f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({size}, {size}))"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


class Stop:
    """Sends a signal from a finaliser, where Python swallows exceptions. h5py runs many of those."""

    def __del__(self):
        signal.raise_signal(signal.SIGINT)


@linux
@pytest.mark.system
@pytest.mark.parametrize(
    ("size", "arguments"),
    [
        (0, ["map", FAN, "-o", "out.h5"]),
        (20_000, ["map", FAN, "-o", "out.h5"]),
        (150_000, ["map", FAN, "-o", "out.h5"]),
        (1000, ["plot", FAN, "-o", "out.svg"]),
        (1000, ["report", FAN, "-o", "out.html"]),
    ],
)
def test_a_disk_that_fills_gives_one_line_and_keeps_the_old_file(tmp_path, size, arguments):
    name = arguments[-1]
    (tmp_path / name).write_text("old")
    ran = launch(tmp_path, *arguments, before=f"import matplotlib.font_manager; {room_for(size)}")
    assert (ran.returncode, ran.stderr) == (2, f"Error: {name}: cannot be written: File too large\n")
    assert contents(tmp_path) == {name: b"old"}


@linux
@pytest.mark.system
def test_a_script_can_save_again_wherever_the_disk_filled(tmp_path):
    program = f"""
import os, resource, stagestack as s
result = s.solve_map(s.load_machine('{FAN}'), speeds=[100])
s.save_result(result, 'out.h5')
whole = os.path.getsize('out.h5')
for size in [*range(0, whole, whole // 20), whole - 1, whole]:
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, -1))
    try:
        s.save_result(result, 'out.h5')
    except s.InputError:
        continue
    print(size - whole, s.load_result('out.h5')['stages'].equals(result['stages']))
"""
    ran = launch(tmp_path, program=program)
    assert (ran.returncode, ran.stdout, ran.stderr) == (0, "0 True\n", "")
    assert list(contents(tmp_path)) == ["out.h5"]


@linux
@pytest.mark.system
@pytest.mark.parametrize("arguments", [["--help"], ["examples"], ["examples", "--format", "csv"]])
def test_a_full_standard_output_gives_one_line(tmp_path, arguments):
    with open("/dev/full", "w") as full:  # noqa: PTH123
        ran = launch(tmp_path, *arguments, stdout=full)
        assert launch(tmp_path, *arguments, stdout=full, stderr=full).returncode == 2
    assert (ran.returncode, ran.stderr) == (2, "Error: standard output cannot be written: No space left on device\n")


@linux
@pytest.mark.system
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_table_that_is_cut_short_is_never_taken_for_whole(tmp_path, unbuffered):
    with (tmp_path / "out.csv").open("w") as file:
        ran = launch(tmp_path, "map", FAN, "--format", "csv", before=room_for(500), stdout=file, unbuffered=unbuffered)
    assert ran.returncode == 2
    assert ran.stderr.endswith("\nError: standard output cannot be written: File too large\n")


@linux
@pytest.mark.system
def test_a_closed_standard_output_is_an_error_but_a_reader_that_has_left_is_not_remarked_on(tmp_path):
    ran = launch(tmp_path, "--version", preexec_fn=lambda: os.close(1))
    assert (ran.returncode, ran.stderr) == (2, "Error: standard output cannot be written: Bad file descriptor\n")
    reader, writer = os.pipe()
    os.close(reader)
    ran = launch(tmp_path, "--version", stdout=writer)
    os.close(writer)
    assert (ran.returncode, ran.stderr) == (1, "")


def test_ctrl_c_stops_a_write_at_the_next_column_and_keeps_the_old_file(tmp_path, monkeypatch):
    path, written, usual = tmp_path / "out.h5", [], signal.getsignal(signal.SIGINT)
    path.write_text("old")
    monkeypatch.setattr(hdf5, "_write_column", lambda group, column: written.append(bool(Stop())))
    with pytest.raises(KeyboardInterrupt):
        save_result(solve_points(matched(1), speed=100, pressure_ratio=1.1), path)
    assert len(written) == 1
    assert contents(tmp_path) == {"out.h5": b"old"}
    assert signal.getsignal(signal.SIGINT) is usual


def test_ctrl_c_stops_the_reading_of_a_result(tmp_path, monkeypatch):
    save_result(solve_points(matched(1), speed=100, pressure_ratio=1.1), tmp_path / "out.h5")
    monkeypatch.setattr(hdf5, "_check_format", lambda file, path: bool(Stop()))
    with pytest.raises(KeyboardInterrupt):
        load_result(tmp_path / "out.h5")


def test_ctrl_c_keeps_every_file_of_a_set(tmp_path):
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "a") as first, replacing(tmp_path / "b") as second:
        first.write_text("new")
        second.write_text("new")
        Stop()
    assert contents(tmp_path) == {}


def test_a_programs_own_handler_is_called_and_may_let_the_write_go_on(tmp_path):
    calls = []
    usual = signal.signal(signal.SIGINT, lambda number, frame: calls.append(number))
    try:
        with replacing(tmp_path / "a") as temporary:
            Stop()
            temporary.write_text("new")
        write_text(tmp_path / "b", "next")
    finally:
        signal.signal(signal.SIGINT, usual)
    assert calls == [signal.SIGINT]
    assert contents(tmp_path) == {"a": b"new", "b": b"next"}


@linux
@pytest.mark.system
@pytest.mark.parametrize(
    ("name", "program", "status"),
    [("SIGINT", COMMAND, 1), ("SIGTERM", COMMAND, 143), ("SIGHUP", COMMAND, 129), ("SIGTERM", SCRIPT, -15)],
    ids=["ctrl-c", "terminated", "hung-up", "script"],
)
def test_a_signal_during_a_write_leaves_the_old_file_and_no_other(tmp_path, name, program, status):
    (tmp_path / "out.h5").write_text("old")
    before = f"""
import os, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)
os.fsync = lambda file: signal.raise_signal(signal.{name})
"""
    ran = launch(tmp_path, "map", FAN, "-o", "out.h5", before=before, program=program)
    assert ran.returncode == status and "Traceback" not in ran.stderr
    assert contents(tmp_path) == {"out.h5": b"old"}


@linux
@pytest.mark.system
def test_a_study_that_is_terminated_while_a_thread_writes_a_batch_keeps_only_whole_ones(tmp_path):
    vary = [{"key": "correction.flow", "change": "set", "normal": [1, 0.02]}]
    (tmp_path / "machine.toml").write_text(tomlkit.dumps(matched_data(1)))
    study = {"machine": "machine.toml", "speeds": list(range(62, 101, 2)), "samples": 40_000, "vary": vary}
    (tmp_path / "study.toml").write_text(tomlkit.dumps(study))
    before = """
import os, signal, threading, time
def slowly(file):
    if threading.current_thread() is not threading.main_thread():
        signal.pthread_kill(threading.main_thread().ident, signal.SIGTERM)
        time.sleep(2)
os.fsync = slowly
"""
    ran = launch(tmp_path, "study", "study.toml", "-o", "out.h5", "--workers", 2, before=before)
    assert ran.returncode == 143 and "to resume" in ran.stderr and "Traceback" not in ran.stderr
    assert {name.partition("-")[0] for name in contents(tmp_path / "out.h5.batches")} == {"batch"}


def test_the_limit_on_points_is_the_manuals():
    assert "the limit is 107,142 points" in run("map", "ge-e3-hpc", "--points", 125_000, status=2).stderr
    ports = [{"name": f"b{number}", "after_stage": 1, "fraction": 0.001} for number in range(14)]
    machine = matched(2, bleed=ports)
    check_size(machine, 300_000)
    with pytest.raises(InputError, match="300,001 points is too many"):
        solve_map(machine, speeds=[100], points=300_001)


def test_memory_that_runs_out_gives_one_line(monkeypatch):
    monkeypatch.setattr("stagestack.maps.solve.map_tables", lambda *arguments: bytes(2**62))
    assert run("map", FAN, status=2).stderr.startswith("Error: there is not enough memory")


@pytest.mark.parametrize("rows", [0, 3, 4, 6, 7])
def test_a_table_printed_in_parts_is_the_same_table(monkeypatch, capsys, rows):
    monkeypatch.setattr(output, "_ROWS_AT_ONCE", 3)
    table = pl.DataFrame({"point": range(7), "two\nlines": [f"row{n}" for n in range(7)]}).head(rows)
    printed = {}
    for form in ("csv", "json", "text"):
        output.print_table(table, form)
        printed[form] = capsys.readouterr().out
    assert (printed["csv"], printed["json"]) == (as_csv(table), as_json(table))
    assert json.loads(printed["json"]) == table.to_dicts()
    assert [word for word in printed["text"].split() if word.startswith("row")] == table["two\nlines"].to_list()
