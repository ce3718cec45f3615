"""Sharing the threads between phases, in a way that does not depend on the clock.

A phase is a generator. After each short stretch it yields an estimate of the microseconds that the
stretch took, made from counts alone. So on one thread, the same input and seed give the same turns.
"""

import contextvars
import math
import threading
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

from vpsolver.search.ledger import Ledger
from vpsolver.support.clock import Clock

_Value = TypeVar("_Value")
Work: TypeAlias = Generator[float, None, _Value]


@dataclass
class Phase:
    """A named piece of work, with its share of the time and the work that it has had."""

    name: str
    work: Work[object]
    share: float = 1.0
    spent: float = 0.0
    running: bool = False
    done: bool = False
    result: Any = None


def run(ledger: Ledger, needed: Phase, beside: Sequence[Phase] = (), threads: int = 1) -> Any:
    """Give turns to the phase that is furthest behind until the needed one has its result."""
    phases = [needed, *beside]
    guard = threading.Lock()
    errors: list[BaseException] = []

    def serve() -> None:
        try:
            while not needed.done and not errors:
                with guard:
                    waiting = [phase for phase in phases if not (phase.done or phase.running)]
                    if not waiting:  # Every phase has a thread to itself.
                        return
                    phase = min(waiting, key=lambda phase: phase.spent / phase.share)
                    phase.running = True
                _take_turn(ledger, phase)
                phase.running = False
        except BaseException as error:
            errors.append(error)

    helpers = [
        threading.Thread(target=contextvars.copy_context().run, args=(serve,), daemon=True)
        for _ in range(min(threads, len(phases)) - 1)
    ]
    for helper in helpers:
        helper.start()
    serve()
    for helper in helpers:
        helper.join()
    if errors:
        raise errors[0]
    for phase in beside:  # What a phase has had in advance still counts beside the next one.
        phase.spent = max(0.0, phase.spent - needed.spent * phase.share / needed.share)
    return needed.result


def _take_turn(ledger: Ledger, phase: Phase) -> None:
    ledger.tick()
    gap = ledger.cost - ledger.bound
    with ledger.phase(phase.name):
        try:
            phase.spent += next(phase.work)
        except StopIteration as stop:
            phase.done, phase.result = True, stop.value
    # Work is forgiven as far as it closed the gap, up to half. So a phase on a roll keeps going,
    # but one that nibbles at a wide gap does not starve the others.
    if 0 < gap < math.inf:
        phase.spent *= max(0.5, (ledger.cost - ledger.bound) / gap)


def finish(work: Work[_Value], clock: Clock | None = None) -> _Value:
    """Do a piece of work to its end, with nothing beside it."""
    while True:
        if clock:
            clock.check()
        try:
            next(work)
        except StopIteration as stop:
            return stop.value  # type: ignore[no-any-return]


def luby(attempt: int) -> int:
    """Return the length of a restart, after Luby, Sinclair and Zuckerman.

    >>> [luby(attempt) for attempt in range(1, 9)]
    [1, 1, 2, 1, 1, 2, 4, 1]
    """
    while attempt & (attempt + 1):
        attempt -= (1 << attempt.bit_length() - 1) - 1
    return (attempt + 1) // 2
