"""Where the headings, units and rows of a user's table stand, before any number is read."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from stagestack.columns import unit_of
from stagestack.errors import InputError
from stagestack.files import cells, headings
from stagestack.files.cells import Cell, Row, shown
from stagestack.files.headings import Match
from stagestack.files.text import decode, read_bytes

_HEADER_SEARCH_ROWS = 200
_DIGITISED = re.compile(r'(?im)^"?x"?[,;\t]')
_MARKERS = ("%", "#", "//")
_SPEED_WORD = r"(?:(?:corrected|corr\.?|nominal|shaft) ?)?(?:speed(?: ?line)?|n|nc|ncorr|rpm)"
_SPEED_CAPTION = re.compile(
    rf"(?i)[-#%/* ]*(?P<word>{_SPEED_WORD})? ?(?:[\[(](?P<above>%|rpm)[\])])? ?[=:]? ?"
    r"(?P<number>[0-9][0-9., ]{0,11}?) ?(?P<unit>%|k?rpm)?"
    r"(?: ?(?:of )?(?:design |corrected )*(?:speed|line|n|nc))*[-: ]*"
)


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
    body: list[Row]
    captions: list[Caption]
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
        below = str(self.units.cell(matches[0].column))
        known = headings.known_unit(below)
        unit = below.strip("[]() ") if known is None else known
        marked = self.heading(name).startswith("%")  # which may have opened a comment
        return matches[0]._replace(unit=unit if unit and marked else matches[0].unit or unit)

    def heading(self, name: str) -> str:
        return str(self.header.cells[min(self.matches[name], key=lambda one: one.unit != unit_of(name)).column])

    def cells(self, name: str) -> list[Cell]:
        index = self.matches[name][0].column
        return [row.cell(index) for row in self.body]


@dataclass(frozen=True)
class _Header:
    row: Row
    matches: dict[str, list[Match]]
    score: tuple[int, int]


@dataclass(frozen=True)
class _Search:
    path: str | Path
    required: Sequence[str]
    names: Sequence[str]
    named: Mapping[str, Sequence[str]]

    def best(self, rows: Iterable[Row], blanks: bool = False) -> _Header | None:
        """The row that names the most columns; of equals, the last one above the numbers."""
        best, settled = None, False
        for row in islice(rows, _HEADER_SEARCH_ROWS):
            matches = headings.find_columns(row.cells[:2000], self.names, self.named)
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
            split = len(found[key].row.cells) > 1
            return (found[key].score[0], split and key != cells.BLANKS and found[key].score[1] > 1, found[key].score[1])

        delimiter = max(found, key=merit, default=",")
        try:
            return delimiter, self.complete(found.get(delimiter))
        except NoTableError as error:
            raise NoTableError(f"{error}{_hint(text)}") from None

    def in_sheets(self, sheets: Mapping[str, list[Row]]) -> tuple[str, _Header]:
        found = {name: header for name, rows in sheets.items() if (header := self.best(rows))}
        sheet = max(found, key=lambda name: found[name].score, default="")
        header = self.complete(found.get(sheet))
        check_one_sheet(self.path, [name for name in found if found[name].score == header.score])
        return sheet, header


def check_one_sheet(path: str | Path, rivals: Sequence[str]) -> None:
    """Refuse a workbook in which several sheets fit equally well."""
    if len(rivals) > 1:
        names = " and ".join(map(shown, rivals[:5]))
        raise InputError(f"{path}: sheets {names} each hold such a table; hide or remove all but one")


def check_width(row: Row, width: int, delimiter: str, place: str) -> None:
    """Refuse a line of text whose numbers do not fall under the headings."""
    extra = any(cell != "" and cells.is_number(cell) for cell in row.cells[width:])
    if (delimiter and extra) or (delimiter == cells.BLANKS and len(row.cells) != width):
        hint = "; with decimal commas, separate the columns by semicolons" if delimiter == "," else ""
        raise InputError(f"{place} {row.line}: has {len(row.cells)} cells under {width} headings{hint}")


def _hint(text: str) -> str:
    hint = "\n  Digitised curves become a table by `stagestack convert CURVES TABLE.csv --to csv`."
    return hint if _DIGITISED.search(text[:2000]) else ""


def listed(row: Row) -> str:
    """A row's first cells, as a message quotes them."""
    return ", ".join(shown(cell) for cell in row.cells[:20] if cell != "")


def find_table(
    path: str | Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    named: Mapping[str, Sequence[str]] | None = None,
    most_rows: int = cells.MAX_ROWS,
) -> Layout:
    """The table that best holds some quantities. Those in `named` have only the headings given there."""
    search = _Search(path, required, list(dict.fromkeys([*required, *optional, *(named or ())])), named or {})
    data, too_long = read_bytes(path), f"{path}: has more than the limit of {most_rows:,} rows"
    rows: Iterable[Row]
    text = ""
    if cells.is_workbook(data):
        sheets = cells.sheet_rows(data, path)
        sheet, header = search.in_sheets(sheets)
        source, row_word, delimiter, rows = f"{path}, sheet {shown(sheet)}", "row", "", sheets[sheet]
    else:
        text = decode(data, path)
        numeric = re.finditer(r"(?m)^[^#%\n0-9]*[0-9]", text) if text.count("\n") > most_rows else iter(())
        if next(islice(numeric, most_rows + _HEADER_SEARCH_ROWS, None), None):
            raise InputError(too_long)
        delimiter, header = search.in_text(text)
        source, row_word, rows = str(path), "line", cells.text_rows(text, delimiter, path)
    layout = _arranged(source, row_word, delimiter, header, list(rows))
    if not layout.body:
        raise InputError(
            f"{source}: {row_word} {header.row.line}: there are headings but no rows of numbers below them"
        )
    if len(layout.body) > most_rows:
        raise InputError(too_long)
    return replace(layout, hint=_hint(text))


def _arranged(source: str, row_word: str, delimiter: str, found: _Header, rows: Sequence[Row]) -> Layout:
    """The rows below the headings, set apart from the units, comments, rules, captions and repeats of the headings."""
    header, matches = found.row, found.matches
    below = (row for row in rows if row.line > header.line and not cells.is_comment(row))
    first = next((row for row in below if sum(map(cells.is_number, row.cells)) > 1), header)
    if header.cells[0] in _MARKERS and len(first.cells) < len(header.cells):  # it opens a comment, and heads no column
        header = header._replace(cells=header.cells[1:])
        matches = {name: [one._replace(column=one.column - 1) for one in each] for name, each in matches.items()}
    width, wanted = len(header.cells), sorted({one.column for each in matches.values() for one in each})
    units, captions = Row(0, []), []
    body: list[Row] = []
    for row in rows:
        if row.line > header.line and row.cells == found.row.cells:
            continue
        if row.line > header.line and (not body or not cells.is_number(row.cell(wanted[-1]))):
            unit_row = _as_units(row, width, wanted, cells.is_comment(found.row) or header is not found.row)
            if unit_row and (not (body or units.cells) or unit_row.cells == units.cells):
                units = unit_row
                continue
        if row.line <= header.line or _is_aside(row, width, wanted, "speed" in matches or "rpm" in matches):
            words = (f"{cell:.15g}" if isinstance(cell, float) else cell for cell in row.cells[:50] if cell != "")
            captions += [Caption(row.line, " ".join(words)[:500])] * (row.line != header.line)
            continue
        check_width(row, width, delimiter, f"{source}: {row_word}")
        body.append(row)
    return Layout(source, row_word, delimiter, header, matches, units, body, captions)


def _is_aside(row: Row, width: int, wanted: Sequence[int], has_speed: bool) -> bool:
    """Whether a row is a comment, a rule or a caption."""
    if cells.is_comment(row) or row.cells[0] == "%":
        return True
    filled = [str(cell) for cell in row.cells if cell != ""]
    if not has_speed and len(filled) < 6 and Caption(0, " ".join(filled)).speed():
        return len(filled) < 3 or not all(map(cells.is_number, filled))
    if any(cells.is_number(row.cell(column)) for column in wanted):
        return False
    caption = len(filled) == 1 < width and not cells.is_number(filled[0][:1] + filled[0][-1:])
    return caption or bool(re.fullmatch(r"[-=_:+ ]*(--|==)[-=_:+ ]*", "".join(filled)))


def _as_units(row: Row, width: int, wanted: Sequence[int], marked_header: bool) -> Row | None:
    """The row, less any mark that opens a comment, if it is one of units."""
    texts = list(row.cells)
    if texts[0] in _MARKERS and len(texts) > width:
        del texts[0]
    elif marked_header or cells.is_comment(row):
        texts[0] = re.sub(r"^(?:%|#|//) *(?=\S)", "", str(texts[0]))
    given = [str(texts[column]) for column in wanted if column < len(texts) and texts[column] != ""]
    if any(map(cells.is_number, given)) or all(re.fullmatch(r"[-=:]{2,}", text) for text in given):
        return None
    units = [headings.known_unit(text) is not None or text[0] in "[(" for text in given]
    return Row(row.line, texts) if (all(units) if cells.is_comment(row) else any(units)) else None
