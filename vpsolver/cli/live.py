"""What the command shows on standard error while it solves."""

import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from vpsolver.cli.printing import logging_to, printable
from vpsolver.reports.wording import cost_text
from vpsolver.result import Progress

_REFRESH = 0.1
"""The least seconds between two drawings, since a search may improve thousands of times in one."""


@contextmanager
def live_line(name: str, *, verbose: bool) -> Iterator[Callable[[Progress], None] | None]:
    """Yield a callback that keeps one line up to date, or ``None`` if no terminal would show it.

    The line is gone when the block ends. With `verbose` the package's log is printed above it.
    """
    with ExitStack() as stack:
        if verbose:
            stack.enter_context(_verbose_log(name))
        size = _terminal_size()
        if size is None:
            yield None
            return

        from tqdm import tqdm
        from tqdm.contrib.logging import logging_redirect_tqdm

        if verbose:
            stack.enter_context(logging_redirect_tqdm([logging.getLogger("vpsolver")]))
        # A line that wraps cannot be cleared. tqdm draws nothing where a terminal has no size.
        columns, rows = size
        line = stack.enter_context(
            tqdm(
                desc=printable(name),
                bar_format="{desc}",
                leave=False,
                ncols=columns - 1,
                nrows=rows,
            )
        )
        drawn_at = -_REFRESH

        def show(progress: Progress) -> None:
            nonlocal drawn_at
            due = progress.seconds >= drawn_at + _REFRESH
            line.set_description_str(printable(describe(name, progress)), refresh=due)
            if due:
                drawn_at = progress.seconds

        yield show


def describe(name: str, progress: Progress) -> str:
    """Return the live line's text. The name is last, so that a narrow terminal cuts it first.

    >>> describe("example", Progress("diving", None, 5, 1.23))
    'diving: objective -, bound 5, 1.2 s (example)'
    """
    objective = cost_text(progress.objective)
    bound = cost_text(progress.bound)
    seconds = f"{progress.seconds:.1f} s"
    return f"{progress.phase}: objective {objective}, bound {bound}, {seconds} ({name})"


def _terminal_size() -> tuple[int, int] | None:
    """Return the columns and rows of standard error, or ``None`` if it is no terminal."""
    if sys.stderr is None or not sys.stderr.isatty():
        return None
    try:
        columns, rows = os.get_terminal_size(sys.stderr.fileno())
    except OSError:  # On Windows, NUL passes for a terminal.
        return None
    return columns or 80, rows or 24


@contextmanager
def _verbose_log(name: str) -> Iterator[None]:
    """Print the package's whole log within the block, each line after the instance's `name`."""
    handler = logging.StreamHandler()
    handler.setFormatter(
        logging.Formatter("%(instance)s: %(message)s", defaults={"instance": printable(name)})
    )
    with logging_to(handler, logging.DEBUG):
        yield
