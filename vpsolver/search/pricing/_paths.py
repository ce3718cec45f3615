"""The compiled loops that find the longest paths of a graph, and list all the long ones.

The graph's arcs are in an order in which each comes after all arcs that lead to its tail. A path is
written as rows of an element and its count, the last of them for its bin type. A path's *gain* is
its value less the threshold of its bin type, and it is *improving* if that is above 0.
"""

from typing import NamedTuple

from vpsolver.support.compiling import IndexRows, Indices, IntRows, Ints, helper, kernel

UNREACHED = -(2**62)
"""The value of a node that no path reaches, and of an arc that is shut."""

# The rows of `Network.arcs`.
TAIL, HEAD, CODE = range(3)
# The rows of `Network.codes`.
PIECE, COPIES, TAG = range(3)
# The rows of a table of longest paths; and, with two more, the columns of `Listing.stack`.
VALUE, ARC, NEXT, END = range(4)
# The entries of `Listing.counters`.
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


class Outgoing(NamedTuple):
    """The arcs by tail: node v has those of `arcs` from ``starts[v]`` to ``starts[v + 1]``."""

    starts: Indices
    arcs: Indices


class Listing(NamedTuple):
    """Where a listing of paths stands, so that the next call can go on.

    Attributes
    ----------
    allowance
        The copies of each item type that the path may still take.
    stack
        For each node of the path: the value up to it, the arc by which the path goes on, and the
        range of its outgoing arcs that are still to try.
    counters
        The depth, which is -1 at the end; and the rows of `found` that the last call wrote.
    found
        The paths.
    """

    allowance: Ints
    stack: IntRows
    counters: Ints
    found: IntRows


@kernel
def longest_to(arcs: IndexRows, values: Ints, before: IntRows) -> None:
    """Write to `before` the value and the last arc of the most valuable path to each node.

    `values` is for each code. `before` starts as `UNREACHED`, but for the value of the source.
    """
    for arc in range(arcs.shape[1]):
        head = arcs[HEAD, arc]
        start = before[VALUE, arcs[TAIL, arc]]
        value = values[arcs[CODE, arc]]
        if min(start, value) > UNREACHED and start + value > before[VALUE, head]:
            before[VALUE, head] = start + value
            before[ARC, head] = arc


@kernel
def longest_from(arcs: IndexRows, values: Ints, after: IntRows) -> None:
    """Write to `after` the value and the first arc of the most valuable path from each node.

    `values` is for each code. `after` starts as `UNREACHED`, but for the values of the targets.
    """
    for arc in range(arcs.shape[1] - 1, -1, -1):
        tail = arcs[TAIL, arc]
        rest = after[VALUE, arcs[HEAD, arc]]
        value = values[arcs[CODE, arc]]
        if min(rest, value) > UNREACHED and rest + value > after[VALUE, tail]:
            after[VALUE, tail] = rest + value
            after[ARC, tail] = arc


@kernel
def longest_through(
    network: Network, values: Ints, before: IntRows, after: IntRows, through: IntRows
) -> None:
    """Write to `through`, for each piece, the gain of its best improving path and its arc there.

    `through` starts as zeros, which stay for a piece without an improving path.
    """
    arcs = network.arcs
    for arc in range(arcs.shape[1]):
        piece = network.codes[PIECE, arcs[CODE, arc]]
        if piece < 0:
            continue
        start = before[VALUE, arcs[TAIL, arc]]
        value = values[arcs[CODE, arc]]
        rest = after[VALUE, arcs[HEAD, arc]]
        if min(start, value, rest) > UNREACHED and start + value + rest > through[VALUE, piece]:
            through[VALUE, piece] = start + value + rest
            through[ARC, piece] = arc


@helper
def _write(found: IntRows, first: int, end: int, element: int, copies: int) -> int:
    """Add `copies` of `element` to the path in the rows `first` to `end`; return its new end.

    An `element` of -1 adds nothing.
    """
    if element < 0:
        return end
    for row in range(end - 1, first - 1, -1):
        if found[row, 0] == element:
            found[row, 1] += copies
            return end
    found[end, 0] = element
    found[end, 1] = copies
    return end + 1


@helper
def _write_arc(network: Network, found: IntRows, first: int, end: int, arc: int) -> int:
    """Add the piece and tag of `arc` to the path in the rows `first` to `end`; return its end."""
    code = network.arcs[CODE, arc]
    end = _write(found, first, end, network.codes[PIECE, code], network.codes[COPIES, code])
    return _write(found, first, end, network.codes[TAG, code], 1)


@helper
def _write_kind(network: Network, found: IntRows, end: int, target: int) -> int:
    """Close a path at row `end` with the bin type of `target`, and return the next row."""
    return _write(found, end, end, network.first_kind + target - network.first_target, 1)


@helper
def _is_full(found: IntRows, end: int) -> bool:
    """Say whether `found` lacks the rows, from `end` on, for a piece, a tag and a bin type."""
    return end + 3 > len(found)


@helper
def _item_of(network: Network, arc: int) -> int:
    """Return the item type of an arc, or -1 if it has no piece."""
    piece = network.codes[PIECE, network.arcs[CODE, arc]]
    if piece < 0:
        return -1
    item: int = network.items[piece]
    return item


@kernel
def trace_paths(
    network: Network, before: IntRows, after: IntRows, through: IntRows, found: IntRows
) -> int:
    """Write to `found` each piece's path from `longest_through`, and return the rows written.

    The paths for which `found` has no room are left out.
    """
    arcs = network.arcs
    length = 0
    for piece in range(through.shape[1]):
        if not through[VALUE, piece]:
            continue
        end = length
        arc = through[ARC, piece]
        node = arcs[HEAD, arc]
        while arc >= 0:  # Back to the source.
            if _is_full(found, end):
                return length
            end = _write_arc(network, found, length, end, arc)
            arc = before[ARC, arcs[TAIL, arc]]
        arc = after[ARC, node]
        while arc >= 0:  # On to the target.
            if _is_full(found, end):
                return length
            end = _write_arc(network, found, length, end, arc)
            node = arcs[HEAD, arc]
            arc = after[ARC, node]
        length = _write_kind(network, found, end, node)
    return length


@kernel
def spread_paths(
    network: Network,
    outgoing: Outgoing,
    values: Ints,
    rests: Ints,
    demands: Ints,
    listed: Ints,
    taken: Ints,
    found: IntRows,
    least_gain: int,
    num_paths: int,
) -> int:
    """Write to `found` up to `num_paths` paths that share few copies; return the rows written.

    `rests` has the gain of the best path from each node, which tells the arcs that can still lead
    to `least_gain`. Of those, a path takes the one whose item type has been listed least for its
    demand, and of equals the one that gains most.

    `listed` and `taken` start as zeros. They count the copies of each item type in the earlier
    paths, and its arcs in the current one.
    """
    arcs = network.arcs
    total_demand = 0
    for demand in demands:
        total_demand += demand
    length = 0
    total_listed = 0
    for _ in range(num_paths):
        end = length
        node = 0
        value = 0
        while node < network.first_target and not _is_full(found, end):
            chosen = -1
            chosen_share = 0.0
            chosen_gain = 0
            for place in range(outgoing.starts[node], outgoing.starts[node + 1]):
                arc = outgoing.arcs[place]
                arc_value = values[arcs[CODE, arc]]
                rest = rests[arcs[HEAD, arc]]
                if min(arc_value, rest) == UNREACHED or value + arc_value + rest < least_gain:
                    continue
                item = _item_of(network, arc)
                if item < 0:  # A loss arc comes after the copies that are due.
                    share = total_listed // total_demand + 0.999
                elif taken[item] < demands[item]:
                    share = (listed[item] + taken[item]) / demands[item]
                else:
                    continue
                gain = arc_value + rest
                if chosen < 0 or (share, chosen_gain) < (chosen_share, gain):
                    chosen = arc
                    chosen_share = share
                    chosen_gain = gain
            if chosen < 0:
                break
            end = _write_arc(network, found, length, end, chosen)
            node = arcs[HEAD, chosen]
            value += values[arcs[CODE, chosen]]
            item = _item_of(network, chosen)
            if item >= 0:
                taken[item] += 1

        # A path that got stuck counts as listed too, so that the next takes another way.
        for row in range(length, end):
            if found[row, 0] < len(network.items):
                item = network.items[found[row, 0]]
                listed[item] += found[row, 1]
                taken[item] = 0
                total_listed += found[row, 1]
        if node >= network.first_target:
            length = _write_kind(network, found, end, node)
    return length


@kernel
def list_paths(
    network: Network,
    outgoing: Outgoing,
    values: Ints,
    rests: Ints,
    listing: Listing,
    max_steps: int,
) -> int:
    """List every improving path within the allowance, depth first; return the steps taken.

    `rests` has the gain of the best path from each node. The listing pauses after `max_steps`, or
    when `found` is nearly full.
    """
    allowance, stack, counters, found = listing
    depth = counters[DEPTH]
    length = 0
    steps = 0
    while depth >= 0 and steps < max_steps and length + 2 * depth + 3 < len(found):
        steps += 1
        if stack[depth, NEXT] == stack[depth, END]:
            depth -= 1
            if depth >= 0:
                item = _item_of(network, stack[depth, ARC])
                if item >= 0:
                    allowance[item] += 1
            continue

        arc = outgoing.arcs[stack[depth, NEXT]]
        stack[depth, NEXT] += 1
        stack[depth, ARC] = arc
        head = network.arcs[HEAD, arc]
        arc_value = values[network.arcs[CODE, arc]]
        value = stack[depth, VALUE] + arc_value
        if min(arc_value, rests[head]) == UNREACHED or value + rests[head] <= 0:
            continue
        item = _item_of(network, arc)
        if item >= 0 and not allowance[item]:
            continue
        if head >= network.first_target:
            end = length
            for level in range(depth + 1):
                end = _write_arc(network, found, length, end, stack[level, ARC])
            length = _write_kind(network, found, end, head)
            steps += depth // 4
            continue

        if item >= 0:
            allowance[item] -= 1
        depth += 1
        stack[depth, NEXT] = outgoing.starts[head]
        stack[depth, END] = outgoing.starts[head + 1]
        stack[depth, VALUE] = value
    counters[DEPTH] = depth
    counters[NUM_FOUND] = length
    return steps
