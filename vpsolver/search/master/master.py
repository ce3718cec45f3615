"""The linear program of one node, over the patterns that it has been given so far."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from operator import mul

import numpy as np

from vpsolver.backends.duality import common_denominator
from vpsolver.backends.standard import Basis, Optimum, Session, Standard
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.rows import NO_ROWS, Rows, Sense
from vpsolver.search.master.safe_bound import Prices
from vpsolver.search.state.node import Node
from vpsolver.search.state.work import Work
from vpsolver.support.arrays import BoolArray, FloatArray, IntArray
from vpsolver.support.clock import Clock

_FIRST_PENALTY = 8
"""What a unit missing from a row costs at first, in costliest bins. More makes the duals wilder."""

_PENALTY_GROWTH, _MAX_PENALTY = 100, 1e13
"""How it grows where it proves too low, and where it would swamp the costs in a double."""


@dataclass(frozen=True, eq=False)
class WarmStart:
    """What one linear program leaves for the next: good columns, and a basis among them.

    Attributes
    ----------
    columns, num_basic
        The columns, and how many of the first were in the basis.
    tight
        The names of the rows whose slack was not in it, sorted; ``None`` if there was no basis.
    """

    columns: Columns
    num_basic: int = 0
    tight: IntArray | None = None

    def take(self, kept: BoolArray) -> "WarmStart":
        """Return the same with some of the columns."""
        return WarmStart(self.columns.take(kept), int(kept[: self.num_basic].sum()), self.tight)


class Master:
    """Gilmore and Gomory's restricted master problem, with any further rows.

    Its rows are the open demands, the limits on the bins of each type, and then the node's own.
    Each may fall short at a penalty, so there is always a solution. Costs are divided by `unit`,
    so that a solver's tolerances mean the same on every instance.
    """

    def __init__(self, node: Node, start: WarmStart, open_session: Callable[[Basis], Session]):
        problem = node.problem
        self.node = node
        self.unit = _cost_unit(node.root.max_bin_cost)
        self.phase_one = False
        """Whether the objective is the rows' shortfall alone, and not the cost."""
        kinds, sense = np.arange(problem.num_kinds), Sense(not node.exact)
        parts = [Rows.counting(problem.items, sense, node.demands, node.demands > 0)]
        self._first_limit = len(parts[0])
        for sense, sides, chosen in (
            (Sense.AT_MOST, node.most, node.limited),
            (Sense.AT_LEAST, node.fewest, node.fewest > 0),
        ):
            if chosen.any():
                first_name = problem.num_items + len(kinds) * (sense is Sense.AT_LEAST)
                parts.append(
                    Rows.counting(kinds, sense, sides, chosen, first_name, problem.num_pieces)
                )
        self._first_own = sum(map(len, parts))
        self.rows = rows = Rows.join([*parts, node.rows])
        self._penalty = _FIRST_PENALTY * max(node.root.max_bin_cost / self.unit, 1.0)
        self._lacking = np.concatenate([rows.senses >= 0, rows.senses <= 0])

        num_units = 2 * len(rows)
        places = np.arange(num_units + 1, dtype=np.uint32)
        signs, costs = np.repeat([1.0, -1.0], len(rows)), self._lacking * self._penalty
        self._program = Standard(
            places, places[:-1] % len(rows), signs, costs, rows.rhs.astype(float)
        )
        self.columns, origins = node.admit(start.columns, clip=not node.exact)
        self._known = set(self.columns.keys.tolist())
        self._append(self.columns)

        tight = np.ones(len(rows), bool)
        if start.tight is not None:
            tight = (
                np.append(start.tight, -1)[np.searchsorted(start.tight, rows.names)] == rows.names
            )
        guess = Basis(num_units + np.arange(np.searchsorted(origins, start.num_basic)), tight)
        self.session = open_session(guess)

    def unknown(self, columns: Columns) -> Columns:
        """Return those of some columns that the master lacks, each once."""
        places = dict(zip(columns.keys.tolist(), range(len(columns)), strict=True))
        fresh = [place for key, place in places.items() if key not in self._known]
        return columns if len(fresh) == len(columns) else columns.take(np.array(fresh, np.int64))

    def add(self, columns: Columns) -> None:
        """Add columns."""
        self._known.update(columns.keys.tolist())
        self.columns = Columns.join([self.columns, columns])
        self._append(columns)

    def solve(self, clock: Clock) -> Work[Optimum]:
        """Solve from the last basis, in stretches short enough for Ctrl-C to be heard."""
        while True:
            optimum, work = self.session.solve(self._program, clock.remaining)
            yield work
            if optimum is not None:
                return optimum
            clock.check()

    def amounts(self, optimum: Optimum) -> FloatArray:
        """Return the number of bins that follow each column."""
        return optimum.values[2 * len(self.rows) :]

    def value(self, optimum: Optimum) -> float:
        """Return the objective in the problem's units, with the penalties and the fixed bins."""
        return (
            self.node.fixed_cost + float((self._program.costs * optimum.values).sum()) * self.unit
        )

    def shortfall(self, optimum: Optimum) -> float:
        """Return the most by which a row is missed."""
        return float(optimum.values[: len(self._lacking)][self._lacking].max(initial=0))

    def set_phase_one(self, phase_one: bool) -> bool:
        """Minimise the shortfall alone, or the cost under a higher penalty if there is one."""
        if not phase_one and self._penalty > _MAX_PENALTY:
            return False
        self.phase_one = phase_one
        self._penalty *= 1 if phase_one else _PENALTY_GROWTH
        penalties = self._lacking * (1.0 if phase_one else self._penalty)
        self._program = self._program._replace(
            costs=np.append(penalties, self._costs(self.columns))
        )
        return True

    def start(self, optimum: Optimum, num_spare: int) -> WarmStart:
        """Return the basis, and so many of the other columns with the least reduced costs."""
        order = self._ranked(optimum, num_spare)
        tight = np.sort(self.rows.names[optimum.basis.tight])
        return WarmStart(self.columns.take(order), len(optimum.basis.columns), tight)

    def purge(self, optimum: Optimum, num_spare: int) -> Columns:
        """Keep no more than `start` does, and return the rest."""
        kept = np.zeros(len(self.columns), bool)
        kept[self._ranked(optimum, num_spare)] = True
        dropped, self.columns = self.columns.take(~kept), self.columns.take(kept)
        self._known.difference_update(dropped.keys.tolist())
        num_units, (starts, rows, entries, costs, sides) = 2 * len(self.rows), self._program
        units = slice(num_units)
        self._program = Standard(
            starts[: num_units + 1], rows[units], entries[units], costs[units], sides
        )
        self._append(self.columns)
        self.session.keep(np.append(np.ones(num_units, bool), kept))
        return dropped

    def prices(
        self, optimum: Optimum, most_copies: FloatArray, in_fractions: bool = False
    ) -> tuple[Prices, FloatArray, float]:
        """Turn the duals into whole numbers, given the most of each element that pricing adds up.

        Also return the worth at which each bin type breaks even, and the worth of one unit of cost.
        With `in_fractions`, duals that are simple fractions but for noise become just those.
        """
        node, rows = self.node, self.rows
        duals = np.where(optimum.duals * rows.senses < 0, 0, optimum.duals) * self.unit
        even = node.problem.costs * float(not self.phase_one)
        # The bound heeds the limits on the bins by itself, so their duals only move the thresholds.
        limits = (rows.rows >= self._first_limit) & (rows.rows < self._first_own)
        np.subtract.at(
            even, rows.elements[limits] - node.problem.num_pieces, duals[rows.rows[limits]]
        )
        duals[self._first_limit : self._first_own] = 0

        # As fine a scale as keeps every sum of values within 64 bits.
        spans = np.abs(duals[rows.rows] * rows.weights) * np.maximum(most_copies[rows.elements], 1)
        largest = spans.sum() + 2 * np.abs(even).max() + 2 * self.unit
        costed = node.root.costs is not None and not self.phase_one
        if node.root.costs is not None and costed:
            largest += (np.abs(node.root.costs) * np.maximum(most_copies, 1)).sum()
        exponent = 60 - math.ceil(math.log2(largest))
        factor = (common_denominator(duals) if in_fractions else None) or 0
        if 0 < factor.bit_length() <= exponent:
            exponent -= factor.bit_length()
            whole = np.rint(duals * factor).astype(np.int64) << exponent
            even = np.rint(even * factor)
        else:
            factor, whole = 1, np.ldexp(duals, exponent).astype(np.int64)
        values = np.zeros(node.num_elements, np.int64)
        np.add.at(values, rows.elements, (whole * rows.linear)[rows.rows] * rows.weights)
        if node.root.costs is not None and costed:
            values -= (
                factor * node.root.costs << exponent
                if exponent >= 0
                else node.root.costs >> -exponent
            )
        others = ~rows.linear & (whole != 0)
        worth = sum(map(mul, whole.tolist(), rows.rhs.tolist()))
        rate = Fraction(2) ** -exponent / factor if costed else None
        nonlinear = rows.take(others) if others.any() else NO_ROWS
        return (
            Prices(values, worth, nonlinear, whole[others], rate, whole),
            np.ldexp(even, exponent),
            factor * 2.0**exponent,
        )

    def _costs(self, columns: Columns) -> FloatArray:
        costs = self.node.problem.costs[columns.kinds]
        if self.node.root.costs is not None:
            costs = costs + columns.totals(self.node.root.costs)
        return np.asarray(costs * ((not self.phase_one) / self.unit), float)

    def _append(self, columns: Columns) -> None:
        old = self._program
        ends, rows, entries = self.rows.matrix(columns, self.node.num_elements)
        self._program = Standard(
            np.concatenate([old.starts, ends + old.starts[-1]]),
            np.concatenate([old.rows, rows]),
            np.concatenate([old.entries, entries]),
            np.concatenate([old.costs, self._costs(columns)]),
            old.sides,
        )

    def _ranked(self, optimum: Optimum, num_spare: int) -> IntArray:
        program, num_units = self._program, 2 * len(self.rows)
        basic = optimum.basis.columns - num_units
        if not len(self.columns):
            return basic
        worth = np.append(program.entries * optimum.duals[program.rows], 0)
        reduced = program.costs[num_units:] - np.add.reduceat(worth, program.starts[num_units:-1])
        reduced[basic] = np.inf
        spare = np.argsort(reduced, kind="stable")[: min(num_spare, len(reduced) - len(basic))]
        return np.concatenate([basic, spare])


def _cost_unit(greatest: int) -> int:
    """Return the greatest cost, or less if a cost of 1 would then sink into the tolerances.

    The coefficients stay within about a million, past which the solver loses as much as is gained.
    """
    return max(1, min(greatest, 10**4), greatest // 10**6)
