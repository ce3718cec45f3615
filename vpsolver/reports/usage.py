"""What a packing holds, wastes and leaves out, in the user's own names and units."""

from collections import Counter
from collections.abc import Iterable, Mapping
from operator import add

from vpsolver.errors import VerificationError
from vpsolver.instance import Instance
from vpsolver.result import AnyResult, Pattern
from vpsolver.support.arguments import Vector
from vpsolver.support.exact import Exact, simplest
from vpsolver.support.naming import Label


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


def bin_cost(instance: Instance, pattern: Pattern) -> Exact:
    """Return the cost of one bin: that of its type, and what the rule adds."""
    rule, copies = instance._problem.rule, zip(pattern.items, pattern.options, strict=True)
    added = 0 if rule is None else rule.replay(copies, pattern.bin_type)
    if added is None:
        raise VerificationError(f"the rule allows no bin of {contents(instance, pattern):.200}")
    return simplest(instance.bins[pattern.bin_type].cost + added)


def left_out(instance: Instance, result: AnyResult) -> dict[int, int]:
    """Return the item types of which a packing leaves optional copies out, and how many.

    They are counted from the patterns, since a result made by hand need not state them.
    """
    if result.objective is None or not any(instance.optional):
        return {}
    rest = list(map(add, instance.demands, instance.optional))
    for pattern in result.patterns:
        for item in pattern.items:
            rest[item] -= pattern.count
    return {item: copies for item, copies in enumerate(rest) if copies}


def penalty(instance: Instance, missing: Mapping[int, int]) -> Exact:
    """Return the cost of leaving out so many copies of some item types."""
    return simplest(sum(instance.penalties[item] * copies for item, copies in missing.items()))


def classes(instance: Instance, items: Iterable[int]) -> list[Label]:
    """Return the different classes of some item types."""
    labels = dict.fromkeys(instance.classes[item] for item in items) if instance.classes else ()
    return [label for label in labels if label is not None]


def label(instance: Instance, item: int, option: int | None = None) -> str:
    """Return an item type's name, or ``#`` and its index, with its option if it has several."""
    name = f"#{item}" if instance.names is None else instance.names[item]
    several = option is not None and len(instance.options[item]) > 1
    return f"{name} (option {option})" if several else name


def contents(instance: Instance, pattern: Pattern) -> str:
    """Return a bin's pieces as text, such as ``2 x side, shelf``."""
    pieces = Counter(zip(pattern.items, pattern.options, strict=True)).items()
    return ", ".join(
        f"{copies} x " * (copies > 1) + label(instance, *piece) for piece, copies in pieces
    )
