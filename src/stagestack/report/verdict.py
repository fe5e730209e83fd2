"""The report's first page: what was found about each machine, said once, and how far to trust it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from stagestack.figures.subjects import Subject
from stagestack.findings.kinds import Margin
from stagestack.findings.others import audit_findings, conditions_of
from stagestack.findings.verdicts import Line, Verdict, map_verdict
from stagestack.findings.words import interval_words, place_words, start_reason, value_words
from stagestack.findings.working import least_margin, running_line, start_of
from stagestack.maps.margins import on_first_spool
from stagestack.report.blocks import Block, Card, Cards, Text, table_blocks
from stagestack.report.fit_history import fit_sentence, origin_sentences
from stagestack.report.measured import surge_comparison, surge_sentences
from stagestack.stability.audit import has_assumed_sizes
from stagestack.units import display


def verdict_of(subject: Subject, audit: Subject, units: str = "si") -> Verdict:
    """The map's own verdict with the start, and what the audit, the test points and the machine's origin add."""
    own, machine = map_verdict(subject.result, with_start=True), subject.machine
    threats = audit_findings(audit.result, assumed=has_assumed_sizes(audit.result))
    tested = surge_sentences(machine, surge_comparison(subject))
    unaudited: list[Line] = []
    least = least_margin(subject.result).at_speed
    if least and np.abs(audit.result["audit"]["speed"].to_numpy() - least.speed).min() > 0.5:
        unaudited = [f"The audit was not made {place_words(least)}, where the margin is least."]
    conditions = conditions_of(machine)
    notes = [
        *(note for note in own.notes if note not in conditions),
        *origin_sentences(machine),
        *fit_sentence(machine),
    ]
    return Verdict(
        [*own.answer, threats[0]], [*unaudited, *conditions, *own.cautions, *threats[1:], *tested], notes, units
    )


def _working_point(subject: Subject) -> dict[str, Any]:
    """The one nearest design."""
    line = on_first_spool(subject.tables["working_line"])
    nearest = line.sort((pl.col("speed") - 100).abs(), maintain_order=True).row(0, named=True)
    ratios = {name: nearest.get(f"overall_{name}", nearest[name]) for name in ("pressure_ratio", "efficiency")}
    return {"working_speed": nearest["speed"], "flow": nearest["flow"], **ratios}


def _headline(subject: Subject) -> dict[str, Any]:
    least = least_margin(subject.result).at_speed
    return {
        "machine": subject.name,
        "least surge margin": least and value_words(least),
        "where": least and place_words(least),
        "set_by_stage": least and least.stage,
        "how sure": (least and interval_words(least)) or None,
        "start": start_of(subject.result).outcome.capitalize(),
    }


def _margin_card(least: Margin | None) -> Card:
    if least is None:
        return Card("Least surge margin", "None found", "at any speed", True)
    detail = "; ".join(filter(None, (place_words(least), interval_words(least))))
    return Card("Least surge margin", value_words(least), detail, min(least.value, *least.interval or (0,)) < 0)


def headline_blocks(maps: Sequence[Subject], units: str) -> list[Block]:
    """The chief figures: cards for one machine, and a table for several."""
    if len(maps) != 1:
        margins = pl.DataFrame([_headline(subject) for subject in maps], infer_schema_length=None)
        points = pl.DataFrame([{"machine": s.name} | _working_point(s) for s in maps], infer_schema_length=None)
        return [
            *table_blocks("Least surge margin at constant speed, from idle up", margins, units),
            *table_blocks("The working point nearest design", points, units),
        ]
    row, machine, start = _working_point(maps[0]), maps[0].machine, start_of(maps[0].result)
    starts = Card("Start", start.outcome.capitalize(), start_reason(start), start.outcome == "blocked")
    cards = [_margin_card(least_margin(maps[0].result).at_speed), starts]
    if row["flow"] is not None:
        unit, factor = display("mass_flow", units)
        at = f"at {row['working_speed']:g} % speed"
        flow = f"{factor * row['flow']:.4g} {unit}"
        cards.append(Card("Pressure ratio", f"{row['pressure_ratio']:#.4g}", f"{at} and {flow}"))
        if row["efficiency"] is not None:
            cards.append(Card("Efficiency", f"{row['efficiency']:.3f}", f"isentropic, {at}"))
    speeds = on_first_spool(running_line(maps[0].result))["speed"]
    note = (
        f"Predicted, on the working line. The margin is at constant speed, by the {machine.surge_criterion} criterion, "
        f"and is the least at any percent of speed from {min(speeds):g} to {max(speeds):g}."
    )
    if len(machine.spool) > 1:
        note += " A speed on a named spool is that spool's own; the start follows the first spool's."
    return [Cards(cards), Text(note, "note")]
