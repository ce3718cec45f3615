"""The cutting plan: a packing as every report shows it, in the user's own units.

This module alone reads a result's patterns. The terminal's report, the notebook's tables, the plan
files, the picture and the printed pages only word or draw a `CuttingPlan`.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, groupby, islice
from operator import add
from typing import NamedTuple, TypeAlias

from vpsolver.errors import VerificationError
from vpsolver.formats.adjusting import room_for_all
from vpsolver.instance import BinType, Instance
from vpsolver.result import AnyResult, Labels, Pattern
from vpsolver.support.arguments import Vector
from vpsolver.support.exact import Exact, simplest
from vpsolver.support.naming import Label
from vpsolver.verification import has_rule_costs


class PieceGroup(NamedTuple):
    """The copies of one item type that take the same option in one bin, and the sizes of each."""

    item: int
    option: int
    copies: int
    sizes: Vector = ()


class PlannedPattern(NamedTuple):
    """Bins that are all filled in the same way. The cost and the vectors are those of one bin.

    Attributes
    ----------
    number
        The pattern's position in the result.
    num_bins, bin_type
        How many bins are filled in this way, and the index of their type.
    pieces
        What each bin holds, in the order of the pattern.
    classes
        The different classes of the pieces.
    materials
        What the bins are made of: the one class that a bin may hold, or else the classes that
        their bin type takes.
    cost
        The cost of the bin type, plus what a rule adds.
    capacity, load, kerf, waste
        In each dimension, the capacity is the sum of the pieces' load, the kerf between them, and
        the waste that is left.
    """

    number: int
    num_bins: int
    bin_type: int
    pieces: tuple[PieceGroup, ...]
    classes: tuple[Label, ...]
    materials: tuple[Label, ...]
    cost: Exact = 0
    capacity: Vector = ()
    load: Vector = ()
    kerf: Vector = ()
    waste: Vector = ()


class LeftOut(NamedTuple):
    """The optional copies of one item type that are not packed, and their penalty in all."""

    item: int
    copies: int
    penalty: Exact
    classes: tuple[Label, ...]


@dataclass(frozen=True)
class CuttingPlan:
    """What a packing holds, wastes and leaves out. `make_plan` builds one.

    Attributes
    ----------
    result
        The result, for its status, objective, bound and goals.
    patterns
        The patterns, in the order of the result.
    left_out
        The item types that have copies left out, by index.
    bin_types
        The bin types that the packing uses.
    material_order
        The labels of the materials, in the order in which the instance first lists them.
    is_split
        Whether the bins only share out the load, so that none is bought and nothing is wasted.
    """

    result: AnyResult
    patterns: tuple[PlannedPattern, ...]
    left_out: tuple[LeftOut, ...]
    bin_types: frozenset[int]
    material_order: tuple[Label | None, ...]
    is_split: bool

    @property
    def penalty(self) -> Exact:
        """The cost of all the copies that are left out."""
        return simplest(sum(entry.penalty for entry in self.left_out))

    @property
    def items(self) -> set[int]:
        """The item types that the plan mentions: those packed, and those left out."""
        packed = {group.item for pattern in self.patterns for group in pattern.pieces}
        return packed.union(entry.item for entry in self.left_out)

    def by_material(self) -> list[list[PlannedPattern]]:
        """Return the patterns of each material, in `material_order`, and last those of none."""
        ranks = {label: rank for rank, label in enumerate(self.material_order)}

        def key(pattern: PlannedPattern) -> tuple[bool, list[int]]:
            return not pattern.materials, sorted(ranks[label] for label in pattern.materials)

        return [list(group) for _, group in groupby(sorted(self.patterns, key=key), key)]

    def sorted_by_material(self) -> list[PlannedPattern]:
        """Return the patterns in one list, with those of each material together."""
        return list(chain.from_iterable(self.by_material()))


Plans: TypeAlias = Sequence[tuple[Instance, CuttingPlan]]
"""The instances that share a file, each with its plan."""


def make_plan(instance: Instance, result: AnyResult) -> CuttingPlan:
    """Return the plan of a result. It is not checked that the packing is one of `instance`."""
    patterns = tuple(
        _measured_pattern(instance, number, pattern)
        for number, pattern in enumerate(result.patterns)
    )
    taken = (label for kind in instance.bins for label in kind.classes or ())
    return CuttingPlan(
        result=result,
        patterns=patterns,
        left_out=_left_out(_copies_left_out(instance, result), instance),
        bin_types=_bin_types(result),
        material_order=tuple(dict.fromkeys(chain(instance.classes or (), taken))),
        is_split=_is_split(instance, result),
    )


def plan_from_labels(result: AnyResult, max_rows: int) -> CuttingPlan:
    """Return the start of a result's plan where its instance is not at hand, as in a notebook.

    The plan has at most `max_rows` patterns, and as many item types left out. A result's labels
    hold no sizes, so every vector is empty, no bin has a cost, and a bin's materials are the
    classes of its pieces.
    """
    labels = result._labels
    patterns = tuple(
        _unmeasured_pattern(labels, number, pattern)
        for number, pattern in enumerate(result.patterns[:max_rows])
    )
    return CuttingPlan(
        result=result,
        patterns=patterns,
        left_out=_left_out(result.left_out, labels, max_rows),
        bin_types=_bin_types(result),
        material_order=tuple(dict.fromkeys(labels.classes or ())),
        is_split=False,
    )


def classes_of(source: Instance | Labels, items: Iterable[int]) -> tuple[Label, ...]:
    """Return the different classes of `items`, in the order in which they first occur."""
    if not source.classes:
        return ()
    labels = dict.fromkeys(map(source.classes.__getitem__, items))
    return tuple(label for label in labels if label is not None)


def _count_pieces(pattern: Pattern) -> Counter[tuple[int, int]]:
    """Return the copies of each item type and option in one bin."""
    return Counter(zip(pattern.items, pattern.options, strict=True))


def _unmeasured_pattern(labels: Labels, number: int, pattern: Pattern) -> PlannedPattern:
    counts = _count_pieces(pattern).items()
    classes = classes_of(labels, pattern.items)
    return PlannedPattern(
        number=number,
        num_bins=pattern.count,
        bin_type=pattern.bin_type,
        pieces=tuple(PieceGroup(item, option, copies) for (item, option), copies in counts),
        classes=classes,
        materials=classes,
    )


def _measured_pattern(instance: Instance, number: int, pattern: Pattern) -> PlannedPattern:
    kind = instance.bins[pattern.bin_type]
    pieces = tuple(
        PieceGroup(item, option, copies, instance.options[item][option])
        for (item, option), copies in _count_pieces(pattern).items()
    )
    classes = classes_of(instance, pattern.items)
    materials = kind.classes or ()
    if classes and instance.max_classes == 1:
        materials = classes

    num_cuts = max(len(pattern.items) - 1, 0)
    loads = []
    kerfs = []
    wastes = []
    for dimension, capacity in enumerate(kind.capacity):
        load = sum(group.sizes[dimension] * group.copies for group in pieces)
        kerf = num_cuts * instance.kerf[dimension]
        loads.append(simplest(load))
        kerfs.append(simplest(kerf))
        wastes.append(simplest(capacity - load - kerf))
    return PlannedPattern(
        number=number,
        num_bins=pattern.count,
        bin_type=pattern.bin_type,
        pieces=pieces,
        classes=classes,
        materials=materials,
        cost=_bin_cost(instance, pattern),
        capacity=kind.capacity,
        load=tuple(loads),
        kerf=tuple(kerfs),
        waste=tuple(wastes),
    )


def _bin_cost(instance: Instance, pattern: Pattern) -> Exact:
    """Return the cost of one bin: that of its type, plus what the rule adds."""
    cost = instance.bins[pattern.bin_type].cost
    rule = instance._problem.rule
    if rule is None or not has_rule_costs(instance):
        return cost
    added = rule.replay(zip(pattern.items, pattern.options, strict=True), pattern.bin_type)
    if added is None:
        held = ", ".join(map(instance.describe_item, pattern.items))
        raise VerificationError(f"the rule allows no bin of {held:.200}")
    return simplest(cost + added)


def _bin_types(result: AnyResult) -> frozenset[int]:
    return frozenset(pattern.bin_type for pattern in result.patterns)


def _copies_left_out(instance: Instance, result: AnyResult) -> list[int]:
    """Count each item type's copies that no bin holds. A result made by hand may not state them."""
    if result.objective is None or not any(instance.optional):
        return []
    copies = list(map(add, instance.demands, instance.optional))
    for pattern in result.patterns:
        for item in pattern.items:
            copies[item] -= pattern.count
    return copies


def _left_out(
    copies: Sequence[int], source: Instance | Labels, limit: int | None = None
) -> tuple[LeftOut, ...]:
    """Return an entry for each item type whose `copies` left out are not 0, up to `limit`."""
    items = (item for item, count in enumerate(copies) if count)
    entries = []
    for item in islice(items, limit):
        # The labels of a loaded result have no penalties.
        penalty = source.penalties[item] * copies[item] if source.penalties else 0
        entries.append(LeftOut(item, copies[item], penalty, classes_of(source, [item])))
    return tuple(entries)


def _is_split(instance: Instance, result: AnyResult) -> bool:
    """Return whether a load is balanced over equal bins that could each hold all of it."""
    if "balance" not in result.goals or len(instance.bins) > 1:
        return False
    [kind] = instance.bins
    copies = list(map(add, instance.demands, instance.optional))
    room = room_for_all(instance.options, copies, instance.kerf)
    return kind == BinType(room, available=kind.available or 0)
