"""Proving an answer's bound again, by a tree for each part whose steps the checker can follow."""

import logging
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from vpsolver.checker import parts as checker_parts
from vpsolver.checker.bounds import simple_bound
from vpsolver.checker.steps import VERSION
from vpsolver.errors import GraphTooLargeError
from vpsolver.instance import Instance
from vpsolver.pipeline.incumbent import carry_out, finite, open_incumbent
from vpsolver.pipeline.monitor import Monitor
from vpsolver.pipeline.options import SolveOptions
from vpsolver.pipeline.reduction import Unchanged
from vpsolver.pipeline.results import Answer
from vpsolver.problem.problem import Column, Problem
from vpsolver.proofs.part_prover import PartProver
from vpsolver.proofs.steps import Numbering
from vpsolver.reductions.rule_root import exact_rule_root
from vpsolver.result import Certificate, Pattern
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.master import WarmStart
from vpsolver.search.state.scheduler import run_alone
from vpsolver.search.state.search import Search, open_search
from vpsolver.search.state.work import Work
from vpsolver.support.exact import Exact, simplest
from vpsolver.verification import has_rule_costs

_logger = logging.getLogger("vpsolver")

_STEPS_PER_SECOND = 3_000_000
"""How fast the checker's parts are found, counting that this is done twice."""

_MAX_OVERRUN = 0.3
"""The seconds by which finding those parts may end after the deadline."""


def prove(instance: Instance, answer: Answer, options: SolveOptions, monitor: Monitor) -> Answer:
    """Return an answer that claims just as much of its bound as the checker can confirm.

    What its certificate or the checker's simple bounds show needs no proof. For the rest, trees
    are grown until they reach the bound, or the time is up.
    """
    known: Exact | float = -math.inf
    if answer.certificate is not None:
        known = _or_infinity(answer.certificate.bound)
    if known >= answer.bound:
        return answer

    # The checker's parts are found in one stretch, which is not begun if it would end too late.
    seconds = checker_parts.steps_to_split(instance) / _STEPS_PER_SECOND
    is_in_time = seconds < monitor.clock.remaining + _MAX_OVERRUN
    simple = simple_bound(instance) if is_in_time else 0
    if simple == math.inf or not has_rule_costs(instance):
        known = max(known, simple)
    if known >= answer.bound:
        return answer
    if not is_in_time or monitor.is_interrupted:
        return _claiming(instance, answer, known, None)

    prover = _Prover(instance, answer, options, monitor)
    carry_out(monitor, prover.run, lambda: answer.packing is not None)
    if prover.bound <= known:
        return _claiming(instance, answer, known, None)
    return _claiming(instance, answer, min(prover.bound, answer.bound), prover.proof())


class _Prover:
    """A proof for each of the parts that the checker knows, with the unit of its bound."""

    def __init__(self, instance: Instance, answer: Answer, options: SolveOptions, monitor: Monitor):
        self._instance = instance
        self._answer = answer
        self._options = options
        self._monitor = monitor
        self._constant, self._parts = checker_parts.parts_to_prove(instance)
        self._proofs: list[tuple[PartProver, Exact]] = []

    @property
    def bound(self) -> Exact | float:
        """What the parts' proofs show together."""
        bounds = [proof.bound for proof, _ in self._proofs]
        if len(bounds) < len(self._parts) or -math.inf in bounds:
            return -math.inf
        if math.inf in bounds:
            return math.inf
        total = sum(int(proof.bound) * unit for proof, unit in self._proofs)
        return simplest(self._constant + total)

    def run(self) -> None:
        """Grow the trees until they reach the answer's bound, or can do no more."""
        with self._monitor.single_phase("proving"):
            run_alone(self._monitor, "proving", self._work())

    def proof(self) -> dict[str, Any]:
        """Return the proof of `bound`, as plain lists and dictionaries."""
        parts = [
            {
                "unit": [unit.numerator, unit.denominator],
                "bound": None if proof.bound == math.inf else proof.bound,
                "steps": proof.steps(),
            }
            for proof, unit in self._proofs
        ]
        return {"version": VERSION, "parts": parts}

    def _work(self) -> Work[None]:
        """Open a tree for each part, and give the trees a step each in turn."""
        try:
            for part, goal in zip(self._parts, self._goals(), strict=False):
                self._proofs.append(self._open(part, goal))
                yield 0
        except GraphTooLargeError as error:
            _logger.warning("The bound has no proof, since %s.", error)
            return
        while self.bound < self._answer.bound:
            trees = [proof.tree for proof, _ in self._proofs if proof.tree.can_raise_bound]
            if not trees:
                self._warn_of_falling_short()
                return
            for tree in trees:
                yield from tree.step()

    def _goals(self) -> Sequence[Exact | float]:
        """Return the bound to aim at in each part. Of several, none can pass its packing's cost."""
        if len(self._parts) == 1:
            return [self._answer.bound - self._constant]
        if self._answer.packing is None:
            return [math.inf] * len(self._parts)
        return checker_parts.costs_by_part(self._parts, self._answer.packing.patterns)

    def _open(self, part: checker_parts.Part, goal: Exact | float) -> tuple[PartProver, Exact]:
        """Return the proof of one part, before its first step, and the unit of its bound."""
        whole = self._instance._problem
        if whole.rule is None:
            items, bin_types = list(part.copies), list(part.bin_types)
            search = self._open_search(_problem_of(part, whole))
            patterns = self._answer.packing.patterns if self._answer.packing else ()
            columns = _columns(patterns, search.problem, items, bin_types)
            search.start = WarmStart(Columns.of(search.problem, columns))
        else:  # A rule may need any copy, so the one part is the whole problem.
            items, bin_types = list(range(whole.num_items)), list(range(whole.num_bin_types))
            search = self._open_search(whole)

        leaving = [whole.num_bin_types + items[k] for k in search.problem.optional_items.tolist()]
        numbering = Numbering(
            items=items,
            kinds=bin_types + leaving,
            first_limit=whole.num_items,
            num_rows=2 * whole.num_items + whole.num_bin_types,
            named={},
            limits={},
        )
        unit = simplest(Fraction(search.problem.cost_unit) * search.root.objective_step)
        steps = goal if isinstance(goal, float) else -(-goal // unit)
        return PartProver(search, numbering, steps), unit

    def _open_search(self, problem: Problem) -> Search:
        """Return a search for a proof's relaxations. Its incumbent hears nothing."""
        root = None
        if problem.rule is not None:
            root = exact_rule_root(problem, self._options, self._monitor)
            problem = root.problem
        return open_search(
            open_incumbent(Unchanged(problem), self._monitor, None), self._options, root
        )

    def _warn_of_falling_short(self) -> None:
        cause = "its duals were too coarse."
        if self._monitor.clock.left == math.inf:
            cause = f"its tree grew too deep or {cause} With a time limit the tree may go deeper."
        _logger.warning("The proof falls short of the search's bound, since %s", cause)


def _problem_of(part: checker_parts.Part, whole: Problem) -> Problem:
    """Return a part as a problem. Like the checker, it has no copies that are free to leave out."""
    demands = np.zeros_like(whole.demands)
    demands[list(part.copies)] = list(part.copies.values())
    stock = whole.stock.copy()
    optional = stock[whole.num_bin_types :]
    optional -= np.minimum((whole.demands - demands)[whole.optional_items], optional)
    pieces = np.flatnonzero(demands[whole.items])
    problem = replace(whole, demands=demands, stock=stock)
    return problem.restricted(pieces, np.array(list(part.bin_types)))


def _columns(
    patterns: Sequence[Pattern], problem: Problem, items: list[int], bin_types: list[int]
) -> list[Column]:
    """Return what a packing's bins hold of a part, whose item types and bin types are given."""
    owners = (items[item] for item in problem.item_list)
    pieces = {key: piece for piece, key in enumerate(zip(owners, problem.option_list, strict=True))}
    kinds = {old: new for new, old in enumerate(bin_types)}
    columns = []
    for pattern in patterns:
        copies = zip(pattern.items, pattern.options, strict=True)
        held = Counter(pieces[key] for key in copies if key in pieces)
        if held:
            columns.append(Column.of(kinds[pattern.bin_type], held))
    return list(dict.fromkeys(columns))


def _claiming(instance: Instance, answer: Answer, bound: Exact | float, proof: object) -> Answer:
    """Return an answer with the bound that is proved, and with the proof if there is one."""
    certificate = answer.certificate
    if certificate is None and proof is not None:
        certificate = Certificate((0,) * instance.num_items, min(0, finite(bound) or 0))
    if certificate is not None:
        needs_branching = bound > _or_infinity(certificate.bound)
        certificate = replace(certificate, needs_branching=needs_branching, proof=proof)
    return replace(answer, bound=bound, certificate=certificate)


def _or_infinity(bound: Exact | None) -> Exact | float:
    return math.inf if bound is None else bound
