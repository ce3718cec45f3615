"""A solve with ``proof=True`` claims just what the checker then certifies."""

import pytest
from hypothesis import given

import vpsolver as vp
from benchmarks.proofs import priced
from tests.checker import reference
from tests.proofs.cases import COSTS, proved, steps_of
from tests.search import cases
from vpsolver.pipeline.parameters import Parameters
from vpsolver.proofs.policy import ProofPolicy
from vpsolver.search.tree.branch_and_bound import Tree
from vpsolver.validation import brute_force, strategies


@given(
    strategies.instances(
        kerf=None, piece_limits=None, optional=None, classes=None, conflict_groups=None, rules=None
    )
)
def test_every_optimum_of_a_tiny_instance_is_certified(instance):
    result = proved(instance)
    report = vp.certify(instance, result)
    assert (report.verdict, report.bound) == ("certified", brute_force.optimum(instance))
    assert result.objective == report.bound


@pytest.mark.parametrize("method", ["auto", "gilmore-gomory", "arcflow", "assignment"])
@pytest.mark.parametrize("name", ["costs", "options"])
def test_every_method_gives_a_proof(method, name):
    instance, optimum = cases.GAPS[name]
    report = vp.certify(instance, proved(instance, method=method))
    assert (report.verdict, report.bound) == ("certified", optimum)


@pytest.mark.parametrize("seed", [2, 6, 8])
def test_priced_bin_types_are_certified(seed):
    instance = priced(seed)
    result = proved(instance, threads=1 + (seed == 6))
    assert result.status == "optimal"
    assert "proving" in result.statistics.phase_seconds
    assert vp.certify(instance, result)


@pytest.mark.parametrize("name", ["201_2500_NR_0", "Hard28_BPP716"])
def test_instances_without_the_round_up_property_are_certified(data, name):
    instance = vp.read(data / "bin-packing-hard" / f"{name}.txt")
    result = proved(instance)
    assert (result.status, result.bound) == ("optimal", result.certificate.bound + 1)
    assert vp.certify(instance, result)


@pytest.mark.parametrize("listed", [0, 1000])
def test_bins_that_must_be_full_are_certified_with_and_without_lists(listed):
    # Two triangles: each copy pairs off with two others, but one of each three stays alone.
    instance = cases.colouring(6, [(i, j) for i in range(3) for j in range(3, 6)])
    instance = instance.replace(capacity=2)
    result = proved(instance, parameters=Parameters(max_node_patterns=listed))
    assert any(step["step"] == "list" for step in steps_of(result)) == bool(listed)
    assert vp.certify(instance, result).bound == result.objective == 4
    assert reference.shown(instance, result.certificate.proof) == 4


def test_each_part_has_its_own_tree():
    instance = vp.Instance(
        bins=COSTS.bins,
        weights=[5, 5, 11, 1],
        demands=[3, 5, 0, 0],
        optional=[0, 0, 2, 4],
        penalties=[0, 0, 0.5, 0],
        classes=["a", "b", "a", "b"],
        max_classes=1,
    )
    result = proved(instance)
    assert [part["bound"] for part in result.certificate.proof["parts"]] == [17, 27]
    assert vp.certify(instance, result).bound == result.objective == 45


def test_huge_demands_and_costs_are_certified():
    bins = [vp.BinType(10, 10**30), vp.BinType(6, 7 * 10**29)]
    instance = vp.Instance(bins=bins, weights=[5], demands=[10**9 + 1])
    report = vp.certify(instance, proved(instance))
    assert (report.verdict, report.bound) == ("certified", 5 * 10**38 + 7 * 10**29)


def test_a_proof_is_saved_and_loaded(tmp_path):
    instance = cases.GAPS["stock"][0]
    vp.save_result(result := proved(instance), tmp_path / "result.json")
    assert vp.certify(instance, vp.load_result(tmp_path / "result.json")).verdict == "certified"
    vp.save_result(vp.load_result(tmp_path / "result.json"), tmp_path / "again.json")
    assert vp.load_result(tmp_path / "again.json").certificate.proof == result.certificate.proof


def test_a_certificate_that_is_enough_gets_no_proof(example):
    assert proved(example).certificate == vp.solve(example).certificate


@pytest.mark.parametrize("turns", [0, 3, 10, 30, 100, 200])
def test_proving_that_is_stopped_claims_just_what_it_has_proved(monkeypatch, turns):
    instance, take_step = priced(6), Tree.step
    left = iter(range(turns))

    def step(tree):
        for work in take_step(tree):
            if isinstance(tree._policy, ProofPolicy) and next(left, None) is None:
                raise KeyboardInterrupt
            yield work

    monkeypatch.setattr(Tree, "step", step)
    result = proved(instance)
    report = vp.certify(instance, result)
    assert (report.verdict, report.bound) == ("certified", result.bound)
    assert (result.status == "optimal") == (result.bound == result.objective)
    assert turns > 10 or (result.status == "feasible" and result.statistics.interrupted)


def test_infeasibility_that_is_not_proved_is_not_claimed(monkeypatch):
    monkeypatch.setattr(Tree, "can_raise_bound", False)
    instance = cases.GAPS["infeasible in whole bins"][0]
    result = proved(instance)
    assert result.status == "unknown"
    assert vp.certify(instance, result).bound == result.bound <= 5


def test_a_gap_and_a_start_leave_a_certified_bound():
    instance = priced(2)
    result = proved(instance, gap=0.02, start=vp.solve(instance, gap=0.2))
    assert result.gap <= 0.02
    assert vp.certify(instance, result).verdict == "certified"


def test_no_time_leaves_a_certified_bound():
    assert vp.certify(priced(2), proved(priced(2), time_limit=0)).verdict == "certified"
