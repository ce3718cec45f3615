"""The last resort: branch on the bins that contain the fullest fractional pattern.

Any other pattern that contains it is used a whole number of times, so that sum is fractional.
"""

import numpy as np

from vpsolver.problem.features import ANY
from vpsolver.search.branching.candidate import Branch, is_fractional, still_fractional
from vpsolver.search.interfaces import BranchingRule
from vpsolver.search.master.solution import LPSolution


def _propose(lp: LPSolution, most: int) -> list[Branch]:
    """Propose the fractional pattern with the most copies, if its sum is fractional."""
    root = lp.node.root
    _, elements, copies = lp.used.lists
    owners = lp.used.owners()
    fullest = np.argmax(np.bincount(owners, copies) * is_fractional(lp.amounts))
    is_chosen = owners == fullest
    if not root.on_graph:  # The only tag is then a cost, which follows from the pieces.
        is_chosen &= elements < root.num_elements - root.num_tags
    branch = Branch(0.0, tuple(elements[is_chosen].tolist()), tuple(copies[is_chosen].tolist()))
    return still_fractional([branch], lp)


WHOLE_PATTERN = BranchingRule("whole pattern", _propose, rank=3, accepts=ANY)
