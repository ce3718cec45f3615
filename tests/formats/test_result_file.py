import json
from fractions import Fraction
from pathlib import Path

import pytest

import vpsolver as vp
from vpsolver.formats.result_file import save_results

VERSION_1 = Path(__file__).with_name("result-version-1.json")


def test_version_1_is_read_and_written_unchanged(tmp_path):
    result = vp.load_result(VERSION_1)
    patterns = (vp.Pattern(2, 0, (0, 1), (0, 0)), vp.Pattern(1, 0, (0,), (0,)))
    assert result == vp.Result(vp.Status.OPTIMAL, 3, 3, patterns)
    assert result.certificate == vp.Certificate((2**60 + 1, 2**60 + 3), 3)
    vp.save_result(result, tmp_path / "again.json", name="fives")
    assert (tmp_path / "again.json").read_text() == VERSION_1.read_text()


@pytest.mark.parametrize("bound", [None, 0, 2**70 + 1, Fraction(1, 3), Fraction(10**30 + 1, 100)])
def test_numbers_survive_exactly(tmp_path, bound):
    certificate = vp.Certificate((2**62 - 1, 0), bound, True)
    result = vp.Result(vp.Status.FEASIBLE, bound, bound, certificate=certificate)
    vp.save_result(result, tmp_path / "result.json")
    loaded = vp.load_result(tmp_path / "result.json")
    assert (loaded, loaded.certificate, type(loaded.bound)) == (result, certificate, type(bound))


def test_an_indented_file_is_read(tmp_path):
    (tmp_path / "wide.json").write_text(json.dumps(json.loads(VERSION_1.read_text()), indent=2))
    assert vp.load_result(tmp_path / "wide.json") == vp.load_result(VERSION_1)


def test_one_of_several_results_is_chosen_by_name(tmp_path):
    path = tmp_path / "results.jsonl"
    save_results(
        [(str(bound), vp.Result(vp.Status.UNKNOWN, None, bound)) for bound in (1, 2)], path
    )
    assert vp.load_result(path, name="2").bound == 2
    with pytest.raises(vp.InputError, match="holds 2 results: choose one"):
        vp.load_result(path)
    with pytest.raises(vp.InputError, match="holds 0 results named '3'"):
        vp.load_result(path, name="3")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format_version": 1', '"format_version": 2, "new": 0', "is 2, .* reads 1: upgrade"),
        ("false}}", "false}", "not valid JSON"),
        ('"status": "optimal", ', "", "must have the key 'status'"),
        ('"optimal"', '"best"', "'best' is not one of"),
        ('"certificate"', '"certficate"', "did you mean 'certificate'"),
        ('"seconds"', '"bound"', "given twice"),
        ('"objective": 3', '"objective": NaN', "must be finite"),
        ('"objective": 3', '"objective": "3/0"', "the objective must be a number"),
        ('"count": 2', '"count": 1.5', "count of pattern 0 must be a whole number"),
        ('"items": [0]', '"items": 0', "items of pattern 1 must be a list"),
        ('"values": [', '"values": [true, ', "values must be a number"),
        ("false", "0", "true or false"),
        ('"fives"', "5", "name must be text"),
        ('"patterns": [', '"patterns": [[], ', "pattern 0 must be a JSON object"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(tmp_path, old, new, message):
    text = VERSION_1.read_text()
    (tmp_path / "bad.json").write_text(text + text.replace(old, new).strip())
    with pytest.raises(vp.InputError, match=f"bad.json, line 2: .*{message}"):
        vp.load_result(tmp_path / "bad.json")
