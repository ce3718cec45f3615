"""Experiments, with real processes that are really killed."""

import json
import math
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from subprocess import PIPE

import psutil
import pytest
from click.testing import CliRunner

import vpsolver as vp
from vpsolver.cli import main
from vpsolver.experiments.fingerprints import of_data
from vpsolver.generators import paper_class, vector_class

QUICK = [paper_class(number, 20, seed=number) for number in range(1, 7)]
OPTIMA = [vp.solve(instance).objective for instance in QUICK]
COMMAND = [sys.executable, "-m", "vpsolver"]


def endless(seed):
    """Return an instance that stays open for minutes, so that it runs to any short limit."""
    return vector_class(1, 400, num_dimensions=10, seed=seed)


def objectives(attempts):
    return [attempt.result and attempt.result.objective for attempt in attempts]


def names(path):
    return [json.loads(line)["name"] for line in path.read_text().splitlines()]


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


def has_lines(path, number):
    return path.exists() and path.read_bytes().count(b"\n") >= number


def files_of(instances, folder):
    paths = [folder / f"{instance.name}.json" for instance in instances]
    for instance, path in zip(instances, paths, strict=True):
        vp.write(instance, path)
    return list(map(str, paths))


def test_results_come_in_input_order_and_no_worker_is_left():
    before = set(psutil.Process().children())
    attempts = vp.solve_many([endless(0), *QUICK], jobs=2, time_limit=2)
    assert objectives(attempts[1:]) == OPTIMA
    assert attempts[0].result.status == "feasible"
    assert set(psutil.Process().children()) <= before


def test_a_bad_file_or_instance_costs_only_itself(tmp_path):
    batch = [tmp_path / "missing.json", vp.Instance(8, [5], [10**9]), vp.Instance(8, [5, 4])]
    with ThreadPoolExecutor(2) as executor:
        attempts = vp.solve_many(batch, executor=executor, method="assignment")
    assert objectives(attempts) == [None, None, 2]
    assert [type(a.error) for a in attempts[:2]] == [vp.InputError, vp.GraphTooLargeError]


def test_a_killed_worker_costs_only_its_instance(tmp_path):
    path, before = tmp_path / "results.jsonl", set(psutil.Process().children())

    def kill():
        wait_for(lambda: has_lines(path, 1))
        time.sleep(0.5)
        for worker in set(psutil.Process().children()) - before:
            worker.kill()

    threading.Thread(target=kill).start()
    attempts = vp.solve_many([QUICK[0], endless(0), *QUICK[1:]], results=path, time_limit=60)
    assert objectives(attempts) == [OPTIMA[0], None, *OPTIMA[1:]]
    assert "killed" in str(attempts[1].error)


def test_resuming_needs_the_same_instance_and_settings(tmp_path):
    def resumed(instances, **settings):
        with ThreadPoolExecutor(1) as executor:
            attempts = vp.solve_many(
                instances, executor=executor, results=path, resume=True, **settings
            )
        return [attempt.resumed for attempt in attempts]

    path = tmp_path / "results.jsonl"
    assert resumed(QUICK[:2]) == [False, False]
    assert resumed([QUICK[1], QUICK[0].replace(binary=False)], seed=0) == [True, False]
    assert resumed(QUICK[:1], seed=1) == [False]
    line = json.loads(path.read_text().splitlines()[-1])
    assert line["experiment"]["settings"]["seed"] == 1
    assert line["experiment"]["versions"]["vpsolver-arcflow"] == vp.__version__
    assert vp.certify(QUICK[1], vp.load_result(path, name=QUICK[1].name))


@pytest.mark.parametrize("kept", [1, 30, -2, -1])
def test_a_torn_last_line_is_mended(tmp_path, kept):
    path = tmp_path / "results.jsonl"
    with ThreadPoolExecutor(1) as executor:
        vp.solve_many(QUICK[:2], executor=executor, results=path)
        first, second = path.read_bytes().splitlines(keepends=True)
        path.write_bytes(first + second[:kept])
        attempts = vp.solve_many(QUICK, executor=executor, results=path, resume=True)
    assert objectives(attempts) == OPTIMA
    assert sorted(names(path)) == sorted(instance.name for instance in QUICK)


def test_a_tampered_result_is_solved_again(tmp_path, caplog):
    path = tmp_path / "results.jsonl"
    with ThreadPoolExecutor(1) as executor:
        arguments = {"executor": executor, "results": path, "resume": True, "time_limit": math.inf}
        vp.solve_many(QUICK[0], **arguments)
        line = json.loads(path.read_text(), parse_constant=pytest.fail)
        path.write_text(json.dumps(line | {"patterns": line["patterns"][1:]}))
        assert [vp.solve_many(QUICK[0], **arguments)[0].resumed for _ in "ab"] == [False, True]
    assert "passing over a wrong result" in caplog.text


def test_a_file_of_something_else_is_left_alone(tmp_path):
    (tmp_path / "notes").write_text("my notes")
    with pytest.raises(vp.InputError, match="line 1: not a saved result"):
        vp.solve_many(QUICK, results=tmp_path / "notes")
    assert (tmp_path / "notes").read_text() == "my notes"


@pytest.mark.parametrize(
    "setting", [{"jobs": 0}, {"resume": True}, {"sed": 1}, {"method": "x"}], ids=str
)
def test_a_bad_argument_is_refused_before_any_work(setting):
    with pytest.raises(vp.InputError, match=next(iter(setting))):
        vp.solve_many(QUICK, **setting)


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_run_resumes_to_every_instance_exactly_once(tmp_path, blow):
    instances = [*QUICK[:3], *map(endless, range(4)), *QUICK[3:]]
    path = tmp_path / "results.jsonl"
    words = ["solve", *files_of(instances, tmp_path), "--jobs", "2", "--time-limit", "1", "--json"]
    words += ["--results", str(path)]
    with subprocess.Popen([*COMMAND, *words], stdout=subprocess.DEVNULL) as run:
        wait_for(lambda: has_lines(path, 3))
        workers = psutil.Process(run.pid).children()
        run.send_signal(blow)
    assert len(workers) == 2
    wait_for(lambda: all(map(is_gone, workers)))
    assert len(names(path)) < len(instances)

    done = CliRunner().invoke(main, [*words, "--resume"])
    assert done.exit_code == 0
    assert [json.loads(line)["name"] for line in done.stdout.splitlines()] == [
        i.name for i in instances
    ]
    assert sorted(names(path)) == sorted(instance.name for instance in instances)


def test_ctrl_c_prints_what_is_finished_and_the_best_of_what_is_not(tmp_path):
    instances, path = [endless(0), *QUICK, endless(1), endless(2)], tmp_path / "results.jsonl"
    words = ["solve", *files_of(instances, tmp_path), "--jobs", "2", "--json", "--results", path]
    with subprocess.Popen([*COMMAND, *words], stdout=PIPE, stderr=PIPE, text=True) as run:
        wait_for(lambda: has_lines(path, len(QUICK)))
        time.sleep(2)
        run.send_signal(signal.SIGINT)
        printed, said = run.communicate()
    statuses = [json.loads(line)["status"] for line in printed.splitlines()]
    assert statuses == ["feasible", *["optimal"] * len(QUICK), "feasible"]
    assert (run.returncode, said) == (1, "vpsolver: interrupted before every instance had run\n")
    assert names(path) == [instance.name for instance in QUICK]


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Poison(vp.Instance):
    """An instance that ends the process of any worker that starts to solve it."""

    def __getattribute__(self, name):
        if name == "_problem" and vars(self)["home"] != os.getpid():
            os._exit(1)
        return super().__getattribute__(name)


def local_cluster(**settings):
    from distributed import LocalCluster

    return LocalCluster(host="127.0.0.1", dashboard_address=None, **settings)


@contextmanager
def one_worker(address):
    """Keep a worker at a scheduler. On a busy machine Dask's own nanny may stop replacing it."""
    command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
    command += ["--nthreads", "2", "--no-dashboard", "--host", "127.0.0.1"]
    done = threading.Event()

    def staff():
        while not done.is_set():
            with subprocess.Popen(command, cwd=Path(__file__).parents[2]) as worker:
                while worker.poll() is None and not done.wait(0.1):
                    pass
                worker.kill()

    thread = threading.Thread(target=staff)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def test_an_instance_that_kills_its_dask_worker_fails_alone():
    from distributed.client import dask  # Its defaults must be loaded before one is changed.

    poison = Poison(8, [5, 4])
    vars(poison)["home"] = os.getpid()
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        local_cluster(n_workers=0, processes=False, protocol="tcp") as cluster,
        one_worker(cluster.scheduler_address),
    ):
        batch = [endless(0), poison, *QUICK]
        attempts = vp.solve_many(batch, scheduler=cluster.scheduler_address, time_limit=2)
    assert [attempt.error is not None for attempt in attempts] == [a is poison for a in batch]


def test_a_scheduler_without_workers_gets_a_warning_and_the_run_waits(caplog):
    with local_cluster(n_workers=0, processes=False, protocol="tcp") as cluster:

        def staff():
            try:
                wait_for(lambda: "has no workers" in caplog.text)
            finally:
                cluster.scale(1)

        threading.Thread(target=staff).start()
        attempts = vp.solve_many(QUICK, scheduler=cluster.scheduler_address)
    assert "has no workers" in caplog.text
    assert objectives(attempts) == OPTIMA


def test_a_closed_dask_client_fails_each_attempt_and_raises_nothing():
    from distributed import Client

    with (
        local_cluster(n_workers=0, processes=False, protocol="tcp") as cluster,
        Client(cluster) as client,
    ):
        executor = client.get_executor()
    attempts = vp.solve_many(QUICK, executor=executor)
    assert {type(attempt.error) for attempt in attempts} == {vp.SolverError}


def test_a_dask_run_survives_the_loss_of_a_worker(tmp_path):
    from distributed import Client

    def dask(stack, *words):
        folder = tmp_path / f"node-{free_port()}"
        folder.mkdir()
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *words, *local]
        process = stack.enter_context(
            subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
        )
        stack.callback(process.kill)
        return process

    port, path = free_port(), tmp_path / "results.jsonl"
    address = f"tcp://127.0.0.1:{port}"
    instances = [*map(endless, range(5)), *QUICK]
    with ExitStack() as stack:
        dask(stack, "scheduler", "--port", str(port))
        workers = [
            dask(stack, "worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)
        ]
        with Client(address, timeout=120) as client:
            client.wait_for_workers(2, timeout=120)

        def kill():
            wait_for(lambda: has_lines(path, 1))
            workers[0].kill()

        threading.Thread(target=kill).start()
        words = ["solve", *files_of(instances, tmp_path), "--time-limit", "1", "--json"]
        done = CliRunner().invoke(main, [*words, "--scheduler", address, "--results", str(path)])
        assert workers[0].poll() == -signal.SIGKILL
    assert done.exit_code == 0, done.stderr
    assert [json.loads(line)["objective"] for line in done.stdout.splitlines()][5:] == OPTIMA
    assert sorted(names(path)) == sorted(instance.name for instance in instances)


def test_the_fingerprint_covers_every_rule_and_no_name_of_a_part():
    plain = vp.Instance(9, [4, 3, 2])
    changes = [
        {},
        {"optional": 1},
        {"optional": 1, "penalties": 1},
        {"classes": [1, 1, 2]},
        {"classes": [1, "1", 2]},
        {"classes": [1, 1, 2], "max_classes": 1},
        {"classes": [1, 1, 2], "bins": vp.BinType(9, classes=[1, 2])},
        {"conflicts": [(0, 1, 2)]},
    ]
    assert len({of_data(plain.replace(**change)) for change in changes}) == len(changes)
    named = plain.replace(dimensions=["load"], bins=vp.BinType(9, name="crate"))
    assert of_data(named) == of_data(plain)


def test_a_resumed_result_says_what_is_left_out(tmp_path):
    instance, path = vp.Instance(9, [5], optional=2), tmp_path / "run.jsonl"
    vp.solve_many([instance], results=path)
    [attempt] = vp.solve_many([instance], results=path, resume=True)
    assert (attempt.resumed, attempt.result.left_out) == (True, (2,))
