"""Branch, cut and price: the one tree, which takes the node with the lowest bound first.

The tree queues nodes, asks the separators and branching rules, and chooses a branch. What is done
at a node beside that is up to a `Policy`: one looks for packings, and another records a proof.
"""

import heapq
import math
from functools import partial
from itertools import count
from typing import Generic

from vpsolver.problem.features import ANY, Component
from vpsolver.search.branching.candidate import Branch, Pseudocosts, is_fractional
from vpsolver.search.interfaces import BranchingRule, Separator
from vpsolver.search.master.rows import Rows
from vpsolver.search.state.work import Work
from vpsolver.search.tree.policy import AnyOpenNode, BranchTaken, Policy

STRONG_BRANCHING = Component("strong branching", accepts=ANY)
"""Tries a few branches out, until their pseudocosts are reliable."""

_ROOT_ROUNDS = 5
"""The rounds of cuts at the root, whose cuts serve every node. Later rounds gain less and less."""

_NODE_ROUNDS = 1
"""The rounds of cuts below the root. More shrink the tree, but each solves a relaxation."""

_RELIABLE = 2
"""A branch is tried out until both its sides have been seen so often. More costs trial solves."""

_NO_GAIN = 1e-6
"""A branch that raises the relaxation by less than this many objective steps has gained nothing."""


class Tree(Generic[AnyOpenNode]):
    """The search below one node, for the packings that cost less than its policy's cutoff."""

    def __init__(self, policy: Policy[AnyOpenNode], first: AnyOpenNode):
        self._policy = policy
        self._search = policy.search
        self._rules: dict[int, list[BranchingRule]] = {}
        for rule in sorted(self._search.components(BranchingRule), key=lambda rule: rule.rank):
            self._rules.setdefault(rule.rank, []).append(rule)
        self._pseudocosts = Pseudocosts()
        self._queue: _Queue[AnyOpenNode] = _Queue(self._search.options.parameters.max_open_entries)
        self._queue.push([first])
        self._first_bound = first.bound
        self._current: AnyOpenNode | None = None
        self._lowest_leaf: int | float = math.inf

    @property
    def bound(self) -> int | float:
        """A lower bound on the cost of the first node's packings. It holds in mid-step too."""
        # Fixing leaves out what lies above the cutoff, so the nodes prove nothing beyond it.
        proved = min(self._lowest_leaf, self._lowest_open, self._policy.cutoff)
        return max(self._first_bound, proved)

    @property
    def is_open(self) -> bool:
        """Whether a node is left that might hold a packing below the cutoff."""
        return self._lowest_open < self._policy.cutoff

    @property
    def can_raise_bound(self) -> bool:
        """Whether further steps could raise `bound`, which a leaf below the cutoff holds down."""
        return self.is_open and self._lowest_open < self._lowest_leaf

    def step(self) -> Work[None]:
        """Solve one open node, and replace it by its children."""
        self._current = entry = self._queue.pop()
        branches = yield from self._strengthen(entry)
        if branches and not self._is_pruned(entry) and entry.depth <= self._policy.max_depth:
            children = yield from self._branch(entry, branches)
            self._queue.push([child for child in children if not self._is_pruned(child)])
        else:
            # Below the cutoff this is a whole solution, or duals that were too coarse to close it.
            self._lowest_leaf = min(self._lowest_leaf, entry.bound)
        self._current = None

    @property
    def _lowest_open(self) -> int | float:
        if self._current is None:
            return self._queue.lowest_bound
        return min(self._queue.lowest_bound, self._current.bound)

    def _is_pruned(self, entry: AnyOpenNode) -> bool:
        return entry.bound >= self._policy.cutoff

    def _strengthen(self, entry: AnyOpenNode) -> Work[list[Branch]]:
        """List patterns and add cuts while that pays, and return the ways to branch on a node."""
        policy = self._policy
        yield from policy.prepare(entry)
        if self._is_pruned(entry):
            return []
        if not entry.is_solved:
            yield from self._relax(entry)

        for rounds_left in range(_NODE_ROUNDS if entry.depth else _ROOT_ROUNDS, -1, -1):
            policy.raise_bound(entry)
            if not self._is_pruned(entry):
                yield from policy.round_down(entry)
            if self._is_pruned(entry) or not len(entry.lp.used):
                return []
            if not self._is_stalling(entry):
                branches = self._propose(entry, 0, policy.num_trials)
                if branches:
                    policy.shrink(entry)
                    return branches
            yield from policy.list_patterns(entry)
            if self._is_pruned(entry):
                return []
            if not rounds_left or not entry.pool.is_complete:
                break
            cuts = yield from self._separate(entry)
            if not len(cuts) or not policy.add_cuts(entry, cuts):
                break
            yield from self._relax(entry)
        return self._propose_on_patterns(entry)

    def _relax(self, entry: AnyOpenNode) -> Work[None]:
        """Solve a node's relaxation, and learn from it what the branch above the node gains."""
        yield from self._policy.relax(entry)
        origin, entry.origin = entry.origin, None
        value = min(entry.lp.value, self._policy.cutoff)
        if origin is None or value == math.inf:
            return
        gain = value - origin.value
        self._pseudocosts.note(origin.branch, origin.up, gain)
        if gain < _NO_GAIN * entry.node.objective_step + 1e-14 * abs(value):
            entry.num_idle += 1
        else:
            entry.num_idle = 0

    def _separate(self, entry: AnyOpenNode) -> Work[Rows]:
        """Return the cuts that all the separators find at a node."""
        lp = self._policy.for_separators(entry.lp)
        found = []
        for separator in self._search.components(Separator):
            cuts = yield from self._search.guarded(separator, partial(separator.cuts, lp))
            if cuts is not None:
                found.append(cuts)
        return Rows.join(found)

    def _is_stalling(self, entry: AnyOpenNode) -> bool:
        """Say whether branches of rank 0 seem just to pass a fraction round, and gain nothing."""
        return entry.num_idle >= self._policy.max_idle

    def _propose(self, entry: AnyOpenNode, rank: int, most: int) -> list[Branch]:
        """Return up to `most` branches from each rule of one rank."""
        lp = self._policy.for_branching(entry.lp)
        return [branch for rule in self._rules.get(rank, ()) for branch in rule.propose(lp, most)]

    def _propose_on_patterns(self, entry: AnyOpenNode) -> list[Branch]:
        """Return the branches of the lowest rank above 0 that has any; of all ranks in a stall."""
        if not is_fractional(entry.lp.amounts).any():
            return []
        most = 1
        if entry.pool.is_complete and self._search.uses(STRONG_BRANCHING):
            most = self._policy.num_trials
        if self._is_stalling(entry):
            ranks = reversed(self._rules)
            return [branch for rank in ranks for branch in self._propose(entry, rank, most)]
        for rank in self._rules:
            if rank and (branches := self._propose(entry, rank, most)):
                return branches
        return []

    def _branch(self, entry: AnyOpenNode, branches: list[Branch]) -> Work[list[AnyOpenNode]]:
        """Return the children of the best branch. One without pseudocosts is tried out first."""
        policy = self._policy
        trials_left = 0
        if len(branches) > 1 and self._search.uses(STRONG_BRANCHING):
            trials_left = policy.num_trials
        least_gain = _NO_GAIN * entry.node.objective_step

        candidates = []
        for branch in branches:
            sides = policy.sides(branch)
            children = [
                policy.child(entry, BranchTaken(branch, up, entry.lp.value)) for up in sides
            ]
            gains = [self._pseudocosts.gain(branch, up) for up in sides]
            if trials_left and self._pseudocosts.trials(branch) < _RELIABLE:
                trials_left -= 1
                gains = yield from self._try_out(entry, children)
                if any(map(self._is_pruned, children)):
                    candidates = [(math.inf, branch, children)]
                    break
            score = max(gains[0], least_gain) * max(gains[1], least_gain)
            candidates.append((score, branch, children))

        _, branch, children = max(candidates, key=lambda candidate: candidate[0])
        policy.note_branch(entry, branch, children)
        return children

    def _try_out(self, parent: AnyOpenNode, children: list[AnyOpenNode]) -> Work[list[float]]:
        """Solve the children of a branch, and return by how much each raises the relaxation."""
        gains = []
        for child in children:
            yield from self._relax(child)
            self._policy.raise_bound(child)
            gains.append(min(child.lp.value, self._policy.cutoff, 1e30) - parent.lp.value)
        return gains


class _Queue(Generic[AnyOpenNode]):
    """The open nodes: lowest bound first, but depth first while they take too much memory."""

    def __init__(self, max_entries: int):
        self._heap: list[tuple[int | float, int, int, AnyOpenNode]] = []
        self._stack: list[AnyOpenNode] = []
        self._arrivals = count()
        self._num_entries = 0
        self._max_entries = max_entries

    @property
    def lowest_bound(self) -> int | float:
        lowest = min((entry.bound for entry in self._stack), default=math.inf)
        return min(lowest, self._heap[0][0]) if self._heap else lowest

    def push(self, entries: list[AnyOpenNode]) -> None:
        if self._stack or self._num_entries > self._max_entries:
            self._stack += reversed(entries)
        else:
            for entry in entries:
                heapq.heappush(self._heap, (entry.bound, -entry.depth, next(self._arrivals), entry))
        self._num_entries += sum(entry.num_entries for entry in entries)

    def pop(self) -> AnyOpenNode:
        entry = self._stack.pop() if self._stack else heapq.heappop(self._heap)[-1]
        self._num_entries -= entry.num_entries
        return entry
