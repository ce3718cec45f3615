"""The picture of an arc-flow graph."""

from __future__ import annotations

from typing import TYPE_CHECKING

from vpsolver.errors import GraphTooLargeError
from vpsolver.graph import Graph
from vpsolver.instance import Instance
from vpsolver.plots.diagram import describe
from vpsolver.plots.layout import depths, place
from vpsolver.plots.style import INK, MARGIN, MUTED, PAPER
from vpsolver.support.extras import require

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_ARCS = 120

_ARCS_PER_COLUMN = 6
"""A long thin graph is as hard to read as a dense one, so the limit on arcs bounds its length."""


def plot_graph(
    graph: Graph, instance: Instance | None = None, *, max_arcs: int = MAX_ARCS
) -> Figure:
    """Draw a graph from left to right, with coloured item arcs and dashed loss arcs.

    A node shows its load in the instance's units, and the other parts of its label below that.
    With a rule, those include its state at steps 1 and 2, and final loss arcs show its costs.

    Parameters
    ----------
    graph
        The graph, of any step or your own.
    instance
        Its instance, for the names, and for the sizes without their kerf.
    max_arcs
        The most arcs to draw. A path may have 20, or a sixth of this if that is more.

    Raises
    ------
    GraphTooLargeError
        If the graph is too large to be read. `to_dot` takes far larger ones.
    """
    require("matplotlib", "plot")
    from vpsolver.plots.canvas import Canvas

    ends = _ends(graph, max_arcs)
    canvas = Canvas()
    diagram = describe(graph, instance, canvas.drawable)
    sizes = [
        (
            12 + max(14, canvas.width(load, 10, True), *(canvas.width(text, 7) for text in rest)),
            22.0 + 9 * len(rest),
        )
        for load, *rest in diagram.nodes
    ]
    widths = [canvas.width(arc.text, 8) + 5 if arc.text else 0 for arc in diagram.arcs]
    placement = place(sizes, ends, widths, graph.targets)
    top = canvas.heading(diagram.title, diagram.notes) + 12

    # Loss arcs go first, to lie below the item arcs.
    curves = sorted(zip(diagram.arcs, placement.curves, strict=True), key=lambda c: not c[0].loss)
    for arc, curve in curves:
        canvas.arrow([(MARGIN + x, top + y) for x, y in curve], arc.colour, dashed=arc.loss)
    for arc, (x, y), width in zip(diagram.arcs, placement.texts, widths, strict=True):
        if arc.text:
            canvas.box((MARGIN + x - width / 2, top + y - 5.5), (width, 11), "white", arc.colour, 3)
            canvas.text(MARGIN + x, top + y, arc.text, 8, align="center")
    for node, (load, *rest) in enumerate(diagram.nodes):
        (x, y), (width, height) = placement.centres[node], placement.sizes[node]
        x, y, target = MARGIN + x, top + y, node in graph.targets
        canvas.box(
            (x - width / 2, y - height / 2), (width, height), INK if target else PAPER, INK, 5
        )
        y -= 4.5 * len(rest)
        canvas.text(x, y, load, 10, "white" if target else INK, "center", bold=True)
        for row, text in enumerate(rest):
            canvas.text(x, y + 11 + 9 * row, text, 7, PAPER if target else MUTED, "center")
    width, height = placement.size
    corner = MARGIN, top + height + 14
    return canvas.finish(canvas.key(corner, max(width, 380), diagram.legend, arrows=True))


def _ends(graph: Graph, max_arcs: int) -> list[tuple[int, int]]:
    """Return the two ends of each arc, if the graph is small enough to draw."""
    if graph.num_arcs > max_arcs:
        cause = f"has {graph.num_arcs:,} arcs, and a picture can show {max_arcs:,}"
    else:
        ends = list(zip(graph.tails.tolist(), graph.heads.tolist(), strict=True))
        length = max(depths(graph.num_nodes, ends, graph.targets))
        longest = max(max_arcs, MAX_ARCS) // _ARCS_PER_COLUMN
        if length <= longest:
            return ends
        cause = f"has a path of {length} arcs, and a picture can show {longest}"
    smaller = "step 4 or fewer item types" if graph.step in (1, 2, 3) else "fewer item types"
    raise GraphTooLargeError(
        f"the graph {cause}: write it as DOT, take {smaller}, or in Python raise max_arcs"
    )
