"""The options that change the numbers of an instance as it is read, in the order they apply."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import add
from typing import Any

from vpsolver.formats.compatibility import Caption
from vpsolver.formats.rounding import rounded
from vpsolver.formats.text.origin import Origin
from vpsolver.formats.text.resources import converted, converts, resource_of, settled
from vpsolver.formats.units.sizes import Sizes
from vpsolver.instance import BinType
from vpsolver.support.allowances import Allowances
from vpsolver.support.arguments import Vector, counted, shortened, to_vector
from vpsolver.support.exact import Exact, simplest
from vpsolver.support.rulers import Ruler


@dataclass(frozen=True)
class Adjustments:
    """What is done to the numbers of every format before they become an instance.

    Attributes
    ----------
    cost_is_size
        Whether each bin type costs its first capacity, as it was given.
    trims
        Whether a trim is taken off. Its size comes with the bins, in their unit.
    steps
        The step of rounding: none, one for all dimensions, or one for each.
    split
        The number of equal bins, each large enough for everything, that replace all others.
    partial
        Whether every copy becomes optional.
    """

    cost_is_size: bool
    trims: bool
    steps: list[Sizes]
    split: int | None
    partial: bool

    def __bool__(self) -> bool:
        return any(vars(self).values())

    @property
    def after(self) -> str:
        """The end of an error about numbers that may not be the user's own."""
        flags = ["--trim"] * self.trims + ["--round"] * bool(self.steps)
        return f", after {' and '.join(flags)}" if flags else ""

    def apply(
        self, source: Origin, arguments: dict[str, Any], rulers: Sequence[Ruler]
    ) -> dict[str, Any]:
        """Return arguments of `Instance`, which hold the bins, sizes and copies, adjusted."""
        arguments = dict(arguments)
        trim = arguments.pop("trim", 0)
        arguments["bins"] = [
            _trimmed(source, self._priced(kind), index, trim, rulers[0])
            if isinstance(kind, BinType)
            else kind
            for index, kind in enumerate([] if self.split else arguments["bins"])
        ]
        if self.steps:
            arguments = rounded(source, arguments, self.steps_on(source, rulers))
        if self.split:
            options = arguments.get("options") or [[size] for size in arguments["weights"]]
            optional = arguments.get("optional") or [0] * len(options)
            copies = list(map(add, arguments["demands"], optional))
            kerf = to_vector(arguments.get("kerf", 0), "the kerf") + (0,) * len(rulers)
            room = room_for_all(options, copies, kerf[: len(rulers)])
            arguments["bins"] = [BinType(room, available=self.split)]
        if self.partial:
            if any(arguments.get("optional", ())):
                raise source.error(
                    "--partial (partial=) makes every copy optional, but some already are: "
                    "leave it out, or take the optional copies out of the input"
                )
            demands = arguments["demands"]
            arguments |= {"demands": [0] * len(demands), "optional": demands, "penalties": None}
        return arguments

    def allowances(
        self, source: Origin, arguments: dict[str, Any], rulers: Sequence[Ruler]
    ) -> Allowances:
        """Return a record of the trim and the rounding that `apply` makes to these arguments."""
        bins = [] if self.split else arguments["bins"]
        return Allowances(
            full_capacities=tuple(kind.capacity for kind in bins if isinstance(kind, BinType)),
            trim=arguments.get("trim", 0),
            steps=tuple(self.steps_on(source, rulers)) if self.steps else (),
        )

    def _priced(self, kind: BinType) -> BinType:
        return replace(kind, cost=kind.capacity[0]) if self.cost_is_size else kind

    def steps_on(self, source: Origin, rulers: Sequence[Ruler]) -> list[Exact]:
        """Return the step of each dimension, in that dimension's unit."""
        if len(self.steps) not in (1, len(rulers)):
            raise source.error(
                f"--round (round_to=) has {len(self.steps)} steps, but the items have "
                f"{counted(len(rulers), 'dimension')}: give one step for all, or one for each"
            )
        steps = []
        for step, (to, _) in zip(self.steps * len(rulers), rulers, strict=False):
            unit = settled(step.ruler.unit, resource_of([to]))
            if not converts(unit, to) and (unit or "").lower() != to:
                raise source.error(
                    f"{step.what} is in {unit}, but the sizes are in {to or 'no stated unit'}: "
                    "give it as a plain number in the sizes' unit, or one step for each dimension"
                )
            steps.append(converted(step.values[0], unit, to))
        return steps


def room_for_all(
    options: Sequence[Sequence[Vector]], copies: Sequence[int], kerf: Vector
) -> Vector:
    """Return the least capacity that holds every copy, whichever option it takes.

    >>> room_for_all([[(4,)], [(1,), (3,)]], copies=[2, 1], kerf=(1,))
    (13,)
    """
    items, num_cuts = list(zip(options, copies, strict=True)), max(sum(copies) - 1, 0)
    return tuple(
        simplest(num_cuts * loss + sum(n * max(size[d] for size in own) for own, n in items))
        for d, loss in enumerate(kerf)
    )


def _trimmed(source: Origin, kind: BinType, index: int, trim: Exact, ruler: Ruler) -> BinType:
    """Shorten a bin type. If it has no name, it is called by the length that one has to buy."""
    if not trim:
        return kind
    length, *others = kind.capacity
    if trim >= length:
        raise source.error(
            f"--trim (trim=) is {ruler.text(trim)}, which leaves nothing of the "
            f"{ruler.text(length)} of bin type {shortened(kind.name) if kind.name else index!r}: "
            "trim less, or leave that bin type out"
        )
    name = kind.name or Caption(f"{ruler.text(length)} before trim")
    return replace(kind, capacity=(length - trim, *others), name=name)
