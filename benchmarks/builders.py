"""Time each way to build a graph against what takes its place when it is switched off.

    VPSOLVER_DATA=... python -m benchmarks.builders [SET...] [OPTIONS]

The instances are a seeded sample of each set, and each counts for the builder that its step-4
graph goes to. Times are CPU seconds, of builds and of whole solves. A solve counts only if it calls
that builder; where there is no other builder, it goes on without a graph.

A run that is stopped by a limit takes as long either way, and would pull the ratio towards 1. So
the times are of the instances that finish both ways, and those that finish only with the builder,
or only without it, are counted beside them.
"""

import random
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack
from functools import partial
from time import process_time
from typing import NamedTuple
from unittest.mock import patch

import click

import vpsolver as vp
from benchmarks import data
from vpsolver.graph import direct, paper, state_graph
from vpsolver.graph.budget import Budget
from vpsolver.graph.dynamic import dynamic_graph
from vpsolver.support.clock import Clock

BUILDERS = {
    "binary": (direct, "build_binary"),
    "packed": (direct, "_construct_packed"),
    "general": (direct, "_construct_any"),
    "futures": (state_graph, "build"),
}
FAST_PATHS = ("binary", "packed")
"""The builders that may decline a problem, which then goes to the next one."""

SETS = (*data.SETS, *data.FRONTIER, *data.OTHER)

MEBIBYTES = 256
"""The memory for one build: the most that the search itself spends on a graph."""

REPEATS = 3
"""A brief run is repeated this often, and its best time counts. More are steadier, and slower."""

BRIEF_SECONDS = 0.1
"""Runs are not repeated once they have taken this long in all."""


class Timing(NamedTuple):
    """The seconds of some work with a builder and without it; ``None`` if it was stopped."""

    on: float | None
    off: float | None


def finishes(work: Callable[[], object]) -> bool:
    """Run a build or a solve, and say whether it ended within its limits."""
    try:
        made = work()
    except (vp.GraphTooLargeError, TimeoutError):
        return False
    return not isinstance(made, vp.Result) or made.status in ("optimal", "infeasible")


def seconds(work: Callable[[], object]) -> float | None:
    """Return the CPU time of a build or a solve, or ``None`` if a limit stops it."""
    times = []
    while len(times) < REPEATS and sum(times) < BRIEF_SECONDS:
        start = process_time()
        if not finishes(work):
            return None
        times.append(process_time() - start)
    return min(times)


def builder_of(work: Callable[[], object]) -> str | None:
    """Return the first builder that makes a graph for a build or a solve, if any does."""
    used = []

    def watched(name: str, builder: Callable[..., object], *arguments: object) -> object:
        made = builder(*arguments)
        if made is not None:
            used.append(name)
        return made

    with ExitStack() as patches:
        for name, (module, function) in BUILDERS.items():
            spy = partial(watched, name, getattr(module, function))
            patches.enter_context(patch.object(module, function, spy))
        finishes(work)
    return used[0] if used else None


def switched_off(name: str) -> AbstractContextManager[object]:
    """Return a context in which a fast path declines, and any other builder finds no room."""
    if name in FAST_PATHS:
        return patch.object(*BUILDERS[name], return_value=None)
    return patch.object(*BUILDERS[name], side_effect=vp.GraphTooLargeError("switched off"))


def time_build(instance: vp.Instance, time_limit: float) -> Iterator[tuple[str, Timing]]:
    """Yield the row and the timing of building the step-4 graph, if that is within the limits."""

    def budget() -> Budget:
        return Budget(MEBIBYTES, Clock(time_limit))

    def directly() -> vp.Graph:
        return direct.build(instance._problem, 4, budget())

    def by_the_papers_steps() -> vp.Graph:
        limits = budget()
        levels = paper.add_levels(paper.first_step(instance._problem, limits), _budget=limits)
        return paper.final_compression(paper.main_compression(levels))

    name = builder_of(directly)
    if name is None:
        return
    on = seconds(directly)
    if name in FAST_PATHS:
        with switched_off(name):
            off = seconds(directly)
    elif name == "general":
        off = seconds(by_the_papers_steps)
    else:
        off = seconds(lambda: dynamic_graph(instance, budget()))
    yield f"{name}: build", Timing(on, off)


def time_solve(
    instance: vp.Instance, method: str, time_limit: float
) -> Iterator[tuple[str, Timing]]:
    """Yield the row and the timing of a whole solve, if that builds a graph."""
    solve = partial(vp.solve, instance, method=method, time_limit=time_limit)
    name = builder_of(solve)
    if name is None:
        return
    on = seconds(solve)
    with switched_off(name):
        off = seconds(solve)
    yield f"{name}: solve", Timing(on, off)


def summary(row: str, timings: list[Timing]) -> str:
    """Return the line of the table for one builder and one kind of work."""
    both = [timing for timing in timings if None not in timing]
    on = sum(timing.on for timing in both)
    off = sum(timing.off for timing in both)
    ratio = f"{off / on:.2f}" if on else "-"
    only_on = sum(timing.on is not None for timing in timings) - len(both)
    only_off = sum(timing.off is not None for timing in timings) - len(both)
    return f"{row:16}{len(both):10}{on:10.4f}{off:12.4f}{ratio:>8}{only_on:11}{only_off:14}"


@click.command(help=__doc__)
@click.argument("sets", nargs=-1, type=click.Choice(SETS))
@click.option("--sample", default=4, help="The instances to take from each set.")
@click.option("--time-limit", default=1.0, help="The seconds for one build or one solve.")
@click.option("--method", default="auto", help="The method of the solves.")
def main(sets: tuple[str, ...], sample: int, time_limit: float, method: str) -> None:
    """Run the benchmark."""
    vp.solve(vp.Instance(8, [4, 3, 2], [3, 2, 5]))
    rows = defaultdict(list)
    for name in sets or SETS:
        cases = data.cases(name)
        # The paper's own set is the only one for the binary builder, and is quick.
        count = 10 * sample if name == "bar-relaxation" else sample
        for case in random.Random(0).sample(cases, min(count, len(cases))):
            timings = list(time_build(case.instance, time_limit))
            if timings and case.instance.rule is None:
                timings += time_solve(case.instance, method, time_limit)
            for row, timing in timings:
                rows[row].append(timing)
    click.echo(
        f"{'':16}{'instances':>10}{'with, s':>10}{'without, s':>12}{'ratio':>8}"
        f"{'only with':>11}{'only without':>14}"
    )
    for row, timings in sorted(rows.items()):
        click.echo(summary(row, timings))


if __name__ == "__main__":
    main()
