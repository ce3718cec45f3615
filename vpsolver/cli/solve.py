"""``vpsolver solve``."""

from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

import click

from vpsolver.backends import BACKENDS
from vpsolver.cli import options, saving
from vpsolver.cli.batch import Answer, Batch
from vpsolver.cli.live import live_line
from vpsolver.cli.output import aligned
from vpsolver.exact import Exact, to_text
from vpsolver.instance import Instance
from vpsolver.result import Pattern, Result
from vpsolver.solving import METHODS, solve

_COLUMNS = {"status": "<10", "objective": ">10", "bound": ">10", "gap": ">7"}


@click.command("solve")
@options.batch
@click.option("--method", type=click.Choice(METHODS), default="auto", help="The exact method.")
@click.option("--backend", type=click.Choice(BACKENDS), default="highs", help="The MIP solver.")
@options.step
@click.option(
    "--time-limit",
    type=click.FloatRange(0, float("inf"), max_open=True),
    callback=options.refuse_nan,
    metavar="S",
    help="The most seconds to spend on each instance.",
)
@click.option("--seed", type=click.IntRange(min=0), default=0, metavar="N", help="The random seed.")
@options.graph_budget
@click.option("-v", "--verbose", is_flag=True, help="Log each phase, packing and bound.")
@saving.option
def command(
    method: str,
    backend: str,
    step: int,
    time_limit: float | None,
    seed: int,
    graph_budget: float,
    verbose: bool,
    output: Path | None,
    **batch: Any,
) -> None:
    """Find a packing of least cost, and prove it.

    Prints the packing of one instance, or a row each for several. Ctrl-C prints the best packing
    so far, and stops.
    """

    def work(instance: Instance) -> Answer:
        with live_line(instance.name or "", verbose=verbose) as callback:
            result = solve(
                instance,
                method=method,
                backend=backend,
                time_limit=time_limit,
                seed=seed,
                step=step,
                graph_budget=graph_budget,
                callback=callback,
            )
        if output is not None:
            results.append((instance.name, result))
        return _answer(instance, result)

    with saving.collect(output, batch["files"]) as results:
        Batch(**batch).run(work, _COLUMNS)


def _answer(instance: Instance, result: Result) -> Answer:
    gap = "-" if result.gap is None else f"{result.gap:.2%}"
    return Answer(
        fields={"status": result.status, "objective": result.objective, "bound": result.bound},
        long_fields={"patterns": [vars(pattern) for pattern in result.patterns]},
        cells=[result.status, _cost_text(result.objective), _cost_text(result.bound), gap],
        outcome=result.status,
        found=result.objective is not None,
        details=partial(_packing_lines, instance, result.patterns),
        interrupted=result.statistics.interrupted,
    )


def _cost_text(cost: Exact | None) -> str:
    return "-" if cost is None else to_text(cost)


def _packing_lines(instance: Instance, patterns: tuple[Pattern, ...]) -> list[str]:
    if not patterns:
        return []
    columns = {"bins": [str(pattern.count) for pattern in patterns]}
    if len(instance.bins) > 1:
        columns["type"] = [str(pattern.bin_type) for pattern in patterns]
    columns["load"] = [_load_text(instance, pattern) for pattern in patterns]
    columns["items"] = [_items_text(instance, pattern) for pattern in patterns]
    return aligned(columns)


def _load_text(instance: Instance, pattern: Pattern) -> str:
    sizes = [instance.options[i][k] for i, k in zip(pattern.items, pattern.options, strict=True)]
    return " ".join(
        f"{to_text(sum(size[dimension] for size in sizes))}/{to_text(capacity)}"
        for dimension, capacity in enumerate(instance.bins[pattern.bin_type].capacity)
    )


def _items_text(instance: Instance, pattern: Pattern) -> str:
    parts = []
    for (item, option), copies in Counter(zip(pattern.items, pattern.options, strict=True)).items():
        text = f"#{item}" if instance.names is None else instance.names[item]
        if len(instance.options[item]) > 1:
            text += f" (option {option})"
        parts.append(text if copies == 1 else f"{copies} x {text}")
    return ", ".join(parts)
