"""Branch, cut and price: the tree below one relaxation, lowest bound first."""

import heapq
import math
from dataclasses import dataclass, replace
from functools import partial
from itertools import count, groupby
from operator import attrgetter

from vpsolver.problem.features import ANY, Component
from vpsolver.search.branching.candidate import Branch, Pseudocosts, is_fractional
from vpsolver.search.interfaces import BranchingRule, Heuristic, NodeBound, Separator, Stage
from vpsolver.search.master.master import WarmStart
from vpsolver.search.master.rows import Rows
from vpsolver.search.master.solution import LPSolution, Pool
from vpsolver.search.master.stop_rules import UntilOptimal, UntilRounded
from vpsolver.search.state.node import Node
from vpsolver.search.state.search import Search
from vpsolver.search.state.work import ARRAY_ENTRIES, ROUND_SOLUTION, Work
from vpsolver.search.tree import fixing

ENUMERATION = Component("enumeration", accepts=ANY)
"""Lists all patterns whose reduced cost is within the gap, if they are few. Cuts need that."""
STRONG_BRANCHING = Component("strong branching", accepts=ANY)
"""Tries a few branches out, until their pseudocosts are reliable."""

_MAX_LISTED = 20_000
"""The most columns that a node lists. Each later node looks at all of them several times."""

ROOT_ROUNDS, ROUNDS = 5, 1
"""The rounds of cuts at the root and below it."""

_TRIALS, RELIABLE = 4, 2
"""How many branches a node tries out, of those that have been seen less often than the second."""

_RETRY_GAP, _FORGETTING = 0.7, 1.01
"""After a gap had too many patterns, enumeration waits for one of this share of it. That limit
grows by this factor at each node, since deeper nodes have fewer patterns."""

_MAX_ENTRIES = 20_000_000
"""With more entries than this in the open nodes' columns, 240 MB, the search goes depth first."""


class EnumerationBackoff:
    """Says when to try enumeration again. Gaps are in objective steps."""

    _failed_gap = math.inf

    def allows(self, gap: float) -> bool:
        """Say whether this gap is clearly narrower than the last that had too many patterns."""
        self._failed_gap = self._failed_gap * _FORGETTING + 1e-4
        return gap <= _RETRY_GAP * self._failed_gap

    def fail(self, gap: float) -> None:
        """Hear that a gap had too many."""
        self._failed_gap = max(gap - 1e-3, -1e-3)


@dataclass(eq=False)
class _Open:
    """A node that is still to be branched on, with what its parent left it."""

    bound: int | float
    depth: int
    node: Node
    start: WarmStart
    pool: Pool
    origin: tuple[Branch, bool, float] | None = None
    lp: LPSolution | None = None

    @property
    def size(self) -> int:
        own = self.pool.columns.size * self.pool.is_complete
        return 500 + 2 * self.start.columns.size + own + 4 * len(self.node.rows.rows)


class Tree:
    """The search for a node's packings that cost less than a cutoff and than the incumbent."""

    def __init__(self, search: Search, root: LPSolution, cutoff: int | float):
        self._search, self._ceiling = search, cutoff
        rules = sorted(search.components(BranchingRule), key=attrgetter("rank"))
        self._rules = {rank: list(own) for rank, own in groupby(rules, attrgetter("rank"))}
        self._heap: list[tuple[int | float, int, int, _Open]] = []
        self._stack: list[_Open] = []
        self._order = count()
        self._size = 0
        self._pseudocosts = Pseudocosts()
        self._closed: int | float = math.inf
        self._patience = EnumerationBackoff()
        self._first = bound = min(max(root.bound, search.bounds.lower), search.bounds.upper)
        self._push([_Open(bound, 0, root.node, root.start, root.pool, lp=root)])

    @property
    def bound(self) -> int | float:
        """No packing of the node costs less."""
        # Fixing leaves out what lies above the cutoff, so the nodes prove nothing beyond it.
        return max(self._first, min(self._closed, self._cutoff, self._lowest_open))

    @property
    def is_open(self) -> bool:
        """Whether a node is left that might hold a packing."""
        return self._lowest_open < self._cutoff

    def step(self) -> Work[None]:
        """Solve one open node, and replace it by its children."""
        entry = self._stack.pop() if self._stack else heapq.heappop(self._heap)[-1]
        self._size -= entry.size
        lp = entry.lp or (yield from self._solve(entry))
        lp, bound, branches = yield from self._strengthen(lp, entry)
        if bound >= self._cutoff or not branches:
            # Without branches the duals were too coarse to close a leaf: claim no more.
            self._closed = min(self._closed, bound)
        else:
            self._push((yield from self._choose(lp, branches, bound, entry.depth + 1)))

    @property
    def _cutoff(self) -> int | float:
        return min(self._ceiling, self._search.bounds.upper)

    @property
    def _lowest_open(self) -> int | float:
        lowest = min((entry.bound for entry in self._stack), default=math.inf)
        return min(lowest, self._heap[0][0]) if self._heap else lowest

    def _push(self, children: list[_Open]) -> None:
        if self._stack or self._size > _MAX_ENTRIES:
            self._stack += reversed(children)
        else:
            for child in children:
                heapq.heappush(self._heap, (child.bound, -child.depth, next(self._order), child))
        self._size += sum(child.size for child in children)

    def _relax(self, node: Node, start: WarmStart, pool: Pool, bound: float) -> Work[LPSolution]:
        if node.problem.num_kinds == 1:
            return self._search.relax(
                node, start, pool, UntilRounded(known_bound=bound, cutoff=self._cutoff)
            )
        # With several costs, bounds on whole numbers of bins need the best duals.
        return self._search.relax(node, start, pool, UntilOptimal(cutoff=self._cutoff))

    def _solve(self, entry: _Open) -> Work[LPSolution]:
        assert entry.origin is not None
        (branch, up, before), node, start, pool = entry.origin, entry.node, entry.start, entry.pool
        if pool.is_complete:
            node, start, pool = fixing.absorb(node, start, pool, branch, up)
            node, pool = yield from fixing.fix_singletons(node, pool)
            yield ARRAY_ENTRIES(pool.columns.size)
        lp = yield from self._relax(node, start, pool, entry.bound)
        if (value := min(lp.value, self._cutoff)) < math.inf:
            self._pseudocosts.note(branch, up, value - before)
        return lp

    def _bound(self, lp: LPSolution) -> int | float:
        bound = lp.bound
        for each in self._search.components(NodeBound):
            if lp.safe_bound and bound < self._cutoff:
                bound = max(bound, lp.capped(each.bound(lp, self._cutoff)))
        return bound

    def _strengthen(
        self, lp: LPSolution, entry: _Open
    ) -> Work[tuple[LPSolution, int | float, list[Branch]]]:
        """Fix, enumerate and cut while that pays. Return the bound, and the ways to branch."""
        search, bound = self._search, entry.bound
        for rounds_left in range(ROUNDS if entry.depth else ROOT_ROUNDS, -1, -1):
            bound = max(bound, self._bound(lp))
            if bound < self._cutoff:
                search.offer(lp.fix(lp.whole_part()))
                yield ROUND_SOLUTION(len(lp.used))
            if bound >= self._cutoff or not len(lp.used):
                return lp, bound, []
            if branches := self._propose(lp, 0, _TRIALS):
                return fixing.fix_by_reduced_cost(lp, self._cutoff), bound, branches
            search.node_lp = lp
            for each in search.components(Heuristic):
                if each.stage is Stage.AT_NODE:
                    yield from search.guarded(each, partial(each.run, search))
            if bound >= self._cutoff:
                return lp, bound, []
            lp = fixing.fix_by_reduced_cost((yield from self._enumerate(lp)), self._cutoff)
            if not (rounds_left and lp.pool.is_complete):
                break
            found = []
            for separator in search.components(Separator):
                found.append((yield from search.guarded(separator, partial(separator.cuts, lp))))
            if not len(cuts := Rows.join(list(filter(None, found)))):
                break
            node = lp.node.require(cuts)
            lp = yield from self._relax(node, lp.start, lp.pool, bound)
        most = _TRIALS if lp.pool.is_complete and search.uses(STRONG_BRANCHING) else 1
        ranks = [rank for rank in self._rules if rank and is_fractional(lp.amounts).any()]
        return lp, bound, next(filter(None, (self._propose(lp, rank, most) for rank in ranks)), [])

    def _propose(self, lp: LPSolution, rank: int, most: int) -> list[Branch]:
        return [branch for rule in self._rules.get(rank, ()) for branch in rule.propose(lp, most)]

    def _enumerate(self, lp: LPSolution) -> Work[LPSolution]:
        """List every pattern within the gap, unless a gap nearly as wide had too many."""
        node, safe_bound, cutoff = lp.node, lp.safe_bound, self._cutoff
        if lp.pool.is_complete or not self._search.uses(ENUMERATION):
            return lp
        if safe_bound is None or cutoff == math.inf:
            return lp
        gap = (cutoff - float(safe_bound.bound)) / node.objective_step - 1
        if not self._patience.allows(gap):
            return lp
        columns = yield from self._search.pricing.enumerate(
            safe_bound, safe_bound.floors(cutoff), _MAX_LISTED
        )
        if columns is None:
            self._patience.fail(gap)
            return lp
        return replace(lp, pool=Pool(columns, cutoff), node=replace(node, exact=True))

    def _choose(
        self, lp: LPSolution, branches: list[Branch], bound: int | float, depth: int
    ) -> Work[list[_Open]]:
        """Return the children of the best branch. One without pseudocosts is tried out first."""
        best, chosen, least = -1.0, [], 1e-6 * lp.node.objective_step
        num_trials = _TRIALS if len(branches) > 1 and self._search.uses(STRONG_BRANCHING) else 0
        for branch in branches:
            sides = (True, False) if branch.copies or branch.value % 1 > 0.5 else (False, True)
            children = [
                _Open(
                    bound,
                    depth,
                    branch.child(lp.node, up),
                    lp.start,
                    lp.pool,
                    (branch, up, lp.value),
                )
                for up in sides
            ]
            gains = [self._pseudocosts.gain(branch, up) for up in sides]
            if num_trials and self._pseudocosts.trials(branch) < RELIABLE:
                num_trials -= 1
                for side, child in enumerate(children):
                    child.lp = yield from self._solve(child)
                    child.bound = max(bound, self._bound(child.lp))
                    gains[side] = min(child.lp.value, self._cutoff, 1e30) - lp.value
                if any(child.bound >= self._cutoff for child in children):
                    return children
            if (score := max(gains[0], least) * max(gains[1], least)) > best:
                best, chosen = score, children
        return chosen
