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
from vpsolver.backends.standard import Basis, Optimum, StandardForm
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
from vpsolver.support.arrays import BoolArray, FloatArray

_MAX_KINDS = 64
"""With more kinds there is no branch and bound, since its nodes would seldom raise the bound."""

_MAX_NODES = 600
"""The branch and bound ends after this many nodes, with the bound so far. More hold up the root."""

_COVER_STEPS = 100_000
"""The steps for the cheapest cover of one inequality, which settles bars priced by length. More
settle harder covers, in one stretch without a look at the clock."""

_SHARE = 10.0
"""The turns of this bound, beside the root's 1. The local search waits for the volumes."""

_BRANCHING_SHARE = 2
"""The turns of the branch and bound, for which nothing waits."""

_SHORTFALL = 1e4
"""What it costs to miss an inequality by one bin, in the costliest bins. It must exceed any real
choice, and much more only harms the solver's accuracy."""


def _run(search: Search) -> Work[None]:
    root = search.root_node
    yield DELAY
    inequalities = [by_volume(root, dimension) for dimension in fullest_dimensions(root)]
    rounds = yield from solve_volume_lp(root, search.monitor.clock)
    inequalities += [volume_round.safe_bound for volume_round in rounds]
    inequalities = [inequality for inequality in inequalities if max(inequality.best) > 0]
    if not rounds or not inequalities:
        search.hints.volumes = Volumes(inequalities)
        return

    # Of bounds that differ only by rounding, the first has the exact sizes.
    strongest = max(inequalities, key=lambda inequality: inequality.bound)
    search.note(strongest)
    volumes = Volumes(inequalities, rounds[-1].counts)
    search.hints.volumes = volumes
    cover = whole_bins(strongest, _COVER_STEPS, search.incumbent.upper)
    volumes.cheapest = cover.counts
    search.incumbent.prove(cover.bound)
    yield PYTHON_STEPS(cover.steps)
    if root.problem.num_kinds <= _MAX_KINDS:
        counts = yield from _branch_and_bound(search, inequalities)
        if counts is not None:
            volumes.cheapest = counts


def _branch_and_bound(search: Search, inequalities: list[SafeBound]) -> Work[list[int] | None]:
    """Branch on the numbers of bins, lowest bound first. Return the first that are whole, if any.

    The open nodes cover all packings, so the lowest of their bounds is proved at each step.
    """
    incumbent = search.incumbent
    program = _MixProgram(inequalities)
    order = count()
    queue: list[tuple[int | float, int, Node]] = [(incumbent.lower, 0, search.root_node)]
    for _ in range(_MAX_NODES):
        bound, _, node = heapq.heappop(queue)
        incumbent.prove(min(bound, incumbent.upper))
        counts, safe_bound = program.relax(node)
        yield MIX_NODE(program.size) * _SHARE / _BRANCHING_SHARE
        if safe_bound.rounded > bound:
            heapq.heappush(queue, (safe_bound.rounded, -next(order), node))
            continue
        fractional = is_fractional(counts)
        if not fractional.any():
            return [round(number) for number in counts.tolist()]
        merits = fractionality(counts) * (node.problem.costs + 1e-3) * fractional
        kind = int(np.argmax(merits))
        below = math.floor(counts[kind])
        for fewest, most in (0, below), (below + 1, UNLIMITED):
            heapq.heappush(queue, (bound, -next(order), node.count_bins(kind, fewest, most)))
    return None


class _MixProgram:
    """The linear program over the numbers of bins of each kind.

    Each safe bound gives one inequality: the bins' best values add up to its dual objective. It is
    divided by its greatest entry.
    """

    def __init__(self, inequalities: list[SafeBound]):
        self._inequalities = inequalities
        self._divisors = [max(inequality.best) for inequality in inequalities]
        matrix, rhs = [], []
        for inequality, divisor in zip(inequalities, self._divisors, strict=True):
            matrix.append([value / divisor for value in inequality.best])
            rhs.append(inequality.prices.dual_objective / divisor)
        self._matrix = np.array(matrix)
        self._rhs = np.array(rhs)
        self.size = self._matrix.size

    def relax(self, node: Node) -> tuple[FloatArray, SafeBound]:
        """Return the fractional numbers of bins at `node`, and the bound that their duals prove."""
        # The variables are the bins beyond the fewest. After the inequalities come their limits.
        lows, highs = np.array(node.bin_ranges, float)
        is_limited = node.limited | (node.most == 0)
        matrix = np.vstack([self._matrix, np.eye(len(lows))[is_limited]])
        rhs = np.append(self._rhs - self._matrix @ lows, np.maximum(highs - lows, 0)[is_limited])
        is_inequality = np.arange(len(rhs)) < len(self._rhs)
        costs = node.problem.costs
        optimum = _solve(matrix, rhs, is_inequality, costs / (costs.max() or 1))
        counts = lows + optimum.values[2 * len(rhs) :]
        return counts, self._combine(node, optimum.duals[: len(self._rhs)])

    def _combine(self, node: Node, duals: FloatArray) -> SafeBound:
        """Return the bound from the inequalities added up, with whole factors near to `duals`.

        Any factors that are not negative give a valid inequality.
        """
        inequalities = self._inequalities
        factors = [
            int(max(dual, 0) * 2**120 / divisor)
            for dual, divisor in zip(duals.tolist(), self._divisors, strict=True)
        ]
        by_kind = zip(*(inequality.best for inequality in inequalities), strict=True)
        best = [sum(map(mul, factors, values)) for values in by_kind]
        objectives = [inequality.prices.dual_objective for inequality in inequalities]
        # Only the dual objective of these prices is read: their values would not fit 64 bits.
        prices = replace(inequalities[0].prices, dual_objective=sum(map(mul, factors, objectives)))
        return dual_bound(node, prices, best)


def _solve(
    matrix: FloatArray, rhs: FloatArray, is_at_least: BoolArray, costs: FloatArray
) -> Optimum:
    """Minimise `costs` over a dense `matrix`, whose rows are at least or else at most their `rhs`.

    Any row may be missed at a penalty, which is far higher for those of "at most".
    """
    units = np.eye(len(rhs))
    by_column = np.hstack([units, -units, matrix]).T
    columns, rows = np.nonzero(by_column)
    too_little = np.where(is_at_least, _SHORTFALL, 0)
    too_much = np.where(is_at_least, 0, _SHORTFALL**2)
    program = StandardForm(
        starts=np.searchsorted(columns, np.arange(len(by_column) + 1)).astype(np.uint32),
        rows=rows.astype(np.uint32),
        entries=by_column[columns, rows],
        costs=np.concatenate([too_little, too_much, costs]),
        rhs=rhs,
    )
    session = Backend().open_session(Basis(columns=np.zeros(0, np.int64), tight=is_at_least))
    while True:
        optimum, _ = session.solve(program, math.inf)
        if optimum is not None:
            return optimum


_NEEDS = Feature.SEVERAL_BIN_TYPES | Feature.OPTIONAL_COPIES
BIN_MIX = LowerBound("bin mix", _run, Stage.BESIDE_ROOT, _SHARE, needs=_NEEDS)
