"""Checking a result's bound exactly: in 64 bits where no sum can overflow, else in Python's ints.

Only the public attributes of an instance are read. Nothing here uses the scaled problem, a graph,
the search or a solver, so a fault in those cannot hide itself.
"""

from vpsolver.checker.certification import WORK_LIMIT, Certification, Verdict, certify

__all__ = ["WORK_LIMIT", "Certification", "Verdict", "certify"]
