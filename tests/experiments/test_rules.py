"""Experiments on instances whose rules are lambdas and closures."""

import json
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from types import ModuleType

import pytest

import vpsolver as vp
from tests.experiments.test_experiments import local_cluster, objectives

PLAIN = vp.Instance(8, [2], [4], name="legs")


def ruled(add, cost=None):
    return PLAIN.replace(rule=vp.Rule(0, add, cost=cost))


def at_most(limit, fee=0):
    return ruled(lambda count, *_: count + 1 if count < limit else None, lambda *_: fee)


def check_a_batch(**where):
    faulty, lock = ruled(lambda count, *_: 1 // count), threading.Lock()
    with pytest.raises(vp.InputError) as here:
        vp.solve(faulty)
    module = ModuleType("only_here")
    module.add = eval("lambda *_: 0", vars(module))
    module.add.__qualname__ = "add"
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "only_here", module)
        batch = [at_most(1), faulty, ruled(lambda *_: lock.locked()), ruled(module.add)]
        attempts = vp.solve_many([*batch, at_most(2, -3)], **where)
    assert objectives(attempts) == [4, None, None, None, -8]
    raised, unsent, unloaded = (attempt.error for attempt in attempts[1:4])
    assert (type(raised), str(raised), raised.item) == (vp.InputError, str(here.value), 0)
    assert "rule cannot be sent to a worker" in str(unsent)
    assert "cannot load the instance's rule" in str(unloaded)


def test_rules_reach_local_processes_and_a_faulty_one_costs_only_itself():
    check_a_batch(jobs=2)


def test_rules_reach_dask_workers_and_a_faulty_one_costs_only_itself():
    with local_cluster(n_workers=1, threads_per_worker=1) as cluster:
        check_a_batch(scheduler=cluster.scheduler_address)


@pytest.fixture
def resume(tmp_path):
    def run(*instances, **settings):
        with ThreadPoolExecutor(1) as executor:
            attempts = vp.solve_many(
                instances, executor=executor, results=tmp_path / "run", resume=True, **settings
            )
        return [(attempt.resumed, attempt.result.objective) for attempt in attempts]

    return run


def test_resuming_knows_a_rule_by_what_it_does(resume):
    assert resume(at_most(1), at_most(2, -3)) == [(False, 4), (False, -8)]
    # The packing of the first passes `verify` for each of these, and is optimal for none.
    cheap_pairs = ruled(lambda count, *_: count + 1, lambda count, _: -3 * (count == 2))
    assert resume(PLAIN, at_most(2), cheap_pairs) == [(False, 1), (False, 2), (False, -4)]
    reworded = ruled(lambda count, *_: None if count else "full")
    assert resume(at_most(2, -3), reworded, reworded) == [(True, -8), (True, 4), (False, 4)]


def test_resuming_sees_a_change_in_what_a_rule_reads(resume):
    fees = {1: 0, 2: 5, 3: 9, 4: 9}
    instance = ruled(lambda count, *_: count + 1, lambda count, _: fees[count])
    assert resume(instance) == [(False, 4)]
    fees[2] = 0.5
    assert resume(instance) == [(False, 3)]


def test_a_rule_that_was_not_explored_in_time_is_never_resumed(resume, tmp_path):
    assert [resume(at_most(1), time_limit=0) for _ in "ab"] == [[(False, None)]] * 2
    assert json.loads((tmp_path / "run").read_text().splitlines()[0])["experiment"]["rule"] is None
