"""Printing a solution in the layout of ``pyvpsolver``."""

from typing import Any, TextIO

from vpsolver.errors import InputError
from vpsolver.support.arguments import counted


def show(solution: Any, solutions: Any, first: int, stream: TextIO | None, *, typed: bool) -> None:
    """Print a pair, or its two halves. Only a `typed` solution shows bin types and options."""
    try:
        objective, solutions = solution if solutions is None else (solution, solutions)
        lines = [f"Objective: {objective}"] * (objective is not None) + ["Solution:"]
        typed = typed or len(solutions) > 1
        for bin_type, patterns in enumerate(solutions, first):
            if typed:
                total = sum(count for count, _ in patterns)
                lines.append(f"Bins of type {bin_type}: {counted(total, 'bin')}")
            for count, copies in patterns:
                texts = (f"i={i + first}" + f" opt={o + first}" * typed for i, o in copies)
                lines.append(f"{count} x [{', '.join(texts)}]")
    except (TypeError, ValueError):
        raise InputError(
            "print_solution takes the pair (objective, solutions) that solve returns, or its two "
            f"halves, not {solution if solutions is None else solutions!r:.60}"
        ) from None
    print(*lines, sep="\n", file=stream)
