"""The tree's policy in a search: look for packings, and fix whatever the duals allow."""

import math
from dataclasses import replace
from functools import partial

from vpsolver.problem.features import ANY, Component
from vpsolver.search.branching.candidate import Branch
from vpsolver.search.interfaces import Heuristic, NodeBound, Stage
from vpsolver.search.master.solution import LPSolution, Pool
from vpsolver.search.state.search import Search
from vpsolver.search.state.work import ARRAY_ENTRIES, ROUND_SOLUTION, Work
from vpsolver.search.tree import fixing
from vpsolver.search.tree.branch_and_bound import Tree
from vpsolver.search.tree.policy import EnumerationBackoff, OpenNode, Policy

ENUMERATION = Component("enumeration", accepts=ANY)
"""Lists all patterns whose reduced cost is within the gap, if they are few. Cuts need that."""


def packing_tree(search: Search, lp: LPSolution, cutoff: int | float) -> Tree[OpenNode]:
    """Return the tree below a relaxation, for packings that beat `cutoff` and the incumbent."""
    bound = min(max(lp.bound, search.incumbent.lower), search.incumbent.upper)
    first = OpenNode(bound, lp.node, lp.start, lp.pool, lp, is_solved=True)
    return Tree(PackingPolicy(search, cutoff), first)


class PackingPolicy(Policy[OpenNode]):
    """Offers the packings that it meets, and uses every bound and every fixing that is valid."""

    num_trials = 4

    def __init__(self, search: Search, cutoff: int | float):
        super().__init__(search)
        self._cutoff = cutoff
        self._backoff = EnumerationBackoff()

    @property
    def cutoff(self) -> int | float:
        """The cutoff that was given, or the incumbent's cost if that is lower."""
        return min(self._cutoff, self.search.incumbent.upper)

    def relax(self, entry: OpenNode) -> Work[None]:
        """Solve a node's relaxation, after fixing what its branch forces in a complete pool."""
        node, start, pool = entry.node, entry.start, entry.pool
        if entry.origin is not None and pool.is_complete:
            node, start, pool = fixing.absorb(
                node, start, pool, entry.origin.branch, entry.origin.up
            )
            node, pool = yield from fixing.fix_singletons(node, pool)
            yield ARRAY_ENTRIES(pool.columns.size)
        lp = yield from self.search.relax(node, start, pool, self.stop_rule(entry))
        entry.take(lp)

    def raise_bound(self, entry: OpenNode) -> None:
        """Raise a node's bound to its safe bound, and further by each `NodeBound` component."""
        lp = entry.lp
        bound = lp.bound
        for component in self.search.components(NodeBound):
            if lp.safe_bound and bound < self.cutoff:
                bound = max(bound, lp.capped(component.bound(lp, self.cutoff)))
        entry.bound = max(entry.bound, bound)

    def round_down(self, entry: OpenNode) -> Work[None]:
        """Offer the whole part of a node's solution, which is a packing at a leaf."""
        self.search.offer(entry.lp.fix(entry.lp.whole_part()))
        yield ROUND_SOLUTION(len(entry.lp.used))

    def shrink(self, entry: OpenNode) -> None:
        """Fix a node's columns and numbers of bins by their reduced costs."""
        entry.take(fixing.fix_by_reduced_cost(entry.lp, self.cutoff))

    def list_patterns(self, entry: OpenNode) -> Work[None]:
        """Run the heuristics for nodes, and then list the patterns within the gap that is left."""
        search = self.search
        search.node_lp = entry.lp
        for heuristic in search.components(Heuristic):
            if heuristic.stage is Stage.AT_NODE:
                yield from search.guarded(heuristic, partial(heuristic.run, search))
        if entry.bound < self.cutoff:
            entry.take((yield from self._enumerate(entry.lp)))
            self.shrink(entry)

    def sides(self, branch: Branch) -> tuple[bool, bool]:
        """Return the side first that is likelier to hold a packing: together, or the nearer one."""
        if branch.copies or branch.value % 1 > 0.5:
            return True, False
        return False, True

    def _enumerate(self, lp: LPSolution) -> Work[LPSolution]:
        """Return `lp` with a complete pool, unless a gap nearly as wide had too many patterns."""
        search, safe_bound, cutoff = self.search, lp.safe_bound, self.cutoff
        if lp.pool.is_complete or not search.uses(ENUMERATION):
            return lp
        if safe_bound is None or cutoff == math.inf:
            return lp
        gap = (cutoff - float(safe_bound.bound)) / lp.node.objective_step - 1
        if not self._backoff.allows(gap):
            return lp
        most = search.options.parameters.max_node_patterns
        columns = yield from search.pricing.enumerate(safe_bound, safe_bound.floors(cutoff), most)
        if columns is None:
            self._backoff.fail(gap)
            return lp
        return replace(lp, pool=Pool(columns, cutoff), node=replace(lp.node, exact=True))
