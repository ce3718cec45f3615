"""Inferring the unit of the items or of the bins, where only the other side states one.

The side without a unit is *bare*. It usually takes the other's unit, and these are the exceptions.
"""

from vpsolver.formats.text.origin import Origin
from vpsolver.formats.text.resources import (
    BYTES,
    CORES,
    FEWEST_BYTES,
    MILLI,
    TOO_MANY_CORES,
    Resource,
    converted,
    converts,
)
from vpsolver.formats.units.sizes import Sizes
from vpsolver.support.exact import to_text

_FEWEST_THOUSANDTHS = 50
"""The least that the largest bare item must be to count thousandths of a core, and not cores.

A lower one would doubt more lists in cores, and a higher one misread lists of tiny requests.
"""

_TOO_MANY_WHOLES = 10
"""The least bare capacity beside percentages that is read as one too, and not as 1 for 100%.

A higher one would refuse more capacities that are meant as percentages.
"""

_MOST_MEMORY = 10**15
"""The bytes, a petabyte, beyond which a bare number is not in the other side's unit, but in bytes.

A lower one would settle more cases unasked, and could misread a very large machine.
"""

_MOST_PER_BIN = 10**5
"""How many of the largest item a bare capacity must hold before it is suspected to count bytes.

A lower one would doubt more bins that really hold very many items.
"""

_LONGEST_SYMBOL = 3
"""The most letters of a heading's last word that is more likely a unit than a noun."""

_SETS_OFF = (",", ":", "(", "[", "{", "<", "【")
"""The signs after which a heading's last word is likely a unit."""

_LIKELY_UNIT_RATIO = 10
"""How many times the bins must exceed the items for two likely units to be refused as different.

Items in a larger unit look tiny: in centimetres beside millimetres, a tenth of a bin at most.
A lower ratio would refuse more tables that are right.
"""

_ANY_WORD_RATIO = 100
"""How many times the bins must exceed the items for any two last words to be refused as units.

A lower ratio would refuse more headings whose last words are nouns.
"""

_PREFIX = 1000
"""The least ratio between two units of memory."""


def check_endings(source: Origin, items: Sizes, bins: Sizes) -> None:
    """Refuse, or warn of, a heading whose last word may be another unit than the other side's."""
    if items.ruler.unit and bins.ruler.unit:
        return
    item_word = _unit_or_last_word(items)
    bin_word = _unit_or_last_word(bins)
    if not item_word or not bin_word or item_word == bin_word:
        return
    ratio = _suspect_ratio(items, bins, longest_word=max(len(item_word), len(bin_word)))
    if ratio is not None and bins.largest >= ratio * items.largest:
        raise source.error(
            f"{bins.what} seems to be in {bin_word}, but {items.what} in {item_word}: use one "
            "unit, and give both the same heading"
        )
    source.warn(
        f"{items.what} and {bins.what} are read in the same unit: if {item_word!r:.60} and "
        f"{bin_word!r:.60} are different units, convert one of them"
    )


def _unit_or_last_word(sizes: Sizes) -> str | None:
    if sizes.ruler.unit:
        return sizes.ruler.unit
    return sizes.ending.word if sizes.ending else None


def _suspect_ratio(items: Sizes, bins: Sizes, longest_word: int) -> int | None:
    """Return the ratio of bins to items from which their headings' last words are two units.

    Return ``None`` if the headings give no sign that those words are units.
    """
    unknown = [sizes.ending for sizes in (items, bins) if sizes.ending and not sizes.ruler.unit]
    if any(ending.lead.rstrip().endswith(_SETS_OFF) for ending in unknown):
        return _LIKELY_UNIT_RATIO
    if not items.ending or not bins.ending or items.ending.lead != bins.ending.lead:
        return None
    if len(unknown) == 1 or longest_word <= _LONGEST_SYMBOL:
        return _LIKELY_UNIT_RATIO
    return _ANY_WORD_RATIO


def infer_missing_unit(
    source: Origin, items: Sizes, bins: Sizes, resource: Resource | None
) -> tuple[Sizes, Sizes]:
    """Return `items` and `bins`, with a unit for the bare one if it may not take the other's."""
    if not items.largest or not bins.largest:
        return items, bins
    if MILLI in (items.ruler.unit, bins.ruler.unit):
        unit = _cores_or_thousandths(source, items, bins)
    elif resource is Resource.MEMORY and _counts_bytes(source, items, bins):
        unit = BYTES
    else:
        _check_same_unit(source, items, bins, resource)
        return items, bins
    if items.ruler.unit:
        return items, bins.in_unit(unit)
    return items.in_unit(unit), bins


def _bare_and_stated(items: Sizes, bins: Sizes) -> tuple[Sizes, Sizes]:
    """Return the side without a unit, and then the side with one."""
    return (bins, items) if items.ruler.unit else (items, bins)


def _check_same_unit(source: Origin, items: Sizes, bins: Sizes, resource: Resource | None) -> None:
    """Refuse to give the bare side the other side's unit, where it may well have another."""
    bare, stated = _bare_and_stated(items, bins)
    unit = stated.ruler.unit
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
        if bare is items:
            may_be_shares = items.largest * 100 <= bins.largest
        else:
            may_be_shares = bins.largest < _TOO_MANY_WHOLES
        if may_be_shares:
            raise source.error(
                f"{stated.what} is in %, but {bare.what} has no unit, so that 1 may be 1% or 100%: "
                "give both in %"
            )


def _counts_bytes(source: Origin, items: Sizes, bins: Sizes) -> bool:
    """Return whether the bare side of a dimension of memory is in bytes, as Kubernetes has it."""
    bare, stated = _bare_and_stated(items, bins)
    unit = stated.ruler.unit
    # What a letter such as Docker's m is in bytes is not known, except that it is a great many.
    is_known = converts(unit, BYTES)
    unit_bytes = converted(1, unit, BYTES) if is_known else _MOST_PER_BIN
    if bare is bins:
        may_be_bytes = bins.largest >= items.largest * min(unit_bytes, _MOST_PER_BIN)
        is_likely_stated = items.unit_is_in_heading
        if not may_be_bytes and bins.largest >= max(FEWEST_BYTES, _PREFIX * items.largest):
            source.warn(f"{bins.what} has no unit, and is read as {unit}, though it is very large")
    else:
        may_be_bytes = FEWEST_BYTES <= items.largest <= bins.largest * unit_bytes
        is_likely_stated = items.largest <= bins.largest
    if unit == BYTES or not may_be_bytes:
        return False
    is_huge = bare.largest * unit_bytes >= _MOST_MEMORY and bare.largest >= _PREFIX * stated.largest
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
    bare, stated = _bare_and_stated(items, bins)
    if bare is bins:
        may_be_cores = bins.largest < TOO_MANY_CORES
        may_be_thousandths = not may_be_cores or items.largest_needed <= bins.largest
    else:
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
