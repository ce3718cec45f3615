"""The ``vpsolver`` command: one module per subcommand, over one shared batch loop."""

import atexit
import gc
import io
import sys

import click

from vpsolver import __version__
from vpsolver.cli.commands import (
    bound,
    boxes,
    compare,
    convert,
    export,
    generate,
    graph,
    plot,
    solve,
    verify,
)

__all__ = ["main"]


@click.group(
    commands=[
        solve.command,
        verify.command,
        bound.command,
        boxes.command,
        graph.command,
        compare.command,
        export.command,
        generate.command,
        convert.command,
        plot.command,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(__version__, prog_name="vpsolver")
def main() -> None:
    """Solve vector packing and cutting stock problems exactly.

    The exit status is 0 when every instance has an answer, 1 when one is infeasible or a limit
    left it without an answer, and 2 for bad input or usage.
    """
    # Collecting Numba's many objects on the way out would add a quarter to a small solve.
    atexit.register(gc.freeze)
    # An item's name may hold characters that the terminal's encoding lacks.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
