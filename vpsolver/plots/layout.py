"""Placing an acyclic graph in columns, from left to right, by Sugiyama's method.

Nodes take the even columns and the arcs' texts the odd ones. An arc has a slot of its own in every
column that it crosses, and is level while it crosses one of nodes. So no arc runs through a node,
and parallel arcs lie apart.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

Point = tuple[float, float]

TIP = 6.0
"""The room left for an arrow's tip."""
_PORT = 6.0
"""The distance between the ends of arcs on a node's side."""


class GraphLayout(NamedTuple):
    """Each node's centre and size, and each arc's cubic Bézier points and the place of its text."""

    centres: list[Point]
    sizes: list[Point]
    curves: list[list[Point]]
    texts: list[Point]
    size: Point


@dataclass(eq=False)
class _Slot:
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
    sizes: Sequence[Point], arcs: Sequence[tuple[int, int]], texts: Sequence[float], targets: range
) -> GraphLayout:
    """Place nodes of the given least sizes, and arcs whose texts have the given widths."""
    depth = depths(len(sizes), arcs, targets)
    columns: list[list[_Slot]] = [[] for _ in range(2 * max(depth) + 1)]
    nodes = [_Slot(*size) for size in sizes]
    for node, level in zip(nodes, depth, strict=True):
        columns[2 * level].append(node)
    chains = []
    for (tail, head), text in zip(arcs, texts, strict=True):
        lane = [_Slot(0, 0) for _ in range(2 * depth[tail] + 1, 2 * depth[head])]
        lane[0].width, lane[0].height = text, 8.0 * bool(text)
        for index, slot in enumerate(lane, 2 * depth[tail] + 1):
            columns[index].append(slot)
        chains.append([nodes[tail], *lane, nodes[head]])
        for first, second in pairwise(chains[-1]):
            # Item arcs matter more than loss arcs, and long arcs are easier to follow if straight.
            pull = (3.0 if text else 1.0) * (3 if first in lane and second in lane else 1)
            first.after.append((second, pull))
            second.before.append((first, pull))
    for node in nodes:
        node.height = max(node.height, _PORT * max(len(node.before), len(node.after)) + 8)

    _order(columns)
    for _ in range(30):
        for column in columns + columns[::-1]:
            _settle(column, [_mean(slot, slot.before + slot.after) for slot in column])
    slots = [slot for column in columns for slot in column]
    top = min(slot.y - slot.height / 2 for slot in slots)
    for slot in slots:
        slot.y -= top

    spans, x = [], 0.0
    for index, column in enumerate(columns):
        width = max((slot.width for slot in column), default=0)
        drop = max((abs(slot.y - to.y) for slot in column for to, _ in slot.after), default=0)
        spans.append((x, x + width))
        x += width + (min(16 + 0.3 * drop, 64) + TIP * (index % 2)) * (index < len(columns) - 1)
    middles = [(left + right) / 2 for left, right in spans]
    starts = [2 * depth[tail] for tail, _ in arcs]
    return GraphLayout(
        [(middles[2 * level], node.y) for node, level in zip(nodes, depth, strict=True)],
        [(node.width, node.height) for node in nodes],
        [_curve(chain, spans[start:]) for chain, start in zip(chains, starts, strict=True)],
        [(middles[start + 1], chain[1].y) for chain, start in zip(chains, starts, strict=True)],
        (x, max(slot.y + slot.height / 2 for slot in slots)),
    )


def _mean(slot: _Slot, links: list[tuple[_Slot, float]]) -> float:
    total = sum(pull for _, pull in links)
    return sum(other.y * pull for other, pull in links) / total if links else slot.y


def _order(columns: list[list[_Slot]]) -> None:
    """Sort each column by its neighbours' places, and keep the sweep with the least crossing."""
    best, least = columns, np.inf
    for column in columns:
        _number(column)
    for sweep in range(12):
        for column in columns[:: -1 if sweep % 2 else 1]:
            column.sort(key=lambda slot: _mean(slot, slot.after if sweep % 2 else slot.before))
            _number(column)
        for column in columns + columns[::-1]:
            _swap_neighbours(column)
        if (crossing := sum(map(_crossing, columns))) < least:
            best, least = [column[:] for column in columns], crossing
    columns[:] = best
    for column in columns:
        _settle(column, [0.0] * len(column))


def _number(column: list[_Slot]) -> None:
    for rank, slot in enumerate(column):
        slot.y = rank


def _swap_neighbours(column: list[_Slot]) -> None:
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


def _crossing(column: list[_Slot]) -> int:
    links = [(slot.y, other.y) for slot in column for other, _ in slot.after]
    return sum(a != c and b > d for (a, b), (c, d) in combinations(links, 2))


def _settle(column: list[_Slot], wishes: list[float]) -> None:
    """Move slots as near to their wishes as their order and heights allow, by pooling."""
    offsets = [0.0]
    for upper, lower in pairwise(column):
        gap = 9 if upper.height > 8 or lower.height > 8 else 6
        offsets.append(offsets[-1] + (upper.height + lower.height) / 2 + gap)
    pools: list[tuple[float, float, int]] = []
    for slot, wish, offset in zip(column, wishes, offsets, strict=False):
        weight = sum(pull for _, pull in slot.before + slot.after) or 1
        total, count = (wish - offset) * weight, 1
        while pools and pools[-1][0] / pools[-1][1] > total / weight:
            last = pools.pop()
            total, weight, count = total + last[0], weight + last[1], count + last[2]
        pools.append((total, weight, count))
    shifts = [total / weight for total, weight, count in pools for _ in range(count)]
    for slot, shift, offset in zip(column, shifts, offsets, strict=False):
        slot.y = shift + offset


def _port(node: _Slot, links: list[tuple[_Slot, float]], slot: _Slot) -> float:
    rank = sum(other.y < slot.y for other, _ in links)
    return node.y + _PORT * (rank - (len(links) - 1) / 2)


def _curve(chain: list[_Slot], spans: list[tuple[float, float]]) -> list[Point]:
    """Return a smooth curve from a node's right side, through its slots, to another's left."""
    tail, head = chain[0], chain[-1]
    ys = [_port(tail, tail.after, chain[1]), *(slot.y for slot in chain[1:-1])]
    ys.append(_port(head, head.before, chain[-2]))
    knots = []
    for index, (y, (left, right)) in enumerate(zip(ys, spans, strict=False)):
        middle = (left + right) / 2
        if index % 2:
            # The harmonic mean of the two slopes never overshoots either neighbour.
            into = (y - ys[index - 1]) / (middle - spans[index - 1][1])
            out = (ys[index + 1] - y) / (spans[index + 1][0] - middle)
            knots.append((middle, y, 2 * into * out / (into + out) if into * out > 0 else 0.0))
        elif index == 0:
            knots += [(middle + tail.width / 2, y, 0.0), (right, y, 0.0)]
        elif index == len(ys) - 1:
            knots += [(left - TIP, y, 0.0), (middle - head.width / 2 - TIP, y, 0.0)]
        else:
            knots += [(left, y, 0.0), (right, y, 0.0)]
    points = [knots[0][:2]]
    for (x0, y0, slope0), (x1, y1, slope1) in pairwise(knots):
        if (third := (x1 - x0) / 3) > 1e-6:
            points += [(x0 + third, y0 + third * slope0), (x1 - third, y1 - third * slope1)]
            points.append((x1, y1))
    return points
