"""How the stages match along the working line: on their characteristics, and through a start."""

from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from stagestack.arrays import Array
from stagestack.drawing import style
from stagestack.drawing.bands import draw_margin_band
from stagestack.drawing.labels import place_label
from stagestack.figures.subjects import Subject
from stagestack.maps.characteristics import stage_characteristics
from stagestack.maps.margins import on_first_spool
from stagestack.results.lines import spool_tables

_STATE_MARKERS = {"normal": "o", "stalled": "X", "choked": "s", "turbining": "v"}
_MOST_SPEEDS = 5
_PAST_STALL: dict[str, Any] = {"linewidth": 0.8, "alpha": 0.4}
_UNSOLVED = "#b9bec4"


def working_stages(subject: Subject) -> pl.DataFrame:
    """Each stage at each working point, with the first spool's `speed` and its own shaft's `rpm`."""
    line = on_first_spool(subject.tables["working_line"]).select("point", "speed", "rpm")
    return subject.tables["working_stages"].join(line, on="point", maintain_order="left")


def stages_figure(subject: Subject) -> Figure:
    """Each stage's characteristic at a few speeds, faint where it is stalled, with its working point."""
    points, count = working_stages(subject), len(subject.machine.stage)
    speeds = _few_speeds(np.unique(points["speed"].to_numpy()))
    curves = stage_characteristics(subject.machine, speeds)
    across = count if count <= 3 else 2 if count == 4 else 3 if count <= 9 else 4 if count <= 28 else 8
    down = ceil(count / across)
    size = (max(style.WIDTH, 2.0 * across), 1.5 + down * {1: 3.2, 2: 2.8, 3: 2.1}.get(across, 1.65))
    figure, panels = style.new_figure(down, across, size=size, title=subject.name)
    looks = {speed: style.series(index) for index, speed in enumerate(speeds[::-1])}
    for spare in panels[count:]:
        spare.remove()
    for number, axes in enumerate(panels[:count], start=1):
        own = points.filter(pl.col("stage") == number, pl.col("speed").is_in(speeds.tolist()))
        _draw_stage(axes, curves.filter(pl.col("stage") == number), own, looks)
        spool = f", {style.literal(own['spool'][0], 12)}" if "spool" in own.columns and own.height else ""
        axes.set_title(f"Stage {number}{spool}", size=9.5, pad=3)
        axes.tick_params(labelsize=8)
        axes.locator_params(nbins=4 if across > 2 else 7)
        if number > count - across:
            axes.set_xlabel(style.label("phi"), size=9)
    figure.supylabel(style.label("psi_isentropic"), size=10)
    key = panels[count - 1]
    key.plot([], [], color=style.GREY, label="Past stall", **_PAST_STALL)
    for state, marker in _STATE_MARKERS.items():
        if state in points["state"]:
            key.plot([], [], marker, color=style.GREY, label=f"Working, {state}")
    style.legend(figure)
    return figure


def _few_speeds(speeds: Array) -> Array:
    """As many as can be told apart, spread evenly from the slowest to the one nearest design."""
    if len(speeds) <= _MOST_SPEEDS:
        return speeds
    top = max(speeds[np.abs(speeds - 100).argmin()], speeds[_MOST_SPEEDS - 1])
    return np.unique(speeds[np.abs(speeds[:, None] - np.linspace(speeds[0], top, _MOST_SPEEDS)).argmin(axis=0)])


def _draw_stage(axes: Axes, curves: pl.DataFrame, points: pl.DataFrame, looks: dict[float, Any]) -> None:
    shown = [points.select("phi", "psi_isentropic").drop_nulls().to_numpy()]
    for speed, look in looks.items():
        colour, curve = look["color"], curves.filter(pl.col("speed") == speed)
        line = curve.select("phi", "psi_isentropic").to_numpy()
        stall = int((curve["stall_room"] < 0).sum())
        shown.append(line[stall : stall + 1])
        for phi, head, state in points.filter(pl.col("speed") == speed)["phi", "psi_isentropic", "state"].iter_rows():
            if state == "choked":
                line = np.vstack([line, [phi, head]])
            if state is not None:
                axes.plot(phi, head, _STATE_MARKERS[state], color=colour, mec="white", mew=0.5, ms=6.5, zorder=5)
        axes.plot(*line[: stall + 1].T, **look, **_PAST_STALL)
        axes.plot(*line[stall:].T, **look, linewidth=1.4, label=f"{speed:.4g} % speed")
        place_label(axes, f"{speed:.4g}", line[stall : stall + 1], ["n", "nw", "ne", "w"], color=colour, size=7.5)
    corners = np.vstack(shown)
    if len(corners):  # frame the working points and the stall points, not the far ends of the curves
        low, high = corners.min(axis=0), corners.max(axis=0)
        room = np.maximum([0.2, 0.12] * (high - low), [0.1, 0.12] * np.abs(high))
        axes.set(xlim=(low[0] - room[0], high[0] + room[0]), ylim=(low[1] - 2 * room[1], high[1] + room[1]))


def startup_figure(subjects: Sequence[Subject]) -> Figure:
    """For each input, its surge margin above a stage-by-speed chart of state and flow coefficient."""
    heights = [h for s in subjects for h in (1.1, float(np.clip(0.3 * len(s.machine.stage), 0.7, 6.0)))]
    title = subjects[0].name if len(subjects) == 1 else ""
    size = (style.WIDTH, sum(heights) + 1.0 + 0.5 * len(subjects))
    figure, panels = style.new_figure(len(heights), size=size, title=title, sharex=True, height_ratios=heights)
    for subject, upper, lower in zip(subjects, panels[::2], panels[1::2], strict=True):
        table = on_first_spool(subject.tables["startup"])
        if subject.kind == "map":  # its overspeed lines are no part of a start
            table = table.filter(pl.col("speed") <= 110)
        _draw_chart(lower, table, [spool.first_stage for spool in subject.machine.spool[1:]])
        _draw_margin(upper, subject, *lower.get_xlim())
        if len(subjects) > 1:
            upper.set_title(style.literal(subject.name, 80), size=10)
    whose = " of the first spool" * any(len(subject.machine.spool) > 1 for subject in subjects)
    panels[-1].set_xlabel(f"Corrected speed{whose} (%) on the working line. Figures are φ over its design value")
    style.legend(figure)
    return figure


def _draw_margin(axes: Axes, subject: Subject, first: float, last: float) -> None:
    for index, (spool, tables) in enumerate(spool_tables(subject.tables).items()):
        line = on_first_spool(tables["fine_working_line"]).filter(pl.col("speed").is_between(first, last))
        speed, margin = style.values(line, "speed"), style.values(line, "surge_margin_constant_speed")
        name = None if spool is None else f"Spool {style.literal(spool, 20)}"
        axes.plot(speed, margin, color=style.INK, linestyle=style.series(index)["linestyle"], lw=1.3, label=name)
        draw_margin_band(axes, line, style.COLOURS[0])
        if (margin < 0).any():
            look: dict[str, Any] = {"facecolor": "#f3c9c6", "edgecolor": "#b2182b", "hatch": "////", "linewidth": 0}
            axes.fill_between(speed, margin, where=margin < 0, interpolate=True, label="Beyond surge", **look)
    axes.axhline(0, **style.LINES["reference"])
    axes.margins(y=0.12)
    axes.set_ylabel("Surge margin at\nconstant speed (%)", size=8.5)


def _draw_chart(axes: Axes, table: pl.DataFrame, later_spools: Sequence[int]) -> None:
    colours = {**style.STATE_COLOURS, "no working point": _UNSOLVED}
    speeds, column = np.unique(table["speed"].to_numpy(), return_inverse=True)
    stage = table["stage"].to_numpy()
    states = table["state"].cast(pl.String).fill_null("no working point")
    cells = np.full((stage.max(), len(speeds)), len(colours) - 1)
    cells[stage - 1, column] = [list(colours).index(state) for state in states]
    middles = (speeds[1:] + speeds[:-1]) / 2
    edges = np.concatenate([[speeds[0] - 2.5], middles, [speeds[-1] + 2.5]])
    shades: dict[str, Any] = {"cmap": ListedColormap(list(colours.values())), "vmin": -0.5, "vmax": len(colours) - 0.5}
    rule = 0.6 if len(speeds) <= 40 else 0
    axes.pcolormesh(edges, np.arange(len(cells) + 1) + 0.5, cells, edgecolors="white", linewidth=rule, **shades)
    roomy = (np.diff(edges) > 0.036 * np.ptp(edges)) & (len(cells) <= 36)
    for place, number, share, state in zip(column, stage, table["phi_over_design"], states, strict=True):
        if share is not None and roomy[place]:
            ink = "white" if state in ("stalled", "choked") else style.INK
            middle = edges[place : place + 2].mean()
            axes.text(middle, number, f"{share:.2f}", size=7, color=ink, ha="center", va="center", in_layout=False)
    for state, colour in colours.items():
        if state in style.STATE_COLOURS or state in states:
            axes.fill([], [], facecolor=colour, edgecolor=style.GREY, linewidth=0.4, label=state.capitalize())
    for first in later_spools:
        axes.axhline(first - 0.5, color=style.INK, linewidth=1.6)
    axes.set(xlim=edges[[0, -1]], ylim=(len(cells) + 0.5, 0.5), ylabel="Stage")
    axes.set_yticks(range(1, len(cells) + 1, 1 + len(cells) // 37))
    axes.locator_params(axis="x", steps=[1, 2, 5, 10], nbins=12)
    axes.grid(False)
