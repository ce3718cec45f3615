from fractions import Fraction
from math import inf

import pytest

import vpsolver as vp

EXAMPLE = vp.Instance(capacity=8, weights=[4, 3, 2], demands=[3, 2, 5], binary=True)


@pytest.fixture(params=["auto", "arcflow"])
def method(request):
    return request.param


def optimum(instance, **settings):
    result = vp.solve(instance, **settings)
    vp.verify(instance, result)
    assert result.status == "optimal"
    return result.objective


@pytest.mark.parametrize("step", [1, 2, 3, 4])
def test_the_papers_example_needs_five_bins(step):
    assert optimum(EXAMPLE, method="arcflow", step=step) == 5
    assert vp.lp_bound(EXAMPLE, method="arcflow", step=step) == pytest.approx(5)


@pytest.mark.parametrize(("step", "size"), [(1, (8, 12)), (4, (5, 9))])
def test_arcflow_reports_the_graph_of_its_step(step, size):
    statistics = vp.solve(EXAMPLE, method="arcflow", step=step).statistics
    assert (statistics.num_nodes, statistics.num_arcs) == size


def test_a_solve_prints_nothing(method, capfd):
    vp.solve(EXAMPLE, method=method)
    assert capfd.readouterr() == ("", "")


def test_the_same_seed_gives_the_same_packing(method):
    instance = vp.Instance(capacity=30, weights=range(5, 17), demands=range(1, 13))
    assert vp.solve(instance, method=method, seed=3) == vp.solve(instance, method=method, seed=3)


def test_a_tenth_and_two_tenths_fit_in_three_tenths(method):
    assert optimum(vp.Instance(capacity=0.3, weights=[0.1, 0.2]), method=method) == 1


def test_the_least_excess_does_not_fit(method):
    assert optimum(vp.Instance(capacity=0.3, weights=[0.1, 0.200000000000001]), method=method) == 2


def test_decimal_costs_add_up_exactly(method):
    instance = vp.Instance(
        bins=[vp.BinType(1, cost=0.1), vp.BinType(2, cost=0.25)], weights=[1] * 3
    )
    assert optimum(instance, method=method) == Fraction(3, 10)


@pytest.mark.parametrize(("weights", "demands"), [([], []), ([4, 3], [0, 0])])
def test_nothing_to_pack_takes_no_bin(method, weights, demands):
    result = vp.solve(vp.Instance(capacity=8, weights=weights, demands=demands), method=method)
    assert result == vp.Result(vp.Status.OPTIMAL, 0, 0, ())


@pytest.mark.parametrize(("limit", "bins"), [(None, 1), (2, 3), (1, 5)])
def test_weightless_items_still_need_bins(method, limit, bins):
    instance = vp.Instance(capacity=0, weights=[0], demands=[5], max_copies=limit)
    assert optimum(instance, method=method) == bins


@pytest.mark.parametrize(
    ("instance", "bins"),
    [
        (EXAMPLE.replace(demands=[10**9] * 3), 15 * 10**8),
        (vp.Instance(capacity=8, weights=[4, 3, 2], demands=[10**9] * 3), 1_125_000_000),
        (vp.Instance(capacity=9, weights=[3], demands=[10**9]), 333_333_334),
        (vp.Instance(capacity=9, weights=[5, 0], demands=[10**9] * 2), 10**9),
    ],
    ids=["binary", "unlimited", "remainder", "weightless"],
)
def test_demands_of_a_billion_give_a_few_grouped_patterns(method, instance, bins):
    result = vp.solve(instance, method=method)
    vp.verify(instance, result)
    assert (result.status, result.objective) == ("optimal", bins)
    assert len(result.patterns) <= 10


def test_a_bin_too_full_to_list_is_refused_with_a_remedy(method):
    with pytest.raises(vp.InputError, match="larger lots"):
        vp.solve(vp.Instance(capacity=8, weights=[0], demands=[10**9]), method=method)


def test_too_little_stock_is_proved_infeasible(method):
    instance = EXAMPLE.replace(bins=vp.BinType(8, available=4))
    assert vp.solve(instance, method=method) == vp.Result(vp.Status.INFEASIBLE, None, None, ())
    assert vp.lp_bound(instance, method=method) == inf


def test_the_optimum_may_exceed_the_rounded_up_relaxation(method):
    cycles = [(start + i, start + (i + 1) % 5) for start in (0, 5) for i in range(5)]
    between = [(i, j) for i in range(5) for j in range(5, 10)]
    instance = vp.Instance(capacity=10, weights=[1] * 10, conflicts=cycles + between)
    assert vp.lp_bound(instance, method=method) == pytest.approx(5)
    assert optimum(instance, method=method) == 6


def test_no_time_gives_no_packing_and_no_false_bound():
    result = vp.solve(EXAMPLE, method="arcflow", time_limit=0)
    assert (result.status, result.objective, result.patterns) == ("unknown", None, ())
    assert 0 <= result.bound <= 5


@pytest.mark.parametrize(
    "setting",
    [{"method": "magic"}, {"backend": "magic"}, {"time_limit": -1}, {"seed": -1}, {"step": 5}],
    ids=str,
)
def test_a_bad_setting_is_named(setting):
    with pytest.raises(vp.InputError, match=next(iter(setting))):
        vp.solve(EXAMPLE, **setting)


@pytest.mark.parametrize("setting", [{"method": "magic"}, {"step": 5}], ids=str)
def test_a_bad_setting_of_the_relaxation_is_named(setting):
    with pytest.raises(vp.InputError, match=next(iter(setting))):
        vp.lp_bound(EXAMPLE, **setting)
