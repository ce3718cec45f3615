"""The longest paths of a graph, for the pricers and heuristics that have one."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from vpsolver.graph import Graph
from vpsolver.problem.problem import check_headroom
from vpsolver.search.master.columns import Columns
from vpsolver.search.pricing import _paths
from vpsolver.search.pricing._paths import DEPTH, END, NUM_FOUND, UNREACHED, VALUE
from vpsolver.search.state.node import Node
from vpsolver.search.state.work import LIST_PATHS, LONGEST_PATHS, READ_COLUMNS
from vpsolver.support.arrays import FloatArray, IntArray

_MAX_CALL_STEPS = 200_000
"""The steps of one kernel call: enough to hide its setup, and few enough to hear Ctrl-C."""

_ROWS_PER_PATH = 100
"""The elements that a buffer allows for each path. Where paths have more, fewer are returned."""


class Paths:
    """A graph, made ready for longest paths under many different values of the elements.

    Attributes
    ----------
    network
        The graph as the kernels read it.
    most_copies
        For each element, a bound on its count in one path.
    work
        The work of finding the longest paths once.
    """

    def __init__(self, graph: Graph):
        self.graph = graph
        self.network = _network(graph)
        self.most_copies = _most_copies(graph, self.network)
        self.work = LONGEST_PATHS(graph.num_arcs)

    @cached_property
    def outgoing(self) -> _paths.Outgoing:
        """The arcs that leave each node."""
        tails = self.graph.tails
        order = np.argsort(tails, kind="stable")
        starts = np.searchsorted(tails[order], np.arange(self.graph.num_nodes + 1))
        return _paths.Outgoing(starts=starts.astype(np.int32), arcs=order.astype(np.int32))


def _network(graph: Graph) -> _paths.Network:
    """Give each arc of `graph` a code: its piece plus 1, or a later one if it has a tag."""
    problem = graph._problem
    num_untagged = problem.num_pieces + 1
    arc_codes = graph._pieces + 1
    copies = np.zeros(num_untagged, np.int64)
    copies[arc_codes] = graph.copies

    # A code's key has two digits: its tag plus 1, and its piece plus 1.
    keys = np.arange(num_untagged)
    if graph._tags is not None:
        is_tagged = graph._tags >= 0
        arc_keys = (graph._tags[is_tagged] + 1) * num_untagged + arc_codes[is_tagged]
        tagged_keys, places = np.unique(arc_keys, return_inverse=True)
        keys = np.append(keys, tagged_keys)
        arc_codes[is_tagged] = num_untagged + places
    tag_digits, piece_digits = np.divmod(keys, num_untagged)
    first_tag = problem.num_pieces + problem.num_kinds
    tag_elements = np.where(tag_digits, first_tag + tag_digits - 1, -1)
    return _paths.Network(
        arcs=np.array([graph.tails, graph.heads, arc_codes], np.int32),
        codes=np.array([piece_digits - 1, copies[piece_digits], tag_elements]),
        items=problem.items,
        first_target=graph.targets.start,
        first_kind=problem.num_pieces,
    )


def _most_copies(graph: Graph, network: _paths.Network) -> FloatArray:
    """Return, for each element, a bound on its count in one path of `graph`."""
    problem = graph._problem
    # No path has more arcs than there are nodes, and one arc may stand for many copies.
    copies_per_arc = network.codes[_paths.COPIES, 1 : problem.num_pieces + 1]
    allowed = np.minimum(problem.limits[problem.items], problem.piece_copies)
    counts = [
        np.minimum(copies_per_arc * float(graph.num_nodes), allowed),
        np.ones(problem.num_kinds),
    ]
    if graph._tags is not None:
        # A path has each arc at most once, and only one of the arcs that end at a target.
        is_tagged = graph._tags >= 0
        is_inner = graph.heads[is_tagged] < graph.targets.start
        counts.append(np.bincount(graph._tags[is_tagged], is_inner) + 1.0)
    return np.concatenate(counts)


class LongestPaths:
    """The longest paths at a node, under `values` of the elements.

    A path's *gain* is its value less its bin type's entry in `thresholds`. It is *improving* if
    that is above 0. A path may hold more copies than the node needs.
    """

    def __init__(self, paths: Paths, node: Node, values: IntArray, thresholds: IntArray):
        check_headroom(values, paths.most_copies)
        self._paths = paths
        self._node = node
        graph, problem = paths.graph, node.problem

        pieces, copies, tags = paths.network.codes
        self._code_values = values[pieces] * copies + np.where(tags >= 0, values[tags], 0)
        if node.root.on_graph:  # Elsewhere a path is still of use without its surplus copies.
            is_packed = node.allowance[problem.items[pieces]] == 0
            self._code_values[(pieces >= 0) & is_packed] = UNREACHED

        self._kind_values = values[problem.num_pieces :][: len(thresholds)]
        self._end_gains = self._kind_values - np.clip(thresholds, UNREACHED // 2, -UNREACHED // 2)
        is_in_stock = node.most[: len(thresholds)] > 0
        self._after = np.full((2, graph.num_nodes), UNREACHED)
        self._after[VALUE, graph.targets.start :] = np.where(
            is_in_stock, self._end_gains, UNREACHED
        )
        _paths.longest_from(paths.network.arcs, values=self._code_values, after=self._after)

    @property
    def gain(self) -> int:
        """The gain of the best path of any bin type in stock."""
        return int(self._after[VALUE, 0])

    @property
    def best(self) -> IntArray:
        """The value of each bin type's best path."""
        if len(self._end_gains) == 1 and self.gain > UNREACHED:  # This saves a pass over the arcs.
            return self._kind_values + (self.gain - self._end_gains)
        to_targets = self._before[VALUE, self._paths.graph.targets.start :]
        return np.maximum(to_targets, UNREACHED // 2) + self._kind_values

    def through_items(self) -> IntArray:
        """Return the gain of the best improving path through each item type, or 0."""
        gains = self._through_pieces()[VALUE]
        return np.maximum.reduceat(gains, self._node.problem.first_pieces[:-1])

    def best_paths(self) -> Columns:
        """Return the best improving path through each piece."""
        problem = self._node.problem
        found = self._buffer(problem.num_pieces)
        length = _paths.trace_paths(
            self._paths.network,
            before=self._before,
            after=self._after,
            through=self._through_pieces(),
            found=found,
        )
        return Columns.from_pairs(problem, found[:length])

    def varied_paths(self, count: int, least: int) -> Columns:
        """Return up to `count` improving paths that gain at least `least`, and overlap little."""
        problem = self._node.problem
        found = self._buffer(count)
        length = _paths.spread_paths(
            self._paths.network,
            self._paths.outgoing,
            values=self._code_values,
            rests=self._after[VALUE],
            demands=self._node.demands,
            listed=np.zeros(problem.num_items, np.int64),
            taken=np.zeros(problem.num_items, np.int64),
            found=found,
            least_gain=max(least, 1),
            num_paths=count,
        )
        return Columns.from_pairs(problem, found[:length])

    def every(self) -> Iterator[tuple[float, Columns]]:
        """Yield all the improving paths within the node's demands, in batches with their work."""
        paths = self._paths
        stack = np.empty((paths.graph.num_nodes + 1, 4), np.int64)
        stack[0] = 0
        stack[0, END] = paths.outgoing.starts[1]
        listing = _paths.Listing(
            allowance=self._node.allowance.copy(),
            stack=stack,
            counters=np.zeros(2, np.int64),
            found=np.empty((2 * len(stack) + 50_000, 2), np.int64),
        )
        while listing.counters[DEPTH] >= 0:
            steps = _paths.list_paths(
                paths.network,
                paths.outgoing,
                values=self._code_values,
                rests=self._after[VALUE],
                listing=listing,
                max_steps=_MAX_CALL_STEPS,
            )
            length = listing.counters[NUM_FOUND]
            work = READ_COLUMNS(length) + LIST_PATHS(steps)
            yield work, Columns.from_pairs(self._node.problem, listing.found[:length])

    @cached_property
    def _before(self) -> IntArray:
        """The value and the last arc of the longest path to each node."""
        before = np.full_like(self._after, UNREACHED)
        before[VALUE, 0] = 0
        _paths.longest_to(self._paths.network.arcs, values=self._code_values, before=before)
        return before

    def _through_pieces(self) -> IntArray:
        """Return the gain of each piece's best improving path or 0, and its arc on that path."""
        through = np.zeros((2, self._node.problem.num_pieces), np.int64)
        _paths.longest_through(
            self._paths.network,
            values=self._code_values,
            before=self._before,
            after=self._after,
            through=through,
        )
        return through

    def _buffer(self, num_paths: int) -> IntArray:
        """Return room for `num_paths` usual paths, and for at least one of any length."""
        longest = 2 * self._paths.graph.num_nodes + 3
        return np.empty((_ROWS_PER_PATH * num_paths + longest, 2), np.int64)
