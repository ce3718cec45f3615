"""Branch on the flow through the arcs of one tag."""

import numpy as np

from vpsolver.problem.features import ANY, Feature
from vpsolver.search.branching.candidate import Branch, fractionality, is_fractional
from vpsolver.search.interfaces import BranchingRule
from vpsolver.search.master.solution import LPSolution


def _propose(lp: LPSolution, most: int) -> list[Branch]:
    """Propose the tags whose flow is the most fractional."""
    root = lp.node.root
    flows = lp.count_elements()
    flows[: root.num_elements - root.num_tags] = 0
    ranked = np.argsort(-fractionality(flows), kind="stable")[:most].tolist()
    return [Branch(float(flows[tag]), (tag,)) for tag in ranked if is_fractional(flows[tag])]


TAGS = BranchingRule("tags", _propose, rank=1, accepts=ANY, needs=Feature.FIXED_GRAPH)
