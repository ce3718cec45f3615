"""From a packing that covers the demand to patterns that meet it exactly."""

from collections import Counter
from collections.abc import Iterable, Iterator
from operator import itemgetter

import numpy as np

from vpsolver.errors import InputError
from vpsolver.problem.problem import Column, Packing, Problem
from vpsolver.result import Pattern

MAX_LISTED = 10**7
"""The most entries in the `items` of one pattern."""


def trim(problem: Problem, packing: Packing) -> Packing:
    """Take out the copies beyond each demand, and then the bins that are empty."""
    items = problem.items.tolist()
    surplus = [-demand for demand in problem.demands.tolist()]
    for column, count in packing.items():
        for piece, copies in column.pieces:
            surplus[items[piece]] += copies * count

    if not any(surplus):
        return Counter(
            {column: count for column, count in packing.items() if count and column.pieces}
        )
    trimmed: Packing = Counter()
    pending = [entry for entry in packing.items() if entry[1]]
    if len(problem.optional_items):  # The last go first, and a copy left out has a penalty.
        pending.sort(key=lambda entry: entry[0].kind >= problem.num_bin_types)
    while pending:
        column, count = pending.pop()
        spare = next((pair for pair in column.pieces if surplus[items[pair[0]]] > 0), None)
        if spare is None:
            if column.pieces:
                trimmed[column] += count
            continue
        piece, copies = spare
        removed = min(surplus[items[piece]], copies * count)
        surplus[items[piece]] -= removed
        pending.extend(_even_bins(column, count, piece, copies * count - removed))
    return trimmed


def without_extras(problem: Problem, packing: Packing) -> Packing:
    """Return a packing with only the problem's own pieces: no slots, and no tags."""
    num_pieces = problem.num_pieces
    if all(pieces[-1][0] < num_pieces for _, pieces in packing if pieces):
        return packing
    plain: Packing = Counter()
    for (kind, pieces), count in packing.items():
        plain[Column(kind, tuple(pair for pair in pieces if pair[0] < num_pieces))] += count
    return plain


def trim_weightless(problem: Problem, packing: Packing) -> Packing:
    """Take the surplus of weightless pieces out evenly, so that every bin keeps its item types."""
    held = {piece for column in packing for piece, copies in column.pieces if copies > 1}
    for piece in sorted(held):
        hosts = {column: count for column, count in packing.items() if piece in dict(column.pieces)}
        demand = int(problem.demands[problem.items[piece]])
        total = sum(dict(column.pieces)[piece] * count for column, count in hosts.items())
        if total > demand and not problem.weights[piece].any():
            packing = deal(packing, hosts, piece, demand)
    return packing


def to_patterns(problem: Problem, packing: Packing) -> tuple[Pattern, ...]:
    """List the bins of a trimmed packing copy by copy, with the most used patterns first."""
    ranked = sorted(sorted(packing.items()), key=itemgetter(1), reverse=True)
    return tuple(to_pattern(problem, column, count) for column, count in ranked)


def to_packing(problem: Problem, patterns: Iterable[Pattern]) -> Packing:
    """Return patterns as a packing, in which the optional copies that they lack are left out."""
    pairs = zip(problem.item_list, problem.option_list, strict=True)
    pieces = {pair: piece for piece, pair in enumerate(pairs)}
    packing: Packing = Counter()
    for pattern in patterns:
        held = Counter(map(pieces.__getitem__, zip(pattern.items, pattern.options, strict=True)))
        packing[Column.of(int(pattern.bin_type), held)] += int(pattern.count)
    if not len(problem.optional_items):
        return packing
    lacking = problem.demands.tolist()
    for column, count in packing.items():
        for piece, copies in column.pieces:
            lacking[problem.item_list[piece]] -= copies * count
    return problem.with_left_out(packing, np.array([max(count, 0) for count in lacking]))


def to_pattern(problem: Problem, column: Column, count: int) -> Pattern:
    """List one column copy by copy."""
    items, options = problem.item_list, problem.option_list
    listed_items: list[int] = []
    listed_options: list[int] = []
    for piece, copies in column.pieces:
        if len(listed_items) + copies > MAX_LISTED:
            item = items[max(column.pieces, key=itemgetter(1))[0]]
            raise InputError(
                f"one bin would hold over {MAX_LISTED:,} copies, mostly of item {item}, which is "
                "too many to list: count that item in larger lots",
                item=item,
            )
        listed_items += [items[piece]] * copies
        listed_options += [options[piece]] * copies
    return Pattern(count, column.kind, tuple(listed_items), tuple(listed_options))


def _even_bins(column: Column, count: int, piece: int, total: int) -> Iterator[tuple[Column, int]]:
    """Yield `count` bins like this one that hold `total` copies of a piece, as evenly as can be."""
    each, num_fuller = divmod(total, count)
    for copies, number in ((each, count - num_fuller), (each + 1, num_fuller)):
        if number:
            yield Column.of(column.kind, dict(column.pieces) | {piece: copies}), number


def deal(packing: Packing, hosts: dict[Column, int], piece: int, total: int) -> Packing:
    """Return a packing in which the bins `hosts` hold `total` copies of a piece, evenly."""
    per_bin, num_extra = divmod(total, max(sum(hosts.values()), 1))
    spread = Counter({column: count for column, count in packing.items() if column not in hosts})
    for column, count in hosts.items():
        num_fuller = min(num_extra, count)
        num_extra -= num_fuller
        for new, number in _even_bins(column, count, piece, per_bin * count + num_fuller):
            if new.pieces:
                spread[new] += number
    return spread
