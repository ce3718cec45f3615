"""The cheapest way to make the basic solution of an optimal tableau whole, whatever its signs.

A *step* raises one variable outside the basis by 1. It costs that variable's reduced cost, and
takes its column off the basic values. A *correction* is a list of steps after which those values
are whole. Every whole solution is one, and costs that much above the optimum. Only the remainders
of the values matter. They form a finite group, whose size does not depend on the right-hand sides.
"""

import math
from operator import add, sub
from typing import NamedTuple, TypeAlias

from vpsolver.search.lattice.tableau import ExactTableau
from vpsolver.search.state.work import GROUP_STEP, Work

_MAX_REMAINDERS = 200_000
"""The most entries of the table. More settle larger groups, and each takes about 300 bytes."""

_SHORT = 3
"""A step is passed over if at most this many others can stand in for it at no more cost. With more,
corrections are quicker to find, but longer, and more often make a value negative."""

_STRETCH = 2000
"""The sums of remainders between two looks at the clock: a few milliseconds' worth."""

_Remainders: TypeAlias = tuple[int, ...]
"""An element of the group: the remainder of each basic value, times the tableau's scale."""


class Correction(NamedTuple):
    """What is known of the cheapest correction.

    Attributes
    ----------
    cost
        A lower bound on its cost, times the tableau's scale.
    columns
        The column of each step of a correction at that cost, if one was found.
    """

    cost: int | float
    columns: list[int] | None = None


def cheapest_correction(tableau: ExactTableau, max_cost: int | float) -> Work[Correction]:
    """Find the cheapest correction of `tableau`, by a table as for an unbounded knapsack.

    A cost above `max_cost` is given as infinite. If the table grows too large, the cost is given as
    0, without columns.
    """
    scale = tableau.scale
    *steps, target = map(tuple, (tableau.entries[:-1] % scale).T.tolist())
    step_costs = tableau.entries[-1, :-1].tolist()
    # For each sum of the steps so far: its least cost and then its fewest steps; and its last step.
    table: dict[_Remainders, tuple[int, int]] = {(0,) * len(target): (0, 0)}
    last_steps: dict[_Remainders, int] = {}
    unreached = (math.inf, 0)
    num_sums = len(steps)
    for column in sorted(range(len(steps)), key=step_costs.__getitem__):
        step, step_cost = steps[column], step_costs[column]
        cheapest_so_far, _ = table.get(target, unreached)
        max_cost = min(max_cost, cheapest_so_far)
        if step_cost > max_cost:
            break
        if table.get(step, unreached) <= (step_cost, _SHORT):
            continue
        for remainders, (cost, length) in list(table.items()):
            # Repeat the step for as long as that improves on the table.
            while cost + step_cost <= max_cost:
                remainders = tuple([total % scale for total in map(add, remainders, step)])
                cost += step_cost
                length += 1
                num_sums += 1
                if table.get(remainders, unreached) <= (cost, length):
                    break
                table[remainders] = cost, length
                last_steps[remainders] = column
                if len(table) > _MAX_REMAINDERS:
                    return Correction(0)
            if num_sums > _STRETCH:
                yield GROUP_STEP(num_sums)
                num_sums = 0
    yield GROUP_STEP(num_sums)
    if target not in table:
        return Correction(math.inf)
    cost, _ = table[target]
    return Correction(cost, _trace_back(target, last_steps, steps, scale))


def _trace_back(
    target: _Remainders, last_steps: dict[_Remainders, int], steps: list[_Remainders], scale: int
) -> list[int]:
    """Return the columns of the `steps` that add up to `target`, from the last to the first."""
    columns = []
    remainders = target
    while any(remainders):
        column = last_steps[remainders]
        columns.append(column)
        remainders = tuple(total % scale for total in map(sub, remainders, steps[column]))
    return columns
