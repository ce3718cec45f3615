"""What ``vpsolver solve`` prints about a result."""

from collections.abc import Mapping, Sequence
from functools import partial

from vpsolver.cli.batch import Answer
from vpsolver.cli.printing import aligned
from vpsolver.instance import Instance
from vpsolver.reports import summaries, usage, wording
from vpsolver.reports.shortfall import why_infeasible
from vpsolver.result import Pattern, Result, Status
from vpsolver.support.exact import Exact, to_text
from vpsolver.verification import has_rule_costs

COLUMNS = {"status": "<10", "objective": ">10", "bound": ">10", "gap": ">7", "waste": ">7"}

_NAME_LENGTH = 60
"""The most characters of a bin type's name, which widens every row of its column."""


def answer(instance: Instance, result: Result) -> Answer:
    """Return a result as a JSON object, and as a row with the lines that may follow it."""
    costs = _cost_text(result.objective), _cost_text(result.bound)
    packing: dict[str, object] = {"patterns": [vars(pattern) for pattern in result.patterns]}
    if any(instance.optional):
        missing = usage.left_out(instance, result)
        items = () if result.objective is None else range(instance.num_items)
        packing["left_out"] = [missing.get(item, 0) for item in items]
    fields: dict[str, object] = {
        key: getattr(result, key) for key in ("status", "objective", "bound")
    }
    if result.goals:
        fields["goals"] = {name: vars(goal) for name, goal in result.goals.items()}
    gap = result.gap if wording.bounds_cost(result) else None
    waste = None if usage.is_split(instance, result) else _waste(instance, result)
    return Answer(
        fields=fields,
        long_fields=packing,
        cells=[result.status, *costs, _percent(gap), _percent(waste)],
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
    shares, loads = [], [usage.loads(instance, pattern) for pattern in result.patterns]
    for d in range(instance.num_dimensions):
        room = sum(instance.bins[p.bin_type].capacity[d] * p.count for p in result.patterns)
        used = sum(p.count * load[d] for p, load in zip(result.patterns, loads, strict=True))
        if used:
            shares.append(float((room - used) / room))
    return min(shares, default=None)


def _details(instance: Instance, result: Result) -> list[str]:
    if result.status is Status.INFEASIBLE:
        return [why_infeasible(instance)]
    names = dict(enumerate(instance.names or ())) or wording.stand_ins(
        instance, usage.listed_items(instance, result)
    )
    bin_names = wording.bin_names(instance, _NAME_LENGTH)
    tables = [
        summaries.goals(result, instance),
        _patterns(instance, result, names, bin_names) if result.patterns else {},
        summaries.purchases(instance, result, bin_names),
        summaries.offcuts(instance, result, bin_names),
    ]
    blocks = [aligned(columns) for columns in tables if columns]
    if any(instance.optional) and result.objective is not None:
        blocks.append(_left_out_lines(instance, result, names))
    return [line for block in blocks for line in ["", *block]][1:]


def _patterns(
    instance: Instance, result: Result, names: Mapping[int, str], bin_names: Mapping[int, str]
) -> summaries.Columns:
    patterns = sorted(result.patterns, key=usage.material_order(instance))
    columns = {"bins": [str(pattern.count) for pattern in patterns]}
    if bin_names or len(instance.bins) > 1:
        columns["type"] = [bin_names.get(p.bin_type, str(p.bin_type)) for p in patterns]
    if instance.classes:
        columns["class"] = [_class_text(instance, pattern.items) for pattern in patterns]
    if has_rule_costs(instance):
        columns["cost"] = [to_text(usage.bin_cost(instance, pattern)) for pattern in patterns]
    load = wording.with_dimensions("load", instance)
    if usage.is_split(instance, result):
        columns[load] = [wording.sizes(usage.loads(instance, p), instance) for p in patterns]
    else:
        columns[load] = [_load_text(instance, p) for p in patterns]
        columns["waste"] = [_waste_text(instance, p) for p in patterns]
    return columns | {"items": [_contents(instance, p, names) for p in patterns]}


def _contents(instance: Instance, pattern: Pattern, names: Mapping[int, str]) -> str:
    """Word a pattern's pieces, as ``2 x side (1500), shelf (748)`` or ``2 x 1500, 748``."""
    texts = []
    for (item, option), copies in usage.pieces(pattern).items():
        text = wording.sizes(instance.options[item][option], instance, joint=", ")
        text = f"{names[item]} ({text})" if names[item] else text
        text += f" option {option}" * (len(instance.options[item]) > 1)
        texts.append(f"{copies} x " * (copies > 1) + text)
    return ", ".join(texts)


def _left_out_lines(instance: Instance, result: Result, names: Mapping[int, str]) -> list[str]:
    if not (missing := usage.left_out(instance, result)):
        return ["Every optional copy is packed."]
    lines = aligned(summaries.left_out(instance, missing, names))
    cost = to_text(sum(usage.bin_cost(instance, p) * p.count for p in result.patterns))
    start = f"The bins cost {cost}" if result.patterns else "No bin is used"
    penalty = usage.penalty(instance, missing)
    return [
        *lines,
        "",
        f"{start}, and the copies left out add {to_text(penalty) if penalty else 'nothing'}.",
    ]


def _class_text(instance: Instance, items: Sequence[int]) -> str:
    return ", ".join(map(str, usage.classes(instance, items))) or "-"


def _load_text(instance: Instance, pattern: Pattern) -> str:
    pairs = zip(
        usage.loads(instance, pattern), instance.bins[pattern.bin_type].capacity, strict=True
    )
    texts = [map(wording.ruler(instance, d).text, pair) for d, pair in enumerate(pairs)]
    within, between = (" of ", ", ") if _has_notation(instance) else ("/", " ")
    return between.join(map(within.join, texts))


def _waste_text(instance: Instance, pattern: Pattern) -> str:
    sizes = enumerate(usage.waste(instance, pattern))
    texts = (wording.ruler(instance, d).text(size) for d, size in sizes)
    return (", " if _has_notation(instance) else " ").join(texts)


def _has_notation(instance: Instance) -> bool:
    """Say whether sizes are in fractions or feet, which hold slashes and spaces of their own."""
    return any(ruler.style for ruler in instance._rulers)
