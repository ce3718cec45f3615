"""A rule of the user's own: its graphs, its faults, its limits, and the published variants."""

import time
from collections import Counter
from fractions import Fraction
from itertools import count

import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import vpsolver as vp
from benchmarks import as_rules
from docs import gallery
from tests.strategies import instances
from vpsolver.backends import BACKENDS
from vpsolver.cli import main
from vpsolver.graph import machines
from vpsolver.reductions.parts import label_parts
from vpsolver.solving import METHODS
from vpsolver.validation import brute_force

WEIGHTS = [6, 5, 4, 3, 2]


def fill(state, item, option):
    return state + WEIGHTS[item]


def ruled(rule, **more):
    return vp.Instance(capacity=10, weights=WEIGHTS, names=list("abcde"), rule=rule, **more)


@given(instances(rules=True))
def test_compressed_and_uncompressed_graphs_have_just_the_allowed_patterns(instance):
    expected = brute_force.valid_patterns(instance)
    for step in (1, 2, 3, 4):
        patterns = vp.build_graph(instance, step).patterns()
        found = {(p.bin_type, tuple(zip(p.items, p.options, strict=True))) for p in patterns}
        assert found == expected


@settings(max_examples=60)
@given(instances(rules=True))
def test_a_rule_with_any_other_features_gives_the_brute_forces_optimum_and_bound(instance):
    assert vp.solve(instance).objective == brute_force.optimum(instance)
    assert vp.lp_bound(instance) == pytest.approx(brute_force.pattern_lp(instance), abs=1e-6)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("method", ["auto", "gilmore-gomory", "arcflow"])
def test_the_most_bins_that_can_be_covered(backend, method):
    instance = gallery.skiving([7, 7, 6, 5, 4, 3, 3, 2, 1], 12)
    result = vp.solve(instance, method=method, backend=backend)
    assert (result.status, result.objective, result.num_bins) == ("optimal", -3, 3)


def test_the_last_item_of_an_open_bin_is_the_last_in_the_rules_order():
    assert vp.solve(gallery.open_end(10, [4, 5, 9])).objective == 1
    assert vp.solve(gallery.open_end(10, [9, 4, 5])).objective == 2


def test_no_surplus_is_used_to_reach_a_minimum_fill():
    instance = ruled(vp.Rule(0, fill, lambda load, _: load >= 9), demands=[1, 0, 2, 0, 0])
    assert vp.solve(instance).status == "infeasible"
    assert vp.solve(instance.replace(optional=[0, 1, 0, 0, 0])).objective == 2
    assert vp.Resolver(instance).solve([2, 0, 2, 0, 0]).objective == 2


@pytest.mark.parametrize("restate", [as_rules.binary_as_rule, as_rules.conflicts_as_rule])
@pytest.mark.parametrize("seed", range(3))
def test_binary_patterns_and_conflicts_as_rules_give_the_built_in_optimum(restate, seed):
    shape = {"max_demand": 9, "density": 0.3, "binary": True, "seed": seed}
    instance, optimum = vp.generators.planted(15, **shape)
    assert vp.solve(restate(instance)).objective == optimum
    assert vp.lp_bound(restate(instance)) == pytest.approx(vp.lp_bound(instance))


def test_add_is_asked_once_about_each_state_and_piece():
    asked = Counter()

    def add(parity, item, option):
        asked[parity, item, option] += 1
        return 1 - parity

    instance = vp.Instance(200, list(range(10, 40)), [3] * 30, rule=vp.Rule(0, add))
    assert vp.build_graph(instance).num_nodes > 10 * len(asked)
    assert set(asked.values()) == {1}


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (vp.Rule(0, lambda s, i, o: 1 // (2 - i)), r"add, for item 'c'.* state 0, raised Zero"),
        (vp.Rule((), lambda s, i, o: [*s, i]), r"item 'a'.* state \(\), returned \[0\].*hashable"),
        (vp.Rule(0, fill, lambda s, b: {}[s]), r"accepts, for bin type 0 in the state \d+, raised"),
        (vp.Rule(0, fill, cost=lambda s, b: None), r"cost, for bin type 0 .* not valid"),
        (vp.Rule(0, fill, cost=lambda s, b: s / 3 + 100), "15 significant digits"),
    ],
)
@pytest.mark.parametrize("call", [vp.solve, vp.lp_bound, vp.relax])
def test_a_faulty_rule_is_named_with_its_item_and_state(rule, message, call):
    with pytest.raises(vp.InputError, match=message):
        call(ruled(rule))


def test_a_rule_that_answers_otherwise_on_replay_gives_no_result():
    calls = count()
    instance = ruled(vp.Rule(0, lambda *_: 0, cost=lambda *_: next(calls)))
    with pytest.raises(vp.VerificationError, match="check_rule"):
        vp.solve(instance)


def test_too_many_states_are_refused_with_their_count(monkeypatch):
    history = vp.Instance(99, [1] * 40, rule=vp.Rule((), lambda held, item, _: (*held, item)))
    with pytest.raises(vp.GraphTooLargeError, match=r"[\d,]+ states.* graph_budget"):
        vp.solve(history, method="arcflow", graph_budget=1)
    monkeypatch.setattr(machines, "MAX_STATES", 1000)
    with pytest.raises(vp.GraphTooLargeError, match=r"over 1,000 states, such as \("):
        vp.solve(history, method="arcflow")
    assert vp.solve(history, graph_budget=1).objective == 1


def test_the_deadline_and_ctrl_c_end_the_exploration():
    calls = []

    def slow(held, item, option):
        calls.append(item)
        time.sleep(0.01)
        return (*held, item)

    instance = vp.Instance(99, [1] * 40, rule=vp.Rule((), slow))
    assert vp.solve(instance, time_limit=0.1).status == "unknown"
    assert len(calls) <= 16
    with pytest.raises(TimeoutError):
        vp.lp_bound(instance, time_limit=0.05)

    def interrupted(*_):
        raise KeyboardInterrupt

    assert vp.solve(ruled(vp.Rule(0, interrupted))).statistics.interrupted


def test_what_cannot_take_a_rule_says_so():
    instance = ruled(vp.Rule(0, fill))
    for refused in (
        lambda: vp.solve(instance, method="assignment"),
        lambda: vp.lp_bound(instance, method="assignment"),
        lambda: vp.build_model(instance, surplus=True),
        lambda: vp.Graph.from_arrays(instance, [0], [1], [0]),
        lambda: vp.build_model(instance, graph=vp.build_graph(instance.replace(rule=None))),
    ):
        with pytest.raises(vp.InputError, match="rule"):
            refused()


def test_every_other_formulation_agrees_on_a_rule_with_costs():
    table = vp.compare(ruled(vp.Rule(0, fill, cost=lambda load, _: (10 - load) ** 2 - 3)))
    assert (table.optimum, table.disagreements) == (-4, ())
    assert [row.formulation for row in table.rows if row.status != "optimal"] == ["assignment"]


@given(instances(rules=True, classes=False, no_items=False), st.sampled_from(METHODS[:3]))
def test_a_rule_in_independent_parts_gives_the_brute_forces_optimum(instance, method):
    classes = [item % 3 for item in range(instance.num_items)]
    instance = instance.replace(classes=classes, max_classes=1)
    result = vp.solve(instance, method=method)
    assert result.status in ("optimal", "infeasible")
    assert result.objective == brute_force.optimum(instance)
    assert vp.certify(instance, result).verdict != "rejected"


def test_each_part_meets_the_rule_with_the_instances_own_numbers():
    bins = [vp.BinType(10, cost=2, classes=[label]) for label in "ab"]
    rule = vp.Rule(
        0,
        lambda state, item, option: state + (item == 2),
        cost=lambda state, kind: Fraction(-state, 3) if kind else Fraction(1, 2),
        order=[2, 1, 0],
    )
    instance = vp.Instance(bins=bins, weights=[6, 4, 5], classes=["a", "b", "b"], rule=rule)
    assert label_parts(instance._problem).tolist() == [0, 1, 1]
    result = vp.solve(instance)
    assert (result.status, result.objective) == ("optimal", Fraction(25, 6))
    assert vp.lp_bound(instance) == pytest.approx(25 / 6)


def test_the_command_says_that_a_saved_result_had_a_rule(tmp_path):
    plain, paths = vp.Instance(10, [3, 4]), [tmp_path / "a.json", tmp_path / "b.json"]
    instance = plain.replace(rule=vp.Rule(0, lambda *_: 0, cost=lambda *_: -2))
    vp.write(plain, paths[0])
    vp.save_result(vp.solve(instance), paths[1])
    vp.verify(instance, vp.load_result(paths[1]))
    done = CliRunner().invoke(main, ["verify", *map(str, paths)])
    assert done.exit_code == 2
    assert "an instance with a rule" in done.stderr
