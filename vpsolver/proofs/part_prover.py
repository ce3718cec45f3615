"""The proof of one independent part: its tree while it grows, and its steps at the end."""

import math
from dataclasses import replace
from operator import mul

import numpy as np

from vpsolver.proofs.policy import DualStep, ProofNode, ProofPolicy, Record
from vpsolver.proofs.steps import Numbering, StatedDuals, Step
from vpsolver.search.state.node import Node
from vpsolver.search.state.search import Search
from vpsolver.search.tree.branch_and_bound import Tree
from vpsolver.search.tree.reduced_root import LITTLE_WASTE


class PartProver:
    """Proves that no packing of a search's root costs less than a goal.

    The goal and the bound are in the root's objective steps.

    Attributes
    ----------
    tree
        Each of its steps may raise `bound`.
    """

    def __init__(self, search: Search, numbering: Numbering, goal: int | float):
        problem = search.problem
        self._step = search.root.objective_step
        self._has_rule_costs = problem.rule is not None and problem.rule.has_costs
        self._record = Record()
        # A bound above the dearest packing that the stock allows shows that there is none.
        self._dearest: int | float = math.inf
        least: int | float = -math.inf
        if not self._has_rule_costs:
            _, most_bins = search.root_node.bin_ranges
            self._dearest = sum(map(mul, problem.costs.tolist(), most_bins)) // self._step
            least = 0
            self._record.steps.append(DualStep(StatedDuals([], [], 1, 0), makes_list=False))

        policy = ProofPolicy(search, min(goal, self._dearest + 1))
        first = ProofNode(
            bound=least,
            node=_first_node(search, policy.cutoff),
            start=search.start,
            pool=search.pool,
            lp=search.root_lp,
            is_solved=False,
            numbering=numbering,
            record=self._record,
        )
        self.tree = Tree(policy, first)

    @property
    def bound(self) -> int | float:
        """What the steps so far prove. Infinity says that there is no packing."""
        bound = self.tree.bound
        if math.isinf(bound):
            return bound
        return math.inf if bound // self._step > self._dearest else bound // self._step

    def steps(self) -> list[Step]:
        """Return the proof of `bound`, depth first. That must be above minus infinity."""
        goal = min(self.bound, self._dearest + 1)
        steps = []
        waiting = [self._record]
        while waiting:
            record = waiting.pop()
            for step in record.steps:
                if not isinstance(step, DualStep):
                    steps.append(step)
                elif step.duals.bound >= goal:
                    steps.append(self._slackened(step.duals, goal).step("leaf"))
                    break
                elif step.makes_list:
                    steps.append(step.duals.step("list"))
            else:
                waiting += reversed(record.children)
        return steps

    def _slackened(self, duals: StatedDuals, goal: int | float) -> StatedDuals:
        """Raise a leaf's scale as far as the goal allows, so that the checker prunes sooner."""
        if self._has_rule_costs or goal < 2 or not duals.scale:
            return duals
        scale = (duals.dual_objective - 1) // int(goal - 1)
        return replace(duals, scale=min(scale, 2 * duals.scale))


def _first_node(search: Search, cutoff: int | float) -> Node:
    """Return the root's node, limited to full bins if no packing below the cutoff has waste."""
    if search.uses(LITTLE_WASTE) and cutoff < math.inf:
        tight = search.root_node.with_little_waste(cutoff)
        if tight is not None and not np.any(tight.max_waste):
            return tight
    return search.root_node
