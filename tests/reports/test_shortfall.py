import pytest
from hypothesis import given

import vpsolver as vp
from tests.strategies import instances
from vpsolver.reports.shortfall import shortfall, why_infeasible
from vpsolver.validation import brute_force


def boards(*classes, available=1):
    return [vp.BinType(10, available=available, name=own[0], classes=own) for own in classes]


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (
            {"bins": boards(["oak"], ["ash"]), "weights": [4, 1], "demands": [3, 1]},
            "the pieces of class 'oak' that fit only bin type 'oak' need a size of 12, "
            "but the stock has 10",
        ),
        (
            {"bins": boards(["oak"], available=0) + boards(["ash"]), "weights": [4, 1]},
            "item 0 of class 'oak' fits only bin types that are out of stock",
        ),
        (
            {
                "bins": boards(["oak"], ["oak", "ash"], ["ash"]),
                "weights": [1, 1],
                "demands": [16, 16],
            },
            "the pieces need a size of 32, but the stock has 30",
        ),
        (
            {"bins": vp.BinType(10, available=2), "weights": [3, 1], "demands": [4, 1]}
            | {"max_classes": 1},
            "the pieces need at least 3 bins with no more than 1 class in each, but the stock is 2",
        ),
        (
            {"bins": vp.BinType([9, 9], available=1), "weights": [[1, 5], [1, 5]]}
            | {"dimensions": ["CPU", "RAM"]},
            "the pieces need a size of 10, but the stock has 9 in dimension 'RAM'",
        ),
    ],
)
def test_a_shortfall_names_the_material_or_dimension(arguments, reason):
    assert shortfall(vp.Instance(**arguments, classes=["oak", "ash"])) == reason


def test_a_conflict_group_needs_a_bin_for_each_type_in_demand():
    stock = vp.BinType(9, available=2)
    instance = vp.Instance(bins=stock, weights=[1] * 3, conflicts=[(0, 1, 2)])
    assert "item 0 and 2 more of the pieces all conflict" in shortfall(instance)
    assert shortfall(instance.replace(demands=[1, 1, 0], optional=1)) is None


def test_optional_copies_never_fall_short():
    instance = vp.Instance(
        bins=boards(["oak"]), weights=[6, 6], demands=[1, 0], optional=9, classes=["oak", "ash"]
    )
    assert shortfall(instance) is None


@pytest.mark.parametrize(
    ("available", "reason"),
    [
        (None, "The patterns that the rule allows cannot meet the demand."),
        (2, "The patterns that the rule allows cannot meet the demand from the stock."),
        (1, "The stock falls short: the pieces need a size of 11, but the stock has 8."),
    ],
)
def test_with_a_rule_the_stock_is_blamed_only_where_a_count_shows_it(available, reason):
    pairs = vp.Rule(0, lambda count, *_: count + 1, lambda count, _: count == 2)
    instance = vp.Instance(bins=vp.BinType(8, available=available), weights=[7, 2, 2], rule=pairs)
    assert why_infeasible(instance) == reason


@given(instances(bin_types=True, optional=None, classes=None, conflict_groups=None))
def test_a_shortfall_is_named_only_where_there_is_no_packing(instance):
    assert shortfall(instance) is None or brute_force.optimum(instance) is None
