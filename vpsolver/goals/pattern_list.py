"""Every pattern of a small instance, and the integer program over them that holds any goal."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from math import ceil, floor, inf
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import block_array, csc_array, diags_array, eye_array

from vpsolver.backends.linear import LinearModel
from vpsolver.errors import SolverError, VerificationError
from vpsolver.instance import Instance
from vpsolver.problem.problem import Column, Packing
from vpsolver.problem.rule_costs import rule_cost
from vpsolver.problem.scaling import common_unit
from vpsolver.problem.trimming import to_packing, to_pattern
from vpsolver.support.arrays import FloatArray
from vpsolver.support.clock import Clock
from vpsolver.support.exact import Exact
from vpsolver.verification import BinLimits, check_patterns, has_rule_costs

_COPIES_PER_PATTERN = 50
"""A list may have so many copies for each pattern that it may have. Long patterns list slowly."""

MAX_NUMBER = 10**6
"""Beyond this coefficient or count, a solver's tolerance is wider than one unit."""


class PatternRow(NamedTuple):
    """A limit on a sum over the bins of each pattern, or with `once` over the patterns in use."""

    weights: Sequence[Exact]
    most: Exact
    once: bool = False


class PatternProgram(NamedTuple):
    """An integer program. Its objective, times the unit, is the sum of the row to be beaten."""

    model: LinearModel
    unit: Exact


class PatternList:
    """All the patterns of an instance.

    Attributes
    ----------
    patterns, extras
        Each pattern with a count of 1; and what the rule adds to its cost.
    """

    def __init__(self, instance: Instance, columns: Mapping[Column, Exact]):
        self.instance = instance
        self.patterns = [to_pattern(instance._problem, column, 1) for column in columns]
        self.extras = list(columns.values())
        self._columns = list(columns)
        items = [item for pattern in self.patterns for item in pattern.items]
        places = np.repeat(np.arange(len(columns)), [len(each.items) for each in self.patterns])
        shape = instance.num_items, len(columns)
        self._copies = csc_array((np.ones(len(items)), (items, places)), shape)

    def program(
        self, rows: Sequence[PatternRow], to_beat: PatternRow | None, most_cost: Exact | None
    ) -> PatternProgram | None:
        """Return the program that keeps `rows`, and minimises one that it must stay below.

        Its variables are the bins of each pattern, and then whether each is used, if a row asks.
        There is none if its numbers are too large to trust a solver with.
        """
        if to_beat is not None:
            rows = [*rows, to_beat]
        model = self._packing_model(most_cost, with_uses=any(row.once for row in rows))
        if model.upper.max() > MAX_NUMBER:
            return None
        unit: Exact = 1
        for row in rows:
            unit = common_unit(row.weights)
            whole = [weight // unit for weight in row.weights]
            most = Fraction(row.most) / unit
            if max(map(abs, whole)) > MAX_NUMBER or abs(most) > MAX_NUMBER**2:
                return None
            weights = np.zeros(len(model.costs))
            first = len(whole) if row.once else 0
            weights[first : first + len(whole)] = whole
            if row is to_beat:
                model = replace(model.with_rows(weights[None], -inf, ceil(most) - 1), costs=weights)
            else:
                model = model.with_rows(weights[None], -inf, floor(most))
        return PatternProgram(model, unit)

    def decode(self, values: FloatArray) -> Packing:
        """Return the packing that a solution describes, or raise `SolverError` if it is none."""
        counts = zip(self.patterns, np.rint(values).astype(int).tolist(), strict=False)
        patterns = [replace(pattern, count=count) for pattern, count in counts if count > 0]
        try:
            check_patterns(self.instance, patterns)
        except VerificationError as error:  # A solver meets a row only within its tolerance.
            raise SolverError(f"the solver's solution is no packing: {error}") from None
        return to_packing(self.instance._problem, patterns)

    def _packing_model(self, most_cost: Exact | None, *, with_uses: bool) -> LinearModel:
        """Return the rows of the demands and the stock, and `with_uses` each pattern's switch."""
        instance, size = self.instance, len(self.patterns)
        upper = np.array(self._most_bins(most_cost), float)
        bin_types = [pattern.bin_type for pattern in self.patterns]
        by_type = csc_array(
            (np.ones(size), (bin_types, np.arange(size))), (len(instance.bins), size)
        )
        stock = [inf if kind.available is None else kind.available for kind in instance.bins]
        blocks: Any = [[self._copies], [by_type]]
        row_lower = [*instance.demands, *[0] * len(stock)]
        row_upper = [*instance._problem.demands.tolist(), *stock]
        if with_uses:
            # A pattern has bins only if it is used, and each demanded item type is in a used one.
            blocks = [[*block, None] for block in blocks]
            blocks.append([-eye_array(size), diags_array(upper)])
            blocks.append([None, self._copies.sign()])
            row_lower += [0] * size + [min(demand, 1) for demand in instance.demands]
            row_upper += [inf] * (size + instance.num_items)
            upper = np.append(upper, np.minimum(upper, 1))
        return LinearModel(
            costs=np.zeros(len(upper)),
            matrix=block_array(blocks, format="csc"),
            row_lower=np.array(row_lower, float),
            row_upper=np.array(row_upper, float),
            upper=upper,
        )

    def _most_bins(self, most_cost: Exact | None) -> list[int]:
        """Bound each pattern's bins by the stock, the copies, and the waste that is allowed."""
        problem = self.instance._problem
        stock = most_bins(self.instance, most_cost)
        demands = problem.demands.tolist()
        capacities = problem.capacities[:, 0].tolist()
        required = zip(self.instance.demands, problem.least_weights[:, 0].tolist(), strict=True)
        most_waste = sum(count * room for count, room in zip(stock, capacities, strict=True))
        most_waste -= sum(demand * weight for demand, weight in required)

        bounds = []
        loads = problem.loads(self._columns)[:, 0].tolist()
        for (kind, pieces), load in zip(self._columns, loads, strict=True):
            by_copies = (demands[problem.item_list[piece]] // copies for piece, copies in pieces)
            most = min(stock[kind], *by_copies)
            if load < capacities[kind]:
                most = min(most, most_waste // (capacities[kind] - load))
            bounds.append(most)
        return bounds


def most_bins(instance: Instance, most_cost: Exact | None) -> list[int]:
    """Bound the bins of each type in a packing that costs at most `most_cost`, if that is given."""
    num_copies = sum(instance.demands) + sum(instance.optional)
    limits = []
    for bin_type in instance.bins:
        most = num_copies if bin_type.available is None else min(bin_type.available, num_copies)
        if most_cost is not None and bin_type.cost and not has_rule_costs(instance):
            most = min(most, most_cost // bin_type.cost)
        limits.append(most)
    return limits


def list_patterns(instance: Instance, max_patterns: int, clock: Clock) -> PatternList | None:
    """Return all the patterns of an instance, or ``None`` if it has too many, or none."""
    fitting = []
    num_copies = 0
    for column in _fitting_columns(instance, clock):
        fitting.append(column)
        num_copies += sum(copies for _, copies in column.pieces)
        if len(fitting) > max_patterns or num_copies > _COPIES_PER_PATTERN * max_patterns:
            return None
    allowed = {}
    for column in fitting:
        clock.check()
        extra = rule_cost(instance._problem, column)
        if extra is not None:
            allowed[column] = extra
    return PatternList(instance, allowed) if allowed else None


def _fitting_columns(instance: Instance, clock: Clock) -> Iterator[Column]:
    """Yield the patterns that keep all but the rule. Each part of such a pattern is one too."""
    problem, limits = instance._problem, BinLimits(instance)
    items = problem.item_list
    most_copies = np.minimum(problem.demands, problem.limits).tolist()

    def with_copy(column: Column, piece: int) -> Column | None:
        held = Counter(dict(column.pieces))
        held[piece] += 1
        num_copies = sum(copies for other, copies in held.items() if items[other] == items[piece])
        if num_copies > most_copies[items[piece]]:
            return None
        fuller = Column.of(column.kind, held)
        if problem.conflicts or problem.has_classes:
            try:
                limits.check(to_pattern(problem, fuller, 1), "a pattern")
            except VerificationError:
                return None
        return fuller

    for kind in range(problem.num_bin_types):
        pending = [(Column(kind, ()), problem.capacities[kind], problem.fitting(kind).nonzero()[0])]
        while pending:
            clock.check()
            column, room, pieces = pending.pop()
            pieces = pieces[(problem.weights[pieces] <= room).all(axis=1)]
            for place, piece in enumerate(pieces.tolist()):
                fuller = with_copy(column, piece)
                if fuller is not None:
                    yield fuller
                    pending.append((fuller, room - problem.weights[piece], pieces[place:]))
