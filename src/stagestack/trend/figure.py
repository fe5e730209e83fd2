"""A trend: flow, efficiency and surge margin against time."""

from typing import Any

import numpy as np
import polars as pl
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from stagestack.drawing import style
from stagestack.maps.margins import MARGIN
from stagestack.results.result import Result

_LABELS = {
    "flow_change": "Change of flow (%)",
    "pressure_ratio_from_map": "Pressure ratio\nfrom the map (%)",
    "efficiency_change": "Change of efficiency\n(points)",
    MARGIN: "Surge margin at\nconstant speed (%)",
    "surge_margin_change": "Change of margin\n(points)",
}


def _dates(times: pl.Series) -> Any:
    return times.str.strip_suffix("Z").to_numpy().astype("datetime64[ms]")


def draw(result: Result, units: str = "si") -> Figure:
    """The figure for a result of the kind "trend", with a panel for each quantity that its sensors gave."""
    trend = result["trend"]
    names = [name for name in _LABELS if name in trend.columns and (trend[name].count() or name == MARGIN)]
    size = (style.WIDTH, 1.3 + 1.8 * len(names))
    figure, panels = style.new_figure(len(names), size=size, title=f"{result.name}: trend", sharex=True)
    time, rates = _dates(trend["time"]), {row["quantity"]: row for row in result["rates"].iter_rows(named=True)}
    marks: dict[str, Any] = {"color": style.COLOURS[0], "markerfacecolor": "white", "markeredgewidth": 0.8}
    for axes, name in zip(panels, names, strict=True):
        values = style.values(trend, name)
        axes.plot(time, values, "o", markersize=4 if trend.height < 150 else 2.5, label="Each period", **marks)
        if name == MARGIN and trend[f"{MARGIN}_low"].count():
            low, high = (style.values(trend, f"{MARGIN}_{end}") for end in ("low", "high"))
            axes.fill_between(time, low, high, color=style.COLOURS[0], alpha=0.15, lw=0, label="90 % interval")
        if name != MARGIN:
            axes.axhline(0, **style.LINES["reference"])
        elif axes.get_ylim()[0] < 0:
            axes.axhline(0, label="Surge", **style.LINES["surge"])
        if (rate := rates.get(name)) and rate["per_day_low"] * rate["per_day_high"] > 0:
            since = (trend["time"] >= rate["since"]).to_numpy() & np.isfinite(values)
            line = rate["per_day"] * ((time[since] - time[0]) / np.timedelta64(1, "D"))
            line += np.median(values[since] - line)
            axes.plot(time[since], line, color=style.COLOURS[1], linewidth=1.8, label="Present rate")
        for wash in _dates(result["washes"]["time"]):
            axes.axvline(wash, color=style.COLOURS[2], linestyle=style.DASHES[1], linewidth=1.2, label="Wash")
        axes.set_ylabel(_LABELS[name])
        axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3))
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    if trend.height == 1:
        panels[0].set_xlim(*time[0] + np.array([-2, 2]) * np.timedelta64(round(result.options["every"]), "s"))
    panels[-1].set_xlabel("Start of the period" + " (UTC)" * trend["time"][0].endswith("Z"))
    figure.set_layout_engine("constrained", w_pad=0.15)  # tick labels may grow as the panels are laid out
    style.legend(figure)
    return figure
