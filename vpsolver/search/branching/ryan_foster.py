"""Branch on the number of bins that hold two given elements, after Ryan and Foster."""

import numpy as np

from vpsolver.problem.features import ANY
from vpsolver.search.branching.candidate import Branch, fractionality, is_fractional
from vpsolver.search.interfaces import BranchingRule
from vpsolver.search.master.solution import LPSolution
from vpsolver.support.arrays import FloatArray, IntArray

_KIND_WEIGHT = 0.5
"""A bin type counts in a pair as a piece of this share of a bin does."""

_MAX_DISTANCE = 30
"""In a long pattern, only pieces that are listed this near to each other are tried as pairs."""


def _propose(lp: LPSolution, most: int) -> list[Branch]:
    problem, (_, elements, copies), owners = lp.node.problem, lp.used.lists, lp.used.owners()
    wanted = elements < problem.num_pieces + problem.num_bin_types * (problem.num_kinds > 1)
    pairs, totals = _pairs(elements[wanted].astype(np.int64), copies[wanted], owners[wanted], lp)
    # Pieces that are large, or have many conflicts, change the relaxation most.
    sizes = (
        problem.shares.mean(axis=1) + problem.conflicts.degrees[problem.items] / problem.num_items
    )
    weights = np.append(sizes + 1e-3, np.full(problem.num_bin_types, _KIND_WEIGHT))
    merit = fractionality(totals) * weights[pairs].sum(axis=0) * is_fractional(totals)
    ranked = np.argsort(-merit, kind="stable")[: min(most, np.count_nonzero(merit))]
    return [
        Branch(total, (first,), (2,)) if first == second else Branch(total, (first, second), (1, 1))
        for first, second, total in zip(
            *pairs[:, ranked].tolist(), totals[ranked].tolist(), strict=True
        )
    ]


def _pairs(
    elements: IntArray, copies: IntArray, owners: IntArray, lp: LPSolution
) -> tuple[IntArray, FloatArray]:
    """Return the pairs of elements that share a bin, as two rows, and the bins that hold each."""
    width = lp.node.num_elements
    firsts = seconds = [np.flatnonzero(copies > 1)]
    for offset in range(1, _MAX_DISTANCE):
        if not len(places := np.flatnonzero(owners[offset:] == owners[:-offset])):
            break
        firsts, seconds = [*firsts, places], [*seconds, places + offset]
    places = np.concatenate(firsts)
    ends = elements[places], elements[np.concatenate(seconds)]
    codes, inverse = np.unique(np.minimum(*ends) * width + np.maximum(*ends), return_inverse=True)
    return np.array(np.divmod(codes, width)), np.bincount(
        inverse, lp.amounts[owners[places]]
    ).astype(float)


PAIRS = BranchingRule("pairs", _propose, rank=2, accepts=ANY)
