"""Several bin types, and items with options, as ``pyvpsolver.solvers.mvpsolver`` offers them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, TextIO

from vpsolver.compat.arguments import InfeasibleError, as_numbers, to_bins, to_demands, to_instance
from vpsolver.compat.call import File, Solution, answer
from vpsolver.compat.listing import show
from vpsolver.instance import VectorLike
from vpsolver.support.arguments import to_list
from vpsolver.support.exact import Number

__all__ = ["print_solution", "solve"]


def solve(
    Ws: Iterable[VectorLike],  # noqa: N803
    Cs: Iterable[Number],  # noqa: N803
    Qs: Iterable[Number | None],  # noqa: N803
    ws: Iterable[Iterable[VectorLike] | Number],
    b: Iterable[int],
    svg_file: File = "",
    lp_file: File = "",
    mps_file: File = "",
    script: str | None = None,
    script_options: str | None = None,
    verbose: bool | None = None,
    stats: bool | None = None,
) -> Solution:
    """Pack the items into the bins of least total cost.

    Parameters
    ----------
    Ws
        The capacity of each bin type: a number, or one number per dimension.
    Cs
        The cost of a bin of each type, from 0.
    Qs
        How many bins of each type there are. A negative number, infinity or ``None`` is no limit.
    ws
        For each item type its options: alternative weights, of which each copy takes one.
    b
        The demand of each item type: how many copies to pack.
    svg_file, lp_file, mps_file, script, script_options, verbose, stats
        As in `vpsolver.compat.vbpsolver.solve`.

    Returns
    -------
    objective
        The total cost: an ``int`` if it is whole, and otherwise the nearest ``float``.
    solutions
        For each bin type its patterns, each as ``(count, [(item, option), ...])``. Items and
        options are numbered from 0, and listed once per copy.

    Raises
    ------
    InfeasibleError
        If an item fits no bin, or there are too few bins.
    InputError
        If an argument is not valid.
    TimeoutError
        If the time limit comes before any packing is found.
    """
    options = to_list(as_numbers(ws), "ws")
    demands = to_demands(b, len(options), "ws")
    bins = to_bins(Ws, Cs, Qs, sum(demands))
    if not bins:
        if any(demands):
            raise InfeasibleError("there are items to pack, but Ws lists no bin type")
        return 0, []
    instance = to_instance(bins, options, demands)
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
        The number of the first bin type, item type and option.
    fout
        Where to print; standard output by default.

    Examples
    --------
    >>> print_solution(solve([10, 7], [3, 2], [-1, -1], [[11, 6]], [1]))
    Objective: 2
    Solution:
    Bins of type 1: 0 bins
    Bins of type 2: 1 bin
    1 x [i=1 opt=2]
    """
    show(solution, arg2, first=i0, stream=fout, typed=True)
