"""The labels of partial patterns where a state machine is part of them, a level for each piece."""

from typing import NamedTuple

import numpy as np

from vpsolver.errors import GraphTooLargeError
from vpsolver.graph.budget import Budget
from vpsolver.graph.labels import lay_out
from vpsolver.graph.machines import MAX_REPEATS, ClassMachine, Machine, RuleMachine
from vpsolver.graph.rowset import RowSet
from vpsolver.graph.rule_table import RuleTable
from vpsolver.problem.problem import UNLIMITED, Problem
from vpsolver.support.arrays import IntArray

_BYTES_PER_STATE = 48
"""What is kept of a state until the nodes are made."""


class Level(NamedTuple):
    """The states of one level.

    Attributes
    ----------
    takes, skips
        For each, the state on this level after taking the piece, or -1; and that on the next level.
    fees
        The number of the cost of taking it.
    marks
        What its label says of the machines.
    order
        The states, with the heads of arcs before their tails.
    """

    takes: IntArray
    skips: IntArray
    fees: IntArray
    marks: IntArray
    order: IntArray


class Levels:
    """The states of one level after another.

    A state is a row: the load; the copies taken of this item type, where they must be counted;
    whether anything was taken; each machine's state; and the set of the pieces that are still open.
    """

    def __init__(
        self,
        problem: Problem,
        budget: Budget,
        table: RuleTable | None = None,
        *,
        apart: bool = False,
    ):
        self._problem, self._budget = problem, budget
        self.layout = layout = lay_out(problem)
        self.pieces = layout.pieces
        self._machines: list[Machine] = []
        if problem.has_classes:
            self._machines.append(ClassMachine(problem, self.pieces))
        self.rule: RuleTable | RuleMachine | None = table
        if problem.rule is not None:
            self.rule = table or RuleMachine(problem, self.pieces, budget, apart=apart)
            self._machines.append(self.rule)
        self._copies = problem.num_dimensions
        self._first_machine = self._copies + 2
        self._set = self._first_machine + len(self._machines)
        self.rows = np.zeros((1, self._set + len(layout.tracked)), np.int64)
        if len(layout.tracked):
            self.rows[0, self._set :] = layout.lightest[0, -1]
        self._held = 0

        # A load so low that everything still to come fits on top of it is as good as a lower one.
        most = np.minimum(layout.repeats, problem.piece_copies[layout.pieces]).astype(object)
        volumes = layout.weights * most[:, None]
        later = volumes.sum(axis=0) - volumes.cumsum(axis=0)
        self._floors = np.maximum(problem.capacities.min(axis=0) - later, 0).astype(np.int64)
        self._floors *= problem.rule is None or problem.rule.rule.capacity is None

    def advance(self, rank: int) -> Level:
        """Add a piece to the states as often as may be, and go on to the next level."""
        budget, layout = self._budget, self.layout
        level = RowSet(2 * len(self.rows) + 1, self.rows.shape[1])
        level.number(self.rows, budget, self._held)
        takes: list[IntArray] = []
        done = 0
        while done < level.size:
            budget.clock.check()
            rows, done = level.rows[done : level.size], level.size
            moves = np.full((2, len(rows)), [[-1], [0]])
            if len(takes) < layout.repeats[rank]:
                places, after, fees = self.take(rows, rank)
                moves[:, places] = level.number(after, budget, self._held), fees
            takes.append(moves)
            if self.rule and len(takes) > MAX_REPEATS:
                raise GraphTooLargeError(
                    f"the rule lets one bin take over {MAX_REPEATS:,} copies of item "
                    f"{self._problem.items[self.pieces[rank]]}: limit them, or count it in lots"
                )

        rows, (heads, fees) = level.rows[:done], np.hstack(takes)
        order = np.arange(done)
        if (heads[heads >= 0] < order[heads >= 0]).any():
            order = np.lexsort(rows[:, : self._copies + 1].T)
        marks = self._marks(rows)
        self._held += done * _BYTES_PER_STATE
        own = self.rule.num_bytes if isinstance(self.rule, RuleMachine) else 0
        budget.check(self._held + own + 3 * level.num_bytes)
        num_labels = self._held // _BYTES_PER_STATE + done * (len(self.pieces) - rank)
        if max(num_labels, own // 4) > budget.max_labels:  # A new state is slower than a label.
            raise GraphTooLargeError(
                f"after {rank + 1} of {len(self.pieces)} item types, a bin can be in {done:,} "
                "states, loads included: keep in a state only what the rest depends on"
            )
        following = RowSet(done + 1, rows.shape[1])
        skips = following.number(self.leave(rows, rank), budget, self._held)
        self.rows = following.rows[: following.size]
        return Level(heads, skips, fees, marks, order[::-1].copy())

    def finish(self) -> tuple[IntArray, IntArray]:
        """Return how each state after the last level ends each type of bin, and its mark."""
        rows, rooms = self.rows, self._problem.capacities
        self._budget.check(self._held + 40 * len(rows) * len(rooms))
        ends = np.column_stack([self.end(rows, kind) for kind in range(len(rooms))])
        return ends, self._marks(rows)

    def end(self, rows: IntArray, bin_type: int) -> IntArray:
        """Return -1 where a bin may not end in a state, and else the number of its cost."""
        loads, ends = rows[:, : self._copies], np.full(len(rows), -1)
        live = (loads <= self._problem.capacities[bin_type]).all(axis=1)
        live &= rows[:, self._copies + 1] > 0
        for column, machine in enumerate(self._machines, self._first_machine):
            ends[live] = machine.end(rows[live, column], bin_type, loads[live])
            live = ends >= 0
        return ends

    def rule_states(self, rows: IntArray) -> IntArray:
        """Return the number of the rule's own state in each."""
        return rows[:, self._set - 1]

    def _marks(self, rows: IntArray) -> IntArray:
        return self._machines[-1].label(self.rule_states(rows)).copy()

    def take(self, rows: IntArray, rank: int) -> tuple[IntArray, IntArray, IntArray]:
        """Return which states can take one more copy, what they become, and the fees."""
        layout, dims = self.layout, self._copies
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
            after[:, column], fees = machine.take(after[:, column], rank, after[:, :dims])
            kept = after[:, column] >= 0
            places, after, fees = places[kept], after[kept], fees[kept]
        return places, after, fees

    def leave(self, rows: IntArray, rank: int) -> IntArray:
        """Take out of the states what cannot matter after a piece."""
        layout, dims = self.layout, self._copies
        rows[:, :dims] = np.maximum(rows[:, :dims], self._floors[rank])
        rows[:, dims] *= layout.next_item[rank] > rank + 1
        if len(layout.tracked):
            rows[:, self._set + (rank >> 6)] &= ~(np.int64(1) << (rank & 63))
        for column, machine in enumerate(self._machines, self._first_machine):
            rows[:, column] = machine.leave(rows[:, column], rank, rows[:, :dims])
        return rows
