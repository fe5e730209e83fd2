"""A transient: its excursion on the map, with margin and speed in time."""

from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stagestack.drawing import style
from stagestack.drawing.map_axes import draw_map
from stagestack.results.lines import Tables, spool_tables
from stagestack.results.result import Result
from stagestack.stability.transient import MARGIN


def draw(result: Result, units: str = "si") -> Figure:
    """The figure for a result of the kind "transient", with a column for each spool."""
    row = result["summary"].row(0, named=True)
    spools = spool_tables({name: table for name, table in result.tables.items() if name != "summary"})
    title = f"{result.machine.name}: transient" + ", ending in surge" * (row["outcome"] == "surge")
    size, heights = (style.WIDTH, 9.0), [3.4, 1.2, 1]
    figure, panels = style.new_figure(3, len(spools), size=size, title=title, height_ratios=heights)
    for index, (name, tables) in enumerate(spools.items()):
        axes, margin, speed = panels[index :: len(spools)]
        _draw_spool(axes, margin, tables, units)
        if name is not None:
            axes.set_title(style.literal(name))
        history = tables["transient"]
        speed.plot(history["time"], history["speed"], color=style.COLOURS[0], marker="o" * (history.height == 1))
        speed.set(xlabel=style.label("time"), ylabel=style.label("speed", words="Speed"))
        speed.sharex(margin)
        if history.height == 1:
            start = history["time"][0]
            speed.set_xlim(start + np.array([-0.05, 1]) * (row["ramp"] or 1))
        margin.tick_params(labelbottom=False)
    figure.align_ylabels()
    style.legend(figure)
    return figure


def _draw_spool(axes: Axes, margin: Axes, tables: Tables, units: str) -> None:
    history, steady = tables["transient"], tables["fine_working_line"]
    speed = "overall_speed" if "spool" in history.columns else "speed"
    look: dict[str, Any] = {"color": style.COLOURS[0], "linewidth": 2.0, "zorder": 5}
    path = (style.values(history, "flow", units), style.values(history, "pressure_ratio"))
    axes.plot(*path, label="Transient", **look)
    axes.plot(path[0][0], path[1][0], "o", color=style.COLOURS[0], markerfacecolor="white", zorder=6, label="Start")
    margin.plot(history["time"], style.values(history, MARGIN), **look)
    at_rest = np.interp(history[speed], steady[speed], style.values(steady, MARGIN))
    margin.plot(history["time"], at_rest, **style.LINES["working"])
    margin.axhline(0, **style.LINES["surge"])
    margin.set_ylabel(style.label(MARGIN, words="Surge margin at\nconstant speed"))
    least = history.drop_nulls(MARGIN).filter(pl.col(MARGIN) == pl.col(MARGIN).min()).head(1)
    mark: dict[str, Any] = {"marker": "D", "linestyle": "", "color": style.COLOURS[1], "zorder": 7}
    axes.plot(style.values(least, "flow", units), least["pressure_ratio"], label="Least margin", **mark)
    margin.plot(least["time"], least[MARGIN], **mark)
    draw_map(axes, tables, units, islands=False, lines=("surge", "working"))
