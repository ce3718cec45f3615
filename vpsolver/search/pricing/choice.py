"""Finding the patterns that a linear program lacks: on the graph if that pays, or without it."""

from contextlib import suppress

import numpy as np

from vpsolver.errors import GraphTooLargeError
from vpsolver.graph import direct
from vpsolver.graph.budget import Budget
from vpsolver.problem.integers import UNLIMITED, Column, FloatArray, IntArray
from vpsolver.search.ledger import Ledger
from vpsolver.search.node import Node
from vpsolver.search.pricing.knapsack import Knapsack
from vpsolver.search.pricing.paths import Paths
from vpsolver.search.work import Work

_WORK_PER_MIB = 2000
"""Roughly the microseconds that a mebibyte of graph takes to build."""

_FIRST_MIB = 2.0
_MAX_MIB = 512.0
_PATIENCE = 100


class Pricer:
    """Prices for every phase of one search, and learns what works on its problem.

    The graph's size is unknown until it is built. So a small budget is tried first, and a larger
    one whenever pricing without the graph has cost as much as that attempt would.
    """

    def __init__(self, ledger: Ledger, graph_budget: float):
        self.paths: Paths | None = None
        self._ledger = ledger
        self._max_mib = graph_budget
        self._tried_mib = 0.0
        self._resolution = 1024
        self._total_work = 0.0
        self._usual_work = 0.0

    def build_graph(self, work: float) -> Work[None]:
        """Try to build the graph with about so much work, if that is more than was tried before."""
        mebibytes = min(max(work / _WORK_PER_MIB, _FIRST_MIB), self._max_mib, _MAX_MIB)
        if self.paths is None and mebibytes > self._tried_mib * (
            3 if mebibytes < self._max_mib else 1
        ):
            self._tried_mib = mebibytes
            with suppress(GraphTooLargeError):
                graph = direct.build(self._ledger.problem, 4, Budget(mebibytes, self._ledger.clock))
                self._ledger.note_graph(graph)
                self.paths = Paths(graph)
            yield mebibytes * _WORK_PER_MIB

    def prepare(self) -> Work[None]:
        """Build the graph if that pays by now. This comes first, as it can raise `most_copies`."""
        return self.build_graph(self._total_work)

    def most_copies(self, node: Node) -> FloatArray:
        """Bound the copies of each item type that a table or a path may add up."""
        problem = node.problem
        copies = (
            node.allowance.copy() if node.branched else np.minimum(problem.demands, problem.limits)
        )
        copies[: problem.num_items] = np.minimum(
            copies[: problem.num_items], problem.fitting_copies
        )
        most: FloatArray = copies * np.bincount(node.items).astype(float)
        if self.paths is not None:  # A path heeds the copy limits, but not the demands.
            most[: problem.num_items] = np.maximum(
                most[: problem.num_items], self.paths.most_copies
            )
        return most

    def price(
        self, node: Node, values: IntArray, wanted: list[int], needed: list[int], max_work: float
    ) -> Work[tuple[list[Column], list[int]]]:
        """Return patterns above the `wanted` value of their bin type, and bounds on the best.

        Unless `max_work` runs out, there are patterns or no bound is above the `needed` value.
        """
        best = [UNLIMITED] * len(wanted)
        if self.paths and not node.branched and self.paths.work < max(500, 2 * self._usual_work):
            yield self.paths.work
            paths, best = self.paths.price(values, wanted)
            # A path may hold more copies than are needed, and is worth less without them.
            worth = values[node.items].tolist()
            columns = [
                column
                for column in map(node.clip, paths)
                if sum(worth[p] * copies for p, copies in column.pieces) > wanted[column.bin_type]
            ]
            if columns or all(top <= value for top, value in zip(best, needed, strict=True)):
                return columns, best

        columns = []
        for kind in np.flatnonzero(node.most).tolist():
            if best[kind] > needed[kind]:
                found, top = yield from self._search(
                    node, kind, values, wanted[kind], needed[kind], 0 if columns else max_work
                )
                columns += found
                best[kind] = min(best[kind], top)
        return columns, best

    def _search(
        self, node: Node, kind: int, values: IntArray, wanted: int, needed: int, max_work: float
    ) -> Work[tuple[list[Column], int]]:
        """Search one bin type by branch and bound, more patiently each time it finds nothing."""
        threshold, patience, work = wanted, _PATIENCE, 0.0
        while True:
            knapsack = Knapsack(node, kind, values, self._resolution)
            yield knapsack.setup_work
            columns, top = yield from knapsack.search(threshold, patience)
            work += knapsack.setup_work + knapsack.search_work
            # A finer table shortens the search in one dimension, and is worth as much as it saves.
            if node.weights.shape[1] == 1 and knapsack.search_work > 2 * knapsack.setup_work:
                self._resolution = min(2 * self._resolution, 1 << 20)
            if columns or top <= needed or work >= max_work:
                break
            threshold, patience = needed, 8 * patience
        self._total_work += work
        self._usual_work = 0.8 * self._usual_work + 0.2 * work
        return columns, top
