"""From bytes to text, and from a word to an exact number."""

import codecs
import re
import unicodedata
from decimal import Decimal, InvalidOperation

from vpsolver.errors import InputError
from vpsolver.support.exact import MAX_DIGITS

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
_INVISIBLE = re.compile(r"[\ufeff\u200b\u2060]")
_FENCE = re.compile(r"\s*+```\w* *(?=\n)")
_WORD = re.compile(r"[A-Za-z\xa1-\U0010ffff]++")
_LETTER_PAIR = re.compile("[A-Za-z]{2}")
_NOT_WESTERN = re.compile(
    r"[À-ÿ]{4}|[^\x00-\x7fÀ-ÿŒœŠšŽž\xa0°µ²³€£§©®™«»±·ºª¼½¾…\u2013\u2014\u2018\u2019\u201c-\u201e]"
)
_EXAMPLES = "examples are cp1252, cp1251, cp932 and gbk"
_RESAVE = f"save it as UTF-8, or give --encoding or encoding= ({_EXAMPLES})"

LEGACY = "cp1252"
"""The code page of a file that is not Unicode."""


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str]:
    """Return the text of a file, with each line ended by a line feed alone, and its encoding.

    A byte order mark overrules `encoding`. Accents are composed, and a code fence is blanked.
    """
    encoding = _marked(data) or encoding or _unmarked(data)
    try:
        text = data.decode(encoding).rstrip("\x1a")  # DOS ends a file with this mark.
    except UnicodeError:
        raise InputError(f"the file is not text in {encoding}: {_RESAVE}") from None
    except LookupError:
        raise InputError(f"the encoding {encoding!r:.60} is unknown: {_EXAMPLES}") from None
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    control = _CONTROL.search(text)
    if control:
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"the file is not text, as line {line} holds the control character {control[0]!r}: "
            "remove it, or unpack or export the file"
        )
    if not text.isascii():
        text = unicodedata.normalize("NFC", visible(text))
    return _without_fence(text), encoding


def visible(text: str) -> str:
    """Return text without its characters of zero width."""
    return _INVISIBLE.sub("", text)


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


def _without_fence(text: str) -> str:
    """Return `text` without a Markdown code fence around it. Each line keeps its number."""
    fence = _FENCE.match(text)
    if fence is None:
        return text
    body = text[fence.end() :].rstrip()
    if not body.endswith("\n```"):
        return text
    return "\n" * fence[0].count("\n") + body.removesuffix("```")


def _marked(data: bytes) -> str | None:
    """Return the encoding that the byte order mark of `data` names, if it has one."""
    return next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)


def _unmarked(data: bytes) -> str:
    """Return the encoding of `data` that has no byte order mark, unless that is unclear."""
    # Nearly every file begins with an ASCII character, which in UTF-16 has one zero byte.
    if data[:2].count(0) == 1:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError as error:
        start = error.start
    else:
        return "utf-8"
    if _CONTROL.search(data.decode("latin-1").rstrip("\x1a")):
        raise InputError("the file is not text: unpack or export it")
    # Any bytes decode in a code page, so one is taken only where the text looks Western in it.
    if data.decode("utf-8", "ignore").isascii() and _is_western(data.decode(LEGACY, "replace")):
        return LEGACY
    line = len(data[: start + 1].splitlines())
    raise InputError(f"line {line} is not UTF-8, and the encoding is unclear: {_RESAVE}")


def _is_western(text: str) -> bool:
    """Return whether `text` has only usual signs, and no word that is mostly accents."""
    if _NOT_WESTERN.search(text):
        return False
    for word in _WORD.findall(text):
        num_accents = sum(not letter.isascii() for letter in word)
        if num_accents >= 3 and not _LETTER_PAIR.search(word):
            return False
    return True
