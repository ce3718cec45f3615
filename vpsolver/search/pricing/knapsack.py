"""Pricing without a graph: branch and bound, under bounds from one surrogate dimension."""

import numpy as np

from vpsolver.problem.integers import UNLIMITED, Column, FloatArray, IntArray, check_headroom
from vpsolver.search.node import Node
from vpsolver.search.pricing import _explore
from vpsolver.search.pricing._explore import CELLS, CUT_SHORT, DEPTH, FLOOR, HELD, NUM_FOUND, ROOM
from vpsolver.search.work import Work

MAX_CELLS = 1 << 24
"""The most entries of a table: 128 MiB."""

_STEPS = 200_000
_USES = 2
"""How many of the patterns that one search gathers may share a piece."""


class Knapsack:
    """The best patterns of one bin type at a node, for given values of the item types."""

    def __init__(self, node: Node, bin_type: int, values: IntArray, resolution: int):
        self._node, self._bin_type = node, bin_type
        capacity = node.capacities[bin_type]
        fit = np.where(node.weights, capacity // np.maximum(node.weights, 1), UNLIMITED).min(axis=1)
        copies = np.minimum(
            fit, np.minimum(node.allowance[node.items], np.where(node.single, 1, fit))
        )
        values = values[node.items]
        check_headroom(values, copies)
        pieces = np.flatnonzero((values > 0) & (copies > 0))

        num_cells = max(1, min(resolution, MAX_CELLS // (len(pieces) + 1)))
        if len(capacity) == 1 and capacity[0] <= num_cells:
            num_cells, multipliers = int(capacity[0]), np.ones(1)
        else:
            room = np.maximum(capacity, 1)
            multipliers = _emphasis(node.weights[pieces] / room, values[pieces]) * num_cells / room
        with np.errstate(divide="ignore"):
            ratios = values[pieces] / (node.weights[pieces] @ multipliers)
        order = np.argsort(-ratios, kind="stable")
        self._pieces = pieces = pieces[order]

        num_words = len(pieces) // 64 + 1
        table = np.empty((len(pieces) + 1, num_cells + 1), np.int64)
        table[-1] = 0
        self._sack = _explore.Knapsack(
            node.weights[pieces],
            values[pieces],
            copies[pieces],
            node.items[pieces],
            multipliers,
            np.append(ratios[order], 0.0),
            table,
            capacity // _explore.NUM_BANDS + 1,
            np.zeros((len(capacity), _explore.NUM_BANDS, num_words), np.int64),
            np.zeros((len(pieces) if len(node.apart) else 0, num_words), np.int64),
        )
        ranks = np.full(len(node.items), -1)
        ranks[pieces] = np.arange(len(pieces))
        _explore.prepare(self._sack, ranks, node.apart, np.empty(num_cells + 1, np.int64))
        num_lots = np.log2(copies[pieces] + 1).sum()
        self.search_work = 0.0
        self.setup_work = 150 + 0.001 * num_lots * num_cells + 0.004 * len(node.apart)

    def search(self, threshold: int, patience: int) -> Work[tuple[list[Column], int]]:
        """Return varied patterns worth more than a threshold, and a value that none exceeds.

        The patterns that begin with each piece get `patience` steps. If that is enough to show that
        there are none, the value returned is at most the threshold.
        """
        sack, node = self._sack, self._node
        num_pieces, dims = sack.weights.shape
        stack = np.zeros((num_pieces + 2, ROOM + dims), np.int64)
        stack[0, CELLS], stack[0, ROOM:] = sack.table.shape[1] - 1, node.capacities[self._bin_type]
        sets = np.empty((num_pieces + 4, sack.fitting.shape[2]), np.int64)
        sets[0] = sack.fitting[0, -1]
        counters = np.zeros(6, np.int64)
        counters[FLOOR] = threshold
        uses = np.full(num_pieces, _USES)
        found = np.empty((40 * num_pieces + 2, 2), np.int64)
        allowance = node.allowance.copy()
        while counters[DEPTH] >= 0:
            steps = _explore.explore(
                sack, allowance, stack, sets, counters, uses, found, threshold, patience, _STEPS
            )
            work = 50 + steps * (0.015 + 0.003 * dims + 0.0005 * dims * sets.shape[1])
            self.search_work += work
            yield work

        columns, pairs = [], []
        rows = found[: counters[NUM_FOUND] + counters[HELD]]
        pieces = np.append(self._pieces, -1)[rows[:, 0]]
        for pair in zip(pieces.tolist(), rows[:, 1].tolist(), strict=True):
            if pair[0] >= 0:
                pairs.append(pair)
            else:
                columns.append(Column(self._bin_type, tuple(sorted(pairs))))
                pairs = []
        ceiling = int(sack.table[0, -1])
        return columns, ceiling if columns or counters[CUT_SHORT] else min(ceiling, threshold)


def _emphasis(shares: FloatArray, values: IntArray) -> FloatArray:
    """Weigh the dimensions, to a sum of 1, by how well they explain the values."""
    if shares.shape[1] == 1 or not len(values):
        return np.full(shares.shape[1], 1 / shares.shape[1])
    gram = np.einsum("pi,pj->ij", shares, shares)
    fit = np.linalg.solve(gram + 1e-3 * np.eye(len(gram)), shares.T @ (values / values.max()))
    # Rounded, so that the last bits of a linear algebra library do not steer the search.
    emphasis: FloatArray = np.maximum(fit / max(fit.max(), 1e-9), 0.001).round(3)
    return emphasis / emphasis.sum()  # type: ignore[no-any-return]
