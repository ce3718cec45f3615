"""Every pattern of a small instance, and the integer program over them that holds any goal."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from math import ceil, floor, inf
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import block_array, csc_array, diags_array, eye_array

from vpsolver.backends.linear import LinearModel
from vpsolver.errors import VerificationError
from vpsolver.instance import Instance
from vpsolver.problem.postsolve import rule_cost
from vpsolver.problem.problem import Column
from vpsolver.problem.scaling import common_unit
from vpsolver.problem.trimming import to_pattern
from vpsolver.result import Pattern
from vpsolver.support.arrays import FloatArray
from vpsolver.support.clock import Clock
from vpsolver.support.exact import Exact
from vpsolver.verification import BinLimits, has_rule_costs

MAX_PATTERNS = 20_000
"""With more, listing them takes long, and the integer program seldom ends."""

_MAX_COPIES = 50 * MAX_PATTERNS
"""The same for the copies in all of them."""

MAX_NUMBER = 10**6
"""Beyond this coefficient or count, a solver's tolerance is wider than one unit."""


class Row(NamedTuple):
    """A limit on a sum over the bins of each pattern, or with `once` over the patterns in use."""

    weights: Sequence[Exact]
    most: Exact
    once: bool = False


class Program(NamedTuple):
    """An integer program. Its objective, times the unit, is the sum of the row to be beaten."""

    model: LinearModel
    unit: Exact


class Catalogue:
    """All the patterns of an instance, each with a count of 1, and what the rule adds to each."""

    def __init__(self, instance: Instance, columns: Mapping[Column, Exact]):
        problem = instance._problem
        self.instance, self.extras = instance, list(columns.values())
        self.patterns = [to_pattern(problem, column, 1) for column in columns]
        self._columns = list(columns)
        items = [item for pattern in self.patterns for item in pattern.items]
        places = np.repeat(np.arange(len(columns)), [len(each.items) for each in self.patterns])
        self._copies = csc_array(
            (np.ones(len(items)), (items, places)), (instance.num_items, len(columns))
        )

    def program(
        self, rows: Sequence[Row], beaten: Row | None, most_cost: Exact | None
    ) -> Program | None:
        """Return the program that keeps some rows, and minimises one that it must stay below.

        Its variables are the bins of each pattern, and then whether each is used, if a row asks.
        There is none if its numbers are too large to trust a solver with.
        """
        instance, size = self.instance, len(self.patterns)
        rows = rows if beaten is None else [*rows, beaten]
        upper = np.array(self._most_bins(most_cost), float)
        kinds = [pattern.bin_type for pattern in self.patterns], np.arange(size)
        stock = [inf if kind.available is None else kind.available for kind in instance.bins]
        by_kind = csc_array((np.ones(size), kinds), (len(stock), size))
        blocks: Any = [[self._copies], [by_kind]]
        lower = [*instance.demands, *[0] * len(stock)]
        sides = [*instance._problem.demands.tolist(), *stock]
        if counts_once := any(row.once for row in rows):
            blocks = [[*block, None] for block in blocks]
            blocks.append([-eye_array(size), diags_array(upper)])
            blocks.append([None, self._copies.sign()])
            lower += [0] * size + [min(demand, 1) for demand in instance.demands]
            sides += [inf] * (size + instance.num_items)
        matrix = block_array(blocks, format="csc")
        upper = np.append(upper, np.minimum(upper, 1)) if counts_once else upper
        model = LinearModel(
            np.zeros(len(upper)), matrix, np.array(lower, float), np.array(sides, float), upper
        )
        unit: Exact = 1
        for row in rows:
            unit = common_unit(row.weights)
            whole, most = [weight // unit for weight in row.weights], Fraction(row.most) / unit
            if max(map(abs, whole)) > MAX_NUMBER or abs(most) > MAX_NUMBER**2:
                return None
            weights = np.zeros(len(upper))
            weights[size * row.once :][:size] = whole
            side = ceil(most) - 1 if row is beaten else floor(most)
            model = model.with_rows(weights[None], -inf, side)
            model = replace(model, costs=weights) if row is beaten else model
        return Program(model, unit) if upper.max() <= MAX_NUMBER else None

    def decode(self, values: FloatArray) -> list[Pattern]:
        """Return the packing that a solution describes."""
        counts = zip(self.patterns, np.rint(values).astype(int).tolist(), strict=False)
        return [replace(pattern, count=count) for pattern, count in counts if count > 0]

    def _most_bins(self, most_cost: Exact | None) -> list[int]:
        """Bound each pattern's bins by the copies, and by the waste that the stock allows."""
        problem, bins = self.instance._problem, most_bins(self.instance, most_cost)
        demands, items = problem.demands.tolist(), problem.item_list
        capacities = problem.capacities[:, 0].tolist()
        needed = zip(self.instance.demands, problem.least_weights[:, 0].tolist(), strict=True)
        slack = sum(count * room for count, room in zip(bins, capacities, strict=True))
        slack -= sum(demand * weight for demand, weight in needed)
        loads = problem.loads(self._columns)[:, 0].tolist()
        return [
            min(
                bins[kind],
                slack // (capacities[kind] - load) if load < capacities[kind] else bins[kind],
                *(demands[items[piece]] // copies for piece, copies in pieces),
            )
            for (kind, pieces), load in zip(self._columns, loads, strict=True)
        ]


def most_bins(instance: Instance, most_cost: Exact | None) -> list[int]:
    """Bound the bins of each type in a packing that costs at most so much."""
    num_copies = sum(instance.demands) + sum(instance.optional)
    most_cost = None if has_rule_costs(instance) else most_cost
    return [
        min(
            num_copies if kind.available is None else min(kind.available, num_copies),
            most_cost // kind.cost if kind.cost and most_cost is not None else num_copies,
        )
        for kind in instance.bins
    ]


def list_patterns(instance: Instance, clock: Clock) -> Catalogue | None:
    """Return the catalogue of an instance, or ``None`` if it has too many patterns, or none."""
    fitting, num_copies = [], 0
    for column in _fitting_columns(instance, clock):
        fitting.append(column)
        num_copies += sum(copies for _, copies in column.pieces)
        if len(fitting) > MAX_PATTERNS or num_copies > _MAX_COPIES:
            return None
    allowed = {}
    for column in fitting:
        clock.check()
        if (extra := rule_cost(instance._problem, column)) is not None:
            allowed[column] = extra
    return Catalogue(instance, allowed) if allowed else None


def _fitting_columns(instance: Instance, clock: Clock) -> Iterator[Column]:
    """Yield the patterns that keep all but the rule. Each part of such a pattern is one too."""
    problem, limits = instance._problem, BinLimits(instance)
    items, most = problem.item_list, np.minimum(problem.demands, problem.limits).tolist()

    def is_allowed(column: Column) -> bool:
        try:
            limits.check(to_pattern(problem, column, 1), "a pattern")
        except VerificationError:
            return False
        return True

    for kind in range(problem.num_bin_types):
        pending = [(Column(kind, ()), problem.capacities[kind], problem.fitting(kind).nonzero()[0])]
        while pending:
            clock.check()
            column, room, pieces = pending.pop()
            pieces = pieces[(problem.weights[pieces] <= room).all(axis=1)]
            for place, piece in enumerate(pieces.tolist()):
                held = dict(column.pieces)
                if sum(n for p, n in held.items() if items[p] == items[piece]) < most[items[piece]]:
                    fuller = Column.of(kind, held | {piece: held.get(piece, 0) + 1})
                    if not (problem.conflicts or problem.has_classes) or is_allowed(fuller):
                        yield fuller
                        pending.append((fuller, room - problem.weights[piece], pieces[place:]))
