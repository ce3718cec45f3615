"""Pricing under a rule without its graph: label setting, which calls `add` where there is promise.

A label's *promise* is its value, plus the most that the later pieces could add if there were no
rule, less the least that the bin can still cost. Only so many labels go on at each piece, and the
highest promise among the others bounds every pattern that was not reached.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vpsolver.errors import GraphTooLargeError
from vpsolver.graph.budget import Budget
from vpsolver.graph.levels import Levels
from vpsolver.graph.machines import RuleMachine
from vpsolver.graph.rowset import RowSet
from vpsolver.problem.features import Feature
from vpsolver.problem.problem import UNLIMITED, Column, check_headroom
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.safe_bound import Prices
from vpsolver.search.pricing.oracles import (
    Batches,
    Oracle,
    Priced,
    Pricer,
    Pricing,
    PricingRequest,
    recheck,
)
from vpsolver.search.state.node import Node
from vpsolver.search.state.scheduler import counted
from vpsolver.search.state.work import BEAM_STEP, Work
from vpsolver.support.arrays import IntArray

_FIRST_WIDTH, _WIDER, _MAX_WIDTH = 60, 5, 200_000
"""The labels that go on at first, and by what factor and how far that grows in a vain search."""

_CHUNK, _CELLS = 2000, 512
"""The labels that a listing follows together; and the cells in a row of the knapsack's table."""

_PER_PIECE = 2
"""How many of the best patterns that end with each piece a search returns."""

_NOTHING = -UNLIMITED // 2


class _Labels(NamedTuple):
    """Partial patterns: their rows in `Levels`, values, costs, and ranks from the last back."""

    rows: IntArray
    values: IntArray
    costs: IntArray
    ranks: IntArray

    def take(self, chosen: IntArray) -> "_Labels":
        return _Labels(*(column[chosen] for column in self))


class _Beam:
    """The patterns of one bin type at a node, under optimistic values."""

    def __init__(self, pricing: Pricing, node: Node, prices: Prices, kind: int):
        problem, values = node.problem, prices.optimistic
        own = problem.restricted(np.arange(problem.num_pieces), np.array([kind]))
        assert own.rule is not None
        self._node, self._kind, self._rule = node, kind, own.rule
        self._sizes = own.shares.mean(axis=1) * _CELLS
        if not node.root.tables:
            rates = values[: own.num_pieces] / (self._sizes + 1e-3)
            order = np.argsort(-np.maximum.reduceat(rates, own.first_pieces[:-1]), kind="stable")
            own = replace(own, rule=own.rule.ordered(order.tolist()), demands=node.demands)
        self._budget = Budget(pricing.graph_budget, pricing.monitor.clock)
        table = node.root.tables[kind] if node.root.tables else None
        self._levels = Levels(own, self._budget, table, apart=True)
        self._pieces, self._rooms = self._levels.pieces, own.capacities[0]
        self._values, self._bonus = values[self._pieces], int(values[own.num_pieces + kind])
        self._copies = np.minimum(node.allowance[own.items], own.piece_copies)[self._pieces]
        check_headroom(self._values, self._copies)
        self._rate = min(0, int(values[-1])) * node.root.num_tags
        # The root's cost of the bin type already includes the least that the rule adds.
        included = node.root.least_rule_costs
        self._first_cost = 0 if included is None else -included[kind]
        self._whole_costs = np.zeros(0, np.int64)
        self._table = self._knapsack()

    def search(self, threshold: int, width: int) -> Work[tuple[list[Column], int, bool]]:
        """Return patterns above a threshold, a value that none exceeds, and if that is all."""
        labels, found, best, cut = self._start(), [], threshold, _NOTHING
        for rank in range(len(self._pieces)):
            work = BEAM_STEP(len(labels.rows))
            labels, ended, worth = self._advance(labels, rank, threshold)
            for place in np.argsort(-worth, kind="stable")[:_PER_PIECE].tolist():
                found.append(self._column(ended, place))
            best = int(worth.max(initial=best))
            promise = self._promise(labels, rank + 1)
            order = np.argsort(-promise, kind="stable")
            numbers = RowSet(len(order) + 1, labels.rows.shape[1]).number(
                labels.rows[order], self._budget, 0
            )
            order = order[np.sort(np.unique(numbers, return_index=True)[1])]
            if len(order) > width:
                cut = max(cut, int(promise[order[width]]))
            # The empty bin always goes on, so that the later pieces get patterns too.
            is_empty = labels.ranks[order, 0] < 0
            labels = labels.take(order[(np.arange(len(order)) < width) | is_empty])
            self._tidy([labels])
            yield work
        return found, max(best, cut), cut == _NOTHING

    def every(self, threshold: int) -> Iterator[tuple[float, list[Column]]]:
        """Yield all the patterns above a threshold, depth first in chunks."""
        stack = [(0, self._start())]
        while stack:
            rank, labels = stack.pop()
            if rank < len(self._pieces):
                labels, ended, worth = self._advance(labels, rank, threshold)
                places = np.arange(len(labels.rows))
                stack += [(rank + 1, labels.take(places[k : k + _CHUNK])) for k in places[::_CHUNK]]
                self._tidy([own for _, own in stack])
                columns = [self._column(ended, place) for place in range(len(worth))]
                yield BEAM_STEP(len(places) + 10 * len(columns)), columns

    def _start(self) -> _Labels:
        costs = np.full(1, self._first_cost)
        return _Labels(self._levels.rows.copy(), np.zeros(1, np.int64), costs, np.full((1, 1), -1))

    def _advance(
        self, labels: _Labels, rank: int, threshold: int
    ) -> tuple[_Labels, _Labels, IntArray]:
        """Return the promising labels after a piece, the patterns it ends, and their worth."""
        levels, parts, ended = self._levels, [labels], [labels.take(np.arange(0))]
        for _ in range(int(self._copies[rank])):
            sizes = self._sizes[self._pieces[rank]]
            hopes = (
                self._promise(labels, rank + (self._copies[rank] == 1), sizes) + self._values[rank]
            )
            labels = labels.take(np.flatnonzero(hopes > threshold))
            places, rows, fees = levels.take(labels.rows, rank)
            if not len(places):
                break
            before = labels.take(places)
            ranks = np.column_stack([np.full(len(rows), rank), before.ranks])
            labels = _Labels(
                rows, before.values + self._values[rank], before.costs + self._whole(fees), ranks
            )
            if self._rule.rule.monotone:
                labels = self._keep_promise(before, labels)
            hopeful = labels.take(
                np.flatnonzero(self._promise(labels, len(self._pieces)) > threshold)
            )
            ends = levels.end(hopeful.rows, 0)
            ended.append(
                hopeful._replace(costs=hopeful.costs + self._whole(ends)).take(
                    np.flatnonzero(ends >= 0)
                )
            )
            parts.append(labels)
        labels, done = _join(parts), _join(ended)
        labels = labels._replace(rows=levels.leave(labels.rows, rank))
        labels = labels.take(np.flatnonzero(self._promise(labels, rank + 1) > threshold))
        worth = self._worth(done.values, done.costs)
        return labels, done.take(np.flatnonzero(worth > threshold)), worth[worth > threshold]

    def _promise(self, labels: _Labels, rank: int, taken: float = 0.0) -> IntArray:
        """Return it for the pieces from a rank on, with so many cells taken beside the load."""
        costs, states = labels.costs, self._levels.rule_states(labels.rows)
        if self._node.root.tables:
            table = self._node.root.tables[self._kind]
            costs = costs + table.floors[states] * int(table.unit // self._node.problem.cost_unit)
        elif self._rate:
            costs = np.where(states > 0, costs + self._whole(self._levels.end(labels.rows, 0)), 0)
        loads = labels.rows[:, : len(self._rooms)]
        free = ((self._rooms - loads) / np.maximum(self._rooms, 1)).mean(axis=1) * _CELLS - taken
        cells = np.clip(free + 1e-6, 0, _CELLS).astype(np.int64)
        return self._worth(labels.values + self._table[rank, cells], costs)

    def _worth(self, values: IntArray, costs: IntArray) -> IntArray:
        return values + self._bonus + self._rate * np.clip(costs, 0, self._node.root.tag_span)

    def _keep_promise(self, before: _Labels, after: _Labels) -> _Labels:
        """Drop the labels that may not end, and refuse a rule under which a copy lowers a cost."""
        ends = self._levels.end(after.rows, 0)
        if self._rule.has_costs:
            old = before.costs + self._whole(self._levels.end(before.rows, 0))
            fell = (ends >= 0) & (before.ranks[:, 0] >= 0) & (after.costs + self._whole(ends) < old)
            for place in np.flatnonzero(fell)[:1].tolist():
                copies = self._listed(after.ranks[place])
                now, earlier = (self._rule.follow(own, 0).extra for own in (copies, copies[:-1]))
                if now is not None and earlier is not None and now < earlier:
                    raise self._rule.breach(copies[:-1], 0, "cost more than with a further copy")
        return after.take(np.flatnonzero(ends >= 0))

    def _whole(self, numbers: IntArray) -> IntArray:
        """Return some of the machine's costs in the node's units, rounded down."""
        assert self._levels.rule is not None
        if len(costs := self._levels.rule.costs) > len(known := self._whole_costs):
            unit, new = self._node.problem.cost_unit, list(costs)[len(known) :]
            if max(map(abs, whole := [cost // unit for cost in new])) > 2**53:
                raise GraphTooLargeError("the rule's costs need more than 15 digits: round them")
            self._whole_costs = np.append(known, whole)
        return self._whole_costs[numbers]

    def _knapsack(self) -> IntArray:
        """Return the most value from each rank on in each number of cells, rounding sizes down."""
        table = np.zeros((len(self._pieces) + 1, _CELLS + 1), np.int64)
        for rank in range(len(self._pieces) - 1, -1, -1):
            row, left, lot = table[rank], int(self._copies[rank]) * (self._values[rank] > 0), 1
            row[:] = table[rank + 1]
            while (lot := min(lot, left)) > 0:
                size = int(self._sizes[self._pieces[rank]] * lot * (1 - 1e-9))
                if size <= _CELLS:
                    row[size:] = np.maximum(
                        row[size:], row[: len(row) - size] + lot * self._values[rank]
                    )
                left, lot = left - lot, 2 * lot
        return table

    def _tidy(self, live: list[_Labels]) -> None:
        """Forget the rule's states that no label has, before they fill the budget."""
        machine = self._levels.rule
        if isinstance(machine, RuleMachine) and machine.is_crowded:
            states = [self._levels.rule_states(labels.rows) for labels in live]
            machine.forget_all_but(np.concatenate([np.zeros(0, np.int64), *states]))

    def _listed(self, ranks: IntArray) -> list[tuple[int, int]]:
        problem, pieces = self._node.problem, self._pieces[ranks[ranks >= 0][::-1]].tolist()
        return [(problem.item_list[piece], problem.option_list[piece]) for piece in pieces]

    def _column(self, labels: _Labels, place: int) -> Column:
        node, ranks = self._node, labels.ranks[place]
        copies = Counter(self._pieces[ranks[ranks >= 0]].tolist())
        copies[node.num_elements - 1] += min(max(int(labels.costs[place]), 0), node.root.tag_span)
        return Column.of(self._kind, copies)


def _join(parts: list[_Labels]) -> _Labels:
    """Put labels end to end. Their ranks are padded with -1, and no wider than needed."""
    width = max(1 + int((part.ranks >= 0).any(axis=0).sum()) for part in parts)
    ranks = np.full((sum(len(part.rows) for part in parts), width), -1)
    first = 0
    for part in parts:
        own = part.ranks[:, :width]
        ranks[first : (first := first + len(own)), : own.shape[1]] = own
    rows, values, costs = (np.concatenate([part[k] for part in parts]) for k in range(3))
    return _Labels(rows, values, costs, ranks)


class _Oracle(Oracle):
    def price(self, task: PricingRequest) -> Work[Priced]:
        """Search narrowly, and then more widely until there are columns or a proof of none."""
        node, prices, wanted = task.node, task.prices, task.wanted
        best, threshold, width, spent = np.full(len(wanted), UNLIMITED), wanted, _FIRST_WIDTH, 0.0
        beams = self._beams(node, prices)
        while True:
            found: list[Column] = []
            is_complete = True
            for kind, beam in beams.items():
                (own, top, is_whole), work = yield from counted(
                    beam.search(int(threshold[kind]), width)
                )
                spent += work
                found, best[kind], is_complete = (
                    found + own,
                    min(best[kind], top),
                    is_complete and is_whole,
                )
            columns = prices.above(
                node.admit(Columns.of(node.problem, found), clip=False)[0], wanted
            )
            if len(columns) or task.is_settled(best) or spent > task.max_work:
                break
            if is_complete or width > _MAX_WIDTH:
                batches = self.every(node, prices, wanted)
                columns, best, _ = yield from recheck(task, batches, best, task.max_work - spent)
                break
            threshold, width = task.needed, _WIDER * width
        return Priced(columns, np.where(node.most[: len(best)] > 0, best, 0), spent)

    def every(self, node: Node, prices: Prices, thresholds: IntArray) -> Batches:
        """List the patterns of each bin type in turn."""
        yield BEAM_STEP(), Columns.of(node.problem)
        for kind, beam in self._beams(node, prices).items():
            for work, found in beam.every(int(thresholds[kind])):
                yield work, node.admit(Columns.of(node.problem, found), clip=False)[0]

    def sample(self, node: Node, prices: Prices, thresholds: IntArray) -> Work[Columns]:
        """List the best patterns that a wide search meets."""
        found: list[Column] = []
        for kind, beam in self._beams(node, prices).items():
            found += (yield from beam.search(int(thresholds[kind]), _CHUNK))[0]
        return node.admit(Columns.of(node.problem, found), clip=False)[0]

    def _beams(self, node: Node, prices: Prices) -> dict[int, _Beam]:
        kinds = np.flatnonzero(node.most[: node.problem.num_bin_types] > 0).tolist()
        return {kind: _Beam(self.pricing, node, prices, kind) for kind in kinds}


BEAM = Pricer("beam", _Oracle, accepts=~Feature.FIXED_GRAPH, needs=Feature.RULE)
