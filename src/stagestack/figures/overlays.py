"""The figures on which several inputs overlay: the map, efficiency, margins and schedules."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stagestack.drawing import style
from stagestack.drawing.bands import draw_margin_band, draw_surge_band
from stagestack.drawing.labels import place_label
from stagestack.drawing.map_axes import draw_map, label_rank, speed_label
from stagestack.errors import InputError, suggest
from stagestack.figures.subjects import Subject, nominal_speeds
from stagestack.machine.fields import Schedule, value_at
from stagestack.maps.intervals import surge_band
from stagestack.results.lines import Tables, along_speed, speed_lines, spool_tables
from stagestack.solver.sizing import size

_MARGINS = (
    {
        "surge_margin_constant_speed": "Surge, at constant speed",
        "surge_margin_constant_flow": "Surge, at constant flow",
    },
    {"choke_margin": "Choke, in inlet flow", "choke_margin_exit_flow": "Choke, in exit flow"},
)
_MOST_BANDS = 2
_HIGH_RATIO, _FLATTENED = 6.0, 0.2
"""On a map that reaches this pressure ratio, lines with less than this share of its rise are hard to read."""
_SETTINGS = {
    "angle": "Vanes closed by",
    "fraction": "Bleed, of inlet flow",
    "area": "Bleed valve area",
    "speed": "Spool speed",
}


class Layer(NamedTuple):
    """One input's part in one panel."""

    subject: Subject
    tables: Tables
    number: int
    alone: bool

    @property
    def colour(self) -> str | None:
        return None if self.alone else style.series(self.number)["color"]

    @property
    def dashes(self) -> Any:
        return style.series(self.number)["linestyle"]

    @property
    def label(self) -> str | None:
        return None if self.alone else style.literal(self.subject.name, 54)


def panels_of(subjects: Sequence[Subject], spool: str | None = None) -> dict[str | None, list[Layer]]:
    """What goes in each spool's panel. Naming a `spool` sets it beside the inputs that have only one."""
    panels: dict[str | None, list[Layer]] = {}
    for number, subject in enumerate(subjects):
        for name, tables in spool_tables(subject.tables).items():
            panels.setdefault(name, []).append(Layer(subject, tables, number, len(subjects) == 1))
    if spool is None:
        return panels
    if spool not in panels:
        raise InputError(f"there is no spool '{spool}'; {suggest(spool, filter(None, panels))}")
    return {spool: sorted(panels[spool] + panels.get(None, []), key=lambda layer: layer.number)}


def _figure(
    subjects: Sequence[Subject], spool: str | None, height: float
) -> tuple[Figure, Iterator[tuple[Axes, list[Layer]]]]:
    panels = panels_of(subjects, spool)
    tall = height if len(panels) == 1 else 0.9 + 0.68 * height * len(panels)
    figure, axes = style.new_figure(len(panels), size=(style.WIDTH, tall), title=title_of(subjects))
    _name_panels(axes, list(panels))
    return figure, zip(axes, panels.values(), strict=True)


def _name_panels(panels: Sequence[Axes], spools: Sequence[str | None]) -> None:
    if list(spools) != [None]:
        for axes, name in zip(panels, spools, strict=False):
            axes.set_title("Single spool" if name is None else f"Spool {style.literal(name, 36)}", size=10)


def title_of(subjects: Sequence[Subject]) -> str:
    """One input's name. The legend names several."""
    return subjects[0].name if len(subjects) == 1 else ""


def map_figure(subjects: Sequence[Subject], units: str = "si", spool: str | None = None) -> Figure:
    """Pressure ratio over flow. An overlay leaves out the islands and the stall and choke lines."""
    figure, panels = _figure(subjects, spool, 6.2)
    for axes, layers in panels:
        for layer in layers:
            if layer.alone:
                draw_map(axes, layer.tables, units)
                _draw_band(axes, layer, units)
                _draw_flutter(axes, layer, units)
                _draw_low_speeds(axes, layer, units)
                continue
            look: dict[str, Any] = {"colour": layer.colour, "dashes": layer.dashes, "label": layer.label}
            look["unlabelled"] = _labelled_already(layer, layers)
            draw_map(axes, layer.tables, units, islands=False, lines=("surge", "working", "control"), **look)
            if len(layers) <= _MOST_BANDS:
                _draw_band(axes, layer, units)
        _draw_measured(axes, layers, "pressure_ratio", units)
    style.legend(figure)
    return figure


def _draw_band(axes: Axes, layer: Layer, units: str) -> None:
    if layer.subject.kind != "foreign":
        draw_surge_band(axes, surge_band(layer.subject.machine, layer.tables), units, layer.colour)


def _draw_low_speeds(axes: Axes, layer: Layer, units: str) -> None:
    """The slow lines of a high-ratio map again, enlarged in the empty corner above the surge line."""
    tops = layer.tables["points"].group_by("speed").agg(pl.max("pressure_ratio") - 1).drop_nulls()
    highest: Any = tops["pressure_ratio"].max() or 0.0
    slow = tops.filter(pl.col("pressure_ratio") < _FLATTENED * highest)["speed"]
    if highest + 1 < _HIGH_RATIO or len(slow) < 2:
        return
    tables = {
        k: t.filter(pl.col("speed") <= slow.max()) if "speed" in t.columns else t for k, t in layer.tables.items()
    }
    inset, layer = axes.inset_axes((0.06, 0.56, 0.38, 0.42)), layer._replace(tables=tables)
    style.dress(inset)
    draw_map(inset, tables, units, islands=False)
    _draw_band(inset, layer, units)
    inset.autoscale_view()
    inset.set(xlabel="", ylabel="", xlim=inset.get_xlim(), ylim=inset.get_ylim())
    _draw_measured(inset, [layer], "pressure_ratio", units)
    inset.set_title("Low speeds, enlarged", size=8.5, loc="left", pad=2)
    inset.tick_params(labelsize=7.5)


def _labelled_already(layer: Layer, layers: Sequence[Layer]) -> set[float]:
    """The speeds at which an earlier input's line lies so near that its label serves for both."""

    def flows(one: Layer) -> dict[float, float]:
        return dict(one.tables["points"].drop_nulls("flow").group_by("speed").agg(pl.max("flow")).iter_rows())

    own, earlier = flows(layer), [flows(other) for other in layers if other.number < layer.number]
    return {s for s, flow in own.items() if any(abs(other.get(s, 0) - flow) < 0.05 * flow for other in earlier)}


def _draw_flutter(axes: Axes, layer: Layer, units: str) -> None:
    """The user's flutter boundary, on the first spool's map."""
    if layer.subject.kind == "foreign" or not (flutter := layer.subject.machine.flutter):
        return
    points = layer.tables["points"]
    if "spool" not in points.columns or points["spool"][0] == layer.subject.machine.spool[0].name:
        line = pl.DataFrame(flutter.model_dump()).sort("flow")
        axes.plot(*style.map_curve(line, units), "|-", color=style.COLOURS[3], label="Flutter boundary", zorder=3.5)


def _draw_measured(axes: Axes, layers: Sequence[Layer], column: str, units: str) -> None:
    """Open symbols: a shape for each speed if the panel has one set of points, or else for each set."""
    sets: list[tuple[Layer, pl.DataFrame]] = []
    for layer in layers:
        points = layer.subject.measured
        # Test points are the whole machine's, so they belong on no one spool's map.
        if points is None or column not in points.columns or "spool" in layer.tables["points"].columns:
            continue
        points = points.drop_nulls(column)
        if points.height and not any(points.equals(other) for _, other in sets):
            sets.append((layer, points))
    for layer, points in sets:
        nominal = nominal_speeds(points)
        groups = {f"Measured, {speed:g} %": points.filter(nominal == speed) for speed in np.unique(nominal)}
        if len(sets) > 1 or len(groups) > len(style.MARKERS):
            groups = {f"Measured: {style.literal(layer.subject.name, 44)}" if len(sets) > 1 else "Measured": points}
        for index, (name, group) in enumerate(groups.items(), start=layer.number * (len(sets) > 1)):
            axes.plot(
                style.values(group, "flow", units),
                style.values(group, column),
                linestyle="",
                marker=style.MARKERS[index % len(style.MARKERS)],
                markersize=5.5,
                markerfacecolor="none",
                markeredgewidth=1.1,
                color=layer.colour if len(sets) > 1 else "black",
                label=name,
                zorder=6,
            )


def efficiency_figure(subjects: Sequence[Subject], units: str = "si", spool: str | None = None) -> Figure:
    """Efficiency over flow along each speed line, and along the working line."""
    for subject in subjects:
        if not compressing(subject.tables["points"]).height:
            raise InputError(f"{subject.origin or subject.name}: has no efficiency to draw")
    figure, panels = _figure(subjects, spool, 4.8)
    for axes, layers in panels:
        peaks = [p for layer in layers for p in _draw_efficiency(axes, layer, _labelled_already(layer, layers), units)]
        style.label_axes(axes, "flow", "efficiency", units)
        if not peaks:
            continue
        _draw_measured(axes, layers, "efficiency", units)
        tested = [y for line in axes.lines if line.get_linestyle() == "None" for y in np.asarray(line.get_ydata())]
        shown = np.array([value for value in (*peaks, *tested) if 0 < value < 1.5])
        foot = max(min(shown.min() - 0.06, shown.max() - 0.25), 0)
        axes.set_ylim(foot, shown.max() + 0.12 * (shown.max() - foot))
        axes.margins(x=0.05)
    style.legend(figure)
    return figure


def compressing(points: pl.DataFrame) -> pl.DataFrame:
    """The points at which efficiency means something."""
    return points.filter(pl.col("pressure_ratio") > 1, pl.col("efficiency") > 0)


def _draw_efficiency(axes: Axes, layer: Layer, unlabelled: set[float], units: str) -> list[float]:
    """Draw one input, and return the peak of each line."""
    peaks: list[float] = []
    lines = speed_lines(compressing(layer.tables["points"]))
    colour = layer.colour or style.INK
    for speed in sorted(lines, key=label_rank):
        flow, efficiency = (style.values(lines[speed], name, units) for name in ("flow", "efficiency"))
        axes.plot(flow, efficiency, color=colour, linestyle=layer.dashes, linewidth=1.1, label=layer.label)
        places = np.column_stack([flow, efficiency])[[int(np.argmax(efficiency)), 0]]
        if speed not in unlabelled:
            place_label(axes, speed_label(layer.tables, speed), places, ["n", "ne", "nw", "w", "e"], color=colour)
        peaks.append(efficiency.max())
    working = along_speed(layer.tables, "working_line")
    if layer.alone and working is not None and working["flow"].is_not_null().any():
        flow, efficiency = (style.values(working, name, units) for name in ("flow", "efficiency"))
        efficiency = np.where(style.values(working, "pressure_ratio") > 1, efficiency, np.nan)
        axes.plot(flow, efficiency, label="Working line", **style.LINES["working"])
        peaks.append(np.nanmax(efficiency, initial=0))
    return peaks


def margins_figure(subjects: Sequence[Subject], units: str = "si", spool: str | None = None) -> Figure:
    """Surge margins above choke margins, along the working line, with a column for each spool."""
    panels = panels_of(subjects, spool)
    shape: dict[str, Any] = {"size": (max(style.WIDTH, 3.0 * len(panels)), 5.6), "height_ratios": [5, 3]}
    figure, axes = style.new_figure(2, len(panels), title=title_of(subjects), sharex="col", **shape)
    _name_panels(axes, list(panels))
    for column, layers in enumerate(panels.values()):
        upper, lower = axes[column], axes[len(panels) + column]
        for layer in layers:
            upper.plot([], [], color=layer.colour, marker=style.MARKERS[layer.number % 8], label=layer.label)
        for layer in layers:
            for row, panel in enumerate((upper, lower)):
                _draw_margins(panel, layer, row)
            if len(layers) <= _MOST_BANDS and (line := along_speed(layer.tables, "working_line")) is not None:
                draw_margin_band(upper, line, layer.colour or style.COLOURS[0])
        for panel in (upper, lower):
            panel.axhline(0, **style.LINES["reference"])
            panel.margins(0.04, 0.14)
        _fit_choke_axis(lower)
        low, high = upper.get_ylim()
        upper.axhspan(low, 0, color=style.LINES["surge"]["color"], alpha=0.08, linewidth=0)
        upper.set(ylim=(low, high), ylabel="Surge margin (%)")
        lower.set(xlabel=style.label("speed"), ylabel="Choke margin (%)")
    if len(subjects) == 1:
        axes[0].plot([], [], linestyle="", marker="$3$", mew=0, color=style.GREY, label="Stage that sets surge")
    style.legend(figure)
    return figure


def _fit_choke_axis(axes: Axes) -> None:
    """At low speed the margin in exit flow runs to many hundred percent, which would flatten all that matters."""
    low, high = min(axes.dataLim.ymin, 0), axes.dataLim.ymax
    if high > 150:
        axes.set_yscale("asinh", linear_width=10)
        ticks = [-100, -30, -10, 0, 10, 30, 100, 300, 1000, 3000, 10000]
        axes.set_yticks(ticks, [f"{tick}".replace("-", "\N{MINUS SIGN}") for tick in ticks])
        axes.set_yticks([], minor=True)
        axes.set_ylim(1.3 * low - 4, 1.5 * high)


def _draw_margins(axes: Axes, layer: Layer, row: int) -> None:
    line = along_speed(layer.tables, "working_line")
    assert line is not None
    speed, asked = style.values(line, "speed"), layer.tables["working_line"]
    marked = np.isin(speed, asked["speed"].to_numpy()) & (asked.height <= 30)
    for index, (name, words) in enumerate(_MARGINS[row].items()):
        look: dict[str, Any] = style.series(2 * row + index) | {"linewidth": 1.6 if index == 0 else 1.3}
        colour = look["color"] if layer.alone else style.GREY
        axes.plot([], [], label=words, color=colour, linestyle=look["linestyle"], linewidth=look["linewidth"])
        look |= {"color": layer.colour or look["color"], "marker": style.MARKERS[layer.number % 8], "markersize": 3.5}
        axes.plot(speed, style.values(line, name), markevery=marked.tolist(), **look)
    if layer.alone and row == 0:
        points = asked.select("speed", "surge_margin_constant_speed", "surge_stage").drop_nulls()
        for *place, stage in points.gather_every(1 + points.height // 30).iter_rows():
            place_label(axes, str(stage), place, ["n", "s", "nw", "ne"], color=style.GREY)


def _schedules(subject: Subject) -> Iterator[tuple[str, str, np.ndarray, np.ndarray]]:
    """The quantity, name, speeds and values of every bleed, vane and later spool."""
    machine = subject.machine
    settings = [*(control.setting for control in machine.controls.values()), *(s.speed for s in machine.spool)]
    corners = [speed for setting in settings if isinstance(setting, Schedule) for speed in setting.speed]
    speeds = np.union1d(np.arange(10.0, 111.0), [*corners, *np.nextafter(corners, 0)])  # both sides of any step
    for spool in size(machine).spools:
        values = spool.conditions(speeds).controls
        for control in spool.controls:
            side = "after" if control.key != "angle" else "before"
            shaft = "" if spool.spool_name is None else f", on {spool.spool_name} speed"
            name = f"{style.literal(control.name, 24)} ({side} stage {control.stage}{style.literal(shaft, 30)})"
            yield control.key, name, speeds, values[control.name]
    for later in machine.spool[1:]:
        name = f"{style.literal(later.name, 24)} against {style.literal(machine.spool[0].name, 24)}"
        yield "speed", name, speeds, value_at(later.speed or 100.0, speeds)


def schedules_figure(subjects: Sequence[Subject], units: str = "si") -> Figure:
    """Each control's setting against speed, in a panel for each quantity."""
    curves = [(number, *curve) for number, subject in enumerate(subjects) for curve in _schedules(subject)]
    keys = [key for key in _SETTINGS if any(curve[1] == key for curve in curves)]
    if not keys:
        raise InputError(f"{subjects[0].name}: has no bleeds, variable vanes or second spool, so no schedules")
    names = list(dict.fromkeys(curve[2] for curve in curves))
    shape = (style.WIDTH, 1.2 + 2.1 * len(keys) + 0.07 * min(len(names), 24))
    figure, panels = style.new_figure(len(keys), size=shape, title=title_of(subjects), sharex=True)
    for number, key, name, speeds, settings in curves:
        index = names.index(name)
        look = style.series(index) | ({} if len(subjects) == 1 else {"linestyle": style.series(number)["linestyle"]})
        scale = 100 if key == "fraction" else style.factor(key, units)
        panels[keys.index(key)].plot(speeds, scale * settings, label=name if index < 24 else None, **look)
    for number, subject in enumerate(subjects if len(subjects) > 1 else ()):
        dashes = style.series(number)["linestyle"]
        panels[-1].plot([], [], label=style.literal(subject.name, 54), color=style.GREY, linestyle=dashes)
    for key, axes in zip(keys, panels, strict=True):
        low, high = axes.dataLim.intervaly
        low, high = min(low, 0), max(high, 0) if low or high else 1
        axes.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))
        axes.set_ylabel(style.label("percent" if key == "fraction" else key, units, _SETTINGS[key]))
    panels[-1].set_xlabel(style.label("speed"))
    style.legend(figure)
    return figure
