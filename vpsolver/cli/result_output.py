"""The ``--output`` option of ``vpsolver solve``."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from vpsolver.cli.batch import Batch, Exit
from vpsolver.cli.printing import echoed_log, print_error
from vpsolver.errors import InputError, SolverError
from vpsolver.formats.result_file import save_results
from vpsolver.instance import Instance
from vpsolver.reports import plan_files
from vpsolver.result import Result
from vpsolver.support.extras import require

_FOREIGN = "xlsm xls ods png svg html xml dot vbp mvp afg 2bp col lp mps".split()  # noqa: SIM905
"""Suffixes under which JSON would be taken for something else."""

_LIBRARIES = {".xlsx": ("openpyxl", "excel"), ".pdf": ("matplotlib", "plot")}
"""The library that a plan file needs, and the extra that brings it."""

option = click.option(
    "--output",
    type=click.Path(dir_okay=False, readable=False, writable=True, path_type=Path),
    metavar="FILE",
    help="Write the cutting plan to a .csv, .tsv or .xlsx file, or as pages to print to a .pdf "
    "file. With any other name, write the results as JSON, which `vpsolver verify` can "
    "recheck.",
)


@contextmanager
def collect(path: Path | None, batch: Batch) -> Iterator[list[tuple[Instance, Result]]]:
    """Yield a list for the solved instances, and save it to `path` however the block ends."""
    if path is not None:
        batch.check_output(path)
        _check_format(path)
    solved: list[tuple[Instance, Result]] = []
    try:
        yield solved
    finally:
        if path is not None and solved:
            _save(solved, path)


def _check_format(path: Path) -> None:
    """Refuse a suffix that is not for results, or whose library is missing."""
    suffix = path.suffix.lower()
    if suffix.removeprefix(".") in _FOREIGN:
        suffixes = ", ".join(plan_files.WRITERS)
        cause = f"{path.suffix} is not a format for results: use {suffixes} or .json."
        raise click.BadParameter(cause, param_hint="--output")
    if suffix in _LIBRARIES:
        library, extra = _LIBRARIES[suffix]
        try:
            require(library, extra)
        except SolverError as error:
            raise click.BadParameter(f"{error}.", param_hint="--output") from None


def _save(solved: list[tuple[Instance, Result]], path: Path) -> None:
    """Write the plans or the results, as the suffix says, and exit if that fails."""
    try:
        if path.suffix.lower() in plan_files.WRITERS:
            with echoed_log():
                plan_files.save(solved, path)
        else:
            save_results([(instance.name, result) for instance, result in solved], path)
    except InputError as error:
        print_error(str(error))
        sys.exit(int(Exit.BAD_INPUT))
