from fractions import Fraction

import pytest

import vpsolver as vp


def test_every_key(load):
    text = """{
        "format_version": 1, "name": "order", "names": ["a", "b"], "binary": false,
        "bins": [{"capacity": [8, 4], "cost": 1.5, "available": 2}, {"capacity": [5, 5]}],
        "options": [[[4, 1], [1, 4]], [[3, 3]]], "demands": [3, 1e9],
        "max_copies": [2, null], "conflicts": [[1, 0]]
    }"""
    assert load("a.json", text) == vp.Instance(
        bins=[vp.BinType([8, 4], 1.5, 2), vp.BinType([5, 5])],
        options=[[[4, 1], [1, 4]], [[3, 3]]],
        demands=[3, 10**9],
        max_copies=[2, None],
        conflicts=[(0, 1)],
        names=["a", "b"],
        name="order",
    )


def test_decimals_keep_more_digits_than_a_float(load):
    instance = load("a.json", '{"capacity": 0.30000000000000000001, "weights": [0.1]}')
    assert instance.capacity == (Fraction(3, 10) + Fraction(1, 10**20),)
    assert instance.name == "a"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            '{"capacity": 8, "wieghts": [4]}',
            "the key 'wieghts' is unknown: did you mean 'weights'?",
        ),
        ('{"capacity": 8, "capacity": 9}', "the key 'capacity' is given twice"),
        ('{"format_version": 2, "kerf": 1}', "format_version is 2, but this release reads 1"),
        ('{"format_version": true}', "format_version must be a number"),
        ('{"capacity": 8}', "give either weights or options"),
        ('{"capacity": 8, "weights": [NaN]}', "the weight of item 0 is NaN"),
        ('{"capacity": 8, "weights": ["4"]}', "the weight of item 0 must be a number"),
        ('{"capacity": 8, "weights": [4], "binary": "no"}', "binary must be true or false"),
        ('{"bins": {"capacity": 8}}', "bins must be a list"),
        ('{"bins": [8]}', "bin type 0: expected an object"),
        ('{"bins": [{"cost": 8}]}', "bin type 0: the key 'capacity' is missing"),
        ('{"bins": [{"costs": 8}]}', "bin type 0: the key 'costs' is unknown: did you mean 'cost'"),
        ('{"bins": [{"capacity": -8}]}', "bin type 0: the capacity is -8"),
        ("[8, 4]", "the file must hold one object"),
        pytest.param("[" * 10**6, "the lists are nested too deeply", id="deep"),
        pytest.param("9" * 5000, "a number has more than 100 digits", id="long"),
    ],
)
def test_bad_documents(refusal, text, cause):
    assert refusal("a.json", text).startswith(f"a.json: {cause}")


def test_a_syntax_error_has_its_line(refusal):
    message = refusal("a.json", '{"capacity": 8,\n"weights": [4 3]}')
    assert message.startswith("a.json, line 2: not valid JSON at column 15")
