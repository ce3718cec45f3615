"""Telling a person why the stock cannot hold the demand, where a simple count shows it."""

from collections import defaultdict
from operator import le

from vpsolver.instance import Instance
from vpsolver.reports.cutting_plan import classes_of
from vpsolver.reports.wording import ruler, short_list
from vpsolver.support.arguments import shortened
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
    limited = any(kind.available is not None for kind in instance.bins)
    return f"The patterns that the rule allows cannot meet the demand{' from the stock' * limited}."


def shortfall(instance: Instance) -> str | None:
    """Return what falls short, or ``None`` if no simple count shows it.

    Optional copies are never counted, since they can be left out.

    >>> from vpsolver import BinType
    >>> shortfall(Instance(bins=[BinType(10, available=2)], weights=[4], demands=[6]))
    'the pieces need a size of 24, but the stock has 20'
    """
    plain = instance.expanded()
    labels = instance.classes or [None] * instance.num_items
    homes = {
        item: frozenset(
            index
            for index, kind in enumerate(plain.bins)
            if kind.available != 0
            and kind.takes(labels[item])
            and any(all(map(le, o, kind.capacity)) for o in options)
        )
        for item, options in enumerate(plain.options)
        if plain.demands[item]
    }
    for item, kinds in homes.items():
        if not kinds:
            who = instance.describe_item(item) + _of_classes(instance, [item])
            return f"{who} fits only bin types that are out of stock"
    limited = {kinds for kinds in homes.values() if all(plain.bins[k].available for k in kinds)}
    # Pieces that share only some of their bin types may fall short only when counted together.
    limited |= {frozenset().union(*limited)} if limited else set()
    for kinds in sorted(limited, key=lambda kinds: (len(kinds), sorted(kinds))):
        items = [item for item in homes if homes[item] <= kinds]
        if reason := _count(instance, plain, items, sorted(kinds)):
            return reason
    return None


def _of_classes(instance: Instance, items: list[int]) -> str:
    """Name the classes of some item types, if all have one and it decides where they may go."""
    if not instance.classes or all(kind.classes is None for kind in instance.bins):
        return ""
    if any(instance.classes[item] is None for item in items):
        return ""
    labels = classes_of(instance, items)
    return f" of class{'es' * (len(labels) > 1)} {short_list(map(_quoted, labels), len(labels))}"


def _quoted(label: Label) -> str:
    return repr(shortened(label) if isinstance(label, str) else label)


def _who(instance: Instance, items: list[int], kinds: list[int]) -> str:
    """Word the item types that fit only some bin types."""
    if len(kinds) == len(instance.bins):
        return "the pieces"
    names = (_quoted(instance.bins[kind].name or kind) for kind in kinds)
    where = f"bin type{'s' * (len(kinds) > 1)} {', '.join(names)}"
    return f"the pieces{_of_classes(instance, items)} that fit only {where}"


def _count(instance: Instance, plain: Instance, items: list[int], kinds: list[int]) -> str | None:
    """Weigh the item types that fit only some limited bin types against those types' stock."""
    stock = [(plain.bins[kind].capacity, plain.bins[kind].available or 0) for kind in kinds]
    num_bins = sum(available for _, available in stock)
    who = _who(instance, items, kinds)
    for d in range(plain.num_dimensions):
        needed = sum(_size(plain, item, d) for item in items)
        held = sum(capacity[d] * available for capacity, available in stock)
        if needed <= held:
            continue
        if d == instance.num_dimensions:
            return (
                f"{who} number {needed}, but at {instance.max_items} per bin the stock takes {held}"
            )
        where = f" in {instance.describe_dimension(d)}" if instance.num_dimensions > 1 else ""
        where += ", with a kerf for each piece and bin" if instance.kerf[d] else ""
        text = ruler(instance, d).text
        return f"{who} need a size of {text(needed)}, but the stock has {text(held)}{where}"

    problem = plain._problem
    for item in items:
        if (most := int(problem.max_copies[item])) * num_bins < plain.demands[item]:
            return (
                f"{instance.describe_item(item)} has a demand of {plain.demands[item]}, but the "
                f"{num_bins} in stock that it fits take at most {most} each"
            )
    for d in range(instance.num_dimensions):
        room = max(capacity[d] for capacity, _ in stock)
        large = sum(
            plain.demands[i] for i in items if all(2 * o[d] > room for o in plain.options[i])
        )
        if large > num_bins:
            return f"{large} of {who} each take over half a bin, but the stock is {num_bins}"
    chosen = set(items)
    for group in (entry for entry in plain.conflicts if len(entry) > 2):
        if len(members := [item for item in group if item in chosen]) > num_bins:
            return (
                f"{instance.describe_item(members[0])} and {len(members) - 1} more of {who} all "
                f"conflict with each other, but the stock is {num_bins}"
            )
    if (needed := _bins_for_classes(plain, items, kinds)) > num_bins:
        return (
            f"{who} need at least {needed} bins with no more than {plain.max_classes} "
            f"class{'es' * (plain.max_classes != 1)} in each, but the stock is {num_bins}"
        )
    return None


def _size(plain: Instance, item: int, dimension: int) -> Exact:
    """Return the least room that the demand of an item type takes."""
    return plain.demands[item] * min(option[dimension] for option in plain.options[item])


def _bins_for_classes(plain: Instance, items: list[int], kinds: list[int]) -> int:
    """Bound the bins from below: each class spreads over some bins, and a bin has few classes."""
    if not (plain.classes and plain.max_classes):
        return 0
    spread = dict.fromkeys(classes_of(plain, items), 1)
    for d in range(plain.num_dimensions):
        room = max(plain.bins[kind].capacity[d] for kind in kinds)
        sizes: dict[Label | None, Exact] = defaultdict(int)
        for item in items:
            sizes[plain.classes[item]] += _size(plain, item, d)
        for label in spread if room else ():
            spread[label] = max(spread[label], -(-sizes[label] // room))
    return -(-sum(spread.values()) // plain.max_classes)
