"""Solving so that the whole bound has a proof: first the usual search, and then a tree for it."""

import logging
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from vpsolver.checker import parts
from vpsolver.checker.bounds import Bounds as SimpleBounds
from vpsolver.checker.steps import VERSION
from vpsolver.checker.work_limit import Meter
from vpsolver.drivers.conclusion import conclude
from vpsolver.drivers.methods import define_root, solve_by
from vpsolver.errors import GraphTooLargeError
from vpsolver.problem.problem import Column, Packing, Problem
from vpsolver.proofs.part_proof import PartProof
from vpsolver.proofs.steps import Numbering
from vpsolver.result import Certificate, Pattern, Result, Status
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.master import WarmStart
from vpsolver.search.state.bounds import Bounds, carry_out
from vpsolver.search.state.scheduler import Phase, run
from vpsolver.search.state.search import Search, SolveOptions
from vpsolver.search.state.work import Work
from vpsolver.support.exact import Exact, simplest
from vpsolver.verification import has_rule_costs, verify

_logger = logging.getLogger("vpsolver")

_SEARCH_SHARE = 2 / 3
"""The share of a time limit for the search. More finds better packings, and proves less of them."""

_STEPS_PER_SECOND, _OVERRUN = 3_000_000, 0.3
"""How fast the checker's parts are found, twice over; and the seconds by which that may be late."""


def solve_with_proof(
    method: str, options: SolveOptions, bounds: Bounds, start: Packing | None
) -> Result:
    """Solve by a method, and claim just as much of its bound as there is then a proof of."""
    clock, instance = bounds.clock, bounds.instance
    bounds.clock = clock.share(_SEARCH_SHARE * clock.remaining)
    result = conclude(bounds, lambda bounds: solve_by(method, options, bounds, start))
    clock.reserve, bounds.clock = bounds.clock.reserve, clock
    if result.bound is None and result.status != Status.INFEASIBLE:
        return result
    goal = _or_infinity(result.bound)
    known: Exact | float = -math.inf
    if result.certificate is not None:
        known = _or_infinity(result.certificate.bound)
    if known < goal:
        # The checker's parts are found in one stretch, which is not begun if it would end too late.
        if parts.steps_to_split(instance) >= _STEPS_PER_SECOND * (clock.remaining + _OVERRUN):
            known = known if has_rule_costs(instance) else max(known, 0)
            result = _claiming(result, known, None, instance.num_items)
            return replace(result, statistics=replace(result.statistics, closed_by=None))
        simple = SimpleBounds(instance, Meter(math.inf)).proved
        known = known if has_rule_costs(instance) and simple < math.inf else max(known, simple)
    if known >= goal:
        return result

    prover, interrupted = _Prover(options, bounds, result, goal), result.statistics.interrupted
    if not interrupted:
        interrupted = carry_out(bounds, lambda _: run(bounds, Phase("proving", prover.work())))
    proof = prover.proof() if prover.bound > known else None
    result = _claiming(result, min(goal, max(known, prover.bound)), proof, instance.num_items)
    verify(instance, result)
    statistics = bounds.statistics(interrupted=interrupted)
    if result.status not in (Status.OPTIMAL, Status.INFEASIBLE):
        statistics = replace(statistics, closed_by=None)
    return replace(result, statistics=statistics, seconds=clock.elapsed)


class _Prover:
    """A tree for each of the parts that the checker knows, with the unit of its bound."""

    def __init__(self, options: SolveOptions, bounds: Bounds, result: Result, goal: Exact | float):
        self._options, self._bounds, self._result, self._goal = options, bounds, result, goal
        self._constant, self._parts = parts.parts_to_prove(bounds.instance)
        self._trees: list[tuple[PartProof, Exact]] = []

    @property
    def bound(self) -> Exact | float:
        """What the trees prove together."""
        ends = [tree.bound for tree, _ in self._trees]
        if len(ends) < len(self._parts) or -math.inf in ends:
            return -math.inf
        if math.inf in ends:
            return math.inf
        return simplest(self._constant + sum(int(t.bound) * unit for t, unit in self._trees))

    def work(self) -> Work[None]:
        """Give the trees a step each in turn, until they reach the goal or can do no more."""
        goals: Sequence[Exact | float] = [self._goal - self._constant]
        if len(self._parts) > 1:
            goals = [math.inf] * len(self._parts)
            if self._result.objective is not None:
                goals = parts.costs_by_part(self._parts, self._result.patterns)
        try:
            for part, goal in zip(self._parts, goals, strict=False):
                self._trees.append(self._plant(part, goal))
                yield 0
        except GraphTooLargeError as error:
            _logger.warning("The bound has no proof, since %s.", error)
            return
        while self.bound < self._goal and (
            trees := [t for t, _ in self._trees if t.tree.can_raise_bound]
        ):
            for tree in trees:
                yield from tree.tree.step()
        if self.bound < self._goal:
            _logger.warning(
                "The proof falls short of the search's bound, since its tree grew too deep or its "
                "duals were too coarse. With a time limit the tree may go deeper."
            )

    def proof(self) -> dict[str, Any]:
        """Return the proof of `bound`."""
        parts = [
            {
                "unit": [unit.numerator, unit.denominator],
                "bound": None if tree.bound == math.inf else tree.bound,
                "steps": tree.steps(),
            }
            for tree, unit in self._trees
        ]
        return {"version": VERSION, "parts": parts}

    def _plant(self, part: parts.Part, goal: Exact | float) -> tuple[PartProof, Exact]:
        instance = self._bounds.instance
        problem, items, bin_types = instance._problem, [*part.copies], [*part.bin_types]
        if problem.rule is None:
            problem = _problem_of(part, problem)
        else:
            items, bin_types = [*range(problem.num_items)], [*range(problem.num_bin_types)]
        own = Bounds(instance, self._bounds.clock, closing=False, problem=problem)
        search = Search(own, self._options, define_root(self._options, own))
        if problem.rule is None:
            columns = _columns(self._result.patterns, problem, items, bin_types)
            search.start = WarmStart(Columns.of(problem, columns))
        num_items, num_bin_types = instance.num_items, len(instance.bins)
        kinds = bin_types + [num_bin_types + items[k] for k in problem.optional_items.tolist()]
        numbering = Numbering(items, kinds, num_items, 2 * num_items + num_bin_types, {}, {})
        unit = simplest(Fraction(search.problem.cost_unit) * search.root.objective_step)
        return PartProof(
            search, numbering, goal if isinstance(goal, float) else -(-goal // unit)
        ), unit


def _problem_of(part: parts.Part, whole: Problem) -> Problem:
    """Return a part as a problem. Like the checker, it has no copies that are free to leave out."""
    items = [*part.copies]
    demands = np.zeros_like(whole.demands)
    demands[items] = [*part.copies.values()]
    stock = whole.stock.copy()
    stock[whole.num_bin_types :] -= (whole.demands - demands)[whole.optional_items].clip(
        max=stock[whole.num_bin_types :]
    )
    pieces = np.flatnonzero(demands[whole.items])
    return replace(whole, demands=demands, stock=stock).restricted(
        pieces, np.array([*part.bin_types])
    )


def _columns(
    patterns: Sequence[Pattern], problem: Problem, items: list[int], bin_types: list[int]
) -> list[Column]:
    """Return what a packing's bins hold of a part."""
    owners = (items[item] for item in problem.item_list)
    pieces = {key: piece for piece, key in enumerate(zip(owners, problem.option_list, strict=True))}
    kinds, columns = {old: new for new, old in enumerate(bin_types)}, []
    for pattern in patterns:
        copies = zip(pattern.items, pattern.options, strict=True)
        if held := Counter(pieces[key] for key in copies if key in pieces):
            columns.append(Column.of(kinds[pattern.bin_type], held))
    return list(dict.fromkeys(columns))


def _claiming(result: Result, bound: Exact | float, proof: object, num_items: int) -> Result:
    """Return a result with the bound that is proved, which may be infinite in either direction."""
    exact = None if isinstance(bound, float) else bound
    if result.objective is None:
        status = Status.INFEASIBLE if bound == math.inf else Status.UNKNOWN
    else:
        status = Status.OPTIMAL if bound == result.objective else Status.FEASIBLE
    certificate = result.certificate
    if certificate is None and proof is not None:
        certificate = Certificate((0,) * num_items, min(0, exact or 0))
    if certificate is not None:
        more = bound > _or_infinity(certificate.bound)
        certificate = replace(certificate, needs_branching=more, proof=proof)
    return replace(result, status=status, bound=exact, certificate=certificate)


def _or_infinity(bound: Exact | None) -> Exact | float:
    return math.inf if bound is None else bound
