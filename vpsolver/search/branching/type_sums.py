"""Branch on the number of bins of all types from some size up, or of all copies left out."""

import numpy as np

from vpsolver.problem.features import ANY, Feature
from vpsolver.search.branching.candidate import Branch, is_fractional
from vpsolver.search.interfaces import BranchingRule
from vpsolver.search.master.solution import WHOLE, LPSolution


def _propose(lp: LPSolution, most: int) -> list[Branch]:
    problem, used = lp.node.problem, lp.count_bins()
    order = np.argsort(-problem.bin_volumes, kind="stable")
    elements, totals = (order + problem.num_pieces).tolist(), np.cumsum(used[order])
    ends = np.flatnonzero(is_fractional(totals) & (used[order] > WHOLE)).tolist()
    if is_fractional(totals[-1]):
        ends[-1:] = [len(order) - 1]
    branches = [Branch(float(totals[end]), tuple(elements[: end + 1])) for end in ends[::-1] if end]
    left_out, first = used[problem.num_bin_types :], problem.num_pieces + problem.num_bin_types
    if is_fractional(left_out).sum() > 1 and is_fractional(total := left_out.sum()):
        branches.append(Branch(float(total), tuple(range(first, first + len(left_out)))))
    return branches


TYPE_SUMS = BranchingRule(
    "type sums",
    _propose,
    rank=0,
    accepts=ANY,
    needs=Feature.SEVERAL_BIN_TYPES | Feature.OPTIONAL_COPIES,
)
