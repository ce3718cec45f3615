"""Choosing the numbers of bins of each type that a local search tries to fill."""

import numpy as np

from vpsolver.problem.problem import Problem
from vpsolver.search.heuristics.subpacking import Subpacking
from vpsolver.search.state.search import Volumes
from vpsolver.support.arrays import FloatArray, IntArray

_MAX_TYPES = 14
"""How many bin types one step trades among. Its time grows with the square of this."""

_TRADES = np.array([(0, 1), (1, 0), (1, 1), (1, 2), (2, 1), (2, 3), (3, 2), (1, 3), (3, 1)])
"""The bins of one type that a step gives up, and those of another that it takes."""

_NOISE = 0.3
"""How far the worth of room under each measure is varied, so that attempts try different mixes."""


class Mixer:
    """Looks for the mix with most room to spare for its cost, by the tightest measure."""

    def __init__(
        self,
        problem: Problem,
        subpacking: Subpacking,
        volumes: Volumes,
        random: np.random.Generator,
    ):
        self._random, self._stock = (
            random,
            np.minimum(subpacking.stock, len(subpacking.start.pieces)),
        )
        self.costs = problem.costs[: problem.num_bin_types]
        pieces = problem.first_pieces[problem.items[subpacking.start.pieces]]
        tops = np.array([[float(max(row.best))] for row in volumes.rows]).reshape(-1, 1)
        values = (
            np.array([row.prices.values[pieces] for row in volumes.rows]).reshape(-1, len(pieces))
            / tops
        )
        self._rooms = (
            np.array([row.best[: len(self.costs)] for row in volumes.rows], float).reshape(
                -1, len(self.costs)
            )
            / tops
        )
        self._needs = values.sum(axis=1)
        # For each measure, the most of it that a sum of penalties can leave out.
        penalties = problem.penalties[problem.items[pieces[subpacking.optional]]].astype(float)
        self._reliefs = []
        for own in values[:, subpacking.optional] if len(penalties) else ():
            order = np.argsort(penalties / (own + 1e-12), kind="stable")
            self._reliefs.append([np.append(0, np.cumsum(a[order])) for a in (penalties, own)])
        self._merits = (self._rooms / (self._needs[:, None] + 1e-9)).sum(axis=0) / (
            self.costs + 1e-9
        )

    def choose(self, start: FloatArray, budget: float, num_steps: int) -> IntArray | None:
        """Return a mix near a start and within a budget, or ``None`` if it has too little room."""
        random, costs = self._random, self.costs.astype(float)
        counts = np.clip(np.floor(start + random.random(len(start))), 0, self._stock).astype(
            np.int64
        )
        while (excess := counts @ costs - budget) > 0:
            if not (paid := counts * (costs > 0)).any():
                return None
            number = max(1, int(excess / costs[paid > 0].max()))
            counts -= np.minimum(random.multinomial(number, paid / paid.sum()), counts)
        weights = random.uniform(1 - _NOISE, 1, (len(self._needs), 1)) / (self._needs[:, None] + 1)
        for step in range(num_steps + 50):
            if len(costs) == 1 and not self._reliefs:
                counts = np.minimum(self._stock, int(min(budget / (costs[0] or 1e-9), 2**60)))
                break
            left = budget - counts @ costs
            if (
                step >= num_steps
                and self._spare(self._rooms @ counts[:, None], left).min(initial=0) >= 0
            ):
                break
            if not self._trade(counts, left, weights):
                break
        spare = self._spare(self._rooms @ counts[:, None], budget - counts @ costs)
        return counts if spare.min(initial=0) > -1e-7 else None

    def _spare(self, rooms: FloatArray, left: FloatArray | float) -> FloatArray:
        spare: FloatArray = rooms - self._needs[:, None]
        for row, (penalties, relief) in zip(spare, self._reliefs, strict=False):
            row += np.interp(left, penalties, relief)
        return spare

    def _trade(self, counts: IntArray, left: float, weights: FloatArray) -> bool:
        """Make the trade that gains most room with the money that is left, if one gains any."""
        given, taken = np.flatnonzero(counts), np.flatnonzero(counts < self._stock)
        if not len(taken):
            taken = given
        given = self._random.permutation(given)[:_MAX_TYPES] if len(given) else taken[:1]
        merits = self._merits[taken] * self._random.uniform(1 - _NOISE / 3, 1, len(taken))
        taken = taken[np.argsort(-merits, kind="stable")[:_MAX_TYPES]]
        lot = max(1, int(min(left / (self.costs[taken].max() or 1), counts.sum()) / 2))
        trades = np.vstack([(0, 0), _TRADES, (0, lot)])
        old, new, trade = (a.ravel() for a in np.meshgrid(given, taken, range(len(trades))))
        fewer, more = np.minimum(trades[trade, 0], counts[old]), trades[trade, 1]
        more = np.minimum(more, self._stock[new] - counts[new])
        lefts = left + fewer * self.costs[old].astype(float) - more * self.costs[new].astype(float)
        rooms = (
            self._rooms @ counts[:, None] - fewer * self._rooms[:, old] + more * self._rooms[:, new]
        )
        spare = self._spare(rooms, lefts) * weights
        scores = np.where(
            lefts >= 0, spare.min(axis=0, initial=1e9) + 1e-3 * spare.sum(axis=0), -np.inf
        )
        if scores[best := np.argmax(scores)] <= scores[0] + 1e-12:
            return False
        counts[old[best]] -= fewer[best]
        counts[new[best]] += more[best]
        return True
