"""Cutting, re-gridding and scaling a tabulated map."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stagestack.errors import InputError
from stagestack.exchange.grid import (
    R_CHOKE,
    R_SURGE,
    AnyGrid,
    Grid,
    MapPoint,
    Plane,
    SpeedLine,
    all_lines,
    ideal_work,
    require_map,
)
from stagestack.exchange.grid_lookup import Section, Surface

MAX_LINES = 1000
_FINE_LINES = 21


def _same(first: np.ndarray, second: np.ndarray, tolerance: float = 0.0) -> bool:
    return first.shape == second.shape and np.allclose(first, second, rtol=0, atol=tolerance)


def _has_one_axis(grid: Grid) -> bool:
    lines = all_lines(grid)
    return all(_same(line.line, lines[0].line) for line in lines)


def _is_even(grid: Grid) -> bool:
    """Whether all speed lines share one evenly spaced axis, give or take the rounding of a file."""
    axis = grid.planes[0].lines[0].line
    return _has_one_axis(grid) and _same(axis, np.linspace(axis[0], axis[-1], len(axis)), 2e-5)


def _fine_count(grid: Grid) -> int:
    return max(_FINE_LINES, *(len(line.line) for line in all_lines(grid)))


def regrid(grid: AnyGrid, count: int, *, cut: bool = True) -> AnyGrid:
    """The map on `count` even R-lines from 1 to 3. With `cut` they start at surge, else where the tables do."""
    if not 2 <= count <= MAX_LINES:
        raise InputError(f"lines is {count}; it must be from 2 to {MAX_LINES}")
    axis = np.round(np.linspace(R_SURGE, R_CHOKE, count), 12)
    planes, notes = [], []

    def span(surface: Surface, section: Section) -> tuple[float, float]:
        return surface.surge(section)[0] if cut else section.knots[0], section.knots[-1]

    for plane in grid.planes:
        surface = Surface(grid, plane)
        lines = []
        for line in plane.lines:
            section = surface.section(line.speed)
            start, end = span(surface, section)
            if abs(end - start) < 1e-6:
                notes.append(f"The {line.speed:g} % line lies wholly beyond the surge line and was left out.")
                continue
            if cut and not surface.surge(section)[1]:
                notes.append(f"The {line.speed:g} % line stops short of the surge line; its end is taken as surge.")
            where = np.linspace(start, end, count)
            values = line.rows if _same(where, line.line, 2e-5) else section.rows(where)
            lines.append(SpeedLine(line.speed, axis, *values))
        if not lines:
            raise InputError(f"{grid.name}: every speed line lies beyond the surge line; are both in the same units?")
        planes.append(Plane(plane.angle, tuple(lines), None if cut else surface.surge_line))
    design = grid.design
    if design is not None:
        surface = Surface(grid, min(grid.planes, key=lambda plane: abs(plane.angle - grid.design_angle)))
        start, end = span(surface, surface.section(design.speed))
        share = (design.line - start) / (end - start) if end != start else -1.0
        design = design._replace(line=R_SURGE + share * (R_CHOKE - R_SURGE)) if 0 <= share <= 1 else None
    return replace(grid, planes=tuple(planes), axis="r", stall_line=R_SURGE, design=design).noting(*notes)


def as_r_lines(grid: AnyGrid, count: int | None = None) -> AnyGrid:
    """The map with its surge line as one of its R-lines. One that is so already is left as it is."""
    tabled = any(plane.surge_table is not None for plane in grid.planes)
    starts = {float(line.line[0]) for line in all_lines(grid)}
    if count is None and grid.axis == "r" and not tabled and (grid.stall_line is not None or len(starts) == 1):
        return grid if grid.stall_line is not None else replace(grid, stall_line=starts.pop())
    surfaces = [Surface(grid, plane) for plane in grid.planes]
    cut = any(
        surface.surge(surface.section(line.speed))[0] != line.line[0]
        for surface in surfaces
        for line in surface.plane.lines
    )
    present = len(grid.planes[0].lines[0].line)
    if count in (None, present) and not cut and _is_even(grid):
        return regrid(grid, present)
    count = _fine_count(grid) if count is None else count
    how = "cut at the surge line and re-gridded" if cut else "re-gridded"
    return regrid(grid, count).noting(f"Speed lines were {how} onto {count} R-lines, from 1 (surge) to 3 (choke).")


def as_beta_lines(grid: AnyGrid, count: int | None, *, fewest: int, most: int) -> AnyGrid:
    """The map on even betas from 1 (surge side) to 0 (choke), with a surge table in each plane."""
    axis = grid.planes[0].lines[0].line
    if count is not None and not fewest <= count <= most:
        raise InputError(f"lines is {count}; a beta map takes from {fewest} to {most}")
    fits = count in (None, len(axis)) and fewest <= len(axis) <= most
    if fits and grid.axis == "beta" and _has_one_axis(grid) and (axis[0], axis[-1]) == (1, 0):
        tabled = (replace(one, surge_table=Surface(grid, one).surge_line) for one in grid.planes)
        return replace(grid, planes=tuple(tabled))
    if fits and _is_even(grid):
        count = len(axis)
    else:
        count = count or min(_fine_count(grid), most)
        grid = grid.noting(f"Speed lines were re-gridded onto {count} even betas.")
    grid = regrid(grid, count, cut=False)
    betas = np.linspace(1, 0, count)
    planes = [replace(plane, lines=tuple(replace(line, line=betas) for line in plane.lines)) for plane in grid.planes]
    design = grid.design and grid.design._replace(line=(R_CHOKE - grid.design.line) / (R_CHOKE - R_SURGE))
    return replace(grid, planes=tuple(planes), axis="beta", stall_line=None, design=design)


def as_rectangle(grid: AnyGrid, count: int | None = None) -> AnyGrid:
    """The map on R-lines with the same speeds and R values in every plane."""
    grid = as_r_lines(grid, count)
    if not _has_one_axis(grid):
        grid = as_r_lines(grid, _fine_count(grid))
    if all(_same(plane.speeds, grid.planes[0].speeds) for plane in grid.planes):
        return grid
    low, high = max(plane.speeds[0] for plane in grid.planes), min(plane.speeds[-1] for plane in grid.planes)
    speeds = sorted({line.speed for line in all_lines(grid) if low <= line.speed <= high})
    if not speeds:
        raise InputError(f"{grid.name}: the vane angles have no range of speed in common")
    axis = grid.planes[0].lines[0].line
    planes = [
        Plane(surface.plane.angle, tuple(SpeedLine(one, axis, *surface.section(one).rows(axis)) for one in speeds))
        for surface in (Surface(grid, plane) for plane in grid.planes)
    ]
    note = f"The vane angles have different speeds; all now cover {low:g} to {high:g} %."
    return replace(grid, planes=tuple(planes)).noting(note)


def at_angle(grid: AnyGrid, angle: float | None = None) -> AnyGrid:
    """The map at one vane angle, linear between planes; by default at the design angle."""
    angles = grid.angles
    angle = grid.design_angle if angle is None else angle
    if angle in angles:
        planes = (grid.planes[angles.index(angle)],)
    elif not angles[0] < angle < angles[-1]:
        covered = f"covers {angles[0]:g} to {angles[-1]:g}" if len(angles) > 1 else "has no vane axis"
        raise InputError(f"{grid.name}: the vane angle {angle:g} is off the map, which {covered}")
    else:
        upper = int(np.searchsorted(angles, angle))
        weight = (angle - angles[upper - 1]) / (angles[upper] - angles[upper - 1])
        grid = as_rectangle(replace(grid, planes=grid.planes[upper - 1 : upper + 1]))
        lines = [
            SpeedLine(first.speed, first.line, *(first.rows + weight * (second.rows - first.rows)))
            for first, second in zip(grid.planes[0].lines, grid.planes[1].lines, strict=True)
        ]
        planes = (Plane(angle, tuple(lines)),)
    return replace(grid, planes=planes, design=grid.design and grid.design._replace(angle=angle))


def design_point(grid: Grid) -> MapPoint:
    """The map's own design point; else the best efficiency on the stable part of the line nearest to 100 % speed."""
    if grid.design is not None:
        return grid.design
    angle = grid.design_angle
    surface = Surface(grid, min(grid.planes, key=lambda plane: abs(plane.angle - angle)))
    speed = float(np.clip(100.0, surface.speeds[0], surface.speeds[-1]))
    section = surface.section(speed)
    surge = surface.surge(section)[0]
    stable = section.knots[section.opening(section.knots) > section.opening(surge)]
    if not len(stable):
        raise InputError(f"{grid.name}: the {speed:g} % line lies wholly beyond the surge line")
    _, pressure_ratio, efficiency = section(stable)
    merit = np.where((pressure_ratio > 1) & (efficiency <= 1), efficiency, -np.inf)
    return MapPoint(speed, float(stable[merit.argmax() if merit.max() > -np.inf else len(stable) // 2]), angle)


class Scalars(NamedTuple):
    """The four factors of cycle codes. That for pressure ratio multiplies the pressure ratio less 1."""

    speed: float = 1.0
    flow: float = 1.0
    pressure_ratio: float = 1.0
    efficiency: float = 1.0


def apply_scalars(grid: AnyGrid, scalars: Scalars) -> AnyGrid:
    """The map with its speeds, values and surge line scaled."""
    for name, scalar in scalars._asdict().items():
        if not 1e-9 < scalar < 1e9:
            raise InputError(f"the {name.replace('_', ' ')} scalar is {scalar:g}; it must be from 1e-9 to 1e9")
    factors = np.array([[scalars.flow], [scalars.pressure_ratio], [scalars.efficiency]])
    origin = np.array([[0.0], [1.0], [0.0]])

    def scaled(values: np.ndarray) -> np.ndarray:
        result = origin[: len(values)] + factors[: len(values)] * (values - origin[: len(values)])
        if result[1].min() <= 0:
            raise InputError(
                f"{grid.name}: a pressure ratio scalar of {scalars.pressure_ratio:g} takes the map's pressure ratio of "
                f"{values[1].min():g} below zero; start from a map nearer to the design"
            )
        return result

    def scaled_line(line: SpeedLine) -> SpeedLine:
        new = SpeedLine(round(line.speed * scalars.speed, 10), line.line, *scaled(line.values))
        if line.torque is None:
            return new
        # Work goes as ideal work over efficiency. Where there is no rise, the ideal work goes as its scalar.
        old = np.where(np.abs(line.pressure_ratio - 1) < 1e-7, np.nan, ideal_work(grid, line.pressure_ratio))
        gain = np.nan_to_num(ideal_work(grid, new.pressure_ratio) / old, nan=scalars.pressure_ratio)
        return replace(new, torque=line.torque * gain * scalars.flow / scalars.efficiency / scalars.speed)

    planes = [
        Plane(
            plane.angle,
            tuple(map(scaled_line, plane.lines)),
            None if plane.surge_table is None else scaled(plane.surge_table),
        )
        for plane in grid.planes
    ]
    design = grid.design and grid.design._replace(speed=round(grid.design.speed * scalars.speed, 10))
    own = grid.own_speeds and (grid.own_speeds[0] * scalars.speed, grid.own_speeds[1] * scalars.speed)
    return replace(grid, planes=tuple(planes), design=design, own_speeds=own)


def scale_map(
    grid: AnyGrid,
    *,
    flow: float | None = None,
    pressure_ratio: float | None = None,
    efficiency: float | None = None,
    rpm: float | None = None,
    map_speed: float | str | None = None,
    map_line: float | None = None,
    map_angle: float | None = None,
) -> tuple[AnyGrid, Scalars]:
    """The map scaled so that one of its points becomes a design point at 100 % speed, and the four scalars.

    The point is the map's own design point unless `map_speed`, `map_line` or `map_angle` move it. A design value not
    given stays as on the map. With `rpm`, the speed scalar is that over the map speed as a fraction, as in NPSS.
    """
    require_map(grid)
    if efficiency is not None and not 0 < efficiency <= 1:
        raise InputError(f"efficiency is {efficiency:g}; it must be a fraction above 0 and at most 1")
    for name, value, least in (("flow", flow, 0), ("pressure ratio", pressure_ratio, 1), ("rpm", rpm, 0)):
        if value is not None and not value > least:
            raise InputError(f"the design {name} is {value:g}; it must be above {least}")
    own = design_point(grid)
    chosen = (None if map_speed is None else grid.in_percent(map_speed), map_line, map_angle)
    point = MapPoint(*(usual if given is None else given for usual, given in zip(own, chosen, strict=True)))
    single = at_angle(grid, point.angle)
    surface = Surface(single, single.planes[0])
    place = f"{point.speed:g} % speed and {grid.line_name} {point.line:.5g}"
    if surface.speed_limit(point.speed) or point.speed <= 0:
        raise InputError(
            f"{grid.name}: {point.speed:g} % speed is off the map, which covers {surface.speeds[0]:g} to "
            f"{surface.speeds[-1]:g} % (speed is in percent)"
        )
    section = surface.section(point.speed)
    ends = sorted((surface.surge(section)[0], section.knots[-1]))
    if not ends[0] <= point.line <= ends[1]:
        raise InputError(f"{grid.name}: {place} is not between surge and choke, {ends[0]:.5g} and {ends[1]:.5g}")
    on_map = section(point.line).tolist()
    if not (on_map[0] > 0 and on_map[1] > 1 and (efficiency is None or on_map[2] > 0)):
        raise InputError(f"{grid.name}: {place} has no flow, pressure rise or efficiency to scale from")
    scalars = Scalars(
        100 / point.speed,
        1.0 if flow is None else flow / on_map[0],
        1.0 if pressure_ratio is None else (pressure_ratio - 1) / (on_map[1] - 1),
        1.0 if efficiency is None else efficiency / on_map[2],
    )
    design_rpm = rpm or (grid.design_rpm and grid.design_rpm / scalars.speed)
    scaled = apply_scalars(replace(grid, design=point, design_rpm=design_rpm), scalars)
    guessed = grid.design is None and map_line is None
    notes = [f"Scaled at {place}" + (", chosen for efficiency, as the map names no design point." if guessed else ".")]
    pairs = zip(all_lines(grid), all_lines(scaled), strict=True)
    if any(((one.efficiency <= 1) & (new.efficiency > 1) & (new.pressure_ratio > 1)).any() for one, new in pairs):
        notes.append("Scaling has taken some efficiencies above 1.")
    return scaled.noting(*notes), scalars._replace(speed=scalars.speed * (rpm or 1))
