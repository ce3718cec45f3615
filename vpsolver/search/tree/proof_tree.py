"""A tree that proves a bound which is already known, by steps that the checker can follow.

It seeks no packing and fills no bin for good. Every decision rests on the duals as they are
stated, so the checker lists no pattern that this tree has not priced.
"""

import heapq
import math
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count, groupby
from operator import attrgetter, mul

import numpy as np

from vpsolver.problem.problem import UNLIMITED, Column
from vpsolver.search.branching.candidate import Branch, Pseudocosts, is_fractional
from vpsolver.search.interfaces import BranchingRule, Separator
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.master import WarmStart
from vpsolver.search.master.rows import Rows
from vpsolver.search.master.safe_bound import Prices
from vpsolver.search.master.solution import LPSolution, Pool
from vpsolver.search.master.stop_rules import UntilOptimal, UntilRounded
from vpsolver.search.state.node import Node
from vpsolver.search.state.search import Search
from vpsolver.search.state.work import Work
from vpsolver.search.tree.branch_and_bound import RELIABLE, ROOT_ROUNDS, ROUNDS, EnumerationBackoff
from vpsolver.search.tree.proof_steps import (
    Numbering,
    StatedDuals,
    Step,
    state_branch,
    state_cuts,
    state_duals,
)
from vpsolver.search.tree.reduced_root import LITTLE_WASTE, ROOT_WORK

_ROOT_LISTED, _LISTED = 100_000, 20_000
"""The most patterns in a list, at the root and below it."""

_CENTRINGS = 4
"""How often a root without waste is solved for a list. Below it, pricing is far slower."""

_TRIALS = 16
"""The branches that a node tries out. No packing ends this tree early, so a small one pays."""

_SHORTER = 0.9
"""A list is shortened if at most this share stays. Each time adds its duals to the proof."""

_PATIENCE, _NO_GAIN = 4, 1e-6
"""After so many branches in a row that gain less than this, those on the numbers of bins lose their
precedence. Among kinds that cost the same, they may only be passing a fraction round."""

_DEPTH, _DEPTH_EACH = 200, 10
"""Without a time limit, the most branches above a node, and more for each piece and kind. A tree
that goes deeper is counting through the demands, which may be in the billions."""


@dataclass(eq=False)
class _Record:
    """What the proof says at a node. Duals come with whether they make a list."""

    steps: list[Step | tuple[StatedDuals, bool]] = field(default_factory=list)
    children: list["_Record"] = field(default_factory=list)


@dataclass(eq=False)
class _Case:
    """An open node. Its bound is in objective steps, and `prices` are those of its last duals.

    `num_idle` counts the latest branches on the way to it that have not raised the relaxation.
    """

    bound: int | float
    depth: int
    node: Node
    numbering: Numbering
    start: WarmStart
    pool: Pool
    record: _Record = field(default_factory=_Record)
    origin: tuple[Branch, bool, float] | None = None
    lp: LPSolution | None = None
    prices: Prices | None = None
    num_idle: int = 0


class ProofTree:
    """Proves that no packing of a search's root costs less than a goal, lowest bound first.

    The goal and the bounds are in the root's objective steps.
    """

    def __init__(self, search: Search, numbering: Numbering, goal: int | float):
        self._search, root = search, search.root_node
        self._step, self._dearest = root.objective_step, math.inf
        self._has_rule_costs = root.problem.rule is not None and root.problem.rule.has_costs
        if not self._has_rule_costs:
            costs = root.problem.costs.tolist()
            self._dearest = sum(map(mul, costs, root.bin_ranges[1])) // self._step
        self._goal = self._reachable = min(goal, self._dearest + 1)
        self._cutoff = self._goal * self._step
        self._max_depth = math.inf
        if search.bounds.clock.left == math.inf:
            self._max_depth = _DEPTH + _DEPTH_EACH * (
                root.problem.num_pieces + root.problem.num_kinds
            )
        rules = sorted(search.components(BranchingRule), key=attrgetter("rank"))
        self._rules = {rank: list(own) for rank, own in groupby(rules, attrgetter("rank"))}
        self._pseudocosts, self._patience, self._order = (
            Pseudocosts(),
            EnumerationBackoff(),
            count(),
        )
        if search.uses(LITTLE_WASTE) and self._goal < math.inf:
            tight = root.with_little_waste(self._cutoff)
            root = tight if tight and not np.any(tight.max_waste) else root
        first = _Case(-math.inf, 0, root, numbering, search.start, search.pool)
        if not self._has_rule_costs:
            first.bound = 0
            first.record.steps.append((StatedDuals([], [], 1, 0), False))
        self._root, self._heap = first.record, [(first.bound, 0, next(self._order), first)]

    @property
    def is_open(self) -> bool:
        """Whether another step could raise the bound."""
        return bool(self._heap) and self._heap[0][0] < self._reachable

    @property
    def bound(self) -> int | float:
        """What the steps so far prove."""
        # The first node may have risen above its two successors since it was queued.
        bound = min([self._reachable, *(case.bound for *_, case in self._heap[:3])])
        return math.inf if bound > self._dearest else bound

    def step(self) -> Work[None]:
        """Replace the lowest open node by its children. Until then it stays open."""
        case = self._heap[0][-1]
        branches = yield from self._strengthen(case)
        if case.depth > self._max_depth:
            branches = []
        children = (yield from self._choose(case, branches)) if branches else []
        heapq.heappop(self._heap)
        for child in children:
            if child.bound < self._goal:
                heapq.heappush(self._heap, (child.bound, -child.depth, next(self._order), child))
        if not children:  # A whole solution, coarse duals or the depth end the proof here.
            self._reachable = min(self._reachable, case.bound)

    def steps(self) -> list[Step]:
        """Return the proof of `bound`, which must be above minus infinity."""
        goal, steps, waiting = min(self.bound, self._dearest + 1), [], [self._root]
        while waiting:
            record = waiting.pop()
            for entry in record.steps:
                if not isinstance(entry, tuple):
                    steps.append(entry)
                elif entry[0].bound >= goal:
                    steps.append(self._slackened(entry[0], goal).step("leaf"))
                    break
                elif entry[1]:
                    steps.append(entry[0].step("list"))
            else:
                waiting += reversed(record.children)
        return steps

    def _slackened(self, duals: StatedDuals, goal: int | float) -> StatedDuals:
        """Raise the scale as far as the goal allows, so that the checker prunes sooner."""
        if self._has_rule_costs or goal < 2 or not duals.scale:
            return duals
        return replace(duals, scale=min((duals.worth - 1) // int(goal - 1), 2 * duals.scale))

    def _relax(self, case: _Case, *, central: bool = False) -> Work[LPSolution]:
        """Solve a node's relaxation, and record its duals."""
        relax = partial(self._search.relax, case.node, case.start, case.pool)
        if central:
            lp = yield from relax(
                UntilOptimal(aim=self._cutoff - self._step, cutoff=self._cutoff), central=True
            )
        elif case.node.problem.num_kinds == 1:
            lp = yield from relax(
                UntilRounded(known_bound=case.bound * self._step, cutoff=self._cutoff)
            )
        else:
            lp = yield from relax(UntilOptimal(cutoff=self._cutoff))
        case.lp, case.start, case.pool, case.prices = lp, lp.start, lp.pool, None
        most_copies = self._search.pricing.most_copies(case.node)
        if stated := state_duals(lp, case.numbering, most_copies, self._cutoff):
            case.record.steps.append((stated[0], False))
            case.bound, case.prices = max(case.bound, stated[0].bound), stated[1]
        if case.origin and (value := min(lp.value, self._cutoff)) < math.inf:
            self._pseudocosts.note(*case.origin[:2], value - case.origin[2])
            is_idle = value - case.origin[2] < _NO_GAIN * self._step + 1e-14 * abs(value)
            case.num_idle = case.num_idle + 1 if is_idle else 0
        case.origin = None
        return lp

    def _strengthen(self, case: _Case) -> Work[list[Branch]]:
        """List and cut while that pays. Return the ways to branch, if the node is still open."""
        if not case.depth and self._search.suits_barrier(case.node):
            yield from self._centre(case)
            if case.bound >= self._goal:
                return []
            case.lp = None
        lp = case.lp or (yield from self._relax(case))
        for rounds_left in range(ROUNDS if case.depth else ROOT_ROUNDS, -1, -1):
            if case.bound >= self._goal or not len(lp.used):
                return []
            if case.num_idle < _PATIENCE and (branches := self._propose(lp, 0, _TRIALS)):
                return branches
            yield from self._list(case, _LISTED)
            if not (rounds_left and case.pool.is_complete and (yield from self._cut(case, lp))):
                break
            lp = yield from self._relax(case)
        most = _TRIALS if case.pool.is_complete else 1
        ranks = [rank for rank in self._rules if is_fractional(lp.amounts).any()]
        if case.num_idle >= _PATIENCE:
            return [branch for rank in ranks[::-1] for branch in self._propose(lp, rank, most)]
        return next(filter(None, (self._propose(lp, rank, most) for rank in ranks if rank)), [])

    def _centre(self, case: _Case) -> Work[None]:
        """Find central duals for the root, and with one kind try to list its patterns by them."""
        search, is_tight = self._search, case.node.max_waste is not None
        if is_tight:  # The full bins that the plain relaxation meets keep the barrier stable.
            enough = self._cutoff - self._step
            lp = yield from search.relax(
                search.root_node,
                case.start,
                case.pool,
                UntilRounded(known_bound=enough, max_work=ROOT_WORK),
                central=True,
            )
            case.pool = lp.pool.at(case.node)
            case.start = WarmStart(case.pool.columns)
        for attempts_left in reversed(range(_CENTRINGS if is_tight else 1)):
            lp = yield from self._relax(case, central=True)
            if case.bound >= self._goal or case.node.problem.num_kinds > 1:
                return
            yield from self._list(case, _ROOT_LISTED)
            if case.pool.is_complete or not attempts_left or (found := lp.safe_bound) is None:
                return
            # Duals are central only among the columns at hand, so add some of the many.
            more = yield from search.pricing.sample(found, found.floors(self._cutoff))
            case.start = WarmStart(Columns.join([case.pool.columns, more]).distinct())
            self._patience = EnumerationBackoff()

    def _list(self, case: _Case, most: int) -> Work[None]:
        """Keep just the patterns whose reduced cost is within the gap, if they are few."""
        lp, prices, last = case.lp, case.prices, case.record.steps[-1:]
        if lp is None or lp.safe_bound is None or prices is None or self._goal == math.inf:
            return
        assert isinstance(last[0], tuple)
        duals, node = last[0][0], case.node
        floor = duals.worth - duals.scale * int(self._goal - 1)
        if floor < -UNLIMITED // 2:
            return
        if case.pool.is_complete:
            if case.start.tight is not None and (cuts := node.rows.cuts).any():
                kept = ~cuts | np.isin(node.rows.names, case.start.tight)
                case.node = replace(node, rows=node.rows.take(kept))
            kept = prices.value_of(case.pool.columns) >= floor
            if kept.sum() > _SHORTER * len(kept):
                return
            columns: Columns | None = case.pool.columns.take(kept)
        elif self._patience.allows(gap := self._goal - 1 - float(lp.safe_bound.bound) / self._step):
            found, floors = replace(lp.safe_bound, prices=prices), np.full(len(node.most), floor)
            if (
                columns := (yield from self._search.pricing.enumerate(found, floors, most))
            ) is None:
                self._patience.fail(gap)
        else:
            return
        if columns is not None:
            case.record.steps[-1] = duals, True
            case.start = case.start.take(prices.value_of(case.start.columns) >= floor)
            case.node = replace(case.node, exact=True, max_waste=None)
            case.pool = Pool(columns, self._cutoff)

    def _cut(self, case: _Case, lp: LPSolution) -> Work[bool]:
        """Add the cuts that can be derived, and say whether there are any."""
        search, found = self._search, []
        # A branch on a sum of kinds has no place in the derivation.
        is_own = np.isin(lp.rows.names, lp.node.rows.names)
        lp = replace(lp, rows=lp.rows.take(~(is_own & lp.rows.linear)))
        for separator in search.components(Separator):
            found.append((yield from search.guarded(separator, partial(separator.cuts, lp))))
        if not len(cuts := Rows.join(list(filter(None, found)))):
            return False
        cuts, steps = state_cuts(cuts, lp, case.numbering)
        case.record.steps += steps
        case.numbering = case.numbering.with_cuts(case.node, cuts)
        case.node = case.node.require(cuts)
        return bool(steps)

    def _propose(self, lp: LPSolution, rank: int, most: int) -> list[Branch]:
        if lp.node.root.num_tags:  # A proof knows no graph, and so no tags.
            problem = lp.node.problem
            plain = [
                Column(kind, tuple(pair for pair in pieces if pair[0] < problem.num_pieces))
                for kind, pieces in lp.used.patterns(problem)
            ]
            lp = replace(
                lp,
                node=replace(lp.node, root=replace(lp.node.root, num_tags=0)),
                used=Columns.of(problem, plain),
            )
        return [branch for rule in self._rules.get(rank, ()) for branch in rule.propose(lp, most)]

    def _choose(self, case: _Case, branches: list[Branch]) -> Work[list[_Case]]:
        """Record the best branch, and return its children. One that is new is tried out first."""
        assert case.lp is not None
        node, value, least = case.node, case.lp.value, 1e-6 * self._step
        num_trials, options = _TRIALS if len(branches) > 1 else 0, []
        for branch in branches:
            children = []
            for up in (False, True):
                below = branch.child(node, up)
                state = case.numbering.below(node, below), case.start, case.pool
                origin = branch, up, value
                children.append(_Case(case.bound, case.depth + 1, below, *state, origin=origin))
                children[-1].num_idle = case.num_idle
            gains = [self._pseudocosts.gain(branch, up) for up in (False, True)]
            if num_trials and self._pseudocosts.trials(branch) < RELIABLE:
                num_trials -= 1
                for side, child in enumerate(children):
                    lp = yield from self._relax(child)
                    gains[side] = min(lp.value, self._cutoff, 1e30) - value
                if any(child.bound >= self._goal for child in children):
                    options = [(0.0, branch, children)]
                    break
            options.append((max(gains[0], least) * max(gains[1], least), branch, children))
        _, branch, children = max(options, key=lambda option: option[0])
        case.record.steps.append(state_branch(branch, node, case.numbering))
        case.record.children = [child.record for child in children]
        return children
