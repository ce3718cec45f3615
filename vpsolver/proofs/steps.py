"""Stating a node's branches, cuts and duals as steps of a proof, in the instance's own numbers."""

import math
from collections import Counter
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
from vpsolver.support.arrays import FloatArray

Step: TypeAlias = dict[str, Any]

_BITS = 57
"""Duals are scaled so that a pattern's sums stay within this many bits, with room to spare."""

_BROKEN = 0.01
"""A cut that is broken by fewer bins than this is not worth its row."""

_LEAST_BITS = 12
"""They are scaled further if rounding them could cost more than one part in 2**12 of a unit."""


@dataclass(frozen=True)
class Numbering:
    """The proof's number for each item type, kind and row that a node has.

    Attributes
    ----------
    items, kinds
        For those of the problem.
    first_limit, num_rows
        The row that limits the proof's first kind, and the next row.
    named
        For the name of each of the node's own rows.
    limits
        For a kind and a sense, the last branch on the number of its bins.
    """

    items: Sequence[int]
    kinds: Sequence[int]
    first_limit: int
    num_rows: int
    named: Mapping[int, int]
    limits: Mapping[tuple[int, int], int]

    def limit(self, kind: int, sense: Sense) -> int:
        """Return the row that gives a kind its most bins, or its fewest if those are some."""
        return self.limits.get((kind, sense), self.first_limit + self.kinds[kind])

    def below(self, parent: Node, child: Node) -> "Numbering":
        """Return the numbering on one side of a branch."""
        lows, highs = (
            np.flatnonzero(np.not_equal(*pair)).tolist()
            for pair in zip(parent.bin_ranges, child.bin_ranges, strict=True)
        )
        changed = [(k, Sense.AT_LEAST) for k in lows] + [(k, Sense.AT_MOST) for k in highs]
        added = child.rows.names[len(parent.rows) :].tolist()
        return replace(
            self,
            num_rows=self.num_rows + 1,
            named={**self.named, **dict.fromkeys(added, self.num_rows)},
            limits={**self.limits, **dict.fromkeys(changed, self.num_rows)},
        )

    def with_cuts(self, node: Node, cuts: Rows) -> "Numbering":
        """Return the numbering after some cuts. Rows that the node has dropped are forgotten."""
        named = {name: self.named[name] for name in node.rows.names.tolist()}
        named |= {name: self.num_rows + k for k, name in enumerate(cuts.names.tolist())}
        return replace(self, num_rows=self.num_rows + len(cuts), named=named)


@dataclass(frozen=True)
class StatedDuals:
    """Whole duals under which no pattern is worth more than its cost times the scale.

    Attributes
    ----------
    scale, dual_objective
        For costs in the node's objective steps; and the rows' sides times their duals.
    """

    rows: list[int]
    duals: list[int]
    scale: int
    dual_objective: int

    @property
    def bound(self) -> int | float:
        """What they prove, in objective steps."""
        if self.scale:
            return -(-self.dual_objective // self.scale)
        return math.inf if self.dual_objective > 0 else -math.inf

    def step(self, name: str) -> Step:
        """Return them as a leaf, or as a list."""
        return {"step": name, "rows": self.rows, "duals": self.duals, "scale": self.scale}


def state_duals(
    lp: LPSolution, numbering: Numbering, most_copies: FloatArray, cutoff: int | float
) -> tuple[StatedDuals, Prices | None] | None:
    """Restate a safe bound. Also return prices that give each column its gain, if they fit 64 bits.

    No entry is negative, so duals that are rounded down make no pattern worth more.
    """
    node, found, rows = lp.node, lp.safe_bound, lp.rows
    if found is None or found.bound == -math.inf:
        return None
    problem, (lows, highs) = node.problem, node.bin_ranges
    for kind in np.flatnonzero(np.greater(lows, highs)).tolist():
        ends = [numbering.limit(kind, sense) for sense in (Sense.AT_LEAST, Sense.AT_MOST)]
        return StatedDuals(ends, [1, -1], 0, lows[kind] - highs[kind]), None

    whole = found.prices.row_duals
    span = float(np.abs(whole[rows.rows] * (rows.weights * most_copies[rows.elements])).sum())
    scale, fits = _scale(found, span, rows, most_copies, cutoff)
    factor = found.rate * scale if scale else Fraction(1)
    top, bottom = factor.as_integer_ratio()
    duals = [dual * top // bottom for dual in whole.tolist()]
    worth = sum(map(mul, duals, rows.rhs.tolist()))
    stated = Counter[int]()
    for name, dual in zip(rows.names.tolist(), duals, strict=True):
        if dual:
            is_demand = name < problem.num_items
            stated[numbering.items[name] if is_demand else numbering.named[name]] = dual

    # No pattern's gain comes near this, and neither does the gap where a list is made.
    beyond = 2 * math.ceil(factor * Fraction(span) + scale * Fraction(_margin(found, cutoff))) + 1
    own = []
    for kind, (cost, best) in enumerate(zip(problem.costs.tolist(), found.best, strict=True)):
        # A kind that has run out was not priced, but its dual is free.
        margin = scale * cost + -best * top // bottom if highs[kind] else -beyond
        sense, side = (Sense.AT_MOST, highs[kind]) if margin < 0 else (Sense.AT_LEAST, lows[kind])
        if margin < 0 or (margin and side):
            stated[numbering.limit(kind, sense)] = margin
            worth += margin * side
        own.append((margin if margin < 0 or side else 0) - scale * cost)

    scale_in_steps, extra = scale * node.objective_step, 0
    if node.max_waste is not None:
        # Only full bins were priced. Adding a multiple of the sizes leaves their gains and the gap
        # as they are, and rules the others out.
        multiple = beyond + 2 * abs(own[0])
        sizes = [sum(weights) for weights in problem.least_weights.tolist()]
        for item, size in zip(numbering.items, sizes, strict=True):
            stated[item] += multiple * size
        scale_in_steps += multiple * sum(problem.capacities[0].tolist())
        extra = multiple * sum(map(mul, sizes, node.demands.tolist()))
    result = StatedDuals([*stated], [*stated.values()], scale_in_steps, worth + extra)
    if not fits or max(map(abs, own)) > 2 ** (_BITS + 3):
        return result, None

    whole, values = np.array(duals, np.int64), np.zeros(node.num_elements, np.int64)
    np.add.at(values, rows.elements, (whole * rows.linear)[rows.rows] * rows.weights)
    values[problem.num_pieces :][: len(own)] += own
    if node.root.costs is not None:
        values -= scale * node.root.costs
    others = ~rows.linear & (whole != 0)
    return result, Prices(values, worth, rows.take(others), whole[others])


def _scale(
    found: SafeBound, span: float, rows: Rows, most_copies: FloatArray, cutoff: int | float
) -> tuple[int, bool]:
    """Return what a cost of 1 is to be worth, and whether the sums then fit 64 bits."""
    if found.bound == math.inf:
        return 0, False
    node = found.node
    largest = float(found.rate) * span + _margin(found, cutoff)
    if node.root.costs is not None:
        largest += float(np.abs(node.root.costs) @ most_copies)
    bits = _BITS - math.ceil(math.log2(largest))
    total = sum(map(abs, rows.rhs.tolist())) + node.num_copies
    least = (total // node.objective_step).bit_length() + _LEAST_BITS
    return 2 ** max(bits, least), bits >= least


def _margin(found: SafeBound, cutoff: int | float) -> float:
    """Return more than a bin's cost and the gap together."""
    gap = abs(cutoff - float(found.bound))
    return 2 * found.node.root.max_bin_cost + 1 + (gap if math.isfinite(gap) else 0)


def state_branch(branch: Branch, node: Node, numbering: Numbering) -> Step:
    """Restate a branch on kinds, or on the bins that hold some copies."""
    problem = node.problem
    kinds = [e - problem.num_pieces for e in branch.elements if e >= problem.num_pieces]
    copies = [
        [numbering.items[problem.item_list[piece]], problem.option_list[piece], number]
        for piece, number in zip(branch.elements, branch.copies, strict=False)
        if piece < problem.num_pieces
    ]
    stated = [numbering.kinds[kind] for kind in kinds or range(problem.num_bin_types)]
    return {"step": "branch", "kinds": stated, "copies": copies, "most": math.floor(branch.value)}


def state_cuts(cuts: Rows, lp: LPSolution, numbering: Numbering) -> tuple[Rows, list[Step]]:
    """Derive some cuts anew from the demands and the most bins, and keep those that still cut."""
    node, problem = lp.node, lp.node.problem
    firsts, sides = problem.first_pieces[:-1], node.demands.tolist() + node.bin_ranges[1]
    numbers = [*numbering.items]
    numbers += [numbering.limit(kind, Sense.AT_MOST) for kind in range(problem.num_kinds)]
    table = np.zeros((len(cuts), node.num_elements), np.int64)
    table[cuts.rows, cuts.elements] = cuts.weights
    rows, steps = [], []
    for weights, divisor in zip(table, cuts.divisors.tolist(), strict=True):
        kinds = weights[problem.num_pieces :][: problem.num_kinds]
        by_row = np.append(weights[firsts], kinds) % divisor
        used = np.flatnonzero(by_row).tolist()
        factors = by_row[used].tolist()
        side = sum(factor * sides[k] for k, factor in zip(used, factors, strict=True)) // divisor
        own = np.append(by_row[problem.items], by_row[problem.num_items :])
        elements = np.flatnonzero(own)
        rows.append(
            Rows.one(elements, Sense.AT_MOST, min(side, UNLIMITED), own[elements], divisor=divisor)
        )
        stated = [numbers[k] for k in used]
        steps.append({"step": "cut", "rows": stated, "weights": factors, "divisor": divisor})
    derived = Rows.join(rows)
    broken = derived.activities(lp.used, lp.amounts, node.num_elements) > derived.rhs + _BROKEN
    return derived.take(broken), [steps[k] for k in np.flatnonzero(broken)]
