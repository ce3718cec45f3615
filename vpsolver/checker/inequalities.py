"""The rows of a proof, and what a pattern gains under their duals.

A row gives each pattern a whole entry, and limits the sum of the entries over a packing's bins.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from vpsolver.checker.bound_table import Valuation, type_for
from vpsolver.checker.catalogue import Array
from vpsolver.checker.enumeration import Enumerator, PatternBatch
from vpsolver.checker.work_limit import WorkLimit

# The sense of a row is the sign that its dual may have.
AT_MOST = -1
EXACTLY = 0
AT_LEAST = 1


class ProofRow(NamedTuple):
    """A constraint on the sum of the entries of a packing's patterns.

    Attributes
    ----------
    items, kinds
        The weight of a copy of each item type, and of each kind. Those not named weigh 0.
    sense, right_side
        How the sum compares to what.
    divisor
        A pattern's entry is the sum of its weights, divided by this and rounded down.
    copies
        Triples of an item type, an option and a number. A pattern that lacks any has the entry 0.
    """

    items: Mapping[int, int]
    kinds: Mapping[int, int]
    sense: int
    right_side: int
    divisor: int = 1
    copies: Sequence[Sequence[int]] = ()

    @property
    def is_linear(self) -> bool:
        """Whether a pattern's entry is just the sum of its weights."""
        return self.divisor == 1 and not self.copies


def add_up(terms: Sequence[tuple[ProofRow, int]], work: WorkLimit) -> ProofRow:
    """Return the sum of linear rows, each times a factor, as an ``AT_MOST`` row.

    The caller must check the factors' signs if it relies on that sense.
    """
    items: Counter[int] = Counter()
    kinds: Counter[int] = Counter()
    right_side = 0
    for row, factor in terms:
        work.spend(5 + 2 * (len(row.items) + len(row.kinds)))
        for item, weight in row.items.items():
            items[item] += factor * weight
        for kind, weight in row.kinds.items():
            kinds[kind] += factor * weight
        right_side += factor * row.right_side
    return ProofRow(items, kinds, AT_MOST, right_side)


class Gains:
    """The gain of each pattern: its entries times the duals, less its cost times a scale.

    Parameters
    ----------
    enumerator
        Has the part's lots and costs, and finds its patterns.
    terms
        Rows, each with its dual.
    scale
        The factor of the costs, from 0.
    max_rule_cost
        A bound on the size of the `rule_costs` of every pattern.
    """

    def __init__(
        self,
        enumerator: Enumerator,
        terms: list[tuple[ProofRow, int]],
        *,
        scale: int,
        max_rule_cost: int,
    ):
        self._enumerator = enumerator
        self._catalogue = enumerator.catalogue
        self._work = enumerator.catalogue.work
        self._scale = scale
        self._max_copies = dict(
            zip(self._catalogue.places, self._catalogue.max_copies.tolist(), strict=True)
        )
        costs = ProofRow({}, enumerator.costs.by_kind, EXACTLY, 0)
        linear_terms = [(row, dual) for row, dual in terms if row.is_linear]
        linear = add_up([(costs, -scale), *linear_terms], self._work)
        self._nonlinear = [(row, dual) for row, dual in terms if dual and not row.is_linear]
        # No gain is as large in size as the reach, nor is any number on the way to one.
        self._reach = self._largest_sum(linear) + (scale + 1) * (max_rule_cost + 1)
        for row, dual in self._nonlinear:
            self._reach += abs(dual) * (self._largest_sum(row) + 1) + row.divisor + len(row.copies)
        self._type = type_for(self._reach)
        self._by_lot, self._by_kind = self._weights(linear)

    def of(self, patterns: PatternBatch) -> Array:
        """Return the gain of each of `patterns`."""
        self._work.spend_on(2 * patterns.lots.size, self._by_lot, calls=10)
        gains: Array = self._by_lot[patterns.lots].sum(axis=1) + self._by_kind[patterns.kinds]
        gains -= self._scale * patterns.rule_costs.astype(self._type)
        for row, dual in self._nonlinear:
            gains += dual * self._entries(row, patterns)
        return gains

    def candidates(self, floor: int, *, every: bool) -> Iterator[PatternBatch]:
        """Yield patterns among which are `every` one that gains `floor` or more, or else the best.

        No row may be a cut, so those that are not linear have entries of 0 and 1.
        """
        # A pattern gains a branch's dual only with all the copies that the branch names, so giving
        # each of them a share of the dual, rounded up, overrates it.
        shares = np.zeros_like(self._by_lot)
        for row, dual in self._nonlinear:
            if dual > 0:
                share = -(-dual // len(row.copies))
                for item, option, number in row.copies:
                    shares[self._catalogue.holding(item, option, number)] += share
        wanted = np.ones(len(shares), bool)
        if not every and self._enumerator.rule is None:
            # Without a rule, a pattern gains no less if it loses a lot that adds nothing.
            wanted = (self._by_lot > 0) | (shares > 0)
        num_bin_types = len(self._catalogue.part.bin_types)
        floors = [self.clipped(floor) - gain for gain in self._by_kind[:num_bin_types].tolist()]
        valuation = Valuation(self._by_lot + shares, scale=self._scale, reach=self._reach)
        return self._enumerator.patterns(valuation, floors, wanted)

    def clipped(self, floor: int) -> int:
        """Return a floor within the range of the gains that the same patterns reach as `floor`."""
        return max(-self._reach, min(floor, self._reach))

    def _entries(self, row: ProofRow, patterns: PatternBatch) -> Array:
        """Return the entry of each of `patterns` in a row."""
        by_lot, by_kind = self._weights(row)
        self._work.spend_on(patterns.lots.size * (1 + len(row.copies)), by_lot, calls=8)
        entries: Array = by_kind[patterns.kinds]
        if row.items:
            entries += by_lot[patterns.lots].sum(axis=1)
        entries //= row.divisor
        for item, option, number in row.copies:
            holds = self._catalogue.holding(item, option, number)[patterns.lots].any(axis=1)
            entries[~holds] = 0
        return entries

    def _largest_sum(self, row: ProofRow) -> int:
        """Bound the size of each weight of a row, and of their sum over any pattern."""
        self._work.spend(2 * (len(row.items) + len(row.kinds)))
        total = max(map(abs, row.kinds.values()), default=0)
        for item, weight in row.items.items():
            if item in self._max_copies:
                total += abs(weight) * max(self._max_copies[item], 1)
        return total

    def _weights(self, row: ProofRow) -> tuple[Array, Array]:
        """Return a row's weight of each lot, and of each of the part's kinds."""
        catalogue = self._catalogue
        kind_places = self._enumerator.costs.places
        self._work.spend(len(row.items) + len(row.kinds))
        self._work.spend_on(len(catalogue.lots) + len(kind_places), catalogue.owners, calls=5)
        by_item = self._by_place(row.items, catalogue.places)
        by_lot = by_item[catalogue.owners] * catalogue.counts.astype(self._type)
        return by_lot, self._by_place(row.kinds, kind_places)

    def _by_place(self, weights: Mapping[int, int], places: dict[int, int]) -> Array:
        """Lay out the weights of item types or of kinds. Those of other parts count nothing."""
        array: Array = np.zeros(len(places), self._type)
        for key, weight in weights.items():
            if key in places:
                array[places[key]] = weight
        return array
