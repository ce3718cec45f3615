"""Goals that add up over the bins and the copies left out, as a cost does."""

from vpsolver.goals.state import Goal, GoalState, limit_on
from vpsolver.goals.subproblems import (
    economise,
    minimise_derived,
    minimise_listed,
    search_then_prove,
)
from vpsolver.support.clock import Clock

_RELAXED_SHARE = 0.3
"""Of the time, for a derived instance that ignores the limit on patterns, and so only bounds."""


class Additive(Goal):
    """A goal that `hold` states as a charge, so that one solve of a derived instance settles it."""

    def pursue(self, state: GoalState, clock: Clock) -> None:
        """Solve the derived instance, and go on by other means if that leaves a gap."""
        if limit_on("patterns", state.limits(self)) is None:
            minimise_derived(state, self, clock)
            if not state.is_done(self):
                minimise_listed(state, self, clock)
        else:
            minimise_derived(state, self, clock.share(_RELAXED_SHARE * clock.remaining))
            search_then_prove(state, self, clock, lambda: economise(state, self, clock))
