"""A report as a PDF: ReportLab lays out the pages, and each figure is set into its place as vector art."""

import io
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from pypdf import PdfReader, PdfWriter, Transformation
from reportlab import platypus
from reportlab.lib.enums import TA_LEFT, TA_RIGHT
from reportlab.lib.pagesizes import A4
from reportlab.pdfbase.pdfmetrics import stringWidth

from stagestack.drawing import style
from stagestack.drawing.canvas import render
from stagestack.report.blocks import Block, Cards, Facts, Picture, Points, Report, Table, Text
from stagestack.report.pdf_text import BOLD, REGULAR, Typesetter, look

_MARGIN = 46.0
_WIDTH = A4[0] - 2 * _MARGIN - 12
"""Inside the frame's padding."""
_TALLEST_FIGURE, _LEAST_SHARE, _CAPTION, _HEADING = 620.0, 0.78, 32.0, 36.0
_BLUE, _RED, _TINT, _RULE = "#00558f", "#b2182b", "#f1f5f8", "#d5dbe1"
_TEXT = {
    "title": look(19, BOLD, spaceAfter=3),
    "section": look(12.5, BOLD, _BLUE, spaceBefore=14, spaceAfter=6),
    "heading": look(9.5, BOLD, spaceBefore=8, spaceAfter=3),
    "caption": look(8, BOLD, spaceBefore=8, spaceAfter=2),
    "paragraph": look(9, spaceAfter=4),
    "point": look(9, spaceAfter=2, leftIndent=11, bulletFontName=REGULAR),
    "warning": look(9, colour=_RED, spaceAfter=5),
    "note": look(7.5, colour=style.GREY, spaceBefore=3, spaceAfter=6),
}


class _Space(platypus.Flowable):
    """Room for a figure, which records where it fell."""

    def __init__(self, data: bytes) -> None:
        super().__init__()
        self.drawing = PdfReader(io.BytesIO(data)).pages[0]
        width, height = float(self.drawing.mediabox.width), float(self.drawing.mediabox.height)
        self.size, self.hAlign = (width, height), "CENTER"
        self.full_height = min(0.93 * _WIDTH * height / width, _TALLEST_FIGURE)

    def wrap(self, width: float, height: float) -> tuple[float, float]:
        """Shrink a little, if that keeps the figure and its caption on this page."""
        self.height = max(min(self.full_height, height - _CAPTION), _LEAST_SHARE * self.full_height)
        self.scale = self.height / self.size[1]
        self.width = self.scale * self.size[0]
        return self.width, self.height

    def draw(self) -> None:
        self.page, self.corner = self.canv.getPageNumber() - 1, self.canv.absolutePosition(0, 0)


def as_pdf(report: Report) -> tuple[bytes, list[str]]:
    """The file, and notes on any text that it could not show. Those are also printed on its last page."""
    setter, spaces = Typesetter(), list[_Space]()
    story = [setter.paragraph(report.title, _TEXT["title"]), setter.paragraph(report.subtitle, _TEXT["note"])]
    story.append(_title_block(report, setter))
    for section in report.sections:
        waiting = [setter.paragraph(section.title, _TEXT["section"])]
        for block in section.blocks:
            parts = list(_flowables(block, setter))
            spaces += [part for part in parts if isinstance(part, _Space)]
            headings, waiting = len(waiting), waiting + parts
            if isinstance(block, Text) and block.role == "heading":
                continue
            room = _LEAST_SHARE * parts[0].full_height + _CAPTION if isinstance(block, Picture) else 60
            if isinstance(block, Table) and len(block.rows) <= 20:
                story.append(platypus.KeepTogether(waiting))
            else:
                story += [platypus.CondPageBreak(room + _HEADING * headings), *waiting]
            waiting = []
    notes = setter.notes()
    story += [setter.paragraph(note, _TEXT["note"]) for note in notes]

    issue = dict(report.issue)

    def footer(canvas: Any, document: Any) -> None:
        title = report.title if len(report.title) <= 70 else report.title[:69] + "…"
        revision = f"revision {issue['Revision'][:20]}" * bool(issue["Revision"])
        words = "  ·  ".join(filter(None, (title, revision, issue["Input digest"], f"page {document.page}")))
        line = setter.paragraph(words, look(7, colour=style.GREY, alignment=TA_RIGHT))
        line.wrap(_WIDTH, _MARGIN)
        line.drawOn(canvas, _MARGIN + 6, 22)

    buffer = io.BytesIO()
    margins = {f"{side}Margin": _MARGIN for side in ("left", "right", "top", "bottom")}
    about = {
        "title": style.showable(report.title),
        "author": style.showable(issue["Author"]),
        "subject": "",
        "creator": "stagestack",
    }
    template = platypus.SimpleDocTemplate(
        buffer, pagesize=A4, invariant=True, initialFontName=REGULAR, **margins, **about
    )
    template.build(story, onFirstPage=footer, onLaterPages=footer)
    return _with_figures(buffer, spaces), notes


def _with_figures(pages: io.BytesIO, spaces: list[_Space]) -> bytes:
    writer = PdfWriter(clone_from=pages)
    for space in spaces:
        place = Transformation().scale(space.scale).translate(*space.corner)
        writer.pages[space.page].merge_transformed_page(space.drawing, place)
    for page in writer.pages:
        page.compress_content_streams()
    writer.compress_identical_objects()
    merged = io.BytesIO()
    writer.write(merged)
    return merged.getvalue()


def _flowables(block: Block, setter: Typesetter) -> Iterator[Any]:
    if isinstance(block, Text):
        yield setter.paragraph(block.text, _TEXT[block.role])
    elif isinstance(block, Points):
        yield from (setter.paragraph(sentence, _TEXT["point"], bulletText="•") for sentence in block.sentences)
    elif isinstance(block, Picture):
        data, missing = render(block.figure, "pdf")
        setter.missing += missing
        yield from (_Space(data), setter.paragraph(block.caption, _TEXT["note"]))
    elif isinstance(block, Cards):
        yield _cards(block, setter)
    elif isinstance(block, Facts):
        rows = [[setter.paragraph(a, look(7.5, BOLD)), setter.paragraph(b, look(7.5))] for a, b in block.pairs]
        rule = ("LINEBELOW", (0, 0), (-1, -1), 0.4, _RULE)
        yield _grid(rows, [0.3 * _WIDTH, 0.7 * _WIDTH], [rule], splitInRow=1)
    else:
        yield from (setter.paragraph(block.caption, _TEXT["caption"]), _table(block, setter))


def _grid(rows: list[list[Any]], widths: Any, commands: list[Any], padding: float = 1.5, **more: Any) -> Any:
    everywhere = {"VALIGN": "TOP", "FONTNAME": REGULAR, "TOPPADDING": padding, "BOTTOMPADDING": padding}
    everywhere |= {"LEFTPADDING": padding + 1.5, "RIGHTPADDING": padding + 1.5}
    common = [(name, (0, 0), (-1, -1), value) for name, value in everywhere.items()]
    return platypus.Table(rows, list(widths), style=common + commands, spaceAfter=6, **more)


def _title_block(report: Report, setter: Typesetter) -> Any:
    small = look(6.5, colour=style.GREY)
    entries = [*report.issue, ("Signed", "")]
    cells = [[setter.paragraph(name, small), setter.paragraph(text, look(8.5))] for name, text in entries]
    rule = ("GRID", (0, 0), (-1, -1), 0.5, _RULE)
    return _grid([cells], [_WIDTH / len(cells)] * len(cells), [rule], padding=4, minRowHeights=[32])


def _cards(block: Cards, setter: Typesetter) -> Any:
    cells, small = [], look(7.5, colour=style.GREY)
    commands: list[Any] = []
    for index, card in enumerate(block.cards):
        large = look(15, BOLD, _RED if card.alarm else style.INK)
        cells.append([setter.paragraph(*part) for part in zip(card[:3], (small, large, small), strict=True)])
        here = ((index, 0), (index, 0))
        commands.append(("BACKGROUND", *here, "#fbefee" if card.alarm else _TINT))
        commands.append(("LINEABOVE", *here, 2, _RED if card.alarm else _BLUE, "butt"))
    gaps = ("LINEAFTER", (0, 0), (-1, 0), 5, "white")
    return _grid([cells], [_WIDTH / len(cells)] * len(cells), [*commands, gaps], padding=7)


def _table(block: Table, setter: Typesetter) -> Any:
    """Columns as wide as their longest word needs, with the room that is left going first to long text."""

    def widest(words: list[str], font: str) -> float:
        return max(stringWidth(word, font, 7) for word in ["0", *words])

    heads = np.array([min(widest(column.heading.split(), BOLD), 70) for column in block.columns])
    wanted = np.maximum(heads, [widest([column.unit, *column.cells], REGULAR) for column in block.columns])
    words = [widest(" ".join(column.cells).split(), REGULAR) for column in block.columns]
    least = np.maximum(heads, np.minimum(wanted, np.clip(words, 62, 100)))
    indents = np.array([0, *(7 * (a.numeric and not b.numeric) for a, b in pairwise(block.columns))])
    room = _WIDTH - 6.5 * len(least) - indents.sum()
    size = min(7.0, 7 * room / least.sum())
    widths = least * size / 7
    if (wanted > least).any():
        widths += (wanted - least) * min(1, (room - widths.sum()) / (wanted - least).sum())
    widths += indents + min((_WIDTH - widths.sum() - indents.sum()) / len(widths), 45)
    columns = []
    for column, indent in zip(block.columns, indents, strict=True):
        side = {"alignment": TA_RIGHT if column.numeric else TA_LEFT, "leftIndent": indent}
        plain = look(size, **side)
        head = [
            setter.paragraph(column.heading, look(size, BOLD, **side)),
            setter.paragraph(column.unit or "\N{NO-BREAK SPACE}", look(size, colour=style.GREY, **side)),
        ]
        columns.append([head, *(setter.paragraph(cell, plain) for cell in column.cells)])
    commands = [
        ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
        ("LINEBELOW", (0, 0), (-1, 0), 0.6, style.INK),
        ("ROWBACKGROUNDS", (0, 1), (-1, -1), [None, _TINT]),
    ]
    return _grid([list(row) for row in zip(*columns, strict=True)], widths, commands, repeatRows=1, hAlign="LEFT")
