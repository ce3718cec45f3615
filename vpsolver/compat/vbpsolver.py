"""Vector packing with one bin type, as ``pyvpsolver.solvers.vbpsolver`` offers it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, TextIO

from vpsolver.compat.arguments import as_numbers, to_demands, to_instance
from vpsolver.compat.call import File, Solution, answer
from vpsolver.compat.listing import show
from vpsolver.instance import BinType, VectorLike
from vpsolver.support.arguments import to_list, to_vector

__all__ = ["print_solution", "solve"]


def solve(
    W: VectorLike,  # noqa: N803
    w: Iterable[VectorLike],
    b: Iterable[int],
    svg_file: File = "",
    lp_file: File = "",
    mps_file: File = "",
    script: str | None = None,
    script_options: str | None = None,
    verbose: bool | None = None,
    stats: bool | None = None,
) -> Solution:
    """Pack the items into the fewest bins.

    Parameters
    ----------
    W
        The capacity of a bin: a number, or one number per dimension.
    w
        The weight of each item type, in the same form.
    b
        The demand of each item type: how many copies to pack.
    svg_file
        Where to draw the arc-flow graph. If that fails, a warning says why and the solve goes on.
    lp_file, mps_file
        Where to write the arc-flow model. Like the picture, they are written before the solve.
    script
        Not used: whichever solver it names, `vpsolver.solve` does the work.
    script_options
        That solver's options. Only a time limit and a number of threads are used. At the time
        limit, the best packing so far is returned with a `RuntimeWarning`.
    verbose, stats
        Either one prints the progress of the search.

    Returns
    -------
    objective
        The number of bins.
    solutions
        A list with one entry, for the one bin type: its patterns, each as
        ``(count, [(item, 0), ...])``. Items are numbered from 0, and listed once per copy.

    Raises
    ------
    InfeasibleError
        If an item fits no bin.
    InputError
        If an argument is not valid.
    TimeoutError
        If the time limit comes before any packing is found.
    """
    options = [[weight] for weight in to_list(as_numbers(w), "w")]
    bins = [BinType(to_vector(as_numbers(W), "the capacity W"))]
    instance = to_instance(bins, options, to_demands(b, len(options), "w"))
    return answer(
        instance,
        svg_file=svg_file,
        lp_file=lp_file,
        mps_file=mps_file,
        script_options=script_options,
        verbose=bool(verbose or stats),
    )


def print_solution(
    solution: Any, arg2: Any = None, i0: int = 1, fout: TextIO | None = None
) -> None:
    """Print what `solve` returned.

    Parameters
    ----------
    solution, arg2
        The pair ``(objective, solutions)``, or its two halves.
    i0
        The number of the first item type.
    fout
        Where to print; standard output by default.

    Examples
    --------
    >>> print_solution(solve(10, [6, 4], [2, 2]))
    Objective: 2
    Solution:
    2 x [i=1, i=2]
    """
    show(solution, arg2, first=i0, stream=fout, typed=False)
