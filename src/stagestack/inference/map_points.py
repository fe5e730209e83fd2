"""The points of an overall map that a fit is held to, and the design point that they suggest."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from stagestack import chosen
from stagestack.arrays import Array, Index, Mask
from stagestack.errors import InputError
from stagestack.exchange.grid_lookup import Surface
from stagestack.exchange.grid_map import GridMap
from stagestack.exchange.grid_shaping import at_angle
from stagestack.files.inputs import is_results_file
from stagestack.machine.fields import SPEED_RANGE
from stagestack.results.hdf5 import load_result

LEAST_RISE = 0.5
"""A line is used from surge down to this share of its highest pressure rise: no compressor is run far into choke."""
LEAST_EFFICIENCY = 0.75
"""And to this share of its best efficiency."""
LEAST_PRESSURE_RATIO = 1.02
"""A line that stays below this says too little."""
MARGIN_RANGE = (12.0, 30.0)
"""The point of best efficiency is taken for the design point within these margins."""
MOST_LINES = 10
MOST_POINTS_ON_A_LINE = 7
_MOST_SCORED = (40, 40)
"""Lines, and points on each."""


@dataclass(frozen=True)
class MapPoints:
    """Points by rising speed, each line from its surge point towards choke. Efficiency is NaN if it is not known."""

    speeds: Array
    """By line, like `surges`."""
    surges: Mask
    """Whether the line's first point is a surge point."""
    line: Index
    flow: Array
    pressure_ratio: Array
    efficiency: Array

    @property
    def at_surge(self) -> Mask:
        """By point."""
        return (np.diff(self.line, prepend=-1) > 0) & self.surges[self.line]

    def thinned(self, lines: int = MOST_LINES, points: int = MOST_POINTS_ON_A_LINE) -> "MapPoints":
        """Evenly spread lines and points, always with the ends and the line nearest to 100 % speed."""
        kept = np.union1d(_spread(self.speeds, lines), np.abs(self.speeds - 100).argmin())
        throttle = np.log(self.flow / self.pressure_ratio)
        own = [np.flatnonzero(self.line == line) for line in kept]
        index = np.concatenate([places[_spread(throttle[places], points)] for places in own])
        line = np.searchsorted(kept, self.line[index])
        values = (self.flow[index], self.pressure_ratio[index], self.efficiency[index])
        return MapPoints(self.speeds[kept], self.surges[kept], line, *values)


def _spread(values: Array, most: int) -> Index:
    """The places of at most so many values, spread from the first to the last."""
    if len(values) <= most:
        return np.arange(len(values))
    kept = [0, len(values) - 1]
    while len(kept) < most:
        kept.append(int(np.abs(values[:, None] - values[kept]).min(axis=1).argmax()))
    return np.unique(kept)


def _speeds_without_surge(grid: GridMap) -> Array:
    """The lines of one of our own results files on which the highest pressure ratio only stands in for surge."""
    if not grid.files or not is_results_file(grid.files[0]) or "limits" not in (result := load_result(grid.files[0])):
        return np.array([])
    useful = (pl.col("limit_status") != "never-stable") & (pl.col("surge_pressure_ratio") > 1)
    return result["limits"].filter(~useful.fill_null(False))["speed"].to_numpy()


def map_points(grid: GridMap, speed_scale: float) -> MapPoints:
    """The stable, useful part of each line of a map at its design vane angle, with speeds times `speed_scale`."""
    grid = at_angle(grid)
    surface, speeds, parts = Surface(grid, grid.planes[0]), [], []
    for line in grid.planes[0].lines:
        section, speed = surface.section(line.speed), round(line.speed * speed_scale, 6)
        surge = surface.surge(section)[0]
        stable = section.knots[section.opening(section.knots) > section.opening(surge) + 1e-6]
        values = section(np.append(surge, stable))
        flow, ratio, efficiency = values
        if not (SPEED_RANGE[0] <= speed <= SPEED_RANGE[1] and ratio[0] >= LEAST_PRESSURE_RATIO and flow[0] > 0):
            continue
        efficiency[~((efficiency > 0) & (efficiency <= 1))] = np.nan
        poor = efficiency < LEAST_EFFICIENCY * np.nanmax(efficiency, initial=0)
        useful = (ratio - 1 >= LEAST_RISE * (ratio.max() - 1)) & ~poor & (flow > 0)
        useful[0] = True
        speeds.append(speed)
        parts.append(values[:, useful])
    if not parts:
        raise InputError(
            f"{grid.name}: has no speed line from {SPEED_RANGE[0]:g} to {SPEED_RANGE[1]:g} % speed that reaches a "
            f"pressure ratio of {LEAST_PRESSURE_RATIO}; check rpm, which is 100 % speed"
        )
    index = np.repeat(np.arange(len(parts)), [part.shape[1] for part in parts])
    surges = ~np.isin(speeds, np.round(_speeds_without_surge(grid) * speed_scale, 6))
    return MapPoints(np.array(speeds), surges, index, *np.hstack(parts)).thinned(*_MOST_SCORED)


@dataclass(frozen=True)
class DesignGuess:
    """Where the working line crosses the 100 % line, and the words for why there."""

    flow: float
    pressure_ratio: float
    efficiency: float | None
    reason: str


def design_guess(
    points: MapPoints, own: tuple[float, float] | None, pressure_ratio: float | None, surge_margin: float | None
) -> DesignGuess:
    """The design point, by a given pressure ratio or margin, the map's `own` flow and ratio, efficiency, or custom.

    It is found on the line nearest to 100 % speed, carried there by the fan laws.
    """
    nearest = np.abs(points.speeds - 100).argmin()
    on_line, scale = points.line == nearest, 100 / points.speeds[nearest]
    flow, efficiency = scale * points.flow[on_line], points.efficiency[on_line]
    ratio = (1 + scale**2 * (points.pressure_ratio[on_line] ** (1 / 3.5) - 1)) ** 3.5
    margins = np.maximum.accumulate(100 * (ratio[0] / flow[0] * flow / ratio - 1))
    margin: float
    if pressure_ratio is not None:
        if not ratio.min() <= pressure_ratio <= ratio.max():
            raise InputError(
                f"pressure_ratio = {pressure_ratio:g}: the map's 100 % line runs from {ratio.min():.4g} to "
                f"{ratio.max():.4g}"
            )
        falling = np.maximum.accumulate(ratio[::-1])
        margin, reason = float(np.interp(pressure_ratio, falling, margins[::-1])), "the given pressure ratio"
    elif surge_margin is not None:
        margin, reason = surge_margin, "the given surge margin"
    elif own is not None and (margin := 100 * (ratio[0] / flow[0] * own[0] / own[1] - 1)) > 1:
        reason = "the map's own design point"
    elif np.isfinite(efficiency).any():
        margin = np.clip(margins[np.nanargmax(efficiency)], *MARGIN_RANGE)
        reason = f"the best efficiency within {MARGIN_RANGE[0]:g} to {MARGIN_RANGE[1]:g} % of surge margin"
    else:
        margin, reason = chosen.MAP_MARGIN, f"a usual surge margin of {chosen.MAP_MARGIN:g} %"
    known = np.isfinite(efficiency)
    design_flow = float(np.interp(margin, margins, flow))
    return DesignGuess(
        design_flow,
        float(ratio[0] / flow[0] * design_flow / (1 + margin / 100)),
        float(np.interp(margin, margins[known], efficiency[known])) if known.any() else None,
        reason,
    )
