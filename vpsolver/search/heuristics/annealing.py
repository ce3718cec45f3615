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
"""The moves between two looks at the clock. More make the temperature fall in coarser steps."""

_HOT = 0.04
"""The most that chance adds to the first temperature, as a share of a usual bin's cost. More
escapes from deeper dead ends, and undoes more of the packing."""

_COLD = 0.002
"""The least first temperature, as a share of a usual bin's cost."""

_COOLING = 0.04
"""The share of the first temperature that is left at the end. Less freezes sooner."""

_FEW = 150
"""With more copies than this the temperature is lower, since each gets fewer moves to settle."""

_FULLNESS = 0.5
"""The reward for the square of a bin's fill, in usual bins. It empties the emptiest bins, and
distracts from the rule's own costs."""

_FAULT = 3.0
"""The charge for a *fault*, in usual bins: a bin that may not end, or a required copy in no bin.
More mends faults sooner, and passes through fewer."""

_RARE = 0.02
"""The share of the tries for each rare move: leaving a copy out, opening a bin, changing a type."""

_ONE_WAY = 0.4
"""The share of the tries that are no exchange. Only those change how many copies a bin has."""

_NEAR = 30
"""Half the partners come from this many places either way in the rule's order, and are alike."""


class Annealer:
    """A subpacking's copies in bins that may be unfinished. Bin 0 holds the copies in none.

    The lists `_ranks`, `_homes` and `_optional` have an entry for each copy, and `_kinds`, `_held`,
    `_loads` and `_prices` have one for each bin. Those of bin 0 mean nothing.
    """

    def __init__(self, bins: RuleBins, subpacking: Subpacking, random: Random):
        self._bins = bins
        self._subpacking = subpacking
        self._random = random
        problem = bins.problem
        kinds, pieces, homes = subpacking.start
        ranks = [bins.ranks[piece] for piece in pieces.tolist()]
        rows = sorted(zip(ranks, homes.clip(0).tolist(), subpacking.optional.tolist(), strict=True))
        self._ranks: list[int] = [rank for rank, _, _ in rows]
        self._homes: list[int] = [home for _, home, _ in rows]
        self._optional: list[bool] = [optional for _, _, optional in rows]

        self._kinds: list[int] = kinds.tolist()
        members: list[list[int]] = [[] for _ in self._kinds]
        for copy, home in enumerate(self._homes):
            members[home].append(copy)
        self._held: list[Bin] = [tuple(self._ranks[copy] for copy in copies) for copies in members]
        self._loads = [sum(bins.weights[rank] for rank in held) for held in self._held]
        self._prices = [0.0, *map(bins.price, self._kinds[1:], self._held[1:])]
        self._emptied: list[int] = []
        self._stock = subpacking.stock.tolist()
        for kind in self._kinds[1:]:
            self._stock[kind] -= 1

        self._penalties: list[float] = (problem.penalties * float(problem.cost_unit)).tolist()
        self._volumes = (problem.bin_volumes / problem.num_dimensions + 1e-9).tolist()
        usual = [abs(price) for price in self._prices[1:] if price < UNFINISHED]
        self._usual_cost = sum(usual) / (len(usual) or 1) or max(*bins.costs, 1e-9)
        self._fullness = _FULLNESS

        self._cost = sum(price for price in self._prices if price < UNFINISHED)
        self._cost += sum(self._penalty(copy) for copy in members[0])
        self._num_faults = self._prices.count(UNFINISHED)
        self._num_faults += sum(not self._optional[copy] for copy in members[0])
        self._best_cost = math.inf if self._num_faults else self._cost
        self._unoffered: tuple[list[int], list[Bin]] | None = None

    def anneal(self, num_moves: int, offer: Callable[[Packing], None]) -> Work[None]:
        """Cool down once in `num_moves` tries, and now and then `offer` the best packing so far."""
        random = self._random
        heat = (_HOT * random.random() ** 2 + _COLD) * min(1, _FEW / len(self._ranks))
        # Where the cost says little but the number of bins, a reward for full ones must guide.
        is_flat = len(self._bins.extras) < 2 or self._num_faults
        self._fullness = _FULLNESS if is_flat else _FULLNESS * random.random() ** 6
        stretches_per_offer = 1 + len(self._ranks) // 50
        for stretch, done in enumerate(range(0, num_moves, _STRETCH)):
            temperature = self._usual_cost * heat * _COOLING ** (done / num_moves)
            work_before = self._bins.work
            for _ in range(_STRETCH):
                self._try(-temperature * math.log(1 - random.random()))
            yield ANNEALING_MOVE(_STRETCH) + self._bins.work - work_before
            is_due = stretch % stretches_per_offer == 0 or done + _STRETCH >= num_moves
            if is_due and self._unoffered is not None:
                kinds, held = self._unoffered
                self._unoffered = None
                offer(self._bins.whole_packing(self._subpacking, kinds, held))

    def _try(self, allowance: float) -> None:
        """Draw a change of one copy or bin, and make it if it costs at most `allowance` more."""
        draw = self._random.random
        size = len(self._ranks)
        copy = int(draw() * size)
        choice = draw()
        if draw() < 0.5:
            other = (copy + int((2 * draw() - 1) * _NEAR)) % size
        else:
            other = int(draw() * size)
        home = self._homes[copy]
        away = self._homes[other]
        if choice < 3 * _RARE:
            away = 0 if choice < _RARE else self._empty_bin()
            if choice > 2 * _RARE and home and len(self._stock) > 1:
                self._retype(home, allowance)
                return
        if away < 0 or home == away or (not away and not self._optional[copy]):
            return
        swaps = choice > _ONE_WAY and (home > 0 or self._optional[other])
        self._move(copy, away, other if swaps else None, allowance)

    def _move(self, copy: int, away: int, other: int | None, allowance: float) -> None:
        """Move `copy` to the bin `away`, in exchange for `other` if given, within `allowance`."""
        bins = self._bins
        home = self._homes[copy]
        rank = self._option(copy)
        load_here = self._loads[home] - bins.weights[self._ranks[copy]]
        load_there = self._loads[away] + bins.weights[rank]
        if other is not None:
            returning = bins.weights[self._ranks[other]]
            load_here += returning
            load_there -= returning
        if away and not bins.fits(self._kinds[away], load_there):
            return
        if home and not bins.fits(self._kinds[home], load_here):
            return

        there: Bin = ()
        if away:
            there = self._held[away]
            if other is not None:
                there = without_copy(there, self._ranks[other])
            there = with_copy(there, rank)
        price_there = bins.price(self._kinds[away], there)
        if price_there == REFUSED:
            return

        here: Bin = ()
        if home:
            here = without_copy(self._held[home], self._ranks[copy])
            if other is None:
                bins.check_promise(self._kinds[home], here, self._prices[home])
            else:
                here = with_copy(here, self._ranks[other])
        price_here = bins.price(self._kinds[home], here)
        if price_here == REFUSED:
            return

        moves = [(copy, home, away)]
        if other is not None:
            moves.append((other, away, home))
        if self._settle([(home, here, price_here), (away, there, price_there)], moves, allowance):
            self._loads[home] = load_here
            self._loads[away] = load_there
            self._ranks[copy] = rank

    def _settle(
        self,
        changed: list[tuple[int, Bin, float]],
        moves: list[tuple[int, int, int]],
        allowance: float,
    ) -> bool:
        """Make a change if it costs at most `allowance` more, and say whether it was made.

        `changed` lists each bin with its new copies and price, and `moves` each copy with its old
        and new bin. Faults and fullness count as cost.
        """
        size_of = self._bins.sizes.__getitem__
        cost = fullness = 0.0
        num_faults = 0
        for home, held, price in changed:
            if home:
                old_price = self._prices[home]
                new_cost = price if price < UNFINISHED else 0.0
                old_cost = old_price if old_price < UNFINISHED else 0.0
                cost += new_cost - old_cost
                num_faults += (price == UNFINISHED) - (old_price == UNFINISHED)
                new_fill = sum(map(size_of, held))
                old_fill = sum(map(size_of, self._held[home]))
                fullness += (new_fill**2 - old_fill**2) / self._volumes[self._kinds[home]] ** 2
        for copy, source, target in moves:
            if source and target:
                continue
            sign = 1 if source else -1
            if self._optional[copy]:
                cost += sign * self._penalty(copy)
            else:
                num_faults += sign
        if cost + self._usual_cost * (_FAULT * num_faults - self._fullness * fullness) > allowance:
            return False

        for home, held, price in changed:
            if home:
                self._stock[self._kinds[home]] += bool(self._held[home]) - bool(held)
                self._held[home] = held
                self._prices[home] = price
                if not held:
                    self._emptied.append(home)
        for copy, _, target in moves:
            self._homes[copy] = target
        self._cost += cost
        self._num_faults += num_faults
        if not self._num_faults and self._cost < self._best_cost - 1e-9 * self._usual_cost:
            self._best_cost = self._cost
            self._unoffered = self._kinds.copy(), self._held.copy()
        return True

    def _retype(self, home: int, allowance: float) -> None:
        """Give a bin a random type, if that is in stock and costs at most `allowance` more."""
        kind = self._random.randrange(len(self._stock))
        if self._stock[kind] <= 0 or not self._bins.fits(kind, self._loads[home]):
            return
        old_kind = self._kinds[home]
        self._kinds[home] = kind
        price = self._bins.price(kind, self._held[home])
        if price < REFUSED and self._settle([(home, self._held[home], price)], [], allowance):
            self._stock[old_kind] += 1
            self._stock[kind] -= 1
        else:
            self._kinds[home] = old_kind

    def _empty_bin(self) -> int:
        """Return an empty bin of a random type, or -1 if that is out of stock."""
        kind = self._random.randrange(len(self._stock))
        if self._stock[kind] <= 0:
            return -1
        while self._emptied and self._held[self._emptied[-1]]:  # It has been filled again.
            self._emptied.pop()
        if not self._emptied:
            self._emptied.append(len(self._kinds))
            self._kinds.append(kind)
            self._held.append(())
            self._loads.append(0)
            self._prices.append(0.0)
        home = self._emptied[-1]
        self._kinds[home] = kind
        return home

    def _option(self, copy: int) -> int:
        """Return the rank of a random option of a copy's item type."""
        options = self._bins.options[self._ranks[copy]]
        return options[0] if len(options) == 1 else self._random.choice(options)

    def _penalty(self, copy: int) -> float:
        """Return the penalty for leaving a copy out, or 0 if it is required and so a fault."""
        item, _ = self._bins.copies[self._ranks[copy]]
        return self._penalties[item] if self._optional[copy] else 0.0
