"""`stagestack sweep`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from stagestack.errors import InputError
from stagestack_cli.figure_option import check_outputs, figure_option, save_outputs
from stagestack_cli.options import (
    Quantities,
    machine_argument,
    output_option,
    speeds_option,
    split_setting,
    table_options,
)
from stagestack_cli.output import print_table, progress, say_all, say_verdict

if TYPE_CHECKING:
    from stagestack.machine.spec import Machine


@click.command()
@click.option("--vary", metavar="NAME=LIST", required=True, help="A bleed or vane and its values, as igv=0:30:10.")
@output_option("The HDF5 results file to write.", required=False)
@figure_option
@speeds_option("those of map")
@click.option("--points", type=int, default=30, show_default=True, help="Points on each speed line.")
@machine_argument
@table_options
def command(
    machine: Machine,
    vary: str,
    output: Path | None,
    figure: Path | None,
    speeds: list[float] | None,
    points: int,
    output_format: str,
    units: str,
) -> None:
    """Solve the map for each value of one bleed or vane.

    Prints the working line at each value, with the margin gained for each degree or each percent of bleed.
    """
    from stagestack.machine.validation import control_named
    from stagestack.schedules.sweep import sweep_control, sweep_verdict

    name, listed = split_setting(vary, "--vary")
    kind = control_named(machine, name).span[0]
    if name in (split_setting(text)[0] for text in click.get_current_context().params["settings"]):
        raise InputError(f"'{name}' is both varied and held with --set")
    try:
        values = Quantities(kind).read(listed)
    except InputError as error:
        raise InputError(f"--vary {vary}: {error}") from error
    check_outputs(figure, output)
    with progress("Solving maps") as report:
        result = sweep_control(machine, name=name, values=values, speeds=speeds, points=points, progress=report)
    notes = save_outputs(result, output, figure, units)
    say_verdict(machine, sweep_verdict(result), output_format)
    table = result["gains"]
    if output_format == "text":
        table = table.drop("gain_per").rename({"value": f"{name}_{machine.controls[name].key}"})
    print_table(table, output_format, units)
    say_all(notes, output_format)
