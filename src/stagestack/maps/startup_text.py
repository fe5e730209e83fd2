"""The start-up chart for a terminal."""

import polars as pl

from stagestack.maps.margins import on_first_spool

_MARKS = {"normal": " ", "stalled": "S", "choked": "C", "turbining": "T"}
KEY = "S stalled, C choked, T turbining"


def mismatch_grid(startup: pl.DataFrame) -> pl.DataFrame:
    """A row for each speed of the first spool and a column for each stage, with its `phi_over_design` and state."""
    cells = [
        None if share is None else f"{share:.2f} {_MARKS[state]}"
        for share, state in startup.select("phi_over_design", "state").iter_rows()
    ]
    table = on_first_spool(startup).select(
        "speed", pl.format("stage_{}", "stage").alias("stage"), pl.Series("cell", cells, pl.String)
    )
    return table.pivot("stage", index="speed", values="cell", aggregate_function="first").sort("speed")
