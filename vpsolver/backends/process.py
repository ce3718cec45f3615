"""Running a back end in a child process, which can be stopped at any moment.

Solvers overrun their own time limits, and do not hear Ctrl-C while they work.
"""

import os
import pickle
import queue
import subprocess
import threading
from importlib import import_module
from typing import Any

from vpsolver.backends.linear import LinearModel, Outcome, Report, Settings, Solution
from vpsolver.errors import SolverError, VPSolverError
from vpsolver.support.children import send, start_child, take_pipes

_GRACE = 0.25
"""Seconds past the limit in which a solver may still hand in its last answer."""


def solve_apart(module: str, model: LinearModel, settings: Settings, report: Report) -> Solution:
    """Solve a model in a child process, and leave no process behind."""
    messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
    child = start_child(__name__)
    request = (module, model, settings)
    courier = threading.Thread(target=_converse, args=(child, request, messages), daemon=True)
    limit = min(settings.time_limit + _GRACE, threading.TIMEOUT_MAX)
    alarm = threading.Timer(limit, messages.put, [(True, Solution(Outcome.TIME_LIMIT))])
    try:
        courier.start()
        alarm.start()
        while True:
            try:
                final, message = messages.get(timeout=0.1)
            except queue.Empty:  # No news is still a sign of life for whoever shows progress.
                final, message = False, Solution(Outcome.TIME_LIMIT)
            if isinstance(message, Exception):
                raise message
            assert isinstance(message, Solution)
            if final:
                return message
            report(message)
    finally:
        alarm.cancel()
        child.kill()
        child.wait()


def _converse(child: "subprocess.Popen[bytes]", request: object, messages: Any) -> None:
    assert child.stdin is not None
    assert child.stdout is not None
    try:
        with child.stdin, child.stdout:
            send(child.stdin, request)
            while True:
                messages.put(pickle.load(child.stdout))
    except (EOFError, OSError, pickle.UnpicklingError):
        cause = f"the solver's process ended with the code {child.wait()}; it may be out of memory"
        messages.put((True, SolverError(cause)))
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        messages.put((True, SolverError(f"solver options must be plain values: {error}")))


def serve() -> None:
    """Answer one request from the parent. This is the child's whole life."""
    requests, replies = take_pipes()
    module, model, settings = pickle.load(requests)

    def follow_parent() -> None:
        os.read(requests.fileno(), 1)  # Returns only when the parent has gone.
        os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()
    try:
        answer = import_module(module).solve(
            model, settings, lambda solution: send(replies, (False, solution))
        )
    except VPSolverError as error:
        answer = error
    send(replies, (True, answer))
