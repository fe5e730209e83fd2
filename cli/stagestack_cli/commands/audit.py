"""`stagestack audit`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import stagestack
from stagestack_cli.figure_option import check_outputs, figure_option, save_outputs
from stagestack_cli.options import Decorator, Quantity, machine_argument, output_option, speeds_option, table_options
from stagestack_cli.output import print_table, say, say_all, verdict_round


def _threat(flag: str, description: str, default: str = "", kind: str = "ratio") -> Decorator:
    return click.option(flag, type=Quantity(kind), help=description + f"  [default: {default}]" * bool(default))


@click.command()
@speeds_option("50,60,70,80,90,95,100,105")
@_threat("--excess-power", "In an acceleration: the turbine's surplus, as a fraction of compressor power.", "0.08")
@_threat("--acceleration", "Instead: percent of design speed a second.")
@_threat("--inertia", "Of the spool, for --acceleration.", "the machine's, or assumed", "inertia")
@_threat("--clearance", "Added tip gap, as a fraction of blade height.", "0.002")
@_threat("--fouling", "Fraction of flow capacity lost; loss grows three times as much.", "0.01")
@_threat("--rigging", "Error of every variable vane row, degrees.", "2", "angle")
@_threat("--pressure-distortion", "DC: the sector's lack of total pressure over the inlet dynamic head.", "0.05")
@_threat("--temperature-distortion", "The sector's excess of total temperature, as a fraction of the mean.", "0.005")
@_threat("--sector-angle", "Width of the distorted sector, degrees.", "60", "angle")
@_threat("--heat-soak", "In a reslam: the heat that hot metal gives the air, as a fraction of the work.", "0.03")
@output_option("Also store the tables in this HDF5 file.", required=False)
@figure_option
@machine_argument
@table_options
def command(
    machine: stagestack.Machine, output: Path | None, figure: Path | None, output_format: str, units: str, **sizes: Any
) -> None:
    """Show what each threat costs in surge margin, and what is left.

    Costs are points of the constant-speed margin, each found alone and then added. A size of 0 leaves a threat out.
    """
    check_outputs(figure, output)
    result = stagestack.audit_margin(machine, **{name: size for name, size in sizes.items() if size is not None})
    notes = save_outputs(result, output, figure, units)
    with verdict_round(result, output_format, units):
        print_table(result["audit"], output_format, units, "Margin audit")
    for threat, description in result["threats"].select("threat", "description").rows():
        say(f"{threat.replace('_', ' ').capitalize()}: {description}", output_format)
    say_all(notes, output_format)
