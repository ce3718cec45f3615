"""The tables by which the knapsack's search bounds and filters the pieces.

All dimensions are added up to one *surrogate* dimension, which is measured in whole cells. What
fits a bin also fits its surrogate capacity, so the knapsack over that alone gives an upper bound.
"""

from typing import NamedTuple

import numpy as np

from vpsolver.problem.problem import UNLIMITED, Problem, check_headroom
from vpsolver.search.master.safe_bound import Prices
from vpsolver.search.pricing import _knapsack
from vpsolver.search.pricing._knapsack import NUM_BANDS, Candidates
from vpsolver.search.state.node import Node
from vpsolver.support.arrays import FloatArray, IntArray, bit_sets

_MAX_TABLE_ENTRIES = 1 << 25
"""The most entries of a table, which take 256 MiB. Beyond that its cells become coarser."""

_MAX_FITTED = 250
"""The most dimensions whose emphasis is fitted to the values. More give a tighter surrogate, in a
time that grows with their square."""


class _Surrogate(NamedTuple):
    """The cells of the largest bin, and the cells for one unit of each dimension.

    With `is_exact` there is one dimension, and a cell is one unit of it.
    """

    num_cells: int
    multipliers: FloatArray
    is_exact: bool


class _ClassSets(NamedTuple):
    """The fields of `Candidates` that speak of classes."""

    admitted: IntArray
    classes: IntArray
    members: IntArray
    max_classes: int


def prepare_candidates(
    node: Node, prices: Prices, resolution: int, *, every: bool, keeps_worthless: bool
) -> Candidates:
    """Rank the pieces at `node` by their optimistic values under `prices`, and fill in the tables.

    Parameters
    ----------
    resolution
        The cells that are wanted in a row of the table.
    every
        Whether every number of copies of every piece must be tried.
    keeps_worthless
        Whether the pieces that cannot improve a pattern are candidates too, with one copy.
    """
    problem = node.problem
    values = prices.optimistic[: problem.num_pieces]
    copies = np.minimum(node.allowance[problem.items], problem.piece_copies)
    copies[problem.options < 0] = 0
    check_headroom(values, copies)

    # In a row that is not linear, a piece's optimistic value does not tell its effect.
    is_watched = np.full(node.num_elements, every)
    is_watched[prices.rows.elements] = True
    is_watched = is_watched[: problem.num_pieces]
    is_useful = (values > 0) | is_watched | (node.max_waste is not None)
    pieces = np.flatnonzero((is_useful | keeps_worthless) & (copies > 0))

    room = problem.capacities.max(axis=0)
    weights = problem.weights[pieces]
    gains = np.maximum(values[pieces], 0)
    surrogate = _surrogate(node, room, pieces, gains, resolution)
    sizes = (weights * surrogate.multipliers).sum(axis=1)
    ratios = np.divide(gains, sizes, out=np.where(gains, np.inf, 0), where=sizes > 0)
    order = np.argsort(-ratios, kind="stable")
    pieces = pieces[order]
    ranks = np.full(problem.num_pieces, -1)
    ranks[pieces] = np.arange(len(pieces))

    max_waste = room if node.max_waste is None else node.max_waste
    table = np.empty((len(pieces) + 1, surrogate.num_cells + 1), np.int64)
    table[-1] = 0
    if surrogate.is_exact:  # No pattern may end with more room than that.
        table[-1, max_waste[0] + 1 :] = -UNLIMITED

    num_words = len(pieces) // 64 + 1
    band_bits = (NUM_BANDS - 1).bit_length()
    class_sets = _class_sets(problem, pieces, num_words)
    candidates = Candidates(
        pieces=pieces,
        weights=weights[order],
        values=values[pieces],
        copies=np.where(is_useful, copies, 1)[pieces],
        items=problem.items[pieces],
        ranks=ranks,
        is_free=(sizes[order] == 0) & ~is_watched[pieces] & (values[pieces] >= 0),
        multipliers=surrogate.multipliers,
        ratios=np.append(ratios[order], 0.0),
        table=table,
        shifts=np.array([max(0, size.bit_length() - band_bits) for size in room.tolist()]),
        fitting=np.zeros((len(room), NUM_BANDS, num_words), np.int64),
        conflicts=_group_conflicts(problem, pieces, num_words),
        max_waste=max_waste,
        admitted=class_sets.admitted,
        classes=class_sets.classes,
        members=class_sets.members,
        max_classes=class_sets.max_classes,
    )
    starts, neighbours = problem.piece_neighbours
    scratch = np.empty(surrogate.num_cells + 1, np.int64)
    _knapsack.prepare(candidates, neighbour_starts=starts, neighbours=neighbours, scratch=scratch)
    return candidates


def _surrogate(
    node: Node, room: IntArray, pieces: IntArray, gains: IntArray, resolution: int
) -> _Surrogate:
    """Choose the surrogate dimension for `pieces` with values `gains`, in bins within `room`."""
    max_cells = _MAX_TABLE_ENTRIES // (len(pieces) + 1)
    num_cells = max(1, min(resolution, max_cells))
    first_room = int(room[0])
    if node.max_waste is not None and first_room <= max_cells:
        num_cells = max(num_cells, first_room)  # Only cells of single units tell the full loads.
    if len(room) == 1 and first_room <= num_cells:
        return _Surrogate(first_room, np.ones(1), is_exact=True)
    emphasis = _emphasis(node.problem.shares[pieces], gains)
    return _Surrogate(num_cells, emphasis * num_cells / np.maximum(room, 1), is_exact=False)


def _emphasis(shares: FloatArray, values: IntArray) -> FloatArray:
    """Weigh the dimensions, to a sum of 1, by how well the pieces' `shares` explain their `values`.

    This is a ridge regression. Any weights above 0 would give a valid bound.
    """
    num_dimensions = shares.shape[1]
    if num_dimensions == 1 or not values.any():
        return np.full(num_dimensions, 1 / num_dimensions)
    loads = shares.T @ (values / values.max())
    fitted = np.sort(np.argsort(-loads, kind="stable")[:_MAX_FITTED])
    fitted_shares = shares.take(fitted, axis=1)
    gram = np.einsum("pi,pj->ij", fitted_shares, fitted_shares)
    fit = np.zeros(num_dimensions)
    fit[fitted] = np.linalg.solve(gram + 1e-3 * np.eye(len(gram)), loads[fitted])
    # Rounded, so that the last bits of a linear algebra library do not steer the search.
    emphasis: FloatArray = np.maximum(fit / max(fit.max(), 1e-9), 0.001).round(3)
    emphasis /= emphasis.sum()
    return emphasis


def _group_conflicts(problem: Problem, pieces: IntArray, num_words: int) -> IntArray:
    """Return the conflicts that groups make among `pieces`, as sets. The kernel adds the pairs."""
    if len(problem.conflicts.groups):
        return problem.conflicts.bit_sets(problem.items[pieces], pairs=False)
    num_rows = len(pieces) if problem.conflicts else 0
    return np.zeros((num_rows, num_words), np.int64)


def _class_sets(problem: Problem, pieces: IntArray, num_words: int) -> _ClassSets:
    if not problem.has_classes:
        everything = np.full((problem.num_bin_types, num_words), -1)
        # Without `members` the kernel never reads `classes`.
        return _ClassSets(everything, classes=pieces, members=everything[:0], max_classes=0)
    classes = problem.classes[problem.items[pieces]]
    num_classes = problem.takes.shape[1]
    bin_types, ranks = np.nonzero(problem.takes[:, classes])
    admitted = bit_sets(bin_types, ranks, problem.num_bin_types, len(pieces))
    members = bit_sets(classes, np.arange(len(pieces)), num_classes, len(pieces))
    if problem.max_classes >= UNLIMITED:
        members = members[:0]
    return _ClassSets(admitted, classes=classes, members=members, max_classes=problem.max_classes)
