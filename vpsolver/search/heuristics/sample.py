"""Some bins of the best packing, laid out copy by copy for a local search."""

from collections import Counter
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from vpsolver.problem.features import STANDARD, Feature
from vpsolver.problem.problem import Column, Packing
from vpsolver.search.state.search import Search
from vpsolver.search.state.work import CLASH_TABLE, SAMPLE_BINS

PAIRWISE = STANDARD & ~(Feature.CLASS_LIMIT | Feature.RESERVED_BINS)
"""With these features, loads and clashes between two copies are all that a packing must heed."""

_MAX_COPIES = 1200
"""A step of a local search looks at every copy, so a larger sample makes each step slower."""


class Sample:
    """The bins that waste the most, and roughly in that order, up to a number of copies.

    Attributes
    ----------
    bins
        One entry per bin.
    pieces, homes
        For each copy its piece and its bin.
    setup_work
        The work of taking the sample.
    """

    def __init__(self, search: Search, packing: Packing):
        problem = search.problem
        self._search = search
        self._packing = packing
        self._cost = search.incumbent.upper
        has_copy_limits = (problem.limits < problem.demands).any()
        self._clashing = bool(problem.conflicts) or problem.has_classes or has_copy_limits
        self.bins = _emptiest_bins(search, problem.bins_of(packing))
        listed = []
        for home, column in enumerate(self.bins):
            for piece, copies in column.pieces:
                listed += [(piece, home)] * copies
        self.pieces, self.homes = np.array(listed, np.int64).reshape(-1, 2).T.copy()
        self.setup_work = SAMPLE_BINS(len(packing))
        if self._clashing:
            self.setup_work += CLASH_TABLE(len(listed) ** 2)

    @property
    def outdated(self) -> bool:
        """Whether a better packing has been found since the sample was taken."""
        return self._search.incumbent.upper < self._cost

    @cached_property
    def clashes(self) -> NDArray[np.int32]:
        """Whether two copies may not share a bin. It has no rows if nothing clashes."""
        if not self._clashing:
            return np.zeros((0, 0), np.int32)
        problem = self._search.problem
        items = problem.items[self.pieces]
        # The copies of a type with a limit of k take k seats in turn, and each seat is for one.
        seats = np.argsort(np.argsort(items, kind="stable")) % problem.limits[items]
        pairs = (items[:, None] == items) & (seats[:, None] == seats)
        np.fill_diagonal(pairs, False)
        if problem.conflicts:
            present, places = np.unique(items, return_inverse=True)
            pairs |= problem.conflicts.table(present)[places][:, places]
        if problem.has_classes:
            classes = problem.classes[items]
            pairs |= (classes[:, None] != classes) & (np.minimum.outer(classes, classes) >= 0)
        return np.ascontiguousarray(pairs, np.int32)

    def offer(self, bins: Iterable[Iterable[int]]) -> None:
        """Offer the packing in which `bins`, each a list of copies, replace the sample's."""
        pieces = self.pieces.tolist()
        refilled = Counter(Column.of(0, Counter(pieces[k] for k in copies)) for copies in bins)
        self._search.incumbent.offer(self._packing - Counter(self.bins) + refilled)


def _emptiest_bins(search: Search, packing: Packing) -> list[Column]:
    """Return the bins that waste the most, by a partly random order, up to `_MAX_COPIES` copies."""
    problem = search.problem
    sizes = problem.shares.sum(axis=1).tolist()
    volumes = problem.bin_volumes
    columns = list(packing)
    kinds = np.array([column.kind for column in columns], np.int64)
    loads = np.array([sum(sizes[p] * n for p, n in column.pieces) for column in columns])
    waste = (1 + 1e-6 - loads / (volumes[kinds] + 1e-9)) * problem.costs[kinds]
    waste *= search.random.uniform(0.5, 1, len(kinds))
    bins, room = [], _MAX_COPIES
    for column in (columns[k] for k in np.argsort(-waste, kind="stable")):
        num_copies = sum(copies for _, copies in column.pieces)
        # A few bins of each pattern give more variety than many of one.
        fair = 1 + _MAX_COPIES // (num_copies * len(columns))
        number = min(packing[column], room // num_copies, fair)
        bins += [column] * number
        room -= number * num_copies
    return bins
