"""Where an experiment's instances are solved: on local processes, on Dask, or as the user likes."""

import logging
import os
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

from vpsolver.errors import InputError, SolverError
from vpsolver.experiments.workers import LocalWorkers
from vpsolver.support.children import can_start_python
from vpsolver.support.exact import to_count
from vpsolver.support.extras import require

_CLUSTER_SIZE = 64
"""The fewest workers to plan for on a cluster, which may still grow. Fewer could leave new workers
idle, and more would hold more instances in memory."""

_logger = logging.getLogger("vpsolver")


@contextmanager
def open_executor(
    jobs: int | None, executor: Executor | None, scheduler: str | None
) -> Iterator[tuple[Executor, int]]:
    """Yield the executor that the user chose, and about how many workers it has."""
    if sum(choice is not None for choice in (jobs, executor, scheduler)) > 1:
        raise InputError("give only one of jobs, executor and scheduler")
    if executor is not None:
        yield executor, os.cpu_count() or 1
    elif scheduler is not None:
        with _connect(scheduler) as client, _watching(client, scheduler):
            num_workers = max(_CLUSTER_SIZE, sum(client.nthreads().values()))
            yield client.get_executor(pure=False), num_workers
    else:
        num_workers = 1 if jobs is None else to_count(jobs, "jobs")
        if num_workers == 0:
            raise InputError("jobs is 0, but must be 1 or more")
        make_pool = LocalWorkers if can_start_python() else ThreadPoolExecutor
        with make_pool(num_workers) as pool:
            yield pool, num_workers


def _connect(scheduler: str) -> Any:
    """Return a Dask client of the scheduler at an address."""
    distributed = require("distributed", "cluster")
    try:
        return distributed.Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SolverError(f"no Dask scheduler answers at {scheduler}: {error}") from None


@contextmanager
def _watching(client: Any, scheduler: str) -> Iterator[None]:
    """Warn whenever a cluster is left without workers. It may still grow, so the wait goes on."""
    done = threading.Event()

    def watch() -> None:
        had_workers = True
        with suppress(Exception):  # A lost scheduler is reported with the instances that it fails.
            while not done.is_set():
                has_workers = bool(client.nthreads())
                if had_workers and not has_workers:
                    _logger.warning(
                        "the Dask scheduler at %s has no workers: waiting for one; "
                        "`dask worker %s` starts one",
                        scheduler,
                        scheduler,
                    )
                had_workers = has_workers
                done.wait(1)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        done.set()
