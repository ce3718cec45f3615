"""From sums over a graph's arcs to the root of a search, for a rule and for a user's own model.

A sum gives each arc a coefficient. What all the arcs of a piece share becomes that piece's weight,
and likewise for the arcs that start a bin or end one. The arcs that are left with the same
coefficients in every sum share a tag. Most rows need none, and then the search needs no graph.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from vpsolver.errors import InputError
from vpsolver.graph import Graph
from vpsolver.problem.problem import Problem
from vpsolver.problem.scaling import MAX_COST, common_unit
from vpsolver.search.master.rows import Rows, Sense
from vpsolver.search.pricing import _paths
from vpsolver.search.state.root import Root
from vpsolver.support.arrays import IntArray
from vpsolver.support.exact import Exact, to_text


class Sum(NamedTuple):
    """A whole coefficient for each arc and then each kind, which counts in some unit."""

    weights: IntArray
    unit: Exact = 1
    lower: Exact | float = -math.inf
    upper: Exact | float = math.inf


def rule_root(problem: Problem, graph: Graph, groups: IntArray | None = None) -> Root:
    """Return the root for the paths of a rule's graph, at the bins' costs and the rule's.

    With `groups` of the pieces, every cost of an arc stays on a tag, which is for one group alone.
    """
    costs = [*graph._tag_costs, 0, *(cost * problem.cost_unit for cost in problem.costs.tolist())]
    unit = common_unit(costs)
    if max(max(costs), -min(costs)) // unit > MAX_COST:
        finest = max(costs, key=lambda cost: cost.denominator)
        raise InputError(
            f"the rule's costs and the others, such as {to_text(finest)}, need more than 15 "
            "significant digits between them: round them, or give them as fractions"
        )
    extras, kinds = np.split(np.array([c // unit for c in costs], np.int64), [-problem.num_kinds])
    root = translate(problem, graph, Sum(np.append(extras[graph._tags], kinds), unit), (), groups)
    assert problem.rule is not None
    return replace(root, exact=not problem.rule.rule.monotone)


def translate(
    problem: Problem,
    graph: Graph,
    cost: Sum,
    limits: Sequence[Sum] = (),
    groups: IntArray | None = None,
) -> Root:
    """Return the root for the packings of a graph's paths. No path may be an empty bin."""
    parts = [_split(problem, graph, total.weights, groups is None) for total in (cost, *limits)]
    tags, tagged = np.zeros(graph.num_arcs, np.int64), np.zeros(graph.num_arcs, bool)
    if groups is not None:
        tags = np.append(groups, 0)[graph._pieces]
    for _, arcs, rest in parts:
        if len(arcs):
            places = np.unique([tags[arcs], rest], axis=1, return_inverse=True)[1]
            tags[arcs], tagged[arcs] = tags.max() + 1 + places.ravel(), True
    numbers, tags[tagged] = np.unique(tags[tagged], return_inverse=True)
    tags[~tagged] = -1
    forms = []
    for shared, arcs, rest in parts:
        forms.append(np.pad(shared, (0, len(numbers))))
        forms[-1][len(shared) + tags[arcs]] = rest

    costs, kinds = forms[0], slice(problem.num_pieces, problem.num_pieces + problem.num_kinds)
    problem = replace(problem, costs=costs[kinds].copy(), cost_unit=cost.unit)
    costs[kinds] = 0
    rows = Rows.join([row for pair in zip(forms[1:], limits, strict=True) for row in _rows(*pair)])
    wanted = np.flatnonzero((problem.demands[problem.items] > 0) & (problem.options >= 0))
    on_graph = bool(problem.rule or graph.step is None or len(numbers))
    on_graph = on_graph or not np.isin(wanted, graph._pieces).all()
    costed = costs.any() or problem.costs.min() < 0
    return Root(
        problem,
        rows=rows,
        exact=bool(on_graph or costed or len(rows)),
        costs=costs if costed else None,
        graph=replace(graph, _problem=problem, _tags=tags, _tag_costs=()),
        on_graph=on_graph,
        num_tags=len(numbers),
        tag_span=_span(graph, *parts[0][1:]),
    )


def _split(
    problem: Problem, graph: Graph, sums: IntArray, sharing: bool
) -> tuple[IntArray, IntArray, IntArray]:
    """Return the weights of the pieces and kinds, the arcs with a rest, and those rests."""
    rest, kinds = sums[: graph.num_arcs].copy(), sums[graph.num_arcs :].copy()
    pieces, num_types = np.zeros(problem.num_pieces, np.int64), problem.num_bin_types
    if sharing and rest.any():
        pieces = _take_shared(rest, graph._pieces, problem.num_pieces)
        kinds[:num_types] += _take_shared(rest, graph.heads - graph.targets.start, num_types)
        kinds[:num_types] += _take_shared(rest, -graph.tails, 1)
        # The column that leaves a copy out lists it as a piece, but does not pack it.
        kinds[num_types:] -= pieces[problem.first_pieces[problem.optional_items]]
    arcs = np.flatnonzero(rest)
    return np.append(pieces, kinds), arcs, rest[arcs]


def _take_shared(rest: IntArray, groups: IntArray, size: int) -> IntArray:
    """Take off the arcs of each group what they all have, and return it. Below 0 is no group."""
    arcs = np.flatnonzero(groups >= 0)
    least, most = np.zeros((2, size), np.int64)
    least[groups[arcs]] = most[groups[arcs]] = rest[arcs]
    np.minimum.at(least, groups[arcs], rest[arcs])
    np.maximum.at(most, groups[arcs], rest[arcs])
    shared: IntArray = np.maximum(least, 0) + np.minimum(most, 0)
    rest[arcs] -= shared[groups[arcs]]
    return shared


def _rows(weights: IntArray, limit: Sum) -> list[Rows]:
    """Return the rows that keep a sum within its limits, with its sides rounded inwards."""
    elements = np.flatnonzero(weights)
    divisor = int(np.gcd.reduce(weights)) or 1
    lower, upper = (
        None if math.isinf(side) else sign * math.ceil(sign * Fraction(side) / limit.unit / divisor)
        for side, sign in ((limit.lower, 1), (limit.upper, -1))
    )
    sides = {Sense.AT_LEAST: lower, Sense.AT_MOST: upper}
    return [
        Rows.one(elements, sense, side, weights[elements] // divisor)
        for sense, side in ({Sense.EXACTLY: lower} if lower == upper else sides).items()
        if side is not None
    ]


def _span(graph: Graph, arcs: IntArray, rest: IntArray) -> int:
    """Bound what some arcs' coefficients add up to along a path, whatever their signs."""
    if not len(arcs):
        return 0
    shift = max(0, int(np.abs(rest).max()).bit_length() + graph.num_nodes.bit_length() - 60)
    values, before = np.zeros(graph.num_arcs, np.int64), np.zeros((2, graph.num_nodes), np.int64)
    values[arcs] = -(-np.abs(rest) >> shift)
    table = np.array([graph.tails, graph.heads, np.arange(graph.num_arcs)], np.int32)
    _paths.longest_to(table, values, before)
    return int(before[0].max()) << shift
