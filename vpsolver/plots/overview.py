"""What the picture and the printed plan both decide first: which bars to draw, and their notes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import sub

from vpsolver.instance import Instance
from vpsolver.reports import usage, wording
from vpsolver.reports.cutting_plan import CuttingPlan

MAX_DIMENSIONS = 6
"""The most bars of one pattern. More would leave room for few patterns."""


@dataclass(frozen=True)
class Overview:
    """How to draw a plan.

    Attributes
    ----------
    plan
        The plan as it is drawn. The bins of a split are cut down to the fullest, to fill the page.
    axes
        The dimensions to draw, which are the fullest, each with its name.
    notes
        Lines that say how the solve ended, how full the bins are, and how to read their bars.
    """

    plan: CuttingPlan
    axes: dict[int, str]
    notes: list[str]


def make_overview(instance: Instance, plan: CuttingPlan, shown: Callable[[str], str]) -> Overview:
    """Decide how to draw a plan. `shown` tells how a dimension's name will look."""
    if plan.is_split:
        plan = _cut_to_fullest(plan)
    shares = _shares_filled(instance, plan)
    by_fullness = sorted(range(instance.num_dimensions), key=lambda dimension: -shares[dimension])
    dimensions = sorted(by_fullness[:MAX_DIMENSIONS])
    if instance.dimensions:
        axes = wording.distinct_names(instance.dimensions, dimensions, 20, shown)
    else:
        axes = {dimension: f"dim {dimension}" for dimension in dimensions}
    return Overview(plan, axes, _notes(instance, plan, shares, axes))


def _cut_to_fullest(plan: CuttingPlan) -> CuttingPlan:
    """Return the plan without the room that every one of its bins leaves empty."""
    wastes = [pattern.waste for pattern in plan.patterns]
    spare = [min(column) for column in zip(*wastes, strict=True)]
    patterns = tuple(
        pattern._replace(
            capacity=tuple(map(sub, pattern.capacity, spare)),
            waste=tuple(map(sub, pattern.waste, spare)),
        )
        for pattern in plan.patterns
    )
    return replace(plan, patterns=patterns)


def _shares_filled(instance: Instance, plan: CuttingPlan) -> list[float]:
    """Return the share of the bins' room that the pieces fill, in each dimension."""
    if not plan.patterns:
        return [0.0] * instance.num_dimensions
    used = usage.total(plan.patterns)
    return [float(load / (room or 1)) for load, room in zip(used.load, used.capacity, strict=True)]


def _notes(
    instance: Instance, plan: CuttingPlan, shares: list[float], axes: dict[int, str]
) -> list[str]:
    outcome = wording.outcome(plan.result)
    if instance.num_dimensions > 1:
        filled = [f"{shares[dimension]:.1%} of {name}" for dimension, name in axes.items()]
        notes = [outcome, f"room used: {', '.join(filled)}"]
    elif instance.dimensions:
        notes = [f"{outcome}, {shares[0]:.1%} full by {axes[0]}"]
    else:
        notes = [f"{outcome}, {shares[0]:.1%} full"]
    if any(instance.kerf):
        notes.append(f"A dark gap is a kerf of {wording.vector(instance.kerf, instance)}.")
    if len(axes) < len(shares):
        notes.append(f"Only the {len(axes)} fullest of {len(shares):,} dimensions are shown.")
    return notes
