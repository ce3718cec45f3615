"""Handing instances to an executor, and their results back in the order of the input."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from vpsolver.errors import SolverError, VPSolverError
from vpsolver.experiments import fingerprints, pickling
from vpsolver.experiments.journal import Journal, installed_versions
from vpsolver.experiments.workers import GRACE, LocalWorkers
from vpsolver.instance import Instance
from vpsolver.result import Result
from vpsolver.solving import solve

_POLL = 0.5
"""The most seconds between two refreshes of the progress bar. Fewer would only redraw its clock."""


@dataclass(frozen=True)
class Attempt:
    """What became of one instance, or of one file that could not be read.

    Attributes
    ----------
    name
        The instance's name, or the path of the file.
    instance, result
        The instance, or ``None`` if its file could not be read; and its result, if it has one.
    error
        Why there is no result.
    resumed
        Whether the result is that of an earlier run.
    """

    name: str | None
    instance: Instance | None = field(default=None, repr=False)
    result: Result | None = None
    error: Exception | None = None
    resumed: bool = False


class _Submission(NamedTuple):
    """An instance to solve, with its place in the input and the name of its attempt."""

    place: int
    name: str | None
    instance: Instance


class _WorkerReply(NamedTuple):
    """What a worker sends back: a result, the worker's versions, and the rule's fingerprint.

    There is no result if the journal has one for that rule.
    """

    result: Result | None
    versions: dict[str, str]
    rule: str | None


class AttemptQueue:
    """The attempts that have not been handed back yet. They leave in the order in which they came.

    When a Dask worker dies, every instance that it held is blamed. Each such *suspect* gets one
    more try, alone, so that only the true cause fails.
    """

    def __init__(
        self, executor: Executor, settings: Mapping[str, Any], journal: Journal | None, bar: Any
    ):
        self._executor = executor
        self._settings = settings
        self._journal = journal
        self._bar = bar
        self._running: dict[Future[_WorkerReply], _Submission] = {}
        self._finished: dict[int, Attempt] = {}
        self._num_added = 0
        self._num_handed_back = 0
        self._suspects: list[_Submission] = []
        self._retried_places: set[int] = set()
        self._stopped = False

    def add(self, attempt: Attempt) -> None:
        """Start an attempt, unless it has failed already or the journal has its result."""
        place = self._num_added
        self._num_added += 1
        self._bar.total = self._num_added
        if attempt.instance is None:
            self._finished[place] = attempt
            self._bar.update()
            return
        submission = _Submission(place, attempt.name, attempt.instance)
        if not self._resume(submission, rule=None):
            self._submit(submission)

    def advance(self, max_running: int) -> Iterator[Attempt]:
        """Yield the attempts whose turn has come, until at most `max_running` are still running."""
        timeout = 0.0
        while True:
            self._collect(wait(self._running, timeout, FIRST_COMPLETED).done)
            while self._num_handed_back in self._finished:
                attempt = self._finished.pop(self._num_handed_back)
                self._num_handed_back += 1
                self._bar.clear()
                yield attempt
            if self._suspects and not self._running:
                suspect = self._suspects.pop(0)
                self._retried_places.add(suspect.place)
                self._submit(suspect)
            if len(self._running) <= max_running and not self._is_trying_suspects():
                return
            self._bar.refresh()
            timeout = _POLL

    def salvage(self) -> Iterator[Attempt]:
        """Stop the work, and yield what has an answer: from local workers, their best so far."""
        self.cancel()
        if isinstance(self._executor, LocalWorkers):
            self._executor.interrupt()
            wait(self._running, GRACE)
        ended = [future for future in self._running if future.done() and not future.cancelled()]
        self._collect(future for future in ended if future.exception() is None)
        self._bar.close()
        for place in sorted(self._finished):
            yield self._finished[place]

    def cancel(self) -> None:
        """Withdraw the attempts that have not started, and start no more."""
        self._stopped = True
        for future in list(self._running):
            if future.cancel():
                del self._running[future]

    def _is_trying_suspects(self) -> bool:
        """Say whether a suspect waits or runs, so that no new instance may start."""
        places = (submission.place for submission in self._running.values())
        return bool(self._suspects) or not self._retried_places.isdisjoint(places)

    def _submit(self, submission: _Submission) -> None:
        instance = submission.instance
        known_rules = None
        if self._journal is not None and instance.rule is not None:
            known_rules = self._journal.known_rules(instance)
        try:
            sent = pickling.wrap(instance, self._executor)
            future = self._executor.submit(_work, sent, self._settings, known_rules)
        except Exception as error:  # It cannot be sent, or the executor is broken or closed.
            future = Future()
            future.set_exception(error)
        self._running[future] = submission

    def _collect(self, futures: Iterable[Future[_WorkerReply]]) -> None:
        """Take the reply or the error of each of `futures`, which have ended."""
        for future in sorted(futures, key=lambda future: self._running[future].place):
            submission = self._running.pop(future)
            try:
                reply = future.result()
            except (VPSolverError, MemoryError) as error:
                self._finish(submission, error=error)
            except Exception as error:
                if _is_killed_dask_worker(error) and submission.place not in self._retried_places:
                    self._suspects.append(submission)
                else:
                    self._finish(submission, error=SolverError(f"its worker failed: {error!r}"))
            else:
                self._accept(submission, reply)

    def _accept(self, submission: _Submission, reply: _WorkerReply) -> None:
        """Record a worker's result, or take the journal's if the worker recognised the rule."""
        if reply.result is not None:
            if self._journal is not None and not reply.result.statistics.interrupted:
                self._journal.append(submission.instance, reply.result, reply.versions, reply.rule)
            self._finish(submission, result=reply.result)
            return
        is_resumed = self._resume(submission, reply.rule)
        if not is_resumed and not self._stopped:
            # The earlier result was wrong, or an equal instance has taken it.
            self._submit(submission)

    def _resume(self, submission: _Submission, rule: str | None) -> bool:
        """Finish an attempt with an earlier result, and say whether the journal had one."""
        if self._journal is None:
            return False
        result = self._journal.take(submission.instance, rule)
        if result is None:
            return False
        self._finish(submission, result=result, resumed=True)
        return True

    def _finish(
        self,
        submission: _Submission,
        *,
        result: Result | None = None,
        error: Exception | None = None,
        resumed: bool = False,
    ) -> None:
        self._finished[submission.place] = Attempt(
            submission.name, submission.instance, result=result, error=error, resumed=resumed
        )
        self._bar.update()


def _is_killed_dask_worker(error: Exception) -> bool:
    """Know Dask's error by the name of its type, since Dask need not be installed."""
    return type(error).__name__ == "KilledWorker"


def _work(
    sent: Instance | bytes, settings: Mapping[str, Any], known_rules: set[str] | None
) -> _WorkerReply:
    """Solve an instance in a worker, unless its rule's fingerprint is among `known_rules`.

    If `known_rules` is ``None``, no journal needs the fingerprint, and it is not computed.
    """
    instance = pickling.unwrap(sent)
    rule = None
    if known_rules is not None:
        rule = fingerprints.of_rule(instance, settings["graph_budget"], settings["time_limit"])
        if rule in known_rules:
            return _WorkerReply(None, installed_versions(), rule)
    return _WorkerReply(solve(instance, **settings), installed_versions(), rule)
