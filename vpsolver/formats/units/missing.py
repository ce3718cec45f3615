"""What the items or the bins are in, where only the other side has a unit that is known."""

from vpsolver.formats.text.origin import Origin
from vpsolver.formats.text.resources import (
    BYTES,
    CORES,
    FEWEST_BYTES,
    MILLI,
    Resource,
    converted,
    converts,
)
from vpsolver.formats.units.sizes import Sizes
from vpsolver.support.exact import to_text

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
"""The signs after which a heading's last word is likely a unit."""

_LIKELY_UNIT_RATIO, _ANY_WORD_RATIO = 10, 100
"""How many times the bins must exceed the items for two last words to be refused as two units.

Items in a larger unit look tiny: in centimetres beside millimetres, a tenth of a bin at most.
Lower ratios would refuse more headings whose last words are nouns.
"""

_PREFIX = 1000
"""The least ratio between two units of memory."""


def check_endings(source: Origin, items: Sizes, bins: Sizes) -> None:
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
    if is_set_off or have_one_lead:
        least_ratio = _LIKELY_UNIT_RATIO if is_set_off or is_symbol else _ANY_WORD_RATIO
        if bins.largest >= least_ratio * items.largest:
            raise source.error(
                f"{bins.what} seems to be in {second}, but {items.what} in {first}: use one unit, "
                "and give both the same heading"
            )
    source.warn(
        f"{items.what} and {bins.what} are read in the same unit: if {first!r:.60} and "
        f"{second!r:.60} are different units, convert one of them"
    )


def with_bare_side_settled(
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
        if not may_be_bytes and bins.largest >= max(FEWEST_BYTES, _PREFIX * items.largest):
            source.warn(f"{bins.what} has no unit, and is read as {unit}, though it is very large")
    else:
        may_be_bytes = FEWEST_BYTES <= items.largest <= bins.largest * num_bytes
        is_likely_stated = items.largest <= bins.largest
    if unit == BYTES or not may_be_bytes:
        return False
    is_huge = bare.largest * num_bytes >= _MOST_MEMORY and bare.largest >= _PREFIX * stated.largest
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
