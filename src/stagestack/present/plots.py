"""Choosing the figure for some inputs."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from importlib import import_module

from matplotlib.figure import Figure

from stagestack.errors import InputError, suggest
from stagestack.machine.spec import Machine
from stagestack.present import blade_rows, matching, overlays
from stagestack.present.annulus_figure import annulus_figure
from stagestack.present.subjects import Measurements, Source, Subject, load_subjects, named_apart
from stagestack.units import display

_TABLES = {
    "map": ("points",),
    "efficiency": ("points",),
    "margins": ("working_line",),
    "stages": ("working_line", "working_stages"),
    "startup": ("startup", "fine_working_line"),
    "schedules": (),
    "triangles": ("working_line", "working_stages", "controls"),
    "annulus": (),
    "losses": ("working_line", "working_stages"),
}
"""Each kind of figure, and the tables that it is drawn from."""
KINDS = tuple(_TABLES)
_SINGLE = ("stages", "triangles", "annulus", "losses")
_DRAWN_ELSEWHERE = ("sweep", "schedule", "surge", "transient", "audit", "study", "calibration")


def draw_figure(
    sources: Source | Iterable[Source],
    *,
    kind: str | None = None,
    units: str = "si",
    measured: Measurements | None = None,
    speed: float | None = None,
    spool: str | None = None,
) -> Figure:
    """A Matplotlib figure of one or several results, machines or maps, each given as itself or by its file or name.

    `kind` is one of `KINDS`: by default the map, or the own figure of a result that is not a map. `measured` is a file
    or table of test points, `speed` (percent) picks the working point of `triangles` and `losses`, and `spool` picks
    one spool's map, efficiency or margins.
    """
    check_measured(measured, kind)
    return draw_subjects(load_subjects(sources, measured=measured), kind, units, speed=speed, spool=spool)


def check_measured(measured: object, kind: str | None) -> None:
    """Refuse test points for a figure that would not show them."""
    if measured is not None and kind not in (None, "map", "efficiency"):
        raise InputError("measured goes only with these kinds of figure: map, efficiency")


def has_own_figure(subject: Subject) -> bool:
    """Whether it is a kind of result that a module of its own draws."""
    return subject.kind in _DRAWN_ELSEWHERE


def draw_subjects(
    subjects: Sequence[Subject], kind: str | None, units: str, *, speed: float | None = None, spool: str | None = None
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
        ("spool", spool, ("map", "efficiency", "margins")),
    ):
        if value is not None and kind not in kinds:
            raise InputError(f"{option} goes only with these kinds of figure: {', '.join(kinds)}")
    if own:
        return import_module(f"{__package__}.{kind}_figure").draw(first.result, units)
    if kind in _SINGLE and len(subjects) > 1:
        raise InputError(f"a figure of kind '{kind}' shows one input, not {len(subjects)}")
    if speed is not None and isinstance(first.content, Machine):
        subjects = [first := replace(first, speeds=[speed])]
    subjects = named_apart(subjects)
    for subject in subjects:
        _check_drawable(subject, kind)
    return {
        "map": lambda: overlays.map_figure(subjects, units, spool),
        "efficiency": lambda: overlays.efficiency_figure(subjects, units, spool),
        "margins": lambda: overlays.margins_figure(subjects, units, spool),
        "stages": lambda: matching.stages_figure(first),
        "startup": lambda: matching.startup_figure(subjects),
        "schedules": lambda: overlays.schedules_figure(subjects, units),
        "triangles": lambda: blade_rows.triangles_figure(first, units, speed),
        "annulus": lambda: annulus_figure(first.machine, units),
        "losses": lambda: blade_rows.losses_figure(first, speed),
    }[kind]()


def _check_drawable(subject: Subject, kind: str) -> None:
    if subject.kind == "foreign" and kind in ("map", "efficiency"):
        return
    machine = subject.machine  # which another tool's map refuses to give
    where = subject.origin or machine.name
    if not _TABLES[kind]:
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
        on_spools = subject.kind == "map" and kind in (None, "map", "efficiency") and len(subject.machine.spool) > 1
        if on_spools and subject.measured is not None:
            notes.append(f"The test points of {subject.name} are not drawn: they belong to no one spool's map.")
    return notes
