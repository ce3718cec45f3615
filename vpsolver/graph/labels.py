"""The order in which a pattern lists its pieces, and what each piece does to a label.

A label has three parts:

load
    One number per capacity dimension.
index
    One more dimension, for copy limits. An item type limited to k copies owns k consecutive
    positions, which its options share, and each arc of that type moves past one of them. Types
    without a limit leave the index alone, so that many more nodes merge.
set
    One bit per piece, where there are conflicts. A bit can also say that a piece is spent, so in
    such a graph a limit of one copy needs no position.
"""

from typing import NamedTuple

import numpy as np

from vpsolver.problem.problem import UNLIMITED, Problem
from vpsolver.support.arrays import IntArray
from vpsolver.support.compiling import IntRows, Ints, IntTables


class LabelLayout(NamedTuple):
    """A problem's pieces in pattern order. Arrays have an entry, or a row, for each rank.

    Attributes
    ----------
    capacities
        A row for each bin type.
    pieces, weights
        The problem's piece at each rank, and its weights.
    next_item
        The first rank of the next item type.
    repeats
        The most arcs of this item type that a pattern needs, or `UNLIMITED` where the capacity
        alone stops them.
    first, last
        The item type's positions in the index dimension are ``first + 1`` to ``last``. Both are
        zero if it has none.
    tracked
        The set of the pieces that labels keep a bit for.
    closes
        The set of the pieces that cannot follow this one: earlier, conflicting or spent.
    thresholds, lightest
        For each dimension its weights in rising order, and the sets of the k lightest pieces.
    """

    capacities: IntRows
    pieces: Ints
    weights: IntRows
    next_item: Ints
    repeats: Ints
    first: Ints
    last: Ints
    tracked: Ints
    closes: IntRows
    thresholds: IntRows
    lightest: IntTables


def lay_out(problem: Problem) -> LabelLayout:
    """Order the pieces that are in demand, and give them their positions and sets."""
    pieces = _order(problem)
    items = problem.items[pieces]
    weights = problem.weights[pieces]
    ranks = np.arange(len(pieces))
    limits = problem.limits[items]
    fitting = problem.fitting_copies[items]
    repeats = np.where(problem.in_bulk[items], 1, np.minimum(limits, problem.demands[items]))

    if problem.num_pieces == problem.num_items:
        next_item = ranks + 1
    else:
        starts = np.flatnonzero(np.diff(items, append=-1)) + 1
        next_item = starts[np.searchsorted(starts, ranks, side="right")]

    # The paper keeps the index of a binary item even where a second copy could never fit.
    limited = ((fitting == UNLIMITED) & (problem.rule is None)) | (limits == 1) | (limits < fitting)
    if problem.conflicts:
        tracked, closes, thresholds, lightest = _sets(problem, pieces, next_item, repeats, limited)
        limited &= repeats > 1
    else:
        tracked, closes, thresholds, lightest = _NO_SETS
    positions = repeats * limited
    last = np.cumsum(positions * (next_item == ranks + 1))[next_item - 1] * limited
    repeats[(repeats >= fitting) & (repeats > 1)] = UNLIMITED
    return LabelLayout(
        problem.capacities,
        pieces,
        weights,
        next_item,
        repeats,
        last - positions,
        last,
        tracked,
        closes,
        thresholds,
        lightest,
    )


def set_bytes(problem: Problem) -> int:
    """Return the memory that `lay_out` needs for its sets."""
    if not problem.conflicts:
        return 0
    return problem.num_pieces**2 * (problem.num_dimensions + 1) // 8


_NO_SETS = tuple(np.empty(shape, np.int64) for shape in [0, (0, 0), (0, 0), (0, 0, 0)])


def _order(problem: Problem) -> IntArray:
    """Return the useful pieces, with the item types that exclude the most others first."""
    size = problem.shares.sum(axis=1)
    useful = (problem.demands[problem.items] > 0) & (problem.options >= 0)
    if problem.num_pieces > problem.num_items:
        # One weightless option does all that the other options of its item type could do.
        free = np.flatnonzero(size == 0)[::-1]
        chosen = np.full(problem.num_items, -1)
        chosen[problem.items[free]] = free
        useful &= ~problem.in_bulk[problem.items] | np.isin(np.arange(len(size)), chosen)
        size = np.maximum.reduceat(size, problem.first_pieces[:-1])[problem.items]
    if problem.conflicts:
        pairs, degrees = problem.conflicts.pairs, problem.conflicts.degrees
        pressure = np.bincount(pairs.ravel(), 1 / degrees[pairs[:, ::-1].ravel()], len(degrees))
        size = size + (pressure + (degrees > 0))[problem.items]
    order = np.argsort(-size, kind="stable")
    if problem.rule and problem.rule.places:
        order = np.argsort([problem.rule.places[item] for item in problem.item_list], kind="stable")
    elif problem.has_classes:  # With each class in one run, a label need not say which came before.
        order = order[np.argsort(-problem.classes[problem.items[order]], kind="stable")]
    elif len(problem.conflicts.groups):  # Nor which members of a group.
        groups = np.full(problem.num_items, -1)
        groups[problem.conflicts.groups[:, 1]] = problem.conflicts.groups[:, 0]
        order = order[np.argsort(-groups[problem.items[order]], kind="stable")]
    return order[useful[order]]


def _sets(
    problem: Problem, pieces: IntArray, next_item: IntArray, repeats: IntArray, limited: IntArray
) -> tuple[IntArray, IntArray, IntArray, IntArray]:
    """Return the fields of the layout that only a graph with conflicts has."""
    items = problem.items[pieces]
    ranks = np.arange(len(pieces))
    singles = np.zeros((len(pieces) + 1, (len(pieces) + 63) // 64), np.int64)
    singles[ranks + 1, ranks // 64] = 1 << ranks % 64
    before = np.bitwise_or.accumulate(singles)

    rivals = problem.conflicts.bit_sets(items)[:, : singles.shape[1]]
    closes = before[np.where(repeats == 1, next_item, ranks)] | rivals
    kept = (limited & (repeats == 1)) | rivals.any(axis=1)

    weights = problem.weights[pieces].T
    order = np.argsort(weights, kind="stable")
    lightest = np.bitwise_or.accumulate(singles[np.pad(order + 1, ((0, 0), (1, 0)))], axis=1)
    thresholds = np.ascontiguousarray(np.sort(weights))
    return np.bitwise_or.reduce(singles[1:][kept]), closes, thresholds, lightest
