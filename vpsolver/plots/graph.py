"""The picture of an arc-flow graph."""

from __future__ import annotations

from typing import TYPE_CHECKING

from vpsolver.errors import GraphTooLargeError
from vpsolver.graph import Graph
from vpsolver.instance import Instance
from vpsolver.plots.diagram import Arc, describe
from vpsolver.plots.layout import GraphLayout, Point, depths, place
from vpsolver.plots.style import INK, MARGIN, MUTED, PAPER
from vpsolver.support.extras import require

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from vpsolver.plots.canvas import Canvas

MAX_ARCS = 120
"""The most arcs that are drawn by default. More could not be told apart."""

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

    if graph.num_arcs > max_arcs:
        raise _too_large(graph, f"has {graph.num_arcs:,} arcs, and a picture can show {max_arcs:,}")
    ends = list(zip(graph.tails.tolist(), graph.heads.tolist(), strict=True))
    length = max(depths(graph.num_nodes, ends, graph.targets))
    max_length = max(max_arcs, MAX_ARCS) // _ARCS_PER_COLUMN
    if length > max_length:
        raise _too_large(graph, f"has a path of {length} arcs, and a picture can show {max_length}")

    canvas = Canvas()
    diagram = describe(graph, instance, canvas.drawable)
    sizes = [_node_size(canvas, lines) for lines in diagram.nodes]
    text_widths = [_text_width(canvas, arc) for arc in diagram.arcs]
    layout = place(sizes, ends, text_widths, graph.targets)
    top = canvas.heading(diagram.title, diagram.notes) + 12
    _draw_arcs(canvas, diagram.arcs, layout, top)
    for node, lines in enumerate(diagram.nodes):
        x, y = layout.centres[node]
        _draw_node(canvas, lines, (MARGIN + x, top + y), layout.sizes[node], node in graph.targets)
    width, height = layout.size
    bottom = canvas.key((MARGIN, top + height + 14), max(width, 380), diagram.legend, arrows=True)
    return canvas.finish(bottom)


def _too_large(graph: Graph, cause: str) -> GraphTooLargeError:
    smaller = "step 4 or fewer item types" if graph.step in (1, 2, 3) else "fewer item types"
    return GraphTooLargeError(
        f"the graph {cause}: write it as DOT, take {smaller}, or in Python raise max_arcs"
    )


def _node_size(canvas: Canvas, lines: list[str]) -> Point:
    """Return the least width and height of a node that shows `lines`."""
    load, *rest = lines
    widths = [canvas.width(load, 10, True), *(canvas.width(text, 7) for text in rest)]
    return 12 + max(14, *widths), 22.0 + 9 * len(rest)


def _text_width(canvas: Canvas, arc: Arc) -> float:
    """Return the width of the box around an arc's text, or 0 if it has none."""
    return canvas.width(arc.text, 8) + 5 if arc.text else 0


def _draw_arcs(canvas: Canvas, arcs: list[Arc], layout: GraphLayout, top: float) -> None:
    """Draw the loss arcs, then the item arcs over them, and then the texts over both."""
    curves = zip(arcs, layout.curves, strict=True)
    for arc, curve in sorted(curves, key=lambda pair: not pair[0].is_loss):
        canvas.arrow([(MARGIN + x, top + y) for x, y in curve], arc.colour, dashed=arc.is_loss)
    for arc, (x, y) in zip(arcs, layout.texts, strict=True):
        if arc.text:
            width = _text_width(canvas, arc)
            corner = MARGIN + x - width / 2, top + y - 5.5
            canvas.box(corner, (width, 11), "white", arc.colour, radius=3)
            canvas.text(MARGIN + x, top + y, arc.text, 8, align="center")


def _draw_node(
    canvas: Canvas, lines: list[str], centre: Point, size: Point, is_target: bool
) -> None:
    """Draw a node with its load in bold, and its other lines below. A target is dark."""
    load, *rest = lines
    x, y = centre
    width, height = size
    canvas.box((x - width / 2, y - height / 2), size, INK if is_target else PAPER, INK, radius=5)
    y -= 4.5 * len(rest)
    canvas.text(x, y, load, 10, "white" if is_target else INK, "center", bold=True)
    for row, text in enumerate(rest):
        canvas.text(x, y + 11 + 9 * row, text, 7, PAPER if is_target else MUTED, "center")
