"""Choosing a sum that is whole in every packing, but not in a node's relaxation.

First come numbers of bins: of one type, or of all types from some size up. Then come the flow on
the arcs of one tag, and the bins that hold two given features. A branch bounds the sum from above
or below, so that its effect does not shrink as the demands grow.
"""

import math
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from vpsolver.problem.integers import UNLIMITED, BoolArray, FloatArray, IntArray
from vpsolver.search.master.relaxed import WHOLE, Relaxed
from vpsolver.search.master.rows import Rows, Sense
from vpsolver.search.node import Node

_KIND_WEIGHT = 0.5
"""A bin type counts in a pair as a piece of this share of a bin does."""

_MAX_LEAVING = 8
"""How many fractional numbers of copies left out are considered at a node."""

_MAX_DISTANCE = 30
"""In a long pattern, only pieces that are listed this near to each other are tried as pairs."""


@dataclass(frozen=True)
class Branch:
    """A fractional sum of some features; with `copies`, of the bins that hold so many of each."""

    value: float
    features: tuple[int, ...]
    copies: tuple[int, ...] = ()

    @property
    def key(self) -> Hashable:
        """What the sum is, whatever its value."""
        return self.features, self.copies

    def distance(self, up: bool) -> float:
        """Return how far one side moves the sum."""
        return -self.value % 1 if up else self.value % 1

    def row(self, up: bool) -> Rows:
        """Return one side as a row."""
        limit = (Sense.AT_LEAST if up else Sense.AT_MOST), math.floor(self.value) + up
        if not self.copies:
            return Rows.one(self.features, *limit)
        return Rows.one(self.features, *limit, caps=self.copies, divisor=sum(self.copies))

    def child(self, node: Node, up: bool) -> Node:
        """Return the node on one side."""
        kind, below = self.features[0] - node.problem.num_pieces, math.floor(self.value)
        if len(self.features) == 1 and 0 <= kind < node.problem.num_kinds:
            return node.count_bins(kind, *((below + 1, UNLIMITED) if up else (0, below)))
        return node.require(self.row(up))


class History:
    """How much each sum has raised the relaxation's value so far, for each unit that it moved."""

    def __init__(self) -> None:
        self._gains: defaultdict[Hashable, list[float]] = defaultdict(lambda: [0.0, 0])

    def note(self, branch: Branch, up: bool, gain: float) -> None:
        """Record the effect of one side."""
        record = self._gains[branch.key, up]
        record[0] += max(gain, 0) / max(branch.distance(up), 0.01)
        record[1] += 1

    def trials(self, branch: Branch) -> float:
        """Return how often both sides have been seen."""
        return min(self._gains.get((branch.key, up), (0, 0))[1] for up in (False, True))

    def gain(self, branch: Branch, up: bool) -> float:
        """Return what one side is likely to gain."""
        total, count = self._gains.get((branch.key, up), (0, 0))
        return total / max(count, 1) * branch.distance(up)


def on_bins(relaxed: Relaxed, *, sums: bool) -> list[Branch]:
    """Return the fractional numbers of bins: of the types from each size up, and of single ones."""
    problem, used = relaxed.node.problem, relaxed.count_bins()
    if problem.num_kinds == 1 and relaxed.node.costs is None:
        return []
    volumes = (problem.capacities / np.maximum(problem.capacities.max(axis=0), 1)).sum(axis=1)
    order = np.argsort(-volumes, kind="stable")
    features, totals = (order + problem.num_pieces).tolist(), np.cumsum(used[order])
    ends = np.flatnonzero(_fractional(totals) & (used[order] > WHOLE) & sums).tolist()
    if sums and _fractional(totals[-1]):
        ends[-1:] = [len(order) - 1]
    branches = [Branch(float(totals[end]), tuple(features[: end + 1])) for end in ends[::-1] if end]
    singles = np.flatnonzero(_fractional(used))
    leaving = singles[singles >= problem.num_bin_types]
    if len(leaving) > 1 and sums and _fractional(total := used[problem.num_bin_types :].sum()):
        every = range(problem.num_pieces + problem.num_bin_types, problem.num_pieces + len(used))
        branches.append(Branch(float(total), tuple(every)))
    merit = _distance(used[leaving]) * problem.costs[leaving]
    leaving = leaving[np.argsort(-merit, kind="stable")[:_MAX_LEAVING]]
    kinds = np.append(singles[singles < problem.num_bin_types], leaving).tolist()
    return branches + [Branch(float(used[k]), (k + problem.num_pieces,)) for k in kinds]


def on_contents(relaxed: Relaxed, most: int) -> list[Branch]:
    """Return fractional sums over what the bins hold, the likeliest first; none if all is whole."""
    if not (fractional := _fractional(relaxed.amounts)).any():
        return []
    node, problem = relaxed.node, relaxed.node.problem
    _, features, copies = relaxed.used.lists
    owners = relaxed.used.owners()
    if node.num_tags:
        flows = np.bincount(features, relaxed.amounts[owners] * copies, node.num_features).astype(
            float
        )
        flows[: -node.num_tags] = 0
        ranked = np.argsort(-_distance(flows), kind="stable")[:most]
        if found := [Branch(float(flows[k]), (int(k),)) for k in ranked if _fractional(flows[k])]:
            return found

    wanted = features < problem.num_pieces + problem.num_bin_types * (problem.num_kinds > 1)
    pairs, totals = _pairs(
        features[wanted].astype(np.int64), copies[wanted], owners[wanted], relaxed
    )
    # Pieces that are large, or have many conflicts, change the relaxation most.
    sizes = problem.shares.mean(axis=1) + problem.degrees[problem.items] / problem.num_items
    weights = np.append(sizes + 1e-3, np.full(problem.num_bin_types, _KIND_WEIGHT))
    merit = _distance(totals) * weights[pairs].sum(axis=0) * _fractional(totals)
    ranked = np.argsort(-merit, kind="stable")[: min(most, np.count_nonzero(merit))]
    branches = [
        Branch(total, (first,), (2,)) if first == second else Branch(total, (first, second), (1, 1))
        for first, second, total in zip(
            *pairs[:, ranked].tolist(), totals[ranked].tolist(), strict=True
        )
    ]
    if branches:
        return branches
    # Any other pattern that contains the fullest fractional one is used a whole number of times.
    own = owners == np.argmax(np.bincount(owners, copies) * fractional)
    whole = Branch(0.0, tuple(features[own].tolist()), tuple(copies[own].tolist()))
    [total] = whole.row(False).activities(relaxed.used, relaxed.amounts, node.num_features)
    return [replace(whole, value=float(total))] if _fractional(total) else []


def _pairs(
    features: IntArray, copies: IntArray, owners: IntArray, relaxed: Relaxed
) -> tuple[IntArray, FloatArray]:
    """Return the pairs of features that share a bin, as two rows, and the bins that hold each."""
    width = relaxed.node.num_features
    firsts = seconds = [np.flatnonzero(copies > 1)]
    for offset in range(1, _MAX_DISTANCE):
        if not len(places := np.flatnonzero(owners[offset:] == owners[:-offset])):
            break
        firsts, seconds = [*firsts, places], [*seconds, places + offset]
    places = np.concatenate(firsts)
    ends = features[places], features[np.concatenate(seconds)]
    codes, inverse = np.unique(np.minimum(*ends) * width + np.maximum(*ends), return_inverse=True)
    return np.array(np.divmod(codes, width)), np.bincount(
        inverse, relaxed.amounts[owners[places]]
    ).astype(float)


def _distance(values: FloatArray) -> FloatArray:
    distance: FloatArray = np.abs(values - np.round(values))
    return distance


def _fractional(values: FloatArray) -> BoolArray:
    return _distance(values) > WHOLE + 1e-14 * values
