"""`stagestack schedule`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import stagestack
from stagestack import InputError
from stagestack_cli.figure_option import check_outputs, figure_option, save_outputs
from stagestack_cli.options import (
    FILE,
    Quantity,
    Speed,
    machine_argument,
    output_option,
    speeds_option,
    split_setting,
    table_options,
)
from stagestack_cli.output import print_table, progress, say_all, verdict_round


class BySpeed(Quantity):
    """A margin or a flow, or several by speed, as `50=10,100=20`."""

    def __init__(self, kind: str = "percent") -> None:
        super().__init__(kind)
        self.name = "pct" if kind == "percent" else "flow"

    def _level(self, text: Any) -> Any:
        """A flow in percent stays text, since only the machine knows its design flow."""
        return text if self.kind == "mass_flow" and str(text).rstrip().endswith("%") else super().read(text)

    def read(self, value: Any) -> Any:
        if "=" not in str(value):
            return self._level(value)
        pairs = [item.split("=") for item in value.split(",")]
        levels = {Speed().read(pair[0]): self._level(pair[1]) for pair in pairs if len(pair) == 2}
        if len(levels) < len(pairs):
            raise InputError("expected SPEED=VALUE for each of some different speeds, as 50=10,100=20")
        return levels


@click.command()
@click.option(
    "--min-surge-margin", type=BySpeed(), required=True, help="The margin to hold: 15, or by speed as 50=10,100=20."
)
@output_option("The machine file to write, with the new schedules.", required=False)
@speeds_option("50:100:5")
@click.option(
    "--margin-definition",
    type=click.Choice(["constant-speed", "constant-flow"]),
    default="constant-speed",
    show_default=True,
    help="Which surge margin is held.",
)
@click.option("--no-stall-above", type=Speed(), metavar="SPEED", help="No stage may stall from here up.")
@click.option("--min-choke-margin", type=BySpeed(), help="The least choke margin, in inlet flow.")
@click.option("--min-choke-margin-exit-flow", type=BySpeed(), help="The least choke margin, in exit flow.")
@click.option(
    "--min-flow",
    type=BySpeed("mass_flow"),
    help="The least corrected flow by speed, as 90=40,100=54 or 90=75%,100=99%.",
)
@click.option("--hold-design", is_flag=True, help="Leave flow and pressure ratio at 100 % speed as they are.")
@click.option("--robust", is_flag=True, help="Hold the goal with the vanes off by --vane-error, singly or together.")
@click.option("--low-edge", is_flag=True, help="Hold the surge margin at the low edge of its 90 % interval.")
@click.option("--keep", metavar="NAME", multiple=True, help="Leave a bleed or vane as the file has it.")
@click.option("--monotonic/--no-monotonic", default=True, help="Whether each control moves one way only with speed.")
@click.option(
    "--max-rate",
    type=Quantity("percent"),
    default=10.0,
    show_default=True,
    help="The most that a control may move for 1 % of speed, in percent of its travel.",
)
@click.option(
    "--vane-error", type=Quantity("angle"), default=3.0, show_default=True, help="How far off a misrigged vane is."
)
@click.option("--results", type=FILE, help="An HDF5 results file to write, with every table.")
@figure_option
@machine_argument
@table_options
def command(
    machine: stagestack.Machine,
    output: Path | None,
    results: Path | None,
    figure: Path | None,
    keep: tuple[str, ...],
    output_format: str,
    units: str,
    **goal: Any,
) -> None:
    """Find bleed and vane schedules that hold a surge margin.

    They give the best efficiency with bleed, and hold at and between --speeds. A control with `positions` gets a
    switching speed. Prints the schedule, the working line before and after, and the margin left when a control fails;
    with csv or json, the schedule alone. A control named in --set is held, not scheduled.
    Exits with status 1, and writes nothing, if the goal cannot be met.
    """
    from stagestack.screen import before_and_after

    given = click.get_current_context().params
    check_outputs(figure, results, machine=output)
    held = [split_setting(text)[0] for text in given["settings"]]
    with progress("Searching") as report:
        result = stagestack.find_schedule(machine, keep=[*keep, *held], progress=report, **goal)
    if output:
        stagestack.save_machine(result.machine, output, source=given["source"], note=_heading(result))
    notes = [f"Wrote {output}"] * bool(output) + save_outputs(result, results, figure, units)
    notes += ["The goal is held at the low edge of the margin's 90 % interval."] * goal["low_edge"]
    with verdict_round(result, output_format, units):
        print_table(result["schedule"], output_format, units, "Schedule")
        if output_format == "text":
            failures = result["failures"]
            shown = r"^(spool|speed|(surge_margin|flow|pressure_ratio|efficiency_with_bleed)_.*|status_after)$"
            print_table(before_and_after(result).select(shown), units=units, title="Before and after")
            told = (name for name in failures.columns if name != "unknown_at" or failures[name].is_not_null().any())
            print_table(failures.select(told), title="If a control fails")
    say_all(notes, output_format)


def _heading(result: stagestack.Result) -> str:
    """For the head of the machine file: what its schedules were found for."""
    options = result.options
    wanted, speeds = options["min_surge_margin"], options["speeds"]
    if isinstance(wanted, dict):
        margin = ", ".join(f"{value:g} % at {float(speed):g} % speed" for speed, value in wanted.items())
    else:
        margin = f"{wanted:g} %"
    misrigged = f", with the vanes off by {options['vane_error']:g} degrees either way, singly or together"
    return (
        f"Scheduled by stagestack: {', '.join(result['ranges']['name'])}.\n"
        f"They hold a {options['margin_definition']} surge margin of {margin} from {speeds[0]:g} to {speeds[-1]:g} % "
        f"speed{misrigged * bool(options.get('robust') and result.machine.vane)}."
    )
