"""Long tables, in CSV or a workbook: one row for each point."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from stagestack.arrays import Array, Index, Mask
from stagestack.errors import InputError, warn
from stagestack.exchange.formats import islands
from stagestack.exchange.formats.source import (
    FORMAT_OPTIONS,
    LARGEST,
    MAX_POINTS,
    NO_SURGE_LINE,
    Format,
    RawLine,
    Source,
    Written,
    build_map,
    check_values,
    flow_factor,
    is_padding,
    surge_table,
    warn_if_turned_back,
)
from stagestack.exchange.grid import R_CHOKE, R_SURGE, Plane, all_lines, ideal_gas, line_through, plane_table, work_of
from stagestack.exchange.grid_lookup import Surface, on_ray
from stagestack.exchange.grid_map import GridMap
from stagestack.exchange.grid_shaping import as_r_lines
from stagestack.exchange.line_ends import compresses
from stagestack.files.cells import shown
from stagestack.files.points.reader import Points, read_points
from stagestack.files.points.sheet import Chart
from stagestack.files.points.speed_lines import LINE_GAP, members_of, speed_lines
from stagestack.files.points.state import State
from stagestack.files.points.strays import Suspect, warn_if_head, warn_of_strays
from stagestack.files.table_layout import NoTableError, find_table
from stagestack.files.user_tables import RawTable, converted, decimal_marks, read_column
from stagestack.physics.efficiency import NO_RISE, exit_temperature, meaningful
from stagestack.physics.gas import STANDARD_PRESSURE, STANDARD_TEMPERATURE
from stagestack.results.result import frame

_NEEDED = ("speed", "flow", "pressure_ratio")
_SURGE = ("surge_flow", "surge_pressure_ratio")
_MARKS = ("surge", "lowest_flow")
_EXTRAS = ("line", "angle", "stage", "extrapolated_by_fan_laws", *_SURGE, *_MARKS)


def recognises(source: Source) -> bool:
    """Tried last, so that its reader can say which headings are missing."""
    return True


def loose_line(
    source: Source, at: int, angle: float, speed: float, values: Array, marked: Mask | None = None
) -> RawLine | None:
    """A speed line from points in any order, sorted by throttle setting; None, with a note, if they make no line.

    R = 1 is at the most open of the points that are `marked` as surge, or else at the first.
    """
    check_values(source, at, values[0], values[1], f"the line for speed {speed:g}")
    throttle = values[0] / values[1]
    line = line_through(speed, values[:, np.argsort(throttle, kind="stable")])
    if line is None:
        source.notes.append(f"Speed {speed:g} (line {at}) has only one point and was left out.")
        return None
    axis = line.line
    if marked is not None and marked.any():
        surge = axis[np.abs(line.flow / line.pressure_ratio - throttle[marked].max()).argmin()]
        if surge == axis[-1]:
            raise source.error(at, f"the line for speed {speed:g} has its surge mark on its most open point")
        axis = R_SURGE + (axis - surge) * (R_CHOKE - R_SURGE) / (R_CHOKE - surge)
    return RawLine(at, angle, speed, axis, *line.rows)


def _real_rows(source: Source, places: Sequence[int], speeds: Array, values: Array) -> Index:
    """The points that are not padding."""
    padding = is_padding(speeds, values[0], values[1])
    if padding.all():
        raise source.error(places[0], "no point has any flow")
    if padding.any():
        lines = [str(line) for line in dict.fromkeys(np.array(places)[padding].tolist()) if line]
        where = f"line{'s' * (len(lines) > 1)} {', '.join(lines[:12])}" if lines else f"{padding.sum()} points"
        source.notes.append(
            f"Left out for having no flow and no pressure rise: {where}{' and more' * (len(lines) > 12)}."
        )
    return np.flatnonzero(~padding)


def loose_map(source: Source, places: Sequence[int], speeds: Array, values: Array, flow_scale: float) -> GridMap:
    """A map from points in the file's units: their lines in the file, speeds, and flow, ratio and efficiency."""
    if len(speeds) > MAX_POINTS:
        raise source.too_large(places[0])
    real = _real_rows(source, places, speeds, values)
    places, speeds, values = [places[row] for row in real], speeds[real], values[:, real]
    for row in np.flatnonzero(~((speeds > 0) & (values[0] >= 0) & (values[1] > 1e-9)))[:1]:
        raise source.error(places[row], "a point needs a speed, a flow and a pressure ratio, all above 0")
    speeds = speed_lines(100 * speeds / speeds.max(), values[0] / values[1]) * speeds.max() / 100
    raws, suspects = [], []
    for rows in members_of(speeds):
        speed = float(f"{speeds[rows[0]]:.11g}")
        raws.append(loose_line(source, places[rows[0]], 0.0, speed, values[:, rows]))
        place = partial(lambda rows, _, point: source.where(places[rows[point]]), rows)
        suspects.append(Suspect(f"speed {speed:g}", values[:, rows], values[:, rows], False, place))
        warn_if_turned_back(f"speed {speed:g}", values[:, rows], partial(place, 0))
    if not any(raws):
        raise source.error(places[0], "no two points share a speed")
    warn_of_strays(suspects)
    if not source.options.surge_file:
        source.notes.append(NO_SURGE_LINE)
    return replace(build_map(source, list(filter(None, raws)), flow_scale, vetted=True), axis="points")


def _at_one_speed(source: Source, points: Points) -> Points:
    """A table with no speeds as a fixed-speed machine's, if at each vane angle its points make one line."""
    columns = points.columns
    for rows in members_of(columns.get("angle", np.zeros(len(points.lines)))):
        flow, ratio = columns["flow"][rows], columns["pressure_ratio"][rows]
        order = np.argsort(flow / np.maximum(ratio, 1e-9))
        flow, ratio = flow[order], ratio[order]
        # Points of several speeds zigzag, and those of a working line only climb.
        zigzags = np.minimum(np.diff(flow), 0).sum() < -0.05 * flow.max(initial=0) or (
            np.abs(np.diff(ratio)).sum() > 1.2 * (2 * ratio.max(initial=0) - ratio[:1].sum() - ratio[-1:].sum())
        )
        if len(rows) < 2 or zigzags or ratio[-1] == ratio.max():
            raise source.error(
                points.lines[0],
                "the table has no column for 'speed' (or N [%], N [rpm]), and its points do not make one speed line; "
                "--column speed=HEADING names one",
            )
    source.notes.append("There is no column of speed: the machine is taken to have one speed, which is 100 %.")
    speed = np.full(len(points.lines), 100.0)
    return replace(points, columns={"speed": speed, **columns}, line_speed=speed)


def _suction(points: Points) -> State:
    """A chart of head may give its one suction state in columns. Otherwise it is the reference state."""
    columns = (points.columns.get(f"inlet_{kind}", np.full(1, np.nan)) for kind in State._fields)
    pairs = zip(columns, points.reference, strict=True)
    return State(*(float(own[0]) if points.from_head and np.ptp(own) == 0 else usual for own, usual in pairs))


def _read_points(source: Source, on_lines: bool) -> Points:
    given = source.options
    chart = Chart(given.design_rpm, given.flow_unit, given.head_unit, given.polytropic, given.gas)
    try:
        points = read_points(
            source.path, _NEEDED[1:], _EXTRAS, options=given.table, chart=chart, on_lines=on_lines, most_rows=MAX_POINTS
        )
    except NoTableError as error:
        detail = str(error).removeprefix(f"{source.path}: ").split("\n")[0]
        raise source.error(
            next(source.numbered_lines(), (1, ""))[0],
            f"this is no GasTurb, NPSS or T-MATS map, matrices, digitised curves or results file; "
            f"as a table it {detail}",
        ) from None
    for name in ("speed", "line", "angle", *_SURGE):
        for row in np.flatnonzero(np.isnan(points.columns.get(name, 0.0)))[:1]:
            raise points.error(row, f"has no {name.replace('line', 'R or beta')}")
    if np.ptp(points.columns.get("stage", 0.0)):
        raise points.error(0, "its rows are of several stages, and a map is of the whole machine")
    source.notes += points.notes
    source.flow_scale, source.reference, source.suction = points.flow_scale, points.reference, _suction(points)
    source.flow_unit, source.polytropic = points.flow_unit, points.polytropic
    return points if "speed" in points.columns else _at_one_speed(source, points)


def _say_grouped(source: Source, points: Points) -> None:
    apart = np.abs(points.columns["speed"] - points.line_speed)
    if apart.max() > LINE_GAP:
        row = int(apart.argmax())
        warn(
            f"{points.where(row)}: a point at {points.columns['speed'][row]:.4g} % speed was put on the "
            f"{points.line_speed[row]:.4g} % line; check it, or add a nominal_speed column"
        )
    if apart.max() > 1e-6:
        count = len(np.unique(points.line_speed))
        source.notes.append(
            f"Speeds up to {apart.max():.2g} % from their line's were grouped into {count} line{'s' * (count > 1)}."
        )


def _efficiency(source: Source, points: Points, torque: Array) -> Array:
    """Ideal over actual work. Where the table leaves it empty, torque may tell it; at a pressure ratio of 1 it is 0."""
    efficiency, ratio = points.efficiency(source.options.gas), points.columns["pressure_ratio"]
    with np.errstate(all="ignore"):
        ideal = ideal_gas(source.options.gas).isentropic_work(STANDARD_TEMPERATURE, ratio)
        told = ideal * points.columns["flow"] * 100 / (torque * points.line_speed)
    nil = np.isnan(efficiency) & (np.abs(ratio - 1) <= NO_RISE - 1)
    efficiency = np.where(np.isnan(efficiency) & (np.abs(told) < LARGEST), told, efficiency)
    return np.where(nil & ~np.isnan(efficiency).all(), 0.0, efficiency)


def _torque_column(source: Source) -> RawTable | None:
    """In N m. A column that cannot be read is left out, unless the table has a column of R or beta, as a map has."""
    layout = None
    if source.sheets or "torque" in source.start.lower():
        with suppress(InputError):
            layout = find_table(
                source.path, ["torque"], (*_NEEDED, "line", "beta", "r_line"), sheet=source.options.table.sheet
            )
    if layout is None:
        return None
    try:
        column = read_column(layout, "torque", decimal_marks(layout))
        table = RawTable(layout.source, layout.row_word, layout.lines, {"torque": column})
        return replace(table, columns={"torque": replace(column, values=converted(table, "torque", "torque"))})
    except InputError:
        if layout.matches.keys() & {"line", "beta", "r_line"}:
            raise
        return None


def _torque(source: Source, points: Points, table: RawTable | None) -> Array:
    """Corrected torque as a `SpeedLine` holds it, or NaN. That of a log with an inlet state is not corrected."""
    raw = any(name.startswith("inlet") for name in points.columns)
    if table is None or table.source != points.source or raw or not points.design_rpm:
        return np.full(len(points.lines), np.nan)
    by_line = dict(zip(table.lines, table.columns["torque"].values, strict=True))
    torque = np.array([by_line.get(line, np.nan) for line in points.lines])
    for row in np.flatnonzero(np.abs(torque) >= LARGEST)[:1]:
        raise points.error(row, "the torque is too large")
    for row in np.flatnonzero(np.isnan(torque) & (points.line_speed == 0))[:1]:
        raise points.error(row, "a point of the locked rotor has no torque")
    heading = shown(table.columns["torque"].heading)
    others = (note.replace(f" {heading},", "").replace(f", {heading}.", ".") for note in source.notes)
    source.notes[:] = [*(note for note in others if note != f"Left out: {heading}."), f"Took torque from {heading}."]
    return torque * STANDARD_PRESSURE / points.reference.pressure * points.design_rpm * np.pi / 30


def read(source: Source) -> GridMap:
    table = _torque_column(source)
    # The test for strays would take the wide steps of a windmilling line for slips, so it is then left until later.
    windmills = table is not None and bool((table.columns["torque"].values < 0).any())
    points = _read_points(source, not windmills)
    columns, speeds = points.columns, points.line_speed.round(10)
    torque = _torque(source, points, table)
    values = np.stack([columns["flow"], columns["pressure_ratio"], _efficiency(source, points, torque), torque])
    angles, axis = columns.get("angle", np.zeros(len(speeds))), columns.get("line")
    marked = next((columns[name] > 0 for name in _MARKS if (columns.get(name, np.zeros(1)) > 0).any()), None)
    if source.options.efficiency_file:
        contours = islands.contours_in(source, source.options.efficiency_file, 1.0, source.flow_scale)
        islands.fill_from_contours(source, contours, [values])
    groups = members_of(angles, speeds)
    _say_grouped(source, points)
    raws = []
    for rows in groups:
        at, angle, speed = points.lines[rows[0]], float(angles[rows[0]]), float(speeds[rows[0]])
        rows = rows if axis is None else rows[np.argsort(axis[rows], kind="stable")]
        if not windmills:
            place = partial(lambda rows, end: points.where(rows[end]), rows)
            warn_if_turned_back(f"{speed:.4g} % speed", values[:, rows] / source.flow_scale, place)
        if axis is not None:
            raws.append(RawLine(at, angle, speed, axis[rows], *values[:, rows]))
        elif raw := loose_line(source, at, angle, speed, values[:, rows], None if marked is None else marked[rows]):
            raws.append(raw)
    if not raws:
        raise points.error(0, "no two points share a speed; a nominal_speed column can group them")
    grid = replace(build_map(source, raws, 1.0, vetted=not windmills, in_percent=True), design_rpm=points.design_rpm)
    grid = grid if axis is not None else replace(grid, axis="points")
    if not points.from_head:
        warn_if_head(source.path, speeds, values[1], "if they are, name the column as such: --column head=HEADING")
    if len(own := speeds[~(columns.get("extrapolated_by_fan_laws", 0 * speeds) > 0)]) not in (0, len(speeds)):
        grid = replace(grid, own_speeds=(float(own.min()), float(own.max())))
    if all(name in columns for name in _SURGE):
        return _with_surge(source, grid, points, groups, np.stack([columns[name] for name in _SURGE]), False)
    if marked is None:
        if not source.options.surge_file:
            source.notes.append(NO_SURGE_LINE)
        return grid
    if bare := [f"{speeds[rows[0]]:.4g}" for rows in groups if not marked[rows].any()]:
        source.notes.append(
            f"No point is marked as surge at {', '.join(bare[:12])} % speed, so the line's end is taken."
        )
    if axis is None:
        return replace(grid, stall_line=R_SURGE)
    throttle = values[0] / values[1]
    chosen = [rows[[np.argmax(np.where(marked[rows], throttle[rows], -throttle[rows]))]] for rows in groups]
    return _with_surge(source, grid, points, chosen, values[:2], True)


def _with_surge(
    source: Source, grid: GridMap, points: Points, groups: list[Index], surge: Array, on_lines: bool
) -> GridMap:
    """The map with the surge point that stands in the first of each speed line's rows."""
    firsts = np.array([rows[0] for rows in groups])
    if on_lines and not np.ptp(points.columns["line"][firsts]):
        return replace(grid, stall_line=float(points.columns["line"][firsts[0]]))
    planes = []
    for plane in grid.planes:
        own = firsts[points.columns["angle"][firsts] == plane.angle] if "angle" in points.columns else firsts
        if len(own) > 1:
            plane = replace(plane, surge_table=surge_table(source, points.lines[own[0]], surge[:, own]))
        elif len(grid.planes) == 1 and (surge[:, own[0]] > 0).all():
            grid = replace(grid, stall_line=on_ray(Surface(grid, plane).section(plane.speeds[0]), *surge[:, own[0]])[0])
        planes.append(plane)
    return replace(grid, planes=tuple(planes))


def _surge_points(grid: GridMap, plane: Plane) -> Array:
    """A point of the surge line for each speed line."""
    surface = Surface(grid, plane)
    if surface.surge_line.shape[1] == len(plane.lines):
        return surface.surge_line
    return np.stack([surface.surge_point(speed) for speed in plane.speeds], axis=1)


def as_text(table: pl.DataFrame, unit: str) -> str:
    """CSV with its flows in `unit`, to twelve figures, which hides the rounding of unit conversions.

    Columns state the reference state, since a comment would trip other programs.
    """
    factor = flow_factor(unit)
    table = table.with_columns(reference_temperature=STANDARD_TEMPERATURE, reference_pressure=STANDARD_PRESSURE)
    last = [name for name in ("torque", "temperature_ratio") if name in table.columns]
    table = table.select(pl.exclude(last), *last)
    flows = [name for name in table.columns if name.endswith("flow")]
    table = table.with_columns(pl.col(flows) / factor).rename(
        {name: f"{name} [{unit}]" for name in flows if factor != 1}
    )
    rows = (",".join("" if value is None else f"{value:.12g}" for value in row) for row in table.iter_rows())
    return "\n".join([",".join(table.columns), *rows, ""])


def _work_columns(grid: GridMap, plane: Plane) -> dict[str, Array]:
    """Efficiency where it has a meaning, and what tells the work everywhere: torque, if the rpm is known."""
    lines = plane.lines
    work = [work_of(grid, line) for line in lines]
    columns = {"efficiency": np.concatenate([meaningful(line.efficiency, line.pressure_ratio) for line in lines])}
    if grid.design_rpm:
        torque = [
            line.flow * own * 100 / (line.speed or np.nan) if line.torque is None else line.torque
            for line, own in zip(lines, work, strict=True)
        ]
        columns["torque"] = np.concatenate(torque) / (grid.design_rpm * np.pi / 30)
    elif lines[0].speed == 0 and lines[0].torque is not None:
        raise InputError(f"{grid.name}: a locked rotor has only its torque, which needs the map's --design-rpm")
    elif any((~compresses(line) & ~np.isnan(work_of(grid, line))).any() for line in all_lines(grid)):
        heated = exit_temperature(ideal_gas(grid.gas), STANDARD_TEMPERATURE, np.concatenate(work))
        columns["temperature_ratio"] = np.asarray(heated) / STANDARD_TEMPERATURE
    return columns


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
        table = plane_table(plane).with_columns(frame(_work_columns(grid, plane)))
        if len(grid.planes) > 1:
            table = table.with_columns(angle=pl.lit(plane.angle))
        if grid.design_rpm:
            table = table.with_columns(rpm=pl.col("speed") * grid.design_rpm / 100)
        if not starts_at_surge:
            surge = np.repeat(_surge_points(grid, plane), [len(line.line) for line in plane.lines], axis=1)
            table = table.with_columns(pl.Series(name, row) for name, row in zip(_SURGE, surge, strict=True))
        if grid.own_speeds:
            table = table.with_columns(extrapolated_by_fan_laws=grid.is_extended(table["speed"].to_numpy()) * 1.0)
        tables.append(table)
    table = pl.concat(tables)
    if not grid.design_rpm and table["efficiency"].count():
        grid = grid.noting("There is no column of torque, as the map has no rpm; --design-rpm gives it one.")
    return Written({path: as_text(table, unit)}, grid)


FORMAT = Format("csv", "a long table", "kg/s", recognises, read, write, tuple(FORMAT_OPTIONS))
