"""Choosing the figure for some inputs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stagestack.calibration import figure as calibration_figure
from stagestack.drawing.canvas import draw_on
from stagestack.drawing.style import save_figure
from stagestack.errors import InputError, OnNote, suggest, tell
from stagestack.exchange.grid_margins import control_line_notes
from stagestack.figures import blade_rows, matching, overlays
from stagestack.figures.annulus import annulus_figure
from stagestack.figures.subjects import Measurements, Source, Subject, load_subjects, named_apart
from stagestack.figures.torque import torque_figure
from stagestack.files.atomic import check_figure_path
from stagestack.files.machine_file import Adjustments
from stagestack.files.table_options import TableOptions
from stagestack.inference import figure as inference_figure
from stagestack.machine.spec import Machine
from stagestack.machine.speeds import Speeds, corrected_speed
from stagestack.maps.control_line import unreachable_notes
from stagestack.schedules import schedule_figure, sweep_figure
from stagestack.stability import audit_figure, surge_figure, transient_figure
from stagestack.studies import figure as study_figure
from stagestack.trend import figure as trend_figure
from stagestack.units import display

_TABLES = {
    "map": ("points",),
    "efficiency": ("points",),
    "margins": ("working_line",),
    "stages": ("working_line", "working_stages"),
    "startup": ("startup", "fine_working_line"),
    "torque": ("points", "stages"),
    "schedules": (),
    "triangles": ("working_line", "working_stages", "controls"),
    "annulus": (),
    "losses": ("working_line", "working_stages"),
}
"""Each kind of figure, and the tables that it is drawn from."""
KINDS = tuple(_TABLES)
_SINGLE = ("stages", "torque", "triangles", "annulus", "losses")
_OWN_FIGURES = {
    "sweep": sweep_figure.draw,
    "schedule": schedule_figure.draw,
    "surge": surge_figure.draw,
    "transient": transient_figure.draw,
    "audit": audit_figure.draw,
    "study": study_figure.draw,
    "calibration": calibration_figure.draw,
    "trend": trend_figure.draw,
    "inference": inference_figure.draw,
}


def draw_figure(
    sources: Source | Iterable[Source],
    *,
    kind: str | None = None,
    units: str = "si",
    measured: Measurements | None = None,
    speed: float | str | None = None,
    spool: str | None = None,
    control_margin: float | None = None,
    ax: Axes | Iterable[Axes] | None = None,
    options: TableOptions | None = None,
    speeds: Speeds | None = None,
    hold: Mapping[str, float | str] | None = None,
    surge_criterion: str | None = None,
    inlet_temperature: float | str | None = None,
    inlet_pressure: float | str | None = None,
    angle: float | None = None,
    reading: Mapping[str, Any] | None = None,
    output: str | Path | None = None,
    on_note: OnNote = None,
) -> Figure:
    """A Matplotlib figure of one or several results, machines or maps, each given as itself or by its file or name.

    `kind` is one of `KINDS`: by default the map, or the own figure of a result that is not a map. `measured` is a file
    or table of test points, `speed` (percent, or as `"3600 rpm"`) picks the working point of `triangles` and `losses`,
    and `spool` picks one spool's map, efficiency, margins or torque. `control_margin` (percent of flow) adds the surge
    control line to a map.

    The figure shows at the end of a notebook cell, or by its `show()`. With `ax` it is drawn on your own axes instead,
    and their figure is returned. The panels of a figure that has several take one of your axes each, row by row; those
    for which you give none are left out.

    A machine is solved at `speeds`, with `hold`, `surge_criterion` and the inlet state as for `load_machine`. Another
    tool's map is drawn at the vane `angle`, and `reading` holds keywords of `read_map` for its file. `options` say how
    to read the files of test points and maps.

    With `output` the figure is also saved, but never over an input. `on_note` is called with each sentence on how the
    inputs were read and drawn.
    """
    if measured is not None and kind not in (None, "map", "efficiency"):
        raise InputError("measured goes only with these kinds of figure: map, efficiency")
    adjustments = Adjustments(hold, surge_criterion, inlet_temperature, inlet_pressure)._asdict()
    subjects = load_subjects(
        sources,
        measured=measured,
        speeds=speeds,
        control_margin=control_margin,
        angle=angle,
        adjustments=adjustments,
        reading=reading,
        options=options,
    )
    if output is not None:
        check_figure_path(output, *(file for subject in subjects for file in subject.files))
    draw = partial(draw_subjects, subjects, kind, units, speed=speed, spool=spool)
    figure = draw() if ax is None else draw_on(ax, draw)
    saved = [] if output is None else save_figure(figure, output)
    tell(on_note, [*notes_on(subjects, kind), *saved])
    return figure


def has_own_figure(subject: Subject) -> bool:
    """Whether it is a kind of result that a module of its own draws."""
    return subject.kind in _OWN_FIGURES


def draw_subjects(
    subjects: Sequence[Subject],
    kind: str | None,
    units: str,
    *,
    speed: float | str | None = None,
    spool: str | None = None,
) -> Figure:
    """`draw_figure` for inputs that are already loaded."""
    display("length", units)
    first = subjects[0]
    own = kind is None and len(subjects) == 1 and has_own_figure(first)
    kind = kind or ("startup" if first.kind == "startup" else first.kind if own else "map")
    if not own and kind not in KINDS:
        raise InputError(f"there is no kind of figure '{kind}'; {suggest(str(kind), KINDS)}")
    for option, value, kinds in (
        ("speed", speed, ("triangles", "losses")),
        ("control_margin", first.control_margin, ("map",)),
        ("spool", spool, ("map", "efficiency", "margins", "torque")),
    ):
        if value is not None and kind not in kinds:
            raise InputError(f"{option} goes only with these kinds of figure: {', '.join(kinds)}")
    if own:
        return _OWN_FIGURES[kind](first.result, units)
    if kind in _SINGLE and len(subjects) > 1:
        raise InputError(f"a figure of kind '{kind}' shows one input, not {len(subjects)}")
    percent = None if speed is None else corrected_speed(speed, first.machine)
    if percent is not None and isinstance(first.content, Machine):
        subjects = [first := replace(first, speeds=[percent])]
    subjects = named_apart(subjects)
    for subject in subjects:
        _check_drawable(subject, kind)
    return {
        "map": lambda: overlays.map_figure(subjects, units, spool),
        "efficiency": lambda: overlays.efficiency_figure(subjects, units, spool),
        "margins": lambda: overlays.margins_figure(subjects, units, spool),
        "stages": lambda: matching.stages_figure(first),
        "startup": lambda: matching.startup_figure(subjects),
        "torque": lambda: torque_figure(first, units, spool),
        "schedules": lambda: overlays.schedules_figure(subjects, units),
        "triangles": lambda: blade_rows.triangles_figure(first, units, percent),
        "annulus": lambda: annulus_figure(first.machine, units),
        "losses": lambda: blade_rows.losses_figure(first, percent),
    }[kind]()


def _check_drawable(subject: Subject, kind: str) -> None:
    if subject.kind == "foreign" and kind in ("map", "efficiency"):
        return
    machine = subject.machine  # which another tool's map refuses to give
    where = subject.origin or machine.name
    if not _TABLES[kind] or isinstance(subject.content, Machine):
        return
    if has_own_figure(subject):
        raise InputError(f"{where}: a {subject.kind} result has a figure of its own; plot it alone, and name no kind")
    if subject.kind not in ("map", "startup") or not set(_TABLES[kind]) <= set(subject.tables):
        raise InputError(
            f"{where}: this {subject.kind} result lacks the tables for a figure of kind '{kind}'; "
            "name its machine, or a results file from `map`"
        )


def notes_on(subjects: Sequence[Subject], kind: str | None) -> list[str]:
    """What the user should know about how the inputs were read and drawn."""
    notes = [note for subject in subjects for note in subject.notes]
    for subject in subjects:
        angles = getattr(subject.content, "angles", [])
        if len(angles) > 1 and subject.angle is None:
            notes.append(f"{subject.name} has {len(angles)} vane angles; the first, {angles[0]:g} degrees, is drawn.")
        if subject.control_margin is not None:
            words = control_line_notes if subject.kind == "foreign" else unreachable_notes
            missed = words(subject.tables["control_line"], subject.control_margin)
            notes += [f"{subject.name}: {note}" if len(subjects) > 1 else note for note in missed]
        on_spools = subject.kind == "map" and kind in (None, "map", "efficiency") and len(subject.machine.spool) > 1
        if on_spools and subject.measured is not None:
            notes.append(f"The test points of {subject.name} are not drawn: they belong to no one spool's map.")
    return notes
