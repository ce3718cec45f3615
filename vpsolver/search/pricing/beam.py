"""Pricing under a rule without its graph: label setting, which calls `add` where there is promise.

A label's *promise* is its value, plus the most that the later pieces could add if there were no
rule, less the least that the bin can still cost. At each piece only the best labels go on, and the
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
from vpsolver.problem.problem import UNLIMITED, Column, Problem, check_headroom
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
from vpsolver.support.arrays import BoolArray, FloatArray, IntArray

_FIRST_WIDTH = 60
"""The labels that go on at each piece in a round's first search. More find better columns, and call
the rule more often."""

_WIDER = 5
"""The factor by which the width grows after a search in vain. More repeats less work, and
overshoots further."""

_MAX_WIDTH = 200_000
"""Beyond this width the patterns are listed depth first, which is slower but takes less memory."""

_CHUNK = 2000
"""The labels that a listing follows together, and the width for a sample. More take fewer calls of
NumPy, and more memory."""

_CELLS = 512
"""The cells in a row of the knapsack's table. More give tighter promises, from a slower table."""

_PER_PIECE = 2
"""How many of the best patterns that end with each piece a search returns. More are much alike."""

_NOTHING = -UNLIMITED // 2
"""A value below that of any label."""


class _Labels(NamedTuple):
    """Partial patterns.

    Attributes
    ----------
    rows
        The state of each, as a row of `Levels`.
    values, costs
        The value of its pieces, and what the rule has charged so far.
    ranks
        The rank of each of its copies, from the last back, and then -1.
    """

    rows: IntArray
    values: IntArray
    costs: IntArray
    ranks: IntArray

    def take(self, chosen: IntArray) -> "_Labels":
        """Return the labels at the places `chosen`."""
        return _Labels(*(array[chosen] for array in self))

    def where(self, is_kept: BoolArray) -> "_Labels":
        """Return the labels that `is_kept` marks."""
        return self.take(np.flatnonzero(is_kept))


class _Findings(NamedTuple):
    """The patterns that a search found, a value that none exceeds, and whether it saw them all."""

    columns: list[Column]
    best: int
    is_complete: bool


class _Beam:
    """The patterns of one bin type at a node, under optimistic values.

    A piece's *rank* is its place in the order in which the labels are extended.
    """

    def __init__(self, pricing: Pricing, node: Node, prices: Prices, kind: int):
        root, values = node.root, prices.optimistic
        problem = node.problem.restricted(np.arange(node.problem.num_pieces), np.array([kind]))
        assert problem.rule is not None
        self._node = node
        self._kind = kind
        self._rule = problem.rule
        self._sizes = problem.shares.mean(axis=1) * _CELLS
        self._capacities = problem.capacities[0]

        self._budget = Budget(pricing.graph_budget, pricing.monitor.clock)
        if root.tables:
            self._levels = Levels(problem, self._budget, root.tables[kind], apart=True)
        else:
            problem = _best_first(problem, node, values, self._sizes)
            self._levels = Levels(problem, self._budget, None, apart=True)
        self._pieces = self._levels.pieces
        self._values = values[self._pieces]
        self._copies = np.minimum(node.allowance[problem.items], problem.piece_copies)[self._pieces]
        check_headroom(self._values, self._copies)
        self._kind_value = int(values[problem.num_pieces + kind])
        # The only tag, if there is one, counts the rule's cost.
        self._value_per_cost = min(0, int(values[-1])) if root.num_tags else 0
        # The root's cost of the bin type already includes the least that the rule adds.
        self._first_cost = 0 if root.least_rule_costs is None else -root.least_rule_costs[kind]
        self._whole_costs = np.zeros(0, np.int64)
        self._table = self._knapsack()

    def search(self, threshold: int, width: int) -> Work[_Findings]:
        """Look for patterns above `threshold`, with `width` labels going on at each piece."""
        labels = self._start()
        columns = []
        best = threshold
        best_dropped = _NOTHING
        for rank in range(len(self._pieces)):
            work = BEAM_STEP(len(labels.rows))
            labels, ended, values = self._advance(labels, rank, threshold)
            for place in np.argsort(-values, kind="stable")[:_PER_PIECE].tolist():
                columns.append(self._column(ended, place))
            best = int(values.max(initial=best))

            promises = self._promise(labels, rank + 1)
            order = self._best_of_each_state(labels, promises)
            if len(order) > width:
                best_dropped = max(best_dropped, int(promises[order[width]]))
            # The empty bin always goes on, so that the later pieces get patterns too.
            is_empty = labels.ranks[order, 0] < 0
            labels = labels.take(order[(np.arange(len(order)) < width) | is_empty])
            self._tidy([labels])
            yield work
        return _Findings(columns, max(best, best_dropped), is_complete=best_dropped == _NOTHING)

    def every(self, threshold: int) -> Iterator[tuple[float, list[Column]]]:
        """Yield all the patterns above `threshold`, depth first in chunks, each with its work."""
        stack = [(0, self._start())]
        while stack:
            rank, labels = stack.pop()
            if rank == len(self._pieces):
                continue
            labels, ended, values = self._advance(labels, rank, threshold)
            places = np.arange(len(labels.rows))
            for first in places[::_CHUNK]:
                stack.append((rank + 1, labels.take(places[first : first + _CHUNK])))
            self._tidy([chunk for _, chunk in stack])
            columns = [self._column(ended, place) for place in range(len(values))]
            yield BEAM_STEP(len(places) + 10 * len(columns)), columns

    def _start(self) -> _Labels:
        """Return the one label of the empty bin."""
        return _Labels(
            rows=self._levels.rows.copy(),
            values=np.zeros(1, np.int64),
            costs=np.full(1, self._first_cost),
            ranks=np.full((1, 1), -1),
        )

    def _best_of_each_state(self, labels: _Labels, promises: IntArray) -> IntArray:
        """Return the place of the most promising label of each state, by falling promise."""
        order = np.argsort(-promises, kind="stable")
        states = RowSet(len(order) + 1, labels.rows.shape[1])
        numbers = states.number(labels.rows[order], self._budget, 0)
        _, firsts = np.unique(numbers, return_index=True)
        return order[np.sort(firsts)]

    def _advance(
        self, labels: _Labels, rank: int, threshold: int
    ) -> tuple[_Labels, _Labels, IntArray]:
        """Extend `labels` by each number of copies of the piece at `rank`.

        Return the labels whose promise is still above `threshold`; the patterns above it that end
        with this piece; and their values.
        """
        going_on = [labels]
        endings = [labels.take(np.arange(0))]
        size = self._sizes[self._pieces[rank]]
        next_rank = rank + 1 if self._copies[rank] == 1 else rank
        for _ in range(int(self._copies[rank])):
            promises = self._promise(labels, next_rank, size) + self._values[rank]
            extended = self._add_copy(labels.where(promises > threshold), rank)
            if extended is None:
                break
            labels = extended
            going_on.append(labels)
            endings.append(self._end(labels, threshold))

        labels = _join(going_on)
        labels = labels._replace(rows=self._levels.leave(labels.rows, rank))
        labels = labels.where(self._promise(labels, rank + 1) > threshold)
        ended = _join(endings)
        values = self._net_values(ended.values, ended.costs)
        is_improving = values > threshold
        return labels, ended.where(is_improving), values[is_improving]

    def _add_copy(self, labels: _Labels, rank: int) -> _Labels | None:
        """Return `labels` with one more copy of the piece at `rank`; ``None`` if none takes it."""
        places, rows, fees = self._levels.take(labels.rows, rank)
        if not len(places):
            return None
        before = labels.take(places)
        after = _Labels(
            rows=rows,
            values=before.values + self._values[rank],
            costs=before.costs + self._whole(fees),
            ranks=np.column_stack([np.full(len(rows), rank), before.ranks]),
        )
        if not self._rule.rule.monotone:
            return after
        # Under a monotone rule, a bin that may not end now never may.
        ends = self._levels.end(after.rows, 0)
        if self._rule.has_costs:
            self._check_monotone(before, after, ends)
        return after.where(ends >= 0)

    def _end(self, labels: _Labels, threshold: int) -> _Labels:
        """Return those of `labels` that may end a bin above `threshold`, with their final costs."""
        hopeful = labels.where(self._promise(labels, len(self._pieces)) > threshold)
        ends = self._levels.end(hopeful.rows, 0)
        ended = hopeful._replace(costs=hopeful.costs + self._whole(ends))
        return ended.where(ends >= 0)

    def _promise(self, labels: _Labels, rank: int, taken: float = 0.0) -> IntArray:
        """Return an upper bound on each label's final value, using the pieces from `rank` on.

        `taken` cells are set aside, beside each label's load.
        """
        costs = labels.costs
        states = self._levels.rule_states(labels.rows)
        if self._node.root.tables:
            table = self._node.root.tables[self._kind]
            costs = costs + table.floors[states] * int(table.unit // self._node.problem.cost_unit)
        elif self._value_per_cost:
            costs = np.where(states > 0, costs + self._whole(self._levels.end(labels.rows, 0)), 0)
        loads = labels.rows[:, : len(self._capacities)]
        free_shares = (self._capacities - loads) / np.maximum(self._capacities, 1)
        free_cells = free_shares.mean(axis=1) * _CELLS - taken
        cells = np.clip(free_cells + 1e-6, 0, _CELLS).astype(np.int64)
        return self._net_values(labels.values + self._table[rank, cells], costs)

    def _net_values(self, values: IntArray, costs: IntArray) -> IntArray:
        """Return the value of the columns whose pieces have `values` and whose rule has `costs`."""
        tags = np.clip(costs, 0, self._node.root.tag_span)
        return values + self._kind_value + self._value_per_cost * tags

    def _check_monotone(self, before: _Labels, after: _Labels, ends: IntArray) -> None:
        """Refuse the rule if the copy that led from `before` to `after` has lowered a bin's cost.

        `ends` is what `Levels.end` says of `after`. These costs are rounded, so the first label
        under suspicion is followed again exactly.
        """
        old_costs = before.costs + self._whole(self._levels.end(before.rows, 0))
        new_costs = after.costs + self._whole(ends)
        has_fallen = (ends >= 0) & (before.ranks[:, 0] >= 0) & (new_costs < old_costs)
        if not has_fallen.any():
            return
        copies = self._listed(after.ranks[np.argmax(has_fallen)])
        now = self._rule.follow(copies, 0).extra
        earlier = self._rule.follow(copies[:-1], 0).extra
        if now is not None and earlier is not None and now < earlier:
            raise self._rule.breach(copies[:-1], 0, "cost more than with a further copy")

    def _whole(self, numbers: IntArray) -> IntArray:
        """Return the costs that the rule's machine has under `numbers`, in whole cost units.

        They are rounded down, so that no pattern seems dearer than it is.
        """
        assert self._levels.rule is not None
        costs = self._levels.rule.costs
        num_known = len(self._whole_costs)
        if len(costs) > num_known:
            unit = self._node.problem.cost_unit
            new = [cost // unit for cost in list(costs)[num_known:]]
            if max(map(abs, new)) > 2**53:
                raise GraphTooLargeError("the rule's costs need more than 15 digits: round them")
            self._whole_costs = np.append(self._whole_costs, new)
        return self._whole_costs[numbers]

    def _knapsack(self) -> IntArray:
        """Return the most value from each rank on in each number of cells, rounding sizes down."""
        table = np.zeros((len(self._pieces) + 1, _CELLS + 1), np.int64)
        for rank in range(len(self._pieces) - 1, -1, -1):
            row = table[rank]
            row[:] = table[rank + 1]
            value = self._values[rank]
            # Bundles of 1, 2, 4, ... copies add up to every number of copies.
            left = int(self._copies[rank]) if value > 0 else 0
            bundle = 1
            while left > 0:
                bundle = min(bundle, left)
                size = int(self._sizes[self._pieces[rank]] * bundle * (1 - 1e-9))
                if size <= _CELLS:
                    row[size:] = np.maximum(row[size:], row[: len(row) - size] + bundle * value)
                left -= bundle
                bundle *= 2
        return table

    def _tidy(self, live: list[_Labels]) -> None:
        """Forget the rule's states that no label has, before they fill the budget."""
        machine = self._levels.rule
        if isinstance(machine, RuleMachine) and machine.is_crowded:
            states = [self._levels.rule_states(labels.rows) for labels in live]
            machine.forget_all_but(np.concatenate([np.zeros(0, np.int64), *states]))

    def _listed(self, ranks: IntArray) -> list[tuple[int, int]]:
        """Return the item type and the option of each copy in a label's `ranks`, from the first."""
        problem = self._node.problem
        pieces = self._pieces[ranks[ranks >= 0][::-1]].tolist()
        return [(problem.item_list[piece], problem.option_list[piece]) for piece in pieces]

    def _column(self, labels: _Labels, place: int) -> Column:
        """Return the label at `place` as a column, with its cost as the count of the tag."""
        node = self._node
        ranks = labels.ranks[place]
        copies = Counter(self._pieces[ranks[ranks >= 0]].tolist())
        copies[node.num_elements - 1] += min(max(int(labels.costs[place]), 0), node.root.tag_span)
        return Column.of(self._kind, copies)


def _best_first(problem: Problem, node: Node, values: IntArray, sizes: FloatArray) -> Problem:
    """Return `problem` with the demands of `node`, and its rule ordered by value for size."""
    assert problem.rule is not None
    ratios = values[: problem.num_pieces] / (sizes + 1e-3)
    order = np.argsort(-np.maximum.reduceat(ratios, problem.first_pieces[:-1]), kind="stable")
    return replace(problem, rule=problem.rule.ordered(order.tolist()), demands=node.demands)


def _join(parts: list[_Labels]) -> _Labels:
    """Put labels end to end. Their ranks are padded with -1, and no wider than needed."""
    width = max(1 + int((part.ranks >= 0).any(axis=0).sum()) for part in parts)
    ranks = np.full((sum(len(part.rows) for part in parts), width), -1)
    first = 0
    for part in parts:
        block = part.ranks[:, :width]
        ranks[first : first + len(block), : block.shape[1]] = block
        first += len(block)
    return _Labels(
        rows=np.concatenate([part.rows for part in parts]),
        values=np.concatenate([part.values for part in parts]),
        costs=np.concatenate([part.costs for part in parts]),
        ranks=ranks,
    )


class BeamOracle(Oracle):
    """Prices by a beam for each bin type in stock."""

    def price(self, request: PricingRequest) -> Work[Priced]:
        """Search narrowly, and then more widely until there are columns or a proof of none."""
        node, prices, wanted = request.node, request.prices, request.wanted
        beams = self._beams(node, prices)
        best = np.full(len(wanted), UNLIMITED)
        thresholds = wanted
        width = _FIRST_WIDTH
        spent = 0.0
        while True:
            found: list[Column] = []
            is_complete = True
            for kind, beam in beams.items():
                findings, work = yield from counted(beam.search(int(thresholds[kind]), width))
                spent += work
                found += findings.columns
                best[kind] = min(best[kind], findings.best)
                is_complete = is_complete and findings.is_complete
            columns = prices.above(_admitted(node, found), wanted)
            if len(columns) or request.is_settled(best) or spent > request.max_work:
                break
            if is_complete or width > _MAX_WIDTH:
                batches = self.every(node, prices, wanted)
                work_left = request.max_work - spent
                columns, best, _ = yield from recheck(request, batches, best, work_left)
                break
            thresholds = request.needed
            width *= _WIDER
        is_in_stock = node.most[: len(best)] > 0
        return Priced(columns, np.where(is_in_stock, best, 0), spent)

    def every(self, node: Node, prices: Prices, thresholds: IntArray) -> Batches:
        """List every pattern whose optimistic value is above its threshold, by bin type."""
        yield BEAM_STEP(), Columns.of(node.problem)
        for kind, beam in self._beams(node, prices).items():
            for work, found in beam.every(int(thresholds[kind])):
                yield work, _admitted(node, found)

    def sample(self, node: Node, prices: Prices, thresholds: IntArray) -> Work[Columns]:
        """Return the best patterns above their threshold that a wide search meets."""
        found: list[Column] = []
        for kind, beam in self._beams(node, prices).items():
            findings = yield from beam.search(int(thresholds[kind]), _CHUNK)
            found += findings.columns
        return _admitted(node, found)

    def _beams(self, node: Node, prices: Prices) -> dict[int, _Beam]:
        kinds = np.flatnonzero(node.most[: node.problem.num_bin_types] > 0).tolist()
        return {kind: _Beam(self.pricing, node, prices, kind) for kind in kinds}


def _admitted(node: Node, patterns: list[Column]) -> Columns:
    """Return those of `patterns` that can be used at `node`."""
    columns, _ = node.admit(Columns.of(node.problem, patterns), clip=False)
    return columns


BEAM = Pricer("beam", BeamOracle, accepts=~Feature.FIXED_GRAPH, needs=Feature.RULE)
