"""From an instance's exact numbers to the whole numbers of a problem, with nothing rounded."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import chain
from math import gcd, lcm
from operator import le
from typing import Any, NamedTuple

import numpy as np

from vpsolver.errors import InputError
from vpsolver.problem.conflicts import Conflicts
from vpsolver.problem.problem import MAX_SIZE, UNLIMITED, Problem
from vpsolver.support.arrays import BoolArray, IntArray
from vpsolver.support.exact import Exact, simplest, to_text

MAX_COST = 2**53
"""Largest scaled cost: a solver's doubles hold whole numbers up to here."""


class TooManyDigitsError(InputError):
    """The sizes of a dimension are too fine for its capacities, which rounding them mends."""


class _Piece(NamedTuple):
    """One option of one item type, with its exact size."""

    item: int
    option: int
    size: Sequence[Exact]


def scale(instance: Any) -> Problem:
    """Return an `Instance` in whole numbers, without its rule.

    It is called while the instance is being made, so this module cannot import that class.
    """
    classes, takes = _number_classes(instance)
    num_classes = takes.shape[1] - 1
    max_classes = instance.max_classes or UNLIMITED
    pieces = _list_pieces(instance, classes, takes)

    capacities = np.empty((len(instance.bins), instance.num_dimensions), np.int64)
    weights = np.empty((len(pieces), instance.num_dimensions), np.int64)
    units = []
    for dimension in range(instance.num_dimensions):
        sizes = [piece.size[dimension] for piece in pieces]
        rooms = [bin_type.capacity[dimension] for bin_type in instance.bins]
        unit = common_unit(sizes)
        if max(rooms) >= (MAX_SIZE + 1) * unit and any(sizes):
            raise _too_many_digits(instance, pieces, sizes, max(rooms))
        units.append(unit)
        weights[:, dimension] = [size // unit for size in sizes]
        # Every load is a multiple of the unit, so the part of a capacity below it is never used.
        capacities[:, dimension] = [min(room // unit, MAX_SIZE) for room in rooms]

    optional = np.array(instance.optional, np.int64)
    optional_items = np.flatnonzero(optional)
    costs, cost_unit = _whole_costs(instance, optional_items.tolist())
    stock = [
        UNLIMITED if bin_type.available is None else bin_type.available
        for bin_type in instance.bins
    ]
    conflicts, self_conflicting = _split_conflicts(instance)
    limits = np.array([limit or UNLIMITED for limit in instance.max_copies], np.int64)
    limits[self_conflicting] = 1
    return Problem(
        capacities=capacities,
        costs=np.array(costs, np.int64),
        stock=np.append(np.array(stock, np.int64), optional[optional_items]),
        weights=weights,
        items=np.array([piece.item for piece in pieces], np.int64),
        options=np.array([piece.option for piece in pieces], np.int64),
        demands=np.array(instance.demands, np.int64) + optional,
        limits=limits,
        conflicts=conflicts,
        optional_items=optional_items,
        classes=np.array(classes, np.int64),
        max_classes=max_classes if max_classes < num_classes else UNLIMITED,
        takes=takes,
        units=tuple(units),
        cost_unit=cost_unit,
    )


def _number_classes(instance: Any) -> tuple[list[int], BoolArray]:
    """Return `Problem.classes` and `Problem.takes`. Classes are numbered as they first appear."""
    item_labels = instance.classes or [None] * instance.num_items
    labels = list(dict.fromkeys(label for label in item_labels if label is not None))
    numbers = {None: -1} | {label: number for number, label in enumerate(labels)}
    takes = np.ones((len(instance.bins), len(labels) + 1), bool)
    for row, bin_type in zip(takes, instance.bins, strict=True):
        if bin_type.classes is not None:
            row[:-1] = False
            row[[numbers.get(label, -1) for label in bin_type.classes]] = True
    return [numbers[label] for label in item_labels], takes


def _list_pieces(instance: Any, classes: list[int], takes: BoolArray) -> list[_Piece]:
    """Return the options that fit some bin, and a weightless one for an item type without any."""
    # With the largest bins first, and the greatest capacities, few sizes need a look at many bins.
    order = sorted(range(len(takes)), key=lambda k: instance.bins[k].capacity, reverse=True)
    rooms_by_class = [
        [instance.bins[order[place]].capacity for place in np.flatnonzero(is_taken)]
        for is_taken in takes[order].T
    ]
    greatest_by_class = [tuple(map(max, zip(*rooms, strict=True))) for rooms in rooms_by_class]

    def fits(size: Sequence[Exact], of_class: int) -> bool:
        rooms = rooms_by_class[of_class]
        if len(rooms) > 1 and not all(map(le, size, greatest_by_class[of_class])):
            return False
        return any(all(map(le, size, room)) for room in rooms)

    pieces = []
    for item, options in enumerate(instance.options):
        fitting = [
            _Piece(item, option, size)
            for option, size in enumerate(options)
            if fits(size, classes[item])
        ]
        pieces += fitting or [_Piece(item, -1, (0,) * instance.num_dimensions)]
    return pieces


def _too_many_digits(
    instance: Any, pieces: list[_Piece], sizes: list[Exact], capacity: Exact
) -> TooManyDigitsError:
    """Return the error that names the finest of the pieces' `sizes` in one dimension."""
    finest = max(range(len(sizes)), key=lambda piece: sizes[piece].denominator)
    item = pieces[finest].item
    return TooManyDigitsError(
        f"{instance.describe_item(item)} has the weight {to_text(sizes[finest])}, "
        f"which beside a capacity of {to_text(capacity)} needs more than 18 "
        "significant digits: round the weights, as --round STEP does (in Python, "
        "round_to= of read), or lower the capacity",
        item=item,
    )


def _split_conflicts(instance: Any) -> tuple[Conflicts, IntArray]:
    """Return the conflicts between item types, and the item types that conflict with themselves."""
    listed = (entry for entry in instance.conflicts if len(entry) == 2)
    pairs = np.fromiter(chain.from_iterable(listed), np.int64).reshape(-1, 2)
    is_loop = pairs[:, 0] == pairs[:, 1]
    groups = [entry for entry in instance.conflicts if len(entry) > 2]
    members = [(number, item) for number, group in enumerate(groups) for item in group]
    memberships = np.array(members, np.int64).reshape(-1, 2)
    return Conflicts(instance.num_items, pairs[~is_loop], memberships), pairs[is_loop, 0]


def _whole_costs(instance: Any, optional_items: list[int]) -> tuple[list[int], Exact]:
    """Return the costs of the bin types and then the penalties, in their common unit."""
    exact = [kind.cost for kind in instance.bins] + [instance.penalties[i] for i in optional_items]
    unit = common_unit(exact)
    if max(exact) // unit > MAX_COST:
        finest = max(range(len(exact)), key=lambda k: exact[k].denominator)
        rest = (
            f"{to_text(exact[finest])}, which beside the other costs needs more than 15 "
            "significant digits: round the costs"
        )
        if finest < len(instance.bins):
            raise InputError(f"{instance.describe_bin(finest)} costs {rest}", bin_type=finest)
        item = optional_items[finest - len(instance.bins)]
        raise InputError(f"{instance.describe_item(item)} has the penalty {rest}", item=item)
    return [cost // unit for cost in exact], unit


def common_unit(numbers: Sequence[Exact]) -> Exact:
    """Return the largest number of which all are whole multiples, or 1 if all are zero."""
    numerator = gcd(*(number.numerator for number in numbers))
    return simplest(Fraction(numerator or 1, lcm(*{number.denominator for number in numbers})))
