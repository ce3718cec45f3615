"""The full check of a result, and its report."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum
from math import inf

from vpsolver.checker.bounds import ProvedBound
from vpsolver.checker.proof import check_proof
from vpsolver.checker.work_limit import WorkLimit, WorkLimitError
from vpsolver.errors import VerificationError
from vpsolver.instance import Instance
from vpsolver.result import AnyResult, Certificate, ModelResult, Status
from vpsolver.support.exact import Exact, to_exact, to_text
from vpsolver.verification import (
    describe_bound,
    has_own_objective,
    has_rule_costs,
    to_bound,
    verify,
)

WORK_LIMIT = 300_000_000
"""The default number of steps for one check."""


class Verdict(StrEnum):
    """How much of a result's bound was proved again. Each member equals its name in lower case."""

    CERTIFIED = "certified"
    """The whole bound is proved."""
    PARTIAL = "partial"
    """A lower bound is proved, or none. The rest comes from branching or a solver, unchecked."""
    UNFINISHED = "unfinished"
    """The work limit came first: the certificate is neither accepted nor rejected."""


@dataclass(frozen=True)
class Certification:
    """What `certify` established. It is true only if the whole of the result's bound is certified.

    Attributes
    ----------
    verdict
        How much of the result's bound is proved.
    bound
        The part that is proved: no packing costs less. ``None`` if infeasibility is proved; and
        with a verdict other than ``certified``, if no bound is proved.
    summary
        The verdict and the bound in a sentence.
    """

    verdict: Verdict
    bound: Exact | None
    summary: str

    def __bool__(self) -> bool:
        return self.verdict is Verdict.CERTIFIED


def certify(
    instance: Instance, result: AnyResult, *, work_limit: int | None = WORK_LIMIT
) -> Certification:
    """Check a result's packing as `verify` does, and prove its bound again from its certificate.

    The check is exact, and uses no solver and none of the search's code. Without a certificate it
    proves what follows from volume, or from an item that fits no bin in stock.

    A proof from ``solve(proof=True)`` covers branching and rules too. Without one, bounds are
    proved for the instance without its rule, and without a model's added constraints. Those only
    forbid packings, so the bounds hold with them too. Where the rule has costs, or the model has an
    objective of its own, only infeasibility can then be proved. No goal but cost is checked.

    Parameters
    ----------
    instance, result
        The instance as it was solved, and its result.
    work_limit
        The most steps to spend on all but `verify`, or ``None`` for no limit. Ten million take a
        second or two.

    Raises
    ------
    VerificationError
        If `verify` does, if the certificate's values do not prove what it records, or if its proof
        has a fault.

    Examples
    --------
    >>> import vpsolver as vp
    >>> instance = vp.Instance(capacity=8, weights=[4, 3, 2], demands=[3, 2, 5], binary=True)
    >>> certify(instance, vp.solve(instance)).summary
    'fully certified: the packing is valid, and its cost of 5 is optimal'
    """
    work = WorkLimit(inf if work_limit is None else int(to_exact(work_limit, "work_limit")))
    verify(instance, result)
    claimed = _claim(instance, result)
    proved, is_finished = _prove_bound(instance, result, work)
    if proved >= claimed > -inf:
        return _report_proved(instance, result, claimed)
    return _report_unproved(instance, result, claimed, proved, is_finished=is_finished)


def _prove_bound(
    instance: Instance, result: AnyResult, work: WorkLimit
) -> tuple[Exact | float, bool]:
    """Return the best bound that is proved of a result, and whether the work limit sufficed."""
    certificate = result.certificate
    bound = None
    by_proof: Exact | float = -inf
    is_finished = True
    try:
        bound = ProvedBound(instance, work)
        if certificate is not None:
            _check_values(instance, result, certificate, bound, work)
            if certificate.proof is not None:
                by_proof = check_proof(instance, certificate.proof, work)
    except WorkLimitError:
        is_finished = False

    by_values = 0 if bound is None else bound.proved
    if by_values < inf and (has_rule_costs(instance) or has_own_objective(result)):
        # Values bound only what the bin types and penalties cost, which is not the objective here.
        by_values = -inf
    return max(by_values, by_proof), is_finished


def _report_proved(instance: Instance, result: AnyResult, claimed: Exact | float) -> Certification:
    """Report on a result whose bound is proved. Its other goals may still be unchecked."""
    goals = _unchecked_goals(instance, result, claimed) if claimed < inf else []
    if not goals:
        summary = f"fully certified: {_full_claim(result, claimed)}"
        return Certification(Verdict.CERTIFIED, _finite(claimed), summary)
    noun = "goal" if len(goals) == 1 else "goals"
    summary = (
        f"only partly certified: {_packing_clause(result)}{describe_bound(claimed)} on the cost is "
        f"proved; the bound of the {noun} {', '.join(map(repr, goals))} was not rechecked, "
        "because proofs cover only the cost of all packings"
    )
    return Certification(Verdict.PARTIAL, _finite(claimed), summary)


def _report_unproved(
    instance: Instance,
    result: AnyResult,
    claimed: Exact | float,
    proved: Exact | float,
    *,
    is_finished: bool,
) -> Certification:
    """Report on a result that claims more than is proved, or that claims no bound."""
    if is_finished:
        verdict = Verdict.PARTIAL
        head = "only partly certified"
        reason = _why_unproved(instance, result)
    else:
        verdict = Verdict.UNFINISHED
        head = "could not finish"
        reason = "raise the work limit to check the certificate"
    if claimed == -inf:
        packing = "has no packing" if result.objective is None else "has a valid packing"
        return Certification(verdict, None, f"{head}: the result {packing}, and no bound to check")
    summary = (
        f"{head}: {_packing_clause(result)}{describe_bound(proved)} is proved, "
        f"but the result claims {describe_bound(claimed)}; {reason}"
    )
    return Certification(verdict, _finite(proved), summary)


def _packing_clause(result: AnyResult) -> str:
    return "" if result.objective is None else "the packing is valid and "


def _claim(instance: Instance, result: AnyResult) -> Exact | float:
    """Return a result's bound: infinity for infeasibility, and minus infinity if it has none."""
    infeasible = result.status == Status.INFEASIBLE
    may_lack_one = instance.rule is not None or isinstance(result, ModelResult)
    if result.bound is None and not infeasible and may_lack_one:
        return -inf
    claimed = to_bound(instance, result, result.bound, "the bound")
    if infeasible != (claimed == inf):
        raise VerificationError(
            f"the status is {result.status}, but the result claims {describe_bound(claimed)}"
        )
    return claimed


def _check_values(
    instance: Instance,
    result: AnyResult,
    certificate: Certificate,
    bound: ProvedBound,
    work: WorkLimit,
) -> None:
    """Raise `bound` by a certificate's values, and reject a certificate that is shown false."""
    values = _values(instance, certificate.values)
    recorded = to_bound(instance, result, certificate.bound, "the certificate's bound")
    if has_rule_costs(instance) and recorded < inf:
        return
    patterns = None if result.objective is None else result.patterns
    shown = bound.prove(values, recorded, patterns, work)
    # The values may prove more over the fewer patterns that a rule allows.
    if shown < recorded and instance.rule is None:
        raise VerificationError(
            f"the certificate records {describe_bound(recorded)}, "
            f"but its values prove only {describe_bound(shown)}"
        )


def _unchecked_goals(instance: Instance, result: AnyResult, proved: Exact | float) -> list[str]:
    """Name the goals that claim more than the bound `proved` on the cost of every packing."""

    def is_proved(name: str, bound: object) -> bool:
        if name != "cost":
            return False
        return bound is None or to_bound(instance, result, bound, "a bound") <= proved

    return [name for name, goal in result.goals.items() if not is_proved(name, goal.bound)]


def _why_unproved(instance: Instance, result: AnyResult) -> str:
    """Say why a check that ran to its end did not prove all of a result's bound."""
    if has_own_objective(result):
        return "that was not rechecked, because the model has an objective of its own"
    if result.certificate is not None and result.certificate.proof is not None:
        return "its proof goes no further"
    if has_rule_costs(instance):
        return "that was not rechecked, because the checker proves no bound on a rule's costs"
    if isinstance(result, ModelResult):
        return "the rest was not rechecked, because the checker does not have the model"
    if instance.rule is not None:
        return "the rest was not rechecked, because the checker proves bounds without the rule"
    if result.certificate is None:
        return (
            "the rest of the bound comes from the solver, has no certificate and was not rechecked"
        )
    return "the rest of the bound comes from branching and was not rechecked"


def _values(instance: Instance, values: tuple[int, ...]) -> tuple[int, ...]:
    """Check the form of a certificate's values, and return them with none below 0."""
    if len(values) != instance.num_items:
        raise VerificationError(
            f"the certificate has {len(values)} values, "
            f"but the instance has {instance.num_items} item types"
        )
    for item, value in enumerate(values):
        # NumPy's integers would overflow in silence.
        if type(value) is not int or (value < 0 and instance.rule is None):
            raise VerificationError(
                f"the certificate gives {instance.describe_item(item)} the value {value!r:.60}, "
                "not an int from 0"
            )
    # A rule can make a copy worth less than nothing. Any values from 0 prove a valid bound.
    return tuple(max(value, 0) for value in values)


def _full_claim(result: AnyResult, claimed: Exact | float) -> str:
    if result.status == Status.INFEASIBLE:
        return "the instance is infeasible"
    if result.status == Status.UNKNOWN:
        return f"{describe_bound(claimed)} is proved, and the result has no packing"
    if result.status == Status.FEASIBLE:
        return f"the packing is valid and {describe_bound(claimed)} is proved, which leaves a gap"
    return f"the packing is valid, and its cost of {to_text(_finite(claimed) or 0)} is optimal"


def _finite(bound: Exact | float) -> Exact | None:
    return None if isinstance(bound, float) else bound
