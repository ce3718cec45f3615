"""Branch on the number of bins of one type, or on the copies of one item type left out."""

import numpy as np

from vpsolver.problem.features import ANY, Feature
from vpsolver.search.branching.candidate import Branch, fractionality, is_fractional
from vpsolver.search.interfaces import BranchingRule
from vpsolver.search.master.solution import LPSolution

_MAX_LEFT_OUT = 8
"""How many fractional numbers of copies left out are proposed. Each may cost two trial solves."""


def _propose(lp: LPSolution, most: int) -> list[Branch]:
    problem, used = lp.node.problem, lp.count_bins()
    kinds = np.flatnonzero(is_fractional(used))
    bin_types, left_out = np.split(kinds, [np.searchsorted(kinds, problem.num_bin_types)])
    merit = fractionality(used[left_out]) * problem.costs[left_out]
    kinds = np.append(bin_types, left_out[np.argsort(-merit, kind="stable")[:_MAX_LEFT_OUT]])
    return [Branch(float(used[kind]), (kind + problem.num_pieces,)) for kind in kinds.tolist()]


# Where the cost just counts bins, rounding the bound up does all that this branch would.
_NEEDS = Feature.SEVERAL_BIN_TYPES | Feature.OPTIONAL_COPIES | Feature.CONTENT_COSTS
BIN_COUNTS = BranchingRule("bin counts", _propose, rank=0, accepts=ANY, needs=_NEEDS)
