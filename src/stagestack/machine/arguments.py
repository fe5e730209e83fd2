"""Checking the arguments of the library's functions."""

from collections.abc import Sequence
from numbers import Integral

from stagestack.errors import InputError, suggest, warn
from stagestack.machine.fields import bounded
from stagestack.physics.gas import AIR_GAS_CONSTANT, Gas, dry_air, perfect_gas


def number(name: str, value: object, kind: str, low: float, high: float) -> float:
    """A number or unit string within bounds, or an error that names it. A margin is checked for a fraction too."""
    try:
        found = bounded(value, kind, low, high)
    except ValueError as error:
        raise InputError(f"{name} = {value!r}: {error}") from error
    if kind == "percent" and "margin" in name:
        warn_if_fraction(name, found)
    return found


def warn_if_fraction(name: str, margin: float) -> None:
    """Warn of a margin between 0 and 1, which was probably not meant in percent."""
    if 0 < margin < 1:
        warn(
            f"{name} = {margin:g} looks like a fraction. Margins are in percent, so it is taken as {margin:g} %: "
            f"for {100 * margin:g} %, give {100 * margin:g}."
        )


def count(name: str, value: object, low: int, high: int) -> int:
    """A whole number within bounds."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} = {value!r}: must be a whole number from {low} to {high}")
    return int(value)


def choice(name: str, value: str, known: Sequence[str]) -> str:
    """One of some words."""
    if value not in known:
        raise InputError(f"{name} = {value!r}: {suggest(str(value), known)}")
    return value


def given_one(**values: object) -> str:
    """The name of the only value that is not None."""
    given = [name for name, value in values.items() if value is not None]
    if len(given) != 1:
        raise InputError(f"give exactly one of {', '.join(values)}" + (f"; got {' and '.join(given)}" if given else ""))
    return given[0]


def chosen_gas(gamma: object, gas_constant: object) -> Gas:
    """Dry air with cp(T), or a perfect gas if either figure is given; the other is then air's."""
    if gamma is None and gas_constant is None:
        return dry_air()
    return perfect_gas(
        number("gamma", 1.4 if gamma is None else gamma, "ratio", 1.02, 1.7),
        number("gas_constant", AIR_GAS_CONSTANT if gas_constant is None else gas_constant, "specific_heat", 20, 5000),
    )
