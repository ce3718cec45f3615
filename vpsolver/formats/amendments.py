"""Putting the user's bins, kerf and adjustments into an instance that a file gave whole."""

from itertools import chain, compress
from typing import Any

from vpsolver.errors import InputError
from vpsolver.formats.adjusting import Adjustments
from vpsolver.formats.rounding import rounded
from vpsolver.formats.tables.bins import Supply, quantities
from vpsolver.formats.tables.headings import ITEM_WORDS, Column, column
from vpsolver.formats.tables.materials import Materials
from vpsolver.formats.tables.table import Table
from vpsolver.formats.text.measures import size_unit
from vpsolver.formats.text.origin import Origin
from vpsolver.formats.text.source import Source
from vpsolver.formats.units.sizes import Sizes
from vpsolver.instance import Instance
from vpsolver.support.arguments import to_vector
from vpsolver.support.rulers import Ruler


def coarsened(source: Source, adjustments: Adjustments, given: dict[str, Any]) -> dict[str, Any]:
    """Return a file's arguments with the sizes rounded. The bins are yet to be priced."""
    sizes = {key: given[key] for key in ("weights", "options") if given.get(key) is not None}
    first = sizes["weights"][0] if "weights" in sizes else sizes["options"][0][0]
    rulers = [Ruler()] * len(to_vector(first, "the size"))
    return given | rounded(source, sizes, adjustments.steps_on(source, rulers))


def supplied(
    instance: Instance, source: Source, supply: Supply, adjustments: Adjustments
) -> Instance:
    """Return an instance with the user's bins and kerf in place of the file's, and adjusted."""
    if not supply and not adjustments:
        return instance
    named = [column(0, name, ITEM_WORDS, {}) for name in instance.dimensions or ()]
    rooms = supply.bins.sizes if isinstance(supply.bins, Table) else []
    matches = sorted(quantities(named)) == sorted(quantities(rooms))
    own = [
        _sizes(instance, d, named[d] if named else None, matches)
        for d in range(instance.num_dimensions)
    ]
    changes, rulers = supply.arguments(
        source, own, named if matches else [], Materials(instance.classes or ()), instance.bins
    )
    kept = {key: getattr(instance, key) for key in ("options", "demands", "optional", "kerf")}
    adjusted = adjustments.apply(source, kept | changes, rulers)
    instance = replaced(instance, source, adjusted, adjustments.after)._with_rulers(rulers)
    return instance._with_allowances(adjustments.allowances(source, changes, rulers))


def _sizes(instance: Instance, dimension: int, name: Column | None, is_heading: bool) -> Sizes:
    """Return the sizes in one dimension, with any unit that the dimension's name gives."""
    sizes = [[option[dimension] for option in options] for options in instance.options]
    # Unless the name stands for a heading of the bins, "Load (peak)" has no unit.
    has_unit = name and (is_heading or size_unit(name.unit or ""))
    unit = name.settled_unit(name.resource) if name and has_unit else None
    return Sizes(
        f"the items' {name or 'size'}",
        Ruler(unit),
        list(chain.from_iterable(sizes)),
        resource=name.resource if name else None,
        unit_is_in_heading=bool(unit),
        largest_needed=max(map(min, compress(sizes, instance.demands)), default=0),
    )


def replaced(
    instance: Instance, source: Origin, changes: dict[str, Any], suffix: str = ""
) -> Instance:
    """Return an instance with some changes, or raise an error that names its file."""
    try:
        return instance.replace(**changes) if changes else instance
    except InputError as error:
        error.args = (f"{source.place()}: {error}{suffix * (' has size ' in str(error))}",)
        raise
