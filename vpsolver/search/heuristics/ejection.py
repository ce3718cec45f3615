"""Saving a bin under a rule: empty one, and force its copies into the others.

A copy that fits nowhere goes in all the same, and ejects one or two that have been easier to place.
This is Nagata and Bräysy's guided ejection search. It needs no measure of how much is wrong.
"""

from collections.abc import Sequence
from itertools import combinations
from random import Random

from vpsolver.problem.problem import Packing
from vpsolver.search.heuristics.rule_bins import UNFINISHED, Bin, RuleBins, with_copy, without_copy
from vpsolver.search.heuristics.subpacking import Subpacking
from vpsolver.search.state.work import ANNEALING_MOVE, Work

_MAX_BINS = 60
"""The bins that a copy is tried in. More find room more often, in slower steps."""

_MAX_EJECTIONS = 600
"""The ejections that are tried for a copy, the easiest first. More place it more often, slowly."""

_MAX_PAIRED = 12
"""The copies of a bin among which pairs to eject are formed. The pairs grow with its square."""

_HARDER = 0.01, 0.02, 0.05, 0.2
"""What a copy that fits nowhere may gain in hardness, which starts as its size over the usual."""

_SHAKES = 2, 12
"""The random exchanges after an ejection, which keep the search from going in circles."""


class Ejector:
    """A subpacking's bins, and a pool of copies that are in none: at first, the loose ones.

    Attributes
    ----------
    is_sound
        Whether there are bins and the rule lets all of them end, which `save_a_bin` needs.
    """

    def __init__(self, bins: RuleBins, subpacking: Subpacking, random: Random):
        self._bins = bins
        self._subpacking = subpacking
        self._random = random
        kinds, pieces, homes = (column.tolist() for column in subpacking.start)
        members: list[list[int]] = [[] for _ in kinds]
        self._pool: list[int] = []
        for piece, home in zip(pieces, homes, strict=True):
            target = self._pool if home < 0 else members[home]
            target.append(bins.ranks[piece])
        self._kinds: list[int] = kinds
        self._held = [tuple(sorted(ranks)) for ranks in members]
        self._loads = [sum(bins.weights[rank] for rank in held) for held in self._held]
        usual = sum(bins.sizes) / len(bins.sizes)
        self._hardness = [size / usual if usual else 1.0 for size in bins.sizes]
        self._open = list(range(1, len(kinds)))
        prices = [bins.price(kinds[home], self._held[home]) for home in self._open]
        self.is_sound = bool(prices) and max(prices) < UNFINISHED

    def save_a_bin(self, num_steps: int) -> Work[Packing | None]:
        """Place copies of the pool for `num_steps` steps, and return the packing if it runs empty.

        If the pool is empty at the start, a bin with few copies is emptied into it.
        """
        bins = self._bins
        random = self._random
        if not self._pool and len(self._open) > 1:
            home = min(self._open, key=lambda home: len(self._held[home]) + 2 * random.random())
            self._open.remove(home)
            self._pool = list(self._held[home])
            self._held[home] = ()
        harder = random.choice(_HARDER)
        num_shakes = random.choice(_SHAKES)
        if not self._pool:
            return None
        for _ in range(num_steps):
            work_before = bins.work
            rank = max(self._pool, key=self._hardness.__getitem__)
            self._pool.remove(rank)
            num_tried = self._place(random.choice(bins.options[rank]), harder, num_shakes)
            yield bins.work - work_before + ANNEALING_MOVE(num_tried / 3)
            if not self._pool:
                return bins.whole_packing(self._subpacking, self._kinds, self._held)
        return None

    def _place(self, rank: int, harder: float, num_shakes: int) -> int:
        """Put a copy into a bin, if need be by ejecting others, and return the ways looked at."""
        homes = self._random.sample(self._open, min(len(self._open), _MAX_BINS))
        if any(self._change(home, rank, ()) for home in homes):
            return len(homes)
        self._hardness[rank] += harder
        ways = self._ejections(rank, homes)
        for _, home, ejected in ways[:_MAX_EJECTIONS]:
            if self._change(home, rank, ejected):
                self._pool += ejected
                break
        else:
            self._pool.append(rank)
        for _ in range(num_shakes):
            self._shake()
        return len(ways) + 6 * num_shakes

    def _ejections(self, rank: int, homes: list[int]) -> list[tuple[float, int, Bin]]:
        """List the ways to eject one or two copies other than `rank`, the easiest first.

        Each way is the hardness of the copies, their bin, and the copies.
        """
        hardness = self._hardness
        ways: list[tuple[float, int, Bin]] = []
        for home in homes:
            held: Sequence[int] = self._held[home]
            ways += [(hardness[a], home, (a,)) for a in held if a != rank]
            if len(held) >= _MAX_PAIRED:
                held = self._random.sample(held, _MAX_PAIRED)
            pairs = combinations(held, 2)
            ways += [(hardness[a] + hardness[b], home, (a, b)) for a, b in pairs if a != rank != b]
        ways.sort(key=lambda way: way[0])
        return ways

    def _shake(self) -> None:
        """Move a random copy to another bin, or else exchange it, if the rule allows that."""
        choice = self._random.choice
        home = choice(self._open)
        away = choice(self._open)
        if home == away:
            return
        rank = choice(self._held[home])
        other = choice(self._held[away])
        before = self._held[away], self._loads[away]
        if len(self._held[home]) > 1 and self._change(away, rank, ()):
            if self._change(home, None, (rank,)):
                return
            self._held[away], self._loads[away] = before
        if self._change(away, rank, (other,)) and not self._change(home, other, (rank,)):
            self._held[away], self._loads[away] = before

    def _change(self, home: int, rank: int | None, ejected: Bin) -> bool:
        """Put the copy `rank`, if any, in place of `ejected`, and say if the rule allowed it."""
        bins = self._bins
        kind = self._kinds[home]
        load = self._loads[home]
        for other in ejected:
            load -= bins.weights[other]
        if rank is not None:
            load += bins.weights[rank]
            if not bins.fits(kind, load):
                return False
        held = self._held[home]
        for other in ejected:
            held = without_copy(held, other)
        if rank is not None:
            held = with_copy(held, rank)
        if bins.price(kind, held) >= UNFINISHED:
            if rank is None:
                bins.check_promise(kind, held, 0.0)
            return False
        self._held[home] = held
        self._loads[home] = load
        return True
