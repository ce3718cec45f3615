"""The most that one bin is worth under a certificate's values: by relaxations, then by search."""

from collections.abc import Sequence
from math import inf

import numpy as np

from vpsolver.checker.automaton import Automaton
from vpsolver.checker.bound_table import BoundTable, Valuation, dimension_emphasis, type_for
from vpsolver.checker.catalogue import LotCatalogue
from vpsolver.checker.knapsack_bounds import (
    KnapsackItem,
    densest_first,
    fractional_bound,
    whole_bound,
)
from vpsolver.checker.parts import Label, Part
from vpsolver.checker.pattern_search import PatternSearch
from vpsolver.checker.tuning import DEFAULT_TUNING, CheckerTuning
from vpsolver.checker.units import WholeSize, WholeSizes, copies_that_fit, whole_sizes
from vpsolver.checker.work_limit import WorkLimit

_REFINEMENT = 8
"""How much finer each table is than the last. Less would repeat more work, and more overshoot."""

_MIN_SEARCH_STEPS = 20_000
"""The steps that a search gets however cheap its table was, which are enough for one dive."""


class BestPattern:
    """What is known of the most valuable pattern of one bin type.

    A pattern keeps the capacities, the copy limits, the classes and the conflicts, and holds no
    more copies of an item type than the part has. The rule is left out.

    Parameters
    ----------
    part, bin_type
        The part, and one of its bin types.
    values
        The value of a copy of each of the instance's item types, from 0.

    Attributes
    ----------
    upper_bound
        No pattern is worth more. It starts at the fractional bound of the tightest dimension.
    """

    def __init__(
        self,
        part: Part,
        bin_type: int,
        values: Sequence[int],
        tuning: CheckerTuning = DEFAULT_TUNING,
    ):
        self._part = part.within(bin_type, [item for item in part.copies if values[item]])
        self._values = values
        self._tuning = tuning
        self._best_found = 0
        self._sizes = whole_sizes(self._part)
        [self._room] = self._sizes.rooms
        self._knapsacks = self._relax_to_each_dimension()
        self.upper_bound = min(map(fractional_bound, self._knapsacks, self._room))

    def tighten(self, target: int, work: WorkLimit) -> None:
        """Bring `upper_bound` down to `target`, or else to the value of the best pattern."""
        if self.upper_bound <= target:
            return
        catalogue = LotCatalogue(self._part, self._sizes_in_order(work), work, doubling=True)
        num_cells = self._tuning.first_cells
        if self._search(self._table(catalogue, num_cells), target, to_the_end=False):
            return
        for knapsack, room in zip(self._knapsacks, self._room, strict=True):
            bound = whole_bound(knapsack, room, work)
            if bound is not None:
                self.upper_bound = min(self.upper_bound, bound)
            if self.upper_bound <= max(target, self._best_found):
                return
        while True:
            num_cells *= _REFINEMENT
            table = self._table(catalogue, num_cells)
            # In several dimensions the table is too loose for ever finer ones to repay their cost.
            is_last = table.is_finest or len(self._room) > 1
            if self._search(table, target, to_the_end=is_last):
                return

    def _search(self, table: BoundTable, target: int, *, to_the_end: bool) -> bool:
        """Search for patterns worth more than `target`, and say whether that settled the bound.

        Unless it goes `to_the_end`, the search gives up after twice the work of its table.
        """
        work = table.catalogue.work
        give_up_at = inf
        if not to_the_end:
            give_up_at = work.spent + max(2 * table.steps, _MIN_SEARCH_STEPS)
        to_beat = max(target, self._best_found)
        search = PatternSearch(table, self._tuning, place=0, floor=to_beat + 1)
        while search.is_open and to_beat < self.upper_bound:
            if work.spent > give_up_at:
                return False
            nodes = search.pop()
            self._best_found = int(nodes.values.max(initial=self._best_found))
            if self._best_found > to_beat:
                to_beat = self._best_found
                search.raise_floor(to_beat + 1)
            search.expand(nodes)
        self.upper_bound = to_beat
        return True

    def _table(self, catalogue: LotCatalogue, num_cells: int) -> BoundTable:
        """Return the bounds for a search, in at most `num_cells` cells of space."""
        # The terms of a pattern's value are all positive, so no sum of them passes the bound.
        reach = self.upper_bound + 1
        values = [sum(lot.counts) * self._values[lot.item] for lot in catalogue.lots]
        valuation = Valuation(np.array(values, type_for(reach)), scale=0, reach=reach)
        automaton = Automaton.free(catalogue)
        return BoundTable(
            catalogue, automaton, valuation, self._tuning, place=0, num_cells=num_cells
        )

    def _relax_to_each_dimension(self) -> list[list[KnapsackItem]]:
        """Return for each dimension a knapsack in which each copy has its lightest option."""
        knapsacks: list[list[KnapsackItem]] = [[] for _ in self._room]
        for item, options in self._sizes.options.items():
            limit = self._part.copy_limit(item)
            fitting = sum(copies_that_fit(size, self._room, limit) for size in options.values())
            copies = min(limit, fitting)
            weights_by_dimension = zip(*options.values(), strict=True)
            for knapsack, weights in zip(knapsacks, weights_by_dimension, strict=True):
                knapsack.append(KnapsackItem(min(weights), self._values[item], copies))
        return knapsacks

    def _sizes_in_order(self, work: WorkLimit) -> WholeSizes:
        """Return the sizes in an order that keeps the search short. Any order is valid.

        Where a few copies make a pattern, the most valuable item types come first, as they prune
        soonest. Where it takes many, the densest do, and their lightest options, so that the first
        dive is greedy.
        """
        options = self._sizes.options
        order = sorted(options, key=self._values.__getitem__, reverse=True)
        if self.upper_bound > self._tuning.few_copies * self._values[order[0]]:
            options = self._densest_first(self._dimension_factors(work))
            order = list(options)
        return self._sizes._replace(options={item: options[item] for item in self._by_class(order)})

    def _densest_first(self, factors: list[int]) -> dict[int, dict[int, WholeSize]]:
        """Return the item types by falling value for weight, each with its options by weight."""

        def weight(size: WholeSize) -> int:
            return sum(factor * length for factor, length in zip(factors, size, strict=True))

        entries = []
        knapsack = []
        for item, sizes in self._sizes.options.items():
            by_weight = dict(sorted(sizes.items(), key=lambda option: weight(option[1])))
            entries.append((item, by_weight))
            lightest = min(map(weight, sizes.values()))
            knapsack.append(KnapsackItem(lightest, self._values[item], copies=1))
        return dict(entries[index] for index in densest_first(knapsack))

    def _dimension_factors(self, work: WorkLimit) -> list[int]:
        """Return a positive factor for each dimension, which is high where room is scarce."""
        if len(self._room) == 1:
            return [1]
        loads = []
        values = []
        for item, sizes in self._sizes.options.items():
            for size in sizes.values():
                copies = copies_that_fit(size, self._room, self._part.copy_limit(item))
                loads.append([copies * weight for weight in size])
                values.append(copies * self._values[item] / self.upper_bound)
        room = np.maximum(self._room, 1)
        emphasis = dimension_emphasis(np.array(loads) / room, np.maximum(values, 1e-100), work)
        return [1 + int(factor * 2**100) for factor in (emphasis / room).tolist()]

    def _by_class(self, order: list[int]) -> list[int]:
        """Bring the item types of each class together if their limit can bind, as a table needs."""
        members: dict[Label, list[int]] = {None: []}
        for item in order:
            members.setdefault(self._part.label(item), []).append(item)
        max_classes = self._part.instance.max_classes
        if max_classes is None or max_classes >= len(members) - 1:
            return order
        return [item for items in members.values() for item in items]
