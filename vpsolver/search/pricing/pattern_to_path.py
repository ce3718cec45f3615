"""From a pattern back to a path that spells it, for the values of a model's variables."""

import numpy as np

from vpsolver.errors import SolverError
from vpsolver.graph import Graph
from vpsolver.problem.problem import Column, Packing
from vpsolver.search.pricing import _paths
from vpsolver.search.pricing._paths import CODE, HEAD, TAIL, UNREACHED
from vpsolver.search.pricing.paths import Paths
from vpsolver.support.arrays import IntArray


def to_values(graph: Graph, packing: Packing) -> IntArray:
    """Return the flow on each arc, and then the number of each kind, that spell a packing."""
    paths, flows = Paths(graph), np.zeros(graph.num_arcs, np.int64)
    codes = paths.network.arcs[CODE]
    ends = np.cumsum(np.bincount(codes, minlength=len(paths.network.codes[0])))
    arcs_by_code = np.split(np.argsort(codes, kind="stable"), ends[:-1])
    for column, count in packing.items():
        if column.kind < len(graph.targets):
            flows[_retrace(paths, arcs_by_code, column)] += count
    return np.append(flows, graph._problem.count_kinds(packing))


def _retrace(paths: Paths, arcs_by_code: list[IntArray], column: Column) -> list[int]:
    """Return the arcs of a path with just a column's pieces and tags, found depth first."""
    graph, net = paths.graph, paths.network
    elements, counts = np.array(column.pieces).T
    pieces, copies, tags = net.codes
    holds = (pieces[:, None] == elements) * copies[:, None] + (tags[:, None] == elements)
    usable = np.count_nonzero(holds, axis=1) == np.count_nonzero([pieces + 1, tags + 1], axis=0)
    chosen = (arcs_by_code[code] for code in np.flatnonzero(usable))
    arcs = np.sort(np.concatenate([np.zeros(0, np.int64), *chosen]), kind="stable")
    table, target = net.arcs.take(arcs, axis=1), graph.targets[column.kind]

    def most_ahead(values: IntArray) -> IntArray:
        after = np.full((2, graph.num_nodes), UNREACHED)
        after[0, target] = 0
        _paths.longest_from(table, np.ascontiguousarray(values), after)
        return after[0]  # type: ignore[no-any-return]

    # A node is of no use unless it leads to enough of each element, and to enough size in all.
    shares = np.append(graph._problem.shares.sum(axis=1), 0)[np.minimum(elements, len(net.items))]
    measures = np.column_stack([np.eye(len(elements)), shares * 2**20]).astype(np.int64)
    ahead = np.column_stack([most_ahead(values) for values in (holds @ measures).T])
    order = np.flatnonzero(ahead[table[HEAD], 0] > UNREACHED)
    order = order[np.argsort(table[TAIL, order], kind="stable")]
    arcs, (tails, heads, codes) = arcs[order], table[:, order].astype(np.int64)

    trail: list[tuple[int, int]] = []  # Each arc that was tried, after the place of the one before.
    pending, seen = [(0, counts, -1)], set()
    while pending:
        node, left, last = pending.pop()
        if node == target:
            path = []
            while last >= 0:
                last, arc = trail[last]
                path.append(arc)
            return path
        leaving = slice(*np.searchsorted(tails, [node, node + 1]))
        taken = holds[codes[leaving]]
        rests = np.maximum(left - taken, 0)  # One arc may stand for more copies than are left.
        hopeful = (ahead[heads[leaving]] >= rests @ measures).all(axis=1)
        hopeful &= ~taken[:, left == 0].any(axis=1)
        for place in np.flatnonzero(hopeful).tolist():
            if (state := (int(heads[leaving][place]), rests[place].tobytes())) not in seen:
                seen.add(state)
                pending.append((state[0], rests[place], len(trail)))
                trail.append((last, int(arcs[leaving][place])))
    raise SolverError("the model's graph lacks a pattern of the packing: use method='arcflow'")
