"""`stagestack compare`."""

from __future__ import annotations

from pathlib import Path

import click

import stagestack
from stagestack_cli.map_options import reader_options
from stagestack_cli.options import FILE, machine_argument, table_options
from stagestack_cli.output import print_table, say_all


@click.command()
@machine_argument
@click.argument("measured", metavar="[MEASURED.csv]", type=FILE, required=False)
@reader_options
@table_options
def command(
    machine: stagestack.Machine, measured: Path | None, options: stagestack.TableOptions, output_format: str, units: str
) -> None:
    """Set prediction beside measurement, at equal speed and throttle.

    MEASURED holds speed and flow, corrected or as a rig read them, and may be left out if the machine file names its
    own. With pressure ratio and efficiency or temperatures, points are compared at equal exit flow; with pressure ratio
    alone, at equal pressure ratio over flow; with neither, on the working line; with no flow, at equal
    pressure ratio. A column named after a bleed or vane sets it for that row. A table with dates is a log, whose stops
    and faulty rows are left out and counted. Errors are predicted less measured, in percent, and in points for
    efficiency.
    """
    from stagestack.files.inputs import own_test_data

    measured = measured or own_test_data(click.get_current_context().params["source"], options)
    notes: list[str] = []
    table = stagestack.compare(machine, measured, options=options, on_note=notes.append)
    say_all(notes, output_format)
    shown = table
    if output_format == "text":
        empty = [column.name for column in table if column.null_count() == table.height and column.name != "flow"]
        shown = table.drop(*empty, *["matched_at"] * (table["matched_at"].n_unique() == 1))
    print_table(shown, output_format, units, f"{machine.name} (surge by {machine.surge_criterion})")
    say_all(stagestack.find_verdict(table), output_format)
