"""Local search for problems that allow hardly any waste.

There nearly every exchange of two copies spoils a bin. So this search keeps only bins that are
tight enough for a better packing, and walks among them until the copies left over fit as well.
"""

from itertools import count

import numpy as np

from vpsolver.problem.features import Feature
from vpsolver.search.heuristics import _repacking
from vpsolver.search.heuristics._repacking import MAX_MEMBERS, NUM_BINS, POOL, ROOM, SIZE
from vpsolver.search.heuristics.sample import PAIRWISE, Sample
from vpsolver.search.interfaces import Heuristic, Stage
from vpsolver.search.state.scheduler import luby, while_it_pays
from vpsolver.search.state.search import Search
from vpsolver.search.state.work import ARRAY_ENTRIES, DELAY, IDLE, REPACK_STEP, Work
from vpsolver.support.arrays import FloatArray, IntArray

_STEPS = 30_000
"""The steps of one kernel call. More cost less overhead, and keep the other phases waiting."""

_CALLS = 20
"""The kernel calls of the shortest attempt. Fewer try more starts, and give up sooner on each."""

_MAX_START = MAX_MEMBERS * 2 // 3
"""The most copies in the pool or in a bin at the start. More would leave no room for trades."""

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
        packing = search.latest_packing
        if packing is not None:
            sample = Sample(search, packing)
            yield sample.setup_work
            if sample.bins and not sample.outdated:
                yield from _save_a_bin(search, sample, _CALLS * luby(attempt))


def _values(search: Search) -> FloatArray:
    """Mix volume with the best bound's values. Under either, no bin is worth more than 1."""
    values: FloatArray = search.problem.shares.mean(axis=1)
    safe_bound = search.safe_bound
    if safe_bound is not None and safe_bound.best[0]:
        duals = safe_bound.prices.values[: search.problem.num_pieces] / safe_bound.best[0]
        values += search.random.uniform(0, _MAX_DUAL_SHARE) * (duals - values)
    return values


def _save_a_bin(search: Search, sample: Sample, num_calls: int) -> Work[None]:
    """Empty a sample's loosest bins into the pool, and try to pack it with one bin fewer."""
    problem = search.problem
    values = _values(search)[sample.pieces]
    allowed_loss = len(sample.bins) - 1 - values.sum()
    if allowed_loss < -1e-9:
        return
    losses = 1 - np.bincount(sample.homes, values)
    kept = np.argsort(losses, kind="stable")[:-_DISSOLVED]
    contents = [np.flatnonzero(~np.isin(sample.homes, kept))]
    contents += [np.flatnonzero(sample.homes == home) for home in kept]
    if max(map(len, contents)) > _MAX_START:
        yield 4 * IDLE
        return
    bins = _repacking.TightBins(
        capacity=problem.capacities[0],
        weights=problem.weights[sample.pieces],
        values=values,
        clashes=sample.clashes,
        members=_members(contents, num_rows=len(sample.bins) + 1),
        tally=np.array([len(kept), allowed_loss - losses[kept].sum()]),
    )
    scratch = _repacking.RepackScratch(
        copies=np.empty(MAX_MEMBERS, np.int64),
        stack=np.empty((MAX_MEMBERS + 2, ROOM + problem.num_dimensions), np.int64),
        sums=np.empty(MAX_MEMBERS + 2),
    )
    for _ in range(num_calls):
        steps = _repacking.repack(bins, scratch, search.random.random(_STEPS), _STEPS)
        is_packed = not bins.members[POOL, SIZE]
        if is_packed:
            rows = bins.members[1 : int(bins.tally[NUM_BINS]) + 1]
            sample.offer(row[1 : row[SIZE] + 1] for row in rows)
        yield ARRAY_ENTRIES() + steps * REPACK_STEP(problem.num_dimensions)
        if is_packed or sample.outdated:
            return


def _members(contents: list[IntArray], num_rows: int) -> IntArray:
    """Lay the copies of the pool and of each bin out as `TightBins.members`."""
    members = np.zeros((num_rows, MAX_MEMBERS + 1), np.int64)
    for row, copies in zip(members, contents, strict=False):
        row[SIZE] = len(copies)
        row[1 : len(copies) + 1] = copies
    return members


_ACCEPTS = PAIRWISE & ~Feature.SEVERAL_BIN_TYPES
REPACKING = Heuristic("repacking", _run, Stage.BESIDE_ROOT, 0.3, accepts=_ACCEPTS)
