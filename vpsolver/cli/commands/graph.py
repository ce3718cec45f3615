"""``vpsolver graph``."""

from typing import Any

import click

from vpsolver.cli import options
from vpsolver.cli.batch import GRAPH_COLUMNS, Batch, Output, sizes_answer
from vpsolver.graph import build_graph
from vpsolver.instance import Instance


@click.command("graph")
@options.batch
@options.step
@options.graph_budget
def command(step: int, graph_budget: float, **batch: Any) -> None:
    """Build the arc-flow graph, and print its size."""

    def work(instance: Instance) -> Output:
        graph = build_graph(instance, step, graph_budget=graph_budget)
        return sizes_answer("built", num_nodes=graph.num_nodes, num_arcs=graph.num_arcs)

    Batch(**batch).run(work, GRAPH_COLUMNS)
