"""What the heading of a table's column says: its role and its unit."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from vpsolver.formats.tables.vocabulary import QUANTITY, TOTAL, interpret
from vpsolver.formats.text.measures import UNIT, means_pieces, size_unit, standard_unit
from vpsolver.formats.text.resources import (
    COMPUTING_UNIT,
    MILLI,
    THOUSANDTHS,
    Resource,
    resolve_unit,
)
from vpsolver.formats.units.sizes import Ending

IGNORE = "ignore"
"""The role of a column that is not read."""

NUMERIC = ("size", "demand", "optional", "max_demand", "penalty", "max_copies", "cost", "available")
"""The roles of the columns that hold numbers."""

COUNTS = ("demand", "optional", "max_demand", "max_copies", "available")
"""The roles of the columns that count copies or bins."""

LABELS = ("material", "class", "apart", "together")
"""The roles of the columns that hold labels."""

ROLES = ("name", *NUMERIC, "conflicts", *LABELS, IGNORE)
"""What a user may say that a column is."""

MAX_LISTED = 20
"""The most columns that a message lists. More tell more, and read worse."""

AS_MATERIAL = "If pieces that differ in a column never share a bin, use --column HEADING=material"

_SIZE_WORDS = (
    "size sizes length lengths len width widths height depth weight weights mass volume area "
    "duration cpu cpus cores ram memory disk dim dimension w"
)
# Neither "number" nor "amount" is here, since they may be a serial number or a sum of money.
_COUNT_WORDS = "quantity qty count copies pieces pcs"
# Of several columns that could name the rows, the earliest word here does.
_NAME_WORDS = (
    "name names label item part piece product description partnumber partno sku code ref id"
)
_MATERIAL_WORDS = "material materials profile grade"


def _vocabulary(**words: str) -> dict[str, str]:
    """Return the role of each word, given the words of each role between spaces."""
    return {word: role for role, listed in words.items() for word in listed.split()}


def _bounded(ends: str) -> str:
    """Return headings such as ``minqty`` and ``qtymin``, for each of the `ends`."""
    nouns = ("qty", "quantity", "demand")
    return " ".join(f"{end}{noun} {noun}{end}" for end in ends.split() for noun in nouns)


ITEM_WORDS = _vocabulary(
    name=_NAME_WORDS,
    size=_SIZE_WORDS,
    demand=f"demand demands required {_COUNT_WORDS} {_bounded('min minimum')}",
    optional="optional optionalqty optionalquantity optionalcopies",
    max_demand=_bounded("max maximum"),
    penalty="penalty penalties",
    max_copies="maxcopies maxperbin copylimit",
    conflicts="conflicts conflict conflictswith incompatible incompatiblewith",
    material=_MATERIAL_WORDS,
    apart="apart keepapart antiaffinity antiaffinitygroup conflictgroup",
    together="together keeptogether",
) | dict.fromkeys(("class", "colour", "color", "family"), "class")
"""The role of each heading that is known whole in a table of items, by its key."""

BIN_WORDS = _vocabulary(
    name=f"{_NAME_WORDS} bin type",
    size=f"capacity capacities {_SIZE_WORDS}",
    cost="cost costs price unitcost unitprice",
    available=f"available availability stock instock {_COUNT_WORDS}",
    material=_MATERIAL_WORDS,
)
"""The role of each heading that is known whole in a table of bins, by its key."""

_BRACKETED = re.compile(r"(.*?) ?[(\[]([^()\[\]]*)[)\]]")
_SUFFIXED = re.compile(rf"(.+?)(?: in |[ _,/]+)({UNIT})")
# After a resource, "cores" is part of its name, as in "CPU cores".
_COMPUTING_SUFFIXED = re.compile(rf"(.+?)(?: in |[ _,/-]+)(?!v?c)({COMPUTING_UNIT})")
_IN_THOUSANDTHS = re.compile(rf"(?<![a-z])(?:{THOUSANDTHS})(?![a-z])")
# Of several quantities in a heading, the earliest line decides: "GPU memory" is memory. Weight and
# volume are on no line, since the literature calls any size so.
_RESOURCES = (
    (
        Resource.OTHER,
        {"length", "width", "height", "depth", "area", "duration", "bandwidth", "iops"},
    ),
    (Resource.MEMORY, {"ram", "disk"}),
    (Resource.PROCESSORS, {"cpu", "gpu"}),
)
_QUALIFIED = re.compile(r"(?:item|part|piece|cut|bin|stock|bar|roll|order|product)(.+)")
_HUMP = re.compile(r"(?<=[A-Za-z][a-z])(?=[A-Z][A-Za-z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")
_WORD = re.compile(r"[^\W_]+|#")
_FEET_AND_INCHES = re.compile(r"(ft|feet|')\W*(and )?(in|inches|\")\.?")
# The maker's domain that leads the name of a resource in Kubernetes, as in "nvidia.com/gpu".
_DOMAIN = re.compile(r"^[a-z0-9.-]+\.[a-z]{2,}/(?=gpu$)")
_SIGN = r"\s_,/:.|?()\[\]{}<>【】\u2013\u2014-"
# A last word follows a sign, a small letter if it has capitals, or a letter of another script.
_LAST_WORD = re.compile(
    rf"(.*[{_SIGN}]|.*[a-z](?=[A-Z])|.*[^\x00-\u024f](?=[A-Za-z]))([^0-9{_SIGN}]+[23]?)[{_SIGN}]*"
    r"|(.+?)([毫厘]?米|千克|公斤)"
)
_IN_BRACKETS = re.compile(r"[(\[]([^()\[\]]+)[)\]]")
_MARKED = re.compile(r"([^'\"\u2032]+?) ?(''|\u2032\u2032|['\"\u2032])")
_LONGEST = 200
"""The most characters of a heading that are read. More would slow the patterns on a long cell."""


@dataclass(frozen=True)
class TableColumn:
    """A column of a table.

    Attributes
    ----------
    index
        Its zero-based position.
    key
        Its heading without case, punctuation, qualifier or unit.
    role
        What it holds, if that is known: one of `ROLES` once the table's layout is found.
    inferred
        Whether the role comes from the heading's separate words. The cells must then bear it out.
    is_given
        Whether the role comes from the user.
    ending
        For a size, the last word of the heading, if that is a unit or may be one.
    units_at
        The index of another column that gives the unit in each row.
    """

    index: int
    heading: str
    key: str
    unit: str | None
    role: str | None
    inferred: bool = field(default=False, repr=False)
    is_given: bool = field(default=False, repr=False)
    ending: Ending | None = field(default=None, repr=False)
    units_at: int | None = field(default=None, repr=False)

    def __str__(self) -> str:
        return f"{self.heading!r:.60}" if self.heading else f"column {self.index + 1}"

    @property
    def number(self) -> int | None:
        """The number that ends a heading such as ``size2``."""
        digits = re.search(r"[0-9]{1,9}$", self.key)
        return int(digits[0]) if digits else None

    @property
    def resource(self) -> Resource | None:
        """What the heading says that a size measures."""
        return _resource(self.heading)

    def resolved_unit(self, resource: Resource | None) -> str | None:
        """Return what the heading's unit means for a `resource`. Its letter case says nothing."""
        if resource is Resource.MEMORY and self.unit in ("m", "g", "t"):
            return resolve_unit(self.unit.upper(), resource)
        return resolve_unit(self.unit, resource)

    def is_called(self, name: str) -> bool:
        """Return whether `name` is this column's heading, with or without unit, or its position."""
        if name.strip() == str(self.index + 1):
            return True
        key, unit = _key_and_unit(name)
        return bool(key) and key == _key_and_unit(self.heading)[0] and unit in (None, self.unit)


def parse_heading(
    index: int, heading: str, words: Mapping[str, str], given: Mapping[str, str]
) -> TableColumn:
    """Return the column at `index`, with the role that the user has `given`, or else its heading's.

    `words` is `ITEM_WORDS` or `BIN_WORDS`.

    >>> parse_heading(0, "Cut Length (mm)", ITEM_WORDS, {})
    TableColumn(index=0, heading='Cut Length (mm)', key='length', unit='mm', role='size')
    """
    key, unit = _key_and_unit(heading)
    qualified = _QUALIFIED.fullmatch(key)
    if key not in words and qualified and qualified[1] in words:
        key = qualified[1]
    role = words.get(key)
    if role is None and words.get(key.rstrip("0123456789")) == "size":
        role = "size"
    found = TableColumn(index, heading, key, unit, role)
    if role is None:
        found = _by_words(index, heading, of_bins=words is BIN_WORDS) or found
    given_role = next((role for name, role in given.items() if found.is_called(name)), None)
    if given_role is None:
        return replace(found, ending=_ending(heading)) if found.unit else found
    # Keys tell dimensions apart, and the user may well make two of one quantity.
    chosen = TableColumn(index, heading, key, unit, given_role, is_given=True)
    return _as_size(chosen, found) if given_role == "size" else chosen


def _as_size(chosen: TableColumn, found: TableColumn) -> TableColumn:
    """Return a column that the user makes a size, with any unit that ends its heading.

    The heading would have been `found` to mean something else, or nothing, without the user.
    """
    heading = chosen.heading
    unit = chosen.unit or found.unit
    suffixed = _COMPUTING_SUFFIXED.fullmatch(_spaced(heading).casefold())
    if not unit and suffixed:
        unit = suffixed[2]
    if unit:
        return replace(chosen, unit=unit, ending=_ending(heading))
    if found.role is not None:
        return chosen
    ending = _ending(heading)
    candidates = _IN_BRACKETS.findall(heading[:_LONGEST])
    if ending:
        candidates.append(ending.word)
    # A heading of one letter, such as L or H, is more likely a quantity than a unit.
    if len(heading) > 1 or heading == "m":
        candidates.append(heading)
    unit = next((standard_unit(word) for word in candidates if size_unit(word)), None)
    return replace(chosen, unit=unit, ending=ending)


def ignored_qualifier(column: TableColumn) -> str | None:
    """Return the words in brackets that may change what a heading means, but passed for a unit.

    >>> headings = "Qty (max)", "Qty (pcs)"
    >>> [ignored_qualifier(parse_heading(0, heading, ITEM_WORDS, {})) for heading in headings]
    ['max', None]
    """
    if column.role not in ("size", *COUNTS) or not column.unit:
        return None
    if means_pieces(column.unit):
        return None
    if re.fullmatch(UNIT, column.unit):
        return None if column.role == "size" else column.unit
    reading = _by_words(column.index, column.heading, of_bins=column.role == "available")
    # A size has many units that are not known here, and a count has none.
    differs = reading.role != column.role if reading else column.role != "size"
    return column.unit if differs else None


def list_columns(columns: Sequence[TableColumn]) -> str:
    """Return the first of some `columns` as a message lists them."""
    return ", ".join(map(str, columns[:MAX_LISTED]))


def dimension_names(sizes: Sequence[TableColumn]) -> list[str] | None:
    """Return the headings of several `sizes`, unless one is missing or they are only numbered."""
    names = [" ".join(size.heading.split()) for size in sizes]
    if len(names) < 2 or not all(names) or all(size.number is not None for size in sizes):
        return None
    return names


def _spaced(heading: str) -> str:
    """Return `heading` with spaces between the words of camel case, and no signs at its end."""
    return _HUMP.sub(" ", unicodedata.normalize("NFKC", heading[:_LONGEST])).rstrip(".:* ")


def _ending(heading: str) -> Ending | None:
    """Return the last word of `heading` and the text before it, if it has both."""
    match = _LAST_WORD.fullmatch(" ".join(_spaced(heading).split()))
    if match is None:
        return None
    lead = match[1] or match[3]
    word = match[2] or match[4]
    return Ending(lead.casefold(), word.casefold())


def _resource(heading: str) -> Resource | None:
    """Return what the words of `heading` say that a size measures."""
    text = _IN_THOUSANDTHS.sub("cpu", _spaced(heading).casefold())
    named = {QUANTITY.get(word) for word in re.findall("[a-z]+", text)}
    return next((resource for resource, quantities in _RESOURCES if named & quantities), None)


def _is_of_computing(heading: str) -> bool:
    return _resource(heading) in (Resource.PROCESSORS, Resource.MEMORY)


def _by_words(index: int, heading: str, *, of_bins: bool) -> TableColumn | None:
    """Return the column that the separate words of `heading` describe, if they leave no doubt."""
    spaced = _DOMAIN.sub("", _spaced(heading))
    text, unit = _without_unit(spaced)
    known = f"{UNIT}|{COMPUTING_UNIT}" if _is_of_computing(text) else UNIT
    if unit and (means_pieces(unit) or not re.fullmatch(known, unit)):
        text = f"{text} {unit}"
        unit = None
    # After a slash, a unit may be that of a rate, such as a price per metre.
    if unit and "/" in spaced:
        return None
    words = _WORD.findall(re.sub("['\u2019]", "", text))
    meaning = interpret(words, of_bins=of_bins)
    if meaning is None:
        return None
    role, key = meaning
    if unit and role not in (*NUMERIC, TOTAL):
        return None
    return TableColumn(index, heading, key, unit, role, inferred=True)


def _without_unit(heading: str) -> tuple[str, str | None]:
    """Return `heading` in lower case without its unit, and that unit."""
    text = " ".join(unicodedata.normalize("NFKC", heading[:_LONGEST]).casefold().split())
    match = _BRACKETED.fullmatch(text) or _SUFFIXED.fullmatch(text) or _MARKED.fullmatch(text)
    if match is None:
        # Only after a resource, since "Grade Ti" has no unit.
        match = _COMPUTING_SUFFIXED.fullmatch(text)
        if match is None or not _is_of_computing(match[1]):
            return _without_thousandths(text)
    unit = standard_unit(match[2].strip())
    if not unit or _FEET_AND_INCHES.fullmatch(unit):
        return match[1], None
    return match[1], unit


def _without_thousandths(text: str) -> tuple[str, str | None]:
    """Split a word such as ``millicpu`` into its resource, which stays in `text`, and its unit."""
    whole = _IN_THOUSANDTHS.sub(lambda word: "gpu" if "gpu" in word[0] else "cpu", text)
    if whole == text:
        return text, None
    return whole, MILLI


def _key_and_unit(heading: str) -> tuple[str, str | None]:
    """Return the letters and digits of `heading` in lower case, without its unit, and that unit."""
    text, unit = _without_unit(heading)
    key = re.sub(r"[\W_]+", "", text) or text
    return key, unit
