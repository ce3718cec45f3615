"""A stronger relaxation under a limit on classes.

A class whose copies need n bins takes one of the limited places in each of them. The relaxation
misses that, since it may spread the class over fractions of bins. So the class gets a *slot*: a
weightless item type with a demand of n and one copy per bin. Every packing has room for those.
"""

import math
from dataclasses import replace

import numpy as np

from vpsolver.problem.features import Feature
from vpsolver.problem.problem import UNLIMITED, Packing, Problem
from vpsolver.problem.trimming import trim, without_extras
from vpsolver.search.interfaces import Reformulation, Stage
from vpsolver.search.state.root import Root
from vpsolver.search.state.root_reduction import RootReduction
from vpsolver.search.state.search import Search
from vpsolver.search.state.work import Work
from vpsolver.support.exact import Exact


class Slots(RootReduction):
    """A problem with slots after its own item types. Slots cost nothing, so costs are kept."""

    keeps_costs = True

    def reduce(self, packing: Packing) -> None:
        """Return no start. The cost above is all that the search below needs."""

    def restore(self, packing: Packing) -> Packing:
        """Return a packing without its slots."""
        return trim(self.original, without_extras(self.original, packing))

    def evaluate(self, bins: Packing, cutoff: Exact | float) -> tuple[Packing, Exact | float]:
        """Return bins with what they cost once restored, when those with only slots are gone."""
        if self.problem.cost(bins) > cutoff:
            return bins, math.inf
        return bins, self.original.cost(self.restore(bins))


def with_slots(problem: Problem) -> Problem | None:
    """Return a problem with slots after its own item types, or ``None`` if it needs none."""
    if not 1 < problem.max_classes < UNLIMITED:
        return None
    required = (problem.demands - problem.optional).astype(object)
    volumes = np.zeros((problem.takes.shape[1], problem.num_dimensions), object)
    np.add.at(volumes, problem.classes, required[:, None] * problem.least_weights)
    rooms = [problem.capacities[takers].max(axis=0, initial=1) for takers in problem.takes.T]
    # The last row is for the item types of no class.
    bins_needed = (-(-volumes // np.array(rooms))).max(axis=1)[:-1].astype(np.int64)
    classes = np.flatnonzero(bins_needed > 1)
    if not len(classes):
        return None
    return replace(
        problem,
        weights=np.pad(problem.weights, ((0, len(classes)), (0, 0))),
        items=np.append(problem.items, problem.num_items + np.arange(len(classes))),
        options=np.append(problem.options, np.zeros_like(classes)),
        demands=np.append(problem.demands, bins_needed[classes]),
        limits=np.append(problem.limits, np.ones_like(classes)),
        conflicts=problem.conflicts.padded(len(classes)),
        classes=np.append(problem.classes, classes),
    )


def _apply(search: Search) -> Work[Slots | None]:
    problem = with_slots(search.problem)
    yield 0
    return None if problem is None else Slots(search.problem, Root(problem))


# It comes after the root, since a certificate has no place for the item types that it adds.
SLOTS = Reformulation("slots", _apply, Stage.AFTER_ROOT, needs=Feature.CLASS_LIMIT)
