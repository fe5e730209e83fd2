"""The `triangles` command."""

from pathlib import Path
from typing import Any

import click

import stagestack
from stagestack_cli.options import FILE, Quantity, table_options
from stagestack_cli.output import print_table, say


@click.command()
@click.option("--rpm", type=Quantity("rpm"), required=True, help="Shaft speed.")
@click.option("--hub-radius", type=Quantity("length"), required=True)
@click.option("--tip-radius", type=Quantity("length"), required=True)
@click.option("--mean-radius", type=Quantity("length"), help="[default: the root mean square of hub and tip]")
@click.option("--axial-velocity", type=Quantity("velocity"), required=True, help="At the mean radius.")
@click.option("--temperature-rise", metavar="TEMPERATURE", help="Of total temperature.")
@click.option("--work", type=Quantity("specific_energy"), help="Instead of --temperature-rise.")
@click.option("--pressure-ratio", type=Quantity("ratio"), help="Instead of --temperature-rise.")
@click.option("--reaction", type=Quantity("ratio"), help="At the mean radius.")
@click.option("--inlet-swirl", type=Quantity("angle"), help="Instead of --reaction.  [default: 0]")
@click.option("--efficiency", type=Quantity("ratio"), help="Isentropic.  [default: 0.9]")
@click.option("--work-done-factor", type=Quantity("ratio"), help="[default: 1]")
@click.option("--vortex", type=click.Choice(["free", "constant-reaction"]), help="[default: free]")
@click.option(
    "--equilibrium/--no-equilibrium",
    default=True,
    show_default=True,
    help="At constant reaction, take axial velocity from radial equilibrium, or hold it constant.",
)
@click.option("--solidity", type=Quantity("ratio"), help="The rotor's, at the mean radius: adds Howell's rules.")
@click.option("--inlet-temperature", type=Quantity("temperature"), help="Total.  [default: 288.15 K]")
@click.option("--inlet-pressure", type=Quantity("pressure"), help="Total.  [default: 101325 Pa]")
@click.option("--gamma", type=Quantity("ratio"), help="Use a perfect gas.  [default: dry air with cp(T)]")
@click.option("--gas-constant", type=Quantity("specific_heat"), help="Of that gas.  [default: 287.05]")
@click.option(
    "--table",
    type=click.Choice(["sections", "summary"]),
    help="Print just this table.  [default: sections, and in text also summary]",
)
@click.option("--figure", type=FILE, help="Draw the triangles: PNG, SVG or PDF.")
@table_options
def command(table: str | None, figure: Path | None, output_format: str, units: str, **stage: Any) -> None:
    """Print and draw a stage's velocity triangles at hub, mean and tip.

    Give one of --temperature-rise, --work or --pressure-ratio.
    """
    from stagestack.screen import side_by_side

    tables = stagestack.textbook.solve_triangles(**{key: value for key, value in stage.items() if value is not None})
    if figure:
        stagestack.save_figure(stagestack.textbook.triangles_figure(tables, units), figure)
    if output_format != "text":
        print_table(tables[table or "sections"], output_format)
    else:
        if table != "sections":
            print_table(tables["summary"], units=units, title="Stage")
        if table != "summary":
            click.echo(side_by_side(tables["sections"], units))
    if figure:
        say(f"Wrote {figure}", output_format)
