"""Which test would narrow the least margin's interval most."""

import numpy as np
import polars as pl

from stagestack import chosen
from stagestack.findings.kinds import Margin
from stagestack.machine.spec import Machine
from stagestack.maps.margins import MARGIN
from stagestack.maps.surge_error import Places, SurgeError, Tests

KINDS = ("surge-point", "last-stable-point", "stable-point")
"""Throttling into surge, to the first sign of it, and only as far as the interval's low edge."""
_SCHEMA = {"speed": pl.Float64, "test": pl.String, "half_width": pl.Float64}


def next_tests(machine: Machine, line: pl.DataFrame, least: Margin | None) -> pl.DataFrame:
    """Each kind of test at the speeds of a working line and of its least margin, with the half-width that it leaves.

    Each test is taken to turn out as expected. The table is empty where tests cannot narrow the interval.
    """
    if least is None or least.interval is None or len(machine.spool) > 1:
        return pl.DataFrame(schema=_SCHEMA)
    error, target, rows = SurgeError.of(machine), Places.of(machine, least.speed), []
    for speed in np.union1d(line.drop_nulls(MARGIN)["speed"], least.speed).tolist():
        at = Places.of(machine, speed)
        ends = error.interval(at)
        for kind in KINDS:
            stable = kind == "stable-point"
            found = ends[0] if stable else ends.mean(axis=0)
            after = error.after(Tests(at, found, np.array([chosen.TEST_ERROR[kind]]), np.array([stable])))
            low, high = np.exp(after.interval(target)).ravel()
            rows.append((speed, kind, (100 + least.value) * (high - low) / 2))
    return pl.DataFrame(rows, schema=_SCHEMA, orient="row").sort("half_width", maintain_order=True)
