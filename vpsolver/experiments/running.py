"""Handing instances to an executor, and their results back in order."""

from __future__ import annotations

import inspect
from collections.abc import Generator, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any, NamedTuple

from vpsolver.errors import InputError, SolverError, VPSolverError
from vpsolver.experiments import fingerprints, pickling
from vpsolver.experiments.journal import Journal, installed_versions
from vpsolver.experiments.workers import GRACE, LocalWorkers, open_executor
from vpsolver.formats import read_all
from vpsolver.instance import Instance
from vpsolver.result import Result
from vpsolver.solving import check_goals, solve
from vpsolver.support.files import FilePath

_DEFAULTS = {
    name: parameter.default
    for name, parameter in inspect.signature(solve).parameters.items()
    if name not in ("instance", "callback", "start")
}

_AHEAD = 64
"""How many instances are read, beyond two a worker, before the workers are ready for them."""


@dataclass(frozen=True)
class Attempt:
    """What became of one instance, or of one file that could not be read.

    Attributes
    ----------
    name
        The instance's name, or the path of the file.
    instance, result
        Each is ``None`` if it was not reached.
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


def solve_many(
    instances: Iterable[Instance | FilePath],
    *,
    jobs: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    results: FilePath | None = None,
    resume: bool = False,
    progress: bool = False,
    **settings: Any,
) -> list[Attempt]:
    """Solve many instances, and return an attempt for each, in the order given.

    A bad file, or a worker that dies, fails only its own instance.

    Parameters
    ----------
    instances
        Instances, or paths of files of them. A `Rule` may be made of lambdas and closures.
    jobs, executor, scheduler
        Where to solve; give at most one. So many local processes, one by default; any
        `concurrent.futures` executor; or the address of a Dask scheduler.
    results
        A JSON Lines file to which each result is appended as it finishes.
    resume
        Take from `results` what was done before for the same instance and settings. A rule counts
        as the same if it gives the same graph, which is built once more for that purpose.
    progress
        Show a bar on standard error, if that is a terminal.
    **settings
        Those of `solve`, but for its callback and its start.
    """
    if isinstance(instances, Instance | str | PathLike):
        instances = [instances]
    return list(
        attempts(
            _read(instances),
            settings,
            jobs=jobs,
            executor=executor,
            scheduler=scheduler,
            results=results,
            resume=resume,
            progress=progress,
        )
    )


def attempts(
    waiting: Iterable[Attempt],
    settings: Mapping[str, Any],
    *,
    jobs: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    results: FilePath | None = None,
    resume: bool = False,
    progress: bool = False,
) -> Generator[Attempt, None, None]:
    """Yield each attempt, finished, as soon as those before it are. See `solve_many`.

    Ctrl-C is raised again after every attempt that has an answer by then is yielded.
    """
    from tqdm import tqdm

    if resume and results is None:
        raise InputError("resume needs results (--results), the file to resume from")
    settings = _complete(settings)
    with (
        open_executor(jobs, executor, scheduler) as (pool, num_workers),
        tqdm(total=0, leave=False, unit="instance", disable=None if progress else True) as bar,
    ):
        journal = None if results is None else Journal(results, settings, _DEFAULTS, resume=resume)
        line = _AttemptQueue(pool, settings, journal, bar)
        try:
            for attempt in waiting:
                line.join(attempt)
                yield from line.advance(leaving=_AHEAD + 2 * num_workers)
            yield from line.advance(leaving=0)
        except KeyboardInterrupt:
            yield from line.salvage()
            raise
        finally:
            line.cancel()


class _WorkerReply(NamedTuple):
    """What a worker sends back. It has no result if the journal has one for its rule."""

    result: Result | None
    versions: dict[str, str]
    rule: str | None


class _AttemptQueue:
    """The attempts that have not been handed back yet, by their place in the input."""

    def __init__(
        self, executor: Executor, settings: Mapping[str, Any], journal: Journal | None, bar: Any
    ):
        self._executor, self._settings, self._journal, self._bar = executor, settings, journal, bar
        self._running: dict[Future[Any], tuple[int, Attempt]] = {}
        self._finished: dict[int, Attempt] = {}
        self._num_joined = self._num_handed = 0
        # When a Dask worker dies, all that it held is blamed. Each gets one more try, alone.
        self._suspects: list[tuple[int, Attempt]] = []
        self._retried: set[int] = set()
        self._stopped = False

    def join(self, attempt: Attempt) -> None:
        """Start an attempt, unless it has failed already or the journal has its result."""
        place, instance = self._num_joined, attempt.instance
        self._bar.total = self._num_joined = place + 1
        if instance is None:
            self._finish(place, attempt)
        elif self._journal and (result := self._journal.take(instance)):
            self._finish(place, replace(attempt, result=result, resumed=True))
        else:
            self._submit(place, attempt)

    def advance(self, leaving: int) -> Iterator[Attempt]:
        """Yield the attempts whose turn has come, until at most so many are still running."""
        patience = 0.0
        while True:
            self._collect(wait(self._running, patience, FIRST_COMPLETED).done)
            while self._num_handed in self._finished:
                self._bar.clear()
                self._num_handed += 1
                yield self._finished.pop(self._num_handed - 1)
            if self._suspects and not self._running:
                self._submit(*(suspect := self._suspects.pop(0)))
                self._retried.add(suspect[0])
            alone = any(place in self._retried for place, _ in self._running.values())
            if len(self._running) <= leaving and not self._suspects and not alone:
                return
            self._bar.refresh()
            patience = 0.5

    def salvage(self) -> Iterator[Attempt]:
        """Stop the work, and yield what has an answer: from local workers, their best so far."""
        self.cancel()
        if isinstance(self._executor, LocalWorkers):
            self._executor.interrupt()
            wait(self._running, GRACE)
        ended = [future for future in self._running if future.done() and not future.cancelled()]
        self._collect(future for future in ended if future.exception() is None)
        self._bar.close()
        yield from (attempt for _, attempt in sorted(self._finished.items()))

    def cancel(self) -> None:
        """Withdraw the attempts that have not started, and start no more."""
        self._stopped = True
        self._running = {future: at for future, at in self._running.items() if not future.cancel()}

    def _submit(self, place: int, attempt: Attempt) -> None:
        instance, journal = attempt.instance, self._journal
        assert instance is not None
        rules = journal.rules(instance) if journal and instance.rule else None
        try:
            sent = pickling.wrap(instance, self._executor)
            future = self._executor.submit(_work, sent, self._settings, rules)
        except Exception as error:  # It cannot be sent, or the executor is broken or closed.
            future = Future()
            future.set_exception(error)
        self._running[future] = place, attempt

    def _collect(self, futures: Iterable[Future[Any]]) -> None:
        for future in sorted(futures, key=lambda future: self._running[future][0]):
            place, attempt = self._running.pop(future)
            try:
                reply = future.result()
            except (VPSolverError, MemoryError) as error:
                self._finish(place, replace(attempt, error=error))
            except Exception as error:
                if type(error).__name__ == "KilledWorker" and place not in self._retried:
                    self._suspects.append((place, attempt))
                    continue
                failure = SolverError(f"its worker failed: {error!r}")
                self._finish(place, replace(attempt, error=failure))
            else:
                self._accept(place, attempt, reply)

    def _accept(self, place: int, attempt: Attempt, reply: _WorkerReply) -> None:
        instance, journal = attempt.instance, self._journal
        assert instance is not None
        if reply.result is not None:
            if journal and not reply.result.statistics.interrupted:
                journal.append(instance, reply.result, reply.versions, reply.rule)
            self._finish(place, replace(attempt, result=reply.result))
        elif journal and (result := journal.take(instance, reply.rule)):
            self._finish(place, replace(attempt, result=result, resumed=True))
        elif not self._stopped:  # The earlier result was wrong, or an equal instance has taken it.
            self._submit(place, attempt)

    def _finish(self, place: int, attempt: Attempt) -> None:
        self._finished[place] = attempt
        self._bar.update()


def _read(sources: Iterable[Instance | FilePath]) -> Iterator[Attempt]:
    for source in sources:
        try:
            instances = [source] if isinstance(source, Instance) else read_all(source)
        except InputError as error:
            yield Attempt(str(source), error=error)
        else:
            yield from (Attempt(instance.name, instance) for instance in instances)


def _complete(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings with their defaults, so that equal runs are known as equal."""
    if unknown := settings.keys() - _DEFAULTS.keys():
        raise InputError(f"{min(unknown)!r} is not one of the settings {', '.join(_DEFAULTS)}")
    complete = _DEFAULTS | dict(settings)
    complete["solver_options"] = complete["solver_options"] or {}
    complete["goals"] = check_goals(complete["goals"])
    # This refuses bad values at once, and compiles the kernels before any worker needs them.
    solve(Instance(1, []), **complete)
    return complete


def _work(
    sent: Instance | bytes, settings: Mapping[str, Any], rules: set[str] | None
) -> _WorkerReply:
    """Solve an instance. Given `rules`, first see whether its rule's fingerprint is one of them."""
    instance, rule = pickling.unwrap(sent), None
    if rules is not None:
        rule = fingerprints.of_rule(instance, settings["graph_budget"], settings["time_limit"])
    result = None if rules and rule in rules else solve(instance, **settings)
    return _WorkerReply(result, installed_versions(), rule)
