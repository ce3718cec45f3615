"""The arc-flow model: a least-cost flow over a graph of patterns that covers the demand."""

from collections import Counter

import numpy as np
from scipy.sparse import csc_array

from vpsolver.backends.model import LinearModel
from vpsolver.errors import VerificationError
from vpsolver.graph import Graph
from vpsolver.problem import UNLIMITED, FloatArray, IntArray, Packing, Problem


class ArcFlow:
    """The paper's model (7) to (10), with a feedback arc for each bin type.

    The variables are the flow on each arc, then the number of bins of each type. The rows conserve
    the flow at each node, then cover the demand of each item type.
    """

    def __init__(self, problem: Problem, graph: Graph, *, integer: bool = True):
        self.graph = graph
        num_nodes, num_arcs = graph.num_nodes, graph.num_arcs
        variables = np.arange(num_arcs + problem.num_bin_types)
        tails = np.concatenate([graph.tails, graph.targets])
        heads = np.concatenate([graph.heads, np.zeros(problem.num_bin_types, np.int64)])
        packs = np.flatnonzero(graph.items >= 0)
        rows = np.concatenate([heads, tails, num_nodes + graph.items[packs]])
        signs = np.repeat([1.0, -1.0, 1.0], [len(heads), len(tails), len(packs)])
        matrix = csc_array(
            (signs, (rows, np.concatenate([variables, variables, packs]))),
            shape=(num_nodes + problem.num_items, len(variables)),
        )

        # Counting arcs, and not the copies that they stand for, keeps every coefficient at 1.
        copies = np.ones(problem.num_items, np.int64)
        copies[graph.items[packs]] = graph.copies[packs]
        needed = -(-problem.demands // copies) if integer else problem.demands / copies
        stock = np.where(problem.stock == UNLIMITED, np.inf, problem.stock)
        self.model = LinearModel(
            costs=np.concatenate([np.zeros(num_arcs), problem.costs]),
            matrix=matrix,
            row_lower=np.concatenate([np.zeros(num_nodes), needed]),
            row_upper=np.repeat([0.0, np.inf], [num_nodes, problem.num_items]),
            upper=np.concatenate([np.full(num_arcs, np.inf), stock]),
        )

    def decode(self, values: FloatArray) -> Packing:
        """Return the packing that a solution of the integer program describes."""
        return decompose(self.graph, np.rint(values[: self.graph.num_arcs]).astype(np.int64))


def decompose(graph: Graph, flows: IntArray) -> Packing:
    """Split a whole flow into paths. Each path empties an arc, so large flows take no longer."""
    left = {int(arc): int(flows[arc]) for arc in np.flatnonzero(flows)}
    leaving: dict[int, list[int]] = {}
    for arc in left:
        leaving.setdefault(int(graph.tails[arc]), []).append(arc)

    packing: Packing = Counter()
    while leaving.get(0):
        path, node = [], 0
        while node not in graph.targets:
            if not leaving.get(node):
                raise VerificationError(f"more flow enters node {node} than leaves it")
            path.append(leaving[node][-1])
            node = int(graph.heads[path[-1]])
        count = min(left[arc] for arc in path)
        packing[graph._column(path)] += count
        for arc in path:
            left[arc] -= count
            if not left[arc]:
                leaving[int(graph.tails[arc])].pop()
    for node, arcs in leaving.items():
        if arcs:
            raise VerificationError(f"more flow leaves node {node} than enters it")
    return packing
