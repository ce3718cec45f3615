"""``vpsolver solve``."""

from pathlib import Path
from typing import Any

import click

from vpsolver.cli import options, report, saving
from vpsolver.cli.batch import Answer, Batch
from vpsolver.cli.live import live_line
from vpsolver.instance import Instance
from vpsolver.solving import solve


@click.command("solve")
@options.batch
@options.method
@options.backend
@options.solver_options
@options.step
@options.time_limit
@click.option("--seed", type=click.IntRange(min=0), default=0, metavar="N", help="The random seed.")
@options.graph_budget
@click.option("-v", "--verbose", is_flag=True, help="Log each phase, packing and bound.")
@saving.option
def command(
    method: str,
    backend: str,
    solver_options: dict[str, object],
    step: int,
    time_limit: float | None,
    seed: int,
    graph_budget: float,
    verbose: bool,
    output: Path | None,
    **batch: Any,
) -> None:
    """Find a packing of least cost, and prove it.

    Prints the packing of one instance, or a row each for several. Ctrl-C prints the best packing
    so far, and stops.
    """

    def work(instance: Instance) -> Answer:
        with live_line(instance.name or "", verbose=verbose) as callback:
            result = solve(
                instance,
                method=method,
                backend=backend,
                solver_options=solver_options,
                time_limit=time_limit,
                seed=seed,
                step=step,
                graph_budget=graph_budget,
                callback=callback,
            )
        if output is not None:
            results.append((instance, result))
        return report.answer(instance, result)

    chosen = Batch(**batch)
    with saving.collect(output, chosen) as results:
        chosen.run(work, report.COLUMNS)
