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
        most_left_out = self._total + limit
        if not most_left_out:
            for item, size in enumerate(self._sizes):
                if size:
                    held.demands[item] += held.optional[item]
                    held.optional[item] = 0
            return
        sizes = [
            size if optional else 0
            for size, optional in zip(self._sizes, held.optional, strict=True)
        ]
        charge = Charge(
            costs=[0] * len(self.instance.bins),
            penalties=sizes,
            has_rule_costs=False,
            unit=common_unit(sizes),
            least=0,
            most=most_left_out,
        )
        held.charges.append(charge)

    def row(self, listed: PatternList, limit: Exact) -> PatternRow:
        """Return the row that weighs each pattern by its own score."""
        scores = [-sum(self._sizes[item] for item in pattern.items) for pattern in listed.patterns]
        return PatternRow(scores, limit)

    @cached_property
    def _sizes(self) -> list[Exact]:
        """What a copy of each item type counts for; 0 if it fits no bin."""
        problem = self.instance._problem
        fits_a_bin = (problem.options[problem.first_pieces[:-1]] >= 0).tolist()
        return [
            min(option[0] for option in options) if fits else 0
            for options, fits in zip(self.instance.options, fits_a_bin, strict=True)
        ]

    @cached_property
    def _total(self) -> Exact:
        """The size of all copies that fit a bin, optional ones too."""
        total: Exact = sum(map(mul, self._sizes, self.instance._problem.demands.tolist()))
        return total
