"""``.vbp`` and ``.mvp``: rules restated as dimensions and sizes as whole numbers, for VPSolver."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from math import lcm

from vpsolver.errors import InputError
from vpsolver.formats.draft import Draft, conflicting_items, copy_limits
from vpsolver.instance import BinType, Instance
from vpsolver.support.exact import Exact, simplest

MAX_WEIGHTS = 20_000_000
"""Each conflicting item type adds a dimension to all, so a file can grow quadratically."""

_LARGEST_C_INT = 2**31 - 1

_Dimension = tuple[int, dict[int, int]]
"""A capacity, and the weight of each item type that has any."""


@dataclass(frozen=True)
class Vectors:
    """An instance with no rule but capacities and, perhaps, binary patterns.

    Item types, options and bin types keep their indices.
    """

    bins: list[BinType]
    options: list[list[list[int]]]
    demands: tuple[int, ...]
    binary: bool

    def instance(self) -> Instance:
        """Return what a reader makes of the file."""
        return Instance(
            bins=self.bins, options=self.options, demands=self.demands, binary=self.binary
        )

    def mvp_rows(self) -> list[Sequence[Exact]]:
        """Return the numbers of the ``.mvp`` layout."""
        rows: list[Sequence[Exact]] = [[len(self.bins[0].capacity)], [len(self.bins)]]
        for kind in self.bins:
            stock = -1 if kind.available is None else kind.available
            rows.append([*kind.capacity, kind.cost, stock])
        rows.append([len(self.demands)])
        for options, demand in zip(self.options, self.demands, strict=True):
            rows += [[len(options), demand], *options]
        return rows


def flatten(instance: Instance, draft: Draft) -> Vectors:
    """Return the instance in whole vectors that allow the same packings."""
    draft.keep_numbers_only(instance)
    draft.drop_names(instance)
    instance = draft.fold_kerf(instance)
    extra = _rule_dimensions(instance, draft)
    extra += _weightless_dimension(instance, extra, draft)
    num_weights = sum(map(len, instance.options)) * len(extra)
    if num_weights > MAX_WEIGHTS:
        raise draft.refusal(f"these rules in fewer than {num_weights:,} weights")

    factors = _size_factors(instance, draft)

    def whole(vector: Sequence[Exact]) -> list[int]:
        return [int(size * factor) for size, factor in zip(vector, factors, strict=True)]

    room = [capacity for capacity, _ in extra]
    bins = [
        BinType(whole(kind.capacity) + room, cost, kind.available)
        for kind, cost in zip(instance.bins, _costs(instance, draft), strict=True)
    ]
    options = [
        [whole(size) + [weights.get(item, 0) for _, weights in extra] for size in sizes]
        for item, sizes in enumerate(instance.options)
    ]
    flat = Vectors(bins, options, instance.demands, instance.binary)
    if max(map(max, flat.mvp_rows())) > _LARGEST_C_INT:
        draft.note(f"VPSolver cannot read this file, which has a number above {_LARGEST_C_INT:,}")
    return flat


def _rule_dimensions(instance: Instance, draft: Draft) -> list[_Dimension]:
    """Return a dimension for each group, and each item type whose pairs or copy limit need one.

    A type that a bin holds at most once fills its dimension alone. Each item that conflicts with
    it weighs 1 there, and the capacity is the most of those that a bin could hold, so that they
    never hinder each other.
    """
    most = [max(copies, 1) for copies in instance._problem.max_copies.tolist()]
    groups = [entry for entry in instance.conflicts if len(entry) > 2]
    pairs = [entry for entry in instance.conflicts if len(entry) == 2]
    dimensions = [_group_dimension(group, most, instance, draft) for group in groups]
    grouped = set().union(*groups)
    for item, (others, limit) in enumerate(
        zip(conflicting_items(pairs, instance.num_items, draft), copy_limits(instance), strict=True)
    ):
        if others and most[item] == 1:
            capacity = sum(most[other] for other in others)
            dimensions.append((capacity, dict.fromkeys(others, 1) | {item: capacity}))
            draft.note("conflicts become dimensions, one per item type")
            continue
        for other in others:
            if most[other] > 1:
                raise _both_repeat(item, other, instance, draft)
        if item in grouped:
            continue
        # To VPSolver, $BINARY allows one copy of each option, and not of each item type.
        if limit is None or (instance.binary and len(instance.options[item]) == 1):
            continue
        if instance.binary or limit < instance.demands[item]:
            dimensions.append((limit, {item: 1}))
            draft.note("copy limits become dimensions, one per item type")
        else:
            draft.note("copy limits that the demand cannot exceed are left out")
    return dimensions


def _group_dimension(
    group: Sequence[int], most: list[int], instance: Instance, draft: Draft
) -> _Dimension:
    """Return a dimension that any one type's most copies fill, so it holds their limits too."""
    repeating = [item for item in group if most[item] > 1]
    if len(repeating) > 1:
        raise _both_repeat(repeating[0], repeating[1], instance, draft)
    draft.note("each conflict group becomes a dimension")
    capacity = max(most[item] for item in group)
    return capacity, {item: capacity // most[item] for item in group}


def _both_repeat(item: int, other: int, instance: Instance, draft: Draft) -> InputError:
    """Return the refusal: a capacity that holds two of either type also holds one of each."""
    return draft.refusal(
        f"the conflict of {instance.describe_item(item)} and "
        f"{instance.describe_item(other)}, since both may repeat in a bin",
        "limit one of them to one copy, or write json or csv",
    )


def _weightless_dimension(
    instance: Instance, extra: list[_Dimension], draft: Draft
) -> list[_Dimension]:
    """Return a dimension with room for all the weightless copies, which VPSolver would refuse."""
    weighed = set().union(*(weights for _, weights in extra))
    items = [
        item
        for item, options in enumerate(instance.options)
        if item not in weighed and not all(map(any, options))
    ]
    if not items:
        return []
    draft.note("weightless items get a last dimension with room for all, as VPSolver needs")
    return [(max(sum(instance.demands[item] for item in items), 1), dict.fromkeys(items, 1))]


def _size_factors(instance: Instance, draft: Draft) -> list[int]:
    vectors = [*(kind.capacity for kind in instance.bins), *chain(*instance.options)]
    factors = [_factor(sizes) for sizes in zip(*vectors, strict=True)]
    for dimension, factor in enumerate(factors, start=1):
        if factor > 1:
            where = f" in dimension {dimension}" if len(factors) > 1 else ""
            draft.note(f"sizes and capacities{where} are multiplied by {factor} to make them whole")
    return factors


def _costs(instance: Instance, draft: Draft) -> list[Exact]:
    """Return the costs, which are scaled only on request, since the optimum changes with them."""
    costs = [kind.cost for kind in instance.bins]
    factor = _factor(costs)
    if factor == 1:
        return costs
    if draft.scale_costs:
        draft.note(f"the costs, and so the optimum, are multiplied by {factor}")
        return [simplest(cost * factor) for cost in costs]
    remedy = f"scale_costs=True or --scale-costs multiplies the costs by {factor}"
    if str(factor).rstrip("0") != "1":
        raise draft.refusal("a cost that has no decimal form", remedy)
    draft.note(f"the costs are not whole, so VPSolver cannot read this file: {remedy}")
    return costs


def _factor(numbers: Sequence[Exact]) -> int:
    """Return what makes the numbers whole: a power of ten if possible, so that the digits stay."""
    least = lcm(*{number.denominator for number in numbers})
    powers = (10**places for places in range(least.bit_length()))
    return next((power for power in powers if power % least == 0), least)
