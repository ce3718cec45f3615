"""What ``vpsolver solve`` prints about a result."""

from collections.abc import Sequence
from functools import partial

from vpsolver.cli.batch import Answer
from vpsolver.cli.printing import aligned
from vpsolver.instance import Instance
from vpsolver.reports import usage, wording
from vpsolver.reports.shortfall import why_infeasible
from vpsolver.result import Pattern, Result, Status
from vpsolver.support.exact import Exact, to_text
from vpsolver.verification import has_rule_costs

COLUMNS = {"status": "<10", "objective": ">10", "bound": ">10", "gap": ">7", "waste": ">7"}


def answer(instance: Instance, result: Result) -> Answer:
    """Return a result as a JSON object, and as a row with the lines that may follow it."""
    costs = _cost_text(result.objective), _cost_text(result.bound)
    packing: dict[str, object] = {"patterns": [vars(pattern) for pattern in result.patterns]}
    if any(instance.optional):
        missing = usage.left_out(instance, result)
        items = () if result.objective is None else range(instance.num_items)
        packing["left_out"] = [missing.get(item, 0) for item in items]
    return Answer(
        fields={"status": result.status, "objective": result.objective, "bound": result.bound},
        long_fields=packing,
        cells=[result.status, *costs, _percent(result.gap), _percent(_waste(instance, result))],
        outcome=result.status,
        found=result.objective is not None,
        details=partial(_details, instance, result),
        interrupted=result.statistics.interrupted,
    )


def _cost_text(cost: Exact | None) -> str:
    return "-" if cost is None else to_text(cost)


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.2%}"


def _waste(instance: Instance, result: Result) -> float | None:
    """Return the share of the bins used that holds no piece, in the fullest dimension."""
    shares = []
    for d in range(instance.num_dimensions):
        room = sum(instance.bins[p.bin_type].capacity[d] * p.count for p in result.patterns)
        used = sum(
            p.count
            * sum(instance.options[i][k][d] for i, k in zip(p.items, p.options, strict=True))
            for p in result.patterns
        )
        if used:
            shares.append(float((room - used) / room))
    return min(shares, default=None)


def _details(instance: Instance, result: Result) -> list[str]:
    if result.status is Status.INFEASIBLE:
        return [why_infeasible(instance)]
    lines = _pattern_lines(instance, result.patterns) if result.patterns else []
    if any(instance.optional) and result.objective is not None:
        lines += [""] * bool(lines) + _left_out_lines(instance, result)
    return lines


def _pattern_lines(instance: Instance, patterns: Sequence[Pattern]) -> list[str]:
    columns = {"bins": [str(pattern.count) for pattern in patterns]}
    names = wording.bin_names(instance, 60)
    if names or len(instance.bins) > 1:
        columns["type"] = [names.get(p.bin_type, str(p.bin_type)) for p in patterns]
    if instance.classes:
        columns["class"] = [_class_text(instance, pattern.items) for pattern in patterns]
    if has_rule_costs(instance):
        columns["cost"] = [to_text(usage.bin_cost(instance, pattern)) for pattern in patterns]
    columns[wording.with_dimensions("load", instance)] = [_load_text(instance, p) for p in patterns]
    columns["waste"] = [_waste_text(instance, p) for p in patterns]
    columns["items"] = [usage.contents(instance, pattern) for pattern in patterns]
    return aligned(columns)


def _left_out_lines(instance: Instance, result: Result) -> list[str]:
    if not (missing := usage.left_out(instance, result)):
        return ["Every optional copy is packed."]
    columns = {"left out": [str(copies) for copies in missing.values()]}
    if penalty := usage.penalty(instance, missing):
        columns["penalty"] = [to_text(instance.penalties[i] * n) for i, n in missing.items()]
    if instance.classes:
        columns["class"] = [_class_text(instance, [item]) for item in missing]
    columns["item"] = [usage.label(instance, item) for item in missing]
    cost = to_text(sum(usage.bin_cost(instance, p) * p.count for p in result.patterns))
    start = f"The bins cost {cost}" if result.patterns else "No bin is used"
    added = to_text(penalty) if penalty else "nothing"
    return [*aligned(columns), "", f"{start}, and the copies left out add {added}."]


def _class_text(instance: Instance, items: Sequence[int]) -> str:
    return ", ".join(map(str, usage.classes(instance, items))) or "-"


def _load_text(instance: Instance, pattern: Pattern) -> str:
    pairs = zip(
        usage.loads(instance, pattern), instance.bins[pattern.bin_type].capacity, strict=True
    )
    texts = [map(wording.ruler(instance, d).text, pair) for d, pair in enumerate(pairs)]
    # Fractions hold slashes and spaces of their own.
    within, between = (" of ", ", ") if instance._rulers else ("/", " ")
    return between.join(map(within.join, texts))


def _waste_text(instance: Instance, pattern: Pattern) -> str:
    sizes = enumerate(usage.waste(instance, pattern))
    texts = (wording.ruler(instance, d).text(size) for d, size in sizes)
    return (", " if instance._rulers else " ").join(texts)
