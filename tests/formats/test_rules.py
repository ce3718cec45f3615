"""A rule is code, so no instance file holds one; but its results can be saved."""

import json
from fractions import Fraction

import pytest
from click.testing import CliRunner

import vpsolver as vp
from vpsolver.cli import main
from vpsolver.formats import json_file
from vpsolver.formats.writing import TARGETS

PLAIN = vp.Instance(8, [4, 3])
REWARD = vp.Rule(0, lambda count, *_: count + 1, cost=lambda count, _: Fraction(-4, 3) * count)
RULED = PLAIN.replace(rule=REWARD)
TOGETHER = (vp.Pattern(1, 0, (0, 1), (0, 0)),)


@pytest.mark.parametrize("format", TARGETS)
def test_every_format_refuses_a_rule_and_touches_no_file(tmp_path, format):
    (path := tmp_path / "kept").write_text("before")
    bins_path = tmp_path / "bins.csv" if format == "csv" else None
    with pytest.raises(
        vp.InputError, match=f"the {format} format cannot express the instance's rule"
    ):
        vp.write(RULED, path, format=format, bins_path=bins_path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["before"]


def test_a_graph_file_and_json_text_refuse_a_rule(tmp_path):
    with pytest.raises(vp.InputError, match="afg format cannot express the instance's rule"):
        vp.write_afg(RULED, vp.build_graph(PLAIN), tmp_path / "x.afg")
    with pytest.raises(vp.InputError, match="json format cannot express the instance's rule"):
        json_file.dumps(RULED)


def test_the_graph_of_a_file_is_refused_for_an_instance_with_a_rule(tmp_path):
    vp.write(PLAIN, tmp_path / "x.afg")
    instance, graph = vp.read_afg(tmp_path / "x.afg")
    with pytest.raises(vp.InputError, match="rule"):
        vp.build_model(instance.replace(rule=REWARD), graph=graph)


def test_a_json_file_cannot_give_a_rule(tmp_path):
    (path := tmp_path / "x.json").write_text('{"capacity": 8, "weights": [4], "rule": "pairs"}')
    with pytest.raises(vp.InputError, match="a file cannot hold a rule"):
        vp.read(path)


@pytest.mark.parametrize(
    "result",
    [
        vp.Result(vp.Status.OPTIMAL, Fraction(-5, 3), Fraction(-5, 3), TOGETHER),
        vp.Result(vp.Status.FEASIBLE, Fraction(-5, 3), Fraction(-5, 2), TOGETHER),
        vp.Result(vp.Status.UNKNOWN, None, -2),
        vp.Result(vp.Status.UNKNOWN, None, None),
    ],
)
def test_negative_and_missing_costs_survive_saving(tmp_path, result):
    vp.save_result(result, tmp_path / "result.json")
    loaded = vp.load_result(tmp_path / "result.json")
    assert loaded == result
    vp.verify(RULED, loaded)


def test_a_saved_model_result_never_passes_for_the_instances_optimum(tmp_path):
    model, path = vp.build_model(PLAIN), tmp_path / "result.json"
    model.add_constraint(model.bin_variables, lower=2)
    vp.save_result(model.solve(), path)
    loaded = vp.load_result(path)
    assert (type(loaded), loaded.status, loaded.objective) == (vp.ModelResult, "optimal", 2)
    vp.write(PLAIN, tmp_path / "plain.json")
    done = CliRunner().invoke(main, ["verify", str(tmp_path / "plain.json"), str(path), "--json"])
    line = json.loads(done.stdout)
    assert (line["verdict"], line["certified_bound"], line["model"]) == ("partial", 1, True)


@pytest.mark.parametrize("own", [False, True])
def test_a_saved_model_result_remembers_whether_its_objective_is_the_cost(tmp_path, own):
    result = vp.ModelResult(vp.Status.OPTIMAL, -7, -7, TOGETHER, _own_objective=own)
    vp.save_result(result, tmp_path / "result.json")
    assert vp.load_result(tmp_path / "result.json")._own_objective is own
