"""Options that several commands share."""

from __future__ import annotations

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from stagestack import units
from stagestack.errors import InputError

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
FILE = click.Path(dir_okay=False, path_type=Path)
MAX_LIST = 2000


class Quantity(click.ParamType):
    """A number, or a number with a unit, of a kind in `units.KINDS`."""

    def __init__(self, kind: str) -> None:
        self.kind = kind
        self.name = "number" if kind == "ratio" else kind

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self.read(value)
        except InputError as error:
            self.fail(f"{value!r}: {error}", param, ctx)

    def read(self, value: Any) -> Any:
        return units.parse(value, self.kind)


class Quantities(Quantity):
    """A list such as `50,70,100`, in which `60:100:5` stands for 60 to 100 in steps of 5."""

    def __init__(self, kind: str) -> None:
        super().__init__(kind)
        self.name = "list"

    def read(self, value: Any) -> list[float]:
        if not isinstance(value, str):
            return list(value)
        values: list[float] = []
        for item in value.split(","):
            numbers = [units.parse(part, self.kind) for part in item.split(":")]
            if len(numbers) == 1:
                values += numbers
                continue
            if len(numbers) != 3 or numbers[2] <= 0 or numbers[1] < numbers[0]:
                raise InputError("a range is FIRST:LAST:STEP, rising")
            first, last, step = numbers
            steps = (last - first) / step + 1e-9
            if len(values) + steps >= MAX_LIST:
                raise InputError(f"the limit is {MAX_LIST} values")
            values += [round(first + step * count, 10) for count in range(int(steps) + 1)]
        return values


def split_setting(text: str, option: str = "--set") -> tuple[str, str]:
    """The two sides of NAME=VALUE."""
    name, equals, value = text.rpartition("=")
    if not equals or not name.strip():
        raise InputError(f"{option} {text}: expected NAME=VALUE")
    return name.strip(), value.strip()


def _combined(*decorators: Decorator) -> Decorator:
    return lambda function: functools.reduce(lambda inner, decorate: decorate(inner), reversed(decorators), function)


format_option = click.option(
    "--format",
    "output_format",
    type=click.Choice(["text", "csv", "json"]),
    default="text",
    show_default=True,
    help="csv and json carry full precision, in SI.",
)
units_option = click.option(
    "--units", type=click.Choice(units.SYSTEMS), default="si", show_default=True, help="Units of text and figures."
)
table_options = _combined(format_option, units_option)
"""Adds `output_format` and `units`."""


def speeds_option(default: str) -> Decorator:
    """Adds `speeds`, a list or None; `default` describes what None means."""
    return click.option(
        "--speeds", type=Quantities("percent"), help=f"Percent speeds, as 50,70,100 or 60:100:5.  [default: {default}]"
    )


def output_option(description: str, required: bool = True) -> Decorator:
    """Adds `output`."""
    return click.option("-o", "--output", type=FILE, required=required, help=description)


def adjustment_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Adds the options of every command that solves, gathered as `adjustments`: keywords for `load_machine`."""

    @functools.wraps(function)
    def gather(settings: tuple[str, ...], **arguments: Any) -> Any:
        adjustments = {key: arguments.pop(key) for key in ("surge_criterion", "inlet_temperature", "inlet_pressure")}
        held = dict(map(split_setting, settings))
        if len(held) < len(settings):
            raise InputError("--set names the same bleed or vane twice")
        return function(adjustments={**adjustments, "hold": held}, **arguments)

    return _combined(
        click.option(
            "--set", "settings", metavar="NAME=VALUE", multiple=True, help="Hold a bleed or vane at one value."
        ),
        click.option(
            "--surge-criterion",
            metavar="NAME",
            help="first-stall, peak-pressure or dynamic.  [default: the machine's, or peak-pressure]",
        ),
        click.option("--inlet-temperature", type=Quantity("temperature"), help="Total temperature at the inlet."),
        click.option("--inlet-pressure", type=Quantity("pressure"), help="Total pressure at the inlet."),
    )(gather)


def machine_argument(function: Callable[..., Any]) -> Callable[..., Any]:
    """Adds MACHINE and the adjustment options, and passes the loaded `machine`."""

    @functools.wraps(function)
    def load(source: str, adjustments: dict[str, Any], **arguments: Any) -> Any:
        from stagestack.files.machine_file import load_machine

        return function(machine=load_machine(source, **adjustments), **arguments)

    return click.argument("source", metavar="MACHINE")(adjustment_options(load))
