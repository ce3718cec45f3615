"""The rows of a proof, and what a pattern gains under their duals.

A row gives each pattern a whole entry, and limits the sum of the entries over a packing's bins.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from vpsolver.checker.catalogue import Array, Catalogue
from vpsolver.checker.enumeration import Enumerator, Patterns, Worth
from vpsolver.checker.work_limit import WorkLimit

AT_MOST, EXACTLY, AT_LEAST = -1, 0, 1
"""The sense of a row is the sign that its dual may have."""

_MAX_SUM = 2**60
"""Where a sum might reach this, Python's own integers take the place of NumPy's."""


class Row(NamedTuple):
    """A pattern's entry is the weights of its copies and its kind, divided and rounded down.

    It is 0 if the pattern lacks any of `copies`: each an item type, an option and a number.
    """

    items: Mapping[int, int]
    kinds: Mapping[int, int]
    sense: int
    side: int
    divisor: int = 1
    copies: Sequence[Sequence[int]] = ()

    @property
    def is_linear(self) -> bool:
        """Whether the entry is just the sum of the weights."""
        return self.divisor == 1 and not self.copies


def add_up(terms: Sequence[tuple[Row, int]], work: WorkLimit) -> Row:
    """Return the sum of some linear rows, each times a factor. Its sense is the caller's to say."""
    items, kinds = Counter[int](), Counter[int]()
    for row, factor in terms:
        work.spend(5 + 2 * (len(row.items) + len(row.kinds)))
        for total, weights in ((items, row.items), (kinds, row.kinds)):
            for key, weight in weights.items():
                total[key] += factor * weight
    return Row(items, kinds, AT_MOST, sum(factor * row.side for row, factor in terms))


class Gains:
    """Each pattern's entries times the duals, less its cost times a scale."""

    def __init__(
        self, catalogue: Catalogue, terms: list[tuple[Row, int]], scale: int, most_extra: int
    ):
        self._catalogue, self._scale, self._work = catalogue, scale, catalogue.work
        costs = Row({}, dict(zip(catalogue.kinds, catalogue.costs, strict=True)), EXACTLY, 0)
        linear = add_up([(costs, -scale), *(t for t in terms if t[0].is_linear)], self._work)
        self._others = [(row, dual) for row, dual in terms if dual and not row.is_linear]
        # No number below is larger in size than this, nor is any sum on the way to it.
        self._reach = self._reach_of(linear) + (scale + 1) * (most_extra + 1)
        for row, dual in self._others:
            self._reach += abs(dual) * (self._reach_of(row) + 1) + row.divisor + len(row.copies)
        self._type = np.int64 if self._reach < _MAX_SUM else object
        self._by_lot, self._by_kind = self._weights(linear)

    def of(self, patterns: Patterns) -> Array:
        """Return the gain of each of some patterns."""
        kinds, lots, extras = patterns
        self._work.spend_on(2 * lots.size, self._by_lot, calls=10)
        gains: Array = self._by_lot[lots].sum(axis=1) + self._by_kind[kinds]
        gains -= self._scale * extras.astype(self._type)
        for row, dual in self._others:
            by_lot, by_kind = self._weights(row)
            self._work.spend_on(lots.size * (1 + len(row.copies)), by_lot, calls=8)
            entries = by_kind[kinds]
            if row.items:
                entries = (entries + by_lot[lots].sum(axis=1)) // row.divisor
            else:
                entries //= row.divisor
            for term in row.copies:
                entries[~self._catalogue.holding(*term)[lots].any(axis=1)] = 0
            gains += dual * entries
        return gains

    def candidates(self, enumerator: Enumerator, floor: int, *, every: bool) -> Iterator[Patterns]:
        """Yield every pattern that gains at least a floor, among others; or just some, if any do.

        No row may be a cut, so those that are not linear have entries of 0 and 1.
        """
        catalogue = self._catalogue
        shares = np.zeros_like(self._by_lot)
        for row, dual in self._others:
            for term in row.copies if dual > 0 else ():
                shares[catalogue.holding(*term)] += -(-dual // len(row.copies))
        # Without a rule, a pattern that loses a lot which adds nothing is one that gains no less.
        wanted = (self._by_lot > 0) | (shares > 0) | (every or catalogue.rule is not None)
        floor = self.clipped(floor)
        floors = [floor - own for own in self._by_kind[: len(catalogue.part.bin_types)].tolist()]
        return enumerator.search(
            Worth(self._by_lot + shares, self._scale, self._reach), floors, wanted
        )

    def clipped(self, floor: int) -> int:
        """Return a floor that the same patterns reach, within the range of the gains."""
        return max(-self._reach, min(floor, self._reach))

    def _reach_of(self, row: Row) -> int:
        self._work.spend(2 * (len(row.items) + len(row.kinds)))
        most = self._catalogue.most
        copies = sum(abs(weight) * most.get(item, 0) for item, weight in row.items.items())
        return copies + max(map(abs, row.kinds.values()), default=0)

    def _weights(self, row: Row) -> tuple[Array, Array]:
        catalogue = self._catalogue
        self._work.spend(len(row.items) + len(row.kinds))
        self._work.spend_on(len(catalogue.owners) + len(catalogue.kinds), catalogue.owners, 5)
        by_item = catalogue.by_place(row.items, catalogue.items, self._type)
        by_lot = by_item[catalogue.owners] * catalogue.counts.astype(self._type)
        return by_lot, catalogue.by_place(row.kinds, catalogue.kinds, self._type)
