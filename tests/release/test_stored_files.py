"""Files of every kind that each release stored open whole, and today's results still hold all that those do."""

import json
import shutil
import tomllib
from functools import cache
from importlib.metadata import version as installed_version

import h5py
import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from stagestack import InputError, draw_figure, load_machine, load_result, run_study, solve_map
from stagestack.machine.validation import machine_to_data
from support import stored
from support.commands import run

pytestmark = pytest.mark.filterwarnings("ignore::stagestack.errors.StagestackWarning")

TODAY = installed_version("stagestack")
RESULTS = sorted(path.stem for path in stored.RELEASES["0.1.0"].glob("*.h5"))
WRITTEN = ["calibrated.toml", "characteristics.toml", "designed.toml", "scheduled.toml"]


def of_every_release(pattern):
    """Later releases store more kinds of file."""
    found = [(folder, path) for folder in stored.RELEASES.values() for path in sorted(folder.glob(pattern))]
    return [pytest.param(folder, path.stem, id=f"{folder.name}-{path.stem}") for folder, path in found]


@pytest.fixture(params=stored.RELEASES)
def release(request):
    return stored.RELEASES[request.param]


@cache
def opened(release, name):
    return load_result(release / f"{name}.h5")


def within(part, whole):
    """Whether plain data holds every key and value of some other."""
    if isinstance(part, dict):
        return all(key in whole and within(value, whole[key]) for key, value in part.items())
    if isinstance(part, list):
        return len(part) == len(whole) and all(map(within, part, whole))
    return part == whole


def test_the_fixtures_hold_every_kind_of_result(release):
    kinds = "audit calibration design map points schedule startup study surge sweep transient"
    assert {opened(release, name).kind for name in RESULTS} == set(kinds.split())


@pytest.mark.parametrize(("release", "name"), of_every_release("*.h5"))
def test_a_result_opens_with_every_cell_key_and_option(release, name):
    result = opened(release, name)
    with h5py.File(release / f"{name}.h5") as file:
        assert within(json.loads(file["machine"][()]), machine_to_data(result.machine))
        assert within(json.loads(file["options"][()]), result.options)
        for table, group in file["tables"].items():
            for column, dataset in group.items():
                cells = (dataset.asstr() if dataset.dtype.kind == "S" else dataset)[()].tolist()
                empty = dataset.attrs.get("missing")
                expected = [None if cell == empty or cell != cell else cell for cell in cells]
                assert result[table][column].to_list() == expected, (table, column)


@pytest.mark.parametrize(
    "name", ["map", "startup", "sweep", "schedule", "surge", "transient", "audit", "calibration", "study"]
)
def test_a_result_can_still_be_drawn(release, name):
    figure = draw_figure(opened(release, name))
    assert any(axes.has_data() for axes in figure.axes)


def test_results_can_still_be_reported(release, tmp_path):
    run("report", *(release / f"{name}.h5" for name in ("map", "audit", "study")), "-o", tmp_path / "report.html")
    assert "Three table stages" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("name", [*WRITTEN, *(f"{example}/{example}.toml" for example in stored.EXAMPLES)])
def test_a_machine_file_opens_with_every_key(release, name):
    written = tomllib.loads((release / name).read_text("utf-8"))
    read = machine_to_data(load_machine(release / name))
    for keys in (written, *written["stage"]):
        for table_file in ("measured", "characteristic"):
            if isinstance(keys.get(table_file), str):
                keys[table_file] = {}
    assert within(written, read)


def test_a_starter_and_a_record_of_tests_open():
    release = stored.RELEASES["0.3.0"]
    engine, fitted = release / "invented-heavy-duty" / "invented-heavy-duty.toml", release / "calibrated.toml"
    assert load_machine(engine).starter.cut_out == tomllib.loads(engine.read_text("utf-8"))["starter"]["cut_out"]
    assert load_machine(fitted).provenance.tested.speed


@pytest.mark.parametrize("release", [folder for version, folder in stored.RELEASES.items() if version != TODAY])
def test_an_interrupted_study_is_kept_and_never_mixed_with_new_work(release, tmp_path):
    batches = shutil.copytree(release / "interrupted.h5.batches", tmp_path / "interrupted.h5.batches")
    with pytest.raises(InputError, match=r"another study, machine or release.*--restart"):
        run_study(release / "grid.toml", output=tmp_path / "interrupted.h5")
    assert len(list(batches.iterdir())) == 1


@pytest.mark.parametrize("name", RESULTS)
def test_todays_result_has_every_released_table_and_column(name, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(stored.INPUTS, tmp_path / "inputs"))
    if name == "design":
        today = stored.design()
    else:
        run(*stored.STORING[name].split())
        today = load_result(f"{name}.h5")
    for release in stored.RELEASES.values():
        released = opened(release, name)
        assert set(released.options) - set(today.options) == set()
        for table, was in released.tables.items():
            assert {c: dtype for c, dtype in was.schema.items() if today[table].schema.get(c) != dtype} == {}, table


def test_a_map_from_stage_tables_has_the_released_numbers(release):
    released = opened(release, "map")
    today = solve_map(released.machine, speeds=[70, 100], points=8)
    for table in ("points", "working_line", "fine_working_line"):
        exact = pl.col("speed", "flow", "pressure_ratio", "efficiency", "status")
        rises = pl.col("pressure_ratio") > 1 + 1e-8  # that release gave an efficiency even with no rise
        was = released[table].with_columns(pl.when(rises).then("efficiency"))
        assert_frame_equal(today[table].select(exact), was.select(exact), rel_tol=1e-5, abs_tol=1e-5)
    flows = ["stall_onset_flow", "surge_flow", "choke_flow"]
    np.testing.assert_allclose(today["fine_limits"][flows], released["fine_limits"][flows], rtol=1e-4)
    margin = "surge_margin_constant_speed"
    np.testing.assert_allclose(today["fine_working_line"][margin], released["fine_working_line"][margin], atol=0.01)
