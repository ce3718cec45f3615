"""Packings made in one pass, a bin at a time."""

from collections import Counter

import numpy as np

from vpsolver.problem.integers import UNLIMITED, Column, IntArray, Packing, Problem
from vpsolver.search.context import Search
from vpsolver.search.heuristics import _fill
from vpsolver.search.node import Node
from vpsolver.search.work import Work

_STEPS = 2_000_000
_CHUNK = 5000
"""Filling takes quadratic time, so more pieces than this are dealt into several lots."""


def pack_apart(problem: Problem) -> Packing | None:
    """Give each item type bins of its own, of unlimited types: an instant last resort."""
    kinds = np.flatnonzero(problem.stock == UNLIMITED)
    fits = np.zeros((len(kinds), problem.num_pieces), np.int64)
    for row, capacity in zip(fits, problem.capacities[kinds], strict=True):
        weights = problem.weights
        row[:] = np.where(weights, capacity // np.maximum(weights, 1), UNLIMITED).min(axis=1)
    fits = np.minimum(fits, problem.max_copies[problem.items])
    items, demands = problem.items.tolist(), problem.demands.tolist()
    chosen = {}
    for row, piece in zip(*np.nonzero(fits), strict=True):
        chosen[items[piece]] = int(kinds[row]), int(piece), int(fits[row, piece])
    if len(chosen) < problem.num_items:
        return None
    return Counter(
        {
            Column(kind, ((piece, n),)): -(-demands[item] // n)
            for item, (kind, piece, n) in chosen.items()
        }
    )


def pack_greedily(search: Search, node: Node) -> Work[list[Column]]:
    """Finish a node's packing in several ways, offer each, and return their patterns."""
    problem = search.problem
    if node.num_arcs or min(node.most.min(), node.demands.min()) < 0:
        return []
    sizes = problem.shares.sum(axis=1)
    degrees = np.diff(problem.piece_rivals[0]) / problem.num_pieces
    order = np.argsort(-sizes - 2 * degrees * problem.num_dimensions, kind="stable")
    columns: list[Column] = []
    # First fit decreasing; the same with fuller bins; and the largest remaining demand first.
    for patience, urgent in ((0, False), (2000, False), (1000, True)):
        if urgent and node.demands.max() <= 1:
            break
        packing = yield from fill_bins(node, order, patience, urgent)
        if node.fixed_cost + problem.cost(packing) <= search.ledger.cost:
            search.offer(node.fix_packing(packing))
        columns += packing
    return columns


def fill_bins(node: Node, order: IntArray, patience: int, urgent: bool = False) -> Work[Packing]:
    """Fill bins with pieces in this order, spending `patience` steps on making each one fuller.

    If `urgent`, the pieces that need the most further bins go first instead.
    """
    problem = node.problem
    store = _fill.Stockroom(
        problem.weights,
        problem.items,
        problem.shares.sum(axis=1),
        node.demands.copy(),
        problem.limits,
        *problem.piece_rivals,
        np.zeros(problem.num_pieces, np.int64),
        np.zeros(problem.num_items, np.int64),
        np.zeros(problem.num_dimensions, np.int64),
    )
    urgency = np.zeros(0)
    if urgent:
        urgency = 1 / problem.max_copies[problem.items]
        order = order[np.argsort(-(node.demands[problem.items] * urgency)[order], kind="stable")]
    stock, costs = node.most.copy(), problem.costs.astype(float)
    scratch, output = (
        np.empty((2 * len(order), 2), np.int64),
        np.empty((len(order) + 5000, 2), np.int64),
    )
    packing: Packing = Counter()
    num_lots = -(-len(order) // _CHUNK)
    lots = [order[k::num_lots].copy() for k in range(num_lots)]
    while lots:
        order = lots.pop()
        num_rows, num_live, steps = _fill.fill_bins(
            store,
            problem.capacities,
            costs,
            stock,
            order,
            urgency,
            scratch,
            output,
            patience,
            _STEPS,
        )
        if num_live > 0:
            lots.append(order[:num_live])
        pairs = []
        for piece, number in output[:num_rows].tolist():
            if piece >= 0:
                pairs.append((piece, number))
            else:
                packing[Column(-1 - piece, tuple(sorted(pairs)))] += number
                pairs = []
        yield 100 + num_rows + 0.005 * steps
    return packing
