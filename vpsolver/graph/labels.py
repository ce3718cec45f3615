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
from vpsolver.support.arrays import BoolArray, FloatArray, IntArray
from vpsolver.support.compiling import IntRows, Ints, IntTables


class LabelLayout(NamedTuple):
    """A problem's pieces in pattern order, with what each does to a label.

    A piece's *rank* is its place in that order. Arrays have an entry, or a row, for each rank.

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


class _Sets(NamedTuple):
    """The fields of a `LabelLayout` that only a graph with conflicts fills."""

    tracked: IntArray
    closes: IntArray
    thresholds: IntArray
    lightest: IntArray


_NO_SETS = _Sets(
    tracked=np.empty(0, np.int64),
    closes=np.empty((0, 0), np.int64),
    thresholds=np.empty((0, 0), np.int64),
    lightest=np.empty((0, 0, 0), np.int64),
)


def lay_out(problem: Problem) -> LabelLayout:
    """Order the pieces that are in demand, and give them their positions and sets."""
    pieces = _order(problem)
    items = problem.items[pieces]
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
    limited = (limits == 1) | (limits < fitting)
    if problem.rule is None:
        limited |= fitting == UNLIMITED
    sets = _NO_SETS
    if problem.conflicts:
        sets = _sets(problem, pieces, next_item=next_item, repeats=repeats, limited=limited)
        limited &= repeats > 1  # A bit of the set says that a single copy is spent.

    num_positions = repeats * limited
    ends_item = next_item == ranks + 1
    last = np.cumsum(num_positions * ends_item)[next_item - 1] * limited
    repeats[(repeats >= fitting) & (repeats > 1)] = UNLIMITED
    return LabelLayout(
        capacities=problem.capacities,
        pieces=pieces,
        weights=problem.weights[pieces],
        next_item=next_item,
        repeats=repeats,
        first=last - num_positions,
        last=last,
        tracked=sets.tracked,
        closes=sets.closes,
        thresholds=sets.thresholds,
        lightest=sets.lightest,
    )


def set_bytes(problem: Problem) -> int:
    """Return the memory that `lay_out` needs for its sets."""
    if not problem.conflicts:
        return 0
    return problem.num_pieces**2 * (problem.num_dimensions + 1) // 8


def _order(problem: Problem) -> IntArray:
    """Return the useful pieces in pattern order, in which an item type's options are neighbours."""
    size = problem.shares.sum(axis=1)
    useful = (problem.demands[problem.items] > 0) & (problem.options >= 0)
    if problem.num_pieces > problem.num_items:
        # One weightless option does all that the other options of its item type could do.
        weightless = np.flatnonzero(size == 0)[::-1]
        chosen = np.full(problem.num_items, -1)
        chosen[problem.items[weightless]] = weightless
        useful &= ~problem.in_bulk[problem.items] | np.isin(np.arange(len(size)), chosen)
        size = np.maximum.reduceat(size, problem.first_pieces[:-1])[problem.items]
    if problem.conflicts:
        size = size + _conflict_pressure(problem)[problem.items]

    # The item types that exclude the most others go first, unless something else has a claim.
    order = np.argsort(-size, kind="stable")
    if problem.rule and problem.rule.places:
        order = np.argsort([problem.rule.places[item] for item in problem.item_list], kind="stable")
    elif problem.has_classes:
        # With each class in one run, a label need not say which classes came before.
        order = order[np.argsort(-problem.classes[problem.items[order]], kind="stable")]
    elif len(problem.conflicts.groups):
        # With each group in one run, a label need not say which of its members came before.
        groups, members = problem.conflicts.groups.T
        group_of = np.full(problem.num_items, -1)
        group_of[members] = groups
        order = order[np.argsort(-group_of[problem.items[order]], kind="stable")]
    return order[useful[order]]


def _conflict_pressure(problem: Problem) -> FloatArray:
    """Return for each item type 1 if it has conflicts, plus its share of each neighbour's."""
    pairs, degrees = problem.conflicts.pairs, problem.conflicts.degrees
    neighbours = pairs[:, ::-1].ravel()
    shares = np.bincount(pairs.ravel(), 1 / degrees[neighbours], len(degrees))
    return np.asarray(shares + (degrees > 0), np.float64)


def _sets(
    problem: Problem,
    pieces: IntArray,
    *,
    next_item: IntArray,
    repeats: IntArray,
    limited: BoolArray,
) -> _Sets:
    """Return the sets of ranks by which labels follow the conflicts, as rows of 64-bit words."""
    ranks = np.arange(len(pieces))
    num_words = (len(pieces) + 63) // 64
    # Row 0 is empty, and row k + 1 has rank k alone. So row k of `before` has the ranks below k.
    singles = np.zeros((len(pieces) + 1, num_words), np.int64)
    singles[ranks + 1, ranks // 64] = 1 << (ranks % 64)
    before = np.bitwise_or.accumulate(singles)

    conflicts = problem.conflicts.bit_sets(problem.items[pieces])[:, :num_words]
    first_open = np.where(repeats == 1, next_item, ranks)
    is_tracked = (limited & (repeats == 1)) | conflicts.any(axis=1)

    weights = problem.weights[pieces].T
    by_weight = np.argsort(weights, kind="stable")
    rows_by_weight = np.pad(by_weight + 1, ((0, 0), (1, 0)))
    return _Sets(
        tracked=np.bitwise_or.reduce(singles[1:][is_tracked]),
        closes=before[first_open] | conflicts,
        thresholds=np.ascontiguousarray(np.sort(weights)),
        lightest=np.bitwise_or.accumulate(singles[rows_by_weight], axis=1),
    )
