"""The four steps where a state machine is part of the label.

Such states have no order, so a label cannot be raised or lowered as the paper's are. The states are
listed level by level, a level for each piece, and then merged by what they mean:

1. A node for each state that a piece leads to, with an arc for every piece that may follow.
2. A node for each state on each level, with an arc that takes the level's piece and one that skips.
3. Nodes that have the same future, the same ways to complete a pattern, become one.
4. A node whose only past is a loss arc becomes one with that arc's tail.

No step adds or loses a pattern, each pattern is one path, and no path is an empty bin.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from vpsolver.errors import GraphTooLargeError
from vpsolver.graph import _construct
from vpsolver.graph.budget import Budget
from vpsolver.graph.labels import lay_out
from vpsolver.graph.machines import ClassMachine, Machine, RuleMachine
from vpsolver.graph.rowset import RowSet
from vpsolver.graph.structure import LOSS, Graph
from vpsolver.problem.integers import UNLIMITED, IntArray, Problem

_BYTES_PER_STATE, _BYTES_PER_ARC = 40, 120
"""What is kept of a state until the nodes are made, and the arrays that an arc is in at a time."""

_MAX_REPEATS = 20_000
"""The most copies of one piece in a bin that a rule is asked about, one after another."""


class _Level(NamedTuple):
    """The states of one level.

    Attributes
    ----------
    takes, skips
        For each, the state on this level after taking the piece, or -1; and that on the next level.
    marks
        What its label says of the machines.
    order
        The states, with the heads of arcs before their tails.
    """

    takes: IntArray
    skips: IntArray
    marks: IntArray
    order: IntArray


class _Nodes(NamedTuple):
    """Nodes in topological order. `takes` and `skips` are heads or -1. The last nodes end bins.

    `ends` has, for each of those and each bin type, the number of its cost, or -1 for a refusal.
    """

    takes: IntArray
    skips: IntArray
    ranks: IntArray
    marks: IntArray
    ends: IntArray


def build(problem: Problem, step: int, budget: Budget) -> Graph:
    """Build the graph of any step."""
    states = _States(problem, budget)
    try:
        return _build(problem, states, step, budget)
    except GraphTooLargeError as error:
        if states.rule is None or not str(error).startswith("the graph"):
            raise
        raise GraphTooLargeError(
            f"with {len(states.rule.states):,} states of the rule, the graph needs more than its "
            f"budget of {budget.mebibytes:g} MiB: raise graph_budget, or keep the states fewer"
        ) from None


def _build(problem: Problem, states: "_States", step: int, budget: Budget) -> Graph:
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
    shown = tuple(rule.states) if step <= 2 else ()
    return replace(graph, _tags=arcs[3], _tag_costs=tuple(rule.costs)[1:], _states=shown)


class _States:
    """The states of one level after another.

    A state is a row: the load; the copies taken of this item type, where they must be counted;
    whether anything was taken; each machine's state; and the set of the pieces that are still open.
    """

    def __init__(self, problem: Problem, budget: Budget):
        self._problem, self._budget = problem, budget
        self._layout = layout = lay_out(problem)
        self.pieces = layout.pieces
        self._machines: list[Machine[Any]] = []
        if problem.has_classes:
            self._machines.append(ClassMachine(problem, self.pieces))
        self.rule = None
        if problem.rule is not None:
            self.rule = RuleMachine(problem.rule, problem, self.pieces, budget.clock)
            self._machines.append(self.rule)
        self._copies = problem.num_dimensions
        self._first_machine = self._copies + 2
        self._set = self._first_machine + len(self._machines)
        self._rows = np.zeros((1, self._set + len(layout.tracked)), np.int64)
        if len(layout.tracked):
            self._rows[0, self._set :] = layout.lightest[0, -1]
        self._held = 0

        # A load so low that everything still to come fits on top of it is as good as a lower one.
        most = np.minimum(layout.repeats, problem.piece_copies[layout.pieces]).astype(object)
        volumes = layout.weights * most[:, None]
        later = volumes.sum(axis=0) - volumes.cumsum(axis=0)
        self._floors = np.maximum(problem.capacities.min(axis=0) - later, 0).astype(np.int64)

    def advance(self, rank: int) -> _Level:
        """Add a piece to the states as often as may be, and go on to the next level."""
        budget, layout = self._budget, self._layout
        level = RowSet(2 * len(self._rows) + 1, self._rows.shape[1])
        level.number(self._rows, budget, self._held)
        takes: list[IntArray] = []
        done = 0
        while done < level.size:
            budget.clock.check()
            rows, done = level.rows[done : level.size], level.size
            heads = np.full(len(rows), -1)
            if len(takes) < layout.repeats[rank]:
                places, after = self._take(rows, rank)
                heads[places] = level.number(after, budget, self._held)
            takes.append(heads)
            if self.rule and len(takes) > _MAX_REPEATS:
                raise GraphTooLargeError(
                    f"the rule lets one bin take over {_MAX_REPEATS:,} copies of item "
                    f"{self._problem.items[self.pieces[rank]]}: limit them, or count it in lots"
                )

        rows, heads = level.rows[:done], np.concatenate(takes)
        order = np.arange(done)
        if (heads[heads >= 0] < order[heads >= 0]).any():
            order = np.lexsort(rows[:, : self._copies + 1].T)
        marks = self._marks(rows)
        self._held += done * _BYTES_PER_STATE
        budget.check(self._held + 3 * level.num_bytes)
        following = RowSet(done + 1, rows.shape[1])
        skips = following.number(self._leave(rows, rank), budget, self._held)
        self._rows = following.rows[: following.size]
        return _Level(heads, skips, marks, order[::-1].copy())

    def finish(self) -> tuple[IntArray, IntArray]:
        """Return how each state after the last level ends each type of bin, and its mark."""
        rows, rooms = self._rows, self._problem.capacities
        self._budget.check(self._held + 40 * len(rows) * len(rooms))
        ends = np.full((len(rows), len(rooms)), -1)
        for kind, room in enumerate(rooms):
            live = (rows[:, : self._copies] <= room).all(axis=1) & (rows[:, self._copies + 1] > 0)
            for column, machine in enumerate(self._machines, self._first_machine):
                ends[live, kind] = machine.end(rows[live, column], kind)
                live = ends[:, kind] >= 0
        return ends, self._marks(rows)

    def _marks(self, rows: IntArray) -> IntArray:
        return self._machines[-1].label(rows[:, self._set - 1]).copy()

    def _take(self, rows: IntArray, rank: int) -> tuple[IntArray, IntArray]:
        """Return the places of the states that can take one more copy, and what they become."""
        layout, dims = self._layout, self._copies
        loads, repeats = rows[:, :dims] + layout.weights[rank], layout.repeats[rank]
        allowed = np.zeros(len(rows), bool)
        for room in layout.capacities:
            allowed |= (loads <= room).all(axis=1)
        allowed &= rows[:, dims] < repeats
        if len(layout.tracked):
            allowed &= rows[:, self._set + (rank >> 6)] >> (rank & 63) & 1 > 0
        places = np.flatnonzero(allowed)
        after = rows[places]
        after[:, :dims], after[:, dims + 1] = loads[places], 1
        # Without a rule, a pattern may hold more copies than the demand, and so more nodes merge.
        exactly = self.rule is not None or repeats == 1 or layout.last[rank] > 0
        after[:, dims] += exactly and repeats < UNLIMITED
        for d in range(dims if len(layout.tracked) else 0):
            room = layout.capacities[:, d].max() - after[:, d]
            fitting = layout.lightest[d, np.searchsorted(layout.thresholds[d], room, side="right")]
            after[:, self._set :] &= fitting & ~layout.closes[rank]
        for column, machine in enumerate(self._machines, self._first_machine):
            after[:, column] = machine.take(after[:, column], rank)
            places, after = places[after[:, column] >= 0], after[after[:, column] >= 0]
        return places, after

    def _leave(self, rows: IntArray, rank: int) -> IntArray:
        """Take out of the states what cannot matter after a piece."""
        layout, dims = self._layout, self._copies
        rows[:, :dims] = np.maximum(rows[:, :dims], self._floors[rank])
        rows[:, dims] *= layout.next_item[rank] > rank + 1
        if len(layout.tracked):
            rows[:, self._set + (rank >> 6)] &= ~(np.int64(1) << (rank & 63))
        for column, machine in enumerate(self._machines, self._first_machine):
            rows[:, column] = machine.leave(rows[:, column], rank)
        return rows


def _make_nodes(levels: list[_Level], ends: IntArray, marks: IntArray, *, merging: bool) -> _Nodes:
    """Make the nodes from the last level to the first, and leave out the dead ends."""
    live = np.flatnonzero((ends >= 0).any(axis=1))
    firsts = places = np.arange(len(live))
    if merging:
        _, firsts, places = np.unique(ends[live], axis=0, return_index=True, return_inverse=True)
    nodes = np.full(len(ends), -1)
    nodes[live] = places.ravel()
    size, ends = len(firsts), ends[live[firsts]]
    parts = [np.full((size, 4), [-1, -1, len(levels), 0])]
    np.maximum.at(parts[0][:, 3], nodes[live], marks[live])
    while levels:
        takes, skips, marks, order = levels.pop()
        nodes, found = nodes[skips], RowSet(len(skips) + 1, 2)
        count = _construct.merge_futures(order, takes, nodes, *found.arrays, size, merging)
        part = np.zeros((count, 4), np.int64)
        part[:, :2], part[:, 2] = found.rows[:count], len(levels)
        np.maximum.at(part[:, 3], nodes[nodes >= size] - size, marks[nodes >= size])
        parts.append(part)
        size += count
    if not size:  # There is no pattern, and so only the source.
        return _Nodes(*np.array([[-1], [-1], [0], [0]]), ends)  # type: ignore[call-arg]
    table = np.vstack(parts)[::-1].T
    takes, skips = np.where(table[:2] < 0, -1, size - 1 - table[:2])
    return _Nodes(takes, skips, table[2], table[3], ends[::-1])


def _with_levels(nodes: _Nodes, pieces: IntArray, budget: Budget) -> IntArray:
    """Return the tails, heads, pieces and tags of the arcs, as four rows."""
    each = np.arange(len(pieces))
    arcs = np.hstack([[each, nodes.takes, pieces], [each, nodes.skips, np.full(len(each), LOSS)]])
    last = each[len(each) - len(nodes.ends) :]
    return np.hstack([_untagged(arcs), _final_arcs(nodes, last, last)])


def _without_levels(nodes: _Nodes, pieces: IntArray, budget: Budget) -> IntArray:
    """Return the same, with an item arc from each node for all that its loss arcs would lead to."""
    tails = places = np.union1d([0], nodes.takes[nodes.takes >= 0])
    parts, num_arcs = [], 0
    while len(tails):
        heads, last = nodes.takes[places], places >= len(pieces) - len(nodes.ends)
        parts.append(_untagged(np.array([tails, heads, pieces[places]])))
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


def _untagged(arcs: IntArray) -> IntArray:
    """Return the arcs that have a head, with no tag."""
    return np.pad(arcs[:, arcs[1] >= 0], ((0, 1), (0, 0)), constant_values=-1)


def _without_lone_losses(arcs: IntArray, num_nodes: int) -> IntArray:
    """Drop each loss arc that is the only way into its head, and let its tail stand for both."""
    tails, heads, pieces, tags = arcs
    lone = (pieces == LOSS) & (heads < num_nodes) & (np.bincount(heads)[heads] == 1)
    owners = np.arange(num_nodes)
    owners[heads[lone]] = tails[lone]
    while (owners != (further := owners[owners])).any():
        owners = further
    return np.array([owners[tails], heads, pieces, tags])[:, ~lone]
