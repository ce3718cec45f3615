"""`mvpsolver` with the one more argument of ``pyvpsolver.solvers.mvpsolver2013``."""

from __future__ import annotations

from numbers import Integral
from typing import Any

import numpy as np

from vpsolver.compat import mvpsolver
from vpsolver.compat.call import Solution
from vpsolver.compat.mvpsolver import print_solution

__all__ = ["print_solution", "solve"]

_FLAG = 5
"""The position of ``transitive_reduction``, where `mvpsolver.solve` has its first file."""


def solve(*arguments: Any, transitive_reduction: object = True, **options: Any) -> Solution:
    """Pack the items into the bins of least total cost.

    The arguments are those of `vpsolver.compat.mvpsolver.solve`, with `transitive_reduction` after
    `b`. That one chooses between two graphs with the same optimum, and so has no effect here.
    """
    if len(arguments) > _FLAG and isinstance(arguments[_FLAG], Integral | np.bool_):
        arguments = arguments[:_FLAG] + arguments[_FLAG + 1 :]
    return mvpsolver.solve(*arguments, **options)
