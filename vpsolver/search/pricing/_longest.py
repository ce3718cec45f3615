"""The compiled loops that find the longest paths of a graph."""

from vpsolver.support.compiling import IntRows, Ints, helper, kernel

UNREACHED = -(2**62)


@kernel
def longest_paths(arcs: IntRows, values: Ints, before: IntRows, after: IntRows) -> None:
    """Find the most valuable path to, and from, each node.

    `arcs` holds tails, heads and pieces as rows, and `values` is for each arc. `before` and `after`
    have a row of values and a row of arcs. They start as `UNREACHED`, but for the values of the
    source and of the targets.
    """
    for arc in range(arcs.shape[1]):
        value = before[0, arcs[0, arc]] + values[arc]
        if value > before[0, arcs[1, arc]] and before[0, arcs[0, arc]] > UNREACHED:
            before[0, arcs[1, arc]], before[1, arcs[1, arc]] = value, arc
    for arc in range(arcs.shape[1] - 1, -1, -1):
        value = after[0, arcs[1, arc]] + values[arc]
        if value > after[0, arcs[0, arc]] and after[0, arcs[1, arc]] > UNREACHED:
            after[0, arcs[0, arc]], after[1, arcs[0, arc]] = value, arc


@helper
def _note(found: IntRows, first: int, end: int, feature: int, copies: int) -> int:
    """Add copies of a feature to the column that has these rows, and return its new end."""
    for row in range(end - 1, first - 1, -1):
        if found[row, 0] == feature:
            found[row, 1] += copies
            return end
    found[end, 0], found[end, 1] = feature, copies
    return end + 1


@kernel
def trace_paths(
    arcs: IntRows,
    values: Ints,
    copies: Ints,
    before: IntRows,
    after: IntRows,
    through: IntRows,
    found: IntRows,
    first_kind: int,
    first_arc: int,
) -> int:
    """List the best path through each piece that has a gainful one, and return the rows written.

    A path is rows of a feature and its count. Its target plus `first_kind` is the last, and its
    arcs are listed if `first_arc` is not 0. `through` is scratch: two rows of zeros.
    """
    for arc in range(arcs.shape[1]):
        piece, head, tail = arcs[2, arc], after[0, arcs[1, arc]], before[0, arcs[0, arc]]
        reached = piece >= 0 and min(head, tail) > UNREACHED
        if reached and tail + values[arc] + head > through[0, piece]:
            through[0, piece], through[1, piece] = tail + values[arc] + head, arc
    length = 0
    for piece in range(through.shape[1]):
        end, node = length, 0
        for forward in range(2 if through[0, piece] else 0):
            arc = after[1, arcs[1, through[1, piece]]] if forward else through[1, piece]
            node = arcs[1, through[1, piece]]
            while arc >= 0:
                if end + 3 > len(found):
                    return length
                if arcs[2, arc] >= 0:
                    end = _note(found, length, end, arcs[2, arc], copies[arcs[2, arc]])
                if first_arc:
                    end = _note(found, end, end, first_arc + arc, 1)
                node = arcs[forward, arc]
                arc = after[1, node] if forward else before[1, node]
        if end > length:
            length = _note(found, end, end, first_kind + node, 1)
    return length
