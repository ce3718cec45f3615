"""The ``--output`` option of ``vpsolver solve``."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from vpsolver.cli.batch import Batch, Exit
from vpsolver.errors import InputError
from vpsolver.formats.excel.archive import library
from vpsolver.formats.result_file import save_results
from vpsolver.instance import Instance
from vpsolver.reports import plan
from vpsolver.result import Result

_FOREIGN = "xlsm xls ods pdf png svg html xml dot vbp mvp afg 2bp col lp mps".split()  # noqa: SIM905
"""Suffixes under which JSON would be taken for something else."""

option = click.option(
    "--output",
    type=click.Path(dir_okay=False, readable=False, writable=True, path_type=Path),
    metavar="FILE",
    help="Write the cutting plan to a .csv, .tsv or .xlsx file. With any other name, write the "
    "results as JSON, which `vpsolver verify` can recheck.",
)


@contextmanager
def collect(path: Path | None, batch: Batch) -> Iterator[list[tuple[Instance, Result]]]:
    """Yield a list of results, and save what it holds however the block ends."""
    if path is not None:
        batch.check_output(path)
        if path.suffix.lower()[1:] in _FOREIGN:
            cause = f"{path.suffix} is not a format for results: use .csv, .tsv, .xlsx or .json."
            raise click.BadParameter(cause, param_hint="--output")
        if path.suffix.lower() == ".xlsx":
            try:
                library()
            except InputError as error:
                raise click.BadParameter(f"{error}.", param_hint="--output") from None
    results: list[tuple[Instance, Result]] = []
    try:
        yield results
    finally:
        if path is not None and results:
            try:
                if path.suffix.lower() in plan.SUFFIXES:
                    plan.save(results, path)
                else:
                    save_results([(instance.name, result) for instance, result in results], path)
            except InputError as error:
                click.echo(f"vpsolver: {error}", err=True)
                sys.exit(int(Exit.BAD_INPUT))
