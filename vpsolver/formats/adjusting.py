"""The options that change the numbers of an instance as it is read, in the order they apply."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from vpsolver.formats.rounding import rounded
from vpsolver.formats.text.computing import converted, converts, resource_of, settled
from vpsolver.formats.text.origin import Origin
from vpsolver.formats.units import Sizes
from vpsolver.instance import BinType
from vpsolver.support.arguments import counted
from vpsolver.support.exact import Exact
from vpsolver.support.rulers import Ruler


@dataclass(frozen=True)
class Adjustments:
    """What is done to the numbers of every format before they become an instance.

    Attributes
    ----------
    cost_is_size
        Whether each bin type costs its first capacity, as it was given.
    steps
        The step of rounding: none, one for all dimensions, or one for each.
    """

    cost_is_size: bool
    steps: list[Sizes]

    def __bool__(self) -> bool:
        return self.cost_is_size or bool(self.steps)

    def apply(
        self, source: Origin, arguments: dict[str, Any], rulers: Sequence[Ruler]
    ) -> dict[str, Any]:
        """Return arguments of `Instance`, which hold the bins and the sizes, adjusted."""
        if self.cost_is_size:
            bins = [
                replace(kind, cost=kind.capacity[0]) if isinstance(kind, BinType) else kind
                for kind in arguments["bins"]
            ]
            arguments = arguments | {"bins": bins}
        if self.steps:
            arguments = rounded(source, arguments, self.steps_on(source, rulers))
        return arguments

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
