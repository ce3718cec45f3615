"""Telling a person why the stock cannot hold the demand, where a simple count shows it."""

from operator import le

from vpsolver.instance import Instance
from vpsolver.support.exact import to_text


def shortfall(instance: Instance) -> str | None:
    """Return what falls short, or ``None`` if no simple count shows it.

    >>> from vpsolver import BinType
    >>> shortfall(Instance(bins=[BinType(10, available=2)], weights=[4], demands=[6]))
    'the pieces need a size of 24, but the stock has 20'
    """
    plain = instance.expanded()
    homes = {
        item: frozenset(
            index
            for index, kind in enumerate(plain.bins)
            if kind.available != 0 and any(all(map(le, o, kind.capacity)) for o in options)
        )
        for item, options in enumerate(plain.options)
        if plain.demands[item]
    }
    for item, kinds in homes.items():
        if not kinds:
            return f"{instance.describe_item(item)} fits only bin types that are out of stock"
    for kinds in sorted(set(homes.values()), key=lambda kinds: (len(kinds), sorted(kinds))):
        if all(plain.bins[kind].available for kind in kinds):
            items = [item for item in homes if homes[item] <= kinds]
            if reason := _count(instance, plain, items, sorted(kinds)):
                return reason
    return None


def _count(instance: Instance, plain: Instance, items: list[int], kinds: list[int]) -> str | None:
    """Weigh the item types that fit only some limited bin types against those types' stock."""
    stock = [(plain.bins[kind].capacity, plain.bins[kind].available or 0) for kind in kinds]
    num_bins = sum(available for _, available in stock)
    who = "the pieces"
    if len(kinds) < len(plain.bins):
        who += f" that fit only bin type{'s' * (len(kinds) > 1)} {', '.join(map(str, kinds))}"
    for d in range(plain.num_dimensions):
        needed = sum(
            plain.demands[i] * min(option[d] for option in plain.options[i]) for i in items
        )
        held = sum(capacity[d] * available for capacity, available in stock)
        if needed <= held:
            continue
        if d == instance.num_dimensions:
            return (
                f"{who} number {needed}, but at {instance.max_items} a bin the stock takes {held}"
            )
        where = f" in dimension {d}" if instance.num_dimensions > 1 else ""
        where += ", with a kerf for each piece and bin" if instance.kerf[d] else ""
        return f"{who} need a size of {to_text(needed)}, but the stock has {to_text(held)}{where}"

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
    return None
