"""Unit strings on the way in, and SI or US units on the way out."""

import math
import re
from functools import cache, lru_cache
from typing import Any, NamedTuple

from stagestack.errors import InputError


class Unit(NamedTuple):
    """A kind of quantity: its unit here, its US unit, and how many of the US unit make one of ours."""

    si: str
    us: str
    to_us: float = 1.0


POUND, FOOT, INCH, _BTU = 0.45359237, 0.3048, 0.0254, 1055.05585262
"""Exact. Pint would add half a second to every run."""
_POUND_FORCE = POUND * 9.80665

KINDS = {
    "ratio": Unit("", ""),
    "percent": Unit("%", "%"),
    "angle": Unit("deg", "deg"),
    "rpm": Unit("rpm", "rpm"),
    "time": Unit("s", "s"),
    "frequency": Unit("Hz", "Hz"),
    "rate": Unit("1/s", "1/s"),
    "percent_rate": Unit("%/s", "%/s"),
    "length": Unit("m", "in", 1 / INCH),
    "area": Unit("m^2", "in^2", INCH**-2),
    "volume": Unit("m^3", "ft^3", FOOT**-3),
    "velocity": Unit("m/s", "ft/s", 1 / FOOT),
    "mass_flow": Unit("kg/s", "lbm/s", 1 / POUND),
    "volume_flow": Unit("m^3/s", "ft^3/min", 60 * FOOT**-3),
    "temperature": Unit("K", "degR", 1.8),
    "pressure": Unit("Pa", "psia", INCH**2 / _POUND_FORCE),
    "density": Unit("kg/m^3", "lbm/ft^3", FOOT**3 / POUND),
    "power": Unit("W", "hp", 1 / (550 * FOOT * _POUND_FORCE)),
    "torque": Unit("N m", "lbf ft", 1 / (FOOT * _POUND_FORCE)),
    "energy": Unit("J", "Btu", 1 / _BTU),
    "specific_energy": Unit("J/kg", "Btu/lbm", POUND / _BTU),
    "specific_heat": Unit("J/(kg K)", "Btu/(lbm degR)", POUND / _BTU / 1.8),
    "inertia": Unit("kg m^2", "lbm ft^2", 1 / (POUND * FOOT**2)),
    "viscosity": Unit("Pa s", "lbm/(ft s)", FOOT / POUND),
}
SYSTEMS = ("si", "us")
_DEFINITIONS = ("lbm = pound", "psia = psi", "bara = bar", "rev = revolution", "RPM = rpm", "pps = pound / s")

_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
_SCALES = {"K": "K", "C": "degC", "F": "degF", "R": "degR"}
_SCALE = r"(kelvins?|celsius|centigrade|fahrenheit|rankine|[KCFR])\b"
_DEGREES = re.compile(rf"(?:\b(?:degrees?|degs?\.?)|[°º˚])[\s_]*{_SCALE}", re.IGNORECASE)
# Words joined by products and quotients, with one-digit powers: nothing that Pint would have to work hard at.
_PLAIN_UNIT = re.compile(r"(?:1/)?(?:(?:[^\W\d]|[%°²³·/() ]|\*(?!\*))(?:(?:\^|\*\*)-?\d)?){1,40}")


@cache
def _registry() -> Any:
    """Pint's units, tried once here so that a fault in Pint itself is never blamed on a user's unit."""
    try:
        import pint

        registry: Any = pint.UnitRegistry()
        for definition in _DEFINITIONS:
            registry.define(definition)
        registry.Quantity(1.0, "lbm/s").to("kg/s")
    except Exception as error:
        raise ImportError(f"Pint, which reads units, does not work ({error!r}); try: pip install -U pint") from error
    return registry


def convert(value: Any, unit: str, kind: str) -> Any:
    """A number or array given in `unit`, in this project's unit for its kind."""
    target = KINDS[kind].si
    unit = unit.strip()
    if unit in ("", target):
        return value
    if kind == "ratio" and unit == "%":
        return value / 100
    spelled = re.sub(r"\b(m|cm|mm|in|ft)([23])\b", r"\1^\2", unit).replace("℃", "°C").replace("℉", "°F")
    spelled = _DEGREES.sub(lambda scale: _SCALES[scale[1][0].upper()], spelled)
    if kind == "temperature" and (scale := re.fullmatch(_SCALE, spelled, re.IGNORECASE)):
        spelled = _SCALES[scale[1][0].upper()]
    if kind == "rpm":  # Pint would read these as radians per unit time
        spelled = {"Hz": "rps", "1/s": "rps", "1/min": "rpm", "r/min": "rpm", "min^-1": "rpm"}.get(spelled, spelled)
    if kind == "volume_flow" and spelled.lower() == "cfm":  # Pint would read it as a centifermi
        spelled = "ft^3/min"
    if kind == "angle" and spelled == "°":
        return value
    problem = f"'{unit}' is not a unit of {kind.replace('_', ' ')}" + (f", such as {target}" if target else "")
    if kind in ("ratio", "percent") or not _PLAIN_UNIT.fullmatch(spelled):
        raise InputError(problem)
    factor = _factor(spelled, kind)
    if factor is None:
        raise InputError(problem)
    return _registry().Quantity(value, spelled).to(target).magnitude if kind == "temperature" else value * factor


@lru_cache(maxsize=1024)
def _factor(unit: str, kind: str) -> float | None:
    """One of a unit in ours, or None if it is not a unit of that kind."""
    registry = _registry()
    try:
        quantity = registry.Quantity(1.0, unit)
        # To Pint an angle is a plain number, which could be multiplied into any unit.
        if dict(quantity.to_root_units().unit_items()).get("radian", 0) != (kind in ("angle", "rpm")):
            return None
        return float(quantity.to(KINDS[kind].si).magnitude)
    except Exception:  # Pint's parser raises many unrelated types
        return None


def parse(value: object, kind: str) -> float:
    """A bare number, or a string such as "10.05 in", as a finite float in this project's unit for its kind."""
    if isinstance(value, str):
        match = _NUMBER_AND_UNIT.fullmatch(value.replace("\N{MINUS SIGN}", "-"))
        if match is None:
            raise InputError("expected a number, or a number and a unit")
        if re.match(r",\d", match[2]):
            raise InputError("write the number with a decimal point and no commas")
        number = float(convert(float(match[1]), match[2], kind))
    elif isinstance(value, bool) or not hasattr(value, "__float__"):
        raise InputError("expected a number, or a number and a unit in quotes")
    else:
        try:
            number = float(value)
        except OverflowError:
            number = math.inf
    if not math.isfinite(number):
        raise InputError("expected a finite number")
    return number


def parse_difference(value: object, kind: str) -> float:
    """`parse` for a difference, in which "10 degC" is 10 K."""
    number = parse(value, kind)
    match = _NUMBER_AND_UNIT.fullmatch(value.replace("\N{MINUS SIGN}", "-")) if isinstance(value, str) else None
    return number - float(convert(0.0, match[2], kind)) if match else number


def display(kind: str, system: str = "si") -> tuple[str, float]:
    """The unit in which a kind is shown, and the factor that takes our values to it."""
    if system not in SYSTEMS:
        raise InputError(f"units must be 'si' or 'us', not '{system}'")
    unit = KINDS[kind]
    return (unit.us, unit.to_us) if system == "us" else (unit.si, 1.0)
