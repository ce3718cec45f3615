"""Rounding sizes up and capacities down, so that a packing holds for the original numbers too."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from vpsolver.formats.text.origin import Origin
from vpsolver.instance import BinType
from vpsolver.support.arguments import Vector, counted, to_list, to_vector
from vpsolver.support.exact import Exact, simplest


def rounded(source: Origin, arguments: dict[str, Any], steps: Sequence[Exact]) -> dict[str, Any]:
    """Return arguments of `Instance` in multiples of each dimension's step, and warn of a change.

    Of the bins, only a list of `BinType` is rounded. What `Instance` will refuse is left to it.
    """
    num_changed = {"size": 0, "capacity": 0}

    def vector(given: object, what: str) -> Vector:
        old = to_vector(given, f"the {what}")
        if len(old) != len(steps):
            return old
        sign = -1 if what == "size" else 1
        pairs = zip(old, steps, strict=True)
        new = tuple(simplest(sign * (sign * number // step) * step) for number, step in pairs)
        num_changed[what] += sum(one != other for one, other in zip(old, new, strict=True))
        return new

    changes: dict[str, Any] = {}
    if (weights := arguments.get("weights")) is not None:
        changes["weights"] = [vector(size, "size") for size in to_list(weights, "weights")]
    if (options := arguments.get("options")) is not None:
        changes["options"] = [[vector(size, "size") for size in own] for own in options]
    if bins := arguments.get("bins"):
        changes["bins"] = [
            replace(kind, capacity=vector(kind.capacity, "capacity"))
            if isinstance(kind, BinType)
            else kind
            for kind in bins
        ]
    if any(num_changed.values()):
        sizes = counted(num_changed["size"], "size")
        capacities = counted(num_changed["capacity"], "capacity", "capacities")
        source.warn(
            f"--round (round_to=) takes {sizes} up and {capacities} down: a packing holds for the "
            "original numbers too, but the status and the bound are those of the rounded instance"
        )
    return arguments | changes
