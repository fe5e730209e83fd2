"""Tables whose headings are keys or names from the machine file, and whose cells may be words.

They come with a line for each entry or a column for each. Values stay as a machine file would hold them.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from stagestack.errors import InputError
from stagestack.files import cells
from stagestack.files.cells import Cell, Row, shown
from stagestack.files.headings import known_unit
from stagestack.files.table_layout import check_one_sheet, check_width
from stagestack.files.text import decode, read_bytes

_SEARCHED_ROWS, _SEARCHED_COLUMNS = 200, 100
_WITH_UNIT = re.compile(r"([-+−]?[0-9.,]{1,30}(?:[eE][-+]?[0-9]{1,3})?)\s*([%°a-zA-Zµμ].{0,12})")
_UNITS_HEADING = re.compile(r"units?", re.IGNORECASE)
_RULE = re.compile(r"[-=_:+ ]*")

KeyFinder = Callable[[str], tuple[str, str] | None]
"""The key that a heading names, and its unit."""


class Column(NamedTuple):
    """One quantity of the table, whichever way it runs in the file."""

    heading: str
    key: str | None
    unit: str
    cells: list[Cell]

    @property
    def has_numbers(self) -> bool:
        """Whether any cell is a number."""
        return any(map(_is_value, self.cells))


@dataclass(frozen=True)
class KeyedTable:
    """The entries of a table, by quantity."""

    source: str
    """The file, and the sheet if there is one."""
    places: list[str]
    """Where each entry stands, such as "line 4"."""
    columns: list[Column]
    marks: set[str]

    def by_key(self) -> dict[str, Column]:
        """The columns whose headings are known."""
        found: dict[str, Column] = {}
        for column in self.columns:
            if column.key and found.setdefault(column.key, column) is not column:
                both = f"{shown(found[column.key].heading)} and {shown(column.heading)}"
                raise InputError(f"{self.source}: both {both} could be '{column.key}'; rename one")
        return found

    def error(self, column: Column, entry: int, reason: str) -> InputError:
        """An error about one cell."""
        return InputError(f"{self.source}: {self.places[entry]}, {shown(column.heading)}: {reason}")

    def number(self, column: Column, entry: int, *, large: bool = False) -> tuple[float, str] | None:
        """A cell's number and unit, or None if it is empty. See `cells.to_number` for `large`."""
        if cells.is_empty(column.cells[entry]):
            return None
        cell, unit = _parted(column.cells[entry])
        if unit and column.unit and unit != column.unit:
            raise self.error(
                column, entry, f"{shown(column.cells[entry])} is not in {column.unit}, as its heading says"
            )
        try:
            return cells.to_number(cell, self.marks, large=large), unit or column.unit
        except InputError as error:
            raise self.error(column, entry, str(error)) from None

    def value(self, column: Column, entry: int) -> float | str | None:
        """A cell as a number, or a string of a number and its unit."""
        found = self.number(column, entry)
        return found and (f"{found[0]!r} {found[1]}" if found[1] else found[0])


def unit_named(text: str) -> str:
    """A unit from a heading or a cell, in its usual spelling if it has one."""
    known = known_unit(text)
    return text.strip("[](){} ") if known is None else known


def _parted(cell: Cell) -> tuple[Cell, str]:
    plain = not isinstance(cell, str) or (cells.is_number(cell) and not cell.endswith("%"))
    found = not plain and _WITH_UNIT.fullmatch(str(cell))
    return (found[1], unit_named(found[2])) if found else (cell, "")


def _is_value(cell: Cell) -> bool:
    return cell != "" and cells.is_number(_parted(cell)[0])


class _Layout(NamedTuple):
    """Where the headings stand: along a row, or down a column."""

    keys: int
    """How many different keys they name."""
    split: bool
    """Whether the row that holds them has more than one cell."""
    header: Row
    down_column: int | None


def read_keyed_table(path: str | Path, find_key: KeyFinder, wanted: str, max_entries: int) -> KeyedTable:
    """The table that holds the most keys in a CSV, TSV or workbook. `wanted` names them in a message."""
    data = read_bytes(path)
    workbook = cells.is_workbook(data)
    text, sheets = ("", cells.sheet_rows(data, path)) if workbook else (decode(data, path), {})

    def rows_of(choice: str) -> Iterable[Row]:
        return sheets[choice] if workbook else cells.text_rows(text, choice, path)

    choices = sheets if workbook else (*cells.DELIMITERS, cells.BLANKS)
    found = {choice: layout for choice in choices if (layout := _layout(rows_of(choice), find_key))}
    if not found:
        raise InputError(
            f"{path}: has no headings that name {wanted}" if workbook or text.strip() else f"{path}: is empty"
        )
    choice = max(found, key=lambda choice: found[choice][:2])
    layout = found[choice]
    if workbook:
        check_one_sheet(path, [name for name in found if found[name][:2] == layout[:2]])
    source, word, delimiter = (f"{path}, sheet {shown(choice)}", "row", "") if workbook else (str(path), "line", choice)
    if layout.down_column is None:
        header, body = layout.header, _lines(rows_of(choice), layout.header, delimiter, f"{source}: {word}")
    else:
        word, (header, body) = "column", _turned(rows_of(choice), layout.down_column, find_key)
    entries = list(islice(body, max_entries + 2))
    has_units = entries and not any(map(_is_value, entries[0].cells))
    unit_row = entries.pop(0) if has_units else Row(0, [])
    if not entries:
        raise InputError(f"{source}: there are headings but no numbers")
    if len(entries) > max_entries:
        raise InputError(f"{source}: has more than the limit of {max_entries:,} {word}s")
    columns = []
    for index, heading in enumerate(map(str, header.cells)):
        if _UNITS_HEADING.fullmatch(heading):
            raise InputError(f"{source}: has {shown(heading)} for each entry; put each unit in its quantity's heading")
        key, unit = find_key(heading) or (None, "")
        unit = unit or unit_named(str(unit_row.cell(index)))
        columns.append(Column(heading, key, unit, [entry.cell(index) for entry in entries]))
    marks = cells.decimal_marks(_parted(cell)[0] for column in columns for cell in column.cells)
    if not marks and delimiter == ";" and any("," in str(cell) for entry in entries for cell in entry.cells):
        marks = {","}
    return KeyedTable(source, [f"{word} {entry.line}" for entry in entries], columns, marks)


def _layout(rows: Iterable[Row], find_key: KeyFinder) -> _Layout | None:
    along: list[_Layout] = []
    down: dict[int, set[str]] = {}
    for row in islice(rows, _SEARCHED_ROWS):
        texts = ((index, cell) for index, cell in enumerate(row.cells[:_SEARCHED_COLUMNS]) if isinstance(cell, str))
        keys = {
            index: found[0] for index, cell in texts if cell and not cell[0].isdigit() and (found := find_key(cell))
        }
        if keys:
            along.append(_Layout(len(set(keys.values())), len(row.cells) > 1, row, None))
        for index, key in keys.items():
            down.setdefault(index, set()).add(key)
    if not along:
        return None
    best = max(along, key=lambda layout: (*layout[:2], not cells.is_comment(layout.header)))
    column = max(down, key=lambda index: len(down[index]))
    numbers_beside = sum(map(_is_value, best.header.cells[:_SEARCHED_COLUMNS])) > 1
    if (len(down[column]), numbers_beside) > (best.keys, False):
        return best._replace(keys=len(down[column]), down_column=column)
    return best


def _lines(rows: Iterable[Row], header: Row, delimiter: str, place: str) -> Iterator[Row]:
    """The rows below the headings, less comments, captions, rules and repeats of the headings."""
    for row in rows:
        if row.line <= header.line or row.cells == header.cells or cells.is_comment(row):
            continue
        filled = [cell for cell in row.cells if cell != ""]
        if not any(map(_is_value, filled)) and (len(filled) == 1 or _RULE.fullmatch("".join(map(str, filled)))):
            continue
        check_width(row, len(header.cells), delimiter, place)
        yield row


def _turned(rows: Iterable[Row], labels: int, find_key: KeyFinder) -> tuple[Row, Iterator[Row]]:
    """The headings and entries of a table with a column for each entry. Its column of units comes first."""
    kept = [
        row
        for row in islice(rows, _SEARCHED_ROWS)
        if not cells.is_comment(row) and any(cell != "" for cell in row.cells[labels + 1 :])
    ]
    keyed = [row for row in kept if find_key(str(row.cell(labels)))]

    width = max((len(row.cells) for row in keyed), default=0)

    def holds_units(index: int) -> bool:
        units = [known_unit(str(row.cell(index))) for row in keyed]
        headed = any(_UNITS_HEADING.fullmatch(str(row.cell(index))) for row in kept)
        return headed or (any(units) and not any(_is_value(row.cell(index)) for row in keyed))

    def entries() -> Iterator[Row]:
        beside = (index for index in (labels + 1, labels - 1, width - 1, width - 2) if labels != index >= 0)
        units = next(filter(holds_units, beside), None)
        if units is not None:
            yield Row(units + 1, [row.cell(units) if not _is_value(row.cell(units)) else "" for row in kept])
        for index in range(labels + 1, width):
            if index != units and any(_is_value(row.cell(index)) for row in keyed):
                yield Row(index + 1, [row.cell(index) for row in kept])

    return Row(0, [row.cell(labels) for row in kept]), entries()
