"""The report's first page: what was found about each machine, said once, and how far to trust it."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from stagestack.figures.subjects import Subject
from stagestack.maps.solve import STARTUP_SPEEDS
from stagestack.maps.startup import on_first_spool, start_outcome, start_sentence
from stagestack.maps.verdict import (
    MARGIN,
    interval_words,
    least_of,
    least_sentences,
    state_sentences,
    trust_sentences,
    where,
    whole_line,
)
from stagestack.report.blocks import Block, Card, Cards, Text, table_blocks
from stagestack.report.fit_history import fit_sentence, origin_sentences
from stagestack.report.measured import surge_comparison, surge_sentences
from stagestack.results.result import Result
from stagestack.stability.audit import THREATS
from stagestack.units import display


def _line(subject: Subject) -> pl.DataFrame:
    """Every working point that the report shows: at each percent, from a start up to the fastest speed line."""
    return whole_line(subject.result, STARTUP_SPEEDS[0])


def verdict_of(subject: Subject, audits: Sequence[Subject]) -> list[str]:
    """The least margin anywhere on the working line with its interval, then all that qualifies it."""
    result, line = subject.result, _line(subject)
    on_map = whole_line(result)
    least, least_on_map = least_of(line), least_of(on_map)
    sentences = least_sentences(result, line)[:1]
    if least and least_on_map and least_on_map[MARGIN] > least[MARGIN]:
        row = least_on_map
        sentences[0] += f" Over the map's own speeds it is {row[MARGIN]:.1f} % {where(row)}{interval_words(row)}."
    outcome = start_outcome(result)
    states = state_sentences(result, on_map, ["surge"] if outcome != "no" else [])
    if outcome == "no" and (overspeed := on_first_spool(on_map).filter(pl.col("speed") > 100, status="surge")).height:
        states.append(f"The working line is also beyond surge above design speed, from {min(overspeed['speed']):g} %.")
    return [
        *sentences,
        *surge_sentences(subject.machine, surge_comparison(subject)),
        *(sentence for audit in audits if audit.machine == subject.machine for sentence in _audit_sentence(audit)),
        start_sentence(result),
        *trust_sentences(subject.machine, line),
        *states,
        *origin_sentences(subject.machine),
        *fit_sentence(subject.machine),
    ]


def _audit_sentence(audit: Subject) -> list[str]:
    """What the threats leave. Of assumed threats, which is an audit with notes, only if that is less than nothing."""
    result: Result = audit.result
    table = result["audit"].drop_nulls("remaining_margin")
    short = table.filter(pl.col("remaining_margin") < 0)
    if table.is_empty() or (audit.notes and short.is_empty()):
        return []
    row = table.sort("remaining_margin").row(0, named=True)
    worst = max(THREATS, key=lambda threat: row[f"{threat}_margin_cost"] or 0.0).replace("_", " ")
    threats = "threats of assumed, usual sizes" if audit.notes else "the threats given"
    speeds = ", ".join(f"{speed:.4g}" for speed in short["speed"].unique().sort())
    left = f"{row['remaining_margin']:.1f} % at {row['speed']:.4g} % speed, where {worst} costs most"
    if short.is_empty():
        return [f"The margin audit, with {threats}, leaves {left}."]
    return [f"The margin audit, with {threats}, leaves less than nothing at {speeds} % speed: down to {left}."]


def _headline(subject: Subject) -> dict[str, Any]:
    least, line = least_of(_line(subject)) or {}, on_first_spool(subject.tables["working_line"])
    nearest = line.sort((pl.col("speed") - 100).abs(), maintain_order=True).row(0, named=True)
    return {
        "machine": subject.name,
        "least_surge_margin": least.get(MARGIN),
        "margin_low": least.get(f"{MARGIN}_low"),
        "margin_high": least.get(f"{MARGIN}_high"),
        "evidence": least.get("evidence"),
        "at_speed": least.get("speed"),
        "on_spool": least.get("spool"),
        "set_by_stage": least.get("surge_stage"),
        "starts": start_outcome(subject.result).capitalize(),
        "working_speed": nearest["speed"],
        "flow": nearest["flow"],
        **{name: nearest.get(f"overall_{name}", nearest[name]) for name in ("pressure_ratio", "efficiency")},
    }


def _margin_card(row: dict[str, Any]) -> Card:
    if (margin := row["least_surge_margin"]) is None:
        return Card("Least surge margin", "None found", "at any speed", True)
    detail = f"at {row['at_speed']:.4g} % speed" + f" on spool {row['on_spool']}" * bool(row["on_spool"])
    if (low := row["margin_low"]) is not None:
        detail += f"; 90 % interval {low:z.1f} to {row['margin_high']:z.1f} %, {row['evidence']} the evidence"
    return Card("Least surge margin", f"{margin:.1f} %", detail, min(margin, low or margin) < 0)


def headline_blocks(maps: Sequence[Subject], units: str) -> list[Block]:
    """The chief figures: cards for one machine, and a table for several."""
    rows = [_headline(subject) for subject in maps]
    if len(rows) != 1:
        caption = "Least surge margin at constant speed with its 90 % interval, and the working point nearest design"
        return table_blocks(caption, pl.DataFrame(rows, infer_schema_length=None), units)
    row, machine = rows[0], maps[0].machine
    doubt = row["starts"] == "Yes" and (row["margin_low"] or 0) < 0
    detail = (
        "as predicted, but surge cannot be ruled out" if doubt else "as predicted; low speed is outside the evidence"
    )
    starts = Card("Starts", row["starts"], detail, row["starts"] != "Yes")
    cards = [_margin_card(row), starts]
    if row["flow"] is not None:
        unit, factor = display("mass_flow", units)
        at = f"at {row['working_speed']:g} % speed"
        flow = f"{factor * row['flow']:.4g} {unit}"
        cards.append(Card("Pressure ratio", f"{row['pressure_ratio']:#.4g}", f"{at} and {flow}"))
        if row["efficiency"] is not None:
            cards.append(Card("Efficiency", f"{row['efficiency']:.3f}", f"isentropic, {at}"))
    speeds = on_first_spool(_line(maps[0]))["speed"]
    note = (
        f"Predicted, on the working line. The margin is at constant speed, by the {machine.surge_criterion} criterion, "
        f"and is the least at any percent of speed from {min(speeds):g} to {max(speeds):g}."
    )
    if len(machine.spool) > 1:
        note += " A speed on a named spool is that spool's own; the start follows the first spool's."
    return [Cards(cards), Text(note, "note")]
