"""The margins of a working line: their definitions, and ways to read them from its table."""

from typing import Any

import polars as pl

from stagestack.results.result import Result

MARGIN = "surge_margin_constant_speed"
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


def least_of(line: pl.DataFrame, definition: str = MARGIN) -> dict[str, Any] | None:
    """The row with the least margin, or None if there is no margin at all."""
    rows = line.drop_nulls(definition).sort(definition, maintain_order=True)
    return rows.row(0, named=True) if rows.height else None


def on_first_spool(table: pl.DataFrame) -> pl.DataFrame:
    """A table along the working line, with the first spool's speed as `speed`."""
    if "overall_speed" not in table.columns:
        return table
    return table.with_columns(speed=pl.coalesce("overall_speed", "speed"))


def whole_line(result: Result) -> pl.DataFrame:
    """The working line at the map's speeds and at every percent between."""
    asked, fine = result["working_line"], result["fine_working_line"]
    speeds, every = on_first_spool(asked)["speed"], on_first_spool(fine)["speed"]
    between = fine.filter(every.is_between(min(speeds), max(speeds)) & ~every.is_in(speeds.to_list()))
    return pl.concat([asked, between], how="diagonal_relaxed")
