"""What a packing holds, wastes and leaves out, in the user's own names and units."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain, compress, groupby
from operator import add
from typing import NamedTuple

from vpsolver.errors import VerificationError
from vpsolver.formats.adjusting import room_for_all
from vpsolver.instance import BinType, Instance
from vpsolver.result import AnyResult, Pattern
from vpsolver.support.arguments import Vector
from vpsolver.support.exact import Exact, simplest
from vpsolver.support.naming import Label


class Purchase(NamedTuple):
    """A line of the purchase list, with the cost, waste and kerf of all its bins together."""

    bin_type: int
    materials: tuple[Label, ...]
    bins: int
    cost: Exact
    waste: Vector
    kerf: Vector


def pieces(pattern: Pattern) -> Counter[tuple[int, int]]:
    """Return the copies of each item type and option in one bin."""
    return Counter(zip(pattern.items, pattern.options, strict=True))


def loads(instance: Instance, pattern: Pattern) -> Vector:
    """Return the total size of one bin's pieces in each dimension, without the kerf."""
    counts = pieces(pattern).items()
    return tuple(
        simplest(sum(instance.options[i][k][d] * copies for (i, k), copies in counts))
        for d in range(instance.num_dimensions)
    )


def waste(instance: Instance, pattern: Pattern) -> Vector:
    """Return the room that one bin has left in each dimension, after its pieces and their kerf."""
    num_cuts = max(len(pattern.items) - 1, 0)
    rows = instance.bins[pattern.bin_type].capacity, loads(instance, pattern), instance.kerf
    return tuple(
        simplest(room - load - num_cuts * kerf) for room, load, kerf in zip(*rows, strict=True)
    )


def bin_cost(instance: Instance, pattern: Pattern) -> Exact:
    """Return the cost of one bin: that of its type, and what the rule adds."""
    rule, copies = instance._problem.rule, zip(pattern.items, pattern.options, strict=True)
    added = 0 if rule is None else rule.replay(copies, pattern.bin_type)
    if added is None:
        held = ", ".join(map(instance.describe_item, pattern.items))
        raise VerificationError(f"the rule allows no bin of {held:.200}")
    return simplest(instance.bins[pattern.bin_type].cost + added)


def left_out(instance: Instance, result: AnyResult) -> dict[int, int]:
    """Return the item types of which a packing leaves optional copies out, and how many.

    They are counted from the patterns, since a result made by hand need not state them.
    """
    if result.objective is None or not any(instance.optional):
        return {}
    rest = list(map(add, instance.demands, instance.optional))
    for pattern in result.patterns:
        for item in pattern.items:
            rest[item] -= pattern.count
    return {item: copies for item, copies in enumerate(rest) if copies}


def listed_items(instance: Instance, result: AnyResult) -> set[int]:
    """Return the item types that a plan mentions: those packed, and those left out."""
    return {item for p in result.patterns for item in p.items}.union(left_out(instance, result))


def penalty(instance: Instance, missing: Mapping[int, int]) -> Exact:
    """Return the cost of leaving out so many copies of some item types."""
    return simplest(sum(instance.penalties[item] * copies for item, copies in missing.items()))


def classes(instance: Instance, items: Iterable[int]) -> list[Label]:
    """Return the different classes of some item types."""
    labels = dict.fromkeys(instance.classes[item] for item in items) if instance.classes else ()
    return [label for label in labels if label is not None]


def materials(instance: Instance, pattern: Pattern) -> tuple[Label, ...]:
    """Return what a bin is made of: the one class that it may hold, or else those that it takes."""
    held = classes(instance, pattern.items) if instance.max_classes == 1 else []
    return tuple(held or instance.bins[pattern.bin_type].classes or ())


def class_order(
    listed: Iterable[Label | None],
) -> Callable[[Iterable[Label | None]], tuple[bool, list[int]]]:
    """Return a key that sorts sets of classes as their labels are first listed, and no class last.

    >>> sorted([["oak"], [], ["ash"], ["oak"]], key=class_order(["oak", None, "ash", "oak"]))
    [['oak'], ['oak'], ['ash'], []]
    """
    ranks = {label: rank for rank, label in enumerate(dict.fromkeys(listed))}

    def key(labels: Iterable[Label | None]) -> tuple[bool, list[int]]:
        own = sorted({ranks[label] for label in labels if label is not None})
        return not own, own

    return key


def material_order(instance: Instance) -> Callable[[Pattern], tuple[bool, list[int]]]:
    """Return a key that sorts patterns by their `materials`, as the instance first lists those."""
    taken = (label for kind in instance.bins for label in kind.classes or ())
    key = class_order(chain(instance.classes or (), taken))
    return lambda pattern: key(materials(instance, pattern))


def by_material(instance: Instance, patterns: Sequence[Pattern]) -> list[dict[int, Pattern]]:
    """Return the patterns of each material, under their indices and in their order."""
    key = material_order(instance)
    ranked = sorted(enumerate(patterns), key=lambda entry: key(entry[1]))
    return [dict(group) for _, group in groupby(ranked, lambda entry: key(entry[1]))]


def full_capacity(instance: Instance, bin_type: int) -> Vector:
    """Return the size of a bin to buy: its capacity before any trim or rounding."""
    full = instance._allowances.full_capacities
    return full[bin_type] if full else instance.bins[bin_type].capacity


def purchases(instance: Instance, patterns: Iterable[Pattern]) -> list[Purchase]:
    """Return a line for each bin type that is used, and for each material that it is used in."""
    groups = defaultdict(list)
    for pattern in sorted(patterns, key=lambda pattern: pattern.bin_type):
        groups[pattern.bin_type, materials(instance, pattern)].append(pattern)
    return [
        Purchase(kind, made_of, *totals(instance, group))
        for (kind, made_of), group in groups.items()
    ]


def totals(instance: Instance, patterns: Sequence[Pattern]) -> tuple[int, Exact, Vector, Vector]:
    """Return the number of some patterns' bins, their cost, their waste and their kerf."""
    wastes = [[p.count * size for size in waste(instance, p)] for p in patterns]
    num_cuts = sum(p.count * max(len(p.items) - 1, 0) for p in patterns)
    return (
        sum(p.count for p in patterns),
        simplest(sum(p.count * bin_cost(instance, p) for p in patterns)),
        tuple(simplest(sum(row[d] for row in wastes)) for d in range(instance.num_dimensions)),
        tuple(simplest(num_cuts * kerf) for kerf in instance.kerf),
    )


def offcuts(
    instance: Instance, patterns: Iterable[Pattern]
) -> dict[tuple[int, tuple[Label, ...]], Counter[Exact]]:
    """Count the usable offcuts of each length, by materials and then by bin type.

    An offcut is usable if the shortest piece of the order could be cut from it. With several
    dimensions, room that is left is no offcut.
    """
    if instance.num_dimensions > 1:
        return {}
    ordered = compress(instance.options, map(add, instance.demands, instance.optional))
    shortest = min((size for options in ordered for [size] in options if size), default=None)
    found: dict[tuple[int, tuple[Label, ...]], Counter[Exact]] = defaultdict(Counter)
    key = material_order(instance)
    for pattern in sorted(patterns, key=lambda pattern: (key(pattern), pattern.bin_type)):
        [length] = waste(instance, pattern)
        if shortest and length >= shortest + instance.kerf[0]:
            found[pattern.bin_type, materials(instance, pattern)][length] += pattern.count
    return found


def is_split(instance: Instance, result: AnyResult) -> bool:
    """Return whether the bins only share out the load, so that none is bought and none wasted."""
    if "balance" not in result.goals or len(instance.bins) > 1:
        return False
    copies = list(map(add, instance.demands, instance.optional))
    room = room_for_all(instance.options, copies, instance.kerf)
    return instance.bins[0] == BinType(room, available=instance.bins[0].available or 0)
