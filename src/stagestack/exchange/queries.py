"""The points to be looked up on a map, as users give them: in a file, in a table, or one at a time."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import polars as pl

from stagestack import units
from stagestack.errors import InputError, warn
from stagestack.exchange.grid import all_lines
from stagestack.exchange.grid_map import GridMap
from stagestack.files.inputs import is_results_file
from stagestack.files.points.reader import Points, read_points
from stagestack.files.points.sheet import Chart
from stagestack.files.points.speeds import HIGHEST_PERCENT
from stagestack.files.points.state import STANDARD, State, flow_factor, parse_flow
from stagestack.files.points.times import iso_times
from stagestack.files.table_options import TableOptions
from stagestack.machine.speeds import is_shaft_speed
from stagestack.results.hdf5 import load_result
from stagestack.results.lines import spool_table

MAX_POINTS = 10_000
GIVEN = ("speed", "line", "flow", "pressure_ratio")


def read_map_points(
    path: str | Path, grid: GridMap, spool: str | None, angle: float, options: TableOptions | None
) -> tuple[pl.DataFrame, list[str]]:
    """Points for `map_margins`, with notes: a user's table, or a results file's working line; a sweep's at `angle`.

    A table is of the map's own gas. A log also gives its `time` and `efficiency`.
    """
    if is_results_file(path):
        if options:
            raise InputError(f"{path}: is a results file, and options are for a table")
        working = spool_table(load_result(path), "working_line", spool)
        if "value" in working.columns:
            if angle not in (values := working["value"].unique().sort().to_list()):
                listed = ", ".join(f"{value:g}" for value in values)
                raise InputError(f"{path}: has working lines at {listed}, not at {angle:g}; choose one with --angle")
            working = working.filter(pl.col("value") == angle)
        return working.filter(pl.col("speed") > 0).select("speed", "flow", "pressure_ratio"), []
    if spool is not None:
        raise InputError(f"{path}: only a results file has spools")
    points = read_points(
        path,
        (),
        ("line", "time"),
        options=options,
        chart=Chart(grid.design_rpm, polytropic=grid.polytropic, gas=grid.gas),
        on_lines=False,
        most_rows=MAX_POINTS,
    )
    warn_if_stateless(points, grid)
    # In a map's own csv, `line` only repeats the flow and the pressure ratio.
    both = {"flow", "pressure_ratio"} <= points.columns.keys()
    table = points.table(("speed", "flow", "pressure_ratio", *["line"] * (not both)))
    if not both and "speed" not in table.columns and table.width and len(grid.planes[0].lines) == 1:
        table = table.with_columns(speed=grid.planes[0].lines[0].speed)
    for index, row in enumerate(table.iter_rows(named=True) if table.width else [{}]):
        if problem := _problem({name: value for name, value in row.items() if value is not None}):
            raise points.error(index, problem)
    if points.time is not None:
        table = table.with_columns(time=iso_times(points.time), efficiency=points.efficiency(grid.gas)).fill_nan(None)
    return table, points.notes


def warn_if_stateless(points: Points, grid: GridMap) -> None:
    """Points with no inlet state are taken as corrected, which is in doubt beside a chart for its own suction."""
    has_state = points.reference != State() or any(name.startswith("inlet") for name in points.columns)
    if grid.suction != State() and not has_state:
        warn(
            f"{points.source}: has no inlet state and was taken as corrected to {STANDARD}, but the map's file is for "
            f"{_words(grid.suction)}; if the points are too, give --reference-temperature and --reference-pressure"
        )


def _words(state: State) -> str:
    return f"{state.temperature:.5g} K and {state.pressure:.6g} Pa"


class Query(NamedTuple):
    """One point as a user asks for it, in the terms of the map's own file."""

    grid: GridMap
    given: Mapping[str, Any]
    """Its `speed` may be text in rpm, and its `flow` a number with a unit of volume flow."""

    @classmethod
    def of(cls, grid: GridMap, point: Mapping[str, Any]) -> Self:
        """From single values, any of which may be text with a unit."""
        given = {name: value for name, value in point.items() if value is not None}
        if isinstance(given.get("speed"), str) and not is_shaft_speed(given["speed"]):
            given["speed"] = units.parse(given["speed"], "percent")
        if isinstance(given.get("flow"), str):
            given["flow"] = parse_flow(given["flow"])
        return cls(grid, given)

    @property
    def _volume(self) -> tuple[str, float] | None:
        """That unit, and the corrected flow in one of it."""
        flow = self.given.get("flow")
        if not isinstance(flow, tuple):
            return None
        return flow[1], float(flow_factor(flow[1], self.grid.suction, self.grid.gas))

    def point(self) -> dict[str, float]:
        """In numbers, with the flow corrected."""
        point = dict(self.given)
        if isinstance(point.get("speed"), str):
            point["rpm"] = units.parse(point.pop("speed"), "rpm")
        return point | ({"flow": point["flow"][0] * self._volume[1]} if self._volume else {})

    def answered(self, table: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
        """Its margins with any volume flows added, and notes on how the point was taken."""
        grid, row, notes = self.grid, table.row(0, named=True), []
        speed, suction = self.given.get("speed", 0), _words(grid.suction)
        if (isinstance(speed, str) or speed > HIGHEST_PERCENT) and grid.suction.speed_factor != 1:
            notes.append(f"The speed was taken as the map's file counts it, at {suction}; `rpm` shows it corrected.")
        if self._volume:
            unit, factor = self._volume
            names = ("flow", "surge_flow", "choke_flow")
            per_volume = float(flow_factor("m^3/s", grid.suction, grid.gas))
            table = table.with_columns(
                (pl.col(one) / per_volume).alias(one.replace("flow", "volume_flow")) for one in names
            )
            found = [
                f"{one.replace('_', ' ')} is {row[one] / factor:.6g} {unit}" for one in names if row[one] is not None
            ]
            notes.append(f"For {grid.gas.words} at {suction}, the {', the '.join(found)}.")
        elif "flow" in self.given and abs((factor := float(flow_factor("kg/s", grid.suction))) - 1) > 1e-3:
            flow = self.given["flow"]
            words = (
                f"flow of {flow:.6g} kg/s was taken as corrected to {STANDARD}; if it is the actual flow at {suction}, "
                f"ask for {flow * factor:.6g} kg/s"
            )
            if row["status"] != "ok":
                warn(f"{grid.name}: the {words}")
            else:
                notes.append(f"The {words}.")
        return table, notes


def checked_rows(points: pl.DataFrame | Mapping[str, Any], grid: GridMap) -> list[dict[str, float]]:
    """What is given of each point, with its speed in percent."""
    given: dict[str, Any] = dict(points.to_dict() if isinstance(points, pl.DataFrame) else points)
    in_rpm = given.get("speed") is None and given.get("rpm") is not None
    if in_rpm:
        given["speed"] = given["rpm"]
    speeds = {line.speed for line in all_lines(grid)}
    if len(speeds) == 1 and given.get("speed") is None and sum(given.get(name) is not None for name in GIVEN) == 1:
        given["speed"] = speeds.pop()  # a fixed-speed machine has no other
    names = [name for name in GIVEN if given.get(name) is not None]
    try:
        columns = np.broadcast_arrays(*(np.atleast_1d(np.asarray(given[name], dtype=float)) for name in names))
    except (TypeError, ValueError) as error:
        raise InputError(f"{', '.join(names)} must be numbers, or lists of one length") from error
    if not columns or not 0 < columns[0].size <= MAX_POINTS:
        raise InputError(f"give from 1 to {MAX_POINTS:,} points, by speed, line, flow or pressure_ratio")
    rows = []
    for number, values in enumerate(zip(*(column.ravel().tolist() for column in columns), strict=True), 1):
        row = {name: value for name, value in zip(names, values, strict=True) if not math.isnan(value)}
        if "speed" in row and math.isfinite(row["speed"]):
            row["speed"] = grid.in_percent(f"{row['speed']!r} rpm" if in_rpm else row["speed"])
        unsolved = set(row) == {"speed"} and len(names) > 1  # as in a working line with no point at one speed
        if not unsolved and (problem := _problem(row)):
            raise InputError(f"point {number}: {problem}" if columns[0].size > 1 else problem)
        rows.append(row)
    return rows


def _problem(row: Mapping[str, float]) -> str | None:
    """What is wrong with the values that name a point, if anything."""
    if set(row) != {"speed", "line"} and ("line" in row or len(row) < 2):
        return "give a speed with one of line, flow and pressure ratio, or else a flow and a pressure ratio"
    for name, value in row.items():
        if not abs(value) < 1e12 or (name != "line" and value < 1e-12):
            return f"{name.replace('_', ' ')} is {value:g}; it must be a positive number of ordinary size"
    if row.get("speed", 100) < 2:
        return f"speed is {row['speed']:g}; speed is in percent, so write 100 for design speed"
    return None
