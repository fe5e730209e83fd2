"""The numbers in the columns of a user's table, and their units."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from stagestack import units
from stagestack.arrays import Array
from stagestack.columns import kind_of, unit_of
from stagestack.errors import InputError, suggest
from stagestack.files import cells, headings
from stagestack.files.cells import Cell, shown
from stagestack.files.table_layout import Layout, find_table
from stagestack.files.table_options import TableOptions
from stagestack.physics.gas import STANDARD_PRESSURE, STANDARD_TEMPERATURE, corrected_flow

_HIGHEST_PERCENT_SPEED = 300
_SPEEDS = ("speed", "nominal_speed")
_EFFICIENCIES = ("efficiency", "eta", "polytropic_efficiency")
_WITH_UNIT = re.compile(r"(.{0,40}?[0-9.])\s*([%°a-zA-Z].{0,12})")
_FLAG_COLUMNS = ("lowest_flow", "surge", "extrapolated_by_fan_laws")
_FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "x", "*", "✓", "s", "surge", "stall", "surge point", "stall point"), 1.0),
    **dict.fromkeys(("false", "no", "n", "stable", "ok", "choke"), 0.0),
}
_LARGE_UNITS = ("rpm", "Pa", "kg/h", "lbm/h", "m^3/h", "Nm3/h", "Sm3/h", "ft^3/min", "scfm", "J/kg")
_LARGE_KINDS = (("pressure", ""), ("specific_energy", "m"), ("specific_energy", "ft"))


@dataclass(frozen=True)
class Column:
    """One column as it stands in the file, with NaN for empty cells."""

    heading: str
    unit: str
    values: Array


@dataclass(frozen=True)
class RawTable:
    """The columns that were found, before any change of unit."""

    source: str
    """The file, and the sheet if there is one."""
    row_word: str
    lines: list[int]
    columns: dict[str, Column]

    def error(self, name: str, row: int, reason: str) -> InputError:
        """An error about one cell."""
        heading = shown(self.columns[name].heading)
        return InputError(f"{self.source}: {self.row_word} {self.lines[row]}, column {heading}: {reason}")


def read_table(
    path: str | Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    design_rpm: float | None = None,
    options: TableOptions | None = None,
) -> pl.DataFrame:
    """The named columns of a CSV, TSV or workbook, as floats in this project's units, and the `line` of each row.

    An optional column is left out if the file lacks it, and is null where a cell is empty. `design_rpm` turns speeds
    given in rpm into percent. `options` name headings, and the reference state of a `flow`.
    """
    options, names = options or TableOptions(), [*required, *optional]
    for name in options.columns.keys() - names:
        raise InputError(f"--column {name}: there is no such quantity in this table; {suggest(name, names)}")
    named = {name: [heading] for name, heading in options.columns.items()}
    raw = read_raw_table(path, [*required, *named], optional, named=named)
    values = {name: column_values(raw, name, design_rpm=design_rpm) for name in raw.columns}
    temperature, pressure = map(options.number, ("reference_temperature", "reference_pressure"))
    if options.barometer or ((temperature or pressure) and "flow" not in values):
        raise InputError(f"{path}: has nothing that the barometer or a reference state applies to")
    if temperature or pressure:
        values["flow"] *= corrected_flow(1.0, temperature or STANDARD_TEMPERATURE, pressure or STANDARD_PRESSURE)
    return pl.DataFrame(values).fill_nan(None).with_columns(line=pl.Series(raw.lines, dtype=pl.Int64))


def read_raw_table(
    path: str | Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    named: Mapping[str, Sequence[str]] | None = None,
) -> RawTable:
    """Some columns with their numbers and units as written. Those in `named` have only the headings given there."""
    layout = find_table(path, required, optional, named=named)
    marks = decimal_marks(layout)
    columns = {name: read_column(layout, name, marks, required=name in required) for name in layout.matches}
    return RawTable(layout.source, layout.row_word, [row.line for row in layout.body], columns)


def read_column(layout: Layout, name: str, marks: set[str], *, required: bool = False, unit: str = "") -> Column:
    """One of a table's columns, given its `decimal_marks`, and its `unit` if that is known from elsewhere."""
    match = layout.column(name)
    parts = [_part(row.cell(match.column)) for row in layout.body]
    column = Column(str(layout.header.cells[match.column]), match.unit, np.full(len(parts), np.nan))
    table = RawTable(layout.source, layout.row_word, [row.line for row in layout.body], {name: column})
    column = replace(column, unit=_unit_of_cells(table, name, parts, required))
    kind, unit = kind_of(name), headings.known_unit(unit) or column.unit
    large = unit in _LARGE_UNITS or kind in ("rpm", "power") or (kind, unit) in _LARGE_KINDS
    if not marks and (layout.delimiter == ";" or (layout.delimiter == "\t" and large)):
        # Where decimal commas are at home, 72.000 may well be 72000; and so may 72,000, if such numbers are usual.
        marks, large = ({","}, False) if not large and any("," in str(one) for one, _ in parts) else ({".", ","}, True)
    large |= not unit and name in (*_SPEEDS, "corrected_speed")
    for row, (cell, _) in enumerate(parts):
        if not cells.is_empty(cell):
            number = _FLAGS.get(str(cell).lower(), cell) if name in _FLAG_COLUMNS else cell
            try:
                column.values[row] = cells.to_number(number, marks, large=large)
            except InputError as error:
                raise table.error(name, row, str(error)) from None
    return column


def decimal_marks(layout: Layout) -> set[str]:
    """The decimal marks that a table shows to be in use."""
    names = [name for name in layout.matches if name not in ("remark", "reading")]
    marks = cells.decimal_marks(_part(cell)[0] for name in names for cell in layout.cells(name))
    if marks or layout.delimiter not in (";", "\t"):
        return marks
    ratios = "".join(str(cell) for name in names if kind_of(name) == "ratio" for cell in layout.cells(name))
    marks = set(ratios) & set(".," if layout.delimiter == ";" else ".")  # no ratio runs to thousands
    return marks or cells.decimal_marks(cell for row in layout.body[:200] for cell in row.cells)


def _part(cell: Cell) -> tuple[Cell, str]:
    """A cell less the unit that follows its number, as in `85%` or `73.3 lb/s`, and that unit."""
    found = isinstance(cell, str) and not cell[-1:].isdigit() and _WITH_UNIT.fullmatch(cell)
    return (found[1], unit) if found and (unit := headings.known_unit(found[2])) else (cell, "")


def _unit_of_cells(table: RawTable, name: str, parts: list[tuple[Cell, str]], required: bool) -> str:
    """A column's unit, for which one in its cells counts. A column that is `required` may have no empty cell."""
    own = table.columns[name].unit
    first_rows: dict[str, int] = {}
    for row, (cell, unit) in enumerate(parts):
        if not cells.is_empty(cell):
            first_rows.setdefault(unit, row)
        elif required:
            raise table.error(name, row, f"{shown(cell)} is not a number" if cell else "the cell is empty")
    # Beside cells with a unit, a bare number is in the heading's unit, or else in this project's.
    usual = own or (unit_of(name) if "" in first_rows else next(iter(first_rows), ""))
    for unit, row in first_rows.items():
        if unit not in ("", usual):
            raise table.error(name, row, f"{shown(parts[row][0])} is in {unit}, unlike its column; use one unit")
    return usual if any(first_rows) else own


def column_values(table: RawTable, name: str, *, design_rpm: float | None = None) -> Array:
    """One column in this project's unit for it."""
    if name in _SPEEDS:
        return _speeds(table, name, design_rpm)
    if name in _EFFICIENCIES and table.columns[name].unit in ("", "%"):
        return _efficiencies(table, name)
    return converted(table, name, kind_of(name))


def converted(table: RawTable, name: str, kind: str) -> Array:
    """One column as a given kind of quantity."""
    column = table.columns[name]
    try:
        with np.errstate(over="ignore"):
            values = np.asarray(units.convert(column.values, column.unit, kind), dtype=float)
    except InputError as error:
        raise InputError(f"{table.source}: column {shown(column.heading)}: {error}") from None
    if np.isinf(values).any():
        raise table.error(name, int(np.isinf(values).argmax()), "the value is too large")
    return values


def _speeds(table: RawTable, name: str, design_rpm: float | None) -> Array:
    column = table.columns[name]
    values = column.values
    if column.unit not in ("", "%"):
        values = converted(table, name, "rpm")
        if design_rpm is None:
            raise InputError(
                f"{table.source}: column {shown(column.heading)} is in {column.unit}, and no design speed is known "
                "here; give speed in percent of design"
            )
        values = values / design_rpm * 100
    for wrong, hint in (
        (values < 2, "is under 2 % of design; speed is in percent, so write 100 for design speed"),
        (
            values > _HIGHEST_PERCENT_SPEED,
            f"is over {_HIGHEST_PERCENT_SPEED} % of design; is it rpm? Head it 'N [rpm]'",
        ),
    ):
        if wrong.any():
            row = int(wrong.argmax())
            if column.unit not in ("", "%"):
                hint = f"{column.unit} is {values[row]:.3g} % of the design speed, {design_rpm:g} rpm"
            raise table.error(name, row, f"{column.values[row]:g} {hint}")
    return values


def _efficiencies(table: RawTable, name: str) -> Array:
    """Fractions. Rows in which the pressure falls may hold any efficiency, so they say nothing about the unit."""
    column = table.columns[name]
    telling = column.values.copy()
    for other, level in (("pressure_ratio", 1), ("temperature_ratio", 1), ("psi", 0), ("psi_isentropic", 0)):
        if other in table.columns:
            telling[table.columns[other].values <= level] = np.nan
    fractions, percents = (telling > 0.2) & (telling <= 1), (telling > 5) & (telling <= 110)
    if column.unit == "%":
        if fractions.any() and not (telling > 1.5).any():
            row = int(fractions.argmax())
            reason = f"{telling[row]:g} looks like a fraction, but the column is in percent; change one of them"
            raise table.error(name, row, reason)
    elif fractions.any() and percents.any():
        row, other_row = int(percents.argmax()), int(fractions.argmax())
        raise table.error(
            name,
            row,
            f"{telling[row]:g} looks like percent but {telling[other_row]:g} on {table.row_word} "
            f"{table.lines[other_row]} like a fraction; use one, or head the column '{name} [%]'",
        )
    return column.values / 100 if column.unit == "%" or percents.any() else column.values
