"""One round of pricing: the pricers are asked in turn for the patterns that the master lacks."""

from abc import ABC, abstractmethod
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
"""Patterns, a few at a time: pairs of the work that a batch took, and the batch."""

_WORK_PER_LISTED = 8.0
"""Enumeration gives up after this much work for each pattern that it may list. More finishes lists
whose patterns are hard to find, and loses more time on those that are too long."""

_MAX_RECHECKED = 200
"""The most columns that `recheck` returns. They are much alike, so more only swell the master."""

_MEMORY = 0.8
"""The weight of the earlier rounds in `usual_work`. More is steadier, and slower to adapt."""


class PricingRequest(NamedTuple):
    """What column generation asks of one round of pricing.

    Attributes
    ----------
    wanted
        For each kind, the value above which a pattern is *improving*. An oracle is given the
        thresholds of the bin types alone.
    needed
        If no pattern is improving, it is enough to show that none has a value above these.
    most_copies
        The values are scaled so that this many copies of each element add up within 64 bits.
    max_work
        The work after which a search that has found nothing gives up.
    wants_many
        Whether thousands of columns are welcome.
    """

    node: Node
    prices: Prices
    wanted: IntArray
    needed: IntArray
    most_copies: FloatArray
    max_work: float
    wants_many: bool

    def is_settled(self, best: IntArray) -> bool:
        """Say whether the upper bounds `best` show all that is needed of the bin types in stock."""
        is_in_stock = self.node.most[: len(best)] > 0
        return bool((best <= self.needed)[is_in_stock].all())


class Priced(NamedTuple):
    """The answer to a `PricingRequest`.

    Attributes
    ----------
    columns
        Improving patterns.
    best
        For each threshold of the request, a value that no pattern of that kind exceeds. The safe
        bound rests on this, so it must hold even where the search gave up.
    work
        The work that counts against the limit of the whole relaxation.
    """

    columns: Columns
    best: IntArray
    work: float = 0.0


class Oracle(ABC):
    """A pricer at work on one problem. An answer of ``None`` leaves the question to the next.

    Attributes
    ----------
    most_copies
        For each element, a bound on its count in any sum that this oracle forms beyond patterns.
    """

    def __init__(self, pricing: "Pricing"):
        self.pricing = pricing
        self.most_copies: FloatArray | float = 0.0

    @abstractmethod
    def price(self, request: PricingRequest) -> Work[Priced | None]:
        """Look for improving patterns, and bound the value of all patterns."""

    def every(self, node: Node, prices: Prices, thresholds: IntArray) -> Batches | None:
        """List every pattern whose optimistic value is above its bin type's threshold.

        The first batch is empty, and counts the work of preparing.
        """
        return None

    def sample(self, node: Node, prices: Prices, thresholds: IntArray) -> Work[Columns] | None:
        """Return many varied patterns whose optimistic value is above their threshold."""
        return None


@dataclass(frozen=True)
class Pricer(Component):
    """Finds the most valuable patterns under some prices. `open` makes its oracle for a problem."""

    open: Callable[["Pricing"], Oracle]


class Pricing:
    """Prices for every phase of one search.

    The oracles price the bin types. The columns that leave a copy out are priced here.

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
        self.total_work = 0.0
        self.usual_work = 0.0
        self.oracles = [pricer.open(self) for pricer in pricers]
        one_each = np.ones_like(problem.optional_items)
        self._leaving_out = Columns.of(problem, problem.leaving_out(one_each))

    def count_work(self, work: float) -> None:
        """Record the `work` of a round without a graph."""
        self.total_work += work
        self.usual_work = _MEMORY * self.usual_work + (1 - _MEMORY) * work

    def most_copies(self, node: Node) -> FloatArray:
        """Bound the count of each element that a table, a column or a path may add up."""
        problem = node.problem
        copies = np.minimum(problem.max_copies[problem.items], problem.piece_copies)
        most = np.ones(node.num_elements)
        most[: problem.num_pieces] = np.maximum(copies, 1)
        if node.root.num_tags and not node.root.on_graph:  # The one tag counts a rule's cost.
            most[-1] = node.root.tag_span
        for oracle in self.oracles:
            most = np.maximum(most, oracle.most_copies)
        return most

    def price(self, request: PricingRequest) -> Work[Priced]:
        """Answer a `request` whose thresholds, like the answer's bounds, are for every kind."""
        if not len(self._leaving_out):
            return (yield from self._price_bin_types(request))
        num_bin_types = self.problem.num_bin_types
        for_bin_types = request._replace(
            wanted=request.wanted[:num_bin_types], needed=request.needed[:num_bin_types]
        )
        priced = yield from self._price_bin_types(for_bin_types)
        left_out = self._left_out(request.node, request.prices, request.wanted)
        best = np.append(priced.best, request.prices.value_of(self._leaving_out))
        return Priced(Columns.join([priced.columns, left_out]), best, priced.work)

    def enumerate(self, safe_bound: SafeBound, floors: IntArray, most: int) -> Work[Columns | None]:
        """Return every pattern whose value under `safe_bound` reaches its kind's floor.

        Return ``None`` if there are more than `most`, or listing them takes too long.
        """
        node, prices = safe_bound.node, safe_bound.prices
        thresholds = floors - 1
        for_bin_types = thresholds[: self.problem.num_bin_types]
        answers = (oracle.every(node, prices, for_bin_types) for oracle in self.oracles)
        batches = next(answer for answer in answers if answer is not None)
        parts = [self._left_out(node, prices, thresholds)]
        setup_work, _ = next(batches)
        yield setup_work

        work_left = _WORK_PER_LISTED * most
        num_listed = 0
        for work, columns in batches:
            if len(prices.rows):  # The optimistic values may be too high.
                columns = prices.above(columns, thresholds)
            parts.append(columns)
            num_listed += len(columns)
            work_left -= work
            yield work
            if num_listed > most or work_left < 0:
                return None
        return Columns.join(parts)

    def sample(self, safe_bound: SafeBound, floors: IntArray) -> Work[Columns]:
        """Return many varied patterns whose optimistic value reaches their kind's floor."""
        node, prices = safe_bound.node, safe_bound.prices
        thresholds = floors - 1
        for_bin_types = thresholds[: self.problem.num_bin_types]
        answers = (oracle.sample(node, prices, for_bin_types) for oracle in self.oracles)
        columns = yield from next(answer for answer in answers if answer is not None)
        return Columns.join([columns, self._left_out(node, prices, thresholds)])

    def _price_bin_types(self, request: PricingRequest) -> Work[Priced]:
        """Return the first answer of an oracle; without one, no columns and no bounds."""
        for oracle in self.oracles:
            priced = yield from oracle.price(request)
            if priced is not None:
                return priced
        return Priced(Columns.of(self.problem), np.full(self.problem.num_bin_types, UNLIMITED))

    def _left_out(self, node: Node, prices: Prices, thresholds: IntArray) -> Columns:
        """Return the columns that leave a copy out at `node`, and are above their `thresholds`."""
        if not len(self._leaving_out):
            return self._leaving_out
        columns, _ = node.admit(self._leaving_out, clip=False)
        return prices.above(columns, thresholds)


def recheck(
    request: PricingRequest, batches: Batches, best: IntArray, max_work: float
) -> Work[Priced]:
    """Look for improving columns by their exact values, where the optimistic ones have misled.

    `batches` must hold an improving pattern if there is one. So if they end without any, the upper
    bounds `best` fall to the thresholds.
    """
    for work, candidates in batches:
        yield work
        max_work -= work
        columns = request.prices.above(candidates, request.wanted)
        if len(columns) or max_work < 0:
            first = np.arange(min(len(columns), _MAX_RECHECKED))
            return Priced(columns.take(first), best)
    return Priced(Columns.of(request.node.problem), np.minimum(best, request.wanted))
