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
    """

    def __init__(self, problem: Problem, graph: Graph, *, surplus: bool = True):
        self.graph, self._problem = graph, problem
        num_nodes, num_arcs, optional = graph.num_nodes, graph.num_arcs, problem.optional_items
        flows = np.arange(num_arcs + problem.num_bin_types)
        tails = np.concatenate([graph.tails, graph.targets])
        heads = np.concatenate([graph.heads, np.zeros(problem.num_bin_types, np.int64)])
        packs = np.flatnonzero(graph.items >= 0)
        covers = np.append(packs, len(flows) + np.arange(len(optional)))
        covered = np.append(graph.items[packs], optional)

        # Counting arcs, and not the copies that they stand for, keeps the coefficients at 1. That
        # cannot be done where single copies may be left out too.
        copies = np.ones(problem.num_items, np.int64)
        copies[graph.items[packs]] = graph.copies[packs]
        bulky = (copies > 1) & (problem.optional > 0)
        weights = np.append(np.where(bulky, copies, 1)[graph.items[packs]], np.ones(len(optional)))
        copies[bulky] = 1
        needed = -(-problem.demands // copies)
        self.row_copies = copies
        """For each item type, the copies that a unit of its row stands for."""
        self._rounded_up = needed - problem.demands / copies

        entries = np.concatenate([np.repeat([1.0, -1.0], len(flows)), weights])
        places = np.concatenate([heads, tails, num_nodes + covered]), np.r_[flows, flows, covers]
        shape = num_nodes + problem.num_items, num_arcs + problem.num_kinds
        most = np.where(surplus | bulky, np.inf, problem.demands)
        stock = np.where(problem.stock == UNLIMITED, np.inf, problem.stock)
        self.model = LinearModel(
            costs=np.concatenate([np.zeros(num_arcs), problem.costs]),
            matrix=csc_array((entries, places), shape),
            row_lower=np.concatenate([np.zeros(num_nodes), needed]),
            row_upper=np.concatenate([np.zeros(num_nodes), most]),
            upper=np.concatenate([np.full(num_arcs, np.inf), stock]),
        )
        if bulky.any() and not surplus:
            arcs = self.model.matrix[num_nodes + np.flatnonzero(bulky)].sign()
            self.model = self.model.with_rows(arcs, -np.inf, problem.demands[bulky])

    def relaxed(self, model: LinearModel) -> LinearModel:
        """Return this model, or one that extends it, with no demand rounded up to whole arcs."""
        lower = model.row_lower.copy()
        lower[self.graph.num_nodes :][: len(self._rounded_up)] -= self._rounded_up
        return replace(model, row_lower=lower)

    def empty_flow(self, values: IntArray) -> IntArray:
        """Return the part of a solution that `decode` finds to be empty bins."""
        empty = np.zeros_like(values)
        for path, count in _paths(self.graph, values[: self.graph.num_arcs]):
            if (self.graph.items[path] < 0).all():
                feedback = (
                    self.graph.num_arcs + self.graph.heads[path[-1]] - self.graph.targets.start
                )
                empty[[*path, feedback]] += count
        return empty

    def decode(self, values: FloatArray | IntArray) -> Packing:
        """Return the packing that a solution of the integer program describes."""
        whole, num_arcs = np.rint(values).astype(np.int64), self.graph.num_arcs
        left_out = self._problem.leaving_out(whole[num_arcs + self._problem.num_bin_types :])
        return decompose(self.graph, whole[:num_arcs]) + left_out


def decompose(graph: Graph, flows: NDArray[Any], noise: float = 0) -> Packing:
    """Return the patterns that a flow spells. A fractional one may be out of balance by noise."""
    packing: Packing = Counter()
    for path, count in _paths(graph, flows, noise):
        packing[graph._column(path)] += count
    return packing


def _paths(graph: Graph, flows: NDArray[Any], noise: float = 0) -> Iterator[tuple[list[int], Any]]:
    """Split a flow into paths. Each path empties an arc, so large flows take no longer."""
    left = {int(arc): flows[arc].item() for arc in np.flatnonzero(np.abs(flows) > noise)}
    leaving: dict[int, list[int]] = {}
    for arc in left:
        leaving.setdefault(int(graph.tails[arc]), []).append(arc)

    while leaving.get(0):
        path, node = [], 0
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
