"""Sharing one core between phases, in a way that does not depend on the clock.

A phase is a generator. After each short stretch it yields an estimate of the microseconds that the
stretch took, made from counts alone. So the same input and seed give the same turns on any machine.
"""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

from vpsolver.search.ledger import Ledger

_Value = TypeVar("_Value")
Work: TypeAlias = Generator[float, None, _Value]


@dataclass
class Phase:
    """A named piece of work, with its share of the core and the work that it has had."""

    name: str
    work: Work[object]
    share: float = 1.0
    spent: float = 0.0
    done: bool = False
    result: Any = None


def run(ledger: Ledger, *needed: Phase, beside: tuple[Phase, ...] = ()) -> None:
    """Give turns to the phase that is furthest behind, until the needed ones are done."""
    for phase in (*needed, *beside):
        phase.spent = 0.0
    while not all(phase.done for phase in needed):
        waiting = [phase for phase in (*needed, *beside) if not phase.done]
        phase = min(waiting, key=lambda phase: phase.spent / phase.share)
        ledger.tick()
        cost = ledger.cost
        with ledger.phase(phase.name):
            try:
                phase.spent += next(phase.work)
            except StopIteration as stop:
                phase.done, phase.result = True, stop.value
        # Work is forgiven as far as it closed the gap, up to half. So a phase on a roll keeps
        # going, but one that nibbles at a wide gap does not starve the others.
        if ledger.cost < cost:
            left = (ledger.cost - ledger.bound) / (cost - ledger.bound)
            phase.spent *= max(0.5, left)


def finish(work: Work[_Value]) -> _Value:
    """Do a piece of work to its end, with nothing beside it."""
    while True:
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
