"""The options that change the numbers of an instance as it is read, in the order they apply."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import add
from typing import Any

from vpsolver.formats.compatibility import Caption
from vpsolver.formats.text.origin import Origin
from vpsolver.formats.text.resources import converted, converts, resolve_unit, resource_of
from vpsolver.formats.units.sizes import Sizes
from vpsolver.instance import BinType
from vpsolver.support.allowances import Allowances
from vpsolver.support.arguments import Vector, counted, shortened, to_list, to_vector
from vpsolver.support.exact import Exact, simplest
from vpsolver.support.rulers import Ruler


@dataclass(frozen=True)
class Adjustments:
    """What is done to the numbers of every format before they become an instance.

    Attributes
    ----------
    cost_is_size
        Whether each bin type costs its first capacity, as it was given.
    has_trim
        Whether a trim is taken off. Its size comes with the bins, in their unit.
    steps
        The step of rounding: none, one for all dimensions, or one for each.
    split
        The number of equal bins, each large enough for everything, that replace all others.
    partial
        Whether every copy becomes optional.
    """

    cost_is_size: bool
    has_trim: bool
    steps: list[Sizes]
    split: int | None
    partial: bool

    def __bool__(self) -> bool:
        return any(vars(self).values())

    @property
    def note(self) -> str:
        """The end of an error about sizes, which says why they may differ from the user's."""
        flags = []
        if self.has_trim:
            flags.append("--trim")
        if self.steps:
            flags.append("--round")
        return f", after {' and '.join(flags)}" if flags else ""

    def apply(
        self, source: Origin, arguments: dict[str, Any], rulers: Sequence[Ruler]
    ) -> dict[str, Any]:
        """Return `arguments` of `Instance`, which hold the bins, sizes and copies, adjusted.

        The key ``trim`` is taken out of them. `rulers` has the unit of each dimension.
        """
        arguments = dict(arguments)
        trim = arguments.pop("trim", 0)
        bins = [] if self.split else list(arguments["bins"])
        for index, kind in enumerate(bins):
            if not isinstance(kind, BinType):  # `Instance` will refuse it.
                continue
            if self.cost_is_size:
                kind = replace(kind, cost=kind.capacity[0])
            bins[index] = _trimmed(source, kind, index, trim, rulers[0])
        arguments["bins"] = bins
        if self.steps:
            arguments = self.round(source, arguments, rulers)
        if self.split:
            capacity = _split_capacity(arguments, len(rulers))
            arguments["bins"] = [BinType(capacity, available=self.split)]
        if self.partial:
            arguments |= _all_optional(source, arguments)
        return arguments

    def allowances(
        self, source: Origin, arguments: dict[str, Any], rulers: Sequence[Ruler]
    ) -> Allowances:
        """Return a record of the trim and the rounding that `apply` makes to `arguments`."""
        bins = [] if self.split else arguments["bins"]
        return Allowances(
            full_capacities=tuple(kind.capacity for kind in bins if isinstance(kind, BinType)),
            trim=arguments.get("trim", 0),
            steps=tuple(self._steps_in(source, rulers)) if self.steps else (),
        )

    def round(
        self, source: Origin, arguments: dict[str, Any], rulers: Sequence[Ruler]
    ) -> dict[str, Any]:
        """Return `arguments` of `Instance` in multiples of the steps, and warn of any change.

        Sizes go up and capacities down, so that a packing holds for the original numbers too.
        Of the bins, only a list of `BinType` is rounded. What `Instance` will refuse is left to it.
        """
        steps = self._steps_in(source, rulers)
        sizes = _Rounder(steps, "the size", is_up=True)
        capacities = _Rounder(steps, "the capacity", is_up=False)
        rounded = dict(arguments)
        if arguments.get("weights") is not None:
            rounded["weights"] = list(map(sizes.round, to_list(arguments["weights"], "weights")))
        if arguments.get("options") is not None:
            rounded["options"] = [list(map(sizes.round, item)) for item in arguments["options"]]
        if arguments.get("bins"):
            rounded["bins"] = [
                replace(kind, capacity=capacities.round(kind.capacity))
                if isinstance(kind, BinType)
                else kind
                for kind in arguments["bins"]
            ]
        if sizes.num_changed or capacities.num_changed:
            up = counted(sizes.num_changed, "size")
            down = counted(capacities.num_changed, "capacity", "capacities")
            source.warn(
                f"--round (round_to=) takes {up} up and {down} down: a packing holds for the "
                "original numbers too, but the status and the bound are those of the rounded "
                "instance"
            )
        return rounded

    def _steps_in(self, source: Origin, rulers: Sequence[Ruler]) -> list[Exact]:
        """Return the step of each dimension, in that dimension's unit."""
        given = self.steps
        if len(given) == 1:
            given = given * len(rulers)
        if len(given) != len(rulers):
            raise source.error(
                f"--round (round_to=) has {len(given)} steps, but the items have "
                f"{counted(len(rulers), 'dimension')}: give one step for all, or one for each"
            )
        steps = []
        for step, ruler in zip(given, rulers, strict=True):
            unit = resolve_unit(step.ruler.unit, resource_of([ruler.unit]))
            if not converts(unit, ruler.unit) and (unit or "").lower() != ruler.unit:
                raise source.error(
                    f"{step.what} is in {unit}, but the sizes are in "
                    f"{ruler.unit or 'no stated unit'}: give it as a plain number in the sizes' "
                    "unit, or one step for each dimension"
                )
            steps.append(converted(step.values[0], unit, ruler.unit))
        return steps


@dataclass
class _Rounder:
    """Rounds vectors to each dimension's step, all up or all down, and counts the changes."""

    steps: Sequence[Exact]
    what: str
    is_up: bool
    num_changed: int = 0

    def round(self, given: object) -> Vector:
        """Return a vector rounded, or as it is if it has another number of dimensions."""
        vector = to_vector(given, self.what)
        if len(vector) != len(self.steps):
            return vector
        rounded = []
        for number, step in zip(vector, self.steps, strict=True):
            num_steps, remainder = divmod(number, step)
            if remainder:
                self.num_changed += 1
                if self.is_up:
                    num_steps += 1
            rounded.append(simplest(num_steps * step))
        return tuple(rounded)


def room_for_all(
    options: Sequence[Sequence[Vector]], copies: Sequence[int], kerf: Vector
) -> Vector:
    """Return the least capacity that holds every copy, whichever option it takes.

    >>> room_for_all([[(4,)], [(1,), (3,)]], copies=[2, 1], kerf=(1,))
    (13,)
    """
    num_cuts = max(sum(copies) - 1, 0)
    capacity = []
    for dimension, loss in enumerate(kerf):
        load = num_cuts * loss
        for sizes, num_copies in zip(options, copies, strict=True):
            load += num_copies * max(size[dimension] for size in sizes)
        capacity.append(simplest(load))
    return tuple(capacity)


def _split_capacity(arguments: dict[str, Any], num_dimensions: int) -> Vector:
    """Return the capacity that holds all the items in some `arguments` of `Instance`."""
    options = arguments.get("options")
    if options is None:
        options = [[size] for size in arguments["weights"]]
    optional = arguments.get("optional") or [0] * len(options)
    copies = list(map(add, arguments["demands"], optional))
    kerf = to_vector(arguments.get("kerf", 0), "the kerf") + (0,) * num_dimensions
    return room_for_all(options, copies, kerf[:num_dimensions])


def _all_optional(source: Origin, arguments: dict[str, Any]) -> dict[str, Any]:
    """Return the changes to `arguments` of `Instance` that make every copy optional, at no cost."""
    if any(arguments.get("optional", ())):
        raise source.error(
            "--partial (partial=) makes every copy optional, but some already are: "
            "leave it out, or take the optional copies out of the input"
        )
    demands = arguments["demands"]
    return {"demands": [0] * len(demands), "optional": demands, "penalties": None}


def _trimmed(source: Origin, kind: BinType, index: int, trim: Exact, ruler: Ruler) -> BinType:
    """Shorten a bin type. If it has no name, it is called by the length that one has to buy."""
    if not trim:
        return kind
    length, *others = kind.capacity
    if trim >= length:
        shown = shortened(kind.name) if kind.name else index
        raise source.error(
            f"--trim (trim=) is {ruler.text(trim)}, which leaves nothing of the "
            f"{ruler.text(length)} of bin type {shown!r}: "
            "trim less, or leave that bin type out"
        )
    name = kind.name or Caption(f"{ruler.text(length)} before trim")
    return replace(kind, capacity=(length - trim, *others), name=name)
