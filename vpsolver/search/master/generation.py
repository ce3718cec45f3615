"""Column generation: the linear relaxation of the pattern model at a node."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vpsolver.backends.linear import Outcome, Solution
from vpsolver.problem.integers import Column, Packing
from vpsolver.search.master.proof import Proof, prove
from vpsolver.search.master.restricted import SHORTFALL, Master
from vpsolver.search.pricing.choice import Pricer
from vpsolver.search.work import Work

WHOLE = 1e-6
"""A number of bins this near to a whole one is taken for it. Packings are checked afterwards."""

_LEAST_GAIN = 1e-13
"""The least reduced cost that a column is sought for. It grows if the duals prove too noisy."""


@dataclass(frozen=True, eq=False)
class Relaxed:
    """Where column generation stopped.

    Attributes
    ----------
    value
        The cost of `usage` and the node's fixed bins; infinite if no fractional packing was found.
    usage
        The fractional number of bins that follow each pattern.
    proof
        The best bound found on the way, if any.
    grain
        What every cost is a multiple of.
    """

    value: float
    usage: dict[Column, float]
    proof: Proof | None
    grain: int = 1

    @property
    def level(self) -> float:
        """The value rounded up: the lowest cost that `usage` might lead to."""
        return _round_up(self.value, self.grain)

    @property
    def bound(self) -> int | float:
        """A safe bound on the cost of the node's packings."""
        return 0 if self.proof is None else self.proof.rounded

    def whole_part(self) -> Packing:
        """Return the usage rounded down."""
        return +Counter({column: int(bins + WHOLE) for column, bins in self.usage.items()})


def relax(
    master: Master,
    pricer: Pricer,
    *,
    enough: float = -math.inf,
    cutoff: float = math.inf,
    exactly: bool = False,
    max_work: float = math.inf,
    proof: Proof | None = None,
    on_proof: Callable[[Proof], None] = lambda _: None,
) -> Work[Relaxed]:
    """Generate columns until the rounded-up value can no longer fall.

    Parameters
    ----------
    enough
        Stop when the value is down to this.
    cutoff
        Stop when the bound is up to this.
    exactly
        Go on to the optimum itself.
    max_work
        Give up when one round of pricing has found nothing for so long.
    proof, on_proof
        A bound that is already known, and who to tell of better ones.
    """
    node = master.node
    hasty, gain = not exactly, _LEAST_GAIN
    while True:
        solution = yield from master.solve()
        if solution.outcome is Outcome.INFEASIBLE:
            if master.seeking:  # No column can mend contradicting numbers of bins.
                return Relaxed(math.inf, {}, proof)
            master.seek(True)
            continue
        if master.seeking and solution.bound < 1e-8:
            master.seek(False)
            solution = yield from master.solve()
            if solution.outcome is Outcome.INFEASIBLE:  # Only by the solver's tolerances.
                return Relaxed(math.inf, {}, proof)
        value = math.inf if master.seeking else node.fixed_cost + solution.bound * master.unit
        level = _round_up(value, node.grain)
        if exactly:
            reached = max(enough, -1 if proof is None else float(proof.bound))
            if value <= reached * (1 + 1e-12):
                break
        elif level <= max(enough, -1 if proof is None else proof.rounded):
            break

        # To keep the value above `goal`, it is enough that no pattern gains more than this share.
        goal = min(level, cutoff) - node.grain - node.fixed_cost
        slack = 0.0
        if hasty and goal > 0 and value < math.inf:
            slack = min(1, (value - node.fixed_cost) / goal - 1)
        columns, found = yield from _price(master, pricer, solution, slack, gain, max_work)
        if proof is None or found.bound > proof.bound:
            on_proof(proof := found)
        if proof.rounded >= (cutoff if exactly else min(cutoff, level)):
            break
        if master.add(columns):
            continue
        if columns and gain < 1e-6:  # The solver takes these for no better than what it has.
            gain *= 10
        elif slack and max_work == math.inf:
            hasty = False
        else:
            break

    usage: dict[Column, float] = {}
    assert solution.values is not None
    used = np.flatnonzero(solution.values > 1e-9) if value < math.inf else np.zeros(0, int)
    for number, bins in zip(used.tolist(), solution.values[used].tolist(), strict=True):
        column = node.clip(master.columns[number])
        if column.bin_type != SHORTFALL:
            usage[column] = usage.get(column, 0) + bins
    return Relaxed(value, usage, proof, node.grain)


def _price(
    master: Master, pricer: Pricer, solution: Solution, slack: float, gain: float, max_work: float
) -> Work[tuple[list[Column], Proof]]:
    """Turn the duals into whole numbers, and return the patterns and the bound that they give."""
    assert solution.duals is not None
    yield from pricer.prepare()
    node, costs = master.node, master.costs[:-1]
    duals = np.where(node.demands, np.maximum(solution.duals[len(costs) :], 0), 0)
    even = np.maximum(costs - solution.duals[: len(costs)], 0)
    # As fine a scale as keeps every sum of values within 64 bits.
    largest = max(duals @ pricer.most_copies(node), 2 * even.max(), 2 * costs.max(), 2.0)
    scale = 2.0 ** (60 - math.ceil(math.log2(largest)))
    values = (duals * scale).astype(np.int64)
    wanted, needed = (
        ((even + np.maximum(share * slack * costs, gain)) * scale).astype(np.int64).tolist()
        for share in (0.3, 0.999)
    )
    columns, best = yield from pricer.price(node, values, wanted, needed, max_work)
    return columns, prove(node, values, best)


def _round_up(value: float, grain: int) -> float:
    """Round up to a multiple, but not for the sake of a solver's noise."""
    return value if value == math.inf else grain * math.ceil(value / grain * (1 - 1e-14) - 1e-7)
