"""Working on threads of our own, while the caller's thread hears Ctrl-C and runs its callbacks.

HiGHS keeps one pool of workers for each thread that calls it, until that thread ends. The pool's
size cannot change, and after a fork its workers are gone and it waits for them for ever. On a new
thread we neither meet the pool of the user's own HiGHS calls, nor leave one behind.
"""

import contextvars
import queue
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple, TypeVar

_Value = TypeVar("_Value")


class _Errands(NamedTuple):
    """The calls for the waiting thread to make, and the answers that are still awaited."""

    calls: queue.SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None]
    awaited: set[Future[Any]]


_errands: contextvars.ContextVar[_Errands] = contextvars.ContextVar("errands")

_SWITCH_SECONDS = 5e-5
"""The seconds that a thread may wait for the lock after a kernel. Python's own are 5 ms."""
_WAKE_SECONDS = 0.1
"""Seconds between looks for a signal, which on Windows does not end a wait."""


def on_new_thread(work: Callable[[], _Value], stop: Callable[[], None] = lambda: None) -> _Value:
    """Do some work and return its value. Ctrl-C calls `stop`, and is raised when the work ends."""
    errands = _Errands(queue.SimpleQueue(), set())
    outcome: Future[_Value] = Future()

    def run() -> None:
        _errands.set(errands)
        _settle(outcome, work)
        errands.calls.put(None)  # This wakes the waiting thread.

    thread = threading.Thread(target=contextvars.copy_context().run, args=(run,), daemon=True)
    try:
        thread.start()
        while not outcome.done():
            try:
                errand = errands.calls.get(timeout=_WAKE_SECONDS)
            except queue.Empty:
                continue
            if errand is not None:
                _settle(*errand)
    except BaseException as error:
        stop()
        # Ctrl-C may have struck just as an errand left the queue, so that is no list of them.
        while thread.is_alive():
            for answer in errands.awaited.copy():
                if not answer.done():
                    answer.set_exception(error)
            thread.join(0.001)
        raise
    thread.join()
    return outcome.result()


def in_caller(function: Callable[..., _Value], *arguments: object) -> _Value:
    """Call a function of the user's on the thread that is waiting in `on_new_thread`, if any."""
    errands = _errands.get(None)
    if errands is None:
        return function(*arguments)
    outcome: Future[_Value] = Future()
    errands.awaited.add(outcome)
    errands.calls.put((outcome, partial(function, *arguments)))
    try:
        return outcome.result()
    finally:
        errands.awaited.discard(outcome)


def _settle(outcome: Future[_Value], work: Callable[[], _Value]) -> None:
    """Do some work, and put its value or its error into `outcome`."""
    try:
        value = work()
    except BaseException as error:
        outcome.set_exception(error)
    else:
        outcome.set_result(value)


@contextmanager
def quick_switching() -> Iterator[None]:
    """Make a thread that runs Python hand over the global lock sooner to one that wants it."""
    before = sys.getswitchinterval()
    sys.setswitchinterval(min(before, _SWITCH_SECONDS))
    try:
        yield
    finally:
        if (
            before > 2 * _SWITCH_SECONDS
        ):  # Otherwise another solve has set it, and will put it back.
            sys.setswitchinterval(before)
