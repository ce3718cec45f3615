"""Limits hold on wide instances. Work is counted in calls and steps, and never in seconds."""

import random
import sys
import threading
from contextlib import contextmanager

import pytest

import vpsolver as vp
from vpsolver.search.pricing import _knapsack
from vpsolver.solving import warm_up
from vpsolver.support import clock


def wide(num_items, num_bin_types):
    draw = random.Random(0)
    sizes = draw.sample(range(3000, 9000), num_bin_types)
    bins = [vp.BinType(size, size + draw.randint(0, 99)) for size in sizes]
    return vp.Instance(bins=bins, weights=[draw.randint(300, 2900) for _ in range(num_items)])


@contextmanager
def counting_calls():
    """Count the calls of functions on all threads, in a list of one number."""
    calls = [0]

    def note(_, event, __):
        calls[0] += event in ("call", "c_call")

    sys.setprofile(note)
    threading.setprofile(note)
    try:
        yield calls
    finally:
        sys.setprofile(None)
        threading.setprofile(None)


@pytest.mark.parametrize("goal", ["balance", "offcut"])
def test_a_goal_keeps_its_limit_where_each_call_counts_as_a_microsecond(goal, monkeypatch):
    warm_up()
    instance = wide(500, 500)
    with counting_calls() as calls:
        monkeypatch.setattr(clock, "perf_counter", lambda: calls[0] / 10**6)
        result = vp.solve(instance, goals=[goal], time_limit=0.5)
    assert f"goal {goal}" in result.statistics.phase_seconds
    assert result.seconds < 0.8


def test_a_batch_of_pricing_is_the_shorter_the_more_dimensions_there_are(monkeypatch):
    warm_up()
    draw, explore, batches = random.Random(0), _knapsack.explore, []
    instance = vp.Instance([500] * 1000, [draw.choices(range(120), k=1000) for _ in range(40)])

    def noting(*arguments, **keywords):
        batches.append(keywords["max_steps"])
        explore(*arguments, **keywords)
        raise KeyboardInterrupt

    monkeypatch.setattr(_knapsack, "explore", noting)
    assert vp.solve(instance).statistics.interrupted
    assert max(batches) * instance.num_dimensions < 2 * 10**7


def test_the_work_limit_covers_the_set_up_of_a_check():
    instance = wide(200, 100)
    result = vp.solve(instance, gap=0.1)
    with counting_calls() as verifying:
        vp.verify(instance, result)
    with counting_calls() as certifying:
        report = vp.certify(instance, result, work_limit=1000)
    assert report.verdict == "unfinished"
    assert certifying[0] < verifying[0] + 1000
    assert vp.certify(instance, result).bound >= result.certificate.bound
