import json
import runpy
import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from stagestack.errors import InputError
from stagestack.exchange.formats import pycycle_map, read_map, write_map
from stagestack.exchange.grid_margins import MARGINS, map_margins
from support import map_files as files
from support.map_files import POUND, loaded, spot

FORMATS = ["gasturb", "npss", "pycycle", "csv"]
SAMPLES = ["GASTURB", "NPSS", "NPSS_NESTED", "NPSS_BARE", "CANTERA", "LONG_CSV"]


def converted(grid, folder, to, **options):
    path = folder / f"out{len(list(folder.iterdir()))}"
    write_map(grid, path, to=to, **options)
    return read_map(path)


@pytest.fixture
def pycycle(monkeypatch):
    """pyCycle's `MapData` is an empty class; tools/benchmarks/pycycle_check.py uses the real one."""
    monkeypatch.setitem(sys.modules, "pycycle.maps.map_data", SimpleNamespace(MapData=type("MapData", (), {})))


@pytest.mark.parametrize(
    ("sample", "to"),
    [
        ("GASTURB", "gasturb"),
        ("NPSS", "npss"),
        ("CANTERA", "npss"),
        ("CANTERA", "pycycle"),
        *((one, "csv") for one in SAMPLES),
    ],
)
@pytest.mark.parametrize("unit", ["kg/s", "lbm/s"])
def test_writing_then_reading_loses_nothing_in_either_unit(tmp_path, sample, to, unit):
    before = loaded(tmp_path, getattr(files, sample))
    after = converted(before, tmp_path, to, flow_unit=unit)
    assert (after.angles, after.design_rpm) == (before.angles, before.design_rpm)
    for angle in before.angles:
        for name, table in before.tables(angle=angle).items():
            assert after.tables(angle=angle)[name].to_numpy() == pytest.approx(table.to_numpy(), rel=6e-9)


@files.ODD_EFFICIENCY
@pytest.mark.parametrize("to", FORMATS)
@pytest.mark.parametrize("sample", SAMPLES)
def test_a_written_map_is_written_again_with_the_same_numbers(tmp_path, sample, to):
    first = converted(loaded(tmp_path, getattr(files, sample)), tmp_path, to)
    second = converted(first, tmp_path, to)
    for name, table in first.tables().items():
        assert second.tables()[name].to_numpy() == pytest.approx(table.to_numpy(), rel=1e-11)


@files.ODD_EFFICIENCY
@pytest.mark.parametrize("route", [["npss"], ["pycycle"], ["csv", "npss"], ["npss", "gasturb", "pycycle"]])
def test_r_lines_start_on_the_surge_line_and_not_at_beta_one(tmp_path, route):
    grid = loaded(tmp_path, files.GASTURB)
    for to in route:
        grid = converted(grid, tmp_path, to)
    assert spot(grid, 80, 1) == pytest.approx([18, 2.4, 0.83])
    assert spot(grid, 100, 1) == pytest.approx([30, 3.5, 0.84])
    assert spot(grid, 100, 3) == pytest.approx([30, 2, 13.48])
    margins = map_margins(grid, {"speed": 100, "pressure_ratio": 3})
    assert margins.select(MARGINS).row(0) == pytest.approx((100 / 6, 100 / 6))


@files.ODD_EFFICIENCY
def test_the_design_point_stays_the_same_point_through_a_cut(tmp_path):
    grid = converted(loaded(tmp_path, files.GASTURB), tmp_path, "npss")
    assert grid.design == pytest.approx((100, 1 + 2 / 3, 0))


@pytest.mark.parametrize("unit", ["kg/s", "lbm/s"])
def test_a_beta_file_keeps_the_name_and_the_design_point(tmp_path, unit):
    grid = converted(loaded(tmp_path, files.GASTURB), tmp_path, "gasturb", flow_unit=unit)
    assert (grid.name, grid.design) == ("Small booster", (100, 0.5, 0))


def test_no_file_that_a_map_came_from_is_replaced(tmp_path):
    efficiency = files.saved(tmp_path, files.ENGAUGE_EFFICIENCY, "a-eff.csv")
    with pytest.raises(InputError, match="is also an input"):
        write_map(loaded(tmp_path, files.ENGAUGE, "a-pr.csv"), efficiency, to="csv")
    with pytest.raises(InputError, match="is also an input"):
        write_map(loaded(tmp_path, files.NPSS, "a_angle20.map"), tmp_path / "a.map", to="gasturb")
    assert efficiency.read_text() == files.ENGAUGE_EFFICIENCY and not (tmp_path / "a.map").exists()


def test_a_beta_file_has_the_layout_that_gsp_asks_for(tmp_path):
    write_map(loaded(tmp_path, files.CANTERA), tmp_path / "out", to="gasturb", lines=9)
    lines = (tmp_path / "out").read_text().splitlines()
    assert lines[:2] == [
        "99 sample [Flow and speed are corrected to 288.15 K and 101325 Pa.]",
        "Reynolds: RNI=0.1 f=1 RNI=1 f=1",
    ]
    keywords = [line for line in lines[2:] if line[:1].isalpha()]
    assert keywords == ["Mass Flow", "Efficiency", "Pressure Ratio", "Surge Line"]
    assert lines[3].split() == ["3.01000", "0.0", "0.125", "0.25", "0.375"]
    assert [len(line.split()) for line in lines[3:9]] == [5] * 6
    assert [float(word) for word in lines[5].split()[:2]] == pytest.approx([0.7, 51.2 * POUND])
    assert lines[-1].split() == ["1.0", "5.08", "26.7"]


def test_each_vane_angle_gets_a_beta_file_of_its_own(tmp_path):
    write_map(loaded(tmp_path, files.NPSS), tmp_path / "hpc.map", to="gasturb")
    assert spot(read_map(tmp_path / "hpc.map"), 100, 1)[1] == 6
    assert spot(read_map(tmp_path / "hpc_angle20.map"), 100, 1)[1] == 5


def test_a_pycycle_map_is_a_rectangle_with_two_planes(tmp_path, pycycle):
    write_map(loaded(tmp_path, files.CANTERA), tmp_path / "map.json", to="pycycle")
    data = pycycle_map(tmp_path / "map.json")
    assert [entry["name"] for entry in data.param_data] == ["alphaMap", "NcMap", "RlineMap"]
    assert (data.WcMap.shape, data.NcMap.tolist(), data.RlineStall) == ((2, 2, 3), [0.7, 1], 1)
    assert (data.WcMap[1, 1, 1], data.PRmap[0, 1, 1], data.effMap[0, 1, 1]) == (206, 23, 0.85)
    assert data.defaults == {"alphaMap": 0, "NcMap": 1, "RlineMap": 2}
    assert pycycle_map(loaded(tmp_path, files.NPSS)).PRmap.shape == (2, 2, 21)


@pytest.mark.parametrize("to", FORMATS[:3])
def test_a_name_stays_text(tmp_path, to, pycycle):
    name = "A ''' */ {x} \"é\"\nSurge Line\n} Table TB_PR( \\"
    grid = replace(loaded(tmp_path, files.CANTERA), name=name)
    write_map(grid, tmp_path / "map.py", to=to)
    again = read_map(tmp_path / "map.py")
    assert again.name.startswith("A ''' *") and again.tables()["points"]["pressure_ratio"].max() == 26.7
    if to == "pycycle":
        data = runpy.run_path(tmp_path / "map.py")["MAP"]
        assert data.name == name and np.array_equal(data.PRmap, pycycle_map(grid).PRmap)


def test_a_newer_pycycle_file_is_refused_by_version(tmp_path):
    write_map(loaded(tmp_path, files.CANTERA), tmp_path / "map.json", to="pycycle")
    content = json.loads((tmp_path / "map.json").read_text()) | {"version": 2}
    with pytest.raises(InputError, match="version 2 is newer"):
        loaded(tmp_path, json.dumps(content))


@pytest.mark.parametrize(
    ("sample", "options", "message"),
    [
        ("WEBPLOTDIGITIZER", {"to": "npss"}, "no efficiency at 90 % speed"),
        ("CANTERA", {"to": "gasturb", "lines": 41}, "from 4 to 40"),
        ("CANTERA", {"to": "npss", "lines": 1}, "from 2 to"),
        ("CANTERA", {"to": "npss", "flow_unit": "psi"}, "not a unit of flow"),
        ("CANTERA", {"to": "nps"}, "did you mean 'npss'"),
    ],
)
def test_a_map_that_cannot_be_written_leaves_the_old_file(tmp_path, sample, options, message):
    (tmp_path / "out").write_text("old")
    with pytest.raises(InputError, match=message):
        write_map(loaded(tmp_path, getattr(files, sample)), tmp_path / "out", **options)
    assert (tmp_path / "out").read_text() == "old"
