"""Listing the patterns of a part that a proof asks about, in all bin types and under the rule."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from vpsolver.checker.automaton import (
    MAX_MACHINE_COST,
    STEPS_PER_RULE_CALL,
    Automaton,
    build_automaton,
)
from vpsolver.checker.bound_table import BoundTable, Valuation
from vpsolver.checker.catalogue import Array, LotCatalogue
from vpsolver.checker.costs import KindCosts
from vpsolver.checker.parts import Part
from vpsolver.checker.pattern_search import PatternSearch
from vpsolver.checker.tuning import CheckerTuning
from vpsolver.checker.units import WholeSizes, whole_sizes
from vpsolver.checker.work_limit import WorkLimit
from vpsolver.rule import BoundRule
from vpsolver.support.exact import Exact

_STEPS_PER_OPTION = 20
"""The work of trying an option in a bin type, and of putting it into whole units."""


class PatternBatch(NamedTuple):
    """Patterns in arrays, with a row for each.

    Attributes
    ----------
    kinds
        The place of each pattern's kind among those of the part.
    lots
        Its lots, padded with the empty lot.
    rule_costs
        Its whole cost in units if it is a bin and the rule has costs, and otherwise 0.
    """

    kinds: Array
    lots: Array
    rule_costs: Array

    def take(self, chosen: Array) -> "PatternBatch":
        """Return the patterns that a mask picks."""
        return PatternBatch(*(column[chosen] for column in self))

    @classmethod
    def join(cls, batches: Sequence["PatternBatch"]) -> "PatternBatch":
        """Put one or more batches end to end."""
        kinds = np.concatenate([batch.kinds for batch in batches])
        rule_costs = np.concatenate([batch.rule_costs for batch in batches])
        width = max(batch.lots.shape[1] for batch in batches)
        lots = np.zeros((len(kinds), width), np.intp)
        start = 0
        for batch in batches:
            num_patterns, length = batch.lots.shape
            lots[start : start + num_patterns, :length] = batch.lots
            start += num_patterns
        return cls(kinds=kinds, lots=lots, rule_costs=rule_costs)


class _RuleAnswers(NamedTuple):
    """For each of a batch of bins: whether its copies may go in and may end so, and its cost."""

    may_grow: Array
    may_end: Array
    costs: Array


class Enumerator:
    """Lists the patterns of a part whose value reaches a floor, with a `PatternSearch`.

    Attributes
    ----------
    rule
        The instance's rule, if it has one.
    catalogue, costs
        The part's lots, and its kinds with their costs in multiples of `unit`.
    is_blind
        Whether there is a rule whose states are not all known. The search then leaves the rule's
        costs out of its values, and the rule is asked about every node.
    max_rule_cost
        A bound on the size of the rule's costs that the search's values do count.
    """

    def __init__(
        self,
        part: Part,
        rule: BoundRule | None,
        unit: Exact,
        work: WorkLimit,
        tuning: CheckerTuning,
    ):
        self.rule = rule
        self._work = work
        self._tuning = tuning
        self.costs = KindCosts(part, rule, unit)
        self.catalogue = LotCatalogue(part, _sizes_in_order(part, rule, work), work, doubling=False)
        automata = None if rule is None else self._rule_automata(rule)
        self.is_blind = rule is not None and automata is None
        self._automata = automata or [Automaton.free(self.catalogue)] * len(part.bin_types)
        self.max_rule_cost = max((automaton.max_cost for automaton in automata or ()), default=0)

    def patterns(
        self, valuation: Valuation, floors: Sequence[int], wanted: Array
    ) -> Iterator[PatternBatch]:
        """Yield each way to leave a copy out, and each bin that reaches its bin type's floor.

        Other valid bins may be among them. All lots but a bin's first must be `wanted`.
        """
        leaving = np.arange(len(floors), len(self.costs.by_kind))
        no_lots = np.zeros((len(leaving), 1), np.intp)
        yield PatternBatch(kinds=leaving, lots=no_lots, rule_costs=np.zeros_like(leaving))
        table = None
        for place, floor in enumerate(floors):
            if table is None or table.automaton is not self._automata[place]:
                table = self._table(valuation, place)
            search = PatternSearch(table, self._tuning, place=place, floor=floor, wanted=wanted)
            yield from self._bins(search, place)

    def _rule_automata(self, rule: BoundRule) -> list[Automaton] | None:
        """Return the rule's automaton for each bin type, or ``None`` if one cannot be had."""
        automata = []
        words = 0
        for place in range(len(self.catalogue.rooms)):
            automaton = build_automaton(
                self.catalogue, rule, self.costs, place, self._tuning.max_moves
            )
            if automaton is None:
                return None
            automata.append(automaton)
            words += automaton.moves.size + automaton.fees.size
            self._work.hold(words)
        return automata

    def _table(self, valuation: Valuation, place: int) -> BoundTable:
        num_cells = self._tuning.first_cells
        if len(self.catalogue.units) == 1:
            num_cells = self._tuning.cells_per_lot * len(self.catalogue.lots)
        automaton = self._automata[place]
        return BoundTable(
            self.catalogue, automaton, valuation, self._tuning, place=place, num_cells=num_cells
        )

    def _bins(self, search: PatternSearch, place: int) -> Iterator[PatternBatch]:
        """Run a search to its end, and yield the valid bins that may reach its floor."""
        while search.is_open:
            nodes = search.pop()
            is_found = search.may_reach_floor(nodes)
            answers = self._ask_rule(nodes.lots, place, asked=is_found | self.is_blind)
            is_found &= answers.may_end
            if is_found.any():
                kinds = np.full(len(nodes.lots), place)
                batch = PatternBatch(kinds=kinds, lots=nodes.lots[:, 1:], rule_costs=answers.costs)
                yield batch.take(is_found)
            search.expand(nodes.take(answers.may_grow))

    def _ask_rule(self, lots: Array, place: int, asked: Array) -> _RuleAnswers:
        """Replay the rule on the bins that `asked` marks. Others pass, at no cost."""
        may_grow = np.ones(len(lots), bool)
        may_end = np.ones(len(lots), bool)
        if self.rule is None:
            return _RuleAnswers(may_grow, may_end, costs=np.zeros(len(lots), np.int64))

        catalogue = self.catalogue
        rows = np.flatnonzero(asked).tolist()
        num_copies = sum(catalogue.counts[lots[asked]].ravel().tolist())
        self._work.spend(STEPS_PER_RULE_CALL * (num_copies + 2 * len(rows)))
        bin_type = list(catalogue.part.bin_types)[place]
        bin_cost = catalogue.part.instance.bins[bin_type].cost
        costs = np.zeros(len(lots), object)
        for row in rows:
            copies = catalogue.copies_of(lots[row].tolist())
            states, extra, _ = self.rule.follow(copies, bin_type)
            may_grow[row] = len(states) > len(copies)
            may_end[row] = extra is not None
            if self.costs.has_rule_costs and extra is not None:
                costs[row] = self.costs.in_units(bin_cost + extra)
        if np.abs(costs).max(initial=0) < MAX_MACHINE_COST:
            costs = costs.astype(np.int64)
        return _RuleAnswers(may_grow, may_end, costs)


def _sizes_in_order(part: Part, rule: BoundRule | None, work: WorkLimit) -> WholeSizes:
    """Return a part's sizes, with the item types as the rule meets them, or else largest first."""
    num_options = sum(len(part.instance.options[item]) for item in part.copies)
    work.spend(_STEPS_PER_OPTION * len(part.bin_types) * num_options)
    sizes = whole_sizes(part)
    if rule is None:
        largest = {item: max(sizes.options[item].values(), default=()) for item in part.copies}
        order = sorted(largest, key=largest.__getitem__, reverse=True)
    else:
        order = [item for item, _ in rule.in_order((item, 0) for item in part.copies)]
    return sizes._replace(options={item: sizes.options[item] for item in order})
