"""Pricing without a graph: branch and bound, under bounds from one surrogate dimension."""

import numpy as np

from vpsolver.problem.features import Feature
from vpsolver.problem.problem import UNLIMITED, Problem, check_headroom
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.safe_bound import Prices
from vpsolver.search.pricing import _knapsack
from vpsolver.search.pricing._knapsack import (
    BEST,
    CUT_SHORT,
    DEPTH,
    HELD,
    KIND,
    NUM_BANDS,
    NUM_FOUND,
    ROOM,
    THRESHOLD,
    TOTAL_CELLS,
)
from vpsolver.search.pricing.oracles import Batches, Oracle, Priced, Pricer, PricingRequest, recheck
from vpsolver.search.state.node import Node
from vpsolver.search.state.work import (
    KNAPSACK_CONFLICTS,
    KNAPSACK_SETS,
    KNAPSACK_STEP,
    KNAPSACK_TABLE,
    READ_COLUMNS,
    Work,
)
from vpsolver.support.arrays import FloatArray, IntArray, bit_sets

MAX_CELLS = 1 << 25
"""The most entries of a table: 256 MiB."""

_STEPS = 200_000
"""The steps of one kernel call: enough to hide its setup, and few enough to hear Ctrl-C."""

_STRETCH = 30_000
"""The most work of one kernel call, which is what limits it where dimensions make a step slow."""

_MAX_FITTED = 250
"""The most dimensions whose emphasis is fitted to the values. The time grows with their square."""

_FEW, _MANY, _SAMPLE = (100, 2), (1000, 16), (10_000, 200)
"""The steps for the patterns that begin with one piece, and how many patterns may share a piece."""

_DEEPER, _DEEP_ENOUGH = 8, 10**6
"""By what factor those steps grow after a search that was cut short; and up to where they do so
merely to find more columns."""

_HANDFUL, _HANDFUL_WORK = 20, 20_000
"""A barrier solve is not worth fewer columns than this, unless more would take this long."""

_FIRST_CELLS, _MOST_CELLS, _REFINE_AT = 1024, 1 << 20, 3
"""The cells in a row of the table. They double when a search takes so many times as long as its
table, since in one dimension a finer table prunes more."""


class _Oracle(Oracle):
    _resolution = _FIRST_CELLS

    def price(self, task: PricingRequest) -> Work[Priced]:
        """Search briefly, and then more deeply until there are columns or a proof of none."""
        prices, wanted = task.prices, task.wanted
        threshold, (patience, uses) = wanted, _MANY if task.many else _FEW
        best, knapsack = np.full(len(wanted), UNLIMITED), Knapsack(*task[:2], self._resolution)
        yield knapsack.setup_work
        while True:
            found, tops = yield from knapsack.search(threshold, patience, uses)
            best = np.minimum(best, tops)
            columns = prices.above(found, wanted) if len(prices.rows) else found
            if len(found) and not len(columns):
                work_left = task.max_work - knapsack.work
                columns, best, _ = yield from recheck(task, knapsack.every(wanted), best, work_left)
                break
            wants_more = task.many and len(columns) < _HANDFUL and knapsack.work < _HANDFUL_WORK
            wants_more = wants_more and knapsack.was_cut_short and patience < _DEEP_ENOUGH
            if len(columns) and not wants_more:
                break
            if task.is_settled(best) or knapsack.work >= task.max_work:
                break
            threshold, patience = wanted if len(columns) else task.needed, _DEEPER * patience
        if (
            task.node.problem.num_dimensions == 1
            and knapsack.work > _REFINE_AT * knapsack.setup_work
        ):
            self._resolution = min(2 * self._resolution, _MOST_CELLS)
        self.pricing.count_work(knapsack.work)
        return Priced(columns, best, knapsack.work - knapsack.setup_work)

    def every(self, node: Node, prices: Prices, thresholds: IntArray) -> Batches:
        """List the patterns depth first."""
        knapsack = Knapsack(node, prices, self._resolution, every=True)
        yield knapsack.setup_work, Columns.of(node.problem)
        yield from knapsack.every(thresholds)

    def sample(self, node: Node, prices: Prices, thresholds: IntArray) -> Work[Columns]:
        """List the best patterns that begin with each pair of pieces."""
        knapsack = Knapsack(node, prices, self._resolution)
        yield knapsack.setup_work
        return (yield from knapsack.search(thresholds, *_SAMPLE))[0]


KNAPSACK = Pricer("knapsack", _Oracle, accepts=~(Feature.RULE | Feature.FIXED_GRAPH))


class Knapsack:
    """The patterns of every real bin type at a node, under optimistic values.

    With `every`, a search can reach every pattern. Otherwise it may pass over those that another
    is sure to beat, such as one with a piece of no value.
    """

    def __init__(self, node: Node, prices: Prices, resolution: int, *, every: bool = False):
        problem, optimistic = node.problem, prices.optimistic
        self._node = node
        self._bonuses = optimistic[problem.num_pieces :][: problem.num_bin_types]
        values = optimistic[: problem.num_pieces]
        copies = np.minimum(node.allowance[problem.items], problem.piece_copies)
        copies[problem.options < 0] = 0
        check_headroom(values, copies)
        watched = np.zeros(node.num_elements, bool)
        watched[prices.rows.elements] = True
        watched = watched[: problem.num_pieces] | every
        useful = (values > 0) | watched | (node.max_waste is not None)
        # Where a bin's type alone may pay for it, its best pattern may be one worthless copy.
        self._has_all = every or node.exact or node.fewest.any() or len(node.rows) > 0
        pieces = np.flatnonzero((useful | self._has_all) & (copies > 0))

        room = problem.capacities.max(axis=0)
        num_cells = max(1, min(resolution, MAX_CELLS // (len(pieces) + 1)))
        weights, gains = problem.weights[pieces], np.maximum(values[pieces], 0)
        max_waste = room if node.max_waste is None else node.max_waste
        if node.max_waste is not None:  # Only a table of single units knows the full loads.
            num_cells = max(num_cells, int(room[0]) * (room[0] * (len(pieces) + 1) <= MAX_CELLS))
        whole = len(room) == 1 and room[0] <= num_cells
        if whole:
            num_cells, multipliers = int(room[0]), np.ones(1)
        else:
            multipliers = _emphasis(problem.shares[pieces], gains) * num_cells / np.maximum(room, 1)
        sizes = (weights * multipliers).sum(axis=1)
        ratios = np.divide(gains, sizes, out=np.where(gains, np.inf, 0), where=sizes > 0)
        order = np.argsort(-ratios, kind="stable")
        pieces = pieces[order]
        copies = np.where(useful, copies, 1)[pieces]

        num_words = len(pieces) // 64 + 1
        table = np.empty((len(pieces) + 1, num_cells + 1), np.int64)
        table[-1] = 0
        if whole:
            table[-1, max_waste[0] + 1 :] = -UNLIMITED
        shifts = [
            max(0, size.bit_length() - (NUM_BANDS - 1).bit_length()) for size in room.tolist()
        ]
        self._sack = _knapsack.Knapsack(
            pieces,
            weights[order],
            values[pieces],
            copies,
            problem.items[pieces],
            (sizes[order] == 0) & ~watched[pieces] & (values[pieces] >= 0),
            multipliers,
            np.append(ratios[order], 0.0),
            table,
            np.array(shifts),
            np.zeros((len(room), NUM_BANDS, num_words), np.int64),
            _group_rivals(problem, pieces),
            max_waste,
            *_class_sets(problem, pieces),
        )
        self._ranks = np.full(problem.num_pieces, -1)
        self._ranks[pieces] = np.arange(len(pieces))
        rivals = problem.piece_neighbours
        _knapsack.prepare(self._sack, self._ranks, *rivals, np.empty(num_cells + 1, np.int64))
        cells = (problem.capacities * multipliers).sum(axis=1) + 1e-6
        self._cells = np.minimum(cells.astype(np.int64), num_cells)
        self.was_cut_short = False
        self.setup_work = KNAPSACK_TABLE(np.log2(copies + 1).sum() * num_cells)
        self.setup_work += KNAPSACK_CONFLICTS(len(rivals[1]) * len(pieces) / problem.num_pieces)
        self.work = self.setup_work

    def search(
        self, thresholds: IntArray, patience: int, max_uses: int
    ) -> Work[tuple[Columns, IntArray]]:
        """Return varied patterns above their type's threshold, and for each a value none exceeds.

        The patterns that begin with each piece get `patience` steps. If that is enough to show that
        there are none, the value is at most the threshold.
        """
        cursor, parts = self._cursor(thresholds), []
        if len(thresholds) > 1:  # How far each type is from breaking even says which can be used.
            cursor.goals[:, BEST] = np.minimum(cursor.goals[:, BEST], 0)
        for work, columns in self._run(cursor, patience, max_uses):
            parts.append(columns)
            yield work
        self.was_cut_short = bool(cursor.goals[:, CUT_SHORT].any())
        ceilings = np.maximum(self._sack.table[0, self._cells], -UNLIMITED // 2)
        complete = (cursor.goals[:, CUT_SHORT] == 0) & (cursor.goals[:, THRESHOLD] < UNLIMITED)
        best = np.where(
            complete,
            np.maximum(cursor.goals[:, BEST], 0 if not self._has_all else -UNLIMITED),
            ceilings,
        )
        return Columns.join(parts), np.minimum(best, ceilings) + self._bonuses

    def every(self, thresholds: IntArray) -> Batches:
        """Yield all the patterns above their type's threshold, in batches, each after its work."""
        return self._run(self._cursor(thresholds), UNLIMITED, 0)

    def _cursor(self, thresholds: IntArray) -> _knapsack.Cursor:
        node, sack = self._node, self._sack
        num_pieces, dims = sack.weights.shape
        goals = np.zeros((len(thresholds), 4), np.int64)
        goals[:, BEST] = np.where(
            node.most[: len(goals)] > 0,
            np.minimum(thresholds - self._bonuses, UNLIMITED),
            UNLIMITED,
        )
        goals[:, THRESHOLD], goals[:, TOTAL_CELLS] = goals[:, BEST], self._cells
        depth = min(num_pieces, node.problem.most_pieces) + 2
        counters = np.zeros(6, np.int64)
        counters[KIND] = counters[DEPTH] = -1
        return _knapsack.Cursor(
            node.problem.capacities,
            goals,
            node.allowance.copy(),
            np.empty((depth, ROOM + dims), np.int64),
            np.empty((depth + 2, sack.fitting.shape[2]), np.int64),
            np.empty((depth + 2, sack.fitting.shape[2]), np.int64),
            counters,
            np.empty(num_pieces, np.int64),
            np.empty((4 * depth + 50_000, 2), np.int64),
            node.problem.num_pieces,
        )

    def _run(self, cursor: _knapsack.Cursor, patience: int, max_uses: int) -> Batches:
        counters, found, dims = cursor.counters, cursor.found, self._sack.weights.shape[1]
        step_work = KNAPSACK_STEP(dims) + KNAPSACK_SETS(dims * cursor.sets.shape[1])
        step_work *= 2 if len(self._sack.rivals) else 1
        while counters[KIND] < len(cursor.goals):
            steps = _knapsack.explore(
                self._sack,
                cursor,
                self._ranks,
                patience,
                max_uses or 1,
                min(max_uses, 2 if max_uses > 3 else 1),
                max(1, min(_STEPS, int(_STRETCH / step_work))),
            )
            size = counters[NUM_FOUND]
            columns = Columns.from_rows(self._node.problem, found[:size])
            found[: counters[HELD]], counters[NUM_FOUND] = found[size : size + counters[HELD]], 0
            work = READ_COLUMNS(size) + steps * step_work
            self.work += work
            yield work, columns


def _group_rivals(problem: Problem, pieces: IntArray) -> IntArray:
    """Return the conflicts that the groups make, as sets. The kernel adds those of the pairs."""
    if len(problem.conflicts.groups):
        return problem.conflicts.bit_sets(problem.items[pieces], pairs=False)
    return np.zeros((len(pieces) * bool(problem.conflicts), len(pieces) // 64 + 1), np.int64)


def _class_sets(problem: Problem, pieces: IntArray) -> tuple[IntArray, IntArray, IntArray, int]:
    """Return the fields of a knapsack that speak of classes."""
    admitted = np.full((problem.num_bin_types, len(pieces) // 64 + 1), -1)
    if not problem.has_classes:
        return admitted, pieces, admitted[:0], 0
    classes, num_classes = problem.classes[problem.items[pieces]], problem.takes.shape[1]
    kinds, places = np.nonzero(problem.takes[:, classes])
    admitted = bit_sets(kinds, places, len(admitted), len(pieces))
    members = bit_sets(classes, np.arange(len(pieces)), num_classes, len(pieces))
    counted = members if problem.max_classes < UNLIMITED else members[:0]
    return admitted, classes, counted, problem.max_classes


def _emphasis(shares: FloatArray, values: IntArray) -> FloatArray:
    """Weigh the dimensions, to a sum of 1, by how well they explain the values."""
    if shares.shape[1] == 1 or not values.any():
        return np.full(shares.shape[1], 1 / shares.shape[1])
    loads, fit = shares.T @ (values / values.max()), np.zeros(shares.shape[1])
    fitted = np.sort(np.argsort(-loads, kind="stable")[:_MAX_FITTED])
    gram = np.einsum("pi,pj->ij", *[shares.take(fitted, axis=1)] * 2)
    fit[fitted] = np.linalg.solve(gram + 1e-3 * np.eye(len(gram)), loads[fitted])
    # Rounded, so that the last bits of a linear algebra library do not steer the search.
    emphasis: FloatArray = np.maximum(fit / max(fit.max(), 1e-9), 0.001).round(3)
    return emphasis / emphasis.sum()  # type: ignore[no-any-return]
