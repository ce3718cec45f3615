"""Goals that add up over the bins and the copies left out, as a cost does."""

from vpsolver.goals.listed_program import minimise_listed
from vpsolver.goals.state import Goal, GoalState, limit_on
from vpsolver.goals.subproblems import (
    economise,
    minimise_constrained,
    search_then_prove,
)
from vpsolver.support.clock import Clock

_RELAXED_SHARE = 0.3
"""The share of the time for the constrained instance, where an earlier goal limits the patterns.

That instance cannot state such a limit, so it gives just a bound. More time makes the bound
stronger, and leaves less for finding a packing.
"""


class Additive(Goal):
    """A goal that `hold` states as a charge, so that one constrained instance settles it."""

    def pursue(self, state: GoalState, clock: Clock) -> None:
        """Solve the constrained instance, and go on by other means if a gap is left."""
        if limit_on("patterns", state.limits(self)) is None:
            minimise_constrained(state, self, clock)
            if not state.is_done(self):
                minimise_listed(state, self, clock)
        else:
            minimise_constrained(state, self, clock.share(_RELAXED_SHARE * clock.remaining))
            search_then_prove(state, self, clock, lambda: economise(state, self, clock))
