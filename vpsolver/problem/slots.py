"""A stronger relaxation under a limit on classes.

A class whose copies need n bins takes one of the limited places in each of them. The relaxation
misses that, since it may spread the class over fractions of bins. So the class gets a *slot*: a
weightless item type with a demand of n and one copy per bin. Every packing has room for those.
"""

from dataclasses import replace

import numpy as np

from vpsolver.problem.problem import UNLIMITED, Problem


def with_slots(problem: Problem) -> Problem | None:
    """Return the problem with slots after its own item types, or ``None`` if it needs none."""
    if not 1 < problem.max_classes < UNLIMITED:
        return None
    required = (problem.demands - problem.optional).astype(object)
    volumes = np.zeros((problem.takes.shape[1], problem.num_dimensions), object)
    np.add.at(volumes, problem.classes, required[:, None] * problem.least_weights)
    rooms = np.array(
        [problem.capacities[takers].max(axis=0, initial=1) for takers in problem.takes.T]
    )
    needs = (-(-volumes // rooms)).max(axis=1)[:-1].astype(np.int64)
    if not len(labels := np.flatnonzero(needs > 1)):
        return None
    return replace(
        problem,
        weights=np.pad(problem.weights, ((0, len(labels)), (0, 0))),
        items=np.append(problem.items, problem.num_items + np.arange(len(labels))),
        options=np.append(problem.options, np.zeros_like(labels)),
        demands=np.append(problem.demands, needs[labels]),
        limits=np.append(problem.limits, np.ones_like(labels)),
        conflicts=problem.conflicts.padded(len(labels)),
        classes=np.append(problem.classes, labels),
    )
