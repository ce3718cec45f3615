"""The goal ``packed``: as much as can be of the optional copies."""

from functools import cached_property
from operator import mul

from vpsolver.goals.additive import Additive
from vpsolver.goals.pattern_list import PatternList, PatternRow
from vpsolver.goals.state import Limits
from vpsolver.problem.scaling import common_unit
from vpsolver.reductions.held_goals import Charge, HeldGoals
from vpsolver.support.exact import Exact


class Packed(Additive):
    """The sum of the packed copies' sizes in the first dimension, each by its smallest option."""

    name = "packed"

    def quick_bound(self, limits: Limits) -> Exact:
        """Return the score of packing every copy that fits a bin."""
        return -self._total

    def hold(self, held: HeldGoals, limit: Exact) -> None:
        """Charge each copy left out its size, or demand them all if none may be."""
        if missing := self._total + limit:
            sizes = list(map(mul, self._sizes, map(bool, held.optional)))
            free = [0] * len(self.instance.bins)
            held.charges.append(Charge(free, sizes, False, common_unit(sizes), 0, missing))
            return
        for item, size in enumerate(self._sizes):
            if size:
                held.demands[item] += held.optional[item]
                held.optional[item] = 0

    def row(self, listed: PatternList, limit: Exact) -> PatternRow:
        """Weigh each pattern by its own score."""
        return PatternRow(
            [-sum(self._sizes[i] for i in each.items) for each in listed.patterns], limit
        )

    @cached_property
    def _sizes(self) -> list[Exact]:
        """What a copy of each item type counts for; 0 if it fits no bin."""
        problem = self.instance._problem
        fits = (problem.options[problem.first_pieces[:-1]] >= 0).tolist()
        sizes = (min(option[0] for option in options) for options in self.instance.options)
        return list(map(mul, sizes, fits))

    @cached_property
    def _total(self) -> Exact:
        total: Exact = sum(map(mul, self._sizes, self.instance._problem.demands.tolist()))
        return total
