import json
from decimal import Decimal

import pytest
from click.testing import CliRunner

import vpsolver as vp
from vpsolver.cli import main
from vpsolver.cli.batch import Batch, Output

COMMANDS = ["solve", "bound", "graph"]


def run(line):
    return CliRunner().invoke(main, line, catch_exceptions=False)


def records(outcome):
    return [json.loads(line, parse_float=Decimal) for line in outcome.stdout.splitlines()]


def words(outcome):
    return [line.split() for line in outcome.stdout.splitlines()]


def test_solve_prints_a_valid_packing_as_json():
    outcome = run("solve example.json --json --method arcflow --step 3 --seed 1 --time-limit 60")
    [record] = records(outcome)
    assert outcome.exit_code == 0
    assert list(record) == ["name", "status", "objective", "bound", "seconds", "patterns"]
    assert list(record.values())[:4] == ["example", "optimal", 5, 5]
    patterns = tuple(
        vp.Pattern(p["count"], p["bin_type"], tuple(p["items"]), tuple(p["options"]))
        for p in record["patterns"]
    )
    vp.verify(vp.read("example.json"), vp.Result(vp.Status.OPTIMAL, 5, 5, patterns))


def test_bound_as_json():
    [record] = records(run("bound example.json --json"))
    assert list(record) == ["name", "lp_bound", "seconds"]
    assert float(record["lp_bound"]) == pytest.approx(5)


@pytest.mark.parametrize(("flag", "size"), [("", (5, 9)), ("--step 1", (8, 12))])
def test_graph_as_json(flag, size):
    [record] = records(run(f"graph example.json --json {flag}"))
    assert list(record) == ["name", "num_nodes", "num_arcs", "seconds"]
    assert (record["num_nodes"], record["num_arcs"]) == size


def test_costs_are_not_rounded_to_floats(folder):
    (folder / "a.mvp").write_text("1 1 8 0.10000000000000000001 -1 1 1 3 5")
    [record] = records(run("solve a.mvp --json"))
    assert record["objective"] == record["bound"] == Decimal("0.30000000000000000003")


def test_binary_and_format(folder):
    (folder / "a.dat").write_text("1 8 1 2 4")
    assert records(run("solve a.dat --format vbp --json"))[0]["objective"] == 1
    assert records(run("solve a.dat --format vbp --json --binary"))[0]["objective"] == 4


def test_infeasible_exits_with_1():
    solved, bounded = run("solve short.json --json"), run("bound short.json --json")
    assert solved.exit_code == bounded.exit_code == 1
    [record] = records(solved)
    assert (record["status"], record["objective"], record["patterns"]) == ("infeasible", None, [])
    assert records(bounded)[0]["lp_bound"] is None
    assert words(run("solve short.json"))[1][:5] == ["short", "infeasible", "-", "-", "-"]


@pytest.mark.parametrize("command", COMMANDS)
def test_a_bad_file_does_not_stop_the_others(command):
    outcome = run(f"{command} absent.vbp short.json panels.2bp --json")
    assert outcome.exit_code == 2
    assert [r["name"] for r in records(outcome)] == ["short", "cl_00_003_01", "cl_00_004_01"]
    assert "vpsolver: absent.vbp: the file cannot be read" in outcome.stderr


def test_a_graph_over_budget_does_not_stop_the_others(folder):
    (folder / "long.vbp").write_text("1 10000000 2 2 10000000 3 10000000")
    outcome = run("graph long.vbp example.json --json --graph-budget 8")
    assert outcome.exit_code == 1
    assert [record["name"] for record in records(outcome)] == ["example"]
    assert "vpsolver: long: the graph needs more than its budget" in outcome.stderr


@pytest.mark.parametrize("command", COMMANDS)
def test_instance_selects_by_name(command):
    outcome = run(f"{command} example.json panels.2bp --instance cl_00_004_01 --json")
    assert (outcome.exit_code, [r["name"] for r in records(outcome)]) == (0, ["cl_00_004_01"])
    outcome = run(f"{command} example.json panels.2bp --instance exmaple")
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert "did you mean 'example'?" in outcome.stderr


@pytest.mark.parametrize(
    "flags", ["--step 5", "--method x", "--time-limit -1", "--time-limit nan", "--format xls"]
)
def test_bad_usage_exits_with_2(flags):
    outcome = run(f"solve example.json --json {flags}")
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert flags.split()[0] in outcome.stderr


def test_the_report_on_one_instance_shows_its_packing(folder):
    (folder / "a.json").write_text(
        '{"bins": [{"capacity": 1}, {"capacity": 2.4, "cost": 1.5}], "names": ["side", "shelf"],'
        ' "options": [[9, 1.2], [0.55]], "demands": [2, 4], "max_copies": [1, null]}'
    )
    outcome = run("solve a.json")
    assert words(outcome)[0] == ["name", "status", "objective", "bound", "gap", "waste", "seconds"]
    assert words(outcome)[1][:5] == ["a", "optimal", "3", "3", "0.00%"]
    assert outcome.stdout.splitlines()[3:5] == [
        "bins  type     load  waste  items",
        "   2     1  2.3/2.4    0.1  side (1.2) option 1, 2 x shelf (0.55)",
    ]


def test_the_report_on_several_has_a_row_each_and_a_summary():
    outcome = run("solve panels.2bp short.json")
    assert [row[:3] for row in words(outcome)[1:4]] == [
        ["cl_00_003_01", "optimal", "7"],
        ["cl_00_004_01", "optimal", "5"],
        ["short", "infeasible", "-"],
    ]
    assert outcome.stdout.endswith(" s: 2 optimal, 1 infeasible\n")


def test_the_tables_of_bound_and_graph():
    assert words(run("bound example.json"))[1][:2] == ["example", "5.000000"]
    assert words(run("graph example.json"))[1][:3] == ["example", "5", "9"]


@pytest.mark.parametrize(("name", "status"), [("example.json", 0), ("panels.2bp", 1)])
def test_an_interrupted_answer_is_printed_and_ends_the_batch(folder, capsys, name, status):
    batch = Batch([folder / name], binary=False, names=[], format=None, as_json=True)
    with pytest.raises(SystemExit) as caught:
        batch.run(lambda _: Output({}, [], "feasible", interrupted=True), {})
    assert caught.value.code == status
    assert len(capsys.readouterr().out.splitlines()) == 1


def test_a_plan_named_tsv_has_tabs_and_a_foreign_suffix_is_refused(folder):
    words = ["solve", "example.json", "--output"]
    assert CliRunner().invoke(main, [*words, "plan.tsv"]).exit_code == 0
    assert (folder / "plan.tsv").read_text("utf-8-sig").startswith("instance\tpattern\t")
    assert CliRunner().invoke(main, [*words, "plan.png"]).exit_code == 2
    assert not (folder / "plan.png").exists()


def test_resume_says_how_many_it_took_over():
    CliRunner().invoke(main, ["solve", "example.json", "--results", "run.jsonl"])
    words = ["solve", "example.json", "panels.2bp", "--results", "run.jsonl", "--resume"]
    assert "resumed 1 of 3 instances" in CliRunner().invoke(main, words).stderr


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.json", '{"capacity": null, "weights": [1]}', "capacity is null"),
        ("a.json", '{"bins": [{"capacity": 3, "available": -1}], "weights": [1]}', "give None"),
        ("a.csv", "name,size\n" + "a" * 200_000 + ",3", "line 2: a cell is longer than"),
        ("a.csv", "name,size\n" + "a" * 2000 + ",30", "aaa...' has size 30"),
    ],
    ids=range(4),
)
def test_a_message_names_the_real_cause(folder, name, text, cause):
    (folder / name).write_text(text)
    assert cause in CliRunner().invoke(main, ["solve", name, "--capacity", "5"]).stderr
