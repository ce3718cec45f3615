"""A model's own variables."""

import math
import random

import pytest

import vpsolver as vp
from tests.search.cases import planted
from tests.search.variants import small, with_rule

methods = pytest.mark.parametrize("method", ["auto", "arcflow"])


def lorries(instance, load):
    """Each lorry carries so many bins, and costs 10."""
    model = vp.build_model(instance)
    [count] = model.add_variables(1)
    bins = model.bin_variables.tolist()
    model.add_constraint([*bins, count], [*[1] * len(bins), -load], upper=0)
    model.set_objective([*bins, count], [*(kind.cost for kind in instance.bins), 10])
    return model, count


@methods
def test_lorries_carry_several_bins_each(example, method):
    model, count = lorries(example, 2)
    result = model.solve(method=method)
    assert (result.status, result.objective, result.values[count]) == ("optimal", 35, 3)
    assert result.statistics.closed_by != "integer program" or method == "arcflow"
    assert model.lp_bound() == pytest.approx(30)
    assert model.decode(result.values) == result.patterns
    assert model.solve(start=result.patterns, time_limit=0).objective == 35


@methods
def test_a_fixed_charge_keeps_a_cheap_bin_type_out(method):
    instance = vp.Instance(bins=[vp.BinType(10, 5), vp.BinType(10, 4)], weights=[6], demands=[3])
    for charge, best in (2, 14), (4, 15):
        model = vp.build_model(instance)
        [used], (plain, cheap) = model.add_variables(1, upper=1), model.bin_variables
        model.add_constraint([cheap, used], [1, -3], upper=0)
        model.set_objective([plain, cheap, used], [5, 4, charge])
        assert model.solve(method=method).objective == best


def test_the_search_agrees_with_the_integer_program_on_random_variables():
    searched = 0
    for seed in range(70):
        draw, instance = random.Random(seed), small(seed)
        model = vp.build_model(with_rule(instance, seed) if seed % 4 == 0 else instance)
        own = model.add_variables(2, [draw.choice([None, 0, 1, 4]), draw.choice([2, 5])]).tolist()
        terms = [*model.bin_variables.tolist(), *own]
        for _ in range(draw.randint(1, 2)):
            side = {draw.choice(["lower", "upper"]): draw.randint(-2, 4)}
            model.add_constraint(terms, [draw.randint(-3, 3) for _ in terms], **side)
        model.set_objective(terms, [*(draw.randint(0, 6) for _ in terms[1:]), draw.randint(-2, 2)])
        ours, theirs = model.solve(), model.solve(method="arcflow")
        assert (ours.status, ours.objective) == (theirs.status, theirs.objective), seed
        searched += "integer program" not in ours.statistics.phase_seconds
    assert searched > 40


def test_a_model_with_variables_is_written_whole(example, tmp_path):
    model, _ = lorries(example, 2)
    model.write(tmp_path / "model.lp")
    assert "own0" in (tmp_path / "model.lp").read_text()
    assert model.matrix.shape[1] == len(model.costs) == len(model.upper)
    assert model.upper[-1] == math.inf


@pytest.mark.parametrize(("count", "upper"), [(-1, None), (1.5, None), (2, [1]), (1, -1), (1, "x")])
def test_bad_variables_are_refused(example, count, upper):
    with pytest.raises(vp.InputError):
        vp.build_model(example).add_variables(count, upper)


def test_building_a_model_keeps_its_time_limit():
    history = planted(0, 30).replace(rule=vp.Rule((), lambda held, item, _: (*held, item)))
    with pytest.raises(TimeoutError):
        vp.build_model(history, time_limit=0.01)
