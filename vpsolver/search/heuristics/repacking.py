"""Local search for problems that allow hardly any waste.

There nearly every exchange of two copies spoils a bin. So this search keeps only bins that are
tight enough for a better packing, and walks among them until the copies left over fit as well.
"""

from itertools import count

import numpy as np

from vpsolver.problem.features import Feature
from vpsolver.search.heuristics import _repacking
from vpsolver.search.heuristics._repacking import MAX_MEMBERS
from vpsolver.search.heuristics.sample import PAIRWISE, Sample
from vpsolver.search.interfaces import Heuristic, Stage
from vpsolver.search.state.scheduler import luby, while_it_pays
from vpsolver.search.state.search import Search
from vpsolver.search.state.work import ARRAY_ENTRIES, DELAY, IDLE, REPACK_STEP, Work
from vpsolver.support.arrays import FloatArray

_STEPS, _CALLS = 30_000, 20
"""The steps of one kernel call, and the calls of the shortest attempt."""

_DISSOLVED = 3
"""The bins whose copies start in the pool. More give it more to offer, and more to place."""

_MAX_DUAL_SHARE = 0.9
"""The most weight that the duals get beside the sizes. Alone they leave many copies worthless."""


def _run(search: Search) -> Work[None]:
    return while_it_pays(search.incumbent, _try_again(search))


def _try_again(search: Search) -> Work[None]:
    """Try to save a bin of the best packing, again and again, with tries of varying length."""
    if not search.problem.weights.any(axis=1).all():
        return
    for attempt in count(1):
        yield DELAY
        if (packing := search.latest_packing) is not None:
            sample = Sample(search, packing)
            yield sample.setup_work
            if sample.bins and not sample.outdated:
                yield from _save_a_bin(search, sample, _CALLS * luby(attempt))


def _values(search: Search) -> FloatArray:
    """Mix volume with the best bound's values. Under either, no bin is worth more than 1."""
    values: FloatArray = search.problem.shares.mean(axis=1)
    if search.safe_bound is not None and search.safe_bound.best[0]:
        duals = (
            search.safe_bound.prices.values[: search.problem.num_pieces] / search.safe_bound.best[0]
        )
        values += search.random.uniform(0, _MAX_DUAL_SHARE) * (duals - values)
    return values


def _save_a_bin(search: Search, sample: Sample, num_calls: int) -> Work[None]:
    problem = search.problem
    values = _values(search)[sample.pieces]
    gap = len(sample.bins) - 1 - values.sum()
    if gap < -1e-9:
        return
    losses = 1 - np.bincount(sample.homes, values)
    kept = np.argsort(losses, kind="stable")[:-_DISSOLVED]
    rows = [np.flatnonzero(~np.isin(sample.homes, kept))]
    rows += [np.flatnonzero(sample.homes == home) for home in kept]
    if max(map(len, rows)) > MAX_MEMBERS * 2 // 3:
        yield 4 * IDLE
        return
    members = np.zeros((len(sample.bins) + 1, MAX_MEMBERS + 1), np.int64)
    for row, copies in zip(members, rows, strict=False):
        row[0], row[1 : len(copies) + 1] = len(copies), copies
    tally = np.array([len(kept), gap - losses[kept].sum()])
    pool = _repacking.Pool(
        problem.capacities[0],
        problem.weights[sample.pieces],
        values,
        sample.clashes,
        members,
        tally,
    )
    stack = np.empty((MAX_MEMBERS + 2, 2 + problem.num_dimensions), np.int64)
    scratch = np.empty(MAX_MEMBERS, np.int64), stack, np.empty(MAX_MEMBERS + 2)
    for _ in range(num_calls):
        steps = _repacking.walk(pool, search.random.random(_STEPS), *scratch, _STEPS)
        if not members[0, 0]:
            sample.offer((0, row[1 : row[0] + 1]) for row in members[1 : int(tally[0]) + 1])
        yield ARRAY_ENTRIES() + steps * REPACK_STEP(problem.num_dimensions)
        if not members[0, 0] or sample.outdated:
            return


_ACCEPTS = PAIRWISE & ~Feature.SEVERAL_BIN_TYPES
REPACKING = Heuristic("repacking", _run, Stage.BESIDE_ROOT, 0.3, accepts=_ACCEPTS)
