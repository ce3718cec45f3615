from dataclasses import replace
from fractions import Fraction

from hypothesis import given

import vpsolver as vp
from tests.strategies import instances
from vpsolver.reports import usage
from vpsolver.reports.cutting_plan import (
    LeftOut,
    PieceGroup,
    PlannedPattern,
    make_plan,
    plan_from_labels,
)

TIMBER = vp.Instance(
    bins=[vp.BinType(20, cost=3), vp.BinType(9, classes=["elm"])],
    options=[[4], [5, 6], [7], [2]],
    demands=[4, 2, 1, 1],
    optional=[0, 0, 2, 0],
    penalties=0.25,
    classes=["oak", "oak", "ash", None],
    max_classes=1,
    kerf=0.5,
)
PATTERNS = (
    vp.Pattern(1, 1, (3,), (0,)),
    vp.Pattern(1, 0, (2,), (0,)),
    vp.Pattern(2, 0, (0, 0, 1), (0, 0, 1)),
)
CUT = vp.Result(vp.Status.FEASIBLE, Fraction(21, 2), 0, PATTERNS)


def test_a_pattern_has_its_pieces_grouped_and_its_bin_measured():
    assert make_plan(TIMBER, CUT).patterns[2] == PlannedPattern(
        number=2,
        num_bins=2,
        bin_type=0,
        pieces=(PieceGroup(0, 0, 2, (4,)), PieceGroup(1, 1, 1, (6,))),
        classes=("oak",),
        materials=("oak",),
        cost=3,
        capacity=(20,),
        load=(14,),
        kerf=(1,),
        waste=(5,),
    )


def test_materials_come_in_the_order_of_the_instance():
    patterns = make_plan(TIMBER, CUT).sorted_by_material()
    assert [pattern.materials for pattern in patterns] == [("oak",), ("ash",), ("elm",)]
    assert [pattern.number for pattern in patterns] == [2, 1, 0]


def test_copies_left_out_are_counted_where_the_result_does_not_state_them():
    assert make_plan(TIMBER, CUT).left_out == (LeftOut(2, 2, Fraction(1, 2), ("ash",)),)
    assert make_plan(TIMBER, vp.Result(vp.Status.UNKNOWN, None, 0)).left_out == ()


def test_a_plan_from_labels_is_cut_short_but_knows_every_bin_type():
    plan = plan_from_labels(replace(CUT, left_out=(0, 1, 2, 0)), max_rows=1)
    assert [pattern.number for pattern in plan.patterns] == [0]
    assert plan.left_out == (LeftOut(1, 1, 0, ()),)
    assert plan.bin_types == {0, 1}


@given(instances(bin_types=True, optional=None, classes=None))
def test_a_plan_adds_up_to_its_result_and_agrees_with_that_from_labels(instance):
    result = vp.solve(instance)
    plan = make_plan(instance, result)
    used = usage.total(plan.patterns)
    assert used.num_bins == result.num_bins
    assert used.cost + plan.penalty == (result.objective or 0)
    assert all(waste >= 0 for pattern in plan.patterns for waste in pattern.waste)

    def contents(patterns):
        return [(p.num_bins, p.classes, [group[:3] for group in p.pieces]) for p in patterns]

    from_labels = plan_from_labels(result, max_rows=1000)
    assert from_labels.left_out == plan.left_out
    assert contents(from_labels.patterns) == contents(plan.patterns)
