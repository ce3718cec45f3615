"""All the states that a rule can reach in one bin type. They bound what a pattern can still gain.

Each state is kept with the least load that reaches it, in each dimension. So the moves include
those of every pattern, and perhaps more.
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from vpsolver.checker.catalogue import Array, LotCatalogue
from vpsolver.checker.costs import KindCosts
from vpsolver.errors import InputError, VerificationError
from vpsolver.rule import BoundRule, Copy
from vpsolver.support.exact import Exact

DEAD = 0
"""The number of the state after a copy that may not go in."""

START = 1
"""The number of the state of an empty bin."""

STEPS_PER_RULE_CALL = 15
"""The work of asking the rule about one copy."""

MAX_MACHINE_COST = 2**62
"""Costs of this size or more are not kept in NumPy's integers."""


class Automaton(NamedTuple):
    """A rule as tables. Costs are in whole units, and are 0 unless the rule has any.

    Attributes
    ----------
    moves, fees
        For each lot and state: the next state, and what adding the lot costs.
    end_rooms
        For each state, the most that a bin which ends in it may hold; -1 if no bin may end in it.
    end_costs
        For each state, what a bin which ends in it costs beside its fees.
    """

    moves: Array
    fees: Array
    end_rooms: Array
    end_costs: Array

    @classmethod
    def free(cls, catalogue: LotCatalogue) -> "Automaton":
        """Return the automaton that allows every pattern, in every bin type, at no cost."""
        moves = np.tile([DEAD, START], (len(catalogue.lots), 1))
        end_rooms = np.full((2, len(catalogue.units)), -1)
        end_rooms[START] = catalogue.rooms.max(axis=0, initial=0)
        return cls(
            moves=moves,
            fees=np.zeros_like(moves),
            end_rooms=end_rooms,
            end_costs=np.zeros(2, np.int64),
        )

    @property
    def max_cost(self) -> int:
        """A bound on the size of a pattern's cost, and of each sum on the way to it."""
        largest_fees = np.abs(self.fees).max(axis=1).tolist()
        return sum(map(int, largest_fees)) + int(np.abs(self.end_costs).max())


def build_automaton(
    catalogue: LotCatalogue, rule: BoundRule, costs: KindCosts, place: int, max_moves: int
) -> Automaton | None:
    """Return a rule's automaton for the bin type at `place`, over a catalogue without doubling.

    Return ``None`` if its lots times its states pass `max_moves`, or if it cannot be built.
    """
    try:
        return _AutomatonBuilder(catalogue, rule, costs, place).build(max_moves)
    except (InputError, VerificationError, OverflowError):
        # In a bin that cannot occur, the rule may raise, or cost no multiple of the unit.
        return None


class _AutomatonBuilder:
    """Visits a rule's states in one bin type, lot by lot."""

    def __init__(self, catalogue: LotCatalogue, rule: BoundRule, costs: KindCosts, place: int):
        self._catalogue = catalogue
        self._rule = rule
        self._costs = costs
        self._bin_type = list(catalogue.part.bin_types)[place]
        self._room = catalogue.rooms[place]
        self._lots = np.flatnonzero(catalogue.takes[place])[1:].tolist()
        self._numbers: dict[Hashable, int] = {None: DEAD, rule.rule.start: START}
        self._moves: list[tuple[int, int, int, int]] = []
        """The lot, source, target and fee of each move so far."""

    def build(self, max_moves: int) -> Automaton | None:
        """Return the automaton, or ``None`` once its lots times its states pass `max_moves`."""
        catalogue = self._catalogue
        unreached = self._room + 1
        least_loads = np.array([unreached, np.zeros_like(unreached)])
        for lot in self._lots:
            # A pattern has at most one lot of each item type, so its lots all start alike.
            if catalogue.owners[lot] != catalogue.owners[lot - 1]:
                before_item = least_loads
            weight = catalogue.weights[lot]
            sources = np.flatnonzero((before_item <= self._room - weight).all(axis=1))
            targets = self._add_moves(lot, sources.tolist())
            if len(self._numbers) * len(catalogue.lots) > max_moves:
                return None
            new_states = np.tile(unreached, (len(self._numbers) - len(least_loads), 1))
            least_loads = np.vstack([least_loads, new_states])
            np.minimum.at(least_loads, np.array(targets, int), before_item[sources] + weight)
            least_loads[DEAD] = unreached
        return self._tabulate()

    def _add_moves(self, lot: int, sources: list[int]) -> list[int]:
        """Record the move by a lot from each of `sources`, and return the states they reach."""
        states = list(self._numbers)
        copies = self._catalogue.copies_of([lot])
        num_calls = len(sources) * len(copies) + 5
        self._catalogue.work.spend(STEPS_PER_RULE_CALL * num_calls + len(states))
        targets = []
        for source in sources:
            state, fee = self._add_copies(states[source], copies)
            target = self._numbers.setdefault(state, len(self._numbers))
            targets.append(target)
            self._moves.append((lot, source, target, self._in_units(fee)))
        return targets

    def _add_copies(self, state: Hashable, copies: Sequence[Copy]) -> tuple[Hashable, Exact]:
        """Return the state after `copies` and their fee; or ``None`` and 0 if one is refused."""
        fee: Exact = 0
        for item, option in copies:
            following = self._rule.add(state, item, option)
            if following is None:
                return None, 0
            fee += self._rule.add_cost(state, item, option, self._bin_type)
            state = following
        return state, fee

    def _tabulate(self) -> Automaton:
        """Lay the moves out in tables, and ask the rule how a bin may end in each state."""
        catalogue = self._catalogue
        states = list(self._numbers)
        moves = np.full((len(catalogue.lots), len(states)), DEAD)
        fees = np.zeros_like(moves)
        catalogue.work.spend(STEPS_PER_RULE_CALL * len(states) + moves.size // 10)
        lots, sources, targets, move_fees = np.array(self._moves, np.int64).reshape(-1, 4).T
        moves[lots, sources] = targets
        fees[lots, sources] = move_fees

        bin_cost = catalogue.part.instance.bins[self._bin_type].cost
        end_rooms = np.full((len(states), len(self._room)), -1)
        end_costs = np.zeros(len(states), np.int64)
        for number in np.unique(targets[targets != DEAD]).tolist():
            extra = self._rule.end(states[number], self._bin_type)
            if extra is None:
                continue
            end_costs[number] = self._in_units(bin_cost + extra)
            end_rooms[number] = self._room
            if self._rule.rule.capacity is not None:
                room = self._rule.whole_room(states[number], self._bin_type, catalogue.units)
                end_rooms[number, : len(room)] = room
        return Automaton(moves=moves, fees=fees, end_rooms=end_rooms, end_costs=end_costs)

    def _in_units(self, cost: Exact) -> int:
        """Return a cost in whole units, or 0 if the rule has no costs."""
        if not cost or not self._rule.has_costs:
            return 0
        units = self._costs.in_units(cost)
        if abs(units) >= MAX_MACHINE_COST:
            raise OverflowError
        return units
