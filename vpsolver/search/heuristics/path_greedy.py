"""A greedy packing for a node whose patterns are just the paths of a graph.

It takes the paths that cost least for their size, whatever the sign of that cost, and then does the
same for the copies that are left. Its patterns spare column generation the wild duals of a start
from nothing.
"""

from collections import Counter

import numpy as np

from vpsolver.problem.features import ANY, Feature
from vpsolver.search.interfaces import Heuristic, Stage
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.master import WarmStart
from vpsolver.search.pricing.paths import LongestPaths, Paths
from vpsolver.search.state.node import Node
from vpsolver.search.state.search import Search
from vpsolver.search.state.work import Work
from vpsolver.support.arrays import FloatArray

_SLACK = 0.02
"""How far behind the best a path may be, in costliest bins. More means fewer passes, more waste."""

_MAX_PASSES = 30
"""The most passes over the graph. More finish more packings, and delay column generation."""

_SETTLED = 0.1
"""Paths are taken once their cost for their size changes by less than this share in a pass. Less
takes cheaper paths, in more passes."""

_STALLED = 0.8
"""The slack doubles after a pass that leaves more than this share of the copies."""

_SCALE = 2**40
"""Longest paths add whole numbers, and none of their sums exceeds this."""


def _run(search: Search) -> Work[None]:
    """Offer a greedy packing of the root, if it comes out even, and start from the patterns met."""
    assert search.root.graph is not None
    problem = search.problem
    node = search.root_node
    paths = Paths(search.root.graph)
    sizes, costs = _sizes_and_costs(node)
    met = list(problem.leaving_out(np.ones_like(problem.optional_items)))
    rate = 0.0  # The least cost for its size of any path in the last pass.
    slack = _SLACK
    num_passes = _MAX_PASSES if node.demands.any() else 0
    for _ in range(num_passes):
        yield paths.work
        found = _best_paths(paths, node, rate * sizes - costs, slack)
        if not len(found):
            break
        rates = _totals(found, costs) / _totals(found, sizes)
        is_settled = abs(rates.min() - rate) <= _SETTLED * abs(rate)
        rate = float(rates.min())
        if is_settled:
            copies_before = node.num_copies
            node = _take(node, found.take(np.argsort(rates, kind="stable")))
            met += found.patterns(problem)
            if node.num_copies > _STALLED * copies_before:
                slack *= 2
    search.start = WarmStart(Columns.of(problem, dict.fromkeys(met)))
    search.offer(node.leave_the_rest())


def _sizes_and_costs(node: Node) -> tuple[FloatArray, FloatArray]:
    """Return each element's size, which is positive for a piece, and its cost in costliest bins."""
    problem = node.problem
    sizes = np.zeros(node.num_elements)
    sizes[: problem.num_pieces] = problem.shares.sum(axis=1) + 1e-4 * (problem.shares.max() or 1)
    costs = np.zeros(node.num_elements)
    if node.root.costs is not None:
        costs = node.root.costs.astype(float)
    costs[problem.num_pieces : problem.num_pieces + problem.num_kinds] = problem.costs
    return sizes, costs / max(node.root.max_bin_cost, 1)


def _best_paths(paths: Paths, node: Node, gains: FloatArray, slack: float) -> Columns:
    """Return varied patterns of a node whose elements gain at most `slack` less than the best."""
    scale = _SCALE / (1 + np.abs(gains) @ np.maximum(paths.most_copies, 1))
    floors = np.full(node.problem.num_bin_types, -2 * _SCALE)
    longest = LongestPaths(paths, node, (gains * scale).astype(np.int64), floors)
    num_wanted = 2 * int(np.count_nonzero(node.demands))
    found = longest.varied_paths(num_wanted, longest.gain - int(slack * scale))
    admitted, _ = node.admit(found, clip=False)
    return admitted.distinct()


def _totals(columns: Columns, values: FloatArray) -> FloatArray:
    """Return for each column the sum of the `values` of its elements."""
    _, elements, copies = columns.lists
    return np.bincount(columns.owners(), values[elements] * copies).astype(float)


def _take(node: Node, columns: Columns) -> Node:
    """Fill as many bins with each column in turn as the demands and the stock allow."""
    problem = node.problem
    left = node.demands.tolist()
    stock = node.most.tolist()
    counts = np.zeros(len(columns), np.int64)
    for place, (kind, pieces) in enumerate(columns.patterns(problem)):
        held: Counter[int] = Counter()
        for piece, copies in pieces:
            if piece < problem.num_pieces:
                held[problem.item_list[piece]] += copies
        count = min(stock[kind], *(left[item] // copies for item, copies in held.items()))
        counts[place] = count
        stock[kind] -= count
        for item, copies in held.items():
            left[item] -= copies * count
    return node.fix(columns.take(counts > 0), counts[counts > 0].tolist())


PATH_GREEDY = Heuristic(
    "path greedy", _run, Stage.BEFORE_ROOT, phase="greedy", accepts=ANY, needs=Feature.FIXED_GRAPH
)
