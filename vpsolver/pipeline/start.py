"""Checking the packing that a user gives a search to start from."""

from collections.abc import Iterable
from typing import TypeAlias

from vpsolver.errors import InputError, VerificationError
from vpsolver.instance import Instance
from vpsolver.problem.problem import Packing
from vpsolver.problem.trimming import to_packing
from vpsolver.result import AnyResult, ModelResult, Pattern, Result
from vpsolver.verification import check_patterns

Start: TypeAlias = Result | ModelResult | Iterable[Pattern]


def start_packing(instance: Instance, start: Start) -> Packing:
    """Return a start in the problem's terms. Its cost and its bound are not taken on trust."""
    if isinstance(start, AnyResult):
        if start.objective is None:
            raise InputError(f"the start has no packing: its status is {start.status}")
        start = start.patterns
    patterns = list(start) if isinstance(start, Iterable) else [start]
    if not all(isinstance(pattern, Pattern) for pattern in patterns):
        raise InputError(
            f"start must be a Result or its patterns, not {start!r:.60}: "
            "`load_result` makes one from a file"
        )
    try:
        check_patterns(instance, patterns)
    except VerificationError as error:
        raise InputError(f"the start is no packing of this instance: {error}") from None
    return to_packing(instance._problem, patterns)
