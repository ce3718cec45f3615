"""A line of text as glyphs, with their widths and outlines. Imports matplotlib."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from matplotlib.path import Path
from matplotlib.textpath import text_to_path

from vpsolver.plots import fonts

EM = 1000
"""The size of the text, in the unit of widths and outlines."""

_CACHE_SIZE = 8192
"""The most characters and lines whose measures are kept. More would only take memory."""
_RIGHT_TO_LEFT = ("R", "AL")


class Glyph(NamedTuple):
    """A character as a viewer finds and copies it, the text that it draws, and its advance."""

    char: str
    drawn: str
    bold: bool
    width: int


@lru_cache(_CACHE_SIZE)
def spelled(text: str, bold: bool) -> tuple[Glyph, ...]:
    """Return the glyphs of a line from left to right, with stand-ins for what no font has.

    As a rule each draws its own character. Where characters join, stack or run from right to left,
    the first glyph draws the whole line, and the others only let a viewer find the text.
    """
    text = fonts.drawable(text)
    if not _needs_shaping(text):
        return tuple(Glyph(char, char, bold, _advance(char, bold)) for char in text)
    share = round(_advance(text, bold) / len(text))
    seen = _as_seen(text)
    first = Glyph(seen[0], text, bold, share)
    blanks = [Glyph(char, "", bold, share) for char in seen[1:]]
    return first, *blanks


def width(text: str, size: float, bold: bool = False) -> float:
    """Return the width of a line's glyphs, in points."""
    return sum(glyph.width for glyph in spelled(text, bold)) * size / EM


def outline(glyph: Glyph) -> Path | None:
    """Return what a glyph draws, from the left end of its baseline. A space draws nothing."""
    if not glyph.drawn:
        return None
    font = fonts.font(glyph.drawn, EM, glyph.bold)
    points, codes = text_to_path.get_text_path(font, glyph.drawn)
    if not len(points):
        return None
    return Path(np.array(points) * EM / text_to_path.FONT_SCALE, codes)


@lru_cache(_CACHE_SIZE)
def _advance(text: str, bold: bool) -> int:
    """Return how far a text moves the pen. Bars enclose it, since matplotlib measures ink."""
    font = fonts.font(text, EM, bold)
    enclosed, _, _ = text_to_path.get_text_width_height_descent(f"|{text}|", font, False)
    bars_alone, _, _ = text_to_path.get_text_width_height_descent("||", font, False)
    return round(enclosed - bars_alone)


def _needs_shaping(text: str) -> bool:
    """Return whether a character's look or place may depend on its neighbours."""
    return not unicodedata.is_normalized("NFC", text) or any(
        unicodedata.category(char) in ("Mn", "Mc", "Me", "Cf") or _runs_leftwards(char)
        for char in text
    )


def _runs_leftwards(char: str) -> bool:
    return unicodedata.bidirectional(char) in _RIGHT_TO_LEFT


def _as_seen(text: str) -> str:
    """Turn the part of a line that runs from right to left, as a viewer expects to find it."""
    places = [place for place, char in enumerate(text) if _runs_leftwards(char)]
    if not places:
        return text
    start = places[0]
    end = places[-1] + 1
    # Numbers and Latin words keep their own direction.
    units = re.findall(r"[\dA-Za-z.]+|.", text[start:end])
    return text[:start] + "".join(reversed(units)) + text[end:]
