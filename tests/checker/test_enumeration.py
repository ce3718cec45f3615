"""The checker misses no pattern, under any duals and however coarse its table is."""

import random
from collections import Counter
from fractions import Fraction
from math import inf

import pytest

from benchmarks.proofs import small
from tests.checker import reference
from vpsolver.checker.enumeration import Enumerator
from vpsolver.checker.inequalities import AT_LEAST, EXACTLY, Gains, ProofRow
from vpsolver.checker.parts import parts_to_prove
from vpsolver.checker.tuning import CheckerTuning
from vpsolver.checker.work_limit import WorkLimit
from vpsolver.rule import BoundRule

UNIT = Fraction(1, 6)


def check(seed, tuning):
    """Compare with brute force under random duals, and return how many patterns were at stake."""
    instance, draw, at_stake = small(seed), random.Random(seed), 0
    pairs = zip(parts_to_prove(instance)[1], reference.parts_of(instance)[1], strict=True)
    for part, (_, kinds, patterns) in pairs:
        rule = instance.rule and BoundRule(instance)
        enumerator = Enumerator(part, rule, UNIT, WorkLimit(inf), tuning)
        for size in (1, 1, 2**55, 2**70) if patterns else ():
            values = {item: size * draw.randint(-15, 40) for item in part.copies}
            leaving = {len(instance.bins) + item: value for item, value in values.items()}
            terms, scale = [(ProofRow(values, leaving, EXACTLY, 0), 1)], size * draw.randint(0, 2)
            for kind, copies, *_ in draw.choices(patterns, k=draw.randint(0, 3)):
                held = [(*piece, number) for piece, number in copies.items()][:2]
                row = ProofRow({}, {kind: 1}, AT_LEAST, 0, 1, held)
                terms.append((row, size * draw.randint(-60, 60)))
            true = {}
            for kind, copies, items, cost in patterns:
                gain = sum(values[item] * number for item, number in items.items())
                for row, dual in terms[1:]:
                    if kind in row.kinds and all(copies[i, o] >= n for i, o, n in row.copies):
                        gain += dual
                true[kind, frozenset(copies.items())] = gain - scale * cost / UNIT
            gains = Gains(enumerator, terms, scale=scale, max_rule_cost=enumerator.max_rule_cost)
            best, floor = int(max(true.values())), int(draw.choice([*true.values()]))
            assert max(found(gains, enumerator, best, kinds, every=False).values()) == best
            listed = found(gains, enumerator, floor, kinds, every=True)
            assert listed == {key: gain for key, gain in true.items() if gain >= floor}
            at_stake += len(listed)
    return at_stake


def found(gains, enumerator, floor, kinds, *, every):
    patterns = {}
    for batch in gains.candidates(floor, every=every):
        for kind, lots, gain in zip(batch.kinds, batch.lots, gains.of(batch).tolist(), strict=True):
            copies = Counter(enumerator.catalogue.copies_of(lots))
            if gain >= floor:
                patterns[[*kinds][kind], frozenset(copies.items())] = gain
    return patterns


@pytest.mark.parametrize(
    "tuning",
    [
        CheckerTuning(),
        CheckerTuning(size_bits=3, batch_entries=30),
        CheckerTuning(cells_per_lot=0, first_cells=5),
    ],
    ids=["default", "coarse sizes", "coarse cells"],
)
def test_just_the_patterns_that_reach_a_floor_are_found(tuning):
    assert sum(check(seed, tuning) for seed in range(30)) > 1000
