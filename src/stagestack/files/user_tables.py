"""The one reader of users' tables: characteristics, points and measurements."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
import polars as pl

from stagestack import units
from stagestack.arrays import Array
from stagestack.columns import kind_of, unit_of
from stagestack.errors import InputError
from stagestack.files import cells, headings
from stagestack.files.cells import Cell, Row, shown
from stagestack.files.text import decode, read_bytes

_HEADER_SEARCH_ROWS = 200
_HIGHEST_PERCENT_SPEED = 300
_SPEEDS = ("speed", "nominal_speed")
_EFFICIENCIES = ("efficiency", "eta", "polytropic_efficiency")
_DIGITISED = re.compile(r'(?im)^"?x"?[,;\t]')
_WITH_UNIT = re.compile(r"(.{0,40}?[0-9.])\s*([%°a-zA-Z].{0,12})")
_FLAG_COLUMNS = ("lowest_flow", "surge")
_FLAGS = {**dict.fromkeys(("true", "yes", "y", "x"), 1.0), **dict.fromkeys(("false", "no", "n"), 0.0)}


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


@dataclass(frozen=True)
class _Header:
    row: Row
    matches: dict[str, list[headings.Match]]
    score: tuple[int, int]


def read_table(
    path: str | Path, required: Sequence[str], optional: Sequence[str] = (), *, design_rpm: float | None = None
) -> pl.DataFrame:
    """The named columns of a CSV, TSV or workbook, as floats in this project's units, and the `line` of each row.

    An optional column is left out if the file lacks it, and is null where a cell is empty. `design_rpm` turns speeds
    given in rpm into percent.
    """
    raw = read_raw_table(path, required, optional)
    values = {name: column_values(raw, name, design_rpm=design_rpm) for name in raw.columns}
    return pl.DataFrame(values).fill_nan(None).with_columns(line=pl.Series(raw.lines, dtype=pl.Int64))


def read_raw_table(path: str | Path, required: Sequence[str], optional: Sequence[str] = ()) -> RawTable:
    """The named columns with their numbers and units as written, for readers with their own rules about units."""
    names = list(dict.fromkeys([*required, *optional]))
    data = read_bytes(path)
    if cells.is_workbook(data):
        sheet, header, rows = _from_workbook(data, path, required, names)
        source, row_word, delimiter = f"{path}, sheet {shown(sheet)}", "row", ""
    else:
        delimiter, header, rows = _from_text(decode(data, path), path, required, names)
        source, row_word = str(path), "line"
    place = f"{source}: {row_word}"
    chosen = {name: _one_column(name, header, place) for name in names if name in header.matches}
    body = list(_body(rows, header.row, [match.column for match in chosen.values()], delimiter, place))
    unit_row = body.pop(0) if body and _is_unit_row(body[0], chosen.values()) else Row(0, [])
    if not body:
        raise InputError(f"{place} {header.row.line}: there are headings but no rows of numbers below them")
    parted = {name: [_part(row.cell(match.column)) for row in body] for name, match in chosen.items()}
    marks = cells.decimal_marks(number for column in parted.values() for number, _ in column)
    if not marks and delimiter == ";" and any("," in str(cell) for row in body for cell in row.cells):
        marks = {","}
    table = RawTable(source, row_word, [row.line for row in body], {})
    for name, match in chosen.items():
        below = str(unit_row.cell(match.column))
        known = headings.known_unit(below)
        unit = match.unit or (below.strip("[]() ") if known is None else known)
        heading = str(header.row.cells[match.column])
        table.columns[name] = Column(heading, unit, np.full(len(body), np.nan))
        _fill(table, name, parted[name], marks, name in required)
    return table


def _best_header(rows: Iterable[Row], required: Sequence[str], names: Sequence[str]) -> _Header | None:
    """The row that names the most columns; of equals, the last one above the numbers."""
    best, settled = None, False
    for row in islice(rows, _HEADER_SEARCH_ROWS):
        matches = headings.find_columns(row.cells[:2000], names)
        score = (sum(name in matches for name in required), len(matches))
        if best is None or score > best.score or (matches and score == best.score and not settled):
            best, settled = _Header(row, matches, score), False
        elif any(map(cells.is_number, row.cells[:2000])):
            settled = True
    return best


def _complete(header: _Header | None, source: str | Path, required: Sequence[str], names: Sequence[str]) -> _Header:
    if header is None:
        raise InputError(f"{source}: is empty")
    missing = [name for name in required if name not in header.matches]
    if not missing and header.matches:
        return header
    wanted = ", ".join(f"'{name}'{headings.usual_headings(name)}" for name in missing or names)
    found = ", ".join(shown(cell) for cell in header.row.cells[:20] if cell != "")
    if all(cell == "" or cells.is_number(cell) for cell in header.row.cells):
        raise InputError(f"{source}: has no row of headings; add one that names {wanted}")
    raise InputError(f"{source}: has no column for {wanted}; line {header.row.line} has {found}")


def _from_text(
    text: str, path: str | Path, required: Sequence[str], names: Sequence[str]
) -> tuple[str, _Header, Iterable[Row]]:
    found = {}
    for delimiter in (*cells.DELIMITERS, cells.BLANKS):
        header = _best_header(cells.text_rows(text, delimiter, path), required, names)
        if header and (delimiter != cells.BLANKS or not re.search(r"[,;|]", "".join(map(str, header.row.cells)))):
            found[delimiter] = header

    def merit(key: str) -> tuple[object, ...]:
        split = len(found[key].row.cells) > 1
        return (found[key].score[0], split and key != cells.BLANKS, found[key].score[1])

    delimiter = max(found, key=merit, default=",")
    try:
        header = _complete(found.get(delimiter), path, required, names)
    except InputError as error:
        if not _DIGITISED.search(text[:2000]):
            raise
        hint = "Digitised curves become a table by `stagestack convert CURVES TABLE.csv --to csv`."
        raise InputError(f"{error}\n  {hint}") from None
    return delimiter, header, cells.text_rows(text, delimiter, path)


def _from_workbook(
    data: bytes, path: str | Path, required: Sequence[str], names: Sequence[str]
) -> tuple[str, _Header, Iterable[Row]]:
    sheets = cells.sheet_rows(data, path)
    found = {name: header for name, rows in sheets.items() if (header := _best_header(rows, required, names))}
    sheet = max(found, key=lambda name: found[name].score, default="")
    header = _complete(found.get(sheet), path, required, names)
    rivals = [name for name in found if found[name].score == header.score]
    if len(rivals) > 1:
        listed = " and ".join(map(shown, rivals[:5]))
        raise InputError(f"{path}: sheets {listed} each hold such a table; hide or remove all but one")
    return sheet, header, sheets[sheet]


def _one_column(name: str, header: _Header, place: str) -> headings.Match:
    matches = header.matches[name]
    if len({match.unit for match in matches}) == len(matches) and all(match.unit for match in matches):
        return min(matches, key=lambda match: match.unit != unit_of(name))  # one quantity in several units
    if len(matches) > 1:
        first, second = (
            f"{shown(header.row.cells[match.column])} (column {match.column + 1})" for match in matches[:2]
        )
        raise InputError(f"{place} {header.row.line}: both {first} and {second} could be '{name}'; rename one")
    return matches[0]


def _body(rows: Iterable[Row], header: Row, wanted: list[int], delimiter: str, place: str) -> Iterator[Row]:
    """The rows below the headings, less comments, rules, captions and repeats of the headings."""
    width = len(header.cells)
    for row in rows:
        if row.line <= header.line or row.cells == header.cells or cells.is_comment(row):
            continue
        if not any(cells.is_number(row.cell(column)) for column in wanted):
            filled = [str(cell) for cell in row.cells if cell != ""]
            caption = len(filled) == 1 < width and not cells.is_number(filled[0][:1] + filled[0][-1:])
            if caption or re.fullmatch(r"[-=_:+ ]*(--|==)[-=_:+ ]*", "".join(filled)):
                continue
        extra = any(cell != "" and cells.is_number(cell) for cell in row.cells[width:])
        if (delimiter and extra) or (delimiter == cells.BLANKS and len(row.cells) != width):
            hint = "; with decimal commas, separate the columns by semicolons" if delimiter == "," else ""
            raise InputError(f"{place} {row.line}: has {len(row.cells)} cells under {width} headings{hint}")
        yield row


def _is_unit_row(row: Row, matches: Iterable[headings.Match]) -> bool:
    texts = [row.cell(match.column) for match in matches]
    if any(cells.is_number(text) for text in texts):
        return False
    return any(text and (headings.known_unit(str(text)) is not None or str(text)[0] in "[(") for text in texts)


def _part(cell: Cell) -> tuple[Cell, str]:
    """A cell less the unit that follows its number, as in `85%` or `73.3 lb/s`, and that unit."""
    found = isinstance(cell, str) and not cell[-1:].isdigit() and _WITH_UNIT.fullmatch(cell)
    return (found[1], unit) if found and (unit := headings.known_unit(found[2])) else (cell, "")


def _fill(table: RawTable, name: str, parts: list[tuple[Cell, str]], marks: set[str], required: bool) -> None:
    """Put a column's numbers in place. A unit in the cells counts as the column's unit."""
    column = table.columns[name]
    first_rows: dict[str, int] = {}
    for row, (cell, unit) in enumerate(parts):
        if not cells.is_empty(cell):
            first_rows.setdefault(unit, row)
        elif required:
            raise table.error(name, row, f"{shown(cell)} is not a number" if cell else "the cell is empty")
    # Beside cells with a unit, a bare number is in the heading's unit, or else in this project's.
    usual = column.unit or (unit_of(name) if "" in first_rows else next(iter(first_rows), ""))
    for unit, row in first_rows.items():
        if unit not in ("", usual):
            raise table.error(name, row, f"{shown(parts[row][0])} is in {unit}, unlike its column; use one unit")
        if unit:
            column = table.columns[name] = Column(column.heading, unit, column.values)
    large = column.unit == "rpm" or kind_of(name) in ("rpm", "power") or (kind_of(name), column.unit) in _PASCALS
    for row, (cell, _) in enumerate(parts):
        if cells.is_empty(cell):
            continue
        number = _FLAGS.get(str(cell).lower(), cell) if name in _FLAG_COLUMNS else cell
        try:
            column.values[row] = cells.to_number(number, marks, large=large)
        except InputError as error:
            raise table.error(name, row, str(error)) from None


_PASCALS = (("pressure", ""), ("pressure", "Pa"))


def column_values(table: RawTable, name: str, *, design_rpm: float | None = None) -> Array:
    """One column in this project's unit for it."""
    if name in _SPEEDS:
        return _speeds(table, name, design_rpm)
    if name in _EFFICIENCIES and table.columns[name].unit in ("", "%"):
        return _efficiencies(table, name)
    return _converted(table, name, kind_of(name))


def _converted(table: RawTable, name: str, kind: str) -> Array:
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
        values = _converted(table, name, "rpm")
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
