"""Pricing on the compressed graph: the best patterns are its longest paths."""

import numpy as np

from vpsolver.graph import Graph
from vpsolver.problem.integers import BoolArray, Column, IntArray, check_headroom
from vpsolver.search.pricing import _longest
from vpsolver.search.pricing._longest import UNREACHED


class Paths:
    """A graph, made ready for longest paths under many different values."""

    def __init__(self, graph: Graph):
        self.graph = graph
        self._arcs = np.array([graph.tails, graph.heads, graph._pieces])
        problem = graph._problem
        self._copies = np.zeros(problem.num_pieces + 1, np.int64)
        self._copies[graph._pieces] = graph.copies
        self._items = np.append(problem.items, 0)
        # No path has more arcs than there are nodes, and one arc may stand for many copies.
        lots = np.maximum.reduceat(self._copies[:-1], problem.first_pieces[:-1])
        self.most_copies = np.minimum(
            lots * float(graph.num_nodes), np.minimum(problem.limits, problem.fitting_copies)
        )
        self.work = 100 + 0.008 * graph.num_arcs

    def price(self, values: IntArray, thresholds: list[int]) -> tuple[list[Column], list[int]]:
        """Return the best pattern through each piece, where it is above its bin type's threshold.

        Also return the best value for each bin type.
        """
        worth, before, after = self._longest(values, thresholds)
        through = np.zeros((2, len(worth)), np.int64)
        paths = np.empty(200 * len(worth) + self.graph.num_nodes, np.int64)
        length = _longest.trace_paths(self._arcs, worth, before, after, through, paths)

        columns: dict[Column, None] = {}
        pieces = []
        copies, first_target = self._copies.tolist(), self.graph.targets.start
        for entry in paths[:length].tolist():
            if entry >= 0:
                pieces.append(entry)
                continue
            pieces.sort()
            counts = dict.fromkeys(pieces, 0)
            for piece in pieces:
                counts[piece] += copies[piece]
            columns[Column(-entry - first_target, tuple(counts.items()))] = None
            pieces = []
        return list(columns), np.maximum(before[0, first_target:], 0).tolist()

    def arcs_reaching(self, values: IntArray, thresholds: list[int]) -> BoolArray:
        """Mark the arcs on some path that is worth at least its bin type's threshold."""
        worth, before, after = self._longest(values, thresholds)
        tails, heads, pieces = self._arcs
        reaching: BoolArray = before[0, tails] + worth[pieces] + after[0, heads] >= 0
        return reaching

    def _longest(
        self, values: IntArray, thresholds: list[int]
    ) -> tuple[IntArray, IntArray, IntArray]:
        check_headroom(values, self.most_copies)
        worth = values[self._items] * self._copies
        before, after = np.full((2, 2, self.graph.num_nodes), UNREACHED)
        before[0, 0] = 0
        after[0, self.graph.targets.start :] = np.negative(thresholds)
        _longest.longest_paths(self._arcs, worth, before, after)
        return worth, before, after
