"""``vpsolver generate``."""

import functools
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from vpsolver import generators
from vpsolver.cli.batch import Exit
from vpsolver.cli.printing import print_error, print_note
from vpsolver.errors import InputError
from vpsolver.formats import json_file
from vpsolver.formats.writing import write
from vpsolver.instance import Instance

_class = click.argument("number", metavar="CLASS", type=int)
_density = click.option(
    "--density",
    default=0.0,
    help="The share of the pairs of item types that conflict, from 0 to 1.",
)
_max_demand = click.option("--max-demand", default=1, help="The largest demand.")


@click.group("generate")
def command() -> None:
    """Write a seeded random instance."""


def _family(make: Callable[..., Instance]) -> click.Command:
    """Make a subcommand of ``generate`` from `make`, a function that returns an instance."""

    @functools.wraps(make)
    def run(output: Path | None, **arguments: Any) -> None:
        try:
            instance = make(**arguments)
            if output is None:
                click.echo(json_file.dumps(instance), nl=False)
            else:
                write(instance, output)
        except InputError as error:
            print_error(str(error))
            sys.exit(int(Exit.BAD_INPUT))

    for option in (
        click.option("--items", "num_items", default=20, help="The number of item types."),
        click.option("--seed", default=0, help="The random seed."),
        click.option(
            "--output",
            "-o",
            type=click.Path(dir_okay=False, path_type=Path),
            help="The file to write, in the format of its suffix. By default JSON is printed.",
        ),
    ):
        option(run)
    return command.command(make.__name__)(run)


@_family
@_class
def paper(**arguments: Any) -> Instance:
    """Generate a bar relaxation from the paper's class 1 to 10."""
    return generators.paper_class(**arguments)


@_family
@_density
@click.option(
    "--threshold",
    is_flag=True,
    help="Make the conflicts a threshold graph, and not an arbitrary one.",
)
@_max_demand
def conflicts(**arguments: Any) -> Instance:
    """Generate an instance with binary patterns and a conflict graph."""
    return generators.conflict_class(**arguments)


@_family
@_class
@click.option("--dimensions", "num_dimensions", default=2, help="The number of dimensions.")
def vector(**arguments: Any) -> Instance:
    """Generate a vector packing instance from Caprara and Toth's class 1 to 8."""
    return generators.vector_class(**arguments)


@_family
@click.option("--capacity", default=1000, help="The bin's size in each dimension.")
@click.option("--dimensions", "num_dimensions", default=1, help="The number of dimensions.")
@_max_demand
@_density
@click.option("--binary", is_flag=True, help="Allow at most one copy of each item type per bin.")
@click.option(
    "--overlapping",
    is_flag=True,
    help="Let the bins of the known optimal packing share item types.",
)
@click.option(
    "--slack", is_flag=True, help="Leave a little room in the bins of the known optimal packing."
)
def planted(**arguments: Any) -> Instance:
    """Generate an instance with a known optimum, which is printed to standard error."""
    instance, optimum = generators.planted(**arguments)
    print_note(f"the optimum is {optimum}")
    return instance
