"""Greedy packings again and again, in orders that are partly random.

They serve where exchanging copies does not: to choose the copies to leave out, and under a limit on
classes.
"""

import math
from dataclasses import replace
from functools import partial
from itertools import count
from operator import mul

import numpy as np

from vpsolver.problem.features import Feature
from vpsolver.problem.problem import UNLIMITED, Problem
from vpsolver.search.heuristics.greedy import fill_bins
from vpsolver.search.interfaces import Heuristic, Stage
from vpsolver.search.lower_bounds.volume import by_volume, fullest_dimensions
from vpsolver.search.lower_bounds.whole_bins import cheapest_counts
from vpsolver.search.state.node import Node
from vpsolver.search.state.search import Search
from vpsolver.search.state.work import DELAY, SAMPLE_BINS, Work
from vpsolver.support.arrays import FloatArray, IntArray

_PATIENCE = 10_000
"""The steps for making one bin fuller. Each attempt takes longer with more, and fails less."""

_TRIES = 4
"""The orders that are tried for one choice of the copies to leave out."""


def _run(search: Search) -> Work[None]:
    """Choose what to leave out, and fill the bins one by one as tightly as can be."""
    problem, random = search.problem, search.random
    counted = 1 < problem.max_classes < UNLIMITED
    sizes = problem.shares.sum(axis=1)
    yield DELAY
    for attempt in count(1):
        node = _choose(search, attempt) if len(problem.optional_items) else search.root_node
        yield SAMPLE_BINS(len(problem.optional_items))
        for _ in range(_TRIES if node else 0):
            assert node is not None
            order = np.argsort(-sizes * random.uniform(0.5, 1, len(sizes)), kind="stable")
            reorder = partial(_by_class, problem, sizes, random) if counted else None
            costs = None if node is search.root_node else problem.bin_volumes
            packing = yield from fill_bins(node, order, _PATIENCE, costs=costs, reorder=reorder)
            search.offer(node.fix_packing(packing).leave_the_rest())


def _choose(search: Search, attempt: int) -> Node | None:
    """Return the cheapest bins and copies to leave out that would do by volume.

    Most attempts keep some room to spare, which costs more but is easier to pack.
    """
    safe_bound, incumbent, num_types = (
        by_volume(search.root_node, fullest_dimensions(search.root_node)[0]),
        search.incumbent,
        search.problem.num_bin_types,
    )
    if not safe_bound.rate or incumbent.upper == math.inf:
        return None
    gap = float((int(incumbent.upper) - safe_bound.bound) / safe_bound.rate)
    counts = cheapest_counts(
        safe_bound, incumbent.upper, int(gap * search.random.random() ** 2) * (attempt % 2 == 0)
    )
    if counts is None or sum(map(mul, counts, search.problem.costs.tolist())) >= incumbent.upper:
        return None
    most = np.append(counts[:num_types], search.root_node.most[num_types:])
    return replace(search.root_node, most=most).leave_out(np.array(counts[num_types:]))


def _by_class(
    problem: Problem,
    sizes: FloatArray,
    random: np.random.Generator,
    order: IntArray,
    left: IntArray,
) -> IntArray:
    """Put first the classes that have least left, to finish them, and then those that have most."""
    classes = problem.classes[problem.items]
    volumes = np.bincount(classes + 1, sizes * left[problem.items]).astype(float)
    volumes *= random.uniform(0.7, 1, len(volumes))
    smallest = np.argsort(np.where(volumes, volumes, np.inf)[1:])[: problem.max_classes - 1] + 1
    keys = -volumes
    keys[smallest], keys[0] = volumes[smallest] - 2 * volumes.max(), 0
    return order[np.argsort(keys[classes[order] + 1], kind="stable")]


_NEEDS = Feature.CLASS_LIMIT | Feature.OPTIONAL_COPIES
REFILLING = Heuristic("refilling", _run, Stage.BESIDE_ROOT, 0.3, "greedy", needs=_NEEDS)
