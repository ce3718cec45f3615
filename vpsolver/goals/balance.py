"""The goal ``balance``: even loads."""

from fractions import Fraction
from functools import cached_property
from itertools import chain, compress
from operator import mul

from vpsolver.goals.bisection import Bisected, ScoreGrid
from vpsolver.goals.pattern_list import PatternList, PatternRow, most_bins
from vpsolver.goals.state import Limits, limit_on
from vpsolver.problem.scaling import common_unit
from vpsolver.reductions.held_goals import Dimension, HeldGoals
from vpsolver.support.exact import Exact


class Balance(Bisected):
    """The largest load of any bin in any dimension, as a share of that capacity."""

    name = "balance"

    def grids(self) -> set[ScoreGrid]:
        """Return a grid for each capacity: its step is the share of it that one unit takes."""
        grids = {ScoreGrid(0, 1)}
        all_options = list(chain.from_iterable(self.instance.options))
        for dimension, capacities in enumerate(self._capacities):
            sizes = {option[dimension] for option in all_options}
            unit = Fraction(common_unit(list(sizes)))
            grids |= {ScoreGrid(0, unit / capacity) for capacity in capacities if capacity}
        return grids

    def quick_bound(self, limits: Limits) -> Exact:
        """Return the share of the largest copy, or of all copies spread over all bins."""
        num_bins = most_bins(self.instance, limit_on("cost", limits))
        demands = [demand for demand in self.instance.demands if demand]
        least_sizes = [
            options[0] if len(options) == 1 else tuple(map(min, *options))
            for options in compress(self.instance.options, self.instance.demands)
        ]
        by_dimension = zip(*least_sizes, strict=True)  # Empty, if no copy is required.
        shares = [Fraction(0)]
        for sizes, capacities in zip(by_dimension, self._capacities, strict=False):
            total_room = sum(map(mul, num_bins, capacities))
            if total_room:
                total_size = sum(map(mul, sizes, demands))
                shares.append(Fraction(total_size) / total_room)
                shares.append(Fraction(max(sizes)) / max(capacities))
        return self.at_least(max(shares))

    def hold(self, held: HeldGoals, limit: Exact) -> None:
        """Add each dimension again, without its kerf and with `limit` times its capacities."""
        if limit >= 1:
            return
        for number in range(self.instance.num_dimensions):
            dimension = Dimension.of(self.instance, number, with_kerf=False)
            capacities = [limit * capacity for capacity in dimension.capacities]
            held.dimensions.append(Dimension(dimension.sizes, capacities))

    def row(self, listed: PatternList, limit: Exact) -> PatternRow:
        """Return the row that allows no bin whose score is above `limit`."""
        too_full = [int(self.score([pattern]) > limit) for pattern in listed.patterns]
        return PatternRow(too_full, 0)

    @cached_property
    def _capacities(self) -> list[tuple[Exact, ...]]:
        """For each dimension, the capacity of each bin type."""
        return list(zip(*(kind.capacity for kind in self.instance.bins), strict=True))
