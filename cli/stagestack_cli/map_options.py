"""Options of the commands that read users' tables, and read and write other tools' maps."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click

from stagestack import InputError, TableOptions
from stagestack_cli.options import FILE, Quantity, Speeds

MAP_PATH = click.Path(path_type=Path)
FORMATS = "gasturb, npss, pycycle, modelica, simscape or csv"

_READING: dict[str, tuple[str, dict[str, Any]]] = {
    "flow_unit": (
        "--flow-unit",
        {"metavar": "UNIT", "help": "Of the map read.  [default: lbm/s for NPSS and T-MATS, otherwise kg/s]"},
    ),
    "design_rpm": (
        "--design-rpm",
        {"type": Quantity("rpm"), "help": "100 % speed, for a map in rpm.  [default: its own, or its highest speed]"},
    ),
    "spool": ("--spool", {"metavar": "NAME", "help": "Which spool of a results file."}),
    "surge_file": ("--surge-line", {"type": FILE, "help": "A surge line: flow, and pressure ratio or head."}),
    "efficiency_file": ("--efficiency-curves", {"type": FILE, "help": "Efficiency against flow, or contours."}),
    "head_unit": ("--head-unit", {"metavar": "UNIT", "help": "The chart shows head, in kJ/kg, m, ft or the like."}),
    "polytropic": ("--polytropic", {"is_flag": True, "help": "The chart's head and efficiency are polytropic."}),
    "gamma": ("--gamma", {"type": Quantity("ratio"), "help": "Of the chart's gas.  [default: 1.4]"}),
    "molar_mass": ("--molar-mass", {"type": Quantity("ratio"), "help": "Of that gas, kg/kmol.  [default: air's]"}),
    "compressibility": ("--compressibility", {"type": Quantity("ratio"), "help": "Its Z at suction.  [default: 1]"}),
    "design_values": (
        "--design-values",
        {
            "metavar": "FLOW,PR,EFF",
            "callback": lambda _context, _option, text: text and text.split(","),
            "help": "Of a map that is given over its design flow, pressure ratio and efficiency.",
        },
    ),
    "fan_law_speeds": (
        "--fan-law-speeds",
        {
            "type": Speeds(),
            "help": "Add lines beyond the map's own by the fan laws, as 60,70 or 40:70:10; 0 extends it to rest.",
        },
    ),
}


_STATE = {
    "barometer": ("pressure", "Added to gauge pressures."),
    "reference_temperature": ("temperature", "What the file's flow and rpm are corrected to.  [default: 288.15 K]"),
    "reference_pressure": ("pressure", "The same for pressure.  [default: 101325 Pa]"),
}


def reader_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Adds the options for reading any table of points or map, gathered as `options`: a `TableOptions`."""

    @wraps(function)
    def gather(named_columns: tuple[str, ...], sheet: str | None, **arguments: Any) -> Any:
        columns = {}
        for text in named_columns:
            name, equals, heading = (part.strip() for part in text.partition("="))
            if not (name and equals) or name in columns:
                raise InputError(f"--column {text}: expected NAME=HEADING, and each NAME once")
            columns[name] = heading
        state = {name: arguments.pop(name) for name in _STATE}
        return function(options=TableOptions(columns, sheet=sheet or None, **state), **arguments)

    decorated = click.option("--sheet", metavar="NAME", help="The sheet to read, if the file is a workbook.")(gather)
    for name, (kind, description) in reversed(_STATE.items()):
        decorated = click.option("--" + name.replace("_", "-"), type=Quantity(kind), help=description)(decorated)
    description = 'The heading of a quantity in a table, as flow=FT101 or "flow=FT101 [lb/s]".'
    return click.option("--column", "named_columns", metavar="NAME=HEADING", multiple=True, help=description)(decorated)


def reading_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Adds the options for reading a map, with `reader_options`, gathered as `reading`: keywords for `read_map`."""

    @wraps(function)
    def gather(options: TableOptions, **arguments: Any) -> Any:
        reading = {name: arguments.pop(name) for name in _READING}
        return function(reading={**reading, "options": options or None}, **arguments)

    decorated = reader_options(gather)
    for name, (flag, settings) in reversed(_READING.items()):
        decorated = click.option(flag, name, **settings)(decorated)
    return decorated


output_unit_option = click.option(
    "--output-flow-unit", metavar="UNIT", help="Of the map written.  [default: lbm/s for npss and pycycle, else kg/s]"
)
lines_option = click.option("--lines", type=int, help="Re-grid onto this many R-lines or betas.")
