"""``vpsolver compare``."""

import math
import sys
from typing import Any

import click

from vpsolver.cli import options
from vpsolver.cli.batch import Answer, Batch
from vpsolver.cli.printing import print_note, printable
from vpsolver.comparison import DEFAULT_TIME_LIMIT, FORMULATIONS, Comparison, ComparisonRow, compare
from vpsolver.instance import Instance
from vpsolver.support.exact import to_text

_DISAGREEMENT = 3
"""Above the batch's own exit statuses, so that a script can tell a fault from a hard instance."""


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
@click.option("--seed", type=click.IntRange(min=0), default=0, metavar="N", help="The random seed.")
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

    def work(instance: Instance) -> Answer:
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
        for name, comparison in () if batch["as_json"] else compared:
            click.echo(
                f"\n{printable(name or '')}\n{comparison}"
                if len(compared) > 1
                else f"\n{comparison}"
            )
        if any(comparison.disagreements for _, comparison in compared):
            sys.exit(_DISAGREEMENT)
        raise


def _answer(comparison: Comparison) -> Answer:
    rows, optimum = comparison.rows, comparison.optimum
    proofs = [row.status for row in rows if row.status in ("optimal", "infeasible")]
    packed = any(row.objective is not None for row in rows)
    status = proofs[0] if proofs else "feasible" if packed else "unknown"
    if comparison.disagreements:
        status = "disagreement"
    return Answer(
        fields={"status": status, "optimum": optimum},
        long_fields={"disagreements": comparison.disagreements, "rows": list(map(_fields, rows))},
        cells=[status, "-" if optimum is None else to_text(optimum), f"{len(proofs)}/{len(rows)}"],
        outcome=status,
        found=packed,
    )


def _fields(row: ComparisonRow) -> dict[str, object]:
    return vars(row) | {
        "lp_bound": None if row.lp_bound == math.inf else row.lp_bound,
        "lp_seconds": row.lp_seconds and round(row.lp_seconds, 6),
        "seconds": round(row.seconds, 6),
    }
