"""The exact tree, against every whole solution and against the arc-flow model."""

import math
import random
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import vpsolver as vp
from tests.search.cases import only
from tests.search.handfuls import handful
from vpsolver.search.interfaces import Stage
from vpsolver.search.lattice import root_group
from vpsolver.search.lattice.exact_tree import ExactTree
from vpsolver.search.lattice.tableau import ExactTableau
from vpsolver.search.state.scheduler import finish
from vpsolver.solving import solve_with


@pytest.mark.parametrize("cutoff", [math.inf, 25])
def test_the_tree_finds_the_cheapest_whole_solution_or_that_there_is_none(cutoff):
    draw, optima = random.Random(0), set()
    grid = np.array([*product(range(7), repeat=4)])
    for _ in range(300):
        # Each row has a column of its own, so a basis is feasible, though often not whole.
        steps = np.array([draw.randint(1, 4) for _ in range(3)])
        others = np.array([[draw.randint(2, 5)] * 4, *np.zeros((2, 4), int)])
        others += np.array([[draw.randint(0, 3) for _ in range(4)] for _ in range(3)])
        sides, costs = [draw.randint(0, 13) for _ in steps], [draw.randint(0, 9) for _ in range(7)]
        counts, rests = np.divmod(sides - grid @ others.T, steps)
        totals = np.hstack([counts, grid])[((counts >= 0) & (rests == 0)).all(axis=1)] @ costs
        optima.add(optimum := min([cutoff, *totals.tolist()]))

        matrix = np.hstack([np.diag(steps), others])
        tableau = ExactTableau(matrix, sides, costs)
        assert finish(tableau.solve_from(range(3)))
        tree, best = ExactTree(tableau), cutoff
        while tree.is_open:
            assert min(tree.bound, cutoff) <= optimum
            if (solution := finish(tree.step(cutoff))) is not None:
                values = [solution[variable] for variable in range(7)]
                assert (matrix @ values).tolist() == sides
                best = min(best, int(np.dot(costs, values)))
        assert best == tree.bound == optimum
    assert cutoff in optima
    assert len(optima) > 20


def test_the_group_alone_gets_the_optimum_of_arc_flow(monkeypatch):
    monkeypatch.setattr(root_group, "IDLE", math.inf)
    first, closers = replace(root_group.GROUP, stage=Stage.AFTER_ROOT), []
    for seed in range(40):
        instance = handful(seed, most=60)
        result, other = solve_with(instance, [first, *only()]), vp.solve(instance, method="arcflow")
        assert (result.status, result.objective) == (other.status, other.objective)
        closers.append(result.statistics.closed_by)
    assert closers.count("group") > 20
