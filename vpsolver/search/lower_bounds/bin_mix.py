"""The cheapest whole numbers of bins that hold the volumes, in all dimensions at once.

Any values of the item types give one inequality on the numbers of bins. A small branch and bound
adds those up by the duals of each node, so every node has a safe bound like any other.
"""

import heapq
import math
from dataclasses import replace
from itertools import count
from operator import mul

import numpy as np

from vpsolver.backends import Backend
from vpsolver.backends.standard import Basis, Standard
from vpsolver.problem.features import Feature
from vpsolver.problem.problem import UNLIMITED
from vpsolver.search.branching.candidate import fractionality, is_fractional
from vpsolver.search.interfaces import LowerBound, Stage
from vpsolver.search.lower_bounds.volume import by_volume, fullest_dimensions
from vpsolver.search.lower_bounds.volume_lp import solve_volume_lp
from vpsolver.search.lower_bounds.whole_bins import whole_bins
from vpsolver.search.master.safe_bound import SafeBound, dual_bound
from vpsolver.search.state.node import Node
from vpsolver.search.state.search import Search, Volumes
from vpsolver.search.state.work import DELAY, MIX_NODE, PYTHON_STEPS, Work
from vpsolver.support.arrays import FloatArray

_MAX_KINDS, _MAX_NODES = 64, 600
"""The branch and bound is for so many kinds, and ends after so many nodes with the bound so far."""

_COVER_STEPS = 100_000
"""The steps for the cheapest cover of one inequality, which settles bars priced by length."""

_SHARE = 10.0
"""The local search waits for the volumes, so they come first. The branching has a share of 2."""

_SHORTFALL = 1e4
"""What it costs to miss an inequality by one bin, in the costliest bins."""


def _run(search: Search) -> Work[None]:
    root = search.root_node
    yield DELAY
    rows = [by_volume(root, d) for d in fullest_dimensions(root)]
    rounds = yield from solve_volume_lp(root, search.monitor.clock)
    rows = [row for row in (*rows, *(found for found, _ in rounds)) if max(row.best) > 0]
    if not (rounds and rows):
        search.hints.volumes = Volumes(rows)
        return
    # Of bounds that differ only by rounding, the first has the exact sizes.
    best = max(rows, key=lambda row: row.bound)
    search.note(best)
    search.hints.volumes = volumes = Volumes(rows, rounds[-1].counts)
    bound, volumes.cheapest, steps = whole_bins(best, _COVER_STEPS, search.incumbent.upper)
    search.incumbent.prove(bound)
    yield PYTHON_STEPS(steps)
    if root.problem.num_kinds <= _MAX_KINDS:
        yield from _branch(search, volumes)


def _branch(search: Search, volumes: Volumes) -> Work[None]:
    """Branch on the numbers of bins, lowest bound first, until some are whole."""
    order, lower = count(), search.incumbent.lower
    table = np.array([[value / max(row.best) for value in row.best] for row in volumes.rows])
    queue: list[tuple[int | float, int, Node]] = [(lower, 0, search.root_node)]
    for _ in range(_MAX_NODES):
        bound, _, node = heapq.heappop(queue)
        search.incumbent.prove(min(bound, search.incumbent.upper))
        counts, found = _relax(node, volumes.rows, table)
        yield MIX_NODE(table.size) * _SHARE / 2
        if found.rounded > bound:
            heapq.heappush(queue, (found.rounded, -next(order), node))
        elif not is_fractional(counts).any():
            volumes.cheapest = np.rint(counts).astype(np.int64).tolist()
            return
        else:
            kind = int(
                np.argmax(
                    fractionality(counts) * (node.problem.costs + 1e-3) * is_fractional(counts)
                )
            )
            below = math.floor(counts[kind])
            for ends in (0, below), (below + 1, UNLIMITED):
                heapq.heappush(queue, (bound, -next(order), node.count_bins(kind, *ends)))


def _relax(node: Node, rows: list[SafeBound], table: FloatArray) -> tuple[FloatArray, SafeBound]:
    """Return the fractional numbers of bins at a node, and the bound that their duals prove."""
    (lows, highs), costs = np.array(node.bin_ranges, float), node.problem.costs
    needs = np.array([row.prices.dual_objective / max(row.best) for row in rows]) - table @ lows
    sides = np.append(needs, np.maximum(highs - lows, 0)[node.limited | (node.most == 0)])
    limits = np.eye(len(costs))[node.limited | (node.most == 0)]
    matrix = np.hstack([np.eye(len(sides)), -np.eye(len(sides)), np.vstack([table, limits])]).T
    is_need = np.arange(len(sides)) < len(rows)
    prices = np.r_[is_need * _SHORTFALL, ~is_need * _SHORTFALL**2, costs / (costs.max() or 1)]
    columns, places = np.nonzero(matrix)
    starts = np.searchsorted(columns, np.arange(len(matrix) + 1)).astype(np.uint32)
    program = Standard(starts, places.astype(np.uint32), matrix[columns, places], prices, sides)
    session = Backend().open_session(Basis(np.zeros(0, np.int64), is_need))
    while (optimum := session.solve(program, math.inf)[0]) is None:
        pass
    duals = zip(optimum.duals.tolist(), rows, strict=False)
    factors = [int(max(dual, 0) * 2**120 / max(row.best)) for dual, row in duals]
    best = [
        sum(map(mul, factors, column)) for column in zip(*(row.best for row in rows), strict=True)
    ]
    worth = sum(
        factor * row.prices.dual_objective for factor, row in zip(factors, rows, strict=True)
    )
    found = dual_bound(node, replace(rows[0].prices, dual_objective=worth), best)
    return lows + optimum.values[2 * len(sides) :], found


_NEEDS = Feature.SEVERAL_BIN_TYPES | Feature.OPTIONAL_COPIES
BIN_MIX = LowerBound("bin mix", _run, Stage.BESIDE_ROOT, _SHARE, needs=_NEEDS)
