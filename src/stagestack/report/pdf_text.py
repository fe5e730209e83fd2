"""Plain text as ReportLab paragraphs, in fonts that can show it."""

import unicodedata
from functools import cache
from typing import Any
from xml.sax.saxutils import escape

from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFError, TTFont
from reportlab.platypus import Paragraph

from stagestack.drawing import fonts, style

REGULAR, BOLD = "stagestack-regular", "stagestack-bold"


@cache
def _register(name: str, path: str) -> bool:
    """Whether a font could be loaded: ReportLab embeds only TrueType outlines."""
    try:
        pdfmetrics.registerFont(TTFont(name, path))
    except TTFError:
        return False
    return True


def look(size: float, font: str = REGULAR, colour: str = style.INK, **more: Any) -> ParagraphStyle:
    """A paragraph style."""
    return ParagraphStyle("", fontName=font, fontSize=size, leading=1.32 * size, textColor=colour, **more)


class Typesetter:
    """Makes paragraphs, and remembers what it could not show properly."""

    def __init__(self) -> None:
        _register(REGULAR, str(fonts.REGULAR))
        _register(BOLD, str(fonts.BOLD))
        self.missing: list[str] = []
        self._right_to_left = False

    def paragraph(self, text: str, paragraph_style: ParagraphStyle, **more: Any) -> Paragraph:
        """Text that is shown as typed, whatever markup it seems to hold."""
        text = style.showable(text)
        self._right_to_left |= any(unicodedata.bidirectional(character) in ("R", "AL") for character in text)
        lacking = fonts.uncovered(text, fonts.BOLD if paragraph_style.fontName == BOLD else fonts.REGULAR)
        markup = escape(text).translate({ord(character): self._substitute(character) for character in lacking})
        return Paragraph(markup, paragraph_style, **more)

    def _substitute(self, character: str) -> str:
        for font in fonts.fallbacks(character):
            name = f"stagestack-{font.fname.encode().hex()}"
            if _register(name, font.fname):
                return f'<font name="{name}">{character}</font>'
        self.missing.append(character)
        return fonts.spelled(character)

    def notes(self) -> list[str]:
        """What a reader of the PDF should be told."""
        backwards = "A PDF report sets right-to-left scripts from left to right, unjoined; HTML shows them properly."
        return fonts.missing_note(self.missing) + [backwards] * self._right_to_left
