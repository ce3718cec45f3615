"""Each cut, branch and fixing rule against the brute force, with no heuristic to hide a fault."""

import math
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest

import vpsolver as vp
from tests.search.cases import GAPS, alone, crowded, mixed, odd_cycles, only, planted, tree
from vpsolver.methods.components import COMPONENTS
from vpsolver.problem.problem import Column
from vpsolver.search.branching import ryan_foster
from vpsolver.search.lower_bounds import whole_bins
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.safe_bound import SafeBound
from vpsolver.search.master.solution import LPSolution, Pool
from vpsolver.search.master.stop_rules import UntilOptimal
from vpsolver.search.separators import remainders, subset_rows
from vpsolver.search.state.node import Node
from vpsolver.search.state.root import Root
from vpsolver.search.state.search import Search
from vpsolver.search.tree import fixing
from vpsolver.search.tree.branch_and_bound import Tree
from vpsolver.search.tree.packing_policy import packing_tree
from vpsolver.validation import brute_force


@cache
def cases():
    instances = [*map(crowded, range(70)), *map(mixed, range(20))]
    instances += [planted(seed, 3, capacity=40 + 100 * (seed % 2)) for seed in range(6)]
    return [*GAPS.values(), *((instance, brute_force.optimum(instance)) for instance in instances)]


def spy(monkeypatch, owner, name, acted):
    """Return a list that grows whenever a function's result shows that it did something."""
    function, calls = getattr(owner, name), []

    def watched(*arguments, **keywords):
        result = function(*arguments, **keywords)
        if acted(result, *arguments):
            calls.append(name)
        return result

    monkeypatch.setattr(owner, name, watched)
    return calls


def assert_all_are_solved(components=COMPONENTS, **tuned):
    for number, (instance, optimum) in enumerate(cases()):
        result = alone(instance, tree, graph_budget=0, components=components, **tuned)
        assert (result.objective, result.bound) == (optimum, optimum), number


def has_fewer_columns(new, old):
    return len(new.columns) < len(old.columns)


RULES = {
    "pairs": ((), Tree, "_propose", lambda found, *_: found and found[0].copies),
    "one type": ((), Tree, "_propose", lambda found, *_: found and not found[0].copies),
    "sums of types": (
        ("type sums",),
        Tree,
        "_propose",
        lambda found, *_: found and len(found[0].elements) > 1 and not found[0].copies,
    ),
    "strong branching": (
        ("strong branching", "enumeration", "type sums"),
        Tree,
        "_propose",
        lambda found, *_: len(found) > 1 and found[0].copies,
    ),
    "whole bins": (
        ("whole bins",),
        whole_bins,
        "whole_bins",
        lambda new, safe_bound, *_: new.bound > safe_bound.rounded,
    ),
    "numbers of bins": (
        (),
        SafeBound,
        "fix_bin_counts",
        lambda new, _, old, __: (new.most != old.most).any() or (new.fewest != old.fewest).any(),
    ),
    "reduced costs": (
        ("enumeration",),
        fixing,
        "fix_by_reduced_cost",
        lambda new, old, _: has_fewer_columns(new.pool, old.pool),
    ),
    "forced bins": (("enumeration",), Pool, "at", lambda new, old, _: has_fewer_columns(new, old)),
    "absorbed rows": (("enumeration",), fixing, "absorb", lambda new, old, *_: new[0] is not old),
    "subset rows": (
        ("enumeration", "subset rows"),
        subset_rows,
        "subset_rows",
        lambda new, *_: len(new),
    ),
    "remainders": (
        ("enumeration", "remainder cuts"),
        remainders,
        "remainders",
        lambda new, *_: len(new),
    ),
    "little waste": (("little waste",), Node, "with_little_waste", lambda new, *_: new),
    "barrier": (("barrier", "enumeration"), Search, "suits_barrier", lambda new, *_: new),
}


@pytest.mark.parametrize("rule", RULES)
def test_a_rule_that_acts_keeps_every_optimum(rule, monkeypatch):
    names, *watched = RULES[rule]
    calls = spy(monkeypatch, *watched)
    assert_all_are_solved(only("dense simplex", *names), min_barrier_rows=1)
    assert len(calls) >= 3


def test_the_solvers_own_simplex_method_gives_the_same_optima():
    assert_all_are_solved(only("enumeration", "subset rows"))


def test_branching_on_whole_patterns_is_enough_without_pairs():
    components = [rule for rule in only("dense simplex") if rule is not ryan_foster.PAIRS]
    assert len(components) < len(only("dense simplex"))
    assert_all_are_solved(components)


def test_a_tree_that_is_short_of_memory_goes_depth_first():
    assert_all_are_solved(max_open_entries=-1)


def packings(problem, patterns, demands, first=0):
    """Yield every list of patterns that meets the demands exactly."""
    if not any(demands):
        yield []
        return
    for index in range(first, len(patterns)):
        left = list(demands)
        for piece, copies in patterns[index].pieces:
            left[problem.items[piece]] -= copies
        if min(left) >= 0 and not any(left[: problem.items[patterns[index].pieces[0][0]]]):
            yield from (
                [patterns[index], *rest] for rest in packings(problem, patterns, left, index)
            )


def test_every_cut_holds_for_every_packing_and_not_for_the_relaxation():
    checked = Counter()

    def work(search):
        root, problem = search.root_node, search.problem
        root = replace(root, exact=True)
        lp = yield from search.relax(root, search.start, search.pool, UntilOptimal())
        if not len(lp.used):
            return
        columns = yield from search.pricing.enumerate(
            lp.safe_bound, lp.safe_bound.floors(math.inf), 10**5
        )
        found = {"subset": subset_rows.subset_rows(lp, 9)}
        found |= {prime: remainders.remainders(lp, prime, 9) for prime in (2, 3)}
        patterns = sorted(columns.patterns(problem), key=lambda column: column.pieces)
        every = zip(range(300), packings(problem, patterns, problem.demands.tolist()), strict=False)
        for (name, rows), (_, bins) in product(found.items(), list(every)):
            if len(rows) and root.fix_packing(Counter(bins)).is_done:
                size = root.num_elements
                assert (rows.activities(lp.used, lp.amounts, size) > rows.rhs).all()
                totals = rows.activities(Columns.of(problem, bins), np.ones(len(bins)), size)
                assert (totals <= rows.rhs).all()
                checked[name] += 1

    for seed in range(40):
        alone(crowded(seed), work)
    assert min(checked[name] for name in ("subset", 2, 3)) > 100


def test_little_waste_in_one_dimension_does_not_limit_the_waste_in_another():
    for seed in range(8):
        tight = planted(seed, 6, capacity=400)
        instance = tight.replace(
            capacity=[400, 10], weights=[[*w, 1 + seed % 2] for w in tight.weights]
        )
        node = Node.first(Root(instance._problem)).with_little_waste(7)
        bins = [Column(0, tuple((3 * k + j, 1) for j in range(3))) for k in range(6)]
        rest = node.fix_packing(Counter(bins[:5]))
        assert len(rest.admit(Columns.of(node.problem, bins[5:]), clip=False)[0]) == 1


def test_a_tree_claims_nothing_above_its_cutoff():
    bounds = []

    def work(search):
        root = yield from search.relax_root(UntilOptimal())
        capped = packing_tree(search, root, 6)
        while capped.is_open:
            yield from capped.step()
        bounds.append(capped.bound)

    alone(odd_cycles().replace(bins=vp.BinType(10, available=5)), work)
    assert bounds == [6]


def test_a_pair_that_lies_far_apart_in_one_pattern_is_counted_there_too():
    problem = vp.Instance(capacity=100, weights=[30, *[1] * 38, 30])._problem
    contents = range(40), (0, 39), range(1, 39)
    used = Columns.of(problem, [Column.of(0, dict.fromkeys(pieces, 1)) for pieces in contents])
    unsolved = LPSolution.unsolved(Node.first(Root(problem)), Pool(used))
    branches = ryan_foster.PAIRS.propose(replace(unsolved, used=used, amounts=np.full(3, 0.5)), 5)
    assert branches
    for branch in branches:
        assert branch.value == sum(0.5 for pieces in contents if {*branch.elements} <= {*pieces})
