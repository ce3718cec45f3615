"""A number with its unit, as a decimal, a fraction, or feet and inches: ``2'-7 1/2"``."""

import re
import unicodedata
from fractions import Fraction
from typing import NamedTuple

from vpsolver.errors import InputError
from vpsolver.formats.text.decoding import to_number
from vpsolver.formats.text.notation import is_numeric, narrowed, plain
from vpsolver.formats.text.resources import COMPUTING_UNIT
from vpsolver.support.exact import Exact, to_exact
from vpsolver.support.rulers import Notation, Ruler

UNIT = (
    r"mm|cm|dm|m|km|in|inch|inches|ft|feet|yd|mg|g|kg|t|lb|lbs|oz|ml|l|m2|m3|m²|m³|cm3|"
    r"kb|mb|gb|tb|mib|gib|s|min|h|pcs|pc|ea|units?|eur|usd|gbp|[%$€£]"
)
"""A pattern for the names of units, in lower case."""

AS_DATE = (
    "a date or time, and not a number: a spreadsheet turns an entry such as 1/2 or 3-6 into a "
    "date, so format the column as text and type the value again"
)
"""The end of the error about a date that stands where a number should."""

_SPELLINGS = {
    **dict.fromkeys(('"', "''", "in.", "ins", "inch", "inches"), "in"),
    **dict.fromkeys(("'", "ft.", "foot", "feet"), "ft"),
    **dict.fromkeys(("yds", "yard", "yards"), "yd"),
    **{
        f"{prefix}{word}": unit
        for prefix, unit in (("milli", "mm"), ("centi", "cm"), ("", "m"))
        for word in ("metre", "metres", "meter", "meters")
    },
}
_SPELLINGS |= {
    f"{word}{plural}": unit
    for unit, words in (
        ("kg", "kilogram"),
        ("g", "gram"),
        ("t", "ton tonne"),
        ("s", "second"),
        ("min", "minute"),
        ("h", "hour"),
    )
    for word in words.split()
    for plural in ("", "s")
}
# The national symbols of the same units, in Cyrillic and in Chinese.
_SPELLINGS |= {"мм": "mm", "см": "cm", "дм": "dm", "м": "m", "км": "km", "кг": "kg"}
_SPELLINGS |= {"毫米": "mm", "厘米": "cm", "米": "m", "千克": "kg", "公斤": "kg"}
# Words such as "dozen" and "pairs" are not here, since they change the number.
_PIECES = (
    r"pcs?|pces?|pi[eè]ces?|ea|each|-?off|nos?|nr|units?|bars?|"
    r"stk|stck|stück|stuks?|szt|ks|kpl|pzs?|uds?|шт|[个個件本根]"
)
_COUNT = re.compile(
    rf"([0-9][0-9.,' ]*?)(?: ?(?:[x\u00d7\u0445]|{_PIECES})| st)\.?|[x\u00d7] ?([0-9]+)",
    re.IGNORECASE,
)
_SIGNS = str.maketrans(
    dict.fromkeys("\u2018\u2019\u2032\u00b4\u02b9\u02bc", "'")
    | dict.fromkeys("\u201c\u201d\u2033\u02ba", '"')
    | dict.fromkeys("\u2010\u2011\u2012\u2013", "-")
    | dict.fromkeys("\u2044\u2215", "/")
)
_SMALL_FRACTION = re.compile("[¼-¾⅐-⅞]|[⁰¹²³⁴-⁹]+[/\u2044][₀-₉]+")
_NAMED_UNIT = re.compile(f"{UNIT}|{COMPUTING_UNIT}")
_WITH_UNIT = re.compile(
    rf"""(?P<amount>.*?[0-9]) ?(?P<unit>{_NAMED_UNIT.pattern}|in\.|ft\.|foot|["'])"""
    r"|(?P<currency>[$€£]) ?(?P<price>.*)"
)
_NOT_OF_A_SIZE = re.compile("pcs?|ea|units?|eur|usd|gbp|[$€£]|k")
_CAPITALS = ("M", "G", "T")
"""The units whose case is kept, since it tells megabytes from metres."""

_STYLE_OF_SIGN = {'"': Notation.INCHES, "'": Notation.FEET}

_FEET_FIRST = re.compile(r"([0-9]+) ?(?:'|ft\.?|feet|foot)[ ,-]*([0-9.].*)")
_FRACTION = re.compile(r"(?:([0-9]+)(?: ?- ?| ))?([0-9]+) ?/ ?([0-9]+)")
_MONTH = (
    r"(?!sets)"
    r"(?:jan|feb|fév|m[aä]r|mrz|a[pbv]r|ma[yi]|ju[nil]|aug|ago|aoû|se[pt]|o[ck]t|nov|d[eéi][cz]|ene)"
    r"[a-zé]{0,6}\.?"
)
_TIME = r"[0-9]{1,2}:[0-9]{2}(?::[0-9.]+)?(?: ?[ap]m|z)?"
_DATE = re.compile(
    rf"(?:[0-9]{{1,4}}([-/.])[0-9]{{1,2}}\1[0-9]{{1,4}}|[0-9]{{1,2}}[-/](?:19|20)[0-9]{{2}}"
    rf"|0[1-9]/[0-9]{{1,2}}|[0-9]{{1,2}}/0[1-9]|(?:[0-9]{{4}}年)?[0-9]{{1,2}}月[0-9]{{1,2}}日"
    rf"|[0-9]{{1,2}}[-./ ]{{0,2}}{_MONTH}(?:[-/ ][0-9]{{2,4}})?"
    rf"|{_MONTH}[-/ ][0-9]{{1,4}}(?:,? [0-9]{{4}})?)(?:[ t]{_TIME})?|{_TIME}"
)
_LONGEST = 310
"""The most characters in which a unit is sought, which is more than any number may have."""


class Measure(NamedTuple):
    """A number, with the unit and the notation in which it was written."""

    value: Exact
    ruler: Ruler = Ruler()


class MeasureParts(NamedTuple):
    """The text of a measure, split: any whole feet that lead, the amount, and the unit."""

    feet: str
    amount: str
    unit: str | None


def standard_unit(spelling: str) -> str:
    """Return the one spelling of a unit by which units are compared.

    >>> standard_unit("Inches"), standard_unit("m²")
    ('in', 'm2')
    """
    unit = unicodedata.normalize("NFKC", spelling.translate(_SIGNS)).casefold()
    return _SPELLINGS.get(unit, unit)


def size_unit(text: str) -> str | None:
    """Return a unit of size as a cell may spell it, or ``None`` if the text is no such unit.

    >>> size_unit("Metres"), size_unit("GiB"), size_unit("pcs")
    ('m', 'GiB', None)
    """
    for spelling in text, standard_unit(text), standard_unit(text.removesuffix(".")):
        parts = split_measure(f"1 {spelling}")
        if parts and not parts.feet and parts.amount == "1" and parts.unit:
            return None if _NOT_OF_A_SIZE.fullmatch(parts.unit) else spelling
    return None


def split_measure(word: str) -> MeasureParts | None:
    """Return the parts of `word`, or ``None`` if it is no measure under either decimal mark."""
    if is_numeric(word):
        return MeasureParts("", word, None)
    if len(word) > _LONGEST:
        return None
    text = _normalised(word)
    parts = _one_amount(text)
    if parts is None:
        return _feet_and_inches(text)
    last = word.rstrip()[-1]
    if last in _CAPITALS and parts.unit == last.lower():
        return parts._replace(unit=last)
    return parts


def is_decimal(word: str) -> bool:
    """Return whether a word is a decimal number, with or without the name of a unit."""
    parts = split_measure(word)
    if parts is None or parts.feet or not is_numeric(parts.amount):
        return False
    return parts.unit is None or _NAMED_UNIT.fullmatch(parts.unit.lower()) is not None


def count_in(word: str) -> str | None:
    """Return the number of a word that says that it counts pieces, or else ``None``.

    >>> [count_in(word) for word in ("4x", "4 Stk.", "x4", "4", "4 dozen")]
    ['4', '4', '4', None, None]
    """
    match = _COUNT.fullmatch(" ".join(narrowed(word[:_LONGEST]).split()))
    return match and (match[1] or match[2])


def means_pieces(word: str) -> bool:
    """Return whether a word says that a number counts pieces, and so leaves it as it is.

    >>> [means_pieces(word) for word in ("pcs", "Stk.", "dozen")]
    [True, True, False]
    """
    return count_in(f"1 {word}") is not None


def to_measure(word: str, mark: str, what: str) -> Measure:
    r"""Return what a word measures, exactly. Feet with inches are given in inches.

    >>> to_measure("31½", ".", "it").value, to_measure("2'-7 1/2\"", ".", "it").value
    (Fraction(63, 2), Fraction(63, 2))
    """
    number = plain(word, mark)
    if number is not None:
        return Measure(_exact(number, what))
    parts = split_measure(word)
    if (parts is None or "/" in word) and _DATE.fullmatch(narrowed(word[:_LONGEST]).lower()):
        raise InputError(f"{what} is {word!r:.60}, which is {AS_DATE}")
    if parts is None:
        raise InputError(f"{what} must be a number, not {word!r:.60}")
    value, style = _amount(parts.amount, word, mark, what)
    if parts.feet:
        if value >= 12:
            raise InputError(f"{what} is {word!r:.60}, but the inches after feet must be below 12")
        return Measure(to_exact(12 * int(parts.feet) + value, what), Ruler("in", Notation.FEET))
    if parts.unit is None:
        return Measure(value, Ruler(None, style))
    unit = parts.unit if parts.unit in _CAPITALS else standard_unit(parts.unit)
    return Measure(value, Ruler(unit, _STYLE_OF_SIGN.get(parts.unit, style)))


def to_measures(text: str, decimal: str | None, what: str) -> list[Measure]:
    """Return the measures that an option lists. With a decimal comma, semicolons separate them.

    >>> [measure.value for measure in to_measures("10,6 1/2", None, "it")]
    [10, Fraction(13, 2)]
    """
    separators = "[;x]" if decimal == "," else "[;x,]"
    words = [word.strip() for word in re.split(separators, text)]
    has_leading_zero = any(re.match("0[0-9]", word) for word in words[1:])
    has_gap = re.search(r"[0-9][ '][0-9]{3}(?![0-9/])", text)
    if has_leading_zero or has_gap:
        raise InputError(f"{text!r:.60} is ambiguous: write numbers without grouping thousands")
    if decimal == "," and any(re.search(r"\.[0-9]{3}(?![0-9eE])", word) for word in words):
        raise InputError(f"{text!r:.60} is ambiguous beside --decimal ',': leave out the point")
    measures = [to_measure(word.replace(",", "."), ".", what) for word in words]
    return [Measure(to_exact(value, what), ruler) for value, ruler in measures]


def _normalised(word: str) -> str:
    """Return `word` in lower case, with single spaces, and its signs and fractions in ASCII."""

    def spelled_out(fraction: re.Match[str]) -> str:
        # The space keeps 31½ from becoming 311/2.
        return " " + unicodedata.normalize("NFKC", fraction[0])

    text = _SMALL_FRACTION.sub(spelled_out, narrowed(word))
    text = text.translate(_SIGNS).replace("''", '"')
    return " ".join(text.lower().split())


def _one_amount(text: str) -> MeasureParts | None:
    """Split normalised `text` that is one decimal or fraction, perhaps with a unit."""
    match = _WITH_UNIT.fullmatch(text)
    if match is None:
        parts = MeasureParts("", text, None)
    elif match["unit"]:
        parts = MeasureParts("", match["amount"], match["unit"])
    else:
        parts = MeasureParts("", match["price"], match["currency"])
    return parts if is_numeric(parts.amount) or _FRACTION.fullmatch(parts.amount) else None


def _feet_and_inches(text: str) -> MeasureParts | None:
    """Split normalised `text` that is whole feet, and then inches."""
    match = _FEET_FIRST.fullmatch(text)
    if match is None:
        return None
    inches = _one_amount(match[2])
    if inches is None or standard_unit(inches.unit or "in") != "in":
        return None
    return MeasureParts(match[1], inches.amount, '"')


def _amount(amount: str, word: str, mark: str, what: str) -> tuple[Exact, Notation]:
    """Return the value and the notation of the `amount` in `word`, a fraction or a decimal."""
    fraction = _FRACTION.fullmatch(amount)
    if fraction:
        whole, numerator, denominator = (int(digits or 0) for digits in fraction.groups())
        if numerator >= denominator:
            raise InputError(
                f"{what} is {word!r:.60}, which may be a date or lack a space: write a whole "
                "number and then a fraction below 1, as in 5 1/2"
            )
        return to_exact(whole + Fraction(numerator, denominator), what), Notation.FRACTION
    number = plain(amount, mark)
    if number is None:
        raise InputError(
            f"{what} must be a number, not {word!r:.60}, since the decimal mark is {mark!r}"
        )
    return _exact(number, what), Notation.DECIMAL


def _exact(number: str, what: str) -> Exact:
    return to_exact(to_number(number, what), what, signed=True)
