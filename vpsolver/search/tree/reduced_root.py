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
from vpsolver.search.tree.fixing import fix_singletons
from vpsolver.search.tree.packing_policy import ENUMERATION, packing_tree

LITTLE_WASTE = Component(
    "little waste",
    accepts=(STANDARD | Feature.ROWS) & ~(Feature.SEVERAL_BIN_TYPES | Feature.OPTIONAL_COPIES),
)
"""Skips the patterns that waste more room than a whole packing at the bound can."""

ROOT_WORK = 100_000
"""Where one round of pricing takes longer, the other phases start before the root is solved."""

_CONVERGED = 2e-7
"""A root whose value and bound differ by a smaller share is not solved again for central duals."""

_MAX_LEVELS = 3
"""Once the bound has risen by so many bins above the relaxation, one tree looks at all the rest.
There may be no packing at all, and a tree for each number of bins would show that each time."""


def little_waste_root(search: Search) -> Node | None:
    """Return the node of the packings that meet the bound, if those can waste hardly any room."""
    if not search.uses(LITTLE_WASTE):
        return None
    return search.root_node.with_little_waste(search.incumbent.lower + search.root.objective_step)


def reduce_root(search: Search, max_work: float = ROOT_WORK) -> Work[None]:
    """Set `search.reduced_root`: central duals for the packings that meet the bound, and a list."""
    incumbent = search.incumbent
    if incumbent.lower >= incumbent.upper:
        return
    lp = search.root_lp
    tight = little_waste_root(search)
    if tight is not None:
        pool = search.pool.at(tight)
        stop = UntilOptimal(aim=incumbent.lower, cutoff=tight.cutoff, max_work=max_work)
        lp = yield from search.relax(tight, WarmStart(pool.columns), pool, stop, central=True)
        incumbent.prove(lp.bound)
    elif lp.safe_bound is None or lp.value - lp.safe_bound.bound > _CONVERGED * abs(lp.value):
        stop = UntilOptimal(aim=incumbent.lower, max_work=max_work)
        lp = yield from search.relax_root(stop, central=True)
    if lp.node.cutoff <= incumbent.lower:  # The bound has passed all that this node holds.
        lp = search.root_lp
    search.reduced_root = yield from _enumerate(search, lp)


def branch(search: Search) -> Work[None]:
    """Raise the lower bound until it meets the upper one. `reduce_root` must have run."""
    incumbent = search.incumbent
    _, most_bins = search.root_node.bin_ranges
    dearest = sum(map(mul, search.problem.costs.clip(0).tolist(), most_bins))
    while incumbent.lower < incumbent.upper:
        reach = _reach(search)
        if incumbent.lower > dearest and reach < math.inf:
            incumbent.prove(math.inf)
            return

        lp, bound = search.reduced_root, incumbent.lower
        if lp.node.cutoff == math.inf and lp.level > bound:  # The pricing gave up early.
            yield from search.relax_root(UntilRounded(known_bound=bound), central=True)
        is_outdated = incumbent.lower > bound or lp.node.cutoff <= bound
        if not is_outdated:
            yield from _search_below(search, lp, bound + reach)
            if incumbent.lower == bound or reach == math.inf:
                return
        yield from reduce_root(search)


def _search_below(search: Search, lp: LPSolution, cutoff: int | float) -> Work[None]:
    """Grow a tree from the reduced root, until it has settled the packings below `cutoff`."""
    incumbent = search.incumbent
    stop = UntilRounded(known_bound=incumbent.lower, cutoff=cutoff)
    node, pool = lp.node, lp.pool
    if pool.is_complete:
        node, pool = yield from fix_singletons(node, pool)
    if cutoff < math.inf:
        lp = yield from search.relax(node, lp.start, pool, stop)
    else:
        lp = yield from search.relax_root(UntilOptimal())
    tree = packing_tree(search, lp, cutoff)
    incumbent.prove(tree.bound)
    while tree.is_open and incumbent.lower < cutoff:
        yield from tree.step()
        incumbent.prove(tree.bound)


def _enumerate(search: Search, lp: LPSolution) -> Work[LPSolution]:
    """Return `lp` with a complete pool for the packings that meet the bound, if it is small."""
    safe_bound = lp.safe_bound
    if safe_bound is None or not search.uses(ENUMERATION):
        return lp
    cutoff = search.incumbent.lower + _reach(search)
    if cutoff == math.inf or cutoff > lp.node.cutoff:
        return lp
    most = search.options.parameters.max_root_patterns
    columns = yield from search.pricing.enumerate(safe_bound, safe_bound.floors(cutoff), most)
    if columns is None:
        return lp
    node = replace(lp.node, exact=True, cutoff=cutoff)
    return replace(lp, node=node, pool=Pool(columns, cutoff))


def _reach(search: Search) -> int | float:
    """Return how far above the bound the next tree looks: one objective step, or all the way."""
    root = search.root
    costs = search.problem.costs
    if costs.min() < 0:  # The aim is the most bins, and leaving a copy out is free.
        costs = costs[costs != 0]
    counts_bins = costs.min() == costs.max() and (root.costs is None or not root.costs.any())
    is_far = search.incumbent.lower >= search.root_lp.level + _MAX_LEVELS * root.objective_step
    return root.objective_step if counts_bins and not is_far else math.inf
