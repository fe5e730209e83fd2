"""A user's list of operating points."""

from pathlib import Path

import polars as pl

from stagestack.arrays import Array
from stagestack.errors import InputError
from stagestack.files.user_tables import read_table
from stagestack.machine.fields import SPEED_RANGE
from stagestack.machine.spec import Machine
from stagestack.maps.points import QUANTITIES


def load_points(path: str | Path, machine: Machine) -> dict[str, Array]:
    """The arguments of `solve_points`. Each row names its point by speed and just one other quantity."""
    table = read_table(path, ["speed"], QUANTITIES, design_rpm=machine.design.rpm)
    present = [name for name in QUANTITIES if name in table.columns]
    if not present:
        raise InputError(f"{path}: needs a column of flow, exit_flow or pressure_ratio beside speed")
    faults = [
        (
            pl.sum_horizontal(pl.col(present).is_not_null()) != 1,
            f"give exactly one of flow, exit_flow and pressure_ratio; this file has {', '.join(present)}",
        ),
        (~pl.col("speed").is_between(*SPEED_RANGE), "speed = {speed:g}: must be between {0:g} and {1:g} percent"),
        *((pl.col(name) <= 0, f"{name} = {{{name}:g}}: must be positive") for name in present),
    ]
    for test, message in faults:
        for row in table.filter(test).head(1).iter_rows(named=True):
            raise InputError(f"{path}, line {row['line']}: " + message.format(*SPEED_RANGE, **row))
    return {name: table[name].to_numpy() for name in ("speed", *present)}
