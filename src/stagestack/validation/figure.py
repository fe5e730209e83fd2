"""Figures of the predicted maps beside the measured ones."""

from collections.abc import Sequence
from math import ceil
from pathlib import Path

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from stagestack.drawing import style
from stagestack.drawing.labels import place_label
from stagestack.maps.solve import solve_map
from stagestack.validation.case import Case

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#8c6d00", "#555555")
_MARKERS = "os^Dv<"
_ACROSS = 4


def maps_figure(cases: Sequence[Case]) -> Figure:
    """Pressure ratio above efficiency for each case: lines are predicted from surge into choke, symbols measured."""
    across = min(len(cases), _ACROSS)
    down = ceil(len(cases) / across)
    figure = Figure(figsize=(max(3.7 * across, 6.5), 4.6 * down + 0.4), layout="constrained")
    grid = figure.add_gridspec(2 * down, across, height_ratios=[3, 2] * down)
    for number, case in enumerate(cases):
        row, column = divmod(number, across)
        upper = figure.add_subplot(grid[2 * row, column])
        _draw_case(case, upper, figure.add_subplot(grid[2 * row + 1, column], sharex=upper))
    keys = {
        "predicted": Line2D([], [], color="black"),
        "predicted surge": Line2D([], [], color="black", linestyle="--", linewidth=1),
        "measured": Line2D([], [], color="black", linestyle="", marker="o", markerfacecolor="none"),
        "lowest stable flow": Line2D([], [], color="black", linestyle="", marker="o"),
    }
    figure.legend(keys.values(), keys, loc="outside upper center", ncols=4, frameon=False)
    return figure


def _draw_case(case: Case, upper: Axes, lower: Axes) -> None:
    assert case.points is not None
    known = {name: case.points[name].to_numpy() for name in ("flow", "pressure_ratio", "efficiency")}
    nominal, lowest = case.points["nominal_speed"].to_numpy(), case.points["lowest_flow"].to_numpy() == 1
    speeds = np.unique(nominal)
    result = solve_map(case.machine, speeds=speeds, points=50)
    for number, speed in enumerate(speeds[::-1]):
        colour, marker = _COLOURS[number % len(_COLOURS)], _MARKERS[number % len(_MARKERS)]
        own = nominal == speed
        floor = 1 + 0.6 * (known["pressure_ratio"][own].min() - 1)
        line = result["points"].filter(pl.col("speed") == speed, pl.col("pressure_ratio") > floor)
        for axes, name in ((upper, "pressure_ratio"), (lower, "efficiency")):
            axes.plot(line["flow"], line[name], color=colour, linewidth=1.2)
            for points, face in ((own & ~lowest, "none"), (own & lowest, colour)):
                axes.plot(
                    known["flow"][points], known[name][points], marker, color=colour, markerfacecolor=face, ms=4.5
                )
        if line.height:
            ends = line.sort("exit_flow").select("flow", "pressure_ratio").to_numpy()[[-1, 0]]
            place_label(upper, f"{speed:.0f} %", ends, ("s", "e", "n", "nw"), color=colour)
    limits = result["limits"]
    upper.plot(limits["surge_flow"], limits["surge_pressure_ratio"], "k--", linewidth=1)
    upper.set_title(case.machine.name, size=10, parse_math=False)
    upper.set_ylabel("Pressure ratio")
    upper.locator_params(axis="y", steps=[1, 2, 5, 10])
    upper.margins(x=0.08, y=0.1)
    upper.tick_params(labelbottom=False)
    lower.set(xlabel="Corrected flow (kg/s)", ylabel="Efficiency", ylim=(0.65, 0.97))
    for axes in (upper, lower):
        style.dress(axes)


def write_figures(cases: Sequence[Case], folder: Path) -> list[Path]:
    """Write one figure for each route among the cases that have speed lines at fixed vanes."""
    measured = [
        case
        for case in cases
        if case.points is not None and "efficiency" in case.points.columns and not case.varies_vanes
    ]
    measured.sort(key=lambda case: case.length)
    paths = []
    for model in dict.fromkeys(case.model for case in measured):
        figure = maps_figure([case for case in measured if case.model == model])
        paths.append(folder / f"{model}.png")
        style.save_figure(figure, paths[-1], dpi=80)
    return paths
