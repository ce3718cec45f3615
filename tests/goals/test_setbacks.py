"""A solver that fails costs a proof and never a packing, and a goal that gives up says why."""

import pytest

import vpsolver as vp
from vpsolver.pipeline.parameters import GoalParameters, Parameters
from vpsolver.solving import solve_with

# Its patterns are more than the 2,000 variables that Gurobi's free licence allows.
ORDER = vp.Instance(
    300, [97, 83, 71, 64, 53, 47, 41, 37, 29, 26], [13, 29, 17, 8, 23, 31, 11, 19, 37, 7]
)


FEW_STEPS = Parameters(goals=GoalParameters(max_frequency_steps=1000))


@pytest.fixture(scope="module")
def _small_licence():
    try:
        vp.lp_bound(ORDER.replace(capacity=900), method="arcflow", step=2, backend="gurobi")
    except vp.SolverError:
        return
    pytest.skip("this Gurobi licence has no limit on the size")


@pytest.mark.usefixtures("_small_licence")
def test_a_licence_that_is_too_small_for_a_goal_leaves_the_packing(failures, caplog):
    result = solve_with(ORDER, goals=["cost", "patterns"], backend="gurobi", parameters=FEW_STEPS)
    assert (result.status, result.objective) == ("feasible", result.bound)
    assert "the goal patterns is not proved: a solver failed: the model has" in caplog.text
    assert "licence" in str(failures.pop())


@pytest.mark.usefixtures("_small_licence")
def test_a_licence_that_is_too_small_for_a_model_leaves_the_start(failures):
    instance = ORDER.replace(capacity=900)
    start = vp.solve(instance, gap=1)
    result = vp.build_model(instance).solve(method="arcflow", backend="gurobi", start=start)
    assert (result.status, result.objective) == ("feasible", start.objective)
    assert "licence" in str(failures.pop())


def test_a_goal_names_the_limit_of_the_solver_that_stopped_it(caplog):
    options = {"mip_max_nodes": 0}
    result = solve_with(
        ORDER.replace(capacity=150),
        goals="cost,patterns",
        solver_options=options,
        parameters=FEW_STEPS,
    )
    assert result.status == "feasible"
    assert "the goal patterns is not proved: the solver stopped at a limit" in caplog.text


def test_a_goal_names_the_numbers_that_are_too_large_for_its_proof(caplog):
    instance = vp.Instance(20, [9, 7, 6, 4], [10**9 + 7, 10**8 + 9, 10**9 + 21, 10**7 + 19])
    assert solve_with(instance, goals="cost,patterns", parameters=FEW_STEPS).status == "feasible"
    assert "the goal patterns is not proved: the integer program" in caplog.text
    assert "more than six digits" in caplog.text


def test_an_error_of_the_callback_in_a_goal_is_raised():
    def complain(progress):
        if progress.phase == "goal patterns":
            raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        solve_with(ORDER, goals="cost,patterns", callback=complain, parameters=FEW_STEPS)
