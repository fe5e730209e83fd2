import numpy as np
import pytest

from stagestack import draw_figure, solve_map, solve_points
from stagestack.maps.control_line import control_line_cautions, stored_control_line
from support.machines import matched


@pytest.fixture(scope="module")
def result():
    return solve_map(matched(3, "table", blade_speed=330.0), speeds=[60, 70, 110], control_margin=20)


def test_the_control_line_is_on_the_speed_line_at_a_share_more_flow_than_surge(result):
    line, limits = result["control_line"][:2], result["limits"][:2]
    assert line["flow"].to_numpy() == pytest.approx(1.2 * limits["surge_flow"].to_numpy())
    points = solve_points(result.machine, speed=[60, 70], flow=line["flow"])["points"]
    assert line["pressure_ratio"].to_numpy() == pytest.approx(points["pressure_ratio"].to_numpy())


def test_where_the_speed_line_chokes_first_it_is_empty_and_told(result):
    limits, row = result["limits"].row(2, named=True), result["control_line"].row(2, named=True)
    assert limits["choke_flow"] < 1.2 * limits["surge_flow"]
    assert (row["flow"], row["pressure_ratio"], row["status"]) == (None, None, "unreachable")
    assert "cannot be reached at 110 % speed" in control_line_cautions(result)[0]


def test_a_stored_map_gives_the_same_line_between_its_points(result):
    read, solved = (
        t["pressure_ratio"].to_numpy() for t in (stored_control_line(result.tables, 20), result["control_line"])
    )
    assert read == pytest.approx(solved, rel=1e-3, nan_ok=True)


def test_the_line_is_drawn_at_the_margin_asked_for(result):
    (line,) = (
        line for line in draw_figure(result, control_margin=5).axes[0].lines if line.get_label() == "Control line"
    )
    assert np.asarray(line.get_xdata())[:2] == pytest.approx(1.05 * result["limits"]["surge_flow"].to_numpy()[:2])
