"""Branch on the number of bins of one type, or on the copies of one item type left out."""

import numpy as np

from vpsolver.problem.features import ANY, Feature
from vpsolver.search.branching.candidate import Branch, fractionality, is_fractional
from vpsolver.search.interfaces import BranchingRule
from vpsolver.search.master.solution import LPSolution

_MAX_LEFT_OUT = 8
"""How many fractional numbers of copies left out are proposed. Each may cost two trial solves."""


def _propose(lp: LPSolution, most: int) -> list[Branch]:
    """Propose every bin type whose count is fractional, and the dearest copies left out."""
    problem = lp.node.problem
    counts = lp.count_bins()
    fractional = np.flatnonzero(is_fractional(counts))
    bin_types = fractional[fractional < problem.num_bin_types]
    left_out = fractional[fractional >= problem.num_bin_types]
    merits = fractionality(counts[left_out]) * problem.costs[left_out]
    dearest = left_out[np.argsort(-merits, kind="stable")[:_MAX_LEFT_OUT]]
    kinds = [*bin_types.tolist(), *dearest.tolist()]
    return [Branch(float(counts[kind]), (problem.num_pieces + kind,)) for kind in kinds]


# Where the cost just counts bins, rounding the bound up does all that this branch would.
_NEEDS = Feature.SEVERAL_BIN_TYPES | Feature.OPTIONAL_COPIES | Feature.CONTENT_COSTS
BIN_COUNTS = BranchingRule("bin counts", _propose, rank=0, accepts=ANY, needs=_NEEDS)
