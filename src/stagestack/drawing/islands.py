"""Efficiency contours between a map's speed lines."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.path import Path
from scipy.interpolate import PchipInterpolator

from stagestack.arrays import Array
from stagestack.drawing.labels import place_label
from stagestack.physics.efficiency import NO_RISE

_ALONG, _BETWEEN, _COLOUR = 90, 8, "#5b7a8c"
_FAR = 3.0
WIDEST_GAP = 30.0
"""Between speed lines further apart than this, in percent, contours would be guesswork."""


def efficiency_grid(speeds: Sequence[float], lines: Sequence[Array]) -> Array | None:
    """Flow, pressure ratio and efficiency on a fine grid that fills the map; None unless two lines have them.

    Each line has those three rows, from surge to choke. Interpolation preserves shape, so it makes no false peak.
    """
    known, rows = [], []
    for speed, line in zip(speeds, lines, strict=True):
        if np.isfinite(line[2]).any():  # the line still reaches to where it has no rise, and so no efficiency
            line = np.vstack([line[:2], np.where(line[1] <= NO_RISE, 0.0, line[2])])
        line = line[:, np.isfinite(line).all(axis=0) & (line[:2] > 0).all(axis=0)]
        distance = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(np.log(line[:2]))))])
        distance, first = np.unique(distance, return_index=True)
        if len(distance) < 2:
            continue
        # Where the pressure rise vanishes, efficiency runs off to infinity.
        efficiency = np.where((line[1, first] > 1) & (line[2, first] <= 1), np.maximum(line[2, first], 0), 0)
        rows.append(_resampled(distance, np.stack([*line[:2, first], efficiency])))
        known.append(speed)
    if len(known) < 2:
        return None
    steps = max(1, min(_BETWEEN, 200 // len(known)))
    fine = np.interp(np.arange(steps * (len(known) - 1) + 1) / steps, np.arange(len(known)), known)
    grid = np.moveaxis(PchipInterpolator(known, rows)(fine), 1, 0)
    for slower, faster in pairwise(known):
        if faster - slower > WIDEST_GAP:
            grid[2, (fine > slower) & (fine < faster)] = np.nan
    return grid


def _resampled(distance: Array, line: Array) -> Array:
    """A line with its best point at a fixed place, so that the ridge of efficiency runs along the grid."""
    smooth = PchipInterpolator(distance, line, axis=1)
    peak, third = distance[np.argmax(line[2])], _ALONG // 3
    beyond = peak + (distance[-1] - peak) * np.linspace(0, 1, _ALONG - third) ** 1.5
    return smooth(np.concatenate([np.linspace(0, peak, third, endpoint=False), beyond]))


def contour_levels(peak: float) -> Array:
    """Round efficiencies below a peak: close together near it, and wider further down."""
    top = int(np.ceil(100 * peak - 0.15)) - 1
    even = top - top % 2
    fifth = 5 * ((even - 7) // 5)
    levels = np.unique([top, even, even - 2, even - 4, fifth, fifth - 5, 10 * ((fifth - 15) // 10)])
    return levels[levels > 0] / 100


def draw_islands(axes: Axes, grid: Array, surge: Array | None) -> None:
    """Shade and label a grid's contours, on the stable side of a surge line (flows and ratios, one row each)."""
    levels = contour_levels(np.nanmax(grid[2]))
    levels = levels[levels > np.nanmin(grid[2])]
    if not len(levels):
        return
    shades = colormaps["GnBu"](np.linspace(0.04, 0.46, len(levels)))
    filled = axes.contourf(*grid, levels=[*levels, 1.01], colors=shades, alpha=0.8, zorder=0.5)
    outlines = axes.contour(*grid, levels=levels, colors=_COLOUR, linewidths=0.5, zorder=0.6)
    stable = None
    if surge is not None and surge.shape[1] > 1:
        right, top = _FAR * grid[0].max(), _FAR * grid[1].max()
        stable = Path(np.vstack([surge.T, [(surge[0, -1], top), (right, top), (right, 0), (surge[0, 0], 0)]]))
    for contours in (filled, outlines):
        contours.sticky_edges.x.clear()
        contours.sticky_edges.y.clear()
        if stable is not None:
            contours.set_clip_path(stable, axes.transData)
    ground = {"boxstyle": "round,pad=0.1", "facecolor": "white", "edgecolor": "none", "alpha": 0.7}
    for level, path in reversed(list(zip(levels, outlines.get_paths(), strict=True))):
        places = np.asarray(path.vertices)
        places = places if stable is None or not len(places) else places[stable.contains_points(places)]
        if len(places):
            # Towards high flow and the choke side there is most room.
            places = places[:: max(1, len(places) // 80)]
            reach = places[:, 0] / grid[0].max() - 0.3 * places[:, 1] / grid[1].max()
            order = np.argsort(np.abs(reach - np.quantile(reach, 0.7)))
            place_label(axes, f"{level:.2f}", places[order], ["on"], size=7.5, color="#35566b", bbox=ground)
