"""A branch bounds a sum from above or below. Its effect does not shrink as the demands grow."""

import math
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from vpsolver.problem.problem import UNLIMITED
from vpsolver.search.master.rows import Rows, Sense
from vpsolver.search.master.solution import WHOLE
from vpsolver.search.state.node import Node
from vpsolver.support.arrays import BoolArray, FloatArray

_LEAST_DISTANCE = 0.01
"""A gain is divided by at least this, so that one tiny move does not dominate the pseudocosts."""


@dataclass(frozen=True)
class Branch:
    """A fractional sum of some elements; with `copies`, of the bins that hold so many of each."""

    value: float
    elements: tuple[int, ...]
    copies: tuple[int, ...] = ()

    @property
    def key(self) -> Hashable:
        """What the sum is, whatever its value."""
        return self.elements, self.copies

    def distance(self, up: bool) -> float:
        """Return how far one side moves the sum."""
        return -self.value % 1 if up else self.value % 1

    def row(self, up: bool) -> Rows:
        """Return one side as a row."""
        limit = (Sense.AT_LEAST if up else Sense.AT_MOST), math.floor(self.value) + up
        if not self.copies:
            return Rows.one(self.elements, *limit)
        return Rows.one(self.elements, *limit, caps=self.copies, divisor=sum(self.copies))

    def child(self, node: Node, up: bool) -> Node:
        """Return the node on one side."""
        kind, below = self.elements[0] - node.problem.num_pieces, math.floor(self.value)
        if len(self.elements) == 1 and 0 <= kind < node.problem.num_kinds:
            return node.count_bins(kind, *((below + 1, UNLIMITED) if up else (0, below)))
        return node.require(self.row(up))


class Pseudocosts:
    """How much each sum has raised the relaxation's value so far, for each unit that it moved."""

    def __init__(self) -> None:
        self._gains: defaultdict[Hashable, list[float]] = defaultdict(lambda: [0.0, 0])

    def note(self, branch: Branch, up: bool, gain: float) -> None:
        """Record the effect of one side."""
        record = self._gains[branch.key, up]
        record[0] += max(gain, 0) / max(branch.distance(up), _LEAST_DISTANCE)
        record[1] += 1

    def trials(self, branch: Branch) -> float:
        """Return how often both sides have been seen."""
        return min(self._gains.get((branch.key, up), (0, 0))[1] for up in (False, True))

    def gain(self, branch: Branch, up: bool) -> float:
        """Return what one side is likely to gain."""
        total, count = self._gains.get((branch.key, up), (0, 0))
        return total / max(count, 1) * branch.distance(up)


def fractionality(values: FloatArray) -> FloatArray:
    """Return each value's distance from a whole number."""
    distance: FloatArray = np.abs(values - np.round(values))
    return distance


def is_fractional(values: FloatArray) -> BoolArray:
    """Mark the values that are further from a whole number than a solver's noise."""
    return fractionality(values) > WHOLE + 1e-14 * values
