"""Numbers as people write them: ``12,5``, ``1 200``, ``1,234.5``.

A file has one decimal mark. It is the one the user gives, or else the one that the numbers prove.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable

from vpsolver.errors import InputError

MARKS = (".", ",")
"""The decimal marks."""

_AMBIGUOUS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_FORMS = {
    mark: re.compile(
        rf"(?P<whole>[+-]?(?:[1-9][0-9]{{0,2}}(?P<gap>[{other} '\u2019])[0-9]{{3}}"
        rf"(?:(?P=gap)[0-9]{{3}})*|[0-9]*+))(?P<rest>(?:[{mark}][0-9]*+)?(?:[eE][+-]?[0-9]++)?)"
    )
    for mark, other in (".,", ",.")
}
_WIDE = re.compile(r"[\uff01-\uff5e\u00a0\u2007\u2009\u202f\u3000]")
_NAMES = {".": "point", ",": "comma"}


def narrowed(word: str) -> str:
    """Return a word with its full-width digits, special spaces and minus signs as ASCII."""
    if word.isascii():
        return word
    narrow = _WIDE.sub(lambda match: unicodedata.normalize("NFKC", match[0]), word)
    return narrow.replace("\u2212", "-")


def plain(word: str, mark: str) -> str | None:
    """Return `word` with a decimal point and no grouping, or ``None`` if it is not a number.

    `mark` is the decimal mark that it is written with.

    >>> plain("1.234,5", ","), plain("1,200", "."), plain("1,20", ".")
    ('1234.5', '1200', None)
    """
    if word.isascii() and word.isdigit():
        return word
    match = _FORMS[mark].fullmatch(narrowed(word))
    if match is None:
        return None
    mantissa = match[0].lower().partition("e")[0]
    if not any(map(str.isdigit, mantissa)):
        return None
    whole = match["whole"].replace(match["gap"], "") if match["gap"] else match["whole"]
    return whole + match["rest"].replace(mark, ".")


def is_numeric(word: str) -> bool:
    """Return whether a word is a number under either decimal mark."""
    return any(plain(word, mark) is not None for mark in MARKS)


class UnclearMarkError(InputError):
    """The numbers of a file do not settle its decimal mark."""

    def __init__(self, cause: str, line: int):
        super().__init__(cause)
        self.line = line


def decimal_mark(
    words: Iterable[tuple[int, str]], separator: str, at: Callable[[int], str]
) -> tuple[str, str | None]:
    """Return the decimal mark of some numbers, and one of them whose value depends on it, if any.

    Parameters
    ----------
    words
        Each number as it is written, after its line.
    separator
        What separates the cells that hold them.
    at
        Says how messages refer to a line.

    Raises
    ------
    UnclearMarkError
        If the words prove both marks, or prove neither where it matters.
    """
    proofs: dict[str, tuple[int, str]] = {}
    doubts = []
    for line, word in words:
        if word.isdigit():
            continue
        if _AMBIGUOUS.fullmatch(narrowed(word)):
            doubts.append((line, narrowed(word)))
            continue
        marks = [mark for mark in MARKS if plain(word, mark) is not None]
        if len(marks) == 1:
            proofs.setdefault(marks[0], (line, word))
    if len(proofs) == 2:
        first_mark, mark = proofs
        first_line, first_word = proofs[first_mark]
        line, word = proofs[mark]
        raise UnclearMarkError(
            f"{word!r:.60} needs a decimal {_NAMES[mark]}, but {first_word!r:.60} on "
            f"{at(first_line)} needs a decimal {_NAMES[first_mark]}: use one of them throughout",
            line,
        )
    if not proofs:
        for line, word in doubts:
            _check_point(word, line, separator)
    example = doubts[0][1] if doubts else None
    return next(iter(proofs), "."), example


def _check_point(word: str, line: int, separator: str) -> None:
    """Refuse a number such as ``1.200``, unless its mark can be taken for a decimal point."""
    # Where commas separate the cells, points are decimal. Elsewhere they may group thousands,
    # as they do where semicolons are the custom, and as a last zero suggests.
    if "," in word or separator == ";" or (separator != "," and word.endswith("0")):
        raise UnclearMarkError(
            f"{word!r} is ambiguous, as it may be {re.sub('[.,]', '', word)} or a decimal: "
            "give the decimal mark, '.' or ',', with --decimal or decimal=",
            line,
        )
