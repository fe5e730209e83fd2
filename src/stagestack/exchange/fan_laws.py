"""A map carried to other speeds by the fan laws."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from stagestack.arrays import Array
from stagestack.errors import InputError, warn
from stagestack.exchange.grid import AnyGrid, Plane, SpeedLine, require_map
from stagestack.exchange.grid_lookup import Surface
from stagestack.exchange.sub_idle import lines_to_rest

DOUBTFUL_DENSITY_CHANGE = 0.1
"""Similar triangles need a like ratio of densities. The laws are warned of when that moves by more than this share."""
MOST_SPEEDS = 500
_STEP_TO_REST = 10
_EXPONENT = 0.4 / 1.4


def similar_points(values: Array, share: float) -> Array:
    """A line's first `rows` at a share of their speed: flow goes with it, and head and torque as its square.

    >>> similar_points(np.array([11.0, 1.054, 0.84]), 0.9).round(4).tolist()
    [9.9, 1.0436, 0.84]
    """
    heating = np.maximum(1 + share**2 * (values[1] ** _EXPONENT - 1), 1e-3)
    return np.stack([values[0] * share, heating ** (1 / _EXPONENT), *values[2:3], *values[3:] * share**2])


def extend_map(grid: AnyGrid, speeds: Iterable[float]) -> AnyGrid:
    """The map with lines at those of some `speeds`, in percent, that lie beyond its own, by the fan laws.

    Each is the nearest line with its flow in proportion to speed, its isentropic head (for gamma = 1.4) to the square
    of speed, and its efficiency unchanged. That holds only while the gas is nearly incompressible, so a pressure ratio
    that changes much draws a warning. `map_margins` flags what rests on these lines as `extrapolated`.

    A speed of 0 extends the map to rest. There is then also a line at every 10 % below the map's lowest, and those
    lines run on through windmilling, with their torque.
    """
    require_map(grid)
    wanted = sorted({round(float(speed), 10) for speed in speeds})
    if len(wanted) > MOST_SPEEDS or not all(2 <= speed <= 300 or speed == 0 for speed in wanted):
        raise InputError(f"the fan laws take up to {MOST_SPEEDS} speeds, each 0 or from 2 to 300 % of design")
    if 0 in wanted:
        lowest = min(plane.speeds[0] for plane in grid.planes)
        wanted = sorted({*wanted, *np.arange(0.0, lowest - 1, _STEP_TO_REST).tolist()})
    own = (max(plane.speeds[0] for plane in grid.planes), min(plane.speeds[-1] for plane in grid.planes))
    planes = tuple(_extended(grid, Surface(grid, plane), wanted) for plane in grid.planes)
    if all(len(new.lines) == len(old.lines) for new, old in zip(planes, grid.planes, strict=True)):
        return grid
    span = f"{own[0]:.4g} %" if own[0] == own[1] else f"{own[0]:.4g} to {own[1]:.4g} %"
    note = f"Speeds other than the map's own ({span}) are extrapolated by the fan laws."
    if 0 in wanted and own[0] > 0:
        note += " Beyond the lowest line's range, torque and loss follow square laws, as an estimate."
    return replace(grid, planes=planes, own_speeds=grid.own_speeds or own).noting(note)


def warn_if_compressible(grid: AnyGrid, speeds: Iterable[float]) -> None:
    """Warn if the fan laws cannot be trusted at some speeds of an extended map."""
    if grid.own_speeds is None:
        return
    changes = {}
    for speed in speeds:
        line = min(grid.planes[0].lines, key=lambda line: abs(line.speed - np.clip(speed, *grid.own_speeds or ())))
        if not grid.own_speeds[0] <= speed <= grid.own_speeds[1] and line.speed > 0:
            peak = line.values[:, line.pressure_ratio.argmax()]
            changes[speed] = abs((similar_points(peak, speed / line.speed)[1] / peak[1]) ** (1 - _EXPONENT) - 1)
    if changes and changes[worst := max(changes, key=changes.__getitem__)] > DOUBTFUL_DENSITY_CHANGE:
        warn(
            f"{grid.name}: the fan laws hold for a like ratio of densities, and at {worst:.4g} % speed that differs by "
            f"{100 * changes[worst]:.0f} % from the map's; check flow and surge there against a test or a stage model"
        )


def _extended(grid: AnyGrid, surface: Surface, speeds: list[float]) -> Plane:
    plane = surface.plane
    sides = []
    for line, limit in ((plane.lines[0], "low-speed"), (plane.lines[-1], "high-speed")):
        beyond = [speed for speed in speeds if surface.speed_limit(speed) == limit and line.speed > 0]
        if 0 in beyond:
            sides.append(lines_to_rest(grid, surface, beyond))
        else:
            sides.append([SpeedLine(one, line.line, *similar_points(line.rows, one / line.speed)) for one in beyond])
    table = plane.surge_table
    if table is not None:
        for end, new in ((0, sides[0]), (-1, sides[1])):
            if new:
                surge = surface.surge_point(plane.speeds[end])
                added = np.stack(
                    [surge, *(similar_points(surge, one.speed / plane.speeds[end]) for one in new)], axis=1
                )
                within = (table.prod(axis=0) - surge.prod()) * (1 if end else -1) < -1e-9 * surge.prod()
                table = np.hstack([table[:, within], added] if end else [added[:, 1:], added[:, :1], table[:, within]])
    return Plane(plane.angle, (*sides[0], *plane.lines, *sides[1]), table)
