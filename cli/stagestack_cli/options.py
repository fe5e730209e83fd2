"""Options that several commands share."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import stagestack
from stagestack import InputError
from stagestack.units import SYSTEMS, parse, parse_difference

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
        return parse(value, self.kind)


class Quantities(Quantity):
    """A list such as `50,70,100`, in which `60:100:5` stands for 60 to 100 in steps of 5."""

    def __init__(self, kind: str) -> None:
        super().__init__(kind)
        self.name = "list"

    def read(self, value: Any) -> list[float]:
        if not isinstance(value, str):
            return list(value)
        values: list[float] = []
        if self.kind == "temperature":
            value = _temperatures_with_units(value)
        for item in value.split(","):
            parts = item.split(":")
            if len(parts) == 3 and self.kind == "temperature":
                numbers = [
                    *(parse(end, self.kind) for end in parts[:2]),
                    parse_difference(parts[2], self.kind),
                ]
            else:
                numbers = [parse(part, self.kind) for part in parts]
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


def _temperatures_with_units(text: str) -> str:
    """In `-20,15,40 degC` or `-20:40:10 degC`, the one unit at the end belongs to every number."""
    match = re.fullmatch(r"([-+\d.\s,:]*[\d.])\s*([^-+\d.\s,:][^\d,:]*)", text)
    return re.sub(r"(?=[,:])|$", f" {match[2]}", match[1]) if match else text


class Speed(Quantity):
    """A machine's speed in percent. A shaft speed stays text, since only the machine's inlet can correct it."""

    def __init__(self) -> None:
        super().__init__("percent")
        self.name = "speed"

    def read(self, value: Any) -> Any:
        from stagestack.machine.speeds import is_shaft_speed

        return f"{parse(value, 'rpm'):.12g} rpm" if is_shaft_speed(value) else super().read(value)


class Speeds(Quantities):
    """A list of `Speed`. In `3000,3600 rpm` the unit also belongs to the number that is too great for a percentage."""

    def __init__(self) -> None:
        super().__init__("percent")

    def read(self, value: Any) -> list[Any]:
        from stagestack.machine.speeds import SPEED_RANGE, is_shaft_speed

        if not isinstance(value, str) or not any(map(is_shaft_speed, re.split("[,:]", value))):
            return super().read(value)
        if (split := re.search(r"(?:^|[,:])\s*(\d{1,3}),\d{3}(?![\d.])", value)) and int(split[1]) <= SPEED_RANGE[1]:
            raise InputError("commas part the speeds, so write a shaft speed without one")
        speeds: list[Any] = []
        for item in value.split(","):
            if any(map(is_shaft_speed, item.split(":"))) or min(super().read(item)) > SPEED_RANGE[1]:
                speeds += [f"{rpm:.12g} rpm" for rpm in Quantities("rpm").read(item)]
            else:
                speeds += super().read(item)
        return speeds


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
    "--units", type=click.Choice(SYSTEMS), default="si", show_default=True, help="Units of text and figures."
)
table_options = _combined(format_option, units_option)
"""Adds `output_format` and `units`."""


def speeds_option(default: str) -> Decorator:
    """Adds `speeds`, a list or None; `default` describes what None means."""
    words = 'Corrected speeds in percent, as 50,70,100 or 60:100:5; or shaft speeds, as "3600 rpm".'
    return click.option("--speeds", type=Speeds(), help=f"{words}  [default: {default}]")


control_margin_option = click.option(
    "--control-margin",
    type=Quantity("percent"),
    metavar="PCT",
    help="Add the surge control line, at this much more flow than at surge.",
)


def output_option(description: str, required: bool = True) -> Decorator:
    """Adds `output`."""
    return click.option("-o", "--output", type=FILE, required=required, help=description)


def _stage_numbers(ctx: click.Context, param: click.Parameter, values: tuple[str, ...]) -> list[int] | None:
    try:
        return [int(word) for value in values for word in value.split(",")] or None
    except ValueError:
        raise click.BadParameter(f"{','.join(values)!r}: expected stage numbers, as in 5,9") from None


duty_options = _combined(
    click.option(
        "--inlet-temperature", type=Quantity("temperature"), help="Total. Flow and rpm are then actual, at this inlet."
    ),
    click.option("--inlet-pressure", type=Quantity("pressure"), help="Total and absolute. The same holds."),
    click.option("--bleeds", type=int, help="Shut handling bleeds to add, evenly spaced.  [default: 0]"),
    click.option(
        "--bleed-after", metavar="N,N", multiple=True, callback=_stage_numbers, help="Place them behind these stages."
    ),
    click.option("--name", help="Of the machine."),
)
"""Adds the inlet state, the bleeds and the name that `design` and `infer` share."""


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
            help="loading, first-stall, peak-pressure or dynamic.  [default: the machine's, or loading]",
        ),
        click.option("--inlet-temperature", type=Quantity("temperature"), help="Total temperature at the inlet."),
        click.option("--inlet-pressure", type=Quantity("pressure"), help="Total pressure at the inlet."),
    )(gather)


def machine_argument(function: Callable[..., Any]) -> Callable[..., Any]:
    """Adds MACHINE and the adjustment options, and passes the loaded `machine`."""

    @functools.wraps(function)
    def load(source: str, adjustments: dict[str, Any], **arguments: Any) -> Any:
        return function(machine=stagestack.load_machine(source, **adjustments), **arguments)

    return click.argument("source", metavar="MACHINE")(adjustment_options(load))
