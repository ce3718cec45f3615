"""Where an experiment's instances are solved: on local processes, on Dask, or as the user likes."""

import _thread
import logging
import os
import pickle
import queue
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

from vpsolver.errors import InputError, SolverError
from vpsolver.support.children import can_start_python, send, start_child, take_pipes
from vpsolver.support.exact import to_count
from vpsolver.support.extras import require

GRACE = 2.0
"""Seconds in which an interrupted worker may hand in its best packing."""

_CLUSTER_SIZE = 64
"""The fewest workers to plan for on a cluster, which may still be growing."""


@contextmanager
def open_executor(
    jobs: int | None, executor: Executor | None, scheduler: str | None
) -> Iterator[tuple[Executor, int]]:
    """Yield the executor that the user chose, and about how many workers it has."""
    if sum(choice is not None for choice in (jobs, executor, scheduler)) > 1:
        raise InputError("give only one of jobs, executor and scheduler")
    if executor is not None:
        yield executor, os.cpu_count() or 1
    elif scheduler is not None:
        distributed = require("distributed", "cluster")
        try:
            client = distributed.Client(scheduler, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise SolverError(f"no Dask scheduler answers at {scheduler}: {error}") from None
        with client, _watching(client, scheduler):
            num_workers = max(_CLUSTER_SIZE, sum(client.nthreads().values()))
            yield client.get_executor(pure=False), num_workers
    else:
        if (jobs := to_count(1 if jobs is None else jobs, "jobs")) == 0:
            raise InputError("jobs is 0, but must be 1 or more")
        with (LocalWorkers if can_start_python() else ThreadPoolExecutor)(jobs) as workers:
            yield workers, jobs


@contextmanager
def _watching(client: Any, scheduler: str) -> Iterator[None]:
    """Warn whenever a cluster is left without workers. It may still grow, so the wait goes on."""
    done = threading.Event()

    def watch() -> None:
        staffed = True
        with suppress(Exception):  # A lost scheduler is reported with the instances that it fails.
            while not done.is_set():
                before, staffed = staffed, bool(client.nthreads())
                if before and not staffed:
                    logging.getLogger("vpsolver").warning(
                        "the Dask scheduler at %s has no workers: waiting for one; "
                        "`dask worker %s` starts one",
                        scheduler,
                        scheduler,
                    )
                done.wait(1)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        done.set()


class LocalWorkers(ThreadPoolExecutor):
    """An executor whose calls run in child processes. Shutting it down kills them.

    In the standard library's pool one killed process fails every waiting task, and scripts need a
    guard around their main code. Here a thread looks after each process, and replaces a dead one.
    """

    def __init__(self, num_workers: int):
        super().__init__(num_workers)
        self._children: dict[int, subprocess.Popen[bytes]] = {}
        self._guard = threading.Lock()
        self._closed = False

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        """Run a function that can be pickled."""
        return super().submit(self._call, (function, args, kwargs))

    def interrupt(self) -> None:
        """Make each running call hear Ctrl-C, and start no more."""
        with self._guard:
            self._closed = True
            for child in self._children.values():
                assert child.stdin is not None
                with suppress(OSError):
                    child.stdin.close()

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """End every worker at once, whatever it is doing."""
        with self._guard:
            self._closed = True
            for child in self._children.values():
                child.kill()
        super().shutdown(cancel_futures=True)
        for thread in list(self._children):
            self._bury(thread)

    def _call(self, request: object) -> Any:
        thread = threading.get_ident()
        with self._guard:
            if self._closed:
                raise SolverError("the workers were shut down")
            if thread in self._children and self._children[thread].poll() is not None:
                self._bury(thread)
            if thread not in self._children:
                self._children[thread] = start_child(__name__)
            child = self._children[thread]
        assert child.stdin is not None
        assert child.stdout is not None
        try:
            send(child.stdin, request)
            failed, answer = pickle.load(child.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            with self._guard:
                code = self._bury(thread)
            raise SolverError(f"its worker was killed or crashed, with the code {code}") from None
        if failed:
            raise answer
        return answer

    def _bury(self, thread: int) -> int:
        child = self._children.pop(thread)
        with suppress(OSError), child:
            child.kill()
        return child.wait()


def serve() -> None:
    """Answer the parent's requests. When it closes the pipe or dies, act as on Ctrl-C."""
    pipe, replies = take_pipes()
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(pipe))
        except (EOFError, pickle.UnpicklingError):
            _thread.interrupt_main()
            requests.put(None)
            time.sleep(GRACE)
        finally:
            os._exit(1)

    signal.signal(signal.SIGINT, signal.default_int_handler)
    with suppress(KeyboardInterrupt, BrokenPipeError):
        threading.Thread(target=listen, daemon=True).start()
        for function, args, kwargs in iter(requests.get, None):
            try:
                reply = False, function(*args, **kwargs)
            except Exception as error:
                reply = True, error
            send(replies, reply)
    os._exit(0)
