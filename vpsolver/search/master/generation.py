"""Column generation: the linear relaxation of the pattern model at a node."""

import math
from collections.abc import Callable

import numpy as np

from vpsolver.backends.dense import Barrier
from vpsolver.backends.standard import Optimum
from vpsolver.problem.problem import UNLIMITED
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.master import Master
from vpsolver.search.master.safe_bound import Prices, SafeBound, dual_bound
from vpsolver.search.master.solution import LPSolution, Pool, round_up
from vpsolver.search.master.stop_rules import Iteration, StopRule, UntilPricedOut, UntilRounded
from vpsolver.search.pricing.oracles import Pricing, PricingRequest
from vpsolver.search.state.work import NONLINEAR_ROW, OPEN_MASTER, SCAN_POOL, Work
from vpsolver.support.arrays import IntArray

_LEAST_GAIN, _NOISIEST = 1e-13, 1e-6
"""The least reduced cost that a column is sought for, and how far it grows under noisy duals."""

_KEPT, _BATCH = {False: 2, True: 12}, {False: 1, True: 6}
"""For each row, the columns kept outside the basis and those added in a round; without the barrier
method and with it. More columns cost it almost nothing, and the simplex method a good deal."""

_WANTED, _NEEDED = 0.3, 0.999
"""Of the gain that could lower the rounded-up value: the share for which a column is sought, and
the share that must be ruled out. A low first one gives more columns, and weaker ones."""

_FINEST, _FINEST_WITHOUT_WASTE = 3e-8, 1e-10
"""Where the barrier method stops. Digits are slow, but with no gap each rules out more patterns."""

_ROUNDS = 15
"""A relaxation that may give up does so after this many times the work allowed for one round."""


def generate_columns(
    master: Master,
    pool: Pool,
    pricing: Pricing,
    stop: StopRule,
    on_bound: Callable[[SafeBound], None] | None = None,
) -> Work[LPSolution]:
    """Generate columns for a master, from a pool and by pricing, until `stop` is met.

    `on_bound` is told of each better bound.
    """
    return _Generation(master, pool, pricing, stop, on_bound).run()


class _Generation:
    def __init__(
        self,
        master: Master,
        pool: Pool,
        pricing: Pricing,
        stop: StopRule,
        on_bound: Callable[[SafeBound], None] | None,
    ):
        self._on_bound = on_bound
        self._master, self._pool, self._pricing, self._stop = master, pool, pricing, stop
        self._node = master.node
        self._finest = _FINEST if self._node.max_waste is None else _FINEST_WITHOUT_WASTE
        self._num_spare = len(master.rows) * _KEPT[bool(self._barrier)] + 20
        self._batch = len(master.rows) * _BATCH[bool(self._barrier)] + 10
        self._safe_bound: SafeBound | None = None
        self._guide: tuple[Prices, IntArray] | None = None
        self._purged: list[Columns] = []
        self._purged_at = math.inf
        self._in_fractions = isinstance(stop, UntilPricedOut) and stop.in_fractions
        self._gain = 0.0 if self._in_fractions else _LEAST_GAIN
        self._early_stop = (
            isinstance(stop, UntilRounded)
            and not pool.is_complete
            and self._node.root.costs is None
        )
        self._work_left = _ROUNDS * stop.max_work

    @property
    def _barrier(self) -> Barrier | None:
        """The barrier method, for as long as it is in use."""
        session = self._master.session
        return session if isinstance(session, Barrier) and not session.has_failed else None

    def run(self) -> Work[LPSolution]:
        master = self._master
        yield OPEN_MASTER(master.columns.size)
        while True:
            optimum = yield from master.solve(self._pricing.monitor.clock)
            accuracy = self._barrier.accuracy if self._barrier else 0.0
            noise = 1e-7 + 1e-15 * self._node.num_copies + accuracy * len(master.rows)
            short = master.shortfall(optimum) > noise
            if master.phase_one and not short and master.set_phase_one(False):
                continue
            value = math.inf if short or master.phase_one else master.value(optimum)
            # Pricing a complete pool is cheap, and its bound lets the pool shrink.
            if (self._is_over(value) and not self._pool.is_complete) or self._work_left < 0:
                break
            slack = self._slack(value, accuracy)
            columns = yield from self._price(optimum, slack)
            if self._is_over(value) and not (self._pool.is_complete and self._is_unproved(value)):
                break
            if self._add(columns, optimum, value):
                continue
            if self._barrier and accuracy > self._finest:
                self._barrier.accuracy = max(self._finest, accuracy / 10)
            elif len(columns) and self._gain < _NOISIEST:
                # The solver takes these for no better than what it has.
                self._gain = 10 * self._gain or _LEAST_GAIN
            elif slack and self._stop.max_work == math.inf:
                self._early_stop = False
            elif short and not (master.phase_one or self._barrier):
                master.set_phase_one(True)
            else:
                break
        return self._result(optimum, value)

    def _is_over(self, value: float) -> bool:
        safe_bound = self._safe_bound
        if safe_bound is not None and safe_bound.rounded >= self._stop.cutoff:
            return True
        if value == math.inf:
            return False
        is_central = self._barrier is not None
        tolerance = abs(value) * (5 * self._finest if is_central else 1e-12)
        level = round_up(value, self._node.objective_step)
        return self._stop.is_met(Iteration(value, level, tolerance, safe_bound, is_central))

    def _is_unproved(self, value: float) -> bool:
        """Say whether the bound could still rise by enough to rule out more of the pool."""
        assert self._safe_bound is not None
        if self._barrier or self._safe_bound.rounded >= self._stop.cutoff:
            return False
        return value > self._safe_bound.bound + 1e-9 * abs(value)

    def _slack(self, value: float, accuracy: float) -> float:
        """Return the share of its cost that a pattern must gain to lower the rounded-up value."""
        node = self._node
        below = (
            min(round_up(value, node.objective_step), self._stop.cutoff)
            - node.objective_step
            - node.fixed_cost
        )
        if not self._early_stop or below <= 0 or value == math.inf:
            return 0.0
        return min(1.0, max(0.0, (value * (1 - 2 * accuracy) - node.fixed_cost) / below - 1))

    def _price(self, optimum: Optimum, slack: float) -> Work[Columns]:
        """Return improving columns, and take the bound that the duals give."""
        node, master, pricing = self._node, self._master, self._pricing
        most_copies = pricing.most_copies(node)
        prices, even, scale = master.prices(optimum, most_copies, self._in_fractions)
        costs = np.abs(node.problem.costs) * scale
        wanted, needed = (
            (even + np.maximum(share * slack * costs, self._gain * master.unit * scale)).astype(
                np.int64
            )
            for share in (_WANTED, _NEEDED)
        )
        columns, best = self._price_pool(prices, wanted)
        yield SCAN_POOL(self._pool.columns.size * (1 + NONLINEAR_ROW * len(prices.rows)))
        proved = self._pool.is_complete
        if not proved and len(columns) < (self._batch // 4 if self._barrier else 1):
            max_work = 0 if len(columns) else self._stop.max_work
            task = PricingRequest(
                node, prices, wanted, needed, most_copies, max_work, bool(self._barrier)
            )
            found, best, work = yield from pricing.price(task)
            columns, proved = Columns.join([columns, found]), True
            self._work_left -= work
        self._guide = prices, (np.minimum(best, even) if proved else even).astype(np.int64)
        if proved:
            safe_bound = dual_bound(node, prices, best.tolist())
            if self._safe_bound is None or safe_bound.bound >= self._safe_bound.bound:
                self._safe_bound = safe_bound
                if self._on_bound:
                    self._on_bound(safe_bound)
        if self._barrier and len(columns):
            # There is no use in solving the master much more finely than its columns are wrong.
            gains = prices.value_of(columns) - even[columns.kinds]
            error = (gains / np.maximum(costs[columns.kinds], scale)).mean()
            self._barrier.accuracy = max(self._finest, min(self._barrier.accuracy, error / 10))
        return columns

    def _price_pool(self, prices: Prices, wanted: IntArray) -> tuple[Columns, IntArray]:
        """Return the pool's best columns above the `wanted` worth, and each bin type's best."""
        columns = self._pool.columns
        best = np.full(len(wanted), -UNLIMITED // 2)
        if not len(columns):
            return columns, best
        worth = prices.value_of(columns)
        np.maximum.at(best, columns.kinds, worth)
        losses = np.where(self._node.most > 0, wanted, UNLIMITED)[columns.kinds] - worth
        improving = np.flatnonzero(losses < 0)
        if len(improving) > self._batch:
            improving = improving[np.argpartition(losses[improving], self._batch)[: self._batch]]
        return columns.take(improving), best

    def _add(self, columns: Columns, optimum: Optimum, value: float) -> bool:
        """Add the columns that are new, if any, and keep the master small."""
        master = self._master
        if not len(columns := master.unknown(columns)):
            return False
        # Purging only after a gain means that no columns can go and come back for ever.
        if (
            len(master.columns) > 2 * (len(master.rows) + self._num_spare)
            and value < self._purged_at
        ):
            self._purged.append(master.purge(optimum, self._num_spare))
            self._purged_at = value - 1e-9 * abs(value)
        master.add(columns)
        return True

    def _result(self, optimum: Optimum, value: float) -> LPSolution:
        master, pool = self._master, self._pool
        amounts = master.amounts(optimum)
        used = np.flatnonzero((amounts > 1e-9) & (value < math.inf))
        if self._barrier and not pool.is_complete:
            pool = Pool(Columns.join([pool.columns, master.columns, *self._purged]).distinct())
        start = master.start(optimum, len(master.rows) + 20)
        solution = master.columns.take(used), amounts[used]
        duals = optimum.duals * master.unit
        return LPSolution(
            self._node,
            value,
            *solution,
            self._safe_bound,
            start,
            pool,
            master.rows,
            duals,
            self._guide,
        )
