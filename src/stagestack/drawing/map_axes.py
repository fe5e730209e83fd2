"""A compressor map on given axes."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from stagestack.arrays import Array
from stagestack.drawing import style
from stagestack.drawing.islands import draw_islands, efficiency_grid
from stagestack.drawing.labels import place_label
from stagestack.results.lines import Tables, along_speed, speed_lines

LIMIT_NAMES = {
    "surge": "Surge line",
    "stall": "Stall onset",
    "choke": "Choke line",
    "working": "Working line",
    "control": "Control line",
}
_PREFIXES = {"surge": "surge_", "stall": "stall_onset_", "choke": "choke_", "working": "", "control": ""}
_LABEL_ENDS, _LABEL_SIDES = [0, 0, 0, -1, 0, -1], ["nw", "n", "w", "s", "ne", "e"]
"""A speed's label goes beyond the head of its line, or else at the foot."""


def limit_line(tables: Tables, name: str, units: str = "si") -> Array | None:
    """The flows and pressure ratios, one row each, of one of `LIMIT_NAMES`, with NaN in its gaps."""
    if name == "surge" and "surge_line" in tables:
        return style.map_curve(tables["surge_line"], units)
    table = along_speed(tables, f"{name}_line" if name in ("working", "control") else "limits")
    if table is None or f"{_PREFIXES[name]}pressure_ratio" not in table.columns:
        return None
    line = style.map_curve(table, units, _PREFIXES[name])
    if name == "surge" and "limit_status" in table.columns:
        line[:, (table["limit_status"] == "never-stable").fill_null(False).to_numpy()] = np.nan
    if name == "stall":  # no stage has stalled yet where the machine surges first
        line[:, line[0] < 0.9999 * style.values(table, "surge_flow", units)] = np.nan
    return line


def draw_map(
    axes: Axes,
    tables: Tables,
    units: str = "si",
    *,
    colour: Any = None,
    dashes: Any = "-",
    label: str | None = None,
    islands: bool = True,
    lines: tuple[str, ...] = tuple(LIMIT_NAMES),
    speed_labels: bool = True,
    unlabelled: Iterable[float] = (),
) -> None:
    """Draw one spool's tables, or a foreign map's: speed lines, efficiency islands and whichever `lines` it has.

    To overlay maps, give each a `colour`, `dashes` for its speed lines and a literal `label`. `style.legend` then
    names the maps and the lines. Speeds that another map already labels may be left `unlabelled`.
    """
    by_speed = speed_lines(tables["points"]) if "points" in tables else {}
    curves = {speed: style.map_curve(line, units) for speed, line in by_speed.items()}
    for index, curve in enumerate(curves.values()):
        look: dict[str, Any] = {"color": style.INK if colour is None else colour, "linestyle": dashes, "linewidth": 1.0}
        axes.plot(*curve, label=None if index else label, zorder=2, **look)
    lowest = min((np.nanmin(curve[1], initial=np.inf) for curve in curves.values()), default=-np.inf)
    for name in lines:
        line = limit_line(tables, name, units)
        if line is not None:
            _draw_limit(axes, _above(line, lowest) if name in ("stall", "choke") else line, name, colour)
    if islands and curves:
        rows = [np.vstack([curves[speed], style.values(line, "efficiency")]) for speed, line in by_speed.items()]
        grid, surge = efficiency_grid(list(curves), rows), limit_line(tables, "surge", units)
        if grid is not None:
            draw_islands(axes, grid, surge if surge is not None and np.isfinite(surge).all() else None)
    if speed_labels:
        for speed in sorted(set(curves).difference(unlabelled), key=label_rank):
            ends = curves[speed][:, np.isfinite(curves[speed]).all(axis=0)].T
            if len(ends):
                look = {"color": style.INK if colour is None else colour, "paired": True}
                place_label(axes, speed_label(tables, speed), ends[_LABEL_ENDS], _LABEL_SIDES, **look)
    axes.margins(0.07, 0.06)
    style.label_axes(axes, "flow", "pressure_ratio", units)


def speed_label(tables: Tables, speed: float) -> str:
    """In percent, or in rpm on a map that came so. A line from the fan laws says that it is."""
    row = tables["speeds"].filter(speed=speed).row(0, named=True) if "speeds" in tables else {}
    label = f"{row['rpm']:.0f} rpm" if row.get("rpm") else f"{speed:.4g} %"
    return label + " (fan laws)" * row.get("extrapolated", False)


def label_rank(speed: float) -> tuple[bool, bool, float]:
    """Where labels crowd, design speed and round speeds keep theirs."""
    return speed != 100, speed % 10 != 0, -speed


def _above(line: Array, floor: float) -> Array:
    """A line cut where it leaves the foot of the map."""
    fine = np.linspace(0, line.shape[1] - 1, 8 * line.shape[1] - 7)
    line = np.stack([np.interp(fine, np.arange(line.shape[1]), row) for row in line])
    return np.where(line[1] >= floor, line, np.nan)


def _draw_limit(axes: Axes, line: Array, name: str, colour: Any) -> None:
    known = np.count_nonzero(np.isfinite(line).all(axis=0))
    if not known:
        return
    look: dict[str, Any] = style.LINES[name] | {"zorder": 4 if name == "surge" else 3.5}
    if known == 1:
        look |= {
            "marker": {"surge": "X", "stall": "v", "choke": "s", "working": "o", "control": "D"}[name],
            "linestyle": "",
        }
    if colour is None:
        axes.plot(*line, label=LIMIT_NAMES[name], **look)
    else:
        axes.plot(*line, **look | {"color": colour})
        look["color"] = style.GREY
        axes.plot([], [], label=LIMIT_NAMES[name], **look)
