import logging
import random
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import pytest
from hypothesis import given

import vpsolver as vp
from tests.search.cases import crowded, hard_colouring, mixed, mycielski, odd_cycles, planted
from tests.strategies import instances
from vpsolver.graph import DEFAULT_BUDGET
from vpsolver.validation import brute_force

budgets = pytest.mark.parametrize("budget", [0, DEFAULT_BUDGET])


@budgets
@given(instance=instances(max_items=6))
def test_the_optimum_is_that_of_the_brute_force(budget, instance):
    result, optimum = vp.solve(instance, graph_budget=budget), brute_force.optimum(instance)
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert result.objective == result.bound == optimum


@budgets
@given(instance=instances())
def test_the_lp_bound_is_that_of_the_pattern_model(budget, instance):
    expected = pytest.approx(brute_force.pattern_lp(instance), abs=1e-6)
    assert vp.lp_bound(instance, graph_budget=budget) == expected


@budgets
def test_sizes_near_the_largest_are_told_apart_by_their_last_digit(budget):
    factor = (2**62 - 1) // 21
    for seed in range(20):
        small = mixed(seed)
        instance = small.replace(
            bins=[
                vp.BinType([n * factor + 2 for n in kind.capacity], kind.cost, kind.available)
                for kind in small.bins
            ],
            options=[
                [[n * factor + item % 3 for n in weights] for weights in options]
                for item, options in enumerate(small.options)
            ],
        )
        result = vp.solve(instance, graph_budget=budget)
        assert result.objective == result.bound == brute_force.optimum(instance), seed


@budgets
@pytest.mark.parametrize("penalty", [10**6, 10**12])
def test_small_costs_are_proved_beside_a_penalty(penalty, budget):
    for seed in (86, 116, 147, 191, 263, 275, 315):
        first, *others = (small := mixed(seed)).bins
        instance = small.replace(bins=[vp.BinType(first.capacity, first.cost + penalty), *others])
        result = vp.solve(instance, graph_budget=budget)
        assert result.objective == result.bound == brute_force.optimum(instance), seed


@budgets
def test_bounds_rise_by_whole_bins_once_a_dearer_bin_type_is_dropped(budget):
    instance = odd_cycles().replace(bins=[vp.BinType(10, 199_999), vp.BinType(9, 250_000)])
    seen = []
    result = vp.solve(instance, graph_budget=budget, time_limit=60, callback=seen.append)
    assert result.objective == result.bound == 6 * 199_999
    assert {progress.bound % 199_999 for progress in seen} == {0}


def traced(instance, seed=0):
    """Solve, and return the result with every change of the objective or the bound."""
    changes = {}

    def note(progress):
        changes.setdefault((progress.objective, progress.bound), progress.phase)

    return vp.solve(instance, seed=seed, callback=note), list(changes.items())


def test_the_same_seed_takes_the_same_steps():
    instance = planted(1, 20)
    result, changes = traced(instance, seed=5)
    assert result.statistics.packing_by not in ("presolve", "greedy")
    assert traced(instance, seed=5) == (result, changes)


def test_threads_get_the_results_of_one_thread():
    cases = [odd_cycles(), *(planted(seed, 12) for seed in range(3))] * 2
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(traced, cases)) == list(map(traced, cases))


def test_the_callback_sees_the_gap_narrow_to_the_result():
    seen = []
    result = vp.solve(odd_cycles(), callback=seen.append)
    packed = [progress for progress in seen if progress.objective is not None]
    for old, new in pairwise(packed):
        assert old.bound <= new.bound <= new.objective <= old.objective
        assert old.seconds <= new.seconds
    assert packed[0].gap > 0
    assert (packed[-1].objective, packed[-1].bound, packed[-1].gap) == (6, 6, 0)
    assert {progress.phase for progress in seen} == set(result.statistics.phase_seconds)


def test_the_callback_can_end_the_search():
    def stop(progress):
        if progress.phase == "column generation":
            raise KeyboardInterrupt

    result = vp.solve(hard_colouring(), callback=stop)
    assert (result.status, result.statistics.interrupted) == ("feasible", True)
    assert 0 < result.gap < 1


def test_the_log_tells_of_the_graph_and_the_end(caplog):
    with caplog.at_level(logging.INFO, "vpsolver"):
        statistics = vp.solve(odd_cycles(), method="arcflow").statistics
    assert f"a graph of {statistics.num_nodes} nodes and {statistics.num_arcs} arcs" in caplog.text
    assert caplog.messages[-1].startswith(f"{statistics.closed_by}: objective 6, bound 6")


def test_the_statistics_time_each_phase_in_order():
    result = vp.solve(odd_cycles(), graph_budget=0)
    statistics = result.statistics
    assert list(statistics.phase_seconds)[:4] == [
        "presolve",
        "bounds",
        "greedy",
        "column generation",
    ]
    assert 0 < sum(statistics.phase_seconds.values()) <= result.seconds
    assert (statistics.closed_by, statistics.num_arcs) == ("branching", None)


@pytest.mark.parametrize("threads", [2, 5])
def test_several_threads_prove_the_same_optima(threads):
    for instance in [mycielski(5), planted(2, 30), *map(crowded, range(25))]:
        result, expected = vp.solve(instance, threads=threads), vp.solve(instance)
        assert (result.status, result.objective) == (expected.status, expected.objective)


@pytest.mark.parametrize("backend", ["gurobi", "scipy", "cvxpy"])
@pytest.mark.parametrize("method", ["auto", "arcflow"])
def test_threads_work_with_every_back_end(backend, method):
    assert vp.solve(odd_cycles(), method=method, backend=backend, threads=3).objective == 6


def test_ctrl_c_and_the_deadline_end_every_thread():
    def stop(progress):
        assert threading.current_thread() is caller
        if progress.phase == "branching":
            raise KeyboardInterrupt

    caller, before = threading.current_thread(), threading.active_count()
    assert vp.solve(hard_colouring(), threads=3, callback=stop).statistics.interrupted
    assert vp.solve(hard_colouring(), threads=3, time_limit=0.3).status == "feasible"
    assert threading.active_count() <= before


@pytest.mark.parametrize("threads", [0, 1.5, "2", 10**6])
def test_a_bad_number_of_threads_is_refused(threads):
    with pytest.raises(vp.InputError, match="threads"):
        vp.solve(odd_cycles(), threads=threads)


@pytest.mark.parametrize("scale", [1, 10**3, 10**6])
@pytest.mark.parametrize("seed", range(6))
def test_large_demands_with_several_costs_are_proved_in_few_turns(seed, scale):
    draw = random.Random(seed)
    instance = vp.Instance(
        bins=[vp.BinType(40, draw.randint(900, 1100)), vp.BinType(57, draw.randint(1300, 1600))],
        weights=draw.sample(range(6, 30), 5),
        demands=[draw.randint(500 * scale, 1000 * scale) for _ in range(5)],
    )
    result = vp.solve(instance, time_limit=60)
    assert result.status == "optimal"
    if scale == 1:
        assert result.objective == vp.solve(instance, method="arcflow").objective
