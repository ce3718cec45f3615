"""Sums over the patterns of a plan: what to buy, how full the bins are, and what can be kept."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import compress
from operator import add, attrgetter, mul
from typing import NamedTuple

from vpsolver.instance import Instance
from vpsolver.reports.cutting_plan import CuttingPlan, PlannedPattern
from vpsolver.support.arguments import Vector
from vpsolver.support.exact import Exact, simplest
from vpsolver.support.naming import Label


class Stock(NamedTuple):
    """A bin type in one material. The lists of purchases and of offcuts have a line for each."""

    bin_type: int
    materials: tuple[Label, ...]


class Usage(NamedTuple):
    """A number of bins, and their cost, load, kerf and waste in all."""

    num_bins: int
    cost: Exact
    load: Vector
    kerf: Vector
    waste: Vector

    @property
    def capacity(self) -> Vector:
        """The room of all the bins together, in each dimension."""
        return tuple(map(sum, zip(self.load, self.kerf, self.waste, strict=True)))


def total(patterns: Sequence[PlannedPattern]) -> Usage:
    """Add up all the bins of `patterns`. Without patterns, the vectors are empty."""
    counts = [pattern.num_bins for pattern in patterns]

    def over_bins(values: Iterable[Exact]) -> Exact:
        return simplest(sum(map(mul, counts, values)))

    def each_dimension(vectors: list[Vector]) -> Vector:
        return tuple(map(over_bins, zip(*vectors, strict=True)))

    return Usage(
        num_bins=sum(counts),
        cost=over_bins(pattern.cost for pattern in patterns),
        load=each_dimension([pattern.load for pattern in patterns]),
        kerf=each_dimension([pattern.kerf for pattern in patterns]),
        waste=each_dimension([pattern.waste for pattern in patterns]),
    )


def purchases(patterns: Iterable[PlannedPattern]) -> dict[Stock, Usage]:
    """Return what `patterns` use of each bin type in each material, in the order of the types."""
    return {stock: total(group) for stock, group in _by_stock(patterns).items()}


def offcuts(instance: Instance, plan: CuttingPlan) -> dict[Stock, Counter[Exact]]:
    """Count the usable offcuts of each length, by material and then by bin type.

    An offcut is usable if the shortest piece of the order could be cut from it. With several
    dimensions, or in a split, room that is left is no offcut.
    """
    if instance.num_dimensions > 1 or plan.is_split:
        return {}
    ordered = compress(instance.options, map(add, instance.demands, instance.optional))
    lengths = [length for options in ordered for [length] in options if length]
    if not lengths:
        return {}
    least_usable = min(lengths) + instance.kerf[0]
    found: dict[Stock, Counter[Exact]] = defaultdict(Counter)
    for group in plan.by_material():
        usable = [pattern for pattern in group if pattern.waste[0] >= least_usable]
        for stock, patterns in _by_stock(usable).items():
            for pattern in patterns:
                found[stock][pattern.waste[0]] += pattern.num_bins
    return found


def full_capacity(instance: Instance, bin_type: int) -> Vector:
    """Return the size of a bin to buy: its capacity before any trim or rounding."""
    full_capacities = instance._allowances.full_capacities
    if full_capacities:
        return full_capacities[bin_type]
    return instance.bins[bin_type].capacity


def _by_stock(patterns: Iterable[PlannedPattern]) -> dict[Stock, list[PlannedPattern]]:
    groups = defaultdict(list)
    for pattern in sorted(patterns, key=attrgetter("bin_type")):
        groups[Stock(pattern.bin_type, pattern.materials)].append(pattern)
    return groups
