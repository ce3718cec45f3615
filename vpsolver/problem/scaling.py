"""From an instance's exact numbers to the whole numbers of a problem, with nothing rounded."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import chain
from math import gcd, lcm
from operator import le
from typing import Any

import numpy as np

from vpsolver.errors import InputError
from vpsolver.problem.integers import MAX_SIZE, UNLIMITED, Problem
from vpsolver.support.exact import Exact, simplest, to_text

MAX_COST = 2**53
"""Largest scaled cost: a solver's doubles hold whole numbers up to here."""


def scale(instance: Any) -> tuple[Problem, Exact]:
    """Return an `Instance` in whole numbers, and what one unit of its cost is worth.

    It is called while the instance is being made, so this module cannot import that class.
    """
    pieces = []
    for item, options in enumerate(instance.options):
        pieces += [
            (item, option, size)
            for option, size in enumerate(options)
            if any(all(map(le, size, kind.capacity)) for kind in instance.bins)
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
                raise InputError(
                    f"{instance.describe_item(item)} has the weight {to_text(sizes[finest])}, "
                    f"which beside a capacity of {to_text(max(room))} needs more than 18 "
                    "significant digits: round the weights, or lower the capacity",
                    item=item,
                )
        weights[:, dimension] = [size // unit for size in sizes]
        # Every load is a multiple of the unit, so the part of a capacity below it is never used.
        capacities[:, dimension] = [min(capacity // unit, MAX_SIZE) for capacity in room]

    cost_unit = common_unit([kind.cost for kind in instance.bins])
    costs = [kind.cost // cost_unit for kind in instance.bins]
    if max(costs) > MAX_COST:
        finest = max(range(len(costs)), key=lambda k: instance.bins[k].cost.denominator)
        raise InputError(
            f"bin type {finest} costs {to_text(instance.bins[finest].cost)}, which beside the "
            "other costs needs more than 15 significant digits: round the costs",
            bin_type=finest,
        )

    listed = (entry for entry in instance.conflicts if len(entry) == 2)
    pairs = np.fromiter(chain.from_iterable(listed), np.int64).reshape(-1, 2)
    own = pairs[:, 0] == pairs[:, 1]
    limits = np.array([limit or UNLIMITED for limit in instance.max_copies], np.int64)
    limits[pairs[own, 0]] = 1
    stock = [UNLIMITED if kind.available is None else kind.available for kind in instance.bins]
    problem = Problem(
        capacities=capacities,
        costs=np.array(costs, np.int64),
        stock=np.array(stock, np.int64),
        weights=weights,
        items=np.array([piece[0] for piece in pieces], np.int64),
        options=np.array([piece[1] for piece in pieces], np.int64),
        demands=np.array(instance.demands, np.int64),
        limits=limits,
        conflicts=pairs[~own],
        units=tuple(units),
    )
    return problem, cost_unit


def common_unit(numbers: Sequence[Exact]) -> Exact:
    """Return the largest number of which all are whole multiples, or 1 if all are zero."""
    numerator = gcd(*(number.numerator for number in numbers))
    return simplest(Fraction(numerator or 1, lcm(*{number.denominator for number in numbers})))
