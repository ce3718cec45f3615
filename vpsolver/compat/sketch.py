"""A graph as SVG, whatever its size and whether or not matplotlib is installed."""

from collections import Counter
from html import escape
from io import BytesIO

from vpsolver.errors import GraphTooLargeError, SolverError
from vpsolver.graph import Graph
from vpsolver.plots import plot_graph
from vpsolver.plots.diagram import Arc, describe
from vpsolver.plots.layout import depths
from vpsolver.plots.style import INK, PAPER

MAX_ARCS = 20_000
"""The most arcs to draw. More make a file of many megabytes, slow to open in a browser."""

_ROW = 56
"""The pixels from node to node in a column. Fewer would leave no room for the arcs' bends."""
_GAP = 90
"""The pixels between two columns. Fewer would leave no room for the arcs' texts."""
_LETTER = 7
"""The width of a letter in pixels, roughly, since no font can be measured here."""
_LINE = 16
"""The height of a line of text in pixels, and the margin."""


def to_svg(graph: Graph) -> bytes:
    """Return the picture of `plot_graph` where it can make one, and otherwise a plainer one."""
    if graph.num_arcs > MAX_ARCS:
        raise GraphTooLargeError(f"the graph has {graph.num_arcs:,} arcs, too many to draw")
    try:
        figure = plot_graph(graph)
    except (GraphTooLargeError, SolverError):  # The second says that matplotlib is missing.
        return _plain(graph).encode()
    stream = BytesIO()
    figure.savefig(stream, format="svg")
    return stream.getvalue()


def _plain(graph: Graph) -> str:
    """Draw the nodes in columns, with no effort to keep the arcs from crossing."""
    diagram = describe(graph, None)
    ends = [(arc.tail, arc.head) for arc in diagram.arcs]
    columns = depths(graph.num_nodes, ends, graph.targets)
    tallest = max(Counter(columns).values())
    texts = [", ".join(lines) for lines in diagram.nodes]
    box_width = _LETTER * max(map(len, texts)) + 10
    heading = [(INK, text) for text in [diagram.title, *diagram.notes]] + diagram.legend
    top = _LINE * (len(heading) + 1) + _ROW
    places = _places(columns, top, box_width)

    shapes = ['<rect width="100%" height="100%" fill="white"/>']
    for row, (colour, text) in enumerate(heading, 1):
        position = f'x="{_LINE}" y="{_LINE * row}"'
        shapes.append(f'<text {position} fill="{colour}" text-anchor="start">{escape(text)}</text>')
    num_parallel = Counter[tuple[int, int]]()
    for arc in diagram.arcs:
        # A bend keeps an arc off the nodes that it passes, and off its parallel arcs.
        bend = _ROW if columns[arc.head] > columns[arc.tail] + 1 else 0
        bend -= 2 * _LINE * num_parallel[arc.tail, arc.head]
        num_parallel[arc.tail, arc.head] += 1
        x, y = places[arc.tail]
        shapes += _arc_shapes(arc, (x + box_width, y), places[arc.head], bend)
    for (x, y), text in zip(places, texts, strict=True):
        box = f'x="{x}" y="{y - 10}" width="{box_width}" height="20"'
        shapes.append(f'<rect {box} fill="{PAPER}" stroke="{INK}"/>')
        shapes.append(_centred_text(x + box_width // 2, y + 4, INK, text))

    right = max(x for x, _ in places) + box_width
    width = max(right, *(_LETTER * len(text) for _, text in heading)) + _LINE
    height = top + _ROW * tallest + _LINE * max(num_parallel.values(), default=0)
    font = 'font-family="sans-serif" font-size="11" text-anchor="middle"'
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" {font}>'
    return "\n".join([opening, *shapes, "</svg>", ""])


def _places(columns: list[int], top: int, box_width: int) -> list[tuple[int, int]]:
    """Return the middle of each node's left side. Each column is centred beside the tallest."""
    sizes = Counter(columns)
    tallest = max(sizes.values())
    num_placed = Counter[int]()
    places = []
    for column in columns:
        row = num_placed[column] + (tallest - sizes[column]) / 2
        places.append((_LINE + column * (box_width + _GAP), top + round(_ROW * row)))
        num_placed[column] += 1
    return places


def _arc_shapes(arc: Arc, start: tuple[int, int], end: tuple[int, int], bend: int) -> list[str]:
    """Return an arc's curve, whose control point lies `bend` above its middle, and its text."""
    x0, y0 = start
    x1, y1 = end
    x = (x0 + x1) // 2
    y = (y0 + y1) // 2
    look = f'stroke="{arc.colour}" fill="none"'
    if arc.is_loss:
        look += ' stroke-dasharray="4 3"'
    shapes = [f'<path d="M{x0} {y0}Q{x} {y - bend} {x1} {y1}" {look}/>']
    if arc.text:
        shapes.append(_centred_text(x, y - bend // 2 - 3, arc.colour, arc.text))
    return shapes


def _centred_text(x: int, y: int, colour: str, text: str) -> str:
    return f'<text x="{x}" y="{y}" fill="{colour}">{escape(text)}</text>'
