"""The blade rows at one working point: their velocity triangles, and their loss by cause."""

from math import ceil

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from stagestack.arrays import Values
from stagestack.drawing import style
from stagestack.drawing.triangle_axes import draw_triangles
from stagestack.errors import InputError
from stagestack.figures.matching import working_stages
from stagestack.figures.subjects import Subject
from stagestack.machine.lumped import LumpedStage
from stagestack.physics.triangles import Triangle, angular_speed, mean_radius
from stagestack.stages.blades.rows_table import CAUSES

_CAUSE_LOOKS = (
    ("#00558f", ""),
    ("#f0b24a", ""),
    ("#d55e00", "////"),
    ("#a9d3f0", ""),
    ("#009e73", "\\\\\\\\"),
    ("#e6c4dc", "|||"),
    ("#8c6d00", ""),
    ("#b2182b", "xxxx"),
    ("#c9ced3", "---"),
)
_ROW_LETTERS = {"rotor": "R", "stator": "S", "impeller": "I", "diffuser": "D"}


def _working_point(subject: Subject, speed: float | None) -> tuple[pl.DataFrame, pl.DataFrame | None, str]:
    """The stages and rows at a speed, by default the nearest to design, and a title that says so."""
    stages = working_stages(subject)
    solved = np.unique(stages.drop_nulls("phi")["speed"].to_numpy())
    if not len(solved):
        raise InputError(f"{subject.name}: has no working point at any of its speeds")
    nearest = solved[np.argmin(np.abs(solved - (100 if speed is None else speed)))]
    if speed is not None and not abs(nearest - speed) < 1e-6:
        listed = ", ".join(f"{each:g}" for each in solved[:30])
        raise InputError(f"{subject.name}: has no working point at {speed:g} % speed; choose from {listed}")
    stages = stages.filter(pl.col("speed") == nearest)
    here = pl.col("point").is_in(stages["point"].to_list())
    rows = subject.tables["working_rows"].filter(here) if "working_rows" in subject.tables else None
    beyond = ", beyond surge" * ("surge" in subject.tables["working_line"].filter(here)["status"])
    return stages, rows, f"{subject.name}: working point at {nearest:g} % speed{beyond}"


def rotor_triangles(
    subject: Subject, stages: pl.DataFrame, rows: pl.DataFrame | None
) -> list[tuple[Triangle[Values], ...]]:
    """The inlet and exit triangle of each stage's rotor. A stage given as a whole keeps its radius and axial speed."""
    named = {} if rows is None else {(row["stage"], row["row"]): row for row in rows.iter_rows(named=True)}
    keys = [name for name in ("spool", "speed") if name in subject.tables["controls"].columns]
    line = subject.tables["working_line"].filter(pl.col("point").is_in(stages["point"].to_list()))
    settings = dict(subject.tables["controls"].join(line, on=keys, how="semi")["name", "value"].iter_rows())
    resets = {vane.before_stage: settings[vane.name] for vane in subject.machine.vane}
    triangles: list[tuple[Triangle[Values], ...]] = []
    for stage in stages.sort("stage").iter_rows(named=True):
        number = stage["stage"]
        spec = subject.machine.stage[number - 1]
        if isinstance(spec, LumpedStage):
            blade = angular_speed(stage["rpm"]) * mean_radius(spec.hub_radius, spec.tip_radius)
            guide = named.get((number, "igv"))
            swirl = (spec.inlet_swirl or 0.0) + resets.get(number, 0.0)
            swirl = guide["exit_angle"] if guide and spec.inlet_swirl is None else np.clip(swirl, -85, 85)
            inlet = Triangle.from_absolute_angle(blade, stage["phi"] * blade, swirl)
            triangles.append((inlet, Triangle(blade, inlet.axial_velocity, inlet.whirl + stage["psi"] * blade)))
            continue
        row = named.get((number, "rotor")) or named[number, "impeller"]
        triangles.append(
            tuple(
                Triangle.from_relative_angle(row[blade], row[f"{side}_axial_velocity"], row[f"{side}_angle"])
                for blade, side in (("blade_speed", "inlet"), ("exit_blade_speed", "exit"))
            )
        )
    return triangles


def triangles_figure(subject: Subject, units: str = "si", speed: float | None = None) -> Figure:
    """Every rotor's mean-line triangles, to one scale."""
    stages, rows, title = _working_point(subject, speed)
    triangles = rotor_triangles(subject, stages, rows)
    across = min(len(triangles), 2 if len(triangles) == 4 else 3 if len(triangles) <= 24 else 6)
    down, width = ceil(len(triangles) / across), max(style.WIDTH, 2.6 * across)
    sides = [side for pair in triangles for side in pair]
    base = np.ptp([0, *(x for side in sides for x in (side.blade_speed, side.relative_whirl))])
    tall = min(1.1 * width / across * max(float(side.axial_velocity) for side in sides) / base, 3.6)
    size = (width, 0.9 + down * (tall + 0.85))
    figure, panels = style.new_figure(down, across, size=size, title=title, sharex=True, sharey=True)
    for spare in panels[len(triangles) :]:
        spare.remove()
    for axes, (inlet, outlet), (number, state) in zip(panels, triangles, stages["stage", "state"].rows(), strict=False):
        draw_triangles(axes, inlet, outlet, units)
        axes.set_title(f"Stage {number}" + f", {state}" * (state != "normal"), size=9.5, pad=0)
    for index, words in enumerate(("1: rotor inlet", "2: rotor exit")):
        panels[0].plot([], [], label=words, **style.series(index))
    panels[0].plot([], [], linestyle="", label="C absolute, W relative, U blade")
    style.legend(figure)
    return figure


def losses_figure(subject: Subject, speed: float | None = None) -> Figure:
    """The loss coefficient of every blade row, stacked by cause."""
    if subject.machine.igv is None and all(isinstance(stage, LumpedStage) for stage in subject.machine.stage):
        raise InputError(
            f"{subject.name}: loss is known by cause only in blades and centrifugal stages, and it has none; "
            "kind 'stages' shows how its stages run"
        )
    _, rows, title = _working_point(subject, speed)
    assert rows is not None
    figure, (axes,) = style.new_figure(size=(max(style.WIDTH, 0.17 * rows.height), 4.6), title=title)
    places, foot = np.arange(rows.height), np.zeros(rows.height)
    for cause, (colour, hatch) in zip(CAUSES, _CAUSE_LOOKS, strict=True):
        loss = np.nan_to_num(style.values(rows, f"loss_{cause}"))
        if loss.max() > 1e-6:
            name = cause.replace("_", " ").capitalize()
            axes.bar(places, loss, 0.72, foot, color=colour, hatch=hatch, edgecolor=style.INK, lw=0.3, label=name)
            foot = foot + loss
    names = [
        "IGV" if row == "igv" else f"{_ROW_LETTERS[row]}{stage}" if rows.height > 7 else f"{row.capitalize()} {stage}"
        for stage, row in rows["stage", "row"].iter_rows()
    ]
    axes.set_xticks(places, names, size=8.5, rotation=90 * (rows.height > 22))
    spare = max(0.7, (5 - rows.height) / 2 + 0.5)
    axes.set(xlim=(-spare, rows.height - 1 + spare), ylim=(0, 1.08 * max(foot.max(), 1e-3)), axisbelow=True)
    axes.set(xlabel="Blade row", ylabel="Loss coefficient: Δp₀ over inlet dynamic head")
    axes.grid(False, axis="x")
    style.legend(figure)
    return figure
