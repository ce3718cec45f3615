"""The tree's policy in a proof: reach a bound that is known, by steps that the checker can follow.

It seeks no packing and fills no bin for good. Every decision rests on the duals as they are
stated, so the checker lists no pattern that this tree has not priced.
"""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from vpsolver.problem.problem import UNLIMITED, Column
from vpsolver.proofs.steps import (
    Numbering,
    StatedDuals,
    Step,
    state_branch,
    state_cuts,
    state_duals,
)
from vpsolver.search.branching.candidate import Branch
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.master import WarmStart
from vpsolver.search.master.rows import Rows
from vpsolver.search.master.safe_bound import Prices, SafeBound
from vpsolver.search.master.solution import LPSolution, Pool
from vpsolver.search.master.stop_rules import StopRule, UntilOptimal, UntilRounded
from vpsolver.search.state.search import Search
from vpsolver.search.state.work import Work
from vpsolver.search.tree.fixing import without_slack_cuts
from vpsolver.search.tree.policy import BranchTaken, EnumerationBackoff, OpenNode, Policy
from vpsolver.search.tree.reduced_root import ROOT_WORK

_CENTRINGS = 4
"""How often a root without waste is solved for a list. Below it, pricing is far slower."""

_SHORTER = 0.9
"""A list is shortened if at most this share stays. Each time adds its duals to the proof."""

_DEPTH = 200
"""Without a time limit, the most branches above a node. A tree that goes deeper is counting
through the demands, which may be in the billions."""

_DEPTH_EACH = 10
"""The further branches that are allowed above a node for each piece and each kind."""


class DualStep(NamedTuple):
    """Duals that were stated at a node, and whether they shorten its list of patterns."""

    duals: StatedDuals
    makes_list: bool


@dataclass(eq=False)
class Record:
    """What the proof says at one node, and the records of the two sides of its branch."""

    steps: list[Step | DualStep] = field(default_factory=list)
    children: list["Record"] = field(default_factory=list)


@dataclass(eq=False, kw_only=True)
class ProofNode(OpenNode):
    """An open node with its place in the proof. `prices` are those of its last stated duals."""

    numbering: Numbering
    record: Record
    prices: Prices | None = None


class ProofPolicy(Policy[ProofNode]):
    """Records each relaxation, list, cut and branch, and uses no bound that it has not recorded."""

    # No packing ends this tree early, so more trials pay than in a search.
    num_trials = 16
    max_idle = 4

    def __init__(self, search: Search, goal: int | float):
        """Aim at the bound `goal`, which is in the root's objective steps."""
        super().__init__(search)
        self._goal = goal
        self._step = search.root.objective_step
        self._backoff = EnumerationBackoff()
        if search.monitor.clock.left == math.inf:
            problem = search.problem
            self.max_depth = _DEPTH + _DEPTH_EACH * (problem.num_pieces + problem.num_kinds)

    @property
    def cutoff(self) -> int | float:
        """The bound that is to be proved."""
        return self._goal * self._step

    def prepare(self, entry: ProofNode) -> Work[None]:
        """Give a root that suits the barrier method central duals, which make the shortest list."""
        if not entry.depth and self.search.suits_barrier(entry.node):
            yield from self._centre(entry)
            entry.is_solved = False  # Cuts and branches need a vertex.

    def relax(self, entry: ProofNode) -> Work[None]:
        """Solve a node's relaxation, and record its duals."""
        return self._relax(entry, self.stop_rule(entry), central=False)

    def raise_bound(self, entry: ProofNode) -> None:
        """Raise a node's bound to what its last stated duals prove."""
        for step in entry.record.steps[-1:]:
            if isinstance(step, DualStep):
                entry.bound = max(entry.bound, step.duals.bound * self._step)

    def for_branching(self, lp: LPSolution) -> LPSolution:
        """Return a solution without its tags, since a proof knows no graph."""
        root, problem = lp.node.root, lp.node.problem
        if not root.num_tags:
            return lp
        plain = [
            Column(kind, tuple(pair for pair in pieces if pair[0] < problem.num_pieces))
            for kind, pieces in lp.used.patterns(problem)
        ]
        node = replace(lp.node, root=replace(root, num_tags=0))
        return replace(lp, node=node, used=Columns.of(problem, plain))

    def list_patterns(self, entry: ProofNode) -> Work[None]:
        """Record a list of the patterns whose reduced cost is within the gap, if they are few."""
        return self._list(entry, self.search.options.parameters.max_node_patterns)

    def for_separators(self, lp: LPSolution) -> LPSolution:
        """Return a solution without the branches on sums of kinds, which no cut may add up."""
        is_branch = np.isin(lp.rows.names, lp.node.rows.names) & lp.rows.linear
        return replace(lp, rows=lp.rows.take(~is_branch))

    def add_cuts(self, entry: ProofNode, cuts: Rows) -> bool:
        """Add and record the cuts that the proof can derive, and say whether there are any."""
        cuts, steps = state_cuts(cuts, entry.lp, entry.numbering)
        entry.record.steps += steps
        entry.numbering = entry.numbering.with_cuts(entry.node, cuts)
        entry.node = entry.node.require(cuts)
        return bool(steps)

    def sides(self, branch: Branch) -> tuple[bool, bool]:
        """Return down before up, which is the order of a proof's steps."""
        return False, True

    def child(self, parent: ProofNode, origin: BranchTaken) -> ProofNode:
        """Return the node on one side of a branch, with an empty record."""
        child = super().child(parent, origin)
        child.numbering = parent.numbering.below(parent.node, child.node)
        child.record = Record()
        return child

    def note_branch(self, parent: ProofNode, branch: Branch, children: list[ProofNode]) -> None:
        """Record the branch that the tree has chosen."""
        parent.record.steps.append(state_branch(branch, parent.node, parent.numbering))
        parent.record.children = [child.record for child in children]

    def _relax(self, entry: ProofNode, stop: StopRule, *, central: bool) -> Work[None]:
        lp = yield from self.search.relax(
            entry.node, entry.start, entry.pool, stop, central=central
        )
        entry.take(lp)
        entry.prices = None
        most_copies = self.search.pricing.most_copies(entry.node)
        stated = state_duals(lp, entry.numbering, most_copies, self.cutoff)
        if stated is not None:
            duals, entry.prices = stated
            entry.record.steps.append(DualStep(duals, makes_list=False))
            self.raise_bound(entry)

    def _centre(self, entry: ProofNode) -> Work[None]:
        """Find central duals for the root, and with one kind try to list its patterns by them."""
        search = self.search
        aim = self.cutoff - self._step
        has_no_waste = entry.node.max_waste is not None
        if has_no_waste:  # The full bins that the plain relaxation meets keep the barrier stable.
            stop = UntilRounded(known_bound=aim, max_work=ROOT_WORK)
            lp = yield from search.relax(
                search.root_node, entry.start, entry.pool, stop, central=True
            )
            entry.pool = lp.pool.at(entry.node)
            entry.start = WarmStart(entry.pool.columns)

        for attempts_left in reversed(range(_CENTRINGS if has_no_waste else 1)):
            yield from self._relax(entry, UntilOptimal(aim=aim, cutoff=self.cutoff), central=True)
            if entry.bound >= self.cutoff or search.problem.num_kinds > 1:
                return
            yield from self._list(entry, search.options.parameters.max_root_patterns)
            found = entry.lp.safe_bound
            if entry.pool.is_complete or not attempts_left or found is None:
                return
            # Duals are central only among the columns at hand, so add some of the many others.
            more = yield from search.pricing.sample(found, found.floors(self.cutoff))
            entry.start = WarmStart(Columns.join([entry.pool.columns, more]).distinct())
            self._backoff = EnumerationBackoff()

    def _list(self, entry: ProofNode, most: int) -> Work[None]:
        """Make a node's last duals a list of at most `most` patterns, or shorten its list."""
        found, prices = entry.lp.safe_bound, entry.prices
        if found is None or prices is None or self._goal == math.inf:
            return
        last = entry.record.steps[-1]
        assert isinstance(last, DualStep)
        floor = last.duals.dual_objective - last.duals.scale * int(self._goal - 1)
        if floor < -UNLIMITED // 2:
            return

        if entry.pool.is_complete:
            entry.node = without_slack_cuts(entry.node, entry.start)
            columns = _shortened(entry.pool.columns, prices, floor)
        else:
            columns = yield from self._enumerate(replace(found, prices=prices), floor, most)
        if columns is None:
            return
        entry.record.steps[-1] = DualStep(last.duals, makes_list=True)
        entry.start = entry.start.take(prices.value_of(entry.start.columns) >= floor)
        entry.node = replace(entry.node, exact=True, max_waste=None)
        entry.pool = Pool(columns, self.cutoff)

    def _enumerate(self, found: SafeBound, floor: int, most: int) -> Work[Columns | None]:
        """Return every pattern whose value reaches `floor`, unless they seem to be over `most`."""
        gap = self._goal - 1 - float(found.bound) / self._step
        if not self._backoff.allows(gap):
            return None
        floors = np.full(self.search.problem.num_kinds, floor)
        columns = yield from self.search.pricing.enumerate(found, floors, most)
        if columns is None:
            self._backoff.fail(gap)
        return columns


def _shortened(columns: Columns, prices: Prices, floor: int) -> Columns | None:
    """Return the columns whose value reaches `floor`, or ``None`` if that is nearly all of them."""
    kept = prices.value_of(columns) >= floor
    if kept.sum() > _SHORTER * len(kept):
        return None
    return columns.take(kept)
