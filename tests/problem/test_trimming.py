import random
from collections import Counter

import vpsolver as vp
from vpsolver.problem.postsolve import spread_weightless
from vpsolver.problem.problem import Column
from vpsolver.problem.trimming import to_patterns, trim


def test_trimming_meets_each_demand_exactly_and_adds_no_bin():
    for seed in range(100):
        draw = random.Random(seed)
        packing = Counter(
            {
                Column.of(0, {piece: draw.randint(0, 3) for piece in range(4)}): draw.randint(0, 9)
                for _ in range(4)
            }
        )

        def held(bins, item):
            return sum(
                n * count for c, count in bins.items() for p, n in c.pieces if p // 2 == item
            )

        demands = [draw.randint(0, held(packing, item)) for item in range(2)]
        problem = vp.Instance(capacity=99, options=[[1, 2], [3, 4]], demands=demands)._problem
        trimmed = trim(problem, packing)
        assert [held(trimmed, item) for item in range(2)] == demands, seed
        assert trimmed.total() <= packing.total(), seed
        for column in trimmed:
            assert column.pieces, seed
            assert any(Counter(dict(column.pieces)) <= Counter(dict(c.pieces)) for c in packing)


def test_trimming_a_billion_bins_keeps_them_grouped():
    problem = vp.Instance(capacity=9, weights=[3], demands=[3 * 10**9 - 1])._problem
    trimmed = trim(problem, Counter({Column(0, ((0, 3),)): 10**9}))
    assert trimmed == {Column(0, ((0, 3),)): 10**9 - 1, Column(0, ((0, 2),)): 1}


def test_patterns_list_each_copy_with_the_most_used_first():
    problem = vp.Instance(capacity=9, options=[[2, 3], [4]], demands=[3, 2])._problem
    packing = Counter({Column(0, ((0, 1), (1, 2))): 1, Column(0, ((2, 1),)): 2})
    assert to_patterns(problem, packing) == (
        vp.Pattern(2, 0, (1,), (0,)),
        vp.Pattern(1, 0, (0, 0, 0), (0, 1, 1)),
    )


def test_a_weightless_item_is_spread_over_the_bins_without_a_conflict():
    instance = vp.Instance(
        capacity=1, weights=[0, 1, 1], demands=[2000, 1000, 5], conflicts=[(0, 2)]
    )
    packing = Counter(
        {Column(0, ((0, 2000), (1, 1))): 1, Column(0, ((1, 1),)): 999, Column(0, ((2, 1),)): 5}
    )
    patterns = to_patterns(instance._problem, spread_weightless(instance._problem, packing))
    assert [(p.count, p.items) for p in patterns] == [(1000, (0, 0, 1)), (5, (2,))]
