"""Rules with capacities, costs for each copy and promises, with their graph and without it."""

import logging
import random
import tracemalloc
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import pytest

import vpsolver as vp
from docs import gallery
from tests.search.variants import small, with_rule
from vpsolver.pipeline.parameters import Parameters, RuleParameters
from vpsolver.solving import solve_with
from vpsolver.validation import brute_force, check_rule


def with_offsets(instance, seed):
    """Add a random rule with a capacity, a cost for each copy, or both."""
    draw, rule = random.Random(seed), with_rule(instance, seed).rule
    kinds, top = range(len(instance.bins)), 30
    rooms = [[draw.choice([top, top, draw.randint(3, top)]) for _ in kinds] for _ in range(5)]
    fees = {}

    def fee(state, item, option, kind):
        key = state * bool(rule.order), item, option, kind
        return fees.setdefault(key, random.Random(hash((seed, key))).choice([0, 0, 1, 2, -1]))

    capacity = (lambda state, kind: rooms[state][kind]) if seed % 3 else None
    rule = replace(rule, capacity=capacity, add_cost=fee if seed % 3 != 1 else None)
    if seed % 2:  # Only such instances get a table from the start.
        weights = [options[0][0] for options in instance.options]
        bins = [vp.BinType(30, kind.cost, kind.available) for kind in instance.bins]
        kept = {"demands": instance.demands, "optional": instance.optional, "kerf": seed % 4 // 3}
        return vp.Instance(
            bins=bins, weights=weights, penalties=instance.penalties, rule=rule, **kept
        )
    return instance.replace(rule=rule)


def monotone(instance, seed):
    """Add a rule that keeps its promise: a set of marks, with a limit, a price and a capacity."""
    draw = random.Random(seed)
    marks = [frozenset(draw.sample(range(5), draw.randint(0, 2))) for _ in instance.options]
    prices = [draw.choice([0, 1, 3, Fraction(1, 2)]) for _ in range(5)]
    rule = vp.Rule(
        frozenset(),
        lambda held, item, _: held | marks[item],
        accepts=lambda held, kind: len(held) <= 3 + kind,
        cost=(lambda held, _: sum(prices[mark] for mark in held)) if seed % 2 else None,
        capacity=(lambda held, _: 30 - 4 * len(held)) if seed % 3 == 0 else None,
        monotone=True,
    )
    return instance.replace(rule=rule)


def solve_tuned(instance, limits, **arguments):
    """Solve with other limits on how far the rule is explored."""
    return solve_with(instance, parameters=Parameters(rules=RuleParameters(**limits)), **arguments)


ON_DEMAND = {"max_graph_labels": 0, "max_tables": 0}


def assert_best(instance, result, seed):
    optimum = brute_force.optimum(instance)
    assert (result.objective, result.bound) == (optimum, optimum), seed


@pytest.mark.parametrize("make", [with_offsets, monotone])
def test_every_method_and_step_agrees_with_the_brute_force(make):
    for seed in range(45):
        instance = make(small(seed), seed)
        assert_best(instance, vp.solve(instance), seed)
        assert check_rule(instance, examples=100) is None, seed
        if seed % 3 == seed // 3 % 3:
            step = 1 + seed % 4
            assert_best(instance, vp.solve(instance, method="arcflow", step=step), seed)
            assert_best(instance, vp.build_model(instance).solve(), seed)
            value = brute_force.pattern_lp(instance)
            assert vp.relax(instance).value == pytest.approx(value, abs=1e-6), seed


@pytest.mark.parametrize("step", [1, 2, 3, 4])
def test_the_paths_of_every_step_are_just_the_allowed_patterns(step):
    for seed in range(40):
        instance = with_offsets(small(seed), seed)
        found = {
            (p.bin_type, tuple(sorted(zip(p.items, p.options, strict=True))))
            for p in vp.build_graph(instance, step).patterns()
        }
        assert found == set(brute_force.valid_patterns(instance)), seed


@pytest.mark.parametrize("make", [with_rule, with_offsets, monotone])
@pytest.mark.parametrize("tables", [0, 16])
def test_the_search_without_a_graph_agrees_with_the_brute_force(make, tables):
    limits = {"max_graph_labels": 0, "max_tables": tables, "first_search_work": 1000}
    graphs = Counter()
    for seed in range(24):
        instance = make(small(seed), seed)
        result = solve_tuned(instance, limits)
        assert_best(instance, result, seed)
        graphs[result.statistics.num_arcs is not None] += 1
    assert graphs[False] >= (20 if tables or make is monotone else 1)


def bargain(promise):
    """Forty copies, of which one set of twelve earns a great deal."""
    lucky = frozenset(range(3, 39, 3))
    rule = vp.Rule(
        frozenset(),
        lambda held, item, _: held | {item},
        cost=lambda held, _: -1000 * (held == lucky),
        monotone=promise,
    )
    return vp.Instance(12, [1] * 40, rule=rule), lucky


def test_a_bargain_in_a_deep_state_leaves_no_bound(caplog):
    limits = {"first_search_work": 1000, "stale_work_per_copy": 100}
    instance, lucky = bargain(False)
    with caplog.at_level(logging.WARNING, "vpsolver"):
        result = solve_tuned(instance, limits, graph_budget=4)
    assert (result.status, result.bound, result.gap) == ("feasible", None, None)
    assert "monotone" in caplog.text
    rest = [vp.Pattern(1, 0, (item,), (0,)) for item in range(40) if item not in lucky]
    start = [vp.Pattern(1, 0, tuple(sorted(lucky)), (0,) * 12), *rest]
    assert solve_tuned(instance, limits, graph_budget=4, start=start).objective <= 29 - 1000


def test_a_search_that_ends_early_says_why_it_has_no_bound_unless_it_has_the_promise(caplog):
    rule = vp.Rule(0, lambda *_: 0, add_cost=lambda state, item, *_: item > 0)
    instance = vp.Instance(9, [1, 2], rule=rule)
    assert vp.solve(instance, time_limit=0).bound is None
    assert "monotone" in caplog.text
    assert vp.solve(instance.replace(rule=replace(rule, monotone=True)), time_limit=0).bound == 0
    assert vp.solve(instance).objective == 2


def test_a_proof_of_a_negative_bound_is_saved_and_loaded(tmp_path):
    instance = gallery.skiving([7, 6, 5, 4, 3, 3], 10)
    vp.save_result(vp.solve(instance, proof=True), tmp_path / "result.json")
    assert vp.certify(instance, vp.load_result(tmp_path / "result.json")).bound == -2


def test_a_finer_cost_in_an_unvisited_state_is_not_rounded_away():

    def cost(held, _):
        return len(held) ** 2 - Fraction(5, 7) * (held == {1, 2})

    rule = vp.Rule(frozenset(), lambda held, item, _: held | {item}, cost=cost, monotone=True)
    instance = vp.Instance(bins=vp.BinType(2, 10), weights=[1] * 4, rule=rule)
    result = solve_tuned(instance, ON_DEMAND)
    assert result.bound <= brute_force.optimum(instance) == 28 - Fraction(5, 7) <= result.objective


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ({"cost": lambda count, _: 9 - count}, "cost more than with a further copy"),
        ({"cost": lambda count, _: -2}, "cost less than 0 in all"),
    ],
)
def test_a_broken_promise_is_found_and_is_an_error(rule, cause):
    rule = vp.Rule(0, lambda count, *_: count + 1, **rule, monotone=True)
    instance = vp.Instance(10, [4, 3, 3, 5, 2, 2], rule=rule)
    assert "not monotone" in str(check_rule(instance))
    with pytest.raises(vp.InputError, match=f"not monotone.*{cause}"):
        solve_tuned(instance, ON_DEMAND)


def test_check_rule_finds_a_part_that_is_not_allowed():
    pairs = vp.Rule(0, lambda count, *_: count + 1, lambda count, _: count != 1, monotone=True)
    assert "but forbids the items [" in str(check_rule(vp.Instance(9, [1, 1], rule=pairs)))


def test_a_rules_capacity_counts_the_kerf_and_is_verified():
    instance = gallery.fragile([3, 3], [7, 9])
    together = vp.solve(instance.replace(kerf=1))
    assert (together.objective, vp.solve(instance.replace(kerf=1.5)).objective) == (1, 2)
    with pytest.raises(
        vp.VerificationError, match=r"load of 7\.5 is over the rule's capacity of 7"
    ):
        vp.verify(instance.replace(kerf=1.5), replace(together, certificate=None))


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ({"capacity": lambda *_: [1, 2]}, "capacity, for bin type 0 .* 2 numbers, for 1 dim"),
        ({"capacity": lambda *_: None}, "capacity, for bin type 0 .* must be a number"),
        ({"add_cost": lambda *_: 1 / 0}, "add_cost, for item 0 in the state 0, raised Zero"),
        ({"add_cost": 3}, "add_cost must be a function"),
        ({"monotone": "yes"}, "must be True or False"),
    ],
)
def test_a_fault_in_a_new_argument_is_named(extra, message):
    with pytest.raises(vp.InputError, match=message):
        vp.solve(vp.Instance(5, [1], rule=vp.Rule(0, lambda *_: 0, **extra)))


def test_states_that_are_only_a_price_or_a_capacity_merge():
    draw = random.Random(0)
    jobs = [(draw.randint(1, 1000), draw.randint(5, 30)) for _ in range(40)]
    for instance in (
        gallery.batches(jobs, 50),
        gallery.fragile(*reversed([*zip(*jobs, strict=True)])).replace(capacity=50),
    ):
        assert vp.solve(instance, gap=0.001, time_limit=1).statistics.num_nodes < 40 * 51


def test_a_second_greedy_packing_does_not_spoil_the_first():
    draw = random.Random(0)
    jobs = [(draw.randint(1, 20), draw.randint(1, 50)) for _ in range(60)]
    instance, heard = gallery.batches(jobs, 50), []
    solve_tuned(instance, {"many_items": 0}, gap=0.5, callback=heard.append)
    costs = [progress.objective for progress in heard if progress.objective is not None]
    assert costs == sorted(costs, reverse=True)


def test_large_states_stay_within_the_budget():
    rule = vp.Rule(b"", lambda held, item, _: held + bytes([item]) * 4000)
    instance = vp.Instance(100, list(range(20, 50)), rule=rule)
    vp.solve(vp.Instance(1, [1]))
    tracemalloc.start()
    result = vp.solve(instance, graph_budget=8, gap=0.1, time_limit=20)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert result.objective <= 12
    assert peak < 3 * 8 * 2**20
