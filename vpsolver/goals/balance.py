"""The goal ``balance``: even loads."""

from fractions import Fraction
from operator import mul

from vpsolver.goals.all_patterns import Catalogue, Row, most_bins
from vpsolver.goals.bisection import Bisected
from vpsolver.goals.derived import Derived, Dimension, dimension_of
from vpsolver.goals.standing import Limits, limit_on
from vpsolver.problem.scaling import common_unit
from vpsolver.support.exact import Exact


class Balance(Bisected):
    """The largest load of any bin in any dimension, as a share of that capacity."""

    name = "balance"

    def grids(self) -> set[tuple[Exact, Exact]]:
        """Return the share of each capacity that the unit of its dimension takes."""
        grids: set[tuple[Exact, Exact]] = {(0, 1)}
        for dimension in self._dimensions():
            unit = Fraction(common_unit([size for sizes in dimension.sizes for size in sizes]))
            grids |= {(0, unit / capacity) for capacity in dimension.capacities if capacity}
        return grids

    def quick_bound(self, limits: Limits) -> Exact:
        """Return the share of the largest copy, or of all copies spread over all bins."""
        demands, bins = self.instance.demands, most_bins(self.instance, limit_on("cost", limits))
        shares = [Fraction(0)]
        for dimension in self._dimensions():
            least = [
                min(sizes) * bool(n) for sizes, n in zip(dimension.sizes, demands, strict=True)
            ]
            if room := sum(map(mul, bins, dimension.capacities)):
                shares.append(Fraction(sum(map(mul, least, demands))) / room)
                shares.append(Fraction(max(least, default=0)) / max(dimension.capacities))
        return self.at_least(max(shares))

    def hold(self, derived: Derived, limit: Exact) -> None:
        """Add each dimension again, without its kerf and with that share of its capacities."""
        for dimension in self._dimensions() if limit < 1 else ():
            capacities = [limit * capacity for capacity in dimension.capacities]
            derived.dimensions.append(Dimension(dimension.sizes, capacities))

    def row(self, catalogue: Catalogue, limit: Exact) -> Row:
        """Allow no bin that is fuller."""
        return Row([int(self.score([pattern]) > limit) for pattern in catalogue.patterns], 0)

    def _dimensions(self) -> list[Dimension]:
        return [dimension_of(self.instance, d) for d in range(self.instance.num_dimensions)]
