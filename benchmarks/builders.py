"""Time each way to build a graph against what takes its place when it is switched off.

    VPSOLVER_DATA=... python -m benchmarks.builders [--sample N]

The instances are a seeded sample of every set, and each counts for the builder that its step-4
graph goes to. Times are CPU seconds, of builds and of whole solves. A solve counts only if it calls
that builder; where there is no other builder, it goes on without a graph.
"""

import random
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from time import process_time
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
SETS = (*data.SETS, "variable-sized", "mixed", *data.OTHER)
MEBIBYTES, SECONDS = 32, 1.0
"""The limits on one build and on one solve, which keep a run to a few minutes."""

REPEATS = 3
"""The best of so many runs counts, for those under a tenth of the time limit."""


def seconds(work: Callable[[], object]) -> float:
    """Return the CPU time of some work. A build that is stopped counts for what it took."""
    times = []
    while len(times) < REPEATS and sum(times) < SECONDS / 10:
        start = process_time()
        with suppress(vp.GraphTooLargeError, TimeoutError):
            work()
        times.append(process_time() - start)
    return min(times)


def builder_of(work: Callable[[], object]) -> str | None:
    """Return the builder that made a graph for some work, if one did."""
    used = []

    def watched(name: str, function: Callable[..., object], *arguments: object) -> object:
        made = function(*arguments)
        used.extend([name] * (made is not None))
        return made

    with suppress(vp.GraphTooLargeError, TimeoutError), _patched(watched):
        work()
    return used[0] if used else None


@contextmanager
def _patched(wrapper: Callable[..., object]) -> Iterator[None]:
    patches = [
        patch.object(*place, partial(wrapper, name, getattr(*place)))
        for name, place in BUILDERS.items()
    ]
    for one in patches:
        one.start()
    try:
        yield
    finally:
        patch.stopall()


def switched_off(name: str) -> object:
    """Return a context in which a fast builder declines, and any other finds no room."""
    error = None if name in ("binary", "packed") else vp.GraphTooLargeError("switched off")
    return patch.object(*BUILDERS[name], return_value=None, side_effect=error)


def budget() -> Budget:
    """Return a fresh budget for one build."""
    return Budget(MEBIBYTES, Clock(SECONDS))


def by_the_papers_steps(instance: vp.Instance) -> None:
    """Build the step-4 graph in plain Python."""
    limits = budget()
    levels = paper.add_levels(paper.first_step(instance._problem, limits), _budget=limits)
    paper.final_compression(paper.main_compression(levels))


def measure(instance: vp.Instance) -> Iterator[tuple[str, float, float]]:
    """Yield a row's name, and its seconds with and without the builder."""
    build = lambda: direct.build(instance._problem, 4, budget())  # noqa: E731
    solve = partial(vp.solve, instance, time_limit=SECONDS)
    if (name := builder_of(build)) is None:
        return
    own = seconds(build)
    if name in ("binary", "packed"):
        with switched_off(name):
            yield f"{name}: build", own, seconds(build)
    elif name == "general":
        yield f"{name}: build", own, seconds(partial(by_the_papers_steps, instance))
    else:
        yield f"{name}: build", own, seconds(lambda: dynamic_graph(instance, budget()))
    if instance.rule is None and (name := builder_of(solve)):
        own = seconds(solve)
        with switched_off(name):
            yield f"{name}: solve", own, seconds(solve)


@click.command(help=__doc__)
@click.option("--sample", default=4, help="The instances to take from each set.")
def main(sample: int) -> None:
    """Run the benchmark."""
    vp.solve(vp.Instance(8, [4, 3, 2], [3, 2, 5]))
    rows = defaultdict(list)
    for name in SETS:
        cases = data.cases(name)
        # The paper's own set is the only one for the binary builder, and is quick.
        count = min(len(cases), sample * (10 if name == "bar-relaxation" else 1))
        for case in random.Random(0).sample(cases, count):
            for row, on, off in measure(case.instance):
                rows[row].append((on, off))
    click.echo(f"{'':16}{'instances':>10}{'with, s':>10}{'without, s':>12}{'ratio':>8}")
    for row, pairs in sorted(rows.items()):
        on, off = map(sum, zip(*pairs, strict=True))
        click.echo(f"{row:16}{len(pairs):10}{on:10.4f}{off:12.4f}{off / on:8.2f}")


if __name__ == "__main__":
    main()
