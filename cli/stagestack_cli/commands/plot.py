"""`stagestack plot`."""

from pathlib import Path
from typing import Any

import click

import stagestack
from stagestack_cli.map_options import reading_options
from stagestack_cli.options import (
    FILE,
    Quantity,
    Speed,
    adjustment_options,
    control_margin_option,
    output_option,
    speeds_option,
    units_option,
)
from stagestack_cli.output import say

KINDS = ("map", "efficiency", "margins", "stages", "startup", "torque", "schedules", "triangles", "annulus", "losses")


@click.command()
@click.argument("sources", metavar="FILE...", nargs=-1, required=True)
@output_option("The figure to write: PNG, SVG or PDF, by its extension.")
@click.option(
    "--kind",
    type=click.Choice(KINDS, case_sensitive=False),
    metavar="KIND",
    help=f"One of {', '.join(KINDS)}.  [default: map, or a result's own figure]",
)
@units_option
@click.option("--measured", type=FILE, help="Test points to draw, in place of the machine's own.")
@click.option("--speed", type=Speed(), help="The working point of triangles and losses.  [default: 100]")
@speeds_option("those of map, and any that were measured")
@control_margin_option
@adjustment_options
@click.option("--angle", type=Quantity("angle"), help="The vane angle of another tool's map.  [default: its first]")
@reading_options
def command(
    sources: tuple[str, ...], output: Path, adjustments: dict[str, Any], reading: dict[str, Any], **how: Any
) -> None:
    """Draw a map, or another figure.

    FILE is a results file, a machine or another tool's map. Several overlay. A machine is solved first, with --speeds,
    --set and the inlet options; the options from --angle on, --spool apart, are for other tools' maps.
    """
    stagestack.draw_figure(
        sources, output=output, spool=reading.pop("spool"), reading=reading, on_note=say, **adjustments, **how
    )
    say(f"Wrote {output}")
