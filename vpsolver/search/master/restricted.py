"""The linear program over the patterns found so far, which follows a search down and back up."""

from dataclasses import dataclass

import numpy as np

from vpsolver.backends import Backend
from vpsolver.backends.linear import Outcome, Solution
from vpsolver.problem.integers import UNLIMITED, Column, FloatArray
from vpsolver.search.node import Node
from vpsolver.search.work import Work
from vpsolver.support.clock import Clock

SHORTFALL = -1
"""The bin type of a column that covers demand from nowhere, while a feasible start is sought."""


@dataclass(frozen=True, eq=False)
class Mark:
    """A state to come back to."""

    node: Node
    num_columns: int
    num_retired: int
    basis: object


class Master:
    """Gilmore and Gomory's restricted master problem.

    It has a row for the number of bins of each type, then one for each item type's demand. Costs
    are divided by `unit`, so that the solver's tolerances mean the same on every instance.
    """

    def __init__(self, node: Node, backend: Backend, clock: Clock):
        self.node = node
        self.columns: list[Column] = []
        self.unit = _cost_unit(int(node.problem.costs.max()))
        self.seeking = False
        """Whether the objective is the shortfall, and not the cost."""
        self.clock = clock
        self._session = backend.open_session()
        self._num_types = len(node.capacities)
        self._active: dict[Column, int] = {}
        self._retired: list[int] = []
        self._holding: list[list[int]] = []
        self._nonzeros = 0
        self._session.add_rows(self._num_types)
        self._adopt(node)
        self._add_starters(0)
        if self._num_types > 1:
            self.add([Column(kind, ()) for kind in range(self._num_types)])

    @property
    def costs(self) -> FloatArray:
        """The objective coefficient of each bin type, and last that of a shortfall."""
        return np.append(self.node.problem.costs / self.unit * (not self.seeking), self.seeking)

    def add(self, columns: list[Column]) -> int:
        """Add the columns that are new, and return how many those are."""
        items = self.node.item_list
        first = len(self.columns)
        starts, rows, entries = [0], [], []
        for column in columns:
            number = len(self.columns)
            if self._active.setdefault(column, number) != number:
                continue
            self.columns.append(column)
            if column.bin_type != SHORTFALL and self._counts_bins:
                rows.append(column.bin_type)
                entries.append(1)
            last = -1
            for piece, copies in column.pieces:
                if items[piece] == last:
                    entries[-1] += copies
                    continue
                last = items[piece]
                rows.append(self._num_types + last)
                entries.append(copies)
                self._holding[last].append(number)
            starts.append(len(rows))
        if len(starts) > 1:
            kinds = np.array([column.bin_type for column in self.columns[first:]])
            upper = np.where((kinds == SHORTFALL) & (not self.seeking), 0, np.inf)
            self._session.add_columns(self.costs[kinds], upper, starts, rows, entries)
            self._nonzeros = len(rows) // len(kinds) + 1
        return len(starts) - 1

    def solve(self) -> Work[Solution]:
        """Solve from the last basis, in stretches short enough for Ctrl-C to be heard."""
        max_pivots = 1000
        while True:
            solution, num_pivots = self._session.solve(self.clock.remaining, max_pivots)
            size = len(self.columns) * (1 + 0.1 * self._nonzeros) + 20 * np.count_nonzero(
                self.node.demands
            )
            yield 200 + 0.15 * size + num_pivots * (5 + 0.008 * size)
            if solution.outcome in (Outcome.SOLVED, Outcome.INFEASIBLE):
                return solution
            self.clock.check()
            max_pivots += 200  # Each stretch perturbs anew, so a fixed length might never end.

    def seek(self, seeking: bool) -> None:
        """Switch between minimising the shortfall and minimising the cost."""
        self.seeking = seeking
        kinds = np.array([column.bin_type for column in self.columns])
        self._session.set_costs(self.costs[kinds])
        self._session.set_upper(np.flatnonzero(kinds == SHORTFALL), np.inf if seeking else 0)
        if seeking:
            firsts = np.unique(self.node.items, return_index=True)[1].tolist()
            self.add([Column(SHORTFALL, ((piece, 1),)) for piece in firsts])

    def descend(self, node: Node) -> None:
        """Move to a child of the present node, or to new demands; replace forbidden columns."""
        parent = self.node
        self._adopt(node)
        items, allowance = node.item_list, node.allowance_list
        now = node.allowance[: len(parent.demands)]
        # A column may keep the item types that are done: their rows no longer bind.
        suspects = np.flatnonzero((now != parent.allowance) & (now > 0)).tolist()
        stale = {
            number
            for item in suspects
            for number in self._holding[item]
            if sum(n for p, n in self.columns[number].pieces if items[p] == item) > allowance[item]
        }
        fresh = [self.columns[number] for number in sorted(stale) if self._is_active(number)]
        if node.decision is not None:
            first, second = node.decision
            for number in self._holding[items[first]]:
                column = self.columns[number]
                copies = dict(column.pieces)
                if first not in copies or copies.get(second, 0) <= (first == second):
                    continue
                if not self._is_active(number):
                    continue
                if len(node.items) == len(parent.items):
                    stale.add(number)
                    fresh += [
                        Column.of(column.bin_type, copies | {piece: int(first == second)})
                        for piece in node.decision
                    ]
                else:
                    copies[first] -= 1
                    copies[second] -= 1
                    fresh.append(Column.of(column.bin_type, copies | {len(parent.items): 1}))

        retired = [number for number in sorted(stale) if self._is_active(number)]
        for number in retired:
            del self._active[self.columns[number]]
        self._retired += retired
        self._session.set_upper(np.array(retired, np.int64), 0)
        self.add([node.clip(column) for column in fresh])
        self._add_starters(len(parent.items))

    def mark(self) -> Mark:
        """Note the present state."""
        return Mark(self.node, len(self.columns), len(self._retired), self._session.basis())

    def rewind(self, mark: Mark) -> None:
        """Go back to a noted state, forgetting the columns that were added since."""
        if self.seeking:
            self.seek(False)
        items = self.node.item_list
        while len(self.columns) > mark.num_columns:
            column = self.columns.pop()
            if self._active.get(column) == len(self.columns):
                del self._active[column]
            for item in {items[piece] for piece, _ in column.pieces}:
                self._holding[item].pop()
        revived = sorted(n for n in self._retired[mark.num_retired :] if n < mark.num_columns)
        del self._retired[mark.num_retired :], self._holding[len(mark.node.demands) :]
        self._active.update((self.columns[number], number) for number in revived)
        self._session.truncate(self._num_types + len(self._holding), mark.num_columns)
        self._session.set_upper(np.array(revived, np.int64), np.inf)
        self._adopt(mark.node)
        self._session.restore(mark.basis)

    @property
    def _counts_bins(self) -> bool:
        return self._num_types > 1 or self.node.problem.stock[0] != UNLIMITED

    def _is_active(self, number: int) -> bool:
        return self._active.get(self.columns[number]) == number

    def _adopt(self, node: Node) -> None:
        """Give the rows a node's bounds."""
        self.node = node
        num_new = len(node.demands) - len(self._holding)
        self._session.add_rows(num_new)
        self._holding += [[] for _ in range(num_new)]
        lower = np.concatenate([node.fewest, node.demands]).astype(float)
        upper = np.concatenate([node.most, np.full(len(node.demands), UNLIMITED)])
        self._session.set_rows(
            np.where(lower > 0, lower, -np.inf), np.where(upper == UNLIMITED, np.inf, upper)
        )

    def _add_starters(self, first_piece: int) -> None:
        """Add a column of one copy, in its cheapest bin, for each piece from this one on."""
        node = self.node
        fits = np.array(
            [(node.weights[first_piece:] <= row).all(axis=1) for row in node.capacities]
        )
        kinds = np.where(fits, node.problem.costs[:, None], UNLIMITED).argmin(axis=0).tolist()
        self.add([Column(kind, ((piece, 1),)) for piece, kind in enumerate(kinds, first_piece)])


def _cost_unit(greatest: int) -> int:
    """Return the greatest cost, or less if a cost of 1 would then sink into the tolerances.

    The coefficients stay within about a million, past which the solver loses as much as is gained.
    """
    return max(1, min(greatest, 10**4), greatest // 10**6)
