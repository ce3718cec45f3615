"""``vpsolver export``."""

from pathlib import Path
from typing import Any

import click

from vpsolver.cli import options
from vpsolver.cli.batch import Answer, Batch
from vpsolver.errors import InputError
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
@click.option("--relax", is_flag=True, help="Write the linear relaxation.")
@options.step
@options.graph_budget
def command(output: Path, relax: bool, step: int, graph_budget: float, **batch: Any) -> None:
    """Write the arc-flow model of one instance as an MPS or LP file."""
    if output.exists() and any(path.exists() and output.samefile(path) for path in batch["files"]):
        raise click.BadParameter("it is one of the input files.", param_hint="--output")
    written: list[str | None] = []

    def work(instance: Instance) -> Answer:
        if written:
            raise InputError(f"{output} already holds {written[0]}: choose one with --instance")
        model = build_model(instance, step=step, graph_budget=graph_budget)
        model.write(output, integer=not relax)
        written.append(instance.name)
        sizes = dict(zip(("num_rows", "num_variables"), model.matrix.shape, strict=True))
        return Answer(sizes, [str(size) for size in sizes.values()], "written")

    Batch(**batch).run(work, {"rows": ">9", "variables": ">10"})
