"""Packing the item types that have the same demand together.

Orders are often for many of one product, whose parts then share a demand. A tight pattern of such
parts finishes them all at once. The relaxation has no reason to prefer it, and where hardly any
waste is allowed, rounding a solution that splits them up may never come out even.
"""

from collections import Counter
from dataclasses import replace
from fractions import Fraction

import numpy as np

from vpsolver.problem.integers import Packing
from vpsolver.search.context import Search
from vpsolver.search.heuristics.diving import PRICING_WORK, dive
from vpsolver.search.heuristics.greedy import fill_bins
from vpsolver.search.master.generation import relax
from vpsolver.search.work import Work

_NUM_TRIES = 6
_MAX_PIECES = 40
"""More pieces than this with one demand are the problem itself, not a kit."""


def dive_from_kits(search: Search) -> Work[None]:
    """Fix the kits that fit within the gap, and dive on what is left."""
    yield 30_000  # Easy problems are over by then.
    for _ in range(_NUM_TRIES):
        kits = yield from _find_kits(search)
        if not kits or search.offer(search.root, kits):
            return
        master = search.new_master()
        master.descend(search.root.fix(kits))
        ledger = search.ledger
        relaxed = yield from relax(
            master, search.pricer, enough=ledger.bound, cutoff=ledger.cost, max_work=PRICING_WORK
        )
        yield from dive(search, master, relaxed)


def _find_kits(search: Search) -> Work[Packing]:
    """Return bins that finish whole classes of equal demand, and keep the bound within reach."""
    root, proof = search.root, search.proof
    assert proof is not None
    values, costs = proof.values[root.items].tolist(), search.problem.costs.tolist()
    gap = proof.rounded - Fraction(proof.bound)
    kits: Packing = Counter()
    for demand in np.unique(root.demands[root.demands > 1])[::-1].tolist():
        members = root.demands == demand
        pieces = np.flatnonzero(members[root.items])
        rest = root.fix(kits)
        one_kit = replace(rest, demands=members * 1, most=rest.most // demand)
        for _ in range(_NUM_TRIES if 1 < len(pieces) <= _MAX_PIECES else 0):
            bins = yield from fill_bins(one_kit, search.random.permutation(pieces), 20_000)
            worth = sum(values[p] * n for column in bins for p, n in column.pieces)
            loss = demand * (sum(costs[column.bin_type] for column in bins) - proof.rate * worth)
            if loss <= gap and not one_kit.fix(bins).demands.any():
                kits += Counter(dict.fromkeys(bins, demand))
                gap -= loss
                break
    return kits
