"""A greedy packing for a node whose patterns are just the paths of a graph.

It takes the paths that cost least for their size, whatever the sign of that cost, and then does the
same for the copies that are left. Its patterns spare column generation the wild duals of a start
from nothing.
"""

import numpy as np

from vpsolver.problem.features import ANY, Feature
from vpsolver.search.interfaces import Heuristic, Stage
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.master import WarmStart
from vpsolver.search.pricing.paths import Longest, Paths
from vpsolver.search.state.node import Node
from vpsolver.search.state.search import Search
from vpsolver.search.state.work import Work
from vpsolver.support.arrays import FloatArray, IntArray

_SLACK = 0.02
"""How far behind the best a path may be, in costliest bins. More means fewer passes, more waste."""

_MAX_PASSES, _SETTLED, _STALLED = 30, 0.1, 0.8
"""Paths are taken once their cost for their size changes by less than the second share in a pass.
The slack doubles after a pass that leaves more than the third share of the copies."""

_SCALE = 2**40
"""Longest paths add whole numbers, and none of their sums exceeds this."""


def _run(search: Search) -> Work[None]:
    """Offer such a packing of the root, if it comes out even, and start from the patterns met."""
    assert search.root.graph is not None
    node, problem, paths = search.root_node, search.problem, Paths(search.root.graph)
    sizes = np.zeros(node.num_elements)
    sizes[: problem.num_pieces] = problem.shares.sum(axis=1) + 1e-4 * (problem.shares.max() or 1)
    costs = (
        np.zeros(node.num_elements) if node.root.costs is None else node.root.costs.astype(float)
    )
    costs[problem.num_pieces :][: problem.num_kinds] = problem.costs
    costs /= max(node.root.max_bin_cost, 1)
    met, rate, slack = list(problem.leaving_out(np.ones_like(problem.optional_items))), 0.0, _SLACK
    for _ in range(_MAX_PASSES if node.demands.any() else 0):
        yield paths.work
        gains = rate * sizes - costs
        scale = _SCALE / (1 + np.abs(gains) @ np.maximum(paths.most_copies, 1))
        floors = np.full(problem.num_bin_types, -2 * _SCALE)
        longest = Longest(paths, node, (gains * scale).astype(np.int64), floors)
        count = 2 * int(np.count_nonzero(node.demands))
        found = longest.varied_paths(count, longest.gain - int(slack * scale))
        found = node.admit(found, clip=False)[0].distinct()
        if not len(found):
            break
        rates = _totals(found, costs) / _totals(found, sizes)
        settled, rate = abs(rates.min() - rate) <= _SETTLED * abs(rate), float(rates.min())
        if settled:
            before, node = (
                node.num_copies,
                _take(node, found.take(np.argsort(rates, kind="stable"))),
            )
            met += found.patterns(problem)
            slack *= 2 if node.num_copies > _STALLED * before else 1
    search.start = WarmStart(Columns.of(problem, dict.fromkeys(met)))
    search.offer(node.leave_the_rest())


def _totals(columns: Columns, values: FloatArray) -> FloatArray:
    _, elements, copies = columns.lists
    return np.bincount(columns.owners(), values[elements] * copies).astype(float)


def _take(node: Node, columns: Columns) -> Node:
    """Fill as many bins with each column in turn as the demands and the stock allow."""
    problem, left, stock = node.problem, node.demands.tolist(), node.most.tolist()
    counts: IntArray = np.zeros(len(columns), np.int64)
    for place, (kind, pieces) in enumerate(columns.patterns(problem)):
        held: dict[int, int] = {}
        for piece, copies in pieces:
            if piece < problem.num_pieces:
                held[problem.item_list[piece]] = held.get(problem.item_list[piece], 0) + copies
        counts[place] = count = min(stock[kind], *(left[item] // n for item, n in held.items()))
        stock[kind] -= count
        for item, copies in held.items():
            left[item] -= copies * count
    return node.fix(columns.take(counts > 0), counts[counts > 0].tolist())


PATH_GREEDY = Heuristic(
    "path greedy", _run, Stage.BEFORE_ROOT, phase="greedy", accepts=ANY, needs=Feature.FIXED_GRAPH
)
