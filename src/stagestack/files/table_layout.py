"""Where the headings, units and rows of a user's table stand, before any number is read."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import polars as pl

from stagestack.columns import unit_of
from stagestack.errors import InputError
from stagestack.files import cells, headings
from stagestack.files.cells import Cell, Row, shown
from stagestack.files.headings import Match
from stagestack.files.summary_rows import summary_rows
from stagestack.files.text import decode, read_bytes

MAX_BYTES = 256 * 2**20
CHOOSE_SHEET = "choose one with --sheet NAME, or "
_HEADER_SEARCH_ROWS = 200
_ROWS_AT_ONCE = 2000
_LEADING_COLUMNS = 16
"""Further on, a column is kept only if its heading is known, or is one of a log's `_STAMPS`."""
_STAMPS = re.compile(r"(?i)date|time|stamp|quality|status")
_UNITS_HEADING = re.compile(r"(?i)units?")
_DIGITISED = re.compile(r'(?im)^"?x"?[,;\t]')
_MARKERS = ("%", "#", "//")
_SPEED_WORD = r"(?:(?:corrected|corr\.?|nominal|shaft) ?)?(?:speed(?: ?line)?|n|nc|ncorr|rpm)"
_SPEED_CAPTION = re.compile(
    rf"(?i)[-#%/* ]*(?P<word>{_SPEED_WORD})? ?(?:[\[(](?P<above>%|rpm)[\])])? ?[=:]? ?"
    r"(?P<number>[0-9][0-9., ]{0,11}?) ?(?P<unit>%|k?rpm)?"
    r"(?: ?(?:of )?(?:design |corrected )*(?:speed|line|n|nc))*[-: ]*"
)

Finder = Callable[[Sequence[Cell]], dict[str, list[Match]]]
"""The columns of each quantity in a row of headings."""


class NoTableError(InputError):
    """The file has no headings for what is needed."""


class Caption(NamedTuple):
    """A title, a comment or the like: a row that holds no point."""

    line: int
    text: str

    def speed(self) -> tuple[str, str] | None:
        """The number and its unit, if this is such as `N = 90 %` or `80000 rpm`."""
        found = len(self.text) < 80 and _SPEED_CAPTION.fullmatch(self.text)
        if not found or not (found["word"] or found["unit"]):
            return None
        in_rpm = "rpm" if "rpm" in (found["word"] or "").lower() else ""
        return found["number"], (found["unit"] or found["above"] or in_rpm).lower()


@dataclass(frozen=True)
class Layout:
    """A table that has been found in a file."""

    source: str
    """The file, and the sheet if there is one."""
    row_word: str
    delimiter: str
    header: Row
    matches: dict[str, list[Match]]
    units: Row
    body: dict[int, pl.Series]
    """The cells of each column, as text."""
    lines: list[int]
    captions: list[Caption]
    ragged: list[Caption]
    """The lines whose cells do not fall under the headings, each with the words for that."""
    summaries: Sequence[Caption] = ()
    """The totals, averages and the like that were left out, each with its label."""
    hint: str = ""
    """What to add if it lacks a column."""

    def column(self, name: str) -> Match:
        """The one column that holds a quantity, with the unit in its heading or else in the row below."""
        matches = self.matches[name]
        if len({match.unit for match in matches}) == len(matches) and all(match.unit for match in matches):
            matches = [min(matches, key=lambda match: match.unit != unit_of(name))]  # one quantity in several units
        if len(matches) > 1:
            first, second = (f"{shown(self.header.cells[one.column])} (column {one.column + 1})" for one in matches[:2])
            place = f"{self.source}: {self.row_word} {self.header.line}"
            raise InputError(f"{place}: both {first} and {second} could be '{name}'; rename one, or choose by --column")
        unit = headings.unit_named(str(self.units.cell(matches[0].column)))
        marked = self.heading(name).startswith("%")  # which may have opened a comment
        unit = unit if unit and marked else matches[0].unit or unit
        return matches[0]._replace(unit="" if headings.STATIC.search(unit) else headings.unit_named(unit))

    def heading(self, name: str) -> str:
        return str(self.header.cells[min(self.matches[name], key=lambda one: one.unit != unit_of(name)).column])

    def cells(self, name: str) -> pl.Series:
        return self.body[self.matches[name][0].column]

    def place(self, row: int) -> str:
        """Where a row stands, such as "line 4"."""
        return f"{self.row_word} {self.lines[row]}"


@dataclass(frozen=True)
class _Header:
    row: Row
    matches: dict[str, list[Match]]
    score: tuple[int, int]
    turned: list[Row] | None = None
    """If the headings run down a column: the columns beside them, as rows."""


@dataclass(frozen=True)
class _Search:
    path: str | Path
    required: Sequence[str]
    names: Sequence[str]
    find: Finder
    of_entries: bool = False

    def best(self, rows: Iterable[Row], blanks: bool = False) -> _Header | None:
        """The headings along a row; or, in a table of entries, down a column if that names more."""
        head = list(islice(rows, _HEADER_SEARCH_ROWS))
        along = self._along(head, blanks)
        if not (self.of_entries and along):
            return along
        down: dict[int, set[str]] = {}
        for row in head:
            for name, matches in self.find(row.cells[:100]).items():
                down.setdefault(matches[0].column, set()).add(name)
        labels = max(down, key=lambda index: len(down[index]), default=None)
        beside = sum(map(_is_value, along.row.cells[:100])) > 1
        if labels is None or (len(down[labels]), beside) <= (len(along.matches), False):
            return along
        turned = _turned(head, labels, self.find)
        found = self._along(turned[:1], False)
        return replace(found, turned=turned) if found and found.matches else along

    def _along(self, rows: Iterable[Row], blanks: bool) -> _Header | None:
        """The row that names the most columns; of equals, the last one above the numbers."""
        best, settled = None, False
        for row in rows:
            matches = self.find(row.cells[:2000])
            columns = len({match.column for found in matches.values() for match in found[:1]})
            # Between blanks, a title falls apart into words, some of which are names of quantities.
            title = blanks and columns > 1 and any(map(cells.is_number, row.cells[:50]))
            score = (sum(name in matches for name in self.required), min(columns, 1) if title else columns)
            if best is None or score > best.score or (matches and score == best.score and not settled):
                best, settled = _Header(row, matches, score), False
            elif any(map(cells.is_number, row.cells[:2000])):
                settled = True
        return best

    def complete(self, header: _Header | None) -> _Header:
        if header is None:
            raise InputError(f"{self.path}: is empty")
        missing = [name for name in self.required if name not in header.matches]
        if not missing and header.matches:
            return header
        some = [name for name in self.names if name in ("speed", "flow", "pressure_ratio")] or self.names
        wanted = ", ".join(f"'{name}'{headings.usual_headings(name)}" for name in missing or some)
        if all(cell == "" or cells.is_number(cell) for cell in header.row.cells):
            raise NoTableError(f"{self.path}: has no row of headings; add one that names {wanted}")
        raise NoTableError(f"{self.path}: has no column for {wanted}; line {header.row.line} has {listed(header.row)}")

    def in_text(self, text: str) -> tuple[str, _Header]:
        found = {}
        for delimiter in (*cells.DELIMITERS, cells.BLANKS):
            if delimiter not in (",", cells.BLANKS) and delimiter not in text:
                continue
            header = self.best(cells.text_rows(text, delimiter, self.path), delimiter == cells.BLANKS)
            if header and (delimiter != cells.BLANKS or not re.search(r"[,;|]", "".join(map(str, header.row.cells)))):
                found[delimiter] = header

        def merit(key: str) -> tuple[object, ...]:
            (needed, columns), split = found[key].score, len(found[key].row.cells) > 1 and key != cells.BLANKS
            return (needed, split and columns > 1, columns, split)

        delimiter = max(found, key=merit, default=",")
        try:
            return delimiter, self.complete(found.get(delimiter))
        except NoTableError as error:
            raise NoTableError(f"{error}{_hint(text)}") from None

    def in_sheets(self, sheets: Mapping[str, list[Row]]) -> tuple[str, _Header]:
        found = {name: header for name, rows in sheets.items() if (header := self.best(rows))}
        sheet = max(found, key=lambda name: found[name].score, default="")
        header = self.complete(found.get(sheet))
        if len(rivals := [name for name in found if found[name].score == header.score]) > 1:
            names = " and ".join(map(shown, rivals[:5]))
            raise InputError(f"{self.path}: sheets {names} each hold such a table; {CHOOSE_SHEET}hide all but one")
        return sheet, header

    def locate(self, sheet: str | None, most_rows: int) -> tuple[str, str, _Header, Iterable[Row], str]:
        """The source, the delimiter, the headings, all the rows, and a hint. A workbook has no delimiter."""
        data = read_bytes(self.path, max_bytes=MAX_BYTES)
        if cells.is_workbook(data):
            sheets = cells.sheet_rows(data, self.path, sheet)
            name, header = self.in_sheets(sheets)
            return f"{self.path}, sheet {shown(name)}", "", header, sheets[name], ""
        if sheet:
            raise InputError(f"{self.path}: is not a workbook, so it has no sheet {shown(sheet)}")
        text = decode(data, self.path)
        numeric = re.finditer(r"(?m)^[^#%\n0-9]*[0-9]", text) if text.count("\n") > most_rows else iter(())
        if next(islice(numeric, most_rows + _HEADER_SEARCH_ROWS, None), None):
            raise InputError(f"{self.path}: has more than the limit of {most_rows:,} rows")
        delimiter, header = self.in_text(text)
        return str(self.path), delimiter, header, cells.text_rows(text, delimiter, self.path), _hint(text)


def _is_value(cell: Cell) -> bool:
    """Whether a cell is a number, or starts as one and is no unit such as 1/min."""
    if cells.is_number(cell):
        return True
    return bool(re.match(r"[-+−]?[.,]?[0-9]", str(cell))) and headings.known_unit(str(cell)) is None


def _turned(rows: Sequence[Row], labels: int, find: Finder) -> list[Row]:
    """The headings, any units, and the entries of a table that has a column for each entry."""
    kept = [row for row in rows if not cells.is_comment(row) and any(cell != "" for cell in row.cells[labels + 1 :])]
    keyed = [row for row in kept if find([row.cell(labels)])]
    width = max((len(row.cells) for row in keyed), default=0)

    def has_values(index: int) -> bool:
        return any(_is_value(row.cell(index)) for row in keyed)

    def holds_units(index: int) -> bool:
        headed = any(_UNITS_HEADING.fullmatch(str(row.cell(index))) for row in kept)
        return headed or (any(headings.known_unit(str(row.cell(index))) for row in keyed) and not has_values(index))

    beside = (index for index in (labels + 1, labels - 1, width - 1, width - 2) if labels != index >= 0)
    units = list(islice(filter(holds_units, beside), 1))
    entries = (index for index in range(labels + 1, width) if index not in units and has_values(index))
    return [
        Row(0, [row.cell(labels) for row in kept]),
        *(Row(at + 1, ["" if _is_value(row.cell(at)) else row.cell(at) for row in kept]) for at in units),
        *(Row(at + 1, [row.cell(at) for row in kept]) for at in entries),
    ]


def _hint(text: str) -> str:
    hint = "\n  Digitised curves become a table by `stagestack convert CURVES TABLE.csv --to csv`."
    return hint if _DIGITISED.search(text[:2000]) else ""


def listed(row: Row) -> str:
    """A row's first cells, as a message quotes them."""
    return ", ".join(shown(cell) for cell in row.cells[:20] if cell != "")


def has_heading(path: str | Path, heading: str, sheet: str | None) -> bool:
    """Whether a file has a column that a user has named."""
    find = partial(headings.find_columns, names=["named"], named={"named": [heading]})
    try:
        return bool(heading and _Search(path, ["named"], ["named"], find).locate(sheet, cells.MAX_ROWS))
    except InputError:
        return False


def find_table(
    path: str | Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    named: Mapping[str, Sequence[str]] | None = None,
    most_rows: int = cells.MAX_ROWS,
    sheet: str | None = None,
    entries_by: Finder | None = None,
    may_be_ragged: bool = False,
) -> Layout:
    """The table that best holds some quantities. Those in `named` have only the headings given there.

    `entries_by` finds the headings of a table of entries, such as stages. Such a table keeps all its columns, and may
    have its headings down its side.
    """
    names = list(dict.fromkeys([*required, *optional, *(named or ())]))
    find = entries_by or partial(headings.find_columns, names=names, named=named)
    search = _Search(path, required, names, find, bool(entries_by))
    source, delimiter, header, rows, hint = search.locate(sheet, most_rows)
    row_word = "column" if header.turned else "line" if delimiter else "row"
    layout = _arranged(source, row_word, delimiter, header, iter(header.turned or rows), bool(entries_by))
    if layout.ragged and not (may_be_ragged and layout.lines):
        raise InputError(layout.ragged[0].text)
    if not layout.lines:
        place = f"{source}: {row_word} {header.row.line}" if header.row.line else source
        raise InputError(f"{place}: there are headings but no rows of numbers below them")
    if len(layout.lines) > most_rows:
        raise InputError(f"{path}: has more than the limit of {most_rows:,} {'column' if header.turned else 'row'}s")
    labels = summary_rows(layout.body.values())
    kept = [row for row in range(len(layout.lines)) if row not in labels] if labels else None
    if not kept:
        return replace(layout, hint=hint)
    summaries = [Caption(layout.lines[row], label) for row, label in labels.items()]
    body = {index: column[kept] for index, column in layout.body.items()}
    return replace(layout, body=body, lines=[layout.lines[row] for row in kept], summaries=summaries, hint=hint)


def _arranged(source: str, row_word: str, delimiter: str, found: _Header, rows: Iterator[Row], whole: bool) -> Layout:
    """The rows below the headings, set apart from the units, comments, rules, captions and repeats of the headings."""
    header, matches, head = found.row, found.matches, list(islice(rows, 2 * _HEADER_SEARCH_ROWS))
    below = (row for row in head if row.line > header.line and not cells.is_comment(row))
    first = next((row for row in below if sum(map(cells.is_number, row.cells)) > 1), header)
    if header.cells[0] in _MARKERS and len(first.cells) < len(header.cells):  # it opens a comment, and heads no column
        header = header._replace(cells=header.cells[1:])
        matches = {name: [one._replace(column=one.column - 1) for one in each] for name, each in matches.items()}
    width, wanted = len(header.cells), sorted({one.column for each in matches.values() for one in each})
    wanted = sorted({*wanted, *range(min(width, 100))}) if whole else wanted
    stamps = (index for index, heading in enumerate(header.cells[:2000]) if _STAMPS.search(str(heading)))
    body = {index: pl.Series(dtype=pl.String) for index in sorted({*wanted, *stamps, *range(width)[:_LEADING_COLUMNS]})}
    speed = next((matches[name][0].column for name in ("speed", "rpm", "corrected_speed") if name in matches), None)
    layout = Layout(source, row_word, delimiter, header, matches, Row(0, []), body, [], [], [])

    def points() -> Iterator[list[Cell]]:
        nonlocal layout
        for row in chain(head, rows):
            line, texts, commented = row
            ordinary = layout.lines and speed is not None and len(texts) == width and str(texts[speed])[:1].isdigit()
            if not ordinary or commented or str(texts[0]).startswith(("#", "/", "`", "%")):
                if line > header.line and texts == found.row.cells:
                    continue
                if line > header.line and (not layout.lines or not cells.is_number(row.cell(wanted[-1]))):
                    units = _as_units(row, width, wanted, cells.is_comment(found.row) or header is not found.row)
                    if units and (not (layout.lines or layout.units.cells) or units.cells == layout.units.cells):
                        layout = replace(layout, units=units)
                        continue
                if line <= header.line or _is_aside(row, header, wanted, speed is not None or whole):
                    words = (f"{cell:.15g}" if isinstance(cell, float) else cell for cell in texts[:50] if cell != "")
                    layout.captions.extend([Caption(line, " ".join(words)[:500])] * (line != header.line))
                    continue
                if (fitted := _fitted(texts, width, delimiter)) is None:
                    hint = "; with decimal commas, separate the columns by semicolons" * (delimiter == ",")
                    reason = f"has {len(texts)} cells under {width} headings{hint}"
                    layout.ragged.append(Caption(line, f"{source}: {row_word} {line}: {reason}"))
                    continue
                texts = fitted
            layout.lines.append(line)
            yield texts if delimiter else list(map(cells.as_text, texts))

    stream = points()
    while part := list(zip(*islice(stream, _ROWS_AT_ONCE), strict=True)):
        for index, column in body.items():
            column.append(pl.Series(part[index], dtype=pl.String))
    return layout


def _fitted(texts: list[Cell], width: int, delimiter: str) -> list[Cell] | None:
    """A cell for each heading, or None if the numbers of a line of text do not fall under the headings."""
    if delimiter == cells.BLANKS:
        if len(texts) > width:  # a date and its time of day may share a heading
            line = re.sub(r"\n(?=\d\d?:\d\d|[AP]M\n)", " ", "\n".join(map(str, texts)))
            texts = [*line.split("\n")]
        return texts if len(texts) == width else None
    if delimiter and any(cell != "" and cells.is_number(cell) for cell in texts[width:]):
        return None
    return [*texts[:width], *[""] * (width - len(texts))]


def _is_aside(row: Row, header: Row, wanted: Sequence[int], has_speed: bool) -> bool:
    """Whether a row is a comment, a rule or a caption, or lies wholly beside the table."""
    if cells.is_comment(row) or row.cells[0] == "%":
        return True
    filled = [str(cell) for cell in row.cells if cell != ""]
    if not has_speed and len(filled) < 6 and Caption(0, " ".join(filled)).speed():
        return len(filled) < 3 or not all(map(cells.is_number, filled))
    if any(cells.is_number(row.cell(column)) for column in wanted):
        return False
    if all(row.cell(index) == "" for index, heading in enumerate(header.cells) if heading != ""):
        return True
    caption = len(filled) == 1 < len(header.cells) and not cells.is_number(filled[0][:1] + filled[0][-1:])
    return caption or bool(re.fullmatch(r"[-=_:+ ]*(--|==)[-=_:+ ]*", "".join(filled)))


def _as_units(row: Row, width: int, wanted: Sequence[int], marked_header: bool) -> Row | None:
    """The row, less any mark that opens a comment, if it is one of units."""
    texts = list(row.cells)
    if texts[0] in _MARKERS and len(texts) > width:
        del texts[0]
    elif marked_header or cells.is_comment(row):
        texts[0] = re.sub(r"^(?:%|#|//) *(?=\S)", "", str(texts[0]))
    given = [str(texts[column]) for column in wanted if column < len(texts) and texts[column] != ""]
    if any(map(_is_value, given)) or all(re.fullmatch(r"[-=:]{2,}", text) for text in given):
        return None
    units = [headings.known_unit(text) is not None or text[0] in "[(" for text in given]
    return Row(row.line, texts) if (all(units) if cells.is_comment(row) else any(units)) else None
