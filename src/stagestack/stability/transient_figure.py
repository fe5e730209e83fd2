"""A transient: its excursion on the map, with margin and speed in time."""

from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stagestack.drawing import style
from stagestack.drawing.labels import place_label
from stagestack.drawing.map_axes import draw_map
from stagestack.maps.margins import MARGIN
from stagestack.results.lines import Tables, spool_tables
from stagestack.results.result import Result


def draw(result: Result, units: str = "si") -> Figure:
    """The figure for a result of the kind "transient", with a column for each spool."""
    row = result["summary"].row(0, named=True)
    spools = spool_tables({name: table for name, table in result.tables.items() if name != "summary"})
    what = "start" if result.options.get("start") == 0 else "transient"
    title = f"{result.machine.name}: {what}" + ", ending in surge" * (row["outcome"] == "surge")
    title += ", ending hung" * (row["outcome"] == "hung")
    free = "fuel_limit" in result["transient"].columns
    size, heights = (style.WIDTH, 9.0 + free), [2.6, 1.1, 1.1, 1.1, 1.1] if free else [3.4, 1.2, 1]
    figure, panels = style.new_figure(len(heights), len(spools), size=size, title=title, height_ratios=heights)
    for index, (name, tables) in enumerate(spools.items()):
        axes, margin, *drive, speed = panels[index :: len(spools)]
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
        if free:
            _draw_drive(drive[0], drive[1], history, units)
            _mark_events(speed, history)
        for each in (margin, *drive):
            each.tick_params(labelbottom=False)
        for each in drive:
            each.sharex(margin)
    figure.align_ylabels()
    style.legend(figure)
    return figure


def _draw_drive(hot: Axes, torque: Axes, history: pl.DataFrame, units: str) -> None:
    """The turbine's inlet temperature, and what turns the spool or holds it back."""
    time, column = history["time"], "turbine_inlet_temperature"
    hot.plot(time, style.values(history, column, units), color=style.COLOURS[0])
    hot.set_ylabel(style.label(column, units, words="Turbine inlet"))
    omega = pl.col("rpm") * np.pi / 30
    torques = history.select(
        Starter="starter_torque", Turbine=(pl.col("turbine_power") / omega).fill_nan(0), Compressor="torque"
    )
    for index, curve in enumerate(torques, start=2):
        torque.plot(time, curve * style.factor("torque", units), label=f"{curve.name} torque", **style.series(index))
    torque.set_ylabel(style.label("torque", units))


def _mark_events(axes: Axes, history: pl.DataFrame) -> None:
    events = {
        "Light-off": history.filter(pl.col("fuel_limit") != "unlit"),
        "Cut-out": history.filter(pl.col("starter_torque") == 0, pl.col("starter_torque").shift() > 0),
    }
    for words, rows in events.items():
        for place in rows.select("time", "speed").head(1).rows():
            axes.plot(*place, "o", color=style.COLOURS[0], markersize=4)
            place_label(axes, words, place, ["nw", "se", "n"])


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
