"""Which cells of an xlsx workbook are shown as percentages. fastexcel gives their values but not their formats."""

import io
import re
import zipfile
from xml.etree import ElementTree

_BUILT_IN = {"9", "10"}


def percent_cells(data: bytes) -> dict[str, list[tuple[int, int]]]:
    """By sheet: the row of each such cell, from 1, and its column, from 0 at the first that holds a value."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/styles.xml" not in archive.namelist():
            return {}
        styles = _percent_styles(ElementTree.fromstring(archive.read("xl/styles.xml")))
        if not styles:
            return {}
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "").removeprefix("/xl/") for link in links}
        found = {}
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet"):
            link = next(value for key, value in sheet.items() if key.endswith("}id"))
            found[sheet.get("name", "")] = _styled(archive.read(f"xl/{targets[link]}"), styles)
        return found


def _percent_styles(root: ElementTree.Element) -> set[str]:
    """A percent sign in quotes or behind a backslash is mere text, and leaves the number as it is."""
    formats = _BUILT_IN | {
        one.get("numFmtId", "")
        for one in root.iterfind("{*}numFmts/{*}numFmt")
        if "%" in re.sub(r'"[^"]*"|[\\_].', "", one.get("formatCode", ""))
    }
    styles = root.iterfind("{*}cellXfs/{*}xf")
    return {str(index) for index, style in enumerate(styles) if style.get("numFmtId") in formats}


def _styled(sheet: bytes, styles: set[str]) -> list[tuple[int, int]]:
    places, first, line = [], 2**30, 0
    for _, row in ElementTree.iterparse(io.BytesIO(sheet)):
        if row.tag.rpartition("}")[2] != "row":
            continue
        line, column = int(row.get("r", line + 1)), -1
        for cell in row:
            letters = cell.get("r", "").rstrip("0123456789")
            column = sum(26**n * (ord(one) - 64) for n, one in enumerate(letters[::-1])) - 1 if letters else column + 1
            if cell.findtext("{*}v") or cell.find("{*}is") is not None:
                first = min(first, column)
                places += [(line, column)] * (cell.get("s") in styles and cell.get("t", "n") == "n")
        row.clear()
    return [(line, column - first) for line, column in places]
