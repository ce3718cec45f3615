"""Finding installed fonts for the characters of a name. Imports matplotlib."""

from functools import cache, lru_cache

from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.textpath import text_to_path

_FAMILY = "DejaVu Sans"
_MISSING = "\ufffd"
"""The stand-in for a character. It is about as wide as a CJK one, so one layout suits both."""


def drawable(text: str) -> str:
    """Return text with a stand-in for each character that no installed font has."""
    return "".join(char if _family_of(char) else _MISSING for char in text)


def font(text: str, size: float, bold: bool = False) -> FontProperties:
    """Return a font that can draw `drawable(text)`."""
    needed = set(filter(None, map(_family_of, text)))
    others = sorted(needed - {_FAMILY})
    # Few of the other families have a bold face, and matplotlib logs each one that it misses.
    weight = "bold" if bold and not others else "normal"
    return FontProperties(
        family=[_FAMILY, *others, "sans-serif"], style="normal", weight=weight, size=size
    )


@lru_cache(4096)
def width(text: str, size: float, bold: bool = False) -> float:
    """Return the width of a line, in points."""
    face = font(text, size, bold)
    return float(text_to_path.get_text_width_height_descent(drawable(text), face, False)[0])


@cache
def _family_of(char: str) -> str | None:
    """Return the first installed family that has a character, or ``None`` if none has."""
    if char.isascii():
        return _FAMILY
    return next((name for name in _families() if _has(name, char)), None)


def _has(family: str, char: str) -> bool:
    try:
        face = get_font(findfont(FontProperties(family=[family])))
        return bool(face.get_char_index(ord(char)))
    except (OSError, RuntimeError):  # A damaged font, or one of bitmaps.
        return False


@cache
def _families() -> list[str]:
    """Return the installed families that can draw a name, with the usual one first."""
    # These map characters to boxes or to mathematical signs.
    unfit = ("Last Resort", ".LastResort", "cm", "STIX")
    regular = {f.name for f in fontManager.ttflist if f.style == "normal" and f.weight == 400}
    return [_FAMILY, *sorted(name for name in regular if not name.startswith(unfit))]
