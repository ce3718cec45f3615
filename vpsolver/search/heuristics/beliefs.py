"""How likely each pattern is to be in a packing of a given cost, by belief propagation.

A packing is an exact cover of the demands and the stock. Each pattern *loses* its reduced cost, and
the losses add up to the gap between the packing's cost and the bound.
"""

import numpy as np

from vpsolver.search.heuristics import _beliefs
from vpsolver.search.heuristics._beliefs import NUM_LIVE, NUM_PICKS, STACK_FIELDS, Cover
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.rows import Rows, Sense
from vpsolver.search.master.safe_bound import SafeBound
from vpsolver.search.state.node import Node
from vpsolver.search.state.work import BELIEFS, EXACT_COVER, IDLE, RESTART, Work
from vpsolver.support.arrays import FloatArray

LAST_COPIES = 70
"""With this few copies left, a search depth first does better than beliefs."""

_LAST_STEPS = 1_000_000
"""The steps of the search depth first. Another attempt from the top does better than more."""

_WARM_UP = 12
"""The double rounds of messages before the first choice. More settle better, and start later."""

_SWEEPS = 3
"""The rounds of messages after each choice. More give truer beliefs, and fewer attempts."""

_NOISE = 0.25
"""The most by which an attempt scales the beliefs at random, as a standard deviation. More makes
the attempts differ more, and each less likely to work."""

_PACE = 0.008
"""The bins to choose at once, for each copy that is left. More is quicker, and blinder."""

_MANY_PATTERNS = 2000
"""With more patterns than this the unlikely ones are dropped, which saves most of the time."""

_UNLIKELY = 1e-5
"""The belief below which a pattern is dropped. More is quicker, and may drop one that is needed."""


class Beliefs:
    """The beliefs in a list of a node's patterns, for packings that lose no more than a budget.

    Parameters
    ----------
    estimate
        The node, with the duals that give each pattern its loss.
    columns
        The patterns.
    budget
        The most that a packing may lose in all.
    """

    def __init__(self, estimate: SafeBound, columns: Columns, budget: float):
        self._node = estimate.node
        self._columns = columns
        self._min_belief = _UNLIKELY if len(columns) > _MANY_PATTERNS else 0.0
        self._cover, self._num_demand_rows = _exact_cover(estimate, columns, budget)

    def settle(self) -> Work[bool]:
        """Pass messages until they are near their balance, and say if every row has a pattern."""
        for step in range(_WARM_UP):
            # Early beliefs are too rough to drop a pattern by.
            min_belief = 0.0 if 2 * step < _WARM_UP else self._min_belief / 10
            if not _beliefs.believe(self._cover, num_sweeps=2, min_belief=min_belief):
                return False
            yield _sweep_work(self._cover)
        return True

    def choose(
        self, copies_left: int, random: np.random.Generator, *, to_the_end: bool
    ) -> Work[tuple[Node, bool]]:
        """Fill likely bins until `copies_left` copies are open, and return the node of those bins.

        With `to_the_end`, search for all the rest as soon as it is small. The second value says
        whether that search was made.
        """
        cover = self._cover.copy()
        noise = np.exp(_NOISE * random.random() * random.normal(size=1024))
        searched = False
        work = 0.0
        while True:
            num_open = int(cover.demands[: self._num_demand_rows].sum())
            if to_the_end and num_open <= LAST_COPIES:
                work += _complete(cover, noise)
                searched = True
            # The picks that follow count only if every row still has a pattern after them.
            num_picks = cover.counters[NUM_PICKS]
            if searched or num_open <= copies_left:
                break
            _beliefs.commit(cover, 1 + int(num_open * _PACE), noise)
            if cover.counters[NUM_PICKS] == num_picks:
                break
            if not _beliefs.believe(cover, _SWEEPS, self._min_belief):
                break
            work += _sweep_work(cover)
            if work > IDLE:
                yield work
                work = 0.0
        yield work + RESTART() / 2
        picks = cover.picks[:num_picks]
        chosen, counts = np.unique(picks[picks < len(self._columns)], return_counts=True)
        return self._node.fix(self._columns.take(chosen), counts.tolist()), searched


def _exact_cover(estimate: SafeBound, columns: Columns, budget: float) -> tuple[Cover, int]:
    """Return the cover of a node's demands and stock, and how many of its first rows are demands.

    After `columns` comes one column for each limited kind, which leaves a bin of it in stock.
    """
    node = estimate.node
    problem = node.problem
    demands = Rows.counting(problem.items, Sense.EXACTLY, node.demands, node.demands > 0)
    kinds = np.arange(len(node.limited))
    stock = Rows.counting(kinds, Sense.EXACTLY, node.most, node.limited, offset=problem.num_pieces)
    rows = Rows.join([demands, stock])
    ends, places, entries = rows.matrix(columns, node.num_elements)
    unused = np.arange(len(stock))
    losses = _losses(estimate, columns)
    coldness = min(node.num_copies / 8, len(rows) / 4) / budget
    cover = Cover(
        starts=np.concatenate([[0], ends, len(places) + 1 + unused]).astype(np.uint32),
        rows=np.append(places, len(demands) + unused).astype(np.uint32),
        entries=np.append(entries, np.ones(len(stock))),
        losses=losses,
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
    return cover, len(demands)


def _losses(estimate: SafeBound, columns: Columns) -> FloatArray:
    """Return each column's loss, and then that of leaving a bin of each limited kind in stock."""
    rate = float(estimate.rate)
    best = np.array(estimate.best)
    # The reduced cost of each kind's best pattern. If negative, an unused bin forgoes that saving.
    margins = estimate.node.problem.costs - rate * best
    behind_best = rate * np.maximum(best[columns.kinds] - estimate.prices.value_of(columns), 0)
    of_columns = behind_best + np.maximum(margins, 0)[columns.kinds]
    return np.append(of_columns, np.maximum(-margins[estimate.node.limited], 0))


def _complete(cover: Cover, noise: FloatArray) -> float:
    """Search depth first for the rest of a cover, the likeliest columns first; return the work."""
    live = cover.live[: cover.counters[NUM_LIVE]]
    likeliest = np.argsort(-cover.beliefs[live] * noise[live % len(noise)], kind="stable")
    lists = np.empty(12 * len(live) + 1000, np.int64)
    lists[: len(live)] = live[likeliest]
    cover.weights[:] = cover.losses / np.add.reduceat(cover.entries, cover.starts[:-1])
    steps = _beliefs.complete(
        cover,
        lists=lists,
        stack=np.empty((len(cover.picks) + 1, len(STACK_FIELDS)), np.int64),
        least_losses=np.empty(len(cover.demands)),
        max_steps=_LAST_STEPS,
    )
    return EXACT_COVER(steps)


def _sweep_work(cover: Cover) -> float:
    """Return the work of one call that passes messages among the live columns."""
    return BELIEFS(float(cover.counters[NUM_LIVE]) * len(cover.rows) / len(cover.losses))
