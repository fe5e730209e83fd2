"""Figures of the hand calculations: a stage's triangles, and a piston compressor's curves."""

from collections.abc import Mapping

import polars as pl
from matplotlib.figure import Figure

from stagestack.drawing import style
from stagestack.drawing.triangle_axes import draw_triangles
from stagestack.physics.triangles import Triangle
from stagestack.units import display


def triangles_figure(tables: Mapping[str, pl.DataFrame], units: str = "si") -> Figure:
    """The triangles from `solve_triangles` at hub, mean and tip, to one scale."""
    sections, (unit, factor) = tables["sections"], display("length", units)
    whirls = sections.select("inlet_whirl_velocity", "exit_whirl_velocity").to_numpy()
    speed = sections.select("blade_speed").to_numpy()
    width = max(speed.max(), (speed - whirls).max()) - min(0, (speed - whirls).min())
    height = sections.select("inlet_axial_velocity", "exit_axial_velocity").to_numpy().max()
    size = (10.0, 1.5 + 3.4 * min(height / width, 1.5))
    figure, panels = style.new_figure(1, 3, size=size, title="Velocity triangles", sharex=True, sharey=True)
    for axes, row in zip(panels, sections.iter_rows(named=True), strict=True):
        inlet, outlet = (
            Triangle(row["blade_speed"], row[f"{place}_axial_velocity"], row[f"{place}_whirl_velocity"])
            for place in ("inlet", "exit")
        )
        draw_triangles(axes, inlet, outlet, units)
        where = f"{row['section'].capitalize()}: radius {factor * row['radius']:.4g} {unit}"
        axes.set_title(f"{where}, reaction {row['reaction']:z.2f}", size=10)
    return figure


def reciprocating_figure(tables: Mapping[str, pl.DataFrame], units: str = "si") -> Figure:
    """Capacity, power and efficiencies from `size_reciprocating`, against pressure ratio, with the duty marked."""
    curve, duty = tables["curve"], tables["summary"]
    stages = duty["stages"].item()
    title = f"Reciprocating compressor of {stages} stage{'s' * (stages > 1)}"
    figure, panels = style.new_figure(3, 1, size=(style.WIDTH, 7.5), title=title, sharex=True)
    curves = (
        {"free_air_delivery": "Free air delivery"},
        {"power": "Indicated", "isothermal_power": "Isothermal"},
        {"volumetric_efficiency": "Volumetric, first stage", "isothermal_efficiency": "Isothermal"},
    )
    for axes, columns, words in zip(panels, curves, ("Free air delivery", "Power", "Efficiency"), strict=True):
        for index, (column, name) in enumerate(columns.items()):
            look = style.series(index)
            axes.plot(curve["pressure_ratio"], style.values(curve, column, units), label=name, **look)
            axes.plot(duty["pressure_ratio"], style.values(duty, column, units), "o", color=look["color"])
        axes.set_ylabel(style.label(column, units, words))
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
        if len(columns) > 1:
            axes.legend(frameon=False, fontsize=9, ncols=2, loc="lower right", bbox_to_anchor=(1, 0.96))
    panels[-1].set_xlabel("Overall pressure ratio (dots mark the duty)")
    return figure
