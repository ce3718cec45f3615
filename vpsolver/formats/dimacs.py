"""DIMACS ``.col``: graph colouring, read as conflicts alone. A bin is a colour.

``c`` comments; ``p edge n m``; ``e u v``, one-based, perhaps in both directions.
"""

from vpsolver.formats.draft import Draft, conflicting_items
from vpsolver.formats.text.source import InputRow, Source
from vpsolver.instance import Instance
from vpsolver.support.limits import MAX_ITEM_TYPES

_HEADER = "'p edge VERTICES EDGES'"
_HEADER_STARTS = (["p", "edge"], ["p", "edges"], ["p", "col"])


def recognises(source: Source) -> bool:
    """Return whether the file begins with a comment or the problem line."""
    return next(source.rows()).words[0].lower() in ("c", "p")


def parse(source: Source) -> list[Instance]:
    """Read the file's one instance. The vertex ids become the names of the items."""
    content = (row for row in source.rows() if not row.words[0].startswith(("c", "C")))
    header = next(content, None)
    if header is None:
        raise source.error(f"the file ends before {_HEADER}", source.last_line)
    if [word.lower() for word in header.words[:2]] not in _HEADER_STARTS:
        raise header.unexpected(_HEADER)
    header.expect(4, _HEADER)
    num_vertices = header.length(2, "the number of vertices", MAX_ITEM_TYPES)
    num_edges = header.count(3, "the number of edges")
    rows = list(content)
    edges = {_edge(row, num_vertices) for row in rows}
    # Of the files that list both directions, some count the lines and some the edges.
    if num_edges != len(edges):
        header.check_length(num_edges, rows, "edges")
    names = [str(vertex + 1) for vertex in range(num_vertices)]
    return [source.instance(capacity=1, weights=[0] * num_vertices, conflicts=edges, names=names)]


def _edge(row: InputRow, num_vertices: int) -> tuple[int, int]:
    """Return the zero-based ends of the edge on a line, the lower first."""
    if row.words[0] not in ("e", "E") or len(row.words) != 3:
        raise row.unexpected("an edge, 'e U V'")
    u, v = (row.item(index, "a vertex", num_vertices) for index in (1, 2))
    if u == v:
        raise row.error(
            f"vertex {u + 1} is joined to itself, so no colouring exists: drop the edge"
        )
    return min(u, v), max(u, v)


def dumps(instance: Instance, draft: Draft) -> str:
    """Return the text of a DIMACS colouring file."""
    instance = draft.as_bin_packing(instance)
    for item, (size,) in enumerate(instance.weights):
        if size:
            what = f"the size of {instance.describe_item(item)}"
            raise draft.refusal(what, "write conflicts or json")
    if instance.capacity != (1,):
        draft.note("the capacity is left out, since nothing has a size")
    edges = []
    for u, others in enumerate(conflicting_items(instance.conflicts, instance.num_items, draft)):
        edges += [f"e {u + 1} {v + 1}\n" for v in others if v > u]
    return f"p edge {instance.num_items} {len(edges)}\n" + "".join(edges)
