"""`stagestack map`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import stagestack
from stagestack_cli.figure_option import check_outputs, figure_option, save_outputs
from stagestack_cli.options import (
    Quantity,
    control_margin_option,
    machine_argument,
    output_option,
    speeds_option,
    table_options,
)
from stagestack_cli.output import print_table, say_all, verdict_round

_MARGINS = ("surge_margin_constant_speed", "surge_margin_constant_flow", "choke_margin")
_SUMMARY = ("pressure_ratio", "efficiency", *_MARGINS, "surge_stage", "status")


@click.command()
@output_option("The HDF5 results file to write.", required=False)
@figure_option
@speeds_option("50,60,70,80,90,95,100,105")
@click.option("--points", type=int, default=30, show_default=True, help="Points on each speed line.")
@click.option(
    "--min-pressure-ratio", type=Quantity("ratio"), default=1.0, show_default=True, help="Where each speed line ends."
)
@control_margin_option
@machine_argument
@table_options
def command(
    machine: stagestack.Machine,
    output: Path | None,
    figure: Path | None,
    control_margin: float | None,
    output_format: str,
    units: str,
    **extent: Any,
) -> None:
    """Solve a machine's map, limits, working line and margins.

    Speed lines run from surge into choke. Prints the least surge margin with its 90 % interval, and the working line;
    with csv or json, the whole working_line table.
    """
    from stagestack.screen import INTERVAL_KEY, for_reading, margin_key

    check_outputs(figure, output)
    result = stagestack.solve_map(machine, control_margin=control_margin, **extent)
    notes = save_outputs(result, output, figure, units)
    line = result["working_line"]
    with verdict_round(result, output_format, units):
        if output_format == "text":
            names = ("spool", "speed", "flow") + ("mass_flow",) * (not machine.inlet.standard) + _SUMMARY
            shown = for_reading(line, names + ("surge_margin_flow",) * (control_margin is not None))
            print_table(shown, units=units, title="Working line")
            if control_margin is not None:
                title = f"Control line, at {control_margin:g} % more flow than surge"
                print_table(result["control_line"], units=units, title=title)
            say_all([INTERVAL_KEY] * ("margin_low" in shown.columns), output_format)
            say_all(map(margin_key, _MARGINS), output_format)
        else:
            print_table(line, output_format)
    say_all(notes, output_format)
