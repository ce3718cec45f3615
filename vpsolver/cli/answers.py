"""The row and the JSON object that ``vpsolver solve`` prints for a result."""

from functools import partial

from vpsolver.cli.batch import Output
from vpsolver.cli.report import report_lines
from vpsolver.instance import Instance
from vpsolver.reports import usage, wording
from vpsolver.reports.cutting_plan import CuttingPlan, make_plan
from vpsolver.result import Result

COLUMNS = {"status": "<10", "objective": ">10", "bound": ">10", "gap": ">7", "waste": ">7"}
"""The headings of a result's row, each with its format."""


def answer(instance: Instance, result: Result) -> Output:
    """Return a result as a JSON object, and as a row with the report that may follow it."""
    plan = make_plan(instance, result)
    fields: dict[str, object] = {
        "status": result.status,
        "objective": result.objective,
        "bound": result.bound,
    }
    if result.goals:
        fields["goals"] = {name: vars(goal) for name, goal in result.goals.items()}
    # Programs get the patterns as the result has them, since `vpsolver verify` reads them back.
    packing: dict[str, object] = {"patterns": list(map(vars, result.patterns))}
    if any(instance.optional):
        packing["left_out"] = _left_out_by_item(instance, plan)
    gap = result.gap if wording.cost_comes_first(result) else None
    return Output(
        fields=fields,
        long_fields=packing,
        cells=[
            result.status,
            wording.cost_text(result.objective),
            wording.cost_text(result.bound),
            _percent(gap),
            _percent(_waste_share(plan)),
        ],
        outcome=result.status,
        found=result.objective is not None,
        details=partial(report_lines, instance, plan),
        interrupted=result.statistics.interrupted,
    )


def _left_out_by_item(instance: Instance, plan: CuttingPlan) -> list[int]:
    """Return the copies left out of every item type, or an empty list without a packing."""
    if plan.result.objective is None:
        return []
    copies = [0] * instance.num_items
    for entry in plan.left_out:
        copies[entry.item] = entry.copies
    return copies


def _waste_share(plan: CuttingPlan) -> float | None:
    """Return the share of the bins' room that holds no piece, in the fullest dimension."""
    if plan.is_split:
        return None
    used = usage.total(plan.patterns)
    dimensions = zip(used.capacity, used.load, strict=True)
    return min((float((room - load) / room) for room, load in dimensions if load), default=None)


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.2%}"
