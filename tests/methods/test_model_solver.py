"""Branch-and-price under random rules and rows, against every packing and the integer program."""

import random
from fractions import Fraction

import numpy as np
import pytest

import vpsolver as vp
from tests.search.cases import crowded, mixed
from tests.search.variants import best_packing, draw_sum, in_model, small, with_rule

WEIGHTS = [1, 1, 2, -1, -2, Fraction(1, 2)]


def proved(result):
    assert result.status in ("optimal", "infeasible")
    return result.objective


def by_search(model):
    result = model.solve(time_limit=30)
    assert "integer program" not in result.statistics.phase_seconds or not model.graph.num_arcs
    if result.values is not None and model.graph.step is not None:
        sums = model.matrix @ result.values
        assert (model.row_lower - 1e-9 <= sums).all()
        assert (sums <= model.row_upper + 1e-9).all()
        assert model.costs @ result.values == pytest.approx(float(result.objective))
    return proved(result)


@pytest.mark.parametrize("seed", range(60))
def test_a_random_rule_gives_the_best_packing_on_every_graph(seed):
    instance = with_rule(small(seed), seed)
    expected = best_packing(instance)
    for method in ("auto", "gilmore-gomory"):
        assert proved(vp.solve(instance, method=method, time_limit=30)) == expected
    for step in (1, 2, 3, 4):
        assert proved(vp.solve(instance, method="arcflow", step=step)) == expected


@pytest.mark.parametrize("seed", range(90))
def test_random_rows_and_objectives_give_the_best_packing(seed):
    draw, instance = random.Random(seed), small(seed)
    if draw.random() < 0.3 or not all(map(any, (w for sizes in instance.options for w in sizes))):
        instance = with_rule(instance, seed)
    model, rows = vp.build_model(instance, step=draw.randint(1, 4)), []
    for _ in range(draw.randint(0, 2)):
        terms, lower = draw_sum(instance, draw, WEIGHTS), draw.choice([-99, -99, -1, 0, 1, 2])
        upper = draw.choice([lower, lower + 1, 99] if lower > -99 else [0, 1, 3])
        model.add_constraint(*in_model(model, terms), lower=lower, upper=upper)
        rows.append((terms, lower, upper))
    objective = draw_sum(instance, draw, WEIGHTS) if draw.random() < 0.5 else None
    if objective:
        model.set_objective(*in_model(model, objective))
    expected = best_packing(instance, objective, rows)
    assert by_search(model) == expected
    assert proved(model.solve(method="arcflow")) == expected


@pytest.mark.parametrize("seed", range(60))
def test_rows_and_costs_on_single_arcs_give_the_integer_programs_optimum(seed):
    draw, instance = random.Random(seed), crowded(seed) if seed % 2 else mixed(seed)
    graph = vp.build_graph(instance, draw.randint(1, 4))
    if graph.copies.max() > 1 or draw.random() < 0.2:
        instance = with_rule(instance, seed)
        model = vp.build_model(instance)
    elif seed % 5 or not graph.num_arcs:
        model = vp.build_model(instance, step=graph.step)
    else:
        model = vp.build_model(instance, graph=graph, surplus=True)
    size = len(model.costs)
    for _ in range(draw.randint(1, 3)):
        variables = draw.sample(range(size), min(size, draw.choice([1, 4, 20])))
        side = {draw.choice(["lower", "upper"]): draw.randint(0, 2)}
        model.add_constraint(variables, draw.choices(WEIGHTS, k=len(variables)), **side)
    if draw.random() < 0.5:
        noise = draw.choices([0, 0, 0, 1, -1, 3], k=size)
        model.set_objective(range(size), (np.rint(6 * model.costs) + noise).astype(int).tolist())
    result = model.solve(time_limit=30)
    assert "integer program" not in result.statistics.phase_seconds
    assert proved(result) == proved(model.solve(method="arcflow"))
