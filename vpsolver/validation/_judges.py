"""For each kind of subject, what is wrong with its answer on one instance."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from numbers import Rational, Real
from typing import NamedTuple

from vpsolver.errors import VerificationError
from vpsolver.graph import Graph
from vpsolver.instance import Instance
from vpsolver.result import ModelResult, Result, Status
from vpsolver.support.exact import Exact, to_text
from vpsolver.validation import brute_force
from vpsolver.validation.brute_force import Filling
from vpsolver.verification import verify

_TOLERANCE = Fraction(1, 10**5)
"""The error allowed in a float: above a solver's error, and far below a drawn cost's 0.01."""


class Fault(NamedTuple):
    """What is wrong with an answer: the fields of a `CounterExample` after its instance."""

    expected: object
    found: object
    reason: str


def judge_optimum(instance: Instance, answer: object) -> Fault | None:
    """Require the optimum, and of a result also a proof and a valid packing."""
    optimum = brute_force.optimum(instance)
    value = answer
    if isinstance(answer, Result | ModelResult):
        if answer.status not in (Status.OPTIMAL, Status.INFEASIBLE):
            return Fault(optimum, answer, f"the status is {answer.status}, which proves no optimum")
        packing = Result(answer.status, answer.objective, answer.bound, answer.patterns)
        try:
            verify(instance, replace(packing, left_out=answer.left_out))
        except VerificationError as error:
            return Fault(optimum, answer, f"the result is not valid: {error}")
        value = answer.objective
    excess = excess_over(value, optimum)
    if excess is None:
        return Fault(optimum, answer, f"expected a number, None or a result, not {answer!r:.60}")
    if excess:
        return Fault(optimum, value, f"found {_text(value)}, but {_truth(optimum)}")
    return None


def judge_bound(instance: Instance, answer: object) -> Fault | None:
    """Require a value that no packing undercuts."""
    optimum = brute_force.optimum(instance)
    value = answer
    if isinstance(answer, Result | ModelResult):
        if answer.bound is None and answer.status != Status.INFEASIBLE:
            return None
        value = answer.bound
    excess = excess_over(value, optimum)
    if excess is None:
        return Fault(optimum, answer, f"expected a number, None or a result, not {answer!r:.60}")
    if excess > 0:
        return Fault(optimum, value, f"the bound is {_text(value)}, but {_truth(optimum)}")
    return None


def judge_graph(instance: Instance, answer: object) -> Fault | None:
    """Require that each path is a valid pattern, and that each pattern is part of some path.

    With a rule, each pattern must be the whole of a path.
    """
    if not isinstance(answer, Graph):
        return Fault(None, answer, f"expected a Graph, not {answer!r:.60}")
    paths = [
        Filling(pattern.bin_type, tuple(zip(pattern.items, pattern.options, strict=True)))
        for pattern in answer.patterns()
    ]
    for path in sorted(paths, key=_by_size):
        if not (_is_known(instance, path) and brute_force.is_valid(instance, path)):
            return Fault(None, path, f"a path holds {_contents(path)}, which is no valid pattern")
    # Without a rule surplus copies can be taken out of a packing, and no option costs anything.
    held = [(path.bin_type, Counter(item for item, _ in path.copies)) for path in paths]
    spelt = {Filling(path.bin_type, tuple(sorted(path.copies))) for path in paths}
    for pattern in sorted(brute_force.valid_patterns(instance) - spelt, key=_by_size):
        needed = Counter(item for item, _ in pattern.copies)
        within = (kind == pattern.bin_type and needed <= copies for kind, copies in held)
        if instance.rule is not None or not any(within):
            return Fault(pattern, None, f"no path holds {_contents(pattern)}, a valid pattern")
    return None


JUDGES: dict[str, Callable[[Instance, object], Fault | None]] = {
    "optimum": judge_optimum,
    "graph": judge_graph,
    "bound": judge_bound,
}


def excess_over(value: object, optimum: Exact | None) -> int | None:
    """Return the sign of ``value - optimum``, or ``None`` if the value is not a number.

    As a value or an optimum, ``None`` stands for infinity.
    """
    if value is None:
        value = math.inf
    if isinstance(value, bool) or not isinstance(value, Real | Decimal | float) or value != value:
        return None
    if value == math.inf:
        return int(optimum is not None)
    if optimum is None or value == -math.inf:
        return -1
    if isinstance(value, Rational | Decimal):
        difference = Fraction(value) - optimum
        slack = Fraction(0)
    else:
        difference = Fraction(float(value)) - optimum
        slack = _TOLERANCE
    return int(difference > slack) - int(difference < -slack)


def _text(value: object) -> str:
    if value is None or value == math.inf:
        return "infeasible"
    return to_text(value) if isinstance(value, Fraction) else str(value)


def _truth(optimum: Exact | None) -> str:
    return "there is no packing" if optimum is None else f"the optimum is {to_text(optimum)}"


def _is_known(instance: Instance, path: Filling) -> bool:
    """Say whether a path speaks of this instance, since its graph may be that of another."""
    return path.bin_type < len(instance.bins) and all(
        item < instance.num_items and option < len(instance.options[item])
        for item, option in path.copies
    )


def _by_size(filling: Filling) -> tuple[int, Filling]:
    return len(filling.copies), filling


def _contents(filling: Filling) -> str:
    items, options = map(list, zip(*filling.copies, strict=True))
    chosen = f" with the options {options}" if any(options) else ""
    return f"the items {items}{chosen} in bin type {filling.bin_type}"
