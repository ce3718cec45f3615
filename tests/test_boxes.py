"""Bar and slice relaxations, against planted packings."""

import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import vpsolver as vp


@st.composite
def planted(draw):
    """Draw containers, cut them up, and shrink or drop some of the parts."""
    container = draw(st.lists(st.integers(2, 9), min_size=2, max_size=3))
    num_containers = draw(st.integers(1, 2))
    parts = [list(container) for _ in range(num_containers)]
    for _ in range(draw(st.integers(1, 7))):
        part, axis = draw(st.sampled_from(parts)), draw(st.integers(0, len(container) - 1))
        if part[axis] > 1:
            cut = draw(st.integers(1, part[axis] - 1))
            if draw(st.integers(0, 5)):
                parts.append([*part[:axis], part[axis] - cut, *part[axis + 1 :]])
            part[axis] = cut
    sizes = sorted(set(map(tuple, parts)))
    return container, num_containers, sizes, [parts.count(list(size)) for size in sizes]


@given(planted(), st.sampled_from([None, 0, 1]))
def test_the_bound_lies_between_the_volume_and_a_planted_packing(plan, open_axis):
    container, most, sizes, counts = plan
    volume = sum(math.prod(size) * count for size, count in zip(sizes, counts, strict=True))
    least = Fraction(volume, math.prod(container))
    if open_axis is not None:
        least, most = least * container[open_axis], most * container[open_axis]
        container = [None if axis == open_axis else side for axis, side in enumerate(container)]
    boxes = vp.Boxes(container, sizes, counts)
    linear, whole = boxes.bound(integer=False), boxes.bound()
    assert float(least) <= linear.value <= whole.value <= most
    assert whole.complete
    assert list(whole.bounds) == ["volume", *boxes.relaxation_names]


def test_bars_along_the_open_axis_find_what_those_across_it_miss():
    # Two at a time fit across, so one of the three lies above another.
    bound = vp.Boxes((2, None), [(1, 2), (1, 3), (1, 3)]).bound()
    assert (bound.bounds["bar x"], bound.bounds["bar y"]) == (4, 5)


def test_boxes_that_cannot_lie_side_by_side_conflict_in_a_slice():
    boxes = vp.Boxes((10, 10, None), [(6, 6, 1), (10, 5, 1), (4, 4, 1)])
    assert boxes.relaxation("slice xy").conflicts == ((0, 0), (0, 1))
    bounds = boxes.bound().bounds
    assert (bounds["volume"], bounds["slice xy"]) == (2, 2)
    assert (
        vp.Boxes((10, 10, None), [(6, 6, 1), (5, 5, 1), (7, 7, 1)]).bound().bounds["slice xy"] == 3
    )


def test_decimal_sides_give_an_exact_length():
    assert vp.Boxes((1, None), [(0.6, 0.1), (0.6, 0.2)]).bound().value == Fraction(3, 10)


def test_no_time_leaves_the_volume_bound():
    bound = vp.Boxes((10, 10), [(6, 6)], [4]).bound(time_limit=0)
    assert (bound.complete, list(bound.bounds)) == (False, ["volume"])


def test_nothing_to_pack_needs_nothing():
    assert vp.Boxes((5, None), []).bound().value == 0


@pytest.mark.parametrize(
    ("container", "sizes", "cause"),
    [
        ((5, None), [(6, 1)], "item 0 has size"),
        ((5, 5), [(1, 1), (1, 1, 1)], "item 1 has 3 weights"),
        ((None, None), [(1, 1)], "at most one is None"),
        ((5,), [(1,)], "2 or 3 sides"),
    ],
)
def test_bad_boxes_are_named(container, sizes, cause):
    with pytest.raises(vp.InputError, match=cause):
        vp.Boxes(container, sizes)
