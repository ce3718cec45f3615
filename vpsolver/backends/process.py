"""Running a back end in a child process, which can be stopped at any moment.

Solvers overrun their own time limits, and do not hear Ctrl-C while they work.
"""

import os
import pickle
import queue
import subprocess
import threading
from importlib import import_module
from typing import NamedTuple

from vpsolver.backends.linear import LinearModel, Outcome, Report, Settings, Solution
from vpsolver.errors import SolverError, VPSolverError
from vpsolver.support.children import send, start_child, take_pipes

_GRACE = 0.25
"""Seconds past the limit in which a solver may still hand in its last answer."""

_HEARTBEAT = 0.1
"""Seconds between two reports without news. Fewer keep a display of progress more up to date."""


class _Message(NamedTuple):
    """What the child has to say: an improvement, or finally its answer or its error."""

    content: Solution | Exception
    is_final: bool = True


def solve_apart(module: str, model: LinearModel, settings: Settings, report: Report) -> Solution:
    """Solve a model by the back end in `module` in a child process, and leave no process behind."""
    messages: queue.SimpleQueue[_Message] = queue.SimpleQueue()
    child = start_child(__name__)
    request = (module, model, settings)
    courier = threading.Thread(target=_converse, args=(child, request, messages), daemon=True)
    limit = min(settings.time_limit + _GRACE, threading.TIMEOUT_MAX)
    alarm = threading.Timer(limit, messages.put, [_Message(Solution(Outcome.TIME_LIMIT))])
    try:
        courier.start()
        alarm.start()
        while True:
            try:
                message = messages.get(timeout=_HEARTBEAT)
            except queue.Empty:  # No news is still a sign of life for whoever shows progress.
                message = _Message(Solution(Outcome.TIME_LIMIT), is_final=False)
            if isinstance(message.content, Exception):
                raise message.content
            if message.is_final:
                return message.content
            report(message.content)
    finally:
        alarm.cancel()
        child.kill()
        child.wait()


def _converse(
    child: "subprocess.Popen[bytes]", request: object, messages: "queue.SimpleQueue[_Message]"
) -> None:
    """Send the child its request, and pass on its messages until it ends."""
    assert child.stdin is not None
    assert child.stdout is not None
    try:
        with child.stdin, child.stdout:
            send(child.stdin, request)
            while True:
                messages.put(pickle.load(child.stdout))
    except (EOFError, OSError, pickle.UnpicklingError):
        cause = f"the solver's process ended with the code {child.wait()}; it may be out of memory"
        messages.put(_Message(SolverError(cause)))
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        messages.put(_Message(SolverError(f"solver options must be plain values: {error}")))


def serve() -> None:
    """Answer one request from the parent. This is the child's whole life."""
    requests, replies = take_pipes()
    module, model, settings = pickle.load(requests)

    def follow_parent() -> None:
        os.read(requests.fileno(), 1)  # Returns only when the parent has gone.
        os._exit(1)

    def report(solution: Solution) -> None:
        send(replies, _Message(solution, is_final=False))

    threading.Thread(target=follow_parent, daemon=True).start()
    try:
        answer = import_module(module).solve(model, settings, report)
    except VPSolverError as error:
        answer = error
    send(replies, _Message(answer))
