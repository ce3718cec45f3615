"""Lower bounds that need no linear program. Each is a choice of values for `proof.prove`."""

from collections.abc import Iterator

import numpy as np

from vpsolver.problem.integers import IntArray, Problem
from vpsolver.search.context import Search
from vpsolver.search.master.proof import Prices, Proof, prove
from vpsolver.search.node import Node
from vpsolver.search.work import Work

_MAX_CLIQUE_ITEMS = 3000
"""The search for a clique holds a square matrix of this order."""


def note_simple_bounds(search: Search) -> Work[None]:
    """Give the search each of these bounds."""
    for proof in _simple_bounds(search.root):
        search.note(proof)
        yield 50


def _simple_bounds(root: Node) -> Iterator[Proof]:
    """Yield the bounds from volume, from rounded volume, and from items that exclude each other."""
    problem = root.problem
    weights, capacities = problem.least_weights.T, problem.capacities.T
    volumes = (problem.demands.astype(float) @ problem.least_weights) / np.maximum(
        capacities.max(axis=1), 1
    )
    dimensions = np.argsort(-volumes, kind="stable")[:20]
    for d in dimensions:
        yield _prove(root, weights[d], capacities[d].tolist())

    # No bin holds more of the most demanding item type than its limit.
    values = np.zeros(problem.num_items, np.int64)
    item = np.argmax(problem.demands / problem.max_copies)
    values[item] = 1
    yield _prove(root, values, [int(problem.max_copies[item])] * problem.num_bin_types)

    for d in dimensions:
        if 0 < (capacity := int(capacities[d].max())) < 2**50:
            values, best = _rounded_sizes(weights[d], problem.demands, capacity)
            yield _prove(root, values, [best] * problem.num_bin_types)
    if problem.num_items <= _MAX_CLIQUE_ITEMS and (problem.has_conflicts or len(weights) > 1):
        yield _prove_clique(root, np.array(_clique(problem)))
    if len(problem.groups):
        groups, items = problem.groups.T
        needs = np.bincount(groups, (problem.demands / problem.max_copies)[items])
        yield _prove_clique(root, items[groups == np.argmax(needs)])


def by_volume(node: Node) -> Proof:
    """Return the bound from volume alone, in the dimension that is fullest."""
    problem = node.problem
    rooms = np.maximum(problem.capacities.max(axis=0), 1)
    d = np.argmax(node.demands.astype(float) @ problem.least_weights / rooms)
    return _prove(node, problem.least_weights[:, d], problem.capacities[:, d].tolist())


def _prove_clique(root: Node, clique: IntArray) -> Proof:
    values = np.zeros(root.problem.num_items, np.int64)
    values[clique] = 2**40 // root.problem.max_copies[clique]
    return _prove(root, values, [2**40] * root.problem.num_bin_types)


def _prove(root: Node, values: IntArray, best: list[int]) -> Proof:
    return prove(
        root, Prices.of_items(root, values), best + values[root.problem.optional_items].tolist()
    )


def _rounded_sizes(weights: IntArray, demands: IntArray, capacity: int) -> tuple[IntArray, int]:
    """Return the best of some dual feasible functions of the weights, and its value for a bin."""
    # Martello and Toth: an item that leaves less than some size counts as a bin, and those below
    # that size count as nothing.
    order = np.argsort(weights)
    sizes, counts = weights[order], demands[order].astype(float)
    volume = np.concatenate([[0], np.cumsum(sizes * counts)])
    room = np.concatenate([[0], np.cumsum((capacity - sizes) * counts)])
    cuts = np.append(sizes[2 * sizes <= capacity], (capacity + 1) // 2)
    gained = room[-1] - room[np.searchsorted(sizes, capacity - cuts, side="right")]
    cut = cuts[np.argmax(gained - volume[np.searchsorted(sizes, cuts)])]
    candidates = [
        (np.where(weights > capacity - cut, capacity, weights * (weights >= cut)), capacity)
    ]

    # Fekete and Schepers: round down to a k-th of a bin, after stretching by (k + 1) / k.
    k = np.arange(1, 11)[:, None]
    parts, rest = np.divmod((k + 1) * weights, capacity)
    rounded = np.where(rest == 0, parts * k, parts * (k + 1))
    best = int(np.argmax(rounded @ demands.astype(float) / (k * (k + 1)).ravel()))
    candidates.append((rounded[best], (best + 1) * (best + 2)))
    return max(candidates, key=lambda pair: pair[0] @ demands.astype(float) / pair[1])


def _clique(problem: Problem) -> list[int]:
    """Return item types of which no two share a bin, chosen greedily from several starts."""
    excludes = problem.clashes(np.arange(problem.num_items))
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
    for start in range(0, len(order), 1 + len(order) // 30):
        clique, candidates = [start], neighbours[start]
        while candidates:
            clique.append((candidates & -candidates).bit_length() - 1)
            candidates &= neighbours[clique[-1]]
        cliques.append(order[clique].tolist())
    return max(cliques, key=lambda clique: needs[clique].sum())
