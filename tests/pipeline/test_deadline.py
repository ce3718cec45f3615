"""Time limits and Ctrl-C. How late a search ends is counted in work, and never in seconds."""

import json
import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

import vpsolver as vp
from tests.search.cases import hard_colouring, mycielski
from vpsolver.search.state import scheduler
from vpsolver.support import clock

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
methods = pytest.mark.parametrize("method", ["auto", "arcflow"])


@pytest.fixture
def work_clock(monkeypatch):
    """Let just the counted work pass, a unit in a microsecond. Return when each turn began."""
    total, starts, take_turn = [0.0], [], scheduler._take_turn

    def counting(incumbent, phase):
        before = phase.spent
        take_turn(incumbent, phase)
        starts.append(total[0] / 10**6)
        total[0] += max(phase.spent - before, 0)

    monkeypatch.setattr(scheduler, "_take_turn", counting)
    monkeypatch.setattr(clock, "perf_counter", lambda: total[0] / 10**6)
    return starts


def stubborn(method):
    """An instance for which the method soon has a packing, and for a long time no proof."""
    if method == "auto":
        return hard_colouring()
    return mycielski(6)


def children():
    """The processes that this one has started and not yet waited for."""
    return children_of(os.getpid())


def children_of(parent):
    with subprocess.Popen(["ps", "-A", "-o", "ppid=,pid="], stdout=subprocess.PIPE) as listing:
        rows = [tuple(map(int, row.split())) for row in listing.stdout]
    return {pid for ppid, pid in rows if ppid == parent and pid != listing.pid}


def assert_cut_short(instance, result):
    vp.verify(instance, result)
    assert result.status == "feasible"
    assert result.bound < result.objective


@methods
def test_a_time_limit_returns_a_packing_and_leaves_no_process(method):
    instance, before = stubborn(method), children()
    # A busy machine may need a longer limit to reach a first packing.
    for limit in (1.5, 5, 20):
        result = vp.solve(instance, method=method, time_limit=limit)
        assert children() <= before
        if result.patterns:
            break
    assert_cut_short(instance, result)
    assert not result.statistics.interrupted


@methods
def test_ctrl_c_returns_a_packing_and_leaves_no_process(method):
    instance, before = stubborn(method), children()
    timer = threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT])

    def arm(progress):
        if progress.objective is not None and timer.ident is None:
            timer.start()

    try:
        result = vp.solve(instance, method=method, time_limit=60, callback=arm)
    finally:
        timer.cancel()
    assert_cut_short(instance, result)
    assert result.statistics.interrupted
    assert children() <= before


@methods
def test_ctrl_c_makes_the_command_print_its_packing(method, tmp_path):
    instance, path = stubborn(method), tmp_path / "stubborn.json"
    path.write_text(json.dumps(as_arguments(instance)))
    arguments = ["solve", path, "--json", "-v", "--method", method, "--time-limit", "60"]
    with subprocess.Popen(
        [sys.executable, "-m", "vpsolver", *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as command:
        next(line for line in command.stderr if "objective" in line and "none" not in line)
        solvers = children_of(command.pid)
        command.send_signal(signal.SIGINT)
        output, _ = command.communicate(timeout=60)
    answer = json.loads(output)
    patterns = tuple(
        vp.Pattern(p["count"], p["bin_type"], tuple(p["items"]), tuple(p["options"]))
        for p in answer["patterns"]
    )
    status = vp.Status(answer["status"])
    assert_cut_short(instance, vp.Result(status, answer["objective"], answer["bound"], patterns))
    assert command.returncode == 0
    assert solvers or method == "auto"
    for solver in solvers:
        with pytest.raises(ProcessLookupError):
            os.kill(solver, 0)


def as_arguments(instance):
    return {
        "capacity": instance.bins[0].capacity,
        "options": instance.options,
        "conflicts": list(instance.conflicts),
    }


@pytest.mark.parametrize("limit", [0, 0.3])
@pytest.mark.parametrize(("num_items", "dimensions"), [(600, 4), (10_000, 1), (10_000, 3)])
def test_a_large_instance_has_a_packing_under_any_limit(num_items, dimensions, limit, work_clock):
    weights = np.random.default_rng(0).integers(1000, 45_000, (num_items, dimensions))
    instance = vp.Instance(capacity=[100_000] * dimensions, weights=weights)
    result = vp.solve(instance, time_limit=limit)
    vp.verify(instance, result)
    assert result.status in ("feasible", "optimal")
    assert result.seconds >= limit or result.status == "optimal"
    assert all(start < limit for start in work_clock)
