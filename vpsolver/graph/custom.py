"""Checking a graph that the user built, and putting it in the engine's form."""

from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter
from operator import add, itemgetter
from typing import Any

import numpy as np

from vpsolver.errors import InputError
from vpsolver.instance import Instance
from vpsolver.problem.problem import UNLIMITED, Problem
from vpsolver.support.arrays import IntArray
from vpsolver.support.exact import to_text
from vpsolver.support.naming import Label

_Arc = tuple[int, int, int]
"""A tail, a head, and a piece or -1 for a loss arc."""


def arrange(
    instance: Instance,
    *,
    tails: Any,
    heads: Any,
    items: Any,
    options: Any,
    source: int,
    targets: Any,
) -> tuple[IntArray, IntArray]:
    """Check the arguments of `Graph.from_arrays`, and number the nodes in topological order.

    Return each node's greatest load, and the tails, heads and pieces as rows in order of tail.
    """
    problem = instance._problem
    tails = _whole(tails, "tails")
    heads = _whole(heads, "heads")
    items = _whole(items, "items")
    options = [0] * len(items) if options is None else _whole(options, "options")
    if not len(tails) == len(heads) == len(items) == len(options):
        raise InputError("tails, heads, items and options must have one entry for each arc")
    if targets is None:
        targets = [max([source + 1, *heads])]
    else:
        targets = _whole(np.ravel(targets), "targets")
    if len({source, *targets}) != len(targets) + 1 or len(targets) != problem.num_bin_types:
        raise InputError(
            f"give {problem.num_bin_types} distinct targets, one per bin type and none the source"
        )

    arcs = _to_arcs(problem, zip(tails, heads, items, options, strict=True), targets)
    order = _order(arcs, source, targets)
    numbers = {node: number for number, node in enumerate(order)}
    arcs = [(numbers[tail], numbers[head], piece) for tail, head, piece in arcs]
    arcs.sort(key=itemgetter(0))

    _check_conflicts(instance, arcs, order)
    loads = _greatest_loads(problem, arcs, len(order))
    _check_capacities(instance, loads, targets)
    _check_copy_limits(instance, arcs, len(order))
    if problem.has_classes:
        _check_classes(instance, arcs, order)
    return np.array(loads, np.int64), np.array(arcs, np.int64).reshape(-1, 3).T.copy()


def _to_arcs(
    problem: Problem, rows: Iterable[tuple[int, int, int, int]], targets: list[int]
) -> list[_Arc]:
    """Return an arc for each tail, head, item and option, if that is a piece or a loss."""
    pairs = zip(problem.item_list, problem.option_list, strict=True)
    piece_of = {(item, option): piece for piece, (item, option) in enumerate(pairs) if option >= 0}
    arcs = []
    for number, (tail, head, item, option) in enumerate(rows):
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
    return arcs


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
        cycle = " -> ".join(map(str, error.args[1]))
        raise InputError(f"the graph has the cycle {cycle}") from None
    entered = {head for _, head, _ in arcs} | {source}
    left = {tail for tail, _, _ in arcs} | {source, *targets}
    for node in order:
        if node not in entered:
            raise InputError(f"node {node} cannot be reached from the source {source}")
        if node not in left:
            raise InputError(f"node {node} leads to no target: give it a loss arc to one")
    return [node for node in order if node not in targets] + targets


def _check_conflicts(instance: Instance, arcs: list[_Arc], order: list[int]) -> None:
    """Refuse a path with two item types that conflict, or two copies of one that is limited to one.

    `order` has the user's number for each node.
    """
    problem = instance._problem
    excluded = problem.conflicts.masks()
    for item in np.flatnonzero(problem.limits == 1).tolist():
        excluded[item] |= 1 << item

    seen = [0] * len(order)  # The item types on any path to each node, one bit each.
    for tail, head, piece in arcs:
        seen[head] |= seen[tail]
        if piece < 0:
            continue
        item = problem.item_list[piece]
        seen[head] |= 1 << item
        clashes = seen[tail] & excluded[item]
        if clashes:
            other = clashes.bit_length() - 1
            fault = "twice" if other == item else f"and {instance.describe_item(other)}"
            raise InputError(
                f"a path to node {order[head]} holds {instance.describe_item(item)} {fault}, "
                "which no bin may",
                item=item,
            )


def _greatest_loads(problem: Problem, arcs: list[_Arc], num_nodes: int) -> list[list[int]]:
    """Return for each node and dimension the greatest load of a path to it, without overflow."""
    nothing = [0] * problem.num_dimensions
    weights = [*problem.weights.tolist(), nothing]
    loads = [nothing] * num_nodes
    for tail, head, piece in arcs:
        through_tail = map(add, loads[tail], weights[piece])
        loads[head] = list(map(max, loads[head], through_tail))
    return loads


def _check_capacities(instance: Instance, loads: list[list[int]], targets: list[int]) -> None:
    """Refuse a load at a target, which are the last nodes, that is over its bin type's capacity."""
    problem = instance._problem
    target_loads = loads[-len(targets) :]
    for bin_type, capacity in enumerate(problem.capacities.tolist()):
        for d, load in enumerate(target_loads[bin_type]):
            if load > capacity[d]:
                expanded = instance.expanded()
                raise InputError(
                    f"a path to the target {targets[bin_type]} has a load of "
                    f"{to_text(load * problem.units[d])} in {expanded.describe_dimension(d)}, "
                    f"over the capacity of {to_text(expanded.bins[bin_type].capacity[d])}",
                    bin_type=bin_type,
                )


def _check_copy_limits(instance: Instance, arcs: list[_Arc], num_nodes: int) -> None:
    """Refuse a path with more copies of an item type than its limit, where that is above one."""
    problem = instance._problem
    limit_binds = (problem.limits > 1) & (problem.limits < problem.fitting_copies)
    for item in np.flatnonzero(limit_binds).tolist():
        copies = [0] * num_nodes
        for tail, head, piece in arcs:
            packs_item = piece >= 0 and problem.item_list[piece] == item
            copies[head] = max(copies[head], copies[tail] + packs_item)
        if max(copies) > problem.limits[item]:
            raise InputError(
                f"a path holds {max(copies)} copies of {instance.describe_item(item)}, over its "
                f"limit of {problem.limits[item]}",
                item=item,
            )


def _check_classes(instance: Instance, arcs: list[_Arc], order: list[int]) -> None:
    """Refuse a path with too many classes, or with one that its bin type does not take."""
    problem = instance._problem
    labels = instance.classes or ()
    held: list[set[frozenset[Label]]] = [{frozenset()} for _ in order]
    for tail, head, piece in arcs:
        label = labels[problem.items[piece]] if piece >= 0 else None
        reached = held[tail]
        if label is not None:
            reached = {classes | {label} for classes in reached}
        if max(map(len, reached)) > problem.max_classes:
            raise InputError(
                f"a path to node {order[head]} holds over {problem.max_classes} classes"
            )
        held[head] |= reached
        if problem.max_classes == UNLIMITED:  # Then it does not matter which classes come together.
            held[head] = {frozenset().union(*held[head])}

    for bin_type, target in enumerate(range(-problem.num_bin_types, 0)):
        for label in frozenset().union(*held[target]):
            if not instance.bins[bin_type].takes(label):
                raise InputError(
                    f"a path to the target {order[target]} holds the class {label!r}, which "
                    f"{instance.describe_bin(bin_type)} does not take",
                    bin_type=bin_type,
                )
