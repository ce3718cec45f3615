"""The goals' values in every packing of a tiny instance, straight from the definitions."""

from fractions import Fraction
from functools import cache
from itertools import product

from vpsolver.validation.brute_force import _cost, valid_patterns

NAMES = ("cost", "patterns", "balance", "offcut", "packed")
SIGNS = dict(zip(NAMES, (1, 1, 1, -1, -1), strict=True))


def outcomes(instance):
    """Return each different row of values that some packing has, by the goals' names."""
    fillings = [(each, *_of_one_bin(instance, each)) for each in sorted(valid_patterns(instance))]
    totals = tuple(map(sum, zip(instance.demands, instance.optional, strict=True)))

    @cache
    def using(first, left, stock):
        found = set()
        if all(n <= optional for n, optional in zip(left, instance.optional, strict=True)):
            found.add(
                (sum(n * p for n, p in zip(left, instance.penalties, strict=True)), 0, 0, 0, 0)
            )
        for place in range(first, len(fillings)):
            (kind, copies), cost, share, room, size = fillings[place]
            rest, spare, count = list(left), list(stock), 0
            while True:
                count, spare[kind] = count + 1, spare[kind] - 1
                for item, _ in copies:
                    rest[item] -= 1
                if min(rest) < 0 or spare[kind] < 0:
                    break
                found |= {
                    (c + count * cost, n + 1, max(b, share), max(r, room), s + count * size)
                    for c, n, b, r, s in using(place + 1, tuple(rest), tuple(spare))
                }
        return found

    stock = (float("inf") if kind.available is None else kind.available for kind in instance.bins)
    return [dict(zip(NAMES, row, strict=True)) for row in using(0, totals, tuple(stock))]


def best(rows, goals):
    """Return the values of the best row in the order of some goals."""
    row = min(rows, key=lambda row: [SIGNS[name] * row[name] for name in goals])
    return [row[name] for name in goals]


def _of_one_bin(instance, filling):
    capacity = instance.bins[filling.bin_type].capacity
    loads = [0] * len(capacity)
    for (item, option), d in product(filling.copies, range(len(capacity))):
        loads[d] += instance.options[item][option][d]
    shares = [Fraction(load) / room for load, room in zip(loads, capacity, strict=True) if room]
    room = capacity[0] - loads[0] - instance.kerf[0] * (len(filling.copies) - 1)
    size = sum(min(option[0] for option in instance.options[item]) for item, _ in filling.copies)
    return _cost(instance, filling), max(shares, default=0), room, size
