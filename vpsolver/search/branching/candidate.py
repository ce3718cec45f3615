"""A branch bounds a sum from above or below. Its effect does not shrink as the demands grow."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from vpsolver.problem.problem import UNLIMITED
from vpsolver.search.master.rows import Rows, Sense
from vpsolver.search.master.solution import WHOLE, LPSolution
from vpsolver.search.state.node import Node
from vpsolver.support.arrays import BoolArray, FloatArray, IntArray

_LEAST_DISTANCE = 0.01
"""A gain is divided by at least this, so that one tiny move does not dominate the pseudocosts."""


@dataclass(frozen=True)
class Branch:
    """A sum that is whole in every packing, but fractional in a solution.

    Its *down* side keeps the sum at most `value` rounded down, and its *up* side at least `value`
    rounded up.

    Attributes
    ----------
    value
        The sum in the solution.
    elements, copies
        Without `copies`, the sum counts all copies of `elements`. With them, it counts the bins
        that hold at least that many copies of each of `elements`.
    """

    value: float
    elements: tuple[int, ...]
    copies: tuple[int, ...] = ()

    @property
    def key(self) -> Hashable:
        """What the sum counts, whatever its value."""
        return self.elements, self.copies

    def distance(self, up: bool) -> float:
        """Return how far the up or the down side moves the sum."""
        return -self.value % 1 if up else self.value % 1

    def row(self, up: bool) -> Rows:
        """Return the row of the up or the down side."""
        below = math.floor(self.value)
        sense = Sense.AT_LEAST if up else Sense.AT_MOST
        rhs = below + 1 if up else below
        if not self.copies:
            return Rows.one(self.elements, sense, rhs)
        # The capped counts reach the divisor only in a bin that holds all of those copies.
        return Rows.one(self.elements, sense, rhs, caps=self.copies, divisor=sum(self.copies))

    def counted_in(self, lp: LPSolution) -> "Branch":
        """Return this branch with the value that its sum has in `lp`."""
        [total] = self.row(up=False).activities(lp.used, lp.amounts, lp.node.num_elements)
        return replace(self, value=float(total))

    def child(self, node: Node, up: bool) -> Node:
        """Return `node` on the up or the down side. The bins of one kind need no row."""
        kind = self.elements[0] - node.problem.num_pieces
        if len(self.elements) > 1 or not 0 <= kind < node.problem.num_kinds:
            return node.require(self.row(up))
        below = math.floor(self.value)
        if up:
            return node.count_bins(kind, below + 1, UNLIMITED)
        return node.count_bins(kind, 0, below)


class Pseudocosts:
    """How much each sum has raised the relaxation's value so far, for each unit that it moved."""

    def __init__(self) -> None:
        self._total_gains: defaultdict[Hashable, float] = defaultdict(float)
        self._num_trials: Counter[Hashable] = Counter()

    def note(self, branch: Branch, up: bool, gain: float) -> None:
        """Record that one side of `branch` raised the relaxation's value by `gain`."""
        side = branch.key, up
        self._total_gains[side] += max(gain, 0) / max(branch.distance(up), _LEAST_DISTANCE)
        self._num_trials[side] += 1

    def trials(self, branch: Branch) -> int:
        """Return how often the less tried side of `branch` has been recorded."""
        return min(self._num_trials[branch.key, False], self._num_trials[branch.key, True])

    def gain(self, branch: Branch, up: bool) -> float:
        """Return what one side of `branch` is likely to gain; 0 if it has never been recorded."""
        side = branch.key, up
        if not self._num_trials[side]:
            return 0.0
        return self._total_gains[side] / self._num_trials[side] * branch.distance(up)


def still_fractional(branches: list[Branch], lp: LPSolution) -> list[Branch]:
    """Count the sum of each branch in `lp`, and return those whose sum is fractional."""
    counted = [branch.counted_in(lp) for branch in branches]
    marks = is_fractional(np.array([branch.value for branch in counted]))
    return list(compress(counted, marks))


def best_places(merits: FloatArray, most: int) -> IntArray:
    """Return the places of up to `most` of the `merits` that are not 0, the highest first."""
    return np.argsort(-merits, kind="stable")[: min(most, np.count_nonzero(merits))]


def fractionality(values: FloatArray) -> FloatArray:
    """Return each value's distance from a whole number."""
    distance: FloatArray = np.abs(values - np.round(values))
    return distance


def is_fractional(values: FloatArray) -> BoolArray:
    """Mark the values that are further from a whole number than a solver's noise."""
    return fractionality(values) > WHOLE + 1e-14 * values
