"""Bringing the items, the bins and the losses (kerf and trim) to one unit in each dimension."""

from collections.abc import Sequence
from typing import NamedTuple

from vpsolver.formats.text.computing import (
    BYTES,
    CORES,
    FEWEST_BYTES,
    MILLI,
    Resource,
    converted,
    converts,
    in_bytes,
    resource_of,
    settled,
)
from vpsolver.formats.text.measures import Measure, to_measures
from vpsolver.formats.text.origin import Origin
from vpsolver.support.arguments import is_sequence, to_list, to_vector
from vpsolver.support.exact import Exact, to_text
from vpsolver.support.rulers import Ruler, Style

TOO_MANY_CORES = 1000
"""From here on, a bare number is more likely thousandths of a core: no machine has so many."""

_FEWEST_THOUSANDTHS = 50
"""Bare items that all stay below this are cores: a list's largest request is rarely so small."""

_TOO_MANY_WHOLES = 10
"""From here on, a bare capacity beside percentages is one too, and is not 1 for 100%."""

_MOST_MEMORY = 10**15
"""A petabyte. A bare number that would be so much in the other side's unit counts bytes."""

_MOST_PER_BIN = 10**5
"""A bare capacity may count bytes if it would otherwise hold the largest item this many times."""

_LONGEST_SYMBOL = 3
"""The most letters of a heading's last word that is more likely a unit than a noun."""

_SETS_OFF = (",", ":", "(", "[", "{", "<", "【")
_NAMES = {"in": "inches", "ft": "feet", "m": "metres", MILLI: "thousandths of a core"}


class Ending(NamedTuple):
    """The last word of a heading, which may be a unit that is not known, and the text before it."""

    lead: str
    word: str


class Sizes(NamedTuple):
    """The numbers that a column or an argument gives for one dimension, and what it is called.

    Attributes
    ----------
    resource
        What a heading says that they measure.
    unit_is_in_heading
        Whether a heading gives their unit, and not the cells.
    is_mixed
        Whether the cells had several units of computing, and the heading none.
    largest_needed
        For items, the largest size that some bin must hold.
    ending
        The end of their heading, if that is a unit or may be one.
    """

    what: str
    ruler: Ruler
    values: Sequence[Exact]
    resource: Resource | None = None
    unit_is_in_heading: bool = False
    is_mixed: bool = False
    largest_needed: Exact = 0
    ending: Ending | None = None

    @property
    def largest(self) -> Exact:
        """The largest number."""
        return max(self.values, default=0)

    def in_unit(self, unit: str | None) -> "Sizes":
        """Return the same numbers, said to be in a unit."""
        return self._replace(ruler=self.ruler._replace(unit=unit))

    def on(self, ruler: Ruler) -> Sequence[Exact]:
        """Return the numbers in another unit."""
        return [converted(value, self.ruler.unit, ruler.unit) for value in self.values]


def from_argument(given: object, decimal: str | None, what: str) -> list[Sizes]:
    """Return each number of a capacity, a loss or a step. Text is read as on the command line."""
    measures: list[Measure] = []
    listed = to_list(given, what) if is_sequence(given) else [given]
    if not any(isinstance(entry, str) for entry in listed):
        measures += map(Measure, to_vector(given, what))
    else:
        for entry in listed:
            if isinstance(entry, str):
                measures += to_measures(entry, decimal, what)
            else:
                measures += map(Measure, to_vector(entry, what))
    # Unlike a column of feet, one length in feet is as likely to go with sizes in inches.
    return [
        Sizes(what, Ruler("ft", Style.FEET) if ruler.unit == "ft" else ruler, [value])
        for value, ruler in measures
    ]


class Dimension(NamedTuple):
    """The unit and notation of a dimension, and its capacities and its losses in that unit."""

    ruler: Ruler
    capacities: Sequence[Exact]
    losses: Sequence[Exact]


def in_one_unit(source: Origin, items: Sizes, bins: Sizes | None, losses: list[Sizes]) -> Dimension:
    """Bring the bins and the losses to the unit of the items, whose numbers are never converted.

    Raises
    ------
    InputError
        If the units differ and do not convert, or if a missing unit is in doubt.
    """
    given = [sizes for sizes in (items, bins, *losses) if sizes]
    resource = next(filter(None, (sizes.resource for sizes in given)), None)
    resource = resource or resource_of(sizes.ruler.unit for sizes in given)
    items = _settled(source, items, resource)
    bins = bins and _settled(source, bins, resource)
    losses = [_settled(source, loss, resource) for loss in losses]
    if bins:
        _check_endings(source, items, bins)
    if bins and bool(items.ruler.unit) != bool(bins.ruler.unit):
        items, bins = _with_bare_side_settled(source, items, bins, resource)
    ruler = _common_ruler(source, items, bins, losses)
    return Dimension(ruler, bins.on(ruler) if bins else (), [loss.on(ruler)[0] for loss in losses])


def _settled(source: Origin, sizes: Sizes, resource: Resource | None) -> Sizes:
    unit = settled(sizes.ruler.unit, resource or Resource.OTHER)
    if unit == "k" and not sizes.unit_is_in_heading:
        raise source.error(f"{sizes.what} is in k, which is known only of memory: write it in full")
    if unit == "M" and resource is Resource.PROCESSORS:
        raise source.error(f"{sizes.what} is in M, which is millions: for thousandths write m")
    if resource is Resource.MEMORY and not sizes.unit_is_in_heading:
        counts = [count for value in sizes.values if (count := in_bytes(value, unit))]
        if len(counts) == len(sizes.values):
            return sizes._replace(values=counts).in_unit(BYTES)
    return sizes.in_unit(unit)


def _check_endings(source: Origin, items: Sizes, bins: Sizes) -> None:
    """Refuse, or warn of, a heading whose last word may be another unit than the other side's."""
    first, second = (
        sizes.ruler.unit or (sizes.ending and sizes.ending.word) for sizes in (items, bins)
    )
    if not first or not second or first == second or (items.ruler.unit and bins.ruler.unit):
        return
    endings = [sizes.ending for sizes in (items, bins) if sizes.ending]
    have_one_lead = len(endings) == 2 and endings[0].lead == endings[1].lead
    unknown = [sizes.ending for sizes in (items, bins) if sizes.ending and not sizes.ruler.unit]
    is_set_off = any(ending.lead.rstrip().endswith(_SETS_OFF) for ending in unknown)
    is_symbol = len(unknown) == 1 or max(len(first), len(second)) <= _LONGEST_SYMBOL
    # Items in a larger unit than the bins' look tiny: in centimetres, a tenth at most.
    if is_set_off or have_one_lead:
        least_ratio = 10 if is_set_off or is_symbol else 100
        if bins.largest >= least_ratio * items.largest:
            raise source.error(
                f"{bins.what} seems to be in {second}, but {items.what} in {first}: use one unit, "
                "and give both the same heading"
            )
    source.warn(
        f"{items.what} and {bins.what} are read in the same unit: if {first!r:.60} and "
        f"{second!r:.60} are different units, convert one of them"
    )


def _with_bare_side_settled(
    source: Origin, items: Sizes, bins: Sizes, resource: Resource | None
) -> tuple[Sizes, Sizes]:
    """Give a unit to the side that has none, where it may not simply take that of the other."""
    bare, stated = (bins, items) if items.ruler.unit else (items, bins)
    unit = stated.ruler.unit
    if not items.largest or not bins.largest:
        return items, bins
    if unit == MILLI:
        bare = bare.in_unit(_cores_or_thousandths(source, items, bins))
        return (items, bare) if stated is items else (bare, bins)
    if resource is Resource.MEMORY and _counts_bytes(source, items, bins):
        bare = bare.in_unit(BYTES)
        return (items, bare) if stated is items else (bare, bins)
    if stated.is_mixed:
        raise source.error(
            f"{bare.what} has no unit, and {stated.what} has several: give it one, such as {unit}"
        )
    if unit == "m" and resource is None and bare is items:
        if bins.largest >= max(items.largest * 1000, _FEWEST_THOUSANDTHS):
            raise source.error(
                f"the m of {bins.what} may be metres or thousandths of a core, and {items.what} "
                "does not say which: call the column 'CPU' or 'Length', or leave out the m and "
                "give the bins in the items' unit"
            )
    elif unit == "%" and not items.unit_is_in_heading:
        fit_as_shares = bare is items and items.largest * 100 <= bins.largest
        if fit_as_shares or (bare is bins and bins.largest < _TOO_MANY_WHOLES):
            raise source.error(
                f"{stated.what} is in %, but {bare.what} has no unit, so that 1 may be 1% or 100%: "
                "give both in %"
            )
    return items, bins


def _counts_bytes(source: Origin, items: Sizes, bins: Sizes) -> bool:
    """Return whether the bare side of a dimension of memory is in bytes, as Kubernetes has it."""
    bare, stated = (bins, items) if items.ruler.unit else (items, bins)
    unit = stated.ruler.unit
    # What a letter such as Docker's m is in bytes is not known, except that it is a great many.
    is_known = converts(unit, BYTES)
    num_bytes = converted(1, unit, BYTES) if is_known else _MOST_PER_BIN
    if bare is bins:
        may_be_bytes = bins.largest >= items.largest * min(num_bytes, _MOST_PER_BIN)
        is_likely_stated = items.unit_is_in_heading
        if not may_be_bytes and bins.largest >= max(FEWEST_BYTES, 1000 * items.largest):
            source.warn(f"{bins.what} has no unit, and is read as {unit}, though it is very large")
    else:
        may_be_bytes = FEWEST_BYTES <= items.largest <= bins.largest * num_bytes
        is_likely_stated = items.largest <= bins.largest
    if unit == BYTES or not may_be_bytes:
        return False
    is_huge = bare.largest * num_bytes >= _MOST_MEMORY and bare.largest >= 1000 * stated.largest
    if is_known and is_huge:
        source.warn(
            f"{bare.what} has no unit, and is read as bytes: it is far too large for {unit}"
        )
        return True
    remedy = f"give it a unit, or end its heading in (bytes) or ({unit})"
    if stated.is_mixed or not is_likely_stated:
        raise source.error(f"{bare.what} has no unit, and may be in bytes or in {unit}: {remedy}")
    source.warn(
        f"{bare.what} has no unit, and is read as {unit}, and not as bytes: to be sure, {remedy}"
    )
    return False


def _cores_or_thousandths(source: Origin, items: Sizes, bins: Sizes) -> str:
    """Return the unit of the bare side of a dimension whose other side is in thousandths."""
    if items.ruler.unit:
        bare, stated = bins, items
        may_be_cores = bins.largest < TOO_MANY_CORES
        may_be_thousandths = not may_be_cores or items.largest_needed <= bins.largest
    else:
        bare, stated = items, bins
        may_be_cores = converted(items.largest, CORES, MILLI) <= bins.largest
        may_be_thousandths = items.largest >= _FEWEST_THOUSANDTHS
    if not may_be_thousandths:
        # Only for the bins is the other reading impossible.
        report = source.inform if bare is bins else source.warn
        report(f"{bare.what} has no unit, and is read as cores, that is, whole processors")
        return CORES
    number = to_text(bare.largest)
    remedy = f"write {number}m or '{number} cores', or end its heading in (m) or (cores)"
    # Where bare cells already count cores, a bare number cannot quietly mean anything else.
    if stated.is_mixed or (may_be_cores and not items.unit_is_in_heading):
        raise source.error(
            f"{bare.what} has no unit, and may be in cores or in thousandths of a core: {remedy}"
        )
    source.warn(
        f"{bare.what} has no unit, and is read as thousandths of a core, and not as cores: to be "
        f"sure, {remedy}"
    )
    return MILLI


def _common_ruler(source: Origin, items: Sizes, bins: Sizes | None, losses: list[Sizes]) -> Ruler:
    others = [sizes for sizes in (bins, *losses) if sizes]
    style = items.ruler.style or max((sizes.ruler.style for sizes in others), default=Style.DECIMAL)
    ruler = Ruler(items.ruler.unit or _implied_unit(source, items, bins, losses), style)
    for sizes in others:
        if not converts(sizes.ruler.unit, ruler.unit):
            raise source.error(
                f"{sizes.what} is in {sizes.ruler.unit}, but {items.what} is in {ruler.unit}: "
                "use one unit"
            )
    for loss in losses:
        if ruler.unit == "ft" and loss.ruler == Ruler(None, Style.FRACTION):
            raise source.error(
                f"{items.what} is in feet, and {loss.what} is a fraction that may be in inches: "
                "give it a unit, as in 1/8in"
            )
        if loss.largest and not loss.ruler.unit and ruler.unit in ("ft", "m", MILLI):
            unit = _NAMES[ruler.unit]
            source.warn(f"{loss.what} has no unit, so it is read in {unit}, like the items")
    if ruler.unit == "ft" and any(sizes.ruler.unit == "in" for sizes in others):
        ruler = Ruler("ft", Style.FEET)  # An inch is no decimal of a foot.
    if bins and not bins.ruler.unit and items.ruler == Ruler("in", Style.FEET):
        source.warn(f"{bins.what} has no unit, so it is read as inches")
    return ruler


def _implied_unit(
    source: Origin, items: Sizes, bins: Sizes | None, losses: list[Sizes]
) -> str | None:
    """Return the unit of items that state none."""
    if bins and bins.ruler.style is Style.FEET:
        if max(items.values, default=0) <= max(bins.on(Ruler("ft"))):
            raise source.error(
                f"{bins.what} is in feet, but {items.what} has no unit and may be in feet or in "
                "inches: give the items a unit, as in the heading 'Length (in)', or give the bins "
                "a plain number in the items' unit"
            )
        source.warn(f"{items.what} has no unit, and is read as inches: as feet it would not fit")
        return "in"
    if bins and bins.ruler.unit:
        return bins.ruler.unit
    for loss in losses:
        if (unit := loss.ruler.unit) == MILLI:
            raise source.error(
                f"only {loss.what} has a unit, so {items.what} may be in cores or in thousandths "
                f"of a core: give {loss.what} as a plain number in the items' unit"
            )
        if unit:
            name = _NAMES.get(unit, unit)
            source.warn(f"only {loss.what} has a unit, so all sizes are read as {name}")
            return unit
    return None
