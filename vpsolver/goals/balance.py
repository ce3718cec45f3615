"""The goal ``balance``: even loads."""

from fractions import Fraction
from functools import cached_property
from itertools import chain, compress
from operator import mul

from vpsolver.goals.bisection import Bisected
from vpsolver.goals.pattern_list import PatternList, PatternRow, most_bins
from vpsolver.goals.state import Limits, limit_on
from vpsolver.problem.scaling import common_unit
from vpsolver.reductions.held_goals import Dimension, HeldGoals
from vpsolver.support.exact import Exact


class Balance(Bisected):
    """The largest load of any bin in any dimension, as a share of that capacity."""

    name = "balance"

    def grids(self) -> set[tuple[Exact, Exact]]:
        """Return the share of each capacity that the unit of its dimension takes."""
        grids: set[tuple[Exact, Exact]] = {(0, 1)}
        for sizes, capacities in zip(
            zip(*chain.from_iterable(self.instance.options), strict=True),
            self._capacities,
            strict=False,
        ):
            unit = Fraction(common_unit([*set(sizes)]))
            grids |= {(0, unit / capacity) for capacity in capacities if capacity}
        return grids

    def quick_bound(self, limits: Limits) -> Exact:
        """Return the share of the largest copy, or of all copies spread over all bins."""
        instance, bins = self.instance, most_bins(self.instance, limit_on("cost", limits))
        demands = [demand for demand in instance.demands if demand]
        least = [
            options[0] if len(options) == 1 else tuple(map(min, *options))
            for options in compress(instance.options, instance.demands)
        ]
        shares = [Fraction(0)]
        for sizes, capacities in zip(zip(*least, strict=True), self._capacities, strict=False):
            if room := sum(map(mul, bins, capacities)):
                shares.append(Fraction(sum(map(mul, sizes, demands))) / room)
                shares.append(Fraction(max(sizes)) / max(capacities))
        return self.at_least(max(shares))

    def hold(self, held: HeldGoals, limit: Exact) -> None:
        """Add each dimension again, without its kerf and with that share of its capacities."""
        for d in range(self.instance.num_dimensions) if limit < 1 else ():
            dimension = Dimension.of(self.instance, d, with_kerf=False)
            capacities = [limit * capacity for capacity in dimension.capacities]
            held.dimensions.append(Dimension(dimension.sizes, capacities))

    def row(self, listed: PatternList, limit: Exact) -> PatternRow:
        """Allow no bin that is fuller."""
        return PatternRow([int(self.score([pattern]) > limit) for pattern in listed.patterns], 0)

    @cached_property
    def _capacities(self) -> list[tuple[Exact, ...]]:
        """For each dimension, the capacity of each bin type."""
        return list(zip(*(kind.capacity for kind in self.instance.bins), strict=True))
