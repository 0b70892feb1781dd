"""Finds fonts for the letters of a user's labels that the usual font lacks."""

import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

MISSING_GLYPH = r"Glyph (\d+) .* missing"  # how matplotlib warns of a box


def _has(path: str, letter: str) -> bool:
    with suppress(OSError, RuntimeError):  # removed since matplotlib listed it
        return font_manager.get_font(path).get_char_index(ord(letter)) != 0
    return False


@cache
def _installed() -> list[font_manager.FontEntry]:
    """With any that are newer than matplotlib's own list. Regular ones come first."""
    manager = font_manager.fontManager
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(OSError, RuntimeError):  # such as one of bitmaps
            manager.addfont(path)
    fonts = [f for f in manager.ttflist if f.style == "normal" and "Last Resort" not in f.name]
    return sorted(fonts, key=lambda font: (font.weight != 400, "Sans" not in font.name, font.name))


@cache
def _family_with(letter: str) -> str | None:
    return next((font.name for font in _installed() if _has(font.fname, letter)), None)


def add_fallbacks(figure: Figure) -> None:
    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            usual = font_manager.findfont(text.get_fontproperties())
            lacking = [c for c in text.get_text() if c.isprintable() and not _has(usual, c)]
            others = dict.fromkeys(filter(None, map(_family_with, lacking)))
            text.set_fontfamily([*text.get_fontfamily(), *others])


def in_plain_words(warned: Iterable[str]) -> list[str]:
    """matplotlib's warnings, with one for all the letters that it drew as boxes."""
    found = {text: re.match(MISSING_GLYPH, text) for text in warned}
    said = [text for text, glyph in found.items() if not glyph]
    if letters := sorted({chr(int(glyph[1])) for glyph in found.values() if glyph}):
        said.append(
            f"No installed font has {''.join(letters)!r}, so PNG and PDF figures show boxes. "
            "Install one that does, such as Noto Sans, delete those figures and run again; or "
            "change the labels."
        )
    return said
