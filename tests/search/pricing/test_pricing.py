"""The pricing kernels against the brute force's list of patterns."""

import random
from dataclasses import replace

import numpy as np
import pytest

import vpsolver as vp
from tests.search.cases import crowded, mixed
from vpsolver.graph.budget import estimate_mebibytes
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.safe_bound import Prices
from vpsolver.search.pricing.knapsack import Effort, Knapsack
from vpsolver.search.pricing.paths import LongestPaths, Paths
from vpsolver.search.state.node import Node
from vpsolver.search.state.root import Root
from vpsolver.search.state.scheduler import finish
from vpsolver.solving import warm_up
from vpsolver.validation import brute_force

THOROUGH = Effort(branch_depth=1, branch_steps=10**9, max_uses=2)
HASTY = THOROUGH._replace(branch_steps=1)


@pytest.fixture(autouse=True)
def kernels():
    warm_up()


def draw_values(instance, seed, top, least=0):
    draw = random.Random(seed)
    return np.array([draw.randint(least, top) for _ in instance.demands])


def fillings(problem, columns):
    return [
        brute_force.Filling(
            kind, tuple((problem.items[p], problem.options[p]) for p, n in pieces for _ in range(n))
        )
        for kind, pieces in columns.patterns(problem)
    ]


def value_of(values, pattern):
    return sum(int(values[item]) for item, _ in pattern.copies)


def knapsack(node, values, resolution, **settings):
    return Knapsack(node, Prices.of_items(node, values), resolution, **settings)


@pytest.mark.parametrize("resolution", [1, 7, 1024])
@pytest.mark.parametrize(("least", "top"), [(0, 5), (0, 2**54), (-9, 5)])
def test_the_knapsack_finds_the_best_pattern_and_proves_it(resolution, least, top):
    for seed in range(60):
        instance = mixed(seed)
        node = replace(Node.first(Root(instance._problem)), exact=least < 0)
        values = draw_values(instance, seed, top, least)
        valid = brute_force.valid_patterns(instance)
        by_type = [
            [value_of(values, p) for p in valid if p.bin_type == t] for t in range(len(node.most))
        ]
        best = np.array([max(of_type, default=0) for of_type in by_type])
        sack = knapsack(node, values, resolution)
        columns, upper_bounds = finish(sack.search(best, THOROUGH))
        wanted = np.array([bool(of_type) for of_type in by_type]) & (node.most > 0)
        assert not len(columns), seed
        assert (upper_bounds == best)[wanted].all(), seed
        wanted &= (best > 0) | (least < 0)
        found = fillings(node.problem, finish(sack.search(best - wanted, THOROUGH))[0])
        assert set(found) <= valid, seed
        assert {(p.bin_type, value_of(values, p)) for p in found} == {
            (kind, best[kind]) for kind in np.flatnonzero(wanted)
        }, seed
        assert (finish(sack.search(best - 1, HASTY))[1] >= best)[wanted].all(), seed


@pytest.mark.parametrize("resolution", [3, 1024])
@pytest.mark.parametrize("max_waste", [None, 0, 4])
def test_enumeration_lists_each_pattern_above_the_threshold_once(resolution, max_waste):
    listed = 0
    for seed in range(60):
        instance = crowded(seed) if seed % 2 else mixed(seed)
        if max_waste is not None:
            instance = instance.replace(
                bins=vp.BinType(np.max([b.capacity for b in instance.bins], 0))
            )
        problem, values = instance._problem, draw_values(instance, seed, 9, -4)
        room = None if max_waste is None else np.full(problem.num_dimensions, max_waste)
        node = replace(Node.first(Root(problem)), max_waste=room, exact=True)
        thresholds = np.full(problem.num_bin_types, seed % 12 - 3)
        batches = knapsack(node, values, resolution, every=True).every(thresholds)
        found = fillings(problem, Columns.join([columns for _, columns in batches]))

        def wanted(pattern, instance=instance, problem=problem):
            load = np.sum([instance.options[i][k] for i, k in pattern.copies], 0) // problem.units
            full = max_waste is None or (problem.capacities[0] - load <= max_waste).all()
            return full and problem.stock[pattern.bin_type]

        valid = filter(wanted, brute_force.valid_patterns(instance))
        assert sorted(found) == sorted(p for p in valid if value_of(values, p) > thresholds[0]), (
            seed
        )
        listed += len(found)
    assert listed > 50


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
        sack, best = knapsack(Node.first(Root(instance._problem)), values, 16), np.array(table[-1:])
        assert not len(finish(sack.search(best, THOROUGH))[0])
        assert len(finish(sack.search(best - 1, THOROUGH))[0])


def longest(graph, values, thresholds):
    return LongestPaths(Paths(graph), Node.first(Root(graph._problem)), values, thresholds)


def test_longest_paths_are_the_best_of_the_graphs_patterns():
    for seed in range(60):
        instance = mixed(seed)
        graph, values = vp.build_graph(instance), draw_values(instance, seed, 50)
        best = np.zeros(len(instance.bins), int)
        for pattern in graph.patterns():
            best[pattern.bin_type] = max(best[pattern.bin_type], values[[*pattern.items]].sum())
        elements = Prices.of_items(Node.first(Root(instance._problem)), values).values
        paths = longest(graph, elements, np.maximum(best - 1, 0))
        columns, found = paths.best_paths(), paths.best
        assert (np.maximum(found, 0) == best).all(), seed
        assert bool(len(columns)) == any(best), seed
        for pattern in fillings(instance._problem, columns):
            assert brute_force.is_valid(instance, pattern), seed
            assert value_of(values, pattern) == best[pattern.bin_type], seed


def test_values_that_could_leave_64_bits_are_refused_before_any_sum():
    instance = vp.Instance(9, [1], [9])
    with pytest.raises(OverflowError):
        knapsack(Node.first(Root(instance._problem)), np.array([2**60]), 16)
    with pytest.raises(OverflowError):
        longest(vp.build_graph(instance), np.array([2**60, 0]), np.zeros(1, int))


def test_the_estimate_tells_a_small_graph_from_one_that_explodes():
    draw = random.Random(0)
    weights = [[draw.randint(50, 200) for _ in range(5)] for _ in range(200)]
    assert estimate_mebibytes(vp.Instance([1000] * 5, weights)._problem) > 10**5
    assert estimate_mebibytes(vp.Instance(1000, [row[0] for row in weights])._problem) < 10
