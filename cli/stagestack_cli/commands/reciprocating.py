"""The `reciprocating` command."""

from pathlib import Path
from typing import Any

import click

import stagestack
from stagestack_cli.options import FILE, Quantity, table_options
from stagestack_cli.output import print_table, say

_TITLES = {"summary": "Whole machine", "stages": "Stages", "curve": "The same cylinders at other pressure ratios"}


@click.command()
@click.option("--pressure-ratio", type=Quantity("ratio"), help="Overall.")
@click.option("--delivery-pressure", type=Quantity("pressure"), help="Absolute; instead of --pressure-ratio.")
@click.option("--mass-flow", type=Quantity("mass_flow"), help="The duty as a mass flow.")
@click.option("--volume-flow", type=Quantity("volume_flow"), help='The duty at the inlet, such as "10 m^3/min".')
@click.option("--free-air", type=Quantity("volume_flow"), help="The duty as free air delivery.")
@click.option("--bore", type=Quantity("length"), help="Of the first cylinder, instead of a duty.")
@click.option("--stroke", type=Quantity("length"), help="Of every cylinder.  [default: the first bore]")
@click.option("--rpm", type=Quantity("rpm"), help="Crank speed; needed for cylinder sizes.")
@click.option("--double-acting", is_flag=True, help="Two deliveries a revolution.")
@click.option("--index", type=Quantity("ratio"), help="Polytropic index; 1 is isothermal.  [default: 1.3]")
@click.option("--clearance", type=Quantity("ratio"), help="Over swept volume.  [default: 0.05]")
@click.option("--stages", type=int, help="Equal stages, perfectly intercooled.  [default: 1]")
@click.option("--max-temperature", type=Quantity("temperature"), help="Use the fewest stages that deliver below this.")
@click.option("--inlet-temperature", type=Quantity("temperature"), help="[default: 288.15 K]")
@click.option("--inlet-pressure", type=Quantity("pressure"), help="[default: 101325 Pa]")
@click.option("--free-air-temperature", type=Quantity("temperature"), help="[default: 288.15 K]")
@click.option("--free-air-pressure", type=Quantity("pressure"), help="[default: 101325 Pa]")
@click.option("--gamma", type=Quantity("ratio"), help="Use a perfect gas.  [default: dry air with cp(T)]")
@click.option("--gas-constant", type=Quantity("specific_heat"), help="Of that gas.  [default: 287.05]")
@click.option(
    "--table",
    type=click.Choice(list(_TITLES)),
    help="Print just this table.  [default: summary, and in text also stages]",
)
@click.option("--figure", type=FILE, help="Draw capacity and power against pressure ratio: PNG, SVG or PDF.")
@table_options
def command(table: str | None, figure: Path | None, output_format: str, units: str, **duty: Any) -> None:
    """Size a piston compressor for a duty.

    Give the pressure, and one of --mass-flow, --volume-flow, --free-air or --bore.
    """
    tables = stagestack.textbook.size_reciprocating(**{key: value for key, value in duty.items() if value is not None})
    if figure:
        stagestack.save_figure(stagestack.textbook.reciprocating_figure(tables, units), figure)
    for name in [table] if table else ["summary", "stages"] if output_format == "text" else ["summary"]:
        print_table(tables[name], output_format, units, _TITLES[name])
    if figure:
        say(f"Wrote {figure}", output_format)
