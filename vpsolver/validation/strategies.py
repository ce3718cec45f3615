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

_TOO_LARGE = 13
"""The least size, in units, that fits no drawn bin."""

_LABELS = ("a", "b", 0, "c")
"""The classes: enough to pass a limit of three. The 0 catches code that takes it for no class."""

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
"""The capacities that a rule may set: from one that never binds to one that holds little."""

_COSTS = ((1, 0, 2, 5), (-1, 0, -2, 1, -8), (0.5, 0, -0.25, Fraction(1, 3), -1.5))
"""A rule's costs: positive, mixed or fractional. At -1 a plain bin is free; below, it earns."""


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
    max_items = to_count(max_items, "max_items")
    max_demand = to_count(max_demand, "max_demand")
    if not max_items or not max_demand:
        raise InputError("max_items and max_demand must be 1 or more")
    return _instances(features, max_items, max_demand)


@st.composite
def _instances(
    draw: st.DrawFn, features: dict[str, bool | None], max_items: int, max_demand: int
) -> Instance:
    arguments = _InstanceDrawer(draw, features).arguments(max_items, max_demand)
    # An instance prints as a summary, from which a failure could not be reproduced.
    note(f"Instance(**{arguments})")
    return Instance(**arguments)


class _InstanceDrawer:
    """Draws the arguments of one instance. Sizes and costs are drawn as whole numbers of units."""

    def __init__(self, draw: st.DrawFn, features: dict[str, bool | None]):
        self._draw = draw
        self._features = features
        self._num_dimensions = 1
        self._units_in_one = 1
        self._lightest = 1

    def arguments(self, max_items: int, max_demand: int) -> dict[str, Any]:
        """Draw the arguments of `Instance`, with the features that are on."""
        draw = self._draw
        if self._is_on("dimensions"):
            self._num_dimensions = draw(st.integers(2, 3))
        # Hypothesis leans to the first entry, and few items test little. Failures still shrink by
        # their demands, weights and features.
        counts = list(range(max_items, 0, -1))
        if self._is_on("no_items"):
            counts.append(0)
        num_items = draw(st.sampled_from(counts))
        if self._is_on("decimals"):
            self._units_in_one = draw(st.sampled_from([10, 4, 100]))
        if self._is_on("zero_weights"):
            self._lightest = 0

        capacities, bins = self._bins()
        homes, options = self._options(capacities, num_items)
        demands = list(range(1, max_demand + 1))
        if self._is_on("zero_demands"):
            demands.append(0)
        max_copies = self._max_copies(num_items)
        pairs = self._conflict_pairs(num_items)
        arguments: dict[str, Any] = {
            "bins": bins,
            "options": options,
            "demands": self._several(st.sampled_from(demands), num_items),
            "max_copies": max_copies,
            "binary": self._is_on("binary"),
            "conflicts": pairs,
        }
        if self._is_on("kerf"):
            kerf = self._several(st.integers(0, 3), self._num_dimensions)
            arguments["kerf"] = self._numbers(kerf)
        if self._is_on("piece_limits"):
            arguments["max_items"] = draw(st.integers(1, 4))
        if self._is_on("optional"):
            arguments |= self._optional(arguments["demands"], options)
        if self._is_on("classes"):
            arguments |= _classes(draw, bins, homes, arguments["demands"])
        if num_items > 2 and self._is_on("conflict_groups"):
            group = st.lists(st.integers(0, num_items - 1), min_size=3, unique=True).map(tuple)
            arguments["conflicts"] = pairs + draw(st.lists(group, min_size=1, max_size=2))
        if self._is_on("rules"):
            arguments["rule"] = _rule(draw, [len(row) for row in arguments["options"]], len(bins))
        return arguments

    def _bins(self) -> tuple[list[list[int]], list[BinType]]:
        """Draw the bin types, of which one is roomy, and return their capacities in units too."""
        draw = self._draw
        has_bin_types = self._is_on("bin_types")
        roomy = self._several(st.integers(4, 12), self._num_dimensions)
        size = st.integers(self._lightest, 12)
        capacity = st.lists(size, min_size=self._num_dimensions, max_size=self._num_dimensions)
        others = draw(st.lists(capacity, max_size=2 if has_bin_types else 0))
        capacities = draw(st.permutations([roomy, *others]))
        if not has_bin_types:
            return capacities, [BinType(self._numbers(roomy))]
        bins = []
        for room in capacities:
            cost = self._number(draw(st.sampled_from([1, 2, 3, 5, 7, 0])))
            available = draw(st.none() | st.integers(0, 4))
            bins.append(BinType(self._numbers(room), cost=cost, available=available))
        return capacities, bins

    def _options(
        self, capacities: list[list[int]], num_items: int
    ) -> tuple[list[int], list[list[list[float]]]]:
        """Draw for each item type its home, a bin type that it fits; and its options."""
        draw = self._draw
        max_alternatives = 2 if self._is_on("options") else 0
        homes = []
        options = []
        for _ in range(num_items):
            home = draw(st.integers(0, len(capacities) - 1))
            row = [self._weights(capacities[home])]
            # An alternative may fit no bin, as long as one option does.
            for _ in range(draw(st.integers(0, max_alternatives))):
                place = draw(st.integers(0, len(row)))
                row.insert(place, self._weights([_TOO_LARGE] * self._num_dimensions))
            homes.append(home)
            options.append(row)
        return homes, options

    def _weights(self, room: list[int]) -> list[float]:
        """Draw one option within a room."""
        # Light items are favoured, since only bins that hold several make nodes merge.
        divisor = self._draw(st.sampled_from([2, 3, 1]))
        limits = [max(units // divisor, self._lightest) for units in room]
        return self._numbers([self._draw(st.integers(self._lightest, most)) for most in limits])

    def _max_copies(self, num_items: int) -> int | list[int | None] | None:
        """Draw one copy limit for all item types, or one for each, if that feature is on."""
        if not self._is_on("copy_limits"):
            return None
        limit = st.integers(1, 3)
        if self._draw(st.booleans()):
            return self._draw(limit)
        return self._several(st.none() | limit, num_items)

    def _conflict_pairs(self, num_items: int) -> list[tuple[int, ...]]:
        """Draw pairs of conflicting item types, if that feature is on."""
        if not num_items or not self._is_on("conflicts"):
            return []
        item = st.integers(0, num_items - 1)
        return self._draw(st.lists(st.tuples(item, item), min_size=1, max_size=num_items + 1))

    def _optional(self, copies: list[int], options: list[list[list[float]]]) -> dict[str, Any]:
        """Draw the arguments that make some of `copies` optional."""
        draw = self._draw
        optional = [draw(st.sampled_from([min(most, 1), most, 0, most // 2])) for most in copies]
        demands = list(map(sub, copies, optional))
        penalty = st.sampled_from([1, 2, 0, 3, 4, 9]).map(self._number)
        has_several = draw(st.booleans())
        penalties = self._several(penalty, len(copies)) if has_several else draw(penalty)
        # An item type without a demand need not fit any bin.
        options = list(options)
        for item, demand in enumerate(demands):
            if not demand and draw(st.integers(0, 5)) == 5:
                options[item] = [self._numbers([_TOO_LARGE] * self._num_dimensions)]
        return {
            "options": options,
            "demands": demands,
            "optional": optional,
            "penalties": penalties,
        }

    def _is_on(self, feature: str) -> bool:
        """Say whether a feature is on, and draw that if it was left open."""
        switch = self._features[feature]
        return self._draw(st.booleans()) if switch is None else switch

    def _several(self, strategy: st.SearchStrategy[_T], length: int) -> list[_T]:
        return [self._draw(strategy) for _ in range(length)]

    def _number(self, units: int) -> float:
        """Return a number of units as users write it: a decimal as a float, which is inexact."""
        return units if self._units_in_one == 1 else float(Fraction(units, self._units_in_one))

    def _numbers(self, units: Sequence[int]) -> list[float]:
        return list(map(self._number, units))


def _classes(
    draw: st.DrawFn, bins: list[BinType], homes: list[int], demands: list[int]
) -> dict[str, Any]:
    """Draw the arguments about classes. A required item type keeps its home, a bin type it fits."""
    labels = _LABELS[: draw(st.sampled_from([3, 2, 4]))]
    few_labels = st.lists(st.sampled_from(labels), max_size=2, unique=True).map(tuple)
    # An item type without a class joins parts that would be independent, so half have none.
    classless = [None] if draw(st.booleans()) else []
    taken: list[tuple[Any, ...] | None] = [None] * len(bins)
    if len(bins) > 1 or 0 in demands:
        taken = [draw(st.none() | few_labels) for _ in bins]
    classes = []
    for home, demand in zip(homes, demands, strict=True):
        suitable = taken[home] if demand else None
        choices = [*(labels if suitable is None else suitable), *classless]
        classes.append(draw(st.sampled_from(choices or [None])))
    return {
        "bins": [replace(kind, classes=taken[index]) for index, kind in enumerate(bins)],
        "classes": classes,
        "max_classes": draw(st.sampled_from([1, 2, None, 1, 3])),
    }


def _rule(draw: st.DrawFn, num_options: Sequence[int], num_bin_types: int) -> Rule:
    """Draw a rule for item types that have `num_options` options each."""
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
        row = (
            st.tuples(*[fee] * NUM_STATES) if order else fee.map(lambda cost: (cost,) * NUM_STATES)
        )
        kinds = st.tuples(*[row] * num_bin_types)
        add_cost = Table(tuple(tuple(draw(kinds) for _ in range(n)) for n in num_options))
    return Rule(0, add, accepts, cost, order, capacity=capacity, add_cost=add_cost)
