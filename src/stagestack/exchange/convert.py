"""From one map file to another, and the points to be looked up on a map."""

from pathlib import Path
from typing import Any

import polars as pl

from stagestack.errors import InputError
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
from stagestack.exchange.grid_margins import MAX_POINTS, query_problem
from stagestack.exchange.grid_shaping import at_angle
from stagestack.files.atomic import check_output, write_text
from stagestack.files.points.reader import read_points
from stagestack.files.points.sheet import Chart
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
    *,
    design_rpm: float | None = None,
    spool: str | None = None,
    angle: float = 0.0,
    options: TableOptions | None = None,
) -> tuple[pl.DataFrame, list[str]]:
    """Points for `map_margins`, with notes: a user's table, or a results file's working line; a sweep's at `angle`."""
    if is_results_file(path):
        working = spool_table(load_result(path), "working_line", spool)
        if "value" in working.columns:
            if angle not in (values := working["value"].unique().sort().to_list()):
                listed = ", ".join(f"{value:g}" for value in values)
                raise InputError(f"{path}: has working lines at {listed}, not at {angle:g}; choose one with --angle")
            working = working.filter(pl.col("value") == angle)
        return working.filter(pl.col("speed") > 0).select("speed", "flow", "pressure_ratio"), []
    points = read_points(
        path, (), ("line",), options=options, chart=Chart(design_rpm), on_lines=False, most_rows=MAX_POINTS
    )
    # In a map's own csv, `line` only repeats the flow and the pressure ratio.
    both = {"flow", "pressure_ratio"} <= points.columns.keys()
    table = points.table(("speed", "flow", "pressure_ratio", *["line"] * (not both)))
    for index, row in enumerate(table.iter_rows(named=True) if table.width else [{}]):
        if problem := query_problem({name: value for name, value in row.items() if value is not None}):
            raise points.error(index, problem)
    return table, points.notes
