"""Making a problem smaller without changing its optimum or its linear relaxation."""

import math
from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from operator import le

import numpy as np

from vpsolver.pipeline.reduction import Reduction, Unchanged
from vpsolver.problem.problem import UNLIMITED, Problem
from vpsolver.reductions.merged_types import Presolved
from vpsolver.search.interfaces import Presolver
from vpsolver.support.arrays import BoolArray, IntArray


def presolved(original: Problem, *, merge: bool = True, relaxing: bool = False) -> Presolved | None:
    """Return a smaller problem, or ``None`` if some required item fits no bin that is in stock.

    Merging item types lets a pattern hold more copies of one than its demand, which keeps the
    optimum and, by symmetry, the relaxation. Omitting the copies that cost nothing to leave out
    keeps the optimum alone, so it is not done when `relaxing`.
    """
    is_useful = _useful_pieces(original)
    is_packable = np.bincount(original.items[is_useful], minlength=original.num_items) > 0
    omitted = np.where(is_packable, 0, original.optional)
    if not relaxing:
        omitted = np.where(original.penalties == 0, original.optional, omitted)
    if (original.demands > omitted)[~is_packable].any():
        return None

    problem = _without_idle_limits(_without_copies(original, omitted))
    if merge:
        members = _interchangeable(problem)
    else:
        members = [[item] for item in np.flatnonzero(problem.demands).tolist()]
    is_first_member = np.zeros(problem.num_items, bool)
    is_first_member[[group[0] for group in members]] = True
    bin_types = _useful_bin_types(problem)
    smaller = problem.restricted(
        np.flatnonzero(is_useful & is_first_member[problem.items]), bin_types
    )

    demands = problem.demands.tolist()
    merged_demands = [sum(demands[item] for item in group) for group in members]
    smaller = replace(smaller, demands=np.array(merged_demands, np.int64))
    smaller = _with_dimensions(smaller, _binding_dimensions(problem, smaller.capacities))
    smaller, equal_bin_types = _merge_bin_types(smaller)
    kept: list[int] = bin_types.tolist()
    bin_members = [[kept[kind] for kind in group] for group in equal_bin_types]
    return Presolved(original, smaller, members=members, bin_members=bin_members, omitted=omitted)


def _apply(problem: Problem, *, relaxing: bool = False) -> Reduction:
    reduction = presolved(problem, relaxing=relaxing)
    return Unchanged(problem, least_cost=math.inf) if reduction is None else reduction


def _useful_pieces(problem: Problem) -> BoolArray:
    """Mark the pieces that fit a bin in stock, and have no lighter alternative."""
    useful = np.zeros(problem.num_pieces, bool)
    for kind in np.argsort(-problem.bin_volumes).tolist():
        if (useful | (problem.options < 0)).all():
            break
        if problem.stock[kind] > 0:
            useful |= problem.fitting(kind)
    starts = problem.first_pieces
    for item in np.flatnonzero(np.diff(starts) > 1):
        options = problem.weights[starts[item] : starts[item + 1]].tolist()
        for k, option in enumerate(options):
            # Of equal options, the first stays.
            others = (other for j, other in enumerate(options) if other != option or j < k)
            if any(all(map(le, other, option)) for other in others):
                useful[starts[item] + k] = False
    return useful


def _without_copies(problem: Problem, omitted: IntArray) -> Problem:
    """Return a problem without `omitted` optional copies of each item type."""
    stock = problem.stock.copy()
    stock[problem.num_bin_types :] -= omitted[problem.optional_items]
    return replace(problem, demands=problem.demands - omitted, stock=stock)


def _without_idle_limits(problem: Problem) -> Problem:
    """Drop the limits on stock and copies, and the conflicts, that no packing could break.

    The capacities then do the work of those that they made idle.
    """
    stock = problem.stock.copy()
    bin_stock = stock[: problem.num_bin_types]
    bin_stock[bin_stock >= sum(problem.demands.tolist())] = UNLIMITED
    most_copies = np.minimum(problem.demands, problem.fitting_copies)
    limits = np.where(problem.limits >= most_copies, UNLIMITED, problem.limits)
    conflicts = replace(problem.conflicts, pairs=_binding_pairs(problem))
    return replace(problem, stock=stock, limits=limits, conflicts=conflicts)


def _binding_pairs(problem: Problem) -> IntArray:
    """Return the conflicting pairs of item types that are in demand, and could share a bin."""
    pairs = problem.conflicts.pairs
    pairs = pairs[(problem.demands[pairs] > 0).all(axis=1)]
    fit_together = np.ones(len(pairs), bool)
    for weights, room in zip(problem.least_weights.T, problem.capacities.max(axis=0), strict=True):
        fit_together &= weights[pairs[:, 0]] + weights[pairs[:, 1]] <= room
    return pairs[fit_together]


def _interchangeable(problem: Problem) -> list[list[int]]:
    """Group the item types in demand that differ in nothing but their demand, and have no limit."""
    starts = problem.first_pieces.tolist()
    table = np.column_stack([problem.weights, problem.options])
    if problem.has_classes:
        table = np.column_stack([table, problem.classes[problem.items]])
    may_merge = (problem.limits == UNLIMITED) & (problem.optional == 0)
    may_merge[problem.conflicts.groups[:, 1]] = False
    has_pairs = len(problem.conflicts.pairs) > 0

    groups: dict[Hashable, list[int]] = {}
    for item in np.flatnonzero(problem.demands).tolist():
        key: Hashable = item
        if may_merge[item]:
            key = table[starts[item] : starts[item + 1]].tobytes()
            if has_pairs:
                key = key, problem.conflicts.neighbours.of(item).tobytes()
        groups.setdefault(key, []).append(item)
    return list(groups.values())


def _useful_bin_types(problem: Problem) -> IntArray:
    """Return the bin types that are in stock, and that no other unlimited one beats or equals."""
    costs = problem.costs[: problem.num_bin_types]
    stock = problem.stock[: problem.num_bin_types]
    takes = problem.takes[:, np.unique(problem.classes[problem.demands > 0])]
    merits = np.column_stack([problem.capacities, takes, -costs]).T.copy()
    kept = stock > 0
    for kind in np.flatnonzero(stock == UNLIMITED):
        if kept[kind]:
            kept &= (merits > merits[:, kind, None]).any(axis=0)
            kept[kind] = True
    return np.flatnonzero(kept)


def _binding_dimensions(problem: Problem, capacities: IntArray) -> BoolArray:
    """Mark the dimensions in which a bin with one of these capacities could overflow."""
    most = np.minimum(problem.demands, problem.limits)[problem.items].astype(float)
    binding: BoolArray = most @ problem.weights * (1 + 1e-9) > capacities.min(axis=0)
    return binding


def _with_dimensions(problem: Problem, is_kept: BoolArray) -> Problem:
    """Return a problem with some of its dimensions; with none, one in which nothing has weight."""
    if not is_kept.any():
        capacities = problem.capacities[:, :1].copy()
        return replace(
            problem, capacities=capacities, weights=np.zeros_like(problem.weights[:, :1])
        )
    return replace(
        problem,
        capacities=np.ascontiguousarray(problem.capacities[:, is_kept]),
        weights=np.ascontiguousarray(problem.weights[:, is_kept]),
    )


def _merge_bin_types(problem: Problem) -> tuple[Problem, list[list[int]]]:
    """Add up the stock of bin types that differ in nothing else. Also return their groups.

    A sum that never runs out replaces no other type, since `certify` would not know of that.
    """
    num_types = problem.num_bin_types
    by_key: dict[bytes, list[int]] = {}
    table = np.column_stack([problem.capacities, problem.costs[:num_types]])
    for kind, (row, takes) in enumerate(zip(table, problem.takes, strict=True)):
        by_key.setdefault(row.tobytes() + takes.tobytes(), []).append(kind)
    groups = list(by_key.values())
    if len(groups) == num_types:
        return problem, groups

    stock = problem.stock.tolist()
    enough = min(sum(problem.demands.tolist()), UNLIMITED)
    totals = [sum(stock[kind] for kind in group) for group in groups]
    merged_stock = [total if total < enough else UNLIMITED for total in totals]
    firsts = [group[0] for group in groups]
    merged = replace(
        problem,
        capacities=problem.capacities[firsts],
        costs=np.append(problem.costs[firsts], problem.costs[num_types:]),
        stock=np.array(merged_stock + stock[num_types:], np.int64),
        takes=problem.takes[firsts],
    )
    return merged, groups


PRESOLVE = Presolver("presolve", _apply, partial(_apply, relaxing=True))
