"""The margin that is left when a control fails."""

from dataclasses import replace

import numpy as np
import polars as pl

from stagestack.arrays import Array
from stagestack.results.text import spans
from stagestack.schedules.plant import MARGIN, NEVER_STABLE, SURGE_STAGE
from stagestack.schedules.problem import Problem

_SCHEMA = {
    "name": pl.String,
    "failure": pl.String,
    "least_surge_margin": pl.Float64,
    "speed": pl.Float64,
    "surge_stage": pl.Float64,
    "beyond_surge_at": pl.String,
    "unknown_at": pl.String,
}


def failure_table(problem: Problem, schedule: Array, speeds: Array) -> pl.DataFrame:
    """For no failure and then each in turn, the least surge margin over some speeds."""
    faults = problem.plant.faults
    every = replace(problem.watching(np.ones(len(faults), dtype=bool)), speeds=speeds)
    ((working, surge),) = every.read(schedule[None])
    margins = np.split(every.goal.values(working, surge)[..., 0], len(faults), axis=1)
    rows, named = [], speeds.round(4)
    for fault, readings, margin in zip(faults, np.split(working, len(faults), axis=1), margins, strict=True):
        margin = np.where(margin > NEVER_STABLE, margin, np.nan)
        row, spool = np.unravel_index(np.nan_to_num(margin, nan=np.inf).argmin(), margin.shape)
        found = bool(np.isfinite(margin[row, spool]))
        least = (margin[row, spool], named[row], readings[row, spool, SURGE_STAGE]) if found else (None,) * 3
        unstable, missing = (readings[..., MARGIN] < 0).any(axis=1), np.isnan(margin).any(axis=1)
        rows.append((fault.name, fault.words, *least, *(spans(named[at], named) or None for at in (unstable, missing))))
    return pl.DataFrame(rows, schema=_SCHEMA, orient="row").fill_nan(None).cast({"surge_stage": pl.Int64})
