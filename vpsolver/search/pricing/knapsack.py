"""Pricing without a graph: branch and bound, under bounds from one surrogate dimension."""

from collections.abc import Iterator

import numpy as np

from vpsolver.problem.integers import (
    UNLIMITED,
    FloatArray,
    IntArray,
    Problem,
    bit_sets,
    check_headroom,
)
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.proof import Prices
from vpsolver.search.node import Node
from vpsolver.search.pricing import _explore
from vpsolver.search.pricing._explore import (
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
from vpsolver.search.work import Work

MAX_CELLS = 1 << 25
"""The most entries of a table: 256 MiB."""

_STEPS = 200_000


class Knapsack:
    """The patterns of every real bin type at a node, valued by the hopes of some prices.

    With `every`, a search can reach every pattern. Otherwise it may pass over those that another
    is sure to beat, such as one with a piece of no value.
    """

    def __init__(self, node: Node, prices: Prices, resolution: int, *, every: bool = False):
        problem, hopes = node.problem, prices.hopes
        self._node = node
        self._bonuses = hopes[problem.num_pieces :][: problem.num_bin_types]
        values = hopes[: problem.num_pieces]
        copies = np.minimum(node.allowance[problem.items], problem.piece_copies)
        copies[problem.options < 0] = 0
        check_headroom(values, copies)
        watched = np.zeros(node.num_features, bool)
        watched[prices.rows.features] = True
        watched = watched[: problem.num_pieces] | every
        useful = (values > 0) | watched | (node.spare is not None)
        # Where a bin's type alone may pay for it, its best pattern may be one worthless copy.
        self._has_all = every or node.exact or node.fewest.any() or len(node.rows) > 0
        pieces = np.flatnonzero((useful | self._has_all) & (copies > 0))

        room = problem.capacities.max(axis=0)
        num_cells = max(1, min(resolution, MAX_CELLS // (len(pieces) + 1)))
        weights, gains = problem.weights[pieces], np.maximum(values[pieces], 0)
        spare = room if node.spare is None else node.spare
        if node.spare is not None:  # Only a table of single units knows which loads fill a bin.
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
            table[-1, spare[0] + 1 :] = -UNLIMITED
        shifts = [
            max(0, size.bit_length() - (NUM_BANDS - 1).bit_length()) for size in room.tolist()
        ]
        self._sack = _explore.Knapsack(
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
            spare,
            *_class_sets(problem, pieces),
        )
        self._ranks = np.full(problem.num_pieces, -1)
        self._ranks[pieces] = np.arange(len(pieces))
        rivals = problem.piece_rivals
        _explore.prepare(self._sack, self._ranks, *rivals, np.empty(num_cells + 1, np.int64))
        cells = (problem.capacities * multipliers).sum(axis=1) + 1e-6
        self._cells = np.minimum(cells.astype(np.int64), num_cells)
        self.was_cut_short = False
        self.work = self.setup_work = (
            350
            + 0.0005 * np.log2(copies + 1).sum() * num_cells
            + 0.002 * len(rivals[1]) * len(pieces) / problem.num_pieces
        )

    def search(
        self, thresholds: IntArray, patience: int, max_uses: int
    ) -> Work[tuple[Columns, IntArray]]:
        """Return varied patterns above their type's threshold, and for each a value none exceeds.

        The patterns that begin with each piece get `patience` steps. If that is enough to show that
        there are none, the value is at most the threshold.
        """
        trail, parts = self._trail(thresholds), []
        if len(thresholds) > 1:  # How far each type is from breaking even says which can be used.
            trail.goals[:, BEST] = np.minimum(trail.goals[:, BEST], 0)
        for work, columns in self._run(trail, patience, max_uses):
            parts.append(columns)
            yield work
        self.was_cut_short = bool(trail.goals[:, CUT_SHORT].any())
        ceilings = np.maximum(self._sack.table[0, self._cells], -UNLIMITED // 2)
        complete = (trail.goals[:, CUT_SHORT] == 0) & (trail.goals[:, THRESHOLD] < UNLIMITED)
        best = np.where(
            complete,
            np.maximum(trail.goals[:, BEST], 0 if not self._has_all else -UNLIMITED),
            ceilings,
        )
        return Columns.join(parts), np.minimum(best, ceilings) + self._bonuses

    def every(self, thresholds: IntArray) -> Iterator[tuple[float, Columns]]:
        """Yield all the patterns above their type's threshold, in lots, each after its work."""
        return self._run(self._trail(thresholds), UNLIMITED, 0)

    def _trail(self, thresholds: IntArray) -> _explore.Trail:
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
        return _explore.Trail(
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

    def _run(
        self, trail: _explore.Trail, patience: int, max_uses: int
    ) -> Iterator[tuple[float, Columns]]:
        counters, found, dims = trail.counters, trail.found, self._sack.weights.shape[1]
        step_work = 0.018 + 0.002 * dims + 0.0005 * dims * trail.sets.shape[1]
        step_work *= 2 if len(self._sack.rivals) else 1
        while counters[KIND] < len(trail.goals):
            steps = _explore.explore(
                self._sack,
                trail,
                self._ranks,
                patience,
                max_uses or 1,
                min(max_uses, 2 if max_uses > 3 else 1),
                _STEPS,
            )
            size = counters[NUM_FOUND]
            columns = Columns.from_rows(self._node.problem, found[:size])
            found[: counters[HELD]], counters[NUM_FOUND] = found[size : size + counters[HELD]], 0
            work = 60 + 0.02 * size + steps * step_work
            self.work += work
            yield work, columns


def _group_rivals(problem: Problem, pieces: IntArray) -> IntArray:
    """Return the conflicts that the groups make, as sets. The kernel adds those of the pairs."""
    if len(problem.groups):
        return problem.rival_sets(problem.items[pieces], pairs=False)
    return np.zeros((len(pieces) * problem.has_conflicts, len(pieces) // 64 + 1), np.int64)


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
    gram = np.einsum("pi,pj->ij", shares, shares)
    fit = np.linalg.solve(gram + 1e-3 * np.eye(len(gram)), shares.T @ (values / values.max()))
    # Rounded, so that the last bits of a linear algebra library do not steer the search.
    emphasis: FloatArray = np.maximum(fit / max(fit.max(), 1e-9), 0.001).round(3)
    return emphasis / emphasis.sum()  # type: ignore[no-any-return]
