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
"""The arrays that an arc is in at a time."""


class _Nodes(NamedTuple):
    """Nodes in topological order. `takes` and `skips` are heads or -1. The last nodes end bins.

    `fees` numbers the cost of taking. `ends` has, for each last node and bin type, the number
    of its cost, or -1 for a refusal.
    """

    takes: IntArray
    skips: IntArray
    fees: IntArray
    ranks: IntArray
    marks: IntArray
    ends: IntArray


def build(problem: Problem, step: int, budget: Budget) -> Graph:
    """Build the graph of any step."""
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
    """Return the table of each bin type."""
    return [RuleTable(own, lay_out(own), budget) for own in problem.by_bin_type()]


def build_by_type(
    problem: Problem, step: int, budget: Budget, tables: Sequence[RuleTable] | None
) -> Graph:
    """Build a graph for each bin type, since their inner arcs may differ, and join them."""
    share = replace(budget, max_labels=budget.max_labels / problem.num_bin_types)
    graphs: list[Graph] = []
    for kind, own in enumerate(problem.by_bin_type()):
        graphs.append(build_one(own, step, share, tables[kind] if tables else None))
        budget.check(sum(graph.num_arcs for graph in graphs) * _BYTES_PER_ARC)
    costs = {cost: None for graph in graphs for cost in graph._tag_costs}
    numbers = {cost: number for number, cost in enumerate(costs)}
    states: tuple[Hashable, ...] = ()
    first_target = 1 + sum(graph.num_nodes - 2 for graph in graphs)
    labels, arcs, size = [graphs[0].labels[:1]], [], 1
    for kind, graph in enumerate(graphs):
        nodes = np.r_[0, size : size + graph.num_nodes - 2, first_target + kind]
        tags = np.array([*(numbers[cost] for cost in graph._tag_costs), -1])[graph._tags]
        arcs.append([nodes[graph.tails], nodes[graph.heads], graph._pieces, tags])
        labels.append(graph.labels[1:-1].copy())
        labels[-1][:, -1] += len(states)
        states, size = states + graph._states, size + graph.num_nodes - 2
    tails, heads, pieces, tags = np.hstack(arcs)
    order = np.argsort(tails, kind="stable")
    nodes = np.vstack([*labels, *(graph.labels[-1:] for graph in graphs)])
    joined = Graph(step, nodes, tails[order], heads[order], pieces[order], problem)
    return replace(joined, _tags=tags[order], _tag_costs=tuple(costs), _states=states)


def build_one(problem: Problem, step: int, budget: Budget, table: RuleTable | None = None) -> Graph:
    """Build one graph for all the bin types."""
    states = Levels(problem, budget, table)
    try:
        return _build(problem, states, step, budget)
    except GraphTooLargeError as error:
        if not (error.over_budget and isinstance(states.rule, RuleMachine)):
            raise
        raise GraphTooLargeError(
            f"with {len(states.rule.states):,} states of the rule, the graph needs more than its "
            f"budget of {budget.mebibytes:g} MiB: raise graph_budget, or keep the states fewer",
            over_budget=True,
        ) from None


def _build(problem: Problem, states: Levels, step: int, budget: Budget) -> Graph:
    levels = [states.advance(rank) for rank in range(len(states.pieces))]
    nodes = _make_nodes(levels, *states.finish(), merging=step > 2)
    budget.check(2 * len(nodes.takes) * (_BYTES_PER_ARC + 8 * problem.num_dimensions))
    pieces = np.append(states.pieces, LOSS)[nodes.ranks]
    arcs = (_without_levels if step == 1 else _with_levels)(nodes, pieces, budget)
    if step == 4:
        arcs = _without_lone_losses(arcs, len(pieces))

    targets = len(pieces) + np.arange(problem.num_bin_types)
    kept = np.zeros(targets[-1] + 1, bool)
    kept[0] = kept[targets] = kept[arcs[1]] = True
    arcs = arcs[:, np.argsort(arcs[0], kind="stable")].copy(order="C")
    arcs[:2] = (np.cumsum(kept) - 1)[arcs[:2]]
    dims, num_inner = problem.num_dimensions, np.count_nonzero(kept) - len(targets)
    labels = np.zeros((num_inner + len(targets), dims + 2), np.int64)
    _construct.greatest_loads(arcs, np.pad(problem.weights, ((0, 1), (0, 0))), labels)
    labels[:num_inner, dims:] = np.column_stack([nodes.ranks, nodes.marks])[kept[: len(pieces)]]
    labels[num_inner:, :dims], labels[num_inner:, dims] = problem.capacities, len(states.pieces) + 1
    graph = Graph(step, labels, arcs[0], arcs[1], arcs[2], problem)
    if (rule := states.rule) is None:
        return graph
    shown = tuple(rule.states) if step <= 2 and isinstance(rule, RuleMachine) else ()
    return replace(graph, _tags=arcs[3], _tag_costs=tuple(rule.costs)[1:], _states=shown)


def _make_nodes(levels: list[Level], ends: IntArray, marks: IntArray, *, merging: bool) -> _Nodes:
    """Make the nodes from the last level to the first, and leave out the dead ends."""
    live = np.flatnonzero((ends >= 0).any(axis=1))
    firsts = places = np.arange(len(live))
    if merging:
        _, firsts, places = np.unique(ends[live], axis=0, return_index=True, return_inverse=True)
    nodes = np.full(len(ends), -1)
    nodes[live] = places.ravel()
    size, ends = len(firsts), ends[live[firsts]]
    parts = [np.full((size, 5), [-1, -1, 0, len(levels), 0])]
    np.maximum.at(parts[0][:, 4], nodes[live], marks[live])
    while levels:
        takes, skips, fees, marks, order = levels.pop()
        nodes, found = nodes[skips], RowSet(len(skips) + 1, 3)
        count = _construct.merge_futures(order, takes, fees, nodes, *found.arrays, size, merging)
        part = np.zeros((count, 5), np.int64)
        part[:, :3], part[:, 3] = found.rows[:count], len(levels)
        np.maximum.at(part[:, 4], nodes[nodes >= size] - size, marks[nodes >= size])
        parts.append(part)
        size += count
    if not size:  # There is no pattern, and so only the source.
        return _Nodes(*np.array([[-1], [-1], [0], [0], [0]]), ends)  # type: ignore[call-arg]
    table = np.vstack(parts)[::-1].T
    takes, skips = np.where(table[:2] < 0, -1, size - 1 - table[:2])
    return _Nodes(takes, skips, table[2], table[3], table[4], ends[::-1])


def _with_levels(nodes: _Nodes, pieces: IntArray, budget: Budget) -> IntArray:
    """Return the tails, heads, pieces and tags of the arcs, as four rows."""
    each = np.arange(len(pieces))
    none = np.full(len(each), -1)
    arcs = np.hstack([[each, nodes.takes, pieces, nodes.fees - 1], [each, nodes.skips, none, none]])
    last = each[len(each) - len(nodes.ends) :]
    return np.hstack([arcs[:, arcs[1] >= 0], _final_arcs(nodes, last, last)])


def _without_levels(nodes: _Nodes, pieces: IntArray, budget: Budget) -> IntArray:
    """Return the same, with an item arc from each node for all that its loss arcs would lead to."""
    tails = places = np.union1d([0], nodes.takes[nodes.takes >= 0])
    parts, num_arcs = [], 0
    while len(tails):
        heads, last = nodes.takes[places], places >= len(pieces) - len(nodes.ends)
        parts.append(
            np.array([tails, heads, pieces[places], nodes.fees[places] - 1])[:, heads >= 0]
        )
        parts.append(_final_arcs(nodes, tails[last], places[last]))
        budget.check((num_arcs := num_arcs + len(tails)) * _BYTES_PER_ARC)
        places = nodes.skips[places]
        tails, places = tails[places >= 0], places[places >= 0]
    return np.hstack(parts)


def _final_arcs(nodes: _Nodes, tails: IntArray, places: IntArray) -> IntArray:
    """Return loss arcs to the targets, from nodes that end bins as some of the last ones do."""
    ends = nodes.ends[places - len(nodes.takes)]
    rows, kinds = np.nonzero(ends >= 0)
    heads = len(nodes.takes) + kinds
    return np.array([tails[rows], heads, np.full(len(rows), LOSS), ends[rows, kinds] - 1])


def _without_lone_losses(arcs: IntArray, num_nodes: int) -> IntArray:
    """Drop each loss arc that is the only way into its head, and let its tail stand for both."""
    tails, heads, pieces, tags = arcs
    lone = (pieces == LOSS) & (heads < num_nodes) & (np.bincount(heads)[heads] == 1)
    owners = np.arange(num_nodes)
    owners[heads[lone]] = tails[lone]
    while (owners != (further := owners[owners])).any():
        owners = further
    return np.array([owners[tails], heads, pieces, tags])[:, ~lone]
