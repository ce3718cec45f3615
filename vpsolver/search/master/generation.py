"""Column generation: the linear relaxation of the pattern model at a node.

A pattern's *gain* is its reduced cost with the sign turned: its value under the duals, less the
value at which its kind breaks even.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vpsolver.backends.dense import Barrier
from vpsolver.backends.standard import Optimum
from vpsolver.problem.problem import UNLIMITED
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.master import Master
from vpsolver.search.master.safe_bound import Prices, SafeBound, dual_bound
from vpsolver.search.master.scaling import ScaledDuals, scale_duals
from vpsolver.search.master.solution import LPSolution, Pool, round_up
from vpsolver.search.master.stop_rules import Iteration, StopRule, UntilPricedOut, UntilRounded
from vpsolver.search.pricing.oracles import Pricing, PricingRequest
from vpsolver.search.state.work import NONLINEAR_ROW, OPEN_MASTER, SCAN_POOL, Work
from vpsolver.support.arrays import FloatArray, IntArray

_LEAST_GAIN = 1e-13
"""The least gain that a column is sought for, in the master's units. Below it lies only noise."""

_MAX_LEAST_GAIN = 1e-6
"""How far that least gain grows while the solver ignores the columns that pricing finds. More
outlasts noisier duals, and leaves a weaker bound."""

_WANTED_SHARE = 0.3
"""A column is sought for this share of the gain that could lower the rounded-up value. Less gives
more columns, and weaker ones."""

_NEEDED_SHARE = 0.999
"""Where pricing finds no column, it must rule out this share of the gain that could lower the
rounded-up value. More is quicker to show, but at 1 the bound would not round up."""

_FINEST_ACCURACY = 3e-8
"""Where the barrier method stops. Further digits are slow, and rule out few more patterns."""

_FINEST_ACCURACY_WITHOUT_WASTE = 1e-10
"""Where the barrier method stops if the waste is limited. There is no gap then, so each digit rules
out more patterns."""

_MAX_HARD_ROUNDS = 15
"""A relaxation that may give up does so after this many times the work allowed for one round.
More finishes more relaxations, and keeps the other phases waiting."""


class _ColumnsPerRow(NamedTuple):
    """For each row of the master: the columns kept outside the basis, and added in a round."""

    kept: int
    added: int


_FOR_SIMPLEX = _ColumnsPerRow(kept=2, added=1)
"""More columns save rounds, but slow each pivot of the simplex method a good deal."""

_FOR_BARRIER = _ColumnsPerRow(kept=12, added=6)
"""More columns save rounds, and cost the barrier method almost nothing."""


def generate_columns(
    master: Master,
    pool: Pool,
    pricing: Pricing,
    stop: StopRule,
    on_bound: Callable[[SafeBound], None] | None = None,
) -> Work[LPSolution]:
    """Generate columns for `master`, from `pool` and by `pricing`, until `stop` is met.

    `on_bound` is told of each safe bound that is the best so far.
    """
    return _Generation(master, pool, pricing, stop, on_bound).run()


class _Generation:
    """One run of column generation."""

    def __init__(
        self,
        master: Master,
        pool: Pool,
        pricing: Pricing,
        stop: StopRule,
        on_bound: Callable[[SafeBound], None] | None,
    ):
        self._master = master
        self._node = node = master.node
        self._pool = pool
        self._pricing = pricing
        self._stop = stop
        self._on_bound = on_bound

        per_row = _FOR_BARRIER if self._barrier else _FOR_SIMPLEX
        self._num_spare = len(master.rows) * per_row.kept + 20
        self._batch_size = len(master.rows) * per_row.added + 10
        self._finest_accuracy = _FINEST_ACCURACY
        if node.max_waste is not None:
            self._finest_accuracy = _FINEST_ACCURACY_WITHOUT_WASTE
        self._in_fractions = isinstance(stop, UntilPricedOut) and stop.in_fractions
        self._least_gain = 0.0 if self._in_fractions else _LEAST_GAIN
        self._skips_small_gains = (
            isinstance(stop, UntilRounded) and not pool.is_complete and node.root.costs is None
        )

        self._work_left = _MAX_HARD_ROUNDS * stop.max_work
        self._safe_bound: SafeBound | None = None
        self._guide: tuple[Prices, IntArray] | None = None
        self._purged: list[Columns] = []
        self._purge_below = math.inf

    @property
    def _barrier(self) -> Barrier | None:
        """The barrier method, for as long as it is in use."""
        session = self._master.session
        if isinstance(session, Barrier) and not session.has_failed:
            return session
        return None

    def run(self) -> Work[LPSolution]:
        """Solve the master and price in turn, until the stop rule is met or nothing helps."""
        master = self._master
        yield OPEN_MASTER(master.columns.size)
        while True:
            optimum = yield from master.solve(self._pricing.monitor.clock)
            accuracy = self._barrier.accuracy if self._barrier else 0.0
            noise = 1e-7 + 1e-15 * self._node.num_copies + accuracy * len(master.rows)
            is_short = master.shortfall(optimum) > noise
            if master.phase_one and not is_short and master.leave_phase_one():
                continue
            value = math.inf if is_short or master.phase_one else master.value(optimum)

            # Pricing a complete pool is cheap, and its bound lets the pool shrink.
            if self._is_over(value) and not self._pool.is_complete:
                break
            if self._work_left < 0:
                break
            slack = self._slack(value, accuracy)
            columns = yield from self._price(optimum, slack)
            if self._is_over(value) and not self._may_shrink_pool(value):
                break
            if self._add(columns, optimum, value):
                continue

            # No column is new, so only a change of the settings can lead further.
            if self._barrier and accuracy > self._finest_accuracy:
                self._barrier.accuracy = max(self._finest_accuracy, accuracy / 10)
            elif len(columns) and self._least_gain < _MAX_LEAST_GAIN:
                # The master has these columns, and its solver sees no gain in them.
                self._least_gain = max(10 * self._least_gain, _LEAST_GAIN)
            elif slack and self._stop.max_work == math.inf:
                self._skips_small_gains = False
            elif is_short and not master.phase_one and not self._barrier:
                master.enter_phase_one()
            else:
                break
        return self._solution(optimum, value)

    def _is_over(self, value: float) -> bool:
        """Say whether the bound has reached the cutoff, or the master's `value` is good enough."""
        safe_bound = self._safe_bound
        if safe_bound is not None and safe_bound.rounded >= self._stop.cutoff:
            return True
        if value == math.inf:
            return False
        is_central = self._barrier is not None
        relative_error = 5 * self._finest_accuracy if is_central else 1e-12
        iteration = Iteration(
            value=value,
            level=round_up(value, self._node.objective_step),
            tolerance=abs(value) * relative_error,
            safe_bound=safe_bound,
            is_central=is_central,
        )
        return self._stop.is_met(iteration)

    def _may_shrink_pool(self, value: float) -> bool:
        """Say whether the bound could still rise, and so rule out more of a complete pool."""
        if not self._pool.is_complete:
            return False
        assert self._safe_bound is not None
        if self._barrier or self._safe_bound.rounded >= self._stop.cutoff:
            return False
        return value > self._safe_bound.bound + 1e-9 * abs(value)

    def _slack(self, value: float, accuracy: float) -> float:
        """Return the share of its cost that a pattern must gain to lower the rounded-up `value`.

        If no pattern gains a share s, the further bins cost at least their part of `value` divided
        by 1 + s. That is Farley's bound. The slack is 0 where every gain is sought.
        """
        if not self._skips_small_gains or value == math.inf:
            return 0.0
        node = self._node
        level = min(round_up(value, node.objective_step), self._stop.cutoff)
        next_lower_cost = level - node.objective_step - node.fixed_cost
        if next_lower_cost <= 0:
            return 0.0
        cost = value * (1 - 2 * accuracy) - node.fixed_cost
        return min(1.0, max(0.0, cost / next_lower_cost - 1))

    def _price(self, optimum: Optimum, slack: float) -> Work[Columns]:
        """Return improving columns, and keep the bound that the duals of `optimum` prove."""
        node, pool = self._node, self._pool
        most_copies = self._pricing.most_copies(node)
        duals = scale_duals(self._master, optimum, most_copies, in_fractions=self._in_fractions)
        prices = duals.prices
        costs = np.abs(node.problem.costs) * duals.scale
        wanted = self._thresholds(duals, _WANTED_SHARE * slack * costs)
        needed = self._thresholds(duals, _NEEDED_SHARE * slack * costs)

        columns, best = self._price_pool(prices, wanted)
        yield SCAN_POOL(pool.columns.size * (1 + NONLINEAR_ROW * len(prices.rows)))
        bounds_all_patterns = pool.is_complete
        num_enough = self._batch_size // 4 if self._barrier else 1
        if not pool.is_complete and len(columns) < num_enough:
            request = PricingRequest(
                node=node,
                prices=prices,
                wanted=wanted,
                needed=needed,
                most_copies=most_copies,
                max_work=0 if len(columns) else self._stop.max_work,
                wants_many=self._barrier is not None,
            )
            priced = yield from self._pricing.price(request)
            columns = Columns.join([columns, priced.columns])
            best = priced.best
            bounds_all_patterns = True
            self._work_left -= priced.work

        if bounds_all_patterns:
            self._guide = prices, np.minimum(best, duals.break_even).astype(np.int64)
            self._keep_if_best(dual_bound(node, prices, best.tolist()))
        else:
            self._guide = prices, duals.break_even.astype(np.int64)
        if self._barrier and len(columns):
            self._match_accuracy(self._barrier, columns, duals, costs)
        return columns

    def _thresholds(self, duals: ScaledDuals, gains: FloatArray) -> IntArray:
        """Return the value at which a pattern of each kind has `gains`, or the least gain."""
        least_gain = self._least_gain * self._master.unit * duals.scale
        return (duals.break_even + np.maximum(gains, least_gain)).astype(np.int64)

    def _price_pool(self, prices: Prices, wanted: IntArray) -> tuple[Columns, IntArray]:
        """Return a batch of the pool's best columns above `wanted`, and each kind's best value."""
        columns = self._pool.columns
        best = np.full(len(wanted), -UNLIMITED // 2)
        if not len(columns):
            return columns, best
        values = prices.value_of(columns)
        np.maximum.at(best, columns.kinds, values)
        thresholds = np.where(self._node.most > 0, wanted, UNLIMITED)
        losses = thresholds[columns.kinds] - values
        improving = np.flatnonzero(losses < 0)
        if len(improving) > self._batch_size:
            order = np.argpartition(losses[improving], self._batch_size)
            improving = improving[order[: self._batch_size]]
        return columns.take(improving), best

    def _keep_if_best(self, safe_bound: SafeBound) -> None:
        if self._safe_bound is None or safe_bound.bound >= self._safe_bound.bound:
            self._safe_bound = safe_bound
            if self._on_bound:
                self._on_bound(safe_bound)

    def _match_accuracy(
        self, barrier: Barrier, columns: Columns, duals: ScaledDuals, costs: FloatArray
    ) -> None:
        """Have the master solved to a tenth of the relative gain of the new `columns`.

        There is no use in solving it much more finely than its duals are wrong.
        """
        gains = duals.prices.value_of(columns) - duals.break_even[columns.kinds]
        error = (gains / np.maximum(costs[columns.kinds], duals.scale)).mean()
        barrier.accuracy = max(self._finest_accuracy, min(barrier.accuracy, error / 10))

    def _add(self, columns: Columns, optimum: Optimum, value: float) -> bool:
        """Add those of `columns` that are new, and say whether any was. Keep the master small."""
        master = self._master
        columns = master.unknown(columns)
        if not len(columns):
            return False
        is_large = len(master.columns) > 2 * (len(master.rows) + self._num_spare)
        # Purging only after the value has fallen means that no column goes and comes back for ever.
        if is_large and value < self._purge_below:
            self._purged.append(master.purge(optimum, self._num_spare))
            self._purge_below = value - 1e-9 * abs(value)
        master.add(columns)
        return True

    def _solution(self, optimum: Optimum, value: float) -> LPSolution:
        master, pool = self._master, self._pool
        amounts = master.amounts(optimum)
        used = np.flatnonzero(amounts > 1e-9)
        if value == math.inf:
            used = used[:0]
        if self._barrier and not pool.is_complete:
            columns = Columns.join([pool.columns, master.columns, *self._purged])
            pool = Pool(columns.distinct())
        return LPSolution(
            node=self._node,
            value=value,
            used=master.columns.take(used),
            amounts=amounts[used],
            safe_bound=self._safe_bound,
            start=master.warm_start(optimum, num_spare=len(master.rows) + 20),
            pool=pool,
            rows=master.rows,
            duals=optimum.duals * master.unit,
            guide=self._guide,
        )
