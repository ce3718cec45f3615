"""``vpsolver boxes``."""

from typing import Any

import click

from vpsolver.boxes import AXES, Boxes
from vpsolver.cli import options
from vpsolver.cli.batch import Batch, Output
from vpsolver.cli.printing import aligned
from vpsolver.errors import InputError
from vpsolver.instance import Instance
from vpsolver.support.exact import Exact, to_text


@click.command("boxes")
@options.batch
@click.option(
    "--strip",
    type=click.Choice(AXES),
    help="Leave the container open along this axis, and bound its length.",
)
@click.option(
    "--linear", is_flag=True, help="Use the value of each linear relaxation, without rounding."
)
@options.time_limit
def command(strip: str | None, linear: bool, time_limit: float | None, **batch: Any) -> None:
    """Bound a 2D or 3D packing by its bar and slice relaxations.

    Each item is a rectangle or a box, and the bin is their container. A .2bp file is read as its
    rectangles, with x the width and y the height.
    """
    reading = batch["reading"]
    given = {
        "--available": reading["available"] is not None,
        "--split": reading["split"] is not None,
        "--partial": reading["partial"],
    }
    for flag, is_given in given.items():
        if is_given:
            raise click.UsageError(
                f"{flag} does not apply, since boxes counts the containers needed for all items."
            )
    reading["as_boxes"] = True
    all_2bp = all(path.suffix.lower() == ".2bp" for path in batch["files"])
    if batch["format"] == "2bp" or (batch["format"] is None and all_2bp):
        batch["format"] = "rectangles"

    def work(instance: Instance) -> Output:
        bound = _boxes(instance, strip).bound(integer=not linear, time_limit=time_limit)
        best = max(bound.bounds, key=bound.bounds.__getitem__)
        columns = {"bound": [*map(_text, bound.bounds.values())], "by": [*bound.bounds]}
        return Output(
            fields={"bound": bound.value, "complete": bound.complete},
            cells=[_text(bound.value), best],
            outcome="bounded" if bound.complete else "cut short",
            long_fields={"bounds": dict(bound.bounds)},
            details=lambda: aligned(columns),
        )

    heading = "length" if strip else "containers"
    Batch(**batch).run(work, {heading: ">14", "by": "<8"})


def _boxes(instance: Instance, strip: str | None) -> Boxes:
    """Read an instance's sizes as the sides of boxes. The axis `strip` is left open."""
    if instance.num_dimensions not in (2, 3) or len(instance.bins) > 1:
        raise InputError("boxes need two or three dimensions, and one bin type")
    if any(len(options) > 1 for options in instance.options) or instance.expanded() is not instance:
        raise InputError("boxes cannot have options, a kerf or a limit on their number")
    if strip is not None and AXES.index(strip) >= instance.num_dimensions:
        raise InputError(f"rectangles have no axis {strip}")
    sides = zip(AXES, instance.capacity, strict=False)
    container = [None if axis == strip else side for axis, side in sides]
    return Boxes(container, instance.weights, instance.demands)


def _text(bound: Exact | float) -> str:
    return f"{bound:.6f}" if isinstance(bound, float) else to_text(bound)
