"""What a release wrote still opens, and what it offered is still there.

Each folder here is named for a release's commit, and holds what that commit wrote. Never edit one.
"""

import dataclasses
import json
import shutil
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest
from click.testing import CliRunner

import vpsolver as vp
from tests.releases import record, surface
from vpsolver.cli import main

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


def in_any_release(pattern):
    paths = [path for release in RELEASES for path in sorted(release.glob(pattern))]
    return pytest.mark.parametrize("path", paths, ids=lambda p: "/".join(p.parts[-3:]))


def pinned(release, part):
    return json.loads((release / "surface.json").read_text())[part]


def instance_files(release):
    return sorted((release / "instances").iterdir())


def assert_holds(instance, attributes, name):
    assert {key: record.attribute(instance, key) for key in attributes} == attributes, name


def assert_accepts_the_same_calls(old, new, name):
    positional = [parameter for parameter in old if parameter[1].startswith("POSITIONAL")]
    assert [p[:2] for p in new[: len(positional)]] == [p[:2] for p in positional], name
    now = {parameter[0]: parameter for parameter in new}
    for argument, _, default in old:
        assert argument in now, f"{name} has lost {argument}"
        assert default in (None, now.pop(argument)[2]), f"{name}: the default of {argument}"
    assert all(default or kind.startswith("VAR") for _, kind, default in now.values()), name


def test_no_name_or_argument_has_gone(release):
    now = {}
    for name, old in pinned(release, "names").items():
        module, _, path = name.partition(":")
        if "." not in path:
            now |= surface.describe(name, getattr(import_module(module), path))
        new = now[name]
        assert set(old.get("bases", [])) <= set(new.get("bases", [])), name
        assert old.get("value") == new.get("value"), name
        if "parameters" in old:
            assert_accepts_the_same_calls(old["parameters"], new["parameters"], name)


def test_no_command_flag_or_choice_has_gone(release):
    now, before = surface.flags(), pinned(release, "flags")
    for flag, old in before.items():
        new = now[flag]
        assert set(old.pop("choices", [])) <= set(new.get("choices", [])), flag
        assert old == {key: new[key] for key in old}, flag
    assert not [flag for flag in now.keys() - before.keys() if now[flag].get("required")]


@pytest.fixture(scope="module")
def json_keys():
    return surface.json_keys()


def test_no_key_of_the_json_output_has_gone(release, json_keys):
    for command, keys in pinned(release, "json").items():
        assert set(keys) <= set(json_keys[command]), command


def test_its_instances_open_whole_and_are_written_as_before(release, tmp_path):
    expected = json.loads((release / "attributes.json").read_text())
    for path in instance_files(release):
        instance = vp.read(path)
        assert_holds(instance, expected[path.stem], path.name)
        vp.write(instance, tmp_path / path.name)
        assert (tmp_path / path.name).read_text("utf-8") == path.read_text("utf-8")


@pytest.mark.parametrize(
    ("path", "facts"),
    [
        pytest.param(index.parent / "files" / name, facts, id=f"{index.parent.name}/{name}")
        for release in RELEASES
        for index in release.glob("files.json")
        for name, facts in json.loads(index.read_text()).items()
    ],
)
def test_its_tables_workbooks_and_other_files_open_whole(path, facts, monkeypatch):
    monkeypatch.chdir(path.parent)
    assert_holds(vp.read(path.name, **facts["arguments"]), facts["attributes"], path.name)


@in_any_release("results/rule.json")
def test_its_result_under_a_rule_holds_under_that_rule_alone(path):
    result = vp.load_result(path)
    vp.verify(record.WITH_RULE, result)
    assert result.objective == vp.solve(record.WITH_RULE).objective
    with pytest.raises(vp.VPSolverError):
        vp.verify(record.WITH_RULE.replace(rule=None), result)


@in_any_release("results/model.json")
def test_its_result_of_a_model_is_one_again(path):
    result = vp.load_result(path)
    assert isinstance(result, vp.ModelResult)
    assert (result.status, result.objective, result.num_bins) == ("optimal", 11, 11)
    vp.verify(vp.read(path.parents[1] / "instances" / "plain.json"), result)


def test_its_saved_results_open_whole_and_still_hold(release):
    path = release / "saved.jsonl"
    for line in path.read_text("utf-8").splitlines():
        saved = json.loads(line, parse_float=Decimal)
        result = vp.load_result(path, name=saved["name"])
        assert (result.status, result.seconds) == (saved["status"], float(saved["seconds"]))
        for key in ("objective", "bound", "certificate.bound"):
            text = reduce(lambda part, k: part and part[k], key.split("."), saved)
            found = reduce(lambda part, k: part and getattr(part, k), key.split("."), result)
            assert found == (text and Fraction(text))
        patterns = [dataclasses.asdict(pattern) for pattern in result.patterns]
        assert json.loads(json.dumps(patterns)) == saved["patterns"]
        assert list(result.left_out) == saved.get("left_out", [])
        if certificate := saved["certificate"]:
            assert list(result.certificate.values) == certificate["values"]
            assert result.certificate.needs_branching == certificate["needs_branching"]
        report = vp.certify(vp.read(release / "instances" / f"{saved['name']}.json"), result)
        assert bool(report) == (bool(certificate) and not certificate["needs_branching"])


@pytest.mark.parametrize("words", [[], ["--time-limit", "30", "--seed", "7", "--backend", "scipy"]])
def test_resume_takes_over_its_results_file_and_solves_nothing_again(release, words, tmp_path):
    copy = Path(shutil.copy(release / "results.jsonl", tmp_path))
    files = list(map(str, instance_files(release)))
    words = ["solve", *files, *words, "--json", "--results", str(copy), "--resume"]
    assert len(CliRunner().invoke(main, words).stdout.splitlines()) == len(files)
    assert all(attempt.resumed for attempt in vp.solve_many(files, results=copy, resume=True))
    assert copy.read_bytes() == (release / "results.jsonl").read_bytes()


def saved_with_instances(folder):
    """Yield each line of a folder's saved.jsonl as JSON, with its instance and its result."""
    for line in (folder / "saved.jsonl").read_text("utf-8").splitlines():
        saved = json.loads(line)
        instance = vp.read(folder / "instances" / f"{saved['name']}.json")
        yield saved, instance, vp.load_result(folder / "saved.jsonl", name=saved["name"])


@in_any_release("goals/saved.jsonl")
def test_its_goals_open_whole_and_in_order_and_still_hold(path):
    for saved, instance, result in saved_with_instances(path.parent):
        assert tuple(result.goals) == tuple(saved["goals"]) == record.GOALS
        for name, goal in result.goals.items():
            numbers = [saved["goals"][name][key] for key in ("value", "bound")]
            assert [goal.value, goal.bound] == [number and Fraction(number) for number in numbers]
        vp.verify(instance, result)
        assert result.goals == vp.solve(instance, goals=record.GOALS).goals


@in_any_release("proofs/saved.jsonl")
def test_its_proofs_open_whole_and_stay_certified(path):
    steps = []
    for saved, instance, result in saved_with_instances(path.parent):
        assert result.certificate.proof == saved["certificate"]["proof"]
        report = vp.certify(instance, result)
        assert (report.verdict, report.bound) == ("certified", result.objective)
        steps += [step for part in result.certificate.proof["parts"] for step in part["steps"]]
    assert {step["step"] for step in steps} == {"branch", "cut", "list", "leaf"}
    assert any(step.get("copies") for step in steps)


@in_any_release("results/rule-proof.json")
def test_its_proof_under_a_rule_stays_certified(path):
    result = vp.load_result(path)
    assert result.certificate.proof
    assert vp.certify(record.WITH_RULE, result).verdict == "certified"


@in_any_release("*/results.jsonl")
def test_resume_takes_over_its_results_with_goals_or_proofs(path, tmp_path):
    settings = {"goals": record.GOALS} if path.parent.name == "goals" else {"proof": True}
    copy = Path(shutil.copy(path, tmp_path))
    attempts = vp.solve_many(instance_files(path.parent), results=copy, resume=True, **settings)
    assert all(attempt.resumed for attempt in attempts)
    assert copy.read_bytes() == path.read_bytes()


@in_any_release("plans/*.csv")
def test_its_plan_tables_keep_their_rows_and_columns(path, tmp_path):
    release = path.parents[1]
    instance = vp.read(release / "instances" / f"{path.stem}.json")
    result = vp.load_result(release / "saved.jsonl", name=path.stem)
    vp.write_plan(instance, result, tmp_path / path.name)
    assert (tmp_path / path.name).read_bytes() == path.read_bytes()
