"""What a heading means by its words, such as ``No. of Bars`` or ``Memory per VM``.

Every word must be known, and together they must leave one meaning. So ``Cutting Length`` is a size,
and ``Total Length`` or ``Lap Length`` is not.
"""

from collections.abc import Sequence

ASIDE = "aside"
"""The role of a column that has no bearing on a packing, even if it holds numbers."""

SERIAL = "serial"
"""The key of a heading such as ``Bar No.``, under which numbers are names only if they count up."""

TOTAL = "total"
"""The role of a column such as ``Total Length``, which may follow from the others."""


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


# Each line is one quantity, so that the items' "vCPU" finds the bins' "Cores".
_QUANTITIES = (
    "length lengths len lgth lngth lg",
    "width widths",
    "height",
    "depth",
    "weight weights wt mass payload",
    "volume vol",
    "area",
    "duration",
    "cpu cpus vcpu vcpus core cores vcores processors",
    "gpu gpus",
    "ram memory mem",
    "disk storage",
    "bandwidth",
    "iops",
)
QUANTITY = {word: line.split()[0] for line in _QUANTITIES for word in line.split()}
"""The quantity that each word measures."""

_COUNTABLE = _set("cpu gpu")
_EXTENTS = _set("size capacity space")
_THINGS = _set(
    "bar rebar piece part item cut member component board plank beam stud pipe tube rod stick roll "
    "reel coil panel length box carton parcel pallet product unit element vm server host node "
    "machine instance pod container service workload app application task bin truck vehicle"
)
_PLURALS = frozenset(f"{thing}s" for thing in _THINGS) | _set("boxes pcs mbrs")
_NEEDED = _set("required req reqd rqd needed need ordered order requested request requests")
_FILLERS = _NEEDED | _set("of the to be")
_OF_A_SIZE = _set(
    "each per cutting finished finish final net gross nett rough overall nominal actual developed "
    "blank slit allocated provisioned reserved assigned configured virtual ephemeral"
)
_OF_A_BIN = _set("stock standard std raw max maximum usable available total physical load mill")
_COUNTS = _set(
    "qty qtys qnty quantity quantities count copies pcs pieces nos replicas instances demand"
)
_NUMBER = _set("no nr num number #")
_ROLE_OF_COUNT = {"": "demand", "min": "demand", "max": "max_demand", "optional": "optional"}
_IN_STOCK = _set("available avail in stock on hand inventory")
_PRICE_PER = _set("each per purchase stock hour hr hourly day month monthly")
_LABELS = {
    "material": _set("material materials matl mat grade profile species alloy"),
    "class": _set("colour color family"),
}
_OF_A_LABEL = _set("type name code id spec steel wood timber stock section")

NAMES = (
    "name",
    "hostname",
    "mark",
    "mk",
    "label",
    "tag",
    "designation",
    "description",
    "desc",
    "id",
    "ref",
    "reference",
    "code",
    "type",
    "model",
    SERIAL,
    "index",
)
"""The keys of the headings that name the rows. Of several columns, the earliest key here wins."""

_SERIALS = _set("s sr sl ser serial line row pos position")
_ASIDES = _set("code id ref reference rev revision date note notes remark remarks comment comments")
_DOCUMENTS = _set("order job drawing dwg po sheet page")


def interpret(words: Sequence[str], *, of_bins: bool) -> tuple[str, str] | None:
    """Return the role and the key of a heading, given its `words` in lower case without a unit.

    >>> interpret(["length", "of", "each", "bar"], of_bins=False)
    ('size', 'length')
    >>> interpret(["no", "of", "bars"], of_bins=False), interpret(["bar", "no"], of_bins=False)
    (('demand', 'count'), ('name', 'serial'))
    """
    if not words or words[-1] == "per":  # A rate, such as a price per metre.
        return None
    said = frozenset(words)
    for read in (_as_count, _as_size, _as_cost, _as_label, _as_name):
        meaning = read(said, of_bins)
        if meaning:
            return meaning
    if TOTAL in said:
        size = _as_size(said - {TOTAL}, of_bins)
        if size:
            return TOTAL, size[1]
    numbers_a_document = len(said) == 2 and said & _NUMBER and said & _DOCUMENTS
    if words[-1] in _ASIDES or numbers_a_document:
        return ASIDE, ""
    return None


def _as_count(said: frozenset[str], of_bins: bool) -> tuple[str, str] | None:
    """Return the role and the key of a heading such as ``Qty required`` or ``Bars in stock``."""
    if not _counts_things(said, of_bins):
        return None
    rest = said - _COUNTS - _NUMBER - _PLURALS - (_THINGS - {"length"}) - {"of", TOTAL}
    if of_bins:
        if rest - _IN_STOCK or "demand" in said:
            return None
        return "available", "count"
    qualifier = " ".join(rest - _FILLERS - {"off"}).removesuffix("imum")
    role = _ROLE_OF_COUNT.get(qualifier)
    if role is None:
        return None
    # "Max pieces" may as well be the most in one bin.
    if role == "max_demand" and not said & _set("qty quantity demand replicas"):
        return None
    key = "count" if said & (_PLURALS | _NUMBER | _COUNTS) else "needed"
    return role, key


def _counts_things(said: frozenset[str], of_bins: bool) -> bool:
    """Return whether the words that are `said` ask how many things there are."""
    if of_bins:
        has_cue = bool(said & (_IN_STOCK - {"in", "on", "stock"})) or {"in", "stock"} <= said
    else:
        has_cue = bool(said & (_NEEDED - {"order"})) or "off" in said
    has_number = bool(said & _NUMBER)
    has_thing = bool(said & _THINGS)
    if "nos" in said and has_thing and not has_cue:  # "Part nos." may be their numbers.
        return False
    if said & _COUNTS:
        return True
    if "lengths" in said and not has_number and not of_bins:  # They may be the sizes.
        return False
    if said & _PLURALS and (has_number or has_cue):
        return True
    if has_thing:
        return False
    if has_number:
        return has_cue or TOTAL in said
    return has_cue and "off" not in said


def _as_size(said: frozenset[str], of_bins: bool) -> tuple[str, str] | None:
    """Return the role and the key of a heading such as ``Cutting length`` or ``No. of cores``."""
    quantities = {QUANTITY[word] for word in said if word in QUANTITY}
    rest = said - QUANTITY.keys() - _EXTENTS - _THINGS - _FILLERS - _OF_A_SIZE
    if of_bins:
        rest -= _OF_A_BIN
    if quantities and quantities <= _COUNTABLE:
        rest -= _NUMBER | {"count"}
    if rest or len(quantities) > 1:
        return None
    if quantities:
        return "size", quantities.pop()
    if of_bins and "capacity" in said:
        return "size", "capacity"
    if "size" in said:
        return "size", "size"
    return None


def _as_cost(said: frozenset[str], of_bins: bool) -> tuple[str, str] | None:
    """Return the role and the key of a heading of the bins such as ``Price per bar``."""
    prices = said & {"cost", "price"}
    rest = said - prices - (_THINGS - {"cut"}) - _PRICE_PER - {"of"}
    if of_bins and prices and not rest:
        return "cost", "cost"
    return None


def _as_label(said: frozenset[str], of_bins: bool) -> tuple[str, str] | None:
    """Return the role and the key of a heading such as ``Steel grade`` or ``Colour code``."""
    roles = ("material",) if of_bins else ("material", "class")
    for role in roles:
        nouns = said & _LABELS[role]
        rest = said - nouns - _OF_A_LABEL - _THINGS - {"of"}
        if nouns and not rest:
            # "Steel grade" is the same column as "Grade", in the table of bins.
            noun = min(nouns - _set("material materials matl mat"), default=role)
            key = f"{noun}type" if "type" in said else noun
            return role, key
    return None


def _as_name(said: frozenset[str], of_bins: bool) -> tuple[str, str] | None:
    """Return the role and the key of a heading such as ``Bar mark`` or ``Line no.``."""
    rest = said - (_THINGS - {"length", "unit"}) - {"of"}
    names = set(NAMES)
    if of_bins:
        rest -= {"stock"}
    else:
        names -= {"type", "model"}
    keys = rest - _NUMBER
    if keys and keys <= names:
        return "name", min(keys, key=NAMES.index)
    has_subject = bool(said - _NUMBER - {"stock"})
    if has_subject and "of" not in said and rest <= _NUMBER | _SERIALS:
        return "name", SERIAL
    return None
