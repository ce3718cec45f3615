"""Goals that add up over the bins and the copies left out, as a cost does."""

from vpsolver.goals.state import Goal, Standing, limit_on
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

    def pursue(self, standing: Standing, clock: Clock) -> None:
        """Solve the derived instance, and go on by other means if that leaves a gap."""
        if limit_on("patterns", standing.limits(self)) is None:
            minimise_derived(standing, self, clock)
            if not standing.is_done(self):
                minimise_listed(standing, self, clock)
        else:
            minimise_derived(standing, self, clock.share(_RELAXED_SHARE * clock.remaining))
            search_then_prove(standing, self, clock, lambda: economise(standing, self, clock))
