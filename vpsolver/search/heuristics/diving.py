"""Diving: fill some bins as the relaxation suggests, solve it again, and back up if stuck."""

from collections import Counter
from collections.abc import Iterator
from itertools import count

from vpsolver.problem.integers import Column, Packing
from vpsolver.search.context import Search
from vpsolver.search.heuristics.greedy import pack_greedily
from vpsolver.search.master.generation import WHOLE, Relaxed, relax
from vpsolver.search.master.restricted import Mark, Master
from vpsolver.search.node import Node
from vpsolver.search.work import Work, luby

PRICING_WORK = 30_000
"""A dive proves nothing, so it gives up on a round of pricing after this much work."""

_WIDTH = 3

_SMALL, _STRIDE = 100, 6
"""Of the patterns in use beyond a small number, one in so many is fixed at once."""


def dive(
    search: Search, master: Master, root: Relaxed, max_failures: int = 8, noise: float = 0.0
) -> Work[None]:
    """Search depth first from a relaxation for a cheaper packing, and come back to its node."""
    start = master.mark()
    trail: list[tuple[Mark, float, Iterator[Packing]]] = []
    relaxed, level, deepest = root, 0.0, 0
    while max_failures >= 0:
        level = max(level, relaxed.level, search.ledger.bound)
        if level >= search.ledger.cost:
            max_failures -= 1
            if trail and len(trail) > deepest:
                deepest = len(trail)
                yield from pack_greedily(search, trail[-1][0].node)
        elif not search.offer(master.node, relaxed.whole_part()):
            trail.append((master.mark(), level, _choices(search, master.node, relaxed, noise)))

        choice = None
        while trail and choice is None:
            mark, level, choices = trail[-1]
            choice = next(choices, None) if level < search.ledger.cost else None
            if choice is None:
                trail.pop()
        if choice is None:
            break
        if master.node is not mark.node:
            master.rewind(mark)
        master.descend(mark.node.fix(choice))
        relaxed = yield from relax(
            master, search.pricer, enough=level, cutoff=search.ledger.cost, max_work=PRICING_WORK
        )
    master.rewind(start)


def keep_diving(search: Search) -> Work[None]:
    """Dive again and again, with choices that are partly random."""
    master = search.new_master()
    for attempt in count(1):
        root = yield from relax(
            master, search.pricer, proof=search.proof, exactly=True, max_work=PRICING_WORK
        )
        if not root.usage:
            return
        yield from dive(search, master, root, 10 * luby(attempt), noise=0.3)


def _choices(search: Search, node: Node, relaxed: Relaxed, noise: float) -> Iterator[Packing]:
    """Yield sets of bins to fill: the solution's whole part, several patterns, then single ones."""
    whole = relaxed.whole_part()
    if noise:
        # Leaving a few bins open gives the rest of the dive more to work with.
        spared = search.random.random(len(whole)) < noise
        whole -= Counter(dict(zip(whole, spared.tolist(), strict=True)))
    if whole:
        yield whole
    jitter = (noise * search.random.random(len(relaxed.usage))).tolist()
    ranked = sorted(
        zip(relaxed.usage.items(), jitter, strict=True),
        key=lambda entry: -((entry[0][1] + WHOLE) % 1 + entry[1]),
    )
    usable = [column for (column, _), _ in ranked if column.pieces and node.most[column.bin_type]]
    # A large relaxation is too dear to solve again for each bin, and has room for a bold step.
    if len(several := _disjoint(node, usable, (len(usable) - _SMALL) // _STRIDE)) > 1:
        yield several
    for column in usable[:_WIDTH]:
        yield Counter({column: 1})


def _disjoint(node: Node, columns: list[Column], most: int) -> Packing:
    """Return a bin each of the first so many patterns that share no item type and are in stock."""
    chosen: Packing = Counter()
    taken: set[int] = set()
    stock = node.most.copy()
    for column in columns:
        if len(chosen) >= most:
            break
        items = {node.item_list[piece] for piece, _ in column.pieces}
        if stock[column.bin_type] and taken.isdisjoint(items):
            chosen[column] = 1
            taken |= items
            stock[column.bin_type] -= 1
    return chosen
