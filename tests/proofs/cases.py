"""Instances that need a proof, and a solve that makes one."""

import vpsolver as vp
from tests.search import cases
from vpsolver.solving import solve_with

COSTS = cases.GAPS["costs"][0]
PAIRS = vp.Rule(0, lambda count, item, option: min(count + 1, 3), lambda count, _: count == 2)


def proved(instance, **arguments):
    return solve_with(instance, proof=True, **arguments)


def steps_of(result):
    return [step for part in result.certificate.proof["parts"] for step in part["steps"]]
