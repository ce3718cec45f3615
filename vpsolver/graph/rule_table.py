"""All the states of a rule for one bin type, with those merged that differ only by an offset.

A state is often just a price or a capacity, such as the longest time in a batch. Charging each
change at the copy that makes it leaves states with the same future, and those become one. So the
graph has a node for each load, and not for each load and state.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vpsolver.errors import GraphTooLargeError
from vpsolver.graph.budget import Budget
from vpsolver.graph.labels import LabelLayout
from vpsolver.graph.machines import MAX_REPEATS, Machine, RuleMachine
from vpsolver.graph.rowset import RowSet
from vpsolver.problem.problem import UNLIMITED, Problem
from vpsolver.problem.scaling import MAX_COST, common_unit
from vpsolver.support.arrays import BoolArray, IntArray
from vpsolver.support.exact import Exact, simplest

_MAX_MOVES = 30_000_000
"""The most pairs of a state and a copy. They take some seconds to ask about."""

_BYTES_PER_MOVE, _LABELS_PER_STATE = 16, 200
"""What a move takes, and what a state counts as in a budget of labels."""

_DEAD = 2
"""The state of a bin that can never end."""


class _Step(NamedTuple):
    """Some states that may take one more copy of a piece; where each goes, or -1; and the costs."""

    states: IntArray
    heads: IntArray
    fees: IntArray


class RuleTable(Machine):
    """The merged states. Each belongs to one piece, and to a number of its copies that are taken.

    With several dimensions, options, conflicts or classes, the rule may be asked about a state that
    no pattern has, since each dimension's least load is followed by itself.

    Attributes
    ----------
    unit, floors
        Every cost is a multiple of the first. For each state, so many are the least still to pay.
    """

    def __init__(self, problem: Problem, layout: LabelLayout, budget: Budget):
        super().__init__()
        self._rooms = rooms = problem.capacities[0]
        rule = RuleMachine(problem, layout.pieces, budget, apart=True)
        levels = [*_explore(rooms, layout, rule, budget)]
        ends = np.insert(rule.ends(np.arange(1, len(rule.states)), 0), 0, -1, axis=1)
        self.unit: Exact = common_unit([*rule.costs, problem.cost_unit])
        costs = [cost // self.unit for cost in rule.costs]
        if max(map(abs, costs)) > MAX_COST // (2 + sum(map(len, levels))):
            raise GraphTooLargeError("the rule's costs have too many digits for a table")

        parts = _merge(levels, ends, np.array(costs, np.int64), rooms, budget)
        table, dims = np.vstack(parts), len(rooms)
        self._skips, self._takes, paid = table[:, :3].T.copy()
        self._skip_shifts, self._take_shifts = table[:, 3 : 3 + dims], table[:, 3 + dims :]
        distinct, places = np.unique(paid, return_inverse=True)
        numbers = [self.number_cost(simplest(cost * self.unit)) for cost in distinct.tolist()]
        self._fees, self._paid = np.array(numbers)[places], paid
        self._pieces = layout.pieces

        self.floors, self._end_shifts = np.zeros(len(table), np.int64), 0 * self._skip_shifts
        self.floors[_DEAD], self._end_shifts[_DEAD] = MAX_COST, rooms + 1
        self._skips[self._skips < 0] = _DEAD
        starts = np.cumsum([len(part) for part in parts]).tolist()
        for own in (*map(slice, starts, starts[1:]), slice(1)):
            takes, skips = self._takes[own], self._skips[own]
            taken = np.where(takes < 0, MAX_COST, paid[own] + self.floors[takes])
            self.floors[own] = np.minimum(self.floors[skips], taken)
            shifts = self._skip_shifts[own] + self._end_shifts[skips]
            self._end_shifts[own] = np.minimum(shifts, rooms + 1)

    def least_costs(self) -> dict[int, Exact]:
        """Return for each piece that some pattern has a cost that none of those is below."""
        states, costs = np.zeros((2, 1), np.int64)
        least: dict[int, Exact] = {}
        for piece in self._pieces.tolist():
            reached, totals = [(states, costs)], []
            while len(live := np.flatnonzero(self._takes[states] >= 0)):
                states, costs = self._takes[states[live]], (costs + self._paid[states])[live]
                reached.append((states, costs))
                totals.append(int((costs + self.floors[states]).min()))
            least |= {piece: min(totals) * self.unit} if totals else {}
            heads, costs = np.hstack(reached)
            order = np.argsort(costs, kind="stable")
            states, firsts = np.unique(self._skips[heads[order]], return_index=True)
            costs = costs[order[firsts]]
        return least

    def take(self, states: IntArray, rank: int, loads: IntArray) -> tuple[IntArray, IntArray]:
        """Look the move up, and count the room that it loses."""
        loads += self._take_shifts[states]
        fits = (loads <= self._rooms).all(axis=1)
        return np.where(fits, self._takes[states], -1), self._fees[states]

    def leave(self, states: IntArray, rank: int, loads: IntArray) -> IntArray:
        """Go on to the next piece. Room is lost where only this one could have made more."""
        loads += self._skip_shifts[states]
        states = np.where((loads <= self._rooms).all(axis=1), self._skips[states], _DEAD)
        loads[states == _DEAD] = 0
        return states

    def end(self, states: IntArray, bin_type: int, loads: IntArray) -> IntArray:
        """Refuse the bins that may not end. The others have paid already."""
        return np.where((loads + self._end_shifts[states] <= self._rooms).all(axis=1), 0, -1)


def _explore(
    rooms: IntArray, layout: LabelLayout, rule: RuleMachine, budget: Budget
) -> Iterator[list[_Step]]:
    """Yield the steps of each piece, one for each copy and a last in which none is taken.

    A state is asked only about copies that fit beside its least load.
    """
    least, num_moves = np.zeros((1, len(rooms)), np.int64), 0
    for rank, weights in enumerate(layout.weights):
        steps: list[_Step] = []
        states, loads = np.arange(len(least)), least
        while True:
            heads, fees = np.full(len(states), -1), np.zeros(len(states), np.int64)
            fits = (loads <= rooms - weights).all(axis=1) & (len(steps) < layout.repeats[rank])
            loads = loads[fits] + weights
            heads[fits], fees[fits] = rule.take(states[fits], rank, loads)
            if fits.any():
                _guess(states, heads, fees, fits)
            steps.append(_Step(*np.array([states, heads, fees], np.int32)))
            num_moves += len(states)
            budget.check(_BYTES_PER_MOVE * num_moves + rule.num_bytes)
            is_many = len(least) * _LABELS_PER_STATE > budget.max_labels
            if is_many or num_moves + len(least) * (len(layout.weights) - rank) > _MAX_MOVES:
                raise GraphTooLargeError(
                    f"the rule has over {len(least) - 1:,} states: keep them fewer"
                )
            if not (heads >= 0).any():
                break
            if len(steps) > MAX_REPEATS:
                raise GraphTooLargeError("the rule lets a bin take too many copies for a table")
            reached = np.full((len(rule.states) + 1, len(rooms)), UNLIMITED)
            np.minimum.at(reached, heads[fits], loads)
            states = np.flatnonzero(np.bincount(heads + 1)[1:])
            loads, reached[: len(least)] = reached[states], np.minimum(reached[: len(least)], least)
            least = reached[:-1]
        yield steps


def _guess(states: IntArray, heads: IntArray, fees: IntArray, asked: BoolArray) -> None:
    """Let the states for which a copy is too large do as most others do, so that they can merge."""
    if 2 * np.count_nonzero(heads == states) >= np.count_nonzero(asked & (states > 0)):
        heads[~asked], fees[~asked] = states[~asked], np.bincount(fees[asked]).argmax()
    else:
        heads[~asked] = np.bincount(heads[asked] + 1).argmax() - 1
        fees[~asked] = np.bincount(fees[asked]).argmax()


def _merge(
    levels: list[list[_Step]], ends: IntArray, costs: IntArray, capacity: IntArray, budget: Budget
) -> list[IntArray]:
    """Return the distinct futures in batches, each of which refers only to earlier ones.

    A *future* is a row: those after skipping the piece and after taking it, what that adds to the
    bin's cost, and the room lost either way against the most that the state could still end with.
    The first batch has the empty bin, which refers to the last; a bin that has ended; and `_DEAD`.
    """
    is_accepted = (ends >= 0).all(axis=0)
    prices, rooms = costs[ends[0]] * is_accepted, np.where(is_accepted, ends[1:], -1).T
    futures, parts = np.where(is_accepted, 1, -1), [np.zeros((3, 3 + 2 * len(capacity)), np.int64)]
    parts[0][:, :2], size = -1, 3
    parts[0][1, 0] = 1
    while levels:
        budget.clock.check()
        skips, skip_rooms = futures, rooms
        for states, heads, fees in reversed(levels.pop()):
            takes, own_skips, own_rooms = (
                (futures[heads] + 1) * (heads >= 0) - 1,
                skips[states],
                skip_rooms[states],
            )
            can_take, can_skip = takes[:, None] >= 0, own_skips[:, None] >= 0
            most = np.maximum(
                np.where(can_take, rooms[heads], -1), np.where(can_skip, own_rooms, -1)
            )
            paid = (costs[fees] + prices[heads] - prices[states]) * (takes >= 0)
            lost = (most - own_rooms) * can_skip, (most - rooms[heads]) * can_take
            is_live = (can_take | can_skip)[:, 0]
            rows = np.column_stack([own_skips, takes, paid, *lost])[is_live]
            found = RowSet(len(rows) + 1, rows.shape[1])
            futures, rooms = np.full_like(skips, -1), np.empty_like(skip_rooms)
            futures[states[is_live]], rooms[states] = size + found.number(rows, budget, 0), most
            parts.append(found.rows[: found.size].copy())
            size += found.size
    if futures[0] >= 0:
        parts[0][0] = parts[-1][futures[0] - size]
        parts[0][0, 3:] += np.tile(capacity - rooms[0], 2)
    return parts
