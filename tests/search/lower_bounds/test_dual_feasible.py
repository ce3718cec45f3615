"""Every rounding of sizes, against every way to fill a small bin."""

import numpy as np
import pytest

from vpsolver.search.lower_bounds.dual_feasible import fekete_schepers, martello_toth


def fullest(new_sizes):
    """Return the most of the new sizes in a bin, given one for each weight up to the capacity."""
    best = [0]
    for room in range(1, len(new_sizes)):
        best.append(max(new_sizes[weight] + best[room - weight] for weight in range(1, room + 1)))
    return best[-1]


@pytest.mark.parametrize("capacity", [1, 2, 7, 12, 30])
def test_the_fullest_bin_has_just_the_new_capacity(capacity):
    weights = np.arange(capacity + 1)
    roundings = fekete_schepers(weights, capacity)
    for cut in range((capacity + 1) // 2 + 1):
        roundings.append(martello_toth(weights, capacity, cut))
    for rounded in roundings:
        assert rounded.sizes[0] == 0
        assert fullest(rounded.sizes.tolist()) == rounded.capacity
