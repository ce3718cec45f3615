"""What a cell's number format shows beside the number, such as a unit that the cell does not hold.

The codes are those of ECMA-376, part 1, section 18.8.31.
"""

import operator
import re
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from vpsolver.formats.tables.grid import Captioned, Stored, StoredFraction
from vpsolver.formats.text.measures import size_unit

_TOKEN = re.compile(
    r"""
    "(?P<quoted>[^"]*)"? | \\(?P<escaped>.) | [_*].   # text; and padding, which shows nothing
    | \[\$(?P<currency>[^\]-]*)[^\]]*\]
    | \[(?P<test><=|>=|<>|[<>=])\ *(?P<limit>-?[0-9]*\.?[0-9]+)\ *\]
    | \[[^\]]*\]                                      # a colour
    | (?P<digits>general|@|[.,]*[0\#?](?:[0\#?.,]|e[+-]|/[0-9]*)*)
    | (?P<sign>.)
    """,
    re.VERBOSE | re.IGNORECASE | re.DOTALL,
)
_TESTS: dict[str, Callable[[float, float], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "<>": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}
_WORD = re.compile(r"[^\W\d_]+|['\"%]")


class _Section(NamedTuple):
    """The part of a format that shows the numbers which pass its test.

    Attributes
    ----------
    test
        The comparison and the limit that the section states, if any.
    unit
        The unit of a size, if it is clear that the number is in it.
    caption
        Any other words that it shows.
    has_unclear_unit
        Whether those hold a unit, beside further words or beside another number than the cell's.
    """

    test: tuple[str, float] | None
    is_for_text: bool
    is_fraction: bool
    is_percentage: bool
    unit: str | None
    caption: str
    has_unclear_unit: bool


def shown_number(number: Stored, code: str) -> Stored:
    """Return a cell's number with the unit that its format shows.

    >>> shown_number(Stored("6"), 'General" feet"_)'), shown_number(Stored("0.125"), "0%")
    ('6 feet', '12.5 %')
    """
    section = _for_number(_sections(code), float(number))
    if section is None:
        return number
    if section.unit:
        amount = f"{Decimal(number).scaleb(2):f}" if section.is_percentage else number
        return type(number)(f"{amount} {section.unit}")
    if section.caption:
        return Captioned(number, section.caption, section.has_unclear_unit)
    is_fraction = section.is_fraction and type(number) is Stored and "." in number
    return StoredFraction(number) if is_fraction else number


def shown_text(number: str, code: str) -> str:
    """Return a number that is stored as text, with the unit that the format shows after text."""
    unit = next((section.unit for section in _sections(code) if section.is_for_text), None)
    return f"{number} {unit}" if unit else number


def _for_number(sections: tuple[_Section, ...], value: float) -> _Section | None:
    """Return the section that shows `value`. Without tests: positive, negative, and then zero."""
    numeric = [section for section in sections[:3] if not section.is_for_text] or sections[:1]
    has_section_for_zero = len(numeric) > 2
    default_tests = [(">" if has_section_for_zero else ">=", 0.0), ("<", 0.0)]
    for index, section in enumerate(numeric):
        if section.test is None and section is numeric[-1]:
            return section
        comparison, limit = section.test or default_tests[index]
        if _TESTS[comparison](value, limit):
            return section
    return None


@lru_cache(maxsize=256)  # Excel allows a workbook about 250 formats.
def _sections(code: str) -> tuple[_Section, ...]:
    """Return the sections of a number format, which semicolons separate in its `code`."""
    groups: list[list[re.Match[str]]] = [[]]
    for token in _TOKEN.finditer(code):
        if token["sign"] == ";":
            groups.append([])
        else:
            groups[-1].append(token)
    return tuple(map(_section, groups))


def _section(tokens: list[re.Match[str]]) -> _Section:
    """Return what the `tokens` of one section show beside a number."""
    digits = []
    texts = [""]  # The text before, between and after the runs of digits.
    for token in tokens:
        if token["digits"]:
            digits.append(token["digits"])
            texts.append("")
        else:
            texts[-1] += "".join(filter(None, token.group("quoted", "escaped", "currency", "sign")))
    texts = [text.strip(" \xa0()[]+-") for text in texts]
    num_percents = sum(token["sign"] == "%" for token in tokens)
    # A comma after the digits divides what is shown by 1,000.
    is_altered = any(run.endswith(",") or ",." in run for run in digits) or num_percents > 1
    is_plain = bool(digits) and not is_altered and not any(texts[1:-1])
    unit = size_unit(texts[-1] or texts[0]) if is_plain else None
    if num_percents and unit != "%":
        unit = None
    caption = " ".join(filter(None, texts)) if digits else ""
    words = _WORD.findall(caption)
    return _Section(
        test=next(((one["test"], float(one["limit"])) for one in tokens if one["test"]), None),
        is_for_text="@" in digits,
        is_fraction=any("/" in run for run in digits),
        is_percentage=bool(num_percents),
        unit=unit,
        caption=caption if words else "",
        has_unclear_unit=any(map(size_unit, words)),
    )
