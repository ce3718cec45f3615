"""Branch and price, which needs no graph and is exact for every kind of instance.

A node first branches on the number of bins of a type. Then it branches on two pieces, after Ryan
and Foster: either some bin holds both, and one copy of each becomes a new item, or none does. When
no two pieces can share a bin any more, the relaxation is a transportation problem, and is whole.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import partial
from itertools import combinations

import numpy as np

from vpsolver.problem.integers import UNLIMITED
from vpsolver.search.context import Search
from vpsolver.search.master.generation import WHOLE, Relaxed, relax
from vpsolver.search.master.restricted import Mark, Master
from vpsolver.search.node import Node
from vpsolver.search.work import Work


def branch_and_price(search: Search) -> Work[None]:
    """Raise the bound until it meets the objective."""
    ledger = search.ledger
    master = search.new_master()
    # Where the cost counts bins, the optimum is nearly always the bound or one more, and a tree
    # that aims at the bound alone is far smaller.
    step = search.root.grain if len(set(search.problem.costs.tolist())) == 1 else math.inf
    while True:
        before = ledger.bound
        ledger.prove((yield from _explore(search, master, before + step)))
        if ledger.bound == before:
            return


def _explore(search: Search, master: Master, ceiling: float) -> Work[int | float]:
    """Search the whole tree for packings that cost less than a ceiling, and return its bound."""
    ledger = search.ledger
    root = yield from search.relax_exactly(master)
    start = master.mark()
    pending: list[tuple[Mark, int | float, Callable[[], Node]]] = []
    failures: Counter[tuple[int, int]] = Counter()
    relaxed, bound, lowest = root, ledger.bound, math.inf
    while ledger.bound < ceiling:
        node = master.node
        bound = max(bound, relaxed.bound)
        whole = bound < min(ceiling, ledger.cost) and search.offer(node, relaxed.whole_part())
        if bound >= min(ceiling, ledger.cost):
            lowest = min(lowest, bound)
            if node.decision:
                failures[node.decision] += 1
        elif children := [] if whole else _children(node, relaxed, failures):
            mark = master.mark()
            pending += [(mark, bound, child) for child in reversed(children)]
        else:
            lowest = min(lowest, bound)  # The duals were too coarse to close a leaf: claim no more.

        while pending and pending[-1][1] >= ledger.cost:
            pending.pop()
        if not pending:
            master.rewind(start)
            return min(lowest, ledger.cost)
        mark, bound, child = pending.pop()
        if master.node is not mark.node:
            master.rewind(mark)
        master.descend(child())
        relaxed = yield from relax(
            master, search.pricer, enough=bound, cutoff=min(ceiling, ledger.cost)
        )
    master.rewind(start)
    return 0


def _children(
    node: Node, relaxed: Relaxed, failures: Counter[tuple[int, int]]
) -> list[Callable[[], Node]]:
    """Return the two ways on from a node, the more promising first."""
    if len(node.capacities) > 1:
        used = np.zeros(len(node.capacities))
        for column, bins in relaxed.usage.items():
            used[column.bin_type] += bins
        distance = np.abs(used - used.round())
        if distance.max() > WHOLE:
            kind = int(np.argmax((distance > WHOLE) * (1 + node.problem.costs)))
            below = int(used[kind])
            ways = [
                partial(node.count_bins, kind, below + 1, UNLIMITED),
                partial(node.count_bins, kind, 0, below),
            ]
            return [*ways] if used[kind] - below > 0.5 else [*reversed(ways)]

    together: defaultdict[tuple[int, int], float] = defaultdict(float)
    for column, bins in relaxed.usage.items():
        for (first, _), (second, _) in combinations(column.pieces, 2):
            together[first, second] += bins
        for piece, copies in column.pieces:
            if copies > 1:
                together[piece, piece] += bins
    if not together:
        return []
    # Pieces that are large, or have many rivals, change the relaxation most.
    live = node.demands[node.items] > 0
    rivals = np.bincount(node.apart[:, 0], live[node.apart[:, 1]], len(live)) / live.sum()
    sizes = (node.weights / np.maximum(node.capacities.max(axis=0), 1)).sum(axis=1)
    weight = (sizes + rivals + 1e-3).tolist()

    def merit(pair: tuple[int, int]) -> tuple[bool, int, float]:
        distance = abs(together[pair] - round(together[pair]))
        return distance > WHOLE, failures[pair], distance * (weight[pair[0]] + weight[pair[1]])

    pair = max(together, key=merit)
    return [partial(node.join, *pair), partial(node.separate, *pair)]
