"""`start` and `gap`."""

import json
from dataclasses import replace

import pytest
from click.testing import CliRunner

import vpsolver as vp
from benchmarks import workloads
from tests.search.cases import hard_colouring, planted
from tests.search.variants import small, with_rule
from vpsolver.cli import main
from vpsolver.validation import brute_force


def another_packing(instance):
    """A packing that is best for other prices, and so uses bins that presolve drops."""
    bins = [replace(kind, cost=10 - kind.cost) for kind in instance.bins]
    return vp.solve(instance.replace(bins=bins), method="arcflow")


@pytest.mark.parametrize("method", ["auto", "arcflow", "gilmore-gomory", "assignment"])
def test_a_start_is_never_lost_and_never_hides_the_optimum(method):
    started = 0
    for seed in range(20 if method == "assignment" else 60):
        instance = small(seed)
        if seed % 3 == 1 and method != "assignment":
            instance = with_rule(instance, seed)
        if (start := another_packing(instance)).objective is None:
            continue
        best = vp.solve(instance, method=method, start=start.patterns)
        assert (best.status, best.objective) == ("optimal", brute_force.optimum(instance)), seed
        hurried = vp.solve(instance, method=method, start=best, time_limit=0)
        assert hurried.objective == best.objective, seed
        assert vp.build_model(instance).solve(start=start).objective == best.objective, seed
        started += 1
    assert started > 10


def test_a_start_is_shared_among_independent_parts():
    half = planted(0, 14)
    instance = vp.Instance(1000, half.weights * 2, classes=["a"] * 42 + ["b"] * 42, max_classes=1)
    best = vp.solve(instance)
    again = vp.solve(instance, start=best)
    assert (again.objective, again.statistics.packing_by) == (28, "start")


def test_a_start_that_is_no_packing_is_refused_with_the_reason(example):
    best = vp.solve(example)
    for instance, start, cause in [
        (example.replace(demands=[3, 2, 6]), best, "item 2 has a demand of 6"),
        (example.replace(capacity=5), best, "over the capacity"),
        (example.replace(conflicts=[(0, 2)]), best, "which conflict"),
        (example, vp.Result(vp.Status.UNKNOWN, None, 0), "its status is unknown"),
        (example, "result.json", "load_result"),
        (example, 7, "must be a Result or its patterns"),
    ]:
        with pytest.raises(vp.InputError, match=cause):
            vp.solve(instance, start=start)


def test_the_claims_of_a_start_are_not_trusted(example):
    singles = [vp.Pattern(n, 0, (item,), (0,)) for item, n in enumerate(example.demands)]
    result = vp.solve(example, start=vp.Result(vp.Status.OPTIMAL, 1, 10, tuple(singles)))
    assert (result.objective, result.bound) == (5, 5)


@pytest.mark.parametrize("method", ["auto", "arcflow"])
def test_a_model_takes_a_start_that_meets_its_rows(example, method):
    model = vp.build_model(example)
    model.add_constraint(model.bin_variables, lower=7)
    with pytest.raises(vp.InputError, match="constraint 0 does not hold exactly: its sum is 5"):
        model.solve(start=vp.solve(example))
    best = model.solve()
    assert model.solve(method=method, start=best, time_limit=0).objective == 7
    assert model.solve(method=method, start=best.patterns).status == "optimal"
    assert model.solve(method=method, start=best, gap=0.5).gap <= 0.5


def test_a_gap_ends_a_search_that_would_not_end():
    result = vp.solve(hard_colouring(), gap=0.4, time_limit=60)
    assert (result.status, 0 < result.gap <= 0.4, result.seconds < 59) == ("feasible", True, True)


@pytest.mark.parametrize("method", ["auto", "arcflow", "gilmore-gomory", "assignment"])
def test_every_method_stops_within_the_gap(method):
    statuses = set()
    for seed in range(30):
        result = vp.solve(small(seed), method=method, gap=0.5)
        assert result.status == "infeasible" or result.gap <= 0.5, seed
        statuses.add(result.status)
    assert "feasible" in statuses or method != "auto"


@pytest.mark.parametrize("gap", [-0.1, 5, float("nan"), "1%"])
def test_a_bad_gap_is_refused(example, gap):
    with pytest.raises(vp.InputError, match="gap"):
        vp.solve(example, gap=gap)


def test_a_batch_takes_a_gap_and_resumes_only_with_the_same(tmp_path):
    fleet, path = workloads.fleet(100, 3), tmp_path / "results.jsonl"
    runs = [vp.solve_many(fleet, gap=gap, results=path, resume=True) for gap in (0.3, 0.3, 0.2)]
    assert [attempt.resumed for [attempt] in runs] == [False, True, False]
    with pytest.raises(vp.InputError, match="'start' is not one of the settings"):
        vp.solve_many(fleet, start=runs[0][0].result)


def test_the_command_goes_on_from_its_own_output(tmp_path):
    fleet, saved = str(tmp_path / "fleet.json"), str(tmp_path / "saved.json")
    vp.write(workloads.fleet(100, 3), fleet)

    def run(*arguments):
        return CliRunner().invoke(main, ["solve", fleet, "--json", *arguments])

    first = json.loads(run("--gap", "0.05", "--output", saved).stdout)
    second = json.loads(run("--start", saved, "--time-limit", "0", "--output", saved).stdout)
    assert (first["status"], second["objective"]) == ("feasible", first["objective"])
    assert "no packing of this instance" in run("--start", saved, "--binary").stderr
    assert run("--start", fleet).exit_code == run("--start", saved, "--jobs", "2").exit_code == 2
