"""The HDF5 results file."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from stagestack import InputError, Result, load_machine, load_result, save_result, solve_map, solve_points
from support.machines import matched

VERSION_1 = Path(__file__).parents[1] / "fixtures" / "format-1"
NAME = '=Röhre "7" <b>$x$ 圧縮機'


@pytest.fixture(scope="module")
def result():
    machine = matched(2, ["table", "design-point"], name=NAME, bleed=[{"name": NAME, "after_stage": 1, "area": 1e-3}])
    return solve_map(load_machine(machine, inlet_temperature=300), speeds=[60, 100], points=5)


@pytest.fixture
def path(result, tmp_path):
    save_result(result, tmp_path / "map.h5")
    return tmp_path / "map.h5"


def test_a_result_comes_back_whole(result, path):
    loaded = load_result(path)
    assert (loaded.kind, loaded.machine, loaded.options) == (result.kind, result.machine, result.options)
    assert list(loaded.tables) == list(result.tables)
    for name, table in result.tables.items():
        assert_frame_equal(loaded[name], table, check_exact=True)


def test_what_does_not_exist_comes_back_empty(tmp_path):
    result = solve_points(load_machine("nasa-stage-35"), speed=100, flow=[20, 99])
    save_result(result, tmp_path / "points.h5")
    loaded = load_result(tmp_path / "points.h5")
    assert loaded["stages"]["state"][1] is None
    for name in ("points", "stages", "rows"):
        assert_frame_equal(loaded[name], result[name])


def test_an_empty_cell_is_never_confused_with_a_value(result, tmp_path):
    table = pl.DataFrame({"text": ["", "-", None], "count": [-1, 0, None], "flag": [True, False, None]})
    save_result(Result("map", result.machine, {"full": table, "bare": table.clear()}), tmp_path / "gaps.h5")
    assert_frame_equal(load_result(tmp_path / "gaps.h5")["full"], table)
    assert_frame_equal(load_result(tmp_path / "gaps.h5")["bare"], table.clear())


def test_the_file_alone_reproduces_the_run(result, path):
    loaded = load_result(path)
    assert_frame_equal(solve_map(loaded.machine, **loaded.options)["points"], result["points"], check_exact=True)


def test_plain_h5py_reads_the_documented_layout(result, path):
    with h5py.File(path) as file:
        assert (file.attrs["format"], file.attrs["format_version"]) == ("stagestack-results", 1)
        assert (file.attrs["name"], file.attrs["surge_criterion"]) == (NAME, "loading")
        assert len(json.loads(file["machine"][()])["stage"][0]["characteristic"]["phi"]) == 91
        points = file["tables/points"]
        assert np.array_equal(points["flow"][:], result["points"]["flow"])
        assert points["status"].asstr()[:].tolist() == result["points"]["status"].to_list()
        units = {name: points[name].attrs["units"] for name in ("speed", "flow", "power", "torque", "efficiency")}
        assert units == {"speed": "%", "flow": "kg/s", "power": "W", "torque": "N m", "efficiency": ""}


def test_a_failed_write_leaves_the_old_file_and_no_other(result, path):
    before = path.read_bytes()
    with pytest.raises(pl.exceptions.PolarsError):
        save_result(Result("map", result.machine, {"bad": pl.DataFrame({"lists": [[1.0, 2.0]]})}), path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ({"format_version": 2, "program_version": "7.1"}, "format version 2, written by stagestack 7.1"),
        ({"format": "other"}, "not a stagestack result"),
    ],
)
def test_another_format_is_refused_by_name(path, attributes, message):
    with h5py.File(path, "r+") as file:
        file.attrs.update(attributes)
    with pytest.raises(InputError, match=message):
        load_result(path)


@pytest.mark.parametrize("kept", [0, 5, 100, 20_000])
def test_a_truncated_file_is_refused(path, kept):
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match=r"map\.h5: is (damaged|not an HDF5)"):
        load_result(path)


def test_files_of_format_1_open_whole(tmp_path):
    """Never rewrite these fixtures: they stand for the files that users have kept."""
    loaded = load_result(VERSION_1 / "map.h5")
    assert loaded.machine == load_machine(shutil.copytree(VERSION_1, tmp_path / "moved") / "machine.toml")
    with h5py.File(VERSION_1 / "map.h5") as file:
        for name, group in file["tables"].items():
            for column, dataset in group.items():
                assert len(loaded[name][column]) == len(dataset)
                if dataset.dtype.kind == "f":
                    assert np.array_equal(loaded[name][column].to_numpy(), dataset[:], equal_nan=True)
    assert solve_map(loaded.machine, **loaded.options)["points"].height == loaded["points"].height
