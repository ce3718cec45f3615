"""Checking that patterns are a packing: they keep the rule, meet the demands and are in stock."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from vpsolver.errors import VerificationError
from vpsolver.instance import Instance
from vpsolver.result import Pattern
from vpsolver.rule import BoundRule
from vpsolver.support.exact import Exact
from vpsolver.verification.bins import BinLimits


class PackingTotals(NamedTuple):
    """What the bin types of a packing cost, what its rule adds, and the copies it leaves out."""

    bins_cost: Exact
    rule_cost: Exact
    left_out: tuple[int, ...]


def check_patterns(instance: Instance, patterns: Sequence[Pattern]) -> PackingTotals:
    """Return the totals of `patterns`, or raise `VerificationError` if they are no packing."""
    limits = BinLimits(instance)
    rule = None if instance.rule is None else BoundRule(instance)
    rule_cost: Exact = 0
    packed = [0] * instance.num_items
    used: Counter[int] = Counter()
    for index, pattern in enumerate(patterns):
        where = f"pattern {index}"
        copies = limits.check(pattern, where)
        count = int(pattern.count)
        if rule is not None:
            rule_cost += count * _replay(instance, rule, pattern, where)
        used[pattern.bin_type] += count
        for item, number in copies.items():
            packed[item] += number * count

    left_out = _left_out(instance, packed)
    for bin_type, count in used.items():
        available = instance.bins[bin_type].available
        if available is not None and count > available:
            raise VerificationError(
                f"the packing uses {count} of {instance.describe_bin(bin_type)}, "
                f"but the stock is {available}"
            )
    cost = sum(instance.bins[kind].cost * count for kind, count in used.items())
    return PackingTotals(bins_cost=cost, rule_cost=rule_cost, left_out=left_out)


def _replay(instance: Instance, rule: BoundRule, pattern: Pattern, where: str) -> Exact:
    """Check that the rule allows a pattern, and return what it adds to the cost of one bin."""
    copies = rule.in_order(zip(map(int, pattern.items), map(int, pattern.options), strict=True))
    states, extra, overflow = rule.follow(copies, int(pattern.bin_type))
    if extra is not None:
        return extra
    item, option = copies[min(len(states), len(copies)) - 1]
    who = instance.describe_item(item)
    state = f"the state {states[-1]!r:.200}"
    if len(states) <= len(copies):
        if option:
            who += f" (option {option})"
        cause = f"holds {who}, which the rule's add refuses in {state}"
    elif overflow:
        cause = f"ends in {state}, where {overflow}"
    else:
        kind = instance.describe_bin(pattern.bin_type)
        cause = f"ends with {who} in {state}, which the rule does not accept for {kind}"
    raise VerificationError(f"{where} {cause}{order_hint(instance)}")


def order_hint(instance: Instance) -> str:
    """Return an ending for a message: the likeliest cause of a solve that breaks its own rule."""
    if instance.rule is None or instance.rule.order is not None:
        return ""
    return " (if the rule depends on the order of the items, give it an order)"


def _left_out(instance: Instance, packed: list[int]) -> tuple[int, ...]:
    """Check the copies packed of each item type, and return the optional ones that are not."""
    if tuple(packed) == instance.demands:
        return instance.optional
    left_out = []
    for item, demand in enumerate(instance.demands):
        optional = instance.optional[item]
        if not demand <= packed[item] <= demand + optional:
            most = f" to {demand + optional}" if optional else ""
            raise VerificationError(
                f"{instance.describe_item(item)} has a demand of {demand}{most}, "
                f"but the packing holds {packed[item]}"
            )
        left_out.append(demand + optional - packed[item])
    return tuple(left_out)


def check_left_out(instance: Instance, stated: Sequence[int], left_out: tuple[int, ...]) -> None:
    """Check that the copies that a result has `stated` to be left out are those of its packing."""
    if tuple(stated) == left_out:
        return
    if len(stated) != len(left_out):
        raise VerificationError(
            f"left_out has the length {len(stated)}, "
            f"but the instance has {instance.num_items} item types"
        )
    item = next(item for item, number in enumerate(left_out) if stated[item] != number)
    raise VerificationError(
        f"left_out is {stated[item]} for {instance.describe_item(item)}, "
        f"but the packing leaves out {left_out[item]}"
    )
