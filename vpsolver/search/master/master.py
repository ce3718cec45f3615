"""The linear program of one node, over the patterns that it has been given so far."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vpsolver.backends.standard import Basis, Optimum, Session, StandardForm
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.rows import Rows, Sense
from vpsolver.search.state.node import Node
from vpsolver.search.state.work import Work
from vpsolver.support.arrays import BoolArray, FloatArray, IntArray
from vpsolver.support.clock import Clock

_FIRST_PENALTY = 8
"""What a unit missing from a row costs at first, in costliest bins. More makes the duals wilder,
and less leaves more solutions short of a row."""

_PENALTY_GROWTH = 100
"""The factor by which a penalty grows that has proved too low. Each growth costs a phase one, but a
needlessly high penalty costs accuracy."""

_MAX_PENALTY = 1e13
"""A penalty above this grows no further, since it would swamp the costs in a double."""


@dataclass(frozen=True, eq=False)
class WarmStart:
    """What one linear program leaves for the next: good columns, and a basis among them.

    Attributes
    ----------
    columns, num_basic
        The columns, of which the first `num_basic` were in the basis.
    tight
        The sorted names of the rows whose slack was not in the basis; ``None`` without a basis.
    """

    columns: Columns
    num_basic: int = 0
    tight: IntArray | None = None

    def take(self, kept: BoolArray) -> "WarmStart":
        """Return this warm start with only the columns that `kept` marks."""
        num_basic = int(kept[: self.num_basic].sum())
        return WarmStart(self.columns.take(kept), num_basic, self.tight)

    def tight_among(self, rows: Rows) -> BoolArray:
        """Mark those of `rows` that were tight, or all of them if there was no basis."""
        if self.tight is None:
            return np.ones(len(rows), bool)
        places = np.searchsorted(self.tight, rows.names)
        padded = np.append(self.tight, -1)  # For the names beyond the last.
        is_tight: BoolArray = padded[places] == rows.names
        return is_tight


class Master:
    """Gilmore and Gomory's restricted master problem, with any further rows.

    The program begins with two *unit columns* for each row, of +1 and of -1. Where such a column
    stands in for what the row lacks, it has a penalty, so there is always a solution. The patterns
    follow the unit columns.

    Attributes
    ----------
    rows
        The open demands, the limits on the bins of each kind, and then the node's rows.
    limit_rows
        Where the limits on the bins are among `rows`.
    columns
        The patterns.
    unit
        What the costs are divided by, so that a solver's tolerances mean the same on any instance.
    phase_one
        Whether the objective is the rows' shortfall alone, and not the cost.
    """

    def __init__(self, node: Node, start: WarmStart, open_session: Callable[[Basis], Session]):
        self.node = node
        self.unit = _cost_unit(node.root.max_bin_cost)
        self.phase_one = False

        demand_rows = _demand_rows(node)
        self.rows = rows = Rows.join([demand_rows, *_limit_rows(node), node.rows])
        self.limit_rows = slice(len(demand_rows), len(rows) - len(node.rows))

        self._num_units = 2 * len(rows)
        self._is_penalised = np.concatenate([rows.senses >= 0, rows.senses <= 0])
        self._penalty = _FIRST_PENALTY * max(node.root.max_bin_cost / self.unit, 1.0)
        self._program = _unit_program(rows, self._is_penalised * self._penalty)

        self.columns, origins = node.admit(start.columns, clip=not node.exact)
        self._known_keys = set(self.columns.keys.tolist())
        self._append(self.columns)

        num_basic = np.searchsorted(origins, start.num_basic)
        guess = Basis(columns=self._num_units + np.arange(num_basic), tight=start.tight_among(rows))
        self.session = open_session(guess)

    def unknown(self, columns: Columns) -> Columns:
        """Return those of `columns` that the master lacks, each once."""
        places = dict(zip(columns.keys.tolist(), range(len(columns)), strict=True))
        fresh = [place for key, place in places.items() if key not in self._known_keys]
        if len(fresh) == len(columns):
            return columns
        return columns.take(np.array(fresh, np.int64))

    def add(self, columns: Columns) -> None:
        """Add patterns that the master lacks."""
        self._known_keys.update(columns.keys.tolist())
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
        """Return the number of bins that follow each pattern."""
        return optimum.values[self._num_units :]

    def value(self, optimum: Optimum) -> float:
        """Return the objective in the problem's units, with the penalties and the fixed bins."""
        objective = float((self._program.costs * optimum.values).sum())
        return self.node.fixed_cost + objective * self.unit

    def shortfall(self, optimum: Optimum) -> float:
        """Return the most by which the patterns of `optimum` miss a row."""
        units = optimum.values[: self._num_units]
        return float(units[self._is_penalised].max(initial=0))

    def enter_phase_one(self) -> None:
        """Minimise the rows' shortfall alone, to learn whether any patterns can meet the rows."""
        self.phase_one = True
        self._set_costs(penalty=1.0)

    def leave_phase_one(self) -> bool:
        """Minimise the cost again, under a higher penalty. Say no if the penalty cannot grow."""
        if self._penalty > _MAX_PENALTY:
            return False
        self.phase_one = False
        self._penalty *= _PENALTY_GROWTH
        self._set_costs(self._penalty)
        return True

    def warm_start(self, optimum: Optimum, num_spare: int) -> WarmStart:
        """Return the basis of `optimum`, with the `num_spare` patterns of least reduced cost."""
        order = self._best_columns(optimum, num_spare)
        tight = np.sort(self.rows.names[optimum.basis.tight])
        return WarmStart(self.columns.take(order), len(optimum.basis.columns), tight)

    def purge(self, optimum: Optimum, num_spare: int) -> Columns:
        """Keep the basis and the `num_spare` patterns of least reduced cost; return the others."""
        kept = np.zeros(len(self.columns), bool)
        kept[self._best_columns(optimum, num_spare)] = True
        dropped = self.columns.take(~kept)
        self.columns = self.columns.take(kept)
        self._known_keys.difference_update(dropped.keys.tolist())

        self._program = _unit_program(self.rows, self._program.costs[: self._num_units])
        self._append(self.columns)
        self.session.keep(np.append(np.ones(self._num_units, bool), kept))
        return dropped

    def _set_costs(self, penalty: float) -> None:
        costs = np.append(self._is_penalised * penalty, self._objective(self.columns))
        self._program = self._program._replace(costs=costs)

    def _objective(self, columns: Columns) -> FloatArray:
        """Return the program's cost for each of `columns`."""
        weight = 0.0 if self.phase_one else 1 / self.unit
        return np.asarray(column_costs(self.node, columns) * weight, float)

    def _append(self, columns: Columns) -> None:
        """Write `columns` at the end of the program."""
        old = self._program
        ends, rows, entries = self.rows.matrix(columns, self.node.num_elements)
        self._program = StandardForm(
            starts=np.concatenate([old.starts, ends + old.starts[-1]]),
            rows=np.concatenate([old.rows, rows]),
            entries=np.concatenate([old.entries, entries]),
            costs=np.concatenate([old.costs, self._objective(columns)]),
            rhs=old.rhs,
        )

    def _best_columns(self, optimum: Optimum, num_spare: int) -> IntArray:
        """Return the places of the basic patterns, and then of `num_spare` by reduced cost."""
        program = self._program
        basic = optimum.basis.columns - self._num_units
        if not len(self.columns):
            return basic
        # The zero gives `reduceat` a place for a last column without entries.
        products = np.append(program.entries * optimum.duals[program.rows], 0)
        values = np.add.reduceat(products, program.starts[self._num_units : -1])
        reduced_costs = program.costs[self._num_units :] - values
        reduced_costs[basic] = np.inf
        num_spare = min(num_spare, len(reduced_costs) - len(basic))
        spare = np.argsort(reduced_costs, kind="stable")[:num_spare]
        return np.concatenate([basic, spare])


def column_costs(node: Node, columns: Columns) -> IntArray:
    """Return the cost of each of `columns`: that of its kind, and any costs of its elements."""
    costs: IntArray = node.problem.costs[columns.kinds]
    if node.root.costs is None:
        return costs
    return costs + columns.totals(node.root.costs)


def _demand_rows(node: Node) -> Rows:
    """Return a row for each open demand. Its name is its item type."""
    sense = Sense.EXACTLY if node.exact else Sense.AT_LEAST
    return Rows.counting(node.problem.items, sense, node.demands, chosen=node.demands > 0)


def _limit_rows(node: Node) -> list[Rows]:
    """Return the rows for the most and the fewest bins of each kind, where those can bind."""
    problem = node.problem
    kinds = np.arange(problem.num_kinds)
    parts = []
    for sense, rhs, chosen, first_name in (
        (Sense.AT_MOST, node.most, node.limited, problem.num_items),
        (Sense.AT_LEAST, node.fewest, node.fewest > 0, problem.num_items + len(kinds)),
    ):
        if chosen.any():
            parts.append(Rows.counting(kinds, sense, rhs, chosen, first_name, problem.num_pieces))
    return parts


def _unit_program(rows: Rows, costs: FloatArray) -> StandardForm:
    """Return the program that has just the two unit columns of each row, at `costs`."""
    starts = np.arange(2 * len(rows) + 1, dtype=np.uint32)
    return StandardForm(
        starts=starts,
        rows=starts[:-1] % len(rows),
        entries=np.repeat([1.0, -1.0], len(rows)),
        costs=costs,
        rhs=rows.rhs.astype(float),
    )


def _cost_unit(max_cost: int) -> int:
    """Return `max_cost`, or less if a cost of 1 would then sink into the solver's tolerances.

    The coefficients stay within about a million, past which the solver loses as much as is gained.
    """
    return max(1, min(max_cost, 10**4), max_cost // 10**6)
