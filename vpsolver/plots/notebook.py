"""How instances, results and graphs look in a notebook. Only a graph's picture needs an extra."""

from base64 import b64encode
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from html import escape
from io import BytesIO
from itertools import islice

from vpsolver.errors import GraphTooLargeError, SolverError
from vpsolver.graph import Graph
from vpsolver.instance import Instance
from vpsolver.plots.graph import plot_graph
from vpsolver.plots.style import counted, number, outcome, plain, vector
from vpsolver.result import Pattern, Result

MAX_ROWS = 20
_MAX_LISTED = 12
_MAX_ARCS = 60

# These classes keep Jupyter's MathJax from typesetting a name such as $x$.
_FRAME = '<div class="tex2jax_ignore mathjax_ignore"><p><strong>{}</strong></p>{}</div>'


def instance_html(instance: Instance) -> str:
    """Return a table of the bin types and one of the item types."""
    kinds = instance.bins[:MAX_ROWS]
    bins = {
        "bin type": [str(kind) for kind in range(len(kinds))],
        "capacity": [vector(kind.capacity) for kind in kinds],
        "cost": [number(kind.cost) for kind in kinds],
        "available": ["any" if kind.available is None else f"{kind.available:,}" for kind in kinds],
    }
    shown = range(min(instance.num_items, MAX_ROWS))
    rivals: list[list[int]] = [[] for _ in shown]
    for first, second in instance.conflicts:
        if first >= MAX_ROWS:
            break
        rivals[first].append(second)
        if first < second < MAX_ROWS:
            rivals[second].append(first)
    names = instance.names
    items = {
        "item": [_name(names, item) for item in shown],
        "size": [_some(map(vector, own), len(own), " or ") for own in instance.options[:MAX_ROWS]],
        "demand": [f"{demand:,}" for demand in instance.demands[:MAX_ROWS]],
        "most in a bin": [str(limit or "") for limit in instance.max_copies[:MAX_ROWS]],
        "conflicts": [_some((_name(names, i) for i in own), len(own)) for own in rivals],
    }
    tables = _table(bins, len(instance.bins), "bin type") + _table(
        items, instance.num_items, "item type"
    )
    return _FRAME.format(escape(plain(repr(instance)[1:-1], 300)), tables)


def result_html(result: Result) -> str:
    """Return the outcome, and a table of the patterns."""
    patterns = result.patterns[:MAX_ROWS]
    typed = any(pattern.bin_type for pattern in result.patterns)
    varied = {i for p in patterns for i, option in zip(p.items, p.options, strict=True) if option}
    columns = {
        "bins": [f"{pattern.count:,}" for pattern in patterns],
        "bin type": [str(pattern.bin_type) * typed for pattern in patterns],
        "items": [_contents(pattern, result._names, varied) for pattern in patterns],
    }
    return _FRAME.format(escape(outcome(result)), _table(columns, len(result.patterns), "pattern"))


def graph_html(graph: Graph) -> str:
    """Return a picture if the graph is small and matplotlib is there, and else its sizes."""
    title = escape(repr(graph)[1:-1])
    with suppress(GraphTooLargeError, SolverError):
        stream = BytesIO()
        plot_graph(graph, max_arcs=_MAX_ARCS).savefig(stream, format="svg")
        # As an image, its styles and ids cannot clash with those of the page.
        source = f"data:image/svg+xml;base64,{b64encode(stream.getvalue()).decode()}"
        return f'<img alt="{title}" style="max-width: 100%" src="{source}">'
    num_losses = int((graph.items < 0).sum())
    sizes = {
        "nodes": graph.num_nodes,
        "item arcs": graph.num_arcs - num_losses,
        "loss arcs": num_losses,
        "targets": len(graph.targets),
    }
    return _FRAME.format(title, _table({key: [f"{n:,}"] for key, n in sizes.items()}, 1, "row"))


def _name(names: Sequence[str] | None, item: int) -> str:
    return plain(names[item]) if names and names[item] else f"#{item}"


def _contents(pattern: Pattern, names: Sequence[str] | None, varied: set[int]) -> str:
    pieces = Counter(zip(pattern.items, pattern.options, strict=True))
    texts = (
        f"{copies:,} \N{MULTIPLICATION SIGN} " * (copies > 1)
        + _name(names, item)
        + f" (option {option})" * (item in varied)
        for (item, option), copies in pieces.items()
    )
    return _some(texts, len(pieces))


def _some(texts: Iterable[str], total: int, joint: str = ", ") -> str:
    rest = f" and {total - _MAX_LISTED:,} more" * (total > _MAX_LISTED)
    return joint.join(islice(texts, _MAX_LISTED)) + rest


def _table(columns: Mapping[str, Sequence[str]], total: int, noun: str) -> str:
    """Return a table without its empty columns, and say how many of `total` rows it omits."""
    kept = {heading: cells for heading, cells in columns.items() if any(cells)}
    if not kept:
        return ""
    sides = ["left" if heading in ("item", "items", "conflicts") else "right" for heading in kept]

    def row(tag: str, cells: Iterable[str]) -> str:
        pairs = zip(sides, map(escape, cells), strict=True)
        inner = "".join(f'<{tag} style="text-align: {side}">{text}</{tag}>' for side, text in pairs)
        return f"<tr>{inner}</tr>"

    rows = [row("td", cells) for cells in zip(*kept.values(), strict=True)]
    rest = f"<p>and {counted(total - len(rows), f'more {noun}')}</p>" * (total > len(rows))
    return f"<table><thead>{row('th', kept)}</thead><tbody>{''.join(rows)}</tbody></table>{rest}"
