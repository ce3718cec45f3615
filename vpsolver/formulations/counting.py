"""An arc-flow program in which a user's rows count what is really packed.

A flow with surplus packs more than the demand, and the surplus is taken out afterwards. A row that
the surplus met would then be broken. So here the program itself chooses what to leave out.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vpsolver.formulations.arcflow import ArcFlow
from vpsolver.graph.structure import LOSS, Graph
from vpsolver.problem.problem import Problem
from vpsolver.support.arrays import IntArray

# The two copies of a node in a doubled graph: before a path's first piece, and after it.
_BEFORE, _AFTER = range(2)


class CountedFlow:
    """An arc-flow program whose flow says what is really packed.

    Rows and values may go on beyond the graph's variables, and those entries stay as they are.

    Parameters
    ----------
    flow
        The program of a graph's patterns.
    problem
        The problem that it is for.
    parts
        Let a path also be any part of a pattern but the empty one, and cover the demand exactly.
    filled
        Let no path be an empty bin.

    Attributes
    ----------
    flow
        The program. It has variables of its own if the graph had to be changed for it.
    origins
        For each of its variables, the original one whose flow it is part of.
    """

    def __init__(self, flow: ArcFlow, problem: Problem, *, parts: bool, filled: bool = False):
        graph = flow.graph
        self.flow = flow
        self._num_variables = len(flow.model.costs)
        self.origins = np.arange(self._num_variables)
        self._is_counted = np.ones(self._num_variables, bool)
        """Whether each variable packs what its origin does, and does not pass over that piece."""
        if parts or (filled and _has_empty_path(graph)):
            doubled, arc_origins = _doubled(graph, parts)
            self.flow = ArcFlow(problem, doubled, surplus=False)
            bins = self.origins[graph.num_arcs :]
            self.origins = np.concatenate([arc_origins, bins])
            keeps_piece = doubled.items == graph.items[arc_origins]
            self._is_counted = np.concatenate([keeps_piece, np.ones(len(bins), bool)])

    def row(self, coefficients: NDArray[Any]) -> NDArray[Any]:
        """Restate a row over the original variables. A piece that is passed over does not count."""
        restated = np.where(self._is_counted, coefficients[self.origins], 0)
        return np.append(restated, coefficients[self._num_variables :])

    def totals(self, values: IntArray, *, packed: bool) -> IntArray:
        """Return the flow on each original variable: all of it, or only what is `packed`."""
        flows, further = np.split(values, [len(self.origins)])
        if packed:
            flows = flows * self._is_counted
        totals = np.zeros(self._num_variables, np.int64)
        np.add.at(totals, self.origins, flows)
        return np.append(totals, further)


def _has_empty_path(graph: Graph) -> bool:
    """Say whether loss arcs alone lead from the source to a target."""
    return graph._empty_nodes()[-1] >= graph.targets.start


def _doubled(graph: Graph, parts: bool) -> tuple[Graph, IntArray]:
    """Return the graph in which no path is an empty bin, and the origin of each arc.

    Each node has two copies, for before and after the first piece. Only the second leads on to a
    target. With `parts`, any piece may be passed over.
    """
    first_target = graph.targets.start
    arcs = np.arange(graph.num_arcs)
    item_arcs = arcs[graph.items >= 0]
    idle_arcs = arcs if parts else arcs[graph.items < 0]
    inner_idle_arcs = idle_arcs[graph.heads[idle_arcs] < first_target]

    def copied(origins: IntArray, tail_copy: int, head_copy: int, *, packs: bool) -> IntArray:
        """Return the origins, tails, heads and pieces of arcs between two copies of the nodes."""
        tails = 2 * graph.tails[origins] + tail_copy
        heads = graph.heads[origins]
        heads = np.where(heads < first_target, 2 * heads + head_copy, first_target + heads)
        pieces = graph._pieces[origins] if packs else np.full(len(origins), LOSS)
        return np.array([origins, tails, heads, pieces])

    origins, tails, heads, pieces = np.hstack(
        [
            copied(inner_idle_arcs, _BEFORE, _BEFORE, packs=False),
            copied(idle_arcs, _AFTER, _AFTER, packs=False),
            copied(item_arcs, _BEFORE, _AFTER, packs=True),
            copied(item_arcs, _AFTER, _AFTER, packs=True),
        ]
    )
    labels = np.vstack([graph.labels[:first_target].repeat(2, 0), graph.labels[first_target:]])
    order = np.argsort(tails, kind="stable")
    doubled = Graph(graph.step, labels, tails[order], heads[order], pieces[order], graph._problem)
    return doubled, origins[order]
