"""The limit on the memory that building a graph may take."""

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from vpsolver.errors import GraphTooLargeError
from vpsolver.problem.problem import UNLIMITED, Problem
from vpsolver.support.clock import Clock
from vpsolver.support.exact import to_exact

DEFAULT_BUDGET = 1536
"""In MiB. With the interpreter and its libraries, this stays within 2 GiB."""

_PROBES, _MAX_DEPTH = 6, 200


@dataclass(frozen=True)
class Budget:
    """The memory, in MiB, and the time that a graph may take, and the labels it may head for."""

    mebibytes: float = DEFAULT_BUDGET
    clock: Clock = field(default_factory=Clock)
    max_labels: float = math.inf

    def __post_init__(self) -> None:
        if self.mebibytes != float("inf"):
            to_exact(self.mebibytes, "graph_budget")

    def check(self, num_bytes: int) -> None:
        """Raise if this much memory is too much, or the time is up."""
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
    random, total = np.random.default_rng(0), 0.0
    loads = np.prod(problem.capacities.max(axis=0)[:20] + 1.0)
    most = math.inf if problem.conflicts else loads * problem.num_pieces / 2
    most *= 2 * problem.max_classes if problem.max_classes < UNLIMITED else 1
    starts, rivals = problem.piece_neighbours
    for _ in range(_PROBES):
        room, left, paths = problem.capacities.max(axis=0), problem.max_copies.copy(), 1.0
        pieces, taken = np.arange(problem.num_pieces), Counter[int]()
        while total < min(most, 1e9) * _PROBES and taken.total() < _MAX_DEPTH:
            weights = problem.weights[pieces]
            pieces = pieces[(weights <= room).all(axis=1) & (left[problem.items[pieces]] > 0)]
            if not len(pieces):
                break
            piece = pieces[int(random.random() * len(pieces))]
            taken[piece] += 1
            paths *= (
                len(pieces) * taken[piece] / taken.total()
            )  # Each order finds the same pattern.
            total += paths
            room = room - problem.weights[piece]
            left[problem.items[piece]] -= (
                1 if problem.weights[piece].any() else left[problem.items[piece]]
            )
            left[problem.items[rivals[starts[piece] : starts[piece + 1]]]] = 0
        total += most * _PROBES if taken.total() == _MAX_DEPTH else 0
    words = problem.num_dimensions + 4 + bool(problem.conflicts) * problem.num_pieces / 64
    return float(min(most, total / _PROBES) * 8 * words / 2**20)
