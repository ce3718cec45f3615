"""Simulated annealing under a rule: move or swap copies, and ask what the bins then cost."""

import math
from collections.abc import Callable
from random import Random

from vpsolver.problem.problem import Packing
from vpsolver.search.heuristics.rule_bins import (
    REFUSED,
    UNFINISHED,
    Bin,
    RuleBins,
    with_copy,
    without_copy,
)
from vpsolver.search.heuristics.subpacking import Subpacking
from vpsolver.search.state.work import ANNEALING_MOVE, Work

_STRETCH = 500
"""The moves between two looks at the clock."""

_HOT, _COLD, _COOLING, _FEW = 0.04, 0.002, 0.04, 150
"""The range of the first temperature, as shares of a usual bin's cost, and the share left at the
end. With more copies than the last it is lower, since each gets fewer moves to settle."""

_FULLNESS = 0.5
"""The reward for the square of a bin's fill, in the same unit. It empties the emptiest bins."""

_FAULT = 3.0
"""The charge for a bin that may not end, and for a required copy in no bin, in the same unit."""

_RARE, _MOVES = 0.02, 0.4
"""The share of the tries that leave a copy out, open a bin, and change a bin's type, each; and of
all those that are no exchange."""

_NEAR = 30
"""Half the partners come from so many places either way in the rule's order, and are alike."""


class Annealer:
    """A subpacking's copies in bins that may be unfinished. Bin 0 holds the copies in none."""

    def __init__(self, bins: RuleBins, subpacking: Subpacking, random: Random):
        self._bins, self._subpacking, self._random = bins, subpacking, random
        problem, (kinds, pieces, homes) = bins.problem, subpacking.start
        rows = zip(
            pieces.tolist(), homes.clip(0).tolist(), subpacking.optional.tolist(), strict=True
        )
        copies = sorted((bins.ranks[piece], home, optional) for piece, home, optional in rows)
        self.ranks, self.homes, self._optional = map(list, zip(*copies, strict=True))
        self.kinds: list[int] = kinds.tolist()
        members: list[list[int]] = [[] for _ in self.kinds]
        for copy, home in enumerate(self.homes):
            members[home].append(copy)
        self.held: list[Bin] = [tuple(self.ranks[copy] for copy in own) for own in members]
        self.loads = [sum(bins.weights[rank] for rank in held) for held in self.held]
        self.prices = [0.0, *map(bins.price, self.kinds[1:], self.held[1:])]
        self._stock = subpacking.stock.tolist()
        for kind in self.kinds[1:]:
            self._stock[kind] -= 1
        self._penalties = (problem.penalties * float(problem.cost_unit)).tolist()
        usual = [abs(price) for price in self.prices[1:] if price < UNFINISHED]
        self._scale = sum(usual) / (len(usual) or 1) or max(*bins.costs, 1e-9)
        self._volumes = (problem.bin_volumes / problem.num_dimensions + 1e-9).tolist()
        self._spare: list[int] = []
        self._fullness = _FULLNESS
        self.cost = sum(price for price in self.prices if price < UNFINISHED)
        self.cost += sum(self._penalty(copy) for copy in members[0])
        self.num_faults = self.prices.count(UNFINISHED)
        self.num_faults += sum(not self._optional[copy] for copy in members[0])
        self._best = math.inf if self.num_faults else self.cost
        self._found: tuple[list[int], list[Bin]] | None = None

    def anneal(self, num_moves: int, offer: Callable[[Packing], None]) -> Work[None]:
        """Cool down once, and now and then offer the best packing so far."""
        random = self._random
        heat = (_HOT * random.random() ** 2 + _COLD) * min(1, _FEW / len(self.ranks))
        # Where the cost says little but the number of bins, a reward for full ones must guide.
        is_flat = len(self._bins.extras) < 2 or self.num_faults
        self._fullness = _FULLNESS * (1 if is_flat else random.random() ** 6)
        for done in range(0, num_moves, _STRETCH):
            temperature = self._scale * heat * _COOLING ** (done / num_moves)
            before = self._bins.work
            for _ in range(_STRETCH):
                self._try(-temperature * math.log(1 - random.random()))
            yield ANNEALING_MOVE(_STRETCH) + self._bins.work - before
            is_due = done // _STRETCH % (1 + len(self.ranks) // 50) == 0
            if self._found is not None and (is_due or done + _STRETCH >= num_moves):
                found, self._found = self._found, None
                offer(self._bins.whole_packing(self._subpacking, *found))

    def _try(self, allowance: float) -> None:
        """Move a random copy to another bin, perhaps in exchange for one, if that is cheap."""
        bins, draw, size = self._bins, self._random.random, len(self.ranks)
        copy, choice = int(draw() * size), draw()
        other = (
            (copy + int((2 * draw() - 1) * _NEAR)) % size if draw() < 0.5 else int(draw() * size)
        )
        home, away = self.homes[copy], self.homes[other]
        if choice < 3 * _RARE:
            away = 0 if choice < _RARE else self._empty_bin()
            if choice > 2 * _RARE and home and len(self._stock) > 1:
                return self._retype(home, allowance)
        if away < 0 or home == away or (not away and not self._optional[copy]):
            return None
        swaps = choice > _MOVES and (home > 0 or self._optional[other])
        rank, back = self._option(copy), self.ranks[other]
        gone = bins.weights[back] * swaps
        here, there = (
            self.loads[home] - bins.weights[self.ranks[copy]] + gone,
            self.loads[away] + bins.weights[rank] - gone,
        )
        if (away and not bins.fits(self.kinds[away], there)) or (
            home and not bins.fits(self.kinds[home], here)
        ):
            return None
        theirs = (
            with_copy(without_copy(self.held[away], back) if swaps else self.held[away], rank)
            if away
            else ()
        )
        if (their_price := bins.price(self.kinds[away], theirs)) == REFUSED:
            return None
        ours = without_copy(self.held[home], self.ranks[copy]) if home else ()
        if home and not swaps:
            bins.check_promise(self.kinds[home], ours, self.prices[home])
        ours = with_copy(ours, back) if swaps and home else ours
        if (our_price := bins.price(self.kinds[home], ours)) == REFUSED:
            return None
        moves = [(copy, home, away), (other, away, home)][: 1 + swaps]
        if self._settle([(home, ours, our_price), (away, theirs, their_price)], moves, allowance):
            self.loads[home], self.loads[away], self.ranks[copy] = here, there, rank
        return None

    def _settle(
        self,
        changed: list[tuple[int, Bin, float]],
        moves: list[tuple[int, int, int]],
        allowance: float,
    ) -> bool:
        """Make a change of some bins if its gain is above the allowance, and say whether it was."""
        cost, num_faults, fullness, sizes = 0.0, 0, 0.0, self._bins.sizes.__getitem__
        for home, held, price in changed:
            if home:
                old, volume = self.prices[home], self._volumes[self.kinds[home]]
                cost += price * (price < UNFINISHED) - old * (old < UNFINISHED)
                num_faults += (price == UNFINISHED) - (old == UNFINISHED)
                fullness += (
                    sum(map(sizes, held)) ** 2 - sum(map(sizes, self.held[home])) ** 2
                ) / volume**2
        for copy, source, target in moves:
            if sign := (not target) - (not source):
                cost += sign * self._penalty(copy)
                num_faults += sign * (not self._optional[copy])
        if cost + self._scale * (_FAULT * num_faults - self._fullness * fullness) > allowance:
            return False
        for home, held, price in changed:
            if home:
                self._stock[self.kinds[home]] += bool(self.held[home]) - bool(held)
                self.held[home], self.prices[home] = held, price
                self._spare += [home] * (not held)
        for copy, _, target in moves:
            self.homes[copy] = target
        self.cost, self.num_faults = self.cost + cost, self.num_faults + num_faults
        if not self.num_faults and self.cost < self._best - 1e-9 * self._scale:
            self._best, self._found = self.cost, (self.kinds.copy(), self.held.copy())
        return True

    def _retype(self, home: int, allowance: float) -> None:
        bins, old, kind = self._bins, self.kinds[home], self._random.randrange(len(self._stock))
        if self._stock[kind] <= 0 or not bins.fits(kind, self.loads[home]):
            return
        self.kinds[home], price = kind, bins.price(kind, self.held[home])
        if price < REFUSED and self._settle([(home, self.held[home], price)], [], allowance):
            self._stock[old] += 1
            self._stock[kind] -= 1
        else:
            self.kinds[home] = old

    def _empty_bin(self) -> int:
        """Return an empty bin of a random type, or -1 if that is out of stock."""
        if self._stock[kind := self._random.randrange(len(self._stock))] <= 0:
            return -1
        while self._spare and self.held[self._spare[-1]]:
            self._spare.pop()
        if not self._spare:
            self._spare.append(len(self.kinds))
            self.kinds, self.held = [*self.kinds, 0], [*self.held, ()]
            self.loads, self.prices = [*self.loads, 0], [*self.prices, 0.0]
        self.kinds[self._spare[-1]] = kind
        return self._spare[-1]

    def _option(self, copy: int) -> int:
        """Return the rank of a random option of a copy's item type."""
        options: list[int] = self._bins.options[self.ranks[copy]]
        return options[0] if len(options) == 1 else self._random.choice(options)

    def _penalty(self, copy: int) -> float:
        return self._penalties[self._bins.copies[self.ranks[copy]][0]] * self._optional[copy]  # type: ignore[no-any-return]
