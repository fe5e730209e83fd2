"""What an engineer wants first from a map, in sentences."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
import polars as pl

from stagestack.machine.spec import Machine
from stagestack.maps.evidence import measured_errors
from stagestack.maps.intervals import margin_interval
from stagestack.maps.surge_band import surge_band
from stagestack.results.lines import spool_tables
from stagestack.results.result import Result
from stagestack.results.text import spans
from stagestack.solver.operation import margin_at_flow
from stagestack.solver.sizing import size
from stagestack.solver.working_line import Unsized, size_working_line

MARGIN = "surge_margin_constant_speed"
_DIP = 0.1
"""Points of margin."""
_STATUSES = {
    "surge": "The working line is beyond surge at {}.",
    "stalled": "A stage is stalled on the working line at {}.",
}
_STEPS = "At {} the surge point is loosely placed: a slight change of setting could move it by 3 points or more."
MARGIN_DEFINITIONS = {
    "surge_margin_constant_speed": "100 ((PRs/PR)(W/Ws) - 1), to the surge point at the same speed",
    "surge_margin_constant_flow": "100 (PRs/PR - 1), to the surge line at the same flow",
    "choke_margin": "100 (Wchoke/W - 1), in inlet flow",
    "choke_margin_exit_flow": "the same in exit flow, to where choke begins",
}
INTERVAL_KEY = (
    "Margin low and high: the 90 % interval of the margin at constant speed, from the model's measured error."
)
REASONS = {
    "no-working-point": "the working line does not cross the speed line",
    "no-surge-point": "the speed line has no surge point",
    "never-stable": "the surge criterion is broken along the whole speed line",
    "no-surge-point-at-this-flow": "the surge line never has the working flow, so there is no constant-flow margin",
}


def least_of(line: pl.DataFrame, definition: str = MARGIN) -> dict[str, Any] | None:
    """The row with the least margin, or None if there is no margin at all."""
    rows = line.drop_nulls(definition).sort(definition, maintain_order=True)
    return rows.row(0, named=True) if rows.height else None


def whole_line(result: Result, slowest: float | None = None) -> pl.DataFrame:
    """The working line at the map's speeds and at every percent between, and on down to `slowest`."""
    asked, fine = result["working_line"], result["fine_working_line"]
    speed = pl.coalesce(name for name in ("overall_speed", "speed") if name in asked.columns)
    speeds = asked.select(speed).to_series()
    low, high = speeds.min(), speeds.max()
    between = fine.filter(speed.is_between(low if slowest is None else pl.min_horizontal(low, slowest), high))
    return pl.concat([asked, between.filter(~speed.is_in(speeds.to_list()))], how="diagonal_relaxed")


def where(row: Mapping[str, Any]) -> str:
    """A working point's speed and spool, and the stage that sets its surge point."""
    spool = f" on spool {row['spool']}" if "spool" in row else ""
    stage = "" if row["surge_stage"] is None else f", set by stage {row['surge_stage']}"
    return f"at {row['speed']:.4g} % speed{spool}{stage}"


def interval_words(row: Mapping[str, Any]) -> str:
    """A row's constant-speed interval, to follow its margin; empty if it has none."""
    low, high = row.get(f"{MARGIN}_low"), row.get(f"{MARGIN}_high")
    return "" if low is None else f" (90 % interval {low:z.1f} to {high:z.1f} %, {row['evidence']} the evidence)"


def _constant_flow_interval(result: Result, row: Mapping[str, Any]) -> str:
    """The margins at constant flow to the two edges of the band round the surge line."""
    band = surge_band(result.machine, spool_tables(result.tables)[row.get("spool")], whole=True)
    if band is None:
        return ""
    point = [np.array([row[name]]) for name in ("speed", "flow", "pressure_ratio")]
    edges = (("speed", f"{end}_flow", f"{end}_pressure_ratio") for end in ("low", "high"))
    low, high = (margin_at_flow(*point, *(band[name].to_numpy() for name in edge)).item() for edge in edges)
    return f" (90 % interval {low:z.1f} to {high:z.1f} %)" if low < high else ""


def least_sentences(result: Result, line: pl.DataFrame) -> list[str]:
    """The least surge margin among some working points by each definition, with its place and interval."""
    sentences = []
    for definition, label in ((MARGIN, "speed"), ("surge_margin_constant_flow", "flow")):
        if (row := least_of(line, definition)) is None:
            sentences.append(f"No surge margin at constant {label} could be found.")
            continue
        interval = interval_words(row) if definition == MARGIN else _constant_flow_interval(result, row)
        sentences.append(f"Least surge margin at constant {label}: {row[definition]:.1f} % {where(row)}{interval}.")
    return sentences


def speeds_of(rows: pl.DataFrame, line: pl.DataFrame) -> str:
    """The speeds of some of a line's rows, with neighbours joined, spool by spool."""
    if "spool" not in rows.columns:
        return f"{spans(rows['speed'].round(1), line['speed'].round(1))} % speed"
    return " and ".join(
        f"{spans(own['speed'].round(), line.filter(spool=name)['speed'].round())} % speed on spool {name}"
        for (name,), own in rows.group_by("spool", maintain_order=True)
    )


def trust_sentences(machine: Machine, line: pl.DataFrame) -> list[str]:
    """Where the intervals of some points reach surge, and what lies outside the evidence for them."""
    if "evidence" not in line.columns:
        return ["Release 0.1.0 stored this result, with another model and no intervals: solve the machine again."]
    line = line.drop_nulls(MARGIN)
    if line.is_empty():
        return []
    if not measured_errors(machine):
        return ["The margins have no interval: they are as good as the stage tables that they come from."]
    doubtful = line.filter(pl.col(MARGIN) >= 0, pl.col(f"{MARGIN}_low") < 0)
    doubt = f"Surge cannot be ruled out at {speeds_of(doubtful, line)}: the interval reaches below zero."
    steps = line.filter("surge_steps" in line.columns and pl.col("surge_steps"))
    loose = [_STEPS.format(speeds_of(steps, line))] if steps.height else []
    return [doubt] * bool(doubtful.height) + loose + [margin_interval(machine, line["speed"].to_numpy()).words]


def state_sentences(result: Result, line: pl.DataFrame, statuses: Collection[str] = tuple(_STATUSES)) -> list[str]:
    """Where some working points have one of the `statuses`, are extrapolated, or lack a margin."""
    tests = [
        *((pl.col("status") == status, _STATUSES[status]) for status in statuses),
        (pl.col("extrapolated"), "The working point rests on an extrapolated characteristic at {}."),
        *((pl.col("limit_status") == status, "At {} " + reason + ".") for status, reason in REASONS.items()),
    ]
    sentences = [text.format(speeds_of(rows, line)) for test, text in tests if (rows := line.filter(test)).height]
    return sentences + (why_unsized(result.machine) if line["flow"].null_count() == line.height else [])


def verdict(result: Result) -> list[str]:
    """The least surge margin on a map's speed lines by each definition, how far to trust it, and what is amiss."""
    line = result["working_line"]
    sentences = least_sentences(result, line)
    least, dip = least_of(line), least_of(whole_line(result))
    if least and dip and dip[MARGIN] < least[MARGIN] - _DIP:
        sentences[0] += f" Between the speed lines it falls to {dip[MARGIN]:.1f} % {where(dip)}."
    return [*sentences, *trust_sentences(result.machine, line), *state_sentences(result, line)]


def for_reading(line: pl.DataFrame, names: Iterable[str]) -> pl.DataFrame:
    """Whichever of some columns a table has, with the interval and evidence, briefly named, behind their margin."""
    columns: list[pl.Expr] = []
    for name in filter(line.columns.__contains__, names):
        columns.append(pl.col(name))
        if name == MARGIN and line[f"{MARGIN}_low"].count():
            columns += [
                *(pl.col(f"{MARGIN}_{end}").alias(f"margin_{end}") for end in ("low", "high")),
                pl.col("evidence"),
            ]
    return line.select(columns)


def why_unsized(machine: Machine) -> list[str]:
    """A sentence on what to change if the working line cannot be sized, or else none."""
    if not isinstance(size_working_line(size(machine)), Unsized):
        return []
    if getattr(machine.working_line, "exit_flow", None) is not None:
        advice = "it has no pressure rise at working_line.exit_flow. Check that value"
    elif machine.design.pressure_ratio is not None:
        advice = "it has no pressure rise at design.pressure_ratio over design.flow. Check those, and the stages"
    else:
        advice = "design.flow is probably beyond choke. Give design.pressure_ratio or working_line.exit_flow"
    return [f"The design speed line does not hold the point that sizes the working line: {advice}."]
