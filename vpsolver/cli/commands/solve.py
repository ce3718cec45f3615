"""``vpsolver solve``."""

import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

import click

from vpsolver.cli import answers, options, result_output
from vpsolver.cli.batch import Batch, Output
from vpsolver.cli.live import live_line
from vpsolver.cli.printing import print_note
from vpsolver.errors import InputError
from vpsolver.experiments.running import attempts
from vpsolver.experiments.scheduling import Attempt
from vpsolver.formats.result_file import load_results
from vpsolver.instance import Instance
from vpsolver.result import AnyResult, Result
from vpsolver.solving import solve
from vpsolver.support.arguments import counted
from vpsolver.support.files import is_same_file

_SETTINGS = (
    "method",
    "backend",
    "solver_options",
    "step",
    "time_limit",
    "seed",
    "graph_budget",
    "threads",
    "gap",
    "proof",
)
"""The options that go to `solve` as they are."""

_SWITCH_INTERVAL = 0.0005
"""The seconds between switches of threads while workers solve. At Python's default, which is ten
times as long, they would sit idle while the main thread reads files and writes rows."""


@click.command("solve")
@options.batch
@options.method
@options.backend
@options.solver_options
@options.step
@options.time_limit
@click.option(
    "--goals",
    metavar="NAMES",
    help="What to optimise, in order and with commas: cost, patterns, balance, offcut or packed.",
)
@click.option(
    "--gap",
    type=click.FloatRange(0, 1),
    callback=options.refuse_nan,
    metavar="SHARE",
    help="Stop once the gap is at most this share of the objective, as 0.01 for 1%.",
)
@click.option(
    "--start",
    type=click.Path(dir_okay=False, readable=False, path_type=Path),
    metavar="RESULT_FILE",
    help="Improve the packings in this file from --output. Several are matched by their names.",
)
@click.option(
    "--proof", is_flag=True, help="Record a proof of the bound, which `vpsolver verify` checks."
)
@options.seed
@options.graph_budget
@click.option(
    "--threads",
    type=click.IntRange(min=1),
    default=1,
    metavar="N",
    help="The most threads for each instance.",
)
@click.option(
    "-v",
    "--verbose",
    is_flag=True,
    help="Log each phase of the search, and each better packing and bound.",
)
@result_output.option
@click.option(
    "--jobs",
    type=click.IntRange(min=1),
    metavar="N",
    help="Solve N instances at a time, in separate processes.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Solve on the workers of this Dask scheduler.")
@click.option(
    "--results",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Append each result to this JSON Lines file as it finishes.",
)
@click.option(
    "--resume",
    is_flag=True,
    help="Skip the instances that --results already holds with the same settings.",
)
def command(
    verbose: bool,
    goals: str | None,
    start: Path | None,
    output: Path | None,
    jobs: int | None,
    scheduler: str | None,
    results: Path | None,
    resume: bool,
    **batch: Any,
) -> None:
    """Find a packing of least cost, and prove that it is optimal.

    Prints the packing of one instance, or one row per instance if there are several. Ctrl-C prints
    the best packing so far, and stops.
    """
    settings = {name: batch.pop(name) for name in _SETTINGS}
    chosen = Batch(**batch)
    settings["goals"] = chosen.goals(goals)
    if results is not None:
        chosen.check_output(results, "--results")
        if output is not None and is_same_file(output, results):
            raise click.UsageError("--output and --results must be different files.")
    uses_workers = (jobs or 1) > 1 or scheduler is not None or results is not None or resume
    if uses_workers and (verbose or start):
        option = "--verbose" if verbose else "--start"
        raise click.UsageError(f"{option} does not go with --jobs, --scheduler or --results.")
    starts = None if start is None else _load_starts(start)

    def answer(instance: Instance, result: Result) -> Output:
        if output is not None:
            solved.append((instance, result))
        return answers.answer(instance, result)

    def solve_here(instance: Instance) -> Output:
        with live_line(instance.name or "", verbose=verbose) as callback:
            first = None if starts is None else _start_of(instance, starts)
            result = solve(instance, **settings, start=first, callback=callback)
            return answer(instance, result)

    with result_output.collect(output, chosen) as solved:
        if not uses_workers:
            chosen.run(solve_here, answers.COLUMNS)  # It exits.
        sys.setswitchinterval(_SWITCH_INTERVAL)
        stream = attempts(
            (Attempt(instance.name, instance) for instance in chosen.instances()),
            settings,
            jobs=jobs,
            scheduler=scheduler,
            results=results,
            resume=resume,
            progress=True,
        )
        with closing(stream):
            _report_attempts(chosen, stream, answer, resume)


def _load_starts(path: Path) -> dict[str | None, AnyResult]:
    """Return the results in the file of ``--start``, by the names of their instances."""
    try:
        return dict(load_results(path))
    except InputError as error:
        raise click.BadParameter(f"{error}.", param_hint="--start") from None


def _start_of(instance: Instance, starts: Mapping[str | None, AnyResult]) -> AnyResult:
    """Return an instance's start: the only one, since files get renamed, or that of its name."""
    if len(starts) == 1:
        return next(iter(starts.values()))
    if instance.name not in starts:
        raise InputError("the file of --start has no result of this name")
    return starts[instance.name]


def _report_attempts(
    batch: Batch,
    stream: Iterable[Attempt],
    answer: Callable[[Instance, Result], Output],
    resume: bool,
) -> NoReturn:
    """Print the attempts that workers finish as the answers of `batch`, and exit."""
    finished: deque[Attempt] = deque()

    def as_they_finish() -> Iterator[Instance]:
        num_attempts = 0
        num_resumed = 0
        try:
            for attempt in stream:
                num_attempts += 1
                if attempt.resumed:
                    num_resumed += 1
                assert attempt.instance is not None
                finished.append(attempt)
                yield attempt.instance
        except KeyboardInterrupt:
            batch.note_interruption()
        if resume:
            counts = f"{num_resumed} of {counted(num_attempts, 'instance')}"
            print_note(f"resumed {counts} from the results file")

    def take_finished(instance: Instance) -> Output:
        attempt = finished.popleft()
        result = attempt.result
        if result is None:
            assert attempt.error is not None
            raise attempt.error
        return replace(answer(instance, result), seconds=result.seconds, interrupted=False)

    batch.run(take_finished, answers.COLUMNS, as_they_finish())
