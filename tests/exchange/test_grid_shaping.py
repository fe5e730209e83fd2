import pytest

from stagestack.errors import InputError
from stagestack.exchange.grid_shaping import as_r_lines, design_point, scale_map
from support import map_files as files
from support.map_files import loaded, spot


def test_scaling_puts_the_design_point_on_the_map_and_takes_the_surge_line_along(tmp_path):
    grid, scalars = scale_map(loaded(tmp_path, files.GASTURB), flow=60, pressure_ratio=7, efficiency=0.774, rpm=9000)
    assert scalars == pytest.approx((9000, 2, 3, 0.9))
    assert spot(grid, 100, 0.5) == pytest.approx([60, 7, 0.774])
    assert grid.tables()["surge_line"].row(0) == pytest.approx((20, 2.5))


def test_another_map_point_becomes_100_percent_speed(tmp_path):
    grid, scalars = scale_map(loaded(tmp_path, files.GASTURB), flow=10, rpm=8000, map_speed=80, map_line=0.25)
    assert scalars == pytest.approx((10_000, 0.5, 1, 1))
    assert grid.planes[0].speeds == pytest.approx([75, 100, 125])
    assert grid.design == (100, 0.25, 0)


def test_without_a_design_point_the_best_possible_stable_efficiency_is_taken(tmp_path):
    grid = loaded(tmp_path, files.GASTURB.replace("Booster (N=1; Beta=0.5)", ""))
    assert design_point(grid) == (100, 0.5, 0)


def test_an_efficiency_scaled_above_one_is_reported(tmp_path):
    grid, _ = scale_map(loaded(tmp_path, files.GASTURB), efficiency=0.99, map_line=0.25)
    assert any("above 1" in note for note in grid.notes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"efficiency": 85}, "fraction"),
        ({"pressure_ratio": 1}, "above 1"),
        ({"pressure_ratio": 40}, "below zero"),
        ({"map_speed": 1}, "off the map"),
        ({"map_line": 0.9}, "not between surge and choke"),
    ],
)
def test_impossible_scaling_is_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        scale_map(loaded(tmp_path, files.GASTURB), **options)


def test_a_cut_between_two_betas_lands_on_the_surge_line(tmp_path):
    grid = as_r_lines(loaded(tmp_path, files.GASTURB.replace("1.5 2.4 3.5", "1.5 2.4 3.2")))
    assert spot(grid, 100, 1)[:2] == pytest.approx([30, 3.2])


def test_a_line_that_stops_short_of_the_surge_line_is_reported(tmp_path):
    grid = as_r_lines(loaded(tmp_path, files.GASTURB.replace("1.5 2.4 3.5", "1.5 2.4 4.5")))
    assert spot(grid, 100, 1)[1] == 4
    assert any("100 % line stops short" in note for note in grid.notes)
