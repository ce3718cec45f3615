from dataclasses import replace
from math import inf

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import vpsolver as vp
from tests.strategies import instances
from vpsolver.checker.bounds import ProvedBound
from vpsolver.checker.parts import split
from vpsolver.checker.work_limit import WorkLimit
from vpsolver.validation import brute_force

ANY = instances(optional=None, classes=None, conflict_groups=None)
# Each steel needs one and a half bars, so rounding the sum would prove only three.
STEELS = vp.Instance(14, [5, 5], [3, 3], classes=["S235", "S355"], max_classes=1)


def highest(instance, values):
    return ProvedBound(instance, WorkLimit(inf)).prove(values, inf, None, WorkLimit(inf))


def item_sets(instance):
    return [list(part.copies) for part in split(instance)[1]]


@settings(max_examples=2 * settings.default.max_examples)
@given(ANY, st.data())
def test_no_values_prove_more_than_the_optimum(instance, data):
    values = [data.draw(st.integers(0, 12)) for _ in instance.demands]
    bounds = ProvedBound(instance, WorkLimit(inf))
    shown = bounds.prove(values, inf, None, WorkLimit(inf))
    optimum = brute_force.optimum(instance)
    assert shown <= bounds.proved <= (inf if optimum is None else optimum)


@given(instances(optional=True, classes=None, conflict_groups=None, no_items=False), st.data())
def test_values_prove_at_least_the_cheapest_cover_of_the_whole(instance, data):
    values = [data.draw(st.integers(0, 12)) for _ in instance.demands]
    bin_values = [0] * len(instance.bins)
    for kind, copies in brute_force.valid_patterns(instance):
        bin_values[kind] = max(bin_values[kind], sum(values[item] for item, _ in copies))
    rows = zip(values, instance.demands, instance.optional, strict=True)
    cover = linprog(
        [float(cost) for cost in (*(kind.cost for kind in instance.bins), *instance.penalties)],
        A_ub=[[-value for value in bin_values + values]],
        b_ub=[-sum(value * (demand + optional) for value, demand, optional in rows)],
        bounds=[(0, n) for n in (*(kind.available for kind in instance.bins), *instance.optional)],
    )
    assert highest(instance, values) >= (inf if cover.status == 2 else cover.fun - 1e-6)


@given(instances(optional=None, classes=True, conflict_groups=None))
def test_the_optima_of_the_parts_add_up(instance):
    constant, parts = split(instance)
    optima = []
    for part in parts:
        copies = [part.copies.get(item, 0) for item in range(instance.num_items)]
        demands = list(map(min, instance.demands, copies))
        optional = [number - demand for number, demand in zip(copies, demands, strict=True)]
        optima.append(brute_force.optimum(instance.replace(demands=demands, optional=optional)))
    assert brute_force.optimum(instance) == (None if None in optima else constant + sum(optima))


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, [[0], [1]]),
        ({"bins": vp.BinType(14, available=6)}, [[0], [1]]),
        ({"bins": vp.BinType(14, available=5)}, [[0, 1]]),
        ({"max_classes": 2}, [[0, 1]]),
        ({"classes": ["S235", None]}, [[0, 1]]),
        ({"classes": ["S235", None], "demands": [3, 0], "optional": [0, 3]}, [[0]]),
        (
            {"bins": [vp.BinType(14, 1, 2, classes=[c]) for c in STEELS.classes], "max_classes": 2},
            [[0], [1]],
        ),
    ],
)
def test_only_shared_bins_and_scarce_stock_join_classes(changes, expected):
    assert item_sets(STEELS.replace(**changes)) == expected


def test_each_part_has_its_own_scale_and_rounding():
    assert highest(STEELS, [1, 1000]) == 4
    bins = [vp.BinType(14, 4, classes=["S235"]), vp.BinType(14, 7, classes=["S355"])]
    assert highest(STEELS.replace(bins=bins), [1, 1000]) == 22


def test_a_cheaper_bin_replaces_only_one_whose_classes_it_takes():
    bins = [vp.BinType(14, 1, classes=["S235"]), vp.BinType(14, 10)]
    assert highest(STEELS.replace(bins=bins, max_classes=None), [0, 1]) == 15


def test_copies_that_are_free_or_fit_nothing_do_not_spoil_the_rounding():
    instance = vp.Instance(
        bins=vp.BinType(14, 10),
        weights=[5, 1, 15],
        demands=[3, 0, 0],
        optional=[0, 9, 2],
        penalties=[1, 0, 3],
    )
    assert highest(instance, [1, 50, 50]) == brute_force.optimum(instance) == 26


def test_a_knapsack_is_certified_and_a_worse_one_rejected():
    instance = vp.Instance(
        bins=vp.BinType(10, cost=0, available=2),
        weights=[6, 6, 6, 4],
        demands=[0] * 4,
        optional=[1] * 4,
        penalties=[9, 7, 4, 1],
    )
    patterns = vp.Pattern(1, 0, (0, 3), (0, 0)), vp.Pattern(1, 0, (1,), (0,))
    result = vp.Result("optimal", 4, 4, patterns, certificate=vp.Certificate((1, 1, 1, 0), 4))
    assert vp.certify(instance, result).verdict == "certified"
    worse = (patterns[0], vp.Pattern(1, 0, (2,), (0,)))
    forged = vp.Result("optimal", 7, 7, worse, certificate=replace(result.certificate, bound=7))
    with pytest.raises(vp.VerificationError, match="prove only a bound of 4"):
        vp.certify(instance, forged)
