"""Upper bounds on what further lots can add to a pattern, by dynamic programming.

The table solves a relaxation. It blends the dimensions into one, rounds all sizes down, and leaves
the conflicts out. It keeps the rule's automaton, and the limit on classes if their lots lie
together.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from vpsolver.checker.automaton import START, Automaton
from vpsolver.checker.catalogue import Array, LotCatalogue
from vpsolver.checker.tuning import CheckerTuning
from vpsolver.checker.work_limit import WorkLimit

_MAX_MACHINE_REACH = 2**60
"""Where a value might reach this, Python's own integers take the place of NumPy's."""

_MAX_FLOAT_BITS = 500
"""Longer values are shortened before they become floats, whose sums would overflow."""

_DAMPINGS = [quarters / 4 for quarters in range(2, 26)]
"""For each round of weighing the dimensions, how little it moves. More rounds gain little more."""


class Valuation(NamedTuple):
    """The value of a pattern: the `values` of its lots, less `scale` times its automaton's costs.

    Attributes
    ----------
    reach
        More than the size of the value of any pattern, and of any sum of some of its terms. The
        type of `values` must be that which `type_for` gives for it.
    """

    values: Array
    scale: int
    reach: int


def type_for(reach: int) -> type:
    """Return a type of array that holds eight times any number smaller in size than `reach`."""
    return np.int64 if reach < _MAX_MACHINE_REACH else object


class BoundTable:
    """For each lot, state and amount of space: a bound on what the lots from that one on can add.

    Parameters
    ----------
    catalogue, automaton, valuation
        The lots, the rule that they follow, and what they are worth.
    place
        The place of the bin type that the automaton is for. The table of a free automaton serves
        every bin type.
    num_cells
        The most cells into which the space of the largest bin is cut.

    Attributes
    ----------
    sizes, spaces
        The blended size of each lot, and of each bin type. If lots fit a bin, their sizes add up
        to no more than its space.
    is_finest
        Whether more cells would give the same table.
    steps
        The work that the table took.
    """

    def __init__(
        self,
        catalogue: LotCatalogue,
        automaton: Automaton,
        valuation: Valuation,
        tuning: CheckerTuning,
        *,
        place: int,
        num_cells: int,
    ):
        self.catalogue = catalogue
        self.automaton = automaton
        self.valuation = valuation
        spent_before = catalogue.work.spent

        largest = catalogue.rooms.max(axis=0).tolist()
        self._dropped_bits = np.array(
            [max(0, room.bit_length() - tuning.size_bits) for room in largest]
        )
        self._factors = self._weigh_dimensions(tuning.size_bits)
        self.sizes = self._blend(catalogue.weights)
        self.spaces = self._blend(catalogue.rooms)

        # Layer k is for patterns that may open k more classes. A lone layer ignores the classes.
        self._num_layers = 1
        if catalogue.max_classes is not None and (np.diff(catalogue.classes) >= 0).all():
            self._num_layers += catalogue.max_classes
        num_rows = automaton.moves.size * self._num_layers
        max_cells = max(1, tuning.max_table_entries // num_rows)
        most_space = int(self.spaces.max())
        self._cell_bits = (most_space // max(1, min(num_cells, max_cells))).bit_length()
        self.is_finest = self._cell_bits == 0 or num_cells >= max_cells

        width = (most_space >> self._cell_bits) + 1
        num_lots = len(catalogue.lots)
        catalogue.work.spend_on(num_rows * width // 2, valuation.values, calls=4 * num_lots)
        self._bounds = self._fill(self._end_values(place, width))
        self.steps = catalogue.work.spent - spent_before

    def further_value(
        self, *, first: Array, states: Array, spaces: Array, openings: Array
    ) -> Array:
        """Bound what patterns can still gain, ending included, by lots from `first` on.

        The patterns are in `states`, have `spaces` left, and may open `openings` more classes. No
        pattern may have a lot from `first` on already.
        """
        layers = np.minimum(openings, self._num_layers - 1)
        bounds: Array = self._bounds[first, layers, states, spaces >> self._cell_bits]
        return bounds

    def end_value(self, *, states: Array, spaces: Array) -> Array:
        """Bound what patterns gain by ending in `states`, with `spaces` left."""
        bounds: Array = self._bounds[-1, 0, states, spaces >> self._cell_bits]
        return bounds

    def _blend(self, sizes: Array) -> Array:
        blended: Array = (sizes >> self._dropped_bits) @ self._factors
        return blended

    def _weigh_dimensions(self, size_bits: int) -> Array:
        """Return the factor of each dimension in the blend. Any factors from 0 are valid."""
        catalogue = self.catalogue
        if len(catalogue.units) == 1:
            return np.ones(1, np.int64)
        values, _, reach = self.valuation
        values = values >> max(0, reach.bit_length() - _MAX_FLOAT_BITS)
        gaining = np.flatnonzero(values > 0)
        largest = (catalogue.rooms >> self._dropped_bits).max(axis=0, initial=1)
        shares = (catalogue.weights[gaining] >> self._dropped_bits) / largest
        emphasis = dimension_emphasis(shares, values[gaining].astype(float), catalogue.work)
        factors: Array = (emphasis * 2 ** (size_bits + 8) / largest).astype(np.int64)
        return factors

    def _end_values(self, place: int, width: int) -> Array:
        """Return for each state and cell of space what a bin gains by ending there.

        A bin may end where it leaves the space that its state asks for. Elsewhere the entry is so
        low that no pattern reaches a floor from ``-reach`` on.
        """
        values, scale, reach = self.valuation
        end_rooms = self.automaton.end_rooms
        usable = np.minimum(end_rooms.clip(0), self.catalogue.rooms[place])
        least_cells = (self.spaces[place] - self._blend(usable)) >> self._cell_bits
        may_end = np.arange(width) >= least_cells[:, None]
        may_end &= (end_rooms >= 0).all(axis=1, keepdims=True)
        ends = np.empty(may_end.shape, values.dtype)
        ends[:] = -scale * self.automaton.end_costs.astype(values.dtype)[:, None]
        ends[~may_end] = -3 * reach
        return ends

    def _fill(self, end_values: Array) -> Array:
        """Return the bounds by lot, layer, state and cell, from the last lot to the first.

        The entries of a lot take the class of the lot before it as open already.
        """
        catalogue = self.catalogue
        values, scale, reach = self.valuation
        gains = values[:, None] - scale * self.automaton.fees.astype(values.dtype)
        cells = (self.sizes >> self._cell_bits).tolist()
        width = end_values.shape[1]
        bounds = np.empty((len(values) + 1, self._num_layers, *end_values.shape), values.dtype)
        bounds[-1] = end_values
        later_classes = bounds[-1]
        for lot in reversed(range(1, len(values))):
            bounds[lot] = bounds[lot + 1]
            if cells[lot] < width:
                targets = self.automaton.moves[lot, START:]
                taking = bounds[catalogue.after[lot], :, :, : width - cells[lot]][:, targets]
                taking += gains[lot, START:, None]
                # No pattern gains more than `reach`, and the cap keeps later sums in range.
                np.minimum(taking, reach, out=taking)
                passing = bounds[lot, :, START:, cells[lot] :]
                np.maximum(passing, taking, out=passing)
            if self._num_layers > 1 and catalogue.classes[lot] != catalogue.classes[lot - 1]:
                # The class that begins here is either passed over, or takes up an opening.
                bounds[lot, 1:] = np.maximum(later_classes[1:], bounds[lot, :-1])
                bounds[lot, 0] = later_classes[0]
                later_classes = bounds[lot]
        return bounds


def dimension_emphasis(shares: Array, values: Array, work: WorkLimit) -> Array:
    """Seek weights from 0 to 1 for the dimensions that make the fractional knapsack worth least.

    The knapsack's items have positive `values`, and each takes `shares` of the capacities.
    """
    emphasis = np.ones(shares.shape[1])
    best = emphasis
    least_bound = inf
    for damping in _DAMPINGS:
        work.spend_on(2 * shares.size, shares, calls=12)
        sizes = np.maximum(shares @ emphasis, 1e-12)
        densest = np.argsort(sizes / values, kind="stable")
        sizes = sizes[densest]
        room_before = emphasis.sum() - np.cumsum(sizes) + sizes
        taken = np.clip(room_before / sizes, 0, 1)
        bound = taken @ values[densest]
        if bound < least_bound:
            best = emphasis
            least_bound = bound
        # A dimension that the fractional pattern overfills gains weight.
        loads = taken @ shares[densest]
        emphasis = emphasis * (damping + loads)
        emphasis /= emphasis.max()
    # Whatever the floats have come to, the weights stay in their range.
    clipped: Array = np.clip(np.nan_to_num(best), 0, 1)
    return clipped
