"""`stagestack compare`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from stagestack_cli.options import FILE, machine_argument, table_options
from stagestack_cli.output import print_table, say

if TYPE_CHECKING:
    from stagestack.machine.spec import Machine


@click.command()
@machine_argument
@click.argument("measured", metavar="[MEASURED.csv]", type=FILE, required=False)
@table_options
def command(machine: Machine, measured: Path | None, output_format: str, units: str) -> None:
    """Set prediction beside measurement, at equal speed and exit flow.

    MEASURED holds speed, flow, pressure_ratio, and efficiency or temperature_ratio. It may be left out if the machine
    file names its own. Errors are predicted less measured, in percent, and in points for efficiency.
    """
    from stagestack.files.machine_file import load_measured
    from stagestack.maps.compare import compare, mean_errors

    table = compare(machine, load_measured(measured, machine) if measured else None)
    print_table(table, output_format, units, f"{machine.name} (surge by {machine.surge_criterion})")
    if unsolved := table["flow"].null_count():
        say(
            f"The model has no point at the exit flow of {unsolved} of {table.height}, so there is no mean error.",
            output_format,
        )
        return
    say(
        "Mean absolute error over {count}: flow {flow:.2f} %, pressure ratio {pressure_ratio:.2f} %, "
        "efficiency {efficiency:.2f} points.".format(
            count=f"{table.height} point" + "s" * (table.height > 1), **mean_errors(table)
        ),
        output_format,
    )
