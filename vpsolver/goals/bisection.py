"""Goals that one bin decides, and the search over a capacity that settles them."""

from abc import abstractmethod
from collections.abc import Collection
from fractions import Fraction
from functools import cached_property
from math import inf

from vpsolver.goals.state import Goal, GoalState, limit_on
from vpsolver.goals.subproblems import is_out_of_reach
from vpsolver.support.clock import Clock
from vpsolver.support.exact import Exact, simplest

_FIRST_SHARE = 1 / 12
"""Of a goal's time, for one question. More settles hard ones; less leaves time for the others."""

_GROWTH = 3
"""How much longer the questions get, once all that are left have run out of time."""


class Bisected(Goal):
    """A goal whose best score is found by asking whether one limit after another can be kept."""

    @abstractmethod
    def grids(self) -> Collection[tuple[Exact, Exact]]:
        """Return some starts and steps. Every score is a start plus a multiple of its step."""

    def at_most(self, score: Exact) -> Exact:
        """Return the greatest possible score up to a number."""
        return simplest(max(score - (score - start) % step for start, step in self._grids))

    def at_least(self, score: Exact) -> Exact:
        """Return the least possible score from a number on."""
        return simplest(min(score + (start - score) % step for start, step in self._grids))

    def above(self, score: Exact) -> Exact:
        """Return the least possible score above a number."""
        return simplest(min(score + step - (score - start) % step for start, step in self._grids))

    def pursue(self, state: GoalState, clock: Clock) -> None:
        """Try the bound, which is often the optimum, and then halve the range that is left."""
        undecided: list[Exact] = []
        seconds, is_cut_short = _FIRST_SHARE * clock.remaining, False
        # Whether a packing is recombined into few enough patterns differs from try to try.
        is_by_chance = limit_on("patterns", state.limits(self)) is not None
        limit = state.bound(self)
        while not state.is_done(self):
            clock.check()
            if limit is not None:
                earlier, turn = state.limits(self), clock.share(min(seconds, clock.remaining))
                if is_out_of_reach(state, earlier | {self: limit}, turn):
                    state.prove(self, earlier, self.above(limit))
                elif state.limits(self) != earlier:
                    undecided = []
                elif state.score(self) > limit:
                    undecided.append(limit)
                    is_cut_short |= not turn.remaining
            elif is_cut_short or (is_by_chance and seconds < inf):
                seconds = min(_GROWTH * seconds, clock.remaining)
                undecided, is_cut_short = [], False
            else:
                return
            limit = self._next_limit(state, undecided)

    def _next_limit(self, state: GoalState, undecided: list[Exact]) -> Exact | None:
        """Look for a packing above the undecided limits, and then for a bound below them."""
        low, high = state.bound(self), state.score(self)
        assert low is not None
        between = [limit for limit in undecided if low <= limit < high]
        ranges = [(self.above(max(between)), high), (low, min(between))] if between else []
        for first, end in ranges or [(low, high)]:
            if first < end:
                return self.at_most(Fraction(first + end) / 2)
        return None

    @cached_property
    def _grids(self) -> Collection[tuple[Exact, Exact]]:
        return self.grids()
