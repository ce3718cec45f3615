"""Finding every pattern of a part whose value reaches a floor, by branch and bound."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from vpsolver.checker.automaton import CALL, START, Automaton, visit
from vpsolver.checker.catalogue import Array, Catalogue

_BATCH = 50_000
"""The pairs of a pattern and a lot that are tried at once. More would leave the cache."""

_MAX_TABLE, _CELLS_PER_LOT, _BLENDED_CELLS = 2**25, 100, 512
"""The entries of the table of bounds; and of a row, in one dimension and in several. A finer table
prunes more, but takes longer to fill."""

_BITS = 20
"""Sizes are rounded down to so many bits before they are blended, which keeps sums in range."""


class Patterns(NamedTuple):
    """Each pattern's place among the part's kinds, its lots, and its cost if a rule sets it."""

    kinds: Array
    lots: Array
    extras: Array

    def take(self, chosen: Array) -> "Patterns":
        """Return those that a mask picks."""
        return Patterns(*(column[chosen] for column in self))

    @classmethod
    def join(cls, batches: Sequence["Patterns"]) -> "Patterns":
        """Put one or more batches end to end."""
        kinds, lots, extras = zip(*batches, strict=True)
        padded = np.zeros((sum(map(len, lots)), max(own.shape[1] for own in lots)), np.intp)
        for own, end in zip(lots, np.cumsum([len(own) for own in lots]), strict=True):
            padded[end - len(own) : end, : own.shape[1]] = own
        return cls(np.concatenate(kinds), padded, np.concatenate(extras))


class Worth(NamedTuple):
    """What a search values a pattern at: its lots' values, less its `extras` times a scale.

    No sum of those reaches `reach` in size, and their type holds four times that.
    """

    values: Array
    scale: int
    reach: int


class _Table(NamedTuple):
    """For each lot, state and cell of room: a bound on what the lots from that one on can add.

    The dimensions are blended into `sizes` of lots and `spaces` of bins, of which a cell drops
    `shift` bits. All are rounded down, so whatever fits a bin fits its cells.
    """

    sizes: Array
    spaces: Array
    shift: int
    bounds: Array


class Enumerator:
    """Searches a catalogue's patterns, many at a time.

    Attributes
    ----------
    is_blind
        Whether there is a rule whose states are not all known. Values then leave its costs out.
    most_cost
        A bound on the size of the `extras` that values do count.
    """

    def __init__(self, catalogue: Catalogue):
        self.catalogue, self._work = catalogue, catalogue.work
        kinds, self._automata = range(len(catalogue.rooms)), list[Automaton]()
        for kind in kinds if catalogue.rule else ():
            if (automaton := visit(catalogue, kind)) is None:
                break
            self._automata.append(automaton)
            self._work.hold(2 * sum(own.moves.size for own in self._automata))
        self.is_blind = catalogue.rule is not None and len(self._automata) < len(kinds)
        if len(self._automata) < len(kinds):
            self._automata = [Automaton.free(catalogue)] * len(kinds)
        self.most_cost = max((automaton.most_cost for automaton in self._automata), default=0)
        largest = catalogue.rooms.max(axis=0, initial=0).tolist()
        self._shifts = np.array([max(0, size.bit_length() - _BITS) for size in largest])

    def search(self, worth: Worth, floors: Sequence[int], wanted: Array) -> Iterator[Patterns]:
        """Yield each way to leave a copy out, and at least each bin that is worth its type's floor.

        All lots but a pattern's first must be `wanted`.
        """
        leaving = np.arange(len(floors), len(self.catalogue.kinds))
        yield Patterns(leaving, np.zeros((len(leaving), 1), np.intp), np.zeros_like(leaving))
        for kind, floor in enumerate(floors):
            if not kind or self._automata[kind] is not self._automata[kind - 1]:
                table = self._table(worth, kind)
            yield from self._bins(worth, kind, max(floor, -worth.reach), wanted, table)

    def _bins(
        self, worth: Worth, kind: int, floor: int, wanted: Array, table: _Table
    ) -> Iterator[Patterns]:
        catalogue, automaton, (values, scale, _) = self.catalogue, self._automata[kind], worth
        numbers, step = np.arange(len(values)), max(1, _BATCH // len(values))
        taken = catalogue.takes[kind][catalogue.classes]
        # Of each pattern so far: its lots after an empty one, its state, value and blended room.
        stack = [[np.zeros((1, 1), np.intp), np.array([START]), values[:1], table.spaces[[kind]]]]
        while stack:
            if len((batch := stack.pop())[0]) > step:
                stack.append([column[step:] for column in batch])
            lots, state, value, space = (column[:step] for column in batch)
            self._work.spend_on(3 * len(lots) * len(values), values, calls=30)
            allowed = taken & (wanted | (lots.shape[1] == 1))
            old, new = np.nonzero((numbers >= catalogue.after[lots[:, -1:]]) & allowed)
            state, value, space = (
                state[old],
                value[old] + values[new],
                space[old] - table.sizes[new],
            )
            if catalogue.has_rule_costs:
                value -= scale * automaton.fees[new, state].astype(values.dtype)
            state, cell = automaton.moves[new, state], np.maximum(space, 0) >> table.shift
            hope = value + table.bounds[catalogue.after[new], state, cell]
            kept = np.flatnonzero((space >= 0) & (hope >= floor))

            entries = len(kept) * lots.shape[1] * (5 + len(self._shifts))
            self._work.spend_on(entries, lots)
            self._work.hold(entries + sum(waiting[0].size for waiting in stack))
            lots = np.column_stack([lots[old[kept]], new[kept]])
            fits = self._may_add(lots, kind)
            lots, kept = lots[fits], kept[fits]
            found = value[kept] + table.bounds[-1, state[kept], cell[kept]] >= floor
            goes_on, may_end, extras = self._replay(lots, kind, found | self.is_blind)
            if (found := found & may_end).any():
                yield Patterns(np.full(len(lots), kind), lots[:, 1:], extras).take(found)
            if len(kept := kept[goes_on]):
                stack.append([lots[goes_on], state[kept], value[kept], space[kept]])

    def _may_add(self, lots: Array, kind: int) -> Array:
        """Mark the patterns whose last lot keeps the capacities, conflicts and limit on classes."""
        catalogue = self.catalogue
        room = catalogue.rooms[kind] - catalogue.weights[lots[:, :-1]].sum(axis=1)
        fits: Array = (catalogue.weights[lots[:, -1]] <= room).all(axis=1)
        if catalogue.clashes is not None:
            owners = catalogue.owners[lots]
            fits &= ~catalogue.clashes[owners[:, 1:-1], owners[:, -1:]].any(axis=1)
        if (limit := catalogue.part.instance.max_classes) is not None:
            # The empty lot has class 0, which is none, so each rise is a class.
            fits &= np.count_nonzero(np.diff(np.sort(catalogue.classes[lots])), axis=1) <= limit
        return fits

    def _replay(self, lots: Array, kind: int, chosen: Array) -> tuple[Array, Array, Array]:
        """Ask the rule whether some patterns' copies may go in, and end so; and for `extras`."""
        catalogue, (goes_on, may_end) = self.catalogue, np.ones((2, len(lots)), bool)
        if catalogue.rule is None:
            return goes_on, may_end, np.zeros(len(lots), np.int64)
        self._work.spend(
            CALL * (sum(catalogue.counts[lots[chosen]].ravel().tolist()) + 2 * int(chosen.sum()))
        )
        bin_type, extras = list(catalogue.part.bin_types)[kind], np.zeros(len(lots), object)
        for place in np.flatnonzero(chosen).tolist():
            copies = catalogue.copies_of(lots[place].tolist())
            states, extra, _ = catalogue.rule.follow(copies, bin_type)
            goes_on[place], may_end[place] = len(states) > len(copies), extra is not None
            if catalogue.has_rule_costs and extra is not None:
                cost = catalogue.part.instance.bins[bin_type].cost + extra
                extras[place] = catalogue.in_units(cost)
        is_small = np.abs(extras).max(initial=0) < 2**62
        return goes_on, may_end, extras.astype(np.int64) if is_small else extras

    def _table(self, worth: Worth, kind: int) -> _Table:
        catalogue, automaton, (values, scale, reach) = self.catalogue, self._automata[kind], worth
        weights, rooms = catalogue.weights >> self._shifts, catalogue.rooms >> self._shifts
        factors, cells = np.ones(1, np.int64), _CELLS_PER_LOT * len(values)
        if len(self._shifts) > 1:
            self._work.spend_on(weights.size * len(self._shifts), weights, calls=20)
            factors, cells = _factors(weights, rooms, values), _BLENDED_CELLS
        sizes, spaces = weights @ factors, rooms @ factors
        most = int(spaces.max())
        shift = (most // max(1, min(cells, _MAX_TABLE // automaton.moves.size))).bit_length()
        width = (most >> shift) + 1
        self._work.spend_on(automaton.moves.size * width // 2, values, calls=4 * len(values))
        fees, costs = (scale * own.astype(values.dtype) for own in automaton[1::2])

        # A bin may end where it leaves the room that its state asks for. Elsewhere no floor is met.
        ends = np.minimum(automaton.rooms.clip(0), catalogue.rooms[kind]) >> self._shifts
        may_end: Array = np.arange(width) >= (spaces[kind] - ends @ factors)[:, None] >> shift
        may_end &= (automaton.rooms >= 0).all(axis=1, keepdims=True)
        bounds = np.empty((len(values) + 1, *may_end.shape), values.dtype)
        bounds[-1] = -costs[:, None]
        bounds[-1][~may_end] = -3 * reach
        for lot, size in reversed(list(enumerate((sizes >> shift).tolist()))):
            bounds[lot] = bounds[lot + 1]
            if size < width:
                later = bounds[catalogue.after[lot], automaton.moves[lot, START:], : width - size]
                row = bounds[lot, START:, size:]
                np.maximum(row, later + (values[lot] - fees[lot, START:, None]), out=row)
        return _Table(sizes, spaces, shift, bounds)


def _factors(weights: Array, rooms: Array, values: Array) -> Array:
    """Weigh the dimensions by how well they explain the values. Any factors from 0 are valid."""
    largest = rooms.max(axis=0, initial=1)
    shares, gains = weights / largest, np.maximum(values, 0).astype(float)
    fit = np.linalg.solve(shares.T @ shares + 1e-3 * np.eye(len(largest)), shares.T @ gains)
    emphasis = np.clip(np.nan_to_num(fit / max(fit.max(), 1.0)), 0.01, 1).round(2)
    factors: Array = (emphasis * 2 ** (_BITS + 8) / largest).astype(np.int64)
    return factors
