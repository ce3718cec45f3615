"""What the heading of a table's column says: its role and its unit."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from vpsolver.formats.tables.vocabulary import QUANTITY, TOTAL, interpret
from vpsolver.formats.text.measures import UNIT, means_pieces, size_unit, standard_unit
from vpsolver.formats.text.resources import COMPUTING_UNIT, MILLI, THOUSANDTHS, Resource, settled
from vpsolver.formats.units.sizes import Ending

IGNORE = "ignore"
NUMERIC = ("size", "demand", "optional", "max_demand", "penalty", "max_copies", "cost", "available")
COUNTS = ("demand", "optional", "max_demand", "max_copies", "available")
LABELS = ("material", "class", "apart", "together")

ROLES = ("name", *NUMERIC, "conflicts", *LABELS, IGNORE)
"""What a user may say that a column is."""

AS_MATERIAL = "If pieces that differ in a column never share a bin, use --column HEADING=material"

_SIZES = (
    "size sizes length lengths len width widths height depth weight weights mass volume area "
    "duration cpu cpus cores ram memory disk dim dimension w"
)
# Neither "number" nor "amount" is here, since they may be a serial number or a sum of money.
_COUNTS = "quantity qty count copies pieces pcs"
# Of several columns that could name the rows, the earliest word here does.
_NAMES = "name names label item part piece product description partnumber partno sku code ref id"
_MATERIALS = "material materials profile grade"


def _vocabulary(**words: str) -> dict[str, str]:
    return {word: role for role, listed in words.items() for word in listed.split()}


def _bounded(ends: str) -> str:
    nouns = ("qty", "quantity", "demand")
    return " ".join(f"{end}{noun} {noun}{end}" for end in ends.split() for noun in nouns)


ITEM_WORDS = _vocabulary(
    name=_NAMES,
    size=_SIZES,
    demand=f"demand demands required {_COUNTS} {_bounded('min minimum')}",
    optional="optional optionalqty optionalquantity optionalcopies",
    max_demand=_bounded("max maximum"),
    penalty="penalty penalties",
    max_copies="maxcopies maxperbin copylimit",
    conflicts="conflicts conflict conflictswith incompatible incompatiblewith",
    material=_MATERIALS,
    apart="apart keepapart antiaffinity antiaffinitygroup conflictgroup",
    together="together keeptogether",
) | dict.fromkeys(("class", "colour", "color", "family"), "class")
BIN_WORDS = _vocabulary(
    name=f"{_NAMES} bin type",
    size=f"capacity capacities {_SIZES}",
    cost="cost costs price unitcost unitprice",
    available=f"available availability stock instock {_COUNTS}",
    material=_MATERIALS,
)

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
_COUNTING_UNIT = re.compile(r"pcs?|ea|units?")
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


@dataclass(frozen=True)
class Column:
    """A column of a table.

    `key` is its heading without case, punctuation, qualifier or unit. A role is `inferred` if it
    comes from the heading's separate words, and then the column's cells must bear it out. It
    `is_given` if it comes from the user. A size has an `ending` if its heading's last word is a
    unit or may be one, and `units_at` is the index of a column that gives its unit in each row.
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

    def settled_unit(self, resource: Resource | None) -> str | None:
        """Return what the heading's unit means for a resource. Its letter case says nothing."""
        is_letter = resource is Resource.MEMORY and self.unit in ("m", "g", "t")
        return settled(self.unit.upper() if self.unit and is_letter else self.unit, resource)

    def is_called(self, name: str) -> bool:
        """Return whether a user means this column: by heading, with or without unit, or place."""
        if name.strip() == str(self.index + 1):
            return True
        key, unit = _parts(name)
        return bool(key) and key == _parts(self.heading)[0] and unit in (None, self.unit)


def column(index: int, heading: str, words: Mapping[str, str], given: Mapping[str, str]) -> Column:
    """Return a column, with the role that the user has `given` it, or else its heading's.

    >>> column(0, "Cut Length (mm)", ITEM_WORDS, {})
    Column(index=0, heading='Cut Length (mm)', key='length', unit='mm', role='size')
    """
    key, unit = _parts(heading)
    if key not in words and (qualified := _QUALIFIED.fullmatch(key)) and qualified[1] in words:
        key = qualified[1]
    role = words.get(key)
    if role is None and words.get(key.rstrip("0123456789")) == "size":
        role = "size"
    found = Column(index, heading, key, unit, role)
    if role is None:
        found = _by_words(index, heading, of_bins=words is BIN_WORDS) or found
    said = next((said for name, said in given.items() if found.is_called(name)), None)
    if said is None:
        return replace(found, ending=_ending(heading)) if found.unit else found
    # Keys tell dimensions apart, and the user may well make two of one quantity.
    chosen = Column(index, heading, key, unit, said, is_given=True)
    return _as_size(chosen, found) if said == "size" else chosen


def _as_size(chosen: Column, found: Column) -> Column:
    """Return a column that the user makes a size, with any unit that ends its heading.

    The heading would have been `found` to mean something else, or nothing, without the user.
    """
    suffixed = _COMPUTING_SUFFIXED.fullmatch(_spaced(chosen.heading).casefold())
    unit = chosen.unit or found.unit or (suffixed[2] if suffixed else None)
    ending = _ending(chosen.heading) if unit or found.role is None else None
    if not unit and found.role is None:
        words = [*_IN_BRACKETS.findall(chosen.heading[:_LONGEST]), ending.word if ending else ""]
        # A heading of one letter, such as L or H, is more likely a quantity than a unit.
        words += [chosen.heading] if len(chosen.heading) > 1 or chosen.heading == "m" else []
        unit = next((standard_unit(word) for word in words if size_unit(word)), None)
    return replace(chosen, unit=unit, ending=ending)


def unheeded(column: Column) -> str | None:
    """Return the words in brackets that may change what a heading means, but passed for a unit.

    >>> [unheeded(column(0, text, ITEM_WORDS, {})) for text in ("Qty (max)", "Qty (pcs)")]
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


def dimension_names(sizes: Sequence[Column]) -> list[str] | None:
    """Return the headings of several sizes, unless one is missing or they are only numbered."""
    names = [" ".join(size.heading.split()) for size in sizes]
    numbered = all(size.number is not None for size in sizes)
    return names if len(names) > 1 and all(names) and not numbered else None


def _spaced(heading: str) -> str:
    return _HUMP.sub(" ", unicodedata.normalize("NFKC", heading[:_LONGEST])).rstrip(".:* ")


def _ending(heading: str) -> Ending | None:
    match = _LAST_WORD.fullmatch(" ".join(_spaced(heading).split()))
    return match and Ending((match[1] or match[3]).casefold(), (match[2] or match[4]).casefold())


def _resource(heading: str) -> Resource | None:
    text = _IN_THOUSANDTHS.sub("cpu", _spaced(heading).casefold())
    quantities = {QUANTITY.get(word) for word in re.findall("[a-z]+", text)}
    return next((resource for resource, own in _RESOURCES if quantities & own), None)


def _is_of_computing(heading: str) -> bool:
    return _resource(heading) in (Resource.PROCESSORS, Resource.MEMORY)


def _by_words(index: int, heading: str, *, of_bins: bool) -> Column | None:
    spaced = _DOMAIN.sub("", _spaced(heading))
    text, unit = _without_unit(spaced)
    known = f"{UNIT}|{COMPUTING_UNIT}" if _is_of_computing(text) else UNIT
    if unit and (_COUNTING_UNIT.fullmatch(unit) or not re.fullmatch(known, unit)):
        text, unit = f"{text} {unit}", None
    words = _WORD.findall(re.sub("['\u2019]", "", text))
    # After a slash, a unit may be that of a rate, such as a price per metre.
    found = None if unit and "/" in spaced else interpret(words, of_bins=of_bins)
    if found is None or (unit and found[0] not in (*NUMERIC, TOTAL)):
        return None
    return Column(index, heading, found[1], unit, found[0], inferred=True)


def _without_unit(heading: str) -> tuple[str, str | None]:
    text = " ".join(unicodedata.normalize("NFKC", heading[:_LONGEST]).casefold().split())
    match = _BRACKETED.fullmatch(text) or _SUFFIXED.fullmatch(text) or _MARKED.fullmatch(text)
    if match is None:
        # Only after a resource, since "Grade Ti" has no unit.
        match = _COMPUTING_SUFFIXED.fullmatch(text)
        if match is None or not _is_of_computing(match[1]):
            whole = _IN_THOUSANDTHS.sub(lambda word: "gpu" if "gpu" in word[0] else "cpu", text)
            return whole, None if whole == text else MILLI
    unit = standard_unit(match[2].strip())
    return match[1], None if _FEET_AND_INCHES.fullmatch(unit) else unit or None


def _parts(heading: str) -> tuple[str, str | None]:
    text, unit = _without_unit(heading)
    return re.sub(r"[\W_]+", "", text) or text, unit
