"""The map, as curves for the page to draw."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import polars as pl
from contourpy import contour_generator

from stagestack.arrays import Array
from stagestack.drawing.islands import contour_levels, efficiency_grid
from stagestack.drawing.map_axes import LIMIT_NAMES, limit_line
from stagestack.drawing.style import map_curve, values
from stagestack.machine.spec import Machine
from stagestack.maps.intervals import surge_band
from stagestack.maps.solve import DEFAULT_SPEEDS, solve_map
from stagestack.results.lines import Tables, speed_lines, spool_tables

_SPEEDS = (30.0, 40.0, *DEFAULT_SPEEDS)
_AXES = ("flow", "pressure_ratio")


def curve(flow: Iterable[float], pressure_ratio: Iterable[float]) -> dict[str, list[float | None]]:
    """A curve in JSON's terms, with a null at each gap."""
    return {
        axis: [float(f"{value:.6g}") if np.isfinite(value) else None for value in row]
        for axis, row in (("x", flow), ("y", pressure_ratio))
    }


def map_view(machine: Machine, units: str) -> list[dict[str, Any]]:
    """For each spool: speed lines, limits, the working line, efficiency contours and any measurements."""
    by_spool = spool_tables(solve_map(machine, speeds=_SPEEDS).tables).values()
    spools = [_spool_map(tables, units) | {"band": _band(surge_band(machine, tables), units)} for tables in by_spool]
    if machine.measured and len(spools) == 1:
        measured = pl.DataFrame({name: getattr(machine.measured, name) for name in _AXES})
        spools[0]["measured"] = curve(*map_curve(measured, units))
    return spools


def _spool_map(tables: Tables, units: str) -> dict[str, Any]:
    lines = {
        speed: np.stack([values(line, name, units) for name in (*_AXES, "efficiency")])
        for speed, line in speed_lines(tables["points"]).items()
    }
    limits = {name: limit_line(tables, name, units) for name in LIMIT_NAMES}
    grid = efficiency_grid(list(lines), list(lines.values()))
    return {
        "speed_lines": [{"speed": speed, **curve(line[0], line[1])} for speed, line in lines.items()],
        "limits": {
            name: curve(*np.where(line[1] >= 1, line, np.nan)) for name, line in limits.items() if line is not None
        },
        "islands": [] if grid is None else _islands(_within_surge(grid, limits["surge"])),
    }


def _band(edges: pl.DataFrame | None, units: str) -> dict[str, Any] | None:
    """The outline of the surge line's 90 % interval."""
    if edges is None:
        return None
    low, high = (map_curve(edges.drop_nulls(), units, end) for end in ("low_", "high_"))
    return curve(*np.hstack([low, high[:, ::-1]]))


def _within_surge(grid: Array, surge: Array | None) -> Array:
    """Between speed lines the grid may bulge past the surge line, and there it is pressed back onto that line."""
    if surge is None or not np.isfinite(surge).all() or (np.diff(surge[1]) <= 0).any():
        return grid
    return np.stack([np.maximum(grid[0], np.interp(grid[1], surge[1], surge[0], right=0)), grid[1], grid[2]])


def _islands(grid: Array) -> list[dict[str, Any]]:
    """For each level, rising, the outlines of where efficiency is above it, and its contour lines."""
    if not (grid[2] > 0).any():
        return []
    contours: Any = contour_generator(grid[0], grid[1], np.ma.masked_invalid(grid[2]), line_type="ChunkCombinedNan")
    islands = []
    for level in contour_levels(np.nanmax(grid[2])):
        outlines, offsets = contours.filled(level, 2.0)
        lines = contours.lines(level)[0][0]
        if lines is not None:
            rings = [ring for points, at in zip(outlines, offsets, strict=True) for ring in np.split(points, at[1:-1])]
            area = np.vstack([np.vstack([ring, [np.nan, np.nan]]) for ring in rings])
            islands.append({"level": float(level), "area": curve(*area.T), "line": curve(*lines.T)})
    return islands
