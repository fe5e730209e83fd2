"""Maps that run down to rest: the solver's on their way out, and other tools' extended."""

from dataclasses import replace
from functools import cache

import numpy as np
import polars as pl
import pytest

from stagestack import InputError, Scalars, extend_map, load_machine, map_margins, read_map, solve_map, write_map
from stagestack.errors import StagestackWarning
from stagestack.exchange.grid_from_result import map_from_result
from stagestack.exchange.grid_shaping import apply_scalars
from support import map_files as files
from support.commands import run
from support.machines import matched

FAN = "nasa-two-stage-fan-design-point"
BY_EFFICIENCY = ["gasturb", "npss", "pycycle", "modelica", "simscape"]
NO_WARNING = pytest.mark.filterwarnings("error::stagestack.errors.StagestackWarning")


@cache
def deep(name=FAN):
    return solve_map(load_machine(name), speeds=[2, 10, 30, 50, 100], points=40, min_pressure_ratio=0.9)


def at_rest():
    """The fan's result with a locked rotor made by hand: Q = -2 W² and 1 - PR = W² / 1000."""
    result, flow = deep(), pl.Series([1.0, 4.0, 7.0, 10.0])
    locked = {"speed": 0.0, "flow": flow, "pressure_ratio": 1 - flow**2 / 1000, "temperature_ratio": 1.0}
    rest = pl.DataFrame(locked | {"power": 0.0, "torque": -2 * flow**2})
    tables = {name: pl.concat([rest.select("speed")[:1], result[name]], how="diagonal") for name in ("limits",)}
    return replace(
        result, tables={**result.tables, **tables, "points": pl.concat([rest, result["points"]], how="diagonal")}
    )


def as_csv(source, folder):
    write_map(source, folder / "out.csv", to="csv")
    return pl.read_csv(folder / "out.csv", infer_schema_length=None)


def test_csv_has_corrected_torque_everywhere_and_efficiency_only_where_it_has_a_meaning(tmp_path):
    machine = matched(3, "table", inlet={"temperature": 250, "pressure": 50e3})
    result = solve_map(machine, speeds=[30, 100], points=12, min_pressure_ratio=0.8)
    points = result["points"]
    torque = points["shaft_power"] / (points["rpm"] * np.pi / 30) * 101325 / 50e3
    assert torque.min() < 0 and points["efficiency"].null_count()
    for source in (result, replace(result, tables={**result.tables, "points": points.drop("torque")})):
        written = as_csv(source, tmp_path)
        assert written["torque"].to_numpy() == pytest.approx(torque)
        assert written["efficiency"].to_numpy() == pytest.approx(points["efficiency"].to_numpy(), nan_ok=True)


def test_csv_with_a_locked_rotor_reads_back_whole(tmp_path):
    written = as_csv(at_rest(), tmp_path)
    assert written.select("speed", "flow", "efficiency", "torque").row(1) == pytest.approx((0, 4, None, -32))
    said = run("convert", tmp_path / "out.csv", tmp_path / "again.csv", "--to", "csv").output
    assert "Took torque from 'torque'" in said and "Left out" not in said and "Warning" not in said
    again = pl.read_csv(tmp_path / "again.csv", infer_schema_length=None)
    assert again.to_numpy() == pytest.approx(written.to_numpy(), nan_ok=True)
    assert read_map(tmp_path / "out.csv").tables()["surge_line"].row(0) == (0, 1)
    (tmp_path / "typed.csv").write_text((tmp_path / "out.csv").read_text().replace(",-32\n", ",(32)\n"))
    with pytest.raises(InputError, match="line 3, column 'torque'"):
        read_map(tmp_path / "typed.csv")
    slip = written.with_columns(pl.when(speed=100, line=1).then(300.0).otherwise("flow").alias("flow"))
    slip.write_csv(tmp_path / "slip.csv")
    assert "flow of 300 cannot belong" in run("margin", tmp_path / "slip.csv", "--speed", 50, "--line", 2).stderr


@NO_WARNING
@pytest.mark.parametrize("to", BY_EFFICIENCY)
@pytest.mark.parametrize("by_csv", [False, True])
def test_a_format_without_torque_ends_each_line_while_it_compresses_and_says_so(tmp_path, to, by_csv):
    as_csv(at_rest(), tmp_path)
    notes = " ".join(write_map(read_map(tmp_path / "out.csv") if by_csv else at_rest(), tmp_path / "out", to=to))
    assert "holds no torque" in notes and "no line at 0 % speed" in notes
    grid = read_map(tmp_path / "out")
    points = grid.tables()["points"]
    assert points["pressure_ratio"].min() > 1 and 0 < points["efficiency"].min() < points["efficiency"].max() < 1
    own = deep()["points"].filter(speed=30).drop_nulls("efficiency")[1:-1]
    found = map_margins(grid, own.select("speed", "flow"))
    for name in ("pressure_ratio", "efficiency"):
        assert found[name].to_numpy() == pytest.approx(own[name].to_numpy(), abs=2e-3)
    if not by_csv:
        working = deep()["working_line"].filter(speed=100)
        assert map_margins(grid, grid.design._asdict())["pressure_ratio"][0] == pytest.approx(
            working["pressure_ratio"][0], rel=1e-3
        )


def test_another_tool_s_own_odd_efficiencies_are_passed_on_with_a_warning(tmp_path):
    grid = files.loaded(tmp_path, files.GASTURB)
    with pytest.warns(StagestackWarning, match="efficiencies of -3.39"):
        write_map(grid, tmp_path / "out", to="gasturb")
    slowest = as_csv(grid, tmp_path).filter(pressure_ratio=0.924).row(0, named=True)
    assert slowest["efficiency"] is None
    assert slowest["temperature_ratio"] - 1 == pytest.approx((0.924 ** (2 / 7) - 1) / -3.39, rel=2e-3)


def test_scaling_carries_the_torque_that_the_scaled_efficiency_tells(tmp_path):
    grid = apply_scalars(map_from_result(deep()), Scalars(1.25, 2, 1.5, 0.9))
    row = as_csv(grid, tmp_path).filter(speed=62.5).row(3, named=True)
    work = 1004.7 * 288.15 * (row["pressure_ratio"] ** (2 / 7) - 1) / row["efficiency"]
    assert row["torque"] == pytest.approx(row["flow"] * work / (row["rpm"] * np.pi / 30), rel=2e-3)


# A machine of fixed exit angles, with W in kg/s and N in percent: Q = A W N - B W², at 10,000 rpm.
A, B = 0.9, 2.0


@pytest.fixture
def euler(tmp_path):
    """Its lines at 40 and 60 %, extended to rest and written as CSV."""
    rows = ["rpm,flow,pressure_ratio,efficiency"]
    for speed in (40, 60):
        for flow in np.linspace(0.2, 0.3, 11) * speed:
            work = (A * flow * speed - B * flow**2) * (speed * 100 * np.pi / 30) / flow
            efficiency = 0.85 - 30 * (flow / speed - 0.23) ** 2
            rows.append(f"{100 * speed},{flow},{(1 + efficiency * work / 1004.5 / 288.15) ** 3.5},{efficiency}")
    path = files.saved(tmp_path, "\n".join(rows), "euler.csv")
    gas = ["--gamma", 1.4, "--molar-mass", 8314.46 / 287]
    options = ["--to", "csv", "--design-rpm", 10000, "--fan-law-speeds", "0,39.9", *gas]
    assert "extrapolated" in run("convert", path, tmp_path / "out.csv", *options).output
    return pl.read_csv(tmp_path / "out.csv", infer_schema_length=None)


def test_torque_follows_euler_s_equation_so_windmilling_is_a_ray(euler):
    assert euler["speed"].unique(maintain_order=True).to_list() == [0, 10, 20, 30, 39.9, 40, 60]
    assert euler["extrapolated_by_fan_laws"].to_list() == (euler["speed"] < 40).to_list()
    flow, speed = euler["flow"].to_numpy(), euler["speed"].to_numpy()
    assert euler["torque"].to_numpy() == pytest.approx(A * flow * speed - B * flow**2, rel=1e-3, abs=0.02)
    turbining = euler.filter(pl.col("torque") < 0)
    assert {0, 10} <= set(turbining["speed"]) and turbining["pressure_ratio"].max() < 1


def test_the_locked_rotor_has_two_square_laws_and_no_efficiency(euler):
    locked = euler.filter(speed=0)
    assert (locked["torque"] / locked["flow"] ** 2).to_numpy() == pytest.approx(-B, rel=1e-3)
    loss = ((1 - locked["pressure_ratio"]) / locked["flow"] ** 2).to_numpy()
    assert loss[0] > 0 and loss == pytest.approx(loss[0], rel=1e-4) and locked["efficiency"].count() == 0


def test_new_lines_collapse_with_speed_and_join_the_lowest_and_never_lower_entropy(euler):
    lines = {speed: line for (speed,), line in euler.partition_by("speed", as_dict=True).items()}
    for speed in (10, 20, 30):
        line = lines[speed].filter(pl.col("flow") <= 0.3 * speed)
        expected = 0.85 - 30 * (line["flow"] / speed - 0.23) ** 2
        assert line.height > 2 and line["efficiency"].to_numpy() == pytest.approx(expected, abs=2e-3)
    names = ("flow", "pressure_ratio", "efficiency", "torque")
    assert lines[39.9].select(names).to_numpy() == pytest.approx(lines[40].select(names).to_numpy(), rel=0.01)
    moving = euler.filter(pl.col("flow") > 0)
    heating = 1 + moving["torque"] * moving["rpm"] * np.pi / 30 / moving["flow"] / 1004.5 / 288.15
    assert (heating > moving["pressure_ratio"] ** (2 / 7)).all()


@pytest.mark.parametrize(("name", "near", "far"), [(FAN, 0.08, 1.6), ("naca-ten-stage", 0.15, 2.5)])
def test_a_map_extended_from_half_speed_is_near_the_solver_s_own_low_lines(tmp_path, name, near, far):
    write_map(solve_map(load_machine(name), speeds=[50, 100]), tmp_path / "a.map", to="npss")
    extended = as_csv(
        extend_map(read_map(tmp_path / "a.map", design_rpm=deep(name).machine.design.rpm), [0, 2]), tmp_path
    )
    solved = as_csv(deep(name), tmp_path)
    for speed in (10, 30):
        ours, true = (one.filter(speed=speed).select("flow", "torque").row(0) for one in (extended, solved))
        assert ours == pytest.approx(true, rel=near)
    ours, true = extended.filter(speed=2), solved.filter(speed=2)
    flow = min(ours["flow"].max(), true["flow"].max())
    for values in (pl.col("torque"), pl.col("pressure_ratio") - 1):
        first, second = (np.interp(flow, one["flow"], one.select(values).to_series()) for one in (ours, true))
        assert 1 / far < first / second < far


@files.ODD_EFFICIENCY
@pytest.mark.parametrize("sample", ["GASTURB", "NPSS", "CANTERA", "LONG_CSV"])
@pytest.mark.parametrize("to", ["csv", "npss", "gasturb"])
def test_an_extended_map_keeps_its_own_lines_and_flags_the_new_ones(tmp_path, sample, to):
    grid = files.loaded(tmp_path, getattr(files, sample), design_rpm=80000)
    write_map(extend_map(grid, [0]), tmp_path / "out", to=to)
    again, point = read_map(tmp_path / "out"), {"speed": 100, "pressure_ratio": grid.planes[0].lines[-1].values[1, 2]}
    assert "fan laws" in (tmp_path / "out").read_text().replace("_", " ")
    slowest = again.planes[0].speeds[0]
    assert to != "csv" or len(again.planes[0].lines[0].line) == len(grid.planes[0].lines[0].line)
    assert slowest < grid.planes[0].speeds[0] and (slowest == 0) == (to == "csv")
    margins = [map_margins(one, point)["surge_margin_constant_speed"][0] for one in (grid, again)]
    assert margins[1] == pytest.approx(margins[0], rel=5e-3)


def test_a_map_that_cannot_be_taken_to_rest_says_what_it_lacks(tmp_path):
    with pytest.raises(InputError, match="an efficiency at surge"):
        extend_map(files.loaded(tmp_path, files.WEBPLOTDIGITIZER), [0])
    with pytest.raises(InputError, match="needs the map's --design-rpm"):
        write_map(extend_map(files.loaded(tmp_path, files.CANTERA), [0]), tmp_path / "out", to="csv")
