"""Item types of which no two share a bin each need bins of their own."""

import numpy as np

from vpsolver.problem.features import ANY
from vpsolver.problem.problem import Problem
from vpsolver.search.interfaces import LowerBound
from vpsolver.search.master.safe_bound import bound_from_values
from vpsolver.search.state.search import Search
from vpsolver.search.state.work import SIMPLE_BOUND, Work

_MAX_ITEMS = 3000
"""The search for a clique holds a square matrix of this order."""

_NUM_STARTS = 30
"""From about so many item types a clique is grown. More find a larger one now and then."""

_BIN = 2**40
"""The value of a bin, of which each copy has its share."""


def _run(search: Search) -> Work[None]:
    problem = search.problem
    needs = problem.demands / problem.max_copies
    item = np.argmax(needs)  # A clique of one, whose values need no rounding.
    cliques = [(np.array([item]), int(problem.max_copies[item]))]
    if problem.num_items <= _MAX_ITEMS and (bool(problem.conflicts) or problem.num_dimensions > 1):
        cliques.append((np.array(_clique(problem)), _BIN))
    if len(problem.conflicts.groups):
        groups, items = problem.conflicts.groups.T
        cliques.append((items[groups == np.argmax(np.bincount(groups, needs[items]))], _BIN))
    for clique, best in cliques:
        values = np.zeros(problem.num_items, np.int64)
        values[clique] = best // problem.max_copies[clique]
        search.note(bound_from_values(search.root_node, values, [best] * problem.num_bin_types))
        yield SIMPLE_BOUND()


def _clique(problem: Problem) -> list[int]:
    """Return item types of which no two share a bin, chosen greedily from several starts."""
    excludes = problem.conflicts.table(np.arange(problem.num_items))
    for weights, room in zip(
        problem.least_weights.T[:20], problem.capacities.max(axis=0), strict=False
    ):
        excludes |= weights[:, None] > room - weights
    np.fill_diagonal(excludes, False)

    needs = problem.demands / problem.max_copies
    order = np.argsort(-excludes.sum(axis=1), kind="stable")
    rows = np.packbits(excludes[order][:, order], axis=1, bitorder="little")
    neighbours = [int.from_bytes(row.tobytes(), "little") for row in rows]
    cliques: list[list[int]] = []
    for start in range(0, len(order), 1 + len(order) // _NUM_STARTS):
        clique, candidates = [start], neighbours[start]
        while candidates:
            clique.append((candidates & -candidates).bit_length() - 1)
            candidates &= neighbours[clique[-1]]
        cliques.append(order[clique].tolist())
    return max(cliques, key=lambda clique: needs[clique].sum())


CLIQUES = LowerBound("cliques", _run, accepts=ANY)
