"""Solving so that the whole bound has a proof."""

from vpsolver.errors import InputError
from vpsolver.problem.integers import Packing
from vpsolver.result import Result
from vpsolver.search.state.bounds import Bounds
from vpsolver.search.state.context import Request


def solve_with_proof(
    method: str, request: Request, bounds: Bounds, start: Packing | None
) -> Result:
    """Refuse, for no method records a proof."""
    raise InputError(f"the method {method!r} cannot record a proof")
