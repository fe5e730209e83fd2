"""Rows of cells from delimited text and workbooks, and the numbers in them."""

import csv
import io
import math
import re
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import polars as pl

from stagestack.errors import InputError

MAX_ROWS = 1_000_000
MAX_UNPACKED_BYTES = 256 * 2**20
DELIMITERS = ("\t", ";", ",", "|")
BLANKS = " "
"""Stands for columns set apart by any run of white space."""

Cell = str | float

EMPTY = frozenset(("", "-", "--", "---", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none"))
PLAIN_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_EITHER = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,' ’])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]*)?")
_TIDY = str.maketrans("０１２３４５６７８９．，－＋\N{MINUS SIGN}–\xa0\u202f\u2009", "0123456789.,-+--   ", "\u200b")
_BUILT_IN = {"9", "10"}
_FORMULA = rb"\s*(?:<f[^<>]*>(?:[^<]*</f>)?\s*)?"
_ERROR = re.compile(rb'( t="e"[^<>]{0,99}>' + _FORMULA + rb"<v>)[^<]*")
_NUMBER = rb'<c((?: \w+="\w*"){0,6}? s="(?:%b)"(?: \w+="\w*"){0,6})>' + _FORMULA + rb"<v>(-?[0-9.][-+0-9.eE]*)<"


class Row(NamedTuple):
    """The cells of one line of text or one row of a sheet. Text is stripped."""

    line: int
    cells: list[Cell]
    commented: bool = False
    """Whether a leading `#` was taken off, as it may stand before the headings."""

    def cell(self, index: int) -> Cell:
        return self.cells[index] if index < len(self.cells) else ""


def shown(cell: Cell) -> str:
    """A cell as a message quotes it."""
    text = cell if isinstance(cell, str) else f"{cell:g}"
    return repr(text if len(text) <= 40 else text[:37] + "...")


def text_rows(text: str, delimiter: str, source: str | Path) -> Iterator[Row]:
    """The rows of delimited text that are not empty."""
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{source}: has more than the limit of {MAX_ROWS:,} lines")
    if delimiter == BLANKS:
        for number, line in enumerate(_lines(text), 1):
            if words := re.findall(r"\S+(?: [\[(][^\])\s]*[\])])?", line.lstrip("# ")):
                yield Row(number, words, line.lstrip().startswith("#"))
        return
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for raw in reader:
            cells: list[Cell] = list(map(str.strip, raw))
            if reader.line_num > start and any(cell.count(delimiter) > 2 and "\n" in cell for cell in raw):
                _check_quotes(text, start, reader.line_num, source)
            if any(cells):
                yield Row(start, cells)
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}: line {start}: a cell is too long; is a quotation mark left open?") from error


def _lines(text: str) -> Iterator[str]:
    return (line[0] for line in re.finditer(r".*\n|.+", text))


def _check_quotes(text: str, first: int, last: int, source: str | Path) -> None:
    """An open quotation mark would swallow the rows after it."""
    if sum(line.count('"') for line in text.split("\n", last)[first - 1 : last]) % 2:
        raise InputError(f"{source}: line {first}: a quotation mark is never closed")


def is_workbook(data: bytes) -> bool:
    """Whether a file starts as xlsx, ods or xls does."""
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def sheet_rows(data: bytes, source: str | Path, sheet: str | None = None) -> dict[str, list[Row]]:
    """The rows that are not empty in one `sheet`, or in each visible one. A percentage is text, as it is shown."""
    import fastexcel

    sheets = {}
    try:
        if data.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                if sum(item.file_size for item in archive.infolist()) > MAX_UNPACKED_BYTES:
                    raise InputError(f"{source}: unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MB")
                data = as_shown(archive)
        book = fastexcel.read_excel(data)
        names = [name for name in book.sheet_names if not sheet or name.strip().lower() == sheet.strip().lower()]
        if sheet and not names:
            raise InputError(f"{source}: has no sheet {shown(sheet)}; it has {', '.join(map(shown, book.sheet_names))}")
        for name in names:
            texts = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            if (texts.visible != "visible" and not sheet) or not texts.width:
                continue
            # Numbers read as text are rounded, so they are read again as numbers.
            numbers = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="float").to_polars()
            pairs = zip(texts.to_polars().iter_rows(), numbers.iter_rows(), strict=True)
            rows = (Row(line, list(map(_sheet_cell, *pair))) for line, pair in enumerate(pairs, 1))
            sheets[name] = [row for row in rows if any(cell != "" for cell in row.cells)]
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the compiled reader is not an Exception
        raise InputError(f"{source}: is not a readable workbook; it may be damaged or need a password") from error
    return sheets


def _sheet_cell(text: str | None, number: float | None) -> Cell:
    text = (text or "").strip()
    return number if number is not None and math.isfinite(number) and PLAIN_NUMBER.fullmatch(text) else text


def as_text(cell: Cell) -> str:
    """A cell as text that reads back as the same number. 1.234 gains a zero, so as not to be taken for 1234."""
    if isinstance(cell, str):
        return cell
    text = repr(cell).removesuffix(".0")
    return text + "0" * bool(_EITHER.fullmatch(text))


def is_empty(cell: Cell) -> bool:
    """Whether a cell is blank, or says that it has no value."""
    return isinstance(cell, str) and cell.lower() in EMPTY


def is_comment(row: Row) -> bool:
    """Whether a row is a comment or a code fence. `#3` and a spreadsheet's `#REF!` are neither."""
    first = str(row.cells[0])
    marked = first.startswith(("#", "//", "```", "% ", "%%")) and not re.fullmatch(r"#(\d+|[A-Z/0]+[!?]|N/A)", first)
    return marked or row.commented


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number under either decimal mark."""
    if not isinstance(cell, str):
        return True
    text = _tidy(cell.removesuffix("%"))
    return bool(PLAIN_NUMBER.fullmatch(text.replace(",", ".")) or _GROUPED.fullmatch(text))


def _tidy(text: str) -> str:
    return re.sub(r"(?<=[0-9.])[dD](?=[-+]?[0-9])", "e", text.translate(_TIDY).strip().removeprefix("'"))


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that these cells prove to be in use: `0,5` proves a comma, and `1,234` proves nothing."""
    marks: set[str] = set()
    for cell in cells:
        if not isinstance(cell, str):
            continue
        mark = "," if cell.rfind(",") > cell.rfind(".") else "."
        if mark not in marks and cell.count(mark) == 1 and is_number(cell):
            text = _tidy(cell.removesuffix("%"))
            if not _EITHER.fullmatch(text):
                marks.add(mark)
    return marks


def telling_cells(column: pl.Series) -> list[str]:
    """A few cells of a column, among which is one that proves a decimal mark if any does."""
    sure = column.filter(column.str.contains(r"^\W?[0-9.,]") & ~column.str.contains(rf"^{_EITHER.pattern}(\D|$)"))
    parts = (column, *(sure.filter(sure.str.contains(mark, literal=True)) for mark in ".,"))
    return [cell for part in parts for cell in part.head(100)]


def plain_numbers(column: pl.Series, marks: set[str]) -> pl.Series:
    """A whole column at once, with null in each cell that is no plain number and needs `to_number`."""
    numbers = column.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    doubtful = {".": ",", ",": ".", "": ","}.get("".join(marks), ".,")
    unsure = column.str.contains(rf"^[-+]?[1-9][0-9]{{0,2}}[{doubtful}][0-9]{{3}}$") | ~numbers.is_finite()
    return numbers.set(unsure.fill_null(True), None)


def to_number(cell: Cell, marks: set[str], *, large: bool = False) -> float:
    """The finite number in a cell, given the decimal marks of its file.

    `1,234` in a file of decimal points, or `1.234` in one of decimal commas, is taken as thousands only if the quantity
    is `large` by nature. The `InputError` gives the reason alone; the caller adds the place.
    """
    if not isinstance(cell, str):
        return cell
    if "," not in marks and PLAIN_NUMBER.fullmatch(cell):
        text = cell
    else:
        text = _tidy(cell)
        if either := _EITHER.fullmatch(text):
            mark = either[1]
            if marks == {mark} or (mark == "." and not marks) or (mark in marks and not large):
                text = text.replace(",", ".")
            elif large and len(marks) == 1:
                text = text.replace(mark, "")
            else:
                raise InputError(
                    f"{shown(cell)} may be {text.replace(',', '.')} or {text.replace(mark, '')}; "
                    "write the whole file with one decimal mark and no thousands separators"
                )
        elif grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        text = text.replace(",", ".")
        if not PLAIN_NUMBER.fullmatch(text):
            raise InputError(f"{shown(cell)} is not a number")
    number = float(text)
    if not math.isfinite(number):
        raise InputError(f"{shown(cell)} is too large")
    return number


def as_shown(archive: zipfile.ZipFile) -> bytes:
    """A copy of a workbook in which each percentage is text, such as `84.5%`, and each error is `#N/A`."""
    has_styles = "xl/styles.xml" in archive.namelist()
    styles = _percent_styles(ElementTree.fromstring(archive.read("xl/styles.xml"))) if has_styles else []
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as written:
        for name in dict.fromkeys(archive.namelist()):
            part = archive.read(name)
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                part = re.sub(rb"(</?)\w+:(?=[cfv][ />])", rb"\1", part)  # some programs write <x:c>
                part = _ERROR.sub(rb"\1#N/A", part)
                part = re.sub(_NUMBER % "|".join(styles).encode(), _as_percent, part) if styles else part
            written.writestr(name, part)
    return copy.getvalue()


def _as_percent(cell: re.Match[bytes]) -> bytes:
    attributes = cell[1].replace(b' t="n"', b"")
    return cell[0] if b' t="' in attributes else b'<c%b t="str"><v>%.15g%%<' % (attributes, 100 * float(cell[2]))


def _percent_styles(root: ElementTree.Element) -> list[str]:
    """A percent sign in quotes or behind a backslash is mere text, and leaves the number as it is."""
    formats = _BUILT_IN | {
        one.get("numFmtId", "")
        for one in root.iterfind("{*}numFmts/{*}numFmt")
        if "%" in re.sub(r'"[^"]*"|[\\_].', "", one.get("formatCode", ""))
    }
    styles = root.iterfind("{*}cellXfs/{*}xf")
    return [str(index) for index, style in enumerate(styles) if style.get("numFmtId") in formats]
