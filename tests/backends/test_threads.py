"""Each solver says in its own log how many threads it was given."""

import re

import pytest

import vpsolver as vp
from vpsolver.backends import scipy

ORDER = vp.Instance(20, [9, 7, 6, 4], [5, 7, 3, 8])


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(
    ("backend", "options"),
    [
        ("highs", {"output_flag": True}),
        ("gurobi", {"OutputFlag": 1}),
        ("cvxpy", {"verbose": True}),
    ],
)
def test_an_integer_program_gets_just_the_threads_asked_for(backend, options, threads, capfd):
    vp.solve(ORDER, method="arcflow", backend=backend, solver_options=options, threads=threads)
    assert counts_in(capfd)[-1] == threads


def test_linear_programs_and_goals_get_one_thread_from_gurobi(capfd):
    options = {"backend": "gurobi", "solver_options": {"OutputFlag": 1}}
    vp.solve(ORDER, method="gilmore-gomory", goals=["patterns", "cost"], **options)
    assert set(counts_in(capfd)) == {1}


@pytest.mark.parametrize("threads", [1, 3])
def test_scipy_whose_log_does_not_say_is_told_the_threads_too(threads, monkeypatch):
    milp, told = scipy.milp, []

    def noting(*arguments, options, **others):
        told.append(options.get("threads"))
        return milp(*arguments, options=options, **others)

    monkeypatch.setattr(scipy, "milp", noting)
    assert vp.solve(ORDER, method="arcflow", backend="scipy", threads=threads).status == "optimal"
    assert told == [threads]


def counts_in(capfd):
    found = re.findall(r"(?:using up to|Thread count) (\d+)(?! physical)", capfd.readouterr().out)
    return list(map(int, found))
