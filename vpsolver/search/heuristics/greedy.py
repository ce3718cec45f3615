"""Packings made in one pass, a bin at a time."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from vpsolver.problem.features import Feature
from vpsolver.problem.problem import UNLIMITED, Column, Packing, Problem
from vpsolver.search.heuristics import _greedy
from vpsolver.search.heuristics._greedy import MAX_TRIED, BinSupply, GreedyState
from vpsolver.search.interfaces import Heuristic, Stage
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.master import WarmStart
from vpsolver.search.state.node import Node
from vpsolver.search.state.root import Root
from vpsolver.search.state.scheduler import finish
from vpsolver.search.state.search import Search
from vpsolver.search.state.work import KERNEL_STEPS, PYTHON_STEPS, Work
from vpsolver.support.arrays import FloatArray, IntArray
from vpsolver.support.clock import Clock

_STEPS = 2_000_000
"""The steps of one kernel call: enough to hide its setup, and few enough to hear Ctrl-C."""

_OUTPUT_ROWS = 5000
"""The rows of patterns that one kernel call can write. More need fewer calls, and more memory."""

_PATIENCE = 2000
"""The steps for making one bin fuller. More give fuller first bins, and often poorer last ones."""

_LARGE = 5000
"""With more pairs of a piece and a bin type, the slower passes would delay the local search."""

_BATCH = 5000
"""Filling takes quadratic time, so more pieces than this are dealt into batches: smaller ones, if
they would be many. Larger batches waste less."""


class _GreedyPass(NamedTuple):
    """The arguments of one call of `fill_bins`."""

    node: Node
    order: IntArray
    patience: int
    urgent: bool = False


def pack_apart(problem: Problem) -> Packing | None:
    """Give the required copies of each item type bins of their own: an instant last resort.

    Return ``None`` if an item type fits none of the bin types of unlimited stock that are tried.
    """
    required = problem.demands - problem.optional
    wanted = np.maximum(required, 1)[problem.items]
    costs, kinds, per_bin = _cheapest_apart(problem, wanted)
    cheapest_pieces = np.lexsort((costs, problem.items))[problem.first_pieces[:-1]]
    pieces = cheapest_pieces[required > 0]
    if np.isinf(costs[pieces]).any():
        return None
    num_full, rests = np.divmod(wanted[pieces], per_bin[pieces])
    full_bins = np.column_stack([kinds[pieces], pieces, per_bin[pieces], num_full])
    last_bins = np.column_stack([kinds[pieces], pieces, rests, rests > 0])
    bins = {
        Column(kind, ((piece, copies),)): count
        for kind, piece, copies, count in np.vstack([full_bins, last_bins]).tolist()
        if count
    }
    return Counter(bins | problem.leaving_out(problem.optional[problem.optional_items]))


def _cheapest_apart(problem: Problem, wanted: IntArray) -> tuple[FloatArray, IntArray, IntArray]:
    """Return for each piece the least cost of `wanted` copies alone, its bin type, and its copies.

    The cost is infinite if the piece fits none of the largest bin types of unlimited stock.
    """
    weights = problem.weights
    max_copies = np.maximum(problem.max_copies[problem.items], 1)
    least_costs = np.full(problem.num_pieces, np.inf)
    kinds = np.zeros(problem.num_pieces, np.int64)
    per_bin = np.zeros(problem.num_pieces, np.int64)
    endless = np.flatnonzero(problem.stock[: problem.num_bin_types] == UNLIMITED)
    largest = endless[np.argsort(-problem.bin_volumes[endless], kind="stable")][:MAX_TRIED]
    for kind in largest[::-1].tolist():
        fitting = np.where(weights, problem.capacities[kind] // np.maximum(weights, 1), UNLIMITED)
        copies = np.clip(fitting.min(axis=1), 1, max_copies)
        num_bins = -(-wanted // copies)
        costs = np.where(problem.fitting(kind), num_bins * float(problem.costs[kind]), np.inf)
        is_cheaper = costs < least_costs
        least_costs[is_cheaper] = costs[is_cheaper]
        kinds[is_cheaper] = kind
        per_bin[is_cheaper] = copies[is_cheaper]
    return least_costs, kinds, per_bin


def first_fit(problem: Problem, clock: Clock) -> Packing | None:
    """Pack the required copies by first fit decreasing, and leave the others out.

    Return ``None`` if the stock runs out first.
    """
    node = Node.first(Root(problem)).leave_the_rest()
    order = np.argsort(-problem.shares.sum(axis=1), kind="stable")
    node = node.fix_packing(finish(fill_bins(node, order, patience=0), clock))
    return node.packing() if node.is_done else None


def pack_greedily(search: Search, node: Node) -> Work[list[Column]]:
    """Finish a node's packing in several ways, offer each, and return their patterns."""
    problem = search.problem
    is_past_a_limit = min(node.most.min(), node.demands.min()) < 0
    if node.root.on_graph or problem.rule or is_past_a_limit:
        return []
    columns: list[Column] = []
    for start, order, patience, urgent in _passes(node):
        packing = yield from fill_bins(start, order, patience, urgent)
        if start.fixed_cost + problem.cost(packing) <= search.incumbent.upper:
            search.offer(start.fix_packing(packing).leave_the_rest())
        columns += packing
    return columns + list(problem.leaving_out(np.ones_like(problem.optional_items)))


def _passes(node: Node) -> Iterator[_GreedyPass]:
    """Yield the greedy passes that suit a node."""
    problem = node.problem
    sizes = problem.shares.sum(axis=1)
    degrees = problem.conflicts.degrees[problem.items] / problem.num_items
    order = np.argsort(-sizes - 2 * degrees * problem.num_dimensions, kind="stable")
    # First fit decreasing; then with fuller bins; then with the largest remaining demand first.
    yield _GreedyPass(node, order, patience=0)
    is_small = problem.num_pieces * problem.num_bin_types <= _LARGE
    if is_small:
        yield _GreedyPass(node, order, _PATIENCE)
        if node.demands.max() > 1:
            yield _GreedyPass(node, order, _PATIENCE // 2, urgent=True)
    if not len(problem.optional_items):
        return
    # The required copies alone; then with the others after them, by their penalty for their size.
    required = node.leave_the_rest()
    leaves_some_out = required is not node
    if is_small or leaves_some_out:
        yield _GreedyPass(required, order, _PATIENCE)
    penalties = np.full(problem.num_items, np.inf)
    penalties[problem.optional_items] = problem.costs[problem.num_bin_types :]
    penalties[problem.optional < problem.demands] = np.inf
    rates = penalties[problem.items] / (sizes + 1e-9)
    yield _GreedyPass(node, order[np.argsort(-rates[order], kind="stable")], patience=0)


def fill_bins(
    node: Node,
    order: IntArray,
    patience: int,
    urgent: bool = False,
    *,
    costs: FloatArray | None = None,
    reorder: Callable[[IntArray, IntArray], IntArray] | None = None,
) -> Work[Packing]:
    """Fill bins with a node's open copies, one after another, and return those bins.

    Copies that no bin in stock takes stay unpacked.

    Parameters
    ----------
    node
        The demands and the stock.
    order
        The pieces, in the order in which each bin tries them.
    patience
        The steps spent on making each bin fuller.
    urgent
        Whether the pieces that need the most further bins go first instead.
    costs
        Costs of the bin types in place of the problem's. Each bin is of the type that costs least
        for what it holds.
    reorder
        Is given the order and the copies left before each pattern, and returns the order for it.
    """
    problem = node.problem
    order = order[problem.options[order] >= 0]
    supply = _supply(node, problem.costs.astype(float) if costs is None else costs)
    state = _empty_state(node, len(order), num_classes=supply.takes.shape[1])
    urgency = np.zeros(0)
    if urgent:
        urgency = 1 / problem.max_copies[problem.items]
        bins_needed = node.demands[problem.items] * urgency
        order = order[np.argsort(-bins_needed[order], kind="stable")]
    output = np.empty((len(order) + _OUTPUT_ROWS, 2), np.int64)
    packing: Packing = Counter()
    batches = _deal(order)
    while batches:
        batch = batches.pop()
        if reorder:
            batch = reorder(batch, state.left)
        num_rows, num_live, steps = _greedy.fill_bins(
            state,
            supply,
            order=batch,
            urgency=urgency,
            output=output,
            patience=patience,
            max_steps=1 if reorder else _STEPS,
        )
        if num_live > 0:
            batches.append(batch[:num_live])
        _add_patterns(packing, output[:num_rows])
        yield PYTHON_STEPS(num_rows) + KERNEL_STEPS.each * steps
    return packing


def _supply(node: Node, costs: FloatArray) -> BinSupply:
    """Return a node's bin types. Of very many, the cheapest for their volume go first."""
    problem = node.problem
    kinds = np.arange(problem.num_bin_types)
    if len(kinds) > MAX_TRIED:
        kinds = np.argsort(costs[kinds] / (problem.bin_volumes + 1e-9), kind="stable")
    # The last column of `takes` is for the pieces without a class, which every bin takes.
    num_classes = problem.takes.shape[1] - 1 if problem.has_classes else 0
    return BinSupply(
        capacities=problem.capacities,
        takes=problem.takes[:, :num_classes].astype(np.int64, order="C"),
        costs=costs,
        stock=node.most.copy(),
        kinds=kinds,
    )


def _empty_state(node: Node, max_depth: int, num_classes: int) -> GreedyState:
    """Return a node's open copies, and an empty bin with room for `max_depth` distinct pieces."""
    problem = node.problem
    conflict_starts, conflicts = problem.piece_neighbours
    group_starts, groups = problem.conflicts.memberships
    return GreedyState(
        weights=problem.weights,
        items=problem.items,
        sizes=problem.shares.sum(axis=1),
        left=node.demands.copy(),
        limits=problem.limits,
        conflict_starts=conflict_starts,
        conflicts=conflicts,
        group_starts=group_starts,
        groups=groups,
        classes=problem.classes[problem.items] if problem.has_classes else np.zeros(0, np.int64),
        max_classes=problem.max_classes,
        barred=np.zeros(problem.num_pieces, np.int64),
        taken=np.zeros(problem.num_items, np.int64),
        room=np.zeros(problem.num_dimensions, np.int64),
        in_groups=np.zeros(problem.conflicts.num_groups, np.int64),
        in_classes=np.zeros(num_classes + 1, np.int64),
        path=np.empty((max_depth, 2), np.int64),
        fullest=np.empty((max_depth, 2), np.int64),
    )


def _deal(order: IntArray) -> list[IntArray]:
    """Deal pieces into batches like cards, so that each batch has pieces of all sizes."""
    batch_size = _BATCH if len(order) < 4 * _BATCH else _BATCH // 5
    num_batches = -(-len(order) // batch_size)
    return [order[k::num_batches].copy() for k in range(num_batches)]


def _add_patterns(packing: Packing, rows: IntArray) -> None:
    """Add to a packing the patterns that the kernel `_greedy.fill_bins` wrote."""
    pairs = []
    for piece, number in rows.tolist():
        if piece >= 0:
            pairs.append((piece, number))
        else:
            kind = -1 - piece
            packing[Column(kind, tuple(sorted(pairs)))] += number
            pairs = []


def _run(search: Search) -> Work[None]:
    """Offer greedy packings of the root, and start column generation from their patterns."""
    if not len(search.start.columns):  # A kept basis is a better start than these patterns are.
        columns = yield from pack_greedily(search, search.root_node)
        search.start = WarmStart(Columns.of(search.problem, dict.fromkeys(columns)))


GREEDY = Heuristic("greedy", _run, Stage.BEFORE_ROOT, accepts=~(Feature.RULE | Feature.FIXED_GRAPH))
