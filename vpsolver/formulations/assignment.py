"""Kantorovich's model: a variable for the copies of each piece in each bin."""

from collections import Counter
from typing import Any

import numpy as np
from scipy.sparse import block_array, csc_array, diags_array, eye_array, kron

from vpsolver.backends.linear import LinearModel
from vpsolver.errors import GraphTooLargeError, InputError, SolverError
from vpsolver.problem.integers import Column, FloatArray, Packing, Problem

_MAX_CAPACITY = 10**7
"""Beyond this a solver's tolerance is wider than one unit of weight."""

_BYTES_PER_ENTRY = 400
"""Of the matrix, with the solver's copies of it."""


class Assignment:
    """The model over enough bins for any packing that costs no more than `most_cost`.

    Each bin has a block of variables: the copies of each piece; whether it holds each item type
    that has conflicts; and whether it is used. The bins of one type are used in order.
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
        ]
        per_bin = problem.num_pieces * (problem.num_dimensions + 3) + 3 * len(problem.conflicts)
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
        blocks = np.rint(values).astype(np.int64).reshape(len(self._kinds), -1)
        copies = blocks[:, : problem.num_pieces]
        if (copies @ problem.weights > problem.capacities[self._kinds] * blocks[:, -1:]).any():
            raise SolverError("the solver's tolerances let a bin overflow: use another method")
        return Counter(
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
        watched, ends = np.unique(problem.conflicts.ravel(), return_inverse=True)
        width = len(pieces) + len(watched) + 1

        # An item type's copies need its own switch if it has one, and else that of the bin.
        switches = np.full(problem.num_items, len(watched))
        switches[watched] = np.arange(len(watched))
        shape = problem.num_items, len(watched) + 1
        allowed = csc_array((-1.0 * problem.max_copies, (np.arange(shape[0]), switches)), shape)
        pairs = np.arange(len(problem.conflicts))
        apart = csc_array(
            (
                np.repeat([1.0, -1.0], [len(ends), len(pairs)]),
                (
                    np.append(pairs.repeat(2), pairs),
                    np.append(ends, np.full(len(pairs), len(watched))),
                ),
            ),
            (len(pairs), len(watched) + 1),
        )
        loads = csc_array(problem.weights.T.astype(float))
        blocks: Any = [[loads, None], [holds, allowed], [None, apart]]
        one_bin: Any = block_array(blocks)

        bins = np.arange(len(kinds))
        within = kron(eye_array(len(bins)), one_bin, "csc")
        rows = bins[:, None] * one_bin.shape[0] + np.arange(problem.num_dimensions)
        used = bins * width + width - 1
        room = (
            problem.capacities[kinds].ravel(),
            (rows.ravel(), used.repeat(problem.num_dimensions)),
        )
        demand = kron(
            np.ones((1, len(bins))), csc_array((holds.data, holds.nonzero()), (shape[0], width))
        )
        in_order = (
            diags_array([-1.0, 1.0], offsets=[0, width], shape=(within.shape[1],) * 2).tocsr()
            if len(bins) > 1
            else None
        )

        costs, upper = np.zeros((2, len(bins), width))
        costs[:, -1] = problem.costs[kinds]
        upper[:] = np.append(problem.max_copies[problem.items], np.ones(len(watched) + 1))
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
        return model
