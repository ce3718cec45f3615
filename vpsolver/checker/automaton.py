"""All the states that a rule can reach in one bin type. They bound what a pattern can still gain.

Each state is kept with the least load that reaches it, in each dimension. So the moves include
those of every pattern, and perhaps more.
"""

from collections.abc import Hashable
from typing import NamedTuple, cast

import numpy as np

from vpsolver.checker.catalogue import Array, Catalogue
from vpsolver.errors import InputError, VerificationError
from vpsolver.support.exact import Exact

DEAD, START = 0, 1
"""The numbers of the state after a copy that may not go in, and of that of an empty bin."""

CALL = 15
"""The work of asking the rule about one copy."""

_MAX_MOVES = 500_000
"""With more lots times states, a table over them would be too coarse to prune."""


class Automaton(NamedTuple):
    """A rule as tables. Costs are in whole units, and are 0 unless the rule has any.

    Attributes
    ----------
    moves, fees
        For each lot and state, the next state and what the lot costs.
    rooms, costs
        For each state, the most that a bin which ends in it may hold, or -1; and its further cost.
    """

    moves: Array
    fees: Array
    rooms: Array
    costs: Array

    @classmethod
    def free(cls, catalogue: Catalogue) -> "Automaton":
        """Return the one that allows everything, at no cost."""
        moves = np.tile([DEAD, START], (len(catalogue.lots), 1))
        rooms = np.outer([0, 1], np.full(len(catalogue.units), 2**62 + 1)) - 1
        return cls(moves, np.zeros_like(moves), rooms, np.zeros(2, np.int64))

    @property
    def most_cost(self) -> int:
        """A bound on the size of a pattern's cost, and of each sum on the way to it."""
        return sum(map(int, np.abs(self.fees).max(axis=1))) + int(np.abs(self.costs).max())


def visit(catalogue: Catalogue, kind: int) -> Automaton | None:
    """Return the rule's automaton for a bin type; ``None`` if it is too large, or cannot be had."""
    try:
        return _visit(catalogue, kind)
    except (InputError, VerificationError, OverflowError):
        # In a bin that cannot occur, the rule may raise, or cost no multiple of the unit.
        return None


def _visit(catalogue: Catalogue, kind: int) -> Automaton | None:
    rule, part, room = catalogue.rule, catalogue.part, catalogue.rooms[kind]
    assert rule is not None
    bin_type = list(part.bin_types)[kind]

    def whole(cost: Exact) -> int:
        if abs(units := catalogue.in_units(cost) if cost and rule.has_costs else 0) >= 2**62:
            raise OverflowError
        return units

    numbers: dict[Hashable, int] = {None: DEAD, rule.rule.start: START}
    least = np.outer([1, 0], room + 1)
    found: list[tuple[int, int, int, int]] = []
    for lot in np.flatnonzero(catalogue.takes[kind][catalogue.classes])[1:].tolist():
        states, copies = list(numbers), catalogue.copies_of([lot])
        if catalogue.after[lot - 1] == lot:  # A pattern has at most one lot of each item type.
            before = least
        sources = np.flatnonzero((before <= room - catalogue.weights[lot]).all(axis=1))
        catalogue.work.spend(CALL * (len(sources) * len(copies) + 5) + len(states))
        targets = []
        for source in sources.tolist():
            state, fee = states[source], cast(Exact, 0)
            for item, option in copies:
                previous, state = state, rule.add(state, item, option)
                if state is None:
                    break
                fee += rule.add_cost(previous, item, option, bin_type)
            targets.append(numbers.setdefault(state, len(numbers)))
            found.append((lot, source, targets[-1], 0 if state is None else whole(fee)))
        if len(numbers) * len(catalogue.lots) > _MAX_MOVES:
            return None
        least = np.vstack([least, np.tile(room + 1, (len(numbers) - len(least), 1))])
        np.minimum.at(least, np.array(targets, int), before[sources] + catalogue.weights[lot])
        least[DEAD] = room + 1

    moves, fees = np.zeros((2, len(catalogue.lots), len(numbers)), np.int64)
    catalogue.work.spend(CALL * len(numbers) + moves.size // 10)
    lots, sources, *entries = np.array(found, np.int64).reshape(-1, 4).T
    moves[lots, sources], fees[lots, sources] = entries
    rooms, costs = np.full((len(numbers), len(room)), -1), np.zeros(len(numbers), np.int64)
    states = list(numbers)
    for number in np.unique(moves)[1:].tolist():
        if (extra := rule.end(states[number], bin_type)) is not None:
            rooms[number], costs[number] = room, whole(part.instance.bins[bin_type].cost + extra)
            if rule.rule.capacity is not None:
                own = rule.whole_room(states[number], bin_type, catalogue.units)
                rooms[number, : len(own)] = own
    return Automaton(moves, fees, rooms, costs)
