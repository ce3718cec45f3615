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


class Counted:
    """The program for a graph's patterns, and with `parts` for all their parts but the empty one.

    With `filled`, no path is an empty bin in either case. Rows and values may go on beyond the
    graph's variables, and those entries stay as they are.

    Attributes
    ----------
    flow
        The program. With `parts` it has variables of its own.
    origins
        For each of those, the graph's variable whose flow it is part of.
    """

    def __init__(self, flow: ArcFlow, problem: Problem, *, parts: bool, filled: bool = False):
        graph = flow.graph
        self._num_variables = len(flow.model.costs)
        self.origins = np.arange(self._num_variables)
        self._counts = np.ones(self._num_variables, bool)
        if parts or (filled and graph._empty_nodes()[-1] >= graph.targets.start):
            larger, arcs = _doubled(graph, parts)
            flow = ArcFlow(problem, larger, surplus=False)
            bins = self.origins[graph.num_arcs :]
            self.origins = np.concatenate([arcs, bins])
            self._counts = np.concatenate([larger.items == graph.items[arcs], bins >= 0])
        self.flow = flow

    def row(self, coefficients: NDArray[Any]) -> NDArray[Any]:
        """Restate a row over the graph's variables. A piece that is left out does not count."""
        own = np.where(self._counts, coefficients[self.origins], 0)
        return np.append(own, coefficients[self._num_variables :])

    def totals(self, values: IntArray, *, packed: bool) -> IntArray:
        """Return the flow on each of the graph's variables: all of it, or what it packs."""
        totals = np.zeros(self._num_variables, np.int64)
        flows, further = np.split(values, [len(self.origins)])
        np.add.at(totals, self.origins, flows * self._counts if packed else flows)
        return np.append(totals, further)


def _doubled(graph: Graph, parts: bool) -> tuple[Graph, IntArray]:
    """Return the graph in which no path is an empty bin, and the origin of each arc.

    Each node has two copies, for before and after the first piece. Only the second leads on to a
    target. With `parts`, any piece may be passed over.
    """
    first_target = graph.targets.start
    arcs = np.arange(graph.num_arcs)
    packs = arcs[graph.items >= 0]
    idle = arcs if parts else arcs[graph.items < 0]
    inner = idle[graph.heads[idle] < first_target]
    origins = np.concatenate([inner, idle, packs, packs])
    lengths = len(inner), len(idle), len(packs), len(packs)
    tails = 2 * graph.tails[origins] + np.repeat([0, 1, 0, 1], lengths)
    heads = graph.heads[origins]
    heads = np.where(
        heads < first_target, 2 * heads + np.repeat([0, 1, 1, 1], lengths), first_target + heads
    )
    pieces = np.where(np.repeat([0, 0, 1, 1], lengths), graph._pieces[origins], LOSS)
    labels = np.vstack([graph.labels[:first_target].repeat(2, 0), graph.labels[first_target:]])
    order = np.argsort(tails, kind="stable")
    larger = Graph(graph.step, labels, tails[order], heads[order], pieces[order], graph._problem)
    return larger, origins[order]
