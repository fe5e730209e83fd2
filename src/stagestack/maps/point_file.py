"""A user's list of operating points."""

from pathlib import Path

import numpy as np

from stagestack.arrays import Array
from stagestack.errors import InputError
from stagestack.files.points.reader import read_points
from stagestack.files.table_options import TableOptions
from stagestack.machine.fields import SPEED_RANGE
from stagestack.machine.spec import Machine
from stagestack.maps.points import QUANTITIES


def load_points(
    path: str | Path, machine: Machine, options: TableOptions | None = None
) -> tuple[dict[str, Array], list[str]]:
    """The arguments of `solve_points`, and the notes. Each row names its point by speed and just one other quantity."""
    points = read_points(path, ("speed",), ("exit_flow",), options=options, machine=machine, on_lines=False)
    speed = points.columns["speed"]
    given = {name: points.columns[name] for name in QUANTITIES if name in points.columns}
    if not given:
        raise InputError(f"{path}: needs a column of flow, exit_flow or pressure_ratio beside speed")
    for row in np.flatnonzero(np.isfinite(list(given.values())).sum(axis=0) != 1)[:1]:
        reason = f"give exactly one of flow, exit_flow and pressure_ratio; this file has {', '.join(given)}"
        raise points.error(row, reason)
    low, high = SPEED_RANGE
    for row in np.flatnonzero((speed < low) | (speed > high))[:1]:
        raise points.error(row, f"speed = {speed[row]:g}: must be between {low:g} and {high:g} percent")
    for name, values in given.items():
        for row in np.flatnonzero(values <= 0)[:1]:
            raise points.error(row, f"{name} = {values[row]:g}: must be positive")
    return {"speed": speed, **given}, points.notes
