"""Dual feasible functions: sizes that are rounded so that what fits a bin still fits it."""

import numpy as np

from vpsolver.problem.features import ANY
from vpsolver.search.interfaces import LowerBound
from vpsolver.search.lower_bounds.volume import fullest_dimensions
from vpsolver.search.master.safe_bound import bound_from_values
from vpsolver.search.state.search import Search
from vpsolver.search.state.work import SIMPLE_BOUND, Work
from vpsolver.support.arrays import IntArray

_MAX_CAPACITY = 2**50
"""Stretched sizes must stay within 64 bits."""


def _run(search: Search) -> Work[None]:
    problem = search.problem
    for d in fullest_dimensions(search.root_node):
        if 0 < (capacity := int(problem.capacities[:, d].max())) < _MAX_CAPACITY:
            values, best = _rounded_sizes(problem.least_weights[:, d], problem.demands, capacity)
            search.note(bound_from_values(search.root_node, values, [best] * problem.num_bin_types))
            yield SIMPLE_BOUND()


def _rounded_sizes(weights: IntArray, demands: IntArray, capacity: int) -> tuple[IntArray, int]:
    """Return the best of some dual feasible functions of the weights, and its value for a bin."""
    # Martello and Toth: an item that leaves less than some size counts as a bin, and those below
    # that size count as nothing.
    order = np.argsort(weights)
    sizes, counts = weights[order], demands[order].astype(float)
    volume = np.concatenate([[0], np.cumsum(sizes * counts)])
    room = np.concatenate([[0], np.cumsum((capacity - sizes) * counts)])
    cuts = np.append(sizes[2 * sizes <= capacity], (capacity + 1) // 2)
    gained = room[-1] - room[np.searchsorted(sizes, capacity - cuts, side="right")]
    cut = cuts[np.argmax(gained - volume[np.searchsorted(sizes, cuts)])]
    candidates = [
        (np.where(weights > capacity - cut, capacity, weights * (weights >= cut)), capacity)
    ]

    candidates += in_parts(weights, capacity)
    return max(candidates, key=lambda pair: pair[0] @ demands.astype(float) / pair[1])


def in_parts(weights: IntArray, capacity: int) -> list[tuple[IntArray, int]]:
    """Return Fekete and Schepers' functions: stretch by (k + 1) / k, and round down to k-ths."""
    k = np.arange(1, 11)[:, None]
    parts, rest = np.divmod((k + 1) * weights, capacity)
    rounded = np.where(rest == 0, parts * k, parts * (k + 1))
    return list(zip(rounded, (k * (k + 1)).ravel().tolist(), strict=True))


DUAL_FEASIBLE = LowerBound("dual feasible", _run, accepts=ANY)
