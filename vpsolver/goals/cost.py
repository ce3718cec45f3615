"""The goal ``cost``: the objective."""

from fractions import Fraction

from vpsolver.goals.additive import Additive
from vpsolver.goals.pattern_list import PatternList, PatternRow, most_bins
from vpsolver.goals.state import GoalState, Limits, limit_on
from vpsolver.problem.scaling import common_unit
from vpsolver.reductions.held_goals import Charge, HeldGoals
from vpsolver.support.clock import Clock
from vpsolver.support.exact import Exact, simplest
from vpsolver.verification import has_rule_costs


class Cost(Additive):
    """The cost of the bins, of what the rule adds, and of the copies left out."""

    name = "cost"

    def quick_bound(self, limits: Limits) -> Exact | None:
        """Return the cost of the bins that it takes to hold the size that must be packed."""
        if has_rule_costs(self.instance):
            return None
        if not (size := -(limit_on("packed", limits) or 0)):
            return 0
        counts = zip(self.instance.bins, most_bins(self.instance, None), strict=True)
        stock = [(kind.capacity[0], kind.cost, n) for kind, n in counts if kind.capacity[0]]
        spare = sum(room * count for room, _, count in stock) - size
        # Of each type, all but those that can be spared are used. The cheapest room does the rest.
        total = sum(cost * max(0, count - spare // room) for room, cost, count in stock)
        size -= sum(room * max(0, count - spare // room) for room, _, count in stock)
        for room, cost, count in sorted(stock, key=lambda kind: Fraction(kind[1], kind[0])):
            share = Fraction(min(max(size, 0), min(count, spare // room) * room), room)
            total, size = total + share * cost, size - share * room
        unit = common_unit([cost for _, cost, _ in stock])
        return simplest(-(-total // unit) * unit)

    def hold(self, held: HeldGoals, limit: Exact) -> None:
        """Charge the instance's own costs."""
        instance = self.instance
        costs = [kind.cost for kind in instance.bins]
        penalties = [
            penalty if optional else 0
            for penalty, optional in zip(instance.penalties, instance.optional, strict=True)
        ]
        # A rule's costs may be finer or lower than is known. That weakens a bound, and no more.
        least = min(limit, 0) if held.least_cost is None else held.least_cost
        unit = common_unit([*costs, *penalties, limit])
        held.charges.append(Charge(costs, penalties, True, unit, least, limit))

    def row(self, listed: PatternList, limit: Exact) -> PatternRow:
        """Weigh each pattern by its cost, less the penalties that its copies save."""
        instance, penalties = self.instance, self.instance.penalties
        weights = [
            instance.bins[pattern.bin_type].cost + extra - sum(penalties[i] for i in pattern.items)
            for pattern, extra in zip(listed.patterns, listed.extras, strict=True)
        ]
        copies = zip(penalties, instance.demands, instance.optional, strict=True)
        return PatternRow(weights, limit - sum(each * (due + extra) for each, due, extra in copies))

    def pursue(self, state: GoalState, clock: Clock) -> None:
        """Solve the instance itself if no goal comes before, which leaves a certificate."""
        if state.limits(self):
            super().pursue(state, clock)
        else:
            state.solve_cost(clock, state.options.gap)
