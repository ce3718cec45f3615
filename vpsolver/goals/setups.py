"""The goal ``patterns``: few different patterns, since each is a setup of the knives."""

from contextlib import suppress
from dataclasses import replace
from math import isinf

from vpsolver.goals.catalogue import Catalogue, Row
from vpsolver.goals.derived import Derived
from vpsolver.goals.questions import derive, minimise_listed, solve_until
from vpsolver.goals.recombination import Recombination
from vpsolver.goals.standing import Goal, Standing
from vpsolver.support.clock import Clock, DeadlineError
from vpsolver.support.exact import Exact

_BOUND_SHARE, _PROGRAM_SHARE = 0.1, 0.5
"""Of the time left, for the bound and for the integer program. The rest finds better packings."""


class Setups(Goal):
    """The number of different patterns."""

    name = "patterns"

    def quick_bound(self, most_cost: Exact | None) -> Exact:
        """Return 1 if anything must be packed."""
        return int(any(self.instance.demands))

    def hold(self, derived: Derived, limit: Exact) -> None:
        """Leave the instance as it is, since it cannot count patterns."""

    def row(self, catalogue: Catalogue, limit: Exact) -> Row:
        """Count each pattern in use once."""
        return Row([1] * len(catalogue.patterns), limit, once=True)

    def pursue(self, standing: Standing, clock: Clock) -> None:
        """Find a bound, recombine patterns, and try to close the gap over all the patterns."""
        if not (derived := derive(standing, standing.limits(self))):
            return minimise_listed(standing, self, clock)
        self._bound_by_types(standing, derived, clock.share(_BOUND_SHARE * clock.remaining))
        start = derived.adopt(standing.best.patterns)
        search = Recombination(derived, start, standing.request().seed)

        def recombine() -> None:
            for patterns in search.improvements(clock, standing.tick):
                standing.offer(patterns)
                if standing.is_done(self):
                    break

        if not standing.is_done(self):
            recombine()
        if not standing.is_done(self):
            with suppress(DeadlineError):
                minimise_listed(standing, self, clock.share(_PROGRAM_SHARE * clock.remaining))
        while not (standing.is_done(self) or isinf(clock.remaining)):
            clock.check()
            if not search.can_move:
                return minimise_listed(standing, self, clock)
            recombine()
        return None

    def _bound_by_types(self, standing: Standing, derived: Derived, clock: Clock) -> None:
        """One bin of each pattern holds every item type in demand, so bound the bins for that."""
        assert derived.instance is not None
        limits, score = standing.limits(self), standing.score(self)
        one_each = derived.instance.replace(
            bins=[replace(kind, cost=1) for kind in derived.instance.bins],
            demands=[min(demand, 1) for demand in derived.instance.demands],
            optional=None,
            penalties=None,
            rule=None,
        )
        result = solve_until(standing, one_each, clock, lambda _, bound: bound >= score)
        if result.bound is not None:
            standing.prove(self, limits, result.bound)
        if result.statistics.interrupted:
            raise KeyboardInterrupt
