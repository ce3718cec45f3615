"""Dual feasible functions: sizes that are rounded so that what fits a bin still fits it."""

from typing import NamedTuple

import numpy as np

from vpsolver.problem.features import ANY
from vpsolver.search.interfaces import LowerBound
from vpsolver.search.lower_bounds.volume import fullest_dimensions
from vpsolver.search.master.safe_bound import bound_from_values
from vpsolver.search.state.search import Search
from vpsolver.search.state.work import SIMPLE_BOUND, Work
from vpsolver.support.arrays import IntArray

_MAX_CAPACITY = 2**50
"""Dimensions of a larger capacity are passed over, since stretched sizes must fit 64 bits."""

_MAX_PARTS = 10
"""The last of Fekete and Schepers' functions that is tried. Later ones round ever less."""


class RoundedSizes(NamedTuple):
    """New sizes of the item types, and a new capacity that no pattern exceeds with them."""

    sizes: IntArray
    capacity: int


def _run(search: Search) -> Work[None]:
    problem = search.problem
    for dimension in fullest_dimensions(search.root_node):
        capacity = int(problem.capacities[:, dimension].max())
        if not 0 < capacity < _MAX_CAPACITY:
            continue
        rounded = _best_rounding(problem.least_weights[:, dimension], problem.demands, capacity)
        best = [rounded.capacity] * problem.num_bin_types
        search.note(bound_from_values(search.root_node, rounded.sizes, best))
        yield SIMPLE_BOUND()


def martello_toth(weights: IntArray, capacity: int, cut: int) -> RoundedSizes:
    """Count a weight below `cut` as nothing, and one that leaves less than `cut` as a whole bin.

    That is valid up to half the capacity, rounded up: such a large item shares its bin only with
    items that count as nothing.
    """
    sizes = np.where(weights >= cut, weights, 0)
    sizes[weights > capacity - cut] = capacity
    return RoundedSizes(sizes, capacity)


def fekete_schepers(weights: IntArray, capacity: int) -> list[RoundedSizes]:
    """Return, for each small k, `weights` stretched by (k + 1) / k and rounded down to k-ths.

    A weight that is a whole number of (k + 1)-ths of the capacity stays as it is.
    """
    k = np.arange(1, _MAX_PARTS + 1)[:, None]
    parts, rests = np.divmod((k + 1) * weights, capacity)
    sizes = np.where(rests == 0, parts * k, parts * (k + 1))
    capacities = (k * (k + 1)).ravel().tolist()
    return list(map(RoundedSizes, sizes, capacities))


def _best_rounding(weights: IntArray, demands: IntArray, capacity: int) -> RoundedSizes:
    """Return the rounding of `weights` under which the demands fill the most bins."""
    cut = _best_cut(weights, demands, capacity)
    roundings = [martello_toth(weights, capacity, cut), *fekete_schepers(weights, capacity)]
    copies = demands.astype(float)
    return max(roundings, key=lambda rounded: rounded.sizes @ copies / rounded.capacity)


def _best_cut(weights: IntArray, demands: IntArray, capacity: int) -> int:
    """Return the cut at which `martello_toth` gives the demands the greatest total size."""
    order = np.argsort(weights)
    sizes = weights[order]
    copies = demands[order].astype(float)
    volume_before = np.concatenate([[0], np.cumsum(sizes * copies)])
    room_before = np.concatenate([[0], np.cumsum((capacity - sizes) * copies)])
    cuts = np.append(sizes[2 * sizes <= capacity], (capacity + 1) // 2)
    first_large = np.searchsorted(sizes, capacity - cuts, side="right")
    gained = room_before[-1] - room_before[first_large]
    lost = volume_before[np.searchsorted(sizes, cuts)]
    return int(cuts[np.argmax(gained - lost)])


DUAL_FEASIBLE = LowerBound("dual feasible", _run, accepts=ANY)
