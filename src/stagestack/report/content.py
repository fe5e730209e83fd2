"""What a report says, in order."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from importlib.metadata import version
from typing import Any

import polars as pl

from stagestack.drawing import style
from stagestack.drawing.map_axes import along_speed, spool_tables
from stagestack.errors import InputError
from stagestack.figures.matching import working_stages
from stagestack.figures.overlays import compressing
from stagestack.figures.plots import draw_subjects, notes_on
from stagestack.figures.subjects import Subject, named_apart
from stagestack.machine.fields import Schedule
from stagestack.maps.compare import compare, mean_errors
from stagestack.maps.startup import clearing_table, on_first_spool, start_verdict
from stagestack.maps.verdict import least_margin, verdict
from stagestack.report.analyses import analysis_section, usual_audit
from stagestack.report.blocks import (
    Block,
    Card,
    Cards,
    Picture,
    Points,
    Report,
    Section,
    Text,
    table_blocks,
)
from stagestack.report.inputs import input_blocks, margin_caution, method_blocks
from stagestack.report.spots import map_spots
from stagestack.units import display

_MARGIN = "surge_margin_constant_speed"
_MAP_TABLES = ("points", "stages", "limits", "working_line", "working_stages", "startup", "fine_working_line")
_POINT = ("spool", "speed", "flow", "pressure_ratio", "efficiency")
_MARGINS = (_MARGIN, "surge_margin_constant_flow", "choke_margin", "choke_margin_exit_flow")
_LIMITS = ("stall_onset_flow", "stall_stage", "surge_flow", "surge_pressure_ratio", "surge_stage", "choke_flow")
_STAGE = ("stage", "phi", "phi_over_design", "psi", "pressure_ratio", "efficiency", "incidence", "stall_room", "state")
_STARTS = {"The machine starts": "Yes", "The machine does not start": "No"}


def build_report(subjects: Sequence[Subject], units: str) -> Report:
    """The report of one map, or the comparison of several, with a section for each result of another kind.

    Given no map of ours, it maps the machine of each such result.
    """
    others = [subject for subject in subjects if subject.kind not in ("map", "foreign")]
    drawn = [subject for subject in subjects if subject not in others]
    if not any(subject.kind == "map" for subject in drawn):
        for other in others:
            if not any(s.kind == "map" and s.machine == other.machine for s in drawn):
                drawn.append(replace(other, content=other.machine))
    drawn = named_apart(drawn)
    maps = [subject for subject in drawn if subject.kind == "map"]
    for subject in maps:
        if missing := [name for name in _MAP_TABLES if name not in subject.tables]:
            raise InputError(f"{subject.origin or subject.name}: lacks the table '{missing[0]}'; solve its map again")
    audited = [other.machine for other in others if other.kind == "audit"]
    others = [usual_audit(subject) for subject in maps if subject.machine not in audited] + others
    added = [
        analysis_section(other, units, len(maps) > 1 or other.name != maps[0].name)
        for other in others
        if other.kind != "startup"  # every report has its start-up chart
    ]

    def each(blocks_of: Callable[[Subject, str], list[Block]]) -> list[Block]:
        """Some blocks for every machine, under its name where there are several."""
        parts = [(subject, blocks_of(subject, units)) for subject in maps]
        return [b for s, own in parts for b in [Text(s.name, "heading")] * (len(drawn) > 1 and bool(own)) + own]

    verdicts = {subject: _verdict(subject) for subject in maps}
    opening: list[Block] = _headlines(maps, units)
    opening += each(lambda subject, _: [Points([*verdicts[subject], margin_caution(subject.machine)])])
    leads = [lead for _, lead in added if lead]
    opening += [Text("From the later sections", "heading"), Points(leads)] if leads else []
    sections = [
        Section("Verdict", opening),
        Section("Map", list(_map(drawn, units))),
        Section("Efficiency", _efficiency(drawn, units)),
        Section("Margins", _margins(maps, units)),
        Section("Start-up", each(_startup)),
        Section("Stage matching", each(_matching)),
        Section("Schedules", _schedules(maps, units) + each(_settings)),
        Section("Measured against predicted", each(_measured)),
        *(section for section, _ in added),
        Section("Tables", each(_tables) + [b for subject in drawn for b in _foreign_table(subject, units)]),
        Section("Inputs", each(input_blocks)),
        Section(
            "Assumptions, definitions and expected error", method_blocks([s.machine for s in maps]) if maps else []
        ),
    ]
    findings = [f"{s.name}: " * (len(maps) > 1) + sentence for s in maps for sentence in verdicts[s]]
    about = maps[0].machine.description if len(drawn) == 1 and maps else None
    kind = "Performance map" if len(drawn) == 1 else "; ".join(subject.name for subject in drawn)
    return Report(
        drawn[0].name if len(drawn) == 1 else f"Comparison of {len(drawn)} maps",
        f"{(about or kind).rstrip('.')}. Made by stagestack {version('stagestack')}, in {units.upper()} units.",
        [section for section in sections if section.blocks],
        [*findings, *notes_on(drawn, None)],
    )


def _verdict(subject: Subject) -> list[str]:
    """The map's verdict and the start's, with any dip in margin that falls between the speed lines."""
    sentences, dips = verdict(subject.result), []
    for tables in spool_tables(subject.tables).values():
        line = along_speed(tables, "working_line")
        assert line is not None
        dips += line.drop_nulls(_MARGIN).sort(_MARGIN).head(1).select(_MARGIN, "speed").rows()
    least = least_margin(subject.result)
    if least and min(dips)[0] < least[_MARGIN] - 0.1:
        sentences.insert(
            1, "Between the speed lines, that margin falls to {:.1f} % at {:.4g} % speed.".format(*min(dips))
        )
    return [*sentences, *start_verdict(subject.result)]


def _headline(subject: Subject) -> dict[str, Any]:
    least, line = least_margin(subject.result) or {}, on_first_spool(subject.tables["working_line"])
    nearest = line.sort((pl.col("speed") - 100).abs(), maintain_order=True).row(0, named=True)
    return {
        "machine": subject.name,
        "least_surge_margin": least.get(_MARGIN),
        "at_speed": least.get("speed"),
        "on_spool": least.get("spool"),
        "set_by_stage": least.get("surge_stage"),
        "starts": _STARTS.get(start_verdict(subject.result)[0].partition(":")[0], "Unknown"),
        "working_speed": nearest["speed"],
        "flow": nearest["flow"],
        **{name: nearest.get(f"overall_{name}", nearest[name]) for name in ("pressure_ratio", "efficiency")},
    }


def _headlines(maps: Sequence[Subject], units: str) -> list[Block]:
    rows = [_headline(subject) for subject in maps]
    if len(rows) != 1:
        caption = "Least surge margin at constant speed, and the working point nearest design speed"
        return table_blocks(caption, pl.DataFrame(rows), units)
    row, speeds = rows[0], on_first_spool(maps[0].tables["working_line"])["speed"].unique().sort()
    cards = [Card("Least surge margin", "None found", "at any of the map's speeds", True)]
    if (margin := row["least_surge_margin"]) is not None:
        where = f"at {row['at_speed']:.4g} % speed" + f" on spool {row['on_spool']}" * bool(row["on_spool"])
        stage = f", set by stage {row['set_by_stage']}" * bool(row["set_by_stage"])
        cards = [Card("Least surge margin", f"{margin:.1f} %", where + stage, margin < 0)]
    cards.append(Card("Starts", row["starts"], "steadily, from 10 to 100 % speed", row["starts"] != "Yes"))
    if row["flow"] is not None:
        unit, factor = display("mass_flow", units)
        at = f"at {row['working_speed']:g} % speed"
        cards.append(
            Card("Pressure ratio", f"{row['pressure_ratio']:#.4g}", f"{at} and {factor * row['flow']:.4g} {unit}")
        )
        if row["efficiency"] is not None:
            cards.append(Card("Efficiency", f"{row['efficiency']:.3f}", f"isentropic, {at}"))
    over = f"{len(speeds)} speed lines from {speeds[0]:g} to {speeds[-1]:g}" if len(speeds) > 1 else f"{speeds[0]:g}"
    criterion = maps[0].machine.surge_criterion
    note = f"On the working line. The margin is at constant speed, by the {criterion} criterion, over {over} % speed."
    if len(maps[0].machine.spool) > 1:
        note += " A speed on a named spool is that spool's own; the start follows the first spool's."
    return [Cards(cards), Text(note, "note")]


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
        _picture([subject], "startup", units, caption),
        *table_blocks("Where each stage clears stall", clearing_table(subject.tables["startup"]), units),
    ]


def _matching(subject: Subject, units: str) -> list[Block]:
    caption = "Each stage's characteristic at each speed, and where the working line puts the stage on it."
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


def _measured(subject: Subject, units: str) -> list[Block]:
    points = subject.measured
    if points is None:
        return []
    if "efficiency" not in points or points["efficiency"].null_count():
        return [Text("The test points are on the map. To be compared, each needs an efficiency or temperature ratio.")]
    own = subject.machine.measured if subject.given_points is None else subject.given_points
    table = compare(subject.machine, own)
    summary = (
        "Mean absolute error over {count} measured point{s}, at equal speed and exit flow: flow {flow:.2f} %, "
        "pressure ratio {pressure_ratio:.2f} %, efficiency {efficiency:.2f} points."
    ).format(count=table.height, s="s" * (table.height > 1), **mean_errors(table))
    if unsolved := table["flow"].null_count():
        summary = f"The model has no point at the exit flow of {unsolved} of {table.height}, so there is no mean error."
    columns = table.drop("point", "exit_flow", "extrapolated").columns
    return [Text(summary), *table_blocks("Errors are predicted less measured", table, units, columns)]


def _tables(subject: Subject, units: str) -> list[Block]:
    line, limits = subject.tables["working_line"], subject.tables["limits"]
    performance = (*_POINT, *["efficiency_with_bleed"] * bool(subject.machine.bleed), "temperature_ratio")
    shaft = ("rpm", "shaft_power", "torque", "status", "extrapolated")
    return [
        *table_blocks("Working line", line, units, (*performance, *shaft)),
        *table_blocks("Margins", line, units, ("spool", "speed", *_MARGINS, "surge_stage", "limit_status")),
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
