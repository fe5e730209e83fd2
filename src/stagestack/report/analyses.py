"""The sections of results that are not maps: audits, studies, schedules and the rest."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from stagestack import chosen
from stagestack.errors import GoalError, InputError, warn
from stagestack.figures.plots import draw_subjects, has_own_figure
from stagestack.figures.subjects import Subject
from stagestack.findings.others import other_machine, other_release
from stagestack.findings.verdicts import Verdict
from stagestack.findings.working import least_margin, running_line
from stagestack.machine.spec import Machine
from stagestack.maps.margins import MARGIN, on_first_spool
from stagestack.report.blocks import Block, Picture, Points, Section, Text, table_blocks
from stagestack.results.result import Result
from stagestack.stability.audit import audit_margin
from stagestack.stability.transient import solve_transient
from stagestack.studies.summary import causes_on, riskiest_line
from stagestack.verdict import find_verdict

Captioned = Iterator[tuple[str, pl.DataFrame]]
_LONG = 60
"""A table that nobody chose is printed only up to this many rows."""
_AUDIT_SPEEDS = 12
_MOST_CAUSES = 15
_LAST_PERIODS = 14
_ASSUMED = "For your own sizes, give this report a results file from the audit command."
_STARTED = "For another end speed or margin, give this report a results file from transient --start 0."


def _short_tables(result: Result) -> Captioned:
    for name, table in result.tables.items():
        if table.height <= _LONG:
            yield name.replace("_", " ").capitalize(), table


def _named(**captions: str) -> Callable[[Result], Captioned]:
    return lambda result: ((caption, result[name]) for name, caption in captions.items() if name in result)


def _audit_tables(result: Result) -> Captioned:
    yield "The cost of each threat, in points of margin", result["audit"]
    yield "The threats", result["threats"].select(pl.col("threat").str.replace_all("_", " "), "description")


def _study_tables(result: Result) -> Captioned:
    band = ("surge_margin_nominal", "surge_margin_p05", "surge_margin_p50", "surge_margin_p95", "chance_below")
    shown = ("setting", "spool", "speed", "samples", "missing", *band)
    least = f"{result.options['min_surge_margin']:g} %"
    yield "What was varied", result["variables"]
    for name, caption in (
        ("bands", f"Percentiles of surge margin, and the chance of less than {least}"),
        ("sweep", "The same, case by case"),
    ):
        if name in result:
            yield caption, result[name].select(column for column in shown if column in result[name])
    causes = causes_on(result, riskiest_line(result)).head(_MOST_CAUSES)
    yield "Causes where the risk is greatest: share of the variance, and effect of one standard deviation", causes


def _trend_tables(result: Result) -> Captioned:
    trend = result["trend"].drop(column.name for column in result["trend"] if not column.count())
    caption = f"The last {_LAST_PERIODS} periods" if trend.height > _LAST_PERIODS else "Each period"
    yield caption, trend.tail(_LAST_PERIODS)
    for name, caption in (("washes", "What each wash gave back"), ("left_out", "Rows of the log that were left out")):
        if result[name].height:
            yield caption, result[name].tail(_LONG)


class Layout(NamedTuple):
    """How one kind of result is reported."""

    title: str
    caption: str = ""
    tables: Callable[[Result], Captioned] = _short_tables


_SUMMARY = _named(summary="Summary")
LAYOUTS = {
    "audit": Layout(
        "Margin audit",
        "What each threat takes from the constant-speed surge margin, and what is left. The model's own error, which "
        "the 90 % interval gives, comes on top. These costs are estimates: most have not been measured.",
        _audit_tables,
    ),
    "study": Layout("Study", "The spread of the surge line and the margin, and its causes.", _study_tables),
    "schedule": Layout(
        "Schedule search",
        "Before and after the schedule.",
        _named(schedule="The schedule", failures="The margin left when a control fails"),
    ),
    "calibration": Layout(
        "Calibration",
        "The test points, and the model before and after the fit.",
        _named(errors="Mean absolute errors", corrections="The corrections", next_tests="The next test, best first"),
    ),
    "sweep": Layout("Sweep", "Maps and margins at each setting.", _named(gains="Margin gained")),
    "surge": Layout("Post-stall dynamics", "What follows the closing of the throttle.", _SUMMARY),
    "transient": Layout("Transient", "The path on the map, and the margin along it.", _SUMMARY),
    "trend": Layout(
        "Trend",
        "Each period of the log. Changes are from the machine as given, at equal speed, settings and exit flow.",
        _trend_tables,
    ),
}


def usual_audit(subject: Subject) -> Subject:
    """A map's machine audited against the usual threats: at its speeds from idle up, and where its margin is least."""
    line, least = running_line(subject.result), least_margin(subject.result).at_speed
    overall = on_first_spool(line)["speed"]
    speeds = np.intersect1d(overall, on_first_spool(subject.tables["working_line"])["speed"])
    speeds = speeds[np.linspace(0, len(speeds) - 1, _AUDIT_SPEEDS).round().astype(int)]
    weakest = overall.filter(line[MARGIN] == least.value).to_numpy()[:1] if least else np.empty(0)
    audit = audit_margin(subject.machine, speeds=np.union1d(speeds, weakest))
    return Subject(subject.name, audit, notes=(_ASSUMED,))


def usual_start(subject: Subject) -> list[Subject]:
    """A machine's start on its own starter, if it can be worked out, up to idle or a little past the cut-out."""
    if (starter := subject.machine.starter) is None:
        return []
    end = min(max(chosen.IDLE_SPEED, (starter.cut_out or 0.0) + 10), 100.0)
    try:
        return [Subject(subject.name, solve_transient(subject.machine, start=0, end=end), notes=(_STARTED,))]
    except (GoalError, InputError) as error:
        warn(f"The start on the starter is left out: {error}.")
        return []


def analysis_section(subject: Subject, units: str, named: bool, reported: list[Machine]) -> tuple[Section, str]:
    """A result's findings, figure and chief tables; and its answer, for the first page.

    If it was made by another release, or for none of the machines that are `reported`, both say so first.
    """
    result = subject.result
    layout = LAYOUTS.get(result.kind) or Layout(result.kind.capitalize())
    if result.kind == "transient" and result.options.get("start") == 0:
        layout = layout._replace(title="Start from rest", caption="The path on the map, and the start in time.")
    verdict = find_verdict(result, units=units) if result.kind in LAYOUTS else Verdict([])
    foreign = list(Verdict([*other_release(result), *other_machine(result, reported if result.has_machine else [])]))
    blocks: list[Block] = [Text(sentence, "warning") for sentence in foreign]
    blocks += [Points(said)] if (said := [*verdict, *subject.notes]) else []
    if has_own_figure(subject):
        figure = draw_subjects([subject], None, units)
        blocks.append(Picture(figure, layout.caption or layout.title))
    for caption, table in layout.tables(result):
        blocks += table_blocks(caption, table, units)
    if subject.origin:
        blocks.append(Text(f"The table command prints any table of this result: {', '.join(result.tables)}.", "note"))
    title = layout.title + f": {subject.name}" * named
    answer = [] if result.kind == "audit" else list(Verdict(verdict.answer, units=units))  # the verdict has an audit's
    return Section(title, blocks), " ".join([f"{title}.", *foreign, *answer]) if foreign or answer else ""
