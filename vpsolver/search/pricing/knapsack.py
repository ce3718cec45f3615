"""Pricing without a graph: branch and bound, under bounds from one surrogate dimension."""

from typing import NamedTuple

import numpy as np

from vpsolver.problem.features import Feature
from vpsolver.problem.problem import UNLIMITED
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.safe_bound import Prices
from vpsolver.search.pricing import _knapsack
from vpsolver.search.pricing._knapsack import (
    BEST,
    CUT_SHORT,
    DEPTH,
    KIND,
    NUM_FOUND,
    NUM_HELD,
    ROOM,
    THRESHOLD,
    TOTAL_CELLS,
    Cursor,
)
from vpsolver.search.pricing.candidates import prepare_candidates
from vpsolver.search.pricing.oracles import (
    Batches,
    Oracle,
    Priced,
    Pricer,
    Pricing,
    PricingRequest,
    recheck,
)
from vpsolver.search.state.node import Node
from vpsolver.search.state.work import (
    KNAPSACK_CONFLICTS,
    KNAPSACK_SETS,
    KNAPSACK_STEP,
    KNAPSACK_TABLE,
    READ_COLUMNS,
    Work,
)
from vpsolver.support.arrays import IntArray


class Effort(NamedTuple):
    """How hard a search looks, and how varied its patterns are.

    Attributes
    ----------
    branch_depth
        Of the patterns that share this many first pieces, only the best is kept. With 0, all are.
    branch_steps
        The steps for the patterns that begin with one piece.
    max_uses
        How many of the patterns that are kept may share a piece.
    """

    branch_depth: int
    branch_steps: int
    max_uses: int


_FEW = Effort(branch_depth=1, branch_steps=100, max_uses=2)
"""The first search for the simplex method. More columns would save rounds, but slow each pivot."""

_MANY = Effort(branch_depth=2, branch_steps=1000, max_uses=16)
"""The first search for the barrier method, whose rounds are dear and whose columns are cheap."""

_SAMPLE = Effort(branch_depth=2, branch_steps=10_000, max_uses=200)
"""The search for a sample. A larger sample holds more packings, and is slower to use."""

_EVERY = Effort(branch_depth=0, branch_steps=UNLIMITED, max_uses=1)
"""The search that lists all patterns. It counts no uses."""

_DEEPER = 8
"""The factor by which a branch's steps grow from one search to the next. More repeats less work,
and overshoots further."""

_HANDFUL = 20
"""A barrier solve is not worth fewer columns than this, so pricing looks deeper for more."""

_HANDFUL_WORK = 20_000
"""After this much work, pricing makes do with less than a handful of columns."""

_HANDFUL_STEPS = 10**6
"""At this many steps for a branch, pricing makes do with less than a handful of columns."""

_FIRST_RESOLUTION = 1024
"""The cells in a row of the first table. More prune better, and take longer to fill in."""

_MAX_RESOLUTION = 1 << 20
"""The most cells in a row that refining leads to. Each piece takes 8 bytes for each."""

_REFINE_AT = 3
"""In one dimension, the cells double when a round takes this many times as long as its table. Less
spends more on tables, and less on the search."""

_MAX_CALL_STEPS = 200_000
"""The steps of one kernel call: enough to hide its setup, and few enough to hear Ctrl-C."""

_MAX_CALL_WORK = 30_000
"""The most work of one kernel call, which is what limits it where dimensions make a step slow."""


class KnapsackOracle(Oracle):
    """Prices by a `Knapsack` for each round, and refines its table where that pays."""

    def __init__(self, pricing: Pricing):
        super().__init__(pricing)
        self._resolution = _FIRST_RESOLUTION

    def price(self, request: PricingRequest) -> Work[Priced]:
        """Return improving patterns, or bounds that show that there are none."""
        knapsack = Knapsack(request.node, request.prices, self._resolution)
        yield knapsack.setup_work
        columns, best = yield from _search_ever_deeper(knapsack, request)
        is_slow = knapsack.work > _REFINE_AT * knapsack.setup_work
        if is_slow and request.node.problem.num_dimensions == 1:
            self._resolution = min(2 * self._resolution, _MAX_RESOLUTION)
        self.pricing.count_work(knapsack.work)
        return Priced(columns, best, knapsack.work - knapsack.setup_work)

    def every(self, node: Node, prices: Prices, thresholds: IntArray) -> Batches:
        """List every pattern whose optimistic value is above its threshold, depth first."""
        knapsack = Knapsack(node, prices, self._resolution, every=True)
        yield knapsack.setup_work, Columns.of(node.problem)
        yield from knapsack.every(thresholds)

    def sample(self, node: Node, prices: Prices, thresholds: IntArray) -> Work[Columns]:
        """Return the best pattern above its threshold that begins with each pair of pieces."""
        knapsack = Knapsack(node, prices, self._resolution)
        yield knapsack.setup_work
        columns, _ = yield from knapsack.search(thresholds, _SAMPLE)
        return columns


def _search_ever_deeper(
    knapsack: "Knapsack", request: PricingRequest
) -> Work[tuple[Columns, IntArray]]:
    """Search briefly, and then more deeply until there are columns or a proof of none.

    Return the columns, and for each bin type a value that no pattern exceeds.
    """
    prices = request.prices
    effort = _MANY if request.wants_many else _FEW
    thresholds = request.wanted
    best = np.full(len(thresholds), UNLIMITED)
    while True:
        found, upper_bounds = yield from knapsack.search(thresholds, effort)
        best = np.minimum(best, upper_bounds)
        columns = found
        if len(prices.rows):  # The optimistic values may be too high.
            columns = prices.above(found, request.wanted)
        if len(found) and not len(columns):
            work_left = request.max_work - knapsack.work
            priced = yield from recheck(request, knapsack.every(request.wanted), best, work_left)
            return priced.columns, priced.best

        wants_more = (
            request.wants_many
            and len(columns) < _HANDFUL
            and knapsack.was_cut_short
            and knapsack.work < _HANDFUL_WORK
            and effort.branch_steps < _HANDFUL_STEPS
        )
        if len(columns) and not wants_more:
            return columns, best
        if request.is_settled(best) or knapsack.work >= request.max_work:
            return columns, best
        thresholds = request.wanted if len(columns) else request.needed
        effort = effort._replace(branch_steps=_DEEPER * effort.branch_steps)


class Knapsack:
    """The patterns of every bin type at a node, under the optimistic values of some prices.

    With `every`, a search can reach every pattern. Otherwise it may pass over those that another
    is sure to beat, such as one with a piece of no value.

    Attributes
    ----------
    setup_work, work
        The work for the tables; and all the work so far, with that.
    was_cut_short
        Whether the last `search` passed over patterns for want of effort.
    """

    def __init__(self, node: Node, prices: Prices, resolution: int, *, every: bool = False):
        problem = node.problem
        self._node = node
        self._kind_values = prices.optimistic[problem.num_pieces :][: problem.num_bin_types]
        # Where a bin's type alone may pay for it, its best pattern may be one worthless copy.
        self._keeps_worthless = bool(every or node.exact or node.fewest.any() or len(node.rows))
        self._candidates = candidates = prepare_candidates(
            node, prices, resolution, every=every, keeps_worthless=self._keeps_worthless
        )

        num_cells = candidates.table.shape[1] - 1
        # The small addition keeps a rounding error from costing a whole cell.
        cells = (problem.capacities * candidates.multipliers).sum(axis=1) + 1e-6
        self._total_cells = np.minimum(cells.astype(np.int64), num_cells)

        num_bundles = np.log2(candidates.copies + 1).sum()
        _, neighbours = problem.piece_neighbours
        num_pairs = len(neighbours) * len(candidates.pieces) / problem.num_pieces
        self.setup_work = KNAPSACK_TABLE(num_bundles * num_cells) + KNAPSACK_CONFLICTS(num_pairs)
        self.work = self.setup_work
        self.was_cut_short = False

    def search(self, thresholds: IntArray, effort: Effort) -> Work[tuple[Columns, IntArray]]:
        """Return varied patterns above their `thresholds`, and each bin type's upper bound.

        If `effort` is enough to show that a bin type has no such pattern, its upper bound is at
        most its threshold, or the value of the empty bin.
        """
        cursor = self._cursor(thresholds)
        kinds = cursor.kinds
        if len(kinds) > 1:  # How far each type is from breaking even says which can be used.
            kinds[:, BEST] = np.minimum(kinds[:, BEST], 0)
        parts = []
        for work, columns in self._run(cursor, effort):
            parts.append(columns)
            yield work
        self.was_cut_short = bool(kinds[:, CUT_SHORT].any())

        by_table = np.maximum(self._candidates.table[0, self._total_cells], -UNLIMITED // 2)
        # A pattern of worthless pieces alone, which the search may not have seen, has at most 0.
        by_search = np.maximum(kinds[:, BEST], -UNLIMITED if self._keeps_worthless else 0)
        is_complete = (kinds[:, CUT_SHORT] == 0) & (kinds[:, THRESHOLD] < UNLIMITED)
        best = np.where(is_complete, np.minimum(by_search, by_table), by_table)
        return Columns.join(parts), best + self._kind_values

    def every(self, thresholds: IntArray) -> Batches:
        """Yield all the patterns above their `thresholds`, in batches."""
        return self._run(self._cursor(thresholds), _EVERY)

    def _cursor(self, thresholds: IntArray) -> Cursor:
        """Return a cursor before the first bin type. One that has run out is never improving."""
        node, problem = self._node, self._node.problem
        num_candidates, num_dimensions = self._candidates.weights.shape
        num_words = self._candidates.fitting.shape[2]
        max_depth = min(num_candidates, problem.most_pieces) + 2

        is_in_stock = node.most[: len(thresholds)] > 0
        for_pieces = np.minimum(thresholds - self._kind_values, UNLIMITED)
        kinds = np.zeros((len(thresholds), 4), np.int64)
        kinds[:, THRESHOLD] = kinds[:, BEST] = np.where(is_in_stock, for_pieces, UNLIMITED)
        kinds[:, TOTAL_CELLS] = self._total_cells
        counters = np.zeros(6, np.int64)
        counters[KIND] = counters[DEPTH] = -1
        return Cursor(
            capacities=problem.capacities,
            kinds=kinds,
            allowance=node.allowance.copy(),
            stack=np.empty((max_depth, ROOM + num_dimensions), np.int64),
            sets=np.empty((max_depth + 2, num_words), np.int64),
            classmates=np.empty((max_depth + 2, num_words), np.int64),
            counters=counters,
            uses_left=np.empty(num_candidates, np.int64),
            found=np.empty((4 * max_depth + 50_000, 2), np.int64),
            first_kind=problem.num_pieces,
        )

    def _run(self, cursor: Cursor, effort: Effort) -> Batches:
        """Call the kernel until it has searched every bin type, and yield what each call keeps."""
        candidates, counters, found = self._candidates, cursor.counters, cursor.found
        num_dimensions, _, num_words = candidates.fitting.shape
        step_work = KNAPSACK_STEP(num_dimensions) + KNAPSACK_SETS(num_dimensions * num_words)
        if len(candidates.conflicts):
            step_work *= 2
        max_steps = max(1, min(_MAX_CALL_STEPS, int(_MAX_CALL_WORK / step_work)))
        while counters[KIND] < len(cursor.kinds):
            steps = _knapsack.explore(
                candidates,
                cursor,
                branch_depth=effort.branch_depth,
                branch_steps=effort.branch_steps,
                max_uses=effort.max_uses,
                max_steps=max_steps,
            )
            num_found, num_held = counters[NUM_FOUND], counters[NUM_HELD]
            columns = Columns.from_pairs(self._node.problem, found[:num_found])
            found[:num_held] = found[num_found : num_found + num_held]
            counters[NUM_FOUND] = 0
            work = READ_COLUMNS(num_found) + steps * step_work
            self.work += work
            yield work, columns


KNAPSACK = Pricer("knapsack", KnapsackOracle, accepts=~(Feature.RULE | Feature.FIXED_GRAPH))
