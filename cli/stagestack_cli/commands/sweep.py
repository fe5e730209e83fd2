"""`stagestack sweep`."""

from __future__ import annotations

from pathlib import Path

import click

import stagestack
from stagestack import InputError
from stagestack_cli.figure_option import check_outputs, figure_option, save_outputs
from stagestack_cli.options import (
    Quantities,
    machine_argument,
    output_option,
    speeds_option,
    split_setting,
    table_options,
)
from stagestack_cli.output import print_table, progress, say_all, verdict_round

_DAY = "inlet_temperature"
_INTERVAL = ("surge_margin_constant_speed_low", "surge_margin_constant_speed_high", "evidence")
_CHANGE = ("surge_margin_change", "surge_margin_change_low", "surge_margin_change_high")
_BY_DAY = (
    "speed",
    "mass_flow",
    "pressure_ratio",
    "efficiency_with_bleed",
    "surge_margin_constant_speed",
    "surge_margin_flow",
    "status",
)


@click.command()
@click.option(
    "--vary",
    metavar="NAME=LIST",
    required=True,
    multiple=True,
    help="A bleed or vane and its values, as igv=0:30:10; or inlet_temperature=253,288,318; or one of each.",
)
@output_option("The HDF5 results file to write.", required=False)
@figure_option
@speeds_option("those of map, or for days the design rpm")
@click.option("--points", type=int, default=30, show_default=True, help="Points on each speed line.")
@machine_argument
@table_options
def command(
    machine: stagestack.Machine,
    vary: tuple[str, ...],
    output: Path | None,
    figure: Path | None,
    speeds: list[float] | None,
    points: int,
    output_format: str,
    units: str,
) -> None:
    """Solve the map for each value of a bleed or vane, or for each day.

    Prints the working line at each value, with the margin gained for each degree or each percent of bleed, and its
    change from the first value with a 90 % interval. Vary both inlet_temperature and a vane, at a speed in rpm, and
    --figure draws margin against ambient temperature by angle.
    """
    from stagestack.screen import INTERVAL_KEY, for_reading

    varied = dict(_read(machine, text) for text in vary)
    name = _DAY if _DAY in varied else next(iter(varied))
    if len(varied) < len(vary):
        raise InputError("--vary names the same thing twice")
    values = varied.pop(name)
    check_outputs(figure, output)
    with progress("Solving maps") as report:
        result = stagestack.sweep_control(
            machine, name=name, values=values, speeds=speeds, points=points, settings=varied, progress=report
        )
    notes = save_outputs(result, output, figure, units)
    with verdict_round(result, output_format, units):
        table = result["gains"]
        held = [f"{other}_{machine.controls[other].key}" for other in varied]
        day = name not in machine.controls
        value = _DAY if day else f"{name}_{machine.controls[name].key}"
        if output_format == "text" and day:
            table = for_reading(table, ("spool", *held, "value", *_BY_DAY)).rename({"value": value})
        elif output_format == "text":
            shown = table.drop("gain_per", *_INTERVAL, *_CHANGE).columns
            table = for_reading(table, shown).rename({"value": value})
        print_table(table, output_format, units)
        if output_format == "text":
            changes = result["gains"].filter(result["gains"]["value"] != result.options["values"][0])
            changes = for_reading(changes, ("spool", *held, "speed", "value", *_CHANGE)).rename({"value": value})
            print_table(changes, units=units, title="Change of margin, in points, with its 90 % interval")
    say_all([INTERVAL_KEY] * ("margin_low" in table.columns) + notes, output_format)


def _read(machine: stagestack.Machine, text: str) -> tuple[str, list[float]]:
    """The name and values of one --vary."""
    name, listed = split_setting(text, "--vary")
    given = click.get_current_context().params
    name = _DAY if name == "inlet-temperature" and name not in machine.controls else name
    day = name == _DAY and name not in machine.controls
    if day and given[_DAY] is not None:
        raise InputError(f"{_DAY} is both varied and given with --inlet-temperature")
    if name in (split_setting(setting)[0] for setting in given["settings"]):
        raise InputError(f"'{name}' is both varied and held with --set")
    if not day and name not in machine.controls:
        return name, []  # which the sweep refuses, with the names that it knows
    kind = "temperature" if day else machine.controls[name].span[0]
    try:
        return name, Quantities(kind).read(listed)
    except InputError as error:
        raise InputError(f"--vary {text}: {error}") from error
