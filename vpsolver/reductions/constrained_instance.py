"""An instance whose packings are those of another that keep some limits on its goals."""

import math
from collections import Counter
from collections.abc import Hashable
from dataclasses import replace
from operator import add, le
from typing import Any

from vpsolver.instance import BinType, Instance
from vpsolver.pipeline.reduction import Reduction
from vpsolver.problem.problem import Packing
from vpsolver.problem.trimming import to_packing, to_patterns
from vpsolver.reductions.held_goals import Dimension, HeldGoals
from vpsolver.result import Pattern
from vpsolver.rule import Copy, Rule
from vpsolver.support.arguments import Vector
from vpsolver.support.clock import Clock
from vpsolver.support.exact import Exact
from vpsolver.verification import has_rule_costs, room_left


class OutOfReachError(Exception):
    """Plainly no packing keeps the limits: something that must be packed fits no bin."""


class ConstrainedInstance(Reduction):
    """The goals that are held, as an instance. Above it, costs are the *excess* over their limits.

    So a bound above 0 proves that no packing keeps the limits. If the last goal held is a charge,
    the excess is also by how much that goal's score is above its limit.

    Attributes
    ----------
    instance
        The instance of `problem`.
    has_charges
        Whether its costs matter. If not, they just count the bins.

    Raises
    ------
    OutOfReachError
        If it plainly has no packing.
    InputError
        If its numbers need too many digits.
    """

    def __init__(self, held: HeldGoals, clock: Clock):
        self._original = held.original
        self._cutoff = held.cutoff
        self._has_spacer = held.has_spacer
        self.has_charges = bool(held.charges)
        dimensions = _distinct_dimensions(held)
        self._companions: dict[int, Copy] = {}
        if held.has_spacer:
            self._companions = _find_companions(held, dimensions, clock)
            dimensions += _keep_spacer_from_others(held.original, dimensions, self._companions)
        self.instance = _build_instance(held, dimensions, clock)
        super().__init__(self.instance._problem)

    def excess(self, cost: Exact | float) -> Exact | float:
        """Return by how much a cost or a bound, in the units of `instance`, is over the limits."""
        return math.inf if cost == math.inf else cost - self._cutoff

    def restore_bound(self, bound: Exact | float) -> Exact | float:
        """Return a lower bound on the excess over the limits."""
        return self.excess(bound if isinstance(bound, float) else bound * self.problem.cost_unit)

    def reduce(self, packing: Packing) -> Packing:
        """Return a packing that keeps the limits as one of `problem`, with the spacer put in."""
        original = self._original
        patterns = list(to_patterns(original._problem, original._problem.bins_of(packing)))
        if self._has_spacer:
            host = max(patterns, key=lambda pattern: room_left(original, pattern))
            patterns.remove(host)
            items, options = (*host.items, original.num_items), (*host.options, 0)
            patterns.append(Pattern(1, host.bin_type, items, options))
            patterns.append(replace(host, count=host.count - 1))
        return to_packing(self.problem, [pattern for pattern in patterns if pattern.count])

    def restore(self, packing: Packing) -> Packing:
        """Return a packing of `problem` as one of the original, with the spacer taken out."""
        spacer = self._original.num_items
        patterns = to_patterns(self.problem, self.problem.bins_of(packing))
        restored = [pattern for pattern in patterns if spacer not in pattern.items]
        host = next((pattern for pattern in patterns if spacer in pattern.items), None)
        if host is not None and len(host.items) > 1:
            restored.append(_without(host, spacer))
        elif host is not None:
            # An empty bin has no offcut, so a copy moves in, which makes no other bin worse.
            item, option = self._companions[host.bin_type]
            donor = next((pattern for pattern in restored if item in pattern.items), None)
            if donor is not None:
                restored.remove(donor)
                restored += [replace(donor, count=donor.count - 1), _without(donor, item)]
            restored.append(Pattern(1, host.bin_type, (item,), (option,)))
        used = [pattern for pattern in restored if pattern.count and pattern.items]
        return to_packing(self._original._problem, used)


def _distinct_dimensions(held: HeldGoals) -> list[Dimension]:
    """Return the dimensions, with each added one merged into an earlier one of the same sizes."""
    kept: list[Dimension] = []
    firsts: dict[Hashable, Dimension] = {}
    for place, given in enumerate(held.dimensions):
        dimension = replace(given)
        twin = firsts.setdefault((*map(tuple, dimension.sizes), dimension.spacer), dimension)
        if twin is dimension or place < held.num_original_dimensions:
            kept.append(dimension)
        else:
            twin.capacities = list(map(min, twin.capacities, dimension.capacities))
    return kept


def _find_companions(held: HeldGoals, dimensions: list[Dimension], clock: Clock) -> dict[int, Copy]:
    """Return for each bin type the shortest option with copies that fits beside the spacer."""
    original = held.original
    pieces = [
        (sizes, item, option)
        for item, copies in enumerate(map(add, held.demands, held.optional))
        if copies
        for option, sizes in enumerate(_options(dimensions, item))
    ]
    pieces.sort(key=lambda piece: piece[0][0])
    companions = {}
    for kind, bin_type in enumerate(original.bins):
        clock.check()
        room = [dimension.capacities[kind] - dimension.spacer for dimension in dimensions]
        for sizes, item, option in pieces:
            if sizes[0] > room[0]:
                break
            is_taken = original.classes is None or bin_type.takes(original.classes[item])
            if is_taken and all(map(le, sizes, room)):
                companions[kind] = item, option
                break
    if not companions:
        raise OutOfReachError
    return companions


def _keep_spacer_from_others(
    original: Instance, dimensions: list[Dimension], companions: dict[int, Copy]
) -> list[Dimension]:
    """Return the dimension, if one is needed, that bars the spacer from bins with no companion."""
    kinds = range(len(original.bins))
    for kind in kinds:
        fits = all(dimension.spacer <= dimension.capacities[kind] for dimension in dimensions)
        if fits and kind not in companions:
            barrier = Dimension.uniform(original, 0, [int(each in companions) for each in kinds])
            return [replace(barrier, spacer=1)]
    return []


def _build_instance(held: HeldGoals, dimensions: list[Dimension], clock: Clock) -> Instance:
    original = held.original
    options = [_options(dimensions, item) for item in range(original.num_items)]
    demands, optional = list(held.demands), list(held.optional)
    penalties = held.weighted([charge.penalties for charge in held.charges])
    max_copies, classes = original.max_copies, original.classes
    if held.has_spacer:
        options.append([tuple(dimension.spacer for dimension in dimensions)])
        demands.append(1)
        optional.append(0)
        penalties.append(0)
        max_copies += (None,)
        classes = classes and (*classes, None)

    rule_weight: Exact = 0
    if has_rule_costs(original) and held.charges:
        [rule_weight] = held.weighted([[int(charge.has_rule_costs)] for charge in held.charges])
    bins = _bin_types(held, dimensions, only_bins_cost=not (any(penalties) or rule_weight))
    clock.check()
    # An instance refuses a demand that fits no bin, so the demands come after a look at that.
    undemanded = Instance(
        bins=bins,
        options=options,
        demands=[0] * len(demands),
        optional=optional,
        penalties=penalties if any(penalties) else None,
        max_copies=max_copies,
        conflicts=original.conflicts,
        classes=classes,
        max_classes=original.max_classes,
        rule=original.rule and _weighted_rule(held, bins, rule_weight),
    )
    problem = undemanded._problem
    if any(demands[item] for item in problem.items[problem.options < 0]):
        raise OutOfReachError
    return undemanded.replace(demands=demands)


def _bin_types(
    held: HeldGoals, dimensions: list[Dimension], *, only_bins_cost: bool
) -> list[BinType]:
    """Return the bin types at their joint costs. If those count bins, the cutoff is the stock."""
    originals = held.original.bins
    costs = held.weighted([charge.costs for charge in held.charges]) or [1] * len(originals)
    stock = [bin_type.available for bin_type in originals]
    if held.charges and only_bins_cost and len(originals) == 1 and costs[0]:
        affordable = min(int(held.cutoff // costs[0]), sum(held.demands + held.optional) + 1)
        stock = [affordable if stock[0] is None else min(affordable, stock[0])]
    capacities = zip(*(dimension.capacities for dimension in dimensions), strict=True)
    return [
        BinType(capacity, cost, available, classes=original.classes)
        for capacity, cost, available, original in zip(
            capacities, costs, stock, originals, strict=True
        )
    ]


def _weighted_rule(held: HeldGoals, bins: list[BinType], weight: Exact) -> Rule:
    """Return the instance's rule with its costs times `weight`, and blind to the spacer.

    A state is the rule's own, and whether a real copy is in the bin.
    """
    inner, kerf, spacer = held.original._problem.rule, held.original.kerf, held.original.num_items
    assert inner is not None
    rule = inner.rule

    def add_copy(state: Any, item: int, option: int) -> Hashable:
        if item == spacer:
            return state[0], state[1]
        after = inner.add(state[0], item, option)
        return None if after is None else (after, True)

    def accepts(state: Any, kind: int) -> bool:
        return state[1] and inner.end(state[0], kind) is not None

    def cost(state: Any, kind: int) -> Exact:
        return weight * (inner.end(state[0], kind) or 0)

    def add_cost(state: Any, item: int, option: int, kind: int) -> Exact:
        return 0 if item == spacer else weight * inner.add_cost(state[0], item, option, kind)

    def capacity(state: Any, kind: int) -> Vector:
        if not state[1]:
            return bins[kind].capacity
        by_rule = map(add, inner.room(state[0], kind), kerf)
        return (*by_rule, *bins[kind].capacity[len(kerf) :])

    order = rule.order
    if order and held.has_spacer:
        order = (*order, spacer)
    return Rule(
        (rule.start, False),
        add_copy,
        accepts,
        cost if weight and rule.cost else None,
        order,
        capacity=capacity if rule.capacity else None,
        add_cost=add_cost if weight and rule.add_cost else None,
        monotone=rule.monotone and not held.has_spacer,
    )


def _options(dimensions: list[Dimension], item: int) -> list[tuple[Exact, ...]]:
    """Return the sizes of each option of one item type."""
    return list(zip(*(dimension.sizes[item] for dimension in dimensions), strict=True))


def _without(pattern: Pattern, item: int) -> Pattern:
    """Return one bin of a pattern, with one copy of an item type taken out."""
    copies = Counter(zip(pattern.items, pattern.options, strict=True))
    copies[item, pattern.options[pattern.items.index(item)]] -= 1
    kept = list(copies.elements())
    items = tuple(item for item, _ in kept)
    return Pattern(1, pattern.bin_type, items, tuple(option for _, option in kept))
