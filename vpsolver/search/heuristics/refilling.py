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
"""The orders tried for one choice of the copies to leave out. More leave time for fewer choices."""


def _run(search: Search) -> Work[None]:
    """Choose what to leave out, and fill the bins one by one as tightly as can be."""
    problem = search.problem
    random = search.random
    sizes = problem.shares.sum(axis=1)
    reorder = None
    if 1 < problem.max_classes < UNLIMITED:
        reorder = partial(_by_class, problem, sizes, random)
    has_optional = len(problem.optional_items) > 0
    # Once the bins are chosen they are paid for, and only their fill matters.
    costs = problem.bin_volumes if has_optional else None
    yield DELAY
    for attempt in count(1):
        node: Node | None = search.root_node
        if has_optional:
            node = _choose_by_volume(search, with_spare_room=attempt % 2 == 0)
        yield SAMPLE_BINS(len(problem.optional_items))
        if node is None:
            continue
        for _ in range(_TRIES):
            order = np.argsort(-sizes * random.uniform(0.5, 1, len(sizes)), kind="stable")
            packing = yield from fill_bins(node, order, _PATIENCE, costs=costs, reorder=reorder)
            search.offer(node.fix_packing(packing).leave_the_rest())


def _choose_by_volume(search: Search, *, with_spare_room: bool) -> Node | None:
    """Return the root with the cheapest bins and copies left out that would do by volume.

    Spare room costs more, but is easier to pack. Return ``None`` if the choice would not beat the
    incumbent, or if there is none.
    """
    root = search.root_node
    upper = search.incumbent.upper
    volume = by_volume(root, fullest_dimensions(root)[0])
    if not volume.rate or upper == math.inf:
        return None
    gap_as_volume = float((int(upper) - volume.bound) / volume.rate)
    spare = int(gap_as_volume * search.random.random() ** 2)
    counts = cheapest_counts(volume, upper, spare if with_spare_room else 0)
    if counts is None or sum(map(mul, counts, search.problem.costs.tolist())) >= upper:
        return None
    num_types = search.problem.num_bin_types
    most = np.append(counts[:num_types], root.most[num_types:])
    return replace(root, most=most).leave_out(np.array(counts[num_types:]))


def _by_class(
    problem: Problem,
    sizes: FloatArray,
    random: np.random.Generator,
    order: IntArray,
    left: IntArray,
) -> IntArray:
    """Sort pieces by class: first the classes with least volume left, then those with most.

    A bin so finishes as many classes as it may, and fills up with a large one. The pieces without
    a class come last.
    """
    labels = problem.classes[problem.items] + 1  # So 0 stands for no class.
    volumes = np.bincount(labels, sizes * left[problem.items]).astype(float)
    volumes *= random.uniform(0.7, 1, len(volumes))
    by_volume_left = 1 + np.argsort(np.where(volumes, volumes, np.inf)[1:])
    smallest = by_volume_left[: problem.max_classes - 1]
    keys = -volumes
    keys[smallest] = volumes[smallest] - 2 * volumes.max()
    keys[0] = 0
    return order[np.argsort(keys[labels[order]], kind="stable")]


REFILLING = Heuristic(
    "refilling",
    _run,
    Stage.BESIDE_ROOT,
    share=0.3,
    phase="greedy",
    needs=Feature.CLASS_LIMIT | Feature.OPTIONAL_COPIES,
)
