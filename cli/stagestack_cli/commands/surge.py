"""`stagestack surge`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import stagestack
from stagestack import InputError
from stagestack_cli.figure_option import check_outputs, figure_option, save_outputs
from stagestack_cli.map_options import reader_options
from stagestack_cli.options import FILE, Quantity, Speed, machine_argument, output_option, table_options
from stagestack_cli.output import print_table, say_all, verdict_round


@click.command()
@click.option("--speed", type=Speed(), required=True, help='Corrected speed in percent, or as "3600 rpm".')
@click.option("--exit-flow", type=Quantity("mass_flow"), required=True, help="The exit flow that sets the throttle.")
@click.option("--plenum-volume", type=Quantity("volume"), help="[default: the machine's, or assumed]")
@click.option(
    "--duct-length",
    type=Quantity("length"),
    help="Effective length of compressor and ducts, at the first stage's area.  [default: from the stages]",
)
@click.option("--model", type=click.Choice(["moore-greitzer", "greitzer"]), default="moore-greitzer", show_default=True)
@click.option("--post-stall", type=FILE, help="A table of flow and pressure_ratio, from the peak to no flow or less.")
@click.option(
    "--shutoff-fraction",
    type=Quantity("ratio"),
    help="Use a cubic that keeps this share of the peak's pressure rise at no flow.  [default: the stages' own line]",
)
@click.option("--tolerance", type=Quantity("ratio"), help="Of the integration.  [default: 1e-6]")
@output_option("Also store the history in this HDF5 file, which `plot` draws.", required=False)
@figure_option
@machine_argument
@reader_options
@table_options
def command(
    machine: stagestack.Machine,
    post_stall: Path | None,
    output: Path | None,
    figure: Path | None,
    output_format: str,
    units: str,
    **keywords: Any,
) -> None:
    """Find whether a throttled compressor surges or hangs in rotating stall.

    The throttle is closed at once to --exit-flow, at constant speed. The speed line left of its peak is an assumption,
    unless --post-stall gives it.
    """
    check_outputs(figure, output, reads=[post_stall])
    if keywords["options"] and not post_stall:
        raise InputError("--column, --barometer and the reference state are for a table; name one with --post-stall")
    given = {name: value for name, value in keywords.items() if value is not None}
    result = stagestack.solve_surge(machine, post_stall=post_stall, **given)
    notes = save_outputs(result, output, figure, units)
    with verdict_round(result, output_format, units):
        print_table(result["summary"], output_format, units)
    say_all(notes, output_format)
