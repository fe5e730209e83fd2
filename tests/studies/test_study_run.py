"""A study gives one result, however it is shared out, interrupted or resumed."""

import multiprocessing
import socket
import subprocess
import sys
import time

import psutil
import pytest
import tomlkit

from stagestack import InputError, load_result
from stagestack.studies import run as study_run
from stagestack.studies import workers
from stagestack.studies.run import run_study
from support.commands import run
from support.machines import matched_data

BATCHES = 6
STUDY = {
    "machine": matched_data(1),
    "speeds": list(range(62, 101, 2)),
    "samples": 40 * BATCHES,
    "seed": 7,
    "vary": [{"key": "correction.flow", "change": "set", "normal": [1, 0.02]}],
}


@pytest.fixture(scope="module")
def uninterrupted():
    return run_study(STUDY)


def assert_same(result, expected):
    assert list(result.tables) == list(expected.tables)
    for name, table in expected.tables.items():
        assert result[name].equals(table), name


def wait_for(condition):
    for _ in range(12_000):
        if found := condition():
            return found
        time.sleep(0.01)
    raise AssertionError("it never happened")


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.system
def test_a_killed_command_loses_no_batch_leaves_no_worker_and_resumes_to_the_same_result(
    tmp_path, uninterrupted, monkeypatch
):
    path, output, folder = tmp_path / "study.toml", tmp_path / "out.h5", tmp_path / "out.h5.batches"
    path.write_text(tomlkit.dumps(STUDY))
    call = [sys.executable, "-m", "stagestack_cli", "study", path, "-o", output, "--workers", "2"]
    with subprocess.Popen(call, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as command:
        try:
            wait_for(lambda: len(list(folder.glob("batch-*"))) >= 2)
            children = psutil.Process(command.pid).children()
        finally:
            command.kill()
    assert children
    wait_for(lambda: not any(map(alive, children)))
    kept = sorted(folder.glob("batch-*"))
    assert not output.exists()
    kept[0].write_bytes(kept[0].read_bytes()[:100])

    with pytest.raises(InputError, match="unfinished work of another study"):
        run_study(STUDY | {"seed": 8}, output=output)
    solved, solve = [], study_run.solve_batch
    monkeypatch.setattr(study_run, "solve_batch", lambda *task: solved.append(1) or solve(*task))
    run("study", path, "-o", output, "--workers", 1)
    assert len(solved) == BATCHES - len(kept) + 1  # the damaged one again, and no other
    assert_same(load_result(output), uninterrupted)
    assert not folder.exists()


@pytest.mark.system
def test_a_killed_worker_is_replaced_and_the_result_is_that_of_one_process(uninterrupted):
    before, killed = set(multiprocessing.active_children()), []

    def kill_once(done, total):
        if done and not killed:
            killed.extend(wait_for(lambda: set(multiprocessing.active_children()) - before))
            killed[0].kill()

    assert_same(run_study(STUDY, workers=2, progress=kill_once), uninterrupted)
    assert killed[0].exitcode != 0


@pytest.mark.system
def test_a_dask_cluster_that_loses_a_worker_gives_the_same_result(uninterrupted):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        host="127.0.0.1",
        n_workers=1,
        threads_per_worker=1,
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # its plain status page, which cannot be turned off
        silence_logs=50,
    ) as cluster:
        first, killed = cluster.workers[0].pid, []

        def kill_once(done, total):
            if done and not killed:
                killed.append(psutil.Process(first).kill())

        result = run_study(STUDY, scheduler=cluster.scheduler_address, progress=kill_once)
        assert cluster.workers[0].pid != first
    assert_same(result, uninterrupted)


def test_a_scheduler_that_is_not_named_or_does_not_answer_is_refused(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.2)
    with pytest.raises(InputError, match="give the address"):
        run_study(STUDY, scheduler=" ")
    with socket.socket() as silent, pytest.raises(InputError, match="cannot connect"):
        silent.bind(("127.0.0.1", 0))
        run_study(STUDY, output=tmp_path / "out.h5", scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
    assert list(tmp_path.iterdir()) == []


def test_restart_discards_the_batches_of_another_study(tmp_path):
    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    output = tmp_path / "out.h5"
    with pytest.raises(KeyboardInterrupt):
        run_study(STUDY, output=output, progress=interrupt)
    assert len(list(tmp_path.glob("*/batch-*"))) == 1
    assert run_study(STUDY | {"samples": 2}, output=output, restart=True)["samples"].height == 2
    assert list(tmp_path.iterdir()) == [output]


@pytest.mark.parametrize("written", [True, False])
def test_a_stop_just_after_the_first_batch_keeps_it_and_one_just_before_leaves_nothing(tmp_path, monkeypatch, written):
    write = study_run.Batches.__setitem__

    def interrupted(*given):
        if written:
            write(*given)
        raise KeyboardInterrupt

    monkeypatch.setattr(study_run.Batches, "__setitem__", interrupted)
    with pytest.raises(KeyboardInterrupt):
        run_study(STUDY, output=tmp_path / "out.h5")
    assert [path.name.partition("-")[0] for path in tmp_path.rglob("*")] == ["out.h5.batches", "batch"] * written
