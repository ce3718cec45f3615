"""Bringing the items, the bins and the losses (kerf and trim) to one unit in each dimension."""

from collections.abc import Sequence
from typing import NamedTuple

from vpsolver.formats.text.origin import Origin
from vpsolver.formats.text.resources import (
    BYTES,
    MILLI,
    Resource,
    converts,
    in_bytes,
    resource_of,
    settled,
)
from vpsolver.formats.units.missing import check_endings, with_bare_side_settled
from vpsolver.formats.units.sizes import Sizes
from vpsolver.support.exact import Exact
from vpsolver.support.rulers import Ruler, Style

_NAMES = {"in": "inches", "ft": "feet", "m": "metres", MILLI: "thousandths of a core"}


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
        check_endings(source, items, bins)
    if bins and bool(items.ruler.unit) != bool(bins.ruler.unit):
        items, bins = with_bare_side_settled(source, items, bins, resource)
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
