"""The ways in which a search ends, and which errors a solve outlives."""

from vpsolver.errors import SolverError, VPSolverError

WRONG_BOUND = "the solver proved a bound that a packing beats, so its bounds are dropped"


class SearchOver(Exception):  # noqa: N818
    """More work would be of no use. Raising this ends every phase of the search."""


class GapClosed(SearchOver):
    """The bound is as near to the cost as the caller wants, or infeasibility is proved."""


class Contradiction(SolverError):  # noqa: N818
    """A bound is above the cost of a packing, so one of the two is wrong."""


def is_failure(error: Exception) -> bool:
    """Say whether an error spoils only the work that raised it, and nothing found before.

    That is so for a solver's failure, and for a crash. Bad input, a contradiction, the deadline and
    the end of the search are none: they must reach the caller.
    """
    return type(error) is SolverError or not isinstance(error, VPSolverError | SearchOver)
