"""Kantorovich's model: a variable for the copies of each piece in each bin."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import block_array, csc_array, diags_array, eye_array, hstack, kron

from vpsolver.backends.linear import LinearModel
from vpsolver.errors import GraphTooLargeError, InputError
from vpsolver.problem.problem import UNLIMITED, Column, Packing, Problem
from vpsolver.support.arrays import BoolArray, FloatArray, IntArray

_MAX_CAPACITY = 10**7
"""The largest capacity. Beyond it a solver's tolerance is wider than one unit of weight."""

_BYTES_PER_ENTRY = 400
"""The memory for one nonzero of the matrix, with the solver's copies of it."""


class AssignmentModel:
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
        num_bins = _num_bins(problem, most_cost)
        if sum(num_bins) * _entries_per_bin(problem) * _BYTES_PER_ENTRY > mebibytes * 2**20:
            raise GraphTooLargeError(
                f"the assignment model of {sum(num_bins):,} bins needs more than its budget of "
                f"{mebibytes:g} MiB: raise graph_budget (--graph-budget), or use another method"
            )
        # A type with no bins to offer keeps one that cannot be used, so the model is never empty.
        self._bin_types = np.repeat(np.arange(len(num_bins)), np.maximum(num_bins, 1))
        is_usable = np.array(num_bins)[self._bin_types] > 0
        self.model = _model(problem, self._bin_types, is_usable)

    def decode(self, values: FloatArray) -> Packing:
        """Return the packing that a solution of the integer program describes."""
        problem = self._problem
        whole = np.rint(values).astype(np.int64)
        blocks, left_out = np.split(whole, [len(whole) - len(problem.optional_items)])
        copies = blocks.reshape(len(self._bin_types), -1)[:, : problem.num_pieces]
        bins = Counter(
            Column.of(bin_type, dict(enumerate(row)))
            for bin_type, row in zip(self._bin_types.tolist(), copies.tolist(), strict=True)
            if any(row)
        )
        return problem.leaving_out(left_out) + bins


def _num_bins(problem: Problem, most_cost: int | float) -> list[int]:
    """Return for each bin type the most bins in a packing that costs no more than `most_cost`."""
    num_copies = sum(problem.demands.tolist())
    num_bins = []
    for bin_type in range(problem.num_bin_types):
        cost = int(problem.costs[bin_type])
        most = min(int(problem.stock[bin_type]), num_copies)
        if cost and most_cost < np.inf:
            most = min(most, int(most_cost // cost))
        num_bins.append(most)
    return num_bins


def _entries_per_bin(problem: Problem) -> int:
    """Return about how many nonzeros the variables of one bin have."""
    num_entries = problem.num_pieces * (problem.num_dimensions + 3)
    num_entries += 3 * len(problem.conflicts.pairs) + 2 * len(problem.conflicts.groups)
    if problem.has_classes:
        num_entries += 2 * problem.num_pieces
    return num_entries


def _model(problem: Problem, bin_types: IntArray, is_usable: BoolArray) -> LinearModel:
    """Return the model for bins of these types, of which only the usable ones may be used."""
    num_bins = len(bin_types)
    pieces = np.arange(problem.num_pieces)
    item_of_piece = csc_array(
        (np.ones(len(pieces)), (problem.items, pieces)), (problem.num_items, len(pieces))
    )
    one_bin = _one_bin(problem, item_of_piece)
    height, width = one_bin.shape
    used = np.arange(num_bins) * width + width - 1  # The variable that says if each bin is used.

    # A block of rows for each bin, of which the first keep its load within its capacities.
    blocks = kron(eye_array(num_bins), one_bin, "csc")
    load_rows = np.arange(num_bins)[:, None] * height + np.arange(problem.num_dimensions)
    places = load_rows.ravel(), used.repeat(problem.num_dimensions)
    capacities = csc_array((problem.capacities[bin_types].ravel(), places), blocks.shape)
    costs = np.zeros((num_bins, width))
    costs[:, -1] = problem.costs[bin_types]
    upper = np.ones((num_bins, width))
    upper[:, : len(pieces)] = _most_copies(problem)[bin_types]
    upper[:, -1] = is_usable
    model = LinearModel(
        costs=costs.ravel(),
        matrix=csc_array(blocks - capacities),
        row_lower=np.full(num_bins * height, -np.inf),
        row_upper=np.zeros(num_bins * height),
        upper=upper.ravel(),
    )

    # The bins together hold the demand.
    in_one_bin = csc_array(
        (item_of_piece.data, item_of_piece.nonzero()), (problem.num_items, width)
    )
    in_all_bins = kron(np.ones((1, num_bins)), in_one_bin)
    model = model.with_rows(in_all_bins, problem.demands, problem.demands)

    # A bin is used only if the one before it is, where both are of one type.
    if num_bins > 1:
        size = num_bins * width
        rises = diags_array([-1.0, 1.0], offsets=[0, width], shape=(size, size)).tocsr()
        has_twin = bin_types[:-1] == bin_types[1:]
        model = model.with_rows(rises[used[:-1][has_twin]], -np.inf, 0)
    return _with_left_out(problem, model, first_demand_row=num_bins * height)


def _most_copies(problem: Problem) -> IntArray:
    """Return for each bin type and piece the upper limit on its copies in one bin.

    A piece that is merely too large keeps its variable, as in the textbook model.
    """
    fitting = np.array([problem.fitting(bin_type) for bin_type in range(problem.num_bin_types)])
    too_large = (problem.weights > problem.capacities[:, None]).any(axis=2)
    return np.where(fitting | too_large, problem.max_copies[problem.items], 0)


def _with_left_out(problem: Problem, model: LinearModel, first_demand_row: int) -> LinearModel:
    """Return the model with a variable for the copies left out of each optional item type."""
    optional = problem.optional_items
    places = first_demand_row + optional, np.arange(len(optional))
    columns = csc_array((np.ones(len(optional)), places), (len(model.row_lower), len(optional)))
    return replace(
        model,
        costs=np.append(model.costs, problem.costs[problem.num_bin_types :]),
        matrix=hstack([model.matrix, columns], format="csc"),
        upper=np.append(model.upper, problem.stock[problem.num_bin_types :]),
    )


def _one_bin(problem: Problem, item_of_piece: Any) -> Any:
    """Return the rows of one bin, each at most 0, without its capacities.

    The variables are the copies of each piece, and then binary *switches*: one for each item type
    that has conflicts, one for each class that is counted, and one for the bin itself.
    """
    pairs, groups = problem.conflicts.pairs, problem.conflicts.groups
    conflicting = np.union1d(pairs, groups[:, 1])
    num_classes = problem.takes.shape[1] - 1 if problem.max_classes < UNLIMITED else 0
    bin_switch = len(conflicting) + num_classes
    num_switches = bin_switch + 1

    def needing(switches: IntArray) -> Any:
        """Let the copies of each item type in only if its entry of `switches` is on."""
        places = np.arange(problem.num_items), switches
        return csc_array((-1.0 * problem.max_copies, places), (problem.num_items, num_switches))

    def at_most(most: int, rows: IntArray, switches: IntArray) -> Any:
        """Let `most` of a row's switches be on if the bin is used. `rows` has each one's row."""
        each_row = np.arange(rows.max(initial=-1) + 1)
        entries = np.repeat([1.0, -most], [len(rows), len(each_row)])
        places = np.append(rows, each_row), np.append(switches, np.full(len(each_row), bin_switch))
        return csc_array((entries, places), (len(each_row), num_switches))

    # An item type's copies need its own switch if it has one, and else that of the bin.
    item_switches = np.full(problem.num_items, bin_switch)
    item_switches[conflicting] = np.arange(len(conflicting))
    pair_rows = np.arange(len(pairs)).repeat(2)
    blocks: Any = [
        [csc_array(problem.weights.T.astype(float)), None],
        [item_of_piece, needing(item_switches)],
        [None, at_most(1, rows=pair_rows, switches=item_switches[pairs.ravel()])],
        [None, at_most(1, rows=groups[:, 0], switches=item_switches[groups[:, 1]])],
    ]
    if num_classes:
        # An item type without a class has the class -1, and so gets the switch of the bin.
        class_switches = np.arange(len(conflicting), num_switches)
        one_row = np.zeros(num_classes, np.int64)
        blocks.append([item_of_piece, needing(class_switches[problem.classes])])
        blocks.append([None, at_most(problem.max_classes, one_row, class_switches[:-1])])
    return block_array(blocks)
