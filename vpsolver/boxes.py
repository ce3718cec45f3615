"""Lower bounds for packing rectangles and boxes, without rotation, in a strip or in containers.

Cut a packing into *bars*, lines one unit thick along an axis, or in 3D into *slices* one unit thick
across an axis. Each bar or slice meets a box at most once, so together they are a packing with
binary patterns. There can be no fewer of them than that problem's optimum.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations

import numpy as np

from vpsolver.errors import InputError
from vpsolver.instance import Instance
from vpsolver.problem.scaling import common_unit
from vpsolver.solving import lp_bound, solve, warm_up
from vpsolver.support.arguments import to_list
from vpsolver.support.clock import Clock, DeadlineError
from vpsolver.support.exact import Exact, Number, float_below, simplest, to_exact

AXES = ("x", "y", "z")


@dataclass(frozen=True)
class BoxBound:
    """A lower bound on a strip's length, or on a number of containers.

    Attributes
    ----------
    value
        The best bound: exact with ``integer=True``, and otherwise a float.
    bounds
        The bound after the volume and after each relaxation, by name: ``"bar x"`` runs along the
        first axis, and ``"slice xy"`` spans the first two. One that spans a strip's open axis
        starts from the bounds before it.
    complete
        Whether every relaxation was solved. The bound is valid either way.
    """

    value: Exact | float
    bounds: Mapping[str, Exact | float]
    complete: bool


class Boxes:
    """Rectangles or boxes, and what they go into.

    Parameters
    ----------
    container
        Its two or three sides. ``None`` for one side makes it a strip, open along that axis.
    sizes
        The sides of each type of box.
    counts
        How many there are of each type; 1 each by default.

    Examples
    --------
    >>> strip = Boxes(container=(10, None), sizes=[(6, 3), (6, 2), (4, 4)])
    >>> strip.bound().value
    5
    >>> strip.relaxation("bar x")
    <Instance 'bar x': 3 item types, 9 copies, 1 dimension, 1 bin type, binary>
    """

    def __init__(
        self,
        container: Sequence[Number | None],
        sizes: Iterable[Sequence[Number]],
        counts: Iterable[int] | None = None,
    ):
        container = to_list(container, "the container")
        open_axes = [axis for axis, side in enumerate(container) if side is None]
        if len(container) not in (2, 3) or len(open_axes) > 1:
            raise InputError("the container must have 2 or 3 sides, of which at most one is None")
        self._open_axis = open_axes[0] if open_axes else None
        checked = _as_instance(container, sizes, counts)
        boxes = []
        self._counts = []
        for box, count in zip(checked.weights, checked.demands, strict=True):
            if count and all(box):
                boxes.append(box)
                self._counts.append(count)

        # Some best packing has every corner at a sum of sides, so a smaller unit would add nothing.
        axes = range(len(container))
        self._units = [common_unit([box[axis] for box in boxes]) for axis in axes]
        self._sizes = [[box[axis] // self._units[axis] for axis in axes] for box in boxes]
        self._room = [checked.capacity[axis] // self._units[axis] for axis in axes]

        # The axes that each relaxation spans. Those along a strip need the others' bounds first.
        spans = [span for size in range(1, len(axes)) for span in combinations(axes, size)]
        spans.sort(key=lambda span: self._open_axis in span)
        self._spans = {_relaxation_name(span): span for span in spans}

    @property
    def relaxation_names(self) -> tuple[str, ...]:
        """The names of the bar relaxations, and in 3D of the slice relaxations."""
        return tuple(self._spans)

    def relaxation(self, name: str, length: Number | None = None) -> Instance:
        """Return a relaxation as an instance, whose bins are the bars or slices.

        Sizes are counted in the largest unit that divides all sides along each axis, and boxes
        without volume are left out. In a slice, two boxes that cannot lie side by side conflict.

        Parameters
        ----------
        name
            One of `relaxation_names`.
        length
            The strip's length, for a relaxation that spans the open axis.
        """
        if name not in self._spans:
            raise InputError(f"the relaxation {name!r} is not one of {', '.join(self._spans)}")
        span = self._spans[name]
        room = list(self._room)
        if self._open_axis is not None and self._open_axis in span:
            if length is None:
                raise InputError(f"{name} spans the strip's open axis: give a length")
            room[self._open_axis] = to_exact(length, "length") // self._units[self._open_axis]
        conflicts = None
        if len(span) == 2 and self._sizes:
            sides = np.array(self._sizes, object)[:, span]
            limits = np.array(room, object)[list(span)]
            must_overlap = (sides[:, None] + sides > limits).all(axis=2)
            conflicts = np.argwhere(np.triu(must_overlap))
        weights = [math.prod(box[axis] for axis in span) for box in self._sizes]
        rows = zip(self._sizes, weights, self._counts, strict=True)
        return Instance(
            capacity=math.prod(room[axis] for axis in span),
            weights=weights,
            demands=[count * math.prod(box) // weight for box, weight, count in rows],
            max_copies=self._counts,
            conflicts=conflicts,
            name=name,
        )

    def bound(self, *, integer: bool = True, time_limit: float | None = None) -> BoxBound:
        """Return the best lower bound on the strip's length, or on the number of containers.

        Parameters
        ----------
        integer
            Solve each relaxation to its integer optimum and round the bound up, or else take its
            linear relaxation's value as it is.
        time_limit
            In seconds, for all the relaxations together.
        """
        warm_up()
        clock = Clock(time_limit)
        volume = sum(n * math.prod(box) for box, n in zip(self._sizes, self._counts, strict=True))
        bounds = {"volume": Fraction(0)}
        complete = True
        if volume:
            bounds["volume"] = Fraction(volume, self._num_across(()))
            try:
                self._add_relaxations(bounds, integer, clock)
            except DeadlineError:
                complete = False

        unit = 1 if self._open_axis is None else self._units[self._open_axis]
        values = {
            name: simplest(math.ceil(bound) * unit) if integer else float_below(bound * unit)
            for name, bound in bounds.items()
        }
        return BoxBound(max(values.values()), values, complete)

    def _add_relaxations(self, bounds: dict[str, Fraction], integer: bool, clock: Clock) -> None:
        """Enter each relaxation's bound in `bounds` as soon as it is known, until the deadline."""
        for name, span in self._spans.items():
            if self._open_axis in span:
                for length in self._length_bounds(name, max(bounds.values()), integer, clock):
                    bounds[name] = length
            else:
                count = _count(self.relaxation(name), integer, clock)
                bounds[name] = count / self._num_across(span)
            clock.check()

    def _num_across(self, span: tuple[int, ...]) -> int:
        """Count the bars or slices in one container, or in one unit of a strip's length."""
        return math.prod(
            side for axis, side in enumerate(self._room) if axis not in (*span, self._open_axis)
        )

    def _length_bounds(
        self, name: str, known: Fraction, integer: bool, clock: Clock
    ) -> Iterator[Fraction]:
        """Yield ever better bounds on the strip's length, from `known` on, by trying lengths.

        A length is too short if the relaxation `name` needs more bars or slices than the strip has.
        """
        assert self._open_axis is not None
        low = max(math.ceil(known), *(box[self._open_axis] for box in self._sizes))
        yield Fraction(low) if low > math.ceil(known) else known
        high = None
        step = 0
        while low != high:
            # The bound so far is nearly always enough, so the steps start small.
            length = low + step if high is None else (low + high) // 2
            instance = self.relaxation(name, length * self._units[self._open_axis])
            if _count(instance, integer, clock) > self._num_across(self._spans[name]):
                low = length + 1
                step = 2 * step + 1
                yield Fraction(low)
            else:
                high = length


def _as_instance(
    container: Sequence[Number | None],
    sizes: Iterable[Sequence[Number]],
    counts: Iterable[int] | None,
) -> Instance:
    """Return the boxes as item types, and the container as a bin, as long as any box if it is open.

    The checks of an instance are those that boxes need: numbers, and that each one fits.
    """
    boxes = [to_list(box, "the sides of a box") for box in to_list(sizes, "sizes")]
    capacity = []
    for axis, side in enumerate(container):
        if side is None:
            lengths = (to_exact(box[axis], "a side") for box in boxes if len(box) > axis)
            side = max(lengths, default=1)
        capacity.append(side)
    return Instance(capacity, boxes, counts)


def _relaxation_name(span: tuple[int, ...]) -> str:
    noun = "bar" if len(span) == 1 else "slice"
    return f"{noun} {''.join(AXES[axis] for axis in span)}"


def _count(instance: Instance, integer: bool, clock: Clock) -> Fraction:
    """Return a lower bound on the number of bars or slices that a relaxation needs."""
    clock.check()
    if not integer:
        return Fraction(str(lp_bound(instance, time_limit=clock.remaining)))
    result = solve(instance, time_limit=clock.remaining)
    if result.statistics.interrupted:
        raise KeyboardInterrupt
    return Fraction(result.bound or 0)
