"""What a trim or a rounding did to an instance as it was read, for reports to tell."""

from typing import NamedTuple

from vpsolver.support.arguments import Vector
from vpsolver.support.exact import Exact


class Allowances(NamedTuple):
    """The trim and the rounding that an instance's numbers already include.

    Attributes
    ----------
    full_capacities
        The capacity of each bin type before either, which is the size to buy. If it is empty,
        the instance's own capacities are those to buy.
    trim
        What was taken off the first capacity of every bin type.
    steps
        The step of rounding in each dimension. It is empty if nothing was rounded.
    """

    full_capacities: tuple[Vector, ...] = ()
    trim: Exact = 0
    steps: Vector = ()
