"""Local worker processes: the executor that looks after them, and the loop that each one runs."""

import _thread
import os
import pickle
import queue
import signal
import subprocess
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from vpsolver.errors import SolverError
from vpsolver.support.children import send, start_child, take_pipes

GRACE = 2.0
"""Seconds in which an interrupted worker may hand in its packing. More would delay Ctrl-C."""


class LocalWorkers(ThreadPoolExecutor):
    """An executor whose calls run in child processes. Shutting it down kills them.

    In the standard library's pool one killed process fails every waiting task, and scripts need a
    guard around their main code. Here a thread looks after each process, and replaces a dead one.
    """

    def __init__(self, num_workers: int):
        super().__init__(num_workers)
        # Each thread of the pool has one child, kept under the thread's identifier.
        self._children: dict[int, subprocess.Popen[bytes]] = {}
        self._lock = threading.Lock()
        self._closed = False

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        """Run `function` in a child process. It and its arguments must be fit to pickle."""
        return super().submit(self._call, (function, args, kwargs))

    def interrupt(self) -> None:
        """Make each running call hear Ctrl-C, and start no more."""
        with self._lock:
            self._closed = True
            for child in self._children.values():
                assert child.stdin is not None
                with suppress(OSError):
                    child.stdin.close()

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """End every worker at once, whatever it is doing."""
        with self._lock:
            self._closed = True
            for child in self._children.values():
                child.kill()
        super().shutdown(cancel_futures=True)
        for thread in list(self._children):
            self._end_child(thread)

    def _child_of(self, thread: int) -> "subprocess.Popen[bytes]":
        """Return a thread's child process, and start one if it has none that is alive."""
        with self._lock:
            if self._closed:
                raise SolverError("the workers were shut down")
            if thread in self._children and self._children[thread].poll() is not None:
                self._end_child(thread)
            if thread not in self._children:
                self._children[thread] = start_child(__name__)
            return self._children[thread]

    def _call(self, request: object) -> Any:
        """Have this thread's child run a request, and return or raise what it sends back."""
        thread = threading.get_ident()
        child = self._child_of(thread)
        assert child.stdin is not None
        assert child.stdout is not None
        try:
            send(child.stdin, request)
            failed, answer = pickle.load(child.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            with self._lock:
                code = self._end_child(thread)
            raise SolverError(f"its worker was killed or crashed, with the code {code}") from None
        if failed:
            raise answer
        return answer

    def _end_child(self, thread: int) -> int:
        """Kill a thread's child, close its pipes, and return its exit code."""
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
