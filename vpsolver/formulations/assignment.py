"""Kantorovich's model: a variable for the copies of each piece in each bin."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import block_array, csc_array, diags_array, eye_array, hstack, kron

from vpsolver.backends.linear import LinearModel
from vpsolver.errors import GraphTooLargeError, InputError
from vpsolver.problem.problem import UNLIMITED, Column, Packing, Problem
from vpsolver.support.arrays import FloatArray, IntArray

_MAX_CAPACITY = 10**7
"""Beyond this a solver's tolerance is wider than one unit of weight."""

_BYTES_PER_ENTRY = 400
"""Of the matrix, with the solver's copies of it."""


class Assignment:
    """The model over enough bins for any packing that costs no more than `most_cost`.

    Each bin has a block of variables: the copies of each piece; whether it holds each item type
    that has conflicts, and each class that is counted; and whether it is used. The bins of one type
    are used in order. The last variables are the optional copies that are left out.
    """

    def __init__(self, problem: Problem, most_cost: int | float, mebibytes: float):
        self._problem = problem
        if problem.capacities.max() > _MAX_CAPACITY:
            raise InputError(
                "the assignment model needs sizes of at most 7 significant digits: round them, or "
                "use another method"
            )
        total = sum(problem.demands.tolist())
        counts = [
            int(min(stock, total, most_cost // cost if cost and most_cost < np.inf else total))
            for cost, stock in zip(problem.costs.tolist(), problem.stock.tolist(), strict=True)
        ][: problem.num_bin_types]
        per_bin = problem.num_pieces * (problem.num_dimensions + 3) + 3 * len(
            problem.conflicts.pairs
        )
        per_bin += 2 * len(problem.conflicts.groups) + 2 * problem.num_pieces * problem.has_classes
        if sum(counts) * per_bin * _BYTES_PER_ENTRY > mebibytes * 2**20:
            raise GraphTooLargeError(
                f"the assignment model of {sum(counts):,} bins needs more than its budget of "
                f"{mebibytes:g} MiB: raise graph_budget (--graph-budget), or use another method"
            )
        # A type with no bins to offer keeps one that cannot be used, so the model is never empty.
        self._kinds = np.repeat(np.arange(len(counts)), np.maximum(counts, 1))
        self.model = self._model(np.array(counts)[self._kinds] > 0)

    def decode(self, values: FloatArray) -> Packing:
        """Return the packing that a solution of the integer program describes."""
        problem = self._problem
        whole = np.rint(values).astype(np.int64)
        blocks, left_out = np.split(whole, [len(whole) - len(problem.optional_items)])
        blocks = blocks.reshape(len(self._kinds), -1)
        copies = blocks[:, : problem.num_pieces]
        return problem.leaving_out(left_out) + Counter(
            Column.of(kind, dict(enumerate(row)))
            for kind, row in zip(self._kinds.tolist(), copies.tolist(), strict=True)
            if any(row)
        )

    def _model(self, usable: np.ndarray) -> LinearModel:
        problem, kinds = self._problem, self._kinds
        pieces = np.arange(problem.num_pieces)
        holds = csc_array(
            (np.ones(len(pieces)), (problem.items, pieces)), (problem.num_items, len(pieces))
        )
        one_bin = _one_bin(problem, holds)
        width = one_bin.shape[1]

        bins = np.arange(len(kinds))
        within = kron(eye_array(len(bins)), one_bin, "csc")
        rows = bins[:, None] * one_bin.shape[0] + np.arange(problem.num_dimensions)
        used = bins * width + width - 1
        room = (
            problem.capacities[kinds].ravel(),
            (rows.ravel(), used.repeat(problem.num_dimensions)),
        )
        demand = kron(
            np.ones((1, len(bins))),
            csc_array((holds.data, holds.nonzero()), (problem.num_items, width)),
        )
        in_order = (
            diags_array([-1.0, 1.0], offsets=[0, width], shape=(within.shape[1],) * 2).tocsr()
            if len(bins) > 1
            else None
        )

        costs, upper = np.zeros((2, len(bins), width))
        costs[:, -1] = problem.costs[kinds]
        fitting = np.array([problem.fitting(kind) for kind in range(problem.num_bin_types)])
        # A piece that is merely too large keeps its variable, as in the textbook model.
        barred = ~fitting & ~(problem.weights > problem.capacities[:, None]).any(axis=2)
        upper[:] = 1
        upper[:, : len(pieces)] = problem.max_copies[problem.items] * ~barred[kinds]
        upper[:, -1] = usable
        model = LinearModel(
            costs.ravel(),
            csc_array(within - csc_array(room, within.shape)),
            np.full(within.shape[0], -np.inf),
            np.zeros(within.shape[0]),
            upper.ravel(),
        ).with_rows(demand, problem.demands, problem.demands)
        if in_order is not None:
            model = model.with_rows(in_order[used[:-1][kinds[:-1] == kinds[1:]]], -np.inf, 0)
        optional, later = problem.optional_items, slice(problem.num_bin_types, None)
        places = within.shape[0] + optional, np.arange(len(optional))
        left_out = csc_array(
            (np.ones(len(optional)), places), (len(model.row_lower), len(optional))
        )
        return replace(
            model,
            costs=np.append(model.costs, problem.costs[later]),
            matrix=hstack([model.matrix, left_out], format="csc"),
            upper=np.append(model.upper, problem.stock[later]),
        )


def _one_bin(problem: Problem, holds: Any) -> Any:
    """Return the rows of one bin, each at most 0, without its capacities."""
    watched = np.union1d(problem.conflicts.pairs, problem.conflicts.groups[:, 1])
    num_classes = problem.takes.shape[1] - 1 if problem.max_classes < UNLIMITED else 0
    used = len(watched) + num_classes

    def needing(switches: IntArray) -> Any:
        """Let the copies of each item type in only if one switch is on."""
        places = np.arange(problem.num_items), switches
        return csc_array((-1.0 * problem.max_copies, places), (problem.num_items, used + 1))

    def at_most(most: int, rows: IntArray, switches: IntArray) -> Any:
        """Let so many of the switches in each row be on, if the bin is used."""
        each = np.arange(rows.max(initial=-1) + 1)
        entries = np.repeat([1.0, -most], [len(rows), len(each)])
        places = np.append(rows, each), np.append(switches, np.full(len(each), used))
        return csc_array((entries, places), (len(each), used + 1))

    # An item type's copies need its own switch if it has one, and else that of the bin.
    own = np.full(problem.num_items, used)
    own[watched] = np.arange(len(watched))
    pairs = np.arange(len(problem.conflicts.pairs)).repeat(2)
    blocks: Any = [
        [csc_array(problem.weights.T.astype(float)), None],
        [holds, needing(own)],
        [None, at_most(1, pairs, own[problem.conflicts.pairs.ravel()])],
        [None, at_most(1, problem.conflicts.groups[:, 0], own[problem.conflicts.groups[:, 1]])],
    ]
    if num_classes:
        switches = np.arange(len(watched), used + 1)
        blocks.append([holds, needing(switches[problem.classes])])
        blocks.append([None, at_most(problem.max_classes, 0 * switches[:-1], switches[:-1])])
    return block_array(blocks)
