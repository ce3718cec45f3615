"""What the tree leaves to a policy: how a node is solved, made smaller and split."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, TypeVar

from vpsolver.search.branching.candidate import Branch
from vpsolver.search.master.master import WarmStart
from vpsolver.search.master.rows import Rows
from vpsolver.search.master.solution import LPSolution, Pool
from vpsolver.search.master.stop_rules import StopRule, UntilOptimal, UntilRounded
from vpsolver.search.state.node import Node
from vpsolver.search.state.search import Search
from vpsolver.search.state.work import Work

_RETRY_GAP = 0.7
"""After a gap had too many patterns to list, the next try waits for this share of that gap.
A higher share lists sooner, and more often in vain."""

_FORGETTING = 1.01
"""The gap that failed grows by this factor at each node, since deeper nodes have fewer patterns."""


class BranchTaken(NamedTuple):
    """The side of a branch that made a node, and the value of the relaxation before the branch."""

    branch: Branch
    up: bool
    value: float


@dataclass(eq=False)
class OpenNode:
    """A node of the tree that is still to be pruned or branched on.

    Attributes
    ----------
    bound
        A lower bound on the cost of its packings.
    start, pool
        The basis and the columns for its next relaxation.
    lp, is_solved
        The latest relaxation on the way to it; and whether that is its own, and not its parent's.
    origin
        The branch that made it, until its first relaxation has shown what that branch gains.
    num_idle
        How many of the latest branches on the way to it have not raised the relaxation.
    """

    bound: int | float
    node: Node
    start: WarmStart
    pool: Pool
    lp: LPSolution
    is_solved: bool
    depth: int = 0
    origin: BranchTaken | None = None
    num_idle: int = 0

    @property
    def num_entries(self) -> int:
        """About how many numbers it keeps in memory. Only a complete pool is its own."""
        num_entries = 500 + 2 * self.start.columns.size + 4 * len(self.node.rows.rows)
        if self.pool.is_complete:
            num_entries += self.pool.columns.size
        return num_entries

    def take(self, lp: LPSolution) -> None:
        """Make `lp` this node's relaxation, and go on from its node, basis and pool."""
        self.lp = lp
        self.is_solved = True
        self.node, self.start, self.pool = lp.node, lp.start, lp.pool


AnyOpenNode = TypeVar("AnyOpenNode", bound=OpenNode)


class Policy(ABC, Generic[AnyOpenNode]):
    """What a `Tree` does at each node. The methods are in the order in which it calls them.

    Attributes
    ----------
    num_trials
        How many branches a node may try out.
    max_depth
        A deeper node is not branched on.
    max_idle
        After so many branches in a row that gain nothing, those of rank 0 lose their precedence.
    """

    num_trials: int
    max_depth: float = math.inf
    max_idle: float = math.inf

    def __init__(self, search: Search):
        self.search = search

    @property
    @abstractmethod
    def cutoff(self) -> int | float:
        """A node whose bound reaches this is pruned. It may fall, but never rise."""

    def prepare(self, entry: AnyOpenNode) -> Work[None]:
        """Do any work on a node that comes before its relaxation."""
        yield from ()

    @abstractmethod
    def relax(self, entry: AnyOpenNode) -> Work[None]:
        """Solve a node's relaxation, and give the node the solution with `OpenNode.take`."""

    @abstractmethod
    def raise_bound(self, entry: AnyOpenNode) -> None:
        """Raise a node's bound to what its relaxation proves."""

    def round_down(self, entry: AnyOpenNode) -> Work[None]:
        """Look for a packing in a node's relaxation."""
        yield from ()

    def for_branching(self, lp: LPSolution) -> LPSolution:
        """Return a relaxation's solution as the branching rules may see it."""
        return lp

    def shrink(self, entry: AnyOpenNode) -> None:
        """Drop from a node what its packings below the cutoff cannot have."""

    @abstractmethod
    def list_patterns(self, entry: AnyOpenNode) -> Work[None]:
        """Try to give a node, whose numbers of bins are whole, a complete pool or a shorter one."""

    def for_separators(self, lp: LPSolution) -> LPSolution:
        """Return a relaxation's solution as the separators may see it."""
        return lp

    def add_cuts(self, entry: AnyOpenNode, cuts: Rows) -> bool:
        """Add cuts to a node, and say whether any of them was taken."""
        entry.node = entry.node.require(cuts)
        return True

    @abstractmethod
    def sides(self, branch: Branch) -> tuple[bool, bool]:
        """Return the two sides of a branch in the order of their visits. ``True`` is up."""

    def child(self, parent: AnyOpenNode, origin: BranchTaken) -> AnyOpenNode:
        """Return the node on one side of a branch."""
        node = origin.branch.child(parent.node, origin.up)
        return replace(parent, node=node, is_solved=False, depth=parent.depth + 1, origin=origin)

    def note_branch(self, parent: AnyOpenNode, branch: Branch, children: list[AnyOpenNode]) -> None:
        """Hear which branch the tree has chosen at a node."""

    def stop_rule(self, entry: AnyOpenNode) -> StopRule:
        """Return how far a node's relaxation is worth solving."""
        if entry.node.problem.num_kinds == 1:
            return UntilRounded(known_bound=entry.bound, cutoff=self.cutoff)
        # With several costs, the bounds on whole numbers of bins need the best duals.
        return UntilOptimal(cutoff=self.cutoff)


class EnumerationBackoff:
    """Says when listing all patterns is worth another try. Gaps are in objective steps."""

    def __init__(self) -> None:
        self._failed_gap = math.inf

    def allows(self, gap: float) -> bool:
        """Say whether `gap` is clearly narrower than the last one that had too many patterns."""
        self._failed_gap = self._failed_gap * _FORGETTING + 1e-4
        return gap <= _RETRY_GAP * self._failed_gap

    def fail(self, gap: float) -> None:
        """Record that enumeration hit its column limit at this gap."""
        self._failed_gap = max(gap - 1e-3, -1e-3)
