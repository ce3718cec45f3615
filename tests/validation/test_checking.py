import math
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import pytest

import vpsolver as vp
from vpsolver.validation import brute_force, check, checking
from vpsolver.validation._judges import judge_graph

PLAIN = {"dimensions": False, "options": False, "bin_types": False}
DRAWN = {}


@pytest.fixture(autouse=True)
def _draw_once(monkeypatch):
    """Drawing takes most of a check's time, and the same arguments draw the same instances."""
    draw = checking._draw

    def remembered(*arguments):
        if repr(arguments) not in DRAWN:
            DRAWN[repr(arguments)] = draw(*arguments)
        return DRAWN[repr(arguments)]

    monkeypatch.setattr(checking, "_draw", remembered)


def first_fit(instance):
    bins = []
    for item, demand in enumerate(instance.demands):
        for _ in range(demand):
            for copies in [*bins, fresh := []]:
                if brute_force.is_valid(instance, brute_force.Filling(0, (*copies, (item, 0)))):
                    copies.append((item, 0))
                    break
            bins += [fresh] if fresh else []
    return len(bins)


def volume(instance):
    total = sum(w * d for (w,), d in zip(instance.weights, instance.demands, strict=True))
    return math.ceil(Fraction(total) / instance.capacity[0])


def forgetting(function, **changes):
    return lambda instance: function(instance.replace(**changes))


@pytest.mark.parametrize(
    ("subject", "kind"),
    [
        (vp.solve, "optimum"),
        (lambda instance: vp.build_model(instance).solve(), "optimum"),
        (lambda instance: float(vp.solve(instance).objective or 0) + 1e-9, "bound"),
        (vp.lp_bound, "bound"),
        (vp.solve, "bound"),
        (lambda instance: -math.inf, "bound"),
        (vp.build_graph, "graph"),
    ],
)
def test_a_right_subject_passes(subject, kind):
    assert check(subject, kind, examples=50) is None


def test_a_bound_is_no_optimum():
    assert check(volume, "bound", **PLAIN) is None
    wrong = check(volume, **PLAIN)
    assert wrong.found == volume(wrong.instance) < wrong.expected


def test_a_heuristic_is_neither_an_optimum_nor_a_bound():
    for kind in ("optimum", "bound"):
        wrong = check(first_fit, kind, conflicts=True, **PLAIN)
        assert wrong.found > wrong.expected == brute_force.optimum(wrong.instance)


def test_forgotten_conflicts_shrink_to_two_copies_and_one_conflict():
    wrong = check(forgetting(lambda i: vp.solve(i).objective, conflicts=[]), bin_types=False)
    assert (wrong.expected, wrong.found) == (2, 1)
    assert sum(wrong.instance.demands) == 2
    assert len(wrong.instance.conflicts) == wrong.instance.num_dimensions == 1


def test_forgotten_stock_is_caught():
    def unlimited(instance):
        bins = [replace(kind, available=None) for kind in instance.bins]
        return vp.solve(instance.replace(bins=bins)).objective

    wrong = check(unlimited)
    assert wrong.instance.num_items == 1
    assert any(kind.available is not None for kind in wrong.instance.bins)


def test_the_right_value_with_a_wrong_packing_is_caught():
    wrong = check(lambda instance: replace(vp.solve(instance), patterns=()))
    assert "the packing holds 0" in wrong.reason


def test_a_result_without_a_proof_is_caught():
    wrong = check(lambda instance: replace(vp.solve(instance), status=vp.Status.FEASIBLE))
    assert "proves no optimum" in wrong.reason


@pytest.mark.parametrize("kind", ["optimum", "bound"])
@pytest.mark.parametrize("answer", [None, math.inf])
def test_a_false_claim_of_infeasibility_is_caught(kind, answer):
    assert "infeasible, but the optimum is" in check(lambda _: answer, kind, examples=5).reason


@pytest.mark.parametrize("kind", ["optimum", "bound", "graph"])
@pytest.mark.parametrize("answer", ["1", math.nan, True])
def test_an_answer_of_the_wrong_type_is_caught(kind, answer):
    assert check(lambda _: answer, kind, examples=5).reason.startswith("expected a")


def test_an_exact_number_has_no_tolerance():
    assert check(lambda i: brute_force.optimum(i) + Fraction(1, 10**9), examples=5, **PLAIN)


def test_a_graph_with_an_invalid_path_is_caught():
    wrong = check(forgetting(vp.build_graph, max_copies=None), "graph", binary=True)
    assert wrong.instance.binary
    assert not brute_force.is_valid(wrong.instance, wrong.found)


def test_a_graph_that_lacks_a_pattern_is_caught():
    wrong = check(forgetting(vp.build_graph, binary=True), "graph")
    assert wrong.reason.startswith("no path holds the items [0, 0]")
    assert wrong.instance.demands == (2,)


def test_an_exception_is_a_counter_example():
    wrong = check(volume, "bound", options=False, bin_types=False)
    assert isinstance(wrong.found, ValueError)
    assert (wrong.instance.num_items, wrong.instance.num_dimensions) == (1, 2)


def test_shrinking_keeps_the_features_that_must_appear():
    wrong = check(lambda _: -1, examples=5, dimensions=True, binary=True)
    assert (wrong.instance.num_dimensions, wrong.instance.binary) == (2, True)


def test_the_seed_decides_the_instances(monkeypatch):
    monkeypatch.undo()

    def drawn(seed):
        seen = []
        check(lambda instance: seen.append(instance) or 0, "bound", examples=20, seed=seed)
        return seen

    assert drawn(1) == drawn(1) != drawn(2)


def test_a_saved_counter_example_reads_back_equal(tmp_path):
    wrong = check(forgetting(vp.solve, conflicts=[]))
    wrong.save(tmp_path / "wrong.json")
    assert vp.read(tmp_path / "wrong.json") == wrong.instance


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"subject": 5}, "must be a function"),
        ({"kind": "lp"}, "one of optimum, graph, bound"),
        ({"examples": 0}, "check nothing"),
        ({"conflict": False}, "did you mean 'conflicts'"),
        ({"dimensions": 2}, "True, False or None"),
        ({"max_items": 0}, "1 or more"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(vp.InputError, match=message):
        check(**{"subject": vp.solve} | arguments)


def test_without_hypothesis_the_message_names_the_extra():
    code = "import sys; sys.modules['hypothesis'] = None; import vpsolver.validation"
    outcome = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert 'pip install ".[validation]"' in outcome.stderr


@pytest.mark.parametrize("switch", ["kerf", "piece_limits"])
def test_kerf_and_piece_limits_are_drawn_only_on_request(switch):
    def forgetful(instance):
        return vp.solve(instance.replace(kerf=0, max_items=None)).objective

    assert check(forgetful, examples=40) is None
    wrong = check(forgetful, examples=40, **{switch: True})
    assert sum(wrong.instance.demands) == 2


@pytest.mark.parametrize(
    ("switch", "forgotten", "num_copies"),
    [
        ("optional", {"optional": 0}, 1),
        ("classes", {"max_classes": None}, 2),
        ("conflict_groups", {"conflicts": []}, 3),
    ],
)
def test_a_forgotten_feature_is_caught_on_request_and_shrunk(switch, forgotten, num_copies):
    forgetful = forgetting(brute_force.optimum, **forgotten)
    scope = {"examples": 40, "conflicts": False, "zero_demands": False, **PLAIN}
    assert check(forgetful, **scope) is None
    wrong = check(forgetful, **scope, **{switch: True}).instance
    assert sum(wrong.demands) + sum(wrong.optional) == wrong.num_items == num_copies


def test_a_wrong_count_of_copies_left_out_is_caught():
    def miscounting(instance):
        return replace(vp.solve(instance), left_out=(9,) * instance.num_items)

    assert "left_out is 9" in check(miscounting, examples=5, **PLAIN).reason


def test_a_forgotten_rule_is_caught_on_request_and_shrunk_with_its_instance():
    forgetful = forgetting(brute_force.optimum, rule=None)
    wrong = check(forgetful, examples=20, rules=True, options=True, bin_types=True)
    assert (wrong.instance.demands, len(wrong.instance.bins)) == ((1,), 1)
    rule = wrong.instance.rule
    assert [len(options) for options in rule.add.rows] == [1]
    assert rule.accepts is None or rule.cost is None
    assert str(wrong).endswith(repr(rule))


def test_with_a_rule_a_pattern_must_be_a_whole_path():
    def only_full_bins(instance):
        full = vp.Rule(0, lambda count, *_: count + 1, lambda count, _: count == 2)
        return vp.build_graph(instance.replace(rule=full))

    anything = vp.Rule(0, lambda *_: 0)
    instance = vp.Instance(2, [1], [2])
    assert judge_graph(instance, only_full_bins(instance)) is None
    fault = judge_graph(instance.replace(rule=anything), only_full_bins(instance))
    assert fault.reason.startswith("no path holds the items [0] ")


@pytest.mark.parametrize(("subject", "kind"), [(vp.build_graph, "graph"), (vp.lp_bound, "bound")])
def test_a_right_subject_passes_with_rules_and_one_that_forgets_them_does_not(subject, kind):
    assert check(subject, kind, examples=30, rules=True) is None
    assert check(forgetting(subject, rule=None), kind, examples=30, rules=True)


def test_a_counter_example_is_not_saved_without_its_rule(tmp_path):
    wrong = check(lambda _: "1", examples=1, rules=True)
    with pytest.raises(vp.InputError, match="rule"):
        wrong.save(tmp_path / "wrong.json")
    assert not (tmp_path / "wrong.json").exists()
