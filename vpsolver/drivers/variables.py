"""A model's own whole-number variables, as the search counts them.

The search branches on numbers of bins of each kind. So a variable becomes an item type that fits no
bin, with its upper limit as the demand, and two kinds that leave a copy of it out: one counts the
variable, and the other the rest.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from vpsolver.drivers.translation import Sum
from vpsolver.problem.problem import UNLIMITED, Problem

_MAX_VALUE = 10**9
"""A variable that may need to be larger is left to the integer program."""


def with_variables(problem: Problem, uppers: Sequence[int]) -> Problem:
    """Return a problem with the kinds that count some variables, and then those for their rests."""
    items, zeros = problem.num_items + np.arange(len(uppers)), np.zeros(len(uppers), np.int64)
    return replace(
        problem,
        costs=np.r_[problem.costs, zeros, zeros],
        stock=np.r_[problem.stock, zeros + uppers, zeros + uppers],
        optional_items=np.r_[problem.optional_items, items, items],
        weights=np.pad(problem.weights, ((0, len(uppers)), (0, 0))),
        items=np.r_[problem.items, items],
        options=np.r_[problem.options, zeros - 1],
        demands=np.r_[problem.demands, zeros + uppers],
        limits=np.r_[problem.limits, zeros + UNLIMITED],
        conflicts=problem.conflicts.padded(len(uppers)),
        classes=np.r_[problem.classes, zeros - 1],
    )


def needed_values(
    uppers: Sequence[int | float], objective: Sum, limits: Sequence[Sum], most_flow: int
) -> list[int] | None:
    """Return a limit on each variable that some best solution keeps, or ``None`` if none is found.

    The variables are the last entries of each sum. No other has a value above `most_flow`.
    """
    uppers, first = list(uppers), len(objective.weights) - len(uppers)
    # Each side of each row, as: the variables times these, plus at most so much, is at least 0.
    sides = []
    for limit in limits:
        for sign, side in (1, limit.lower), (-1, limit.upper):
            if not math.isinf(side):
                flows, weights = np.split(sign * limit.weights.astype(object), [first])
                ends = (sum(flows[flows * way > 0].tolist()) * most_flow for way in (-1, 1))
                least, most = (end - sign * Fraction(side) / limit.unit for end in ends)
                sides.append(
                    ({k: weights[k] for k in np.flatnonzero(weights).tolist()}, least, most)
                )
    for _ in range(3):  # One variable's limit may give another its own.
        for k, upper in enumerate(uppers):
            enough = 0 if objective.weights[first + k] >= 0 else math.inf
            for own, least, most in sides:
                others = [weight * uppers[j] for j, weight in own.items() if j != k]
                if (weight := own.get(k, 0)) < 0:  # This row allows no more.
                    upper = min(upper, (most + sum(max(0, term) for term in others)) / -weight)
                elif weight:  # More than this is never needed for it.
                    enough = max(
                        enough, 1 - (least + sum(min(0, term) for term in others)) / weight
                    )
            upper = min(upper, enough)
            uppers[k] = upper if math.isinf(upper) else max(0, math.floor(upper))
    return None if max(uppers, default=0) > _MAX_VALUE else list(map(int, uppers))
