"""Branch on the number of bins that hold two given elements, after Ryan and Foster."""

import numpy as np

from vpsolver.problem.features import ANY
from vpsolver.search.branching.candidate import (
    Branch,
    best_places,
    fractionality,
    is_fractional,
    still_fractional,
)
from vpsolver.search.interfaces import BranchingRule
from vpsolver.search.master.solution import LPSolution
from vpsolver.support.arrays import FloatArray, IntArray

_KIND_WEIGHT = 0.5
"""A bin type counts in a pair as a piece of this share of a bin does. More branches sooner on which
bin type a piece goes in, and later on which pieces go together."""

_MAX_DISTANCE = 30
"""In a long pattern, only pieces that are listed this near to each other are tried as pairs. More
finds more pairs, in a time that grows with it."""


def _propose(lp: LPSolution, most: int) -> list[Branch]:
    """Propose the pairs that are the most fractional, weighted by their sizes and conflicts."""
    problem = lp.node.problem
    pairs, totals = _pairs(lp)
    # Pieces that are large, or have many conflicts, change the relaxation most.
    conflict_shares = problem.conflicts.degrees[problem.items] / problem.num_items
    piece_weights = problem.shares.mean(axis=1) + conflict_shares + 1e-3
    weights = np.append(piece_weights, np.full(problem.num_bin_types, _KIND_WEIGHT))
    merits = fractionality(totals) * weights[pairs].sum(axis=0) * is_fractional(totals)

    branches = []
    for place in best_places(merits, most):
        first, second = pairs[:, place].tolist()
        total = float(totals[place])
        if first == second:
            branches.append(Branch(total, (first,), copies=(2,)))
        else:
            branches.append(Branch(total, (first, second), copies=(1, 1)))
    if np.diff(lp.used.lists.starts).max(initial=0) > _MAX_DISTANCE:
        return still_fractional(branches, lp)  # `_pairs` may have missed some of their bins.
    return branches


def _pairs(lp: LPSolution) -> tuple[IntArray, FloatArray]:
    """Return the pairs of elements that share a bin in `lp`, as two rows, and the bins of each.

    Two copies of one piece are a pair too. Bin types take part if there is a choice of kinds. In
    long patterns a pair may be missed, so its number of bins may be too low.
    """
    problem = lp.node.problem
    num_eligible = problem.num_pieces
    if problem.num_kinds > 1:
        num_eligible += problem.num_bin_types
    lists = lp.used.lists
    is_eligible = lists.elements < num_eligible
    elements = lists.elements[is_eligible].astype(np.int64)
    owners = lp.used.owners()[is_eligible]

    # The places, among the eligible entries, of the two ends of each pair in each pattern.
    repeated = np.flatnonzero(lists.copies[is_eligible] > 1)
    first_parts, second_parts = [repeated], [repeated]
    for distance in range(1, _MAX_DISTANCE):
        places = np.flatnonzero(owners[distance:] == owners[:-distance])
        if not len(places):
            break
        first_parts.append(places)
        second_parts.append(places + distance)
    firsts = np.concatenate(first_parts)
    ends = elements[firsts], elements[np.concatenate(second_parts)]

    width = lp.node.num_elements
    codes, inverse = np.unique(np.minimum(*ends) * width + np.maximum(*ends), return_inverse=True)
    totals = np.bincount(inverse, lp.amounts[owners[firsts]]).astype(float)
    return np.array(np.divmod(codes, width)), totals


PAIRS = BranchingRule("pairs", _propose, rank=2, accepts=ANY)
