"""Instances small enough for the brute force, over every mix of features."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from operator import sub
from typing import Any, TypeVar

from vpsolver.errors import InputError
from vpsolver.instance import BinType, Instance
from vpsolver.rule import Rule
from vpsolver.support.exact import to_count
from vpsolver.validation._table_rules import NUM_STATES, Table

try:
    from hypothesis import note
    from hypothesis import strategies as st
except ImportError as error:
    raise ImportError(
        f"vpsolver.validation needs Hypothesis, which cannot be imported ({error}): in a clone of "
        'the project, run pip install ".[validation]"'
    ) from error

_T = TypeVar("_T")
_LABELS = ("a", "b", 0, "c")
"""Enough to pass a limit of three classes. The 0 catches code that takes it for no class."""

_FOLDS: tuple[Callable[[int, int], int | None], ...] = (
    lambda state, mark: min(state + mark, NUM_STATES - 1),
    lambda state, mark: (state + mark) % NUM_STATES,
    lambda state, mark: state + mark if state + mark < NUM_STATES else None,
    lambda state, mark: state | mark,
    lambda state, mark: state | mark if state | mark < NUM_STATES - 1 else None,
    lambda state, mark: None if state & mark else state | mark,
)
"""Ways to join a copy's mark to the state. Each ends alike in any order of the copies."""

_ROOMS = (1000, 9, 6, 4, 0.7)
_COSTS = ((1, 0, 2, 5), (-1, 0, -2, 1, -8), (0.5, 0, -0.25, Fraction(1, 3), -1.5))
"""Positive, mixed and fractional. With -1 a plain bin is free, and with less it earns."""


def instances(
    *,
    dimensions: bool | None = None,
    binary: bool | None = None,
    copy_limits: bool | None = None,
    conflicts: bool | None = None,
    bin_types: bool | None = None,
    options: bool | None = None,
    decimals: bool | None = None,
    zero_weights: bool | None = None,
    zero_demands: bool | None = None,
    no_items: bool | None = None,
    kerf: bool | None = False,
    piece_limits: bool | None = False,
    optional: bool | None = False,
    classes: bool | None = False,
    conflict_groups: bool | None = False,
    rules: bool | None = False,
    max_items: int = 5,
    max_demand: int = 3,
) -> st.SearchStrategy[Instance]:
    """Return a Hypothesis strategy for tiny instances.

    For each feature ``True`` switches it on, ``False`` off, and ``None`` draws which. A feature
    that is on may appear. Only `binary`, `dimensions` and `rules` always do.

    Parameters
    ----------
    dimensions
        Two or three capacities a bin, rather than one.
    binary
        One copy of each item type a bin.
    copy_limits
        Limits of 1 to 3 copies per bin.
    conflicts
        Pairs of item types that never share a bin, ``(i, i)`` among them.
    bin_types
        Up to three bin types, with costs from 0 and with stock that may be too little.
    options
        Up to three alternative weights for an item type, of which some may fit no bin.
    decimals
        Sizes and costs that are not whole.
    zero_weights, zero_demands, no_items
        Weights and capacities of 0; demands of 0; the instance without item types.
    kerf, piece_limits
        A loss between pieces; a limit on the pieces in a bin, which is `Instance`'s `max_items`.
        Both are off unless you set them.
    optional
        Optional copies, with penalties from 0. An item type may have no others, and may then fit no
        bin. Off unless you set it.
    classes
        Classes, with ``None`` among them; a limit of 1 to 3 classes per bin, or none; and bin types
        that take only some classes. Off unless you set it.
    conflict_groups
        Conflicts among three or more item types. Off unless you set it.
    rules
        A `Rule` of four states, whose functions are tables. It may have an order, refuse to end in
        some states, and have costs that are negative or not whole. Off unless you set it.
    max_items, max_demand
        The most item types, and the most copies of each, optional ones included.
    """
    features = {
        "dimensions": dimensions,
        "binary": binary,
        "copy_limits": copy_limits,
        "conflicts": conflicts,
        "bin_types": bin_types,
        "options": options,
        "decimals": decimals,
        "zero_weights": zero_weights,
        "zero_demands": zero_demands,
        "no_items": no_items,
        "kerf": kerf,
        "piece_limits": piece_limits,
        "optional": optional,
        "classes": classes,
        "conflict_groups": conflict_groups,
        "rules": rules,
    }
    for name, switch in features.items():
        if not isinstance(switch, bool | None):
            raise InputError(f"{name} must be True, False or None, not {switch!r:.60}")
    sizes = to_count(max_items, "max_items"), to_count(max_demand, "max_demand")
    if not all(sizes):
        raise InputError("max_items and max_demand must be 1 or more")
    return _instances(features, *sizes)


@st.composite
def _instances(
    draw: st.DrawFn, features: dict[str, bool | None], max_items: int, max_demand: int
) -> Instance:
    def on(switch: bool | None) -> bool:
        return draw(st.booleans()) if switch is None else switch

    def one_each(strategy: st.SearchStrategy[_T], length: int) -> list[_T]:
        return [draw(strategy) for _ in range(length)]

    num_dimensions = draw(st.integers(2, 3)) if on(features["dimensions"]) else 1
    # Hypothesis leans to the first entry, and few items test little. Failures still shrink by
    # their demands, weights and features.
    num_items = draw(st.sampled_from([*range(max_items, 0, -1)] + [0] * on(features["no_items"])))
    parts = draw(st.sampled_from([10, 4, 100])) if on(features["decimals"]) else 1

    def number(units: int) -> float:
        # Decimals go in as floats, as users write them, where 0.1 + 0.2 exceeds 0.3.
        return units if parts == 1 else float(Fraction(units, parts))

    lightest = 0 if on(features["zero_weights"]) else 1
    several = on(features["bin_types"])
    capacity = st.lists(st.integers(lightest, 12), min_size=num_dimensions, max_size=num_dimensions)
    roomy = one_each(st.integers(4, 12), num_dimensions)
    capacities = draw(st.permutations([roomy, *draw(st.lists(capacity, max_size=2 * several))]))
    bins = [
        BinType(
            [number(units) for units in room],
            cost=number(draw(st.sampled_from([1, 2, 3, 5, 7, 0]))) if several else 1,
            available=draw(st.none() | st.integers(0, 4)) if several else None,
        )
        for room in capacities
    ]

    def weights(room: list[int]) -> list[int]:
        # Light items are favoured, since only bins that hold several make nodes merge.
        share = draw(st.sampled_from([2, 3, 1]))
        return [draw(st.integers(lightest, max(units // share, lightest))) for units in room]

    most_alternatives = 2 * on(features["options"])
    sizes, homes = [], []
    for _ in range(num_items):
        homes.append(draw(st.integers(0, len(capacities) - 1)))
        row = [weights(capacities[homes[-1]])]
        # An alternative may fit no bin, as long as one option does.
        for _ in range(draw(st.integers(0, most_alternatives))):
            row.insert(draw(st.integers(0, len(row))), weights([13] * num_dimensions))
        sizes.append(row)

    demand = st.sampled_from([*range(1, max_demand + 1)] + [0] * on(features["zero_demands"]))
    max_copies: int | list[int | None] | None = None
    if on(features["copy_limits"]):
        limit = st.integers(1, 3)
        max_copies = draw(limit) if on(None) else one_each(st.none() | limit, num_items)
    pairs = []
    if num_items and on(features["conflicts"]):
        item = st.integers(0, num_items - 1)
        pairs = draw(st.lists(st.tuples(item, item), min_size=1, max_size=num_items + 1))

    arguments: dict[str, Any] = {
        "bins": bins,
        "options": [[[number(units) for units in size] for size in row] for row in sizes],
        "demands": one_each(demand, num_items),
        "max_copies": max_copies,
        "binary": on(features["binary"]),
        "conflicts": pairs,
    }
    if on(features["kerf"]):
        arguments["kerf"] = [number(units) for units in one_each(st.integers(0, 3), num_dimensions)]
    if on(features["piece_limits"]):
        arguments["max_items"] = draw(st.integers(1, 4))
    if on(features["optional"]):
        copies = arguments["demands"]
        optional = [draw(st.sampled_from([min(most, 1), most, 0, most // 2])) for most in copies]
        penalty = st.sampled_from([1, 2, 0, 3, 4, 9]).map(number)
        arguments["demands"] = list(map(sub, copies, optional))
        arguments["optional"] = optional
        arguments["penalties"] = one_each(penalty, num_items) if on(None) else draw(penalty)
        for options, required in zip(arguments["options"], arguments["demands"], strict=True):
            if not required and draw(st.integers(0, 5)) == 5:
                options[:] = [[number(13)] * num_dimensions]
    if on(features["classes"]):
        arguments |= _classes(draw, bins, homes, arguments["demands"])
    if num_items > 2 and on(features["conflict_groups"]):
        group = st.lists(st.integers(0, num_items - 1), min_size=3, unique=True).map(tuple)
        arguments["conflicts"] = pairs + draw(st.lists(group, min_size=1, max_size=2))
    if on(features["rules"]):
        arguments["rule"] = _rule(draw, [len(row) for row in arguments["options"]], len(bins))
    # An instance prints as a summary, from which a failure could not be reproduced.
    note(f"Instance(**{arguments})")
    return Instance(**arguments)


def _classes(
    draw: st.DrawFn, bins: list[BinType], homes: list[int], demands: list[int]
) -> dict[str, Any]:
    """Draw the arguments about classes. A required item type keeps its home, a bin type it fits."""
    labels = _LABELS[: draw(st.sampled_from([3, 2, 4]))]
    some = st.lists(st.sampled_from(labels), max_size=2, unique=True).map(tuple)
    # An item type without a class joins parts that would be independent, so half have none.
    classless = [None] * draw(st.booleans())
    taken = [draw(st.none() | some) if len(bins) > 1 or 0 in demands else None for _ in bins]
    classes = []
    for home, demand in zip(homes, demands, strict=True):
        suitable = taken[home] if demand else None
        choices = [*(labels if suitable is None else suitable), *classless]
        classes.append(draw(st.sampled_from(choices or [None])))
    return {
        "bins": [replace(kind, classes=own) for kind, own in zip(bins, taken, strict=True)],
        "classes": classes,
        "max_classes": draw(st.sampled_from([1, 2, None, 1, 3])),
    }


def _rule(draw: st.DrawFn, num_options: Sequence[int], num_bin_types: int) -> Rule:
    """Draw a rule for item types with these numbers of options."""
    states = range(NUM_STATES)

    def table(entries: Sequence[object]) -> Table:
        row = st.tuples(*[st.sampled_from(entries)] * NUM_STATES)
        return Table(tuple(draw(row) for _ in range(num_bin_types)))

    fold = draw(st.sampled_from(_FOLDS))
    moves = st.sampled_from([1, 2, 0, 3]).map(lambda mark: tuple(fold(s, mark) for s in states))
    order = None
    if draw(st.booleans()):
        order = draw(st.permutations(range(len(num_options))))
        moves = st.tuples(*[st.sampled_from([1, 2, 3, 0, None])] * NUM_STATES)
    add = Table(tuple(tuple(draw(moves) for _ in range(number)) for number in num_options))
    # Most states are accepted, since an instance without a packing tests little.
    accepts = None if draw(st.booleans()) else table([True, True, False])
    cost = None if draw(st.integers(0, 2)) == 2 else table(draw(st.sampled_from(_COSTS)))
    capacity = table(_ROOMS) if draw(st.integers(0, 3)) == 3 else None
    add_cost = None
    if draw(st.integers(0, 3)) == 3:
        fees = draw(st.sampled_from(_COSTS))
        # Without an order, a fee that depended on the state would depend on the order.
        fee = st.sampled_from(fees)
        row = st.tuples(*[fee] * NUM_STATES) if order else fee.map(lambda c: (c,) * NUM_STATES)
        kinds = st.tuples(*[row] * num_bin_types)
        add_cost = Table(tuple(tuple(draw(kinds) for _ in range(n)) for n in num_options))
    return Rule(0, add, accepts, cost, order, capacity=capacity, add_cost=add_cost)
