"""`stagestack compare`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from stagestack_cli.map_options import reader_options
from stagestack_cli.options import FILE, machine_argument, table_options
from stagestack_cli.output import print_table, say, say_all

if TYPE_CHECKING:
    from stagestack.files.table_options import TableOptions
    from stagestack.machine.spec import Machine


@click.command()
@machine_argument
@click.argument("measured", metavar="[MEASURED.csv]", type=FILE, required=False)
@reader_options
@table_options
def command(machine: Machine, measured: Path | None, options: TableOptions, output_format: str, units: str) -> None:
    """Set prediction beside measurement, at equal speed and throttle.

    MEASURED holds speed and flow, corrected or as a rig read them, and may be left out if the machine file names its
    own. With pressure ratio and efficiency or temperatures, points are compared at equal exit flow; with pressure ratio
    alone, at equal pressure ratio over flow; with neither, on the working line; with no flow, at equal
    pressure ratio. A column named after a bleed or vane sets it for that row. A table with dates is a log, whose stops
    and faulty rows are left out and counted. Errors are predicted less measured, in percent, and in points for
    efficiency.
    """
    from stagestack.calibration.rig_data import own_test_data
    from stagestack.files.measured_file import read_readings
    from stagestack.maps.compare import compare, comparison_summary

    measured = measured or own_test_data(click.get_current_context().params["source"], options)
    points, notes = read_readings(measured, machine, options) if measured else (None, [])
    table = compare(machine, points)
    say_all(notes, output_format)
    shown = table
    if output_format == "text":
        empty = [column.name for column in table if column.null_count() == table.height and column.name != "flow"]
        shown = table.drop(*empty, *["matched_at"] * (table["matched_at"].n_unique() == 1))
    print_table(shown, output_format, units, f"{machine.name} (surge by {machine.surge_criterion})")
    say(comparison_summary(table), output_format)
