"""What a report says, in order."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from importlib.metadata import version
from typing import Any

import polars as pl

from stagestack.drawing import style
from stagestack.errors import InputError, warnings_so_far
from stagestack.figures.matching import working_stages
from stagestack.figures.overlays import compressing
from stagestack.figures.plots import draw_subjects, notes_on
from stagestack.figures.subjects import Subject, named_apart
from stagestack.findings.others import differences, other_release
from stagestack.machine.fields import Schedule
from stagestack.machine.marks import provenance_of
from stagestack.maps.margins import MARGIN
from stagestack.maps.startup import clearing_table, stage_sentences
from stagestack.report.analyses import analysis_section, usual_audit, usual_start
from stagestack.report.blocks import Block, Picture, Points, Report, Section, Text, table_blocks
from stagestack.report.inputs import file_blocks, input_blocks
from stagestack.report.measured import measured_blocks
from stagestack.report.method import method_blocks
from stagestack.report.spots import map_spots
from stagestack.report.title_block import TitleBlock
from stagestack.report.verdict import change_blocks, headline_blocks, verdict_of

_MAP_TABLES = ("points", "stages", "limits", "working_line", "working_stages", "startup", "fine_working_line")
_POINT = ("spool", "speed", "flow", "pressure_ratio", "efficiency")
_INTERVAL = {f"{MARGIN}_{end}": f"90 % interval, {end}" for end in ("low", "high")}
_MARGINS = (MARGIN, *_INTERVAL, "evidence", "surge_margin_constant_flow", "choke_margin", "choke_margin_exit_flow")
_LIMITS = ("stall_onset_flow", "stall_stage", "surge_flow", "surge_pressure_ratio", "surge_stage", "choke_flow")
_STAGE = ("stage", "phi", "phi_over_design", "psi", "pressure_ratio", "efficiency", "incidence", "stall_room", "state")
_UNSIGNED = TitleBlock()


def build_report(subjects: Sequence[Subject], units: str, head: TitleBlock = _UNSIGNED) -> Report:
    """The report of one map, or the comparison of several, with a section for each result of another kind.

    Given no map of ours, it maps the machine of each such result.
    """
    others = [subject for subject in subjects if subject.kind not in ("map", "foreign")]
    drawn = [subject for subject in subjects if subject not in others]
    if not any(subject.kind == "map" for subject in drawn):
        for other in others:
            if other.has_machine and not any(s.kind == "map" and s.machine == other.machine for s in drawn):
                drawn.append(replace(other, content=other.machine))
    drawn = named_apart(drawn)
    maps = [subject for subject in drawn if subject.kind == "map"]
    for subject in maps:
        if missing := [name for name in _MAP_TABLES if name not in subject.tables]:
            raise InputError(f"{subject.origin or subject.name}: lacks the table '{missing[0]}'; solve its map again")
    given = [other for other in others if other.kind == "audit" and not other_release(other.result)]
    audits = {
        subject: next((a for a in given if not differences(a.machine, subject.machine)), None) or usual_audit(subject)
        for subject in maps
    }
    others = [audit for audit in audits.values() if audit not in others] + others
    starts = [other for other in others if other.kind == "transient" and other.result.options.get("start") == 0]
    for subject in maps:
        if all(differences(start.machine, subject.machine) for start in starts):
            others += usual_start(subject)
    reported = [subject.machine for subject in maps]
    added = [
        analysis_section(other, units, len(maps) != 1 or other.name != maps[0].name, reported)
        for other in others
        if other.kind != "startup"  # every report has its start-up chart
    ]

    def each(blocks_of: Callable[[Subject, str], list[Block]]) -> list[Block]:
        """Some blocks for every machine, under its name where there are several."""
        parts = [(subject, blocks_of(subject, units)) for subject in maps]
        return [b for s, own in parts for b in [Text(s.name, "heading")] * (len(drawn) > 1 and bool(own)) + own]

    verdicts = {subject: list(verdict_of(subject, audits[subject], units)) for subject in maps}
    warnings = _warnings([*drawn, *others])
    opening: list[Block] = [*(Text(warning, "warning") for warning in warnings), *headline_blocks(maps, units)]
    opening += each(lambda subject, _: [Points(verdicts[subject])])
    leads = [lead for _, lead in added if lead]
    opening += [Text("From the later sections", "heading"), Points(leads)] if leads else []
    sections = [
        Section("Verdict", opening),
        Section("Map", list(_map(drawn, units)) if drawn else []),
        Section("Efficiency", _efficiency(drawn, units)),
        Section("Margins", [*_margins(maps, units), *change_blocks(maps, units)]),
        Section("Start-up", each(_startup)),
        Section("Stage matching", each(_matching)),
        Section("Schedules", _schedules(maps, units) + each(_settings)),
        Section("Measured against predicted", each(measured_blocks)),
        *(section for section, _ in added),
        Section("Tables", each(_tables) + [b for subject in drawn for b in _foreign_table(subject, units)]),
        Section("Inputs", each(input_blocks) + file_blocks(subjects)),
        Section(
            "Assumptions, definitions and expected error", method_blocks([s.machine for s in maps]) if maps else []
        ),
    ]
    findings = [f"{s.name}: " * (len(maps) > 1) + sentence for s in maps for sentence in verdicts[s]]
    about = maps[0].machine.description if len(drawn) == 1 and maps else None
    kind = "Performance map" if len(drawn) == 1 else "; ".join(subject.name for subject in drawn)
    name = drawn[0].name if len(drawn) == 1 else f"Comparison of {len(drawn)} maps"
    if not drawn:
        kind, name = "Trend against a map", others[0].name
    inferred = len(drawn) == 1 == len(maps) and provenance_of(maps[0].machine).inferred is not None
    name += " (inferred)" * (inferred and "inferred" not in name.lower())
    return Report(
        head.title or name,
        f"{name}. " * bool(head.title)
        + f"{(about or kind).rstrip('.')}. Made by stagestack {version('stagestack')}, in {units.upper()} units.",
        head.facts(subjects),
        [section for section in sections if section.blocks],
        [*findings, *leads, *notes_on(drawn, None)],
    )


def _warnings(subjects: Sequence[Subject]) -> list[str]:
    """Those of every result, and of whatever else the command has read."""
    kept = (warning for subject in subjects if subject.kind != "foreign" for warning in subject.result.warnings)
    return [f"Warning: {warning}" for warning in dict.fromkeys((*kept, *warnings_so_far()))]


def _picture(subjects: Sequence[Subject], kind: str, units: str, caption: str, spots: Sequence[Any] = ()) -> Picture:
    figure = draw_subjects(subjects, kind, units)
    figure.suptitle("")  # the headings already name the machine
    return Picture(figure, caption, spots)


def _map(drawn: Sequence[Subject], units: str) -> Iterator[Block]:
    caption = "Speed lines, in percent of design corrected speed, with contours of isentropic efficiency."
    limits = drawn[0].tables.get("limits")
    if limits is not None and (limits["stall_onset_flow"] >= limits["choke_flow"] * (1 - 1e-9)).any():
        caption += " Where stall onset runs along the choke line, a stage is stalled on the whole speed line."
    if len(drawn) > 1:
        caption = "Speed lines, surge line and working line of each input."
    elif (line := drawn[0].tables.get("working_line")) is not None and "evidence" in line.columns:
        caption += " The band is the 90 % interval of the surge point." * bool(line[f"{MARGIN}_low"].count())
    yield _picture(drawn, "map", units, caption, map_spots(drawn, units))
    yield from (Text(note, "note") for note in notes_on(drawn, None))


def _efficiency(drawn: Sequence[Subject], units: str) -> list[Block]:
    known = [subject for subject in drawn if compressing(subject.tables["points"]).height]
    if not known:
        return []
    return [_picture(known, "efficiency", units, "Isentropic efficiency along each speed line.")]


def _margins(maps: Sequence[Subject], units: str) -> list[Block]:
    caption = "Margins along the working line. A negative choke margin in exit flow means that the point is choked."
    return [_picture(maps, "margins", units, caption)] if maps else []


def _startup(subject: Subject, units: str) -> list[Block]:
    caption = "Each stage's state as the machine runs up its working line, under the surge margin that is left."
    return [
        Points(stage_sentences(subject.result)),
        _picture([subject], "startup", units, caption),
        *table_blocks("Where each stage clears stall", clearing_table(subject.tables["startup"]), units),
    ]


def _matching(subject: Subject, units: str) -> list[Block]:
    caption = "Each stage's characteristic at up to five speeds, and where the working line puts the stage on it."
    blocks: list[Block] = [_picture([subject], "stages", units, caption)]
    stages = working_stages(subject).drop_nulls("phi")
    if stages.height:
        speed = min(stages["speed"], key=lambda speed: abs(speed - 100))
        at = stages.filter(pl.col("speed") == speed)
        blocks += table_blocks(f"Stages on the working line at {speed:g} % speed", at, units, ("spool", *_STAGE))
        if "working_rows" in subject.tables:
            blocks.append(
                _picture([subject], "losses", units, f"The loss of each blade row at {speed:g} % speed, by cause.")
            )
    return blocks


def _is_scheduled(subject: Subject) -> bool:
    machine = subject.machine
    return len(machine.spool) > 1 or any(isinstance(c.setting, Schedule) for c in machine.controls.values())


def _schedules(maps: Sequence[Subject], units: str) -> list[Block]:
    if not any(map(_is_scheduled, maps)):
        return []
    shown = [subject for subject in maps if subject.machine.controls or _is_scheduled(subject)]
    whose = f" of {shown[0].name}" if len(shown) == 1 < len(maps) else ""
    return [_picture(shown, "schedules", units, f"Each setting{whose} against corrected speed.")]


def _settings(subject: Subject, units: str) -> list[Block]:
    """A table for each spool, with a column for each of its bleeds and vanes."""
    controls, blocks = subject.tables["controls"], []
    if controls.height and not _is_scheduled(subject):
        return [Text("No bleed or vane is scheduled: each stays at the setting given under Inputs.")]
    for key, own in controls.group_by("spool" if "spool" in controls else pl.lit(""), maintain_order=True):
        # A control's name may look like any quantity's, so its column is named for its own until it is formatted.
        wide = own.select("speed").unique(maintain_order=True)
        names = {}
        for index, (_, control) in enumerate(own.group_by("name", maintain_order=True)):
            column = f"{control['quantity'][0]} {index}"
            names[column] = style.showable(control["name"][0])
            wide = wide.join(
                control.unique("speed").select("speed", pl.col("value").alias(column)),
                on="speed",
                maintain_order="left",
            )
        caption = "Settings" + f" on spool {key[0]}" * bool(key[0]) + "; a bleed with no unit is a share of inlet flow"
        blocks += table_blocks(caption, wide, units, headings=names)
    return blocks


def _tables(subject: Subject, units: str) -> list[Block]:
    line, limits = subject.tables["working_line"], subject.tables["limits"]
    performance = (*_POINT, *["efficiency_with_bleed"] * bool(subject.machine.bleed), "temperature_ratio")
    shaft = ("rpm", "shaft_power", "torque", "status", "extrapolated")
    return [
        *table_blocks("Working line", line, units, (*performance, *shaft)),
        *table_blocks("Margins", line, units, ("spool", "speed", *_MARGINS, "surge_stage", "limit_status"), _INTERVAL),
        *table_blocks("Limits", limits, units, ("spool", "speed", *_LIMITS, "choke_stage", "limit_status")),
    ]


def _foreign_table(subject: Subject, units: str) -> list[Block]:
    if subject.kind != "foreign":
        return []
    spans = (
        subject.tables["points"]
        .group_by("speed", maintain_order=True)
        .agg(
            least_flow=pl.min("flow"),
            greatest_flow=pl.max("flow"),
            greatest_pressure_ratio=pl.max("pressure_ratio"),
            greatest_efficiency=pl.max("efficiency"),
        )
    )
    return [
        *table_blocks(f"Speed lines of {subject.name}", spans, units),
        *table_blocks(f"Surge line of {subject.name}", subject.tables["surge_line"], units),
    ]
