"""A post-stall run: its path over the characteristic, and its traces in time."""

from typing import Any

import polars as pl
from matplotlib.figure import Figure

from stagestack.drawing import style
from stagestack.results.result import Result

_SHOWN_CYCLES = 6


def draw(result: Result, units: str = "si") -> Figure:
    """The figure for a result of the kind "surge"."""
    row, history = result["summary"].row(0, named=True), result["history"]
    traces = [name for name in ("flow", "pressure_ratio", "stall_amplitude") if history[name].null_count() == 0]
    outcome = row["outcome"].replace("-", " ")
    title = f"{result.machine.name}: {outcome} at {result.options['speed']:g} % speed, B = {row['b_parameter']:.3g}"
    figure, (axes, *panels) = style.new_figure(
        1 + len(traces), size=(style.WIDTH, 9.0), title=title, height_ratios=[3.2] + [1] * len(traces)
    )
    curves: dict[str, tuple[str, dict[str, Any]]] = {
        "speed-line": ("Speed line", {"color": style.INK, "linewidth": 2.0}),
        "post-stall": (f"Post-stall curve ({row['post_stall_curve']})", {"color": style.INK, "linestyle": (0, (4, 2))}),
        "steady-stall": ("Steady rotating stall", style.LINES["stall"] | {"linestyle": style.DASHES[2]}),
        "throttle": ("Throttle", style.LINES["working"]),
    }
    for name, (words, look) in curves.items():
        curve = result["characteristic"].filter(pl.col("curve") == name)
        if curve.height and (name != "steady-stall" or "stall_amplitude" in traces):
            axes.plot(style.values(curve, "flow", units), curve["pressure_ratio"], label=words, **look)
    flow, ratio, colour = style.values(history, "flow", units), history["pressure_ratio"], style.COLOURS[0]
    axes.plot(flow, ratio, color=colour, linewidth=1.0, label="Path in time")
    axes.plot(flow[0], ratio[0], "o", color=colour, markerfacecolor="white", label="Start")
    if row["frequency"] is None:
        axes.plot(flow[-1], ratio[-1], "o", color=colour, label="End")
    else:
        history = history.filter(pl.col("time") <= _SHOWN_CYCLES / row["frequency"])
    style.label_axes(axes, "flow", "pressure_ratio", units)
    for panel, name in zip(panels, traces, strict=True):
        panel.plot(history["time"], style.values(history, name, units), color=colour, linewidth=1.2)
        panel.set_ylabel(style.label(name, units, {"flow": "Flow", "stall_amplitude": "Stall cell J"}.get(name)))
        panel.tick_params(labelbottom=panel is panels[-1])
        panel.margins(x=0)
        # A steady trace is drawn flat, and not as its rounding error.
        low, high = panel.get_ylim()
        least = 0.02 * (1 if name == "stall_amplitude" else abs(high - (name == "pressure_ratio")))
        if high - low < least:
            panel.set_ylim((low + high - least) / 2, (low + high + least) / 2)
        panel.ticklabel_format(axis="y", useOffset=False)
    panels[-1].set_xlabel(style.label("time", units))
    figure.align_ylabels()
    style.legend(figure)
    return figure
