"""State machines that follow what goes into a bin, piece by piece in pattern order.

A graph's construction knows a state by its number. It asks about many at once, and the machine
works out each distinct one in Python.
"""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Generic, NamedTuple, TypeVar, cast

import numpy as np

from vpsolver.errors import GraphTooLargeError
from vpsolver.graph.budget import Budget
from vpsolver.problem.problem import Problem
from vpsolver.support.arrays import IntArray
from vpsolver.support.exact import Exact

MAX_STATES = 1_000_000
"""The most states of a rule. More allow larger graphs, at a call in Python for each piece."""

MAX_REPEATS = 20_000
"""The most copies of one piece in a bin under a rule. Each takes a round of calls of its own."""

_MAX_BATCH = 4096
"""The most calls of a rule between two looks at the clock and the memory, which cost time too."""

_BATCH_SECONDS = 0.02
"""Batches that take longer than this are made smaller, so that a slow rule keeps the deadline."""

_BYTES_PER_STATE = 120
"""What it takes to number a state, beside the state itself."""

_UNKNOWN = -2
"""Stands in a table for a question that has not been asked yet. A refusal is -1."""

_State = TypeVar("_State", bound=Hashable)


class Machine(ABC):
    """A state machine whose states are numbers, from 0 for an empty bin. A refusal is -1.

    Each method takes many `states`, and `loads` with a row for each. It may add to those loads, to
    say that room is lost. A *fee* is the number by which a machine names one of its costs.

    Attributes
    ----------
    costs
        The fee of each cost that the machine has named. The fee of no cost is 0.
    """

    def __init__(self) -> None:
        self.costs: dict[Exact, int] = {0: 0}

    @abstractmethod
    def take(self, states: IntArray, rank: int, loads: IntArray) -> tuple[IntArray, IntArray]:
        """Return the states after one more copy of the piece of `rank`, and the fees for it."""

    @abstractmethod
    def end(self, states: IntArray, bin_type: int, loads: IntArray) -> IntArray:
        """Return for each state the fee for ending a bin of `bin_type` in it, or a refusal."""

    def leave(self, states: IntArray, rank: int, loads: IntArray) -> IntArray:
        """Return the states without what cannot matter after the piece of `rank`."""
        return states

    def label(self, states: IntArray) -> IntArray:
        """Return what a node's label says of each state."""
        return states

    def fee_of(self, cost: Exact | None) -> int:
        """Return the fee that names a cost, or a refusal for ``None``."""
        if cost is None:
            return -1
        return self.costs.setdefault(cost, len(self.costs))


class _Numbering(Machine, Generic[_State]):
    """A machine whose states are Python values, which it numbers as it meets them."""

    def __init__(self, start: _State):
        super().__init__()
        self.states = [start]
        self._numbers: dict[_State | None, int] = {start: 0, None: -1}

    def _map(self, states: IntArray, function: Callable[[_State], _State | None]) -> IntArray:
        """Return the number of what `function` makes of each state, calling it once for each."""
        distinct, places = np.unique(states, return_inverse=True)
        images = [function(self.states[state]) for state in distinct.tolist()]
        return self._number(images)[places]

    def _number(self, states: list[_State | None]) -> IntArray:
        """Return the number of each state, giving the next free one to a state that is new."""
        numbers = np.fromiter(map(self._numbers.get, states, [_UNKNOWN] * len(states)), np.int64)
        for place in np.flatnonzero(numbers == _UNKNOWN).tolist():
            number = self._numbers.setdefault(states[place], len(self.states))
            if number == len(self.states):
                self.states.append(cast(_State, states[place]))
            numbers[place] = number
        return numbers


class _ClassState(NamedTuple):
    """What the classes in a bin mean for the rest of it.

    Attributes
    ----------
    num_classes
        How many the bin holds, if their number is limited.
    open_classes
        Those of them that have pieces still to come.
    bin_types
        The bin types that take them all, one bit each.
    """

    num_classes: int
    open_classes: frozenset[int]
    bin_types: int


class ClassMachine(_Numbering[_ClassState]):
    """Follows the classes in a bin. Where they come in runs, at most one of them is still open."""

    def __init__(self, problem: Problem, pieces: IntArray):
        all_bin_types = (1 << problem.num_bin_types) - 1
        super().__init__(_ClassState(0, frozenset(), all_bin_types))
        self._problem = problem
        self._classes = problem.classes[problem.items[pieces]].tolist()
        self._last_ranks = {label: rank for rank, label in enumerate(self._classes)}

    def take(self, states: IntArray, rank: int, loads: IntArray) -> tuple[IntArray, IntArray]:
        """Count the piece's class if it is new, and drop the bin types that do not take it."""
        problem = self._problem
        label = self._classes[rank]
        takers = sum(1 << kind for kind in np.flatnonzero(problem.takes[:, label]).tolist())
        is_counted = label >= 0 and problem.max_classes < problem.takes.shape[1]

        def add(state: _ClassState) -> _ClassState | None:
            num_classes, open_classes, bin_types = state
            if is_counted and label not in open_classes:
                num_classes += 1
                open_classes |= {label}
            bin_types &= takers
            if num_classes > problem.max_classes or not bin_types:
                return None
            return _ClassState(num_classes, open_classes, bin_types)

        return self._map(states, add), np.zeros_like(states)

    def end(self, states: IntArray, bin_type: int, loads: IntArray) -> IntArray:
        """Refuse the states with a class that a bin type does not take. The others cost nothing."""
        fees = [0 if (state.bin_types >> bin_type) & 1 else -1 for state in self.states]
        return np.array(fees)[states]

    def leave(self, states: IntArray, rank: int, loads: IntArray) -> IntArray:
        """Forget a class after its last piece."""
        label = self._classes[rank]
        if self._last_ranks[label] > rank:
            return states

        def close(state: _ClassState) -> _ClassState:
            return _ClassState(state.num_classes, state.open_classes - {label}, state.bin_types)

        return self._map(states, close)

    def label(self, states: IntArray) -> IntArray:
        """Return the number of classes in each state."""
        return np.array([state.num_classes for state in self.states], np.int64)[states]


class RuleMachine(_Numbering[Hashable]):
    """The user's rule, on demand: it is asked once about each state and piece that meet.

    Parameters
    ----------
    problem
        If its rule has `add_cost`, it must have one bin type.
    pieces
        The piece of each rank.
    budget
        The memory that the states may take, and the deadline.
    apart
        Keep the number 0 for the empty bin alone, even if another bin has the same state.
    """

    def __init__(self, problem: Problem, pieces: IntArray, budget: Budget, *, apart: bool = False):
        assert problem.rule is not None
        super().__init__(problem.rule.rule.start)
        self._problem = problem
        self._rule = problem.rule
        self._budget = budget
        self._copies = np.column_stack([problem.items, problem.options])[pieces].tolist()
        self._rank = -1
        self._moves = np.zeros((2, 0), np.int64)
        """For the piece of `_rank`, the state that follows each state, and the fee."""
        self._ends: dict[int, IntArray] = {}
        """For each bin type, the answers of `ends` so far."""
        self._batch_size = 1
        self._largest_state = 0
        if apart:
            del self._numbers[self.states[0]]

    @property
    def num_bytes(self) -> int:
        """The memory of the states, judged by a sample."""
        return len(self._numbers) * (_BYTES_PER_STATE + self._largest_state)

    @property
    def is_crowded(self) -> bool:
        """Whether the states have passed a quarter of their limit, in number or in memory."""
        return self._has_used(0.25)

    def take(self, states: IntArray, rank: int, loads: IntArray) -> tuple[IntArray, IntArray]:
        """Return the next states and the fees, asking the rule about states new to this piece."""
        if rank != self._rank:
            self._rank = rank
            self._moves = self._moves[:, :0]
        self._moves = self._widened(self._moves)
        heads, fees = self._moves[0], self._moves[1]
        item, option = self._copies[rank]
        for batch in self._batches(states[heads[states] == _UNKNOWN]):
            before = self._values(batch)
            after = self._rule.add_to_all(before, item, option)
            heads[batch] = self._number(after)
            if self._rule.rule.add_cost is None:
                fees[batch] = 0
            else:
                fees[batch] = [
                    0 if new is None else self.fee_of(self._rule.add_cost(old, item, option, 0))
                    for old, new in zip(before, after, strict=True)
                ]
        return heads[states], fees[states]

    def end(self, states: IntArray, bin_type: int, loads: IntArray) -> IntArray:
        """Return the fee for ending a bin in each state, or a refusal by the rule or its room."""
        ends = self.ends(states, bin_type)
        fees, rooms = ends[0], ends[1:]
        return np.where((rooms >= loads.T).all(axis=0), fees, -1)

    def ends(self, states: IntArray, bin_type: int) -> IntArray:
        """Return a column for each state: its fee or refusal, and its room in each dimension."""
        rule = self._rule
        capacity = self._problem.capacities[bin_type]
        if bin_type not in self._ends:
            self._ends[bin_type] = np.zeros((1 + len(capacity), 0), np.int64)
        table = self._ends[bin_type] = self._widened(self._ends[bin_type])
        for batch in self._batches(states[table[0, states] == _UNKNOWN]):
            values = self._values(batch)
            table[0, batch] = 0
            table[1:, batch] = capacity[:, None]
            if rule.rule.accepts is not None or rule.rule.cost is not None:
                table[0, batch] = [self.fee_of(rule.end(state, bin_type)) for state in values]
            if rule.rule.capacity is not None:
                units = self._problem.units
                rooms = np.array([rule.whole_room(state, bin_type, units) for state in values]).T
                table[1 : 1 + len(rooms), batch] = rooms
        return table[:, states]

    def forget_all_but(self, states: IntArray) -> None:
        """Free the memory of all states but these. The others get new numbers if they return."""
        kept = {self.states[state]: state for state in np.unique(states[states > 0]).tolist()}
        self.states[1:] = [None] * (len(self.states) - 1)
        for state, number in kept.items():
            self.states[number] = state
        self._numbers = kept | {None: -1}
        self._rank = -1

    def _values(self, states: IntArray) -> list[Hashable]:
        """Return the rule's own value of each numbered state."""
        values = self.states
        return [values[state] for state in states.tolist()]

    def _has_used(self, share: float) -> bool:
        """Say whether the states take more than a share of their limit, in number or in memory."""
        max_bytes = self._budget.mebibytes * 2**20
        return len(self._numbers) > share * MAX_STATES or self.num_bytes > share * max_bytes

    def _widened(self, table: IntArray) -> IntArray:
        """Return a table of answers with a column for every state, and room to grow."""
        if table.shape[1] >= len(self.states):
            return table
        wider = np.full((len(table), 3 * len(self.states) // 2), _UNKNOWN)
        wider[:, : table.shape[1]] = table
        return wider

    def _batches(self, states: IntArray) -> Iterator[IntArray]:
        """Yield the distinct states, a few at a time, and keep the deadline and the budget."""
        clock = self._budget.clock
        waiting = np.unique(states)
        while len(waiting):
            start = clock.elapsed
            yield waiting[: self._batch_size]
            waiting = waiting[self._batch_size :]
            if clock.elapsed < start + _BATCH_SECONDS:
                self._batch_size = min(2 * self._batch_size, _MAX_BATCH)
            else:
                self._batch_size = max(1, self._batch_size // 4)
            self._largest_state = max(self._largest_state, _size_of(self.states[-1]))
            clock.check()
            if self._has_used(1):
                raise GraphTooLargeError(
                    f"the rule has made over {min(len(self._numbers) - 2, MAX_STATES):,} states, "
                    f"such as {self.states[-1]!r:.200}: keep in a state only what the rest of the "
                    "bin depends on, and cap its numbers; or raise graph_budget"
                )


def _size_of(state: object, depth: int = 3) -> int:
    """Return the bytes of a state and of its members, but for small numbers, which are shared."""
    if type(state) is int and 0 <= state <= 256:
        return 0
    num_bytes = sys.getsizeof(state)
    if depth:
        members: Iterable[object]
        if isinstance(state, tuple | frozenset):
            members = state
        else:
            members = getattr(state, "__dict__", {}).values()
        num_bytes += sum(_size_of(member, depth - 1) for member in members)
    return num_bytes
