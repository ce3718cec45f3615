"""The bound on a whole instance, as a sum over its independent parts."""

from collections.abc import Sequence
from math import inf

from vpsolver.checker.covering import Covering
from vpsolver.checker.parts import costs_by_part, split, steps_to_split
from vpsolver.checker.work_limit import WorkLimit
from vpsolver.instance import Instance
from vpsolver.result import Pattern
from vpsolver.support.exact import Exact, simplest


class ProvedBound:
    """A lower bound on an instance's cost without its rule, which a certificate's values raise.

    It starts from the bounds that need no values. A bound of infinity proves infeasibility.
    """

    def __init__(self, instance: Instance, work: WorkLimit):
        work.set_up(steps_to_split(instance))
        self._constant, self._parts = split(instance.expanded())
        self._coverings = [Covering(part, work) for part in self._parts]
        self._best = [max(covering.simple_bounds()) for covering in self._coverings]

    @property
    def proved(self) -> Exact | float:
        """The sum of each part's best bound so far."""
        if inf in self._best:
            return inf
        total = self._constant + sum(self._best)
        return total if isinstance(total, float) else simplest(total)

    def prove(
        self,
        values: Sequence[int],
        goal: Exact | float,
        packing: Sequence[Pattern] | None,
        work: WorkLimit,
    ) -> Exact | float:
        """Return a bound that `values` prove: at least `goal`, or else the highest one.

        A valid `packing` shortens the work, since no part's bound passes its cost in that part.
        """
        costs: Sequence[Exact | float] = [inf] * len(self._parts)
        if packing is not None:
            costs = costs_by_part(self._parts, packing)
        total = self._constant
        for index, (covering, cost) in enumerate(zip(self._coverings, costs, strict=True)):
            rest = goal if isinstance(goal, float) else goal - total
            shown = covering.prove(values, min(cost, rest), work)
            self._best[index] = max(self._best[index], shown)
            if isinstance(shown, float):
                return inf
            total += shown
        return simplest(total)


def simple_bound(instance: Instance) -> Exact | float:
    """Return the bound that needs no certificate: from volume, or from an item that fits no bin.

    Infinity proves infeasibility. The instance's rule is left out, and the work has no limit.
    """
    return ProvedBound(instance, WorkLimit(inf)).proved
