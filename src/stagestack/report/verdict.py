"""The report's first page: what was found about each machine, how far to trust it, and how they differ."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from stagestack import chosen
from stagestack.figures.subjects import Subject
from stagestack.findings.kinds import Margin
from stagestack.findings.others import audit_findings, change_basis, conditions_of, other_release
from stagestack.findings.verdicts import Line, Verdict, map_verdict
from stagestack.findings.words import interval_words, place_words, say, start_reason, value_words
from stagestack.findings.working import change_of, least_margin, running_line, start_of
from stagestack.maps.intervals import CHANGE, Margins, change_columns
from stagestack.maps.margins import MARGIN, on_first_spool
from stagestack.report.blocks import Block, Card, Cards, Points, Text, table_blocks
from stagestack.report.fit_history import fit_sentence, origin_sentences
from stagestack.report.measured import surge_comparison, surge_sentences
from stagestack.stability.audit import has_assumed_sizes
from stagestack.units import display

_HEADINGS = dict(zip(CHANGE, ("change", "90 % interval, low", "90 % interval, high"), strict=True))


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


def change_blocks(maps: Sequence[Subject], units: str) -> Iterator[Block]:
    """At the first machine's speeds. Results of another release are left out, since their errors are not known."""
    current = [subject for subject in maps if not other_release(subject.result)]
    for other in current[1:]:
        yield from _against(current[0], other, units)


def _against(first: Subject, other: Subject, units: str) -> Iterator[Block]:
    if [spool.name for spool in first.machine.spool[1:]] != [spool.name for spool in other.machine.spool[1:]]:
        return
    keys = ["spool", "speed"] if "spool" in first.tables["working_line"].columns else ["speed"]
    before, *after = (
        on_first_spool(table).select(*keys, MARGIN).drop_nulls()
        for table in (first.tables["working_line"], other.tables["working_line"], other.tables["fine_working_line"])
    )
    both = before.join(pl.concat(after).unique(keys, keep="first"), on=keys, maintain_order="left")
    if both.is_empty():
        return
    old = Margins.at(first.machine, both["speed"].to_numpy(), both[MARGIN].to_numpy())
    new = Margins.at(other.machine, both["speed"].to_numpy(), both[f"{MARGIN}_right"].to_numpy())
    table = both.select(keys).hstack(change_columns(old, new))
    starting = old.places.speed < chosen.IDLE_SPEED
    row = table.row(int(np.lexsort((old.values, starting))[0]), named=True)
    where = f"from {first.name} to {other.name}, at {row['speed']:.4g} % speed"
    where += f" on spool {row['spool']}" if "spool" in row else ""
    yield Points([say(each) for each in (change_of(row, where), *change_basis([(old, new)])) if each])
    caption = f"Surge margin at constant speed: {other.name} less {first.name}"
    yield from table_blocks(caption, table, units, headings=_HEADINGS)
