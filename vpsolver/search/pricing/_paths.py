"""The compiled loops that find the longest paths of a graph, and list all the long ones."""

from typing import NamedTuple

from vpsolver.support.compiling import IndexRows, Indices, IntRows, Ints, helper, kernel

UNREACHED = -(2**62)

# The rows of the arcs and of the table of codes; the columns of a stack; the counters of a listing.
TAIL, HEAD, CODE = range(3)
PIECE, COPIES, TAG = range(3)
NEXT, END, VALUE, ARC = range(4)
DEPTH, NUM_FOUND = range(2)


class Network(NamedTuple):
    """A graph, in which the arcs with the same piece and tag share a *code*.

    Attributes
    ----------
    arcs
        The tails, heads and codes, as rows.
    codes
        For each code its piece, the copies of it, and its tag's element, as rows; -1 for none.
    items
        The item type of each piece.
    first_target, first_kind
        The node, and the element, of bin type 0.
    """

    arcs: IndexRows
    codes: IntRows
    items: Ints
    first_target: int
    first_kind: int


@kernel
def longest_to(arcs: IndexRows, values: Ints, before: IntRows) -> None:
    """Find the most valuable path to each node.

    `values` is for each code, and `UNREACHED` shuts its arcs. `before` has a row of values and a
    row of arcs. It starts as `UNREACHED`, but for the source's value.
    """
    for arc in range(arcs.shape[1]):
        start, value = before[0, arcs[TAIL, arc]], values[arcs[CODE, arc]]
        if min(start, value) > UNREACHED and start + value > before[0, arcs[HEAD, arc]]:
            before[0, arcs[HEAD, arc]], before[1, arcs[HEAD, arc]] = start + value, arc


@kernel
def longest_from(arcs: IndexRows, values: Ints, after: IntRows) -> None:
    """Find the most valuable path from each node, in the same way, given the targets' values."""
    for arc in range(arcs.shape[1] - 1, -1, -1):
        rest, value = after[0, arcs[HEAD, arc]], values[arcs[CODE, arc]]
        if min(rest, value) > UNREACHED and rest + value > after[0, arcs[TAIL, arc]]:
            after[0, arcs[TAIL, arc]], after[1, arcs[TAIL, arc]] = rest + value, arc


@helper
def _note(found: IntRows, first: int, end: int, element: int, copies: int) -> int:
    """Add copies of an element, if it is one, to the column with these rows; return its new end."""
    if element < 0:
        return end
    for row in range(end - 1, first - 1, -1):
        if found[row, 0] == element:
            found[row, 1] += copies
            return end
    found[end, 0], found[end, 1] = element, copies
    return end + 1


@helper
def _note_arc(net: Network, found: IntRows, first: int, end: int, arc: int) -> int:
    code = net.arcs[CODE, arc]
    end = _note(found, first, end, net.codes[PIECE, code], net.codes[COPIES, code])
    return _note(found, first, end, net.codes[TAG, code], 1)


@kernel
def trace_paths(
    net: Network, values: Ints, before: IntRows, after: IntRows, through: IntRows, found: IntRows
) -> int:
    """List the best path through each piece that has an improving one, and return the rows written.

    A path is rows of an element and its count, the last for its bin type. `through` is scratch: two
    rows of zeros.
    """
    arcs = net.arcs
    for arc in range(arcs.shape[1]):
        piece, value = net.codes[PIECE, arcs[CODE, arc]], values[arcs[CODE, arc]]
        if piece >= 0:
            head, tail = after[0, arcs[HEAD, arc]], before[0, arcs[TAIL, arc]]
            if min(head, tail, value) > UNREACHED and tail + value + head > through[0, piece]:
                through[0, piece], through[1, piece] = tail + value + head, arc
    length = 0
    for piece in range(through.shape[1]):
        end, node = length, 0
        for forward in range(2 if through[0, piece] else 0):
            arc = after[1, arcs[HEAD, through[1, piece]]] if forward else through[1, piece]
            node = arcs[HEAD, through[1, piece]]
            while arc >= 0:
                if end + 3 > len(found):
                    return length
                end = _note_arc(net, found, length, end, arc)
                node = arcs[forward, arc]
                arc = after[1, node] if forward else before[1, node]
        if end > length:
            length = _note(found, end, end, net.first_kind + node - net.first_target, 1)
    return length


@kernel
def spread_paths(
    net: Network,
    starts: Indices,
    leaving: Indices,
    values: Ints,
    rests: Ints,
    demands: Ints,
    uses: IntRows,
    found: IntRows,
    least: int,
    num_paths: int,
) -> int:
    """List paths that gain at least so much and share few copies; return the rows written.

    `rests` tells which arcs can still lead to such a gain. Of those a path takes the one whose item
    type has been listed least for its demand. `uses` is scratch: two rows of zeros.
    """
    length, listed, total = 0, 0, 0
    for demand in demands:
        total += demand
    for _ in range(num_paths):
        end, node, value = length, 0, 0
        while 0 <= node < net.first_target and end + 3 <= len(found):
            chosen, lowest, best = -1, 0.0, 0
            for place in range(starts[node], starts[node + 1]):
                code, rest = net.arcs[CODE, leaving[place]], rests[net.arcs[HEAD, leaving[place]]]
                if min(values[code], rest) == UNREACHED or value + values[code] + rest < least:
                    continue
                share = listed // total + 0.999  # A loss arc comes after the copies that are due.
                if net.codes[PIECE, code] >= 0:
                    item = net.items[net.codes[PIECE, code]]
                    if uses[1, item] >= demands[item]:
                        continue
                    share = (uses[0, item] + uses[1, item]) / demands[item]
                if chosen < 0 or (share, best) < (lowest, values[code] + rest):
                    chosen, lowest, best = leaving[place], share, values[code] + rest
            node = -1
            if chosen >= 0:
                end, node = _note_arc(net, found, length, end, chosen), net.arcs[HEAD, chosen]
                value += values[net.arcs[CODE, chosen]]
                if net.codes[PIECE, net.arcs[CODE, chosen]] >= 0:
                    uses[1, net.items[net.codes[PIECE, net.arcs[CODE, chosen]]]] += 1
        for row in range(length, end):
            if found[row, 0] < len(net.items):
                uses[0, net.items[found[row, 0]]] += found[row, 1]
                uses[1, net.items[found[row, 0]]] = 0
                listed += found[row, 1]
        if node >= net.first_target:
            length = _note(found, end, end, net.first_kind + node - net.first_target, 1)
    return length


@kernel
def list_paths(
    net: Network,
    starts: Indices,
    leaving: Indices,
    values: Ints,
    rests: Ints,
    allowance: Ints,
    stack: IntRows,
    counters: Ints,
    found: IntRows,
    max_steps: int,
) -> int:
    """List every improving path within an allowance, depth first; return the steps taken.

    A node's arcs are `leaving` from its start to the next, and `rests` are the values of the best
    paths from it. The listing pauses when the steps are used up or `found` is nearly full, and has
    ended when the depth is -1.
    """
    depth, length, steps = counters[DEPTH], 0, 0
    while depth >= 0 and steps < max_steps and length + 2 * depth + 3 < len(found):
        steps += 1
        if stack[depth, NEXT] == stack[depth, END]:
            depth -= 1
            piece = net.codes[PIECE, net.arcs[CODE, stack[depth, ARC]]] if depth >= 0 else -1
            if piece >= 0:
                allowance[net.items[piece]] += 1
            continue
        arc = leaving[stack[depth, NEXT]]
        stack[depth, NEXT], stack[depth, ARC] = stack[depth, NEXT] + 1, arc
        head, code = net.arcs[HEAD, arc], net.arcs[CODE, arc]
        piece, value = net.codes[PIECE, code], stack[depth, VALUE] + values[code]
        if min(values[code], rests[head]) == UNREACHED or value + rests[head] <= 0:
            continue
        if piece >= 0 and not allowance[net.items[piece]]:
            continue
        if head >= net.first_target:
            end = length
            for level in range(depth + 1):
                end = _note_arc(net, found, length, end, stack[level, ARC])
            length = _note(found, end, end, net.first_kind + head - net.first_target, 1)
            steps += depth // 4
            continue
        if piece >= 0:
            allowance[net.items[piece]] -= 1
        depth += 1
        stack[depth, NEXT], stack[depth, END] = starts[head], starts[head + 1]
        stack[depth, VALUE] = value
    counters[DEPTH], counters[NUM_FOUND] = depth, length
    return steps
