"""What a pattern holds and what it wastes, in the user's own names and units."""

from collections import Counter

from vpsolver.instance import Instance
from vpsolver.result import Pattern
from vpsolver.support.arguments import Vector
from vpsolver.support.exact import simplest


def loads(instance: Instance, pattern: Pattern) -> Vector:
    """Return the total size of one bin's pieces in each dimension, without the kerf."""
    pieces = Counter(zip(pattern.items, pattern.options, strict=True)).items()
    return tuple(
        simplest(sum(instance.options[i][k][d] * copies for (i, k), copies in pieces))
        for d in range(instance.num_dimensions)
    )


def waste(instance: Instance, pattern: Pattern) -> Vector:
    """Return the room that one bin has left in each dimension, after its pieces and their kerf."""
    num_cuts = max(len(pattern.items) - 1, 0)
    rows = instance.bins[pattern.bin_type].capacity, loads(instance, pattern), instance.kerf
    return tuple(
        simplest(room - load - num_cuts * kerf) for room, load, kerf in zip(*rows, strict=True)
    )


def label(instance: Instance, item: int, option: int) -> str:
    """Return an item type's name, or ``#`` and its index, with its option if it has several."""
    name = f"#{item}" if instance.names is None else instance.names[item]
    return name if len(instance.options[item]) == 1 else f"{name} (option {option})"


def contents(instance: Instance, pattern: Pattern) -> str:
    """Return a bin's pieces as text, such as ``2 x side, shelf``."""
    pieces = Counter(zip(pattern.items, pattern.options, strict=True)).items()
    return ", ".join(
        f"{copies} x " * (copies > 1) + label(instance, *piece) for piece, copies in pieces
    )
