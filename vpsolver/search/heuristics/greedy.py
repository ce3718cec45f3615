"""Packings made in one pass, a bin at a time."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from vpsolver.problem.features import Feature
from vpsolver.problem.problem import UNLIMITED, Column, Packing, Problem
from vpsolver.search.heuristics import _greedy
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

_PATIENCE = 2000
"""The steps for making one bin fuller. More give fuller first bins, and often poorer last ones."""

_LARGE = 5000
"""With more pairs of a piece and a bin type, the slower ways would delay the local search."""

_CHUNK = 5000
"""Filling takes quadratic time, so more pieces than this are dealt into batches: smaller ones, if
they would be many."""


def pack_apart(problem: Problem) -> Packing | None:
    """Give the required copies of each item type bins of their own: an instant last resort."""
    required, weights = problem.demands - problem.optional, problem.weights
    wanted, demands = np.maximum(required, 1)[problem.items], problem.max_copies[problem.items]
    costs, choices = (
        np.full(problem.num_pieces, np.inf),
        np.zeros((2, problem.num_pieces), np.int64),
    )
    endless = np.flatnonzero(problem.stock[: problem.num_bin_types] == UNLIMITED)
    # Of very many bin types, the largest are tried.
    largest = endless[np.argsort(-problem.bin_volumes[endless], kind="stable")][: _greedy.MAX_TRIED]
    for kind in largest[::-1].tolist():
        fits = np.where(weights, problem.capacities[kind] // np.maximum(weights, 1), UNLIMITED)
        fits = np.clip(fits.min(axis=1), 1, np.maximum(demands, 1))
        own = np.where(
            problem.fitting(kind), -(-wanted // fits) * float(problem.costs[kind]), np.inf
        )
        better = own < costs
        costs[better], choices[0, better], choices[1, better] = own[better], kind, fits[better]
    pieces = np.lexsort((costs, problem.items))[problem.first_pieces[:-1]][required > 0]
    if np.isinf(costs[pieces]).any():
        return None
    kinds, copies = choices[:, pieces]
    counts, rests = np.divmod(wanted[pieces], copies)
    table = np.hstack([[kinds, pieces, copies, counts], [kinds, pieces, rests, rests > 0]])
    bins = {Column(kind, ((p, n),)): count for kind, p, n, count in table.T[table[3] > 0].tolist()}
    return Counter(bins | problem.leaving_out(problem.optional[problem.optional_items]))


def first_fit(problem: Problem, clock: Clock) -> Packing | None:
    """Pack the required copies by first fit decreasing, and leave the others out."""
    node = Node.first(Root(problem)).leave_the_rest()
    order = np.argsort(-problem.shares.sum(axis=1), kind="stable")
    node = node.fix_packing(finish(fill_bins(node, order, 0), clock))
    return node.packing() if node.is_done else None


def pack_greedily(search: Search, node: Node) -> Work[list[Column]]:
    """Finish a node's packing in several ways, offer each, and return their patterns."""
    problem = search.problem
    if node.root.on_graph or problem.rule or min(node.most.min(), node.demands.min()) < 0:
        return []
    sizes = problem.shares.sum(axis=1)
    degrees = problem.conflicts.degrees[problem.items] / problem.num_items
    order = np.argsort(-sizes - 2 * degrees * problem.num_dimensions, kind="stable")
    # First fit decreasing; the same with fuller bins; and the largest remaining demand first.
    tries = [(node, order, 0, False), (node, order, _PATIENCE, False)]
    tries += [(node, order, _PATIENCE // 2, True)] * bool(node.demands.max() > 1)
    if len(problem.optional_items):
        # The required copies alone; and after them the others, by their penalty for their size.
        penalties = np.full(problem.num_items, np.inf)
        penalties[problem.optional_items] = problem.costs[problem.num_bin_types :]
        penalties[problem.optional < problem.demands] = np.inf
        by_worth = order[
            np.argsort(-(penalties[problem.items] / (sizes + 1e-9))[order], kind="stable")
        ]
        tries += [(node.leave_the_rest(), order, _PATIENCE, False), (node, by_worth, 0, False)]
    columns: list[Column] = []
    is_large = problem.num_pieces * problem.num_bin_types > _LARGE
    for start, pieces, patience, urgent in tries:
        if is_large and (urgent or (patience and start is node)):
            continue
        packing = yield from fill_bins(start, pieces, patience, urgent)
        if start.fixed_cost + problem.cost(packing) <= search.incumbent.upper:
            search.offer(start.fix_packing(packing).leave_the_rest())
        columns += packing
    return columns + list(problem.leaving_out(np.ones_like(problem.optional_items)))


def fill_bins(
    node: Node,
    order: IntArray,
    patience: int,
    urgent: bool = False,
    *,
    costs: FloatArray | None = None,
    reorder: Callable[[IntArray, IntArray], IntArray] | None = None,
) -> Work[Packing]:
    """Fill bins with pieces in this order, spending `patience` steps on making each one fuller.

    If `urgent`, the pieces that need the most further bins go first instead. `reorder` is given
    the order and the copies that are left before each pattern, and returns the order for that one.
    Each bin is of the type whose cost, or entry of `costs`, is least for what it holds.
    """
    problem = node.problem
    order = order[problem.options[order] >= 0]
    takes = problem.takes[:, : -1 if problem.has_classes else 0].astype(np.int64, order="C")
    store = _greedy.GreedyState(
        problem.weights,
        problem.items,
        problem.shares.sum(axis=1),
        node.demands.copy(),
        problem.limits,
        *problem.piece_neighbours,
        *problem.conflicts.memberships,
        problem.classes[problem.items[: None if problem.has_classes else 0]],
        problem.max_classes,
        np.zeros(problem.num_pieces, np.int64),
        np.zeros(problem.num_items, np.int64),
        np.zeros(problem.num_dimensions, np.int64),
        np.zeros(problem.conflicts.num_groups, np.int64),
        np.zeros(takes.shape[1] + 1, np.int64),
    )
    urgency = np.zeros(0)
    if urgent:
        urgency = 1 / problem.max_copies[problem.items]
        order = order[np.argsort(-(node.demands[problem.items] * urgency)[order], kind="stable")]
    stock, costs = node.most.copy(), problem.costs.astype(float) if costs is None else costs
    rates = costs[: problem.num_bin_types] / (problem.bin_volumes + 1e-9)
    kinds = (
        np.argsort(rates, kind="stable")
        if len(rates) > _greedy.MAX_TRIED
        else np.arange(len(rates))
    )
    scratch, output = (
        np.empty((2 * len(order), 2), np.int64),
        np.empty((len(order) + 5000, 2), np.int64),
    )
    packing: Packing = Counter()
    num_batches = -(-len(order) // (_CHUNK if len(order) < 4 * _CHUNK else _CHUNK // 5))
    batches = [order[k::num_batches].copy() for k in range(num_batches)]
    while batches:
        order = reorder(batches.pop(), store.left) if reorder else batches.pop()
        num_rows, num_live, steps = _greedy.fill_bins(
            store,
            problem.capacities,
            takes,
            costs,
            stock,
            kinds,
            order,
            urgency,
            scratch,
            output,
            patience,
            1 if reorder else _STEPS,
        )
        if num_live > 0:
            batches.append(order[:num_live])
        pairs = []
        for piece, number in output[:num_rows].tolist():
            if piece >= 0:
                pairs.append((piece, number))
            else:
                packing[Column(-1 - piece, tuple(sorted(pairs)))] += number
                pairs = []
        yield PYTHON_STEPS(num_rows) + KERNEL_STEPS.each * steps
    return packing


def _run(search: Search) -> Work[None]:
    if not len(search.start.columns):  # A kept basis is a better start than these patterns are.
        columns = yield from pack_greedily(search, search.root_node)
        search.start = WarmStart(Columns.of(search.problem, dict.fromkeys(columns)))


GREEDY = Heuristic("greedy", _run, Stage.BEFORE_ROOT, accepts=~(Feature.RULE | Feature.FIXED_GRAPH))
