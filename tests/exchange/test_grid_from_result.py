from dataclasses import replace
from math import pi

import polars as pl
import pytest

from stagestack.errors import InputError
from stagestack.exchange.formats import read_map, write_map
from stagestack.exchange.grid_from_result import map_from_result
from stagestack.exchange.grid_margins import MARGINS, map_margins
from stagestack.maps.solve import solve_map
from support.machines import matched, matched_data

VALUES = ("speed", "flow", "pressure_ratio", "efficiency")


@pytest.fixture(scope="module")
def result():
    return solve_map(matched(model="table"), speeds=range(85, 111), points=25)


@pytest.mark.parametrize("to", ["gasturb", "npss", "pycycle", "csv"])
def test_an_exported_result_holds_the_solver_s_points_and_margins(result, tmp_path, to):
    write_map(result, tmp_path / "out", to=to)
    grid = read_map(tmp_path / "out")
    exported = grid.tables()["points"].select(VALUES).to_numpy()
    # Each line ends with no rise, where the ideal work is nothing. Only CSV has the torque to carry that point.
    points = result["points"].select(VALUES)
    assert exported == pytest.approx((points.fill_null(0) if to == "csv" else points.drop_nulls()).to_numpy(), rel=6e-9)
    # The surge line is straight between speeds, so the constant-flow margin needs them close together.
    working = result["working_line"].filter(pl.col("speed").is_in([85.0, 90.0, 95.0]))
    margins = map_margins(grid, working.select("flow", "pressure_ratio"))
    assert margins.select(MARGINS).to_numpy() == pytest.approx(working.select(MARGINS).to_numpy(), abs=0.02)


def test_the_design_point_is_the_working_point_at_design_speed(result):
    grid = map_from_result(result)
    found = map_margins(grid, grid.design._asdict())
    working = result["working_line"].filter(pl.col("speed") == 100)
    assert found.select(VALUES).row(0) == pytest.approx(working.select(VALUES).row(0), rel=1e-3)


def test_each_spool_is_exported_in_its_own_corrected_terms(tmp_path):
    rpm = matched_data(4)["design"]["rpm"]
    spools = [{"name": "low", "first_stage": 1}, {"name": "high", "first_stage": 3, "rpm": rpm, "speed": 100}]
    both = solve_map(matched(4, model="table", spool=spools), speeds=[90, 100], points=8)
    with pytest.raises(InputError, match="spools low, high"):
        write_map(both, tmp_path / "out", to="npss")
    write_map(both, tmp_path / "out", to="npss", spool="high")
    expected = both["points"].filter(pl.col("spool") == "high").select(VALUES).drop_nulls().to_numpy()
    assert read_map(tmp_path / "out").tables()["points"].select(VALUES).to_numpy() == pytest.approx(expected, rel=6e-9)
    write_map(both, tmp_path / "out", to="csv", spool="high")
    written, high = pl.read_csv(tmp_path / "out", infer_schema_length=None), both["points"].filter(spool="high")
    design = both["stages"].filter(spool="high", stage=3).row(0, named=True)
    assert written["rpm"].to_numpy() == pytest.approx(high["rpm"] * (288.15 / design["inlet_temperature"]) ** 0.5)
    delta = design["inlet_pressure"] / 101325
    assert written["torque"].to_numpy() == pytest.approx(high["shaft_power"] / high["rpm"] * 30 / pi / delta)


def test_other_kinds_of_result_are_refused(result):
    with pytest.raises(InputError, match="holds no speed lines"):
        map_from_result(replace(result, kind="points"))


def test_too_few_speeds_and_an_open_bleed_are_noted(result):
    assert len(map_from_result(result).notes) == 2  # the criterion, and a surge line that ends below the design flow
    bleed = {"name": "handling", "after_stage": 1, "fraction": {"speed": [60, 90], "value": [0.1, 0]}}
    notes = " ".join(map_from_result(solve_map(matched(model="table", bleed=[bleed]), speeds=[50, 100])).notes)
    assert "'handling' as set or scheduled" in notes
    assert "working flow at 100 % speed" in notes and "points at 50 % speed" in notes
