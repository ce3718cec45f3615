"""Goals that add up over the bins and the copies left out, as a cost does."""

from vpsolver.goals.questions import minimise_derived, minimise_listed
from vpsolver.goals.standing import Goal, Standing
from vpsolver.support.clock import Clock


class Additive(Goal):
    """A goal that `hold` states as a charge, so that one solve of a derived instance settles it."""

    def pursue(self, standing: Standing, clock: Clock) -> None:
        """Solve the derived instance, and go on over all patterns if that leaves a gap."""
        limits = None
        while limits != (limits := standing.limits(self)) and not standing.is_done(self):
            clock.check()
            minimise_derived(standing, self, clock)
        if not standing.is_done(self):
            minimise_listed(standing, self, clock)
