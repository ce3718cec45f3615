"""Degenerate masters, numerical failures, and phases that crash."""

import logging
import random
from collections import Counter

import numpy as np
import pytest

import vpsolver as vp
from tests.search.cases import odd_cycles, planted
from vpsolver.backends import _barrier, _simplex
from vpsolver.formulations.arcflow import ArcFlow
from vpsolver.methods.components import COMPONENTS
from vpsolver.methods.least_cost import search_for_answer
from vpsolver.pipeline.mip import IntegerProgram, solve_mip
from vpsolver.pipeline.results import build_result
from vpsolver.pipeline.start import start_packing
from vpsolver.search.interfaces import Heuristic, Stage
from vpsolver.search.tree.branch_and_bound import Tree
from vpsolver.solving import prepare, solve_with, warm_up


def degenerate(seed):
    """Enough rows for the barrier method, with free bins, free penalties or equal columns."""
    draw = random.Random(seed)
    triples = planted(seed, 12, capacity=60 + seed % 3 * 30)
    demands = [count for _ in range(12) for count in [draw.randint(2, 9)] * 3]
    room, needed = triples.bins[0].capacity, sum(demands) // 3
    bins = [
        [vp.BinType(room, 0, needed)],
        [vp.BinType(room, 0, needed - 2), vp.BinType(room, 3)],
        [vp.BinType(room, 0, needed // 2), vp.BinType(room, 0, needed - needed // 2)],
        [vp.BinType(room, 2, needed // 2), vp.BinType(room, 2)],
    ][seed % 4]
    optional = [draw.choice([0, 0, 2]) * (seed % 5 < 2) for _ in demands]
    return triples.replace(bins=bins, demands=demands, optional=optional, binary=True)


@pytest.mark.parametrize("seed", range(12))
def test_degenerate_instances_of_medium_size_get_the_optimum_of_arc_flow(seed):
    instance = degenerate(seed)
    relaxing = [c for c in COMPONENTS if getattr(c, "stage", None) is not Stage.BESIDE_ROOT]
    result = solve_with(instance, relaxing, time_limit=60)
    assert result.status == "optimal"
    assert result.objective == vp.solve(instance, method="arcflow").objective


@pytest.mark.parametrize("seed", range(6))
def test_free_bins_that_are_just_enough_cost_nothing(seed):
    triples, draw = planted(seed, 20), random.Random(seed)
    demands = [count for _ in range(20) for count in [draw.randint(9, 30)] * 3]
    instance = triples.replace(bins=vp.BinType(1000, 0, sum(demands) // 3), demands=demands)
    result = vp.solve(instance, time_limit=60)
    assert (result.status, result.objective) == ("optimal", 0)


@pytest.mark.parametrize("spoilt", [np.nan, np.inf, 1e300])
@pytest.mark.parametrize(("module", "name"), [(_barrier, "advance"), (_simplex, "optimise")])
def test_the_back_end_takes_over_from_a_method_that_diverges(
    module, name, spoilt, monkeypatch, caplog
):
    warm_up()
    instance = vp.Instance(1000, random.Random(0).sample(range(210, 520), 45))
    step, calls = getattr(module, name), Counter()

    def diverge(program, state, *rest):
        answer = step(program, state, *rest)
        calls[name] += 1
        if calls[name] % 5 == 1:
            state.by_row[:] = spoilt
        return answer

    monkeypatch.setattr(module, name, diverge)
    with caplog.at_level(logging.INFO, "vpsolver"):
        assert vp.lp_bound(instance) == pytest.approx(vp.lp_bound(instance, backend="scipy"))
    assert "the back end takes over" in caplog.text


@pytest.mark.parametrize("stage", Stage)
def test_the_search_goes_on_without_a_heuristic_that_crashes(stage, failures, caplog):
    def crash(search):
        raise ZeroDivisionError("on purpose")
        yield

    result = solve_with(odd_cycles(), [Heuristic("faulty", crash, stage), *COMPONENTS])
    assert (result.status, result.objective) == ("optimal", 6)
    assert "ZeroDivisionError: on purpose" in caplog.text
    failures.clear()


def test_a_crash_of_the_tree_leaves_the_packing_and_the_bound(monkeypatch, failures, caplog):
    monkeypatch.setattr(Tree, "step", lambda _: [][0])
    result = vp.solve(odd_cycles())
    assert (result.status, result.objective, result.bound) == ("feasible", 6, 5)
    assert "the phase 'branching' failed" in caplog.text
    assert isinstance(failures.pop(), IndexError)


def test_a_crash_before_any_packing_is_raised(monkeypatch):
    monkeypatch.setattr(Tree, "step", lambda _: [][0])
    with pytest.raises(IndexError):
        vp.solve(odd_cycles().replace(bins=vp.BinType(10, available=5)))


def test_an_error_of_the_callback_is_not_taken_for_a_failure():
    def complain(progress):
        if progress.phase == "greedy" and progress.objective < 10:
            raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        vp.solve(odd_cycles(), callback=complain)


def test_a_solver_whose_bound_a_packing_refutes_loses_the_bound_and_not_the_packing(failures):
    instance = vp.Instance(10, [6, 4], [3, 3])
    flow = ArcFlow(instance._problem, vp.build_graph(instance))
    flow.model = flow.model.with_rows(flow.model.costs[None], -np.inf, 2)

    def solve(incumbent, options):
        solve_mip(IntegerProgram.of(flow), incumbent, options)

    options, monitor = prepare(instance)
    start = start_packing(instance, [vp.Pattern(3, 0, (0, 1), (0, 0))])
    answer = search_for_answer(instance, options, monitor, start, solve)
    result = build_result(instance, answer, monitor)
    assert (result.status, result.objective, result.bound) == ("feasible", 3, 0)
    assert "its bounds are dropped" in str(failures.pop())
