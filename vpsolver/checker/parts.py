"""The independent parts of an instance, whose least costs add up to its own."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import add, le

from vpsolver.instance import Instance
from vpsolver.result import Pattern
from vpsolver.support.exact import Exact

Label = str | int | None
"""The class of an item type, or ``None`` if it has none."""

_Groups = dict[tuple[Label, tuple[int, ...]], list[int]]
"""Item types, by their class and the bin types in stock that take and fit them."""

_STEPS_PER_READ = 50
"""The work of reading an option or a bin type. Each dimension adds a tenth."""

_STEPS_PER_FIT = 8
"""The work of trying an option in a bin type. Each dimension adds half a step."""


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
    bin_types: dict[int, set[Label]]
    conflicts: Sequence[tuple[int, ...]]

    def label(self, item: int) -> Label:
        """Return the class of an item type."""
        return None if self.instance.classes is None else self.instance.classes[item]

    def usable_options(self, item: int) -> dict[int, tuple[Exact, ...]]:
        """Return by number an item type's options that one of the bin types takes and fits."""
        return {
            option: size
            for option, size in enumerate(self.instance.options[item])
            if any(self._holds(bin_type, item, size) for bin_type in self.bin_types)
        }

    def copy_limit(self, item: int) -> int:
        """Return the most copies of an item type in one bin, if the bin has room for all."""
        if item in self._conflicting_with_themselves:
            return 1
        return min(self.copies[item], self.instance.max_copies[item] or self.copies[item])

    def within(self, bin_type: int, items: Iterable[int]) -> "Part":
        """Return the part that has just one bin type, and those of `items` that it holds."""
        copies = {
            item: self.copies[item]
            for item in items
            if any(self._holds(bin_type, item, size) for size in self.instance.options[item])
        }
        return replace(self, copies=copies, bin_types={bin_type: self.bin_types[bin_type]})

    def _holds(self, bin_type: int, item: int, size: tuple[Exact, ...]) -> bool:
        """Say whether a bin type takes an item type's class, and has room for a copy of `size`."""
        capacity = self.instance.bins[bin_type].capacity
        return self.label(item) in self.bin_types[bin_type] and all(map(le, size, capacity))

    @cached_property
    def _conflicting_with_themselves(self) -> set[int]:
        return {entry[0] for entry in self.conflicts if entry[0] == entry[1]}


def steps_to_split(instance: Instance) -> int:
    """Return the work of `split`, which tries each option in each bin type, and of reading all."""
    num_options = sum(map(len, instance.options))
    num_bin_types = len(instance.bins)
    each_read = _STEPS_PER_READ + instance.num_dimensions * _STEPS_PER_READ // 10
    each_fit = _STEPS_PER_FIT + instance.num_dimensions // 2
    return (num_options + num_bin_types) * each_read + num_options * num_bin_types * each_fit


def split(instance: Instance) -> tuple[Exact, list[Part]]:
    """Return the penalties that every packing pays, and the parts that make up the rest.

    Optional copies without a penalty are in no part, since taking them out of a packing never
    raises its cost. Required copies that fit no bin in stock make a part without bin types.
    """
    constant, copies, groups = _group_items(instance)
    parts = []
    # A part has fewer copies than the whole, so more stock is unlimited and it may split again.
    pending = [groups] if groups else []
    while pending:
        groups = pending.pop()
        components = list(_components(instance, groups, copies))
        if len(components) > 1:
            pending += reversed(components)
        else:
            parts.append(_part(instance, groups, copies))
    if len(parts) > 1:
        parts = _deal_conflicts(instance, parts)
    return constant, parts


def parts_to_prove(instance: Instance) -> tuple[Exact, list[Part]]:
    """Return the penalties that every packing pays, and the parts that a proof has a tree for.

    Without a rule they are those of `split`. A rule may need any copy, so then all are in one part.
    """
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
    if not copies:
        return 0, []
    return 0, [Part(plain, copies, bin_types, plain.conflicts)]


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


def _group_items(instance: Instance) -> tuple[Exact, list[int], _Groups]:
    """Return the penalties of copies that fit no bin, the copies that count, and their groups."""
    stocked = [
        (index, kind.capacity, None if kind.classes is None else {None, *kind.classes})
        for index, kind in enumerate(instance.bins)
        if kind.available != 0
    ]
    constant: Exact = 0
    copies = list(instance.demands)
    groups: _Groups = {}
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
            groups.setdefault((label, homes), []).append(item)
    return constant, copies, groups


def _components(instance: Instance, groups: _Groups, copies: list[int]) -> Iterator[_Groups]:
    """Yield the sets of groups that bin types link."""
    unlinking = _one_class_bin_types(instance, groups, copies)
    keys = list(groups)
    # A link is a bin type, or for one that links no two classes, a bin type and a class.
    links = [
        [(index, label if index in unlinking else None) for index in homes] for label, homes in keys
    ]
    members: dict[tuple[int, Label], list[int]] = {}
    for position, group_links in enumerate(links):
        for link in group_links:
            members.setdefault(link, []).append(position)

    seen = set()
    for first in range(len(keys)):
        component: _Groups = {}
        stack = [first]
        while stack:
            position = stack.pop()
            if position in seen:
                continue
            seen.add(position)
            component[keys[position]] = groups[keys[position]]
            for link in links[position]:
                stack += members.pop(link, ())
        if component:
            yield component


def _one_class_bin_types(instance: Instance, groups: _Groups, copies: list[int]) -> set[int]:
    """Return the bin types that link no two classes.

    They hold one class at a time, never run out, and take no item type without a class.
    """
    if instance.max_classes != 1:
        return set()
    total = sum(copies[item] for items in groups.values() for item in items)
    used = {index for _, homes in groups for index in homes}
    classless = {index for label, homes in groups if label is None for index in homes}
    stock = {index: instance.bins[index].available for index in used - classless}
    return {index for index, available in stock.items() if available is None or available >= total}


def _part(instance: Instance, groups: _Groups, copies: list[int]) -> Part:
    """Return the part that `groups` make up, with all of the instance's conflicts."""
    bin_types: dict[int, set[Label]] = {}
    for label, homes in groups:
        for index in homes:
            bin_types.setdefault(index, set()).add(label)
    items = sorted(item for members in groups.values() for item in members)
    return Part(
        instance=instance,
        copies={item: copies[item] for item in items},
        bin_types=dict(sorted(bin_types.items())),
        conflicts=instance.conflicts,
    )


def _deal_conflicts(instance: Instance, parts: list[Part]) -> list[Part]:
    """Give each part just the conflicts among its item types, so that it need not read them all."""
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
    return [replace(part, conflicts=conflicts[index]) for index, part in enumerate(parts)]
