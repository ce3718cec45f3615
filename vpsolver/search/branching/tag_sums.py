"""Branch on the flow through all the tags from some cost up, such as the batches that take long."""

import numpy as np

from vpsolver.problem.features import ANY, Feature
from vpsolver.search.branching.candidate import Branch, fractionality, is_fractional
from vpsolver.search.interfaces import BranchingRule
from vpsolver.search.master.solution import LPSolution


def _propose(lp: LPSolution, most: int) -> list[Branch]:
    node, (_, elements, copies) = lp.node, lp.used.lists
    if node.root.costs is None or not (node.root.on_graph and node.root.num_tags):
        return []
    flows = np.bincount(elements, lp.amounts[lp.used.owners()] * copies, node.num_elements)
    first = node.num_elements - node.root.num_tags
    tags = first + np.argsort(-node.root.costs[first:], kind="stable")
    sums, costs = np.cumsum(flows[tags], dtype=float), node.root.costs[tags].astype(float)
    # Rounding a sum up moves flow from the next cheaper tag in use, and costs the difference.
    ends = np.flatnonzero(flows[tags] > 0)
    steps = -np.diff(costs[ends], append=min(0.0, costs[-1]))
    merits = fractionality(sums[ends]) * is_fractional(sums[ends]) * steps
    ranked = ends[np.argsort(-merits, kind="stable")[: min(most, np.count_nonzero(merits))]]
    return [Branch(float(sums[end]), tuple(sorted(tags[: end + 1].tolist()))) for end in ranked]


TAG_SUMS = BranchingRule("tag sums", _propose, rank=0, accepts=ANY, needs=Feature.CONTENT_COSTS)
