"""Checking a result against the instance as given, in exact arithmetic.

Nothing here uses the scaled problem, a graph or a solver, so a fault in those cannot hide itself.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from math import inf
from operator import mul
from typing import NamedTuple

import numpy as np

from vpsolver.errors import InputError, VerificationError
from vpsolver.instance import Instance
from vpsolver.result import GOAL_SIGNS, AnyResult, Certificate, ModelResult, Pattern, Status
from vpsolver.rule import BoundRule
from vpsolver.support.exact import Exact, simplest, to_exact, to_text

_WHOLE = (int, np.integer)


def verify(instance: Instance, result: AnyResult) -> None:
    """Check a result's packing and objective, and that its status and bound agree with them.

    They must also agree with what the result's certificate records. Whether that record is true is
    for `certify` to check. A rule is replayed on every pattern: in its order, or else by index. Of
    a `ModelResult` the added constraints are not checked, nor is an objective of the model's own.
    The value of each goal is computed again, and the status must agree with the goals' bounds.

    Raises
    ------
    VerificationError
        Naming the first thing that is violated.
    InputError
        If the instance's rule raises.
    """
    if result.status not in list(Status):
        raise VerificationError(f"the status {result.status!r} is not one of {', '.join(Status)}")
    if result.status in (Status.INFEASIBLE, Status.UNKNOWN):
        if result.patterns or any(result.left_out) or result.objective is not None:
            raise VerificationError(f"the status is {result.status}, but the result has a packing")
    else:
        _check_packing(instance, result)
    if result.certificate is not None:
        _check_record(instance, result, result.certificate)
    if result.goals:
        _check_goals(instance, result)


def goal_value(instance: Instance, name: str, patterns: Sequence[Pattern], cost: Exact) -> Exact:
    """Return a goal's value for a packing that costs so much."""
    if name == "cost":
        return cost
    if name == "patterns":
        return len(patterns)
    if name == "balance":
        return simplest(max((_fullness(instance, pattern) for pattern in patterns), default=0))
    if name == "offcut":
        return simplest(max((room_left(instance, pattern) for pattern in patterns), default=0))
    sizes = [min(option[0] for option in options) for options in instance.options]
    return simplest(sum(int(p.count) * sum(sizes[item] for item in p.items) for p in patterns))


def room_left(instance: Instance, pattern: Pattern) -> Exact:
    """Return the room in a bin's first dimension, after its pieces and the kerf between them."""
    used = _load(instance, pattern, 0) + instance.kerf[0] * (len(pattern.items) - 1)
    return instance.bins[pattern.bin_type].capacity[0] - used


def _load(instance: Instance, pattern: Pattern, dimension: int) -> Exact:
    copies = zip(pattern.items, pattern.options, strict=True)
    return sum(instance.options[item][option][dimension] for item, option in copies)


def _fullness(instance: Instance, pattern: Pattern) -> Exact:
    capacities = enumerate(instance.bins[pattern.bin_type].capacity)
    shares = (Fraction(_load(instance, pattern, d), room) for d, room in capacities if room)
    return max(shares, default=0)


def _check_goals(instance: Instance, result: AnyResult) -> None:
    unproved = []
    for place, (name, goal) in enumerate(result.goals.items()):
        if name not in GOAL_SIGNS:
            raise VerificationError(f"the goal {name!r:.60} is not one of {', '.join(GOAL_SIGNS)}")
        if result.objective is None:
            if goal.value is not None:
                raise VerificationError(f"the goal {name} has a value, but there is no packing")
            continue
        cost = _to_signed(result.objective, "the objective")
        value = goal_value(instance, name, result.patterns, cost)
        if (stated := _to_signed(goal.value, f"the value of the goal {name}")) != value:
            raise VerificationError(
                f"the goal {name} has the value {to_text(stated)}, "
                f"but the packing gives {to_text(value)}"
            )
        bound = None if goal.bound is None else _to_signed(goal.bound, f"the bound of {name}")
        if bound is not None and GOAL_SIGNS[name] * (value - bound) < 0:
            raise VerificationError(
                f"the goal {name} has the bound {to_text(bound)}, "
                f"which its value {to_text(value)} beats"
            )
        if name == "cost" and not place and goal.bound != result.bound:
            raise VerificationError("the first goal is cost, but its bound is not the result's")
        unproved += [name] * (bound != value)
    if result.status == Status.OPTIMAL and unproved:
        raise VerificationError(
            f"the status is optimal, but the goal {unproved[0]} has not reached its bound"
        )
    if result.status == Status.FEASIBLE and not unproved:
        raise VerificationError("the status is feasible, but every goal has reached its bound")


def _to_signed(number: object, what: str) -> Exact:
    try:
        return to_exact(number, what, signed=True)
    except InputError as error:
        raise VerificationError(str(error)) from None


def to_bound(instance: Instance, result: AnyResult, bound: object, what: str) -> Exact | float:
    """Return a bound exactly, with infinity for the ``None`` that stands for infeasibility."""
    return inf if bound is None else _to_cost(instance, result, bound, what)


def describe_bound(bound: Exact | float) -> str:
    """Return how messages refer to a bound, which may be infinite in either direction."""
    if isinstance(bound, float):
        return "infeasibility" if bound > 0 else "no bound"
    return f"a bound of {to_text(bound)}"


def has_rule_costs(instance: Instance) -> bool:
    """Say whether a bin may cost something other than its bin type does."""
    return instance.rule is not None and (instance.rule.cost, instance.rule.add_cost) != (
        None,
        None,
    )


def has_own_objective(result: AnyResult) -> bool:
    """Say whether a result's objective is something other than the cost of its packing."""
    return isinstance(result, ModelResult) and result._own_objective


def _to_cost(instance: Instance, result: AnyResult, cost: object, what: str) -> Exact:
    signed = has_rule_costs(instance) or isinstance(result, ModelResult)
    try:
        return to_exact(cost, what, signed=signed)
    except InputError as error:
        raise VerificationError(str(error)) from None


def _check_record(instance: Instance, result: AnyResult, certificate: Certificate) -> None:
    claimed = to_bound(instance, result, result.bound, "the bound")
    recorded = to_bound(instance, result, certificate.bound, "the certificate's bound")
    if (result.status == Status.INFEASIBLE) != (claimed == inf) or (
        result.status == Status.FEASIBLE
        and not result.goals
        and claimed == _to_cost(instance, result, result.objective, "the objective")
    ):
        raise VerificationError(
            f"the status is {result.status}, which does not go with {describe_bound(claimed)}"
        )
    if claimed <= recorded if certificate.needs_branching else claimed != recorded:
        more = " and more by branching" if certificate.needs_branching else ""
        raise VerificationError(
            f"the result claims {describe_bound(claimed)}, "
            f"but its certificate records {describe_bound(recorded)}{more}"
        )


class BinLimits:
    """All that an instance says about one bin, apart from its rule."""

    def __init__(self, instance: Instance):
        self._instance, self._conflicts = instance, _Conflicts(instance)
        self._limits_company = bool(instance.conflicts) or any(instance.max_copies)

    def check(self, pattern: Pattern, where: str) -> dict[int, int]:
        """Return a pattern's copies of each item type, or raise `VerificationError`."""
        instance = self._instance
        pieces = _pieces(instance, pattern, where)
        _check_load(instance, pattern.bin_type, pieces, where)
        copies: dict[int, int] = {}
        for (item, _), number in pieces.items():
            copies[item] = copies.get(item, 0) + number
        if self._limits_company:
            _check_company(instance, copies, self._conflicts, where)
        if instance.classes is not None:
            _check_classes(instance, pattern.bin_type, copies, instance.classes, where)
        return copies


class Totals(NamedTuple):
    """What the bin types of a packing cost, what its rule adds, and what it leaves out."""

    bins_cost: Exact
    extra: Exact
    left_out: tuple[int, ...]


def _check_packing(instance: Instance, result: AnyResult) -> None:
    cost, extra, left_out = check_patterns(instance, result.patterns)
    if len(result.left_out):
        _check_left_out(instance, result.left_out, left_out)
    penalties = sum(map(mul, instance.penalties, left_out)) if any(left_out) else 0
    _check_objective(instance, result, cost, extra, penalties)
    _check_bound(instance, result)


def check_patterns(instance: Instance, patterns: Sequence[Pattern]) -> Totals:
    """Check that some patterns are a packing."""
    limits = BinLimits(instance)
    rule = None if instance.rule is None else BoundRule(instance)
    extra: Exact = 0
    packed = [0] * instance.num_items
    used: Counter[int] = Counter()
    for index, pattern in enumerate(patterns):
        where = f"pattern {index}"
        copies = limits.check(pattern, where)
        count = int(pattern.count)
        if rule is not None:
            extra += count * _replay(instance, rule, pattern, where)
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
    return Totals(cost, extra, left_out)


def _replay(instance: Instance, rule: BoundRule, pattern: Pattern, where: str) -> Exact:
    """Check that the rule allows a pattern, and return what it adds to the cost of one bin."""
    copies = rule.in_order(zip(map(int, pattern.items), map(int, pattern.options), strict=True))
    states, extra, overflow = rule.follow(copies, int(pattern.bin_type))
    if extra is not None:
        return extra
    item, option = copies[min(len(states), len(copies)) - 1]
    who, state = instance.describe_item(item), f"the state {states[-1]!r:.200}"
    if len(states) <= len(copies):
        who += f" (option {option})" * bool(option)
        cause = f"holds {who}, which the rule's add refuses in {state}"
    elif overflow:
        cause = f"ends in {state}, where {overflow}"
    else:
        kind = instance.describe_bin(pattern.bin_type)
        cause = f"ends with {who} in {state}, which the rule does not accept for {kind}"
    raise VerificationError(f"{where} {cause}{_order_hint(instance)}")


def _order_hint(instance: Instance) -> str:
    """Name the likeliest cause of a solve that disagrees with its own rule."""
    if instance.rule is None or instance.rule.order is not None:
        return ""
    return " (if the rule depends on the order of the items, give it an order)"


def _left_out(instance: Instance, packed: list[int]) -> tuple[int, ...]:
    """Check the copies packed of each item type, and return the optional ones that are not."""
    if tuple(packed) == instance.demands:
        return instance.optional
    left_out = []
    for item, (demand, optional) in enumerate(
        zip(instance.demands, instance.optional, strict=True)
    ):
        if not demand <= packed[item] <= demand + optional:
            most = f" to {demand + optional}" if optional else ""
            raise VerificationError(
                f"{instance.describe_item(item)} has a demand of {demand}{most}, "
                f"but the packing holds {packed[item]}"
            )
        left_out.append(demand + optional - packed[item])
    return tuple(left_out)


def _check_left_out(instance: Instance, stated: Sequence[int], left_out: tuple[int, ...]) -> None:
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


def _pieces(instance: Instance, pattern: Pattern, where: str) -> dict[tuple[int, int], int]:
    """Check a pattern's form, and count its copies of each item type and option."""
    if not isinstance(pattern.count, _WHOLE) or pattern.count < 1:
        raise VerificationError(f"{where} has the count {pattern.count}, not a whole number from 1")
    if not _is_index(pattern.bin_type, len(instance.bins)):
        raise VerificationError(f"{where} uses the unknown bin type {pattern.bin_type}")
    if len(pattern.items) == 0:
        raise VerificationError(f"{where} is an empty bin")
    if len(pattern.items) != len(pattern.options):
        raise VerificationError(
            f"{where} lists {len(pattern.items)} items but {len(pattern.options)} options"
        )
    pieces: dict[tuple[int, int], int] = {}
    for piece in zip(pattern.items, pattern.options, strict=True):
        pieces[piece] = pieces.get(piece, 0) + 1
    options = instance.options
    for item, option in pieces:
        if not (isinstance(item, _WHOLE) and 0 <= item < len(options)):
            raise VerificationError(f"{where} holds the unknown item {item}")
        if not (isinstance(option, _WHOLE) and 0 <= option < len(options[item])):
            raise VerificationError(
                f"{where} gives {instance.describe_item(item)} the unknown option {option}"
            )
    return pieces


def _check_load(
    instance: Instance, bin_type: int, pieces: dict[tuple[int, int], int], where: str
) -> None:
    num_pieces = sum(pieces.values())
    if instance.max_items is not None and num_pieces > instance.max_items:
        raise VerificationError(
            f"{where} holds {num_pieces} pieces, over the limit of {instance.max_items}"
        )
    for dimension, capacity in enumerate(instance.bins[bin_type].capacity):
        load = kerf = instance.kerf[dimension] * (num_pieces - 1)
        for (item, option), copies in pieces.items():
            load += instance.options[item][option][dimension] * copies
        if load > capacity:
            named = instance.bins[bin_type].name is not None
            raise VerificationError(
                f"{where} has a load of {to_text(load)}{' with its kerf' if kerf else ''} in "
                f"{instance.describe_dimension(dimension)}, "
                f"over the capacity of {to_text(capacity)}"
                + (f" of {instance.describe_bin(bin_type)}" if named else "")
            )


def _check_classes(
    instance: Instance,
    bin_type: int,
    copies: dict[int, int],
    classes: Sequence[str | int | None],
    where: str,
) -> None:
    held = {classes[item]: item for item in copies if classes[item] is not None}
    taken = instance.bins[bin_type].classes
    for label, item in held.items():
        if taken is not None and label not in taken:
            raise VerificationError(
                f"{where} holds {instance.describe_item(item)} of class {label!r:.60}, "
                f"which {instance.describe_bin(bin_type)} does not take"
            )
    if instance.max_classes is not None and len(held) > instance.max_classes:
        raise VerificationError(
            f"{where} holds {len(held)} classes, over the limit of {instance.max_classes}"
        )


class _Conflicts:
    """Finds the conflicts within one bin, without reading those of the item types outside it."""

    def __init__(self, instance: Instance):
        self._pairs: Sequence[tuple[int, ...]] = instance.conflicts
        self._groups: dict[int, list[int]] = {}
        if max(map(len, instance.conflicts), default=0) > 2:
            self._pairs = [entry for entry in instance.conflicts if len(entry) == 2]
            for group, entry in enumerate(instance.conflicts):
                for item in entry if len(entry) > 2 else ():
                    self._groups.setdefault(item, []).append(group)
        # The pairs are sorted, so those of each item type with itself and later ones lie together.
        items = range(instance.num_items + 1) if self._pairs else ()
        self._starts = [bisect_left(self._pairs, (item,)) for item in items]

    def paired(self, item: int, present: dict[int, int]) -> list[int]:
        """Return the item types from this one on that are present and form a pair with it."""
        if not (pairs := self._pairs):
            return []
        first, end = self._starts[item], self._starts[item + 1]
        if end - first <= 8 * len(present):
            return [other for _, other in pairs[first:end] if other in present]
        places = ((other, bisect_left(pairs, (item, other), first, end)) for other in present)
        return [other for other, place in places if place < end and pairs[place][1] == other]

    def grouped(self, present: dict[int, int]) -> tuple[int, int] | None:
        """Return two item types of one group that are both present, if there are any."""
        members: dict[int, int] = {}
        for item in present if self._groups else ():
            for group in self._groups.get(item, ()):
                if members.setdefault(group, item) != item:
                    return members[group], item
        return None


def _check_company(
    instance: Instance, copies: dict[int, int], conflicts: _Conflicts, where: str
) -> None:
    clash = conflicts.grouped(copies)
    for item, number in copies.items():
        paired = conflicts.paired(item, copies) if instance.conflicts else ()
        limit = 1 if item in paired else instance.max_copies[item]
        if limit is not None and number > limit:
            raise VerificationError(
                f"{where} holds {number} copies of {instance.describe_item(item)}, "
                f"over its limit of {limit}"
            )
        if paired and (others := set(paired) - {item}):
            clash = item, min(others)
            break
    if clash is not None:
        first, second = map(instance.describe_item, sorted(map(int, clash)))
        raise VerificationError(f"{where} holds {first} and {second}, which conflict")


def _check_objective(
    instance: Instance, result: AnyResult, bins_cost: Exact, extra: Exact, penalties: Exact
) -> None:
    objective = _to_cost(instance, result, result.objective, "the objective")
    if objective != bins_cost + extra + penalties and not has_own_objective(result):
        more = f" and the copies left out cost {to_text(penalties)}" if penalties else ""
        if has_rule_costs(instance):
            more += f" and the rule adds {to_text(extra)}{_order_hint(instance)}"
        raise VerificationError(
            f"the objective is {to_text(objective)}, but the bins cost {to_text(bins_cost)}{more}"
        )


def _check_bound(instance: Instance, result: AnyResult) -> None:
    may_lack = isinstance(result, ModelResult) or has_rule_costs(instance)
    is_cheapest = result.status == Status.OPTIMAL and not result.goals
    if may_lack and result.bound is None and not is_cheapest:
        return
    objective = _to_cost(instance, result, result.objective, "the objective")
    bound = _to_cost(instance, result, result.bound, "the bound")
    if bound > objective:
        raise VerificationError(
            f"the bound {to_text(bound)} is above the objective {to_text(objective)}"
        )
    if is_cheapest and bound != objective:
        raise VerificationError(
            f"the status is optimal, but the bound {to_text(bound)} "
            f"is below the objective {to_text(objective)}"
        )


def _is_index(value: object, length: int) -> bool:
    return isinstance(value, _WHOLE) and 0 <= int(value) < length
