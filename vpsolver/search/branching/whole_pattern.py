"""The last resort: branch on the bins that contain the fullest fractional pattern.

Any other pattern that contains it is used a whole number of times, so that sum is fractional.
"""

from dataclasses import replace

import numpy as np

from vpsolver.problem.features import ANY
from vpsolver.search.branching.candidate import Branch, is_fractional
from vpsolver.search.interfaces import BranchingRule
from vpsolver.search.master.solution import LPSolution


def _propose(lp: LPSolution, most: int) -> list[Branch]:
    (_, elements, copies), owners = lp.used.lists, lp.used.owners()
    own = owners == np.argmax(np.bincount(owners, copies) * is_fractional(lp.amounts))
    if not lp.node.root.on_graph:  # The only tag is then a cost, which follows from the pieces.
        own &= elements < lp.node.num_elements - lp.node.root.num_tags
    whole = Branch(0.0, tuple(elements[own].tolist()), tuple(copies[own].tolist()))
    [total] = whole.row(False).activities(lp.used, lp.amounts, lp.node.num_elements)
    return [replace(whole, value=float(total))] if is_fractional(total) else []


WHOLE_PATTERN = BranchingRule("whole pattern", _propose, rank=3, accepts=ANY)
