"""The longest paths of a graph, for the pricers and heuristics that have one."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vpsolver.graph import Graph
from vpsolver.problem.problem import check_headroom
from vpsolver.search.master.columns import Columns
from vpsolver.search.pricing import _paths
from vpsolver.search.pricing._paths import DEPTH, NUM_FOUND, UNREACHED
from vpsolver.search.state.node import Node
from vpsolver.search.state.work import LIST_PATHS, LONGEST_PATHS, READ_COLUMNS
from vpsolver.support.arrays import IntArray

_STEPS = 200_000
"""The steps of one kernel call: enough to hide its setup, and few enough to hear Ctrl-C."""


class Paths:
    """A graph, made ready for longest paths under many different values of the elements.

    Attributes
    ----------
    most_copies
        For each element, a bound on its count in one path.
    """

    def __init__(self, graph: Graph):
        self.graph, problem = graph, graph._problem
        width, first_tag = problem.num_pieces + 1, problem.num_pieces + problem.num_kinds
        keys, codes = np.arange(width), graph._pieces + 1
        counts: Any = np.zeros(0)
        if graph._tags is not None and (tagged := graph._tags >= 0).any():
            tags = graph._tags[tagged]
            others, places = np.unique((tags + 1) * width + codes[tagged], return_inverse=True)
            keys, codes[tagged] = np.append(keys, others), width + places
            counts = np.bincount(tags, graph.heads[tagged] < graph.targets.start) + 1.0
        copies = np.zeros(width, np.int64)
        copies[graph._pieces + 1] = graph.copies
        tags, pieces = np.divmod(keys, width)
        self.network = _paths.Network(
            np.array([graph.tails, graph.heads, codes], np.int32),
            np.array([pieces - 1, copies[pieces], np.where(tags, first_tag + tags - 1, -1)]),
            problem.items,
            graph.targets.start,
            problem.num_pieces,
        )
        # No path has more arcs than there are nodes, and one arc may stand for many copies.
        most = np.minimum(problem.limits[problem.items], problem.piece_copies)
        most = np.minimum(copies[1:] * float(graph.num_nodes), most)
        self.most_copies = np.concatenate([most, np.ones(problem.num_kinds), counts])
        self.work = LONGEST_PATHS(graph.num_arcs)

    @cached_property
    def by_tail(self) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """Where each node's arcs start in a list, and that list."""
        tails = self.graph.tails
        order = np.argsort(tails, kind="stable")
        starts = np.searchsorted(tails[order], np.arange(self.graph.num_nodes + 1))
        return starts.astype(np.int32), order.astype(np.int32)


class Longest:
    """The longest paths at a node. An *improving* one is worth over its bin type's threshold."""

    def __init__(self, paths: Paths, node: Node, values: IntArray, thresholds: IntArray):
        check_headroom(values, paths.most_copies)
        self._paths, self._node, graph = paths, node, paths.graph
        pieces, copies, tags = paths.network.codes
        self._worth = values[pieces] * copies + values[tags] * (tags >= 0)
        if node.root.on_graph:  # Elsewhere a path is still of use without its surplus copies.
            packed = node.allowance[node.problem.items[pieces]] == 0
            self._worth[(pieces >= 0) & packed] = UNREACHED
        self._bonuses = values[node.problem.num_pieces :][: len(thresholds)]
        ends = self._bonuses - np.clip(thresholds, UNREACHED // 2, -UNREACHED // 2)
        self._after = np.full((2, graph.num_nodes), UNREACHED)
        self._after[0, graph.targets.start :] = np.where(
            node.most[: len(ends)] > 0, ends, UNREACHED
        )
        self._ends = ends
        _paths.longest_from(paths.network.arcs, self._worth, self._after)

    @cached_property
    def _before(self) -> IntArray:
        before = np.full_like(self._after, UNREACHED)
        before[0, 0] = 0
        _paths.longest_to(self._paths.network.arcs, self._worth, before)
        return before

    @property
    def best(self) -> IntArray:
        """The value of each bin type's best path."""
        if len(self._ends) == 1 and self.gain > UNREACHED:
            return self._bonuses + (self.gain - self._ends)
        tops = self._before[0, self._paths.graph.targets.start :]
        return np.maximum(tops, UNREACHED // 2) + self._bonuses

    @property
    def gain(self) -> int:
        """What the best path is worth over its threshold."""
        return int(self._after[0, 0])

    def through_items(self) -> IntArray:
        """Return the gain of the best improving path through each item type, or 0."""
        problem = self._node.problem
        through, nowhere = np.zeros((2, problem.num_pieces), np.int64), np.zeros((0, 2), np.int64)
        arrays = self._worth, self._before, self._after, through, nowhere
        _paths.trace_paths(self._paths.network, *arrays)
        return np.maximum.reduceat(through[0], problem.first_pieces[:-1])

    def best_paths(self) -> Columns:
        """Return the best improving path through each piece."""
        problem, graph = self._node.problem, self._paths.graph
        through = np.zeros((2, problem.num_pieces), np.int64)
        found = np.empty((100 * problem.num_pieces + 2 * graph.num_nodes + 3, 2), np.int64)
        arrays = self._worth, self._before, self._after, through, found
        length = _paths.trace_paths(self._paths.network, *arrays)
        return Columns.from_rows(problem, found[:length])

    def varied_paths(self, count: int, least: int) -> Columns:
        """Return up to so many paths that gain at least so much, and overlap little."""
        paths, problem = self._paths, self._node.problem
        uses = np.zeros((2, problem.num_items), np.int64)
        found = np.empty((100 * count + 2 * paths.graph.num_nodes + 3, 2), np.int64)
        arrays = self._worth, self._after[0], self._node.demands, uses, found
        length = _paths.spread_paths(paths.network, *paths.by_tail, *arrays, max(least, 1), count)
        return Columns.from_rows(problem, found[:length])

    def every(self) -> Iterator[tuple[float, Columns]]:
        """Yield all the improving paths within the node's demands, in batches with their work."""
        paths, (starts, leaving) = self._paths, self._paths.by_tail
        stack = np.empty((paths.graph.num_nodes + 1, 4), np.int64)
        stack[0] = 0, starts[1], 0, 0
        found = np.empty((2 * len(stack) + 50_000, 2), np.int64)
        state = self._node.allowance.copy(), stack, (counters := np.zeros(2, np.int64)), found
        while counters[DEPTH] >= 0:
            steps = _paths.list_paths(
                paths.network, starts, leaving, self._worth, self._after[0], *state, _STEPS
            )
            size = counters[NUM_FOUND]
            yield (
                READ_COLUMNS(size) + LIST_PATHS(steps),
                Columns.from_rows(self._node.problem, found[:size]),
            )
