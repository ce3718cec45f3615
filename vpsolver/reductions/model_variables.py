"""A model's own whole-number variables, as the search counts them.

The search branches on numbers of bins of each kind. So a variable becomes an item type that fits no
bin, with its upper limit as the demand, and two kinds that leave a copy of it out: one counts the
variable, and the other the rest.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from vpsolver.problem.problem import UNLIMITED, Problem
from vpsolver.reductions.arc_rows import ArcSum

_MAX_VALUE = 10**9
"""A variable that may need to be larger is left to the integer program."""

_PASSES = 3
"""The passes over the variables. One variable's limit may give another its own in the next."""


class _Inequality(NamedTuple):
    """The variables times `weights`, plus something from `least` to `most`, are at least 0."""

    weights: dict[int, int]
    least: Fraction
    most: Fraction


def with_variables(problem: Problem, uppers: Sequence[int]) -> Problem:
    """Return a problem with the kinds that count some variables, and then those for their rests."""
    items = problem.num_items + np.arange(len(uppers))
    zeros = np.zeros(len(uppers), np.int64)
    limits = np.array(uppers, np.int64)
    return replace(
        problem,
        costs=np.r_[problem.costs, zeros, zeros],
        stock=np.r_[problem.stock, limits, limits],
        optional_items=np.r_[problem.optional_items, items, items],
        weights=np.pad(problem.weights, ((0, len(uppers)), (0, 0))),
        items=np.r_[problem.items, items],
        options=np.r_[problem.options, zeros - 1],
        demands=np.r_[problem.demands, limits],
        limits=np.r_[problem.limits, zeros + UNLIMITED],
        conflicts=problem.conflicts.padded(len(uppers)),
        classes=np.r_[problem.classes, zeros - 1],
    )


def needed_values(
    uppers: Sequence[int | float], objective: ArcSum, constraints: Sequence[ArcSum], most_flow: int
) -> list[int] | None:
    """Return a limit on each variable that some best solution keeps, or ``None`` if none is found.

    The variables are the last entries of each sum. No other entry has a value above `most_flow`.
    """
    limits = list(uppers)
    first = len(objective.weights) - len(limits)
    inequalities = [
        inequality
        for constraint in constraints
        for inequality in _inequalities(constraint, first, most_flow)
    ]
    for _ in range(_PASSES):
        for variable in range(len(limits)):
            pays = objective.weights[first + variable] < 0
            limit = _limit(variable, limits, inequalities, pays=pays)
            limits[variable] = limit if math.isinf(limit) else max(0, math.floor(limit))
    if max(limits, default=0) > _MAX_VALUE:
        return None
    return [int(limit) for limit in limits]


def _inequalities(constraint: ArcSum, first: int, most_flow: int) -> Iterator[_Inequality]:
    """Yield each side of a constraint, whose variables are its entries from `first` on."""
    for sign, side in (1, constraint.lower), (-1, constraint.upper):
        if math.isinf(side):
            continue
        flows, weights = np.split(sign * constraint.weights.astype(object), [first])
        rhs = sign * Fraction(side) / constraint.unit
        yield _Inequality(
            weights={k: weights[k] for k in np.flatnonzero(weights).tolist()},
            least=sum(flows[flows < 0].tolist()) * most_flow - rhs,
            most=sum(flows[flows > 0].tolist()) * most_flow - rhs,
        )


def _limit(
    variable: int, limits: list[int | float], inequalities: list[_Inequality], *, pays: bool
) -> Any:
    """Return the most that a variable is allowed; or is needed, unless raising it `pays`."""
    allowed: Any = limits[variable]
    needed: Any = math.inf if pays else 0
    for weights, least, most in inequalities:
        weight = weights.get(variable, 0)
        others = [factor * limits[k] for k, factor in weights.items() if k != variable]
        if weight < 0:
            allowed = min(allowed, (most + sum(max(0, term) for term in others)) / -weight)
        elif weight > 0:
            needed = max(needed, 1 - (least + sum(min(0, term) for term in others)) / weight)
    return min(allowed, needed)
