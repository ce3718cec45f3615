"""A part's sizes as whole numbers."""

from collections.abc import Sequence
from fractions import Fraction
from math import gcd, lcm
from typing import NamedTuple, TypeAlias

from vpsolver.checker.parts import Part
from vpsolver.support.exact import Exact, simplest

WholeSize: TypeAlias = tuple[int, ...]


class WholeSizes(NamedTuple):
    """The sizes of a part, in whole units of each dimension. An `Instance` keeps them in 62 bits.

    Attributes
    ----------
    units
        For each dimension, the largest size of which the options that fit are whole multiples.
    rooms
        For each of the part's bin types, its capacities less what no load can reach.
    options
        For each item type, the weights of its options that fit some bin, by the option's number.
    """

    units: list[Exact]
    rooms: list[WholeSize]
    options: dict[int, dict[int, WholeSize]]


def whole_sizes(part: Part) -> WholeSizes:
    """Return the sizes of a part's bin types, and of the options that fit them, in whole units."""
    instance = part.instance
    fitting = {item: part.usable_options(item) for item in part.copies}
    sizes = [size for options in fitting.values() for size in options.values()]
    units = []
    is_loaded = []
    for dimension in range(instance.num_dimensions):
        weights = [size[dimension] for size in sizes]
        units.append(unit_of(weights))
        is_loaded.append(any(weights))

    def in_units(size: Sequence[Exact]) -> WholeSize:
        triples = zip(size, units, is_loaded, strict=True)
        return tuple(length // unit if loaded else 0 for length, unit, loaded in triples)

    rooms = [in_units(instance.bins[bin_type].capacity) for bin_type in part.bin_types]
    options = {
        item: {option: in_units(size) for option, size in usable.items()}
        for item, usable in fitting.items()
    }
    return WholeSizes(units, rooms, options)


def copies_that_fit(size: Sequence[int], room: Sequence[int], most: int) -> int:
    """Return how many copies of one size fit a room, or `most` if that is fewer."""
    for weight, space in zip(size, room, strict=True):
        if weight:
            most = min(most, space // weight)
    return most


def unit_of(numbers: Sequence[Exact]) -> Exact:
    """Return the largest number of which all `numbers` are whole multiples, or 1 if all are 0."""
    numerator = gcd(*(number.numerator for number in numbers))
    denominator = lcm(*(number.denominator for number in numbers))
    return simplest(Fraction(numerator or 1, denominator))
