"""Amending an instance that was read with the user's bins, kerf, limits and conflicts."""

from collections.abc import Collection, Iterable, Iterator
from itertools import chain, compress
from typing import Any

from vpsolver.errors import InputError
from vpsolver.formats import inputs
from vpsolver.formats.adjusting import Adjustments
from vpsolver.formats.options import ReadOptions
from vpsolver.formats.tables import conflicts as conflict_tables
from vpsolver.formats.tables.bins import BinOptions, quantities
from vpsolver.formats.tables.faults import with_note_on_sizes
from vpsolver.formats.tables.frames import Frame
from vpsolver.formats.tables.grid import Grid
from vpsolver.formats.tables.headings import ITEM_WORDS, TableColumn, parse_heading
from vpsolver.formats.tables.materials import Materials
from vpsolver.formats.tables.table import InputTable
from vpsolver.formats.text.measures import size_unit
from vpsolver.formats.text.origin import Origin
from vpsolver.formats.text.source import Source
from vpsolver.formats.units.sizes import Sizes
from vpsolver.instance import Instance
from vpsolver.support.arguments import to_vector
from vpsolver.support.edges import without_edge_data
from vpsolver.support.naming import check_unambiguous, to_conflicts
from vpsolver.support.rulers import Ruler


def with_rounded_sizes(
    source: Source, adjustments: Adjustments, arguments: dict[str, Any]
) -> dict[str, Any]:
    """Return a file's `arguments` of `Instance` with the items' sizes rounded.

    The capacities stay as they are, since the bins are yet to be priced by them.
    """
    sizes = {
        key: arguments[key] for key in ("weights", "options") if arguments.get(key) is not None
    }
    first = sizes["weights"][0] if "weights" in sizes else sizes["options"][0][0]
    rulers = [Ruler()] * len(to_vector(first, "the size"))
    return arguments | adjustments.round(source, sizes, rulers)


def with_bin_options(
    instance: Instance, source: Source, bin_options: BinOptions, adjustments: Adjustments
) -> Instance:
    """Return a file's instance with the user's bins and kerf in place of its own, and adjusted."""
    if not bin_options and not adjustments:
        return instance
    names = [parse_heading(0, name, ITEM_WORDS, {}) for name in instance.dimensions or ()]
    bin_columns = bin_options.bins.sizes if isinstance(bin_options.bins, InputTable) else []
    names_match = sorted(quantities(names)) == sorted(quantities(bin_columns))
    sizes = [
        _item_sizes(instance, dimension, names[dimension] if names else None, names_match)
        for dimension in range(instance.num_dimensions)
    ]
    bin_arguments, rulers = bin_options.arguments(
        source,
        items=sizes,
        columns=names if names_match else [],
        materials=Materials(instance.classes or ()),
        file_bins=instance.bins,
    )
    kept = {key: getattr(instance, key) for key in ("options", "demands", "optional", "kerf")}
    changes = adjustments.apply(source, kept | bin_arguments, rulers)
    instance = _replace(instance, source, changes, adjustments.note)._with_rulers(rulers)
    return instance._with_allowances(adjustments.allowances(source, bin_arguments, rulers))


def with_constraints(
    instances: list[Instance], source: Origin, keywords: ReadOptions
) -> list[Instance]:
    """Return `instances` with the limits and the further conflicts that `keywords` give."""
    conflicts = _load_conflicts(keywords)
    groups = _load_groups(keywords)
    amended = []
    for instance in instances:
        changes = _limits(instance, keywords)
        added = _parse_conflicts(conflicts, instance, source)
        if groups is not None:
            added += conflict_tables.parse_groups(groups, instance)
        if added:
            changes["conflicts"] = [*instance.conflicts, *added]
        changed = _replace(instance, source, changes)
        if changed.max_classes and not instance.classes:
            source.warn("the limit on classes has no effect, since no item has a class")
        amended.append(changed)
    return amended


def _item_sizes(
    instance: Instance, dimension: int, name: TableColumn | None, is_heading: bool
) -> Sizes:
    """Return the sizes in one dimension, with any unit that the dimension's `name` gives.

    Unless the name `is_heading` in the table of bins too, only a known unit counts as one. So
    ``Load (peak)`` has none.
    """
    sizes = [[option[dimension] for option in options] for options in instance.options]
    unit = None
    if name and (is_heading or size_unit(name.unit or "")):
        unit = name.resolved_unit(name.resource)
    return Sizes(
        f"the items' {name or 'size'}",
        Ruler(unit),
        list(chain.from_iterable(sizes)),
        resource=name.resource if name else None,
        unit_is_in_heading=bool(unit),
        largest_needed=max(map(min, compress(sizes, instance.demands)), default=0),
    )


def _limits(instance: Instance, keywords: ReadOptions) -> dict[str, Any]:
    """Return the limits per bin that `keywords` set, as arguments of `Instance.replace`."""
    limits: dict[str, Any] = {}
    if keywords.max_items is not None:
        limits["max_items"] = keywords.max_items
    if keywords.max_classes is not None:
        limits["max_classes"] = keywords.max_classes
    if keywords.binary and not instance.binary:
        limits["binary"] = True
    return limits


def _load_conflicts(keywords: ReadOptions) -> object:
    """Return the keyword `conflicts` in a form that each instance of a file can go through."""
    conflicts = without_edge_data(keywords.conflicts)
    if inputs.is_path_or_frame(conflicts):
        return inputs.load(conflicts, "conflicts", keywords.encoding, keywords.decimal)
    if isinstance(conflicts, Iterator):
        return list(conflicts)
    return conflicts


def _load_groups(keywords: ReadOptions) -> Source | Grid | None:
    """Return the keyword `groups` as a table, if it is given."""
    if keywords.groups is None:
        return None
    if inputs.is_path_or_frame(keywords.groups):
        return inputs.load(keywords.groups, "groups", keywords.encoding, keywords.decimal)
    return conflict_tables.groups_as_table(keywords.groups)


def _parse_conflicts(given: Any, instance: Instance, source: Origin) -> list[tuple[int, ...]]:
    """Return the conflicts that a table or a Python object lists, by the items' indices."""
    if isinstance(given, Source | Grid):
        return conflict_tables.parse_conflicts(given, instance)
    # Positions are refused if they may as well be a table's own numbers for its rows.
    entries = [given.nodes] if hasattr(given, "nodes") else given
    if isinstance(entries, Iterable):
        members = [one for entry in entries if isinstance(entry, Collection) for one in entry]
        check_unambiguous(members, instance.names or (), "names")
        if isinstance(source, Frame) and source.labels:
            check_unambiguous(members, source.labels, "labels of the frame's index")
    return list(to_conflicts(given, instance.num_items, instance.names))


def _replace(
    instance: Instance, source: Origin, changes: dict[str, Any], note: str = ""
) -> Instance:
    """Return `instance` with `changes`, or raise an error that names its file.

    The `note` ends an error about an item that is too large.
    """
    if not changes:
        return instance
    try:
        return instance.replace(**changes)
    except InputError as error:
        error.args = (f"{source.place()}: {with_note_on_sizes(error, note)}",)
        raise
