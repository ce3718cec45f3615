"""The four steps where a state machine is part of the label.

Such states have no order, so a label cannot be raised or lowered as the paper's are. The states are
listed level by level, a level for each piece, and then merged by what they mean:

1. A node for each state that a piece leads to, with an arc for every piece that may follow.
2. A node for each state on each level, with an arc that takes the level's piece and one that skips.
3. Nodes that have the same future, the same ways to complete a pattern, become one.
4. A node whose only past is a loss arc becomes one with that arc's tail.

No step adds or loses a pattern, each pattern is one path, and no path is an empty bin.
"""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vpsolver.errors import GraphTooLargeError
from vpsolver.graph import _construct
from vpsolver.graph.budget import Budget
from vpsolver.graph.labels import lay_out
from vpsolver.graph.levels import Level, Levels
from vpsolver.graph.machines import RuleMachine
from vpsolver.graph.rowset import RowSet
from vpsolver.graph.rule_table import RuleTable
from vpsolver.graph.structure import LOSS, Graph
from vpsolver.problem.problem import Problem
from vpsolver.support.arrays import IntArray

_BYTES_PER_ARC = 120
"""The memory of one arc, in all the arrays that hold it at one time."""

# The rows of an array of arcs. A tag is a fee less one, so that an arc without cost has the tag -1.
_TAIL, _HEAD, _PIECE, _TAG = range(4)

# The columns of a node while nodes are made, which are the first fields of `_Nodes`.
_TAKE, _SKIP, _FEE, _RANK, _MARK = range(5)


class _Nodes(NamedTuple):
    """Nodes in topological order, of which the last end bins.

    Attributes
    ----------
    takes, skips
        The node after taking the piece of each node's level, and after skipping it; or -1.
    fees
        The fee for taking it, as `Machine` numbers it.
    ranks
        Each node's level.
    marks
        What each node's label says of the machines.
    ends
        For each of the last nodes and each bin type, the fee for ending there, or -1 for a refusal.
    """

    takes: IntArray
    skips: IntArray
    fees: IntArray
    ranks: IntArray
    marks: IntArray
    ends: IntArray


def build(problem: Problem, step: int, budget: Budget) -> Graph:
    """Build the graph of any step for a problem with classes or a rule."""
    rule = problem.rule and problem.rule.rule
    if rule is None or (rule.add_cost is None and rule.capacity is None):
        return build_one(problem, step, budget)
    tables = None
    if step > 2 and has_exact_table(problem):
        with suppress(GraphTooLargeError):
            tables = rule_tables(problem, budget)
    return build_by_type(problem, step, budget, tables)


def has_exact_table(problem: Problem) -> bool:
    """Say whether a `RuleTable` asks the rule only about bins that can occur."""
    is_plain = problem.num_dimensions == 1 and problem.num_pieces == problem.num_items
    return is_plain and not (problem.conflicts or problem.has_classes)


def rule_tables(problem: Problem, budget: Budget) -> list[RuleTable]:
    """Return the `RuleTable` of each bin type."""
    return [RuleTable(part, lay_out(part), budget) for part in problem.by_bin_type()]


def build_by_type(
    problem: Problem, step: int, budget: Budget, tables: Sequence[RuleTable] | None
) -> Graph:
    """Build a graph for each bin type, since their inner arcs may differ, and join them."""
    share = replace(budget, max_labels=budget.max_labels / problem.num_bin_types)
    graphs: list[Graph] = []
    for bin_type, part in enumerate(problem.by_bin_type()):
        table = tables[bin_type] if tables else None
        graphs.append(build_one(part, step, share, table))
        budget.check(sum(graph.num_arcs for graph in graphs) * _BYTES_PER_ARC)
    return _join(problem, step, graphs)


def build_one(problem: Problem, step: int, budget: Budget, table: RuleTable | None = None) -> Graph:
    """Build one graph whose inner arcs serve all the bin types."""
    levels = Levels(problem, budget, table)
    try:
        return _build(problem, levels, step, budget)
    except GraphTooLargeError as error:
        if not (error.over_budget and isinstance(levels.rule, RuleMachine)):
            raise
        raise GraphTooLargeError(
            f"with {len(levels.rule.states):,} states of the rule, the graph needs more than its "
            f"budget of {budget.mebibytes:g} MiB: raise graph_budget, or keep the states fewer",
            over_budget=True,
        ) from None


def _join(problem: Problem, step: int, graphs: list[Graph]) -> Graph:
    """Return the graph in which those of the single bin types share their source, and no more."""
    costs = dict.fromkeys(cost for graph in graphs for cost in graph._tag_costs)
    tag_of = {cost: tag for tag, cost in enumerate(costs)}
    first_target = 1 + sum(graph.num_nodes - 2 for graph in graphs)

    labels = [graphs[0].labels[:1]]
    arcs = []
    states: tuple[Hashable, ...] = ()
    num_nodes = 1
    for bin_type, graph in enumerate(graphs):
        inner_labels = graph.labels[1:-1].copy()
        inner_labels[:, -1] += len(states)
        inner_nodes = num_nodes + np.arange(len(inner_labels))
        new_nodes = np.concatenate([[0], inner_nodes, [first_target + bin_type]])
        new_tags = np.array([*(tag_of[cost] for cost in graph._tag_costs), -1])
        labels.append(inner_labels)
        arcs.append(
            [new_nodes[graph.tails], new_nodes[graph.heads], graph._pieces, new_tags[graph._tags]]
        )
        states += graph._states
        num_nodes += len(inner_labels)
    labels += [graph.labels[-1:] for graph in graphs]

    tails, heads, pieces, tags = np.hstack(arcs)
    order = np.argsort(tails, kind="stable")
    return Graph(
        step=step,
        labels=np.vstack(labels),
        tails=tails[order],
        heads=heads[order],
        _pieces=pieces[order],
        _problem=problem,
        _tags=tags[order],
        _tag_costs=tuple(costs),
        _states=states,
    )


def _build(problem: Problem, levels: Levels, step: int, budget: Budget) -> Graph:
    """List the states of all the levels, and turn them into the graph of a step."""
    listed = [levels.advance(rank) for rank in range(len(levels.pieces))]
    ends, marks = levels.finish()
    nodes = _make_nodes(listed, ends=ends, end_marks=marks, merging=step > 2)
    budget.check(2 * len(nodes.takes) * (_BYTES_PER_ARC + 8 * problem.num_dimensions))

    pieces = np.append(levels.pieces, LOSS)[nodes.ranks]
    if step == 1:
        arcs = _arcs_without_levels(nodes, pieces, budget)
    else:
        arcs = _arcs_with_levels(nodes, pieces)
    if step == 4:
        arcs = _without_lone_losses(arcs, len(pieces))

    # Only the source, the targets and the heads of arcs remain.
    is_kept = np.zeros(len(pieces) + problem.num_bin_types, bool)
    is_kept[0] = True
    is_kept[len(pieces) :] = True
    is_kept[arcs[_HEAD]] = True
    new_numbers = np.cumsum(is_kept) - 1
    arcs = arcs[:, np.argsort(arcs[_TAIL], kind="stable")].copy(order="C")
    arcs[_TAIL] = new_numbers[arcs[_TAIL]]
    arcs[_HEAD] = new_numbers[arcs[_HEAD]]

    inner = np.column_stack([nodes.ranks, nodes.marks])[is_kept[: len(pieces)]]
    labels = _labels(problem, arcs, inner, target_rank=len(levels.pieces) + 1)
    graph = Graph(step, labels, arcs[_TAIL], arcs[_HEAD], arcs[_PIECE], problem)
    rule = levels.rule
    if rule is None:
        return graph
    states = tuple(rule.states) if step <= 2 and isinstance(rule, RuleMachine) else ()
    return replace(graph, _tags=arcs[_TAG], _tag_costs=tuple(rule.costs)[1:], _states=states)


def _labels(problem: Problem, arcs: IntArray, inner: IntArray, target_rank: int) -> IntArray:
    """Return each node's greatest load, followed for an inner node by its row of `inner`."""
    dims = problem.num_dimensions
    first_target = len(inner)
    labels = np.zeros((first_target + problem.num_bin_types, dims + 2), np.int64)
    weights = np.pad(problem.weights, ((0, 1), (0, 0)))
    _construct.greatest_loads(arcs=arcs, weights=weights, loads=labels)
    labels[:first_target, dims:] = inner
    labels[first_target:, :dims] = problem.capacities
    labels[first_target:, dims] = target_rank
    return labels


def _make_nodes(
    levels: list[Level], *, ends: IntArray, end_marks: IntArray, merging: bool
) -> _Nodes:
    """Make the nodes from the last level to the first, and leave out the dead ends.

    `ends` and `end_marks` are those of `Levels.finish`. With `merging`, states that have the same
    future are one node. `levels` is emptied on the way, to free its memory.
    """
    live = np.flatnonzero((ends >= 0).any(axis=1))
    firsts = places = np.arange(len(live))
    if merging:
        _, firsts, places = np.unique(ends[live], axis=0, return_index=True, return_inverse=True)
    node_of = np.full(len(ends), -1)
    node_of[live] = places.ravel()
    last_nodes = _end_nodes(len(firsts), rank=len(levels))
    np.maximum.at(last_nodes[:, _MARK], node_of[live], end_marks[live])

    batches = [last_nodes]
    num_nodes = len(last_nodes)
    while levels:
        level = levels.pop()
        node_of = node_of[level.skips]
        found = RowSet(len(node_of) + 1, 3)
        num_new = _construct.merge_futures(
            order=level.order,
            takes=level.takes,
            fees=level.fees,
            nodes=node_of,
            node_table=found.table,
            first_node=num_nodes,
            merging=merging,
        )
        batch = np.zeros((num_new, 5), np.int64)
        batch[:, :_RANK] = found.rows[:num_new]
        batch[:, _RANK] = len(levels)
        is_new = node_of >= num_nodes
        np.maximum.at(batch[:, _MARK], node_of[is_new] - num_nodes, level.marks[is_new])
        batches.append(batch)
        num_nodes += num_new
    if not num_nodes:  # There is no pattern, and so only the source.
        batches.append(_end_nodes(1, rank=0))

    # The nodes were made and numbered from the last to the first.
    takes, skips, fees, ranks, marks = np.vstack(batches)[::-1].T
    return _Nodes(
        takes=np.where(takes < 0, -1, num_nodes - 1 - takes),
        skips=np.where(skips < 0, -1, num_nodes - 1 - skips),
        fees=fees,
        ranks=ranks,
        marks=marks,
        ends=ends[live[firsts]][::-1],
    )


def _end_nodes(count: int, rank: int) -> IntArray:
    """Return the rows of nodes from which no arc takes or skips a piece."""
    nodes = np.zeros((count, 5), np.int64)
    nodes[:, [_TAKE, _SKIP]] = -1
    nodes[:, _RANK] = rank
    return nodes


def _arcs_with_levels(nodes: _Nodes, pieces: IntArray) -> IntArray:
    """Return the arcs that take and skip each node's piece, and the final ones, as four rows."""
    tails = np.arange(len(pieces))
    nothing = np.full(len(tails), -1)
    item_arcs = [tails, nodes.takes, pieces, nodes.fees - 1]
    loss_arcs = [tails, nodes.skips, nothing, nothing]
    arcs = np.hstack([item_arcs, loss_arcs])
    last_nodes = tails[len(tails) - len(nodes.ends) :]
    final_arcs = _final_arcs(nodes, tails=last_nodes, last_nodes=last_nodes)
    return np.hstack([arcs[:, arcs[_HEAD] >= 0], final_arcs])


def _arcs_without_levels(nodes: _Nodes, pieces: IntArray, budget: Budget) -> IntArray:
    """Return the arcs of step 1, as four rows.

    The source and each head of an item arc get the arcs of all the nodes that they could skip to.
    """
    tails = np.union1d([0], nodes.takes[nodes.takes >= 0])
    skipped_to = tails
    first_end = len(pieces) - len(nodes.ends)
    parts = []
    num_arcs = 0
    while len(tails):
        heads = nodes.takes[skipped_to]
        item_arcs = np.array([tails, heads, pieces[skipped_to], nodes.fees[skipped_to] - 1])
        parts.append(item_arcs[:, heads >= 0])
        is_end = skipped_to >= first_end
        parts.append(_final_arcs(nodes, tails=tails[is_end], last_nodes=skipped_to[is_end]))
        num_arcs += len(tails)
        budget.check(num_arcs * _BYTES_PER_ARC)

        following = nodes.skips[skipped_to]
        tails = tails[following >= 0]
        skipped_to = following[following >= 0]
    return np.hstack(parts)


def _final_arcs(nodes: _Nodes, *, tails: IntArray, last_nodes: IntArray) -> IntArray:
    """Return the loss arcs to the targets from `tails`, which end bins as `last_nodes` do."""
    first_target = len(nodes.takes)
    fees = nodes.ends[last_nodes - first_target]
    places, bin_types = np.nonzero(fees >= 0)
    heads = first_target + bin_types
    return np.array([tails[places], heads, np.full(len(places), LOSS), fees[places, bin_types] - 1])


def _without_lone_losses(arcs: IntArray, first_target: int) -> IntArray:
    """Drop each loss arc that is the only way into its head, and let its tail stand for both."""
    tails, heads, pieces, tags = arcs
    in_degrees = np.bincount(heads)
    is_lone = (pieces == LOSS) & (heads < first_target) & (in_degrees[heads] == 1)
    owners = np.arange(first_target)
    owners[heads[is_lone]] = tails[is_lone]
    # Each round halves the chains of such arcs.
    further = owners[owners]
    while (further != owners).any():
        owners = further
        further = owners[owners]
    return np.array([owners[tails], heads, pieces, tags])[:, ~is_lone]
