"""Every session against SciPy, on covering programs that gain and lose columns."""

from functools import partial

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csc_array, eye_array, hstack

from vpsolver.backends import BACKENDS, Backend, dense, highs
from vpsolver.backends.standard import Basis, StandardForm
from vpsolver.solving import warm_up
from vpsolver.support.threads import on_new_thread


def covering(seed, num_rows=40, num_columns=200):
    """A very degenerate program, in which some rows are equalities."""
    random = np.random.default_rng(seed)
    body = np.zeros((num_rows, num_columns))
    for column in body.T:
        column[random.choice(num_rows, 4, replace=False)] = random.choice([1, 1, 1, 2], 4)
    matrix = csc_array(hstack([eye_array(num_rows), -eye_array(num_rows), csc_array(body)]))
    surplus = 8.0 * (random.random(num_rows) < 0.3)
    costs = np.concatenate([np.full(num_rows, 8.0), surplus, np.ones(num_columns)])
    return matrix, costs, random.integers(1, 2 + 50 * (seed % 2), num_rows) * 1.0


def step(session, program):
    return on_new_thread(lambda: session.solve(program, 60)[0])


def optimum(session, matrix, costs, rhs):
    warm_up()
    arrays = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data
    while (found := step(session, StandardForm(*arrays, costs, rhs))) is None:
        pass
    expected = linprog(costs, A_eq=matrix, b_eq=rhs).fun
    assert costs @ found.values == pytest.approx(expected, rel=1e-6)
    assert rhs @ found.duals == pytest.approx(expected, rel=1e-6)
    assert (costs - found.duals @ matrix).min() > -1e-6
    return found


def barrier(guess):
    session = Backend().open_session(guess, barrier=True)
    session.accuracy = 1e-8
    return session


SESSIONS = {name: Backend(name).open_session for name in BACKENDS}
SESSIONS |= {"barrier": barrier, "sparse": lambda guess: highs.WarmSession({}, guess)}


@pytest.mark.parametrize("name", SESSIONS)
@pytest.mark.parametrize("seed", range(4))
def test_a_session_follows_its_program_from_any_guess(name, seed):
    matrix, costs, rhs = covering(seed)
    guess = Basis(np.arange(80, 80 + 20 * seed), np.arange(40) % 3 > 0)
    session = SESSIONS[name](guess)
    first = optimum(session, matrix[:, :180], costs[:180], rhs)
    kept = (np.arange(180) < 80) | (np.arange(180) % 2 == 0) | (first.values > 1e-9)
    kept[first.basis.columns] = True
    session.keep(kept)
    kept = np.append(kept, np.ones(100, bool))
    optimum(session, matrix[:, kept], costs[kept], rhs)


def test_the_general_solver_takes_over_from_a_dense_simplex_that_is_lost():
    guess = Basis(np.zeros(0, int), np.ones(150, bool))
    rescue = partial(highs.WarmSession, {})
    session = dense.Simplex(guess, rescue, work_per_call=0, pivots_per_row=0)
    optimum(session, *covering(1, 150, 900))
    assert session.has_failed


def test_highs_goes_on_by_its_barrier_method_when_it_runs_out_of_pivots():
    guess = Basis(np.zeros(0, int), np.ones(150, bool))
    session = highs.WarmSession({}, guess, pivots_per_call=20)
    matrix, costs, rhs = covering(1, 150, 900)
    arrays = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data
    program = StandardForm(*arrays, costs, rhs)
    assert step(session, program) is None
    assert step(session, program) is not None
