"""What only the HiGHS back end does."""

import numpy as np
import pytest

from vpsolver.backends import highs
from vpsolver.backends.linear import Outcome


def covering_session(num_rows=150, num_columns=900):
    random = np.random.default_rng(0)
    rows = [np.sort(random.choice(num_rows, 4, replace=False)) for _ in range(num_columns)]
    session = highs.Session({})
    session.add_rows(num_rows)
    session.set_rows(random.integers(1, 100, num_rows) * 1.0, np.full(num_rows, np.inf))
    session.add_columns(
        np.ones(num_columns),
        np.full(num_columns, np.inf),
        list(range(0, 4 * num_columns + 1, 4)),
        np.concatenate(rows).tolist(),
        [1] * (4 * num_columns),
    )
    return session


def test_a_session_that_runs_out_of_pivots_goes_on_by_the_barrier_method():
    expected, num_pivots = covering_session().solve(60, 10**6)
    assert num_pivots > 100
    session = covering_session()
    assert session.solve(60, 20)[0].outcome is Outcome.OTHER_LIMIT
    solution, _ = session.solve(60, 20)
    assert solution.outcome is Outcome.SOLVED
    assert solution.bound == pytest.approx(expected.bound)


def test_the_barrier_method_keeps_the_time_limit():
    session = covering_session()
    session.solve(60, 20)
    assert session.solve(0, 20)[0].outcome is Outcome.TIME_LIMIT
