"""Instances with a handful of item types, drawn so that ties and remainders are common."""

import random
from fractions import Fraction

import vpsolver as vp


def handful(seed, most=None):
    """Return an instance with demands of up to some millions or billions, or else of `most`."""
    draw = random.Random(seed)
    size, dimensions = draw.choice([6, 10, 12, 20, 30]), draw.choice([1, 1, 2])
    most = most or draw.choice([10**3, 10**6, 10**9])
    is_even = draw.random() < 0.25

    def count():
        return most - draw.randint(0, 2) if is_even else draw.randint(1, most)

    prices = draw.choice([None, None, [1, 2], [1, Fraction(1, 3), Fraction(2, 7)]])
    bins = []
    for kind in range(draw.randint(1, 3)):
        room = [draw.randint(size // 2, size) if kind else size for _ in range(dimensions)]
        stock = count() if kind and draw.random() < 0.4 else None
        bins.append(vp.BinType(room, draw.choice(prices) if prices else room[0], stock))
    items = range(draw.randint(3, 6))
    weights = [[draw.randint(1, size) for _ in range(dimensions)] for _ in items]
    price = Fraction(bins[0].cost)
    return vp.Instance(
        bins=bins,
        weights=weights,
        demands=[count() for _ in items],
        optional=[draw.choice([0, count()]) for _ in items],
        penalties=[draw.choice([price, price / 2, price * own[0] / size]) for own in weights],
        conflicts=[draw.choices(items, k=2) for _ in range(draw.choice([0, 0, 3]))],
    )


def filled_to(least, capacity, weights, demands):
    """Return an instance in which every bin must hold a least load."""
    rule = vp.Rule(0, lambda load, item, _: load + weights[item], lambda load, _: load >= least)
    return vp.Instance(capacity, weights, demands, rule=rule)
