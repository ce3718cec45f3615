"""From sums over a graph's arcs to the rows and costs of a root, for a rule and for a model.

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


class ArcSum(NamedTuple):
    """A whole weight for each arc and then each kind; the unit that they count in; and limits."""

    weights: IntArray
    unit: Exact = 1
    lower: Exact | float = -math.inf
    upper: Exact | float = math.inf


class _SplitSum(NamedTuple):
    """A sum as weights of the pieces and kinds, and the `residues` that are left on some `arcs`."""

    shared: IntArray
    arcs: IntArray
    residues: IntArray


def graph_root(problem: Problem, graph: Graph, groups: IntArray | None = None) -> Root:
    """Return the root for the paths of a rule's graph, at the bins' costs and the rule's.

    With `groups` of the pieces, every cost of an arc stays on a tag, which is for one group alone.
    """
    assert problem.rule is not None
    kind_costs = [cost * problem.cost_unit for cost in problem.costs.tolist()]
    costs = [*graph._tag_costs, *kind_costs]
    unit = common_unit(costs)
    if max(max(costs), -min(costs)) // unit > MAX_COST:
        finest = max(costs, key=lambda cost: cost.denominator)
        raise InputError(
            f"the rule's costs and the others, such as {to_text(finest)}, need more than 15 "
            "significant digits between them: round them, or give them as fractions"
        )
    # An arc without a cost has the tag -1, which picks the 0 at the end.
    by_tag = np.array([*(cost // unit for cost in graph._tag_costs), 0], np.int64)
    weights = np.append(by_tag[graph._tags], [cost // unit for cost in kind_costs])
    root = translate(problem, graph, ArcSum(weights, unit), (), groups)
    return replace(root, exact=not problem.rule.rule.monotone)


def translate(
    problem: Problem,
    graph: Graph,
    objective: ArcSum,
    constraints: Sequence[ArcSum] = (),
    groups: IntArray | None = None,
) -> Root:
    """Return the root for the packings of a graph's paths. No path may be an empty bin."""
    sums = [
        _split(problem, graph, each.weights, share=groups is None)
        for each in (objective, *constraints)
    ]
    tags, num_tags = _tag_arcs(graph, sums, groups)
    costs, *row_weights = (_by_element(each, tags, num_tags) for each in sums)

    kinds = slice(problem.num_pieces, problem.num_pieces + problem.num_kinds)
    problem = replace(problem, costs=costs[kinds].copy(), cost_unit=objective.unit)
    costs[kinds] = 0
    has_content_costs = bool(costs.any() or problem.costs.min() < 0)
    pairs = zip(row_weights, constraints, strict=True)
    rows = Rows.join([row for weights, limits in pairs for row in _rows(weights, limits)])

    wanted = np.flatnonzero((problem.demands[problem.items] > 0) & (problem.options >= 0))
    lacks_patterns = graph.step is None or not np.isin(wanted, graph._pieces).all()
    on_graph = bool(problem.rule or num_tags or lacks_patterns)
    return Root(
        problem,
        rows=rows,
        exact=on_graph or has_content_costs or len(rows) > 0,
        costs=costs if has_content_costs else None,
        graph=replace(graph, _problem=problem, _tags=tags, _tag_costs=()),
        on_graph=on_graph,
        num_tags=num_tags,
        tag_span=_span(graph, sums[0]),
    )


def _split(problem: Problem, graph: Graph, weights: IntArray, *, share: bool) -> _SplitSum:
    """Split a sum's weights. Without `share`, every arc keeps its whole weight as a residue."""
    residues = weights[: graph.num_arcs].copy()
    by_kind = weights[graph.num_arcs :].copy()
    by_piece = np.zeros(problem.num_pieces, np.int64)
    num_types = problem.num_bin_types
    if share and residues.any():
        by_piece = _take_shared(residues, graph._pieces, problem.num_pieces)
        by_kind[:num_types] += _take_shared(residues, graph.heads - graph.targets.start, num_types)
        by_kind[:num_types] += _take_shared(residues, -graph.tails, 1)  # The arcs from the source.
        # The column that leaves a copy out lists it as a piece, but does not pack it.
        by_kind[num_types:] -= by_piece[problem.first_pieces[problem.optional_items]]
    arcs = np.flatnonzero(residues)
    return _SplitSum(np.append(by_piece, by_kind), arcs, residues[arcs])


def _take_shared(residues: IntArray, groups: IntArray, num_groups: int) -> IntArray:
    """Take off the arcs of each group what they all have, and return it. Below 0 is no group."""
    arcs = np.flatnonzero(groups >= 0)
    least, most = np.zeros((2, num_groups), np.int64)
    least[groups[arcs]] = most[groups[arcs]] = residues[arcs]
    np.minimum.at(least, groups[arcs], residues[arcs])
    np.maximum.at(most, groups[arcs], residues[arcs])
    shared: IntArray = np.maximum(least, 0) + np.minimum(most, 0)
    residues[arcs] -= shared[groups[arcs]]
    return shared


def _tag_arcs(graph: Graph, sums: list[_SplitSum], groups: IntArray | None) -> tuple[IntArray, int]:
    """Return each arc's tag, or -1 if it has no residue; and the number of tags."""
    tags = np.zeros(graph.num_arcs, np.int64)
    if groups is not None:
        tags = np.append(groups, 0)[graph._pieces]
    is_tagged = np.zeros(graph.num_arcs, bool)
    for _, arcs, residues in sums:
        if len(arcs):  # Each sum divides the tags so far by its residues.
            places = np.unique([tags[arcs], residues], axis=1, return_inverse=True)[1]
            tags[arcs] = tags.max() + 1 + places.ravel()
            is_tagged[arcs] = True
    numbers, tags[is_tagged] = np.unique(tags[is_tagged], return_inverse=True)
    tags[~is_tagged] = -1
    return tags, len(numbers)


def _by_element(split: _SplitSum, tags: IntArray, num_tags: int) -> IntArray:
    """Return a sum's weight for each piece, kind and tag."""
    by_tag = np.zeros(num_tags, np.int64)
    by_tag[tags[split.arcs]] = split.residues
    return np.append(split.shared, by_tag)


def _rows(weights: IntArray, limits: ArcSum) -> list[Rows]:
    """Return the rows that keep a sum within its limits, which are rounded inwards."""
    elements = np.flatnonzero(weights)
    divisor = int(np.gcd.reduce(weights)) or 1
    unit = limits.unit * divisor
    sides = {}
    if not math.isinf(limits.lower):
        sides[Sense.AT_LEAST] = math.ceil(Fraction(limits.lower) / unit)
    if not math.isinf(limits.upper):
        sides[Sense.AT_MOST] = math.floor(Fraction(limits.upper) / unit)
    if len(sides) == 2 and sides[Sense.AT_LEAST] == sides[Sense.AT_MOST]:
        sides = {Sense.EXACTLY: sides[Sense.AT_LEAST]}
    reduced = weights[elements] // divisor
    return [Rows.one(elements, sense, rhs, reduced) for sense, rhs in sides.items()]


def _span(graph: Graph, split: _SplitSum) -> int:
    """Bound what a sum's residues add up to along one path, whatever their signs."""
    if not len(split.arcs):
        return 0
    sizes = np.abs(split.residues)
    # They are scaled down and rounded up, so that no path's total leaves 64 bits.
    shift = max(0, int(sizes.max()).bit_length() + graph.num_nodes.bit_length() - 60)
    values = np.zeros(graph.num_arcs, np.int64)
    values[split.arcs] = -(-sizes >> shift)
    arcs = np.array([graph.tails, graph.heads, np.arange(graph.num_arcs)], np.int32)
    longest = np.zeros((2, graph.num_nodes), np.int64)
    _paths.longest_to(arcs, values, longest)
    return int(longest[0].max()) << shift
