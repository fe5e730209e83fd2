"""The units in which the page shows values, and reads and refuses typed ones."""

import re
from typing import Any

from stagestack.errors import InputError
from stagestack.units import display, parse

_SIGNS = {"deg": "°", "degR": "°R", "m^2": "m²", "in^2": "in²"}


def shown_unit(kind: str, units: str) -> dict[str, Any]:
    """A kind's `unit` as it is typed, its `sign` as it is printed, and the `factor` that takes SI to it."""
    unit, factor = display(kind, units)
    return {"unit": unit, "sign": _SIGNS.get(unit, unit), "factor": factor}


def setting_unit(kind: str, units: str) -> dict[str, Any]:
    """`shown_unit` for a slider. The only ratio that has one is a bleed's share of the flow, shown in percent."""
    return {"unit": "%", "sign": "%", "factor": 100.0} if kind == "ratio" else shown_unit(kind, units)


def setting_text(value: float, kind: str, units: str, figures: int = 6) -> str:
    """A setting with its unit."""
    unit = setting_unit(kind, units)
    return f"{value * unit['factor']:z.{figures}g}{' ' * (unit['sign'] != '°')}{unit['sign']}"


def bleeds_in_percent(message: str) -> str:
    """The machine's own refusal of bleeds that take too much, with its fractions in the page's percent."""
    if "the bleeds together take" not in message:
        return message
    return re.sub(r"\d+(?:\.\d+)?", lambda number: f"{100 * float(number[0]):g} %", message)


def read_setting(name: str, value: object, span: tuple[str, float, float], units: str) -> float:
    """A number in SI or text with a unit, of a kind and between two bounds. An error is in the page's units."""
    kind, low, high = span
    unit = setting_unit(kind, units)
    try:
        number = parse(value, kind)
    except InputError as error:
        reason = str(error).removesuffix(" in quotes")
        if " is not a unit of " in reason:
            reason = f"{reason.partition(', such as ')[0].replace('of ratio', 'of a share')}, such as {unit['unit']}"
        raise InputError(f"{name} = {str(value)[:80]}: {reason}") from error
    if not low <= number <= high:
        given = value[:80] if isinstance(value, str) else setting_text(number, kind, units)
        reason = f"must be between {low * unit['factor']:g} and {setting_text(high, kind, units)}"
        if kind == "temperature":
            reason += f" (another scale needs its unit, as in {'80 degF' if units == 'us' else '30 degC'})"
        raise InputError(f"{name} = {given}: {reason}")
    return number
