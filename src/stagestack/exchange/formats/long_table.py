"""Long tables, in CSV or a workbook: one row for each point."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from stagestack.arrays import Array
from stagestack.errors import InputError
from stagestack.exchange.formats.source import (
    Format,
    RawLine,
    Source,
    Written,
    build_map,
    check_values,
    flow_factor,
    surge_table,
)
from stagestack.exchange.grid import Plane, line_through, plane_table
from stagestack.exchange.grid_lookup import Surface
from stagestack.exchange.grid_map import GridMap
from stagestack.exchange.grid_shaping import as_r_lines
from stagestack.files.user_tables import RawTable, column_values, read_raw_table

_AXES = ("line", "beta", "r_line")
_SURGE = ("surge_flow", "surge_pressure_ratio")


def recognises(source: Source) -> bool:
    """Tried last, so that its reader can say which headings are missing."""
    return True


def loose_line(source: Source, at: int, angle: float, speed: float, values: Array) -> RawLine | None:
    """A speed line from points in any order, sorted by throttle setting; None, with a note, if they make no line."""
    check_values(source, at, values[0], values[1], f"the line for speed {speed:g}")
    line = line_through(speed, values[:, np.argsort(values[0] / values[1], kind="stable")])
    if line is None:
        source.notes.append(f"Speed {speed:g} (line {at}) has only one point and was left out.")
        return None
    return RawLine(at, angle, speed, line.line, *line.values)


def _speeds(table: RawTable) -> tuple[Array, bool]:
    """The speed that groups each row, and whether it is in rpm."""
    name = "nominal_speed" if "nominal_speed" in table.columns else "speed"
    column = table.columns[name]
    if column.unit in ("", "%"):
        return column.values, False
    return column_values(replace(table, columns={"rpm": column}), "rpm"), True


def _read_columns(source: Source) -> RawTable:
    required = ("speed", "flow", "pressure_ratio")
    try:
        table = read_raw_table(source.path, required, ("efficiency", "nominal_speed", "angle", *_AXES, *_SURGE))
    except InputError as error:
        if "has no column" not in str(error) and "has no row of headings" not in str(error):
            raise
        detail = str(error).removeprefix(f"{source.path}: ").split("\n")[0]
        raise source.error(
            next(source.numbered_lines(), (1, ""))[0],
            f"this is no GasTurb, NPSS or T-MATS map, digitised curves or results file; as a table it {detail}",
        ) from None
    table = replace(table, columns={name: one for name, one in table.columns.items() if not np.isnan(one.values).all()})
    for name, column in table.columns.items():
        if name != "efficiency" and np.isnan(column.values).any():
            raise table.error(name, int(np.isnan(column.values).argmax()), "the cell is empty")
    return table


def _design_rpm(source: Source, table: RawTable) -> float | None:
    """From a table that gives speed both in percent and in rpm."""
    if "rpm" not in source.text[:500].lower().split("\n")[0].split(",") or "rpm" in table.columns["speed"].unit:
        return None
    rpm, percent = read_raw_table(source.path, ("rpm",)).columns["rpm"].values, table.columns["speed"].values
    return float(100 * rpm.max() / percent.max()) if percent.max() > 2 and 0 < rpm.max() < 1e9 else None


def _efficiencies(source: Source, table: RawTable) -> Array:
    """Cycle codes' grids hold stray efficiencies far above 1 at the ends of their lines; those are not percentages."""
    if "efficiency" not in table.columns:
        return np.full(len(table.lines), np.nan)
    column = table.columns["efficiency"]
    if not column.unit and any(name in table.columns for name in _AXES):
        lines = pl.DataFrame({"speed": _speeds(table)[0], "high": column.values > 1})
        if lines.group_by("speed").agg(pl.col("high").mean() < 0.5)["high"].all():
            if (column.values > 1).any():
                first = table.lines[int((column.values > 1).argmax())]
                source.notes.append(f"Efficiency was read as a fraction, though it is above 1 on line {first}.")
            return column.values
    return column_values(table, "efficiency")


def read(source: Source) -> GridMap:
    table = _read_columns(source)
    columns = table.columns
    speeds, in_rpm = _speeds(table)
    angles = column_values(table, "angle") if "angle" in columns else np.zeros(len(speeds))
    efficiency = _efficiencies(source, table)
    values = np.stack([columns["flow"].values, column_values(table, "pressure_ratio"), efficiency])
    axis = next((columns[name].values for name in _AXES if name in columns), None)
    groups: dict[tuple[float, float], list[int]] = {}
    for row, key in enumerate(zip(angles.tolist(), speeds.tolist(), strict=True)):
        groups.setdefault(key, []).append(row)
    raws = []
    for (angle, speed), rows in groups.items():
        at = table.lines[rows[0]]
        if axis is not None:
            rows = sorted(rows, key=axis.__getitem__)
            raws.append(RawLine(at, angle, speed, axis[rows], *values[:, rows]))
        elif raw := loose_line(source, at, angle, speed, values[:, rows]):
            raws.append(raw)
    if not raws:
        raise source.error(table.lines[0], "no two points share a speed; a nominal_speed column can group them")
    # Our own heading means kg/s; WcMap is the name that NPSS and pyCycle give to a flow in lbm/s.
    heading = columns["flow"].heading.lower()
    declared = columns["flow"].unit or ("kg/s" if heading == "flow" and "line" in columns else None)
    factor = source.flow_factor("lbm/s" if heading in ("wcmap", "wcorrmap") else "kg/s", declared)
    grid = build_map(source, raws, factor, in_rpm=in_rpm)
    grid = replace(
        grid, axis="points" if axis is None else grid.axis, design_rpm=grid.design_rpm or _design_rpm(source, table)
    )
    if not all(name in columns for name in _SURGE):
        if not source.options.surge_file:
            source.notes.append("There is no surge line: the end of each speed line is taken as surge.")
        return grid
    surge = np.stack([columns["surge_flow"].values * factor, columns["surge_pressure_ratio"].values])
    planes = []
    for plane in grid.planes:
        firsts = [rows[0] for (angle, _), rows in sorted(groups.items()) if angle == plane.angle]
        corners = surge_table(source, table.lines[firsts[0]], surge[:, firsts]) if len(firsts) > 1 else None
        planes.append(replace(plane, surge_table=corners))
    return replace(grid, planes=tuple(planes))


def _surge_points(grid: GridMap, plane: Plane) -> Array:
    """A point of the surge line for each speed line."""
    surface = Surface(grid, plane)
    if surface.surge_line.shape[1] == len(plane.lines):
        return surface.surge_line
    return np.stack([one(surface.surge(one)[0])[:2] for one in map(surface.section, plane.speeds)], axis=1)


def as_text(table: pl.DataFrame, unit: str) -> str:
    """CSV with its flows in `unit`, to twelve figures, which hides the rounding of unit conversions."""
    factor = flow_factor(unit)
    flows = [name for name in table.columns if name.endswith("flow")]
    table = table.with_columns(pl.col(flows) / factor).rename(
        {name: f"{name} [{unit}]" for name in flows if factor != 1}
    )
    rows = (",".join("" if value is None else f"{value:.12g}" for value in row) for row in table.iter_rows())
    return "\n".join([",".join(table.columns), *rows, ""])


def write(grid: GridMap, path: Path, unit: str, lines: int | None) -> Written:
    if lines is not None:
        grid = as_r_lines(grid, lines)
    starts_at_surge = all(
        plane.surge_table is None and grid.stall_line in (None, line.line[0])
        for plane in grid.planes
        for line in plane.lines
    )
    tables = []
    for plane in grid.planes:
        table = plane_table(plane)
        if len(grid.planes) > 1:
            table = table.with_columns(angle=pl.lit(plane.angle))
        if grid.design_rpm:
            table = table.with_columns(rpm=pl.col("speed") * grid.design_rpm / 100)
        if not starts_at_surge:
            surge = np.repeat(_surge_points(grid, plane), [len(line.line) for line in plane.lines], axis=1)
            table = table.with_columns(pl.Series(name, row) for name, row in zip(_SURGE, surge, strict=True))
        tables.append(table)
    return Written({path: as_text(pl.concat(tables), unit)}, grid)


FORMAT = Format("csv", "a long table", "kg/s", recognises, read, write)
