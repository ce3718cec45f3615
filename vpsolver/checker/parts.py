"""The independent parts of an instance, whose least costs add up to its own."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from operator import add, le

from vpsolver.instance import Instance
from vpsolver.result import Pattern
from vpsolver.support.exact import Exact

_Label = str | int | None
_Kinds = dict[tuple[_Label, tuple[int, ...]], list[int]]
"""Item types, by their class and the bin types in stock that take and fit them."""

_READING, _FITTING = 50, 8
"""The work of reading an option or a bin type, and of trying one in the other."""


@dataclass(frozen=True)
class Part:
    """Item types that share neither a bin nor scarce stock with any others.

    Attributes
    ----------
    instance
        The whole instance, whose indices are kept.
    copies
        For each of the part's item types, its demand plus its optional copies that have a penalty.
    bin_types
        The bin types in stock that hold some of them, each with the classes that it does hold.
    conflicts
        At least the conflicts among them.
    """

    instance: Instance
    copies: dict[int, int]
    bin_types: dict[int, set[_Label]]
    conflicts: Sequence[tuple[int, ...]]

    def label(self, item: int) -> _Label:
        """Return the class of an item type."""
        return None if self.instance.classes is None else self.instance.classes[item]

    def fitting(self, item: int, bin_type: int) -> list[tuple[Exact, ...]]:
        """Return the options of an item type that a bin type takes and has room for."""
        if self.label(item) not in self.bin_types[bin_type]:
            return []
        capacity = self.instance.bins[bin_type].capacity
        return [size for size in self.instance.options[item] if all(map(le, size, capacity))]


def steps_to_split(instance: Instance) -> int:
    """Return the work of `split`, which tries each option in each bin type, and of reading all."""
    num_options, num_bin_types = sum(map(len, instance.options)), len(instance.bins)
    reading = (num_options + num_bin_types) * (_READING + instance.num_dimensions * _READING // 10)
    return reading + num_options * num_bin_types * (_FITTING + instance.num_dimensions // 2)


def split(instance: Instance) -> tuple[Exact, list[Part]]:
    """Return the penalties that every packing pays, and the parts that make up the rest.

    Optional copies without a penalty are in no part, since taking them out of a packing never
    raises its cost. Required copies that fit no bin in stock make a part without bin types.
    """
    stocked = [
        (index, kind.capacity, None if kind.classes is None else {None, *kind.classes})
        for index, kind in enumerate(instance.bins)
        if kind.available != 0
    ]
    constant: Exact = 0
    copies = list(instance.demands)
    kinds: _Kinds = {}
    for item, options in enumerate(instance.options):
        optional = instance.optional[item] if instance.penalties[item] else 0
        if not copies[item] + optional:
            continue
        label = None if instance.classes is None else instance.classes[item]
        homes = tuple(
            index
            for index, capacity, taken in stocked
            if (taken is None or label in taken)
            and any(all(map(le, size, capacity)) for size in options)
        )
        if homes:
            copies[item] += optional
        else:
            constant += optional * instance.penalties[item]
        if copies[item]:
            kinds.setdefault((label, homes), []).append(item)

    parts = []
    # A part has fewer copies than the whole, so more stock is unlimited and it may split again.
    pending = [kinds] if kinds else []
    while pending:
        kinds = pending.pop()
        pieces = list(_components(instance, kinds, copies))
        if len(pieces) > 1:
            pending += reversed(pieces)
        else:
            parts.append(_part(instance, kinds, copies))
    return constant, _with_own_conflicts(instance, parts) if len(parts) > 1 else parts


def parts_to_prove(instance: Instance) -> tuple[Exact, list[Part]]:
    """Return the same for a proof. A rule may need any copy, so then all are in one part."""
    plain = instance.expanded()
    if instance.rule is None:
        return split(plain)
    copies = dict(enumerate(map(add, plain.demands, plain.optional)))
    labels = {None, *(plain.classes or ())}
    bin_types = {
        index: set(filter(kind.takes, labels))
        for index, kind in enumerate(plain.bins)
        if kind.available != 0
    }
    copies = {item: number for item, number in copies.items() if number}
    return 0, [Part(plain, copies, bin_types, plain.conflicts)] * bool(copies)


def costs_by_part(parts: Sequence[Part], packing: Sequence[Pattern]) -> list[Exact]:
    """Return what a packing pays in each part, for bins and for copies left out."""
    owners = {item: index for index, part in enumerate(parts) for item in part.copies}
    costs: list[Exact] = [0] * len(parts)
    packed = Counter[int]()
    for pattern in packing:
        count = int(pattern.count)
        for item in pattern.items:
            packed[item] += count
        for index in {owners[item] for item in pattern.items if item in owners}:
            costs[index] += count * parts[index].instance.bins[pattern.bin_type].cost
    for index, part in enumerate(parts):
        for item, number in part.copies.items():
            costs[index] += (number - packed[item]) * part.instance.penalties[item]
    return costs


def _components(instance: Instance, kinds: _Kinds, copies: list[int]) -> Iterator[_Kinds]:
    """Yield the sets of item types that bin types link."""
    total = sum(copies[item] for items in kinds.values() for item in items)
    # A bin type that never runs out, and holds one class at a time, links no two classes.
    by_class = {
        index
        for index in {index for _, homes in kinds for index in homes}
        if instance.max_classes == 1
        and ((available := instance.bins[index].available) is None or available >= total)
    } - {index for label, homes in kinds if label is None for index in homes}
    keys = list(kinds)
    links = [[(k, label if k in by_class else None) for k in homes] for label, homes in keys]
    linked: dict[tuple[int, _Label], list[int]] = {}
    for position, own in enumerate(links):
        for link in own:
            linked.setdefault(link, []).append(position)

    seen = set()
    for first in range(len(keys)):
        component: _Kinds = {}
        stack = [first]
        while stack:
            if (position := stack.pop()) not in seen:
                seen.add(position)
                component[keys[position]] = kinds[keys[position]]
                for link in links[position]:
                    stack += linked.pop(link, ())
        if component:
            yield component


def _part(instance: Instance, kinds: _Kinds, copies: list[int]) -> Part:
    bin_types: dict[int, set[_Label]] = {}
    for label, homes in kinds:
        for index in homes:
            bin_types.setdefault(index, set()).add(label)
    own = {item: copies[item] for item in sorted(i for items in kinds.values() for i in items)}
    return Part(instance, own, dict(sorted(bin_types.items())), instance.conflicts)


def _with_own_conflicts(instance: Instance, parts: list[Part]) -> list[Part]:
    """Deal the conflicts out, so that each of many parts need not read them all."""
    owners = {item: index for index, part in enumerate(parts) for item in part.copies}
    conflicts: list[list[tuple[int, ...]]] = [[] for _ in parts]
    for entry in instance.conflicts:
        members: dict[int, list[int]] = {}
        for item in entry:
            if item in owners:
                members.setdefault(owners[item], []).append(item)
        for index, items in members.items():
            if len(items) > 1:
                conflicts[index].append(tuple(items))
    return [replace(part, conflicts=own) for part, own in zip(parts, conflicts, strict=True)]
