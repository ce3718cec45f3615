"""The root of a rule that has no graph, whose patterns the beam of labels finds on demand."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from vpsolver.graph.rule_table import RuleTable
from vpsolver.problem.problem import Column, Problem
from vpsolver.problem.rule_costs import rule_cost
from vpsolver.problem.scaling import common_unit
from vpsolver.search.heuristics.rule_bins import UNFINISHED, RuleBins
from vpsolver.search.state.root import Root
from vpsolver.support.arrays import IntArray
from vpsolver.support.exact import Exact, simplest

_HEADROOM = 4
"""A rule's cost counts up to so many times the widest seen. More leaves the duals fewer digits."""

_FINEST = 2**30
"""The most units in that range. More are exact for finer costs, but leave duals fewer digits."""


def graphless_root(problem: Problem, bins: RuleBins, tables: Sequence[RuleTable]) -> Root:
    """Return the root whose one tag counts what a bin costs beyond the least of its type.

    Costs are rounded down to a unit, and cut off at a limit. So the root's bounds hold whatever an
    unvisited state costs, and they are the best ones if no state needs either.
    """
    rule = problem.rule
    assert rule is not None
    root = Root(problem, exact=not rule.rule.monotone, tables=tables)
    if not rule.has_costs:
        return root

    extras_by_piece = [table.least_costs() for table in tables] or _costs_alone(problem, bins)
    least_extras = [min(extras.values(), default=0) for extras in extras_by_piece]
    costs = [cost * problem.cost_unit for cost in problem.costs.tolist()]
    seen = [*bins.extras, *least_extras]
    span = _HEADROOM * (max(seen) - min(seen) + max(costs)) or 1
    unit = common_unit([problem.cost_unit, *seen, *(table.unit for table in tables)])
    if span > unit * _FINEST and not tables:
        unit = simplest(Fraction(problem.cost_unit) / math.ceil(problem.cost_unit * _FINEST / span))

    least_rule_costs = np.array([extra // unit for extra in least_extras], np.int64)
    kind_costs = np.array([cost // unit for cost in costs], np.int64)
    kind_costs[: problem.num_bin_types] += least_rule_costs
    element_costs = np.zeros(problem.num_pieces + problem.num_kinds + 1, np.int64)
    element_costs[-1] = 1
    root = replace(
        root,
        problem=replace(problem, costs=kind_costs, cost_unit=unit),
        costs=element_costs,
        num_tags=1,
        tag_span=math.ceil(span / unit),
        least_rule_costs=least_rule_costs,
    )
    if kind_costs.min() < 0:
        return root
    return replace(root, least_bin_costs=_least_bin_costs(root, costs, extras_by_piece))


def _least_bin_costs(
    root: Root, costs: list[Exact], extras_by_piece: list[dict[int, Exact]]
) -> IntArray:
    """Return for each item type the least cost of a bin that holds it, in the root's unit."""
    problem = root.problem
    by_piece = np.full(problem.num_pieces, int(problem.costs.max()) + root.tag_span)
    for cost, extras in zip(costs, extras_by_piece, strict=False):
        for piece, extra in extras.items():
            by_piece[piece] = min(int(by_piece[piece]), (cost + extra) // problem.cost_unit)
    return np.minimum.reduceat(by_piece, problem.first_pieces[:-1])


def _costs_alone(problem: Problem, bins: RuleBins) -> list[dict[int, Exact]]:
    """Return for each bin type what the rule adds for each piece that it allows alone."""
    is_wanted = problem.demands[problem.items] > 0
    return [
        {
            piece: rule_cost(problem, Column(kind, ((piece, 1),))) or 0
            for piece in np.flatnonzero(problem.fitting(kind) & is_wanted).tolist()
            if bins.price(kind, (bins.ranks[piece],)) < UNFINISHED
        }
        for kind in range(problem.num_bin_types)
    ]
