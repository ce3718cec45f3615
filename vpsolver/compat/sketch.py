"""A graph as SVG, whatever its size and whether or not matplotlib is installed."""

from collections import Counter
from html import escape
from io import BytesIO

from vpsolver.errors import GraphTooLargeError, SolverError
from vpsolver.graph import Graph
from vpsolver.plots import plot_graph
from vpsolver.plots.diagram import describe
from vpsolver.plots.layout import depths
from vpsolver.plots.style import INK, PAPER

MAX_ARCS = 20_000
"""More arcs make a file of many megabytes, which browsers are slow to open."""

_ROW, _GAP, _LETTER, _LINE = 56, 90, 7, 16
"""In pixels: from node to node in a column, between columns, and a letter's width and height."""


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
    columns = depths(graph.num_nodes, [arc[:2] for arc in diagram.arcs], graph.targets)
    texts = [", ".join(lines) for lines in diagram.nodes]
    box = _LETTER * max(map(len, texts)) + 10
    heading = [(INK, diagram.title), *((INK, note) for note in diagram.notes), *diagram.legend]
    sizes, filled = Counter(columns), Counter[int]()
    top, tallest = _LINE * (len(heading) + 1) + _ROW, max(sizes.values())
    places = []
    for column in columns:
        row = filled[column] + (tallest - sizes[column]) / 2
        places.append((_LINE + column * (box + _GAP), top + round(_ROW * row)))
        filled[column] += 1

    shapes = [
        f'<text x="{_LINE}" y="{_LINE * row}" fill="{colour}" text-anchor="start">{escape(text)}'
        "</text>"
        for row, (colour, text) in enumerate(heading, 1)
    ]
    parallel = Counter[tuple[int, int]]()
    for tail, head, colour, text, loss in diagram.arcs:
        (x0, y0), (x1, y1) = places[tail], places[head]
        # A bend keeps an arc off the nodes that it passes, and off its parallel arcs.
        bend = _ROW * (columns[head] > columns[tail] + 1) - 2 * _LINE * parallel[tail, head]
        parallel[tail, head] += 1
        x, y = (x0 + box + x1) // 2, (y0 + y1) // 2
        look = f'stroke="{colour}" fill="none"' + ' stroke-dasharray="4 3"' * loss
        shapes.append(f'<path d="M{x0 + box} {y0}Q{x} {y - bend} {x1} {y1}" {look}/>')
        if text:
            shapes.append(
                f'<text x="{x}" y="{y - bend // 2 - 3}" fill="{colour}">{escape(text)}</text>'
            )
    for (x, y), text in zip(places, texts, strict=True):
        shapes += [
            f'<rect x="{x}" y="{y - 10}" width="{box}" height="20" fill="{PAPER}" stroke="{INK}"/>',
            f'<text x="{x + box // 2}" y="{y + 4}" fill="{INK}">{escape(text)}</text>',
        ]
    widest = max(max(places)[0] + box, *(_LETTER * len(text) for _, text in heading))
    bottom = top + _ROW * tallest + _LINE * max(parallel.values(), default=0)
    size = f'width="{widest + _LINE}" height="{bottom}"'
    font = 'font-family="sans-serif" font-size="11" text-anchor="middle"'
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" {size} {font}>'
    paper = '<rect width="100%" height="100%" fill="white"/>'
    return "\n".join([opening, paper, *shapes, "</svg>", ""])
