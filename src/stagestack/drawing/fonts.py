"""Finding a font for every character of users' text, so that none is drawn as an empty box."""

from functools import cache
from pathlib import Path

from matplotlib import font_manager, get_data_path

FAMILY = "DejaVu Sans"
REGULAR = Path(get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
BOLD = REGULAR.with_name("DejaVuSans-Bold.ttf")


def _has(path: str | Path, character: str) -> bool:
    try:
        return font_manager.get_font(str(path)).get_char_index(ord(character)) != 0
    except (OSError, RuntimeError):  # removed since Matplotlib listed it, or unreadable
        return False


def uncovered(text: str, font: Path = REGULAR) -> list[str]:
    """The characters that the usual font lacks."""
    return [c for c in dict.fromkeys(text) if not c.isascii() and not _has(font, c)]


@cache
def fallbacks(character: str) -> tuple[font_manager.FontEntry, ...]:
    """The installed upright fonts that have a character, plainest first."""
    fonts = [f for f in font_manager.fontManager.ttflist if f.style == "normal" and "Last Resort" not in f.name]
    fonts.sort(key=lambda font: (font.weight not in (400, "normal", "regular"), "Sans" not in font.name, font.name))
    return tuple(font for font in fonts if _has(font.fname, character))


def spelled(character: str) -> str:
    """What stands in for a character that no font has."""
    return f"[U+{ord(character):04X}]"


def missing_note(characters: list[str]) -> list[str]:
    """A note about such characters, if there are any."""
    if not characters:
        return []
    return [
        f"No usable font is installed for {' '.join(list(dict.fromkeys(characters))[:12])}; such characters are "
        f"written as codes, like {spelled(characters[0])}. Install a TrueType font that has them, or write SVG or HTML."
    ]
