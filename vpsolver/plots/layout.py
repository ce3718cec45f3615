"""Placing an acyclic graph in columns, from left to right, by Sugiyama's method.

Nodes take the even columns and the arcs' texts the odd ones. An arc has a slot of its own in every
column that it crosses, and is level while it crosses one of nodes. So no arc runs through a node,
and parallel arcs lie apart.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations, pairwise
from math import inf
from typing import NamedTuple

Point = tuple[float, float]

TIP = 6.0
"""The length of an arrow's tip, which lies beyond the end of its curve."""
_PORT = 6.0
"""The distance between the ends of arcs on a node's side."""
_TEXT_HEIGHT = 8.0
"""The height of the slot for an arc's text."""
_ORDERING_SWEEPS = 12
"""The sweeps that look for an order with few crossings. More would seldom find a better one."""
_SETTLING_SWEEPS = 30
"""The sweeps that straighten the arcs. More would take time, and move the slots but little."""


class GraphLayout(NamedTuple):
    """Where everything of a graph is drawn.

    Attributes
    ----------
    centres, sizes
        The centre of each node, and its width and height.
    curves, texts
        The cubic Bézier points of each arc, and the centre of its text.
    size
        The width and height of the whole.
    """

    centres: list[Point]
    sizes: list[Point]
    curves: list[list[Point]]
    texts: list[Point]
    size: Point


@dataclass(eq=False)
class _Slot:
    """A place in a column, for a node or for an arc that crosses the column.

    `before` and `after` are the slots that it is linked to in the columns on either side, each
    with how hard the link pulls to be level.
    """

    width: float
    height: float
    y: float = 0.0
    before: list[tuple["_Slot", float]] = field(default_factory=list)
    after: list[tuple["_Slot", float]] = field(default_factory=list)


def depths(num_nodes: int, arcs: Sequence[tuple[int, int]], targets: range) -> list[int]:
    """Return the most arcs on a path to each node, with the targets together at the end."""
    depth = [0] * num_nodes
    for tail, head in sorted(arcs):
        depth[head] = max(depth[head], depth[tail] + 1)
    depth[targets.start :] = [max(depth[: targets.start], default=0) + 1] * len(targets)
    return depth


def place(
    sizes: Sequence[Point],
    arcs: Sequence[tuple[int, int]],
    text_widths: Sequence[float],
    targets: range,
) -> GraphLayout:
    """Place nodes that are at least as large as `sizes`, and `arcs` from tail to head."""
    node_columns = [2 * depth for depth in depths(len(sizes), arcs, targets)]
    columns: list[list[_Slot]] = [[] for _ in range(max(node_columns) + 1)]
    nodes = [_Slot(width, height) for width, height in sizes]
    for node, index in zip(nodes, node_columns, strict=True):
        columns[index].append(node)
    chains = []
    for (tail, head), text_width in zip(arcs, text_widths, strict=True):
        crossed = columns[node_columns[tail] + 1 : node_columns[head]]
        chains.append(_add_arc(nodes[tail], nodes[head], crossed, text_width))
    for node in nodes:
        node.height = max(node.height, _PORT * max(len(node.before), len(node.after)) + 8)

    _order(columns)
    height = _straighten(columns)
    spans = _spans(columns)
    middles = [(left + right) / 2 for left, right in spans]
    starts = [node_columns[tail] for tail, _ in arcs]
    return GraphLayout(
        centres=[(middles[at], node.y) for node, at in zip(nodes, node_columns, strict=True)],
        sizes=[(node.width, node.height) for node in nodes],
        curves=[_curve(chain, spans[at:]) for chain, at in zip(chains, starts, strict=True)],
        texts=[(middles[at + 1], chain[1].y) for chain, at in zip(chains, starts, strict=True)],
        size=(spans[-1][1], height),
    )


def _add_arc(
    tail: _Slot, head: _Slot, crossed: list[list[_Slot]], text_width: float
) -> list[_Slot]:
    """Give an arc a slot in each `crossed` column, and return its slots from tail to head."""
    lane = [_Slot(0, 0) for _ in crossed]
    if text_width:
        lane[0] = _Slot(text_width, _TEXT_HEIGHT)
    for column, slot in zip(crossed, lane, strict=True):
        column.append(slot)
    chain = [tail, *lane, head]
    for first, second in pairwise(chain):
        # Item arcs matter more than loss arcs, and long arcs are easier to follow if straight.
        pull = 3.0 if text_width else 1.0
        if first is not tail and second is not head:
            pull *= 3
        first.after.append((second, pull))
        second.before.append((first, pull))
    return chain


def _straighten(columns: list[list[_Slot]]) -> float:
    """Move the slots towards those that they are linked to, and return the height of the whole."""
    for _ in range(_SETTLING_SWEEPS):
        for column in columns + columns[::-1]:
            _settle(column, [_mean(slot, slot.before + slot.after) for slot in column])
    slots = [slot for column in columns for slot in column]
    top = min(slot.y - slot.height / 2 for slot in slots)
    for slot in slots:
        slot.y -= top
    return max(slot.y + slot.height / 2 for slot in slots)


def _spans(columns: list[list[_Slot]]) -> list[tuple[float, float]]:
    """Return the left and right edge of each column. Steep arcs get a wider gap to cross."""
    spans = []
    x = 0.0
    for index, column in enumerate(columns):
        width = max((slot.width for slot in column), default=0)
        drop = max((abs(slot.y - to.y) for slot in column for to, _ in slot.after), default=0)
        gap = min(16 + 0.3 * drop, 64)
        if index % 2:
            gap += TIP
        spans.append((x, x + width))
        x += width + gap
    return spans


def _mean(slot: _Slot, links: list[tuple[_Slot, float]]) -> float:
    """Return the height to which `links` pull a slot, or its own if it has none."""
    if not links:
        return slot.y
    return sum(other.y * pull for other, pull in links) / sum(pull for _, pull in links)


def _order(columns: list[list[_Slot]]) -> None:
    """Sort each column by its neighbours' places, and keep the sweep with the fewest crossings."""
    best = columns
    fewest = inf
    for column in columns:
        _number(column)
    for sweep in range(_ORDERING_SWEEPS):
        _sort_by_neighbours(columns, backwards=sweep % 2 == 1)
        for column in columns + columns[::-1]:
            _swap_neighbours(column)
        num_crossings = sum(map(_num_crossings, columns))
        if num_crossings < fewest:
            best = [column[:] for column in columns]
            fewest = num_crossings
    columns[:] = best
    for column in columns:
        _settle(column, [0.0] * len(column))


def _sort_by_neighbours(columns: list[list[_Slot]], backwards: bool) -> None:
    """Sort each column in turn by its links to the column that was sorted before it."""
    in_turn = columns[::-1] if backwards else columns
    for column in in_turn:
        column.sort(key=lambda slot: _mean(slot, slot.after if backwards else slot.before))
        _number(column)


def _number(column: list[_Slot]) -> None:
    """Let each slot's rank stand for its height, while the order is sought."""
    for rank, slot in enumerate(column):
        slot.y = rank


def _swap_neighbours(column: list[_Slot]) -> None:
    """Swap each two adjacent slots whose links would then cross less."""
    for rank in range(len(column) - 1):
        upper, lower = column[rank : rank + 2]
        gain = sum(
            (one.y > other.y) - (one.y < other.y)
            for ones, others in ((upper.before, lower.before), (upper.after, lower.after))
            for one, _ in ones
            for other, _ in others
        )
        if gain > 0:
            column[rank : rank + 2] = lower, upper
            upper.y, lower.y = lower.y, upper.y


def _num_crossings(column: list[_Slot]) -> int:
    """Count the pairs of links that cross between a column and the next."""
    links = [(slot.y, other.y) for slot in column for other, _ in slot.after]
    return sum(
        upper_start != lower_start and upper_end > lower_end
        for (upper_start, upper_end), (lower_start, lower_end) in combinations(links, 2)
    )


def _settle(column: list[_Slot], wishes: list[float]) -> None:
    """Move slots as near to their wished heights as their order and sizes allow.

    Less its offset in a tight stack, a slot's height may not fall below that of the slot before it.
    So this is an isotonic regression, which pooling adjacent violators solves.
    """
    offsets = [0.0]
    for upper, lower in pairwise(column):
        is_beside_node = max(upper.height, lower.height) > _TEXT_HEIGHT
        gap = 9 if is_beside_node else 6
        offsets.append(offsets[-1] + (upper.height + lower.height) / 2 + gap)
    # A pool holds the weighted sum of its slots' wishes, their weight, and their number.
    pools: list[tuple[float, float, int]] = []
    for slot, wish, offset in zip(column, wishes, offsets, strict=False):
        weight = sum(pull for _, pull in slot.before + slot.after) or 1
        total = (wish - offset) * weight
        count = 1
        while pools and pools[-1][0] / pools[-1][1] > total / weight:
            pooled_total, pooled_weight, pooled_count = pools.pop()
            total += pooled_total
            weight += pooled_weight
            count += pooled_count
        pools.append((total, weight, count))
    shifts = [total / weight for total, weight, count in pools for _ in range(count)]
    for slot, shift, offset in zip(column, shifts, offsets, strict=False):
        slot.y = shift + offset


def _port(node: _Slot, links: list[tuple[_Slot, float]], slot: _Slot) -> float:
    """Return the height at which the link to `slot`, one of `links`, meets a node's side."""
    rank = sum(other.y < slot.y for other, _ in links)
    return node.y + _PORT * (rank - (len(links) - 1) / 2)


def _curve(chain: list[_Slot], spans: list[tuple[float, float]]) -> list[Point]:
    """Return a smooth curve from a node's right side, through its slots, to another's left."""
    knots = _knots(chain, spans)
    points = [knots[0][:2]]
    for (x0, y0, slope0), (x1, y1, slope1) in pairwise(knots):
        third = (x1 - x0) / 3
        if third > 1e-6:
            points += [(x0 + third, y0 + third * slope0), (x1 - third, y1 - third * slope1)]
            points.append((x1, y1))
    return points


def _knots(
    chain: list[_Slot], spans: list[tuple[float, float]]
) -> list[tuple[float, float, float]]:
    """Return the points that an arc passes, each as x, y and slope. `spans` start at its tail."""
    tail, *lane, head = chain
    ys = [_port(tail, tail.after, lane[0])]
    ys += [slot.y for slot in lane]
    ys.append(_port(head, head.before, lane[-1]))
    knots = []
    for index, (y, (left, right)) in enumerate(zip(ys, spans, strict=False)):
        middle = (left + right) / 2
        if index % 2:
            # The harmonic mean of the two slopes never overshoots either neighbour.
            into = (y - ys[index - 1]) / (middle - spans[index - 1][1])
            out = (ys[index + 1] - y) / (spans[index + 1][0] - middle)
            slope = 2 * into * out / (into + out) if into * out > 0 else 0.0
            knots.append((middle, y, slope))
        elif index == 0:
            knots += [(middle + tail.width / 2, y, 0.0), (right, y, 0.0)]
        elif index == len(ys) - 1:
            knots += [(left - TIP, y, 0.0), (middle - head.width / 2 - TIP, y, 0.0)]
        else:
            knots += [(left, y, 0.0), (right, y, 0.0)]
    return knots
