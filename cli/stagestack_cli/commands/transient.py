"""`stagestack transient`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import stagestack
from stagestack import InputError
from stagestack_cli.figure_option import check_outputs, figure_option, save_outputs
from stagestack_cli.map_options import reader_options
from stagestack_cli.options import FILE, Quantity, Speed, machine_argument, output_option, table_options
from stagestack_cli.output import print_table, progress, say_all, verdict_round

_SHOWN = (
    "time",
    "spool",
    "speed",
    "flow",
    "pressure_ratio",
    "surge_margin_constant_speed",
    "surge_margin_constant_flow",
    "turbine_inlet_temperature",
    "fuel_flow",
    "fuel_limit",
    "status",
)
_SHOWN_INSTANTS = 21


@click.command()
@click.option("--start", type=Speed(), help='Corrected speed at the start in percent, or as "3600 rpm". 0 is rest.')
@click.option("--end", type=Speed(), help="Corrected speed at the end.")
@click.option("--ramp", type=Quantity("time"), help="Seconds from --start to --end.")
@click.option("--min-surge-margin", type=Quantity("percent"), help="The margin that a start or the fastest ramp keeps.")
@click.option("--fuel", type=FILE, help="A table of time and fuel_flow, in place of a ramp.")
@click.option("--actuator-lag", type=Quantity("time"), help="Time constant of bleeds and vanes.  [default: 0]")
@click.option("--inertia", type=Quantity("inertia"), help="Of the spool.  [default: the machine's, or assumed]")
@click.option(
    "--turbine-inlet-temperature", type=Quantity("temperature"), help="At design.  [default: the machine's, or assumed]"
)
@click.option("--tolerance", type=Quantity("ratio"), help="Sets the time steps and the integration.  [default: 1e-4]")
@output_option("Also store the tables in this HDF5 file, which `plot` draws.", required=False)
@figure_option
@machine_argument
@reader_options
@table_options
def command(
    machine: stagestack.Machine,
    fuel: Path | None,
    output: Path | None,
    figure: Path | None,
    output_format: str,
    units: str,
    **keywords: Any,
) -> None:
    """Follow surge margin through a start, an acceleration or a deceleration.

    Give --start and --end with --ramp or --min-surge-margin, or else --fuel. A run that crosses the surge line stops
    there. --start 0 is a start on the machine's starter, and an --end below --start with nothing else is a run-down.
    Text shows some of the instants; csv and json give them all.
    """
    import numpy as np
    import polars as pl

    check_outputs(figure, output, reads=[fuel])
    if keywords["options"] and not fuel:
        raise InputError("--column, --barometer and the reference state are for a table; name one with --fuel")
    with progress("Following the spool") as report:
        given = {name: value for name, value in keywords.items() if value is not None}
        result = stagestack.solve_transient(machine, fuel=fuel, progress=report, **given)
    notes = save_outputs(result, output, figure, units)
    with verdict_round(result, output_format, units):
        table = result["transient"]
        if output_format == "text":
            time = table["time"].to_numpy()
            nearest = np.abs(time[:, None] - np.linspace(time[0], time[-1], _SHOWN_INSTANTS)).argmin(axis=0)
            shown = [*time[nearest], *result["summary"]["least_at_time"].drop_nulls()]
            table = table.filter(pl.col("time").is_in(shown)).select(name for name in _SHOWN if name in table.columns)
        print_table(table, output_format, units)
    say_all(notes, output_format)
