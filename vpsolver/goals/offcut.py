"""The goal ``offcut``: the waste in one piece, so that it can be used again."""

from dataclasses import replace
from operator import add, mul

from vpsolver.goals.bisection import Bisected
from vpsolver.goals.pattern_list import PatternList, PatternRow, most_bins
from vpsolver.goals.state import Limits, limit_on
from vpsolver.problem.scaling import common_unit
from vpsolver.reductions.held_goals import Dimension, HeldGoals
from vpsolver.support.exact import Exact


class Offcut(Bisected):
    """The most room left in the first dimension of one bin that is used."""

    name = "offcut"

    def grids(self) -> set[tuple[Exact, Exact]]:
        """Return each capacity with the unit of the sizes, and the 0 of using no bin."""
        first = Dimension.of(self.instance, 0, with_kerf=True)
        unit = common_unit([size for sizes in first.sizes for size in sizes])
        return {(0, max(first.capacities) + 1), *((-room, unit) for room in first.capacities)}

    def quick_bound(self, limits: Limits) -> Exact:
        """Return the room beside the smallest copy, or all the room that the bins can spare."""
        instance, first = self.instance, Dimension.of(self.instance, 0, with_kerf=True)
        least, copies = list(map(min, first.sizes)), map(add, instance.demands, instance.optional)
        if not (packable := [size for size, n in zip(least, copies, strict=True) if n]):
            return 0
        spare = sum(map(mul, most_bins(instance, limit_on("cost", limits)), first.capacities))
        spare -= sum(map(mul, instance.demands, least))
        return self.at_least(-max(0, min(spare, max(first.capacities) - min(packable))))

    def hold(self, held: HeldGoals, limit: Exact) -> None:
        """Give the spacer that length, in a dimension that no rule's capacity counts."""
        if self.instance.rule and self.instance.rule.capacity:
            held.dimensions.append(replace(held.dimensions[0], spacer=-limit))
        else:
            held.dimensions[0].spacer = -limit

    def row(self, listed: PatternList, limit: Exact) -> PatternRow:
        """Ask for one bin with that much room, unless that is none."""
        roomy = [-int(self.score([pattern]) <= limit) for pattern in listed.patterns]
        return PatternRow(roomy, -int(limit < 0))
