"""``vpsolver convert``."""

import sys
from pathlib import Path
from typing import Any

import click

from vpsolver.cli import options
from vpsolver.cli.batch import Batch, Exit
from vpsolver.cli.printing import json_line, print_error, print_note, printable
from vpsolver.errors import GraphTooLargeError, InputError
from vpsolver.formats.draft import Draft
from vpsolver.formats.writing import TARGETS, choose_format, write_all
from vpsolver.support.arguments import counted

_OUTPUT = click.Path(dir_okay=False, readable=False, path_type=Path)


@click.command("convert")
@options.batch
@click.argument("output", metavar="OUT", type=_OUTPUT)
@click.option(
    "--to", type=click.Choice(TARGETS), help="The format to write. By default the suffix decides."
)
@click.option(
    "--bins-output",
    type=_OUTPUT,
    metavar="FILE",
    help="With csv, tsv or xlsx: a second file, for the table of bins.",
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

    Reports what it restates or leaves out, and refuses what the format cannot express. Only .2bp
    holds several instances; for the other formats, choose one with --instance.
    """
    chosen = Batch(**batch)
    chosen.check_output(output, "OUT")
    if bins_output is not None:
        chosen.check_output(bins_output, "--bins-output")
    try:
        draft = Draft(
            format=choose_format(output, to),
            scale_costs=scale_costs,
            step=step,
            graph_budget=graph_budget,
        )
        instances = chosen.read_all()
        write_all(instances, output, draft, bins_output)
    except (InputError, GraphTooLargeError) as error:
        print_error(str(error))
        sys.exit(int(Exit.BAD_INPUT if isinstance(error, InputError) else Exit.UNANSWERED))
    for note in draft.notes:
        print_note(f"{output}: {note}")
    if chosen.as_json:
        fields = {"output": str(output), "format": draft.format, "notes": draft.notes}
        for instance in instances:
            click.echo(json_line({"name": instance.name, **fields}))
    else:
        what = counted(len(instances), "instance")
        click.echo(printable(f"wrote {what} to {output} as {draft.format}"))
