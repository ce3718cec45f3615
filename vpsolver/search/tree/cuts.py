"""Rank-1 cuts: add some rows with whole weights, divide, and round every entry and the side down.

Entries and numbers of bins are whole, so that holds for every packing. A subset-row cut, after
Jepsen, Petersen, Spoorendonk and Pisinger, halves three demands. A remainder cut takes any rows.
Pricing cannot see cuts well, so they are used where the pool is complete.
"""

import numpy as np

from vpsolver.search.master.relaxed import Relaxed
from vpsolver.search.master.rows import Rows, Sense
from vpsolver.search.parts import Parts
from vpsolver.search.tree import _separate
from vpsolver.search.work import Work

_MAX_ROWS = 1000
"""Both searches hold a dense table of the solution."""

_LEAST_EXCESS = 0.05

_USES = 3
"""How many subset-row cuts of one round may share an item type."""

_PRIMES, _PER_PRIME = (2, 3), 3
"""Remainder cuts are dense, so a round takes few."""


def separate(relaxed: Relaxed, parts: Parts) -> Work[Rows]:
    """Return cuts that a solution breaks."""
    found, num_rows = [], len(relaxed.rows)
    if parts.subset_rows and num_rows <= _MAX_ROWS:
        found.append(subset_rows(relaxed, num_rows // 3 + 5))
        yield 400 + 0.02 * num_rows**2
    for prime in _PRIMES if parts.remainder_cuts and num_rows <= _MAX_ROWS else ():
        found.append(remainders(relaxed, prime, _PER_PRIME))
        yield 300 + 0.02 * num_rows**2
    return Rows.join(found)


def subset_rows(relaxed: Relaxed, most: int) -> Rows:
    """Return up to so many cuts that a solution breaks, the most broken first."""
    node, problem = relaxed.node, relaxed.node.problem
    _, features, copies = relaxed.used.lists
    pieces = features < problem.num_pieces
    live, places = np.unique(problem.items[features[pieces]], return_inverse=True)
    held = np.zeros((len(live), len(relaxed.used)), np.int64)
    np.add.at(held, (places, relaxed.used.owners()[pieces]), copies[pieces])
    # A cut is broken by 1/2, less half of the bins that hold an odd number of the three's copies.
    odd = (held & 1) * relaxed.amounts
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


def remainders(relaxed: Relaxed, prime: int, most: int) -> Rows:
    """Return cuts from sums of tight rows whose entries in the solution all divide by a prime.

    If the sum of the sides does not, dividing and rounding down cuts the solution off.
    """
    node, rows = relaxed.node, relaxed.rows
    tight = (
        np.abs(rows.activities(relaxed.used, relaxed.amounts, node.num_features) - rows.sides)
        < 1e-5
    )
    rows = rows.take(tight & rows.linear)
    places, owners, entries = rows.entries(relaxed.used, node.num_features)
    width = len(relaxed.used)
    table = np.zeros((len(rows), width + 1 + len(rows)), np.int32)
    table[places, owners] = entries % prime
    table[:, width] = rows.sides % prime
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
        side = sum(map(int.__mul__, weights.tolist(), rows.sides.tolist())) // prime
        total = np.zeros(node.num_features, np.int64)
        np.add.at(total, rows.features, weights[rows.rows] * rows.weights)
        features = np.flatnonzero(total)
        cuts.append(Rows.one(features, Sense.AT_MOST, side, total[features], divisor=prime))
    return Rows.join(cuts)
