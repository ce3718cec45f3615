"""``vpsolver plot``."""

from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from vpsolver.cli import options
from vpsolver.cli.batch import GRAPH_COLUMNS, Batch, Output, sizes_answer
from vpsolver.cli.live import live_line
from vpsolver.cli.printing import print_note
from vpsolver.errors import SolverError
from vpsolver.graph import build_graph
from vpsolver.instance import Instance
from vpsolver.plots import plot_graph, plot_packing, to_dot
from vpsolver.reports.wording import cost_text
from vpsolver.solving import solve
from vpsolver.support.extras import require
from vpsolver.support.files import write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KINDS = ("svg", "png", "dot")


@click.command("plot")
@options.batch
@click.option(
    "--output",
    "-o",
    required=True,
    type=click.Path(dir_okay=False, readable=False, writable=True, path_type=Path),
    help="The file to write, ending in .svg, .png or .dot.",
)
@click.option(
    "--graph",
    is_flag=True,
    help="Draw the arc-flow graph and not the packing. --step or a .dot file implies this.",
)
@options.step
@options.time_limit
@options.graph_budget
def command(
    output: Path,
    graph: bool,
    step: int,
    time_limit: float | None,
    graph_budget: float,
    **batch: Any,
) -> None:
    """Draw the packing of one instance, or its arc-flow graph."""
    chosen = Batch(**batch)
    chosen.check_output(output)
    kind = _kind(output)
    step_source = click.get_current_context().get_parameter_source("step")
    is_step_given = step_source is click.core.ParameterSource.COMMANDLINE

    def save(figure: "Figure") -> None:
        stream = BytesIO()
        figure.savefig(stream, format=kind, dpi=144)
        write_atomically(output, stream.getvalue())

    def draw_graph(instance: Instance) -> Output:
        built = build_graph(instance, step, graph_budget=graph_budget)
        if kind == "dot":
            write_atomically(output, to_dot(built, instance))
        else:
            save(plot_graph(built, instance))
        return sizes_answer("drawn", num_nodes=built.num_nodes, num_arcs=built.num_arcs)

    def draw_packing(instance: Instance) -> Output:
        with live_line(instance.name or "", verbose=False) as callback:
            result = solve(
                instance,
                goals=chosen.goals(),
                time_limit=time_limit,
                graph_budget=graph_budget,
                callback=callback,
            )
        if result.objective is None:
            print_note(f"no packing to draw, so {output} is not written")
        else:
            save(plot_packing(instance, result))
        return Output(
            fields={"status": result.status, "objective": result.objective, "bound": result.bound},
            cells=[result.status, cost_text(result.objective), cost_text(result.bound)],
            outcome="drawn",
            found=result.objective is not None,
        )

    if graph or is_step_given or kind == "dot":
        chosen.run_one(draw_graph, GRAPH_COLUMNS)
    else:
        chosen.run_one(draw_packing, {"status": "<10", "objective": ">10", "bound": ">10"})


def _kind(output: Path) -> str:
    """Return the kind of file, or refuse one that cannot be drawn."""
    kind = output.suffix.lower()[1:]
    if kind not in _KINDS:
        raise click.BadParameter("it must end in .svg, .png or .dot.", param_hint="--output")
    if kind != "dot":
        try:
            require("matplotlib", "plot")
        except SolverError as error:
            raise click.UsageError(str(error)) from None
    return kind
