"""A sweep of one bleed or vane: its maps overlaid, and its margins."""

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from stagestack.drawing import style
from stagestack.drawing.map_axes import draw_map, spool_tables
from stagestack.results.result import Result
from stagestack.schedules.schedule_figure import widen
from stagestack.units import display

_MOST_MAPS = 5
_MARGIN = "surge_margin_constant_speed"


def draw(result: Result, units: str = "si") -> Figure:
    """For each spool, the maps of up to five of the values, above the margin and its gain against speed."""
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
