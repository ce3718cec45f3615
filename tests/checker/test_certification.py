import csv
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from math import inf
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vpsolver as vp
from tests.strategies import instances
from vpsolver.validation import brute_force

# No three fit a bin, so three bins are needed, where the volume asks for two.
FIVES = vp.Instance(capacity=14, weights=[5, 6], demands=[3, 2])
# The Grötzsch graph needs four colours, and its fractional chromatic number is 2.9.
GROETZSCH = vp.Instance(
    capacity=11,
    weights=[1] * 11,
    conflicts=[
        pair
        for i in range(5)
        for pair in [(i, (i + 1) % 5), (i + 5, (i + 1) % 5), (i + 5, (i - 1) % 5), (i + 5, 10)]
    ],
)


@pytest.mark.parametrize("method", ["auto", "gilmore-gomory"])
@given(instances())
def test_a_solve_is_certified_as_far_as_the_relaxation_goes(method, instance):
    result = vp.solve(instance, method=method)
    report = vp.certify(instance, result)
    optimum, relaxed = brute_force.optimum(instance), brute_force.pattern_lp(instance)
    if report:
        assert report.bound == optimum
    else:
        assert (report.verdict, result.certificate.needs_branching) == ("partial", True)
        assert relaxed - 1e-6 <= report.bound < (inf if optimum is None else optimum)


def test_values_come_back_to_the_original_item_types():
    instance = vp.Instance(capacity=14, weights=[5, 1, 6, 5], demands=[2, 0, 2, 1])
    values = vp.solve(instance).certificate.values
    assert values[0] == values[3] > values[1] == 0


def test_the_certificate_is_no_part_of_equality():
    result = vp.solve(FIVES)
    assert result.certificate is not None
    assert result == replace(result, certificate=None)


def test_a_bound_from_branching_is_only_partly_certified():
    result = vp.solve(GROETZSCH)
    report = vp.certify(GROETZSCH, result)
    assert (result.bound, report.verdict, report.bound, bool(report)) == (4, "partial", 3, False)
    assert "comes from branching" in report.summary


def test_hiding_the_branching_is_rejected():
    result = vp.solve(GROETZSCH)
    forged = replace(result, certificate=vp.Certificate(result.certificate.values, 4))
    with pytest.raises(vp.VerificationError, match="prove only a bound of 3"):
        vp.certify(GROETZSCH, forged)


def test_a_bound_from_a_solver_is_certified_as_far_as_volume_goes():
    report = vp.certify(FIVES, vp.solve(FIVES, method="arcflow"))
    assert (report.verdict, report.bound) == ("partial", 2)
    assert "no certificate" in report.summary
    roomy = FIVES.replace(capacity=17)
    assert vp.certify(roomy, vp.solve(roomy, method="arcflow")).verdict == "certified"


@pytest.mark.parametrize(
    "bins",
    [[vp.BinType(14, available=2)], [vp.BinType(14, available=0), vp.BinType(5)]],
    ids=["too few", "none that fits"],
)
def test_infeasibility_is_certified(bins):
    instance = FIVES.replace(bins=bins)
    result = vp.solve(instance)
    report = vp.certify(instance, result)
    assert (result.status, report.verdict, report.bound) == ("infeasible", "certified", None)


def test_a_false_claim_of_infeasibility_is_never_certified():
    claim = vp.Result(vp.Status.INFEASIBLE, None, None)
    assert vp.certify(FIVES, claim).verdict == "partial"
    with pytest.raises(vp.VerificationError, match="records infeasibility"):
        vp.certify(FIVES, replace(claim, certificate=vp.Certificate((1, 1), None)))


def test_the_bound_is_rounded_up_to_the_unit_of_the_costs():
    instance = FIVES.replace(bins=[vp.BinType(14, cost=Fraction(1, 3))], demands=[10**12, 1])
    report = vp.certify(instance, vp.solve(instance))
    assert (report.verdict, report.bound) == ("certified", Fraction(10**12 // 2 + 1, 3))


@pytest.mark.parametrize("check", [vp.verify, vp.certify])
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"objective": 2, "bound": 2}, "the bins cost 3"),
        ({"patterns": (vp.Pattern(3, 0, (0, 1), (0, 0)),)}, "the packing holds 3"),
        ({"status": "feasible"}, "does not go with a bound of 3"),
        ({"status": "feasible", "bound": 2}, "records a bound of 3"),
        ({"status": "infeasible", "objective": None, "patterns": ()}, "does not go with"),
        ({"status": "unknown", "objective": None, "patterns": (), "bound": 9}, "records a bound"),
        ({"certificate": vp.Certificate((1, 1), 2)}, "records a bound of 2"),
        ({"certificate": vp.Certificate((1, 1), 3, True)}, "more by branching"),
    ],
)
def test_a_result_that_contradicts_itself_is_rejected(check, changes, message):
    with pytest.raises(vp.VerificationError, match=message):
        check(FIVES, replace(vp.solve(FIVES), **changes))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ((0, 1), "prove only a bound of 1"),
        ((0, 0), "prove only a bound of 0"),
        ((1,), "has 1 values"),
        ((1, -1), "item 1 the value -1"),
        ((1.0, 1), "item 0 the value 1.0"),
    ],
)
def test_changed_values_are_rejected(values, message):
    with pytest.raises(vp.VerificationError, match=message):
        vp.certify(FIVES, replace(vp.solve(FIVES), certificate=vp.Certificate(values, 3)))


@pytest.mark.parametrize("values", [(10, 10), (10, 16)], ids=["true", "false"])
def test_at_the_work_limit_a_certificate_is_neither_accepted_nor_rejected(values):
    result = replace(vp.solve(FIVES), certificate=vp.Certificate(values, 3))
    report = vp.certify(FIVES, result, work_limit=0)
    assert (report.verdict, report.bound, bool(report)) == ("unfinished", 2, False)
    assert report.summary.startswith("could not finish")


def test_the_check_runs_none_of_the_code_that_solves():
    script = """
import sys
import vpsolver as vp

instance = vp.Instance(14, [5, 6], [3, 2])
for name in [name for name in vars(instance) if name.startswith("_")]:
    del vars(instance)[name]
result = vp.load_result(sys.argv[1])
ran = set()
sys.setprofile(lambda frame, *_: ran.add(frame.f_globals.get("__name__", "")))
report = vp.certify(instance, result)
sys.setprofile(None)
assert report
assert "vpsolver.checker.pattern_search" in ran
others = {name for name in ran if name.partition(".")[0] not in sys.stdlib_module_names}
allowed = ("vpsolver.checker", "vpsolver.verification", "numpy", "namedtuple_", "__main__")
others = {name for name in others if not name.startswith(allowed)}
assert not {"numba", "highspy", "scipy.optimize", "vpsolver.methods.components"} & set(sys.modules)
assert others <= {"vpsolver.support.exact", "vpsolver.instance"}, others
"""
    saved = Path(__file__).parents[1] / "formats" / "result-version-1.json"
    subprocess.run([sys.executable, "-c", script, saved], check=True, timeout=60)


@pytest.mark.parametrize("number", range(1, 11))
def test_the_optima_of_the_paper_are_fully_certified(data, tmp_path, number):
    folder = data / "bar-relaxation"
    with (folder / "known.csv").open(newline="") as lines:
        known = {row["name"]: int(row["upper"]) for row in csv.DictReader(lines)}
    group = vp.read_all(folder / f"Class_{number:02}.2bp")
    assert len(group) == 50
    for instance in group:
        vp.save_result(vp.solve(instance), tmp_path / "result.json")
        result = vp.load_result(tmp_path / "result.json")
        report = vp.certify(instance, result)
        expected = ("optimal", "certified", known[instance.name])
        assert (result.status, report.verdict, report.bound) == expected, instance.name


@pytest.mark.parametrize("room", [13, 14])
def test_a_larger_bin_that_holds_no_more_does_not_spoil_the_rounding(room):
    instance = vp.Instance(bins=[vp.BinType(12, 4), vp.BinType(room, 5)], weights=[5], demands=[5])
    assert vp.certify(instance, vp.solve(instance)).bound == 12


@settings(max_examples=4 * settings.default.max_examples)
@given(
    instances(bin_types=True), st.sampled_from(["auto", "gilmore-gomory", "resolver"]), st.data()
)
def test_no_result_of_ours_is_rejected(instance, method, data):
    # Sizes with a common factor leave room that no load can use.
    instance = instance.replace(
        options=[[[3 * w for w in size] for size in row] for row in instance.options],
        bins=[
            replace(kind, capacity=[3 * c + extra for c in kind.capacity], cost=kind.cost + extra)
            for kind in instance.bins
            for extra in range(data.draw(st.integers(1, 2)))
        ],
    )
    if method == "resolver":
        result = vp.Resolver(instance).solve(instance.demands)
    else:
        result = vp.solve(instance, method=method)
    assert vp.certify(instance, result).verdict in ("certified", "partial")


ALONE = vp.Rule(0, lambda count, item, option: None if count else 1)
FREE = vp.Rule(0, lambda state, item, option: 0)
REBATE = replace(FREE, cost=lambda state, bin_type: -2)
THREE = (vp.Pattern(2, 0, (0, 1), (0, 0)), vp.Pattern(1, 0, (0,), (0,)))
FIVE = (vp.Pattern(3, 0, (0,), (0,)), vp.Pattern(2, 0, (1,), (0,)))


def test_values_that_prove_a_bound_without_the_rule_prove_it_with_the_rule():
    assert vp.certify(FIVES.replace(rule=FREE), vp.solve(FIVES)).verdict == "certified"


@pytest.mark.parametrize(
    ("certificate", "proved"),
    [(None, 2), (vp.Certificate((1, 1), 5), 3), (vp.Certificate((-1, 1), 2, True), 2)],
)
def test_a_bound_that_needs_the_rule_is_neither_accepted_nor_rejected(certificate, proved):
    result = vp.Result(vp.Status.OPTIMAL, 5, 5, FIVE, certificate=certificate)
    report = vp.certify(FIVES.replace(rule=ALONE), result)
    assert (report.verdict, report.bound) == ("partial", proved)
    assert "not rechecked, because the checker proves bounds without the rule" in report.summary


@pytest.mark.parametrize("certificate", [None, vp.Certificate((1, 1), -3)])
def test_no_bound_is_proved_where_the_rule_has_costs(certificate):
    # The claim is false, since five bins cost -5.
    result = vp.Result(vp.Status.OPTIMAL, -3, -3, THREE, certificate=certificate)
    report = vp.certify(FIVES.replace(rule=REBATE), result)
    assert (report.verdict, report.bound) == ("partial", None)
    assert "no bound is proved, but the result claims a bound of -3" in report.summary


@pytest.mark.parametrize(("stock", "verdict"), [(2, "certified"), (3, "partial")])
def test_too_little_stock_is_proved_whatever_the_rule_costs(stock, verdict):
    instance = FIVES.replace(bins=vp.BinType(14, available=stock), rule=REBATE)
    claim = vp.Result(vp.Status.INFEASIBLE, None, None, certificate=vp.Certificate((1, 1), None))
    assert vp.certify(instance, claim).verdict == verdict


@pytest.mark.parametrize(
    "result",
    [vp.Result(vp.Status.UNKNOWN, None, None), vp.ModelResult(vp.Status.FEASIBLE, -3, None, THREE)],
)
def test_a_missing_bound_is_no_claim_of_infeasibility(result):
    report = vp.certify(FIVES.replace(rule=REBATE), result)
    assert (report.verdict, report.bound) == ("partial", None)
    assert report.summary.endswith("no bound to check")


@pytest.mark.parametrize(
    ("result", "verdict", "bound"),
    [
        (vp.ModelResult(vp.Status.FEASIBLE, 3, 2, THREE), "certified", 2),
        (vp.ModelResult(vp.Status.OPTIMAL, 5, 5, FIVE), "partial", 2),
        (vp.ModelResult(vp.Status.INFEASIBLE), "partial", 2),
        (vp.ModelResult(vp.Status.OPTIMAL, 1, 1, THREE, _own_objective=True), "partial", None),
    ],
)
def test_a_model_is_certified_as_far_as_the_instance_bounds_its_objective(result, verdict, bound):
    report = vp.certify(FIVES, result)
    assert (report.verdict, report.bound) == (verdict, bound)
    assert ("not rechecked" in report.summary) == (verdict == "partial")


@settings(max_examples=settings.default.max_examples // 2)
@given(instances(rules=True))
def test_a_solve_with_a_rule_is_never_rejected_and_no_false_bound_is_proved(instance):
    optimum = brute_force.optimum(instance)
    report = vp.certify(instance, vp.solve(instance))
    if report:
        assert report.bound == optimum
    elif None not in (report.bound, optimum):
        assert report.bound < optimum
