"""The reduced root: just the packings that would meet the bound, which rises until one does.

Where the cost counts bins, the optimum is nearly always the bound or one more. A search that aims
at the bound alone has a small gap, so it can often list every pattern that it might use.
"""

import math
from dataclasses import replace
from operator import mul

from vpsolver.problem.features import STANDARD, Component, Feature
from vpsolver.search.master.master import WarmStart
from vpsolver.search.master.solution import LPSolution, Pool
from vpsolver.search.master.stop_rules import UntilOptimal, UntilRounded
from vpsolver.search.state.node import Node
from vpsolver.search.state.search import Search
from vpsolver.search.state.work import Work
from vpsolver.search.tree.branch_and_bound import ENUMERATION, Tree
from vpsolver.search.tree.fixing import fix_singletons

LITTLE_WASTE = Component(
    "little waste",
    accepts=(STANDARD | Feature.ROWS) & ~(Feature.SEVERAL_BIN_TYPES | Feature.OPTIONAL_COPIES),
)
"""Skips the patterns that waste more room than a whole packing at the bound can."""

_MAX_LISTED = 100_000
"""The most columns that the root lists."""

ROOT_WORK = 100_000
"""Where one round of pricing takes longer, the other phases start before the root is solved."""

_CONVERGED = 2e-7
"""A root whose value and bound differ by a smaller share is not solved again for central duals."""

_MAX_LEVELS = 3
"""Once the bound has risen by so many bins above the relaxation, one tree looks at all the rest.
There may be no packing at all, and a tree for each number of bins would show that each time."""


def little_waste_root(search: Search) -> Node | None:
    """Return the root for the packings that meet the bound, if those can waste hardly any room."""
    cutoff = search.bounds.lower + search.root.objective_step
    return search.root_node.with_little_waste(cutoff) if search.uses(LITTLE_WASTE) else None


def reduce_root(search: Search, max_work: float = ROOT_WORK) -> Work[None]:
    """Find central duals for the packings that meet the bound, and try to list their patterns."""
    bounds = search.bounds
    lp = search.root_lp
    if bounds.lower >= bounds.upper:
        return
    if (tight := little_waste_root(search)) is not None:
        pool = search.pool.at(tight)
        lp = yield from search.relax(
            tight,
            WarmStart(pool.columns),
            pool,
            UntilOptimal(aim=bounds.lower, cutoff=tight.cutoff, max_work=max_work),
            central=True,
        )
        bounds.prove(lp.bound)
    elif lp.safe_bound is None or lp.value - lp.safe_bound.bound > _CONVERGED * abs(lp.value):
        lp = yield from search.relax_root(
            UntilOptimal(aim=bounds.lower, max_work=max_work), central=True
        )
    if lp.node.cutoff <= bounds.lower:
        lp = search.root_lp
    search.reduced_root = yield from _enumerate(search, lp)


def _enumerate(search: Search, lp: LPSolution) -> Work[LPSolution]:
    """Return a solution with a complete pool, unless its patterns are too many."""
    bounds, safe_bound = search.bounds, lp.safe_bound
    if safe_bound is None or not search.uses(ENUMERATION):
        return lp
    if (cutoff := bounds.lower + _step(search)) == math.inf or cutoff > lp.node.cutoff:
        return lp
    columns = yield from search.pricing.enumerate(
        safe_bound, safe_bound.floors(cutoff), _MAX_LISTED
    )
    if columns is None:
        return lp
    node = replace(lp.node, exact=True, cutoff=cutoff)
    return replace(lp, node=node, pool=Pool(columns, cutoff))


def branch(search: Search) -> Work[None]:
    """Raise the lower bound until it meets the upper one. `reduce_root` must have run."""
    bounds = search.bounds
    most_cost = sum(map(mul, search.problem.costs.clip(0).tolist(), search.root_node.bin_ranges[1]))
    while bounds.lower < bounds.upper:
        step = _step(search)
        if bounds.lower > most_cost and step < math.inf:
            return bounds.prove(math.inf)
        lp, before = search.reduced_root, bounds.lower
        if lp.node.cutoff == math.inf and lp.level > before:  # The pricing gave up early.
            yield from search.relax_root(UntilRounded(known_bound=before), central=True)
        if bounds.lower > before or lp.node.cutoff <= before:
            yield from reduce_root(search)
            continue
        node, pool = lp.node, lp.pool
        if pool.is_complete:
            node, pool = yield from fix_singletons(node, pool)
        cutoff = before + step
        if step < math.inf:
            root = yield from search.relax(
                node, lp.start, pool, UntilRounded(known_bound=before, cutoff=cutoff)
            )
        else:
            root = yield from search.relax_root(UntilOptimal())
        tree = Tree(search, root, cutoff)
        while True:
            bounds.prove(tree.bound)
            if not tree.is_open or bounds.lower >= cutoff:
                break
            yield from tree.step()
        if bounds.lower == before or step == math.inf:
            return
        yield from reduce_root(search)


def _step(search: Search) -> int | float:
    """Return how far above the bound a tree looks."""
    costs, extra = search.problem.costs, search.root.costs
    costs = costs[costs != 0] if costs.min() < 0 else costs  # The most bins, of what may be left.
    uniform = costs.min() == costs.max() and (extra is None or not extra.any())
    step = search.root.objective_step
    is_far = search.bounds.lower >= search.root_lp.level + _MAX_LEVELS * step
    return step if uniform and not is_far else math.inf
