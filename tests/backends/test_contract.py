"""One contract, held by every back end and every method, on the real solvers."""

import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.sparse import csc_array

import vpsolver as vp
from tests.strategies import instances
from vpsolver.backends import BACKENDS, Backend
from vpsolver.backends.linear import LinearModel, Outcome, Settings
from vpsolver.backends.process import solve_apart
from vpsolver.solving import METHODS
from vpsolver.support.clock import Clock
from vpsolver.validation import brute_force

every_backend = pytest.mark.parametrize("backend", BACKENDS)
every_method = pytest.mark.parametrize("method", METHODS)

# Minimise 2x + 3y for 2x + 2y >= 3, x <= 1 and x - z == 0.
SMALL = LinearModel(
    np.array([2.0, 3, 0]),
    csc_array(np.array([[2.0, 2, 0], [1, 0, 0], [1, 0, -1]])),
    np.array([3, -math.inf, 0]),
    np.array([math.inf, 1, 0]),
    np.full(3, math.inf),
)
EXAMPLE = vp.Instance(8, [4, 3, 2], [3, 2, 5], binary=True)
# The Grötzsch graph needs 4 colours, though its relaxation needs only 2.9.
GROETZSCH = vp.Instance(
    1,
    [0] * 11,
    conflicts=[
        pair
        for i in range(5)
        for pair in [(i, (i + 1) % 5), (5 + i, (i + 1) % 5), (5 + i, (i - 1) % 5), (5 + i, 10)]
    ],
)


@every_backend
def test_a_relaxation_gives_values_and_duals_of_one_sign_convention(backend):
    solution = Backend(backend).solve(SMALL, Settings(integer=False), Clock())
    assert solution.outcome is Outcome.SOLVED
    assert solution.bound == pytest.approx(3.5)
    assert solution.values == pytest.approx([1, 0.5, 1])
    assert solution.duals == pytest.approx([1.5, -1, 0])


@every_backend
def test_an_integer_program_gives_the_same_in_a_child_process(backend):
    here = Backend(backend).solve(SMALL, Settings(), Clock())
    apart = solve_apart(f"vpsolver.backends.{backend}", SMALL, Settings(), lambda _: None)
    for solution in (here, apart):
        assert (solution.outcome, solution.bound) == (Outcome.SOLVED, pytest.approx(5))
        assert solution.values == pytest.approx([1, 1, 1])


@every_backend
@pytest.mark.parametrize("integer", [False, True])
def test_an_infeasible_model_is_reported(backend, integer):
    model = SMALL.with_rows([[1.0, 1, 0]], -math.inf, 1)
    assert Backend(backend).solve(model, Settings(integer), Clock()).outcome is Outcome.INFEASIBLE


@every_backend
@every_method
@settings(max_examples=settings.default.max_examples // 3)
@given(instance=instances())
def test_every_pair_agrees_with_the_brute_force(instance, method, backend):
    optimum, relaxed = brute_force.optimum(instance), brute_force.pattern_lp(instance)
    result = vp.solve(instance, method=method, backend=backend)
    status = "infeasible" if optimum is None else "optimal"
    assert (result.status, result.objective, result.bound) == (status, optimum, optimum)

    value = vp.lp_bound(instance, method=method, backend=backend)
    if method == "assignment":
        assert optimum is None or value <= optimum + 1e-6
        assert value == pytest.approx(vp.lp_bound(instance, method=method), abs=1e-6)
    elif method == "arcflow" and not instance.binary:
        assert value <= relaxed + 1e-6
    else:
        assert value == pytest.approx(relaxed, abs=1e-6)


@every_backend
@every_method
def test_every_pair_silently_proves_an_optimum_above_the_relaxation(method, backend, capfd):
    result = vp.solve(GROETZSCH, method=method, backend=backend)
    assert (result.status, result.objective) == ("optimal", 4)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("backend", "options"),
    [
        ("highs", {"output_flag": True}),
        ("gurobi", {"OutputFlag": 1}),
        ("scipy", {"disp": True}),
        ("cvxpy", {"verbose": True}),
    ],
)
def test_options_reach_the_solver(backend, options, capfd):
    vp.solve(EXAMPLE, method="arcflow", backend=backend, solver_options=options)
    assert "presolv" in "".join(capfd.readouterr()).lower()


@pytest.mark.parametrize("backend", ["highs", "gurobi", "scipy", "cvxpy"])
def test_an_unknown_option_is_refused(backend):
    with pytest.raises(vp.InputError, match="no_such_option"):
        vp.solve(EXAMPLE, backend=backend, solver_options={"no_such_option": 1})


@pytest.mark.parametrize(
    ("backend", "options"),
    [
        ("highs", {"mip_rel_gap": 0.9}),
        ("gurobi", {"MIPGap": 0.9}),
        ("scipy", {"mip_rel_gap": 0.9}),
        ("cvxpy", {"mip_rel_gap": 0.9}),
    ],
)
def test_a_loose_gap_gives_no_false_optimum(backend, options):
    instance = vp.Instance(100, [17 + 7 * k % 31 for k in range(30)])
    result = vp.solve(instance, method="assignment", backend=backend, solver_options=options)
    assert result.bound <= vp.solve(instance).objective <= result.objective


@pytest.mark.parametrize("solver", ["SCIPY", "GUROBI"])
def test_cvxpy_can_name_a_solver(solver):
    options = {"solver": solver}
    assert vp.solve(EXAMPLE, method="arcflow", backend="cvxpy", solver_options=options).bound == 5


def test_cvxpy_can_name_an_interior_point_solver_for_a_relaxation():
    options = {"solver": "CLARABEL"}
    value = vp.lp_bound(EXAMPLE, method="arcflow", backend="cvxpy", solver_options=options)
    assert value == pytest.approx(5)


def test_a_solver_that_cvxpy_lacks_is_refused_with_those_it_has():
    with pytest.raises(vp.SolverError, match="HIGHS"):
        vp.solve(EXAMPLE, backend="cvxpy", solver_options={"solver": "NONESUCH"})


def test_gurobis_size_limit_says_what_to_do():
    instance = vp.Instance(300, list(range(20, 80)), binary=True)
    try:
        vp.lp_bound(instance, method="arcflow", backend="gurobi")
    except vp.SolverError as error:
        message = str(error)
    else:
        pytest.skip("this Gurobi has a full licence")
    assert "use the back end 'highs'" in message


@pytest.mark.parametrize(("backend", "module"), [("gurobi", "gurobipy"), ("cvxpy", "cvxpy")])
def test_a_missing_extra_says_what_to_install(backend, module):
    script = f"import sys; sys.modules[{module!r}] = None; from vpsolver.cli import main; main()"
    arguments = ["solve", "instances/example.json", "--backend", backend]
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True
    )
    assert done.returncode == 2
    assert f'pip install ".[{backend}]"' in done.stderr


@every_method
def test_a_relaxation_raises_at_its_time_limit(method):
    with pytest.raises(TimeoutError):
        vp.lp_bound(GROETZSCH, method=method, time_limit=0)


def test_an_assignment_model_of_a_billion_bins_is_refused():
    with pytest.raises(vp.GraphTooLargeError, match="another method"):
        vp.solve(vp.Instance(8, [5, 3], [10**9, 7]), method="assignment")
