"""An instance whose packings are those of another that keep some limits on its goals."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from math import inf
from operator import add, le, mul
from typing import Any, NamedTuple

from vpsolver.instance import BinType, Instance
from vpsolver.result import Pattern
from vpsolver.rule import Copy, Rule
from vpsolver.support.arguments import Vector
from vpsolver.support.clock import Clock
from vpsolver.support.exact import Exact
from vpsolver.verification import has_rule_costs, room_left


@dataclass
class Dimension:
    """The size of each item type's options, each bin type's capacity, and the spacer's size."""

    sizes: list[list[Exact]]
    capacities: list[Exact]
    spacer: Exact = 0


class Charge(NamedTuple):
    """A sum over the bins used and the copies left out, and a limit on it.

    Attributes
    ----------
    costs, penalties
        For a bin of each type, and for a copy of each item type.
    has_rule_costs
        Whether what the rule adds counts too.
    unit
        The least difference between two of its values.
    least, most
        No packing has less, and the limit.
    """

    costs: Sequence[Exact]
    penalties: Sequence[Exact]
    has_rule_costs: bool
    unit: Exact
    least: Exact
    most: Exact


class Derived:
    """Goals first state their limits in the attributes, and then `instance` is read.

    Kerf and the limit on pieces are expanded. Room is kept free in one bin by a *spacer*, which is
    one more item type. The charges become one objective, in which each outweighs all after it.
    """

    def __init__(self, original: Instance, least_cost: Exact | None, clock: Clock):
        self.original, self.least_cost = original, least_cost
        self.dimensions = [with_kerf(original, d) for d in range(original.num_dimensions)]
        if original.max_items is not None:
            ones: list[list[Exact]] = [[1] * len(options) for options in original.options]
            self.dimensions.append(Dimension(ones, [original.max_items] * len(original.bins)))
        self.demands, self.optional = list(original.demands), list(original.optional)
        self.charges: list[Charge] = []
        self._num_own, self._clock = len(self.dimensions), clock
        self._companions: dict[int, Copy] = {}

    @property
    def has_spacer(self) -> bool:
        """Whether some bin must keep room free."""
        return any(dimension.spacer for dimension in self.dimensions)

    @property
    def cutoff(self) -> Exact | float:
        """A packing that keeps the limits costs at most this in `instance`."""
        limits = [charge.most for charge in self.charges]
        return sum(map(mul, self._weights, limits)) if limits else inf

    @cached_property
    def instance(self) -> Instance | None:
        """The derived instance, or ``None`` if plainly nothing keeps the limits."""
        original, dimensions = self.original, self._distinct_dimensions()
        if self.has_spacer:
            dimensions += self._admit_spacer(dimensions)
            if not self._companions:
                return None

        options = [
            list(zip(*(dimension.sizes[item] for dimension in dimensions), strict=True))
            for item in range(original.num_items)
        ]
        penalties = self._weighted([charge.penalties for charge in self.charges])
        num_spacers, bins = int(self.has_spacer), self._bins(dimensions, any(penalties))
        self._clock.check()
        undemanded = Instance(
            bins=bins,
            options=options + [[tuple(each.spacer for each in dimensions)]] * num_spacers,
            demands=[0] * (original.num_items + num_spacers),
            optional=self.optional + [0] * num_spacers,
            penalties=penalties + [0] * num_spacers if any(penalties) else None,
            max_copies=original.max_copies + (None,) * num_spacers,
            conflicts=original.conflicts,
            classes=original.classes and original.classes + (None,) * num_spacers,
            max_classes=original.max_classes,
            rule=original.rule and self._rule(bins),
        )
        problem, demands = undemanded._problem, self.demands + [1] * num_spacers
        if any(demands[item] for item in problem.items[problem.options < 0]):
            return None
        return undemanded.replace(demands=demands)

    def adopt(self, patterns: Sequence[Pattern]) -> list[Pattern]:
        """Return a packing of the original that keeps the limits, as one of `instance`."""
        adopted = list(patterns)
        if self.has_spacer:
            host = max(adopted, key=lambda pattern: room_left(self.original, pattern))
            adopted.remove(host)
            spaced = (*host.items, self.original.num_items), (*host.options, 0)
            adopted += [Pattern(1, host.bin_type, *spaced), replace(host, count=host.count - 1)]
        return [pattern for pattern in adopted if pattern.count]

    def restore(self, patterns: Sequence[Pattern]) -> list[Pattern]:
        """Return a packing of `instance` as one of the original."""
        spacer = self.original.num_items
        restored = [pattern for pattern in patterns if spacer not in pattern.items]
        for host in (pattern for pattern in patterns if spacer in pattern.items):
            if len(host.items) > 1:
                restored.append(_without(host, spacer))
                continue
            # An empty bin has no offcut, so a copy moves in, which makes no other bin worse.
            item, option = self._companions[host.bin_type]
            if donor := next((pattern for pattern in restored if item in pattern.items), None):
                restored.remove(donor)
                restored += [replace(donor, count=donor.count - 1), _without(donor, item)]
            restored.append(Pattern(1, host.bin_type, (item,), (option,)))
        return [pattern for pattern in restored if pattern.count and pattern.items]

    @cached_property
    def _weights(self) -> list[Exact]:
        weights: list[Exact] = []
        outweighed: Exact = 0
        for charge in reversed(self.charges):
            weights.insert(0, Fraction(outweighed) / charge.unit or 1)
            outweighed += weights[0] * (max(charge.most - charge.least, 0) + charge.unit)
        return weights

    def _weighted(self, rows: Iterable[Sequence[Exact]]) -> list[Exact]:
        return [sum(map(mul, self._weights, column)) for column in zip(*rows, strict=True)]

    def _distinct_dimensions(self) -> list[Dimension]:
        """Merge each added dimension into an earlier one with the same sizes, if there is one."""
        kept: list[Dimension] = []
        firsts: dict[Hashable, Dimension] = {}
        for place, new in enumerate(map(replace, self.dimensions)):
            twin = firsts.setdefault((*map(tuple, new.sizes), new.spacer), new)
            if twin is new or place < self._num_own:
                kept.append(new)
            else:
                twin.capacities = list(map(min, twin.capacities, new.capacities))
        return kept

    def _find_companions(self, dimensions: list[Dimension]) -> None:
        """Find for each bin type the shortest option with copies that fits beside the spacer."""
        classes = self.original.classes
        pieces = [
            (size, item, option)
            for item, copies in enumerate(map(add, self.demands, self.optional))
            if copies
            for option, size in enumerate(zip(*(d.sizes[item] for d in dimensions), strict=True))
        ]
        pieces.sort(key=lambda piece: piece[0][0])
        for kind, bin_type in enumerate(self.original.bins):
            self._clock.check()
            room = [each.capacities[kind] - each.spacer for each in dimensions]
            for size, item, option in pieces:
                if size[0] > room[0]:
                    break
                if all(map(le, size, room)) and (classes is None or bin_type.takes(classes[item])):
                    self._companions[kind] = item, option
                    break

    def _admit_spacer(self, dimensions: list[Dimension]) -> list[Dimension]:
        """Find a copy to join the spacer in each bin type, and bar it from those that have none."""
        kinds = range(len(self.original.bins))
        self._find_companions(dimensions)
        barred = (kind for kind in kinds if kind not in self._companions)
        if not any(all(d.spacer <= d.capacities[kind] for d in dimensions) for kind in barred):
            return []
        nothing: list[list[Exact]] = [[0] * len(options) for options in self.original.options]
        return [Dimension(nothing, [int(kind in self._companions) for kind in kinds], 1)]

    def _bins(self, dimensions: list[Dimension], has_penalties: bool) -> list[BinType]:
        kinds = self.original.bins
        costs = self._weighted([charge.costs for charge in self.charges])
        stock = [kind.available for kind in kinds]
        is_a_count = len(kinds) == 1 and not has_penalties and not self._rule_weight
        if is_a_count and costs and costs[0]:
            affordable = min(int(self.cutoff // costs[0]), sum(self.demands + self.optional) + 1)
            stock = [affordable if stock[0] is None else min(affordable, stock[0])]
        capacities = zip(*(dimension.capacities for dimension in dimensions), strict=True)
        return [
            BinType(capacity, cost, available, classes=kind.classes)
            for capacity, cost, available, kind in zip(
                capacities, costs or [1] * len(kinds), stock, kinds, strict=True
            )
        ]

    @cached_property
    def _rule_weight(self) -> Exact:
        counted = (charge.has_rule_costs for charge in self.charges)
        return sum(map(mul, self._weights, counted)) if has_rule_costs(self.original) else 0

    def _rule(self, bins: list[BinType]) -> Rule:
        """Return the rule with its costs weighted. A state also says whether a real copy is in."""
        inner, kerf = self.original._problem.rule, self.original.kerf
        assert inner is not None
        rule, weight, spacer = inner.rule, self._rule_weight, self.original.num_items

        def add_copy(state: Any, item: int, option: int) -> Hashable:
            after = state[0] if item == spacer else inner.add(state[0], item, option)
            return None if after is None else (after, state[1] or item != spacer)

        def accepts(state: Any, kind: int) -> bool:
            return state[1] and inner.end(state[0], kind) is not None

        def cost(state: Any, kind: int) -> Exact:
            return weight * (inner.end(state[0], kind) or 0)

        def add_cost(state: Any, item: int, option: int, kind: int) -> Exact:
            return 0 if item == spacer else weight * inner.add_cost(state[0], item, option, kind)

        def capacity(state: Any, kind: int) -> Vector:
            own = map(add, inner.room(state[0], kind), kerf)
            return (*own, *bins[kind].capacity[len(kerf) :]) if state[1] else bins[kind].capacity

        return Rule(
            (rule.start, False),
            add_copy,
            accepts,
            cost if weight and rule.cost else None,
            rule.order and rule.order + (spacer,) * self.has_spacer,
            capacity=capacity if rule.capacity else None,
            add_cost=add_cost if weight and rule.add_cost else None,
            monotone=rule.monotone and not self.has_spacer,
        )


def dimension_of(instance: Instance, dimension: int) -> Dimension:
    """Return one dimension of an instance."""
    sizes = [[option[dimension] for option in options] for options in instance.options]
    return Dimension(sizes, [kind.capacity[dimension] for kind in instance.bins])


def with_kerf(instance: Instance, dimension: int) -> Dimension:
    """Return one dimension of an instance, with the kerf added to every size and capacity."""
    plain, kerf = dimension_of(instance, dimension), instance.kerf[dimension]
    if not kerf:
        return plain
    sizes = [[size + kerf for size in options] for options in plain.sizes]
    return Dimension(sizes, [capacity + kerf for capacity in plain.capacities])


def _without(pattern: Pattern, item: int) -> Pattern:
    """Return one bin of a pattern, with one copy taken out."""
    copies = Counter(zip(pattern.items, pattern.options, strict=True))
    copies[item, pattern.options[pattern.items.index(item)]] -= 1
    kept = list(copies.elements())
    return Pattern(1, pattern.bin_type, tuple(i for i, _ in kept), tuple(k for _, k in kept))
