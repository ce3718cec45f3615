"""The four steps of the paper, in plain Python, to be read beside it.

>>> from vpsolver import Instance
>>> graph = initial_graph(Instance(capacity=8, weights=[4, 3, 2], demands=[3, 2, 5], binary=True))
>>> graph, add_levels(graph)
(<Graph of step 1: 8 nodes, 12 arcs>, <Graph of step 2: 13 nodes, 22 arcs>)
>>> main_compression(add_levels(graph))
<Graph of step 3: 6 nodes, 11 arcs>
>>> final_compression(main_compression(add_levels(graph)))
<Graph of step 4: 5 nodes, 9 arcs>

Each step labels the nodes so that every arc's head has a label at least its tail's plus its piece:
more load by the piece's weights, a later index by one of the piece's positions, and no piece open
that this one closes. That is a fact about labels alone. So it survives merging equal labels, and
every path, old or new, stays within the capacities, the copy limits and the conflicts. No path is
lost either, so the optimum is the same at every step.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise
from operator import add, le, sub
from typing import NamedTuple, TypeAlias

import numpy as np

from vpsolver.graph.budget import Budget
from vpsolver.graph.labels import LabelLayout, lay_out, set_bytes
from vpsolver.graph.structure import LOSS, Graph, assemble
from vpsolver.instance import Instance
from vpsolver.problem.problem import Problem
from vpsolver.support.arrays import as_number
from vpsolver.support.compiling import load_kernels

__all__ = ["add_levels", "final_compression", "initial_graph", "main_compression"]

_BYTES_PER_ARC = 600
"""A generous share of Python's tuples, sets and dictionaries, for the budget."""


class NodeLabel(NamedTuple):
    """A node's name. Labels rise along every arc, so sorting them is a topological sort."""

    load: tuple[int, ...]
    index: int = 0  # type: ignore[assignment]
    closed: int = 0
    """The pieces that cannot follow, one bit per rank."""
    level: int = 0


Arc: TypeAlias = tuple[NodeLabel, NodeLabel, int]
"""A tail, a head, and the rank of a piece or `LOSS`."""


def initial_graph(instance: Instance, *, _budget: Budget | None = None) -> Graph:
    """Step 1: add each piece in turn to every partial pattern that can take it."""
    return first_step(instance._problem, _budget or Budget())


def first_step(problem: Problem, budget: Budget) -> Graph:
    """Build the graph of step 1 for a problem in whole numbers, within a budget."""
    budget.check(set_bytes(problem))
    if problem.has_machine:
        return _with_machine(problem, 1, budget)
    labelling = _Labelling(problem)
    nodes = {labelling.empty}
    arcs: set[Arc] = set()
    for rank, repeats in enumerate(labelling.layout.repeats.tolist()):
        tails = set(nodes)
        copies = 0
        while tails and copies < repeats:
            heads = set()
            for tail in tails:
                budget.check(len(arcs) * _BYTES_PER_ARC)
                if labelling.allows(tail, rank):
                    head = labelling.after(tail, rank)
                    arcs.add((tail, head, rank))
                    heads.add(head)
            tails = heads - nodes
            copies += 1
            nodes |= heads
    return labelling.graph(1, nodes, arcs, budget)


def add_levels(graph: Graph, *, _budget: Budget | None = None) -> Graph:
    """Step 2: give each piece a level of its own, and join a node's copies by loss arcs."""
    budget = _budget or Budget()
    if graph._problem.has_machine:
        return _with_machine(graph._problem, 2, budget)
    labelling = _Labelling(graph._problem)
    labels = labelling.labels(graph)
    levels = defaultdict(set)
    arcs: set[Arc] = set()
    for tail, head, rank in labelling.arcs(graph):
        budget.check(2 * len(arcs) * _BYTES_PER_ARC)
        if rank != LOSS:
            level = rank + 1
            arcs.add((labels[tail]._replace(level=level), labels[head]._replace(level=level), rank))
            levels[tail].add(level)
            levels[head].add(level)
    nodes = set()
    if not levels:
        nodes.add(labelling.empty)
    for node, used in levels.items():
        budget.check(len(arcs) * _BYTES_PER_ARC)
        copies = [labels[node]._replace(level=level) for level in sorted(used)]
        nodes.update(copies)
        arcs.update((lower, upper, LOSS) for lower, upper in pairwise(copies))
    return labelling.graph(2, nodes, arcs, budget)


def main_compression(graph: Graph) -> Graph:
    """Step 3: label each node with the latest start that every path to a target allows.

    The load is the paper's φ. The index is its ψ, the *lowest* position on any such path.
    """
    if graph._problem.has_machine:
        return _with_machine(graph._problem, 3, Budget())
    labelling = _Labelling(graph._problem)
    labels = {
        target: NodeLabel(capacity, labelling.num_positions + 1, labelling.tracked)
        for target, capacity in zip(graph.targets, labelling.capacities, strict=True)
    }
    for tail, head, rank in reversed(list(labelling.arcs(graph))):
        start = labelling.before(labels[head], rank)
        other = labels.get(tail, start)
        labels[tail] = NodeLabel(
            tuple(map(min, start.load, other.load)),
            min(start.index, other.index),
            start.closed & other.closed,
        )
    return _merge(graph, {0: labelling.empty} | labels, 3)


def final_compression(graph: Graph) -> Graph:
    """Step 4: label each node with the most that any path from the source has used.

    The load is the paper's φ', and the index its ψ'.
    """
    if graph._problem.has_machine:
        return _with_machine(graph._problem, 4, Budget())
    labelling = _Labelling(graph._problem)
    labels = {0: labelling.empty}
    for tail, head, rank in labelling.arcs(graph):
        end = labelling.after(labels[tail], rank)
        other = labels.get(head, end)
        labels[head] = NodeLabel(
            tuple(map(max, end.load, other.load)),
            max(end.index, other.index),
            end.closed | other.closed,
        )
    return _merge(
        graph, {node: labelling.close_misfits(label) for node, label in labels.items()}, 4
    )


def _with_machine(problem: Problem, step: int, budget: Budget) -> Graph:
    """Build a step by `state_graph`, since a machine's states have no order to lift labels in."""
    load_kernels()
    from vpsolver.graph import state_graph

    return state_graph.build(problem, step, budget)


def _merge(graph: Graph, labels: Mapping[int, NodeLabel], step: int) -> Graph:
    """Make one node of all the nodes that have the same label."""
    labelling = _Labelling(graph._problem)
    arcs = {
        (labels[tail], labels[head], rank)
        for tail, head, rank in labelling.arcs(graph)
        if head not in graph.targets and labels[tail] != labels[head]
    }
    return labelling.graph(
        step, {labels[node] for node in range(graph.targets.start)}, arcs, Budget()
    )


class _Labelling:
    """What each piece does to a label, and the way between labels and a graph's arrays."""

    def __init__(self, problem: Problem):
        self.problem = problem
        self.layout: LabelLayout = lay_out(problem)
        self.capacities = [tuple(row) for row in problem.capacities.tolist()]
        self.weights = self.layout.weights.tolist()
        self.first = self.layout.first.tolist()
        self.last = self.layout.last.tolist()
        self.num_positions = max(self.last, default=0)
        self.tracked = as_number(self.layout.tracked)
        self.closes = [as_number(row) & self.tracked for row in self.layout.closes]
        self.empty = NodeLabel((0,) * problem.num_dimensions)

    def allows(self, label: NodeLabel, rank: int) -> bool:
        """Say whether a piece may follow a label."""
        end = self.after(label, rank)
        return (
            any(all(map(le, end.load, capacity)) for capacity in self.capacities)
            and (not self.last[rank] or end.index <= self.last[rank])
            and not (label.closed >> rank) & 1
        )

    def after(self, label: NodeLabel, rank: int) -> NodeLabel:
        """Return the lowest label that the head of an arc can have."""
        if rank == LOSS:
            return label
        load = tuple(map(add, label.load, self.weights[rank]))
        index = label.index
        if self.last[rank]:
            index = max(index, self.first[rank]) + 1
        closed = label.closed | self.closes[rank] if self.tracked else 0
        return NodeLabel(load, index, closed)

    def before(self, label: NodeLabel, rank: int) -> NodeLabel:
        """Return the highest label that the tail of an arc can have."""
        if rank == LOSS:
            return label
        load = tuple(map(sub, label.load, self.weights[rank]))
        index = label.index
        if self.last[rank]:
            index = min(index - 1, self.last[rank])
        return NodeLabel(load, index, label.closed & ~(1 << rank))

    def close_misfits(self, label: NodeLabel) -> NodeLabel:
        """Close the pieces that no longer fit, so that more labels become equal."""
        if not self.tracked:
            return label
        room = self.problem.capacities.max(axis=0) - label.load
        misfits = np.flatnonzero((self.layout.weights > room).any(axis=1)).tolist()
        too_large = sum(1 << rank for rank in misfits)
        return label._replace(closed=label.closed | (too_large & self.tracked))

    def arcs(self, graph: Graph) -> Iterator[tuple[int, int, int]]:
        """Yield each arc's tail, head and rank."""
        ranks = {piece: rank for rank, piece in enumerate(self.layout.pieces.tolist())}
        ranks[LOSS] = LOSS
        pieces = map(ranks.__getitem__, graph._pieces.tolist())
        return zip(graph.tails.tolist(), graph.heads.tolist(), pieces, strict=True)

    def labels(self, graph: Graph) -> list[NodeLabel]:
        """Read the labels of a graph that has no levels."""
        dims = self.problem.num_dimensions
        return [
            NodeLabel(tuple(row[:dims].tolist()), int(row[dims]), as_number(row[dims + 1 :]))
            for row in graph.labels
        ]

    def graph(self, step: int, nodes: set[NodeLabel], arcs: set[Arc], budget: Budget) -> Graph:
        """Turn labels, and the arcs between them, into a graph with its targets."""
        num_bytes = 8 * len(self.layout.tracked)
        numbers = {}
        rows = []
        for number, label in enumerate(sorted(nodes)):
            budget.clock.check()
            words = np.frombuffer(label.closed.to_bytes(num_bytes, "little"), "<i8").tolist()
            numbers[label] = number
            row = [*label.load, label.index, *words]
            if step == 2:
                row.append(label.level)
            rows.append(row)
        table = []
        for tail, head, rank in arcs:
            budget.clock.check()
            table.append((numbers[tail], numbers[head], rank))
        columns = np.array(table, np.int64).reshape(-1, 3).T
        columns = columns[:, np.lexsort(columns[::-1])]
        return assemble(self.problem, self.layout, step, np.array(rows, np.int64), columns)
