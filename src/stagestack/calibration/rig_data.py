"""A file of test data: overall or by stage, corrected or as the rig read it."""

from pathlib import Path

import polars as pl

from stagestack.calibration.readings import ERRORS, MAX_ROWS, arrange
from stagestack.errors import InputError
from stagestack.files.machine_file import MachineSource, as_machine, machine_path, parse_toml
from stagestack.files.points.reader import read_points
from stagestack.files.table_options import TableOptions
from stagestack.files.table_references import beside
from stagestack.files.text import read_text
from stagestack.machine.spec import Machine

_EXTRAS = ("surge", "lowest_flow", "stage", "reading", *ERRORS)


def load_test_data(path: str | Path, machine: MachineSource, *, options: TableOptions | None = None) -> pl.DataFrame:
    """Test points for `compare`, `calibrate_machine` and `tabulate_stages`, with raw readings corrected.

    The table has `speed` in percent, `flow` in kg/s at the standard inlet, whatever else the file gives, and the `line`
    of the file on which each point stands. `options` name columns, and give the barometer and the reference state.
    """
    machine = as_machine(machine)
    return read_test_data(path, machine, options)[0]


def read_test_data(path: str | Path, machine: Machine, options: TableOptions | None) -> tuple[pl.DataFrame, list[str]]:
    """`load_test_data`, with the notes on how the file was read."""
    points = read_points(path, ("speed", "flow"), _EXTRAS, options=options, machine=machine, most_rows=MAX_ROWS)
    table = points.table().with_columns(line=pl.Series(points.lines))
    try:
        arrange(table, machine)
    except InputError as error:
        raise InputError(f"{points.source}: {str(error).removeprefix('measurements, ')}") from None
    return table, points.notes


def own_test_data(source: str | Path, options: TableOptions | None = None) -> Path | None:
    """The file of measurements that a machine file names, which may hold more columns than the machine keeps."""
    path = machine_path(source)
    name = parse_toml(read_text(path), path).get("measured")
    if options and not isinstance(name, str):
        raise InputError("--column, --barometer and the reference state are for a file of measurements; name one")
    return beside(path, name) if isinstance(name, str) else None
