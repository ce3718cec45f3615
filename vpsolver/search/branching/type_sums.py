"""Branch on the number of bins of all types from some size up, or of all copies left out."""

import numpy as np

from vpsolver.problem.features import ANY, Feature
from vpsolver.problem.problem import Problem
from vpsolver.search.branching.candidate import Branch, is_fractional
from vpsolver.search.interfaces import BranchingRule
from vpsolver.search.master.solution import WHOLE, LPSolution
from vpsolver.support.arrays import FloatArray


def _propose(lp: LPSolution, most: int) -> list[Branch]:
    counts = lp.count_bins()
    return _large_bins(lp.node.problem, counts) + _left_out(lp.node.problem, counts)


def _large_bins(problem: Problem, counts: FloatArray) -> list[Branch]:
    """Return the fractional sums over the two or more largest bin types, the longest first."""
    largest_first = np.argsort(-problem.bin_volumes, kind="stable")
    elements = (largest_first + problem.num_pieces).tolist()
    totals = np.cumsum(counts[largest_first])
    is_used = counts[largest_first] > WHOLE
    lasts = np.flatnonzero(is_fractional(totals) & is_used).tolist()
    if is_fractional(totals[-1]):  # The sum over all types in use takes in the unused ones too.
        lasts[-1:] = [problem.num_bin_types - 1]
    return [
        Branch(float(totals[last]), tuple(elements[: last + 1])) for last in reversed(lasts) if last
    ]


def _left_out(problem: Problem, counts: FloatArray) -> list[Branch]:
    """Return the sum of all copies left out, if it and two or more of its terms are fractional."""
    left_out = counts[problem.num_bin_types :]
    total = left_out.sum()
    if is_fractional(left_out).sum() < 2 or not is_fractional(total):
        return []
    first = problem.num_pieces + problem.num_bin_types
    return [Branch(float(total), tuple(range(first, first + len(left_out))))]


TYPE_SUMS = BranchingRule(
    "type sums",
    _propose,
    rank=0,
    accepts=ANY,
    needs=Feature.SEVERAL_BIN_TYPES | Feature.OPTIONAL_COPIES,
)
