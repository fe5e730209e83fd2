"""What an engineer wants first from a map, in sentences."""

from typing import Any

import polars as pl

from stagestack.machine.spec import Machine
from stagestack.results.result import Result
from stagestack.solver.sizing import size
from stagestack.solver.working_line import Unsized, size_working_line

MARGIN_DEFINITIONS = {
    "surge_margin_constant_speed": "100 ((PRs/PR)(W/Ws) - 1), to the surge point at the same speed",
    "surge_margin_constant_flow": "100 (PRs/PR - 1), to the surge line at the same flow",
    "choke_margin": "100 (Wchoke/W - 1), in inlet flow",
    "choke_margin_exit_flow": "the same in exit flow, to where choke begins",
}
REASONS = {
    "no-working-point": "the working line does not cross the speed line",
    "no-surge-point": "the speed line has no surge point",
    "never-stable": "the surge criterion is broken along the whole speed line",
    "no-surge-point-at-this-flow": "the surge line never has the working flow, so there is no constant-flow margin",
}


def least_margin(result: Result, definition: str = "surge_margin_constant_speed") -> dict[str, Any] | None:
    """The `working_line` row with the least margin, or None if there is no margin at all."""
    rows = result["working_line"].drop_nulls(definition).sort(definition, maintain_order=True)
    return rows.row(0, named=True) if rows.height else None


def _speeds(rows: pl.DataFrame) -> str:
    return ", ".join(f"{speed:g}" for speed in rows["speed"].unique().sort()) + " % speed"


def verdict(result: Result) -> list[str]:
    """The least surge margin by each definition, its speed and the stage that sets it, then any warnings."""
    line = result["working_line"]
    sentences = []
    for definition, label in (("surge_margin_constant_speed", "speed"), ("surge_margin_constant_flow", "flow")):
        row = least_margin(result, definition)
        if row is None:
            sentences.append(f"No surge margin at constant {label} could be found.")
            continue
        spool = f" on spool {row['spool']}" if "spool" in row else ""
        stage = "" if row["surge_stage"] is None else f", set by stage {row['surge_stage']}"
        where = f"at {row['speed']:g} % speed{spool}{stage}"
        sentences.append(f"Least surge margin at constant {label}: {row[definition]:.1f} % {where}.")
    warnings = [
        (pl.col("status") == "surge", "The working line is beyond surge at {}."),
        (pl.col("status") == "stalled", "A stage is stalled on the working line at {}."),
        (pl.col("extrapolated"), "The working point rests on an extrapolated characteristic at {}."),
        *((pl.col("limit_status") == status, "At {} " + reason + ".") for status, reason in REASONS.items()),
    ]
    sentences += [text.format(_speeds(rows)) for test, text in warnings if (rows := line.filter(test)).height]
    if line["flow"].null_count() == line.height:
        sentences += why_unsized(result.machine)
    return sentences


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
