"""From bytes to text, and from a word to an exact number."""

import codecs
import re
from decimal import Decimal, InvalidOperation

from vpsolver.errors import InputError
from vpsolver.exact import MAX_DIGITS

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f\x7f]")
# Python's own parsers also take "1_000", "nan" and the digits of other scripts.
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_LONGEST_NUMBER = 3 * MAX_DIGITS


def decode(data: bytes) -> str:
    """Return the text of a file, with each line ended by a line feed alone."""
    try:
        text = data.decode(_encoding(data)).rstrip("\x1a")  # DOS ends a file with this mark.
    except UnicodeDecodeError:
        text = None
    if text is None or _CONTROL.search(text):
        raise InputError("the file is not text: unpack or export it, and save it as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def is_number(word: str) -> bool:
    """Return whether a word is written as a decimal number."""
    return _NUMBER.fullmatch(word) is not None


def to_number(word: str, what: str) -> int | Decimal:
    """Return the number that a word spells, without rounding.

    >>> to_number("12", "the weight"), to_number("-0.1", "the weight")
    (12, Decimal('-0.1'))
    """
    if len(word) <= MAX_DIGITS and word.isascii() and word.isdigit():
        return int(word)
    if not is_number(word):
        raise InputError(f"{what} must be a number, not {word!r:.60}")
    try:
        if len(word) <= _LONGEST_NUMBER:
            return Decimal(word)
    except InvalidOperation:  # The exponent is out of range.
        pass
    raise InputError(f"{what} has more than {MAX_DIGITS} digits")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Every format begins with an ASCII character, which in UTF-16 has one zero byte.
    if data[:2].count(0) == 1:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
