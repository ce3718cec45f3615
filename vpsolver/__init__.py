"""Exact vector packing and cutting stock by arc flow.

>>> import vpsolver as vp
>>> result = vp.solve(vp.Instance(capacity=8, weights=[4, 3, 2], demands=[3, 2, 5], binary=True))
>>> print(result.status, result.objective, result.bound)
optimal 5 5
"""

from vpsolver.boxes import BoxBound, Boxes
from vpsolver.checker import Certification, Verdict, certify
from vpsolver.comparison import Comparison, ComparisonRow, compare
from vpsolver.errors import (
    GraphTooLargeError,
    InputError,
    SolverError,
    VerificationError,
    VPSolverError,
)
from vpsolver.experiments import Attempt, solve_many
from vpsolver.formats import read, read_all
from vpsolver.formats.afg import read_afg
from vpsolver.formats.result_file import load_result, save_result
from vpsolver.formats.writing import write, write_afg
from vpsolver.graph import Graph, build_graph
from vpsolver.instance import BinType, Instance
from vpsolver.model import Block, Model, build_model
from vpsolver.plots import inline as _inline  # noqa: F401 (it registers the notebook displays)
from vpsolver.relaxation import Relaxation, relax
from vpsolver.reports.plan_files import plan_rows, write_plan
from vpsolver.resolver import Resolver
from vpsolver.result import (
    Certificate,
    GoalValue,
    ModelResult,
    Pattern,
    Progress,
    Result,
    Statistics,
    Status,
)
from vpsolver.rule import Rule
from vpsolver.solving import lp_bound, solve
from vpsolver.verification import verify

__version__ = "0.3.0"

__all__ = [
    "Attempt",
    "BinType",
    "Block",
    "BoxBound",
    "Boxes",
    "Certificate",
    "Certification",
    "Comparison",
    "ComparisonRow",
    "GoalValue",
    "Graph",
    "GraphTooLargeError",
    "InputError",
    "Instance",
    "Model",
    "ModelResult",
    "Pattern",
    "Progress",
    "Relaxation",
    "Resolver",
    "Result",
    "Rule",
    "SolverError",
    "Statistics",
    "Status",
    "VPSolverError",
    "Verdict",
    "VerificationError",
    "build_graph",
    "build_model",
    "certify",
    "compare",
    "load_result",
    "lp_bound",
    "plan_rows",
    "read",
    "read_afg",
    "read_all",
    "relax",
    "save_result",
    "solve",
    "solve_many",
    "verify",
    "write",
    "write_afg",
    "write_plan",
]
