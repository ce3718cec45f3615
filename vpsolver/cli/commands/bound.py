"""``vpsolver bound``."""

import math
from typing import Any

import click

from vpsolver.cli import options
from vpsolver.cli.batch import Batch, Output
from vpsolver.instance import Instance
from vpsolver.solving import lp_bound


@click.command("bound")
@options.batch
@options.method
@options.backend
@options.solver_options
@options.step
@options.graph_budget
def command(
    method: str,
    backend: str,
    solver_options: dict[str, object],
    step: int,
    graph_budget: float,
    **batch: Any,
) -> None:
    """Compute a lower bound on the cost, by solving only the linear relaxation."""

    def work(instance: Instance) -> Output:
        value = lp_bound(
            instance,
            method=method,
            backend=backend,
            solver_options=solver_options,
            step=step,
            graph_budget=graph_budget,
        )
        if math.isinf(value):
            return Output(
                fields={"lp_bound": None}, cells=["infeasible"], outcome="infeasible", found=False
            )
        return Output(fields={"lp_bound": value}, cells=[f"{value:.6f}"], outcome="bounded")

    Batch(**batch).run(work, {"LP bound": ">16"})
