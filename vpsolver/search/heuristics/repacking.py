"""Local search for problems that allow hardly any waste.

There nearly every exchange of two copies spoils a bin. So this search keeps only bins that are
tight enough for a better packing, and walks among them until the copies left over fit as well.
"""

from itertools import count

import numpy as np

from vpsolver.problem.integers import FloatArray
from vpsolver.search.context import Search
from vpsolver.search.heuristics import _walk
from vpsolver.search.heuristics._walk import MAX_MEMBERS
from vpsolver.search.heuristics.sample import Sample
from vpsolver.search.work import Work, luby

_STEPS = 30_000


def keep_repacking(search: Search) -> Work[None]:
    """Try to save a bin of the best packing, again and again, with tries of varying length."""
    problem = search.problem
    if problem.num_bin_types > 1 or not (
        problem.weights.any(axis=1).all() and Sample.suits(search)
    ):
        return
    for attempt in count(1):
        yield Sample.PAUSE
        if (packing := search.starting_point) is not None:
            sample = Sample(search, packing)
            yield sample.setup_work
            if sample.bins and not sample.outdated:
                yield from _save_a_bin(search, sample, 20 * luby(attempt))


def _values(search: Search) -> FloatArray:
    """Mix volume with the best bound's values. Under either, no bin is worth more than 1."""
    values: FloatArray = search.problem.shares.mean(axis=1)
    if search.proof is not None and search.proof.best[0]:
        duals = search.proof.prices.values[: search.problem.num_pieces] / search.proof.best[0]
        values += search.random.uniform(0, 0.9) * (duals - values)
    return values


def _save_a_bin(search: Search, sample: Sample, num_calls: int) -> Work[None]:
    problem = search.problem
    values = _values(search)[sample.pieces]
    gap = len(sample.bins) - 1 - values.sum()
    if gap < -1e-9:
        return
    losses = 1 - np.bincount(sample.homes, values)
    kept = np.argsort(losses, kind="stable")[:-3]
    rows = [np.flatnonzero(~np.isin(sample.homes, kept))]
    rows += [np.flatnonzero(sample.homes == home) for home in kept]
    if max(map(len, rows)) > MAX_MEMBERS * 2 // 3:
        yield 20_000
        return
    members = np.zeros((len(sample.bins) + 1, MAX_MEMBERS + 1), np.int64)
    for row, copies in zip(members, rows, strict=False):
        row[0], row[1 : len(copies) + 1] = len(copies), copies
    tally = np.array([len(kept), gap - losses[kept].sum()])
    pool = _walk.Pool(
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
        steps = _walk.walk(pool, search.random.random(_STEPS), *scratch, _STEPS)
        if not members[0, 0]:
            sample.offer((0, row[1 : row[0] + 1]) for row in members[1 : int(tally[0]) + 1])
        yield 400 + steps * (0.03 + 0.015 * problem.num_dimensions)
        if not members[0, 0] or sample.outdated:
            return
