"""A file of test points of the whole machine."""

from pathlib import Path

import numpy as np
import polars as pl

from stagestack.errors import InputError, warn
from stagestack.files.points.reader import Points, read_points
from stagestack.files.table_options import TableOptions
from stagestack.machine.measured import Measured, Readings, measured_data
from stagestack.machine.spec import BY_STAGE, Machine
from stagestack.machine.validation import validate_table

MAX_POINTS = 250_000


def read_measured(
    path: str | Path, machine: Machine, options: TableOptions | None = None, *, unseen: bool = False
) -> tuple[Measured, list[str]]:
    """The points, and the notes on how they were read. If those go `unseen`, lost rows draw a warning."""
    points = read_points(path, ("speed", "flow"), ("stage",), options=options, machine=machine, most_rows=MAX_POINTS)
    if unseen and points.left_out:
        warn(f"{points.source}: {points.notes[-1]}")
    return _checked(Measured, points, machine), points.notes


def read_readings(
    path: str | Path, machine: Machine, options: TableOptions | None = None
) -> tuple[pl.DataFrame, list[str]]:
    """The same as a table for `compare`. It keeps a log's times, and pressure ratio may stand in place of flow."""
    needs = ("speed", "flow|pressure_ratio")
    points = read_points(path, needs, ("stage", "time"), options=options, machine=machine, most_rows=MAX_POINTS)
    _checked(Readings, points, machine)
    return points.table(), points.notes


def _checked(model: type[Measured], points: Points, machine: Machine) -> Measured:
    if len(np.unique(points.columns.get("stage", 0.0))) > 1:
        raise InputError(f"{points.source}: {BY_STAGE}")
    data = measured_data(points.table().to_dict(as_series=False), machine.controls)
    return validate_table(model, data, points.source, points.row_word, points.lines)
