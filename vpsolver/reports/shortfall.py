"""Telling a person why the stock cannot hold the demand, where a simple count shows it."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from math import ceil
from operator import le

from vpsolver.instance import Instance
from vpsolver.reports.cutting_plan import classes_of
from vpsolver.reports.wording import ruler, short_list
from vpsolver.support.arguments import counted, shortened
from vpsolver.support.exact import Exact
from vpsolver.support.naming import Label


def why_infeasible(instance: Instance) -> str:
    """Return a sentence on why an instance that has no packing has none.

    A rule only takes patterns away, so a count that falls short is a cause with any rule.
    """
    if reason := shortfall(instance):
        return f"The stock falls short: {reason}."
    if instance.rule is None:
        return "The stock falls short: it has enough room in total, but the pieces cannot all fit."
    if any(kind.available is not None for kind in instance.bins):
        return "The patterns that the rule allows cannot meet the demand from the stock."
    return "The patterns that the rule allows cannot meet the demand."


def shortfall(instance: Instance) -> str | None:
    """Return how the stock falls short of the demand, or ``None`` if no simple count shows it.

    Optional copies are never counted, since they can be left out.

    >>> from vpsolver import BinType
    >>> shortfall(Instance(bins=[BinType(10, available=2)], weights=[4], demands=[6]))
    'the pieces need a size of 24, but the stock has 20'
    """
    expanded = instance.expanded()
    demanded = [item for item, demand in enumerate(instance.demands) if demand]
    usable = {item: _usable_bin_types(expanded, item) for item in demanded}
    for item, bin_types in usable.items():
        if not bin_types:
            who = instance.describe_item(item) + _of_classes(instance, [item])
            return f"{who} fits only bin types that are out of stock"

    limited = {
        bin_types
        for bin_types in usable.values()
        if all(instance.bins[bin_type].available is not None for bin_type in bin_types)
    }
    if limited:
        # Pieces that share only a part of their bin types may fall short only when taken together.
        limited.add(frozenset().union(*limited))
    for bin_types in sorted(limited, key=lambda bin_types: (len(bin_types), sorted(bin_types))):
        items = [item for item in demanded if usable[item] <= bin_types]
        if reason := _StockCount(instance, expanded, items, sorted(bin_types)).shortfall():
            return reason
    return None


def _usable_bin_types(expanded: Instance, item: int) -> frozenset[int]:
    """Return the bin types in stock that take an item type's class, and fit one of its options."""
    label = expanded.classes[item] if expanded.classes else None
    return frozenset(
        bin_type
        for bin_type, kind in enumerate(expanded.bins)
        if kind.available != 0
        and kind.takes(label)
        and any(all(map(le, sizes, kind.capacity)) for sizes in expanded.options[item])
    )


def _of_classes(instance: Instance, items: Sequence[int]) -> str:
    """Name the classes of `items`, if all have one and it decides where they may go."""
    if not instance.classes or all(kind.classes is None for kind in instance.bins):
        return ""
    if any(instance.classes[item] is None for item in items):
        return ""
    labels = classes_of(instance, items)
    noun = "classes" if len(labels) > 1 else "class"
    return f" of {noun} {short_list(map(_quoted, labels), len(labels))}"


def _quoted(label: Label) -> str:
    return repr(shortened(label) if isinstance(label, str) else label)


class _StockCount:
    """Weighs `items`, which fit only the limited `bin_types`, against the stock of those types.

    Each count is a necessary condition, so one that fails proves that there is no packing. The
    counts use `expanded`, in which the kerf and the limit on pieces are sizes. The wording uses
    `instance`, as the user gave it.
    """

    def __init__(
        self, instance: Instance, expanded: Instance, items: list[int], bin_types: list[int]
    ):
        self._instance = instance
        self._expanded = expanded
        self._items = items
        self._stock = [expanded.bins[bin_type] for bin_type in bin_types]
        self._num_bins = sum(kind.available or 0 for kind in self._stock)
        self._pieces = "the pieces"
        if len(bin_types) < len(instance.bins):
            noun = "bin types" if len(bin_types) > 1 else "bin type"
            names = [_quoted(instance.bins[bin_type].name or bin_type) for bin_type in bin_types]
            self._pieces += (
                f"{_of_classes(instance, items)} that fit only {noun} {', '.join(names)}"
            )

    def shortfall(self) -> str | None:
        """Return the first count that fails, in words, or ``None`` if all pass."""
        return (
            self._by_size()
            or self._by_copies()
            or self._by_large_pieces()
            or self._by_conflicts()
            or self._by_classes()
        )

    def _by_size(self) -> str | None:
        for dimension in range(self._expanded.num_dimensions):
            needed = sum(self._least_size(item, dimension) for item in self._items)
            held = sum(kind.capacity[dimension] * (kind.available or 0) for kind in self._stock)
            if needed > held:
                return self._word_sizes(dimension, needed, held)
        return None

    def _word_sizes(self, dimension: int, needed: Exact, held: Exact) -> str:
        instance = self._instance
        if dimension == instance.num_dimensions:  # The expanded instance counts pieces in this one.
            return (
                f"{self._pieces} number {needed}, "
                f"but at {instance.max_items} per bin the stock takes {held}"
            )
        text = ruler(instance, dimension).text
        reason = f"{self._pieces} need a size of {text(needed)}, but the stock has {text(held)}"
        if instance.num_dimensions > 1:
            reason += f" in {instance.describe_dimension(dimension)}"
        if instance.kerf[dimension]:
            reason += ", with a kerf for each piece and bin"
        return reason

    def _by_copies(self) -> str | None:
        for item in self._items:
            most = int(self._expanded._problem.max_copies[item])
            demand = self._expanded.demands[item]
            if most * self._num_bins < demand:
                return (
                    f"{self._instance.describe_item(item)} has a demand of {demand}, but the "
                    f"{self._num_bins} in stock that it fits take at most {most} each"
                )
        return None

    def _by_large_pieces(self) -> str | None:
        expanded = self._expanded
        for dimension in range(self._instance.num_dimensions):
            room = self._largest_capacity(dimension)
            num_large = sum(
                expanded.demands[item]
                for item in self._items
                if all(2 * sizes[dimension] > room for sizes in expanded.options[item])
            )
            if num_large > self._num_bins:
                return (
                    f"{num_large} of {self._pieces} each take over half a bin, "
                    f"but the stock is {self._num_bins}"
                )
        return None

    def _by_conflicts(self) -> str | None:
        chosen = set(self._items)
        groups = (group for group in self._expanded.conflicts if len(group) > 2)
        for group in groups:
            members = [item for item in group if item in chosen]
            if len(members) > self._num_bins:
                first = self._instance.describe_item(members[0])
                return (
                    f"{first} and {len(members) - 1} more of {self._pieces} all conflict with "
                    f"each other, but the stock is {self._num_bins}"
                )
        return None

    def _by_classes(self) -> str | None:
        """Each class needs a place in enough bins to hold it, and a bin has few places."""
        classes = self._expanded.classes
        max_classes = self._expanded.max_classes
        if not classes or not max_classes:
            return None
        places = dict.fromkeys(classes_of(self._expanded, self._items), 1)
        for dimension in range(self._expanded.num_dimensions):
            room = self._largest_capacity(dimension)
            if not room:
                continue
            sizes: dict[Label | None, Exact] = defaultdict(int)
            for item in self._items:
                sizes[classes[item]] += self._least_size(item, dimension)
            for label in places:
                places[label] = max(places[label], ceil(Fraction(sizes[label], room)))
        needed = ceil(Fraction(sum(places.values()), max_classes))
        if needed <= self._num_bins:
            return None
        return (
            f"{self._pieces} need at least {needed} bins with no more than "
            f"{counted(max_classes, 'class', 'classes')} in each, but the stock is {self._num_bins}"
        )

    def _least_size(self, item: int, dimension: int) -> Exact:
        """Return the least room that the demand of an item type takes."""
        smallest = min(sizes[dimension] for sizes in self._expanded.options[item])
        return self._expanded.demands[item] * smallest

    def _largest_capacity(self, dimension: int) -> Exact:
        return max(kind.capacity[dimension] for kind in self._stock)
