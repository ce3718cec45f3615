"""When column generation may stop: the three things that a caller can want of a relaxation."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

from vpsolver.search.master.safe_bound import SafeBound

_NEAR_ENOUGH = 0.02
"""Central duals may miss the optimum by this share of the gap. Less rules out more, slowly."""


class Iteration(NamedTuple):
    """Where column generation stands after a solve of the master.

    Attributes
    ----------
    value, level
        The master's value, which is finite; and that value rounded up to a possible cost.
    tolerance
        By how much the solver's noise may make the value too high.
    safe_bound
        The best bound so far, if there is one.
    is_central
        Whether the barrier method gave the solution.
    """

    value: float
    level: float
    tolerance: float
    safe_bound: SafeBound | None
    is_central: bool

    def is_within(self, distance: float) -> bool:
        """Say whether the value is at most `distance` above the bound."""
        return self.safe_bound is not None and self.value <= self.safe_bound.bound + distance


@dataclass(frozen=True, kw_only=True)
class StopRule(ABC):
    """What every way to stop has in common.

    Attributes
    ----------
    cutoff
        Stop once the bound has reached this.
    max_work
        Give up once one round of pricing has found nothing in this much work.
    """

    cutoff: float = math.inf
    max_work: float = math.inf

    @abstractmethod
    def is_met(self, iteration: Iteration) -> bool:
        """Say whether an iteration gives the caller all that it wants."""


@dataclass(frozen=True, kw_only=True)
class UntilRounded(StopRule):
    """Stop when the rounded-up value can no longer fall. That is all that a bound on costs needs.

    Attributes
    ----------
    known_bound
        A bound that the caller has already. A value that rounds up to it is low enough.
    margin
        A value that is less than this above `known_bound` is low enough too.
    """

    known_bound: float = -math.inf
    margin: float = 0.0

    def is_met(self, iteration: Iteration) -> bool:
        """Say whether the rounded-up value meets a bound, or is within the margin."""
        if iteration.is_within(iteration.tolerance):
            return True
        if iteration.safe_bound is not None and iteration.level <= iteration.safe_bound.rounded:
            return True
        if iteration.level <= self.known_bound:
            return True
        return iteration.value < self.known_bound + self.margin


@dataclass(frozen=True, kw_only=True)
class UntilOptimal(StopRule):
    """Stop at the relaxation's optimum itself, for a caller that wants good duals.

    Attributes
    ----------
    known_bound
        A bound on the relaxation that the caller has already.
    aim
        The cost that the caller hopes for. Central duals need only come within a small part of
        the gap to it, or to the rounded-up value if that is lower.
    """

    known_bound: float = -math.inf
    aim: float = math.inf

    def is_met(self, iteration: Iteration) -> bool:
        """Say whether the value is as near to a bound as the solver can bring it."""
        distance = iteration.tolerance
        if iteration.is_central:
            gap = min(iteration.level, self.aim) - iteration.value
            distance = max(distance, _NEAR_ENOUGH * gap)
        return iteration.is_within(distance) or iteration.value <= self.known_bound + distance


@dataclass(frozen=True, kw_only=True)
class UntilPricedOut(StopRule):
    """Stop only when the last duals themselves leave no pattern a gain.

    Attributes
    ----------
    in_fractions
        Take duals for the simple fractions that they are near, so that the bound can be exact.
    """

    in_fractions: bool = False

    def is_met(self, iteration: Iteration) -> bool:
        """Say no: column generation ends by itself, when pricing finds nothing."""
        return False
