"""State machines that follow what goes into a bin, piece by piece in pattern order.

A graph's construction knows a state by its number. It asks about many at once, and the machine
works out each distinct one in Python.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

import numpy as np

from vpsolver.problem.integers import BoolArray, IntArray, Problem

_State = TypeVar("_State", bound=Hashable)


class Machine(ABC, Generic[_State]):
    """Numbers its states as it meets them, from 0 for an empty bin."""

    def __init__(self, start: _State):
        self.states = [start]
        self._numbers: dict[_State | None, int] = {start: 0, None: -1}

    @abstractmethod
    def take(self, states: IntArray, rank: int) -> IntArray:
        """Return the states after one more copy of a piece, with -1 where it may not go in."""

    @abstractmethod
    def ends(self, states: IntArray) -> BoolArray:
        """Say, for each state and bin type, whether a bin may end so."""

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
    """Counts the classes. They come in runs, so a state has one at the most that is still open."""

    def __init__(self, problem: Problem, pieces: IntArray):
        super().__init__((0, frozenset(), (1 << problem.num_bin_types) - 1))
        self._problem = problem
        self._classes = problem.classes[problem.items[pieces]].tolist()
        self._last_ranks = {label: rank for rank, label in enumerate(self._classes)}

    def take(self, states: IntArray, rank: int) -> IntArray:
        """Return the states after one more copy of a piece, with -1 where it may not go in."""
        problem, label = self._problem, self._classes[rank]
        takers = sum(1 << kind for kind in np.flatnonzero(problem.takes[:, label]).tolist())
        counts = label >= 0 and problem.max_classes < problem.takes.shape[1]

        def add(state: _Held) -> _Held | None:
            used, held, kinds = state
            if counts and label not in held:
                used, held = used + 1, held | {label}
            return (
                (used, held, kinds & takers)
                if used <= problem.max_classes and kinds & takers
                else None
            )

        return self._map(states, add)

    def ends(self, states: IntArray) -> BoolArray:
        """Say, for each state and bin type, whether a bin may end so."""
        kinds = range(self._problem.num_bin_types)
        table = [[state[2] >> kind & 1 for kind in kinds] for state in self.states]
        return np.array(table, bool)[states]

    def leave(self, states: IntArray, rank: int) -> IntArray:
        """Forget a class after its last piece."""
        label = self._classes[rank]
        if self._last_ranks[label] > rank:
            return states
        return self._map(states, lambda state: (state[0], state[1] - {label}, state[2]))

    def label(self, states: IntArray) -> IntArray:
        """Return the number of classes in each state."""
        return np.array([state[0] for state in self.states], np.int64)[states]


def machines_of(problem: Problem, pieces: IntArray) -> list[Machine[Any]]:
    """Return the machines that a problem needs, for its pieces in pattern order."""
    return [ClassMachine(problem, pieces)] if problem.has_classes else []
