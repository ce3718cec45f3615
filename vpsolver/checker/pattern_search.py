"""The checker's one search for patterns: branch and bound over lots, a batch of nodes at a time.

A node is a pattern, and its children add one later lot each. A child is left out only if it breaks
a constraint, or if a `BoundTable` shows that neither it nor any pattern below it reaches the floor.
"""

from math import isqrt
from typing import NamedTuple

import numpy as np

from vpsolver.checker.automaton import START
from vpsolver.checker.bound_table import BoundTable
from vpsolver.checker.catalogue import Array
from vpsolver.checker.tuning import CheckerTuning

_CALLS_PER_BATCH = 60
"""The calls of NumPy that a batch takes, beside one for each dimension."""

_BYTES_PER_ENTRY = 16
"""The bytes of a mask that NumPy handles in the time of one entry of `WorkLimit.spend_on`."""

_PASSES_PER_CHILD = 8
"""The entries of `WorkLimit.spend_on` that it takes to value a child and to bound it."""

_STACK_WORDS = 2**19
"""The memory of the stack at which batches are halved. More keeps them wide at greater depths."""


class NodeBatch(NamedTuple):
    """Patterns of one length that keep the capacities, copy limits, classes and conflicts.

    Attributes
    ----------
    lots
        A row for each pattern: the empty lot, and then its lots.
    states, values, spaces
        Each pattern's state in the automaton, its value before it ends, and its space left.
    """

    lots: Array
    states: Array
    values: Array
    spaces: Array

    def take(self, chosen: Array) -> "NodeBatch":
        """Return the nodes that a mask picks."""
        return NodeBatch(*(column[chosen] for column in self))


class _Children(NamedTuple):
    """Nodes that wait on the stack. Each names its parent's row, to save a row of its own."""

    parents: Array
    last_lots: Array
    states: Array
    values: Array
    spaces: Array
    bounds: Array

    def take(self, chosen: Array | slice) -> "_Children":
        return _Children(*(column[chosen] for column in self))


class _Level(NamedTuple):
    """The children of one batch that are still to be visited, and the stack's memory up to them."""

    parent_lots: Array
    children: _Children
    words: int


class PatternSearch:
    """Visits each pattern of one bin type whose value reaches a floor, among others.

    While the search `is_open`, the caller takes a batch with `pop`, looks at it, and hands the
    nodes that may grow to `expand`. Batches start from one node and double, so that a caller who
    seeks the best pattern soon has a good one.

    Parameters
    ----------
    table
        The bounds, with the catalogue, the automaton and the valuation that they are for.
    place
        The bin type's place in the catalogue.
    floor
        The least value of a pattern that must be visited. It is at most twice the reach.
    wanted
        Marks the lots that may follow another lot. By default all may.
    """

    def __init__(
        self,
        table: BoundTable,
        tuning: CheckerTuning,
        *,
        place: int,
        floor: int,
        wanted: Array | None = None,
    ):
        catalogue = table.catalogue
        self._table = table
        self._catalogue = catalogue
        self._work = catalogue.work
        self._room = catalogue.rooms[place]
        self._floor = max(floor, -table.valuation.reach)
        self._has_fees = bool(table.automaton.fees.any())
        self._max_batch_size = tuning.batch_entries // len(catalogue.lots)
        self._batch_size = 1
        # NumPy compares short integers several times as quickly.
        short_type = np.min_scalar_type(catalogue.rooms.max())
        self._weights_by_dimension = catalogue.weights.T.astype(short_type, order="C")
        self._stack: list[_Level] = []

        root = NodeBatch(
            lots=np.zeros((1, 1), np.intp),
            states=np.array([START]),
            values=np.zeros(1, table.valuation.values.dtype),
            spaces=table.spaces[[place]],
        )
        self._eligible = catalogue.takes[place]
        self.expand(root)
        if wanted is not None:
            self._eligible = self._eligible & wanted

    @property
    def is_open(self) -> bool:
        """Whether any nodes are left to visit."""
        return bool(self._stack)

    def raise_floor(self, floor: int) -> None:
        """Visit only what may reach a higher floor from now on.

        Batches start again from one node, since the floor may well rise again and make more futile.
        """
        self._floor = floor
        self._batch_size = 1

    def pop(self) -> NodeBatch:
        """Take the next batch of nodes off the stack, deepest first. It may be empty."""
        parent_lots, children, words = self._stack.pop()
        # Batches shrink as the stack fills, or a search of great depth would exhaust the memory.
        size = min(self._batch_size, 1 + self._max_batch_size // (1 + words // _STACK_WORDS))
        self._batch_size = 2 * size
        if len(children.parents) > size:
            self._stack.append(_Level(parent_lots, children.take(slice(size, None)), words))
            children = children.take(slice(size))
        # The floor may have risen since they were pushed.
        children = children.take(children.bounds >= self._floor)
        self._work.spend_on(len(children.parents) * parent_lots.shape[1], parent_lots, calls=10)
        return NodeBatch(
            lots=np.column_stack([parent_lots[children.parents], children.last_lots]),
            states=children.states,
            values=children.values,
            spaces=children.spaces,
        )

    def may_reach_floor(self, nodes: NodeBatch) -> Array:
        """Mark the nodes that may reach the floor if they end as they are."""
        endings = self._table.end_value(states=nodes.states, spaces=nodes.spaces)
        marks: Array = nodes.values + endings >= self._floor
        return marks

    def expand(self, nodes: NodeBatch) -> None:
        """Push the children of `nodes` that keep all constraints and may lead to the floor."""
        if not len(nodes.lots):
            return
        self._pay_for_masks(nodes)
        open_classes, openings = self._classes_held(nodes)
        allowed = self._promising_lots(nodes, openings)
        allowed &= self._eligible
        self._drop_too_large(allowed, nodes)
        self._drop_conflicting(allowed, nodes)
        if open_classes is not None:
            is_full = openings == 0
            allowed[is_full] &= open_classes[is_full][:, self._catalogue.classes]

        self._work.spend_on(_PASSES_PER_CHILD * int(np.count_nonzero(allowed)), nodes.values)
        parents, lots = np.divmod(np.flatnonzero(allowed), allowed.shape[1])
        if self._catalogue.doubling:
            kept = self._keep_copy_limits(nodes, parents, lots)
            parents = parents[kept]
            lots = lots[kept]
        openings = openings[parents]
        if open_classes is not None:
            openings -= ~open_classes[parents, self._catalogue.classes[lots]]
        self._push(nodes.lots, self._children(nodes, parents=parents, lots=lots, openings=openings))

    def _classes_held(self, nodes: NodeBatch) -> tuple[Array | None, Array]:
        """Mark the classes of each node, and count how many more it may open.

        Without a limit on classes the marks are ``None``, and the counts mean nothing.
        """
        catalogue = self._catalogue
        num_nodes = len(nodes.lots)
        if catalogue.max_classes is None:
            return None, np.zeros(num_nodes, np.intp)
        held = np.zeros((num_nodes, catalogue.classes.max() + 1), bool)
        held[np.arange(num_nodes)[:, None], catalogue.classes[nodes.lots]] = True
        # Class 0 is no class. Every node holds it through the empty lot, so it is always open.
        return held, catalogue.max_classes - held[:, 1:].sum(axis=1)

    def _promising_lots(self, nodes: NodeBatch, openings: Array) -> Array:
        """Mark for each node the lots that may come next, short of where the table rules all out.

        The lots are cut into runs, and the bound at the start of a run holds for all of its lots.
        """
        num_lots = len(self._catalogue.lots)
        run = isqrt(num_lots)
        first = self._catalogue.after[nodes.lots[:, -1:]]
        further = self._table.further_value(
            first=np.maximum(first, np.arange(0, num_lots, run)),
            states=nodes.states[:, None],
            spaces=nodes.spaces[:, None],
            openings=openings[:, None],
        )
        is_promising = further >= self._floor - nodes.values[:, None]
        marks: Array = np.arange(num_lots, dtype=np.int32) >= first.astype(np.int32)
        marks &= is_promising.repeat(run, axis=1)[:, :num_lots]
        return marks

    def _drop_too_large(self, allowed: Array, nodes: NodeBatch) -> None:
        """Unmark for each node the lots that do not fit its room."""
        rooms = self._room - self._catalogue.weights[nodes.lots].sum(axis=1)
        rooms = rooms.astype(self._weights_by_dimension.dtype)
        for dimension, weights in enumerate(self._weights_by_dimension):
            allowed &= weights <= rooms[:, dimension, None]

    def _drop_conflicting(self, allowed: Array, nodes: NodeBatch) -> None:
        """Unmark for each node the lots that conflict with one of its own."""
        catalogue = self._catalogue
        if catalogue.conflicts is None:
            return
        rows = catalogue.conflicts[catalogue.owners[nodes.lots[:, 1:]]]
        compatible = ~np.bitwise_or.reduce(rows, axis=1)
        marks = np.unpackbits(compatible, axis=1, count=allowed.shape[1], bitorder="little")
        allowed &= marks.view(bool)

    def _keep_copy_limits(self, nodes: NodeBatch, parents: Array, lots: Array) -> Array:
        """Mark the children whose last lot keeps its item type's copy limit.

        An item type's lots lie together, so only that of the parent's last lot can be passed.
        """
        catalogue = self._catalogue
        owners = catalogue.owners[nodes.lots]
        held = catalogue.counts[nodes.lots].sum(axis=1, where=owners == owners[:, -1:])
        new_owners = catalogue.owners[lots]
        is_other = new_owners != owners[parents, -1]
        is_within = held[parents] + catalogue.counts[lots] <= catalogue.max_copies[new_owners]
        marks: Array = is_other | is_within
        return marks

    def _children(
        self, nodes: NodeBatch, *, parents: Array, lots: Array, openings: Array
    ) -> _Children:
        """Return the nodes that add each of `lots` to its parent, with their bounds."""
        table = self._table
        parent_states = nodes.states[parents]
        states = table.automaton.moves[lots, parent_states]
        spaces = nodes.spaces[parents] - table.sizes[lots]
        values = nodes.values[parents] + table.valuation.values[lots]
        if self._has_fees:
            fees = table.automaton.fees[lots, parent_states]
            values -= table.valuation.scale * fees.astype(values.dtype)
        further = table.further_value(
            first=self._catalogue.after[lots], states=states, spaces=spaces, openings=openings
        )
        return _Children(
            parents=parents,
            last_lots=lots,
            states=states,
            values=values,
            spaces=spaces,
            bounds=values + further,
        )

    def _push(self, parent_lots: Array, children: _Children) -> None:
        """Put the children that may lead to the floor on the stack."""
        children = children.take(children.bounds >= self._floor)
        if not len(children.parents):
            return
        words_below = self._stack[-1].words if self._stack else 0
        words = words_below + parent_lots.size + len(children) * len(children.parents)
        self._work.hold(words)
        self._stack.append(_Level(parent_lots, children, words))

    def _pay_for_masks(self, nodes: NodeBatch) -> None:
        """Pay for finding the lots that each of `nodes` may add."""
        num_nodes, length = nodes.lots.shape
        num_dimensions, num_lots = self._weights_by_dimension.shape
        mask_bytes = self._weights_by_dimension.nbytes + 8 * num_lots
        if self._catalogue.conflicts is not None:
            mask_bytes += length * num_lots // 8
        entries = mask_bytes // _BYTES_PER_ENTRY + (length + 8) * (num_dimensions + 2)
        self._work.hold(nodes.lots.size * num_dimensions)
        self._work.spend_on(num_nodes * entries, nodes.lots, _CALLS_PER_BATCH + num_dimensions)
        self._work.spend_on(num_nodes * isqrt(num_lots), nodes.values)
