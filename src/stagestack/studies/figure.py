"""A study: the bands of surge line and margin, the chance of too little, and the causes."""

from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stagestack.drawing import labels, style
from stagestack.results.result import Result
from stagestack.studies.summary import causes_on, on_line, riskiest_line

_MOST_CAUSES = 8


def draw(result: Result, units: str = "si") -> Figure:
    """Four panels, and a fifth for a sweep. Of several spools, the one most at risk is drawn."""
    worst = riskiest_line(result)
    title, bands = f"{result.machine.name}: {worst['samples']:,} samples", result["bands"]
    if "spool" in worst:
        title, bands = f"{title}, spool {worst['spool']}", bands.filter(spool=worst["spool"])
    swept = "sweep" in result
    figure, panels = style.new_figure(2 + swept, 2, title=title)
    definition = "surge_margin_" + result.options["margin_definition"].replace("-", "_")
    threshold = result.options["min_surge_margin"]
    _draw_map(panels[0], bands, units)
    _draw_margin(panels[1], style.values(bands, "speed"), bands, threshold)
    style.label_axes(panels[1], "speed", definition)
    panels[2].plot(style.values(bands, "speed"), 100 * style.values(bands, "chance_below"), "o-", color=style.INK)
    panels[2].set(xlabel=style.label("speed"), ylabel=f"Samples with margin under {threshold:g} % (%)")
    panels[2].set_ylim(0, max(panels[2].get_ylim()[1] * 1.05, 1))
    panels[2].lines[0].set_clip_on(False)
    _draw_causes(panels[3], causes_on(result, worst), worst["speed"])
    if swept:
        _draw_sweep(figure, panels[4:], result, worst)
    style.legend(figure)
    return figure


def _draw_map(axes: Axes, bands: pl.DataFrame, units: str) -> None:
    """Each cross spans the band of flow and of pressure ratio at one speed."""
    for prefix, name in (("surge_", "surge"), ("", "working")):
        flow, ratio = (
            np.array(
                [style.values(bands, f"{prefix}{quantity}_{end}", units) for end in ("nominal", "p05", "p50", "p95")]
            )
            for quantity in ("flow", "pressure_ratio")
        )
        look = style.LINES[name]
        axes.plot(flow[0], ratio[0], **look, label=f"{name.capitalize()} line, unchanged")
        spans = {"xerr": np.abs(flow[1::2] - flow[2]), "yerr": np.abs(ratio[1::2] - ratio[2])}
        axes.errorbar(flow[2], ratio[2], **spans, fmt=".", color=look["color"], elinewidth=0.9, capsize=2)
        if name == "surge":
            for speed, *place in zip(bands["speed"], flow[1], ratio[2], strict=True):
                if np.isfinite(place).all() and bands.height <= 12:
                    labels.place_label(axes, f"{speed:g} %", [place], sides=("w", "n"), color=style.INK)
    axes.margins(x=0.15)
    style.label_axes(axes, "flow", "pressure_ratio", units)


def _draw_margin(axes: Axes, speed: Any, bands: pl.DataFrame, threshold: float) -> None:
    nominal, low, median, high = (
        style.values(bands, f"surge_margin_{end}") for end in ("nominal", "p05", "p50", "p95")
    )
    colour = style.COLOURS[0]
    axes.fill_between(speed, low, high, color=colour, alpha=0.18, linewidth=0, label="5th to 95th percentile")
    axes.vlines(speed, low, high, color=colour, alpha=0.4, linewidth=0.8)
    axes.plot(speed, median, "o-", color=colour, markersize=4, label="Median")
    axes.plot(speed, nominal, "x", color=style.INK, linestyle=style.DASHES[1], linewidth=1, label="Unchanged machine")
    axes.axhline(threshold, color=style.COLOURS[1], linestyle=style.DASHES[2], label="Least margin wanted")


def _draw_causes(axes: Axes, causes: pl.DataFrame, speed: float) -> None:
    if causes.is_empty():
        axes.set_axis_off()
        axes.text(0.5, 0.5, "No causes to rank: too few samples,\nor no spread", ha="center", color=style.GREY)
        return
    causes = causes.head(_MOST_CAUSES)
    axes.barh(np.arange(causes.height), 100 * style.values(causes, "share"), 0.3, color=style.COLOURS[0])
    for place, name in enumerate(causes["name"]):
        axes.annotate(
            style.literal(name), (0, place - 0.2), (3, 0), textcoords="offset points", size=8.5, va="baseline"
        )
    axes.set(yticks=[], ylim=(max(causes.height, 4) - 0.6, -0.9))
    axes.set_xlabel(f"Share of margin variance at {speed:g} % speed (%)")


def _draw_sweep(figure: Figure, panels: list[Axes], result: Result, worst: dict[str, Any]) -> None:
    """Every case at the speed most at risk, across the whole width."""
    axes = figure.add_subplot(panels[0].get_gridspec()[-1, :])  # type: ignore[index]
    for panel in panels:
        panel.remove()
    style.dress(axes)
    cases = on_line(result["sweep"], worst)
    low, median, high = (style.values(cases, f"surge_margin_{end}") for end in ("p05", "p50", "p95"))
    place = style.values(cases, "case")
    axes.errorbar(place, median, np.abs([median - low, high - median]), fmt="o", color=style.COLOURS[0], markersize=4)
    axes.axhline(result.options["min_surge_margin"], color=style.COLOURS[1], linestyle=style.DASHES[2])
    axes.set_ylabel(f"Surge margin at {worst['speed']:g} % speed (%)")
    if cases.height * max(map(len, ", ".join(cases["setting"]).split(", "))) <= 110:
        names = ["\n".join(map(style.literal, setting.split(", ")[:4])) for setting in cases["setting"]]
        axes.set_xticks(place, names, size=8)
        axes.set_xlim(0.5, cases.height + 0.5)
    else:
        axes.set_xlabel("Case, as in the sweep table")
