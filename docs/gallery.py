"""Published variants of bin packing, each as a rule. gallery.md explains and credits them."""

from collections import Counter
from math import inf, isqrt

import vpsolver as vp


def fragile(weights, bears):
    """Let no bin weigh more than the least that any of its items `bears`.

    >>> vp.solve(fragile(weights=[4, 4, 3, 3, 2], bears=[12, 6, 12, 6, 5])).objective
    3
    """
    rule = vp.Rule(
        start=max(bears),
        add=lambda least, item, option: min(least, bears[item]),
        capacity=lambda least, bin_type: least,
        monotone=True,
    )
    return vp.Instance(max(bears), weights, rule=rule)


def fragmentation(items, capacity, num_bins):
    """Charge each bin its number of colours. An item is a colour and a weight.

    >>> items = [(0, 6), (0, 6), (1, 3), (1, 3), (1, 2)]
    >>> vp.solve(fragmentation(items, capacity=10, num_bins=3)).objective
    3
    """
    types, demands = zip(*sorted(Counter(items).items(), reverse=True), strict=True)
    colours, weights = zip(*types, strict=True)
    rule = vp.Rule(
        start=-1,
        add=lambda last, item, option: colours[item],
        add_cost=lambda last, item, option, bin_type: int(last != colours[item]),
        order=range(len(types)),
        monotone=True,
    )
    bins = vp.BinType(capacity, cost=0, available=num_bins)
    return vp.Instance(bins=bins, weights=weights, demands=demands, rule=rule)


def batches(jobs, capacity):
    """Charge each bin its longest time. A job is a time and a size.

    >>> vp.solve(batches([(9, 5), (8, 6), (7, 5), (2, 4)], capacity=10)).objective
    17
    """
    types, demands = zip(*Counter(jobs).items(), strict=True)
    times, sizes = zip(*types, strict=True)
    rule = vp.Rule(
        start=0,
        add=lambda longest, item, option: max(longest, times[item]),
        cost=lambda longest, bin_type: longest,
        monotone=True,
    )
    return vp.Instance(bins=vp.BinType(capacity, 0), weights=sizes, demands=demands, rule=rule)


def pagination(tiles, capacity):
    """Let a bin's tiles have at most `capacity` symbols between them.

    >>> vp.solve(pagination([[0, 1, 2], [1, 2, 3], [4, 5], [5, 6, 0]], capacity=4)).objective
    2
    """
    sets = [sum(1 << int(symbol) for symbol in set(tile)) for tile in tiles]

    def add(symbols, item, option):
        symbols |= sets[item]
        return symbols if symbols.bit_count() <= capacity else None

    return vp.Instance(1, [0] * len(tiles), rule=vp.Rule(0, add, monotone=True))


def skiving(widths, threshold):
    """Fill as many bins as can be to `threshold` or more. The objective is minus their number.

    >>> vp.solve(skiving([7, 6, 5, 4, 3, 3], threshold=10)).objective
    -2
    """
    sizes, counts = zip(*sorted(Counter(widths).items(), reverse=True), strict=True)

    def add(fill, item, option):  # A bin that is full enough needs no more.
        return min(fill + sizes[item], threshold) if fill < threshold else None

    rule = vp.Rule(
        start=0,
        add=add,
        accepts=lambda fill, bin_type: fill == threshold,
        cost=lambda fill, bin_type: -1,
        order=range(len(sizes)),
    )
    bins = vp.BinType(threshold + sizes[0], cost=0)
    demands = [0] * len(sizes)
    return vp.Instance(bins=bins, weights=sizes, demands=demands, optional=counts, rule=rule)


def open_end(capacity, weights):
    """Let a bin take items in the order listed, for as long as it has any room left.

    >>> vp.solve(open_end(10, [6, 3, 7, 8, 9])).objective
    2
    """

    def add(load, item, option):
        return min(load + weights[item], capacity) if load < capacity else None

    rule = vp.Rule(0, add, order=range(len(weights)))
    return vp.Instance(capacity + max(weights), weights, rule=rule)


def cost_by_load(weights, capacity, tariff):
    """Charge each bin the `tariff` for its load.

    >>> vp.solve(cost_by_load([6, 5, 4, 3], 10, tariff=lambda load: 50 + load**2)).objective
    260
    """
    rule = vp.Rule(
        start=0,
        add=lambda load, item, option: load + weights[item],
        cost=lambda load, bin_type: tariff(load),
    )
    return vp.Instance(bins=vp.BinType(capacity, 0), weights=weights, rule=rule)


def chance(means, variances, capacity, z):
    """Keep room in each bin for `z` standard deviations of its load.

    >>> means, variances = [40, 40, 30, 30, 20], [100, 100, 25, 25, 4]
    >>> vp.solve(chance(means, variances, capacity=100, z=2)).objective
    3
    """

    def room(variance, bin_type):
        margin = 1 + isqrt(z * z * variance - 1) if z * variance else 0  # The root, rounded up.
        return capacity - margin

    rule = vp.Rule(
        start=0,
        add=lambda variance, item, option: variance + variances[item],
        capacity=room,
        monotone=True,
    )
    return vp.Instance(capacity, means, rule=rule)


def robust(weights, deviations, capacity, gamma):
    """Keep room in each bin for its `gamma` largest deviations.

    >>> vp.solve(robust([4, 4, 3, 3, 2, 2], [2, 1, 2, 1, 1, 1], capacity=10, gamma=1)).objective
    3
    """

    def add(state, item, option):
        count, extra = state
        return (count + 1, extra + deviations[item]) if count < gamma else state

    rule = vp.Rule(
        start=(0, 0),
        add=add,
        order=sorted(range(len(weights)), key=deviations.__getitem__, reverse=True),
        capacity=lambda state, bin_type: capacity - state[1],
        monotone=True,
    )
    return vp.Instance(capacity, weights, rule=rule)


def time_windows(weights, windows, capacity):
    """Let items share a bin only if their windows, each a start and an end, share a moment.

    >>> windows = [(0, 2), (3, 4), (1, 3), (5, 6)]
    >>> vp.solve(time_windows([5, 5, 5, 5], windows, capacity=10)).objective
    3
    """

    def add(first_end, item, option):
        start, end = windows[item]
        return min(first_end, end) if start <= first_end else None

    order = sorted(range(len(weights)), key=lambda item: windows[item][1])
    return vp.Instance(capacity, weights, rule=vp.Rule(inf, add, order=order, monotone=True))


def alternating(weights, colours, capacity):
    """Let no colour outnumber all the others in its bin by more than one.

    >>> vp.solve(alternating([2, 2, 2, 2, 1], "rrrrb", capacity=10)).objective
    3
    """

    def add(state, item, option):
        total, most, colour, run = state
        run = run + 1 if colour == colours[item] else 1
        return total + 1, max(most, run), colours[item], run

    def accepts(state, bin_type):
        total, most, _, _ = state
        return 2 * most <= total + 1

    order = sorted(range(len(weights)), key=colours.__getitem__)
    return vp.Instance(capacity, weights, rule=vp.Rule((0, 0, None, 0), add, accepts, order=order))


def class_setups(weights, classes, setups, capacity, bin_cost):
    """Charge a bin for each of its classes. A class's setup is a size and a cost.

    >>> setups = [(1, 2), (2, 3)]
    >>> vp.solve(class_setups([4, 4, 3, 2], [0, 0, 1, 1], setups, 10, bin_cost=10)).objective
    25
    """

    def setup(state, item):
        last, _ = state
        return (0, 0) if last == classes[item] else setups[classes[item]]

    rule = vp.Rule(
        start=(-1, capacity),
        add=lambda state, item, option: (classes[item], state[1] - setup(state, item)[0]),
        add_cost=lambda state, item, option, bin_type: setup(state, item)[1],
        capacity=lambda state, bin_type: state[1],
        order=sorted(range(len(weights)), key=classes.__getitem__),
    )
    return vp.Instance(bins=vp.BinType(capacity, bin_cost), weights=weights, rule=rule)
