"""Stating a node's branches, cuts and duals as steps of a proof, in the instance's own numbers.

The checker knows only rows. So where the search heeds a limit on the bins or on the waste without
one, the duals of some rows must stand in for that here.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from operator import mul
from typing import Any, TypeAlias

import numpy as np

from vpsolver.problem.problem import UNLIMITED
from vpsolver.search.branching.candidate import Branch
from vpsolver.search.master.rows import Rows, Sense
from vpsolver.search.master.safe_bound import Prices, SafeBound
from vpsolver.search.master.solution import LPSolution
from vpsolver.search.state.node import Node
from vpsolver.support.arrays import FloatArray, IntArray

Step: TypeAlias = dict[str, Any]

_BITS = 57
"""Duals are scaled so that a pattern's sums stay within this many bits. More lose less in rounding,
and leave less room below 64 for the duals of the limits."""

_LEAST_BITS = 12
"""Duals are scaled beyond `_BITS` if rounding them could otherwise cost more than one part in two
to this power of an objective step. More loses fewer bounds, and gives up 64-bit prices sooner."""

_LEAST_EXCESS = 0.01
"""A cut that is broken by fewer bins than this is not worth its row."""


@dataclass(frozen=True)
class Numbering:
    """The proof's number for each item type, kind and row that a node has.

    Attributes
    ----------
    items, kinds
        The number of each item type and each kind of the problem. An item type's number is that of
        its demand's row too.
    first_limit
        The row that limits the bins of the proof's first kind. Those of the other kinds follow it.
    num_rows
        The rows so far, which is the number of the next.
    named
        For the name of each of the node's branches and cuts, its row.
    limits
        For a kind and a sense, the row of the last branch on the number of its bins.
    """

    items: Sequence[int]
    kinds: Sequence[int]
    first_limit: int
    num_rows: int
    named: Mapping[int, int]
    limits: Mapping[tuple[int, int], int]

    def limit(self, kind: int, sense: Sense) -> int:
        """Return the row that gives `kind` its most bins, or its fewest if those are above 0."""
        return self.limits.get((kind, sense), self.first_limit + self.kinds[kind])

    def below(self, parent: Node, child: Node) -> "Numbering":
        """Return the numbering of `child`, which is `parent` on one side of a branch.

        The branch is one new row of the proof, whether `child` has it as a row or as a limit.
        """
        named = dict(self.named)
        for name in child.rows.names[len(parent.rows) :].tolist():
            named[name] = self.num_rows
        limits = dict(self.limits)
        senses = Sense.AT_LEAST, Sense.AT_MOST
        for sense, old, new in zip(senses, parent.bin_ranges, child.bin_ranges, strict=True):
            for kind in np.flatnonzero(np.not_equal(old, new)).tolist():
                limits[kind, sense] = self.num_rows
        return replace(self, num_rows=self.num_rows + 1, named=named, limits=limits)

    def with_cuts(self, node: Node, cuts: Rows) -> "Numbering":
        """Return the numbering after `cuts`. Rows that `node` has dropped are forgotten."""
        named = {name: self.named[name] for name in node.rows.names.tolist()}
        for row, name in enumerate(cuts.names.tolist(), self.num_rows):
            named[name] = row
        return replace(self, num_rows=self.num_rows + len(cuts), named=named)


@dataclass(frozen=True)
class StatedDuals:
    """Whole duals under which no pattern has a value above its cost times the scale.

    Attributes
    ----------
    rows, duals
        The proof's numbers of the rows that have a dual, and those duals.
    scale
        The value of one objective step. At 0, the duals can only show that there is no packing.
    dual_objective
        The rows' right-hand sides times their duals.
    """

    rows: list[int]
    duals: list[int]
    scale: int
    dual_objective: int

    @property
    def bound(self) -> int | float:
        """The bound that these duals prove, in objective steps."""
        if self.scale:
            return -(-self.dual_objective // self.scale)
        return math.inf if self.dual_objective > 0 else -math.inf

    def step(self, name: str) -> Step:
        """Return these duals as a step of the proof, whose `name` is ``leaf`` or ``list``."""
        return {"step": name, "rows": self.rows, "duals": self.duals, "scale": self.scale}


def state_duals(
    lp: LPSolution, numbering: Numbering, most_copies: FloatArray, cutoff: int | float
) -> tuple[StatedDuals, Prices | None] | None:
    """Restate the safe bound of `lp` for the checker; return ``None`` if there is no bound.

    The bound's rate is multiplied into the duals, so that they have a whole scale. No entry of a
    row is negative, so rounding them down gives no pattern a higher value.

    Also return prices under which each column's value is its gain over its scaled cost, if the sums
    of `most_copies` of each element fit 64 bits.
    """
    node, safe_bound, rows = lp.node, lp.safe_bound, lp.rows
    if safe_bound is None or safe_bound.bound == -math.inf:
        return None
    contradiction = _state_contradiction(node, numbering)
    if contradiction is not None:
        return contradiction, None

    old_duals = safe_bound.prices.row_duals
    span = float(np.abs(old_duals[rows.rows] * (rows.weights * most_copies[rows.elements])).sum())
    cost_span = _cost_span(safe_bound, cutoff)
    scale, fits = _choose_scale(safe_bound, rows, most_copies, span, cost_span)
    factor = safe_bound.rate * scale if scale else Fraction(1)
    numerator, denominator = factor.as_integer_ratio()
    row_duals = [dual * numerator // denominator for dual in old_duals.tolist()]
    # No pattern's gain comes near this, and neither does the gap where a list is made.
    prohibitive = 2 * math.ceil(factor * Fraction(span) + scale * Fraction(cost_span)) + 1
    limit_duals = _limit_duals(safe_bound, scale, factor, prohibitive)
    stated = _state(lp, numbering, row_duals, limit_duals, scale)

    costs = node.problem.costs.tolist()
    kind_gains = [dual - scale * cost for dual, cost in zip(limit_duals, costs, strict=True)]
    prices = None
    if fits and max(map(abs, kind_gains)) <= 2 ** (_BITS + 3):
        prices = _gain_prices(lp, row_duals, kind_gains, scale, stated.dual_objective)
    if node.max_waste is not None:
        stated = _rule_out_waste(stated, node, numbering, prohibitive + 2 * abs(kind_gains[0]))
    return stated, prices


def _state_contradiction(node: Node, numbering: Numbering) -> StatedDuals | None:
    """Return duals that refute `node`, if the fewest bins of some kind exceed its most."""
    for kind, (fewest, most) in enumerate(zip(*node.bin_ranges, strict=True)):
        if fewest > most:
            rows = [numbering.limit(kind, Sense.AT_LEAST), numbering.limit(kind, Sense.AT_MOST)]
            return StatedDuals(rows, duals=[1, -1], scale=0, dual_objective=fewest - most)
    return None


def _cost_span(safe_bound: SafeBound, cutoff: int | float) -> float:
    """Return more than a bin's cost and the gap to `cutoff` together."""
    gap = abs(cutoff - float(safe_bound.bound))
    if not math.isfinite(gap):
        gap = 0
    return 2 * safe_bound.node.root.max_bin_cost + 1 + gap


def _choose_scale(
    safe_bound: SafeBound, rows: Rows, most_copies: FloatArray, span: float, cost_span: float
) -> tuple[int, bool]:
    """Return the value that a cost of 1 is to have, and whether the sums then fit 64 bits.

    `span` bounds a pattern's value under the prices of `safe_bound`, and `cost_span` the costs that
    are set against it.
    """
    if safe_bound.bound == math.inf:
        return 0, False
    node = safe_bound.node
    largest_sum = float(safe_bound.rate) * span + cost_span
    if node.root.costs is not None:
        largest_sum += float(np.abs(node.root.costs) @ most_copies)
    fitting_bits = _BITS - math.ceil(math.log2(largest_sum))
    # Rounding loses less than 1 for each unit of a right-hand side, and for each bin.
    max_loss = sum(map(abs, rows.rhs.tolist())) + node.num_copies
    needed_bits = (max_loss // node.objective_step).bit_length() + _LEAST_BITS
    return 2 ** max(fitting_bits, needed_bits), fitting_bits >= needed_bits


def _limit_duals(
    safe_bound: SafeBound, scale: int, factor: Fraction, prohibitive: int
) -> list[int]:
    """Return each kind's dual: for its most bins if negative, and for its fewest if positive.

    That is the kind's margin: its cost times `scale`, less its best value times `factor` rounded
    up. With it, no pattern of the kind has a value above its scaled cost.
    """
    node = safe_bound.node
    costs = node.problem.costs.tolist()
    lows, highs = node.bin_ranges
    numerator, denominator = factor.as_integer_ratio()
    duals = []
    for cost, best, fewest, most in zip(costs, safe_bound.best, lows, highs, strict=True):
        margin = scale * cost + (-best * numerator) // denominator
        if not most:  # A kind that has run out was not priced, but its dual costs nothing.
            duals.append(-prohibitive)
        elif margin < 0 or fewest:
            duals.append(margin)
        else:
            duals.append(0)
    return duals


def _state(
    lp: LPSolution, numbering: Numbering, row_duals: list[int], limit_duals: list[int], scale: int
) -> StatedDuals:
    """Put the duals of the rows of `lp`, and of each kind's limit, under the proof's numbers."""
    node = lp.node
    by_row = {}
    for name, dual in zip(lp.rows.names.tolist(), row_duals, strict=True):
        if not dual:
            continue
        is_demand = name < node.problem.num_items
        row = numbering.items[name] if is_demand else numbering.named[name]
        by_row[row] = dual
    dual_objective = sum(map(mul, row_duals, lp.rows.rhs.tolist()))

    fewest, most = node.bin_ranges
    for kind, dual in enumerate(limit_duals):
        if dual < 0:
            by_row[numbering.limit(kind, Sense.AT_MOST)] = dual
            dual_objective += dual * most[kind]
        elif dual > 0:
            by_row[numbering.limit(kind, Sense.AT_LEAST)] = dual
            dual_objective += dual * fewest[kind]
    return StatedDuals(
        rows=list(by_row),
        duals=list(by_row.values()),
        scale=scale * node.objective_step,
        dual_objective=dual_objective,
    )


def _rule_out_waste(
    stated: StatedDuals, node: Node, numbering: Numbering, multiple: int
) -> StatedDuals:
    """Make duals valid for all patterns, where only the full bins of the one kind were priced.

    Each item type gains `multiple` times its size, and the scale as many times the capacity. That
    leaves the gains of full bins and the gap as they are. Any other bin loses `multiple` or more.
    """
    problem = node.problem
    sizes = [sum(weights) for weights in problem.least_weights.tolist()]
    by_row = dict(zip(stated.rows, stated.duals, strict=True))
    for row, size in zip(numbering.items, sizes, strict=True):
        by_row[row] = by_row.get(row, 0) + multiple * size
    total_size = sum(map(mul, sizes, node.demands.tolist()))
    return StatedDuals(
        rows=list(by_row),
        duals=list(by_row.values()),
        scale=stated.scale + multiple * sum(problem.capacities[0].tolist()),
        dual_objective=stated.dual_objective + multiple * total_size,
    )


def _gain_prices(
    lp: LPSolution, row_duals: list[int], kind_gains: list[int], scale: int, dual_objective: int
) -> Prices:
    """Return prices under which a column's value is its stated value less its scaled cost.

    `kind_gains` has, for each kind, the dual of its limit less its scaled cost.
    """
    node, rows = lp.node, lp.rows
    duals = np.array(row_duals, np.int64)
    values = rows.linear_values(duals, node.num_elements)
    values[node.problem.num_pieces :][: len(kind_gains)] += kind_gains
    if node.root.costs is not None:
        values -= scale * node.root.costs
    is_nonlinear = ~rows.linear & (duals != 0)
    return Prices(values, dual_objective, rows=rows.take(is_nonlinear), duals=duals[is_nonlinear])


def state_branch(branch: Branch, node: Node, numbering: Numbering) -> Step:
    """Restate a `branch` on the bins of some kinds, or on the bins that hold some copies."""
    problem = node.problem
    kinds = []
    copies = []
    for place, element in enumerate(branch.elements):
        if element >= problem.num_pieces:
            kinds.append(element - problem.num_pieces)
        elif branch.copies:
            item = numbering.items[problem.item_list[element]]
            copies.append([item, problem.option_list[element], branch.copies[place]])
    if not kinds:
        kinds = list(range(problem.num_bin_types))
    return {
        "step": "branch",
        "kinds": [numbering.kinds[kind] for kind in kinds],
        "copies": copies,
        "most": math.floor(branch.value),
    }


def state_cuts(cuts: Rows, lp: LPSolution, numbering: Numbering) -> tuple[Rows, list[Step]]:
    """Derive `cuts` anew from the demands and the most bins, as the checker will.

    Return those of the derived cuts that the solution `lp` breaks, and a step for each.
    """
    node = lp.node
    dense = np.zeros((len(cuts), node.num_elements), np.int64)
    dense[cuts.rows, cuts.elements] = cuts.weights
    derived = [
        _derive_cut(weights, divisor, node, numbering)
        for weights, divisor in zip(dense, cuts.divisors.tolist(), strict=True)
    ]
    rows = Rows.join([row for row, _ in derived])
    is_broken = rows.activities(lp.used, lp.amounts, node.num_elements) > rows.rhs + _LEAST_EXCESS
    steps = [step for (_, step), kept in zip(derived, is_broken, strict=True) if kept]
    return rows.take(is_broken), steps


def _derive_cut(
    weights: IntArray, divisor: int, node: Node, numbering: Numbering
) -> tuple[Rows, Step]:
    """Return the cut whose factors are the remainders of the elements' `weights`, and its step.

    It adds up demands and limits on the bins, all as upper limits and with factors that are not
    negative, and divides by `divisor`. Bins are whole, so both sides may be rounded down.
    """
    problem = node.problem
    item_factors = weights[problem.first_pieces[:-1]] % divisor
    kind_factors = weights[problem.num_pieces :][: problem.num_kinds] % divisor
    _, most_bins = node.bin_ranges
    rows, factors = [], []
    total = 0
    for item in np.flatnonzero(item_factors).tolist():
        rows.append(numbering.items[item])
        factors.append(int(item_factors[item]))
        total += factors[-1] * int(node.demands[item])
    for kind in np.flatnonzero(kind_factors).tolist():
        rows.append(numbering.limit(kind, Sense.AT_MOST))
        factors.append(int(kind_factors[kind]))
        total += factors[-1] * most_bins[kind]

    new_weights = np.append(item_factors[problem.items], kind_factors)
    elements = np.flatnonzero(new_weights)
    rhs = min(total // divisor, UNLIMITED)
    cut = Rows.one(elements, Sense.AT_MOST, rhs, new_weights[elements], divisor=divisor)
    return cut, {"step": "cut", "rows": rows, "weights": factors, "divisor": divisor}
