"""``vpsolver compare``."""

import math
import sys
from typing import Any

import click

from vpsolver.cli import options
from vpsolver.cli.batch import Batch, Output
from vpsolver.cli.printing import print_note, printable
from vpsolver.comparison import DEFAULT_TIME_LIMIT, FORMULATIONS, Comparison, ComparisonRow, compare
from vpsolver.instance import Instance
from vpsolver.reports.wording import cost_text

_DISAGREEMENT = 3
"""The exit status if formulations disagree. A script can tell it from that of a hard instance."""


@click.command("compare")
@options.batch
@click.option(
    "--formulation",
    "formulations",
    type=click.Choice(FORMULATIONS),
    multiple=True,
    help="Run only this formulation. May be repeated.",
)
@options.backend
@options.solver_options
@click.option(
    "--time-limit",
    type=click.FloatRange(min=0),
    callback=options.refuse_nan,
    default=DEFAULT_TIME_LIMIT,
    metavar="S",
    help="The time limit in seconds for each formulation of each instance, including its "
    "linear relaxation.",
)
@options.seed
@options.graph_budget
def command(
    formulations: tuple[str, ...],
    backend: str,
    solver_options: dict[str, object],
    time_limit: float,
    seed: int,
    graph_budget: float,
    **batch: Any,
) -> None:
    """Solve by every formulation, and check that they agree.

    Prints a row for each instance, and then its table of sizes, LP values, optima and times. The
    exit status is 3 if formulations disagree.
    """
    compared: list[tuple[str | None, Comparison]] = []

    def work(instance: Instance) -> Output:
        comparison = compare(
            instance,
            formulations=formulations or FORMULATIONS,
            backend=backend,
            time_limit=time_limit,
            seed=seed,
            graph_budget=graph_budget,
            solver_options=solver_options,
        )
        compared.append((instance.name, comparison))
        for disagreement in comparison.disagreements:
            print_note(f"{instance.name}: {disagreement}")
        return _answer(comparison)

    try:
        Batch(**batch).run(work, {"status": "<12", "optimum": ">10", "proved": ">6"})
    except SystemExit:
        if not batch["as_json"]:
            _print_tables(compared)
        if any(comparison.disagreements for _, comparison in compared):
            sys.exit(_DISAGREEMENT)
        raise


def _print_tables(compared: list[tuple[str | None, Comparison]]) -> None:
    """Print each comparison's table, under its instance's name if there are several."""
    for name, comparison in compared:
        click.echo()
        if len(compared) > 1:
            click.echo(printable(name or ""))
        click.echo(str(comparison))


def _answer(comparison: Comparison) -> Output:
    rows = comparison.rows
    optimum = comparison.optimum
    proofs = [row.status for row in rows if row.status in ("optimal", "infeasible")]
    packed = any(row.objective is not None for row in rows)
    if comparison.disagreements:
        status = "disagreement"
    elif proofs:
        status = proofs[0]
    elif packed:
        status = "feasible"
    else:
        status = "unknown"
    return Output(
        fields={"status": status, "optimum": optimum},
        long_fields={"disagreements": comparison.disagreements, "rows": list(map(_fields, rows))},
        cells=[status, cost_text(optimum), f"{len(proofs)}/{len(rows)}"],
        outcome=status,
        found=packed,
    )


def _fields(row: ComparisonRow) -> dict[str, object]:
    """Return a formulation's row as a JSON object, which can hold no infinity."""
    return vars(row) | {
        "lp_bound": None if row.lp_bound == math.inf else row.lp_bound,
        "lp_seconds": None if row.lp_seconds is None else round(row.lp_seconds, 6),
        "seconds": round(row.seconds, 6),
    }
