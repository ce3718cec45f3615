"""The cutting plan as text, which ``vpsolver solve`` prints when it solves one instance."""

from collections.abc import Mapping

from vpsolver.cli.printing import aligned
from vpsolver.instance import Instance
from vpsolver.reports import summaries, usage, wording
from vpsolver.reports.cutting_plan import CuttingPlan, PlannedPattern
from vpsolver.reports.shortfall import why_infeasible
from vpsolver.result import Status
from vpsolver.support.exact import to_text
from vpsolver.verification import has_rule_costs

_NAME_LENGTH = 60
"""The most characters of a bin type's name, which widens every row of its column."""


def report_lines(instance: Instance, plan: CuttingPlan) -> list[str]:
    """Return the tables of goals, patterns, purchases, offcuts and copies left out, as lines."""
    if plan.result.status is Status.INFEASIBLE:
        return [why_infeasible(instance)]
    if instance.names:
        names = dict(enumerate(instance.names))
    else:
        names = wording.stand_ins(instance, plan.items)
    bin_names = wording.bin_names(instance, _NAME_LENGTH)
    tables = [
        summaries.goals(plan.result, instance),
        _pattern_columns(instance, plan, names, bin_names),
        summaries.purchases(instance, plan, bin_names),
        summaries.offcuts(instance, plan, bin_names),
        summaries.left_out(instance, plan, names),
    ]
    paragraphs = [aligned(columns) for columns in tables if columns]
    if any(instance.optional) and plan.result.objective is not None:
        paragraphs.append([_sentence_on_left_out(plan)])

    lines: list[str] = []
    for paragraph in paragraphs:
        if lines:
            lines.append("")
        lines += paragraph
    return lines


def _pattern_columns(
    instance: Instance, plan: CuttingPlan, names: Mapping[int, str], bin_names: Mapping[int, str]
) -> summaries.Columns:
    patterns = plan.sorted_by_material()
    if not patterns:
        return {}
    columns = {"bins": [str(pattern.num_bins) for pattern in patterns]}
    if bin_names or len(instance.bins) > 1:
        bin_types = [pattern.bin_type for pattern in patterns]
        columns["type"] = [bin_names.get(bin_type, str(bin_type)) for bin_type in bin_types]
    if instance.classes:
        columns["class"] = [wording.all_classes(pattern.classes) or "-" for pattern in patterns]
    if has_rule_costs(instance):
        columns["cost"] = [to_text(pattern.cost) for pattern in patterns]
    load_heading = wording.with_dimensions("load", instance)
    if plan.is_split:
        columns[load_heading] = [wording.sizes(pattern.load, instance) for pattern in patterns]
    else:
        columns[load_heading] = [_load_text(instance, pattern) for pattern in patterns]
        columns["waste"] = [_waste_text(instance, pattern) for pattern in patterns]
    columns["items"] = [_contents(instance, pattern, names) for pattern in patterns]
    return columns


def _contents(instance: Instance, pattern: PlannedPattern, names: Mapping[int, str]) -> str:
    """Word a pattern's pieces, as ``2 x side (1500), shelf (748)`` or ``2 x 1500, 748``."""
    texts = []
    for group in pattern.pieces:
        text = wording.sizes(group.sizes, instance, joint=", ")
        if names[group.item]:
            text = f"{names[group.item]} ({text})"
        if len(instance.options[group.item]) > 1:
            text += f" option {group.option}"
        texts.append(wording.times(group.copies, text, ascii_only=True))
    return ", ".join(texts)


def _load_text(instance: Instance, pattern: PlannedPattern) -> str:
    """Write a pattern's load beside its capacity, in each dimension."""
    over = " of " if _has_notation(instance) else "/"
    texts = []
    for dimension, (load, capacity) in enumerate(zip(pattern.load, pattern.capacity, strict=True)):
        ruler = wording.ruler(instance, dimension)
        texts.append(ruler.text(load) + over + ruler.text(capacity))
    return _between_dimensions(instance).join(texts)


def _waste_text(instance: Instance, pattern: PlannedPattern) -> str:
    texts = [wording.ruler(instance, d).text(size) for d, size in enumerate(pattern.waste)]
    return _between_dimensions(instance).join(texts)


def _between_dimensions(instance: Instance) -> str:
    return ", " if _has_notation(instance) else " "


def _has_notation(instance: Instance) -> bool:
    """Say whether sizes are in fractions or feet, which hold slashes and spaces of their own."""
    return any(ruler.style for ruler in instance._rulers)


def _sentence_on_left_out(plan: CuttingPlan) -> str:
    """Say how the cost divides between the bins and the optional copies that are left out."""
    if not plan.left_out:
        return "Every optional copy is packed."
    penalty = to_text(plan.penalty) if plan.penalty else "nothing"
    if not plan.patterns:
        return f"No bin is used, and the copies left out add {penalty}."
    cost = to_text(usage.total(plan.patterns).cost)
    return f"The bins cost {cost}, and the copies left out add {penalty}."
