"""`stagestack startup`."""

from __future__ import annotations

from pathlib import Path

import click

import stagestack
from stagestack_cli.figure_option import check_outputs, figure_option, save_outputs
from stagestack_cli.options import machine_argument, output_option, speeds_option, table_options
from stagestack_cli.output import print_table, say_all, verdict_round

_SUMMARY = (
    *("spool", "speed", "flow", "pressure_ratio", "torque", "power"),
    *("surge_margin_constant_speed", "status", "stall_regime"),
)


@click.command()
@output_option("The HDF5 results file to write.", required=False)
@figure_option
@speeds_option("10:100:5")
@machine_argument
@table_options
def command(
    machine: stagestack.Machine,
    output: Path | None,
    figure: Path | None,
    speeds: list[float] | None,
    output_format: str,
    units: str,
) -> None:
    """Show how the stages mismatch along the working line.

    Prints whether the start is clear, doubtful or blocked, each stage's flow coefficient and state, the speed at which
    it clears stall, and torque and power; with csv or json, the startup table.
    """
    from stagestack.screen import STATE_KEY, for_reading, mismatch_grid

    check_outputs(figure, output)
    result = stagestack.solve_startup(machine, speeds=speeds)
    notes = save_outputs(result, output, figure, units)
    with verdict_round(result, output_format, units):
        if output_format == "text":
            line = result["working_line"]
            title = f"Flow coefficient over design ({STATE_KEY})"
            print_table(mismatch_grid(result["startup"]), units=units, title=title)
            print_table(result["clearing"], units=units, title="Each stage, from 10 to 100 % speed")
            print_table(for_reading(line, _SUMMARY), units=units, title="Working line")
        else:
            print_table(result["startup"], output_format)
    say_all(notes, output_format)
