import json
import random
import signal
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import given, settings

import vpsolver as vp
from tests.strategies import instances
from vpsolver import comparison
from vpsolver.backends import Backend
from vpsolver.cli import main
from vpsolver.graph import paper
from vpsolver.validation import brute_force

FILE = str(Path(__file__).parents[1] / "instances" / "example.json")
EXAMPLE = vp.read(FILE)


def run(*arguments):
    return CliRunner().invoke(main, ["compare", *arguments], catch_exceptions=False)


def statuses(table):
    return {row.formulation: row.status for row in table.rows}


@pytest.fixture
def lost_patterns(monkeypatch):
    """Make the paper's first step forget that a bin can take a second item."""
    allows = paper._Labelling.allows
    monkeypatch.setattr(
        paper._Labelling,
        "allows",
        lambda labelling, at, rank: not any(at.load) and allows(labelling, at, rank),
    )


def test_the_papers_example_has_its_sizes():
    rows = vp.compare(EXAMPLE).rows
    sizes = [(row.num_nodes, row.num_arcs) for row in rows]
    assert sizes == [(8, 12), (13, 22), (6, 11), (5, 9), (38, 63), (None, None), (None, None)]
    assert (rows[3].num_rows, rows[3].num_columns) == (8, 10)
    assert [row.lp_bound for row in rows] == pytest.approx([5] * 7)


@settings(max_examples=30)
@given(instances(max_items=4))
def test_every_row_proves_the_optimum_of_the_brute_force(instance):
    table, optimum = vp.compare(instance, time_limit=None), brute_force.optimum(instance)
    expected = ("infeasible" if optimum is None else "optimal", optimum)
    assert [(row.status, row.objective) for row in table.rows] == [expected] * 7
    assert (table.optimum, table.disagreements) == (optimum, ())


def test_a_row_that_is_too_large_leaves_the_others():
    table = vp.compare(vp.Instance(10**7, [4_000_001, 6_000_002, 3_000_000]), graph_budget=50)
    assert statuses(table) == dict.fromkeys(statuses(table), "optimal") | {"dynamic": "too large"}
    assert table.optimum == 2


def test_a_row_that_the_model_refuses_leaves_the_others():
    instance = vp.Instance(10**9, [400_000_001, 600_000_002, 300_000_000])
    table = vp.compare(instance, formulations=["assignment", "step-4"])
    assert statuses(table) == {"assignment": "failed", "step-4": "optimal"}
    assert "significant digits" in str(table)


@pytest.mark.parametrize("slow", ["step-1", "dynamic"])
def test_each_row_has_its_own_time_limit(slow):
    draw = random.Random(0).randint
    instance = vp.Instance([10**5] * 2, [[draw(1, 9000), draw(1, 9000)] for _ in range(24)])
    first, second = vp.compare(instance, formulations=[slow, "gilmore-gomory"], time_limit=0.5).rows
    assert (first.status, first.objective) == ("time limit", None)
    assert first.seconds < 3
    assert second.num_rows == 24
    assert second.seconds > 0.4 or second.status == "optimal"


@pytest.mark.usefixtures("lost_patterns")
def test_lost_patterns_are_flagged():
    table = vp.compare(EXAMPLE)
    assert table.optimum is None
    assert table.disagreements == tuple(
        f"step-{step} proves the optimum 10, but step-3 has a packing of cost 5" for step in (1, 2)
    )


@pytest.mark.usefixtures("lost_patterns")
def test_false_infeasibility_is_flagged():
    table = vp.compare(EXAMPLE.replace(bins=vp.BinType(8, available=5)))
    assert table.disagreements[0].startswith("step-1 proves that there is no packing")


def test_an_invalid_packing_is_flagged(monkeypatch):
    build = comparison.dynamic_graph

    def overfull(instance, budget):
        graph = build(instance.replace(capacity=9), budget)
        return vp.Graph(**vars(graph) | {"_problem": instance._problem})

    monkeypatch.setattr(comparison, "dynamic_graph", overfull)
    table = vp.compare(EXAMPLE.replace(demands=[1, 1, 1]), formulations="dynamic")
    assert "over the capacity" in table.disagreements[0]


@pytest.mark.parametrize(
    ("claim", "flagged"),
    [({"bound": 6}, True), ({"lp_bound": 5.01}, True), ({"bound": 5, "objective": 7}, False)],
)
def test_a_row_that_was_cut_short_is_held_to_its_bounds(claim, flagged):
    rows = (
        vp.ComparisonRow("step-4", "time limit", objective=5, bound=4),
        vp.ComparisonRow("assignment", "time limit", **claim),
    )
    assert bool(vp.Comparison(rows).disagreements) == flagged


def test_ctrl_c_in_a_solve_ends_the_comparison(monkeypatch):
    solve = Backend.solve

    def interrupted(backend, model, settings, *rest):
        if settings.integer:
            signal.raise_signal(signal.SIGINT)
        return solve(backend, model, settings, *rest)

    monkeypatch.setattr(Backend, "solve", interrupted)
    with pytest.raises(KeyboardInterrupt):
        vp.compare(EXAMPLE)


@pytest.mark.parametrize(
    "bad", [{"backend": "x"}, {"formulations": ["step-5"]}, {"time_limit": -1}, {"seed": -1}]
)
def test_bad_arguments_are_raised_and_not_put_in_a_row(bad):
    with pytest.raises(vp.InputError):
        vp.compare(EXAMPLE, **bad)


def test_the_command_prints_a_table_for_each_instance():
    outcome = run(FILE, FILE, "--backend", "scipy")
    rows = [line.split()[:-1] for line in outcome.stdout.splitlines()]
    assert outcome.exit_code == 0
    assert rows.count(["step-4", "optimal", "5", "9", "8", "10", "5.0000", "5", "5"]) == 2


def test_the_command_prints_json_for_an_infeasible_instance(tmp_path):
    path = tmp_path / "short.json"
    path.write_text('{"bins": [{"capacity": 8, "available": 1}], "weights": [5, 5]}')
    outcome = run(str(path), "--json", "--formulation", "step-4")
    record = json.loads(outcome.stdout)
    assert (outcome.exit_code, record["status"]) == (1, "infeasible")
    assert [(row["formulation"], row["lp_bound"]) for row in record["rows"]] == [("step-4", None)]


@pytest.mark.usefixtures("lost_patterns")
def test_a_disagreement_sets_the_exit_status():
    report, lines = run(FILE), run(FILE, "--json")
    assert report.exit_code == lines.exit_code == 3
    assert "DISAGREEMENT: step-1 proves the optimum 10" in report.stdout
    assert len(json.loads(lines.stdout)["disagreements"]) == 2
