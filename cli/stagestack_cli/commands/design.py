"""The `design` command."""

from pathlib import Path
from typing import Any

import click

import stagestack
from stagestack_cli.figure_option import check_outputs
from stagestack_cli.options import FILE, Quantity, duty_options, output_option, table_options
from stagestack_cli.output import print_table, say, say_all

_TITLES = {
    "stages": "Stages",
    "summary": "Design point",
    "sections": "Blade sections",
    "broken_limits": "Broken limits",
}


@click.command()
@click.option("--flow", type=Quantity("mass_flow"), required=True, help="Corrected, unless an inlet state is given.")
@click.option("--pressure-ratio", type=Quantity("ratio"), required=True, help="Total to total.")
@click.option("--rpm", type=Quantity("rpm"), required=True, help="Likewise.")
@click.option("--stages", type=int, help="[default: the fewest within the limits]")
@click.option("--hub-tip-ratio", type=Quantity("ratio"), help="At the first rotor's inlet.  [default: chosen]")
@click.option("--reaction", type=Quantity("ratio"), help="Of every stage's mean line.  [default: about 0.7 to 0.85]")
@click.option("--axial-velocity", type=Quantity("velocity"), help="Held through the machine.  [default: chosen]")
@click.option("--work-done-factor", type=Quantity("ratio"), help="Beyond the predicted blockage.  [default: 1]")
@click.option(
    "--annulus", type=click.Choice(["constant-mean", "constant-tip", "constant-hub"]), help="[default: constant-mean]"
)
@click.option("--vortex", type=click.Choice(["free", "constant-reaction"]), help="[default: free]")
@click.option("--max-diffusion-factor", type=Quantity("ratio"), help="Rotor tips get 2/3 of it.  [default: 0.6]")
@click.option("--min-de-haller", type=Quantity("ratio"), help="[default: 0.72]")
@click.option("--max-tip-mach", type=Quantity("ratio"), help="Relative.  [default: 1.35]")
@click.option("--min-surge-margin", type=Quantity("percent"), help="At constant speed, at 100 %.  [default: 15]")
@click.option("--variable-rows", type=int, help="Ganged rows for `schedule`, from the guide vanes on.  [default: 0]")
@duty_options
@click.option(
    "--table",
    type=click.Choice([name.replace("_", "-") for name in _TITLES]),
    help="Print just this table.  [default: stages, and in text also summary]",
)
@click.option("--figure", type=FILE, help="Draw the annulus: PNG, SVG or PDF.")
@output_option("The machine file to write.")
@table_options
def command(table: str | None, figure: Path | None, output: Path, output_format: str, units: str, **duty: Any) -> None:
    """Size a matched axial compressor for a duty.

    A design that breaks a limit is written, and the limit named. An impossible duty exits with status 1.
    """
    check_outputs(figure, machine=output)
    result = stagestack.design_compressor(**{key: value for key, value in duty.items() if value is not None})
    stagestack.write_design(result, output)
    if figure:
        drawn = stagestack.draw_figure(result, kind="annulus", units=units)
        say_all(stagestack.save_figure(drawn, figure), output_format)
    names = [table.replace("-", "_")] if table else ["stages", "summary"] if output_format == "text" else ["stages"]
    for name in names:
        print_table(result[name], output_format, units, _TITLES[name])
    say_all(stagestack.find_verdict(result), output_format)
    say(f"Wrote {output}" + (f" and {figure}" if figure else ""), output_format)
