"""The margins of a working line: their definitions, and ways to read them from its table."""

from collections.abc import Iterable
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
