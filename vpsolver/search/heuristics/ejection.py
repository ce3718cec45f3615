"""Saving a bin under a rule: empty one, and force its copies into the others.

A copy that fits nowhere goes in all the same, and ejects one or two that have been easier to place.
This is Nagata and Bräysy's guided ejection search. It needs no measure of how much is wrong.
"""

from itertools import combinations
from random import Random

from vpsolver.problem.problem import Packing
from vpsolver.search.heuristics.rule_bins import UNFINISHED, Bin, RuleBins, with_copy, without_copy
from vpsolver.search.heuristics.subpacking import Subpacking
from vpsolver.search.state.work import ANNEALING_MOVE, Work

_MAX_BINS, _MAX_EJECTIONS = 60, 600
"""The bins that a copy is tried in, and the ejections, the easiest first."""

_HARDER = 0.01, 0.02, 0.05, 0.2
"""What a copy that fits nowhere may gain in hardness, which starts as its size over the usual."""

_SHAKES = 2, 12
"""The random exchanges after an ejection, which keep the search from going in circles."""


class Ejector:
    """Bins that are all allowed, and a pool of copies in none: at first, those with no home."""

    def __init__(self, bins: RuleBins, subpacking: Subpacking, random: Random):
        self._bins, self._subpacking, self._random = bins, subpacking, random
        kinds, pieces, homes = (column.tolist() for column in subpacking.start)
        members: list[list[int]] = [[] for _ in range(len(kinds) + 1)]
        for piece, home in zip(pieces, homes, strict=True):
            members[home].append(bins.ranks[piece])
        self._pool = members.pop()
        self._kinds: list[int] = kinds
        self._held = [tuple(sorted(own)) for own in members]
        self._loads = [sum(map(bins.weights.__getitem__, held)) for held in self._held]
        usual = sum(bins.sizes) / len(bins.sizes)
        self._hardness = [size / usual if usual else 1.0 for size in bins.sizes]
        self._open = list(range(1, len(kinds)))
        self.is_sound = (
            len(kinds) > 1 and max(map(bins.price, kinds[1:], self._held[1:])) < UNFINISHED
        )
        """Whether there are bins, and all may end."""

    def save_a_bin(self, num_steps: int) -> Work[Packing | None]:
        """Go on trying for some steps, and return the packing if every copy is then in a bin."""
        bins, random = self._bins, self._random
        if not self._pool and len(self._open) > 1:
            home = min(self._open, key=lambda home: len(self._held[home]) + 2 * random.random())
            self._open.remove(home)
            self._pool, self._held[home] = list(self._held[home]), ()
        harder, num_shakes = random.choice(_HARDER), random.choice(_SHAKES)
        for _ in range(num_steps if self._pool else 0):
            before, rank = bins.work, max(self._pool, key=self._hardness.__getitem__)
            self._pool.remove(rank)
            num_tried = self._place(random.choice(bins.options[rank]), harder, num_shakes)
            yield bins.work - before + ANNEALING_MOVE(num_tried / 3)
            if not self._pool:
                return bins.whole_packing(self._subpacking, self._kinds, self._held)
        return None

    def _place(self, rank: int, harder: float, num_shakes: int) -> int:
        """Put a copy in, and return how many ways were looked at."""
        homes = self._random.sample(self._open, min(len(self._open), _MAX_BINS))
        if any(self._change(home, rank, ()) for home in homes):
            return len(homes)
        self._hardness[rank] += harder
        hardness, ways = self._hardness, list[tuple[float, int, Bin]]()
        for home in homes:
            held = self._held[home]
            ways += [(hardness[a], home, (a,)) for a in held if a != rank]
            pairs = combinations(held if len(held) < 12 else self._random.sample(held, 12), 2)
            ways += [(hardness[a] + hardness[b], home, (a, b)) for a, b in pairs if a != rank != b]
        ways.sort(key=lambda way: way[0])
        for _, home, ejected in ways[:_MAX_EJECTIONS]:
            if self._change(home, rank, ejected):
                self._pool += ejected
                break
        else:
            self._pool.append(rank)
        for _ in range(num_shakes):
            self._shake()
        return len(ways) + 6 * num_shakes

    def _shake(self) -> None:
        """Move a random copy or exchange it, if the rule allows that."""
        choice = self._random.choice
        home, away = choice(self._open), choice(self._open)
        if home == away:
            return
        rank, before = choice(self._held[home]), (self._held[away], self._loads[away])
        for back in (), (choice(self._held[away]),):
            if (back or len(self._held[home]) > 1) and self._change(away, rank, back):
                if self._change(home, back[0] if back else -1, (rank,)):
                    return
                self._held[away], self._loads[away] = before

    def _change(self, home: int, rank: int, ejected: Bin) -> bool:
        """Put a copy, or -1 for none, in place of some others, if the rule allows that."""
        bins, held, load = self._bins, self._held[home], self._loads[home]
        for other in ejected:
            load -= bins.weights[other]
        if rank >= 0 and not bins.fits(self._kinds[home], load := load + bins.weights[rank]):
            return False
        for other in ejected:
            held = without_copy(held, other)
        held = held if rank < 0 else with_copy(held, rank)
        if bins.price(self._kinds[home], held) >= UNFINISHED:
            if rank < 0:
                bins.check_promise(self._kinds[home], held, 0.0)
            return False
        self._held[home], self._loads[home] = held, load
        return True
