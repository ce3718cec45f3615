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
    resolve_unit,
    resource_of,
)
from vpsolver.formats.units.missing import check_endings, infer_missing_unit
from vpsolver.formats.units.sizes import Sizes
from vpsolver.support.exact import Exact
from vpsolver.support.rulers import Notation, Ruler

_NAMES = {"in": "inches", "ft": "feet", "m": "metres", MILLI: "thousandths of a core"}


class ConvertedDimension(NamedTuple):
    """The unit and notation of a dimension, and its capacities and its losses in that unit."""

    ruler: Ruler
    capacities: Sequence[Exact]
    losses: Sequence[Exact]


def in_one_unit(
    source: Origin, items: Sizes, bins: Sizes | None, losses: list[Sizes]
) -> ConvertedDimension:
    """Bring the bins and the losses to the unit of the items, whose numbers are never converted.

    Raises
    ------
    InputError
        If the units differ and do not convert, or if a missing unit is in doubt.
    """
    resource = _resource([sizes for sizes in (items, bins, *losses) if sizes])
    items = _resolved(source, items, resource)
    if bins:
        bins = _resolved(source, bins, resource)
    losses = [_resolved(source, loss, resource) for loss in losses]
    if bins:
        check_endings(source, items, bins)
        if bool(items.ruler.unit) != bool(bins.ruler.unit):
            items, bins = infer_missing_unit(source, items, bins, resource)
    ruler = _common_ruler(source, items, bins, losses)
    return ConvertedDimension(
        ruler,
        capacities=bins.converted_to(ruler) if bins else (),
        losses=[loss.converted_to(ruler)[0] for loss in losses],
    )


def _resource(given: list[Sizes]) -> Resource | None:
    """Return what a dimension measures: by the first heading that says so, or else by its units."""
    for sizes in given:
        if sizes.resource:
            return sizes.resource
    return resource_of(sizes.ruler.unit for sizes in given)


def _resolved(source: Origin, sizes: Sizes, resource: Resource | None) -> Sizes:
    """Return `sizes` in the unit that their own spelling means for a `resource`."""
    unit = resolve_unit(sizes.ruler.unit, resource or Resource.OTHER)
    if unit == "k" and not sizes.unit_is_in_heading:
        raise source.error(f"{sizes.what} is in k, which is known only of memory: write it in full")
    if unit == "M" and resource is Resource.PROCESSORS:
        raise source.error(f"{sizes.what} is in M, which is millions: for thousandths write m")
    if resource is Resource.MEMORY and not sizes.unit_is_in_heading:
        num_bytes = list(filter(None, (in_bytes(value, unit) for value in sizes.values)))
        if len(num_bytes) == len(sizes.values):
            return sizes._replace(values=num_bytes).in_unit(BYTES)
    return sizes.in_unit(unit)


def _common_ruler(source: Origin, items: Sizes, bins: Sizes | None, losses: list[Sizes]) -> Ruler:
    """Return the unit and the notation of a dimension, or refuse units that do not convert."""
    others = [sizes for sizes in (bins, *losses) if sizes]
    style = items.ruler.style
    if style is Notation.DECIMAL:
        style = max((sizes.ruler.style for sizes in others), default=Notation.DECIMAL)
    unit = items.ruler.unit or _implied_unit(source, items, bins, losses)
    for sizes in others:
        if not converts(sizes.ruler.unit, unit):
            raise source.error(
                f"{sizes.what} is in {sizes.ruler.unit}, but {items.what} is in {unit}: "
                "use one unit"
            )
    for loss in losses:
        if not loss.ruler.unit:
            _check_bare_loss(source, loss, items, unit)
    if unit == "ft" and any(sizes.ruler.unit == "in" for sizes in others):
        style = Notation.FEET  # An inch is no decimal of a foot.
    if bins and not bins.ruler.unit and items.ruler == Ruler("in", Notation.FEET):
        source.warn(f"{bins.what} has no unit, so it is read as inches")
    return Ruler(unit, style)


def _check_bare_loss(source: Origin, loss: Sizes, items: Sizes, unit: str | None) -> None:
    """Refuse, or warn of, a `loss` without a unit, where the items' `unit` is unusual for one."""
    if unit == "ft" and loss.ruler.style is Notation.FRACTION:
        raise source.error(
            f"{items.what} is in feet, and {loss.what} is a fraction that may be in inches: "
            "give it a unit, as in 1/8in"
        )
    if loss.largest and unit in ("ft", "m", MILLI):
        source.warn(f"{loss.what} has no unit, so it is read in {_NAMES[unit]}, like the items")


def _implied_unit(
    source: Origin, items: Sizes, bins: Sizes | None, losses: list[Sizes]
) -> str | None:
    """Return the unit of items that state none."""
    if bins and bins.ruler.style is Notation.FEET:
        if items.largest <= max(bins.converted_to(Ruler("ft"))):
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
        unit = loss.ruler.unit
        if unit == MILLI:
            raise source.error(
                f"only {loss.what} has a unit, so {items.what} may be in cores or in thousandths "
                f"of a core: give {loss.what} as a plain number in the items' unit"
            )
        if unit:
            name = _NAMES.get(unit, unit)
            source.warn(f"only {loss.what} has a unit, so all sizes are read as {name}")
            return unit
    return None
