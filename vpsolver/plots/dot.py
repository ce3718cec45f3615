"""A graph in Graphviz's DOT language."""

from __future__ import annotations

from vpsolver.errors import GraphTooLargeError
from vpsolver.graph import Graph
from vpsolver.instance import Instance
from vpsolver.plots.diagram import describe
from vpsolver.plots.style import INK

MAX_ARCS = 100_000
"""The most arcs that are written by default. More would make a file that Graphviz cannot draw."""


def to_dot(graph: Graph, instance: Instance | None = None, *, max_arcs: int = MAX_ARCS) -> str:
    """Return a graph as DOT text, with the labels and colours of `plot_graph`.

    Nodes keep their numbers. This needs neither matplotlib nor Graphviz.

    Parameters
    ----------
    graph
        The graph.
    instance
        Its instance, for the names, and for the sizes without their kerf.
    max_arcs
        Raise `GraphTooLargeError` for a graph with more arcs than this.
    """
    if graph.num_arcs > max_arcs:
        raise GraphTooLargeError(
            f"the graph has {graph.num_arcs:,} arcs, and DOT is written for at most {max_arcs:,}: "
            "take step 4 or fewer item types, or in Python raise max_arcs"
        )
    diagram = describe(graph, instance)
    caption = [diagram.title, *diagram.notes]
    lines = [
        "digraph {",
        f'  graph [rankdir=LR, labelloc=t, fontname="Helvetica", label={_quote(*caption)}];',
        '  node [shape=box, style=rounded, fontname="Helvetica"];',
        '  edge [fontname="Helvetica"];',
    ]
    for node, texts in enumerate(diagram.nodes):
        attributes = [f"label={_quote(*texts)}"]
        if node in graph.targets:
            attributes.append("peripheries=2")
        lines.append(f"  {node} [{', '.join(attributes)}];")
    for arc in diagram.arcs:
        attributes = [f'color="{arc.colour}"']
        if arc.text:
            text_colour = INK if arc.is_loss else arc.colour
            attributes += [f"label={_quote(arc.text)}", f'fontcolor="{text_colour}"']
        if arc.is_loss:
            attributes.append("style=dashed")
        lines.append(f"  {arc.tail} -> {arc.head} [{', '.join(attributes)}];")
    lines += ["  subgraph cluster_legend {", '    label="Legend";']
    for place, (colour, text) in enumerate(diagram.legend):
        lines.append(f'    key{place} [shape=plain, fontcolor="{colour}", label={_quote(text)}];')
    return "\n".join([*lines, "  }", "}", ""])


def _quote(*lines: str) -> str:
    """Return lines of text as one DOT string."""
    # Graphviz expands backslash sequences and HTML entities, even between quotes.
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    return '"' + "\\n".join(line.translate(escapes) for line in lines) + '"'
