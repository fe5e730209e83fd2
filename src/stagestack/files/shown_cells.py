"""The cells of an xlsx workbook that fastexcel cannot give as they are shown: percentages, and the newer errors."""

import io
import re
import zipfile
from xml.etree import ElementTree

_BUILT_IN = {"9", "10"}
_FORMULA = rb"\s*(?:<f[^<>]*>(?:[^<]*</f>)?\s*)?"
_ERROR = re.compile(rb'( t="e"[^<>]{0,99}>' + _FORMULA + rb"<v>)[^<]*")
_NUMBER = rb'<c((?: \w+="\w*"){0,6}? s="(?:%b)"(?: \w+="\w*"){0,6})>' + _FORMULA + rb"<v>(-?[0-9.][-+0-9.eE]*)<"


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
