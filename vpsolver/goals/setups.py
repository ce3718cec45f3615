"""The goal ``patterns``: few different patterns, since each is a setup of the knives."""

from contextlib import suppress
from dataclasses import replace
from itertools import count

from vpsolver.errors import VerificationError
from vpsolver.goals.all_patterns import Catalogue, Row, most_bins
from vpsolver.goals.derived import Derived
from vpsolver.goals.frequencies import MAX_DEPTH, cut_in
from vpsolver.goals.recombination import Recombination
from vpsolver.goals.state import Goal, GoalState, Limits, limit_on
from vpsolver.goals.subproblems import derive, minimise_listed, search_then_prove, solve_until
from vpsolver.problem.trimming import MAX_LISTED, to_patterns
from vpsolver.support.clock import Clock, DeadlineError
from vpsolver.support.exact import Exact

_BOUND_SHARE, _TRIAL_SHARE = 0.1, 0.3
"""Of the time left, for the first bound and for trying frequencies. The rest finds packings."""

_MAX_STEPS, _STEPS_UNHEARD = 3_000_000, 1000
"""Of trying frequencies: in all, which takes a few seconds; and between two looks at the clock."""


class Setups(Goal):
    """The number of different patterns."""

    name = "patterns"

    def quick_bound(self, limits: Limits) -> Exact:
        """Return 1 if anything must be packed."""
        return int(any(self.instance.demands))

    def hold(self, derived: Derived, limit: Exact) -> None:
        """Leave the instance as it is, since it cannot count patterns."""

    def row(self, catalogue: Catalogue, limit: Exact) -> Row:
        """Count each pattern in use once."""
        return Row([1] * len(catalogue.patterns), limit, once=True)

    def pursue(self, state: GoalState, clock: Clock) -> None:
        """Find a bound, recombine patterns, and try to close the gap over all the patterns."""
        if not (derived := derive(state, state.limits(self))):
            return minimise_listed(state, self, clock)
        self._bound_by_types(state, derived, clock.share(_BOUND_SHARE * clock.remaining))
        start = derived.adopt(state.best.patterns)
        search = Recombination(derived, start, state.next_options().seed)

        rounds = count()

        def recombine() -> bool:
            for patterns in search.improvements(clock, state.tick):
                state.offer(patterns)
                if state.is_done(self):
                    break
            if next(rounds) == 0:
                with suppress(DeadlineError):
                    self._try_frequencies(state, clock.share(_TRIAL_SHARE * clock.remaining))
            return True

        return search_then_prove(state, self, clock, recombine)

    def _try_frequencies(self, state: GoalState, clock: Clock) -> None:
        """Raise the bound by one for each number of patterns that is shown to be too few."""
        limits, steps = state.limits(self), count(1)
        max_bins = sum(most_bins(self.instance, limit_on("cost", limits)))
        num_demanded = sum(map(bool, self.instance.demands))

        def step() -> None:
            if (number := next(steps)) > _MAX_STEPS:
                raise DeadlineError("the frequencies are too many to try")
            if number % _STEPS_UNHEARD == 0:
                clock.check()
                state.tick()

        while not state.is_done(self):
            fewest = int(state.bound(self) or 0)
            if not 0 < fewest * num_demanded <= MAX_DEPTH:
                return
            if (packing := cut_in(self.instance, fewest, max_bins, step)) is not None:
                with suppress(VerificationError):
                    if all(sum(n for _, n in pieces) <= MAX_LISTED for _, pieces in packing):
                        state.offer(to_patterns(self.instance._problem, packing, spread=False))
                return
            state.prove(self, limits, fewest + 1)

    def _bound_by_types(self, state: GoalState, derived: Derived, clock: Clock) -> None:
        """One bin of each pattern holds every item type in demand, so bound the bins for that."""
        assert derived.instance is not None
        limits, score = state.limits(self), state.score(self)
        one_each = derived.instance.replace(
            bins=[replace(kind, cost=1) for kind in derived.instance.bins],
            demands=[min(demand, 1) for demand in derived.instance.demands],
            optional=None,
            penalties=None,
            rule=None,
        )
        result = solve_until(state, one_each, clock, lambda _, bound: bound >= score)
        if result.bound is not None:
            state.prove(self, limits, result.bound)
        if result.statistics.interrupted:
            raise KeyboardInterrupt
