"""The cheapest way to make the basic solution of an optimal tableau whole, whatever its signs.

A *step* raises one variable outside the basis by 1. It costs that variable's reduced cost, and
takes its column off the basic values. A *correction* is a list of steps after which those values
are whole. Every whole solution is one, and costs that much above the optimum. Only the remainders
of the values matter. They form a finite group, whose size does not depend on the right-hand sides.
"""

import math
from operator import add
from typing import NamedTuple

from vpsolver.search.lattice.tableau import ExactTableau
from vpsolver.search.state.work import GROUP_STEP, Work

_MAX_REMAINDERS = 200_000
"""The most entries of the table. Each takes about 300 bytes."""

_SHORT = 3
"""A step that so many others can stand in for is passed over. Long corrections are quicker to
find, but more often make a value negative."""

_STRETCH = 2000
"""How many sums of remainders are made between two looks at the clock."""


class Correction(NamedTuple):
    """A bound on a correction's cost, times the scale; and the columns of one at that cost."""

    cost: int | float
    columns: list[int] | None = None


def cheapest_correction(tableau: ExactTableau, max_cost: int | float) -> Work[Correction]:
    """Fill a table as for an unbounded knapsack. A cost above `max_cost` is given as infinite."""
    scale, never = tableau.scale, (math.inf, 0)
    *steps, target = map(tuple, (tableau.entries[:-1] % scale).T.tolist())
    costs = tableau.entries[-1, :-1].tolist()
    table = {(0,) * len(target): (0, 0)}
    last_steps: dict[tuple[int, ...], int] = {}
    num_sums = len(steps)
    for column in sorted(range(len(steps)), key=costs.__getitem__):
        step, price = steps[column], costs[column]
        max_cost = min(max_cost, table.get(target, never)[0])
        if price > max_cost:
            break
        if table.get(step, never) <= (price, _SHORT):
            continue
        for state, (cost, length) in list(table.items()):
            while (cost := cost + price) <= max_cost:
                state = tuple([total % scale for total in map(add, state, step)])
                num_sums += 1
                if table.get(state, never) <= (cost, length := length + 1):
                    break
                table[state], last_steps[state] = (cost, length), column
                if len(table) > _MAX_REMAINDERS:
                    return Correction(0)
            if num_sums > _STRETCH:
                yield GROUP_STEP(num_sums)
                num_sums = 0
    yield GROUP_STEP(num_sums)
    if target not in table:
        return Correction(math.inf)
    state, columns = target, []
    while any(state):
        columns.append(last_steps[state])
        state = tuple((a - b) % scale for a, b in zip(state, steps[columns[-1]], strict=True))
    return Correction(table[target][0], columns)
