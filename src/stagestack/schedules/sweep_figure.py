"""A sweep of one bleed or vane, with its maps overlaid; or of the day, as the operator's chart."""

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from stagestack.drawing import style
from stagestack.drawing.map_axes import draw_map
from stagestack.results.lines import spool_tables
from stagestack.results.result import Result
from stagestack.schedules.schedule_figure import widen
from stagestack.schedules.sweep import day_curves, is_day
from stagestack.units import display

_MOST_MAPS = 5
_MARGIN = "surge_margin_constant_speed"


def draw(result: Result, units: str = "si") -> Figure:
    """For each spool, the maps of up to five of the values, above the margin and its gain against speed."""
    if is_day(result.machine, result.options["name"]):
        return _draw_days(result, units)
    name, values, spools = result.options["name"], result.options["values"], spool_tables(result.tables)
    unit, factor = display(result.machine.controls[name].span[0], units)
    shown = [values[int(index)] for index in np.unique(np.linspace(0, len(values) - 1, _MOST_MAPS).round())]
    size, heights = (style.WIDTH, 1.2 + 6.6 * len(spools)), [1.7, 1] * len(spools)
    figure, panels = style.new_figure(len(heights), 2, size=size, title=result.machine.name, height_ratios=heights)
    for index, (spool, tables) in enumerate(spools.items()):
        chart, spare, margin, gain = panels[4 * index : 4 * index + 4]
        widen(chart, spare)
        chart.set_title("" if spool is None else f"Spool {style.literal(spool, 40)}")
        for order, (value, colour) in enumerate(zip(shown, style.COLOURS, strict=False)):
            own = {title: table.filter(pl.col("value") == value) for title, table in tables.items()}
            words = f"{style.literal(name, 20)} = {value * factor:.4g} {unit}".replace("^2", "²")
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
            table = own["gains"]
            for axes, column in ((margin, _MARGIN), (gain, f"{_MARGIN}_gain")):
                axes.plot(table["speed"], style.values(table, column), color=colour, ls=dashes, marker=".")
        margin.set_ylabel("Surge margin at\nconstant speed (%)")
        gain.set_ylabel(f"Points of margin gained\nper {tables['gains']['gain_per'][0]}")
        for axes in (margin, gain):
            axes.axhline(0, **style.LINES["reference"])
            axes.set_xlabel(style.label("speed", words=None if spool is None else "First spool's speed"))
    style.legend(figure)
    return figure


def _draw_days(result: Result, units: str) -> Figure:
    """Margin against ambient temperature for each setting, above the mass flow and pressure ratio that go with it."""
    figure, panels = style.new_figure(2, 2, size=(style.WIDTH, 7.4), title=result.machine.name, height_ratios=[1.8, 1])
    margin, spare, flow, ratio = panels
    widen(margin, spare)
    for index, (words, rows) in enumerate(day_curves(result)):
        celsius = rows["value"].to_numpy() - 273.15
        day, look = celsius if units == "si" else 1.8 * celsius + 32, style.series(index)
        look |= {"marker": style.MARKERS[index % len(style.MARKERS)], "markersize": 4}
        margin.plot(day, style.values(rows, _MARGIN), label=style.literal(words, 60), **look)
        flow.plot(day, style.values(rows, "mass_flow", units), **look)
        ratio.plot(day, style.values(rows, "pressure_ratio"), **look)
        low, high = (style.values(rows, f"{_MARGIN}_{end}") for end in ("low", "high"))
        if not index and np.isfinite(low).any():
            margin.fill_between(
                day, low, high, color=look["color"], alpha=0.1, lw=0, label="90 % interval of the first"
            )
    margin.axhline(0, label="Surge", **style.LINES["surge"] | {"linewidth": 1.4})
    for axes, column in ((margin, _MARGIN), (flow, "mass_flow"), (ratio, "pressure_ratio")):
        axes.set_xlabel(f"Ambient temperature (°{'C' if units == 'si' else 'F'})")
        axes.set_ylabel(style.label(column, units))
    style.legend(figure)
    return figure
