"""The value of each goal for a packing, and checking what a result says of its goals."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from vpsolver.errors import VerificationError
from vpsolver.instance import Instance
from vpsolver.result import GOAL_SIGNS, AnyResult, Pattern, Status
from vpsolver.support.exact import Exact, simplest, to_text
from vpsolver.verification.claims import to_number


def goal_value(instance: Instance, name: str, patterns: Sequence[Pattern], cost: Exact) -> Exact:
    """Return the value of the goal `name` for a packing of `patterns` that costs `cost`."""
    if name == "cost":
        return cost
    if name == "patterns":
        return len(patterns)
    if name == "balance":
        return simplest(max((_fullness(instance, pattern) for pattern in patterns), default=0))
    if name == "offcut":
        return simplest(max((room_left(instance, pattern) for pattern in patterns), default=0))
    sizes = [min(option[0] for option in options) for options in instance.options]
    packed = (
        int(pattern.count) * sum(sizes[item] for item in pattern.items) for pattern in patterns
    )
    return simplest(sum(packed))


def room_left(instance: Instance, pattern: Pattern) -> Exact:
    """Return the room in a bin's first dimension, after its pieces and the kerf between them."""
    used = _load(instance, pattern, 0) + instance.kerf[0] * (len(pattern.items) - 1)
    return instance.bins[pattern.bin_type].capacity[0] - used


def _load(instance: Instance, pattern: Pattern, dimension: int) -> Exact:
    copies = zip(pattern.items, pattern.options, strict=True)
    return sum(instance.options[item][option][dimension] for item, option in copies)


def _fullness(instance: Instance, pattern: Pattern) -> Exact:
    """Return the largest share of one of its capacities that a bin uses."""
    capacities = enumerate(instance.bins[pattern.bin_type].capacity)
    shares = (Fraction(_load(instance, pattern, d), room) for d, room in capacities if room)
    return max(shares, default=0)


def check_goals(instance: Instance, result: AnyResult) -> None:
    """Check each goal's value and bound, and that the status agrees with the bounds."""
    unproved = []
    for place, (name, goal) in enumerate(result.goals.items()):
        if name not in GOAL_SIGNS:
            raise VerificationError(f"the goal {name!r:.60} is not one of {', '.join(GOAL_SIGNS)}")
        if result.objective is None:
            if goal.value is not None:
                raise VerificationError(f"the goal {name} has a value, but there is no packing")
            continue
        if not _check_goal(instance, result, name):
            unproved.append(name)
        if name == "cost" and place == 0 and goal.bound != result.bound:
            raise VerificationError("the first goal is cost, but its bound is not the result's")
    if result.status == Status.OPTIMAL and unproved:
        raise VerificationError(
            f"the status is optimal, but the goal {unproved[0]} has not reached its bound"
        )
    if result.status == Status.FEASIBLE and not unproved:
        raise VerificationError("the status is feasible, but every goal has reached its bound")


def _check_goal(instance: Instance, result: AnyResult, name: str) -> bool:
    """Check one goal's value and bound against the packing, and say whether the two meet."""
    goal = result.goals[name]
    cost = to_number(result.objective, "the objective", signed=True)
    value = goal_value(instance, name, result.patterns, cost)
    stated = to_number(goal.value, f"the value of the goal {name}", signed=True)
    if stated != value:
        raise VerificationError(
            f"the goal {name} has the value {to_text(stated)}, "
            f"but the packing gives {to_text(value)}"
        )
    if goal.bound is None:
        return False
    bound = to_number(goal.bound, f"the bound of {name}", signed=True)
    if GOAL_SIGNS[name] * (value - bound) < 0:
        raise VerificationError(
            f"the goal {name} has the bound {to_text(bound)}, "
            f"which its value {to_text(value)} beats"
        )
    return bound == value
