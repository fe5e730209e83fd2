"""A calibration: the map before and after, and each correction against speed."""

from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stagestack.drawing import labels, style
from stagestack.results.result import Result

_LOOKS: dict[str, dict[str, Any]] = {
    "before": {"color": style.GREY, "linestyle": (0, (4, 2)), "linewidth": 1.1, "label": "Before"},
    "after": {"color": style.COLOURS[0], "linewidth": 1.7, "label": "Calibrated"},
}
_ACROSS = 4


def draw(result: Result, units: str = "si") -> Figure:
    """Speed lines with the measured points, above the corrections with their 95 % intervals."""
    corrections = result["corrections"].partition_by("name", maintain_order=True)
    rows = -(-len(corrections) // _ACROSS)
    figure, _ = style.new_figure(0, size=(style.WIDTH, 4.6 + 1.7 * rows), title=f"{result.machine.name}: calibration")
    grid: Any = figure.add_gridspec(2, 1, height_ratios=[4, 1.7 * rows])
    upper, lower = grid
    for cell, quantity in zip(upper.subgridspec(1, 2), ("pressure_ratio", "efficiency"), strict=True):
        _draw_lines(style.panel(figure.add_subplot(cell)), result, quantity, units)
    for cell, table in zip(lower.subgridspec(rows, min(len(corrections), _ACROSS)), corrections, strict=False):
        _draw_correction(style.panel(figure.add_subplot(cell)), table)
    style.legend(figure)
    return figure


def _draw_lines(axes: Axes, result: Result, quantity: str, units: str) -> None:
    for (model, speed), line in result["curves"].group_by("model", "nominal_speed", maintain_order=True):
        place = np.column_stack([style.values(line, "flow", units), style.values(line, quantity)])
        axes.plot(*place.T, **_LOOKS[str(model)])
        if model == "after" and quantity == "pressure_ratio":
            labels.place_label(axes, f"{speed:g} %", place[:4], sides=("w", "n"), color=style.INK)
    points = result["points"]
    for model, marker, words in (("after", "o", "Measured"), ("left-out before", "s", "Measured, not fitted")):
        if (own := points.filter(model=model)).height:
            place = np.array([style.values(own, "measured_flow", units), style.values(own, f"measured_{quantity}")])
            axes.plot(*place, marker, markerfacecolor="none", color=style.INK, markersize=5, label=words)
    measured = points["measured_efficiency"].drop_nulls().to_numpy()
    if quantity == "efficiency" and measured.size:
        axes.set_ylim(bottom=max(axes.get_ylim()[0], measured.min() - 0.08))
    axes.margins(x=0.1)
    style.label_axes(axes, "flow", quantity, units)


def _draw_correction(axes: Axes, table: pl.DataFrame) -> None:
    groups = table.partition_by("stages", maintain_order=True)
    colours = style.COLOURS[len(groups) > 1 :] if len(groups) <= 3 else style.ramp(len(groups))
    constant = table["speed"].null_count() > 0
    for index, (own, colour) in enumerate(zip(groups, colours, strict=False)):
        factor, low, high = (style.values(own, name) for name in ("factor", "factor_low", "factor_high"))
        if constant:
            axes.errorbar(index, factor, [factor - low, high - factor], marker="o", color=colour, capsize=3)
            continue
        speed, words = style.values(own, "speed"), f"Stage {own['stages'][0]}" if len(groups) > 1 else None
        band = "95 % interval" if index == 0 else None
        axes.fill_between(speed, low, high, color=colour, alpha=0.35 / (1 + len(groups)), linewidth=0, label=band)
        axes.plot(speed, factor, color=colour, linestyle=style.series(index)["linestyle"], label=words)
    if constant:
        axes.set_xticks(range(len(groups)), [own["stages"][0] for own in groups])
    axes.axhline(1, **style.LINES["reference"])
    axes.set_title(table["name"][0].replace("_", " ").capitalize() + " factor", size=9)
    axes.set_xlabel("Stage" if constant else style.label("speed", words="Speed"), size=9)
