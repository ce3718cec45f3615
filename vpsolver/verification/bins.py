"""Checking one bin against all that an instance says of it, apart from its rule."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from vpsolver.errors import VerificationError
from vpsolver.instance import Instance
from vpsolver.result import Pattern
from vpsolver.support.exact import to_text

_WHOLE = (int, np.integer)

_PAIRS_PER_LOOKUP = 8
"""The conflicts that can be read through in the time that it takes to bisect for one."""


class BinLimits:
    """An instance's capacities, limits on pieces and copies, conflicts and classes."""

    def __init__(self, instance: Instance):
        self._instance = instance
        self._conflicts = _ConflictFinder(instance)
        self._has_conflicts_or_copy_limits = bool(instance.conflicts) or any(instance.max_copies)

    def check(self, pattern: Pattern, where: str) -> dict[int, int]:
        """Return a pattern's copies of each item type, if it keeps the limits.

        Otherwise raise a `VerificationError` that calls the pattern `where`.
        """
        instance = self._instance
        pieces = _count_pieces(instance, pattern, where)
        _check_load(instance, pattern.bin_type, pieces, where)
        copies: dict[int, int] = {}
        for (item, _), number in pieces.items():
            copies[item] = copies.get(item, 0) + number
        if self._has_conflicts_or_copy_limits:
            self._check_conflicts_and_copies(copies, where)
        if instance.classes is not None:
            _check_classes(instance, pattern.bin_type, copies, instance.classes, where)
        return copies

    def _check_conflicts_and_copies(self, copies: dict[int, int], where: str) -> None:
        instance = self._instance
        conflict = self._conflicts.in_one_group(copies)
        for item, number in copies.items():
            paired = self._conflicts.paired(item, copies) if instance.conflicts else ()
            limit = 1 if item in paired else instance.max_copies[item]
            if limit is not None and number > limit:
                raise VerificationError(
                    f"{where} holds {number} copies of {instance.describe_item(item)}, "
                    f"over its limit of {limit}"
                )
            if paired and set(paired) != {item}:
                conflict = item, min(set(paired) - {item})
                break
        if conflict is not None:
            first, second = map(instance.describe_item, sorted(map(int, conflict)))
            raise VerificationError(f"{where} holds {first} and {second}, which conflict")


class _ConflictFinder:
    """Finds the conflicts within one bin, without reading those of the item types outside it."""

    def __init__(self, instance: Instance):
        self._pairs: Sequence[tuple[int, ...]] = instance.conflicts
        self._groups_of: dict[int, list[int]] = {}
        if max(map(len, instance.conflicts), default=0) > 2:
            self._pairs = [entry for entry in instance.conflicts if len(entry) == 2]
            groups = (entry for entry in instance.conflicts if len(entry) > 2)
            for number, group in enumerate(groups):
                for item in group:
                    self._groups_of.setdefault(item, []).append(number)
        # The pairs are sorted, so those of each item type with itself and later ones lie together.
        self._starts = []
        if self._pairs:
            items = range(instance.num_items + 1)
            self._starts = [bisect_left(self._pairs, (item,)) for item in items]

    def paired(self, item: int, present: dict[int, int]) -> list[int]:
        """Return the item types from `item` on that are `present` and form a pair with it."""
        pairs = self._pairs
        if not pairs:
            return []
        first = self._starts[item]
        end = self._starts[item + 1]
        if end - first <= _PAIRS_PER_LOOKUP * len(present):
            return [other for _, other in pairs[first:end] if other in present]
        places = ((other, bisect_left(pairs, (item, other), first, end)) for other in present)
        return [other for other, place in places if place < end and pairs[place][1] == other]

    def in_one_group(self, present: dict[int, int]) -> tuple[int, int] | None:
        """Return two item types of one group that are both `present`, if there are any."""
        if not self._groups_of:
            return None
        first_member: dict[int, int] = {}
        for item in present:
            for group in self._groups_of.get(item, ()):
                if group in first_member:
                    return first_member[group], item
                first_member[group] = item
        return None


def _count_pieces(instance: Instance, pattern: Pattern, where: str) -> dict[tuple[int, int], int]:
    """Check a pattern's form, and count its copies of each item type and option."""
    if not isinstance(pattern.count, _WHOLE) or pattern.count < 1:
        raise VerificationError(f"{where} has the count {pattern.count}, not a whole number from 1")
    if not (isinstance(pattern.bin_type, _WHOLE) and 0 <= pattern.bin_type < len(instance.bins)):
        raise VerificationError(f"{where} uses the unknown bin type {pattern.bin_type}")
    if len(pattern.items) == 0:
        raise VerificationError(f"{where} is an empty bin")
    if len(pattern.items) != len(pattern.options):
        raise VerificationError(
            f"{where} lists {len(pattern.items)} items but {len(pattern.options)} options"
        )
    pieces: dict[tuple[int, int], int] = {}
    for piece in zip(pattern.items, pattern.options, strict=True):
        pieces[piece] = pieces.get(piece, 0) + 1
    options = instance.options
    for item, option in pieces:
        if not (isinstance(item, _WHOLE) and 0 <= item < len(options)):
            raise VerificationError(f"{where} holds the unknown item {item}")
        if not (isinstance(option, _WHOLE) and 0 <= option < len(options[item])):
            raise VerificationError(
                f"{where} gives {instance.describe_item(item)} the unknown option {option}"
            )
    return pieces


def _check_load(
    instance: Instance, bin_type: int, pieces: dict[tuple[int, int], int], where: str
) -> None:
    """Check that a bin's pieces keep the limit on their number, and its capacities."""
    num_pieces = sum(pieces.values())
    if instance.max_items is not None and num_pieces > instance.max_items:
        raise VerificationError(
            f"{where} holds {num_pieces} pieces, over the limit of {instance.max_items}"
        )
    for dimension, capacity in enumerate(instance.bins[bin_type].capacity):
        kerf = instance.kerf[dimension] * (num_pieces - 1)
        load = kerf
        for (item, option), copies in pieces.items():
            load += instance.options[item][option][dimension] * copies
        if load > capacity:
            with_kerf = " with its kerf" if kerf else ""
            message = (
                f"{where} has a load of {to_text(load)}{with_kerf} in "
                f"{instance.describe_dimension(dimension)}, "
                f"over the capacity of {to_text(capacity)}"
            )
            if instance.bins[bin_type].name is not None:
                message += f" of {instance.describe_bin(bin_type)}"
            raise VerificationError(message)


def _check_classes(
    instance: Instance,
    bin_type: int,
    copies: dict[int, int],
    classes: Sequence[str | int | None],
    where: str,
) -> None:
    """Check that a bin type takes the classes of its copies, and that they are not too many."""
    held = {classes[item]: item for item in copies if classes[item] is not None}
    taken = instance.bins[bin_type].classes
    for label, item in held.items():
        if taken is not None and label not in taken:
            raise VerificationError(
                f"{where} holds {instance.describe_item(item)} of class {label!r:.60}, "
                f"which {instance.describe_bin(bin_type)} does not take"
            )
    if instance.max_classes is not None and len(held) > instance.max_classes:
        raise VerificationError(
            f"{where} holds {len(held)} classes, over the limit of {instance.max_classes}"
        )
