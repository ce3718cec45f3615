"""Bringing the items, the bins and the kerf to one unit in each dimension."""

from collections.abc import Sequence
from typing import NamedTuple

from vpsolver.formats.text.measures import Measure, to_measures
from vpsolver.formats.text.origin import Origin
from vpsolver.support.arguments import is_sequence, to_list, to_vector
from vpsolver.support.exact import Exact
from vpsolver.support.rulers import Ruler, Style

_NAMES = {"in": "inches", "ft": "feet", "m": "metres"}


class Sizes(NamedTuple):
    """The numbers that a column or an argument gives for one dimension, and what it is called."""

    what: str
    ruler: Ruler
    values: Sequence[Exact]

    def on(self, ruler: Ruler) -> Sequence[Exact]:
        """Return the numbers in another unit."""
        return [ruler.converted(value, self.ruler.unit) for value in self.values]


def from_argument(given: object, decimal: str | None, what: str) -> list[Sizes]:
    """Return each number of a capacity or a kerf. Text is read as on the command line."""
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


def common_ruler(source: Origin, items: Sizes, bins: Sizes | None, kerf: Sizes | None) -> Ruler:
    """Return the unit and notation of a dimension. The items' numbers are never converted.

    Raises
    ------
    InputError
        If the units differ and are not feet and inches, or if a missing unit is in doubt.
    """
    others = [sizes for sizes in (bins, kerf) if sizes]
    style = items.ruler.style or max((sizes.ruler.style for sizes in others), default=Style.DECIMAL)
    ruler = Ruler(items.ruler.unit or _implied_unit(source, items, bins, kerf), style)
    for sizes in others:
        if not ruler.takes(sizes.ruler.unit):
            raise source.error(
                f"{sizes.what} is in {sizes.ruler.unit}, but {items.what} is in {ruler.unit}: "
                "use one unit"
            )
    if kerf and ruler.unit == "ft" and kerf.ruler == Ruler(None, Style.FRACTION):
        raise source.error(
            f"{items.what} is in feet, and the kerf is a fraction that may be in inches: "
            "give it a unit, as in 1/8in"
        )
    if kerf and any(kerf.values) and not kerf.ruler.unit and ruler.unit in ("ft", "m"):
        source.warn(f"the kerf has no unit, so it is read in {_NAMES[ruler.unit]}, like the items")
    if ruler.unit == "ft" and any(sizes.ruler.unit == "in" for sizes in others):
        ruler = Ruler("ft", Style.FEET)  # An inch is no decimal of a foot.
    if bins and not bins.ruler.unit and items.ruler == Ruler("in", Style.FEET):
        source.warn(f"{bins.what} has no unit, so it is read as inches")
    return ruler


def _implied_unit(
    source: Origin, items: Sizes, bins: Sizes | None, kerf: Sizes | None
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
    if kerf and (unit := kerf.ruler.unit):
        source.warn(f"only the kerf has a unit, so all sizes are read as {_NAMES.get(unit, unit)}")
        return unit
    return None
