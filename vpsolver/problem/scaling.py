"""From an instance's exact numbers to the whole numbers of a problem, with nothing rounded."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import chain
from math import gcd, lcm
from operator import le
from typing import Any

import numpy as np

from vpsolver.errors import InputError
from vpsolver.problem.conflicts import Conflicts
from vpsolver.problem.problem import MAX_SIZE, UNLIMITED, Problem
from vpsolver.support.exact import Exact, simplest, to_text

MAX_COST = 2**53
"""Largest scaled cost: a solver's doubles hold whole numbers up to here."""


class TooManyDigitsError(InputError):
    """The sizes of a dimension are too fine for its capacities, which rounding them mends."""


def scale(instance: Any) -> Problem:
    """Return an `Instance` in whole numbers, without its rule.

    It is called while the instance is being made, so this module cannot import that class.
    """
    labels = list(dict.fromkeys(label for label in instance.classes or () if label is not None))
    numbers = {None: -1} | {label: number for number, label in enumerate(labels)}
    classes = [numbers[label] for label in instance.classes or [None] * instance.num_items]
    takes = np.ones((len(instance.bins), len(labels) + 1), bool)
    for row, kind in zip(takes, instance.bins, strict=True):
        if kind.classes is not None:
            row[:-1] = False
            row[[numbers.get(label, -1) for label in kind.classes]] = True
    # With the largest bins first, and the greatest capacities, few sizes need a look at many bins.
    order = sorted(range(len(takes)), key=lambda k: instance.bins[k].capacity, reverse=True)
    rooms = [
        [instance.bins[order[place]].capacity for place in np.flatnonzero(column)]
        for column in takes[order].T
    ]
    greatest = [tuple(map(max, zip(*own, strict=True))) for own in rooms]

    def fits(size: Sequence[Exact], label: int) -> bool:
        if len(rooms[label]) > 1 and not all(map(le, size, greatest[label])):
            return False
        return any(all(map(le, size, room)) for room in rooms[label])

    pieces = []
    for item, options in enumerate(instance.options):
        pieces += [
            (item, option, size) for option, size in enumerate(options) if fits(size, classes[item])
        ] or [(item, -1, (0,) * instance.num_dimensions)]
    capacities = np.empty((len(instance.bins), instance.num_dimensions), np.int64)
    weights = np.empty((len(pieces), instance.num_dimensions), np.int64)
    units = []
    for dimension in range(instance.num_dimensions):
        sizes = [piece[2][dimension] for piece in pieces]
        room = [kind.capacity[dimension] for kind in instance.bins]
        unit = common_unit(sizes)
        units.append(unit)
        if max(room) >= (MAX_SIZE + 1) * unit:
            finest = max(range(len(sizes)), key=lambda k: sizes[k].denominator, default=None)
            if finest is not None and any(sizes):
                item = pieces[finest][0]
                raise TooManyDigitsError(
                    f"{instance.describe_item(item)} has the weight {to_text(sizes[finest])}, "
                    f"which beside a capacity of {to_text(max(room))} needs more than 18 "
                    "significant digits: round the weights, as --round STEP does (in Python, "
                    "round_to= of read), or lower the capacity",
                    item=item,
                )
        weights[:, dimension] = [size // unit for size in sizes]
        # Every load is a multiple of the unit, so the part of a capacity below it is never used.
        capacities[:, dimension] = [min(capacity // unit, MAX_SIZE) for capacity in room]

    optional = np.array(instance.optional, np.int64)
    optional_items = np.flatnonzero(optional)
    costs, cost_unit = _whole_costs(instance, optional_items.tolist())

    listed = (entry for entry in instance.conflicts if len(entry) == 2)
    pairs = np.fromiter(chain.from_iterable(listed), np.int64).reshape(-1, 2)
    groups = [entry for entry in instance.conflicts if len(entry) > 2]
    members = [(number, item) for number, group in enumerate(groups) for item in group]
    own = pairs[:, 0] == pairs[:, 1]
    limits = np.array([limit or UNLIMITED for limit in instance.max_copies], np.int64)
    limits[pairs[own, 0]] = 1
    stock = [UNLIMITED if kind.available is None else kind.available for kind in instance.bins]
    return Problem(
        capacities=capacities,
        costs=np.array(costs, np.int64),
        stock=np.append(np.array(stock, np.int64), optional[optional_items]),
        weights=weights,
        items=np.array([piece[0] for piece in pieces], np.int64),
        options=np.array([piece[1] for piece in pieces], np.int64),
        demands=np.array(instance.demands, np.int64) + optional,
        limits=limits,
        conflicts=Conflicts(
            instance.num_items, pairs[~own], np.array(members, np.int64).reshape(-1, 2)
        ),
        optional_items=optional_items,
        classes=np.array(classes, np.int64),
        max_classes=UNLIMITED
        if (instance.max_classes or UNLIMITED) >= len(labels)
        else instance.max_classes,
        takes=takes,
        units=tuple(units),
        cost_unit=cost_unit,
    )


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
