"""Subset-row cuts, after Jepsen, Petersen, Spoorendonk and Pisinger: halve three demand rows.

Entries and numbers of bins are whole, so the sum may be rounded down for every packing.
"""

import numpy as np

from vpsolver.problem.features import ANY
from vpsolver.search.interfaces import Separator
from vpsolver.search.master.rows import NO_ROWS, Rows, Sense
from vpsolver.search.master.solution import LPSolution
from vpsolver.search.separators import _separate
from vpsolver.search.state.node import Node
from vpsolver.search.state.work import ARRAY_ENTRIES, Work
from vpsolver.support.arrays import IntArray

_MAX_ROWS = 1000
"""With more rows in the master no cuts are sought: that takes a dense table, and cubic time."""

_LEAST_EXCESS = 0.05
"""By how many bins a cut must be broken. Weaker ones cost the master more than they gain."""

_MAX_USES = 3
"""How many cuts of one round may share an item type. With more, the cuts are more alike."""

_ROWS_PER_CUT = 3
"""A round adds one cut for this many rows of the master. More cuts save rounds, and slow each."""


def _separate_all(lp: LPSolution) -> Work[Rows]:
    num_rows = len(lp.rows)
    if num_rows > _MAX_ROWS:
        return NO_ROWS
    yield ARRAY_ENTRIES(num_rows**2)
    return subset_rows(lp, num_rows // _ROWS_PER_CUT + 5)


def subset_rows(lp: LPSolution, most: int) -> Rows:
    """Return up to `most` cuts that the solution `lp` breaks, the most broken first."""
    cuts: dict[frozenset[int], Rows] = {}
    uses = np.zeros(lp.node.problem.num_items, int)
    for triple in _broken_triples(lp, 10 * most).tolist():
        if len(cuts) == most:
            break
        if frozenset(triple) not in cuts and uses[triple].max() < _MAX_USES:
            uses[triple] += 1
            cuts[frozenset(triple)] = _cut(lp.node, triple)
    return Rows.join(list(cuts.values()))


def _broken_triples(lp: LPSolution, most: int) -> IntArray:
    """Return up to `most` rows of three item types whose cut is broken, the most broken first.

    If their demands add up to an odd number, the cut is broken by 1/2, less half of the bins that
    hold an odd number of their copies. A triple may come more than once.
    """
    problem = lp.node.problem
    _, elements, copies = lp.used.lists
    is_piece = elements < problem.num_pieces
    items, places = np.unique(problem.items[elements[is_piece]], return_inverse=True)
    held = np.zeros((len(items), len(lp.used)), np.int64)
    np.add.at(held, (places, lp.used.owners()[is_piece]), copies[is_piece])

    odd = (held & 1) * lp.amounts
    scores = np.empty((len(items), len(items)))
    thirds = np.empty(scores.shape, np.int64)
    _separate.best_thirds(
        odd=odd,
        totals=odd.sum(axis=1),
        parities=lp.node.demands[items] & 1,
        scores=scores,
        thirds=thirds,
        places=np.empty(len(lp.used), np.int64),
    )
    firsts, seconds = np.nonzero(scores < 1 - 2 * _LEAST_EXCESS)
    order = np.argsort(scores[firsts, seconds], kind="stable")[:most]
    triples: IntArray = items[np.column_stack([firsts, seconds, thirds[firsts, seconds]])[order]]
    return triples


def _cut(node: Node, items: list[int]) -> Rows:
    """Return half the sum of the demand rows of `items`, rounded down on both sides."""
    starts = node.problem.first_pieces
    pieces = [piece for item in items for piece in range(starts[item], starts[item + 1])]
    rhs = sum(node.demands[items].tolist()) // 2
    return Rows.one(pieces, Sense.AT_MOST, rhs, divisor=2)


SUBSET_ROWS = Separator("subset rows", _separate_all, accepts=ANY)
