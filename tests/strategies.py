"""Instances small enough for the brute force, over every mix of features."""

from fractions import Fraction

from hypothesis import note
from hypothesis import strategies as st

import vpsolver as vp


@st.composite
def instances(
    draw,
    *,
    dimensions=None,
    binary=None,
    copy_limits=None,
    conflicts=None,
    bin_types=None,
    options=None,
    decimals=None,
    zero_weights=None,
    zero_demands=None,
    no_items=None,
    max_items=5,
    max_demand=3,
):
    """Draw an instance. For each feature True switches it on, False off, and None draws which.

    A feature that is on may appear. Only `binary` and `dimensions` always do.
    """

    def on(switch):
        return draw(st.booleans()) if switch is None else switch

    def one_each(strategy, length):
        return [draw(strategy) for _ in range(length)]

    num_dimensions = draw(st.integers(2, 3)) if on(dimensions) else 1
    # Hypothesis leans to the first entry, and few items test little. Failures still shrink by
    # their demands, weights and features.
    num_items = draw(st.sampled_from([*range(max_items, 0, -1)] + [0] * on(no_items)))
    parts = draw(st.sampled_from([10, 4, 100])) if on(decimals) else 1

    def number(units):
        # Decimals go in as floats, as users write them, where 0.1 + 0.2 exceeds 0.3.
        return units if parts == 1 else float(Fraction(units, parts))

    lightest = 0 if on(zero_weights) else 1
    several = on(bin_types)
    capacity = st.lists(st.integers(lightest, 12), min_size=num_dimensions, max_size=num_dimensions)
    roomy = one_each(st.integers(4, 12), num_dimensions)
    capacities = draw(st.permutations([roomy, *draw(st.lists(capacity, max_size=2 * several))]))
    bins = [
        vp.BinType(
            [number(units) for units in room],
            cost=number(draw(st.sampled_from([1, 2, 3, 5, 7, 0]))) if several else 1,
            available=draw(st.none() | st.integers(0, 4)) if several else None,
        )
        for room in capacities
    ]

    def weights(room):
        # Light items are favoured, since only bins that hold several make nodes merge.
        share = draw(st.sampled_from([2, 3, 1]))
        return [draw(st.integers(lightest, max(units // share, lightest))) for units in room]

    most_alternatives = 2 * on(options)
    sizes = []
    for _ in range(num_items):
        row = [weights(capacities[draw(st.integers(0, len(capacities) - 1))])]
        # An alternative may fit no bin, as long as one option does.
        for _ in range(draw(st.integers(0, most_alternatives))):
            row.insert(draw(st.integers(0, len(row))), weights([13] * num_dimensions))
        sizes.append(row)

    demand = st.sampled_from([*range(1, max_demand + 1)] + [0] * on(zero_demands))
    max_copies = None
    if on(copy_limits):
        limit = st.integers(1, 3)
        max_copies = draw(limit) if on(None) else one_each(st.none() | limit, num_items)
    pairs = []
    if num_items and on(conflicts):
        item = st.integers(0, num_items - 1)
        pairs = draw(st.lists(st.tuples(item, item), min_size=1, max_size=num_items + 1))

    arguments = {
        "bins": bins,
        "options": [[[number(units) for units in size] for size in row] for row in sizes],
        "demands": one_each(demand, num_items),
        "max_copies": max_copies,
        "binary": on(binary),
        "conflicts": pairs,
    }
    # An instance prints as a summary, from which a failure could not be reproduced.
    note(f"Instance(**{arguments})")
    return vp.Instance(**arguments)
