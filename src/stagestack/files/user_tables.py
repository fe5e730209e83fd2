"""The numbers in the columns of a user's table, and their units."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from stagestack import units
from stagestack.arrays import Array, Mask
from stagestack.columns import kind_of, unit_of
from stagestack.errors import InputError, suggest, warn
from stagestack.files import cells, headings
from stagestack.files.cells import shown
from stagestack.files.summary_rows import ends_in_summary
from stagestack.files.table_layout import Finder, Layout, find_table
from stagestack.files.table_options import TableOptions
from stagestack.physics.gas import STANDARD_PRESSURE, STANDARD_TEMPERATURE, corrected_flow

_HIGHEST_PERCENT_SPEED = 300
_SPEEDS = ("speed", "nominal_speed")
_EFFICIENCIES = ("efficiency", "eta", "polytropic_efficiency")
_WITH_UNIT = re.compile(r"(.{0,40}?[0-9.])\s*([%°a-zA-Zµμ].{0,12})")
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
    unread: Mask | None = None
    """In a log, the cells that hold a word or the like in place of a number. They too are NaN."""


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
    raw = read_raw_table(path, [*required, *named], optional, named=named, sheet=options.sheet)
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
    sheet: str | None = None,
) -> RawTable:
    """Some columns with their numbers and units as written. Those in `named` have only the headings given there."""
    layout = find_table(path, required, optional, named=named, sheet=sheet)
    marks = decimal_marks(layout)
    columns = {name: read_column(layout, name, marks, required=name in required) for name in layout.matches}
    _warn_of_summaries(layout)
    values = np.array([column.values for name, column in columns.items() if name != "speed"], ndmin=2)
    zeros = ((values == 0).sum(axis=0) > 1) & ~np.nan_to_num(values).any(axis=0)
    zeros[:1] &= "time" not in columns  # a history may start from nothing
    lines = np.array(layout.lines)
    if zeros.any() and not zeros.all():
        warn(f"{layout.source}: {layout.row_word} {lines[zeros][0]} and any other row of zeros were left out")
        lines, columns = lines[~zeros], {name: replace(one, values=one.values[~zeros]) for name, one in columns.items()}
    return RawTable(layout.source, layout.row_word, lines.tolist(), columns)


def _warn_of_summaries(layout: Layout) -> None:
    for line, label in layout.summaries[:10]:
        warn(f"{layout.source}: {layout.row_word} {line} was left out, as {shown(label)} marks a summary of other rows")
    warn_of_unlabelled_summary(layout)


def warn_of_unlabelled_summary(layout: Layout) -> None:
    """Warn if the last row is the sum or the mean of the others. It is kept."""
    if ends_in_summary(layout.body.values()):
        place = f"{layout.source}: {layout.place(-1)}"
        warn(f"{place}: its numbers are the sums or means of the other rows; if it is a summary, remove it")


def read_column(
    layout: Layout, name: str, marks: set[str], *, required: bool = False, unit: str = "", of_log: bool = False
) -> Column:
    """One of a table's columns, given its `decimal_marks`, and its `unit` if that is known from elsewhere.

    The plain numbers are read at once, and then each distinct other cell. Only in a log may those be words.
    """
    match = layout.column(name)
    texts = layout.body[match.column]
    column = Column(str(layout.header.cells[match.column]), match.unit, np.empty(0))
    table = RawTable(layout.source, layout.row_word, layout.lines, {name: column})

    def error(cell: str, reason: str) -> InputError:
        return table.error(name, (texts == cell).arg_true()[0], reason)

    plain = cells.plain_numbers(texts, marks)
    parts = {cell: _part(cell) for cell in texts.filter(plain.is_null()).unique(maintain_order=True)}
    for cell in filter(cells.is_empty, parts if required else ()):
        raise error(cell, f"{shown(cell)} is not a number" if cell else "the cell is empty")
    # Beside cells with a unit, a bare number is in the heading's unit, or else in this project's.
    own = {cell: one for cell, (number, one) in parts.items() if cells.is_number(number)}
    bare = plain.count() > 0 or not all(own.values())
    usual = match.unit or (unit_of(name) if bare else next(iter(own.values()), ""))
    for cell in (cell for cell, one in own.items() if one not in ("", usual)):
        raise error(cell, f"{shown(parts[cell][0])} is in {own[cell]}, unlike its column; use one unit")
    column = replace(column, unit=usual if any(own.values()) else match.unit)
    kind, unit = kind_of(name), headings.known_unit(unit) or column.unit
    large = unit in _LARGE_UNITS or kind in ("rpm", "power") or (kind, unit) in _LARGE_KINDS
    if not marks and (layout.delimiter == ";" or (layout.delimiter == "\t" and large)):
        # Where decimal commas are at home, 72.000 may well be 72000; and so may 72,000, if such numbers are usual.
        marks, large = ({","}, False) if not large and texts.str.contains(",").any() else ({".", ","}, True)
        plain = cells.plain_numbers(texts, marks)
    large |= not unit and name in (*_SPEEDS, "corrected_speed")
    others, numbers, words = texts.filter(plain.is_null()), {}, []
    for cell in others.unique(maintain_order=True):
        number = _FLAGS.get(cell.lower()) if name in _FLAG_COLUMNS else None
        try:
            if not cells.is_empty(cell):
                numbers[cell] = cells.to_number(_part(cell)[0], marks, large=large) if number is None else number
        except InputError as fault:
            if not of_log or "decimal mark" in str(fault):
                raise error(cell, str(fault)) from None
            words.append(cell)
    values = plain.to_numpy(writable=True)
    values[np.isnan(values)] = [numbers.get(cell, np.nan) for cell in others]
    return replace(column, values=values, unread=texts.is_in(words).to_numpy() if words else None)


def decimal_marks(layout: Layout) -> set[str]:
    """The decimal marks that a table shows to be in use."""
    names = [name for name in layout.matches if name not in ("remark", "reading", "date")]
    telling = {name: cells.telling_cells(layout.cells(name)) for name in names}
    marks = cells.decimal_marks(_part(cell)[0] for some in telling.values() for cell in some)
    if marks or layout.delimiter not in (";", "\t"):
        return marks
    ratios = "".join(cell for name in names if kind_of(name) == "ratio" for cell in telling[name])
    marks = set(ratios) & set(".," if layout.delimiter == ";" else ".")  # no ratio runs to thousands
    return marks or cells.decimal_marks(cell for column in layout.body.values() for cell in column.head(200))


def _part(cell: str, any_unit: bool = False) -> tuple[str, str]:
    """A cell less the unit that follows its number, as in `85%` or `73.3 lb/s`, and that unit."""
    found = (any_unit or not cell[-1:].isdigit()) and _WITH_UNIT.fullmatch(cell)
    if not found or not cells.is_number(found[1]) or (cells.is_number(cell) and not cell.endswith("%")):
        return cell, ""
    unit = headings.unit_named(found[2]) if any_unit else headings.known_unit(found[2])
    return (found[1], unit) if unit else (cell, "")


@dataclass(frozen=True)
class Entries:
    """One column of a table of entries, such as stages. Its cells may be words, and each may have its own unit."""

    heading: str
    key: str | None
    unit: str
    cells: list[str]
    layout: Layout
    marks: set[str]

    @property
    def has_numbers(self) -> bool:
        """Whether any cell is a number."""
        return any(cells.is_number(_part(cell, True)[0]) for cell in self.cells)

    def about(self, entry: int, words: str) -> str:
        """A message about one cell."""
        return f"{self.layout.source}: {self.layout.place(entry)}, {shown(self.heading)}: {words}"

    def error(self, entry: int, reason: str) -> InputError:
        return InputError(self.about(entry, reason))

    def number(self, entry: int, *, large: bool = False) -> tuple[float, str] | None:
        """A cell's number and unit, or None if it is empty. See `cells.to_number` for `large`."""
        if cells.is_empty(self.cells[entry]):
            return None
        cell, unit = _part(self.cells[entry], True)
        if unit and self.unit and unit != self.unit:
            raise self.error(entry, f"{shown(self.cells[entry])} is not in {self.unit}, as its heading says")
        try:
            return cells.to_number(cell, self.marks, large=large), unit or self.unit
        except InputError as error:
            raise self.error(entry, str(error)) from None

    def value(self, entry: int) -> float | str | None:
        """A cell as a machine file would hold it: a number, or a string of a number and its unit."""
        found = self.number(entry)
        return found and (f"{found[0]!r} {found[1]}" if found[1] else found[0])


def read_entries(path: str | Path, find: Finder, wanted: Sequence[str], most: int) -> Iterator[Entries]:
    """Every column of a table with a row or a column for each entry. `wanted` are keys to name in a message."""
    layout = find_table(path, (), wanted, most_rows=most, entries_by=find)
    texts = [cell for column in layout.body.values() for cell in column]
    marks = cells.decimal_marks(_part(cell, True)[0] for cell in texts)
    marks = marks or set("," * (layout.delimiter == ";" and "," in "".join(texts)))
    keys = {match.column: (key, match.unit) for key, matches in layout.matches.items() for match in matches}
    # The row of the whole machine is a usual part of a table of stages.
    _warn_of_summaries(replace(layout, summaries=[one for one in layout.summaries if one.text.lower() != "overall"]))
    for index, column in layout.body.items():
        heading, (key, unit) = str(layout.header.cells[index]), keys.get(index, (None, ""))
        if heading.lower() in ("unit", "units"):
            reason = f"has {shown(heading)} for each entry; put each unit in its quantity's heading"
            raise InputError(f"{layout.source}: {reason}")
        unit = unit or headings.unit_named(str(layout.units.cell(index)))
        yield Entries(heading, key, unit, column.to_list(), layout, marks)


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
