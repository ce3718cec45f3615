"""Holding a formulation, a graph builder, a bound or a rule to brute force. Needs Hypothesis.

>>> import vpsolver as vp
>>> check(vp.build_graph, "graph", examples=20) is None
True
"""

from vpsolver.validation import brute_force
from vpsolver.validation.checking import CounterExample, check
from vpsolver.validation.rule_checking import check_rule
from vpsolver.validation.strategies import instances

__all__ = ["CounterExample", "brute_force", "check", "check_rule", "instances"]
