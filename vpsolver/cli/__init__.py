"""The ``vpsolver`` command: one module per subcommand, over one shared batch loop."""

import atexit
import errno
import gc
import io
import os
import sys
from contextlib import suppress
from typing import Any

import click

from vpsolver import __version__
from vpsolver.cli.batch import Exit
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
from vpsolver.cli.printing import print_error

__all__ = ["main"]

_FAILED_WRITES = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EBADF)
"""The errors of a write to a full, broken or closed stream."""


class _CommandGroup(click.Group):
    """The group of commands, which reports in one line that its output cannot be written."""

    def main(self, *arguments: Any, **keywords: Any) -> Any:
        """Run a command. Files report their own failures, and click sees to a closed pipe."""
        try:
            return super().main(*arguments, **keywords)
        except OSError as error:
            if error.errno not in _FAILED_WRITES or error.filename is not None:
                raise
            with suppress(OSError):
                print_error(f"standard output cannot be written: {error.strerror}")
            _discard_output()
            sys.exit(int(Exit.BAD_INPUT))


def _discard_output() -> None:
    """Send both streams to the null device, or Python would fail to flush them on its way out."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@click.group(
    cls=_CommandGroup,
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
    left it without an answer, and 2 for bad input or usage, or a failed write.
    """
    # Collecting Numba's many objects on the way out would add a quarter to a small solve.
    atexit.register(gc.freeze)
    # An item's name may hold characters that the terminal's encoding lacks.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
