"""All the states of a rule for one bin type, with those merged that differ only by an offset.

A state is often just a price or a capacity, such as the longest time in a batch. Charging each
change at the copy that makes it leaves states with the same future, and those become one. So the
graph has a node for each load, and not for each load and state.
"""

from collections.abc import Iterator
from itertools import accumulate, pairwise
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
"""The most pairs of a state and a copy. More allow larger tables; these take seconds to ask."""

_BYTES_PER_MOVE = 16
"""What is kept of one pair of a state and a copy until the states are merged."""

_LABELS_PER_STATE = 200
"""What one state of the rule counts as in a budget of labels, by the time that it takes."""

# The merged states that every table has: an empty bin, one that has ended, and one that never can.
_EMPTY, _ENDED, _DEAD = range(3)

# The columns of a future: the futures after skipping the piece and after taking it, or -1; what
# taking adds to the cost; and then the room that is lost by skipping and by taking.
_SKIP, _TAKE, _PAID, _LOST = range(4)


class _Step(NamedTuple):
    """The states that may meet one more copy of a piece; where each goes, or -1; and the fees."""

    states: IntArray
    heads: IntArray
    fees: IntArray


class RuleTable(Machine):
    """A rule's merged states. Each belongs to one piece, and to a number of its copies taken.

    With several dimensions, options, conflicts or classes, the rule may be asked about a state that
    no pattern has, since each dimension's least load is followed by itself.

    Attributes
    ----------
    unit
        Every cost is a multiple of this.
    floors
        For each state, a lower bound on what is still to pay, in that unit.
    """

    def __init__(self, problem: Problem, layout: LabelLayout, budget: Budget):
        super().__init__()
        self._capacity = capacity = problem.capacities[0]
        self._pieces = layout.pieces
        rule = RuleMachine(problem, layout.pieces, budget, apart=True)
        levels = list(_explore(capacity, layout, rule, budget))
        ends = rule.ends(np.arange(1, len(rule.states)), 0)
        ends = np.insert(ends, 0, -1, axis=1)  # An empty bin may not end.

        self.unit: Exact = common_unit([*rule.costs, problem.cost_unit])
        costs = [cost // self.unit for cost in rule.costs]
        num_steps = sum(map(len, levels))
        if max(map(abs, costs)) > MAX_COST // (2 + num_steps):
            raise GraphTooLargeError("the rule's costs have too many digits for a table")

        batches = _merge(
            levels, ends=ends, costs=np.array(costs, np.int64), capacity=capacity, budget=budget
        )
        futures = np.vstack(batches)
        self._skips = np.where(futures[:, _SKIP] < 0, _DEAD, futures[:, _SKIP])
        self._takes = futures[:, _TAKE].copy()
        self._paid = futures[:, _PAID].copy()
        self._lost_by_skip, self._lost_by_take = np.hsplit(futures[:, _LOST:], 2)
        distinct, places = np.unique(self._paid, return_inverse=True)
        fees = [self.fee_of(simplest(cost * self.unit)) for cost in distinct.tolist()]
        self._fees = np.array(fees)[places]
        self.floors, self._lost_by_end = self._look_ahead([len(batch) for batch in batches])

    def least_costs(self) -> dict[int, Exact]:
        """Return for each piece that a pattern holds a lower bound on the cost of such patterns."""
        states = np.array([_EMPTY])
        costs = np.zeros(1, np.int64)
        least: dict[int, Exact] = {}
        for piece in self._pieces.tolist():
            reached = [(states, costs)]
            bounds = []
            while True:
                live = np.flatnonzero(self._takes[states] >= 0)
                if not len(live):
                    break
                costs = (costs + self._paid[states])[live]
                states = self._takes[states[live]]
                reached.append((states, costs))
                bounds.append(int((costs + self.floors[states]).min()))
            if bounds:
                least[piece] = min(bounds) * self.unit

            # The next piece starts from the cheapest way to each state.
            states, costs = np.hstack(reached)
            order = np.argsort(costs, kind="stable")
            states, cheapest = np.unique(self._skips[states[order]], return_index=True)
            costs = costs[order[cheapest]]
        return least

    def take(self, states: IntArray, rank: int, loads: IntArray) -> tuple[IntArray, IntArray]:
        """Return the states after one more copy and the fees, and add the lost room to `loads`."""
        loads += self._lost_by_take[states]
        fits = (loads <= self._capacity).all(axis=1)
        return np.where(fits, self._takes[states], -1), self._fees[states]

    def leave(self, states: IntArray, rank: int, loads: IntArray) -> IntArray:
        """Return the states for the next piece. Room is lost that only this one could have made."""
        loads += self._lost_by_skip[states]
        fits = (loads <= self._capacity).all(axis=1)
        states = np.where(fits, self._skips[states], _DEAD)
        loads[states == _DEAD] = 0
        return states

    def end(self, states: IntArray, bin_type: int, loads: IntArray) -> IntArray:
        """Refuse the bins that may not end in their state. The others have paid already."""
        fits = (loads + self._lost_by_end[states] <= self._capacity).all(axis=1)
        return np.where(fits, 0, -1)

    def _look_ahead(self, batch_sizes: list[int]) -> tuple[IntArray, IntArray]:
        """Return for each state the least still to pay, and the room lost by taking nothing more.

        Each batch of states refers only to earlier ones, except that the empty bin comes first.
        """
        too_much = self._capacity + 1
        floors = np.zeros(len(self._takes), np.int64)
        floors[_DEAD] = MAX_COST
        lost_by_end = np.zeros_like(self._lost_by_skip)
        lost_by_end[_DEAD] = too_much

        batches = [slice(start, stop) for start, stop in pairwise(accumulate(batch_sizes))]
        for batch in [*batches, slice(_EMPTY, _EMPTY + 1)]:
            takes, skips = self._takes[batch], self._skips[batch]
            by_taking = np.where(takes < 0, MAX_COST, self._paid[batch] + floors[takes])
            floors[batch] = np.minimum(floors[skips], by_taking)
            lost = self._lost_by_skip[batch] + lost_by_end[skips]
            lost_by_end[batch] = np.minimum(lost, too_much)
        return floors, lost_by_end


def _explore(
    capacity: IntArray, layout: LabelLayout, rule: RuleMachine, budget: Budget
) -> Iterator[list[_Step]]:
    """Yield the steps of each piece, one for each copy and a last in which none is taken.

    A state is asked only about copies that fit beside its least load.
    """
    least_loads = np.zeros((1, len(capacity)), np.int64)
    num_moves = 0
    for rank, weights in enumerate(layout.weights):
        steps: list[_Step] = []
        states = np.arange(len(least_loads))
        loads = least_loads
        while True:
            fits = (loads <= capacity - weights).all(axis=1) & (len(steps) < layout.repeats[rank])
            loads = loads[fits] + weights
            step = _ask(rule, rank, states=states, fits=fits, loads=loads)
            steps.append(step)

            num_moves += len(states)
            budget.check(_BYTES_PER_MOVE * num_moves + rule.num_bytes)
            num_states = len(least_loads)
            total_moves = num_moves + num_states * (len(layout.weights) - rank)
            if num_states * _LABELS_PER_STATE > budget.max_labels or total_moves > _MAX_MOVES:
                raise GraphTooLargeError(
                    f"the rule has over {num_states - 1:,} states: keep them fewer"
                )
            if not (step.heads >= 0).any():
                break
            if len(steps) > MAX_REPEATS:
                raise GraphTooLargeError("the rule lets a bin take too many copies for a table")

            # The last row is a spare one, which takes the refusals.
            reached = np.full((len(rule.states) + 1, len(capacity)), UNLIMITED)
            np.minimum.at(reached, step.heads[fits], loads)
            states = np.flatnonzero(np.bincount(step.heads + 1)[1:])
            loads = reached[states]
            reached[:num_states] = np.minimum(reached[:num_states], least_loads)
            least_loads = reached[:-1]
        yield steps


def _ask(
    rule: RuleMachine, rank: int, *, states: IntArray, fits: BoolArray, loads: IntArray
) -> _Step:
    """Ask the rule about one more copy in the `states` in which it `fits`, and guess the others.

    No pattern makes a move that does not fit, so any answer is right for it. Doing as most other
    states do lets the most of them merge.
    """
    heads = np.full(len(states), -1)
    fees = np.zeros(len(states), np.int64)
    heads[fits], fees[fits] = rule.take(states[fits], rank, loads)
    if fits.any():
        most_stay = 2 * np.count_nonzero(heads == states) >= np.count_nonzero(fits & (states > 0))
        if most_stay:
            heads[~fits] = states[~fits]
        else:
            heads[~fits] = np.bincount(heads[fits] + 1).argmax() - 1
        fees[~fits] = np.bincount(fees[fits]).argmax()
    states, heads, fees = np.array([states, heads, fees], np.int32)
    return _Step(states=states, heads=heads, fees=fees)


def _merge(
    levels: list[list[_Step]],
    *,
    ends: IntArray,
    costs: IntArray,
    capacity: IntArray,
    budget: Budget,
) -> list[IntArray]:
    """Return the distinct futures in batches, each of which refers only to earlier ones.

    A *future* is a row of the columns named above. Its lost room is counted against the most that
    the state could still end with. The first batch has `_EMPTY`, which refers to the last batch,
    `_ENDED` and `_DEAD`. `ends` is that of `RuleMachine.ends`, `costs` has the cost of each fee,
    and `levels` is emptied on the way, to free its memory.
    """
    is_accepted = (ends >= 0).all(axis=0)
    end_costs = np.where(is_accepted, costs[ends[0]], 0)
    # For each of the rule's states at the current step: its future, and the most room it ends with.
    futures = np.where(is_accepted, _ENDED, -1)
    rooms = np.where(is_accepted, ends[1:], -1).T

    first_batch = np.zeros((3, _LOST + 2 * len(capacity)), np.int64)
    first_batch[:, [_SKIP, _TAKE]] = -1
    first_batch[_ENDED, _SKIP] = _ENDED
    batches = [first_batch]
    num_futures = len(first_batch)
    while levels:
        budget.clock.check()
        next_futures, next_rooms = futures, rooms
        for states, heads, fees in reversed(levels.pop()):
            skips = next_futures[states]
            takes = np.where(heads >= 0, futures[heads], -1)
            can_skip = skips[:, None] >= 0
            can_take = takes[:, None] >= 0
            skip_rooms = np.where(can_skip, next_rooms[states], -1)
            take_rooms = np.where(can_take, rooms[heads], -1)
            best_rooms = np.maximum(skip_rooms, take_rooms)
            paid = np.where(takes >= 0, costs[fees] + end_costs[heads] - end_costs[states], 0)
            lost_by_skip = (best_rooms - skip_rooms) * can_skip
            lost_by_take = (best_rooms - take_rooms) * can_take
            is_live = (skips >= 0) | (takes >= 0)
            rows = np.column_stack([skips, takes, paid, lost_by_skip, lost_by_take])[is_live]

            found = RowSet(len(rows) + 1, rows.shape[1])
            futures = np.full_like(next_futures, -1)
            futures[states[is_live]] = num_futures + found.number(rows, budget, 0)
            rooms = np.empty_like(next_rooms)
            rooms[states] = best_rooms
            batches.append(found.rows[: found.size].copy())
            num_futures += found.size
    if futures[0] >= 0:
        first_batch[_EMPTY] = batches[-1][futures[0] - num_futures]
        first_batch[_EMPTY, _LOST:] += np.tile(capacity - rooms[0], 2)
    return batches
