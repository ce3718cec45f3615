import json
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given

import vpsolver as vp
from tests.strategies import instances
from vpsolver.formats.json_file import dumps


def read_back(instance, folder):
    (folder / "written.json").write_text(dumps(instance), encoding="utf-8")
    return vp.read(folder / "written.json")


@given(instance=instances())
def test_every_instance_reads_back_equal(tmp_path_factory, instance):
    assert read_back(instance, tmp_path_factory.getbasetemp()) == instance.replace(name="written")


def test_names_and_digits_beyond_a_float_survive(tmp_path):
    weights = [Decimal("0.100000000000000001"), 0.5]
    instance = vp.Instance(1, weights, names=['a "b"', "étagère"], name="two\nlines")
    assert read_back(instance, tmp_path) == instance


def test_the_compact_keys_are_used_and_defaults_left_out():
    instance = vp.Instance(bins=vp.BinType([8]), options=[[[4]], [[3]]], max_copies=[1, 1])
    assert json.loads(dumps(instance)) == {"capacity": 8, "weights": [4, 3], "binary": True}


def test_a_number_without_a_decimal_form_is_refused():
    with pytest.raises(vp.InputError, match="1/3 has no decimal form"):
        dumps(vp.Instance(1, [Fraction(1, 3)]))
