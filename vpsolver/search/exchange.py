"""Local search: take a bin away, and exchange copies between the others until they all fit."""

from collections import Counter
from itertools import count

import numpy as np

from vpsolver.problem import Column, IntArray, Packing, Problem
from vpsolver.search import _heuristics
from vpsolver.search.context import Search
from vpsolver.search.work import Work

_MAX_COPIES = 1200
"""Of a larger packing, only the emptiest bins take part."""

_STRETCH = 2000
"""The work of one kernel call."""
import os

G = float(os.environ.get("G", 1.3))
DE = float(os.environ.get("DE", 0.002))


def keep_improving(search: Search) -> Work[None]:
    """Try to save a bin of the best packing, again and again, with tries of varying length."""
    if search.problem.capacities.max() >= 2**48:  # The kernel adds sizes as doubles.
        return
    yield 3000
    for attempt in count(1):
        if search.ledger.packing is None:
            yield 10 * _STRETCH
        elif not (
            yield from _save_a_bin(search, search.ledger.packing, 20_000 * (attempt & -attempt))
        ):
            return


def _save_a_bin(search: Search, packing: Packing, max_steps: int) -> Work[bool]:
    """Try once, and say whether the packing is one that trying makes sense for."""
    problem, cost = search.problem, search.ledger.cost
    bins = _emptiest_bins(search, packing)
    if len(bins) < 2:
        return False
    # The emptiest bin comes first, and its copies go to others at random.
    kinds = np.array([column.bin_type for column in bins[1:]])
    listed = [
        (p, home)
        for home, column in enumerate(bins, -1)
        for p, n in column.pieces
        for _ in range(n)
    ]
    pieces, homes = np.array(listed).T
    homes = np.where(homes < 0, search.random.integers(len(kinds), size=len(homes)), homes)
    # Asked for in advance, so that on an easy problem the other phases finish first.
    yield 3000 + 0.02 * len(pieces) ** 2 * _has_clashes(problem)
    if search.ledger.cost < cost:
        return True
    if (problem.weights[pieces].sum(axis=0) > problem.capacities[kinds].sum(axis=0)).any():
        yield 10 * _STRETCH
        return True

    state = _assignment(problem, pieces, homes, kinds)
    floor = state.pressure[0].copy()
    dims, num_places = state.sizes.shape
    scratch = np.empty((2 * dims + 2, num_places))
    step_work = 0.2 + num_places * (
        0.0015 * dims
        + len(pieces) / len(kinds) * (0.001 + 0.0004 * dims + 0.002 * bool(len(state.clashes)))
    )
    num_steps = int(_STRETCH / step_work) + 2
    for _ in range(max_steps // num_steps + 1):
        steps = _heuristics.relieve(state, floor, search.random.random(num_steps), scratch, G, DE)
        if steps >= 0:
            contents = [Counter[int]() for _ in kinds]
            for piece, home in zip(pieces.tolist(), state.homes.tolist(), strict=False):
                contents[home][piece] += 1
            refilled = Counter(map(Column.of, kinds.tolist(), contents))
            search.ledger.offer(packing - Counter(bins) + refilled)
        yield step_work * (num_steps if steps < 0 else steps)
        if steps >= 0 or search.ledger.cost < cost:
            break
    return True


def _emptiest_bins(search: Search, packing: Packing) -> list[Column]:
    """List single bins, roughly from the one that wastes most money, up to a number of copies."""
    problem = search.problem
    sizes = problem.shares.sum(axis=1).tolist()
    volumes = (problem.capacities / np.maximum(problem.capacities.max(axis=0), 1)).sum(
        axis=1
    ) + 1e-9
    columns = list(packing)
    kinds = [column.bin_type for column in columns]
    loads = np.array([sum(sizes[p] * n for p, n in column.pieces) for column in columns])
    waste = (
        (1.01 - loads / volumes[kinds])
        * problem.costs[kinds]
        * search.random.uniform(0.5, 1, len(kinds))
    )
    bins, room = [], _MAX_COPIES
    for column in (columns[k] for k in np.argsort(-waste, kind="stable")):
        num_copies = sum(copies for _, copies in column.pieces)
        # A few bins of each pattern give more variety than many of one.
        number = min(
            packing[column], room // num_copies, 1 + _MAX_COPIES // (num_copies * len(columns))
        )
        bins += [column] * number
        room -= number * num_copies
    return bins


def _has_clashes(problem: Problem) -> bool:
    return bool(len(problem.conflicts) or (problem.limits < problem.demands).any())


def _assignment(
    problem: Problem, pieces: IntArray, homes: IntArray, kinds: IntArray
) -> _heuristics.Assignment:
    num_bins, dims = len(kinds), problem.num_dimensions
    homes = np.concatenate([homes, np.arange(num_bins)])
    sizes = np.zeros((dims, len(homes)))
    sizes[:, : len(pieces)] = problem.weights[pieces].T
    excess = np.zeros((num_bins, dims + 1))
    excess[:, :dims] = -problem.capacities[kinds]
    np.add.at(excess[:, :dims], homes, sizes.T)

    clashes = crowding = np.zeros((0, 0), np.int32)
    items = problem.items[pieces]
    if _has_clashes(problem):
        # The copies of a type with a limit of k take k seats in turn, and each seat is for one.
        order = np.lexsort((homes[: len(pieces)], items))
        seats = np.empty_like(order)
        seats[order] = np.arange(len(order))
        seats %= problem.limits[items]
        pairs = (items[:, None] == items) & (seats[:, None] == seats)
        np.fill_diagonal(pairs, False)
        if len(problem.conflicts):
            pairs |= problem.rivals[items][:, items].toarray()
        clashes = np.pad(pairs, (0, num_bins)).astype(np.int32)
        crowding = np.array(
            [clashes[homes == home].sum(axis=0) for home in range(num_bins)], np.int32
        )
        excess[:, dims] = np.bincount(homes, crowding[homes, np.arange(len(homes))]) / 2

    # A clash weighs as much as being over by a fifth of an average item.
    floor = np.append(1 / np.maximum(sizes[:, : len(pieces)].mean(axis=1), 1e-9), 0.2)
    return _heuristics.Assignment(
        sizes, homes, excess, np.tile(floor, (num_bins, 1)), clashes, crowding
    )
