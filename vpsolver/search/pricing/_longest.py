"""The compiled loops that find the longest paths of a graph."""

from vpsolver.support.compiling import IntRows, Ints, kernel

UNREACHED = -(2**62)


@kernel
def longest_paths(arcs: IntRows, values: Ints, before: IntRows, after: IntRows) -> None:
    """Find the most valuable path to, and from, each node.

    `arcs` holds tails, heads and pieces as rows. `before` and `after` have a row of values and a
    row of arcs, and start with the source's and the targets' values among `UNREACHED`.
    """
    for arc in range(arcs.shape[1]):
        value = before[0, arcs[0, arc]] + values[arcs[2, arc]]
        if value > before[0, arcs[1, arc]]:
            before[0, arcs[1, arc]], before[1, arcs[1, arc]] = value, arc
    for arc in range(arcs.shape[1] - 1, -1, -1):
        value = after[0, arcs[1, arc]] + values[arcs[2, arc]]
        if value > after[0, arcs[0, arc]]:
            after[0, arcs[0, arc]], after[1, arcs[0, arc]] = value, arc


@kernel
def trace_paths(
    arcs: IntRows, values: Ints, before: IntRows, after: IntRows, through: IntRows, paths: Ints
) -> int:
    """List the best path through each piece that has a gainful one, and return the list's length.

    A path is its pieces and then minus its target. `through` is scratch: two rows of zeros.
    """
    for arc in range(arcs.shape[1]):
        piece = arcs[2, arc]
        gain = before[0, arcs[0, arc]] + values[piece] + after[0, arcs[1, arc]]
        if gain > through[0, piece] and values[piece] > 0:
            through[0, piece], through[1, piece] = gain, arc
    length = 0
    for piece in range(through.shape[1]):
        if not through[0, piece]:
            continue
        end, arc = length, through[1, piece]
        while arc >= 0 and end < len(paths):
            paths[end] = arcs[2, arc]
            end += arcs[2, arc] >= 0
            arc = before[1, arcs[0, arc]]
        node = arcs[1, through[1, piece]]
        while after[1, node] >= 0 and end < len(paths):
            paths[end] = arcs[2, after[1, node]]
            end += paths[end] >= 0
            node = arcs[1, after[1, node]]
        if end == len(paths):
            break
        paths[end] = -node
        length = end + 1
    return length
