"""Column generation: the linear relaxation of the pattern model at a node."""

import math
from collections.abc import Callable
from typing import TypedDict

import numpy as np

from vpsolver.backends.dense import Barrier
from vpsolver.backends.standard import Optimum
from vpsolver.problem.integers import UNLIMITED, IntArray
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.proof import Prices, Proof, prove
from vpsolver.search.master.relaxed import Pool, Relaxed, round_up
from vpsolver.search.master.restricted import Master
from vpsolver.search.pricing.choice import Pricer
from vpsolver.search.work import Work

_LEAST_GAIN = 1e-13
"""The least reduced cost that a column is sought for. It grows if the duals prove too noisy."""

_FINEST, _FINEST_WITHOUT_WASTE = 3e-8, 1e-10
"""Where the barrier method stops. Digits are slow, but with no gap each rules out more patterns."""

_ROUNDS = 15
"""A relaxation that may give up does so after this many times the work allowed for one round."""


class Goal(TypedDict, total=False):
    """When to stop. By default that is when the rounded-up value can no longer fall.

    Attributes
    ----------
    enough, nearly
        Stop when the value is down to the first, or within the second of it.
    cutoff
        Stop when the bound is up to this.
    exactly, aim
        Go on to the optimum itself. For central duals a small part of the gap to the next whole
        cost is near enough, or of the gap to `aim` if that is lower.
    priced_out
        Go on until the last duals themselves leave no pattern a gain.
    max_work
        Give up when one round of pricing has found nothing for so long.
    on_proof
        Who to tell of each better bound.
    """

    enough: float
    nearly: float
    cutoff: float
    exactly: bool
    aim: float
    priced_out: bool
    max_work: float
    on_proof: Callable[[Proof], None]


_DEFAULTS = Goal(
    enough=-math.inf,
    nearly=0.0,
    cutoff=math.inf,
    exactly=False,
    aim=math.inf,
    priced_out=False,
    max_work=math.inf,
    on_proof=lambda _: None,
)


def relax(master: Master, pool: Pool, pricer: Pricer, goal: Goal) -> Work[Relaxed]:
    """Generate columns for a master, from a pool and by pricing, until a goal is reached."""
    return _Generation(master, pool, pricer, _DEFAULTS | goal).run()


class _Generation:
    def __init__(self, master: Master, pool: Pool, pricer: Pricer, goal: Goal):
        self._master, self._pool, self._pricer, self._goal = master, pool, pricer, goal
        self._node = master.node
        self._barrier = master.session if isinstance(master.session, Barrier) else None
        self._finest = _FINEST if self._node.spare is None else _FINEST_WITHOUT_WASTE
        # More columns cost the barrier method almost nothing, and the simplex method a good deal.
        self._num_spare = len(master.rows) * (12 if self._barrier else 2) + 20
        self._batch = len(master.rows) * (6 if self._barrier else 1) + 10
        self._proof: Proof | None = None
        self._guide: tuple[Prices, IntArray] | None = None
        self._shed: list[Columns] = []
        self._shed_below = math.inf
        self._gain = _LEAST_GAIN
        self._hasty = not (goal["exactly"] or pool.is_complete) and self._node.costs is None
        self._work_left = _ROUNDS * goal["max_work"]

    def run(self) -> Work[Relaxed]:
        master = self._master
        yield 500 + 0.1 * master.columns.size
        while True:
            optimum = yield from master.solve(self._pricer.clock)
            accuracy = self._barrier.accuracy if self._barrier else 0.0
            noise = 1e-7 + 1e-15 * self._node.num_copies + accuracy * len(master.rows)
            short = master.shortfall(optimum) > noise
            if master.seeking and not short and master.seek(False):
                continue
            value = math.inf if short or master.seeking else master.value(optimum)
            # Pricing a complete pool is cheap, and its proof lets the pool shrink.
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
            elif len(columns) and self._gain < 1e-6:
                self._gain *= 10  # The solver takes these for no better than what it has.
            elif slack and self._goal["max_work"] == math.inf:
                self._hasty = False
            elif short and not (master.seeking or self._barrier):
                master.seek(True)
            else:
                break
        return self._result(optimum, value)

    def _is_over(self, value: float) -> bool:
        goal, proof = self._goal, self._proof
        if proof is not None and proof.rounded >= goal["cutoff"]:
            return True
        if value == math.inf or goal["priced_out"]:
            return False
        level = round_up(value, self._node.grain)
        near = abs(value) * (5 * self._finest if self._barrier else 1e-12)
        if goal["exactly"] and self._barrier:
            near = max(near, 0.02 * (min(level, goal["aim"]) - value))
        if proof is not None and value <= proof.bound + near:
            return True
        if goal["exactly"]:
            return value <= goal["enough"] + near
        return level <= max(goal["enough"], -math.inf if proof is None else proof.rounded) or (
            value < goal["enough"] + goal["nearly"]
        )

    def _is_unproved(self, value: float) -> bool:
        """Say whether the bound could still rise by enough to rule out more of the pool."""
        assert self._proof is not None
        if self._barrier or self._proof.rounded >= self._goal["cutoff"]:
            return False
        return value > self._proof.bound + 1e-9 * abs(value)

    def _slack(self, value: float, accuracy: float) -> float:
        """Return the share of its cost that a pattern must gain to lower the rounded-up value."""
        node = self._node
        below = (
            min(round_up(value, node.grain), self._goal["cutoff"]) - node.grain - node.fixed_cost
        )
        if not self._hasty or below <= 0 or value == math.inf:
            return 0.0
        return min(1.0, max(0.0, (value * (1 - 2 * accuracy) - node.fixed_cost) / below - 1))

    def _price(self, optimum: Optimum, slack: float) -> Work[Columns]:
        """Return gainful columns, and take the bound that the duals give."""
        node, master, pricer = self._node, self._master, self._pricer
        paths = pricer.paths
        prices, even, scale = master.prices(optimum, pricer.most_copies(node, paths))
        costs = np.abs(node.problem.costs) * scale
        wanted, needed = (
            (even + np.maximum(share * slack * costs, self._gain * master.unit * scale)).astype(
                np.int64
            )
            for share in (0.3, 0.999)
        )
        columns, best = self._inspect(prices, wanted)
        yield 300 + 0.003 * self._pool.columns.size * (1 + len(prices.rows) / 5)
        proved = self._pool.is_complete
        if not proved and len(columns) < (self._batch // 4 if self._barrier else 1):
            max_work = 0 if len(columns) else self._goal["max_work"]
            found, best, work = yield from pricer.price(
                node, prices, (wanted, needed), paths, max_work, many=bool(self._barrier)
            )
            columns, proved = Columns.join([columns, found]), True
            self._work_left -= work
        self._guide = prices, (np.minimum(best, even) if proved else even).astype(np.int64)
        if proved:
            proof = prove(node, prices, best.tolist())
            if self._proof is None or proof.bound >= self._proof.bound:
                self._proof = proof
                self._goal["on_proof"](proof)
        if self._barrier and len(columns):
            # There is no use in solving the master much more finely than its columns are wrong.
            gains = prices.appraise(columns) - even[columns.kinds]
            error = (gains / np.maximum(costs[columns.kinds], scale)).mean()
            self._barrier.accuracy = max(self._finest, min(self._barrier.accuracy, error / 10))
        return columns

    def _inspect(self, prices: Prices, wanted: IntArray) -> tuple[Columns, IntArray]:
        """Return the pool's best columns above the `wanted` worth, and each bin type's best."""
        columns = self._pool.columns
        best = np.full(len(wanted), -UNLIMITED // 2)
        if not len(columns):
            return columns, best
        worth = prices.appraise(columns)
        np.maximum.at(best, columns.kinds, worth)
        losses = np.where(self._node.most > 0, wanted, UNLIMITED)[columns.kinds] - worth
        gainful = np.flatnonzero(losses < 0)
        if len(gainful) > self._batch:
            gainful = gainful[np.argpartition(losses[gainful], self._batch)[: self._batch]]
        return columns.take(gainful), best

    def _add(self, columns: Columns, optimum: Optimum, value: float) -> bool:
        """Add the columns that are new, if any, and keep the master small."""
        master = self._master
        if not len(columns := master.unknown(columns)):
            return False
        # Shedding only after a gain means that no columns can go and come back for ever.
        if (
            len(master.columns) > 2 * (len(master.rows) + self._num_spare)
            and value < self._shed_below
        ):
            self._shed.append(master.shed(optimum, self._num_spare))
            self._shed_below = value - 1e-9 * abs(value)
        master.add(columns)
        return True

    def _result(self, optimum: Optimum, value: float) -> Relaxed:
        master, pool = self._master, self._pool
        amounts = master.amounts(optimum)
        used = np.flatnonzero((amounts > 1e-9) & (value < math.inf))
        if self._barrier and not pool.is_complete:
            pool = Pool(Columns.join([pool.columns, master.columns, *self._shed]).distinct())
        start = master.start(optimum, len(master.rows) + 20)
        solution = master.columns.take(used), amounts[used]
        duals = optimum.duals * master.unit
        return Relaxed(
            self._node, value, *solution, self._proof, start, pool, master.rows, duals, self._guide
        )
