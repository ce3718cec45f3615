"""The arguments and options that the commands share."""

import json
import math
from collections.abc import Callable

import click

from vpsolver.backends import BACKENDS
from vpsolver.cli import inputs
from vpsolver.formats import FORMATS
from vpsolver.graph import DEFAULT_BUDGET
from vpsolver.solving import METHODS


def refuse_nan(_: click.Context, __: click.Parameter, value: float | None) -> float | None:
    """Refuse the one float that passes every range check."""
    if value is not None and math.isnan(value):
        raise click.BadParameter("nan is not a number.")
    return value


def _parse_solver_options(
    _: click.Context, __: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, object]:
    """Read each ``NAME=VALUE``. A value is JSON if it can be, and otherwise text."""
    options = {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not equals:
            raise click.BadParameter(f"{pair!r} is not NAME=VALUE.")
        try:
            options[name] = json.loads(value)
        except ValueError:
            options[name] = value
    return options


method = click.option(
    "--method",
    type=click.Choice(METHODS),
    default="auto",
    help="How to solve: auto and gilmore-gomory run branch-and-price, and arcflow and assignment "
    "solve one integer program.",
)

backend = click.option(
    "--backend",
    type=click.Choice(BACKENDS),
    default="highs",
    help="The solver for linear and integer programs.",
)

solver_options = click.option(
    "--solver-option",
    "solver_options",
    multiple=True,
    callback=_parse_solver_options,
    metavar="NAME=VALUE",
    help="An option to pass to the solver that --backend names. May be repeated.",
)

time_limit = click.option(
    "--time-limit",
    type=click.FloatRange(0, float("inf"), max_open=True),
    callback=refuse_nan,
    metavar="S",
    help="The time limit for each instance, in seconds.",
)

step = click.option(
    "--step",
    type=click.IntRange(1, 4),
    default=4,
    metavar="N",
    help="How far to build the arc-flow graph: 1 is the initial graph, 2 adds levels, 3 compresses "
    "it once, and 4 compresses it twice.",
)

seed = click.option(
    "--seed", type=click.IntRange(min=0), default=0, metavar="N", help="The random seed."
)

binary = click.option(
    "--binary", is_flag=True, help="Allow at most one copy of each item type per bin."
)

graph_budget = click.option(
    "--graph-budget",
    type=click.FloatRange(min=0),
    callback=refuse_nan,
    default=DEFAULT_BUDGET,
    metavar="MIB",
    help="The most memory that a graph may take, in MiB.",
)

_BATCH = (
    # The reader reports a file that cannot be read, so that the other files still run.
    click.argument(
        "files",
        nargs=-1,
        required=True,
        metavar="FILE...",
        type=inputs.INPUT_FILE,
    ),
    binary,
    click.option(
        "--instance",
        "names",
        multiple=True,
        metavar="NAME",
        help="Run only the instance that has this name. May be repeated.",
    ),
    click.option(
        "--format",
        type=click.Choice(FORMATS),
        help="The format of the input files. By default the suffix decides, or else the content.",
    ),
    click.option("--json", "as_json", is_flag=True, help="Print one JSON object per instance."),
)


def batch(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the parameters of `Batch`."""
    command = inputs.options(command)
    for parameter in reversed(_BATCH):
        command = parameter(command)
    return command
