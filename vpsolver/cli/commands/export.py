"""``vpsolver export``."""

from pathlib import Path
from typing import Any

import click

from vpsolver.cli import options
from vpsolver.cli.batch import Batch, Output, sizes_answer
from vpsolver.instance import Instance
from vpsolver.model import build_model


@click.command("export")
@options.batch
@click.option(
    "--output",
    "-o",
    required=True,
    type=click.Path(dir_okay=False, path_type=Path),
    help="The file to write, ending in .mps or .lp.",
)
@click.option(
    "--relax", is_flag=True, help="Write the linear relaxation, with no integer variables."
)
@options.step
@options.graph_budget
def command(output: Path, relax: bool, step: int, graph_budget: float, **batch: Any) -> None:
    """Write the arc-flow model of one instance as an MPS or LP file."""
    chosen = Batch(**batch)
    chosen.check_output(output)

    def work(instance: Instance) -> Output:
        model = build_model(instance, step=step, graph_budget=graph_budget)
        model.write(output, integer=not relax)
        num_rows, num_variables = model.matrix.shape
        return sizes_answer("written", num_rows=num_rows, num_variables=num_variables)

    chosen.run_one(work, {"rows": ">9", "variables": ">10"})
