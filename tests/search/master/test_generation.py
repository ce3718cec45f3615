"""The master with any rows and costs, against linear and integer programs over all patterns."""

import math
import random

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

import vpsolver as vp
from tests.search.cases import alone, crowded, mixed, tree
from vpsolver.graph import direct
from vpsolver.graph.budget import Budget
from vpsolver.pipeline.incumbent import open_incumbent
from vpsolver.search.master.rows import Rows, Sense
from vpsolver.search.master.stop_rules import UntilOptimal, UntilRounded
from vpsolver.search.pricing.paths import Paths
from vpsolver.search.state.root import Root
from vpsolver.search.state.root_reduction import RootReduction
from vpsolver.search.state.scheduler import finish
from vpsolver.search.state.search import open_search
from vpsolver.solving import prepare
from vpsolver.validation import brute_force

TWO_TYPES = vp.Instance(bins=[vp.BinType(10, 10), vp.BinType(6, 7)], weights=[5], demands=[3])


def search_of(instance, **additions):
    """Return a search without presolve, which no closed gap ends."""
    options, monitor = prepare(instance, graph_budget=0, time_limit=60)
    root = Root(instance._problem, **additions)
    return open_search(
        open_incumbent(RootReduction(root.problem, root), monitor, None), options, root
    )


def random_rows(draw, instance):
    """Return two rows of any sense, with weights of either sign, and the same as a matrix."""
    typical = np.array(
        [*instance.demands, sum(instance.demands) // 2, *[1] * (len(instance.bins) - 1)]
    )
    num_elements = len(typical)
    matrix = np.array([[draw.choice([0, 0, 1, 2, -1]) for _ in range(num_elements)] for _ in "ab"])
    senses = [draw.choice([*Sense]) for _ in "ab"]
    # Near to what some packing gives, so that the rows often bind and can often be met.
    sides = [
        int(row @ typical) - sense * draw.randint(-1, 2)
        for row, sense in zip(matrix, senses, strict=True)
    ]
    rows = [
        Rows.one(np.flatnonzero(row), sense, side, row[row != 0])
        for row, sense, side in zip(matrix, senses, sides, strict=True)
    ]
    lower = [-np.inf if sense < 0 else side for sense, side in zip(senses, sides, strict=True)]
    upper = [np.inf if sense > 0 else side for sense, side in zip(senses, sides, strict=True)]
    return Rows.join(rows), matrix, lower, upper


def over_all_patterns(instance, matrix, lower, upper, extra, *, exact, integer):
    """Solve the pattern model with every valid pattern written out."""
    problem, fillings = instance._problem, sorted(brute_force.valid_patterns(instance))
    elements = np.zeros((problem.num_pieces + problem.num_bin_types, len(fillings)))
    for column, filling in enumerate(fillings):
        np.add.at(elements[:, column], [item for item, _ in filling.copies], 1)
        elements[problem.num_pieces + filling.bin_type, column] = 1
    pieces, kinds = np.split(elements, [problem.num_pieces])
    rows = [
        LinearConstraint(pieces, problem.demands, problem.demands if exact else np.inf),
        LinearConstraint(kinds, 0, problem.stock),
        LinearConstraint(matrix @ elements, lower, upper),
    ]
    costs = problem.costs @ kinds + extra @ elements
    result = milp(costs, constraints=rows, integrality=integer, options={"mip_rel_gap": 0})
    return result.fun if result.success else math.inf


@pytest.mark.parametrize("costed", [False, True])
def test_the_relaxation_takes_any_row_and_cost_on_pieces_and_bin_types(costed):
    solved = 0
    for seed in range(80):
        instance, draw = crowded(seed), random.Random(seed)
        size = Root(instance._problem).num_elements
        rows, *dense = random_rows(draw, instance)
        extra = np.array([draw.randint(-6, 6) * costed for _ in range(size)])
        search = search_of(instance, rows=rows, exact=True, costs=extra if costed else None)
        lp = finish(search.relax(search.root_node, search.start, search.pool, UntilOptimal()))
        expected = over_all_patterns(instance, *dense, extra, exact=True, integer=False)
        assert lp.value == pytest.approx(expected, abs=1e-6), seed
        assert float(lp.safe_bound.bound) == pytest.approx(expected, abs=1e-6), seed
        solved += expected < math.inf
    assert 20 <= solved <= 75


def test_the_tree_finds_the_best_packing_that_meets_any_rows():
    solved = 0
    for seed in range(50):
        instance = crowded(seed)
        size = Root(instance._problem).num_elements
        rows, *dense = random_rows(random.Random(seed), instance)
        search = search_of(instance, rows=rows, exact=True)
        finish(tree(search))
        expected = over_all_patterns(instance, *dense, np.zeros(size), exact=True, integer=True)
        assert search.incumbent.upper == search.incumbent.lower == pytest.approx(expected), seed
        solved += expected < math.inf
    assert solved >= 10


def test_column_generation_ends_at_contradicting_numbers_of_bins():
    search = search_of(TWO_TYPES)
    lp = finish(
        search.relax(
            search.root_node.count_bins(0, 2, 1), search.start, search.pool, UntilRounded()
        )
    )
    assert lp.value == lp.bound == math.inf


def give_graph(search, graph):
    oracle, paths = search.pricing.oracles[0], Paths(graph)
    oracle.paths, oracle.most_copies, search.pricing.usual_work = paths, paths.most_copies, math.inf


def test_the_copies_that_scale_the_duals_cover_every_path():
    instance = vp.Instance(capacity=30, weights=[13, 11, 7, 5, 3, 2], demands=[2, 2, 2, 2, 1, 1])
    search, graph = search_of(instance), vp.build_graph(instance)
    give_graph(search, graph)
    most = search.pricing.most_copies(search.root_node)[:6]
    copies = np.array([np.bincount(pattern.items, minlength=6) for pattern in graph.patterns()])
    assert (copies <= most).all()
    assert (copies > instance.demands).any()


def test_a_relaxation_with_pricing_on_the_graph_has_the_same_value():
    for seed in range(40):
        instance, values = mixed(seed), []

        def work(search, values=values):
            give_graph(search, direct.build(search.problem, 4, Budget()))
            values.append((yield from search.relax_root(UntilOptimal())).value)

        result = alone(instance, work)
        if values:
            expected = brute_force.pattern_lp(instance)
            assert values[0] * instance._problem.cost_unit == pytest.approx(expected, abs=1e-6), (
                seed
            )
        assert (brute_force.optimum(instance) or 0) >= (result.bound or 0), seed


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_thresholds_stay_within_64_bits_at_large_costs():
    small = mixed(453)
    instance = small.replace(
        bins=[
            vp.BinType(kind.capacity, kind.cost * 10**12 + k + 1, kind.available)
            for k, kind in enumerate(small.bins)
        ]
    )
    result = vp.solve(instance)
    assert result.bound <= brute_force.optimum(instance) <= result.objective
