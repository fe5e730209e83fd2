"""A sweep of one bleed or vane, with its maps overlaid; or of the day, as the operator's chart."""

from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stagestack.arrays import Array
from stagestack.drawing import style
from stagestack.drawing.bands import draw_margin_band
from stagestack.drawing.map_axes import draw_map
from stagestack.maps.margins import MARGIN
from stagestack.results.lines import spool_tables
from stagestack.results.result import Result
from stagestack.schedules.schedule_figure import widen
from stagestack.schedules.sweep import day_curves, is_day
from stagestack.units import display

_MOST_MAPS = 5


def draw(result: Result, units: str = "si") -> Figure:
    """For each spool, the maps of up to five of the values, above the margin and its gain against speed.

    A sweep at one speed has them against the swept value instead, with every value.
    """
    if is_day(result.machine, result.options["name"]):
        return _draw_days(result, units)
    name, values, spools = result.options["name"], result.options["values"], spool_tables(result.tables)
    unit, factor = display(result.machine.controls[name].span[0], units)
    shown = [values[int(index)] for index in np.unique(np.linspace(0, len(values) - 1, _MOST_MAPS).round())]
    one_speed, swept = len(result.options["speeds"]) == 1, style.literal(name, 20)
    size, heights = (style.WIDTH, 1.2 + 6.6 * len(spools)), [1.7, 1] * len(spools)
    figure, panels = style.new_figure(len(heights), 2, size=size, title=result.machine.name, height_ratios=heights)
    for index, (spool, tables) in enumerate(spools.items()):
        chart, spare, margin, gain = panels[4 * index : 4 * index + 4]
        widen(chart, spare)
        chart.set_title("" if spool is None else f"Spool {style.literal(spool, 40)}")
        for order, (value, colour) in enumerate(zip(shown, style.COLOURS, strict=False)):
            own = {title: table.filter(pl.col("value") == value) for title, table in tables.items()}
            words = f"{swept} = {value * factor:.4g} {unit}".replace("^2", "²")
            dashes = style.series(order)["linestyle"]
            lines = ("surge", "working")
            draw_map(
                chart,
                own,
                units,
                colour=colour,
                dashes=dashes,
                label=words,
                islands=False,
                lines=lines,
                speed_labels=not order,
            )
            if not one_speed:
                look = {"color": colour, "linestyle": dashes}
                _margins(margin, gain, own["gains"], own["gains"]["speed"], look, band=order in (0, len(shown) - 1))
        along = style.label("speed", words=None if spool is None else "First spool's speed")
        if one_speed:
            _margins(margin, gain, tables["gains"], tables["gains"]["value"] * factor, {"color": style.INK}, band=True)
            quantity = f"{result.machine.controls[name].key} ({unit})".replace("^2", "²").removesuffix(" ()")
            along = f"{swept} {quantity}, at {result.options['speeds'][0]:.4g} % speed"
        margin.set_ylabel("Surge margin at\nconstant speed (%)")
        gain.set_ylabel(f"Points of margin gained\nper {tables['gains']['gain_per'][0]}")
        for axes in (margin, gain):
            axes.axhline(0, **style.LINES["reference"])
            axes.set_xlabel(along)
    style.legend(figure)
    return figure


def _margins(margin: Axes, gain: Axes, rows: pl.DataFrame, x: pl.Series, look: dict[str, Any], *, band: bool) -> None:
    """One curve of the margin and one of its gain, with the margin's interval if `band`."""
    for axes, column in ((margin, MARGIN), (gain, f"{MARGIN}_gain")):
        _curve(axes, x.to_numpy(), style.values(rows, column), rows, look | {"marker": "o", "markersize": 4})
    if band:
        draw_margin_band(margin, rows.with_columns(speed=x), look["color"])


def _curve(axes: Axes, x: Array, y: Array, rows: pl.DataFrame, look: dict[str, Any]) -> None:
    """A curve whose markers are hollow where its `rows` lie outside the evidence."""
    axes.plot(x, y, **look)
    if "evidence" in rows.columns:
        outside = (rows["evidence"].eq_missing("outside") & rows[f"{MARGIN}_low"].is_not_null()).to_numpy()
        if outside.any():
            hollow: dict[str, Any] = {"linestyle": "", "markerfacecolor": "white", "markersize": 6}
            axes.plot(x[outside], y[outside], **{key: look[key] for key in ("color", "marker")}, **hollow)
            axes.plot([], [], color=style.GREY, marker="o", label="Hollow: outside the evidence", **hollow)


def _draw_days(result: Result, units: str) -> Figure:
    """Margin against ambient temperature for each setting, above the mass flow and pressure ratio that go with it."""
    figure, panels = style.new_figure(2, 2, size=(style.WIDTH, 7.4), title=result.machine.name, height_ratios=[1.8, 1])
    margin, spare, flow, ratio = panels
    widen(margin, spare)
    curves = day_curves(result)
    for index, (words, rows) in enumerate(curves):
        celsius = rows["value"].to_numpy() - 273.15
        day, look = celsius if units == "si" else 1.8 * celsius + 32, style.series(index)
        look |= {"marker": style.MARKERS[index % len(style.MARKERS)], "markersize": 5}
        _curve(margin, day, style.values(rows, MARGIN), rows, look | {"label": style.literal(words, 60)})
        _curve(flow, day, style.values(rows, "mass_flow", units), rows, look)
        _curve(ratio, day, style.values(rows, "pressure_ratio"), rows, look)
        if index in (0, len(curves) - 1):
            draw_margin_band(margin, rows.with_columns(speed=day), look["color"])  # the day takes the axis of speed
    margin.axhline(0, label="Surge", **style.LINES["surge"] | {"linewidth": 1.4})
    for axes, column in ((margin, MARGIN), (flow, "mass_flow"), (ratio, "pressure_ratio")):
        axes.set_xlabel(f"Ambient temperature (°{'C' if units == 'si' else 'F'})")
        axes.set_ylabel(style.label(column, units))
    style.legend(figure)
    return figure
