"""``vpsolver convert``."""

import sys
from pathlib import Path
from typing import Any

import click

from vpsolver.cli import options
from vpsolver.cli.batch import Batch, Exit
from vpsolver.cli.output import json_line, printable
from vpsolver.errors import GraphTooLargeError, InputError
from vpsolver.formats.writers import TARGETS, Draft, choose_format, is_same_file, write_all

_OUTPUT = click.Path(dir_okay=False, readable=False, path_type=Path)


@click.command("convert")
@options.batch
@click.argument("output", metavar="OUT", type=_OUTPUT)
@click.option(
    "--to", type=click.Choice(TARGETS), help="The format to write. By default the suffix decides."
)
@click.option(
    "--bins-output", type=_OUTPUT, metavar="FILE", help="With csv or tsv: a table for the bins."
)
@click.option(
    "--scale-costs",
    is_flag=True,
    help="With mvp or afg: multiply the costs, and so the optimum, until they are whole.",
)
@options.step
@options.graph_budget
def command(
    output: Path,
    to: str | None,
    bins_output: Path | None,
    scale_costs: bool,
    step: int,
    graph_budget: float,
    **batch: Any,
) -> None:
    """Write an instance to OUT in another format, or with its graph as .afg.

    Says what it restates or leaves out, and refuses what the format cannot say. Only .2bp holds
    several instances; for the others, choose one with --instance.
    """
    tables = (batch["reading"].get(name) for name in ("bins", "conflicts"))
    inputs = [*batch["files"], *filter(None, tables)]
    for path, hint in ((output, "OUT"), (bins_output, "--bins-output")):
        if path is None:
            continue
        if str(path) == "-":
            raise click.BadParameter("name a file, and not standard output.", param_hint=hint)
        if any(is_same_file(path, other) for other in inputs):
            cause = f"{path} is one of the input files: choose another name."
            raise click.BadParameter(cause, param_hint=hint)
        if not path.parent.is_dir():
            raise click.BadParameter(f"the folder {path.parent} does not exist.", param_hint=hint)
    try:
        draft = Draft(choose_format(output, to), scale_costs, step, graph_budget)
        _Conversion(**batch).write(output, draft, bins_output)
    except (InputError, GraphTooLargeError) as error:
        click.echo(f"vpsolver: {printable(str(error))}", err=True)
        sys.exit(int(Exit.BAD_INPUT if isinstance(error, InputError) else Exit.UNANSWERED))


class _Conversion(Batch):
    """A batch whose instances go to one file, so that all are read before any is written."""

    def write(self, output: Path, draft: Draft, bins_output: Path | None) -> None:
        instances = list(self._instances())
        if self._status is not Exit.ANSWERED:
            sys.exit(int(self._status))
        write_all(instances, output, draft, bins_output)
        for note in draft.notes:
            click.echo(f"vpsolver: {output}: {note}", err=True)
        if self.as_json:
            fields = {"output": str(output), "format": draft.format, "notes": draft.notes}
            for instance in instances:
                click.echo(json_line({"name": instance.name, **fields}))
        else:
            what = "1 instance" if len(instances) == 1 else f"{len(instances)} instances"
            click.echo(f"wrote {what} to {output} as {draft.format}")
