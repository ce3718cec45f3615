"""Checking that a result's objective, bound, status and certificate agree with each other."""

from __future__ import annotations

from math import inf
from operator import mul

from vpsolver.errors import InputError, VerificationError
from vpsolver.instance import Instance
from vpsolver.result import AnyResult, Certificate, ModelResult, Status
from vpsolver.support.exact import Exact, to_exact, to_text
from vpsolver.verification.packing import PackingTotals, order_hint


def check_objective(instance: Instance, result: AnyResult, totals: PackingTotals) -> None:
    """Check that the objective is the cost of the packing, unless a model has another."""
    objective = _to_cost(instance, result, result.objective, "the objective")
    penalties: Exact = 0
    if any(totals.left_out):
        penalties = sum(map(mul, instance.penalties, totals.left_out))
    if objective == totals.bins_cost + totals.rule_cost + penalties or has_own_objective(result):
        return
    message = (
        f"the objective is {to_text(objective)}, but the bins cost {to_text(totals.bins_cost)}"
    )
    if penalties:
        message += f" and the copies left out cost {to_text(penalties)}"
    if has_rule_costs(instance):
        message += f" and the rule adds {to_text(totals.rule_cost)}{order_hint(instance)}"
    raise VerificationError(message)


def check_bound(instance: Instance, result: AnyResult) -> None:
    """Check that the bound is at most the objective, and equal to it if that is called optimal."""
    may_lack_bound = isinstance(result, ModelResult) or has_rule_costs(instance)
    is_cheapest = result.status == Status.OPTIMAL and not result.goals
    if may_lack_bound and result.bound is None and not is_cheapest:
        return
    objective = _to_cost(instance, result, result.objective, "the objective")
    bound = _to_cost(instance, result, result.bound, "the bound")
    if bound > objective:
        raise VerificationError(
            f"the bound {to_text(bound)} is above the objective {to_text(objective)}"
        )
    if is_cheapest and bound != objective:
        raise VerificationError(
            f"the status is optimal, but the bound {to_text(bound)} "
            f"is below the objective {to_text(objective)}"
        )


def check_certificate_record(
    instance: Instance, result: AnyResult, certificate: Certificate
) -> None:
    """Check that the bound goes with the status, and with what the certificate records."""
    claimed = to_bound(instance, result, result.bound, "the bound")
    recorded = to_bound(instance, result, certificate.bound, "the certificate's bound")
    if not _goes_with_status(instance, result, claimed):
        raise VerificationError(
            f"the status is {result.status}, which does not go with {describe_bound(claimed)}"
        )
    if certificate.needs_branching:
        agrees = claimed > recorded
        more = " and more by branching"
    else:
        agrees = claimed == recorded
        more = ""
    if not agrees:
        raise VerificationError(
            f"the result claims {describe_bound(claimed)}, "
            f"but its certificate records {describe_bound(recorded)}{more}"
        )


def _goes_with_status(instance: Instance, result: AnyResult, bound: Exact | float) -> bool:
    """Say whether just infeasibility has an infinite bound, and a feasible result has a gap."""
    if (result.status == Status.INFEASIBLE) != (bound == inf):
        return False
    if result.status == Status.FEASIBLE and not result.goals:
        return bound != _to_cost(instance, result, result.objective, "the objective")
    return True


def to_bound(instance: Instance, result: AnyResult, bound: object, what: str) -> Exact | float:
    """Return a bound exactly, with infinity for the ``None`` that stands for infeasibility."""
    return inf if bound is None else _to_cost(instance, result, bound, what)


def describe_bound(bound: Exact | float) -> str:
    """Return how messages refer to a bound, which may be infinite in either direction."""
    if isinstance(bound, float):
        return "infeasibility" if bound > 0 else "no bound"
    return f"a bound of {to_text(bound)}"


def has_rule_costs(instance: Instance) -> bool:
    """Say whether a bin may cost something other than its bin type does."""
    rule = instance.rule
    return rule is not None and (rule.cost is not None or rule.add_cost is not None)


def has_own_objective(result: AnyResult) -> bool:
    """Say whether a result's objective is something other than the cost of its packing."""
    return isinstance(result, ModelResult) and result._own_objective


def to_number(number: object, what: str, *, signed: bool) -> Exact:
    """Return a number of a result exactly, or raise a `VerificationError` that calls it `what`."""
    try:
        return to_exact(number, what, signed=signed)
    except InputError as error:
        raise VerificationError(str(error)) from None


def _to_cost(instance: Instance, result: AnyResult, cost: object, what: str) -> Exact:
    """Return a cost exactly. Only a rule's costs or a model can make it negative."""
    signed = has_rule_costs(instance) or isinstance(result, ModelResult)
    return to_number(cost, what, signed=signed)
