"""From a pattern back to a path that spells it, for the values of a model's variables."""

import numpy as np

from vpsolver.errors import SolverError
from vpsolver.graph import Graph
from vpsolver.problem.problem import Column, Packing
from vpsolver.search.pricing import _paths
from vpsolver.search.pricing._paths import CODE, HEAD, PIECE, TAIL, UNREACHED, VALUE
from vpsolver.search.pricing.paths import Paths
from vpsolver.support.arrays import IntArray
from vpsolver.support.compiling import IndexRows

_SIZE_OF_A_BIN = 2**20
"""Sizes are rounded to this many parts of a bin. They only prune, so any rounding is valid."""


def to_values(graph: Graph, packing: Packing) -> IntArray:
    """Return the flow on each arc of `graph`, and then the bins of each kind, for `packing`."""
    paths = Paths(graph)
    codes = paths.network.arcs[CODE]
    ends = np.cumsum(np.bincount(codes, minlength=len(paths.network.codes[PIECE])))
    arcs_by_code = np.split(np.argsort(codes, kind="stable"), ends[:-1])
    flows = np.zeros(graph.num_arcs, np.int64)
    for column, count in packing.items():
        if column.kind < len(graph.targets):
            flows[_PathFinder(paths, arcs_by_code, column).find()] += count
    return np.append(flows, graph._problem.count_kinds(packing))


class _PathFinder:
    """The search for a path with just the pieces and tags of one column.

    It is pruned by *measures*: the count of each of the column's elements, and their total size. A
    node is of no use unless, for each measure, some path from it has as much as is still missing.
    """

    def __init__(self, paths: Paths, arcs_by_code: list[IntArray], column: Column):
        graph, network = paths.graph, paths.network
        elements, self._counts = np.array(column.pieces).T
        self._target = graph.targets[column.kind]
        self._num_nodes = graph.num_nodes

        # For each code, the copies that it has of each of the column's elements.
        pieces, copies, tags = network.codes
        self._held = (pieces[:, None] == elements) * copies[:, None] + (tags[:, None] == elements)
        num_elements = np.count_nonzero([pieces >= 0, tags >= 0], axis=0)
        usable_codes = np.flatnonzero(np.count_nonzero(self._held, axis=1) == num_elements)
        parts = [arcs_by_code[code] for code in usable_codes]
        arcs = np.sort(np.concatenate([np.zeros(0, np.int64), *parts]), kind="stable")
        table = network.arcs.take(arcs, axis=1)

        shares = np.append(graph._problem.shares.sum(axis=1), 0)  # The last is for all tags.
        sizes = shares[np.minimum(elements, len(network.items))] * _SIZE_OF_A_BIN
        self._measures = np.column_stack([np.eye(len(elements)), sizes]).astype(np.int64)
        by_measure = (self._held @ self._measures).T
        self._ahead = np.column_stack([self._most_ahead(table, values) for values in by_measure])

        live = np.flatnonzero(self._ahead[table[HEAD], 0] > UNREACHED)
        by_tail = live[np.argsort(table[TAIL, live], kind="stable")]
        self._arcs = arcs[by_tail]
        self._tails, self._heads, self._codes = table[:, by_tail].astype(np.int64)

    def find(self) -> list[int]:
        """Return the arcs of such a path, from the last to the first."""
        # Each arc that was tried, after the place in this list of the arc before it.
        trail: list[tuple[int, int]] = []
        pending = [(0, self._counts, -1)]
        seen = set()
        while pending:
            node, missing, last = pending.pop()
            if node == self._target:
                return _follow_back(trail, last)
            for arc, head, still_missing in self._hopeful_arcs(node, missing):
                state = head, still_missing.tobytes()
                if state not in seen:
                    seen.add(state)
                    pending.append((head, still_missing, len(trail)))
                    trail.append((last, arc))
        raise SolverError("the model's graph lacks a pattern of the packing: use method='arcflow'")

    def _hopeful_arcs(self, node: int, missing: IntArray) -> list[tuple[int, int, IntArray]]:
        """Return each arc from `node` that may lead on, its head, and what is missing there."""
        leaving = slice(*np.searchsorted(self._tails, [node, node + 1]))
        arcs = self._arcs[leaving]
        heads = self._heads[leaving]
        taken = self._held[self._codes[leaving]]
        rests = np.maximum(
            missing - taken, 0
        )  # One arc may stand for more copies than are missing.
        has_enough_ahead = (self._ahead[heads] >= rests @ self._measures).all(axis=1)
        is_surplus = taken[:, missing == 0].any(axis=1)
        places = np.flatnonzero(has_enough_ahead & ~is_surplus).tolist()
        return [(int(arcs[place]), int(heads[place]), rests[place]) for place in places]

    def _most_ahead(self, table: IndexRows, values: IntArray) -> IntArray:
        """Return the most `values` on a path from each node to the target, by arcs of `table`."""
        after = np.full((2, self._num_nodes), UNREACHED)
        after[VALUE, self._target] = 0
        _paths.longest_from(table, values=np.ascontiguousarray(values), after=after)
        most: IntArray = after[VALUE]
        return most


def _follow_back(trail: list[tuple[int, int]], last: int) -> list[int]:
    """Return the arcs of `trail` from the place `last` back to the source."""
    path = []
    while last >= 0:
        last, arc = trail[last]
        path.append(arc)
    return path
