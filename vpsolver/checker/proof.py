"""Checking a proof: no packing of a part costs less than its bound. See docs/proof-format.md.

Suppose that one does. It meets the rows of the root, one side of each branch and every cut, and it
has only patterns that each list keeps. So it reaches a leaf, whose duals show that it costs more.
"""

from collections.abc import Iterable
from math import inf
from typing import NamedTuple

import numpy as np

from vpsolver.checker.catalogue import Array
from vpsolver.checker.enumeration import Enumerator, PatternBatch
from vpsolver.checker.inequalities import AT_LEAST, AT_MOST, EXACTLY, Gains, ProofRow, add_up
from vpsolver.checker.parts import Part, parts_to_prove, steps_to_split
from vpsolver.checker.steps import BranchStep, CutStep, DualsStep, PartProof, at, read_proof
from vpsolver.checker.tuning import DEFAULT_TUNING, CheckerTuning
from vpsolver.checker.work_limit import WorkLimit
from vpsolver.errors import VerificationError
from vpsolver.instance import Instance
from vpsolver.rule import BoundRule
from vpsolver.support.exact import Exact, simplest

_WORDS_PER_WEIGHT = 10
"""The memory that a cut takes for each of its weights."""


def check_proof(
    instance: Instance, proof: object, work: WorkLimit, tuning: CheckerTuning = DEFAULT_TUNING
) -> Exact | float:
    """Return the bound that a proof shows, or raise `VerificationError` at its first fault."""
    work.set_up(steps_to_split(instance))
    total, parts = parts_to_prove(instance)
    part_proofs = read_proof(proof, instance, len(parts), work)
    rule = None if instance.rule is None else BoundRule(instance)
    is_infeasible = False
    for number, (part, part_proof) in enumerate(zip(parts, part_proofs, strict=True)):
        with at(f"part {number} of the proof"):
            _TreeChecker(part, rule, part_proof, work, tuning).run()
        if part_proof.bound is None:
            is_infeasible = True
        else:
            total += part_proof.bound * part_proof.unit
    return inf if is_infeasible else simplest(total)


class _SecondSide(NamedTuple):
    """The side of a branch that is still to be checked, with the state at that branch."""

    row: ProofRow
    num_rows_above: int
    listed: PatternBatch | None
    words_held: int


class _TreeChecker:
    """Checks the steps of one part's proof, depth first."""

    def __init__(
        self,
        part: Part,
        rule: BoundRule | None,
        proof: PartProof,
        work: WorkLimit,
        tuning: CheckerTuning,
    ):
        self._part = part
        self._steps = proof.steps
        self._work = work
        self._num_copies = sum(part.copies.values())
        self._enumerator = Enumerator(part, rule, proof.unit, work, tuning)
        self._costs = self._enumerator.costs
        self._top = self._most_cost_below(proof.bound)

        self._rows: list[ProofRow] = []
        """The branches and cuts on the way to the current node."""
        self._listed: PatternBatch | None = None
        """All patterns that a packing below the bound can have at this node, if they are listed."""
        self._words_held = 0
        """The memory of the lists and cuts on the way to the current node."""
        self._waiting: list[_SecondSide] = []

        self._all_patterns: PatternBatch | None = None
        self._max_rule_cost = self._enumerator.max_rule_cost
        if self._costs.has_rule_costs and self._enumerator.is_blind:
            # Any pattern might be a bargain, or have a cost that is no multiple of the unit.
            no_gains = Gains(self._enumerator, [], scale=0, max_rule_cost=0)
            batches = no_gains.candidates(0, every=True)
            self._all_patterns = self._join([self._hold(batch) for batch in batches])
            self._max_rule_cost = int(np.abs(self._all_patterns.rule_costs).max(initial=0))

    def run(self) -> None:
        """Check each step. `read_proof` has seen that both sides of each branch end in leaves."""
        for index, step in enumerate(self._steps):
            with at(f"step {index}"):
                if isinstance(step, BranchStep):
                    self._branch(step)
                elif isinstance(step, CutStep):
                    self._cut(step)
                elif step.is_leaf:
                    self._leaf(step)
                else:
                    self._list(step)

    def _most_cost_below(self, bound: int | None) -> int | None:
        """Return the most units that a packing below `bound` can cost, or ``None`` for no limit."""
        limits = []
        if bound is not None:
            limits.append(bound - 1)
        if not self._costs.has_rule_costs:
            costs = self._costs.by_kind
            limits.append(sum(self._kind_limit(kind) * cost for kind, cost in costs.items()))
        return min(limits, default=None)

    def _branch(self, step: BranchStep) -> None:
        """Enter the first side of a branch, and keep the second for later."""
        kinds = dict.fromkeys(step.kinds, 1)
        first = ProofRow({}, kinds, AT_MOST, step.most, copies=step.copies)
        second = ProofRow({}, kinds, AT_LEAST, step.most + 1, copies=step.copies)
        self._waiting.append(
            _SecondSide(
                row=second,
                num_rows_above=len(self._rows),
                listed=self._listed,
                words_held=self._words_held,
            )
        )
        self._rows.append(first)

    def _cut(self, step: CutStep) -> None:
        """Add the row that a sum of linear rows gives when it is divided and rounded down."""
        if self._listed is None:
            raise VerificationError("a cut must come after a list")
        terms = self._terms(step.rows, step.weights, AT_MOST)
        if not all(row.is_linear for row, _ in terms):
            raise VerificationError("a cut may add up no cuts, and no branches that name copies")
        total = add_up(terms, self._work)
        self._hold_words(_WORDS_PER_WEIGHT * (len(total.items) + len(total.kinds)))
        right_side = total.right_side // step.divisor
        self._rows.append(total._replace(right_side=right_side, divisor=step.divisor))

    def _leaf(self, step: DualsStep) -> None:
        """Check that no packing below the bound is at this node, and go on to the next node."""
        terms, gap = self._terms_and_gap(step)
        if gap >= 0:
            raise VerificationError("the duals of the leaf fall short of the bound")
        gains = self._gains(terms, step.scale)
        for batch in self._possible_patterns(gains, floor=1, every=False):
            _check_no_gain(gains.of(batch))
        if self._waiting:
            side = self._waiting.pop()
            self._rows[side.num_rows_above :] = [side.row]
            self._listed = side.listed
            self._words_held = side.words_held

    def _list(self, step: DualsStep) -> None:
        """Keep just the patterns that lose no more than the gap, which all losses add up to."""
        terms, gap = self._terms_and_gap(step)
        gains = self._gains(terms, step.scale)
        floor = min(1, gains.clipped(-gap))
        kept = []
        for batch in self._possible_patterns(gains, floor=floor, every=True):
            batch_gains = gains.of(batch)
            _check_no_gain(batch_gains)
            kept.append(self._hold(batch.take(batch_gains >= floor)))
        self._listed = self._join(kept)

    def _terms_and_gap(self, step: DualsStep) -> tuple[list[tuple[ProofRow, int]], int]:
        """Return a step's rows with their duals, and the most that a packing's bins can lose."""
        if step.scale and self._top is None:
            raise VerificationError("the scale must be 0, as nothing limits the cost")
        terms = self._terms(step.rows, step.duals, AT_LEAST)
        dual_objective = sum(dual * row.right_side for row, dual in terms)
        return terms, step.scale * (self._top or 0) - dual_objective

    def _gains(self, terms: list[tuple[ProofRow, int]], scale: int) -> Gains:
        return Gains(self._enumerator, terms, scale=scale, max_rule_cost=self._max_rule_cost)

    def _possible_patterns(
        self, gains: Gains, *, floor: int, every: bool
    ) -> Iterable[PatternBatch]:
        """Return the patterns that are listed, or else the `Gains.candidates` for a floor."""
        if self._listed is not None:
            return [self._listed]
        if self._all_patterns is not None:
            return [self._all_patterns]
        return gains.candidates(floor, every=every)

    def _terms(
        self, numbers: list[int], factors: list[int], sense: int
    ) -> list[tuple[ProofRow, int]]:
        """Pair the rows of `numbers` with `factors`, whose signs must give their sum `sense`."""
        self._work.spend(10 * len(numbers))
        terms = []
        for number, factor in zip(numbers, factors, strict=True):
            row = self._row(number)
            if row.sense * factor * sense < 0:
                raise VerificationError(f"the number for row {number} has the wrong sign")
            terms.append((row, factor))
        return terms

    def _row(self, number: int) -> ProofRow:
        """Return a row by number: the item types', then the kinds', then the branches and cuts."""
        num_items = self._part.instance.num_items
        num_bin_types = len(self._part.instance.bins)
        if number < num_items:
            copies = self._part.copies.get(number, 0)
            return ProofRow({number: 1}, {num_bin_types + number: 1}, EXACTLY, copies)
        kind = number - num_items
        num_kinds = num_bin_types + num_items
        if kind < num_kinds:
            return ProofRow({}, {kind: 1}, AT_MOST, self._kind_limit(kind))
        return self._rows[kind - num_kinds]

    def _kind_limit(self, kind: int) -> int:
        """Return the most patterns of a kind. No bin is empty, so none outnumber the copies."""
        instance = self._part.instance
        if kind not in self._costs.by_kind:
            return 0
        if kind >= len(instance.bins):
            item = kind - len(instance.bins)
            return self._part.copies[item] - instance.demands[item]
        available = instance.bins[kind].available
        return self._num_copies if available is None else min(available, self._num_copies)

    def _hold(self, batch: PatternBatch) -> PatternBatch:
        """Count the memory of a batch that is kept, and return the batch."""
        self._hold_words(batch.lots.size + 2 * len(batch.lots))
        return batch

    def _join(self, batches: list[PatternBatch]) -> PatternBatch:
        """Join batches that are held already, and count the memory of their padding."""
        width = max(batch.lots.shape[1] for batch in batches)
        self._hold_words(sum(len(batch.lots) * width - batch.lots.size for batch in batches))
        return PatternBatch.join(batches)

    def _hold_words(self, words: int) -> None:
        self._words_held += words
        self._work.hold(self._words_held)


def _check_no_gain(gains: Array) -> None:
    if (gains > 0).any():
        raise VerificationError("a pattern is worth more than it costs under the duals")
