"""From one map file to another, and the points to be looked up on a map."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from stagestack import units
from stagestack.errors import InputError, warn
from stagestack.exchange.formats import (
    digitised,
    long_table,
    open_source,
    read_map,
    read_options,
    write_map,
    writer_for,
)
from stagestack.exchange.grid_from_result import spool_table
from stagestack.exchange.grid_map import GridMap
from stagestack.exchange.grid_margins import MAX_POINTS, query_problem
from stagestack.exchange.grid_shaping import at_angle
from stagestack.files.atomic import check_output, write_text
from stagestack.files.points.reader import read_points
from stagestack.files.points.sheet import Chart
from stagestack.files.points.speeds import HIGHEST_PERCENT
from stagestack.files.points.state import STANDARD, State, flow_factor
from stagestack.files.table_options import TableOptions
from stagestack.results.hdf5 import is_results_file, load_result


def convert_map(
    source: str | Path,
    output: str | Path,
    *,
    to: str,
    output_flow_unit: str | None = None,
    lines: int | None = None,
    angle: float | None = None,
    spool: str | None = None,
    **reading: Any,
) -> list[str]:
    """Read with `read_map`, write with `write_map`, and return the notes. `angle` keeps just that vane angle.

    Curves of head or efficiency alone make no map, but their points can still be written as csv.
    """
    check_output(output, source)
    writer_for(to)
    speeds = reading.pop("fan_law_speeds", None)
    if to.lower() == "csv" and (lines, angle, spool, speeds) == (None,) * 4 and not is_results_file(source):
        form, opened = open_source(source, read_options(**reading))
        if form is digitised.FORMAT and not digitised.gives_pressure_ratio(opened):
            table = digitised.points_table(opened)
            check_output(output, *opened.companions, *filter(None, [opened.options.surge_file]))
            write_text(output, long_table.as_text(table, output_flow_unit or "kg/s"))
            closing = f"Wrote the points to {output}; with no pressure ratio they are not a map."
            return [f"Read {source} as {form.title}.", *dict.fromkeys(opened.notes), closing]
    grid = read_map(source, spool=spool, fan_law_speeds=speeds, **reading)
    grid = grid if angle is None else at_angle(grid, angle)
    return write_map(grid, output, to=to, flow_unit=output_flow_unit, lines=lines)


def read_map_points(
    path: str | Path,
    grid: GridMap,
    *,
    spool: str | None = None,
    angle: float = 0.0,
    options: TableOptions | None = None,
) -> tuple[pl.DataFrame, list[str]]:
    """Points for `map_margins`, with notes: a user's table, or a results file's working line; a sweep's at `angle`.

    A table is of the map's own gas.
    """
    if is_results_file(path):
        working = spool_table(load_result(path), "working_line", spool)
        if "value" in working.columns:
            if angle not in (values := working["value"].unique().sort().to_list()):
                listed = ", ".join(f"{value:g}" for value in values)
                raise InputError(f"{path}: has working lines at {listed}, not at {angle:g}; choose one with --angle")
            working = working.filter(pl.col("value") == angle)
        return working.filter(pl.col("speed") > 0).select("speed", "flow", "pressure_ratio"), []
    points = read_points(
        path,
        (),
        ("line",),
        options=options,
        chart=Chart(grid.design_rpm, gas=grid.gas),
        on_lines=False,
        most_rows=MAX_POINTS,
    )
    has_state = points.reference != State() or any(name.startswith("inlet") for name in points.columns)
    if grid.suction != State() and not has_state:
        warn(
            f"{path}: has no inlet state and was taken as corrected to {STANDARD}, but the map's file is for "
            f"{_words(grid.suction)}; if the points are too, give --reference-temperature and --reference-pressure"
        )
    # In a map's own csv, `line` only repeats the flow and the pressure ratio.
    both = {"flow", "pressure_ratio"} <= points.columns.keys()
    table = points.table(("speed", "flow", "pressure_ratio", *["line"] * (not both)))
    if not both and "speed" not in table.columns and table.width and len(grid.planes[0].lines) == 1:
        table = table.with_columns(speed=grid.planes[0].lines[0].speed)
    for index, row in enumerate(table.iter_rows(named=True) if table.width else [{}]):
        if problem := query_problem({name: value for name, value in row.items() if value is not None}):
            raise points.error(index, problem)
    return table, points.notes


def _words(state: State) -> str:
    return f"{state.temperature:.5g} K and {state.pressure:.6g} Pa"


class Query(NamedTuple):
    """One point as a user asks for it, in the terms of the map's own file."""

    grid: GridMap
    given: Mapping[str, Any]
    """Its `speed` may be text in rpm, and its `flow` a number with a unit of volume flow."""

    @property
    def _volume(self) -> tuple[str, float] | None:
        """That unit, and the corrected flow in one of it."""
        flow = self.given.get("flow")
        return (
            (flow[1], float(flow_factor(flow[1], self.grid.suction, self.grid.gas)))
            if isinstance(flow, tuple)
            else None
        )

    def point(self) -> dict[str, float]:
        """For `map_margins`."""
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
