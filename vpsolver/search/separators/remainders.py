"""Remainder (mod-k) cuts: add tight rows with whole weights, divide by a prime, and round down.

Entries and numbers of bins are whole, so the rounded row holds for every packing.
"""

from operator import mul

import numpy as np
from numpy.typing import NDArray

from vpsolver.problem.features import ANY
from vpsolver.search.interfaces import Separator
from vpsolver.search.master.rows import NO_ROWS, Rows, Sense
from vpsolver.search.master.solution import LPSolution
from vpsolver.search.separators import _separate
from vpsolver.search.state.node import Node
from vpsolver.search.state.work import ARRAY_ENTRIES, Work
from vpsolver.support.arrays import IntArray

_MAX_ROWS = 1000
"""With more rows no cuts are sought, since that takes a dense table of the solution."""

_PRIMES = (2, 3)
"""The divisors that are tried. Each takes one elimination, and larger ones give weaker cuts."""

_CUTS_PER_PRIME = 3
"""More raise the bound in fewer rounds, but these cuts are dense and slow the master down."""

_TIGHT = 1e-5
"""A row whose total is this near to its right-hand side counts as tight."""


def _separate_all(lp: LPSolution) -> Work[Rows]:
    if len(lp.rows) > _MAX_ROWS:
        return NO_ROWS
    found = []
    for prime in _PRIMES:
        found.append(remainders(lp, prime, _CUTS_PER_PRIME))
        yield ARRAY_ENTRIES(len(lp.rows) ** 2)
    return Rows.join(found)


def remainders(lp: LPSolution, prime: int, most: int) -> Rows:
    """Return up to `most` cuts, from sums of tight rows whose entries in `lp` divide by `prime`.

    If the sum's right-hand side does not, dividing and rounding down cuts the solution off.
    """
    totals = lp.rows.activities(lp.used, lp.amounts, lp.node.num_elements)
    is_tight = np.abs(totals - lp.rows.rhs) < _TIGHT
    rows = lp.rows.take(is_tight & lp.rows.linear)
    sums = _divisible_sums(lp, rows, prime)
    sums = sums[sums[:, 0] > 0]
    sparsest = np.argsort(np.count_nonzero(sums, axis=1), kind="stable")[:most]
    cuts = []
    for remainder, *factors in sums[sparsest].tolist():
        # The cut is violated most where the remainder is the largest, which is -1 modulo the prime.
        multiple = -pow(remainder, -1, prime) % prime
        cuts.append(_cut(lp.node, rows, np.array(factors) * multiple % prime, prime))
    return Rows.join(cuts)


def _divisible_sums(lp: LPSolution, rows: Rows, prime: int) -> NDArray[np.int32]:
    """Return sums of `rows` whose entry in each pattern of `lp` is a multiple of `prime`.

    Each is the remainder of its right-hand side, and then its factor for each of `rows`.
    """
    places, owners, entries = rows.entries(lp.used, lp.node.num_elements)
    num_patterns = len(lp.used)
    table = np.zeros((len(rows), num_patterns + 1 + len(rows)), np.int32)
    table[places, owners] = entries % prime
    table[:, num_patterns] = rows.rhs % prime
    np.fill_diagonal(table[:, num_patterns + 1 :], 1)
    rank = _separate.eliminate(table, num_patterns, prime)
    return table[rank:, num_patterns:]


def _cut(node: Node, rows: Rows, factors: IntArray, prime: int) -> Rows:
    """Return the sum of `rows` times `factors`, divided by `prime` and rounded down."""
    # A row of "at least" needs a negative factor to give an upper limit. A demand is met exactly.
    is_demand = rows.names < node.problem.num_items
    is_turned = (rows.senses > 0) & (factors > 0) & ~is_demand
    factors = np.where(is_turned, factors - prime, factors)
    rhs = sum(map(mul, factors.tolist(), rows.rhs.tolist())) // prime
    weights = np.zeros(node.num_elements, np.int64)
    np.add.at(weights, rows.elements, factors[rows.rows] * rows.weights)
    elements = np.flatnonzero(weights)
    return Rows.one(elements, Sense.AT_MOST, rhs, weights[elements], divisor=prime)


REMAINDERS = Separator("remainder cuts", _separate_all, accepts=ANY)
