"""How the phases share the core."""

from collections import Counter

import vpsolver as vp
from vpsolver.pipeline.incumbent import open_incumbent, within_gap
from vpsolver.pipeline.monitor import Monitor
from vpsolver.pipeline.reduction import Unchanged
from vpsolver.problem.problem import Column
from vpsolver.search.state.scheduler import Phase, run
from vpsolver.support.clock import Clock


def turns_beside_ten(savings):
    """Count the turns of a phase that saves so many bins in each, beside one that needs ten."""
    demand = 2**39
    problem = vp.Instance(capacity=2, weights=[1], demands=[demand])._problem
    incumbent = open_incumbent(Unchanged(problem), Monitor(Clock(60)), within_gap(0))
    incumbent.prove(demand // 2)
    incumbent.offer(Counter({Column(0, ((0, 1),)): demand}))
    taken = []

    def improve():
        for saving in savings:
            taken.append(saving)
            pairs = sum(taken)
            incumbent.offer(
                Counter({Column(0, ((0, 2),)): pairs, Column(0, ((0, 1),)): demand - 2 * pairs})
            )
            yield 1

    run(incumbent, Phase("needed", (1 for _ in range(10))), [Phase("other", improve())])
    return len(taken)


def test_a_phase_that_nibbles_at_a_wide_gap_gets_no_more_than_its_share():
    assert 10 <= turns_beside_ten([1] * 100) <= 11


def test_a_phase_that_keeps_halving_the_gap_keeps_the_core():
    assert turns_beside_ten([2**power for power in range(37, 7, -1)]) == 30
