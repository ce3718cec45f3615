"""The goal ``cost``: the objective."""

from fractions import Fraction
from math import ceil
from typing import NamedTuple

from vpsolver.goals.additive import Additive
from vpsolver.goals.pattern_list import PatternList, PatternRow, most_bins
from vpsolver.goals.state import GoalState, Limits, limit_on
from vpsolver.problem.scaling import common_unit
from vpsolver.reductions.held_goals import Charge, HeldGoals
from vpsolver.support.clock import Clock
from vpsolver.support.exact import Exact, simplest
from vpsolver.verification import has_rule_costs


class _Stock(NamedTuple):
    """The bins of one type: the room in each, the cost of each, and how many there can be."""

    room: Exact
    cost: Exact
    num_bins: int


class Cost(Additive):
    """The cost of the bins, of what the rule adds, and of the copies left out."""

    name = "cost"

    def quick_bound(self, limits: Limits) -> Exact | None:
        """Return the cost of the bins that it takes to hold the size that must be packed."""
        if has_rule_costs(self.instance):
            return None
        least_packed = -(limit_on("packed", limits) or 0)
        if not least_packed:
            return 0
        counts = most_bins(self.instance, None)
        stock = [
            _Stock(bin_type.capacity[0], bin_type.cost, count)
            for bin_type, count in zip(self.instance.bins, counts, strict=True)
            if bin_type.capacity[0]
        ]
        unit = common_unit([bins.cost for bins in stock])
        return simplest(ceil(_least_cost_of_room(stock, least_packed) / unit) * unit)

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
        charge = Charge(costs, penalties, has_rule_costs=True, unit=unit, least=least, most=limit)
        held.charges.append(charge)

    def row(self, listed: PatternList, limit: Exact) -> PatternRow:
        """Weigh each pattern by its cost, less the penalties that its copies save."""
        instance = self.instance
        weights = []
        for pattern, rule_cost in zip(listed.patterns, listed.extras, strict=True):
            saved = sum(instance.penalties[item] for item in pattern.items)
            weights.append(instance.bins[pattern.bin_type].cost + rule_cost - saved)
        items = zip(instance.penalties, instance.demands, instance.optional, strict=True)
        all_penalties = sum(penalty * (demand + optional) for penalty, demand, optional in items)
        return PatternRow(weights, limit - all_penalties)

    def pursue(self, state: GoalState, clock: Clock) -> None:
        """Solve the instance itself if no goal comes before, which leaves a certificate."""
        if state.limits(self):
            super().pursue(state, clock)
        else:
            state.solve_cost(clock, state.options.gap)


def _least_cost_of_room(stock: list[_Stock], size: Exact) -> Fraction:
    """Return a lower bound on the cost of bins from `stock` that have room for `size` together."""
    spare_room = sum(bins.room * bins.num_bins for bins in stock) - size
    cost = Fraction(0)
    # Of each type, all bins are used but those that the spare room can stand in for.
    for bins in stock:
        num_needed = max(0, bins.num_bins - spare_room // bins.room)
        cost += num_needed * bins.cost
        size -= num_needed * bins.room
    # The rest goes into the cheapest room, in fractions of bins.
    for bins in sorted(stock, key=lambda bins: Fraction(bins.cost, bins.room)):
        room_left = min(bins.num_bins, spare_room // bins.room) * bins.room
        used = min(max(size, 0), room_left)
        cost += Fraction(used, bins.room) * bins.cost
        size -= used
    return cost
