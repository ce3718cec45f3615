"""One round of pricing: the pricers are asked in turn for the patterns that the master lacks."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from vpsolver.pipeline.monitor import Monitor
from vpsolver.problem.features import Component
from vpsolver.problem.problem import UNLIMITED
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.safe_bound import Prices, SafeBound
from vpsolver.search.state.node import Node
from vpsolver.search.state.root import Root
from vpsolver.search.state.work import Work
from vpsolver.support.arrays import FloatArray, IntArray

Batches: TypeAlias = Iterator[tuple[float, Columns]]
"""Patterns, a few at a time, each batch with the work that it took."""

_WORK_PER_LISTED = 8.0
"""Enumeration gives up after this much work for each pattern that it may list."""

_MAX_RECHECKED = 200
"""The most columns that a round returns, once it has to value every candidate exactly."""

_MEMORY = 0.8
"""The weight of the earlier rounds in `usual_work`. More is steadier, and slower to adapt."""


class PricingRequest(NamedTuple):
    """What column generation asks for. The thresholds have an entry for each bin type.

    Attributes
    ----------
    wanted, needed
        Patterns worth more than the first are sought. If there are none, it is enough to show that
        no pattern is worth more than the second.
    most_copies
        The values are scaled so that so many copies of each element add up within 64 bits.
    max_work, many
        When to give up; and whether thousands of columns are welcome.
    """

    node: Node
    prices: Prices
    wanted: IntArray
    needed: IntArray
    most_copies: FloatArray
    max_work: float
    many: bool

    def is_settled(self, best: IntArray) -> bool:
        """Say whether these bounds on the best patterns leave no need to look further."""
        return bool((best <= self.needed)[self.node.most[: len(best)] > 0].all())


class Priced(NamedTuple):
    """Improving patterns; a value for each bin type that none exceeds; the search's work."""

    columns: Columns
    best: IntArray
    work: float = 0.0


class Oracle:
    """A pricer at work on one problem. An answer of ``None`` leaves the question to the next.

    Attributes
    ----------
    most_copies
        For each element, a bound on its count in any sum that this oracle forms beyond patterns.
    """

    most_copies: FloatArray | float = 0.0

    def __init__(self, pricing: "Pricing"):
        self.pricing = pricing

    def price(self, task: PricingRequest) -> Work[Priced | None]:
        """Look for improving patterns."""
        raise NotImplementedError

    def every(self, node: Node, prices: Prices, thresholds: IntArray) -> Batches | None:
        """List every pattern whose optimistic value is above its bin type's threshold."""
        return None

    def sample(self, node: Node, prices: Prices, thresholds: IntArray) -> Work[Columns] | None:
        """List many varied ones among those."""
        return None


@dataclass(frozen=True)
class Pricer(Component):
    """Finds the patterns that are worth most under some prices, by an oracle for each problem."""

    open: Callable[["Pricing"], Oracle]


class Pricing:
    """Prices for every phase of one search. It adds the columns that leave a copy out itself.

    Attributes
    ----------
    graph_budget
        The mebibytes for building a graph.
    total_work, usual_work
        What pricing without a graph has taken: in all, and in a recent round.
    """

    def __init__(
        self, pricers: Sequence[Pricer], root: Root, monitor: Monitor, graph_budget: float
    ):
        self.root = root
        self.problem = problem = root.problem
        self.monitor = monitor
        self.graph_budget = graph_budget
        self.total_work = self.usual_work = 0.0
        self.oracles = [pricer.open(self) for pricer in pricers]
        once = np.ones_like(problem.optional_items)
        self._leaving = Columns.of(problem, problem.leaving_out(once))

    def count_work(self, work: float) -> None:
        """Record what a round without a graph took."""
        self.total_work += work
        self.usual_work = _MEMORY * self.usual_work + (1 - _MEMORY) * work

    def most_copies(self, node: Node) -> FloatArray:
        """Bound the count of each element that a table, a column or a path may add up."""
        problem, most = node.problem, np.ones(node.num_elements)
        copies = np.minimum(problem.max_copies[problem.items], problem.piece_copies)
        most[: problem.num_pieces] = np.maximum(copies, 1)
        if node.root.num_tags and not node.root.on_graph:  # The one tag counts a rule's cost.
            most[-1] = node.root.tag_span
        for oracle in self.oracles:
            most = np.maximum(most, oracle.most_copies)
        return most

    def price(self, task: PricingRequest) -> Work[Priced]:
        """Answer a round whose thresholds, like the answer's bounds, are for every kind."""
        real = slice(self.problem.num_bin_types)
        bins = task._replace(wanted=task.wanted[real], needed=task.needed[real])
        priced = Priced(Columns.of(self.problem), np.full(real.stop, UNLIMITED))
        for oracle in self.oracles:
            if found := (yield from oracle.price(bins)):
                priced = found
                break
        if not len(self._leaving):
            return priced
        columns = Columns.join([priced.columns, self._left_out(*task[:3])])
        best = np.append(priced.best, task.prices.value_of(self._leaving))
        return Priced(columns, best, priced.work)

    def enumerate(self, found: SafeBound, floors: IntArray, most: int) -> Work[Columns | None]:
        """Return every pattern that is worth its kind's floor; ``None`` if that is too many."""
        node, prices, thresholds = found.node, found.prices, floors - 1
        real = thresholds[: self.problem.num_bin_types]
        batches = next(filter(None, (o.every(node, prices, real) for o in self.oracles)))
        parts, work_left = [self._left_out(node, prices, thresholds)], _WORK_PER_LISTED * most
        yield next(batches)[0]  # The first batch is empty, and counts the preparation.
        for work, columns in batches:
            parts.append(prices.above(columns, thresholds) if len(prices.rows) else columns)
            most, work_left = most - len(parts[-1]), work_left - work
            yield work
            if min(most, work_left) < 0:
                return None
        return Columns.join(parts)

    def sample(self, found: SafeBound, floors: IntArray) -> Work[Columns]:
        """Return many varied patterns that are worth their kind's floor."""
        node, prices, real = found.node, found.prices, floors[: self.problem.num_bin_types] - 1
        columns = yield from next(
            filter(None, (o.sample(node, prices, real) for o in self.oracles))
        )
        return Columns.join([columns, self._left_out(node, prices, floors - 1)])

    def _left_out(self, node: Node, prices: Prices, thresholds: IntArray) -> Columns:
        if not len(self._leaving):
            return self._leaving
        return prices.above(node.admit(self._leaving, clip=False)[0], thresholds)


def recheck(
    task: PricingRequest, batches: Batches, best: IntArray, max_work: float
) -> Work[Priced]:
    """Value the remaining candidates exactly, when the most promising gave no improving column."""
    columns = Columns.of(task.node.problem)
    for work, candidates in batches:
        yield work
        max_work -= work
        if len(columns := task.prices.above(candidates, task.wanted)) or max_work < 0:
            return Priced(columns.take(np.arange(min(len(columns), _MAX_RECHECKED))), best)
    return Priced(columns, np.minimum(best, task.wanted))
