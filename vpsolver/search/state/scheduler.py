"""Giving turns to phases, by the work that they have had. On one thread that is repeatable."""

import contextvars
import math
import threading
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import TypeVar

from vpsolver.pipeline.incumbent import Incumbent
from vpsolver.pipeline.monitor import Monitor
from vpsolver.search.state.work import Work
from vpsolver.support.clock import Clock
from vpsolver.support.threads import quick_switching

_Value = TypeVar("_Value")

_MAX_REWARD = 0.5
"""A phase is forgiven its work as far as it closed the gap, up to this share. So one that makes
progress keeps going, but one that nibbles at a wide gap does not starve the others."""

_HEAD_START_WEIGHT = 0.05
"""What a local search's work counts as during its head start. Less holds the others back longer."""

_MIN_WEIGHT = 0.5
"""What a local search's work counts as while it pays. Less gives it more of the turns."""

_MAX_WEIGHT = 3.0
"""What a local search's work counts as after long in vain. More gives the tree more turns."""

_FIRST_TRIAL = 20_000
"""The work in which a local search should first pay, or else it begins to lose turns."""

_PAYING_SHARE = 0.1
"""A local search pays once it has saved this share of the gap. Less would reward nibbling."""


@dataclass
class Phase:
    """A named piece of work, with its share of the turns and the work that it has had."""

    name: str
    work: Work[object]
    share: float = 1.0
    spent: float = 0.0
    running: bool = False
    done: bool = False


def run(incumbent: Incumbent, main: Phase, beside: Sequence[Phase] = (), threads: int = 1) -> None:
    """Give turns to the phase that is furthest behind its share, until the main one is done."""
    phases = [main, *beside]
    guard = threading.Lock()
    errors: list[BaseException] = []

    def serve() -> None:
        try:
            while not main.done and not errors:
                with guard:
                    waiting = [phase for phase in phases if not (phase.done or phase.running)]
                    if not waiting:  # Every phase has a thread to itself.
                        return
                    phase = min(waiting, key=lambda phase: phase.spent / phase.share)
                    phase.running = True
                _take_turn(incumbent, phase)
                phase.running = False
        except BaseException as error:
            errors.append(error)

    helpers = [
        threading.Thread(target=contextvars.copy_context().run, args=(serve,), daemon=True)
        for _ in range(min(threads, len(phases)) - 1)
    ]
    with quick_switching() if helpers else nullcontext():
        for helper in helpers:
            helper.start()
        serve()
        for helper in helpers:
            helper.join()
    if errors:
        raise errors[0]
    for phase in beside:  # What a phase has had in advance still counts beside the next one.
        phase.spent = max(0.0, phase.spent - main.spent * phase.share / main.share)


def _take_turn(incumbent: Incumbent, phase: Phase) -> None:
    """Run one stretch of a phase, and forgive it work as far as it narrowed the gap."""
    incumbent.monitor.tick()
    gap = incumbent.upper - incumbent.lower
    with incumbent.monitor.phase(phase.name):
        try:
            phase.spent += next(phase.work)
        except StopIteration:
            phase.done = True
    if 0 < gap < math.inf:
        phase.spent *= max(1 - _MAX_REWARD, (incumbent.upper - incumbent.lower) / gap)


def run_alone(monitor: Monitor, name: str, work: Work[_Value]) -> _Value:
    """Do a piece of work to its end as one phase, with nothing beside it, and return its value."""
    steps = in_phase(monitor, name, work)
    while True:
        monitor.tick()
        try:
            next(steps)
        except StopIteration as stop:
            return stop.value  # type: ignore[no-any-return]


def in_phase(monitor: Monitor, name: str, work: Work[_Value]) -> Work[_Value]:
    """Do a piece of work, whose time and findings go to a phase of its own."""
    while True:
        with monitor.phase(name):
            try:
                spent = next(work)
            except StopIteration as stop:
                return stop.value  # type: ignore[no-any-return]
        yield spent


def up_to(budget: float, work: Work[object]) -> Work[None]:
    """Do a piece of work until it has had a budget. The rest of it can be done later."""
    while budget > 0 and (spent := next(work, None)) is not None:
        budget -= spent
        yield spent


def while_it_pays(incumbent: Incumbent, work: Work[object], head_start: float = 0.0) -> Work[None]:
    """Do a local search, whose work counts for less while it pays, and for more once it does not.

    It pays during a head start, and after narrowing the gap for as long again as that took.
    """
    total = saved = 0.0
    pays_until = float(_FIRST_TRIAL)
    while True:
        cost_before = incumbent.upper
        spent = next(work, None)
        if spent is None:
            return
        total += spent
        if incumbent.upper < cost_before:
            saved += cost_before - incumbent.upper
        gap = incumbent.upper - incumbent.lower
        if saved > _PAYING_SHARE * gap or incumbent.upper == math.inf:
            pays_until = max(pays_until, 2 * total)
            saved = 0.0
        if total < head_start:
            yield spent * _HEAD_START_WEIGHT
        else:
            yield spent * min(max(total / pays_until, _MIN_WEIGHT), _MAX_WEIGHT)


def counted(work: Work[_Value]) -> Work[tuple[_Value, float]]:
    """Do a piece of work, and return its value and how much it was."""
    total = 0.0
    while True:
        try:
            spent = next(work)
        except StopIteration as stop:
            return stop.value, total
        total += spent
        yield spent


def finish(work: Work[_Value], clock: Clock | None = None) -> _Value:
    """Do a piece of work to its end outside any solve, and return its value."""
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
