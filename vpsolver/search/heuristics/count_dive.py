"""Dive once with each set of whole numbers of bins that the tree meets, taken as the stock."""

from dataclasses import replace

import numpy as np

from vpsolver.problem.features import ANY, Feature
from vpsolver.search.heuristics.diving import PRICING_WORK, dive
from vpsolver.search.interfaces import Heuristic, Stage
from vpsolver.search.master.stop_rules import UntilOptimal
from vpsolver.search.state.search import Search
from vpsolver.search.state.work import Work

_FAILURES = 8
"""The dead ends that a dive may meet. The tree waits for it, so they are few."""


def _run(search: Search) -> Work[None]:
    """Leave the numbers of bins of `search.node_lp` as a hint, and dive with them if new."""
    lp = search.node_lp
    hints = search.hints
    fixed = search.problem.count_kinds(lp.node.packing())
    most = fixed + np.rint(lp.count_bins()).astype(np.int64)
    counts = tuple(most.tolist())
    hints.bin_counts = counts
    if counts in hints.counts_met:
        return
    hints.counts_met.add(counts)
    # With no lower limits the relaxation saves what room it can, which the dive will need.
    node = replace(search.root_node, most=most)
    stop = UntilOptimal(max_work=PRICING_WORK)
    root = yield from search.relax(node, lp.start, search.pool, stop)
    yield from dive(search, root, _FAILURES)


COUNT_DIVE = Heuristic(
    "count dive",
    _run,
    Stage.AT_NODE,
    accepts=ANY,
    needs=Feature.SEVERAL_BIN_TYPES | Feature.OPTIONAL_COPIES,
)
