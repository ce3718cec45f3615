"""The goal ``offcut``: the waste in one piece, so that it can be used again."""

from dataclasses import replace
from itertools import compress
from operator import add, mul

from vpsolver.goals.bisection import Bisected, ScoreGrid
from vpsolver.goals.pattern_list import PatternList, PatternRow, most_bins
from vpsolver.goals.state import Limits, limit_on
from vpsolver.problem.scaling import common_unit
from vpsolver.reductions.held_goals import Dimension, HeldGoals
from vpsolver.support.exact import Exact


class Offcut(Bisected):
    """The most room left in the first dimension of one bin that is used."""

    name = "offcut"

    def grids(self) -> set[ScoreGrid]:
        """Return a grid from each capacity in units of the sizes, and one for using no bin."""
        first = Dimension.of(self.instance, 0, with_kerf=True)
        unit = common_unit([size for sizes in first.sizes for size in sizes])
        just_zero = ScoreGrid(0, max(first.capacities) + 1)
        return {just_zero, *(ScoreGrid(-capacity, unit) for capacity in first.capacities)}

    def quick_bound(self, limits: Limits) -> Exact:
        """Return the room beside the smallest copy, or all the room that the bins can spare."""
        instance = self.instance
        first = Dimension.of(instance, 0, with_kerf=True)
        least_sizes = [min(sizes) for sizes in first.sizes]
        num_copies = map(add, instance.demands, instance.optional)
        packable = list(compress(least_sizes, num_copies))
        if not packable:
            return 0
        num_bins = most_bins(instance, limit_on("cost", limits))
        total_room = sum(map(mul, num_bins, first.capacities))
        spare_room = total_room - sum(map(mul, instance.demands, least_sizes))
        beside_smallest = max(first.capacities) - min(packable)
        return self.at_least(-max(0, min(spare_room, beside_smallest)))

    def hold(self, held: HeldGoals, limit: Exact) -> None:
        """Keep room for an offcut of ``-limit`` free in one bin, by a spacer of that size."""
        if self.instance.rule and self.instance.rule.capacity:
            # The rule's capacity must not count the spacer, so that gets a dimension of its own.
            held.dimensions.append(replace(held.dimensions[0], spacer=-limit))
        else:
            held.dimensions[0].spacer = -limit

    def row(self, listed: PatternList, limit: Exact) -> PatternRow:
        """Return the row that asks for one bin with ``-limit`` of room, unless that is none."""
        roomy = [-1 if self.score([pattern]) <= limit else 0 for pattern in listed.patterns]
        return PatternRow(roomy, -1 if limit < 0 else 0)
