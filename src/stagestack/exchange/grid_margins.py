"""Where points lie on a tabulated map, and their surge margins."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from stagestack.errors import InputError, OnNote, tell
from stagestack.exchange.fan_laws import extend_map, warn_if_compressible
from stagestack.exchange.grid import require_map
from stagestack.exchange.grid_lookup import TOLERANCE, Section, Surface, on_ray, roots, speed_through
from stagestack.exchange.grid_map import GridMap
from stagestack.exchange.grid_shaping import Scalars, apply_scalars, at_angle
from stagestack.exchange.queries import GIVEN, Query, checked_rows, read_map_points
from stagestack.files.table_options import TableOptions, is_table_file
from stagestack.machine.arguments import warn_if_fraction
from stagestack.results.lines import control_flow, control_line
from stagestack.results.result import with_meaningful_efficiency

MARGINS = ("surge_margin_constant_flow", "surge_margin_constant_speed")
_FLOW_MARGIN = "surge_margin_flow"
_NUMBERS = (*GIVEN, "efficiency", *MARGINS, "surge_flow", "surge_pressure_ratio", "choke_flow", _FLOW_MARGIN)
_BESIDE = ("map_pressure_ratio", "map_efficiency", "pressure_ratio_from_map", "efficiency_from_map")
_OFF_LINE = 0.01
"""How far, as a share of flow, a point given with speed, flow and pressure ratio may lie from its speed line."""
_POINT, _ENDS = ("flow", "pressure_ratio", "efficiency"), ("surge_flow", "choke_flow")
_FAN_LAW_SPEEDS = range(10, 151, 2)
_ON_SURGE = 2.5 * TOLERANCE


def map_margins(
    grid: GridMap,
    points: pl.DataFrame | Mapping[str, Any] | str | Path,
    *,
    angle: float | None = None,
    scalars: Scalars | None = None,
    fan_laws: bool = False,
    control_margin: float | None = None,
    spool: str | None = None,
    options: TableOptions | None = None,
    on_note: OnNote = None,
) -> pl.DataFrame:
    """One row for each point, with its place on the map, its surge margins and a `status`.

    A point is a `speed` with one of `line`, `flow` and `pressure_ratio`, or a `flow` and a `pressure_ratio` with or
    without a `speed`. With `scalars` the points are on the scaled map, and the unscaled margins are given as well.

    On a map with a design rpm, `rpm` may stand for `speed`, and is a column of the result. `fan_laws` extends the map
    to speeds beyond its own, as `extend_map` does; the column `extrapolated` then flags each point that rests on that.
    `control_margin` adds the `control_flow` and `control_pressure_ratio` of `map_control_line` at each point's speed.

    A table with a `time` is a log. It keeps its times and any `efficiency`, and gains the map's own values beside them.

    `points` may be a file: a table or log, which `options` say how to read, or a results file, whose working line is
    taken for one `spool`. A single point may carry units, as in `{"speed": "80000 rpm", "flow": "5000 m3/h"}`, and a
    volume flow adds columns of volume flow. `on_note` is called with each sentence on how the points were taken.
    """
    require_map(grid)
    angle = grid.design_angle if angle is None else angle
    query, notes = None, list[str]()
    if is_table_file(points, options, "points"):
        points, notes = read_map_points(points, grid, spool, angle, options)
    elif spool is not None:
        raise InputError("spool is for the working line of a results file, and points names none")
    elif isinstance(points, Mapping) and all(value is None or np.isscalar(value) for value in points.values()):
        query = Query.of(grid, points)
        points = query.point()
    assert not isinstance(points, str | Path)
    table = _margin_table(grid, points, angle, scalars, fan_laws, control_margin)
    if query is not None:
        table, notes = query.answered(table)
    tell(on_note, notes)
    return table


def _margin_table(
    grid: GridMap,
    points: pl.DataFrame | Mapping[str, Any],
    angle: float,
    scalars: Scalars | None,
    fan_laws: bool,
    control_margin: float | None,
) -> pl.DataFrame:
    rows = checked_rows(points, grid)
    plain = at_angle(grid, angle)
    if fan_laws:
        asked = {row["speed"] / (scalars.speed if scalars else 1) for row in rows if "speed" in row}
        exact = {speed for speed in asked if speed <= 300} if len(asked) <= 100 else set()
        plain = extend_map(plain, exact | set(_FAN_LAW_SPEEDS))
    used = plain if scalars is None else apply_scalars(plain, scalars)
    surface = Surface(used, used.planes[0])
    answers = [_answer(surface, **row) for row in rows]
    numbers = list(_NUMBERS)
    log = points if isinstance(points, pl.DataFrame) and "time" in points.columns else None
    if log is not None:
        measured = log.get_column("efficiency", default=pl.Series([None] * log.height)).cast(pl.Float64).to_numpy()
        for answer, row, efficiency in zip(answers, rows, measured.tolist(), strict=True):
            answer |= _beside_map(surface, row, answer, efficiency)
        numbers += _BESIDE
    if scalars is not None:
        numbers += [f"unscaled_{name}" for name in MARGINS]
        for answer in answers:
            answer.update(_unscaled(answer, scalars.pressure_ratio))
    schema = {**dict.fromkeys(numbers, pl.Float64), "status": pl.String, "limit_status": pl.String}
    table = pl.DataFrame([{name: answer.get(name) for name in schema} for answer in answers], schema=schema)
    table = with_meaningful_efficiency(table if log is None else log.select("time").hstack(table))
    table = table.fill_nan(None).with_columns(scaling=pl.lit("scaled" if scalars or grid.scaled else "unscaled"))
    if control_margin is not None:
        line = map_control_line(used, control_margin, speeds=table["speed"].fill_null(-1.0))
        table = table.with_columns(control_flow=line["flow"], control_pressure_ratio=line["pressure_ratio"])
    if grid.design_rpm:
        table = table.with_columns(rpm=pl.col("speed") * grid.design_rpm / 100)
    if not used.own_speeds:
        return table
    table = table.with_columns(extrapolated=_extrapolated(used, surface, table))
    if fan_laws:
        warn_if_compressible(used, table["speed"].drop_nulls().unique())
    return table


def _beside_map(
    surface: Surface, given: Mapping[str, float], answer: Mapping[str, Any], efficiency: float
) -> dict[str, float]:
    """The map's point at a reading's speed and flow, and the reading's difference from it, in percent and points.

    A reading below its speed line takes that point's margins too, or lost pressure would pass for gained margin.
    """
    own = answer
    if {"speed", "flow", "pressure_ratio"} <= given.keys():
        own = _answer(surface, speed=given["speed"], flow=given["flow"])
    ratio = given.get("pressure_ratio", math.nan) if own is not answer else math.nan
    differences = (100 * (ratio / own["pressure_ratio"] - 1), 100 * (efficiency - own["efficiency"]))
    found = dict(zip(_BESIDE, (own["pressure_ratio"], own["efficiency"], *differences), strict=True))
    if answer["status"] == "off-speed-line" and ratio < own["pressure_ratio"]:
        found |= {name: own[name] for name in MARGINS}
    return found if math.isnan(efficiency) else found | {"efficiency": efficiency}


def _extrapolated(grid: GridMap, surface: Surface, table: pl.DataFrame) -> pl.Series:
    """Where the point, or the surge point at its flow, is on a line from the fan laws."""
    low, high = (float(surface.surge_point(speed)[0]) for speed in grid.own_speeds or ())
    beyond = ~table["flow"].is_between(low * (1 - TOLERANCE), high * (1 + TOLERANCE)) & table[MARGINS[0]].is_not_null()
    return beyond.fill_null(False) | pl.Series(grid.is_extended(table["speed"].to_numpy()))


def map_control_line(
    grid: GridMap,
    margin: float,
    *,
    angle: float | None = None,
    speeds: Iterable[float] | None = None,
    scalars: Scalars | None = None,
    on_note: OnNote = None,
) -> pl.DataFrame:
    """The surge control line of a map: on each speed line, the point at `W = Ws (1 + margin / 100)`.

    `margin` is in percent. `speeds` are the map's own by default, and `angle` is its design vane angle. The columns are
    `speed`, `flow`, `pressure_ratio`, `efficiency`, `surge_flow`, `choke_flow` and `status`. Where the speed line ends
    short of that flow, the status is `unreachable` and the point is empty. `on_note` is called with a sentence on each
    such line. `scalars` scale the map first.
    """
    require_map(grid)
    if not 0 <= margin < 1e4:
        raise InputError(f"the control margin is {margin:g} %; it must be at least 0, and of ordinary size")
    warn_if_fraction("control_margin", margin)
    grid = grid if scalars is None else apply_scalars(grid, scalars)
    single = at_angle(grid, angle)
    surface = Surface(single, single.planes[0])
    rows = []
    for speed in surface.speeds.tolist() if speeds is None else speeds:
        row: dict[str, Any] = {"speed": speed, "limit_status": surface.speed_limit(speed)}
        if not row["limit_status"]:
            flow = control_flow(float(surface.surge_point(speed)[0]), margin)
            answer = _answer(surface, speed=speed, flow=max(flow, 1e-12))
            known = _POINT + _ENDS if answer["status"] in ("ok", "ambiguous") else _ENDS
            row |= {name: answer[name] for name in known}
        rows.append(row)
    found = pl.DataFrame(
        rows, schema={**dict.fromkeys(("speed", *_POINT, *_ENDS), pl.Float64), "limit_status": pl.String}
    )
    line = control_line(found.fill_null(""), margin, **{name: found[name].to_numpy() for name in _POINT})
    line = line.select("speed", *_POINT, *_ENDS, status=pl.coalesce(found["limit_status"], "status"))
    line = with_meaningful_efficiency(line)
    tell(on_note, control_line_notes(line, margin))
    if grid.own_speeds:
        line = line.with_columns(extrapolated=grid.is_extended(line["speed"].to_numpy()))
    return line.with_columns(rpm=pl.col("speed") * grid.design_rpm / 100) if grid.design_rpm else line


def control_line_notes(line: pl.DataFrame, margin: float) -> list[str]:
    """Where a map's control line cannot be reached, and why."""
    return [
        f"The {margin:g} % control line is unreachable at {row['speed']:.5g} % speed: it needs "
        f"{control_flow(row['surge_flow'], margin):.5g} kg/s, and the speed line ends at {row['choke_flow']:.5g}."
        for row in line.filter(status="unreachable").iter_rows(named=True)
    ]


def _answer(surface: Surface, **given: float) -> dict[str, Any]:
    answer: dict[str, Any] = {**dict.fromkeys(_NUMBERS, math.nan), **given, "limit_status": "ok"}
    if len(given) == 1:
        limit: str | None = "no-point"
    elif "speed" in given:
        limit = surface.speed_limit(given["speed"])
    else:
        answer["speed"], limit = speed_through(surface, given["flow"], given["pressure_ratio"])
    surge_point = None
    if limit is None:
        section = surface.section(answer["speed"])
        surge, reached = surface.surge(section)
        line, limit = _locate(section, surge, given)
        if not math.isnan(line):
            values = dict(zip(_NUMBERS[2:5], section(line).tolist(), strict=True))
            off_line = "flow" in given and abs(values["flow"] / given["flow"] - 1) > _OFF_LINE
            answer |= given if off_line else {**values, "line": line, **given}
            stalled = section.opening(line) < section.opening(surge) - 1e-6
            limit = "surge" if stalled else "off-speed-line" if off_line else limit
        surge_point = section(surge)[:2]
        answer["surge_flow"], answer["surge_pressure_ratio"] = surge_point.tolist()
        answer["choke_flow"] = float(section(section.samples(surge, section.knots[-1]))[0].max())
        if not reached:
            answer["limit_status"] = "the speed line does not meet the surge line; its end is used"
    flow, pressure_ratio = answer["flow"], answer["pressure_ratio"]
    answer["above"] = math.nan
    if flow > 0 and pressure_ratio > 0:
        answer["above"] = surface.surge_pressure_ratio(flow, pressure_ratio, surge_point)
        answer |= _margins(answer, lambda ratio: ratio)
        if answer["surge_flow"] > 0:
            widening = flow / answer["surge_flow"] - 1
            answer[_FLOW_MARGIN] = 0.0 if abs(widening) < _ON_SURGE else 100 * widening
        if math.isnan(answer["above"]):
            side = "above" if flow > surface.surge_line[0].max() else "below"
            answer["limit_status"] = f"no constant-flow margin: the flow is {side} the whole surge line"
        elif "speed" not in given and limit and answer[MARGINS[0]] < 0:
            limit = "surge"
    return {**answer, "status": limit or "ok"}


def _locate(section: Section, surge: float, given: Mapping[str, float]) -> tuple[float, str | None]:
    """The value of `line` for a point, or NaN, and anything that its status should say."""
    first, last = section.knots[0], section.knots[-1]
    if "line" in given:
        if section.opening(given["line"]) < section.opening(first) - 1e-9:
            return math.nan, "surge"
        past_choke = section.opening(given["line"]) > section.opening(last) + 1e-9
        return (math.nan, "choke") if past_choke else (given["line"], None)
    if "flow" in given and "pressure_ratio" in given:
        line, limit = on_ray(section, given["flow"], given["pressure_ratio"])
        return math.nan if limit else line, limit
    index, target = (0, given["flow"]) if "flow" in given else (1, given["pressure_ratio"])

    def residual(line: Any) -> Any:
        return section(line)[index] / target - 1

    if stable := roots(residual, section.samples(surge, last)):
        return stable[0], "ambiguous" if abs(stable[-1] - stable[0]) > 1e-6 else None
    if (residual(last) < 0) == (index == 0):  # more flow, or less pressure, than the stable part ever has
        return math.nan, "choke"
    stalled = roots(residual, section.samples(first, surge))
    return stalled[-1] if stalled else math.nan, "surge"


def _margins(answer: Mapping[str, Any], restore: Any) -> dict[str, float]:
    ratio, above, surge = (restore(answer[name]) for name in ("pressure_ratio", "above", "surge_pressure_ratio"))
    if not ratio > 0:
        return dict.fromkeys(MARGINS, math.nan)
    widening = answer["flow"] / answer["surge_flow"] if answer["surge_flow"] > 0 else math.nan
    excesses = (above / ratio - 1, surge / ratio * widening - 1)
    return {name: 0.0 if abs(one) < _ON_SURGE else 100 * one for name, one in zip(MARGINS, excesses, strict=True)}


def _unscaled(answer: Mapping[str, Any], scalar: float) -> dict[str, float]:
    """The margins of the same point on the map as read. The flow scalar cancels."""
    margins = _margins(answer, lambda ratio: 1 + (ratio - 1) / scalar)
    return {f"unscaled_{name}": margin for name, margin in margins.items()}
