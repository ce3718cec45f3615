"""The top of the tree: the packings that would meet the bound, which rises until one does.

Where the cost counts bins, the optimum is nearly always the bound or one more. A search that aims
at the bound alone has a small gap, so it can often list every pattern that it might use.
"""

import math
from dataclasses import replace
from operator import mul

from vpsolver.search.context import Search
from vpsolver.search.master.relaxed import Pool, Relaxed
from vpsolver.search.master.restricted import Start
from vpsolver.search.node import Node
from vpsolver.search.tree.fixing import force
from vpsolver.search.tree.queue import Tree, Visitor
from vpsolver.search.work import Work

_MAX_LISTED = 100_000
"""The most columns that the root lists."""

ROOT_WORK = 100_000
"""Where one round of pricing takes longer, the other phases start before the root is solved."""

_CONVERGED = 2e-7


def tight_root(search: Search) -> Node | None:
    """Return the root for the packings that meet the bound, if those can waste hardly any room."""
    ceiling = search.ledger.bound + search.root.grain
    return search.root.tightened(ceiling) if search.parts.little_waste else None


def find_core(search: Search, max_work: float) -> Work[None]:
    """Find central duals for the packings that meet the bound, and try to list their patterns."""
    ledger = search.ledger
    core = search.relaxed
    if ledger.bound >= ledger.cost:
        return
    if (tight := tight_root(search)) is not None:
        pool = search.pool.at(tight)
        core = yield from search.relax(
            tight,
            Start(pool.columns),
            pool,
            central=True,
            exactly=True,
            aim=ledger.bound,
            cutoff=tight.ceiling,
            max_work=max_work,
        )
        ledger.prove(core.bound)
    elif core.proof is None or core.value - core.proof.bound > _CONVERGED * abs(core.value):
        core = yield from search.relax_root(
            central=True, exactly=True, aim=ledger.bound, max_work=max_work
        )
    if core.node.ceiling <= ledger.bound:
        core = search.relaxed
    search.core = yield from _list_patterns(search, core)


def _list_patterns(search: Search, core: Relaxed) -> Work[Relaxed]:
    """Return the core with a complete pool, unless its patterns are too many."""
    ledger, proof = search.ledger, core.proof
    if proof is None or not search.parts.enumeration:
        return core
    if (ceiling := ledger.bound + _step(search)) == math.inf or ceiling > core.node.ceiling:
        return core
    columns = yield from search.pricer.enumerate(proof, proof.floors(ceiling), _MAX_LISTED)
    if columns is None:
        return core
    node = replace(core.node, exact=True, ceiling=ceiling)
    return replace(core, node=node, pool=Pool(columns, ceiling))


def branch_and_price(search: Search, visit: Visitor | None = None) -> Work[None]:
    """Raise the bound until it meets the objective. The core must have been looked for."""
    ledger, step = search.ledger, _step(search)
    dearest = sum(map(mul, search.problem.costs.clip(0).tolist(), search.root.bin_ranges[1]))
    while ledger.bound < ledger.cost:
        if ledger.bound > dearest and step < math.inf:
            return ledger.prove(math.inf)
        core, before = search.core, ledger.bound
        if core.node.ceiling == math.inf and core.level > before:  # The pricing gave up early.
            yield from search.relax_root(central=True, enough=before)
        if ledger.bound > before or core.node.ceiling <= before:
            yield from find_core(search, ROOT_WORK)
            continue
        node, pool = core.node, core.pool
        if pool.is_complete:
            node, pool = yield from force(node, pool)
        ceiling = before + step
        if step < math.inf:
            root = yield from search.relax(node, core.start, pool, enough=before, cutoff=ceiling)
        else:
            root = yield from search.relax_root(exactly=True)
        tree = Tree(search, root, ceiling, visit)
        while True:
            ledger.prove(tree.bound)
            if not tree.is_open or ledger.bound >= ceiling:
                break
            yield from tree.step()
        if ledger.bound == before or step == math.inf:
            return
        yield from find_core(search, ROOT_WORK)


def _step(search: Search) -> int | float:
    """Return how far above the bound a tree looks."""
    costs, extra = search.problem.costs, search.root.costs
    costs = costs[costs != 0] if costs.min() < 0 else costs  # The most bins, of what may be left.
    uniform = costs.min() == costs.max() and (extra is None or not extra.any())
    return search.root.grain if uniform else math.inf
