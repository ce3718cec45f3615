"""Living in one process with the user's own solvers, streams and packaging."""

import json
import subprocess
import sys
from pathlib import Path

import gurobipy as gp
import pytest

import vpsolver as vp
from tests.search.cases import odd_cycles

EXAMPLE = Path(__file__).parents[2] / "instances" / "example.json"
PRELUDE = """
import multiprocessing, highspy, vpsolver as vp
instance = vp.Instance(100, [11 + 17 * k % 53 for k in range(12)], [3] * 12)
def ours(**settings):
    for method in ("arcflow", "gilmore-gomory"):
        assert vp.solve(instance, method=method, **settings).status == "optimal"
def theirs(threads):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", threads)
    highs.minimize(highs.addIntegral(lb=1))
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
"""


def run(script):
    subprocess.run([sys.executable, "-c", PRELUDE + script], check=True, timeout=100)


def test_our_threads_option_and_the_users_own_do_not_meet():
    run(
        "ours(); ours(solver_options={'threads': 3}); theirs(2)\n"
        "ours(solver_options={'threads': 4})"
    )


def test_a_forked_worker_solves_after_the_user_ran_highs():
    run(
        "theirs(4)\n"
        "worker = multiprocessing.get_context('fork').Process(target=ours, daemon=True)\n"
        "worker.start(); worker.join(60); assert worker.exitcode == 0"
    )


def test_a_frozen_application_starts_no_process(monkeypatch):
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    monkeypatch.setattr(sys, "executable", "/no/such/application")
    large = vp.Instance(8, [4, 3], [10**7, 2])
    assert vp.solve(large, method="arcflow").status == "optimal"
    assert vp.solve_many([large], jobs=2)[0].result.status == "optimal"


def test_a_child_answers_where_there_is_no_standard_error():
    script = (
        "import vpsolver as vp; print(vp.solve(vp.Instance(8, [4], [10**7]), method='arcflow', "
        "solver_options={'output_flag': True}).objective)"
    )
    words = ["sh", "-c", '"$0" -c "$1" 2>&-', sys.executable, script]
    assert "5000000" in subprocess.run(words, capture_output=True, text=True).stdout.splitlines()


def test_gurobi_starts_one_environment_for_a_solve(monkeypatch):
    started = []

    class Counting(gp.Env):
        def start(self):
            started.append(self)
            return super().start()

    monkeypatch.setattr(gp, "Env", Counting)
    assert vp.solve(odd_cycles(), method="gilmore-gomory", backend="gurobi").objective == 6
    assert len(started) == 1


@pytest.mark.parametrize(("backend", "name"), [("gurobi", "Cutoff"), ("highs", "objective_bound")])
def test_a_cutoff_proves_no_more_than_itself(backend, name):
    settings = {"backend": backend, "solver_options": {name: 3.0}}
    result = vp.solve(odd_cycles(), method="arcflow", **settings)
    assert result.status in ("unknown", "feasible")
    assert result.bound == 3
    assert vp.solve(odd_cycles(), method="gilmore-gomory", **settings).objective == 6


def test_gurobi_through_cvxpy_prints_no_banner():
    words = ["solve", EXAMPLE, "--json", "--method", "arcflow", "--backend", "cvxpy"]
    words += ["--solver-option", "solver=GUROBI"]
    done = subprocess.run([sys.executable, "-m", "vpsolver", *words], capture_output=True)
    assert json.loads(done.stdout)["objective"] == 5
