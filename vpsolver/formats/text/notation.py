"""Numbers as people write them: ``12,5``, ``1 200``, ``1,234.5``.

A file has one decimal mark. It is the one the user gives, or else the one that the numbers prove.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable

from vpsolver.errors import InputError

MARKS = (".", ",")

_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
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
    return _WIDE.sub(lambda m: unicodedata.normalize("NFKC", m[0]), word).replace("\u2212", "-")


def plain(word: str, mark: str) -> str | None:
    """Return a number with a decimal point and no grouping, or ``None`` if the word is none.

    >>> plain("1.234,5", ","), plain("1,200", "."), plain("1,20", ".")
    ('1234.5', '1200', None)
    """
    if word.isascii() and word.isdigit():
        return word
    match = _FORMS[mark].fullmatch(narrowed(word))
    if match is None or not any(map(str.isdigit, match[0].lower().partition("e")[0])):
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
    """Return the mark of the words, each given with its line, and a word that it changes.

    `at` says how messages refer to a line.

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
        if _EITHER.fullmatch(narrowed(word)):
            doubts.append((line, narrowed(word)))
        elif len(marks := [mark for mark in MARKS if plain(word, mark) is not None]) == 1:
            proofs.setdefault(marks[0], (line, word))
    if len(proofs) == 2:
        (mark, (first, one)), (other, (line, two)) = proofs.items()
        raise UnclearMarkError(
            f"{two!r:.60} needs a decimal {_NAMES[other]}, but {one!r:.60} on {at(first)} needs "
            f"a decimal {_NAMES[mark]}: use one of them throughout",
            line,
        )
    for line, word in () if proofs else doubts:
        # Where commas separate the cells, points are decimal. Elsewhere they may group thousands,
        # as they do where semicolons are the custom, and as a last zero suggests.
        if "," in word or separator == ";" or (separator != "," and word.endswith("0")):
            raise UnclearMarkError(
                f"{word!r} is ambiguous, as it may be {re.sub('[.,]', '', word)} or a decimal: "
                "give the decimal mark, '.' or ',', with --decimal or decimal=",
                line,
            )
    return next(iter(proofs), "."), doubts[0][1] if doubts else None
