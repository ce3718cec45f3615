"""The goal ``cost``: the objective."""

from vpsolver.goals.additive import Additive
from vpsolver.goals.catalogue import Catalogue, Row
from vpsolver.goals.derived import Charge, Derived
from vpsolver.goals.standing import Standing
from vpsolver.problem.scaling import common_unit
from vpsolver.support.clock import Clock
from vpsolver.support.exact import Exact
from vpsolver.verification import has_rule_costs


class Cost(Additive):
    """The cost of the bins, of what the rule adds, and of the copies left out."""

    name = "cost"

    def quick_bound(self, most_cost: Exact | None) -> Exact | None:
        """Return 0, unless a rule may make a bin pay for itself."""
        return None if has_rule_costs(self.instance) else 0

    def hold(self, derived: Derived, limit: Exact) -> None:
        """Charge the instance's own costs."""
        instance = self.instance
        costs = [kind.cost for kind in instance.bins]
        penalties = [
            penalty if optional else 0
            for penalty, optional in zip(instance.penalties, instance.optional, strict=True)
        ]
        # A rule's costs may be finer or lower than is known. That weakens a bound, and no more.
        least = min(limit, 0) if derived.least_cost is None else derived.least_cost
        unit = common_unit([*costs, *penalties, limit])
        derived.charges.append(Charge(costs, penalties, True, unit, least, limit))

    def row(self, catalogue: Catalogue, limit: Exact) -> Row:
        """Weigh each pattern by its cost, less the penalties that its copies save."""
        instance, penalties = self.instance, self.instance.penalties
        weights = [
            instance.bins[pattern.bin_type].cost + extra - sum(penalties[i] for i in pattern.items)
            for pattern, extra in zip(catalogue.patterns, catalogue.extras, strict=True)
        ]
        copies = zip(penalties, instance.demands, instance.optional, strict=True)
        return Row(weights, limit - sum(each * (due + extra) for each, due, extra in copies))

    def pursue(self, standing: Standing, clock: Clock) -> None:
        """Solve the instance itself if no goal comes before, which leaves a certificate."""
        if standing.limits(self):
            super().pursue(standing, clock)
        else:
            standing.solve_cost(clock, standing.means.gap)
