"""What a user adds to a table or map so that it can be read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TypeGuard

from stagestack import units
from stagestack.errors import InputError

_RANGES = {
    "barometer": ("pressure", 20e3, 120e3),
    "reference_temperature": ("temperature", 100.0, 1200.0),
    "reference_pressure": ("pressure", 2e3, 1e8),
}


@dataclass(frozen=True)
class TableOptions:
    """How to read a table of points or a map: the `options` of every function that reads one.

    - `columns` gives the heading of any quantity, as in `{"flow": "FT-101"}`. A unit may follow the heading in
      brackets, and an empty heading leaves the quantity out.
    - `barometer` is added to gauge pressures.
    - `reference_temperature` and `reference_pressure` are the inlet state that the file's flow, rpm and head belong
      to, if that is not 288.15 K and 101325 Pa. They are corrected from it to the standard inlet.
    - `sheet` names the sheet of a workbook.

    Numbers are in kelvin and pascals; a string such as `"545 degR"` may have any unit.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    barometer: float | str | None = None
    reference_temperature: float | str | None = None
    reference_pressure: float | str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.columns, Mapping) or not all(
            isinstance(text, str) for pair in self.columns.items() for text in pair
        ):
            raise InputError("columns must map the names of quantities to headings")
        if not isinstance(self.sheet, str | None):
            raise InputError("sheet must be the name of a sheet")
        for name, (kind, low, high) in _RANGES.items():
            if (given := getattr(self, name)) is None:
                continue
            words, unit = name.replace("_", " "), units.KINDS[kind].si
            try:
                value = units.parse(given, kind)
            except InputError as error:
                raise InputError(f"{words} = {given!r}: {error}") from None
            if not low <= value <= high:
                raise InputError(
                    f"the {words} is {value:g} {unit}; it must be from {low:g} to {high:g} {unit}, so give its unit"
                )
            object.__setattr__(self, name, value)

    def __bool__(self) -> bool:
        return bool(self.columns or self.sheet) or any(getattr(self, name) is not None for name in _RANGES)

    def number(self, name: str) -> float | None:
        """The barometer, or a part of the reference state, in SI."""
        value = getattr(self, name)
        return None if value is None else float(value)


def is_table_file(given: object, options: TableOptions | None, name: str) -> TypeGuard[str | Path]:
    """Whether the argument `name` is a file to be read. Options that would go unused are refused."""
    if options and not isinstance(given, str | PathLike):
        raise InputError(f"options say how to read a file, and {name} names none")
    return isinstance(given, str | PathLike)
