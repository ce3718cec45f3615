"""The labels of partial patterns where a state machine is part of them, a level for each piece."""

from typing import NamedTuple

import numpy as np

from vpsolver.errors import GraphTooLargeError
from vpsolver.graph.budget import Budget
from vpsolver.graph.labels import LabelLayout, lay_out
from vpsolver.graph.machines import MAX_REPEATS, ClassMachine, Machine, RuleMachine
from vpsolver.graph.rowset import RowSet
from vpsolver.graph.rule_table import RuleTable
from vpsolver.problem.problem import UNLIMITED, Problem
from vpsolver.support.arrays import IntArray

_BYTES_PER_STATE = 48
"""What is kept of a state until the nodes are made."""

_BYTES_PER_END = 40
"""What it takes to find how one state of the last level ends one type of bin."""

_RULE_BYTES_PER_LABEL = 4
"""The bytes of a rule's states that count as one label. Few, since a new state takes far longer."""


class Level(NamedTuple):
    """The states of one level, with an entry for each in every array.

    Attributes
    ----------
    takes
        The state on this level after taking the level's piece, or -1.
    skips
        The state on the next level.
    fees
        The fee for taking the piece, as `Machine` numbers it.
    marks
        What a node's label says of the machines.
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

    Parameters
    ----------
    problem
        It must have classes or a rule.
    budget
        The limits on all the levels together.
    table
        The rule's merged states. Without it, the rule is asked on demand.
    apart
        As in `RuleMachine`.

    Attributes
    ----------
    pieces
        The piece of each level, by rank.
    rule
        The machine that stands for the problem's rule, if it has one.
    rows
        The states with which the next level begins.
    """

    def __init__(
        self,
        problem: Problem,
        budget: Budget,
        table: RuleTable | None = None,
        *,
        apart: bool = False,
    ):
        self._problem = problem
        self._budget = budget
        self.layout = layout = lay_out(problem)
        self.pieces = layout.pieces
        self._least_loads = _least_loads(problem, layout)
        self._held_bytes = 0

        self._machines: list[Machine] = []
        if problem.has_classes:
            self._machines.append(ClassMachine(problem, self.pieces))
        self.rule: RuleTable | RuleMachine | None = table
        if problem.rule is not None:
            self.rule = table or RuleMachine(problem, self.pieces, budget, apart=apart)
            self._machines.append(self.rule)

        # The columns of a state.
        self._load = slice(problem.num_dimensions)
        self._copies = problem.num_dimensions
        self._is_used = self._copies + 1
        self._first_machine = self._is_used + 1
        self._first_word = self._first_machine + len(self._machines)

        self.rows = np.zeros((1, self._first_word + len(layout.tracked)), np.int64)
        if len(layout.tracked):
            self.rows[0, self._first_word :] = layout.lightest[0, -1]

    def advance(self, rank: int) -> Level:
        """Return the level of the piece of `rank`, and move `rows` on to the next one."""
        level, takes, fees = self._take_repeatedly(rank)
        rows = level.rows[: level.size]
        order = np.arange(len(rows))
        if ((takes >= 0) & (takes < order)).any():  # Taking led to a state that was there before.
            order = np.lexsort(rows[:, : self._copies + 1].T)
        marks = self._marks(rows)
        self._held_bytes += len(rows) * _BYTES_PER_STATE
        self._check_size(level, rank)

        following = RowSet(len(rows) + 1, rows.shape[1])
        skips = following.number(self.leave(rows, rank), self._budget, self._held_bytes)
        self.rows = following.rows[: following.size]
        return Level(takes=takes, skips=skips, fees=fees, marks=marks, order=order[::-1].copy())

    def finish(self) -> tuple[IntArray, IntArray]:
        """Return for each state after the last level its `end` for each bin type, and its mark."""
        bin_types = range(self._problem.num_bin_types)
        self._budget.check(self._held_bytes + _BYTES_PER_END * len(self.rows) * len(bin_types))
        ends = np.column_stack([self.end(self.rows, bin_type) for bin_type in bin_types])
        return ends, self._marks(self.rows)

    def take(self, rows: IntArray, rank: int) -> tuple[IntArray, IntArray, IntArray]:
        """Return which of `rows` can take the piece of `rank`, what they become, and the fees."""
        layout = self.layout
        repeats = layout.repeats[rank]
        loads = rows[:, self._load] + layout.weights[rank]
        allowed = np.zeros(len(rows), bool)
        for capacity in layout.capacities:
            allowed |= (loads <= capacity).all(axis=1)
        allowed &= rows[:, self._copies] < repeats
        if len(layout.tracked):
            word, bit = divmod(rank, 64)
            allowed &= (rows[:, self._first_word + word] >> bit) & 1 == 1

        places = np.flatnonzero(allowed)
        after = rows[places]
        after[:, self._load] = loads[places]
        after[:, self._is_used] = 1
        # Without a rule, a pattern may hold more copies than the demand, and so more nodes merge.
        must_count = self.rule is not None or repeats == 1 or layout.last[rank] > 0
        if must_count and repeats < UNLIMITED:
            after[:, self._copies] += 1
        if len(layout.tracked):
            self._close_pieces(after, rank)
        for column, machine in enumerate(self._machines, self._first_machine):
            after[:, column], fees = machine.take(after[:, column], rank, after[:, self._load])
            kept = after[:, column] >= 0
            places, after, fees = places[kept], after[kept], fees[kept]
        return places, after, fees

    def leave(self, rows: IntArray, rank: int) -> IntArray:
        """Take out of `rows` what cannot matter after the piece of `rank`, and return them."""
        layout = self.layout
        rows[:, self._load] = np.maximum(rows[:, self._load], self._least_loads[rank])
        if layout.next_item[rank] == rank + 1:
            rows[:, self._copies] = 0
        if len(layout.tracked):
            word, bit = divmod(rank, 64)
            rows[:, self._first_word + word] &= ~(np.int64(1) << bit)
        for column, machine in enumerate(self._machines, self._first_machine):
            rows[:, column] = machine.leave(rows[:, column], rank, rows[:, self._load])
        return rows

    def end(self, rows: IntArray, bin_type: int) -> IntArray:
        """Return for each of `rows` the fee for ending a bin of `bin_type` there, or else -1."""
        loads = rows[:, self._load]
        live = (loads <= self._problem.capacities[bin_type]).all(axis=1)
        live &= rows[:, self._is_used] > 0
        ends = np.full(len(rows), -1)
        for column, machine in enumerate(self._machines, self._first_machine):
            ends[live] = machine.end(rows[live, column], bin_type, loads[live])
            live = ends >= 0
        return ends

    def rule_states(self, rows: IntArray) -> IntArray:
        """Return for each of `rows` the state of the last machine: the rule's, if there is one."""
        return rows[:, self._first_word - 1]

    def _take_repeatedly(self, rank: int) -> tuple[RowSet, IntArray, IntArray]:
        """Return the states that `rows` reach by copies of one piece, their takes and their fees.

        Each round adds one copy to the states that the last round found.
        """
        budget = self._budget
        level = RowSet(2 * len(self.rows) + 1, self.rows.shape[1])
        level.number(self.rows, budget, self._held_bytes)
        all_takes: list[IntArray] = []
        all_fees: list[IntArray] = []
        num_done = 0
        while num_done < level.size:
            budget.clock.check()
            rows = level.rows[num_done : level.size]
            num_done = level.size
            takes = np.full(len(rows), -1)
            fees = np.zeros(len(rows), np.int64)
            if len(all_takes) < self.layout.repeats[rank]:
                places, after, paid = self.take(rows, rank)
                takes[places] = level.number(after, budget, self._held_bytes)
                fees[places] = paid
            all_takes.append(takes)
            all_fees.append(fees)
            if self.rule and len(all_takes) > MAX_REPEATS:
                raise GraphTooLargeError(
                    f"the rule lets one bin take over {MAX_REPEATS:,} copies of item "
                    f"{self._problem.items[self.pieces[rank]]}: limit them, or count it in lots"
                )
        return level, np.concatenate(all_takes), np.concatenate(all_fees)

    def _check_size(self, level: RowSet, rank: int) -> None:
        """Raise if the memory is over the budget, or if more levels of this size would be."""
        rule_bytes = self.rule.num_bytes if isinstance(self.rule, RuleMachine) else 0
        self._budget.check(self._held_bytes + rule_bytes + 3 * level.num_bytes)
        labels_so_far = self._held_bytes // _BYTES_PER_STATE
        num_labels = labels_so_far + level.size * (len(self.pieces) - rank)
        if max(num_labels, rule_bytes // _RULE_BYTES_PER_LABEL) > self._budget.max_labels:
            raise GraphTooLargeError(
                f"after {rank + 1} of {len(self.pieces)} item types, a bin can be in "
                f"{level.size:,} states, loads included: keep in a state only what the rest "
                "depends on"
            )

    def _close_pieces(self, rows: IntArray, rank: int) -> None:
        """In `rows` that took the piece of `rank`, close what it excludes or leaves no room for."""
        layout = self.layout
        for d, thresholds in enumerate(layout.thresholds):
            room = layout.capacities[:, d].max() - rows[:, d]
            fitting = layout.lightest[d, np.searchsorted(thresholds, room, side="right")]
            rows[:, self._first_word :] &= fitting & ~layout.closes[rank]

    def _marks(self, rows: IntArray) -> IntArray:
        """Return what a node's label says of the machines, for each of `rows`."""
        return self._machines[-1].label(self.rule_states(rows)).copy()


def _least_loads(problem: Problem, layout: LabelLayout) -> IntArray:
    """Return for each rank a load to which any lower one can be raised after that piece.

    A load so low that everything still to come fits on top of it is as good as a lower one. That
    does not hold where a rule may lower the capacity.
    """
    if problem.rule is not None and problem.rule.rule.capacity is not None:
        return np.zeros_like(layout.weights)
    copies = np.minimum(layout.repeats, problem.piece_copies[layout.pieces])
    volumes = layout.weights * copies.astype(object)[:, None]  # The sums may pass 64 bits.
    still_to_come = volumes.sum(axis=0) - volumes.cumsum(axis=0)
    least: IntArray = np.maximum(problem.capacities.min(axis=0) - still_to_come, 0).astype(np.int64)
    return least
