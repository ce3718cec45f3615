"""Finding the patterns that a linear program lacks: on the graph if that pays, or without it."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np

from vpsolver.errors import GraphTooLargeError
from vpsolver.graph import direct
from vpsolver.graph.budget import Budget, estimate_mebibytes
from vpsolver.problem.integers import UNLIMITED, FloatArray, IntArray, Problem
from vpsolver.search.ledger import Ledger
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.proof import Prices, Proof
from vpsolver.search.node import Node
from vpsolver.search.pricing.knapsack import Knapsack
from vpsolver.search.pricing.paths import Longest, Paths
from vpsolver.search.work import Work

_WORK_PER_MIB = 2000
"""Roughly the microseconds that a mebibyte of graph takes to build."""

_MAX_MIB = 256.0
"""Pricing on a larger graph is slower than pricing without one."""

_FEW, _MANY, _SAMPLE = (100, 2), (1000, 16), (10_000, 200)
"""The steps for the patterns that begin with one piece, and how many patterns may share a piece."""

_NEAR = 0.3
"""The share of the best gain that a varied path must have. With less they overlap less."""

_TOLL = 0.02
"""What a copy is charged at the least when short paths are sought, as a share of a bin's pay."""

_HANDFUL, _HANDFUL_WORK = 20, 20_000
"""A barrier solve is not worth fewer columns than this, unless more would take this long."""


class Pricer:
    """Prices for every phase of one search, and learns what works on its problem."""

    def __init__(
        self, ledger: Ledger, problem: Problem, graph_budget: float, paths: Paths | None = None
    ):
        self.paths = paths
        self.clock = ledger.clock
        self._ledger, self._problem = ledger, problem
        self._max_mib = 0 if paths else min(graph_budget, _MAX_MIB)
        self._resolution = 1024
        self._total_work = 0.0
        self._usual_work = 0.0

    def build_graph(self, work: float) -> Work[None]:
        """Build the graph, if it is likely to take no more than so much work. One try is all."""
        affordable = min(self._max_mib, work / _WORK_PER_MIB)
        if affordable >= 1 and self._graph_mib <= affordable:
            mebibytes, self._max_mib = min(self._max_mib, 1 + 8 * self._graph_mib), 0
            with suppress(GraphTooLargeError):
                graph = direct.build(self._problem, 4, Budget(mebibytes, self.clock))
                self._ledger.note_graph(graph)
                self.paths = Paths(graph)
            yield self._graph_mib * _WORK_PER_MIB

    @cached_property
    def _graph_mib(self) -> float:
        return estimate_mebibytes(self._problem)

    def most_copies(self, node: Node, paths: Paths | None) -> FloatArray:
        """Bound the count of each feature that a table, a column or a path may add up."""
        problem = node.problem
        most = np.ones(node.num_features)
        copies = np.minimum(problem.max_copies[problem.items], problem.piece_copies)
        most[: problem.num_pieces] = np.maximum(copies, 1)
        return np.maximum(most, paths.most_copies) if paths else most

    def price(
        self,
        node: Node,
        prices: Prices,
        thresholds: tuple[IntArray, IntArray],
        paths: Paths | None,
        max_work: float,
        *,
        many: bool,
    ) -> Work[tuple[Columns, IntArray, float]]:
        """Return patterns above their type's first threshold, bounds on the best, and the work.

        Unless `max_work` runs out, there are patterns or no bound is above the second threshold.
        """
        columns, best, work = yield from self._price_bins(
            node, prices, thresholds, paths, max_work, many
        )
        if len(self._leaving):
            columns = Columns.join([columns, self._left_out(node, prices, thresholds[0])])
            best = np.append(best, prices.appraise(self._leaving))
        return columns, best, work

    @cached_property
    def _leaving(self) -> Columns:
        """The one column of each kind that leaves a copy out."""
        problem = self._problem
        return Columns.of(problem, problem.leaving_out(np.ones_like(problem.optional_items)))

    def _left_out(self, node: Node, prices: Prices, thresholds: IntArray) -> Columns:
        if not len(self._leaving):
            return self._leaving
        return _above(node.admit(self._leaving, clip=False)[0], prices, thresholds)

    def _price_bins(
        self,
        node: Node,
        prices: Prices,
        thresholds: tuple[IntArray, IntArray],
        paths: Paths | None,
        max_work: float,
        many: bool,
    ) -> Work[tuple[Columns, IntArray, float]]:
        real = slice(node.problem.num_bin_types)
        wanted, needed, stocked = thresholds[0][real], thresholds[1][real], node.most[real] > 0
        best = np.full(len(wanted), UNLIMITED)
        if paths and node.on_graph:
            count = int(np.count_nonzero(node.demands)) * (1 + many)
            columns, best = yield from _price_paths(paths, node, prices, wanted, count, max_work)
            return columns, best, 0.0
        if paths and node.spare is None and paths.work < self._usual_work:
            yield paths.work
            longest = Longest(paths, node, prices.hopes, wanted)
            # A path may hold more copies than are needed, and is worth less without them.
            columns = _above(node.admit(longest.best_paths(), clip=True)[0], prices, wanted)
            best = longest.best
            if len(columns) or (best <= needed)[stocked].all():
                return columns, best, paths.work

        threshold, (patience, uses) = wanted, _MANY if many else _FEW
        knapsack = Knapsack(node, prices, self._resolution)
        yield knapsack.setup_work
        while True:
            found, tops = yield from knapsack.search(threshold, patience, uses)
            best = np.minimum(best, tops)
            columns = _above(found, prices, wanted) if len(prices.rows) else found
            if len(found) and not len(columns):
                columns, best = yield from _sift(
                    knapsack.every(wanted), prices, wanted, best, max_work - knapsack.work
                )
                break
            wants_more = many and len(columns) < _HANDFUL and knapsack.work < _HANDFUL_WORK
            if len(columns) and not (wants_more and knapsack.was_cut_short and patience < 10**6):
                break
            if (best <= needed)[stocked].all() or knapsack.work >= max_work:
                break
            threshold, patience = wanted if len(columns) else needed, 8 * patience
        # A finer table shortens the search in one dimension, and is worth as much as it saves.
        if node.problem.num_dimensions == 1 and knapsack.work > 3 * knapsack.setup_work:
            self._resolution = min(2 * self._resolution, 1 << 20)
        self._total_work += knapsack.work
        self._usual_work = 0.8 * self._usual_work + 0.2 * knapsack.work
        yield from self.build_graph(self._total_work / 4)
        return columns, best, knapsack.work - knapsack.setup_work

    def enumerate(self, proof: Proof, floors: IntArray, most: int) -> Work[Columns | None]:
        """Return every pattern that is worth its type's floor; ``None`` if that is too many."""
        node, prices, thresholds = proof.node, proof.prices, floors - 1
        real = thresholds[: node.problem.num_bin_types]
        if self.paths and node.on_graph:
            yield self.paths.work
            lots = Longest(self.paths, node, prices.hopes, real).every()
        else:
            knapsack = Knapsack(node, prices, self._resolution, every=True)
            yield knapsack.setup_work
            lots = knapsack.every(real)
        parts, work_left = [self._left_out(node, prices, thresholds)], 8.0 * most
        for work, columns in lots:
            parts.append(_above(columns, prices, thresholds) if len(prices.rows) else columns)
            most, work_left = most - len(parts[-1]), work_left - work
            yield work
            if min(most, work_left) < 0:
                return None
        return Columns.join(parts)

    def sample(self, proof: Proof, floors: IntArray) -> Work[Columns]:
        """Return many varied patterns that are worth their type's floor."""
        node, prices = proof.node, proof.prices
        real = floors[: node.problem.num_bin_types] - 1
        if self.paths and node.on_graph:
            yield self.paths.work
            longest = Longest(self.paths, node, prices.hopes, real)
            found = Columns.join([longest.best_paths(), longest.varied_paths(_SAMPLE[0], 0)])
            found = node.admit(found, clip=False)[0]
        else:
            knapsack = Knapsack(node, prices, self._resolution)
            yield knapsack.setup_work
            found, _ = yield from knapsack.search(real, *_SAMPLE)
        return Columns.join([found, self._left_out(node, prices, floors - 1)])


def _price_paths(
    paths: Paths, node: Node, prices: Prices, wanted: IntArray, count: int, max_work: float
) -> Work[tuple[Columns, IntArray]]:
    """Price a node whose patterns are just the paths, with about so many that overlap little."""

    def gainful(*lots: Columns) -> Columns:
        return _above(node.admit(Columns.join(lots), clip=False)[0], prices, wanted)

    yield paths.work / 2
    longest = Longest(paths, node, prices.hopes, wanted)
    if longest.gain <= 0:
        return Columns.of(node.problem), longest.best
    lots = [
        longest.varied_paths(count, int(_NEAR * longest.gain)),
        longest.varied_paths(3, longest.gain),
    ]
    pieces, kinds, tags = np.split(
        prices.hopes, [node.problem.num_pieces, node.num_features - node.num_tags]
    )
    pay = int((kinds[: len(wanted)] - wanted).max()) + int(tags.max(initial=0))
    if min(pay, pieces.max()) > 0:
        # Where a bin pays for itself, the best path is a glut of every copy that has some value.
        yield paths.work / 2
        shift = int(paths.most_copies.sum()).bit_length()
        values = np.r_[pieces.clip(max=-int(_TOLL * pay)), kinds, tags] >> shift
        lean = Longest(paths, node, values, wanted >> shift)
        lots.append(lean.varied_paths(count, int((1 - 10 * _TOLL) * lean.gain)))
    if len(columns := gainful(*lots)) or len(columns := gainful(longest.best_paths())):
        return columns, longest.best
    return (yield from _sift(longest.every(), prices, wanted, longest.best, max_work))


def _above(columns: Columns, prices: Prices, thresholds: IntArray) -> Columns:
    return columns.take(prices.appraise(columns) > thresholds[columns.kinds])


def _sift(
    lots: Iterator[tuple[float, Columns]],
    prices: Prices,
    wanted: IntArray,
    best: IntArray,
    work_left: float,
) -> Work[tuple[Columns, IntArray]]:
    """Look at every pattern whose hopes are high enough, where the best ones were not."""
    for work, hopeful in lots:
        yield work
        work_left -= work
        if len(columns := _above(hopeful, prices, wanted)) or work_left < 0:
            return columns.take(np.arange(min(len(columns), 200))), best
    return columns, np.minimum(best, wanted)
