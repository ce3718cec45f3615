"""Exact vector packing and cutting stock by arc flow.

>>> import vpsolver as vp
>>> result = vp.solve(vp.Instance(capacity=8, weights=[4, 3, 2], demands=[3, 2, 5], binary=True))
>>> print(result.status, result.objective, result.bound)
optimal 5 5
"""

from vpsolver.errors import (
    GraphTooLargeError,
    InputError,
    SolverError,
    VerificationError,
    VPSolverError,
)
from vpsolver.formats import read, read_all
from vpsolver.graph import Graph, build_graph
from vpsolver.instance import BinType, Instance
from vpsolver.result import Pattern, Progress, Result, Statistics, Status
from vpsolver.solving import lp_bound, solve
from vpsolver.verification import verify

__version__ = "0.1.0"

__all__ = [
    "BinType",
    "Graph",
    "GraphTooLargeError",
    "InputError",
    "Instance",
    "Pattern",
    "Progress",
    "Result",
    "SolverError",
    "Statistics",
    "Status",
    "VPSolverError",
    "VerificationError",
    "build_graph",
    "lp_bound",
    "read",
    "read_all",
    "solve",
    "verify",
]
