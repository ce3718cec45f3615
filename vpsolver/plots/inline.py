"""How a graph looks in a notebook."""

from base64 import b64encode
from contextlib import suppress
from html import escape
from io import BytesIO

from vpsolver.errors import GraphTooLargeError, SolverError
from vpsolver.graph import Graph
from vpsolver.plots.graph import plot_graph
from vpsolver.reports.notebook import framed, table
from vpsolver.support.display import to_html

_MAX_ARCS = 60
"""The most arcs that a notebook draws unasked. More would be slow, and too small to read."""


@to_html.register
def graph_html(graph: Graph) -> str:
    """Return a graph's picture if it is small and matplotlib is there, and else its sizes."""
    title = repr(graph)[1:-1]
    with suppress(GraphTooLargeError, SolverError):
        stream = BytesIO()
        plot_graph(graph, max_arcs=_MAX_ARCS).savefig(stream, format="svg")
        # As an image, its styles and ids cannot clash with those of the page.
        source = f"data:image/svg+xml;base64,{b64encode(stream.getvalue()).decode()}"
        return f'<img alt="{escape(title)}" style="max-width: 100%" src="{source}">'
    num_losses = int((graph.items < 0).sum())
    sizes = {
        "nodes": graph.num_nodes,
        "item arcs": graph.num_arcs - num_losses,
        "loss arcs": num_losses,
        "targets": len(graph.targets),
    }
    columns = {heading: [f"{count:,}"] for heading, count in sizes.items()}
    return framed(title, table(columns, total=1, noun="row"))
