"""Goals that one bin decides, and the search over a capacity that settles them."""

from abc import abstractmethod
from collections.abc import Collection
from fractions import Fraction
from functools import cached_property
from math import inf
from typing import NamedTuple

from vpsolver.goals.state import Goal, GoalState, limit_on
from vpsolver.goals.subproblems import is_out_of_reach
from vpsolver.support.clock import Clock
from vpsolver.support.exact import Exact, simplest

_FIRST_SHARE = 1 / 12
"""The share of a goal's time for one limit. More settles hard ones; less lets more be tried."""

_GROWTH = 3
"""How many times longer each limit is tried, once all that are left have run out of time."""


class ScoreGrid(NamedTuple):
    """The numbers that are `start` plus a whole multiple of `step`."""

    start: Exact
    step: Exact


class Bisected(Goal):
    """A goal whose best score is found by asking whether one limit after another can be kept."""

    @abstractmethod
    def grids(self) -> Collection[ScoreGrid]:
        """Return some grids, such that every packing's score lies on one of them."""

    def at_most(self, score: Exact) -> Exact:
        """Return the greatest possible score that is at most `score`."""
        return simplest(max(score - (score - start) % step for start, step in self._grids))

    def at_least(self, score: Exact) -> Exact:
        """Return the least possible score that is at least `score`."""
        return simplest(min(score + (start - score) % step for start, step in self._grids))

    def above(self, score: Exact) -> Exact:
        """Return the least possible score that is above `score`."""
        return simplest(min(score + step - (score - start) % step for start, step in self._grids))

    def pursue(self, state: GoalState, clock: Clock) -> None:
        """Try the bound, which is often the optimum, and then halve the range that is left."""
        undecided: list[Exact] = []
        seconds = _FIRST_SHARE * clock.remaining
        ran_out_of_time = False
        # Whether a packing is recombined into few enough patterns differs from try to try.
        is_by_chance = limit_on("patterns", state.limits(self)) is not None
        limit = state.bound(self)
        while not state.is_done(self):
            clock.check()
            if limit is not None:
                earlier = state.limits(self)
                turn = clock.share(min(seconds, clock.remaining))
                if is_out_of_reach(state, earlier | {self: limit}, turn):
                    state.prove(self, earlier, self.above(limit))
                elif state.limits(self) != earlier:  # An earlier goal has improved.
                    undecided = []
                elif state.score(self) > limit:
                    undecided.append(limit)
                    ran_out_of_time |= not turn.remaining
            elif ran_out_of_time or (is_by_chance and seconds < inf):
                seconds = min(_GROWTH * seconds, clock.remaining)
                undecided = []
                ran_out_of_time = False
            else:
                return
            limit = self._next_limit(state, undecided)

    def _next_limit(self, state: GoalState, undecided: list[Exact]) -> Exact | None:
        """Return the next limit to try, or ``None`` if just undecided ones are left.

        The range above the undecided limits comes first, where a better packing is likely. Then
        comes the range below them, for a better bound.
        """
        bound, score = state.bound(self), state.score(self)
        assert bound is not None
        between = [limit for limit in undecided if bound <= limit < score]
        ranges = [(bound, score)]
        if between:
            ranges = [(self.above(max(between)), score), (bound, min(between))]
        for first, end in ranges:
            if first < end:
                return self.at_most(Fraction(first + end) / 2)
        return None

    @cached_property
    def _grids(self) -> Collection[ScoreGrid]:
        return self.grids()
