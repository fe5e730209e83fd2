"""An inferred machine's speed lines, over the figures that it was inferred from."""

from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stagestack.drawing import labels, style
from stagestack.maps.solve import solve_map
from stagestack.results.result import Result

_SHEET_SPEEDS = (60.0, 70.0, 80.0, 90.0, 100.0)
_GIVEN: dict[str, Any] = {
    "marker": "o",
    "linestyle": "",
    "markerfacecolor": "none",
    "color": style.INK,
    "markersize": 4,
}


def draw(result: Result, units: str = "si") -> Figure:
    """Pressure ratio and efficiency against flow, with the map's points or the sheet's design point."""
    from_map = "points" in result
    given = (
        result["points"].select(pl.col("^measured_.*$").name.map(lambda name: name[9:]))
        if from_map
        else result["summary"]
    )
    solved = solve_map(result.machine, speeds=result["lines"]["speed"] if from_map else _SHEET_SPEEDS, points=40)
    rise = pl.col("pressure_ratio") - 1
    lines = solved["points"].filter(rise >= 0.45 * rise.max().over("speed"))
    figure, panels = style.new_figure(1, 2, size=(style.WIDTH, 4.4), title=result.machine.name)
    for axes, quantity in zip(panels, ("pressure_ratio", "efficiency"), strict=True):
        _draw_lines(axes, lines, quantity, units)
        place = style.values(given, "flow", units), style.values(given, quantity)
        axes.plot(*place, **_GIVEN, label="The map's points" if from_map else "Data sheet")
        axes.margins(x=0.1)
        style.label_axes(axes, "flow", quantity, units)
    speeds = lines["speed"]
    limits = solved["fine_limits"].filter(pl.col("speed").is_between(speeds.min(), speeds.max()))
    surge = style.values(limits, "surge_flow", units), style.values(limits, "surge_pressure_ratio")
    panels[0].plot(*surge, **style.LINES["surge"], label="Surge line")
    style.legend(figure)
    return figure


def _draw_lines(axes: Axes, lines: pl.DataFrame, quantity: str, units: str) -> None:
    for (speed,), line in lines.group_by("speed", maintain_order=True):
        place = np.column_stack([style.values(line, "flow", units), style.values(line, quantity)])
        axes.plot(*place.T, color=style.COLOURS[0], linewidth=1.4, label="Inferred machine")
        if quantity == "pressure_ratio":
            labels.place_label(axes, f"{speed:.4g} %", place[:4], sides=("w", "n"), color=style.INK)
