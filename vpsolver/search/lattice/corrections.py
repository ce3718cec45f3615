"""The cheapest way to make the basic solution of an optimal tableau whole.

A *step* raises one variable outside the basis by 1. It costs that variable's reduced cost, and
takes its column off the basic values. A *correction* is a list of steps after which those values
are whole, and none is negative. Every whole solution is one, and costs that much above the optimum.

A value that is large cannot be made negative by a few steps, so only its remainder matters. The
remainders form a finite group, whose size does not depend on the right-hand sides. Ignoring the
sign of any value is a relaxation, so the search heeds only those that it has seen turn negative.
"""

import heapq
import math
from collections import Counter
from collections.abc import Collection
from fractions import Fraction
from itertools import count
from operator import add, sub
from typing import NamedTuple, TypeAlias

from vpsolver.search.lattice.tableau import ExactTableau
from vpsolver.search.state.work import GROUP_STEP, Work

_MAX_STATES = 300_000
"""The most remainders in the table, and the most states in a search. Each takes 400 bytes."""

_SHORT = 3
"""A step that so many others can stand in for is left out of the table. Fewer make it slower."""

_STRETCH = 2000
"""How many entries of the table are extended between two looks at the clock."""

_Vector: TypeAlias = tuple[int, ...]


class _Step(NamedTuple):
    cost: int
    variable: int
    column: _Vector


class Correction(NamedTuple):
    """A cost that no correction is below; and a whole solution at that cost, if one was found."""

    cost: int | float
    solution: Counter[int] | None = None


class Corrections:
    """The corrections up to some cost. Costs and values are multiplied by the tableau's scale."""

    def __init__(self, tableau: ExactTableau, max_cost: int | float):
        self._basis, self._scale, self._max_cost = tableau.basis, tableau.scale, max_cost
        *columns, values = tableau.entries.T.tolist()
        self._values = tuple(values[:-1])
        steps = (_Step(own[-1], k, tuple(own[:-1])) for k, own in enumerate(columns))
        basic = set(tableau.basis.values())
        self._steps = sorted(s for s in steps if s.cost <= max_cost and s.variable not in basic)
        self._table: dict[_Vector, tuple[int, int]] = {}
        """For the remainders of the values, the cost and length of the way to make all whole."""

    def cheapest(self) -> Work[Correction]:
        """Return the cheapest correction, or else as high a bound on its cost as can be had."""
        if any(value for row, value in enumerate(self._values) if row not in self._basis):
            return Correction(self._max_cost + 1)
        if not (yield from self._tabulate()):
            return Correction(0)
        heeded: set[int] = set()
        while True:
            cost, path = yield from self._search(heeded)
            if path is None:
                return Correction(cost)
            values = self._values
            for step in path:
                values = tuple(map(sub, values, step.column))
            if min(values) >= 0:
                solution = Counter(step.variable for step in path)
                solution.update({k: values[row] // self._scale for row, k in self._basis.items()})
                return Correction(cost, +solution)
            heeded.update(row for row, value in enumerate(values) if value < 0)

    def _remainders(self, values: Collection[int]) -> _Vector:
        return tuple([value % self._scale for value in values])

    def _tabulate(self) -> Work[bool]:
        """Fill the table as for an unbounded knapsack, and say whether it stayed small enough."""
        table = self._table = {(0,) * len(self._values): (0, 0)}
        never = math.inf, 0
        for step in self._steps:
            if table.get(self._remainders(step.column), never) <= (step.cost, _SHORT):
                continue
            entries = list(table.items())
            for first in range(0, len(entries), _STRETCH):
                size = len(table)
                for state, (cost, length) in entries[first : first + _STRETCH]:
                    while (cost := cost + step.cost) <= self._max_cost:
                        state = self._remainders(list(map(add, state, step.column)))
                        if table.get(state, never) <= (cost, length := length + 1):
                            break
                        table[state] = cost, length
                        if len(table) > _MAX_STATES:
                            return False
                yield GROUP_STEP(2 * min(len(entries), _STRETCH) + len(table) - size)
        return True

    def _search(self, heeded: Collection[int]) -> Work[tuple[int | float, list[_Step] | None]]:
        """Find the cheapest steps that make all values whole, and leave some rows' not negative.

        This is A*. Of equal costs it prefers short ways, which seldom make another value negative.
        """
        rates = {row: self._cost_of_raising(row) for row in heeded}
        scale, order = self._scale, count()
        queue: list[tuple[int | float, int, int, int, _Vector]] = []
        reached: dict[_Vector, tuple[int, int, _Vector, _Step | None]] = {}

        def reach(values: _Vector, cost: int, length: int, last: _Vector, by: _Step | None) -> None:
            remainders = self._remainders(values)
            if remainders not in self._table:
                return
            rest: int | float
            rest, distance = self._table[remainders]
            state = list(remainders)
            for row, rate in rates.items():
                state[row] = values[row]
                if values[row] < 0:
                    rest = max(rest, math.inf if rate is None else math.ceil(-values[row] * rate))
                    distance -= 2 * (values[row] // scale)
            key = tuple(state)
            is_new = key not in reached or cost < reached[key][0]
            if is_new and cost + rest <= self._max_cost and rest < math.inf:
                reached[key] = cost, length, last, by
                heapq.heappush(queue, (cost + rest, length + 2 * distance, next(order), cost, key))

        reach(self._values, 0, 0, (), None)
        while queue:
            least, _, _, cost, state = heapq.heappop(queue)
            if cost > reached[state][0]:
                continue
            if min(state) >= 0 and not any(self._remainders(state)):
                path = []
                while (step := reached[state][3]) is not None:
                    path.append(step)
                    state = reached[state][2]
                return cost, path
            if len(reached) > _MAX_STATES:
                return least, None
            length = reached[state][1] + 1
            for step in self._steps:
                reach(tuple(map(sub, state, step.column)), cost + step.cost, length, state, step)
            yield GROUP_STEP(2 * len(self._steps))
        return self._max_cost + 1, None

    def _cost_of_raising(self, row: int) -> Fraction | None:
        """Return the least cost of a step for each unit that it adds to a value, if any does."""
        raising = (step for step in self._steps if step.column[row] < 0)
        return min((Fraction(step.cost, -step.column[row]) for step in raising), default=None)
