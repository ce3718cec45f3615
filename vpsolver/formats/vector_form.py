"""An instance as VPSolver takes it: constraints as further dimensions, and sizes as integers."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from math import lcm
from typing import NamedTuple

from vpsolver.errors import InputError
from vpsolver.formats.draft import Draft, conflicting_items, copy_limits
from vpsolver.instance import BinType, Instance
from vpsolver.support.exact import Exact, simplest

MAX_WEIGHTS = 20_000_000
"""The most weights in the added dimensions.

Each conflicting item type adds a dimension to all, so a higher limit admits quadratic files.
"""

_LARGEST_C_INT = 2**31 - 1


class _AddedDimension(NamedTuple):
    """A dimension that states a constraint: a capacity, and the weights that are not 0, by item."""

    capacity: int
    weights: dict[int, int]


@dataclass(frozen=True)
class VectorForm:
    """An instance with no constraint but capacities and, perhaps, binary patterns.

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


def to_vector_form(instance: Instance, draft: Draft) -> VectorForm:
    """Return `instance` in vectors of integers that allow the same packings."""
    draft.keep_numbers_only(instance)
    draft.drop_names(instance)
    instance = draft.fold_kerf(instance)
    added = _constraint_dimensions(instance, draft)
    added += _weightless_dimension(instance, added, draft)
    num_weights = sum(map(len, instance.options)) * len(added)
    if num_weights > MAX_WEIGHTS:
        raise draft.refusal(f"these rules in fewer than {num_weights:,} weights")

    factors = _size_factors(instance, draft)

    def whole(vector: Sequence[Exact]) -> list[int]:
        return [int(size * factor) for size, factor in zip(vector, factors, strict=True)]

    added_capacity = [dimension.capacity for dimension in added]
    bins = [
        BinType(whole(kind.capacity) + added_capacity, cost, kind.available)
        for kind, cost in zip(instance.bins, _costs(instance, draft), strict=True)
    ]
    options = []
    for item, sizes in enumerate(instance.options):
        added_size = [dimension.weights.get(item, 0) for dimension in added]
        options.append([whole(size) + added_size for size in sizes])
    form = VectorForm(bins, options, instance.demands, instance.binary)
    if max(map(max, form.mvp_rows())) > _LARGEST_C_INT:
        draft.note(f"VPSolver cannot read this file, which has a number above {_LARGEST_C_INT:,}")
    return form


def _constraint_dimensions(instance: Instance, draft: Draft) -> list[_AddedDimension]:
    """Return a dimension for each group, and each item type whose pairs or copy limit need one.

    A type that a bin holds at most once fills its dimension alone. Each item that conflicts with
    it weighs 1 there, and the capacity is the most of those that a bin could hold, so that they
    never hinder each other.
    """
    max_copies = [max(copies, 1) for copies in instance._problem.max_copies.tolist()]
    groups = [entry for entry in instance.conflicts if len(entry) > 2]
    pairs = [entry for entry in instance.conflicts if len(entry) == 2]
    dimensions = [_group_dimension(group, max_copies, instance, draft) for group in groups]
    grouped = set().union(*groups)
    limits = copy_limits(instance)
    for item, others in enumerate(conflicting_items(pairs, instance.num_items, draft)):
        if others and max_copies[item] == 1:
            capacity = sum(max_copies[other] for other in others)
            dimensions.append(
                _AddedDimension(capacity, dict.fromkeys(others, 1) | {item: capacity})
            )
            draft.note("conflicts become dimensions, one per item type")
            continue
        for other in others:
            if max_copies[other] > 1:
                raise _both_repeat(item, other, instance, draft)
        if item not in grouped:
            dimensions += _limit_dimension(item, limits[item], instance, draft)
    return dimensions


def _limit_dimension(
    item: int, limit: int | None, instance: Instance, draft: Draft
) -> list[_AddedDimension]:
    """Return a dimension that counts the copies of `item` up to its `limit`, if it needs one."""
    # To VPSolver, $BINARY allows one copy of each option, and not of each item type.
    if limit is None or (instance.binary and len(instance.options[item]) == 1):
        return []
    if not instance.binary and limit >= instance.demands[item]:
        draft.note("copy limits that the demand cannot exceed are left out")
        return []
    draft.note("copy limits become dimensions, one per item type")
    return [_AddedDimension(limit, {item: 1})]


def _group_dimension(
    group: Sequence[int], max_copies: list[int], instance: Instance, draft: Draft
) -> _AddedDimension:
    """Return a dimension that the `max_copies` of any one type in a conflict `group` fill.

    It therefore states the copy limits of those types too.
    """
    repeating = [item for item in group if max_copies[item] > 1]
    if len(repeating) > 1:
        raise _both_repeat(repeating[0], repeating[1], instance, draft)
    draft.note("each conflict group becomes a dimension")
    capacity = max(max_copies[item] for item in group)
    return _AddedDimension(capacity, {item: capacity // max_copies[item] for item in group})


def _both_repeat(item: int, other: int, instance: Instance, draft: Draft) -> InputError:
    """Return the error for a conflict of two types that may both repeat in a bin.

    No dimension states it: a capacity that holds two of either type also holds one of each.
    """
    return draft.refusal(
        f"the conflict of {instance.describe_item(item)} and "
        f"{instance.describe_item(other)}, since both may repeat in a bin",
        "limit one of them to one copy, or write json or csv",
    )


def _weightless_dimension(
    instance: Instance, added: list[_AddedDimension], draft: Draft
) -> list[_AddedDimension]:
    """Return a dimension with room for all the weightless copies, which VPSolver would refuse."""
    weighed = set().union(*(dimension.weights for dimension in added))
    items = [
        item
        for item, options in enumerate(instance.options)
        if item not in weighed and not all(map(any, options))
    ]
    if not items:
        return []
    draft.note("weightless items get a last dimension with room for all, as VPSolver needs")
    num_copies = sum(instance.demands[item] for item in items)
    return [_AddedDimension(max(num_copies, 1), dict.fromkeys(items, 1))]


def _size_factors(instance: Instance, draft: Draft) -> list[int]:
    """Return, for each dimension, the factor that makes its sizes and capacities whole."""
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
    is_power_of_ten = str(factor).rstrip("0") == "1"
    if not is_power_of_ten:
        raise draft.refusal("a cost that has no decimal form", remedy)
    draft.note(f"the costs are not whole, so VPSolver cannot read this file: {remedy}")
    return costs


def _factor(numbers: Sequence[Exact]) -> int:
    """Return what makes the numbers whole: a power of ten if possible, so that the digits stay."""
    least = lcm(*{number.denominator for number in numbers})
    powers = (10**places for places in range(least.bit_length()))
    return next((power for power in powers if power % least == 0), least)
