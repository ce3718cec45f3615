"""Branch, cut and price: the tree below one relaxation, lowest bound first."""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count
from typing import TypeAlias

from vpsolver.search.bounds import by_volume
from vpsolver.search.context import Search
from vpsolver.search.master.relaxed import Pool, Relaxed
from vpsolver.search.master.restricted import Start
from vpsolver.search.node import Node
from vpsolver.search.tree import branching, fixing
from vpsolver.search.tree.branching import Branch, History
from vpsolver.search.tree.cuts import separate
from vpsolver.search.work import Work

Visitor: TypeAlias = Callable[[Relaxed], Work[None]]

_MAX_LISTED = 20_000
"""The most columns that a node lists. Each later node looks at all of them several times."""

_ROOT_ROUNDS, _ROUNDS = 5, 1
"""The rounds of cuts at the root and below it."""

_TRIALS, _RELIABLE = 4, 2
"""How many branches a node tries out, of those that have been seen less often than the second."""

_COVER_STEPS = 300

_MAX_ENTRIES = 20_000_000
"""With more entries than this in the open nodes' columns, 240 MB, the search goes depth first."""


@dataclass(eq=False)
class _Open:
    """A node that is still to be branched on, with what its parent left it."""

    bound: int | float
    depth: int
    node: Node
    start: Start
    pool: Pool
    origin: tuple[Branch, bool, float] | None = None
    relaxed: Relaxed | None = None

    @property
    def size(self) -> int:
        own = self.pool.columns.size * self.pool.is_complete
        return 500 + 2 * self.start.columns.size + own + 4 * len(self.node.rows.rows)


class Tree:
    """The search for a node's packings that cost less than a ceiling and than the best one.

    `visit` hears of each relaxation whose numbers of bins are whole.
    """

    def __init__(self, search: Search, root: Relaxed, ceiling: int | float, visit: Visitor | None):
        self._search, self._ceiling, self._visit = search, ceiling, visit
        self._heap: list[tuple[int | float, int, int, _Open]] = []
        self._stack: list[_Open] = []
        self._order = count()
        self._size = 0
        self._history = History()
        self._closed: int | float = math.inf
        self._crowded = math.inf
        self._first = bound = min(max(root.bound, search.ledger.bound), search.ledger.cost)
        self._push([_Open(bound, 0, root.node, root.start, root.pool, relaxed=root)])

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
        relaxed = entry.relaxed or (yield from self._solve(entry))
        relaxed, bound, branches = yield from self._strengthen(relaxed, entry)
        if bound >= self._cutoff or not branches:
            # Without branches the duals were too coarse to close a leaf: claim no more.
            self._closed = min(self._closed, bound)
        else:
            self._push((yield from self._choose(relaxed, branches, bound, entry.depth + 1)))

    @property
    def _cutoff(self) -> int | float:
        return min(self._ceiling, self._search.ledger.cost)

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

    def _relax(self, node: Node, start: Start, pool: Pool, bound: float) -> Work[Relaxed]:
        if node.problem.num_kinds == 1:
            return self._search.relax(node, start, pool, enough=bound, cutoff=self._cutoff)
        # With several costs, the bound from whole bins needs the best duals.
        return self._search.relax(node, start, pool, exactly=True, cutoff=self._cutoff)

    def _solve(self, entry: _Open) -> Work[Relaxed]:
        assert entry.origin is not None
        (branch, up, before), node, start, pool = entry.origin, entry.node, entry.start, entry.pool
        if pool.is_complete:
            node, start, pool = fixing.absorb(node, start, pool, branch, up)
            node, pool = yield from fixing.force(node, pool)
            yield 300 + 0.02 * pool.columns.size
        relaxed = yield from self._relax(node, start, pool, entry.bound)
        if (value := min(relaxed.value, self._cutoff)) < math.inf:
            self._history.note(branch, up, value - before)
        return relaxed

    def _bound(self, relaxed: Relaxed) -> int | float:
        if relaxed.proof and relaxed.bound < self._cutoff and self._search.parts.whole_bins:
            bound = relaxed.proof.whole_bins(_COVER_STEPS, self._cutoff)
            # No dual is above its penalty, so volume may tell more of what must be left out.
            if bound < self._cutoff and len(relaxed.node.problem.optional_items):
                bound = max(bound, by_volume(relaxed.node).whole_bins(_COVER_STEPS, self._cutoff))
            return relaxed.capped(bound)
        return relaxed.bound

    def _strengthen(
        self, relaxed: Relaxed, entry: _Open
    ) -> Work[tuple[Relaxed, int | float, list[Branch]]]:
        """Fix, list and cut for as long as that pays. Return the bound, and the ways to branch."""
        search, bound = self._search, entry.bound
        for rounds_left in range(_ROUNDS if entry.depth else _ROOT_ROUNDS, -1, -1):
            bound = max(bound, self._bound(relaxed))
            if bound < self._cutoff:
                search.offer(relaxed.fix(relaxed.whole_part()))
                yield 700 + 5 * len(relaxed.used)
            if bound >= self._cutoff or not len(relaxed.used):
                return relaxed, bound, []
            if branches := branching.on_bins(relaxed, sums=search.parts.sums_of_types):
                return fixing.narrow(relaxed, self._cutoff), bound, branches
            if self._visit:
                yield from self._visit(relaxed)
            if bound >= self._cutoff:
                return relaxed, bound, []
            relaxed = fixing.narrow((yield from self._list_patterns(relaxed)), self._cutoff)
            if not (rounds_left and relaxed.pool.is_complete):
                break
            if not len(cuts := (yield from separate(relaxed, search.parts))):
                break
            node = relaxed.node.require(cuts)
            relaxed = yield from self._relax(node, relaxed.start, relaxed.pool, bound)
        tried = relaxed.pool.is_complete and search.parts.strong_branching
        return relaxed, bound, branching.on_contents(relaxed, _TRIALS if tried else 1)

    def _list_patterns(self, relaxed: Relaxed) -> Work[Relaxed]:
        """List every pattern within the gap, unless a gap nearly as wide had too many."""
        node, proof, cutoff = relaxed.node, relaxed.proof, self._cutoff
        if relaxed.pool.is_complete or not self._search.parts.enumeration:
            return relaxed
        if proof is None or cutoff == math.inf:
            return relaxed
        gap = (cutoff - float(proof.bound)) / node.grain - 1
        self._crowded = self._crowded * 1.01 + 1e-4
        if gap > 0.7 * self._crowded:
            return relaxed
        columns = yield from self._search.pricer.enumerate(proof, proof.floors(cutoff), _MAX_LISTED)
        if columns is None:
            self._crowded = max(gap - 1e-3, -1e-3)
            return relaxed
        return replace(relaxed, pool=Pool(columns, cutoff), node=replace(node, exact=True))

    def _choose(
        self, relaxed: Relaxed, branches: list[Branch], bound: int | float, depth: int
    ) -> Work[list[_Open]]:
        """Return the children of the best branch. One without a history is tried out first."""
        best, chosen, least = -1.0, [], 1e-6 * relaxed.node.grain
        num_trials = _TRIALS if len(branches) > 1 and self._search.parts.strong_branching else 0
        for branch in branches:
            sides = (True, False) if branch.copies or branch.value % 1 > 0.5 else (False, True)
            children = [
                _Open(
                    bound,
                    depth,
                    branch.child(relaxed.node, up),
                    relaxed.start,
                    relaxed.pool,
                    (branch, up, relaxed.value),
                )
                for up in sides
            ]
            gains = [self._history.gain(branch, up) for up in sides]
            if num_trials and self._history.trials(branch) < _RELIABLE:
                num_trials -= 1
                for side, child in enumerate(children):
                    child.relaxed = yield from self._solve(child)
                    child.bound = max(bound, self._bound(child.relaxed))
                    gains[side] = min(child.relaxed.value, self._cutoff, 1e30) - relaxed.value
                if any(child.bound >= self._cutoff for child in children):
                    return children
            if (score := max(gains[0], least) * max(gains[1], least)) > best:
                best, chosen = score, children
        return chosen
