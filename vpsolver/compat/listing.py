"""Printing a solution in the layout of ``pyvpsolver``."""

from typing import Any, TextIO

from vpsolver.errors import InputError
from vpsolver.support.arguments import counted


def show(solution: Any, solutions: Any, *, first: int, stream: TextIO | None, typed: bool) -> None:
    """Print the pair `solution`, or else the objective `solution` and the lists `solutions`.

    Indices count from `first`. Bin types and options are shown if the solution is `typed`, or has
    several bin types.
    """
    try:
        if solutions is None:
            objective, solutions = solution
        else:
            objective = solution
        lines = _lines(objective, solutions, first, typed or len(solutions) > 1)
    except (TypeError, ValueError):
        given = solution if solutions is None else solutions
        raise InputError(
            "print_solution takes the pair (objective, solutions) that solve returns, or its two "
            f"halves, not {given!r:.60}"
        ) from None
    print(*lines, sep="\n", file=stream)


def _lines(objective: Any, solutions: Any, first: int, typed: bool) -> list[str]:
    lines = []
    if objective is not None:
        lines.append(f"Objective: {objective}")
    lines.append("Solution:")
    for bin_type, patterns in enumerate(solutions, first):
        if typed:
            num_bins = sum(count for count, _ in patterns)
            lines.append(f"Bins of type {bin_type}: {counted(num_bins, 'bin')}")
        for count, copies in patterns:
            if typed:
                texts = [f"i={item + first} opt={option + first}" for item, option in copies]
            else:
                texts = [f"i={item + first}" for item, _ in copies]
            lines.append(f"{count} x [{', '.join(texts)}]")
    return lines
