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
from vpsolver.instance import BinType, Instance
from vpsolver.result import Pattern, Result, Statistics, Status
from vpsolver.verification import verify

__version__ = "0.1.0"
