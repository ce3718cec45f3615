"""Phases, their times, and warnings."""

import pytest

import vpsolver as vp
from vpsolver.pipeline.monitor import Monitor
from vpsolver.support import clock
from vpsolver.support.clock import Clock, DeadlineError


@pytest.fixture
def now(monkeypatch):
    seconds = [0]
    monkeypatch.setattr(clock, "perf_counter", lambda: seconds[0])
    return seconds


def test_the_time_of_an_inner_phase_is_not_counted_twice(now):
    monitor = Monitor(Clock())
    with monitor.phase("outer"):
        now[0] += 1
        with monitor.phase("inner"):
            now[0] += 10
            assert monitor.current_phase == "inner"
        now[0] += 100
        assert monitor.current_phase == "outer"
    assert monitor.phase_seconds == {"outer": 101, "inner": 10}


def test_a_single_phase_takes_the_time_and_the_credit_of_all_within_it(now, example):
    monitor = Monitor(Clock())
    with monitor.single_phase("goal"), monitor.phase("inner"), monitor.credit("start"):
        now[0] += 5
        monitor.note_graph(vp.build_graph(example))
        assert monitor.current_phase == "goal"
    assert (monitor.phase_seconds, monitor.graph_size) == ({"goal": 5}, None)


def test_a_share_of_the_clock_ends_only_its_own_block(now):
    monitor = Monitor(Clock(10))
    with monitor.using(monitor.clock.share(2)):
        now[0] += 3
        with pytest.raises(DeadlineError):
            monitor.tick()
    monitor.tick()
    assert monitor.clock.remaining == 7


def test_the_same_failure_is_reported_once_and_bad_input_is_no_failure(failures):
    monitor = Monitor(Clock())
    assert monitor.survives(vp.SolverError("no licence"))
    assert monitor.survives(vp.SolverError("no licence"))
    assert not monitor.survives(vp.InputError("a bad rule"))
    assert [str(failures.pop())] == ["no licence"]
    assert not failures
