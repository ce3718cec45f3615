"""An acyclic graph whose paths are packing patterns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf
from operator import attrgetter
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from vpsolver.errors import GraphTooLargeError, InputError
from vpsolver.graph.custom import arrange
from vpsolver.graph.labels import LabelLayout
from vpsolver.instance import Instance
from vpsolver.problem.problem import Column, Problem
from vpsolver.problem.scaling import common_unit
from vpsolver.result import Pattern
from vpsolver.support.arguments import to_column
from vpsolver.support.arrays import IntArray
from vpsolver.support.display import to_html
from vpsolver.support.exact import Exact, Number, simplest, to_exact

if TYPE_CHECKING:
    from scipy.sparse import csr_array

LOSS = -1
"""The item, option and piece of a loss arc."""


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """A graph in which each path from the source to a target is a pattern for that target's bin.

    Node 0 is the source and the last nodes are the targets, one per bin type. Every arc points to a
    higher node, and comes after all the arcs into its tail. As in the paper, the counts include the
    targets and the final loss arcs, but no feedback arc.

    Attributes
    ----------
    step
        The step of the paper that made the graph, from 1 to 4, or ``None`` for the user's own.
    labels
        A row for each node: its load in each dimension, in `units`; its index; where there are
        conflicts, the pieces that cannot follow, as 64-bit words; and at step 2, its level. With
        classes, the index is followed by one number alone, which at steps 1 and 2 is the classes
        used so far. With a rule it is the number of the rule's state.
    tails, heads
        The two ends of each arc.
    """

    step: int | None
    labels: IntArray
    tails: IntArray
    heads: IntArray
    _pieces: IntArray
    _problem: Problem
    _instance: Instance | None = None
    _tags: IntArray | None = None
    """For each arc a number that it shares with the arcs that cost and count alike, or -1."""
    _tag_costs: tuple[Exact, ...] = ()
    """For each tag, what a rule adds to the cost of its arcs."""
    _states: tuple[Hashable, ...] = ()
    """At steps 1 and 2, the states of a rule, by the numbers that the labels give them."""

    @classmethod
    def from_arrays(
        cls,
        instance: Instance,
        tails: ArrayLike,
        heads: ArrayLike,
        items: ArrayLike,
        *,
        options: ArrayLike | None = None,
        source: int = 0,
        targets: ArrayLike | None = None,
    ) -> Graph:
        """Make a graph of your own, and check that it is acyclic and every path is a valid pattern.

        Whether every pattern is a path is not checked; `vpsolver.validation` can test that. Nodes
        are numbered anew and arcs sorted by tail. A node's label is its greatest load.

        Parameters
        ----------
        instance
            The instance whose patterns the paths are.
        tails, heads
            The two ends of each arc. Any whole numbers can name the nodes.
        items, options
            The item type that each arc packs one copy of, or -1 for a loss arc; and its option.
        source, targets
            Where paths start, and where those of each bin type end: the highest node by default.

        Examples
        --------
        >>> instance = Instance(capacity=8, weights=[5, 3])
        >>> Graph.from_arrays(instance, tails=[0, 1, 0], heads=[1, 2, 2], items=[0, 1, 1])
        <Graph: 3 nodes, 3 arcs>
        """
        if instance.rule is not None:
            raise InputError(
                "a graph of your own cannot be checked against a rule: use build_graph, or no rule"
            )
        labels, arcs = arrange(
            instance,
            tails=tails,
            heads=heads,
            items=items,
            options=options,
            source=source,
            targets=targets,
        )
        return cls(
            step=None,
            labels=labels,
            tails=arcs[0],
            heads=arcs[1],
            _pieces=arcs[2],
            _problem=instance._problem,
            _instance=instance,
        )

    @property
    def num_nodes(self) -> int:
        """The number of nodes."""
        return len(self.labels)

    @property
    def num_arcs(self) -> int:
        """The number of arcs."""
        return len(self.tails)

    @property
    def targets(self) -> range:
        """The node at which the patterns of each bin type end."""
        return range(self.num_nodes - self._problem.num_bin_types, self.num_nodes)

    @property
    def units(self) -> tuple[Exact, ...]:
        """For each dimension, the size that a load of 1 in a label stands for."""
        return self._problem.units

    @cached_property
    def items(self) -> IntArray:
        """The item type of each arc, or -1 for a loss arc."""
        return np.append(self._problem.items, LOSS)[self._pieces]

    @cached_property
    def options(self) -> IntArray:
        """The option of each arc, or -1 for a loss arc."""
        return np.append(self._problem.options, LOSS)[self._pieces]

    @cached_property
    def copies(self) -> IntArray:
        """The copies that each arc packs: 1, or 0 for a loss arc.

        One arc of a weightless item type stands for all the copies that a bin may take.
        """
        problem = self._problem
        copies = np.ones(problem.num_items, np.int64)
        if self.step is not None:
            copies[problem.in_bulk] = problem.max_copies[problem.in_bulk]
        return np.append(copies, 0)[self.items]

    def patterns(self, limit: int = 1_000_000) -> list[Pattern]:
        """List the distinct patterns that the paths spell, each with a count of 1.

        Parameters
        ----------
        limit
            Raise `GraphTooLargeError` rather than hold more partial patterns than this.
        """
        # The multisets of arcs' pieces that reach each node, as sorted tuples.
        reaching: list[set[tuple[int, ...]]] = [set() for _ in range(self.num_nodes)]
        reaching[0].add(())
        total = 0
        columns = (self.tails, self.heads, self._pieces, self.copies)
        for tail, head, piece, copies in zip(*(array.tolist() for array in columns), strict=True):
            total -= len(reaching[head])
            reaching[head].update(tuple(sorted(old + (piece,) * copies)) for old in reaching[tail])
            total += len(reaching[head])
            if total > limit:
                raise GraphTooLargeError(
                    f"the graph has over {limit:,} partial patterns: raise limit"
                )
        return [
            self._pattern(bin_type, pieces)
            for bin_type, target in enumerate(self.targets)
            for pieces in sorted(reaching[target] - {()})
        ]

    def best_pattern(self, values: Iterable[Number], bin_type: int = 0) -> tuple[Exact, Pattern]:
        """Solve the knapsack problem: return the most valuable pattern, after its exact value.

        The pattern is empty if nothing is worth packing. Where copies are not limited, it may hold
        more of an item type than the demand.

        Parameters
        ----------
        values
            The value of one copy of each item type. It may be negative.
        bin_type
            The bin to fill.
        """
        exact = [
            to_exact(value, "an item's value", signed=True) for value in to_column(values, "values")
        ]
        if len(exact) != self._problem.num_items or not 0 <= bin_type < len(self.targets):
            raise InputError(
                f"give {self._problem.num_items} values, and a bin type below {len(self.targets)}"
            )
        unit = common_unit(exact)
        best, last_arcs = self._longest_paths([value // unit for value in exact])
        target = self.targets[bin_type]
        if best[target] <= 0:
            return 0, self._pattern(bin_type, [])
        pieces = []
        node = target
        while node:
            arc = last_arcs[node]
            pieces += [int(self._pieces[arc])] * int(self.copies[arc])
            node = self.tails[arc]
        return simplest(int(best[target]) * unit), self._pattern(bin_type, sorted(pieces))

    def to_scipy(self) -> csr_array[np.int64]:
        """Return the sparse adjacency matrix, whose entries count the arcs between two nodes."""
        from scipy.sparse import csr_array

        ones = np.ones(self.num_arcs, np.int64)
        return csr_array((ones, (self.tails, self.heads)), (self.num_nodes, self.num_nodes))

    def _longest_paths(self, values: list[int]) -> tuple[list[float], list[int]]:
        """Return for each node the most that the `values` on a path to it add up to, and its arc.

        The arc is the last of that path. Python's integers keep the sums exact at any size.
        """
        values = [*values, 0]  # A loss arc has the item -1.
        best: list[float] = [0] + [-inf] * (self.num_nodes - 1)
        last_arcs = [-1] * self.num_nodes
        columns = (array.tolist() for array in (self.tails, self.heads, self.items, self.copies))
        for arc, (tail, head, item, copies) in enumerate(zip(*columns, strict=True)):
            value = best[tail] + values[item] * copies
            if value > best[head]:
                best[head] = value
                last_arcs[head] = arc
        return best, last_arcs

    def _pattern(self, bin_type: int, pieces: Sequence[int]) -> Pattern:
        chosen = np.array(pieces, np.int64)
        items, options = self._problem.items[chosen], self._problem.options[chosen]
        return Pattern(1, bin_type, tuple(items.tolist()), tuple(options.tolist()))

    def _suits(self, problem: Problem) -> bool:
        """Say whether the graph has all the patterns that it would have if built for `problem`."""
        original = self._problem
        if (original.rule and original.rule.rule) != (problem.rule and problem.rule.rule):
            return False
        fields = ["capacities", "weights", "items", "options", "limits"]
        fields += ["conflicts.pairs", "conflicts.groups"]
        if original.has_classes or problem.has_classes:
            fields += ["classes", "max_classes", "takes"]
        if not all(np.array_equal(get(original), get(problem)) for get in map(attrgetter, fields)):
            return False
        if self.step is None:  # The user's own graph was not cut down to any demands.
            return True
        wanted = np.minimum(problem.max_copies, problem.demands)
        offered = np.minimum(original.max_copies, original.demands)
        return bool((wanted <= offered).all())

    def _without_empty_paths(self) -> Graph:
        """Return the graph with the source's loss arcs replaced by the item arcs beyond them."""
        if self._problem.has_machine and self.step is not None:
            return self
        arcs = np.array([self.tails, self.heads, self._pieces])
        first_arcs = arcs[:, np.isin(self.tails, self._empty_nodes()) & (self._pieces != LOSS)]
        first_arcs[0] = 0
        tails, heads, pieces = np.hstack([np.unique(first_arcs, axis=1), arcs[:, self.tails > 0]])
        return Graph(self.step, self.labels, tails, heads, pieces, self._problem)

    def _empty_nodes(self) -> list[int]:
        """Return the nodes that a path can reach with nothing packed."""
        loss = self._pieces == LOSS
        empty = {0}
        for tail, head in zip(self.tails[loss].tolist(), self.heads[loss].tolist(), strict=True):
            if tail in empty:
                empty.add(head)
        return sorted(empty)

    def _state_of(self, node: int) -> Hashable:
        """Return the state of the rule at a node of step 1 or 2."""
        return self._states[int(self.labels[node, -1])]

    def _arc_costs(self) -> dict[int, Exact]:
        """Return what a rule adds to the cost of each arc, where that is not nothing."""
        if self._tags is None:
            return {}
        arcs = np.flatnonzero(self._tags >= 0)
        costs = (self._tag_costs[tag] for tag in self._tags[arcs])
        return dict(zip(arcs.tolist(), costs, strict=True))

    def _column(self, path: Iterable[int]) -> Column:
        """Return the pattern that a path from the source to a target spells, with its tags."""
        copies: Counter[int] = Counter()
        first_tag = self._problem.num_pieces + self._problem.num_kinds
        target = 0
        for arc in path:
            copies[int(self._pieces[arc])] += int(self.copies[arc])
            if self._tags is not None and self._tags[arc] >= 0:
                copies[first_tag + int(self._tags[arc])] += 1
            target = max(target, int(self.heads[arc]))
        return Column.of(target - self.targets.start, copies)

    def __repr__(self) -> str:
        step = "" if self.step is None else f" of step {self.step}"
        return f"<Graph{step}: {self.num_nodes} nodes, {self.num_arcs} arcs>"

    def _repr_html_(self) -> str:
        return to_html(self)


def assemble(
    problem: Problem, layout: LabelLayout, step: int, labels: IntArray, arcs: IntArray
) -> Graph:
    """Add the targets, and a final loss arc wherever a node's load fits a bin type.

    `labels` is in topological order, and `arcs` holds the tails, heads and ranks in order of tail.
    """
    dims = problem.num_dimensions
    first_target = len(labels)
    all_labels = np.zeros((first_target + problem.num_bin_types, labels.shape[1]), np.int64)
    all_labels[:first_target] = labels
    all_labels[first_target:, :dims] = problem.capacities
    all_labels[first_target:, dims] = layout.last.max(initial=0) + 1

    # The source gets no final arc, which would be an empty bin.
    if problem.num_bin_types == 1:
        ends = np.arange(1, first_target)
        bin_types = np.zeros(len(ends), np.int64)
    else:
        fits = [(labels[1:, :dims] <= capacity).all(axis=1) for capacity in problem.capacities]
        bin_types, places = np.nonzero(fits)
        ends = places + 1

    tails, heads, ranks = arcs[0], arcs[1], arcs[2]
    pieces = np.concatenate([layout.pieces, [LOSS]]).take(ranks)
    return Graph(
        step=step,
        labels=all_labels,
        tails=np.concatenate([tails, ends]),
        heads=np.concatenate([heads, first_target + bin_types]),
        _pieces=np.concatenate([pieces, np.full(len(ends), LOSS)]),
        _problem=problem,
    )
