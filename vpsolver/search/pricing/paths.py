"""Pricing on the compressed graph: the best patterns are its longest paths."""

import numpy as np

from vpsolver.graph import Graph
from vpsolver.problem.integers import BoolArray, IntArray, check_headroom
from vpsolver.search.master.columns import Columns
from vpsolver.search.pricing import _longest
from vpsolver.search.pricing._longest import UNREACHED


class Paths:
    """A graph, made ready for longest paths under many different values of the features.

    Attributes
    ----------
    most_copies
        For each piece, a bound on its copies in one path.
    """

    def __init__(self, graph: Graph):
        self.graph = graph
        self._problem = problem = graph._problem
        self._arcs = np.array([graph.tails, graph.heads, graph._pieces])
        self._copies = np.zeros(problem.num_pieces + 1, np.int64)
        self._copies[graph._pieces] = graph.copies
        # No path has more arcs than there are nodes, and one arc may stand for many copies.
        self.most_copies = np.minimum(
            self._copies[:-1] * float(graph.num_nodes),
            np.minimum(problem.limits[problem.items], problem.piece_copies),
        )
        self.work = 150 + 0.01 * graph.num_arcs

    def price(self, values: IntArray, thresholds: IntArray) -> tuple[Columns, IntArray]:
        """Return the best pattern through each piece, where it is above its bin type's threshold.

        Also return the best value for each bin type. Columns list their arcs if `values` has those.
        """
        problem, first_target = self._problem, self.graph.targets.start
        worth, before, after = self._longest(values, thresholds)
        through = np.zeros((2, problem.num_pieces), np.int64)
        found = np.empty((100 * problem.num_pieces + 2 * self.graph.num_nodes + 3, 2), np.int64)
        first_arc = problem.num_pieces + problem.num_kinds
        length = _longest.trace_paths(
            self._arcs,
            worth,
            self._copies,
            before,
            after,
            through,
            found,
            problem.num_pieces - first_target,
            first_arc * (len(values) > first_arc),
        )
        best = np.maximum(before[0, first_target:], UNREACHED // 2)
        bonuses = values[problem.num_pieces :][: len(best)]
        return Columns.from_rows(problem, found[:length]), best + bonuses

    def arcs_reaching(self, values: IntArray, thresholds: IntArray) -> BoolArray:
        """Mark the arcs on some path that is worth at least its bin type's threshold."""
        thresholds = np.clip(thresholds[: len(self.graph.targets)], UNREACHED // 2, -UNREACHED // 2)
        worth, before, after = self._longest(values, thresholds)
        tails, heads = before[0, self.graph.tails], after[0, self.graph.heads]
        reaching: BoolArray = (np.minimum(tails, heads) > UNREACHED) & (tails + worth >= -heads)
        return reaching

    def _longest(
        self, values: IntArray, thresholds: IntArray
    ) -> tuple[IntArray, IntArray, IntArray]:
        num_pieces, first_arc = (
            self._problem.num_pieces,
            self._problem.num_pieces + self._problem.num_kinds,
        )
        check_headroom(values, np.append(self.most_copies, np.ones(len(values) - num_pieces)))
        worth = (values[: num_pieces + 1] * self._copies)[self.graph._pieces]
        if len(values) > first_arc:
            worth += values[first_arc:]
        before, after = np.full((2, 2, self.graph.num_nodes), UNREACHED)
        before[0, 0] = 0
        after[0, self.graph.targets.start :] = values[num_pieces:][: len(thresholds)] - thresholds
        _longest.longest_paths(self._arcs, worth, before, after)
        return worth, before, after
