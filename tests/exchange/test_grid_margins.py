import numpy as np
import pytest

from stagestack.errors import InputError
from stagestack.exchange.grid_margins import MARGINS, map_margins
from stagestack.exchange.grid_shaping import Scalars
from support import map_files as files


@pytest.fixture(scope="module")
def straight(tmp_path_factory):
    """Straight lines: flat at 80 %, vertical at 100 %, with surge at (20, 1.9), (40, 3), (70, 6) and (80, 7)."""
    return files.loaded(tmp_path_factory.mktemp("map"), files.NPSS, flow_unit="kg/s")


@pytest.fixture(scope="module")
def beta(tmp_path_factory):
    return files.loaded(tmp_path_factory.mktemp("map"), files.GASTURB)


def one(grid, **point):
    return map_margins(grid, point).row(0, named=True)


@pytest.mark.parametrize(
    "given",
    [
        ("speed", "line"),
        ("speed", "flow"),
        ("speed", "pressure_ratio"),
        ("flow", "pressure_ratio"),
        ("speed", "flow", "pressure_ratio"),
    ],
)
def test_every_way_to_name_a_point_gives_the_margins_worked_by_hand(straight, given):
    # Half-way between 80 and 100 % at R = 2; surge is at (55, 4.5) for that speed and at 5 for that flow.
    point = {"speed": 90, "line": 2, "flow": 60, "pressure_ratio": 4}
    expected = point | dict(zip(MARGINS, (25, 100 * (4.5 / 4 * 60 / 55 - 1)), strict=True))
    row = one(straight, **{name: point[name] for name in given})
    assert {name: row[name] for name in expected} == pytest.approx(expected)
    assert (row["status"], row["scaling"]) == ("ok", "unscaled")


def test_vertical_and_flat_lines_invert_by_the_value_that_varies(straight):
    assert one(straight, speed=100, pressure_ratio=4.75)["line"] == pytest.approx(2.25)
    assert one(straight, speed=80, flow=45)["line"] == pytest.approx(1.5)
    for flow, ratio, place in ((70, 4.75, (100, 2.25)), (45, 3, (80, 1.5))):
        row = one(straight, flow=flow, pressure_ratio=ratio)
        assert (row["speed"], row["line"]) == pytest.approx(place)


@pytest.mark.parametrize("point", [{"speed": 100, "flow": 70}, {"speed": 80, "pressure_ratio": 3}])
def test_the_value_that_does_not_vary_is_flagged_and_gives_the_least_margin(straight, point):
    row = one(straight, **point)
    assert (row["status"], row["line"], row[MARGINS[1]]) == ("ambiguous", 1, 0)


@pytest.mark.parametrize(
    ("point", "status"),
    [
        ({"speed": 59, "line": 2}, "low-speed"),
        ({"speed": 111, "flow": 80}, "high-speed"),
        ({"speed": 90, "line": 0.9}, "surge"),
        ({"speed": 90, "line": 3.1}, "choke"),
        ({"speed": 70, "line": 2.8}, "choke"),
        ({"speed": 100, "flow": 69.9}, "surge"),
        ({"speed": 100, "flow": 70.1}, "choke"),
        ({"speed": 100, "pressure_ratio": 6.1}, "surge"),
        ({"speed": 100, "pressure_ratio": 3.9}, "choke"),
        ({"flow": 50, "pressure_ratio": 5}, "surge"),
        ({"flow": 70, "pressure_ratio": 2}, "choke"),
        ({"flow": 90, "pressure_ratio": 6.5}, "high-speed"),
        ({"flow": 20, "pressure_ratio": 1.2}, "low-speed"),
        ({"speed": 100, "flow": 60, "pressure_ratio": 4}, "off-speed-line"),
    ],
)
def test_a_point_off_the_map_names_the_limit_and_is_not_extrapolated(straight, point, status):
    row = one(straight, **point)
    assert (row["status"], row["efficiency"]) == (status, None)


def test_a_point_beyond_surge_has_a_negative_margin(straight, beta):
    assert one(straight, flow=50, pressure_ratio=5)[MARGINS[0]] == pytest.approx(-20)
    row = one(beta, speed=100, line=1)
    assert (row["status"], row[MARGINS[0]], row[MARGINS[1]]) == ("surge", pytest.approx(-12.5), pytest.approx(-12.5))


def test_a_flow_past_the_end_of_the_surge_line_has_no_constant_flow_margin(straight):
    row = one(straight, speed=110, line=2)
    assert row[MARGINS[0]] is None and "above the whole surge line" in row["limit_status"]
    assert row[MARGINS[1]] == pytest.approx(100 * (7 / 6 * 82 / 80 - 1))


@pytest.mark.parametrize("name", ["straight", "beta"])
def test_any_point_of_the_surge_line_has_margins_of_exactly_zero(request, name):
    grid = request.getfixturevalue(name)
    corners = grid.tables()["surge_line"]
    flows = np.union1d(corners["flow"], np.linspace(corners["flow"][0], corners["flow"][-1], 8))
    table = map_margins(grid, {"flow": flows, "pressure_ratio": np.interp(flows, *corners.to_numpy().T)})
    assert table.select(*MARGINS, "status").unique().rows() == [(0, 0, "ok")]


@pytest.mark.parametrize(("name", "line"), [("straight", 1.7), ("beta", 0.4)])
def test_values_are_continuous_across_a_speed_line(request, name, line):
    table = map_margins(request.getfixturevalue(name), {"speed": [80 - 1e-5, 80, 80 + 1e-5], "line": line})
    assert np.ptp(table.select("flow", "pressure_ratio", "efficiency", *MARGINS).to_numpy(), axis=0).max() < 1e-3


def test_vane_angles_are_interpolated_and_never_extrapolated(straight):
    table = map_margins(straight, {"speed": 100, "line": 2}, angle=5)
    assert table.select("flow", "pressure_ratio").row(0) == pytest.approx((67.5, 4.75))
    with pytest.raises(InputError, match="angle 21 is off the map, which covers 0 to 20"):
        map_margins(straight, {"speed": 100, "line": 2}, angle=21)


def test_scaled_and_unscaled_margins_are_both_given(straight):
    table = map_margins(straight, {"speed": 90, "flow": 120}, scalars=Scalars(flow=2, pressure_ratio=0.5))
    row = table.row(0, named=True)
    assert (row["pressure_ratio"], row[MARGINS[0]], row[f"unscaled_{MARGINS[0]}"]) == pytest.approx((2.5, 20, 25))
    assert row["scaling"] == "scaled"


def test_a_gap_in_a_working_line_keeps_its_row(straight):
    table = map_margins(straight, {"speed": [70, 90], "flow": [None, 60], "pressure_ratio": [None, 4]})
    assert table["status"].to_list() == ["no-point", "ok"]


@pytest.mark.parametrize(
    ("point", "message"),
    [
        ({"speed": 90}, "give a speed with"),
        ({"speed": 1, "line": 2}, "percent"),
        ({"speed": 90, "flow": -1}, "positive"),
    ],
)
def test_a_point_that_is_not_one_is_refused(straight, point, message):
    with pytest.raises(InputError, match=message):
        map_margins(straight, point)
