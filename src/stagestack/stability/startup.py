"""A machine run up its steady working line, and whether its way is clear."""

import numpy as np
import polars as pl

from stagestack.files.machine_file import MachineSource, as_machine
from stagestack.findings.kinds import Start
from stagestack.findings.working import start_of
from stagestack.machine.speeds import Speeds
from stagestack.maps.solve import STARTUP_SPEEDS, map_speeds, map_tables
from stagestack.maps.startup import clearing_table
from stagestack.results.result import Result
from stagestack.solver.sizing import size
from stagestack.solver.working_line import size_working_line

_EVERY_PERCENT = np.arange(10.0, 101.0)


def solve_startup(machine: MachineSource, *, speeds: Speeds | None = None) -> Result:
    """Follow each stage along the working line, by default from 10 to 100 % speed in steps of 5.

    The tables are described in `docs/guides/starting.md`. `clearing` is found to 1 % of speed, whatever `speeds` are.
    """
    machine = as_machine(machine)
    asked = map_speeds(STARTUP_SPEEDS if speeds is None else speeds, machine)
    compressor = size(machine)
    every = np.union1d(asked, _EVERY_PERCENT)
    fine = map_tables(compressor, size_working_line(compressor), every, 2)
    # Every spool has a row for every speed, even where it has no working point.
    line = fine["working_line"].filter(np.tile(np.isin(every, asked), len(compressor.spools)))
    keys = [name for name in ("spool", "speed") if name in line.columns]
    tables = {
        "startup": fine["startup"].join(
            line.select(*keys, "torque", "power").unique(keys), on=keys, maintain_order="left"
        ),
        "clearing": clearing_table(fine["startup"]),
        "working_line": line,
        "controls": fine["controls"].join(line, on=keys, how="semi", maintain_order="left"),
        "fine_startup": fine["startup"],
        "fine_working_line": fine["fine_working_line"],
    }
    options = {"speeds": asked.tolist()}
    tables["summary"] = _summary(start_of(Result("startup", machine, tables, options)))
    return Result("startup", machine, tables, options)


def _summary(start: Start) -> pl.DataFrame:
    numbers = {
        "stall_clears_at": start.clears_at,
        "least_surge_margin": start.least and start.least.value,
        "least_at_speed": start.least and start.least.speed,
    }
    words = {"blocked_at": start.blocked, "deep_stall_at": start.deep, "stalled_stages": start.stages}
    return pl.DataFrame(
        [
            pl.Series("outcome", [start.outcome]),
            *(pl.Series(name, [value], pl.Float64) for name, value in numbers.items()),
            *(pl.Series(name, [value or None], pl.String) for name, value in words.items()),
        ]
    )
