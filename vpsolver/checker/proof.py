"""Checking a proof: no packing of a part costs less than its bound. See docs/proof-format.md.

Suppose that one does. It meets the rows of the root, one side of each branch and every cut, and it
has only patterns that each list keeps. So it reaches a leaf, whose duals show that it costs more.
"""

from math import inf

import numpy as np

from vpsolver.checker.catalogue import Catalogue
from vpsolver.checker.enumeration import Enumerator, Patterns
from vpsolver.checker.inequalities import AT_LEAST, AT_MOST, EXACTLY, Gains, Row, add_up
from vpsolver.checker.parts import Part, parts_to_prove, steps_to_split
from vpsolver.checker.steps import Cut, Duals, PartProof, Split, at, read_proof
from vpsolver.checker.work_limit import WorkLimit
from vpsolver.errors import VerificationError
from vpsolver.instance import Instance
from vpsolver.rule import BoundRule
from vpsolver.support.exact import Exact, simplest

_WORDS_PER_WEIGHT = 10
"""The memory that a cut takes for each of its weights."""


def check_proof(instance: Instance, proof: object, work: WorkLimit) -> Exact | float:
    """Return the bound that a proof shows, or raise `VerificationError` at its first fault."""
    work.set_up(steps_to_split(instance))
    total, parts = parts_to_prove(instance)
    proofs = read_proof(proof, instance, len(parts), work)
    rule = None if instance.rule is None else BoundRule(instance)
    for number, (part, own) in enumerate(zip(parts, proofs, strict=True)):
        with at(f"part {number} of the proof"):
            _Walk(part, rule, own, work).run()
        total += (own.bound or 0) * own.unit
    return inf if any(own.bound is None for own in proofs) else simplest(total)


class _Walk:
    """The way through one tree.

    Attributes
    ----------
    top
        The most that a packing below the bound can cost, in units; ``None`` if there is no limit.
    rows
        The branches and cuts on the way to the current node.
    listed, held
        All patterns that such a packing can have at this node, if they are listed; and the words
        of memory in the lists and cuts on the way to it.
    """

    def __init__(self, part: Part, rule: BoundRule | None, proof: PartProof, work: WorkLimit):
        self._part, self._steps, self._work = part, proof.steps, work
        self._catalogue = catalogue = Catalogue(part, rule, proof.unit, work)
        self._num_copies = sum(part.copies.values())
        self.top = None if proof.bound is None else proof.bound - 1
        self.rows: list[Row] = []
        self.listed: Patterns | None = None
        self.held, self._enumerator = 0, Enumerator(catalogue)
        self._every: Patterns | None = None
        self._most_extra = self._enumerator.most_cost
        if catalogue.has_rule_costs and self._enumerator.is_blind:
            # Any pattern might be a bargain, or have a cost that is no multiple of the unit.
            batches = Gains(catalogue, [], 0, 0).candidates(self._enumerator, 0, every=True)
            self._every = self._join([self._hold(batch) for batch in batches])
            self._most_extra = int(np.abs(self._every.extras).max(initial=0))
        if not catalogue.has_rule_costs:
            pairs = zip(catalogue.kinds, catalogue.costs, strict=True)
            dearest = sum(self._limit(kind) * cost for kind, cost in pairs)
            self.top = dearest if self.top is None else min(self.top, dearest)

    def run(self) -> None:
        """Check each step. Their form says that both sides of every branch end in leaves."""
        waiting: list[tuple[int, Row, Patterns | None, int]] = []
        for index, step in enumerate(self._steps):
            with at(f"step {index}"):
                if isinstance(step, Split):
                    row = Row({}, dict.fromkeys(step.kinds, 1), AT_MOST, step.most, 1, step.copies)
                    other = row._replace(sense=AT_LEAST, side=step.most + 1)
                    waiting.append((len(self.rows), other, self.listed, self.held))
                    self.rows.append(row)
                elif isinstance(step, Cut):
                    self.rows.append(self._cut(step))
                else:
                    self._duals(step)
                    if step.is_leaf and waiting:
                        depth, other, self.listed, self.held = waiting.pop()
                        self.rows[depth:] = [other]

    def _cut(self, step: Cut) -> Row:
        if self.listed is None:
            raise VerificationError("a cut must come after a list")
        terms = self._terms(step.rows, step.weights, AT_MOST)
        if not all(row.is_linear for row, _ in terms):
            raise VerificationError("a cut may add up no cuts, and no branches that name copies")
        total = add_up(terms, self._work)
        self.held += _WORDS_PER_WEIGHT * (len(total.items) + len(total.kinds))
        self._work.hold(self.held)
        return total._replace(side=total.side // step.divisor, divisor=step.divisor)

    def _duals(self, step: Duals) -> None:
        """Check that no pattern gains, so that the bins' losses add up to no more than the gap."""
        if step.scale and self.top is None:
            raise VerificationError("the scale must be 0, as nothing limits the cost")
        terms = self._terms(step.rows, step.duals, AT_LEAST)
        gap = step.scale * (self.top or 0) - sum(dual * row.side for row, dual in terms)
        if step.is_leaf and gap >= 0:
            raise VerificationError("the duals of the leaf fall short of the bound")
        gains = Gains(self._catalogue, terms, step.scale, self._most_extra)
        floor, kept = 1 if step.is_leaf else min(1, gains.clipped(-gap)), []
        known, every = self.listed or self._every, not step.is_leaf
        for batch in [known] if known else gains.candidates(self._enumerator, floor, every=every):
            if ((own := gains.of(batch)) > 0).any():
                raise VerificationError("a pattern is worth more than it costs under the duals")
            if not step.is_leaf:
                kept.append(self._hold(batch.take(own >= floor)))
        if not step.is_leaf:
            self.listed = self._join(kept)

    def _terms(self, numbers: list[int], factors: list[int], sense: int) -> list[tuple[Row, int]]:
        """Pair rows with factors, whose signs must give their sum a sense."""
        self._work.spend(10 * len(numbers))
        terms = [(self._row(n), factor) for n, factor in zip(numbers, factors, strict=True)]
        for number, (row, factor) in zip(numbers, terms, strict=True):
            if row.sense * factor * sense < 0:
                raise VerificationError(f"the number for row {number} has the wrong sign")
        return terms

    def _row(self, number: int) -> Row:
        instance = self._part.instance
        num_items, num_bin_types = instance.num_items, len(instance.bins)
        if number < num_items:
            copies = self._part.copies.get(number, 0)
            return Row({number: 1}, {num_bin_types + number: 1}, EXACTLY, copies)
        if (kind := number - num_items) < num_bin_types + num_items:
            return Row({}, {kind: 1}, AT_MOST, self._limit(kind))
        return self.rows[kind - num_bin_types - num_items]

    def _limit(self, kind: int) -> int:
        """Return the most bins of a kind. No bin is empty, so none outnumber the copies."""
        instance = self._part.instance
        if kind not in self._catalogue.kinds:
            return 0
        if (item := kind - len(instance.bins)) >= 0:
            return self._part.copies[item] - instance.demands[item]
        available = instance.bins[kind].available
        return self._num_copies if available is None else min(available, self._num_copies)

    def _hold(self, batch: Patterns) -> Patterns:
        self.held += batch.lots.size + 2 * len(batch.lots)
        self._work.hold(self.held)
        return batch

    def _join(self, batches: list[Patterns]) -> Patterns:
        width = max(batch.lots.shape[1] for batch in batches)
        self.held += sum(len(lots) * width - lots.size for _, lots, _ in batches)
        self._work.hold(self.held)
        return Patterns.join(batches)
