"""Whether very few patterns can do, by trying every way to share the bins among them.

This suits short pieces, whose patterns are too many to list. It heeds only the demands, the copy
limits and the first dimension, so where it finds no packing there is none.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import accumulate

from vpsolver.instance import Instance
from vpsolver.problem.problem import Column, Packing


def cut_in(
    instance: Instance, num_patterns: int, max_bins: int, step: Callable[[], None]
) -> Packing | None:
    """Meet the demands with so many patterns of the largest bin type, if that can be done.

    Some may be empty, and they may break all else that the instance says.
    `step` is called all along, and may raise.
    """
    problem = instance._problem
    capacity, kind = int(problem.capacities[:, 0].max()), int(problem.capacities[:, 0].argmax())
    weights, limits = problem.least_weights[:, 0].tolist(), problem.limits.tolist()
    items = sorted((i for i, n in enumerate(instance.demands) if n), key=lambda i: -weights[i])
    volumes = [weights[item] * instance.demands[item] for item in items]
    volume_from = list(accumulate(volumes[::-1]))[::-1]

    def fill(place: int) -> bool:
        """Cut the item types from a place on, in the room that is left."""
        if place == len(items):
            return True
        usable = (n * room for n, room in zip(counts, rooms, strict=True) if room >= shortest)
        if sum(usable) < volume_from[place]:
            return False
        if (state := (place, *sorted(zip(counts, rooms, strict=True)))) in seen:
            return False
        seen.add(state)
        return deal(place, 0, instance.demands[items[place]])

    def deal(place: int, pattern: int, missing: int) -> bool:
        """Share the missing copies of one item type among the patterns from one on."""
        step()
        item = items[place]
        if missing <= 0:
            return -missing <= instance.optional[item] and fill(place + 1)
        weight, count, room = weights[item], counts[pattern], rooms[pattern]
        enough = -(-missing // count)
        most = min(enough, limits[item], room // weight if weight else enough)
        for copies in range(most, (enough if pattern == num_patterns - 1 else 0) - 1, -1):
            rooms[pattern] = room - copies * weight
            if deal(place, pattern + 1, missing - copies * count):
                held[pattern][int(problem.first_pieces[item])] = copies
                return True
        rooms[pattern] = room
        return False

    shortest = weights[items[-1]]
    fewest_bins = -(-volume_from[0] // capacity) if capacity else 0
    for num_bins in range(max(fewest_bins, num_patterns), max_bins + 1):
        for counts in _partitions(num_bins, num_patterns, num_bins):
            rooms = [capacity] * num_patterns
            held: list[dict[int, int]] = [{} for _ in counts]
            seen: set[object] = set()
            step()
            if fill(0):
                packing: Packing = Counter()
                for count, copies in zip(counts, held, strict=True):
                    packing[Column.of(kind, copies)] += count * any(copies.values())
                return +packing
    return None


def _partitions(total: int, num_parts: int, largest: int) -> Iterator[tuple[int, ...]]:
    """Yield each way to write a number as so many parts from 1 to the largest, in falling order."""
    if num_parts == 1:
        yield (total,)
        return
    for first in range(-(-total // num_parts), min(largest, total - num_parts + 1) + 1):
        for rest in _partitions(total - first, num_parts - 1, first):
            yield first, *rest
