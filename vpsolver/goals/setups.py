"""The goal ``patterns``: few different patterns, since each is a setup of the knives."""

from contextlib import suppress
from dataclasses import replace
from itertools import count

from vpsolver.errors import VerificationError
from vpsolver.goals.frequencies import cut_in
from vpsolver.goals.listed_program import minimise_listed
from vpsolver.goals.pattern_list import PatternList, PatternRow, most_bins
from vpsolver.goals.recombination import Recombination
from vpsolver.goals.state import Goal, GoalState, Limits, limit_on
from vpsolver.goals.subproblems import constrain, search_then_prove, solve_subproblem
from vpsolver.instance import Instance
from vpsolver.pipeline.reduction import Unchanged
from vpsolver.problem.problem import Packing
from vpsolver.problem.trimming import MAX_LISTED, to_packing, to_patterns
from vpsolver.reductions.held_goals import HeldGoals
from vpsolver.support.clock import Clock, DeadlineError
from vpsolver.support.exact import Exact
from vpsolver.verification import check_patterns

_BOUND_SHARE = 0.1
"""Of the time left, for the first bound. It is seldom tight, so the rest finds packings."""

_TRIAL_SHARE = 0.3
"""Of the time left, for trying frequencies, which proves small counts. The rest finds packings."""

_STEPS_UNHEARD = 1000
"""The steps of trying frequencies between two looks at the clock, which takes as long as a few."""


class Setups(Goal):
    """The number of different patterns."""

    name = "patterns"

    def quick_bound(self, limits: Limits) -> Exact:
        """Return 1 if anything must be packed, and else 0."""
        return int(any(self.instance.demands))

    def hold(self, held: HeldGoals, limit: Exact) -> None:
        """Leave the instance as it is, since an instance cannot count patterns."""

    def row(self, listed: PatternList, limit: Exact) -> PatternRow:
        """Count each pattern in use once."""
        return PatternRow([1] * len(listed.patterns), limit, once=True)

    def pursue(self, state: GoalState, clock: Clock) -> None:
        """Find a bound, recombine patterns, and try to close the gap over all the patterns."""
        constrained = constrain(state, state.limits(self))
        if constrained is None:
            minimise_listed(state, self, clock)
            return
        self._bound_by_types(
            state, constrained.instance, clock.share(_BOUND_SHARE * clock.remaining)
        )
        start = constrained.reduce(state.best.packing)
        search = Recombination(constrained, start, state.next_options().seed)
        rounds = count()

        def recombine() -> bool:
            for packing in search.improvements(clock, state.monitor.heartbeat):
                state.offer(packing)
                if state.is_done(self):
                    break
            if next(rounds) == 0:
                with suppress(DeadlineError):
                    self._try_frequencies(state, clock.share(_TRIAL_SHARE * clock.remaining))
            return True

        search_then_prove(state, self, clock, recombine)

    def _bound_by_types(self, state: GoalState, instance: Instance, clock: Clock) -> None:
        """Bound the bins for one copy of each demanded type. One of each pattern holds that."""
        limits, score = state.limits(self), state.score(self)
        one_each = instance.replace(
            bins=[replace(bin_type, cost=1) for bin_type in instance.bins],
            demands=[min(demand, 1) for demand in instance.demands],
            optional=None,
            penalties=None,
            rule=None,
        )
        reduction = Unchanged(one_each._problem)
        incumbent = solve_subproblem(state, reduction, clock, lambda cost, bound: bound >= score)
        if not isinstance(incumbent.bound, float):
            state.prove(self, limits, incumbent.bound)
        state.check_interrupt()

    def _try_frequencies(self, state: GoalState, clock: Clock) -> None:
        """Raise the bound by one for each number of patterns that is shown to be too few."""
        parameters = state.options.parameters.goals
        limits = state.limits(self)
        max_bins = sum(most_bins(self.instance, limit_on("cost", limits)))
        num_demanded = sum(map(bool, self.instance.demands))
        steps = count(1)

        def step() -> None:
            number = next(steps)
            if number > parameters.max_frequency_steps:
                raise DeadlineError("the frequencies are too many to try")
            if number % _STEPS_UNHEARD == 0:
                clock.check()
                state.monitor.heartbeat()

        while not state.is_done(self):
            fewest = int(state.bound(self) or 0)
            if not 0 < fewest * num_demanded <= parameters.max_frequency_depth:
                return
            bins = cut_in(self.instance, fewest, max_bins, step)
            if bins is not None:
                self._offer_if_valid(state, bins)
                return
            state.prove(self, limits, fewest + 1)

    def _offer_if_valid(self, state: GoalState, bins: Packing) -> None:
        """Offer bins that heed only the first dimension, if they happen to be a packing."""
        if any(sum(copies for _, copies in pieces) > MAX_LISTED for _, pieces in bins):
            return
        patterns = to_patterns(self.instance._problem, bins)
        try:
            check_patterns(self.instance, patterns)
        except VerificationError:
            return
        state.offer(to_packing(self.instance._problem, patterns))
