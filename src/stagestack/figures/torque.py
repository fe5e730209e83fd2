"""The sub-idle map: torque and pressure ratio against flow, from rest through windmilling."""

from dataclasses import replace
from typing import Any

import polars as pl
from matplotlib.figure import Figure

from stagestack.drawing import style
from stagestack.drawing.labels import place_label
from stagestack.figures.overlays import panels_of
from stagestack.figures.subjects import Subject
from stagestack.machine.spec import Machine
from stagestack.maps.solve import solve_map
from stagestack.physics.gas import STANDARD_PRESSURE
from stagestack.results.lines import Tables

_SPEEDS, _FLOOR, _POINTS = (0, 5, 10, 15, 20, 25, 30), 0.85, 80
"""What is solved if the input is a machine."""


def torque_figure(subject: Subject, units: str = "si", spool: str | None = None) -> Figure:
    """Each speed line's corrected torque above its pressure ratio, with a column for each spool."""
    if isinstance(subject.content, Machine):
        solved = solve_map(subject.content, speeds=subject.speeds or _SPEEDS, points=_POINTS, min_pressure_ratio=_FLOOR)
        subject = replace(subject, content=solved)
    spools = panels_of([subject], spool)
    figure, panels = style.new_figure(2, len(spools), size=(style.WIDTH, 7.6), title=subject.name, sharex="col")
    for index, (name, (layer,)) in enumerate(spools.items()):
        upper, lower = panels[index :: len(spools)]
        points = _with_corrected_torque(layer.tables)
        for (speed,), line in points.group_by("speed", maintain_order=True):
            locked = speed == 0
            look: dict[str, Any] = {
                "color": style.COLOURS[1] if locked else style.INK,
                "linewidth": 1.8 if locked else 1.0,
            }
            for axes, column in ((upper, "torque"), (lower, "pressure_ratio")):
                x, y = style.values(line, "flow", units), style.values(line, column, units)
                axes.plot(x, y, **look, label="Locked rotor" if locked else None)
                end = -1 if locked else 0
                place_label(axes, f"{speed:.4g} %", [[x[end], y[end]]], ["w", "nw", "n", "sw"], size=8)
        if "windmilling" in layer.tables:
            free = layer.tables["windmilling"].filter(pl.col("pressure_ratio") >= points["pressure_ratio"].min())
            mark: dict[str, Any] = {"color": style.COLOURS[0], "linestyle": "--", "marker": "o", "ms": 4, "zorder": 5}
            upper.plot(style.values(free, "flow", units), [0] * free.height, **mark, label="Windmilling: no torque")
            lower.plot(*style.map_curve(free, units), **mark)
        upper.axhline(0, **style.LINES["reference"])
        lower.axhline(1, **style.LINES["reference"])
        upper.set_title("" if name is None else f"Spool {style.literal(name, 36)}", size=10)
        upper.set_ylabel(style.label("torque", units, words="Corrected torque"))
        lower.set(xlabel=style.label("flow", units), ylabel=style.label("pressure_ratio"))
    figure.align_ylabels()
    style.legend(figure)
    return figure


def _with_corrected_torque(tables: Tables) -> pl.DataFrame:
    """The points, with their torque at the standard inlet pressure."""
    inlet = tables["stages"].unique("point", keep="first").select("point", "inlet_pressure")
    points = tables["points"].join(inlet, on="point", maintain_order="left")
    return points.with_columns(pl.col("torque") * STANDARD_PRESSURE / pl.col("inlet_pressure"))
