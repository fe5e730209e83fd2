"""`stagestack margin`."""

from pathlib import Path
from typing import Any

import click

import stagestack
from stagestack import InputError
from stagestack_cli.map_options import MAP_PATH, reading_options
from stagestack_cli.options import FILE, Quantity, Speed, control_margin_option, table_options
from stagestack_cli.output import print_table, say, say_all

_DEFINITIONS = (
    "With s on the surge line: at constant flow (SMW) the margin is 100 (PRs/PR - 1), "
    "at constant speed (SMN) 100 ((PRs/PR)(W/Ws) - 1), and in flow alone 100 (W/Ws - 1)."
)
_OF_A_LOG = (
    "The map's values are those at each row's speed and flow. A row below its speed line has the margins of that point "
    "of the map. The trend command follows a log by period."
)


class _Flow(Quantity):
    """A mass flow. A volume flow stays text, since only the map's gas and suction can turn it into mass."""

    def __init__(self) -> None:
        super().__init__("mass_flow")

    def read(self, value: Any) -> Any:
        from stagestack.files.points.state import parse_flow

        flow = parse_flow(value)
        return value if isinstance(flow, tuple) else flow


@click.command()
@click.argument("source", metavar="MAP", type=MAP_PATH)
@click.option("--speed", type=Speed(), help='Corrected speed in percent; or as "80000 rpm", as the map counts it.')
@click.option("--line", type=Quantity("ratio"), help="R or beta.")
@click.option("--flow", type=_Flow(), help='Corrected flow: kg/s, or as "206 lbm/s"; or at suction, as "5000 m3/h".')
@click.option("--pressure-ratio", type=Quantity("ratio"), help="Total to total.")
@click.option(
    "--from", "points_file", type=FILE, help="A table or log of such points, or a results file's working line."
)
@click.option("--angle", type=Quantity("angle"), help="Vane angle.  [default: the map's design angle]")
@click.option("--flow-scalar", type=Quantity("ratio"), help="Scale the map's flow first.")
@click.option("--pressure-ratio-scalar", type=Quantity("ratio"), help="Scale its pressure ratio less 1.")
@click.option("--efficiency-scalar", type=Quantity("ratio"), help="Scale its efficiency.")
@control_margin_option
@click.option("--fan-laws", is_flag=True, help="Answer beyond the map's speeds by the fan laws, and flag that.")
@reading_options
@table_options
def command(
    source: Path,
    points_file: Path | None,
    angle: float | None,
    control_margin: float | None,
    fan_laws: bool,
    reading: dict[str, Any],
    output_format: str,
    units: str,
    **values: Any,
) -> None:
    """Surge margins of a point or working line on any map.

    MAP is anything that convert reads. Give --speed with one of --line, --flow and --pressure-ratio; or --flow and
    --pressure-ratio; or --from. A point off the map is an answer too: its status names the limit that it breaks.
    --control-margin adds the surge control line, and needs no point.
    """
    from stagestack.files.inputs import is_results_file, share_options

    given = {name: value for name, value in values.items() if value is not None}
    factors = {name.removesuffix("_scalar"): given.pop(name) for name in list(given) if name.endswith("_scalar")}
    if (points_file and given) or not (points_file or given or control_margin is not None):
        raise InputError("give one point, by --speed, --line, --flow and --pressure-ratio, or else --from FILE")
    spool = options = None  # those that go with the points, and not with the map
    if points_file and is_results_file(points_file):
        spool = reading["spool"] if is_results_file(source) else reading.pop("spool")
    elif points_file and is_results_file(source):
        options = reading.pop("options")
    elif points_file:
        reading["options"], options = share_options(reading["options"], source, points_file)
    grid = stagestack.read_map(source, **reading)
    angle, scalars = grid.design_angle if angle is None else angle, stagestack.Scalars(**factors) if factors else None
    notes: list[str] = []
    unreachable: list[str] = []
    table = line = None
    if points_file or given:
        table = stagestack.map_margins(
            grid,
            points_file or given,
            angle=angle,
            scalars=scalars,
            fan_laws=fan_laws,
            control_margin=control_margin,
            spool=spool,
            options=options,
            on_note=notes.append,
        )
    if control_margin is not None:
        line = stagestack.map_control_line(
            grid, control_margin, angle=angle, scalars=scalars, on_note=unreachable.append
        )
    say_all([*grid.notes, *notes], output_format)
    vanes = f", vane angle {angle:g}" if len(grid.planes) > 1 else ""
    title = f"{grid.name}{vanes}, {'scaled' if scalars or grid.scaled else 'unscaled'}"
    if table is not None:
        print_table(table.drop("scaling") if output_format == "text" else table, output_format, units, title)
        say_all([_DEFINITIONS, *[_OF_A_LOG] * ("time" in table.columns)], output_format)
        if "extrapolated" in table.columns and table["extrapolated"].any():
            say("Points flagged as extrapolated rest on the fan laws, not on the map's own lines.", output_format)
    if line is not None:
        if table is None or output_format == "text":
            print_table(line, output_format, units, f"{title}: control line at W = Ws (1 + {control_margin:g} / 100)")
        say_all(unreachable, output_format)
