"""How likely each pattern is to be in a packing of some cost, by belief propagation.

A packing is an exact cover of the demands and the stock. Each pattern *loses* its reduced cost, and
the losses add up to the gap between the packing's cost and the bound.
"""

import numpy as np

from vpsolver.search.heuristics import _beliefs
from vpsolver.search.heuristics._beliefs import NUM_LIVE, NUM_PICKS, Cover
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.rows import Rows, Sense
from vpsolver.search.master.safe_bound import SafeBound
from vpsolver.search.state.node import Node
from vpsolver.search.state.work import BELIEFS, EXACT_COVER, IDLE, RESTART, Work

LAST_COPIES = 70
"""With this few copies left, a search depth first does better than beliefs."""

_LAST_STEPS = 1_000_000
"""The steps of that search. Another attempt from the top does better than more."""

_WARM_UP, _SWEEPS = 12, 3
"""The rounds of messages at the start, and after each choice."""

_NOISE = 0.25
"""The most by which an attempt scales the beliefs at random, as a standard deviation."""

_PACE = 0.008
"""The bins to choose at once, for each copy that is left. More is quicker, and blinder."""

_MANY, _UNLIKELY = 2000, 1e-5
"""Of many patterns, those that are believed in less are dropped, which saves most of the time."""


class Beliefs:
    """Some patterns of a node, for packings that lose no more than a budget."""

    def __init__(self, estimate: SafeBound, columns: Columns, budget: float):
        self._node = node = estimate.node
        self._columns = columns
        self._least = _UNLIKELY if len(columns) > _MANY else 0.0
        problem, limited = node.problem, node.limited
        demands = Rows.counting(problem.items, Sense.EXACTLY, node.demands, node.demands > 0)
        kinds = np.arange(len(limited))
        stock = Rows.counting(kinds, Sense.EXACTLY, node.most, limited, offset=problem.num_pieces)
        rows = Rows.join([demands, stock])
        self._num_demands = len(demands)

        rate, best = float(estimate.rate), np.array(estimate.best)
        margins = problem.costs - rate * best
        losses = rate * np.maximum(best[columns.kinds] - estimate.prices.value_of(columns), 0)
        # A bin that stays in stock is a column too, and loses what its type would have saved.
        losses = np.append(
            losses + np.maximum(margins, 0)[columns.kinds], np.maximum(-margins[limited], 0)
        )
        ends, places, entries = rows.matrix(columns, node.num_elements)
        unused = np.arange(len(stock))
        coldness = min(node.num_copies / 8, len(rows) / 4) / budget
        self._cover = Cover(
            np.concatenate([[0], ends, len(places) + 1 + unused]).astype(np.uint32),
            np.append(places, len(demands) + unused).astype(np.uint32),
            np.append(entries, np.ones(len(stock))),
            losses,
            demands=rows.rhs.astype(float),
            sums=np.empty(len(rows)),
            messages=np.ones(len(places) + len(stock)),
            beliefs=np.ones(len(losses)),
            weights=np.empty(len(losses)),
            live=np.arange(len(losses)),
            picks=np.empty(int(rows.rhs.sum()) + 1, np.int64),
            numbers=np.array([budget, coldness]),
            counters=np.array([len(losses), 0, 0]),
        )

    def settle(self) -> Work[bool]:
        """Pass messages until they are near their balance, and say if every row has a pattern."""
        for step in range(_WARM_UP):
            if not _beliefs.believe(self._cover, 2, self._least / 10 * (2 * step >= _WARM_UP)):
                return False
            yield self._work(self._cover)
        return True

    def choose(
        self, goal: int, random: np.random.Generator, *, to_the_end: bool
    ) -> Work[tuple[Node, bool]]:
        """Fill likely bins until so many copies are left, and return the node of those bins.

        With `to_the_end`, search for all the rest as soon as it is small, and say if that was done.
        """
        cover = Cover(*self._cover[:4], *(array.copy() for array in self._cover[4:]))  # type: ignore[arg-type]
        noise = np.exp(_NOISE * random.random() * random.normal(size=1024))
        searched, work = False, 0.0
        while True:
            left = int(cover.demands[: self._num_demands].sum())
            num_picks = cover.counters[NUM_PICKS]
            if to_the_end and left <= LAST_COPIES:
                work += self._complete(cover, noise)
                num_picks, searched = cover.counters[NUM_PICKS], True
            if searched or left <= goal:
                break
            _beliefs.commit(cover, 1 + int(left * _PACE), noise)
            if cover.counters[NUM_PICKS] == num_picks or not _beliefs.believe(
                cover, _SWEEPS, self._least
            ):
                break
            if (work := work + self._work(cover)) > IDLE:
                yield work
                work = 0.0
        yield work + RESTART() / 2
        picks = cover.picks[:num_picks]
        chosen, counts = np.unique(picks[picks < len(self._columns)], return_counts=True)
        return self._node.fix(self._columns.take(chosen), counts.tolist()), searched

    def _complete(self, cover: Cover, noise: np.ndarray) -> float:
        live = cover.live[: cover.counters[NUM_LIVE]]
        lists = np.empty(12 * len(live) + 1000, np.int64)
        lists[: len(live)] = live[
            np.argsort(-cover.beliefs[live] * noise[live % len(noise)], kind="stable")
        ]
        cover.weights[:] = cover.losses / np.add.reduceat(cover.entries, cover.starts[:-1])
        stack, shares = np.empty((len(cover.picks) + 1, 4), np.int64), np.empty(len(cover.sums))
        return EXACT_COVER(_beliefs.complete(cover, lists, stack, shares, _LAST_STEPS))

    def _work(self, cover: Cover) -> float:
        return BELIEFS(float(cover.counters[NUM_LIVE]) * len(cover.rows) / len(cover.losses))
