"""Solving many instances with the same settings."""

from __future__ import annotations

import inspect
from collections.abc import Generator, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from os import PathLike
from typing import Any

from vpsolver.errors import InputError
from vpsolver.experiments.executors import open_executor
from vpsolver.experiments.journal import Journal
from vpsolver.experiments.scheduling import Attempt, AttemptQueue
from vpsolver.formats import read_all
from vpsolver.instance import Instance
from vpsolver.solving import check_goals, solve
from vpsolver.support.files import FilePath

_DEFAULTS = {
    name: parameter.default
    for name, parameter in inspect.signature(solve).parameters.items()
    if name not in ("instance", "callback", "start")
}
"""The settings that a batch can give to `solve`, with their defaults."""

_AHEAD = 64
"""How many instances are read ahead, beyond two for each worker. More would take memory, and
fewer could leave workers idle while a file is read."""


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
        Where to solve; give at most one. A number of local processes, one by default; any
        `concurrent.futures` executor; or the address of a Dask scheduler.
    results
        A JSON Lines file to which each result is appended as it finishes.
    resume
        Take from `results` what was done before for the same instance and settings. A rule counts
        as the same if it gives the same graph, which is built once more for that purpose.
    progress
        Show a bar on standard error, if that is a terminal.
    **settings
        The keywords of `solve`, but for its callback and its start.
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
    """Yield each of the `waiting` attempts, finished, as soon as those before it are.

    The other arguments mean what they do in `solve_many`. Ctrl-C is raised again after every
    attempt that has an answer by then is yielded.
    """
    from tqdm import tqdm

    if resume and results is None:
        raise InputError("resume needs results (--results), the file to resume from")
    settings = _complete(settings)
    hide_bar = None if progress else True  # With None, tqdm shows it on a terminal alone.
    with (
        open_executor(jobs, executor, scheduler) as (pool, num_workers),
        tqdm(total=0, leave=False, unit="instance", disable=hide_bar) as bar,
    ):
        journal = None if results is None else Journal(results, settings, _DEFAULTS, resume=resume)
        queue = AttemptQueue(pool, settings, journal, bar)
        try:
            for attempt in waiting:
                queue.add(attempt)
                yield from queue.advance(max_running=_AHEAD + 2 * num_workers)
            yield from queue.advance(max_running=0)
        except KeyboardInterrupt:
            yield from queue.salvage()
            raise
        finally:
            queue.cancel()


def _read(sources: Iterable[Instance | FilePath]) -> Iterator[Attempt]:
    """Yield a waiting attempt for each instance, and a failed one for each bad file."""
    for source in sources:
        try:
            instances = [source] if isinstance(source, Instance) else read_all(source)
        except InputError as error:
            yield Attempt(str(source), error=error)
        else:
            yield from (Attempt(instance.name, instance) for instance in instances)


def _complete(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings with their defaults, so that equal runs are known as equal."""
    unknown = settings.keys() - _DEFAULTS.keys()
    if unknown:
        raise InputError(f"{min(unknown)!r} is not one of the settings {', '.join(_DEFAULTS)}")
    complete = _DEFAULTS | dict(settings)
    complete["solver_options"] = complete["solver_options"] or {}
    complete["goals"] = check_goals(complete["goals"])
    # This refuses bad values at once, and compiles the kernels before any worker needs them.
    solve(Instance(1, []), **complete)
    return complete
