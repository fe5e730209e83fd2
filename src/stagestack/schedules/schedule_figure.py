"""A schedule, with the machine before and after it."""

from typing import Any

import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stagestack.drawing import style
from stagestack.drawing.canvas import Page
from stagestack.results.lines import spool_tables
from stagestack.results.result import Result

_SETTINGS = {"angle": "Vane reset", "fraction": "Bleed, of inlet flow", "area": "Valve area"}
_COMPARED = ("efficiency_with_bleed", "flow")
_STATES: dict[str, dict[str, Any]] = {
    "before": {"color": style.GREY, "linewidth": 1.2},
    "after": {"color": style.INK, "linewidth": 2.0},
}


def draw(result: Result, units: str = "si") -> Figure:
    """Margin, efficiency and flow before and after, the schedules, and each spool's surge and working lines."""
    controls, spools = result.machine.controls, spool_tables(result.tables)
    kinds = [key for key in _SETTINGS if any(control.key == key for control in controls.values())]
    compared = [name for name in _COMPARED if f"{name}_after" in result["comparison"].columns]
    count = 1 + len(compared) + len(kinds) + len(spools)
    rows = -(-count // 2)
    figure, panels = style.new_figure(rows, 2, size=(style.WIDTH, 1.2 + 2.6 * rows), title=result.machine.name)
    margin, others = panels[0], panels[1 + len(compared) :]
    _draw_comparison(margin, dict(zip(compared, panels[1:], strict=False)), result, units)
    schedule = result["schedule"]
    for axes, key in zip(others, kinds, strict=False):
        for index, (name, control) in enumerate(controls.items()):
            if control.key == key:
                look = {"color": style.series(index)["color"], "marker": style.MARKERS[index % len(style.MARKERS)]}
                setting = style.values(schedule, f"{name}_{key}") * style.factor(key, units)
                axes.plot(schedule["speed"], setting, markersize=3.5, label=style.literal(name, 20), **look)
        axes.set_ylabel(style.label(key, units, _SETTINGS[key]))
    for axes in panels[: count - len(spools)]:
        axes.set_xlabel(style.label("speed", words="First spool's speed" if len(spools) > 1 else None))
    for axes, (spool, tables) in zip(others[len(kinds) :], spools.items(), strict=False):
        _draw_lines(axes, tables, units)
        axes.set_title("" if spool is None else f"Spool {style.literal(spool, 30)}")
    if count % 2:
        widen(*panels[-2:])
    style.legend(figure)
    return figure


def widen(axes: Axes, neighbour: Axes) -> None:
    """Give a panel the whole of its row. A user's own axes stay as they are."""
    place = axes.get_subplotspec()
    if isinstance(neighbour.figure, Page):
        neighbour.remove()
    if place is not None and isinstance(axes.figure, Page):
        axes.set_subplotspec(place.get_gridspec()[place.rowspan.start, :])


def _draw_comparison(margin: Axes, others: dict[str, Axes], result: Result, units: str) -> None:
    for index, (spool, tables) in enumerate(spool_tables(result.tables).items()):
        table = tables["comparison"]
        dots: dict[str, Any] = {"marker": "o"} if table.height == 1 else {}
        for state, look in _STATES.items():
            name = state.capitalize() + ("" if spool is None else f", spool {style.literal(spool, 16)}")
            shown = look | dots | {"linestyle": style.series(index)["linestyle"]}
            margin.plot(table["speed"], style.values(table, f"surge_margin_{state}"), label=name, **shown)
            for column, axes in () if index else others.items():
                axes.plot(table["speed"], style.values(table, f"{column}_{state}", units), **shown)
                axes.set_ylabel(style.label(column, units))
    goal = style.LINES["stall"] | dots
    margin.plot(table["speed"], table["required_margin"], label="Required margin", **goal)
    margin.axhline(0, **style.LINES["reference"] | {"linewidth": 0.5})
    margin.set_ylabel(f"Surge margin at\n{result.options['margin_definition'].replace('-', ' ')} (%)")


def _draw_lines(axes: Axes, tables: dict[str, pl.DataFrame], units: str) -> None:
    for line, name, prefix in (("surge", "limits", "surge_"), ("working", "working_line", "")):
        for state, table in (("before", tables[f"{name}_before"]), ("after", tables[name])):
            look: dict[str, Any] = style.LINES[line] | ({"alpha": 0.45, "linewidth": 1.0} if state == "before" else {})
            points = (style.values(table, prefix + column, units) for column in ("flow", "pressure_ratio"))
            marker = "o" if table.height == 1 else ""
            axes.plot(*points, label=f"{line.capitalize()} line {state}", marker=marker, **look)
    style.label_axes(axes, "flow", "pressure_ratio", units)
