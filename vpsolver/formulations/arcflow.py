"""The arc-flow model: a least-cost flow over a graph of patterns that covers the demand."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from vpsolver.backends.linear import LinearModel
from vpsolver.errors import VerificationError
from vpsolver.graph import Graph
from vpsolver.problem.problem import UNLIMITED, Packing, Problem
from vpsolver.support.arrays import FloatArray, IntArray


class ArcFlow:
    """The paper's model (7) to (10), with a feedback arc for each bin type.

    The variables are the flow on each arc, the number of bins of each type, and the copies left out
    of each item type that has optional ones. The rows conserve the flow at each node, then cover
    the demand of each item type: exactly, unless `surplus` is allowed. An arc that stands for
    several copies packs at least one.

    Attributes
    ----------
    graph
        The graph whose arcs are the first variables.
    model
        The linear model.
    row_copies
        For each item type, the copies that a unit of its row stands for.
    """

    def __init__(self, problem: Problem, graph: Graph, *, surplus: bool = True):
        self.graph = graph
        self._problem = problem
        item_arcs = np.flatnonzero(graph.items >= 0)
        arc_copies = np.ones(problem.num_items, np.int64)
        arc_copies[graph.items[item_arcs]] = graph.copies[item_arcs]

        # Counting arcs, and not the copies that they stand for, keeps the coefficients at 1. That
        # cannot be done where single copies may be left out too.
        counts_copies = (arc_copies > 1) & (problem.optional > 0)
        self.row_copies = np.where(counts_copies, 1, arc_copies)
        needed = -(-problem.demands // self.row_copies)
        self._rounded_up = needed - problem.demands / self.row_copies

        most = np.where(surplus | counts_copies, np.inf, problem.demands)
        stock = np.where(problem.stock == UNLIMITED, np.inf, problem.stock)
        self.model = LinearModel(
            costs=np.concatenate([np.zeros(graph.num_arcs), problem.costs]),
            matrix=_matrix(problem, graph, coefficients=np.where(counts_copies, arc_copies, 1)),
            row_lower=np.concatenate([np.zeros(graph.num_nodes), needed]),
            row_upper=np.concatenate([np.zeros(graph.num_nodes), most]),
            upper=np.concatenate([np.full(graph.num_arcs, np.inf), stock]),
        )
        if counts_copies.any() and not surplus:
            # Each of these arcs packs at least one copy, so there are no more than the demand.
            arcs = self.model.matrix[graph.num_nodes + np.flatnonzero(counts_copies)].sign()
            self.model = self.model.with_rows(arcs, -np.inf, problem.demands[counts_copies])

    def relaxed(self, model: LinearModel) -> LinearModel:
        """Return this model, or one that extends it, with no demand rounded up to whole arcs."""
        lower = model.row_lower.copy()
        first_demand = self.graph.num_nodes
        lower[first_demand : first_demand + len(self._rounded_up)] -= self._rounded_up
        return replace(model, row_lower=lower)

    def empty_flow(self, values: IntArray) -> IntArray:
        """Return the part of a solution that `decode` finds to be empty bins."""
        graph = self.graph
        empty = np.zeros_like(values)
        for path, count in _paths(graph, values[: graph.num_arcs]):
            if (graph.items[path] < 0).all():
                bin_type = graph.heads[path[-1]] - graph.targets.start
                empty[path] += count
                empty[graph.num_arcs + bin_type] += count
        return empty

    def decode(self, values: FloatArray | IntArray) -> Packing:
        """Return the packing that a solution of the integer program describes."""
        whole = np.rint(values).astype(np.int64)
        num_arcs = self.graph.num_arcs
        left_out = self._problem.leaving_out(whole[num_arcs + self._problem.num_bin_types :])
        return decompose(self.graph, whole[:num_arcs]) + left_out


def _matrix(problem: Problem, graph: Graph, coefficients: IntArray) -> "csc_array[np.float64]":
    """Return the model's rows, where an arc counts for its item type's entry of `coefficients`."""
    flows = np.arange(graph.num_arcs + problem.num_bin_types)
    tails = np.concatenate([graph.tails, graph.targets])
    heads = np.concatenate([graph.heads, np.zeros(problem.num_bin_types, np.int64)])
    item_arcs = np.flatnonzero(graph.items >= 0)
    items = graph.items[item_arcs]
    optional = problem.optional_items
    left_out = len(flows) + np.arange(len(optional))

    # The rows, columns and entries: flow in, flow out, copies packed, and copies left out.
    blocks = [
        (heads, flows, np.ones(len(flows))),
        (tails, flows, -np.ones(len(flows))),
        (graph.num_nodes + items, item_arcs, coefficients[items]),
        (graph.num_nodes + optional, left_out, np.ones(len(optional))),
    ]
    rows, columns, entries = (np.concatenate(parts) for parts in zip(*blocks, strict=True))
    shape = graph.num_nodes + problem.num_items, graph.num_arcs + problem.num_kinds
    return csc_array((entries, (rows, columns)), shape)


def decompose(graph: Graph, flows: NDArray[Any], noise: float = 0) -> Packing:
    """Return the patterns that a flow spells. A fractional one may be off by `noise`."""
    packing: Packing = Counter()
    for path, count in _paths(graph, flows, noise):
        packing[graph._column(path)] += count
    return packing


def _paths(graph: Graph, flows: NDArray[Any], noise: float = 0) -> Iterator[tuple[list[int], Any]]:
    """Yield the arcs and the flow of each path. Each empties an arc, so large flows take no longer.

    Arcs with no more flow than `noise` are passed over. Without noise, a flow that is out of
    balance is a `VerificationError`.
    """
    left = {int(arc): flows[arc].item() for arc in np.flatnonzero(np.abs(flows) > noise)}
    leaving: dict[int, list[int]] = {}
    for arc in left:
        leaving.setdefault(int(graph.tails[arc]), []).append(arc)

    while leaving.get(0):
        path = []
        node = 0
        while leaving.get(node):
            path.append(leaving[node][-1])
            node = int(graph.heads[path[-1]])
        count = min(left[arc] for arc in path)
        if node in graph.targets:
            yield path, count
        elif not noise:
            raise VerificationError(f"more flow enters node {node} than leaves it")
        for arc in path:
            left[arc] -= count
            if not left[arc]:
                leaving[int(graph.tails[arc])].pop()
    for node, arcs in leaving.items():
        if arcs and not noise:
            raise VerificationError(f"more flow leaves node {node} than enters it")
