"""Local search: take a bin away, and exchange copies between the others until they all fit."""

from itertools import count

import numpy as np

from vpsolver.problem.integers import IntArray, Problem
from vpsolver.search.heuristics import _swap
from vpsolver.search.heuristics.sample import PAIRWISE, Sample
from vpsolver.search.interfaces import Heuristic, Stage
from vpsolver.search.state.context import Search
from vpsolver.search.state.scheduler import luby
from vpsolver.search.state.work import DELAY, EXCHANGE_PAIR, Work

_STRETCH = 2000
"""The work of one kernel call."""


def _run(search: Search) -> Work[None]:
    """Try to save a bin of the best packing, again and again, with tries of varying length."""
    # The kernel adds sizes as doubles.
    if search.problem.capacities.max() >= 2**42:
        return
    for attempt in count(1):
        yield DELAY
        if search.bounds.incumbent is not None:
            sample = Sample(search, search.bounds.incumbent)
            # Asked for in advance, so that on an easy problem the other phases finish first.
            yield sample.setup_work
            if len(sample.bins) > 1 and not sample.outdated:
                yield from _save_a_bin(search, sample, 20_000 * luby(attempt))


def _save_a_bin(search: Search, sample: Sample, max_steps: int) -> Work[None]:
    problem = search.problem
    kinds = np.array([column.kind for column in sample.bins[1:]])
    if (problem.weights[sample.pieces].sum(axis=0) > problem.capacities[kinds].sum(axis=0)).any():
        yield 10 * _STRETCH
        return
    # The copies of the emptiest bin go to others at random.
    anywhere = search.random.integers(len(kinds), size=len(sample.homes))
    state = _assignment(problem, sample, np.where(sample.homes, sample.homes - 1, anywhere), kinds)
    floor = state.pressure[0].copy()
    dims, num_places = state.sizes.shape
    scratch = np.empty((2 * dims + 2, num_places))
    pair_work = EXCHANGE_PAIR(dims) + 0.002 * bool(len(state.clashes))
    step_work = 0.2 + num_places * (0.0015 * dims + pair_work * len(sample.homes) / len(kinds))
    num_steps = int(_STRETCH / step_work) + 2
    for _ in range(max_steps // num_steps + 1):
        steps = _swap.relieve(state, floor, search.random.random(num_steps), scratch)
        if steps >= 0:
            homes = state.homes[: len(sample.homes)]
            sample.offer(
                (kind, np.flatnonzero(homes == k)) for k, kind in enumerate(kinds.tolist())
            )
        yield step_work * (num_steps if steps < 0 else steps)
        if steps >= 0 or sample.outdated:
            return


def _assignment(
    problem: Problem, sample: Sample, homes: IntArray, kinds: IntArray
) -> _swap.Assignment:
    num_copies, num_bins, dims = len(homes), len(kinds), problem.num_dimensions
    homes = np.concatenate([homes, np.arange(num_bins)])
    sizes = np.zeros((dims, len(homes)))
    sizes[:, :num_copies] = problem.weights[sample.pieces].T
    excess = np.zeros((num_bins, dims + 1))
    excess[:, :dims] = -problem.capacities[kinds]
    np.add.at(excess[:, :dims], homes, sizes.T)
    clashes = crowding = sample.clashes
    if len(clashes):
        clashes = np.pad(clashes, (0, num_bins))
        crowding = np.array(
            [clashes[homes == k].sum(axis=0, dtype=np.int32) for k in range(num_bins)]
        )
        excess[:, dims] = np.bincount(homes, crowding[homes, np.arange(len(homes))]) / 2

    # A clash weighs as much as being over by a fifth of an average item.
    floor = np.append(1 / np.maximum(sizes[:, :num_copies].mean(axis=1), 1e-9), 0.2)
    return _swap.Assignment(sizes, homes, excess, np.tile(floor, (num_bins, 1)), clashes, crowding)


EXCHANGING = Heuristic("exchanging", _run, Stage.BESIDE_ROOT, 0.2, accepts=PAIRWISE)
