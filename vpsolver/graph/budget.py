"""The limit on the memory that building a graph may take, and a guess at what it will take."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from vpsolver.errors import GraphTooLargeError
from vpsolver.problem.problem import UNLIMITED, Problem
from vpsolver.support.clock import Clock
from vpsolver.support.exact import to_exact

DEFAULT_BUDGET = 1536
"""The memory for a graph, in MiB. With Python and its libraries, that stays within 2 GiB."""

_NUM_PROBES = 6
"""The bins that an estimate fills at random. More make it steadier, and slower."""

_MAX_DEPTH = 200
"""The most pieces in one probe. A probe that gets this deep is taken to reach every state."""

_MAX_PATTERNS = 1e9
"""An estimate stops counting here, far beyond any budget."""


@dataclass(frozen=True)
class Budget:
    """The limits on building one graph.

    Attributes
    ----------
    mebibytes
        The most memory.
    clock
        The deadline.
    max_labels
        For a problem with a state machine, the most labels that the graph may be heading for.
    """

    mebibytes: float = DEFAULT_BUDGET
    clock: Clock = field(default_factory=Clock)
    max_labels: float = math.inf

    def __post_init__(self) -> None:
        if self.mebibytes != math.inf:
            to_exact(self.mebibytes, "graph_budget")

    def check(self, num_bytes: int) -> None:
        """Raise `GraphTooLargeError` if `num_bytes` is over the budget, and check the clock."""
        self.clock.check()
        if num_bytes > self.mebibytes * 2**20:
            raise GraphTooLargeError(
                f"the graph needs more than its budget of {self.mebibytes:g} MiB: raise "
                "graph_budget (--graph-budget), or solve by the method 'auto', which needs no "
                "graph",
                over_budget=True,
            )


def estimate_mebibytes(problem: Problem) -> float:
    """Guess the memory that building the graph takes, from the partial patterns and their loads.

    The patterns are counted by Knuth's method: fill a few bins at random, and multiply the numbers
    of choices on the way. Without conflicts, those of one load and one last piece share a state.
    """
    max_states = _max_states(problem)
    random = np.random.default_rng(0)
    total = 0.0
    enough = min(max_states, _MAX_PATTERNS) * _NUM_PROBES
    for _ in range(_NUM_PROBES):
        if total >= enough:
            break
        for depth, num_patterns in enumerate(_probe(problem, random), 1):
            total += num_patterns
            if depth == _MAX_DEPTH:
                total += max_states * _NUM_PROBES
                break
            if total >= enough:
                break

    words_per_state: float = problem.num_dimensions + 4
    if problem.conflicts:
        words_per_state += problem.num_pieces / 64
    num_states = min(max_states, total / _NUM_PROBES)
    return float(num_states * 8 * words_per_state / 2**20)


def _max_states(problem: Problem) -> float:
    """Return about how many pairs of a load and a last piece there are; infinity with conflicts."""
    if problem.conflicts:
        return math.inf
    # Twenty dimensions are already too many for any budget, and more might overflow.
    num_loads = np.prod(problem.capacities.max(axis=0)[:20] + 1.0)
    num_states = float(num_loads * problem.num_pieces / 2)
    if problem.max_classes < UNLIMITED:
        num_states *= 2 * problem.max_classes
    return num_states


def _probe(problem: Problem, random: np.random.Generator) -> Iterator[float]:
    """Fill a bin at random. After each piece, yield a guess at the patterns of that many pieces."""
    room = problem.capacities.max(axis=0)
    copies_left = problem.max_copies.copy()
    pieces = np.arange(problem.num_pieces)
    taken = Counter[int]()
    num_patterns = 1.0
    while True:
        fits = (problem.weights[pieces] <= room).all(axis=1)
        pieces = pieces[fits & (copies_left[problem.items[pieces]] > 0)]
        if not len(pieces):
            return
        piece = pieces[int(random.random() * len(pieces))]
        taken[piece] += 1
        # Every order of the same pieces finds the same pattern, which must count only once.
        num_patterns *= len(pieces) * taken[piece] / taken.total()
        yield num_patterns

        room = room - problem.weights[piece]
        if problem.weights[piece].any():
            copies_left[problem.items[piece]] -= 1
        else:
            copies_left[problem.items[piece]] = 0
        copies_left[problem.items[problem.piece_neighbours.of(piece)]] = 0
