"""What ``vpsolver solve`` prints about a result."""

from functools import partial

from vpsolver.cli.batch import Answer
from vpsolver.cli.printing import aligned
from vpsolver.instance import Instance
from vpsolver.reports import usage
from vpsolver.reports.shortfall import shortfall
from vpsolver.result import Pattern, Result, Status
from vpsolver.support.exact import Exact, to_text

COLUMNS = {"status": "<10", "objective": ">10", "bound": ">10", "gap": ">7", "waste": ">7"}


def answer(instance: Instance, result: Result) -> Answer:
    """Return a result as a JSON object, and as a row with the lines that may follow it."""
    costs = _cost_text(result.objective), _cost_text(result.bound)
    return Answer(
        fields={"status": result.status, "objective": result.objective, "bound": result.bound},
        long_fields={"patterns": [vars(pattern) for pattern in result.patterns]},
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
        reason = shortfall(instance) or "there is room in all, but no way to fill the bins uses it"
        return [f"The stock falls short: {reason}."]
    if not (patterns := result.patterns):
        return []
    columns = {"bins": [str(pattern.count) for pattern in patterns]}
    if len(instance.bins) > 1:
        columns["type"] = [str(pattern.bin_type) for pattern in patterns]
    columns["load"] = [_load_text(instance, pattern) for pattern in patterns]
    columns["waste"] = [" ".join(map(to_text, usage.waste(instance, p))) for p in patterns]
    columns["items"] = [usage.contents(instance, pattern) for pattern in patterns]
    return aligned(columns)


def _load_text(instance: Instance, pattern: Pattern) -> str:
    pairs = zip(
        usage.loads(instance, pattern), instance.bins[pattern.bin_type].capacity, strict=True
    )
    return " ".join(f"{to_text(load)}/{to_text(capacity)}" for load, capacity in pairs)
