"""Item types of which no two share a bin each need bins of their own."""

from typing import NamedTuple

import numpy as np

from vpsolver.problem.features import ANY
from vpsolver.problem.problem import Problem
from vpsolver.search.interfaces import LowerBound
from vpsolver.search.master.safe_bound import bound_from_values
from vpsolver.search.state.search import Search
from vpsolver.search.state.work import SIMPLE_BOUND, Work
from vpsolver.support.arrays import BoolArray, FloatArray, IntArray

_MAX_ITEMS = 3000
"""With more item types no clique is grown, since that takes a square matrix of this order."""

_MAX_DIMENSIONS = 20
"""The first dimensions in which pairs are tried for size. Each takes a pass over that matrix."""

_NUM_STARTS = 30
"""A clique is grown from about this many item types. More find a larger one now and then."""

_BIN_VALUE = 2**40
"""The value of a bin. More loses less in rounding a copy's share, and leaves fewer bits free."""


class _Clique(NamedTuple):
    """Item types of which no two share a bin, and the value that is given to a bin."""

    items: IntArray
    bin_value: int = _BIN_VALUE


def _run(search: Search) -> Work[None]:
    problem = search.problem
    for items, bin_value in _cliques(problem):
        # A bin holds one of these item types, and of that no more than `max_copies`.
        values = np.zeros(problem.num_items, np.int64)
        values[items] = bin_value // problem.max_copies[items]
        best = [bin_value] * problem.num_bin_types
        search.note(bound_from_values(search.root_node, values, best))
        yield SIMPLE_BOUND()


def _cliques(problem: Problem) -> list[_Clique]:
    """Return cliques that need many bins: one item type, a greedy clique, and a group."""
    bins_needed = problem.demands / problem.max_copies
    item = np.argmax(bins_needed)
    cliques = [_Clique(np.array([item]), int(problem.max_copies[item]))]  # It needs no rounding.
    # With one dimension and no conflicts, the dual feasible functions find the large items.
    if problem.num_items <= _MAX_ITEMS and (problem.conflicts or problem.num_dimensions > 1):
        cliques.append(_Clique(_greedy_clique(_exclusions(problem), bins_needed)))
    if len(problem.conflicts.groups):
        groups, items = problem.conflicts.groups.T
        neediest = np.argmax(np.bincount(groups, bins_needed[items]))
        cliques.append(_Clique(items[groups == neediest]))
    return cliques


def _exclusions(problem: Problem) -> BoolArray:
    """Mark the pairs of item types that conflict, or are too large to share a bin."""
    excludes = problem.conflicts.table(np.arange(problem.num_items))
    by_dimension = problem.least_weights.T[:_MAX_DIMENSIONS]
    for weights, room in zip(by_dimension, problem.capacities.max(axis=0), strict=False):
        excludes |= weights[:, None] > room - weights
    np.fill_diagonal(excludes, False)
    return excludes


def _greedy_clique(excludes: BoolArray, weights: FloatArray) -> IntArray:
    """Grow cliques of `excludes` from several starts, by falling degree; return the heaviest."""
    order = np.argsort(-excludes.sum(axis=1), kind="stable")
    rows = np.packbits(excludes[order][:, order], axis=1, bitorder="little")
    neighbours = [int.from_bytes(row.tobytes(), "little") for row in rows]
    cliques: list[IntArray] = []
    for start in range(0, len(order), 1 + len(order) // _NUM_STARTS):
        clique = [start]
        candidates = neighbours[start]
        while candidates:
            first = (candidates & -candidates).bit_length() - 1
            clique.append(first)
            candidates &= neighbours[first]
        cliques.append(order[clique])
    return max(cliques, key=lambda clique: weights[clique].sum())


CLIQUES = LowerBound("cliques", _run, accepts=ANY)
