import pickle
import re
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import vpsolver as vp
from tests.strategies import instances
from vpsolver.support.limits import MAX_DIMENSIONS


def test_the_defaults_are_one_copy_each_and_one_unlimited_bin_type():
    instance = vp.Instance(capacity=8, weights=[4, 3])
    assert instance.bins == (vp.BinType((8,), cost=1, available=None),)
    assert instance.capacity == (8,)
    assert instance.weights == ((4,), (3,))
    assert instance.demands == (1, 1)
    assert instance.max_copies == (None, None)
    assert instance.conflicts == ()
    assert not instance.binary


@pytest.mark.parametrize("convert", [tuple, np.array, lambda rows: np.array(rows, np.float32)])
def test_tuples_and_arrays_mean_the_same_as_lists(convert):
    arguments = {
        "capacity": [10, 6],
        "weights": [[4, 1], [3, 2]],
        "demands": [3, 2],
        "max_copies": [2, 1],
        "conflicts": [[0, 1]],
    }
    converted = {key: convert(value) for key, value in arguments.items()}
    assert vp.Instance(**converted) == vp.Instance(**arguments)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_an_array_of_floats_holds_the_decimals_that_it_prints(dtype):
    instance = vp.Instance(capacity=1, weights=np.array([0.1, 0.2], dtype))
    assert instance.weights == ((Fraction(1, 10),), (Fraction(1, 5),))


def test_equal_sized_types_stay_distinct_and_in_order():
    assert vp.Instance(capacity=8, weights=[2, 5, 2]).weights == ((2,), (5,), (2,))


def test_binary_means_one_copy_whatever_max_copies_allows():
    instance = vp.Instance(capacity=8, weights=[4, 3], max_copies=[3, None], binary=True)
    assert instance == vp.Instance(capacity=8, weights=[4, 3], max_copies=1)
    assert instance.binary


def test_conflicts_are_kept_once_each_and_in_order():
    instance = vp.Instance(capacity=8, weights=[1, 1, 1], conflicts=[(2, 0), (1, 1), (0, 2)])
    assert instance.conflicts == ((0, 2), (1, 1))


def test_conflicts_may_be_a_set():
    assert vp.Instance(capacity=8, weights=[1, 1], conflicts={(1, 0)}).conflicts == ((0, 1),)


def test_an_option_may_fit_no_bin_if_another_fits():
    assert vp.Instance(capacity=8, options=[[9, 8]]).options == (((9,), (8,)),)


def test_an_instance_cannot_be_changed():
    with pytest.raises(AttributeError):
        vp.Instance(capacity=8, weights=[4]).demands = (2,)


def test_an_instance_does_not_follow_its_arguments():
    weights = np.array([4, 3])
    instance = vp.Instance(capacity=8, weights=weights)
    weights[0] = 1
    assert instance.weights == ((4,), (3,))


def test_capacity_points_to_bins_when_there_are_several():
    instance = vp.Instance(bins=[vp.BinType(8), vp.BinType(5)], weights=[4])
    with pytest.raises(AttributeError, match="read `bins`"):
        _ = instance.capacity


def test_weights_points_to_options_when_there_are_alternatives():
    with pytest.raises(AttributeError, match="read `options`"):
        _ = vp.Instance(capacity=8, options=[[4, 3]]).weights


@given(instances())
def test_a_copy_is_equal_and_hashes_alike(instance):
    assert {instance, instance.replace(), pickle.loads(pickle.dumps(instance))} == {instance}


@pytest.mark.parametrize(
    "change",
    [{"capacity": 9}, {"weights": [1, 2]}, {"demands": [5, 6]}, {"binary": False}, {"name": "b"}],
)
def test_replace_changes_only_what_it_is_given(change):
    arguments = {"capacity": 8, "weights": [4, 3], "binary": True, "conflicts": [(0, 1)]}
    assert vp.Instance(**arguments).replace(**change) == vp.Instance(**arguments | change)


def test_repr_sums_up_the_instance():
    instance = vp.Instance(capacity=[8, 8], weights=[[4, 1]], conflicts=[(0, 0)], name="one")
    assert repr(instance) == (
        "<Instance 'one': 1 item type, 1 copy, 2 dimensions, 1 bin type, 1 conflict>"
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"weights": [4, 9]}, "item 'shelf' has size 9, but the largest bin holds 8"),
        ({"weights": [4, -1]}, "the weight of item 'shelf' is -1, but must not be negative"),
        ({"weights": [4, np.nan]}, "the weight of item 'shelf' is NaN, but must be finite"),
        ({"weights": [4, np.inf]}, "the weight of item 'shelf' is Infinity, but must be finite"),
        ({"weights": [4, "3"]}, "the weight of item 'shelf' must be a number, not '3'"),
        ({"weights": [4, []]}, "the weight of item 'shelf' is empty"),
        ({"weights": [4, [1, 2]]}, "item 'shelf' has 2 weights, but bins have 1 dimension"),
        ({"weights": [4, 1e-20]}, "item 'shelf' has the weight 0.00000000000000000001, which"),
        ({"weights": None, "options": [[4], []]}, "item 'shelf' has no options"),
        ({"weights": None, "options": [[4], 3]}, "the options of item 'shelf' must be a list"),
        ({"weights": None, "options": [[4], [9, 10]]}, "item 'shelf' has size 9 or 10, but"),
        ({"demands": [1, -2]}, "the demand of item 'shelf' is -2, but must not be negative"),
        ({"demands": [1, 2.5]}, "the demand of item 'shelf' is 2.5, but must be a whole number"),
        ({"demands": [1, 10**13]}, "the demand of item 'shelf' is 10000000000000, but the limit"),
        ({"max_copies": [1, 0]}, "max_copies of item 'shelf' is 0"),
        ({"max_copies": [1, 1.5]}, "max_copies of item 'shelf' is 1.5"),
        ({"names": ["door", 7]}, "the name of item 1 must be text, not 7"),
        ({"names": None, "weights": [4, 9]}, "item 1 has size 9"),
    ],
)
def test_a_bad_item_is_named_with_the_cause(change, message):
    with pytest.raises(vp.InputError, match=re.escape(message)) as caught:
        vp.Instance(**{"capacity": 8, "weights": [4, 3], "names": ["door", "shelf"]} | change)
    assert caught.value.item == 1


def test_an_item_must_fit_one_bin_in_all_dimensions_at_once():
    message = "item 0 has size (5, 5), which fits no bin: they hold (8, 2) or (2, 8)"
    with pytest.raises(vp.InputError, match=re.escape(message)):
        vp.Instance(bins=[vp.BinType([8, 2]), vp.BinType([2, 8])], weights=[[5, 5]])


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (8, "bin type 1 must be a BinType, not 8"),
        (vp.BinType([8, 8]), "bin type 1 has 2 dimensions, but bin type 0 has 1"),
        (vp.BinType(8, cost=1e-17), "bin type 1 costs 0.00000000000000001, which"),
    ],
)
def test_a_bad_bin_type_is_named_with_the_cause(second, message):
    with pytest.raises(vp.InputError, match=re.escape(message)) as caught:
        vp.Instance(bins=[vp.BinType(8), second], weights=[4])
    assert caught.value.bin_type == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"weights": None}, "give either weights or options"),
        ({"options": [[4], [3]]}, "give either weights or options"),
        ({"capacity": None}, "give either capacity or bins"),
        ({"bins": [vp.BinType(8)]}, "give either capacity or bins"),
        ({"capacity": None, "bins": []}, "bins is empty"),
        ({"capacity": None, "bins": 8}, "bins must be a list"),
        ({"weights": 4}, "weights must be a list"),
        ({"weights": "43"}, "weights must be a list"),
        ({"weights": {4, 3}}, "weights must be a list"),
        ({"demands": {0: 1, 1: 1}}, "demands must be a list"),
        ({"demands": [1]}, "demands has 1 entry, but the instance has 2 item types"),
        ({"max_copies": [1, 1, 1]}, "max_copies has 3 entries"),
        ({"max_copies": -1}, "max_copies is -1"),
        ({"names": ["door"]}, "names has 1 entry"),
        ({"name": 7}, "name must be text"),
        ({"binary": "no"}, "binary must be true or false"),
        ({"conflicts": 1}, "conflicts must be a list"),
        ({"conflicts": [0, 1]}, "conflict 0 must be a pair"),
        ({"conflicts": [(0,)]}, "conflict (0,) must be a pair"),
        ({"conflicts": [("a", 1)]}, "names 'a', but the item types have no names"),
        ({"conflicts": [("c", 1)], "names": ["a", "b"]}, "no item type has that name"),
        ({"conflicts": [("a", 1)], "names": ["a", "a"]}, "items 0 and 1 share that name"),
        ({"optional": [1, -1]}, "optional of item 1 is -1"),
        ({"penalties": [1]}, "penalties has 1 entry"),
        ({"penalties": -1}, "penalties is -1"),
        ({"classes": "ab"}, "classes must be a list"),
        ({"classes": ["a", 1.5]}, "the class of item 1 must be text or a whole number"),
        ({"max_classes": 0}, "max_classes is 0"),
        ({"dimensions": ["a", "b"]}, "dimensions has 2 names, but bins have 1 dimension"),
        (
            {"capacity": None, "bins": vp.BinType(8, classes=["a"]), "classes": ["a", "b"]},
            "item 1 has the class 'b', which no bin type takes",
        ),
        ({"conflicts": [(0, 2)]}, "conflict (0, 2) names the unknown item 2"),
        ({"conflicts": [(-1, 0)]}, "an index in conflict (-1, 0) is -1"),
        ({"conflicts": [(0, 0.5)]}, "must be a whole number"),
    ],
)
def test_a_bad_argument_is_named_with_the_cause(change, message):
    with pytest.raises(vp.InputError, match=re.escape(message)):
        vp.Instance(**{"capacity": 8, "weights": [4, 3]} | change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"capacity": -8}, "the capacity is -8"),
        ({"capacity": np.inf}, "the capacity is Infinity"),
        ({"capacity": []}, "the capacity is empty"),
        ({"cost": -1}, "the cost is -1"),
        ({"available": -1}, "the number available is -1"),
        ({"available": 1.5}, "the number available is 1.5"),
    ],
)
def test_a_bin_type_is_checked_when_made(change, message):
    with pytest.raises(vp.InputError, match=re.escape(message)):
        vp.BinType(**{"capacity": 8} | change)


def test_bad_input_is_a_value_error():
    with pytest.raises(ValueError, match="largest bin"):
        vp.Instance(capacity=8, weights=[9])


def test_too_many_dimensions_are_refused():
    with pytest.raises(vp.InputError, match="number of dimensions"):
        vp.Instance([1] * (MAX_DIMENSIONS + 1), [])


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_conflicts_may_be_a_networkx_graph_of_indices_and_names(kind):
    graph = kind([("c", "a"), ("a", "c"), (np.int64(1), "c"), (3, 3)])
    graph.add_node("b")
    instance = vp.Instance(9, [1] * 4, names=list("abcd"), conflicts=graph)
    assert instance.conflicts == ((0, 2), (1, 2), (3, 3))
    assert instance.replace(conflicts=graph.edges()).conflicts == instance.conflicts


@pytest.mark.parametrize(
    ("node", "cause"),
    [(3, "names the unknown item 3"), ("z", "names 'z'"), ((0, 1), r"not \(0, 1\)")],
)
def test_a_conflict_graphs_unknown_node_is_named_even_without_edges(node, cause):
    graph = nx.Graph([(1, 2)])
    graph.add_node(node)
    with pytest.raises(vp.InputError, match=f"conflict graph.* {cause}"):
        vp.Instance(9, [1] * 3, conflicts=graph)
