"""An acyclic graph whose paths are packing patterns."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vpsolver.errors import GraphTooLargeError
from vpsolver.exact import Exact
from vpsolver.graph.layout import Layout
from vpsolver.problem import UNLIMITED, Column, IntArray, Problem
from vpsolver.result import Pattern

LOSS = -1
"""The item, option and piece of a loss arc."""


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """A graph in which each path from the source to a target is a pattern for that target's bin.

    Node 0 is the source and the last nodes are the targets, one a bin type. Every arc points to a
    higher node, and comes after all the arcs into its tail. As in the paper, the counts include the
    targets and the final loss arcs, but no feedback arc.

    Attributes
    ----------
    step
        The step of the paper that made the graph, from 1 to 4.
    labels
        A row for each node: its load in each dimension, in `units`; its index; where there are
        conflicts, the pieces that cannot follow, as 64-bit words; and at step 2, its level.
    tails, heads
        The two ends of each arc.
    """

    step: int | None
    labels: IntArray
    tails: IntArray
    heads: IntArray
    _pieces: IntArray
    _problem: Problem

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
        weightless = (problem.fitting_copies == UNLIMITED) & (self.step is not None)
        return np.append(np.where(weightless, problem.max_copies, 1), 0)[self.items]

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
        items, options = self._problem.items.tolist(), self._problem.options.tolist()
        return [
            Pattern(1, kind, tuple(items[p] for p in pieces), tuple(options[p] for p in pieces))
            for kind, target in enumerate(self.targets)
            for pieces in sorted(reaching[target] - {()})
        ]

    def _column(self, path: Iterable[int]) -> Column:
        """Return the pattern that a path from the source to a target spells."""
        copies: Counter[int] = Counter()
        last = 0
        for arc in path:
            copies[int(self._pieces[arc])] += int(self.copies[arc])
            last = max(last, int(self.heads[arc]))
        return Column.of(last - self.targets.start, copies)

    def _subgraph(self, arcs: IntArray) -> "Graph":
        """Return the graph of some arcs, with their nodes, the source and the targets."""
        tails, heads = self.tails[arcs], self.heads[arcs]
        nodes = np.unique(np.concatenate([[0], tails, heads, self.targets]))
        ends = np.searchsorted(nodes, tails), np.searchsorted(nodes, heads)
        return Graph(self.step, self.labels[nodes], *ends, self._pieces[arcs], self._problem)

    def __repr__(self) -> str:
        step = "" if self.step is None else f" of step {self.step}"
        return f"<Graph{step}: {self.num_nodes} nodes, {self.num_arcs} arcs>"


def assemble(
    problem: Problem, layout: Layout, step: int, labels: IntArray, arcs: IntArray
) -> Graph:
    """Add the targets, and a final loss arc wherever a node's load fits a bin type.

    `labels` is in topological order, and `arcs` holds the tails, heads and ranks in order of tail.
    """
    dims = problem.num_dimensions
    nodes = np.zeros((len(labels) + problem.num_bin_types, labels.shape[1]), np.int64)
    nodes[: len(labels)] = labels
    nodes[len(labels) :, :dims] = problem.capacities
    nodes[len(labels) :, dims] = layout.last.max(initial=0) + 1
    if problem.num_bin_types == 1:
        kinds, ends = np.zeros(len(labels) - 1, np.int64), np.arange(len(labels) - 1)
    else:
        kinds, ends = np.nonzero(
            [(labels[1:, :dims] <= row).all(axis=1) for row in problem.capacities]
        )
    pieces = np.concatenate([layout.pieces, [LOSS]])
    return Graph(
        step,
        nodes,
        np.concatenate([arcs[0], ends + 1]),
        np.concatenate([arcs[1], kinds + len(labels)]),
        np.concatenate([pieces.take(arcs[2]), np.full(len(ends), LOSS)]),
        problem,
    )
