"""An efficiency is given only where work is taken and pressure rises."""

from functools import cache

import numpy as np
import polars as pl
import pytest

from stagestack import compare, map_margins, run_study, solve_map, solve_points
from stagestack.exchange.grid_from_result import map_from_result
from stagestack.maps.compare import comparison_summary, mean_errors
from support.machines import matched


@cache
def deep():
    return solve_map(matched(3, "table"), speeds=[30, 60, 100], points=25, min_pressure_ratio=0.7, control_margin=150)


@pytest.mark.parametrize("name", ["points", "stages"])
def test_efficiency_is_empty_just_where_it_has_no_meaning(name):
    table = deep()[name]
    compresses = (table["pressure_ratio"] > 1) & (table["temperature_ratio"] > 1)
    assert 0 < compresses.sum() < table.height
    for column in table.select("^.*efficiency.*$"):
        assert column.is_not_null().to_list() == compresses.to_list()
        assert 0 < column.min() < column.max() < 1


def test_the_control_line_has_none_without_a_rise():
    line = deep()["fine_control_line"].filter(pl.col("pressure_ratio") < 1)
    assert line.height and line["efficiency"].count() == 0


def test_an_intercooled_machine_keeps_an_efficiency_above_one():
    machine = matched(4, efficiency=0.97, intercooler=[{"after_stage": 2, "effectiveness": 1}])
    assert solve_points(machine, speed=100, flow=machine.design.flow)["points"]["efficiency"].item() > 1


def test_an_exported_map_keeps_every_point_and_its_work():
    grid, points = map_from_result(deep()), deep()["points"]
    ratio, heating = (points[name].to_numpy() for name in ("pressure_ratio", "temperature_ratio"))
    exported = np.concatenate([line.efficiency for line in grid.planes[0].lines])
    assert exported == pytest.approx((ratio ** (2 / 7) - 1) / (heating - 1), rel=1e-6)
    read = map_margins(grid, {"speed": [60, 60], "pressure_ratio": [0.9, 1.1]})
    assert read["flow"].count() == 2 and read["efficiency"].is_null().to_list() == [True, False]


def test_a_comparison_leaves_out_the_points_that_have_no_efficiency():
    own = deep()["points"].filter(speed=60).select("speed", "flow", "pressure_ratio", "temperature_ratio")
    table = compare(deep().machine, own)
    for name in ("efficiency", "measured_efficiency", "efficiency_error"):
        assert table[name].is_null().to_list() == (own["pressure_ratio"] < 1).to_list()
    assert mean_errors(table)["efficiency"] == pytest.approx(0, abs=1e-3)
    assert "efficiency 0.00 points" in comparison_summary(table)


def test_a_study_has_none_on_a_working_line_below_a_ratio_of_one():
    line = {"model": "table", "points": {"speed": [30, 100], "pressure_ratio": [0.98, 1.8]}}
    vary = [{"key": "inlet.temperature", "change": "set", "values": [280, 300]}]
    margins = run_study({"machine": matched(3, "table", working_line=line), "speeds": [30, 100], "vary": vary})[
        "margins"
    ]
    assert margins["flow"].count() == 4
    assert margins["efficiency"].is_null().to_list() == (margins["speed"] == 30).to_list()
