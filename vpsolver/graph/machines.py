"""State machines that follow what goes into a bin, piece by piece in pattern order.

A graph's construction knows a state by its number. It asks about many at once, and the machine
works out each distinct one in Python.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

import numpy as np

from vpsolver.errors import GraphTooLargeError
from vpsolver.problem.integers import IntArray, Problem
from vpsolver.rule import BoundRule
from vpsolver.support.clock import Clock
from vpsolver.support.exact import Exact

MAX_STATES = 1_000_000
"""The most states of a rule. Each costs a call in Python for each piece."""

_State = TypeVar("_State", bound=Hashable)
_UNKNOWN = -2


class Machine(ABC, Generic[_State]):
    """Numbers its states as it meets them, from 0 for an empty bin. A refusal is -1."""

    def __init__(self, start: _State):
        self.states = [start]
        self._numbers: dict[_State | None, int] = {start: 0, None: -1}

    @abstractmethod
    def take(self, states: IntArray, rank: int) -> IntArray:
        """Return the states after one more copy of a piece."""

    @abstractmethod
    def end(self, states: IntArray, bin_type: int) -> IntArray:
        """Return a refusal where a bin may not end in a state, and else the number of its cost."""

    def leave(self, states: IntArray, rank: int) -> IntArray:
        """Return the states without what cannot matter after this piece."""
        return states

    def label(self, states: IntArray) -> IntArray:
        """Return what a node's label says of each state."""
        return states

    def _map(self, states: IntArray, function: Callable[[_State], _State | None]) -> IntArray:
        distinct, places = np.unique(states, return_inverse=True)
        numbers = [self._number(function(self.states[state])) for state in distinct.tolist()]
        return np.array(numbers, np.int64)[places]

    def _number(self, state: _State | None) -> int:
        number = self._numbers.setdefault(state, len(self.states))
        if state is not None and number == len(self.states):
            self.states.append(state)
        return number


_Held = tuple[int, frozenset[int], int]
"""The number of classes in a bin; those that have pieces to come; the bin types that take all."""


class ClassMachine(Machine[_Held]):
    """Counts the classes. Where they come in runs, a state has one at most that is still open."""

    def __init__(self, problem: Problem, pieces: IntArray):
        super().__init__((0, frozenset(), (1 << problem.num_bin_types) - 1))
        self._problem = problem
        self._classes = problem.classes[problem.items[pieces]].tolist()
        self._last_ranks = {label: rank for rank, label in enumerate(self._classes)}

    def take(self, states: IntArray, rank: int) -> IntArray:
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

        return self._map(states, add)

    def end(self, states: IntArray, bin_type: int) -> IntArray:
        """Refuse the states with a class that a bin type does not take."""
        return np.array([(state[2] >> bin_type & 1) - 1 for state in self.states])[states]

    def leave(self, states: IntArray, rank: int) -> IntArray:
        """Forget a class after its last piece."""
        label = self._classes[rank]
        if self._last_ranks[label] > rank:
            return states
        return self._map(states, lambda state: (state[0], state[1] - {label}, state[2]))

    def label(self, states: IntArray) -> IntArray:
        """Return the number of classes in each state."""
        return np.array([state[0] for state in self.states], np.int64)[states]


class RuleMachine(Machine[Hashable]):
    """The user's rule. It asks once about each state and piece that meet.

    Attributes
    ----------
    costs
        The number of each cost that the rule has named, from 0 for none.
    """

    def __init__(self, rule: BoundRule, problem: Problem, pieces: IntArray, clock: Clock):
        super().__init__(rule.rule.start)
        self._rule, self._clock = rule, clock
        self._copies = np.column_stack([problem.items, problem.options])[pieces].tolist()
        self._known = np.zeros(0, np.int64)
        self.costs: dict[Exact, int] = {0: 0}

    def take(self, states: IntArray, rank: int) -> IntArray:
        """Ask the rule about the states that have not met this piece yet."""
        if len(self._known) < len(self.states):
            self._known = np.append(self._known, np.full(len(self.states), _UNKNOWN))
        new = np.unique(states[self._known[states] == _UNKNOWN])
        add, number, known, (item, option) = (
            self._rule.add,
            self._number,
            self.states,
            self._copies[rank],
        )
        numbers = []
        for state in new.tolist():
            self._check()
            numbers.append(number(add(known[state], item, option)))
        self._known[new] = numbers
        return self._known[states]

    def end(self, states: IntArray, bin_type: int) -> IntArray:
        """Ask the rule whether, and at what cost, a bin may end in each state."""
        distinct, places = np.unique(states, return_inverse=True)
        numbers = []
        for state in distinct.tolist():
            self._check()
            cost = self._rule.end(self.states[state], bin_type)
            numbers.append(-1 if cost is None else self.costs.setdefault(cost, len(self.costs)))
        return np.array(numbers, np.int64)[places]

    def leave(self, states: IntArray, rank: int) -> IntArray:
        """Forget the answers about a piece, which never comes again."""
        self._known = self._known[:0]
        return states

    def _check(self) -> None:
        self._clock.check()
        if len(self.states) > MAX_STATES:
            raise GraphTooLargeError(
                f"the rule has made over {MAX_STATES:,} states, such as {self.states[-1]!r:.200}: "
                "keep in a state only what the rest of the bin depends on, and cap its numbers"
            )
