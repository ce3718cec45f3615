"""Remainder (mod-k) cuts: add tight rows with whole weights, divide by a prime, and round down.

Entries and numbers of bins are whole, so the rounded row holds for every packing.
"""

import numpy as np

from vpsolver.problem.features import ANY
from vpsolver.search.interfaces import Separator
from vpsolver.search.master.rows import Rows, Sense
from vpsolver.search.master.solution import LPSolution
from vpsolver.search.separators import _separate
from vpsolver.search.state.work import ARRAY_ENTRIES, Work

_MAX_ROWS = 1000
"""The search holds a dense table of the solution."""

_PRIMES, _PER_PRIME = (2, 3), 3
"""These cuts are dense and slow the master down, so a round takes few."""


def _separate_all(lp: LPSolution) -> Work[Rows]:
    found = []
    for prime in _PRIMES if len(lp.rows) <= _MAX_ROWS else ():
        found.append(remainders(lp, prime, _PER_PRIME))
        yield ARRAY_ENTRIES(len(lp.rows) ** 2)
    return Rows.join(found)


def remainders(lp: LPSolution, prime: int, most: int) -> Rows:
    """Return cuts from sums of tight rows whose entries in the solution all divide by a prime.

    If the sum of the sides does not, dividing and rounding down cuts the solution off.
    """
    node, rows = lp.node, lp.rows
    tight = np.abs(rows.activities(lp.used, lp.amounts, node.num_elements) - rows.rhs) < 1e-5
    rows = rows.take(tight & rows.linear)
    places, owners, entries = rows.entries(lp.used, node.num_elements)
    width = len(lp.used)
    table = np.zeros((len(rows), width + 1 + len(rows)), np.int32)
    table[places, owners] = entries % prime
    table[:, width] = rows.rhs % prime
    np.fill_diagonal(table[:, width + 1 :], 1)
    sums = table[_separate.eliminate(table, width, prime) :, width:]
    sums = sums[sums[:, 0] > 0]
    cuts = []
    for remainder, *factors in sums[
        np.argsort(np.count_nonzero(sums, axis=1), kind="stable")[:most]
    ].tolist():
        # Scaled so that the remainder is the largest, and turned round for rows of "at least".
        weights = np.array(factors) * (-pow(remainder, -1, prime) % prime) % prime
        is_demand = rows.names < node.problem.num_items
        weights -= prime * ((rows.senses > 0) & (weights > 0) & ~is_demand)
        side = sum(map(int.__mul__, weights.tolist(), rows.rhs.tolist())) // prime
        total = np.zeros(node.num_elements, np.int64)
        np.add.at(total, rows.elements, weights[rows.rows] * rows.weights)
        elements = np.flatnonzero(total)
        cuts.append(Rows.one(elements, Sense.AT_MOST, side, total[elements], divisor=prime))
    return Rows.join(cuts)


REMAINDERS = Separator("remainder cuts", _separate_all, accepts=ANY)
