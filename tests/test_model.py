"""The model as an object: extended, embedded, exported, and over the user's own graph."""

from dataclasses import replace
from fractions import Fraction

import cvxpy as cp
import gurobipy as gp
import highspy
import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import vpsolver as vp
from tests.strategies import instances
from vpsolver.backends import BACKENDS
from vpsolver.cli import main
from vpsolver.validation import brute_force

EXAMPLE = vp.Instance(8, [4, 3, 2], [3, 2, 5], binary=True)
FLEET = vp.Instance(
    bins=[vp.BinType(10, cost=0.3), vp.BinType(18, cost=0.5, available=3)],
    options=[[6], [4, 5], [3]],
    demands=[4, 6, 8],
)


@pytest.fixture(scope="module")
def gurobi():
    with gp.Env(params={"OutputFlag": 0}) as environment:
        yield environment


def num_bins(patterns, bin_type):
    return sum(pattern.count for pattern in patterns if pattern.bin_type == bin_type)


def test_each_arc_and_bin_type_has_a_variable_of_its_own():
    model = vp.build_model(FLEET)
    assert len(model.arc_variables) == model.graph.num_arcs
    variables = [*model.arc_variables, *model.bin_variables]
    assert sorted(variables) == list(range(len(model.upper)))


@given(instances())
def test_the_plain_model_has_the_optimum_of_the_brute_force(instance):
    assert vp.build_model(instance).solve().objective == brute_force.optimum(instance)


@given(instances(bin_types=True), st.integers(0, 2))
def test_a_constraint_on_a_bin_type_does_what_its_stock_would(instance, most):
    model = vp.build_model(instance)
    model.add_constraint(model.bin_variables[0], upper=most)
    first, *rest = instance.bins
    stock = most if first.available is None else min(most, first.available)
    limited = instance.replace(bins=[replace(first, available=stock), *rest])
    assert model.solve().objective == brute_force.optimum(limited)


@given(instances(bin_types=False, zero_weights=False, optional=False))
def test_no_bin_is_empty_so_the_most_bins_is_one_a_copy(instance):
    model = vp.build_model(instance)
    model.set_objective(model.bin_variables, -1)
    result = model.solve()
    assert (result.status, result.objective) == ("optimal", -sum(instance.demands))


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_constraint_on_an_option_shows_in_the_patterns(backend):
    model = vp.build_model(FLEET)
    model.add_constraint(model.item_variables(1, option=1), lower=6)
    result = model.solve(backend=backend)
    forced = vp.solve(FLEET.replace(weights=[6, 5, 3]))
    assert (result.status, result.objective) == ("optimal", forced.objective)
    assert {
        k for p in result.patterns for i, k in zip(p.items, p.options, strict=True) if i == 1
    } == {1}
    assert model.lp_bound(backend=backend) <= result.objective + 1e-9


def test_a_decimal_objective_is_exact():
    model = vp.build_model(EXAMPLE)
    model.set_objective(model.bin_variables, 0.1)
    assert model.solve().bound == Fraction(1, 2)


def test_contradictory_constraints_are_infeasible():
    model = vp.build_model(EXAMPLE)
    model.add_constraint(model.bin_variables, upper=4)
    assert model.solve().status == "infeasible"


def test_a_constraint_that_only_empty_bins_meet_is_refused():
    instance = vp.Instance(8, [4])
    graph = vp.Graph.from_arrays(instance, [0, 0], [1, 1], [0, -1])
    model = vp.build_model(instance, graph=graph, surplus=False)
    model.add_constraint(model.bin_variables, lower=2)
    with pytest.raises(vp.VerificationError, match="empty bins"):
        model.solve(method="arcflow")
    assert model.solve().status == "infeasible"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"variables": [99], "lower": 0}, "99 is not a variable"),
        ({"variables": [0, 1], "coefficients": [1], "lower": 0}, "2 variables but 1"),
        ({"variables": [0], "coefficients": float("nan"), "lower": 0}, "finite"),
        ({"variables": [0]}, "lower, upper or both"),
    ],
)
def test_a_bad_constraint_is_named(arguments, cause):
    with pytest.raises(vp.InputError, match=cause):
        vp.build_model(EXAMPLE).add_constraint(**arguments)


def test_fractional_or_unbalanced_flows_are_not_decoded():
    model = vp.build_model(EXAMPLE)
    with pytest.raises(vp.InputError, match="whole"):
        model.decode(np.full(len(model.costs), 0.5))
    with pytest.raises(vp.VerificationError):
        model.decode(np.ones(len(model.costs)))


def test_two_blocks_share_a_stock_in_cvxpy():
    model = vp.build_model(FLEET)
    blocks = [model.to_cvxpy(), model.to_cvxpy()]
    shared = sum(block.variables[model.bin_variables[1]] for block in blocks) <= 1
    constraints = [shared, *blocks[0].constraints, *blocks[1].constraints]
    cp.Problem(cp.Minimize(sum(b.objective for b in blocks)), constraints).solve(solver="HIGHS")
    assert sum(num_bins(model.decode(block.variables.value), 1) for block in blocks) == 1


def test_two_blocks_share_a_stock_in_gurobi(gurobi):
    model = vp.build_model(FLEET)
    with gp.Model(env=gurobi) as own:
        blocks = [model.to_gurobi(own), model.to_gurobi(own)]
        own.addConstr(sum(block.variables[model.bin_variables[1]] for block in blocks) <= 1)
        own.setObjective(sum(block.objective for block in blocks))
        own.optimize()
        assert sum(num_bins(model.decode(block.variables.X), 1) for block in blocks) == 1


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
@settings(max_examples=25)
@given(instance=instances(), integer=st.booleans())
def test_highs_and_gurobi_read_an_export_to_the_same_value(
    instance, integer, suffix, gurobi, tmp_path_factory
):
    model = vp.build_model(instance)
    model.add_constraint(model.bin_variables, lower=-1, upper=7.5)
    path = tmp_path_factory.getbasetemp() / f"model{suffix}"
    model.write(path, integer=integer)
    expected = model.solve().objective if integer else model.lp_bound()

    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    with gp.read(str(path), gurobi) as other:
        other.optimize()
        found = [
            highs.getObjectiveValue() if solved else None,
            other.ObjVal if other.SolCount else None,
        ]
    assert found == [None if expected in (None, np.inf) else pytest.approx(float(expected))] * 2


def test_the_export_command_writes_the_model(tmp_path, gurobi):
    path = tmp_path / "bookcase.mps"
    done = CliRunner().invoke(main, ["export", "instances/bookcase.json", "-o", str(path)])
    assert done.exit_code == 0
    with gp.read(str(path), gurobi) as model:
        model.optimize()
        assert model.ObjVal == pytest.approx(63.1)


def renumbered(instance):
    ours = vp.build_graph(instance)
    return vp.Graph.from_arrays(
        instance,
        -3 * ours.tails[::-1],
        -3 * ours.heads[::-1],
        ours.items[::-1],
        options=ours.options[::-1],
        targets=[-3 * node for node in ours.targets],
    )


@given(instances(zero_weights=False, zero_demands=False, no_items=False))
def test_our_graph_passes_the_checks_on_a_users_graph_in_any_numbering(instance):
    ours, own = vp.build_graph(instance), renumbered(instance)
    assert own.patterns() == ours.patterns()
    assert vp.build_model(instance, graph=own).solve().objective == brute_force.optimum(instance)


@pytest.mark.parametrize(
    ("arcs", "cause"),
    [
        ([(0, 1, 0), (1, 2, -1), (2, 1, -1), (2, 3, -1)], "cycle"),
        ([(0, 1, 0), (1, 2, 1), (2, 3, 1)], "load of 10 in dimension 0, over the capacity of 8"),
        ([(0, 1, 0), (1, 2, 0)], "item 0 twice"),
        ([(0, 1, 1), (1, 2, -1), (2, 3, 2)], "item 2 and item 1"),
        ([(0, 1, 2), (1, 2, 2), (2, 3, 2)], "3 copies of item 2, over its limit of 2"),
        ([(0, 1, 7)], "arc 0 has item 7"),
        ([(0, 1, 0), (0, 2, 1)], "node 1 leads to no target"),
        ([(0, 2, 0), (1, 2, 1)], "node 1 cannot be reached"),
    ],
)
def test_a_bad_graph_is_refused_with_its_fault(arcs, cause):
    instance = vp.Instance(8, [4, 3, 2], [3, 3, 3], max_copies=[1, None, 2], conflicts=[(1, 2)])
    with pytest.raises(vp.InputError, match=cause):
        vp.Graph.from_arrays(instance, *zip(*arcs, strict=True))


def test_a_graph_of_other_sizes_or_smaller_demands_is_refused():
    graph = vp.build_graph(vp.Instance(8, [4, 3, 2]))
    for other in (vp.Instance(8, [5, 3, 2]), vp.Instance(8, [4, 3, 2], [9, 9, 9])):
        with pytest.raises(vp.InputError, match="built for an instance with other"):
            vp.build_model(other, graph=graph)


@given(instances(binary=True), st.data())
def test_the_best_pattern_is_the_best_of_the_brute_force(instance, data):
    values = [data.draw(st.integers(-3, 9)) / 10 for _ in range(instance.num_items)]
    exact = [Fraction(str(value)) for value in values]
    fillings = [f for f in brute_force.valid_patterns(instance) if f.bin_type == 0]
    best = max([0, *(sum(exact[item] for item, _ in filling.copies) for filling in fillings)])
    value, pattern = vp.build_graph(instance).best_pattern(values)
    assert value == best == sum(exact[item] for item in pattern.items)


def test_the_sparse_form_counts_parallel_arcs():
    matrix = vp.build_graph(EXAMPLE).to_scipy()
    assert (matrix.shape, matrix.sum(), matrix.max()) == ((5, 5), 9, 2)


def test_a_row_that_only_surplus_could_meet_is_infeasible():
    instance = vp.Instance(10, [6, 3], [3, 1])
    graph = vp.Graph.from_arrays(instance, [0, 1], [1, 2], [0, 1])
    model = vp.build_model(instance, graph=graph)
    model.add_constraint(model.item_variables(1), lower=3)
    assert model.solve().status == "infeasible"
    with pytest.raises(vp.VerificationError, match="beyond the demand"):
        model.decode([3, 3, 3])


def test_surplus_does_not_count_against_a_row():
    instance = vp.Instance(10, [6, 3], [3, 1])
    model = vp.build_model(instance, graph=vp.Graph.from_arrays(instance, [0, 1], [1, 2], [0, 1]))
    model.add_constraint(model.item_variables(1), upper=1)
    result = model.solve()
    assert (result.status, result.objective, model.lp_bound()) == ("optimal", 3, pytest.approx(3))
    assert model.decode(result.values) == result.patterns


@given(instances(bin_types=False, optional=False), st.integers(0, 9), st.booleans())
def test_a_row_on_the_bins_holds_for_the_packing(instance, fewest, surplus):
    model = vp.build_model(instance, surplus=surplus)
    model.add_constraint(model.bin_variables, lower=fewest)
    result = model.solve()
    if fewest > sum(instance.demands):
        assert result.status == "infeasible"
    else:
        expected = max(fewest, brute_force.optimum(instance))
        assert result.objective == num_bins(result.patterns, 0) == expected


def test_the_model_on_which_older_versions_of_highs_prove_a_wrong_optimum():
    bins = [vp.BinType((7, 4, 4), 3), vp.BinType((4, 3, 4), 1)]
    instance = vp.Instance(bins=bins, weights=[(1, 1, 1), (2, 1, 1), (2, 1, 2)], demands=[3, 3, 3])
    assert vp.build_model(instance, graph=renumbered(instance)).solve().objective == 4


@pytest.mark.parametrize("method", ["auto", "arcflow"])
def test_a_models_callback_and_statistics_follow_its_own_objective(method):
    model, heard = vp.build_model(FLEET), []
    model.set_objective(model.bin_variables, -0.5)
    result = model.solve(method=method, callback=heard.append, threads=2)
    assert (result.status, result.objective) == ("optimal", -9)
    assert (heard[-1].objective, heard[-1].bound) == (-9, -9)
    assert result.statistics.closed_by == heard[-1].phase
    assert (heard[-1].phase == "integer program") == (method == "arcflow")


def test_the_values_of_branch_and_price_are_a_flow_for_its_packing():
    model = vp.build_model(vp.generators.paper_class(3, 40, seed=1))
    model.add_constraint(model.bin_variables, lower=vp.solve(model.instance).objective + 5)
    result = model.solve()
    assert result.objective == model.row_lower[-1]
    assert np.array_equal(model.matrix @ result.values, model.row_lower)
    assert num_bins(model.decode(result.values), 0) == result.num_bins == result.objective


def test_what_branch_and_price_cannot_state_goes_to_the_integer_program():
    model = vp.build_model(vp.Instance(8, [0, 5], [6, 3]))
    model.add_constraint(model.item_variables(0), lower=4)
    result = model.solve()
    assert (result.objective, result.statistics.closed_by) == (3, "integer program")
    with pytest.raises(vp.InputError, match="auto or arcflow"):
        model.solve(method="assignment")


def test_a_path_is_found_for_patterns_of_many_small_copies():
    bins = [vp.BinType(200, cost=4), vp.BinType(160, cost=3)]
    model = vp.build_model(vp.Instance(bins=bins, weights=range(1, 41), demands=[7] * 40))
    model.add_constraint(model.bin_variables, [1, -1], lower=0, upper=0)
    result = model.solve()
    assert max(len(pattern.items) for pattern in result.patterns) > 10
    assert np.array_equal(model.matrix @ result.values, model.row_lower)


@pytest.mark.parametrize("method", ["auto", "arcflow"])
@pytest.mark.parametrize("step", [1, 2, 3, 4])
def test_rows_count_weightless_copies_and_options(method, step):
    model = vp.build_model(vp.Instance(10, options=[[[0], [4]]], demands=[4]), step=step)
    model.add_constraint(model.item_variables(0, 0), upper=1)
    assert model.solve(method=method).objective == 2
    model = vp.build_model(vp.Instance(bins=vp.BinType(9, available=1), weights=[0], demands=[5]))
    model.add_constraint(model.item_variables(0), lower=5)
    assert model.solve(method=method).objective == 1


@given(instances(no_items=False), st.integers(0, 3), st.integers(-2, 2), st.integers(1, 4))
def test_a_rule_that_allows_everything_changes_no_models_optimum(instance, most, price, step):
    options = [[[0] * instance.num_dimensions, *instance.options[0]], *instance.options[1:]]
    instance, found = instance.replace(options=options), set()
    for rule in None, vp.Rule(0, lambda *_: 0):
        model = vp.build_model(instance.replace(rule=rule), step=step)
        model.add_constraint(model.item_variables(0, 0), upper=most)
        if price:
            priced = model.item_variables(0, 1).tolist()
            weights = [price] * len(priced) + [3] * len(instance.bins)
            model.set_objective([*priced, *model.bin_variables.tolist()], weights)
        result = model.solve()
        found.add((result.status, result.objective))
    assert len(found) == 1


def test_arcs_that_stand_for_many_copies_come_with_a_warning(caplog):
    vp.build_model(vp.Instance(8, [0], [6])).item_variables(0)
    assert not caplog.text
    vp.build_model(vp.Instance(8, [0], [10**6])).item_variables(0)
    assert "count arcs, and not copies" in caplog.text


@pytest.mark.parametrize("item", ["a", 1, -1, 0.5])
def test_an_unknown_item_has_no_variables(item):
    model = vp.build_model(vp.Instance(10, [3], optional=[9], names=["a"]))
    for variables in model.item_variables, model.left_out_variables:
        with pytest.raises(vp.InputError, match="is unknown: give an index"):
            variables(item)


@pytest.mark.parametrize("method", ["auto", "arcflow"])
def test_a_model_wastes_nothing_that_its_rows_let_it_use(method):
    bins = [vp.BinType(5000), vp.BinType(2000)]
    model = vp.build_model(vp.Instance(bins=bins, weights=[900], optional=[1]))
    result = model.solve(method=method)
    assert (result.patterns[0].bin_type, result.left_out) == (1, (0,))
    assert model.decode(result.values) == result.patterns
    model.add_constraint(model.bin_variables[1], upper=0)
    assert model.solve(method=method).patterns[0].bin_type == 0
