"""The full check of a result, and its report."""

from dataclasses import dataclass
from enum import StrEnum
from math import inf

from vpsolver.checker.meter import Meter, WorkLimitError
from vpsolver.checker.totals import Bounds
from vpsolver.errors import VerificationError
from vpsolver.instance import Instance
from vpsolver.result import Result, Status
from vpsolver.support.exact import Exact, to_exact, to_text
from vpsolver.verification import describe_bound, to_bound, verify

WORK_LIMIT = 300_000_000
"""The default number of steps for one check."""


class Verdict(StrEnum):
    """How much of a result's bound was proved again. Each member equals its name in lower case."""

    CERTIFIED = "certified"
    """All of it."""
    PARTIAL = "partial"
    """Only a lower bound. The rest is the word of branching or of a solver."""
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
        The part that is proved: no packing costs less. ``None`` if infeasibility is proved.
    summary
        The same in a sentence.
    """

    verdict: Verdict
    bound: Exact | None
    summary: str

    def __bool__(self) -> bool:
        return self.verdict is Verdict.CERTIFIED


def certify(
    instance: Instance, result: Result, *, work_limit: int | None = WORK_LIMIT
) -> Certification:
    """Check a result's packing as `verify` does, and prove its bound again from its certificate.

    The check is exact, and uses no solver and none of the search's code. Without a certificate it
    proves what follows from volume, or from an item that fits no bin in stock.

    Parameters
    ----------
    instance, result
        The instance as it was solved, and its result.
    work_limit
        The most steps to spend on finding best patterns, or ``None`` for no limit. Ten million
        take a second or two.

    Raises
    ------
    VerificationError
        If `verify` does, or the certificate's values do not prove what it records.

    Examples
    --------
    >>> import vpsolver as vp
    >>> instance = vp.Instance(capacity=8, weights=[4, 3, 2], demands=[3, 2, 5], binary=True)
    >>> certify(instance, vp.solve(instance)).summary
    'fully certified: the packing is valid, and its cost of 5 is optimal'
    """
    meter = Meter(inf if work_limit is None else int(to_exact(work_limit, "work_limit")))
    verify(instance, result)
    if (result.status == Status.INFEASIBLE) != (result.bound is None):
        raise VerificationError(
            f"the status is {result.status}, but the result claims "
            f"{describe_bound(to_bound(result.bound, 'the bound'))}"
        )
    claimed = to_bound(result.bound, "the bound")
    bounds = Bounds(instance)
    verdict = Verdict.PARTIAL
    rest = "the result has no certificate, so the rest is the solver's word"
    if (certificate := result.certificate) is not None:
        values = _values(instance, certificate.values)
        recorded = to_bound(certificate.bound, "the certificate's bound")
        patterns = None if result.objective is None else result.patterns
        try:
            shown = bounds.prove(values, recorded, patterns, meter)
        except WorkLimitError:
            verdict, rest = Verdict.UNFINISHED, "raise the work limit to check the certificate"
        else:
            if shown < recorded:
                raise VerificationError(
                    f"the certificate records {describe_bound(recorded)}, "
                    f"but its values prove only {describe_bound(shown)}"
                )
            rest = "the rest rests on branching, and is not checked"

    if (proved := bounds.proved) >= claimed:
        summary = f"fully certified: {_full_claim(result, claimed)}"
        return Certification(Verdict.CERTIFIED, _finite(claimed), summary)
    head = "only partly certified" if verdict is Verdict.PARTIAL else "could not finish"
    packing = "" if result.objective is None else "the packing is valid and "
    summary = (
        f"{head}: {packing}{describe_bound(proved)} is proved, "
        f"but the result claims {describe_bound(claimed)}; {rest}"
    )
    return Certification(verdict, _finite(proved), summary)


def _values(instance: Instance, values: tuple[int, ...]) -> tuple[int, ...]:
    if len(values) != instance.num_items:
        raise VerificationError(
            f"the certificate has {len(values)} values, "
            f"but the instance has {instance.num_items} item types"
        )
    for item, value in enumerate(values):
        # NumPy's integers would overflow in silence.
        if type(value) is not int or value < 0:
            raise VerificationError(
                f"the certificate gives {instance.describe_item(item)} the value {value!r:.60}, "
                "not an int from 0"
            )
    return values


def _full_claim(result: Result, claimed: Exact | float) -> str:
    if result.status == Status.INFEASIBLE:
        return "the instance is infeasible"
    if result.status == Status.UNKNOWN:
        return f"{describe_bound(claimed)} is proved, and the result has no packing"
    if result.status == Status.FEASIBLE:
        return f"the packing is valid and {describe_bound(claimed)} is proved, which leaves a gap"
    return f"the packing is valid, and its cost of {to_text(_finite(claimed) or 0)} is optimal"


def _finite(bound: Exact | float) -> Exact | None:
    return None if isinstance(bound, float) else bound
