"""Limits on goals, stated as dimensions, demands and charges of an instance."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import inf
from operator import mul
from typing import NamedTuple

from vpsolver.instance import Instance
from vpsolver.support.exact import Exact


@dataclass
class Dimension:
    """The size of each item type's options, each bin type's capacity, and the spacer's size."""

    sizes: list[list[Exact]]
    capacities: list[Exact]
    spacer: Exact = 0

    @classmethod
    def of(cls, instance: Instance, dimension: int, *, with_kerf: bool) -> "Dimension":
        """Return one dimension of an instance. The kerf adds to every size and capacity."""
        sizes = [[option[dimension] for option in options] for options in instance.options]
        capacities = [bin_type.capacity[dimension] for bin_type in instance.bins]
        kerf = instance.kerf[dimension]
        if with_kerf and kerf:
            sizes = [[size + kerf for size in options] for options in sizes]
            capacities = [capacity + kerf for capacity in capacities]
        return cls(sizes, capacities)

    @classmethod
    def uniform(cls, instance: Instance, size: Exact, capacities: list[Exact]) -> "Dimension":
        """Return a dimension in which every option of an instance has the same size."""
        return cls([[size] * len(options) for options in instance.options], capacities)


class Charge(NamedTuple):
    """A sum over the bins used and the copies left out, and a limit on it.

    Attributes
    ----------
    costs, penalties
        What a bin of each type adds, and a copy of each item type that is left out.
    has_rule_costs
        Whether what the rule adds to a bin's cost counts too.
    unit
        The least difference between two of its values.
    least, most
        A value that no packing is below, and the limit.
    """

    costs: Sequence[Exact]
    penalties: Sequence[Exact]
    has_rule_costs: bool
    unit: Exact
    least: Exact
    most: Exact


class HeldGoals:
    """An instance as goals change it to hold their limits. Each writes to the attributes.

    Attributes
    ----------
    least_cost
        A lower bound on the cost of every packing, if one is known.
    dimensions, num_original_dimensions
        First the instance's own, with its kerf and its limit on pieces, and then those that goals
        add. Room is kept free in one bin by a *spacer*, which is one more item type.
    demands, optional
        The required and the optional copies of each item type.
    charges
        In the order of the goals. They become one objective, in which each outweighs all after it.
    """

    def __init__(self, original: Instance, least_cost: Exact | None):
        self.original = original
        self.least_cost = least_cost
        self.dimensions = [
            Dimension.of(original, dimension, with_kerf=True)
            for dimension in range(original.num_dimensions)
        ]
        if original.max_items is not None:
            limits: list[Exact] = [original.max_items] * len(original.bins)
            self.dimensions.append(Dimension.uniform(original, 1, limits))
        self.num_original_dimensions = len(self.dimensions)
        self.demands = list(original.demands)
        self.optional = list(original.optional)
        self.charges: list[Charge] = []

    @property
    def has_spacer(self) -> bool:
        """Whether some bin must keep room free."""
        return any(dimension.spacer for dimension in self.dimensions)

    @property
    def cutoff(self) -> Exact | float:
        """The most that the joint objective is in a packing that keeps the limits."""
        if not self.charges:
            return inf
        [cutoff] = self.weighted([[charge.most] for charge in self.charges])
        return cutoff

    def weighted(self, rows: Sequence[Sequence[Exact]]) -> list[Exact]:
        """Add up one row of numbers for each charge, as the joint objective does."""
        # The last charge has a weight of 1. One unit of any other outweighs all that follow it.
        weights: list[Exact] = []
        outweighed: Exact = 0
        for charge in reversed(self.charges):
            weights.insert(0, Fraction(outweighed) / charge.unit or 1)
            outweighed += weights[0] * (max(charge.most - charge.least, 0) + charge.unit)
        return [sum(map(mul, weights, column)) for column in zip(*rows, strict=True)]
