"""Choosing a *mix*: the numbers of bins of each type that a local search tries to fill.

A *measure* is one row of `Volumes`. It gives each copy a volume, and each bin type the most of that
volume that it can hold. A mix can only do if it has room enough under every measure.
"""

import numpy as np

from vpsolver.problem.problem import Problem
from vpsolver.search.heuristics.subpacking import Subpacking
from vpsolver.search.state.search import Volumes
from vpsolver.support.arrays import FloatArray, IntArray

_MAX_TYPES = 14
"""How many bin types one step trades among. Its time grows with the square of this."""

_TRADES = np.array([(0, 1), (1, 0), (1, 1), (1, 2), (2, 1), (2, 3), (3, 2), (1, 3), (3, 1)])
"""The bins of one type that a step gives up, and those of another that it takes."""

_EXTRA_TRADES = 50
"""The most further trades for a mix that still lacks room. More give up later."""

_NOISE = 0.3
"""How far the weight of each measure is varied, so that attempts try different mixes."""


class Mixer:
    """Looks for the mix with most room to spare for its cost, by the tightest measure.

    Attributes
    ----------
    costs
        The cost of each bin type.
    """

    def __init__(
        self,
        problem: Problem,
        subpacking: Subpacking,
        volumes: Volumes,
        random: np.random.Generator,
    ):
        num_types = problem.num_bin_types
        self.costs = problem.costs[:num_types]
        self._random = random
        self._stock = np.minimum(subpacking.stock, len(subpacking.start.pieces))

        # Each of these arrays has a row for each measure, in units of its largest bin.
        pieces = problem.first_pieces[problem.items[subpacking.start.pieces]]
        largest = np.array([float(max(row.best)) for row in volumes.inequalities]).reshape(-1, 1)
        values = np.array([row.prices.values[pieces] for row in volumes.inequalities])
        rooms = np.array([row.best[:num_types] for row in volumes.inequalities], float)
        sizes = values.reshape(-1, len(pieces)) / largest
        self._rooms = rooms.reshape(-1, num_types) / largest
        self._needs = sizes.sum(axis=1, keepdims=True)

        self._room_per_cost = (self._rooms / (self._needs + 1e-9)).sum(axis=0) / (self.costs + 1e-9)
        penalties = problem.penalties[problem.items[pieces[subpacking.optional]]].astype(float)
        self._reliefs: list[tuple[FloatArray, FloatArray]] = []
        if len(penalties):
            self._reliefs = [_relief_curve(penalties, row) for row in sizes[:, subpacking.optional]]

    def choose(self, start: FloatArray, budget: float, num_trades: int) -> IntArray | None:
        """Return a mix near `start` and within `budget`, or ``None`` if it has too little room.

        The mix is improved by `num_trades` trades, and by more while it lacks room.
        """
        counts = self._round_within(start, budget)
        if counts is None:
            return None
        costs = self.costs.astype(float)
        weights = self._random.uniform(1 - _NOISE, 1, self._needs.shape) / (self._needs + 1)
        if len(costs) == 1 and not self._reliefs:
            affordable = int(min(budget / (costs[0] or 1e-9), 2**60))
            counts = np.minimum(self._stock, affordable)
        else:
            for step in range(num_trades + _EXTRA_TRADES):
                left = budget - counts @ costs
                if step >= num_trades and self._shortfall(counts, left) <= 0:
                    break
                if not self._trade(counts, left, weights):
                    break
        return counts if self._shortfall(counts, budget - counts @ costs) < 1e-7 else None

    def _round_within(self, start: FloatArray, budget: float) -> IntArray | None:
        """Round a mix at random, and drop random bins until it is within `budget`, if it can be."""
        costs = self.costs.astype(float)
        rounded = np.floor(start + self._random.random(len(start)))
        counts: IntArray = np.clip(rounded, 0, self._stock).astype(np.int64)
        while (excess := counts @ costs - budget) > 0:
            paid = np.where(costs > 0, counts, 0)
            if not paid.any():
                return None
            num_dropped = max(1, int(excess / costs[paid > 0].max()))
            counts -= np.minimum(self._random.multinomial(num_dropped, paid / paid.sum()), counts)
        return counts

    def _shortfall(self, counts: IntArray, left: float) -> float:
        """Return the most room that a mix lacks under any measure, with `left` for penalties."""
        return -float(self._spare(self._rooms @ counts[:, None], left).min(initial=0))

    def _spare(self, rooms: FloatArray, left: FloatArray | float) -> FloatArray:
        """Return the room to spare for each measure and mix, if the money `left` pays penalties."""
        spare: FloatArray = rooms - self._needs
        for row, (penalties, relief) in zip(spare, self._reliefs, strict=False):
            row += np.interp(left, penalties, relief)
        return spare

    def _trade(self, counts: IntArray, left: float, weights: FloatArray) -> bool:
        """Make the trade that gains most room with the money `left`, and say whether any gains."""
        given, taken = self._types_to_trade(counts)
        lot = max(1, int(min(left / (self.costs[taken].max() or 1), counts.sum()) / 2))
        trades = np.vstack([(0, 0), _TRADES, (0, lot)])  # The first changes nothing.
        old, new, trade = (axis.ravel() for axis in np.meshgrid(given, taken, range(len(trades))))
        fewer = np.minimum(trades[trade, 0], counts[old])
        more = np.minimum(trades[trade, 1], self._stock[new] - counts[new])

        lefts = left + fewer * self.costs[old].astype(float) - more * self.costs[new].astype(float)
        present = self._rooms @ counts[:, None]
        rooms = present - fewer * self._rooms[:, old] + more * self._rooms[:, new]
        spare = self._spare(rooms, lefts) * weights
        # The tightest measure counts, and the others break ties.
        scores = spare.min(axis=0, initial=1e9) + 1e-3 * spare.sum(axis=0)
        scores[lefts < 0] = -np.inf
        best = np.argmax(scores)
        if scores[best] <= scores[0] + 1e-12:
            return False
        counts[old[best]] -= fewer[best]
        counts[new[best]] += more[best]
        return True

    def _types_to_trade(self, counts: IntArray) -> tuple[IntArray, IntArray]:
        """Return a few random bin types to give up, and a few roomy ones to take."""
        in_use = np.flatnonzero(counts)
        in_stock = np.flatnonzero(counts < self._stock)
        if not len(in_stock):
            in_stock = in_use
        given = self._random.permutation(in_use)[:_MAX_TYPES] if len(in_use) else in_stock[:1]
        noise = self._random.uniform(1 - _NOISE / 3, 1, len(in_stock))
        ranked = np.argsort(-(self._room_per_cost[in_stock] * noise), kind="stable")
        return given, in_stock[ranked[:_MAX_TYPES]]


def _relief_curve(penalties: FloatArray, sizes: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return rising sums of penalties, and the most volume that each can leave out."""
    order = np.argsort(penalties / (sizes + 1e-12), kind="stable")
    return np.append(0, np.cumsum(penalties[order])), np.append(0, np.cumsum(sizes[order]))
