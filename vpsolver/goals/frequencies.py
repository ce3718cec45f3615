"""Whether very few patterns can do, by trying every way to share the bins among them.

This suits short pieces, whose patterns are too many to list. It heeds only the demands, the copy
limits and the first dimension, so where it finds no packing there is none. A pattern's *frequency*
is its number of bins.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import accumulate

from vpsolver.instance import Instance
from vpsolver.problem.problem import Column, Packing


def cut_in(
    instance: Instance, num_patterns: int, max_bins: int, step: Callable[[], None]
) -> Packing | None:
    """Meet the demands with `num_patterns` patterns in at most `max_bins` bins, if possible.

    The bins are of the type that is largest in the first dimension. Empty patterns are dropped, and
    the others may break whatever else the instance says. `step` is called all along, and may raise.
    """
    search = _FrequencySearch(instance, step)
    for num_bins in range(max(search.fewest_bins, num_patterns), max_bins + 1):
        for frequencies in _partitions(num_bins, num_patterns, num_bins):
            step()
            packing = search.cut(frequencies)
            if packing is not None:
                return packing
    return None


class _FrequencySearch:
    """A search depth first for patterns of given frequencies, one item type after another.

    A *place* is a position among the demanded item types, which are sorted longest first.

    Attributes
    ----------
    fewest_bins
        The bins that the volume of the demands needs.
    """

    def __init__(self, instance: Instance, step: Callable[[], None]):
        problem = instance._problem
        self._instance = instance
        self._step = step
        self._kind = int(problem.capacities[:, 0].argmax())
        self._capacity = int(problem.capacities[self._kind, 0])
        self._weights: list[int] = problem.least_weights[:, 0].tolist()
        self._limits: list[int] = problem.limits.tolist()
        self._first_pieces: list[int] = problem.first_pieces.tolist()
        demanded = [item for item, demand in enumerate(instance.demands) if demand]
        self._items = sorted(demanded, key=lambda item: -self._weights[item])
        self._shortest = self._weights[self._items[-1]]
        volumes = [self._weights[item] * instance.demands[item] for item in self._items]
        self._volume_from = list(accumulate(reversed(volumes)))[::-1]
        self.fewest_bins = -(-self._volume_from[0] // self._capacity) if self._capacity else 0

        # For each pattern: its bins, the room left in one, and its copies of each piece.
        self._frequencies: tuple[int, ...] = ()
        self._rooms: list[int] = []
        self._held: list[dict[int, int]] = []
        self._seen: set[object] = set()

    def cut(self, frequencies: tuple[int, ...]) -> Packing | None:
        """Return patterns with these frequencies that meet the demands, if there are any."""
        self._frequencies = frequencies
        self._rooms = [self._capacity] * len(frequencies)
        self._held = [{} for _ in frequencies]
        self._seen = set()
        if not self._fill(0):
            return None
        packing: Packing = Counter()
        for frequency, copies in zip(frequencies, self._held, strict=True):
            if any(copies.values()):
                packing[Column.of(self._kind, copies)] += frequency
        return packing

    def _fill(self, place: int) -> bool:
        """Cut the item types from `place` on in the room that is left, and say if that worked."""
        if place == len(self._items):
            return True
        patterns = list(zip(self._frequencies, self._rooms, strict=True))
        shortest = self._shortest
        usable = sum(frequency * room for frequency, room in patterns if room >= shortest)
        if usable < self._volume_from[place]:
            return False
        state = (place, *sorted(patterns))
        if state in self._seen:
            return False
        self._seen.add(state)
        return self._deal(place, 0, self._instance.demands[self._items[place]])

    def _deal(self, place: int, pattern: int, missing: int) -> bool:
        """Share the `missing` copies at `place` among the patterns from `pattern` on, and go on."""
        self._step()
        item = self._items[place]
        if missing <= 0:
            return -missing <= self._instance.optional[item] and self._fill(place + 1)
        rooms = self._rooms
        room = rooms[pattern]
        frequency = self._frequencies[pattern]
        weight = self._weights[item]
        enough = -(-missing // frequency)
        most = min(enough, self._limits[item])
        if weight:
            most = min(most, room // weight)
        is_last = pattern == len(rooms) - 1
        fewest = enough if is_last else 0
        for copies in range(most, fewest - 1, -1):
            rooms[pattern] = room - copies * weight
            if self._deal(place, pattern + 1, missing - copies * frequency):
                self._held[pattern][self._first_pieces[item]] = copies
                return True
        rooms[pattern] = room
        return False


def _partitions(total: int, num_parts: int, largest: int) -> Iterator[tuple[int, ...]]:
    """Yield each way to write `total` as `num_parts` falling parts from `largest` to 1."""
    if num_parts == 1:
        yield (total,)
        return
    for first in range(-(-total // num_parts), min(largest, total - num_parts + 1) + 1):
        for rest in _partitions(total - first, num_parts - 1, first):
            yield first, *rest
