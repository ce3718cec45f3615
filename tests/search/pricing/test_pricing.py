"""The pricing kernels against the brute force's list of patterns."""

import random
from collections import Counter

import numpy as np
import pytest

import vpsolver as vp
from tests.search.cases import mixed
from vpsolver.search.node import Node
from vpsolver.search.pricing.knapsack import Knapsack
from vpsolver.search.pricing.paths import Paths
from vpsolver.search.work import finish
from vpsolver.solving import warm_up
from vpsolver.validation import brute_force


@pytest.fixture(autouse=True)
def kernels():
    warm_up()


def draw_values(instance, seed, top):
    draw = random.Random(seed)
    return np.array([draw.randint(0, top) for _ in instance.demands])


def filling(problem, column):
    copies = [(problem.items[p], problem.options[p]) for p, n in column.pieces for _ in range(n)]
    return brute_force.Filling(column.bin_type, tuple(copies))


def worth(values, pattern):
    return sum(int(values[item]) for item, _ in pattern.copies)


@pytest.mark.parametrize("resolution", [1, 7, 1024])
@pytest.mark.parametrize("top", [5, 2**54])
def test_the_knapsack_finds_the_best_pattern_and_proves_it(resolution, top):
    for seed in range(60):
        instance = mixed(seed)
        problem, values = instance._problem, draw_values(instance, seed, top)
        valid = brute_force.valid_patterns(instance)
        for kind in range(len(instance.bins)):
            best = max((worth(values, p) for p in valid if p.bin_type == kind), default=0)
            knapsack = Knapsack(Node.root(problem), kind, values, resolution)
            assert finish(knapsack.search(best, 10**9)) == ([], best), seed
            if best:
                columns, ceiling = finish(knapsack.search(best - 1, 10**9))
                found = {filling(problem, column) for column in columns}
                assert found <= valid, seed
                assert {worth(values, pattern) for pattern in found} == {best}, seed
                assert ceiling >= best, seed
                assert finish(knapsack.search(best - 1, 1))[1] >= best, seed


def test_the_knapsack_agrees_with_dynamic_programming_past_one_word_of_pieces():
    for seed in range(5):
        draw = random.Random(seed)
        weights = [draw.randint(20, 90) for _ in range(140)]
        instance = vp.Instance(capacity=211, weights=weights)
        values = np.array([weight * 10 + draw.randint(0, 50) for weight in weights])
        table = [0] * 212
        for weight, value in zip(weights, values.tolist(), strict=True):
            for room in range(211, weight - 1, -1):
                table[room] = max(table[room], table[room - weight] + value)
        knapsack = Knapsack(Node.root(instance._problem), 0, values, 16)
        assert finish(knapsack.search(table[-1], 10**9)) == ([], table[-1])
        assert finish(knapsack.search(table[-1] - 1, 10**9))[0]


def test_longest_paths_are_the_best_of_the_graphs_patterns():
    for seed in range(60):
        instance = mixed(seed)
        graph, values = vp.build_graph(instance), draw_values(instance, seed, 50)
        best = [0] * len(instance.bins)
        for pattern in graph.patterns():
            best[pattern.bin_type] = max(best[pattern.bin_type], values[[*pattern.items]].sum())
        columns, found = Paths(graph).price(values, [max(top - 1, 0) for top in best])
        assert found == best, seed
        assert bool(columns) == any(best), seed
        for pattern in (filling(instance._problem, column) for column in columns):
            assert brute_force.is_valid(instance, pattern), seed
            assert worth(values, pattern) == best[pattern.bin_type], seed


def test_dropping_arcs_keeps_every_pattern_that_reaches_the_threshold():
    dropped = 0
    for seed in range(60):
        instance = mixed(seed)
        graph, values = vp.build_graph(instance), draw_values(instance, seed, 10)
        reaching = Paths(graph).arcs_reaching(values, [15] * len(instance.bins))
        kept = set(graph._subgraph(np.flatnonzero(reaching)).patterns())
        assert kept >= {p for p in graph.patterns() if values[[*p.items]].sum() >= 15}, seed
        dropped += not reaching.all()
    assert dropped >= 30


@pytest.mark.parametrize("limit", [1, 2, 3])
def test_joined_copies_count_towards_their_copy_limit(limit):
    instance = vp.Instance(capacity=99, weights=[1, 2], demands=[5, 5], max_copies=[limit, None])
    node = Node.root(instance._problem).join(0, 1).join(0, 1)
    knapsack = Knapsack(node, 0, np.array([1, 0, 1, 1]), 1024)
    assert finish(knapsack.search(limit, 10**9))[0] == []
    columns, _ = finish(knapsack.search(limit - 1, 10**9))
    assert {dict(c.pieces)[0] for c in node.complete(Counter(columns))} == {limit}
