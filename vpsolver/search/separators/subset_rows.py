"""Subset-row cuts, after Jepsen, Petersen, Spoorendonk and Pisinger: halve three demand rows.

Entries and numbers of bins are whole, so the sum may be rounded down for every packing.
"""

import numpy as np

from vpsolver.problem.features import ANY
from vpsolver.search.interfaces import Separator
from vpsolver.search.master.rows import NO_ROWS, Rows, Sense
from vpsolver.search.master.solution import LPSolution
from vpsolver.search.separators import _separate
from vpsolver.search.state.work import ARRAY_ENTRIES, Work

_MAX_ROWS = 1000
"""The search holds a dense table of the solution."""

_LEAST_EXCESS = 0.05
"""By how many bins a cut must be broken. Weaker ones cost the master more than they gain."""

_USES, _ROWS_PER_CUT = 3, 3
"""How many cuts of one round may share an item type; and the rows for each cut of a round."""


def _separate_all(lp: LPSolution) -> Work[Rows]:
    if (num_rows := len(lp.rows)) > _MAX_ROWS:
        return NO_ROWS
    yield ARRAY_ENTRIES(num_rows**2)
    return subset_rows(lp, num_rows // _ROWS_PER_CUT + 5)


def subset_rows(lp: LPSolution, most: int) -> Rows:
    """Return up to so many cuts that a solution breaks, the most broken first."""
    node, problem = lp.node, lp.node.problem
    _, elements, copies = lp.used.lists
    pieces = elements < problem.num_pieces
    live, places = np.unique(problem.items[elements[pieces]], return_inverse=True)
    held = np.zeros((len(live), len(lp.used)), np.int64)
    np.add.at(held, (places, lp.used.owners()[pieces]), copies[pieces])
    # A cut is broken by 1/2, less half of the bins that hold an odd number of the three's copies.
    odd = (held & 1) * lp.amounts
    scores = np.empty((len(live), len(live)))
    thirds = np.empty(scores.shape, np.int64)
    _separate.best_thirds(
        odd,
        odd.sum(axis=1),
        node.demands[live] & 1,
        scores,
        thirds,
        np.empty(odd.shape[1], np.int64),
    )
    firsts, seconds = np.nonzero(scores < 1 - 2 * _LEAST_EXCESS)
    cuts: dict[frozenset[int], Rows] = {}
    uses = np.zeros(len(live), int)
    for k in np.argsort(scores[firsts, seconds], kind="stable")[: 10 * most]:
        triple = [firsts[k], seconds[k], thirds[firsts[k], seconds[k]]]
        if len(cuts) < most and frozenset(triple) not in cuts and uses[triple].max() < _USES:
            uses[triple] += 1
            starts = problem.first_pieces
            members = [p for item in live[triple] for p in range(starts[item], starts[item + 1])]
            side = sum(node.demands[live[triple]].tolist()) // 2
            cuts[frozenset(triple)] = Rows.one(members, Sense.AT_MOST, side, divisor=2)
    return Rows.join(list(cuts.values()))


SUBSET_ROWS = Separator("subset rows", _separate_all, accepts=ANY)
