"""Published problems that the package knows nothing of, each stated as a `Rule`."""

from collections import Counter
from pathlib import Path

import vpsolver as vp


def skiving(widths: list[int], threshold: int) -> vp.Instance:
    """Fill as many bins as can be to at least the threshold. The objective is minus that number."""
    sizes, counts = zip(*sorted(Counter(widths).items(), reverse=True), strict=True)

    def add(fill, item, option):  # A bin that is full enough needs no more.
        return min(fill + sizes[item], threshold) if fill < threshold else None

    rule = vp.Rule(0, add, lambda fill, _: fill == threshold, lambda *_: -1, range(len(sizes)))
    bins = [vp.BinType(threshold + sizes[0], cost=0)]
    return vp.Instance(
        bins=bins, weights=sizes, demands=[0] * len(sizes), optional=counts, rule=rule
    )


def open_end(weights: list[int], priorities: list[int], capacity: int) -> vp.Instance:
    """Use the fewest bins, where the last item of each may stick out if there is any room left."""

    def add(load, item, option):
        return min(load + weights[item], capacity) if load < capacity else None

    order = sorted(range(len(weights)), key=priorities.__getitem__)
    rule = vp.Rule(0, add, order=order)
    return vp.Instance(capacity=capacity + max(weights), weights=weights, rule=rule)


def read(path: Path, problem: str) -> vp.Instance:
    """Read a file of either problem."""
    numbers = list(map(int, path.read_text().split()))
    if problem == "skiving":
        return skiving(numbers[2:], numbers[1]).replace(name=path.stem)
    return open_end(numbers[4::3], numbers[5::3], numbers[1]).replace(name=path.stem)
