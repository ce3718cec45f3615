"""State machines that follow what goes into a bin, piece by piece in pattern order.

A graph's construction knows a state by its number. It asks about many at once, and the machine
works out each distinct one in Python.
"""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable
from typing import Any, Generic, TypeVar, cast

import numpy as np

from vpsolver.errors import GraphTooLargeError
from vpsolver.graph.budget import Budget
from vpsolver.problem.problem import Problem
from vpsolver.support.arrays import IntArray
from vpsolver.support.exact import Exact

MAX_STATES = 1_000_000
"""The most states of a rule. Each costs a call in Python for each piece."""

MAX_REPEATS = 20_000
"""The most copies of one piece in a bin that a rule is asked about, one after another."""

_BATCH, _BRIEF = 4096, 0.02
"""The most calls between two looks at the clock and the memory; fewer if they take this long."""

_BYTES_PER_STATE = 120
"""What it takes to number a state, beside the state itself."""

_State = TypeVar("_State", bound=Hashable)
_UNKNOWN = -2


class Machine(ABC):
    """Its states are numbers, from 0 for an empty bin. A refusal is -1.

    It may add to the `loads` that it is given, a row for each state, to say that room is lost.

    Attributes
    ----------
    costs
        The number of each cost that it has named, from 0 for none.
    """

    def __init__(self) -> None:
        self.costs: dict[Exact, int] = {0: 0}

    @abstractmethod
    def take(self, states: IntArray, rank: int, loads: IntArray) -> tuple[IntArray, IntArray]:
        """Return the states after one more copy of a piece, and the numbers of its costs."""

    @abstractmethod
    def end(self, states: IntArray, bin_type: int, loads: IntArray) -> IntArray:
        """Return a refusal where a bin may not end in a state, and else the number of its cost."""

    def leave(self, states: IntArray, rank: int, loads: IntArray) -> IntArray:
        """Return the states without what cannot matter after this piece."""
        return states

    def label(self, states: IntArray) -> IntArray:
        """Return what a node's label says of each state."""
        return states

    def number_cost(self, cost: Exact | None) -> int:
        """Return the number of a cost, or a refusal for ``None``."""
        return -1 if cost is None else self.costs.setdefault(cost, len(self.costs))


class _Numbering(Machine, Generic[_State]):
    """Numbers its states as it meets them."""

    def __init__(self, start: _State):
        super().__init__()
        self.states = [start]
        self._numbers: dict[_State | None, int] = {start: 0, None: -1}

    def _map(self, states: IntArray, function: Callable[[_State], _State | None]) -> IntArray:
        distinct, places = np.unique(states, return_inverse=True)
        return self._number([function(self.states[state]) for state in distinct.tolist()])[places]

    def _number(self, states: list[_State | None]) -> IntArray:
        numbers = np.fromiter(map(self._numbers.get, states, [_UNKNOWN] * len(states)), np.int64)
        for place in np.flatnonzero(numbers == _UNKNOWN).tolist():
            numbers[place] = number = self._numbers.setdefault(states[place], len(self.states))
            if number == len(self.states):
                self.states.append(cast(_State, states[place]))
        return numbers


_Held = tuple[int, frozenset[int], int]
"""The number of classes in a bin; those that have pieces to come; the bin types that take all."""


class ClassMachine(_Numbering[_Held]):
    """Counts the classes. Where they come in runs, a state has one at most that is still open."""

    def __init__(self, problem: Problem, pieces: IntArray):
        super().__init__((0, frozenset(), (1 << problem.num_bin_types) - 1))
        self._problem = problem
        self._classes = problem.classes[problem.items[pieces]].tolist()
        self._last_ranks = {label: rank for rank, label in enumerate(self._classes)}

    def take(self, states: IntArray, rank: int, loads: IntArray) -> tuple[IntArray, IntArray]:
        """Count the piece's class if it is new, and drop the bin types that do not take it."""
        problem, label = self._problem, self._classes[rank]
        takers = sum(1 << kind for kind in np.flatnonzero(problem.takes[:, label]).tolist())
        counts = label >= 0 and problem.max_classes < problem.takes.shape[1]

        def add(state: _Held) -> _Held | None:
            used, held, kinds = state
            if counts and label not in held:
                used, held = used + 1, held | {label}
            allowed = used <= problem.max_classes and kinds & takers
            return (used, held, kinds & takers) if allowed else None

        return self._map(states, add), np.zeros_like(states)

    def end(self, states: IntArray, bin_type: int, loads: IntArray) -> IntArray:
        """Refuse the states with a class that a bin type does not take."""
        return np.array([(state[2] >> bin_type & 1) - 1 for state in self.states])[states]

    def leave(self, states: IntArray, rank: int, loads: IntArray) -> IntArray:
        """Forget a class after its last piece."""
        label = self._classes[rank]
        if self._last_ranks[label] > rank:
            return states
        return self._map(states, lambda state: (state[0], state[1] - {label}, state[2]))

    def label(self, states: IntArray) -> IntArray:
        """Return the number of classes in each state."""
        return np.array([state[0] for state in self.states], np.int64)[states]


class RuleMachine(_Numbering[Hashable]):
    """The user's rule, on demand: it asks once about each state and piece that meet.

    With `add_cost`, the problem must have one bin type. With `apart`, no other bin has the number
    of the empty one, even if it has its state.
    """

    def __init__(self, problem: Problem, pieces: IntArray, budget: Budget, *, apart: bool = False):
        assert problem.rule is not None
        super().__init__(problem.rule.rule.start)
        self._problem, self._rule, self._budget = problem, problem.rule, budget
        self._copies = np.column_stack([problem.items, problem.options])[pieces].tolist()
        self._rank, self._moves = -1, np.zeros((2, 0), np.int64)
        self._ends: dict[int, IntArray] = {}
        self._batch, self._size = 1, 0
        if apart:
            del self._numbers[self.states[0]]

    @property
    def num_bytes(self) -> int:
        """The memory of the states, judged by a sample."""
        return len(self._numbers) * (_BYTES_PER_STATE + self._size)

    @property
    def is_crowded(self) -> bool:
        """Whether the states have taken a quarter of what they may."""
        return (
            4 * len(self._numbers) > MAX_STATES or self.num_bytes > self._budget.mebibytes * 2**18
        )

    def take(self, states: IntArray, rank: int, loads: IntArray) -> tuple[IntArray, IntArray]:
        """Ask the rule about the states that have not met this piece yet."""
        if rank != self._rank:
            self._rank, self._moves = rank, self._moves[:, :0]
        moves = self._moves = self._widened(self._moves)
        rule, known, (item, option) = self._rule, self.states, self._copies[rank]
        for batch in self._batches(states[moves[0, states] == _UNKNOWN]):
            after = rule.add_to_all(
                before := [known[state] for state in batch.tolist()], item, option
            )
            moves[0, batch], moves[1, batch] = self._number(after), 0
            if rule.rule.add_cost is not None:
                moves[1, batch] = [
                    0 if new is None else self.number_cost(rule.add_cost(old, item, option, 0))
                    for old, new in zip(before, after, strict=True)
                ]
        return moves[0, states], moves[1, states]

    def end(self, states: IntArray, bin_type: int, loads: IntArray) -> IntArray:
        """Ask the rule whether, and at what cost, a bin may end in each state."""
        ends = self.ends(states, bin_type)
        return np.where((ends[1:] >= loads.T).all(axis=0), ends[0], -1)

    def ends(self, states: IntArray, bin_type: int) -> IntArray:
        """Return rows for some states: their refusal or cost, and their room in each dimension."""
        problem, rule, rooms = self._problem, self._rule, self._problem.capacities[bin_type]
        table = self._ends.get(bin_type, np.zeros((1 + len(rooms), 0), np.int64))
        table = self._ends[bin_type] = self._widened(table)
        for batch in self._batches(states[table[0, states] == _UNKNOWN]):
            known = [self.states[state] for state in batch.tolist()]
            table[0, batch], table[1:, batch] = 0, rooms[:, None]
            if rule.rule.accepts is not None or rule.rule.cost is not None:
                table[0, batch] = [self.number_cost(rule.end(state, bin_type)) for state in known]
            if rule.rule.capacity is not None:
                own = np.array([rule.whole_room(s, bin_type, problem.units) for s in known]).T
                table[1 : 1 + len(own), batch] = own
        return table[:, states]

    def forget_all_but(self, states: IntArray) -> None:
        """Free the memory of the other states. They get new numbers if they come again."""
        kept = {self.states[state]: state for state in np.unique(states[states > 0]).tolist()}
        self.states[1:] = [None] * (len(self.states) - 1)
        for state, number in kept.items():
            self.states[number] = state
        self._rank, self._numbers = -1, kept | {None: -1}

    def _widened(self, table: IntArray) -> IntArray:
        if table.shape[1] >= len(self.states):
            return table
        wider = np.full((len(table), 3 * len(self.states) // 2), _UNKNOWN)
        wider[:, : table.shape[1]] = table
        return wider

    def _batches(self, states: IntArray) -> Iterable[IntArray]:
        """Yield the distinct states, a few at a time, and keep the deadline and the budget."""
        states, clock, first = np.unique(states), self._budget.clock, 0
        while first < len(states):
            start = clock.elapsed
            yield states[first : (first := first + self._batch)]
            is_brief = clock.elapsed < start + _BRIEF
            self._batch = min(2 * self._batch, _BATCH) if is_brief else max(1, self._batch // 4)
            self._size = max(self._size, _size_of(self.states[-1]))
            clock.check()
            if len(self._numbers) > MAX_STATES or self.num_bytes > self._budget.mebibytes * 2**20:
                raise GraphTooLargeError(
                    f"the rule has made over {min(len(self._numbers) - 2, MAX_STATES):,} states, "
                    f"such as {self.states[-1]!r:.200}: keep in a state only what the rest of the "
                    "bin depends on, and cap its numbers; or raise graph_budget"
                )


def _size_of(state: object, depth: int = 3) -> int:
    """Return the bytes of a state and of its members, but for small numbers, which are shared."""
    is_container = isinstance(state, tuple | frozenset)
    members: Any = state if is_container else getattr(state, "__dict__", {}).values()
    inner = sum(_size_of(member, depth - 1) for member in members) if depth else 0
    return 0 if type(state) is int and 0 <= state < 257 else sys.getsizeof(state) + inner
