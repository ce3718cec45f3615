"""The volume relaxation: pour the items into the bin types, as if they were liquid.

Each bin type must hold what is poured into it: by size in each dimension, and by the number of
large items. Each of those is a *measure*, which no pattern exceeds. The duals price the measures,
and an item's value is its least price in any bin type that holds it. So no pattern is worth more
than the priced capacities of its bin, whatever the duals are.

The items are poured in groups, and a group is split where the duals send its members apart.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from vpsolver.backends import Backend
from vpsolver.backends.linear import LinearModel
from vpsolver.problem.problem import UNLIMITED, Problem
from vpsolver.search.master.safe_bound import SafeBound, bound_from_values
from vpsolver.search.state.node import Node
from vpsolver.search.state.work import ARRAY_ENTRIES, SMALL_PROGRAM, Work
from vpsolver.support.arrays import BoolArray, FloatArray, IntArray
from vpsolver.support.clock import Clock

_COARSE, _FINE, _NUM_FINE = (2, 3, 4), range(5, 33), 2
"""Items are counted in whole halves, thirds and quarters of a bin; and in the two finer parts that
give the most bins, as when all sizes are just over a round number."""

_NUM_SAMPLED = 2000
"""How many item types that choice looks at."""

_MAX_MEASURES, _MAX_ENTRIES = 500, 8_000_000
"""With more measures than this, or more for all the items, the bin types share theirs."""

_MAX_ROUNDS, _MAX_GROUPS, _CLOSE = 12, 400, 1e-5
"""Splitting ends after so many rounds or groups, or with a bound this near to the value."""

_SHORTFALL = 1000
"""What it costs to pour nowhere, in the costliest bins for each bin's worth of size."""

_TOP_VALUE, _ROUNDING = 2.0**40, 1e-9
"""The value of the most valuable bin; and a share of it that covers the errors of adding floats."""


class Poured(NamedTuple):
    """The bound that one round's duals prove, and the fractional number of bins of each type."""

    found: SafeBound
    counts: FloatArray


class _Measures(NamedTuple):
    """Bin types that share their measures form a *pool*.

    Attributes
    ----------
    sizes, pools
        For each item type and measure; and the pool of each measure.
    rooms
        For each measure and bin type.
    fits
        For each item type and pool.
    """

    sizes: FloatArray
    pools: IntArray
    rooms: FloatArray
    fits: BoolArray


def solve_volume_lp(root: Node, clock: Clock) -> Work[list[Poured]]:
    """Solve the relaxation, and return each of its rounds."""
    problem, rounds = root.problem, list[Poured]()
    measures = _measure(problem)
    yield ARRAY_ENTRIES(measures.sizes.size / 4)
    # The required and the optional copies of an item type are poured apart.
    items = np.append(np.arange(problem.num_items), problem.optional_items)
    copies = np.append(problem.demands - problem.optional, problem.stock[problem.num_bin_types :])
    unit = float(problem.costs.max()) or 1.0
    leaving = _SHORTFALL * (problem.shares.sum(axis=1)[problem.first_pieces[:-1]] + 1e-3)
    leaving = np.append(leaving, problem.costs[problem.num_bin_types :] / unit)
    signs = np.column_stack([measures.fits[items], np.arange(len(items)) < problem.num_items])
    groups = np.unique(signs @ 2 ** (np.arange(signs.shape[1]) % 62), return_inverse=True)[1]
    for _ in range(_MAX_ROUNDS):
        members = csr_array((copies.astype(float), (groups, np.arange(len(items)))))
        model, scale = _program(problem, measures, members, items, leaving, unit)
        solution = Backend().relax(model, clock)
        yield SMALL_PROGRAM(model.matrix.nnz) + ARRAY_ENTRIES(measures.sizes.size / 8)
        if solution.duals is None or solution.values is None:
            break
        prices = np.maximum(solution.duals[: len(measures.pools)], 0)
        pooled = (measures.pools[:, None] == np.arange(measures.fits.shape[1])) * prices[:, None]
        priced = prices > 0
        offers = np.einsum("im,mp->ip", measures.sizes[:, priced], pooled[priced])
        offers[~measures.fits] = np.inf
        best = np.einsum("m,mt->t", prices, measures.rooms)
        fineness = _TOP_VALUE / (best.max() or 1)
        values = np.minimum(offers.min(axis=1) * fineness, _TOP_VALUE).astype(np.int64)
        tops = np.ceil(best * fineness * (1 + _ROUNDING)).astype(np.int64)
        found = bound_from_values(root, values, tops.tolist())
        rounds.append(Poured(found, solution.values[: problem.num_bin_types] * scale))
        ways = np.column_stack([offers[items], leaving]).argmin(axis=1)
        split = np.unique(groups * (offers.shape[1] + 1) + ways, return_inverse=True)[1]
        is_close = found.bound >= solution.bound * scale * unit * (1 - _CLOSE)
        if is_close or not groups.max() < split.max() < _MAX_GROUPS:
            break
        groups = split
    return rounds


def _measure(problem: Problem) -> _Measures:
    weights, capacities = problem.least_weights, problem.capacities
    most = problem.num_bin_types * problem.num_dimensions * (1 + len(_COARSE) + _NUM_FINE)
    if most > _MAX_MEASURES or most * problem.num_items > _MAX_ENTRIES or capacities.max() > 2**56:
        largest = capacities.max(axis=0, initial=1)
        pools, fits = np.zeros_like(largest), np.ones((problem.num_items, 1), bool)
        return _Measures(weights / largest, pools, (capacities / largest).T, fits)
    fitting = [problem.fitting(bin_type) for bin_type in range(len(capacities))]
    fits = np.logical_or.reduceat(np.array(fitting).T, problem.first_pieces[:-1])
    stride = 1 + problem.num_items // _NUM_SAMPLED
    sizes, owners, rooms, copies = [], [], [], problem.demands[::stride].astype(float)
    for (bin_type, d), room in np.ndenumerate(capacities):
        held = weights[:, d] * fits[:, bin_type]
        # Items that fit fill fewer than k whole parts, where k parts are just over the capacity.
        counts = {k: copies @ (k * held[::stride] // (room + 1)) / (k - 1) for k in _FINE}
        fine = sorted(_FINE, key=counts.__getitem__)[-_NUM_FINE:]
        parts = [k for k in (*_COARSE, *fine) if k * held.max() > room]
        sizes += [held / (room or 1), *(k * held // (room + 1) / (k - 1) for k in parts)]
        owners += [bin_type] * (1 + len(parts))
        rooms += [room > 0] * (1 + len(parts))
    pools = np.array(owners)
    table = (pools[:, None] == np.arange(len(capacities))) * np.array(rooms, float)[:, None]
    return _Measures(np.ascontiguousarray(np.array(sizes).T), pools, table, fits)


def _program(
    problem: Problem,
    measures: _Measures,
    members: "csr_array[np.float64]",
    items: IntArray,
    leaving: FloatArray,
    unit: float,
) -> tuple[LinearModel, float]:
    """Return the linear program, and the number of bins that one of its units stands for.

    Its variables are the bins of each type, and then for each pool and for leaving out, the share
    of each group. Its rows are the measures and then the groups.
    """
    loads = np.asarray(members[:, : problem.num_items] @ measures.sizes)
    loads += np.asarray(members[:, problem.num_items :] @ measures.sizes[problem.optional_items])
    scale = max(1.0, float(loads.sum(axis=0).max()) / 1000)
    (num_groups, num_measures), num_types = loads.shape, problem.num_bin_types
    fits = np.asarray((members > 0).astype(float) @ measures.fits[items]) > 0
    fits = np.column_stack([fits, np.ones(num_groups, bool)])
    measure, bin_type = np.nonzero(measures.rooms)
    group, loaded = np.nonzero(loads)
    shares = np.arange(fits.size)
    entries = np.r_[
        measures.rooms[measure, bin_type], -loads[group, loaded] / scale, fits.T.ravel()
    ]
    rows = np.r_[measure, loaded, num_measures + shares % num_groups]
    places = measures.pools[loaded] * num_groups + group
    matrix = csc_array((entries, (rows, np.r_[bin_type, num_types + places, num_types + shares])))
    stock = problem.stock[:num_types]
    costs = problem.costs[:num_types] / unit, np.zeros(fits.size - num_groups)
    return LinearModel(
        np.concatenate([*costs, np.asarray(members @ leaving) / scale]),
        matrix,
        np.r_[np.zeros(num_measures), np.ones(num_groups)],
        np.full(matrix.shape[0], np.inf),
        np.r_[
            np.where(stock == UNLIMITED, np.inf, stock / scale), np.where(fits.T.ravel(), np.inf, 0)
        ],
    ), scale
