"""Checking a graph that the user built, and putting it in the engine's form."""

from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter
from operator import add
from typing import Any

import numpy as np

from vpsolver.errors import InputError
from vpsolver.instance import Instance
from vpsolver.problem.problem import UNLIMITED
from vpsolver.support.arrays import IntArray
from vpsolver.support.exact import to_text
from vpsolver.support.naming import Label

_Arc = tuple[int, int, int]


def arrange(
    instance: Instance, tails: Any, heads: Any, items: Any, options: Any, source: int, targets: Any
) -> tuple[IntArray, IntArray, IntArray, IntArray]:
    """Return the labels, tails, heads and pieces of a checked graph. See `Graph.from_arrays`."""
    problem = instance._problem
    columns = {"tails": tails, "heads": heads, "items": items}
    tails, heads, items = (_whole(values, what) for what, values in columns.items())
    options = [0] * len(items) if options is None else _whole(options, "options")
    if not len(tails) == len(heads) == len(items) == len(options):
        raise InputError("tails, heads, items and options must have one entry for each arc")
    targets = (
        [max([source + 1, *heads])] if targets is None else _whole(np.ravel(targets), "targets")
    )
    if len({source, *targets}) != len(targets) + 1 or len(targets) != problem.num_bin_types:
        raise InputError(
            f"give {problem.num_bin_types} distinct targets, one per bin type and none the source"
        )

    pairs = zip(problem.items.tolist(), problem.options.tolist(), strict=True)
    piece_of = {pair: piece for piece, pair in enumerate(pairs) if pair[1] >= 0}
    arcs = []
    for number, (tail, head, item, option) in enumerate(
        zip(tails, heads, items, options, strict=True)
    ):
        if item != -1 and (item, option) not in piece_of:
            raise InputError(
                f"arc {number} has item {item} with option {option}, which is unknown or fits no "
                "bin; a loss arc has the item -1"
            )
        if tail in targets:
            raise InputError(
                f"arc {number} leaves the target {tail}: add a loss arc to a new target"
            )
        arcs.append((tail, head, piece_of.get((item, option), -1)))

    order = _order(arcs, source, targets)
    places = {node: place for place, node in enumerate(order)}
    arcs = sorted(((places[u], places[v], piece) for u, v, piece in arcs), key=lambda arc: arc[0])
    loads = _check_paths(instance, arcs, order)
    if problem.has_classes:
        _check_classes(instance, arcs, order)
    table = np.array(arcs, np.int64).reshape(-1, 3).T.copy()
    return np.array(loads, np.int64), table[0], table[1], table[2]


def _whole(values: Any, what: str) -> list[int]:
    array = np.asarray(values)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise InputError(f"{what} must be a list of whole numbers")
    return array.tolist()  # type: ignore[no-any-return]


def _order(arcs: list[_Arc], source: int, targets: list[int]) -> list[int]:
    """Return the nodes in topological order, from the source to the targets."""
    sorter: TopologicalSorter[int] = TopologicalSorter({source: ()})
    for tail, head, _ in arcs:
        sorter.add(head, tail)
    try:
        order = list(sorter.static_order())
    except CycleError as error:
        raise InputError(
            f"the graph has the cycle {' -> '.join(map(str, error.args[1]))}"
        ) from None
    entered, left = (
        {arc[1] for arc in arcs} | {source},
        {arc[0] for arc in arcs} | {source, *targets},
    )
    for node in order:
        if node not in entered:
            raise InputError(f"node {node} cannot be reached from the source {source}")
        if node not in left:
            raise InputError(f"node {node} leads to no target: give it a loss arc to one")
    return [node for node in order if node not in targets] + targets


def _check_paths(instance: Instance, arcs: list[_Arc], order: list[int]) -> list[list[int]]:
    """Check that every path is a valid pattern, and return the greatest load at each node."""
    problem = instance._problem
    weights = [*problem.weights.tolist(), [0] * problem.num_dimensions]
    items, limits = problem.items.tolist(), problem.limits.tolist()
    rivals = problem.conflicts.masks()

    loads = [weights[-1]] * len(order)
    seen = [0] * len(order)
    for tail, head, piece in arcs:
        loads[head] = list(map(max, loads[head], map(add, loads[tail], weights[piece])))
        seen[head] |= seen[tail]
        if piece >= 0:
            item = items[piece]
            seen[head] |= 1 << item
            if clash := seen[tail] & (rivals[item] | (limits[item] == 1) << item):
                other = clash.bit_length() - 1
                raise InputError(
                    f"a path to node {order[head]} holds {instance.describe_item(item)} "
                    + ("twice" if other == item else f"and {instance.describe_item(other)}")
                    + ", which no bin may",
                    item=item,
                )
    for kind, room in enumerate(problem.capacities.tolist()):
        for d, load in enumerate(loads[kind - problem.num_bin_types]):
            if load > room[d]:
                raise InputError(
                    f"a path to the target {order[kind - problem.num_bin_types]} has a load of "
                    f"{to_text(load * problem.units[d])} in "
                    f"{instance.expanded().describe_dimension(d)}, over the capacity of "
                    f"{to_text(instance.expanded().bins[kind].capacity[d])}",
                    bin_type=kind,
                )
    for item in np.flatnonzero((problem.limits > 1) & (problem.limits < problem.fitting_copies)):
        carried = (int(piece >= 0 and items[piece] == item) for _, _, piece in arcs)
        if (most := _longest(arcs, carried, len(order))) > limits[item]:
            raise InputError(
                f"a path holds {most} copies of {instance.describe_item(int(item))}, over its "
                f"limit of {limits[item]}",
                item=int(item),
            )
    return loads


def _check_classes(instance: Instance, arcs: list[_Arc], order: list[int]) -> None:
    """Check the classes along every path."""
    problem, labels = instance._problem, instance.classes or ()
    counted = problem.max_classes < UNLIMITED
    held: list[set[frozenset[Label]]] = [{frozenset()} for _ in order]
    for tail, head, piece in arcs:
        label = labels[problem.items[piece]] if piece >= 0 else None
        reached = {classes if label is None else classes | {label} for classes in held[tail]}
        if max(map(len, reached)) > problem.max_classes:
            raise InputError(
                f"a path to node {order[head]} holds over {problem.max_classes} classes"
            )
        held[head] |= reached
        if not counted:  # Then it does not matter which classes come together.
            held[head] = {frozenset().union(*held[head])}
    for kind, target in enumerate(range(-problem.num_bin_types, 0)):
        for label in frozenset().union(*held[target]):
            if not instance.bins[kind].takes(label):
                raise InputError(
                    f"a path to the target {order[target]} holds the class {label!r}, which "
                    f"{instance.describe_bin(kind)} does not take",
                    bin_type=kind,
                )


def _longest(arcs: list[_Arc], lengths: Iterable[int], num_nodes: int) -> int:
    longest = [0] * num_nodes
    for (tail, head, _), length in zip(arcs, lengths, strict=True):
        longest[head] = max(longest[head], longest[tail] + length)
    return max(longest)
