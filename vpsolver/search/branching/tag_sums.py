"""Branch on the flow through all the tags from some cost up, such as the batches that take long."""

import numpy as np

from vpsolver.problem.features import ANY, Feature
from vpsolver.search.branching.candidate import Branch, best_places, fractionality, is_fractional
from vpsolver.search.interfaces import BranchingRule
from vpsolver.search.master.solution import LPSolution


def _propose(lp: LPSolution, most: int) -> list[Branch]:
    """Propose the sums over the dearest tags whose rounding would cost the most."""
    root = lp.node.root
    if root.costs is None or not root.on_graph or not root.num_tags:
        return []
    first_tag = root.num_elements - root.num_tags
    tags = first_tag + np.argsort(-root.costs[first_tag:], kind="stable")
    flows = lp.count_elements()[tags]
    costs = root.costs[tags].astype(float)
    sums = np.cumsum(flows, dtype=float)
    # Rounding a sum up moves flow from the next cheaper tag in use, and costs the difference.
    in_use = np.flatnonzero(flows > 0)
    differences = -np.diff(costs[in_use], append=min(0.0, costs[-1]))
    merits = fractionality(sums[in_use]) * is_fractional(sums[in_use]) * differences
    return [
        Branch(float(sums[last]), tuple(sorted(tags[: last + 1].tolist())))
        for last in in_use[best_places(merits, most)]
    ]


TAG_SUMS = BranchingRule("tag sums", _propose, rank=0, accepts=ANY, needs=Feature.CONTENT_COSTS)
