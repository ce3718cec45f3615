"""Checking a result against the instance as given, in exact arithmetic.

Nothing here uses the scaled problem, a graph or a solver, so a fault in those cannot hide itself.
"""

from __future__ import annotations

from vpsolver.errors import VerificationError
from vpsolver.instance import Instance
from vpsolver.result import AnyResult, Status
from vpsolver.verification.bins import BinLimits
from vpsolver.verification.claims import (
    check_bound,
    check_certificate_record,
    check_objective,
    describe_bound,
    has_own_objective,
    has_rule_costs,
    to_bound,
)
from vpsolver.verification.goals import check_goals, goal_value, room_left
from vpsolver.verification.packing import check_left_out, check_patterns

__all__ = [
    "BinLimits",
    "check_patterns",
    "describe_bound",
    "goal_value",
    "has_own_objective",
    "has_rule_costs",
    "room_left",
    "to_bound",
    "verify",
]


def verify(instance: Instance, result: AnyResult) -> None:
    """Check a result's packing and objective, and that its status and bound agree with them.

    They must also agree with what the result's certificate records. Whether that record is true is
    for `certify` to check. A rule is replayed on every pattern: in its order, or else by index. Of
    a `ModelResult` the added constraints are not checked, nor is an objective of the model's own.
    The value of each goal is computed again, and the status must agree with the goals' bounds.

    Raises
    ------
    VerificationError
        Naming the first thing that is violated.
    InputError
        If the instance's rule raises.
    """
    if result.status not in list(Status):
        raise VerificationError(f"the status {result.status!r} is not one of {', '.join(Status)}")
    if result.status in (Status.INFEASIBLE, Status.UNKNOWN):
        if result.patterns or any(result.left_out) or result.objective is not None:
            raise VerificationError(f"the status is {result.status}, but the result has a packing")
    else:
        totals = check_patterns(instance, result.patterns)
        if len(result.left_out):
            check_left_out(instance, result.left_out, totals.left_out)
        check_objective(instance, result, totals)
        check_bound(instance, result)
    if result.certificate is not None:
        check_certificate_record(instance, result, result.certificate)
    if result.goals:
        check_goals(instance, result)
