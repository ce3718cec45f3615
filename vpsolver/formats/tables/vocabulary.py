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
    """Return the role and the key of a heading, given its words in lower case without a unit.

    >>> interpret(["length", "of", "each", "bar"], of_bins=False)
    ('size', 'length')
    >>> interpret(["no", "of", "bars"], of_bins=False), interpret(["bar", "no"], of_bins=False)
    (('demand', 'count'), ('name', 'serial'))
    """
    if not words or words[-1] == "per":  # A rate, such as a price per metre.
        return None
    said = frozenset(words)
    rules = (_count, _size, _cost, _label, _name)
    if found := next(filter(None, (rule(said, of_bins) for rule in rules)), None):
        return found
    if TOTAL in said and (size := _size(said - {TOTAL}, of_bins)):
        return TOTAL, size[1]
    if words[-1] in _ASIDES or (said & _NUMBER and said & _DOCUMENTS and len(said) == 2):
        return ASIDE, ""
    return None


def _count(said: frozenset[str], of_bins: bool) -> tuple[str, str] | None:
    plural = said & _PLURALS
    cues = _IN_STOCK - {"in", "on", "stock"} if of_bins else _NEEDED - {"order"} | {"off"}
    cued = said & cues or (of_bins and {"in", "stock"} <= said)
    number = said & _NUMBER
    counts = (
        said & _COUNTS
        or (plural and (number or cued))
        or (number and (cued or TOTAL in said) and not said & _THINGS)
        or (cued and not said & (_THINGS | {"off"}))
    )
    rest = said - _COUNTS - _NUMBER - _PLURALS - (_THINGS - {"length"}) - {"of", TOTAL}
    if not counts or ("lengths" in said and not (number or said & _COUNTS or of_bins)):
        return None
    if "nos" in said and said & _THINGS and not cued:  # "Part nos." may be their numbers.
        return None
    if of_bins:
        return None if rest - _IN_STOCK or "demand" in said else ("available", "count")
    roles = {"": "demand", "min": "demand", "max": "max_demand", "optional": "optional"}
    role = roles.get(" ".join(rest - _FILLERS - {"off"}).removesuffix("imum"))
    # "Max pieces" may as well be the most in one bin.
    if role == "max_demand" and not said & _set("qty quantity demand replicas"):
        return None
    return (role, "count" if plural or number or said & _COUNTS else "needed") if role else None


def _size(said: frozenset[str], of_bins: bool) -> tuple[str, str] | None:
    quantities = {QUANTITY[word] for word in said if word in QUANTITY}
    rest = said - QUANTITY.keys() - _EXTENTS - _THINGS - _FILLERS - _OF_A_SIZE
    rest -= _OF_A_BIN if of_bins else set()
    if quantities and quantities <= _COUNTABLE:
        rest -= _NUMBER | {"count"}
    if rest or len(quantities) > 1:
        return None
    if quantities:
        return "size", quantities.pop()
    if of_bins and said & {"capacity", "size"}:
        return "size", "capacity" if "capacity" in said else "size"
    return ("size", "size") if "size" in said else None


def _cost(said: frozenset[str], of_bins: bool) -> tuple[str, str] | None:
    prices = said & {"cost", "price"}
    rest = said - prices - (_THINGS - {"cut"}) - _PRICE_PER - {"of"}
    return ("cost", "cost") if of_bins and prices and not rest else None


def _label(said: frozenset[str], of_bins: bool) -> tuple[str, str] | None:
    for role, nouns in _LABELS.items():
        known = said & nouns and not said - nouns - _OF_A_LABEL - _THINGS - {"of"}
        if known and (role == "material" or not of_bins):
            # "Steel grade" is the same column as "Grade", in the table of bins.
            noun = min(said & nouns - _set("materials matl mat") - {role}, default=role)
            return role, f"{noun}type" if "type" in said else noun
    return None


def _name(said: frozenset[str], of_bins: bool) -> tuple[str, str] | None:
    rest = said - (_THINGS - {"length", "unit"}) - {"of"} - ({"stock"} if of_bins else set())
    keys = rest - _NUMBER
    if keys and keys <= set(NAMES) and (of_bins or not keys & {"type", "model"}):
        return "name", min(keys, key=NAMES.index)
    if said - _NUMBER - {"of", "stock"} and "of" not in said and rest <= _NUMBER | _SERIALS:
        return "name", SERIAL
    return None
