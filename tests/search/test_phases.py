"""Each phase alone, since on a tiny instance the main loop seldom gets as far as the late ones."""

import math
import random
from collections import Counter
from dataclasses import replace

import pytest

import vpsolver as vp
from tests.search.cases import GAPS, alone, mixed, planted, tree
from vpsolver.reductions.presolve import presolved
from vpsolver.search.heuristics import diving
from vpsolver.search.heuristics.decimation import DECIMATION
from vpsolver.search.heuristics.diving import RANDOM_DIVES
from vpsolver.search.heuristics.exchange import EXCHANGING
from vpsolver.search.heuristics.greedy import GREEDY
from vpsolver.search.heuristics.repacking import REPACKING
from vpsolver.search.interfaces import LowerBound, Stage
from vpsolver.search.lower_bounds.bin_mix import BIN_MIX
from vpsolver.search.master.stop_rules import UntilRounded
from vpsolver.search.tree.reduced_root import reduce_root
from vpsolver.validation import brute_force


def note_simple_bounds(search):
    for bound in search.components(LowerBound):
        if bound.stage is Stage.BEFORE_ROOT:
            yield from bound.run(search)


def where_suited(heuristic):
    return lambda search: heuristic.run(search) if search.uses(heuristic) else iter(())


keep_diving, keep_decimating = RANDOM_DIVES.run, DECIMATION.run
keep_repacking = where_suited(REPACKING)


def keep_exchanging(search):
    yield from where_suited(BIN_MIX)(search)
    yield from EXCHANGING.run(search)


def after_the_root(work):
    """Give a phase the relaxation and the reduced root that it starts from in the main loop."""

    def both(search):
        yield from search.relax_root(UntilRounded(), central=True)
        yield from reduce_root(search, math.inf)
        yield from work(search)

    return both


budgets = pytest.mark.parametrize("budget", [0, 16])
exact_phases = pytest.mark.parametrize(("work", "budget"), [(tree, 0), (tree, 16)])


def assert_solved(result, optimum, note=""):
    expected = ("infeasible" if optimum is None else "optimal", optimum, optimum)
    assert (result.status, result.objective, result.bound) == expected, note


def rounded_up_relaxation(instance):
    """The relaxation, up to a multiple of what the costs of the useful bin types share."""
    if (value := brute_force.pattern_lp(instance)) == math.inf:
        return None
    costs = [instance.bins[kind].cost for kind in presolved(instance._problem).bin_types]
    objective_step = math.gcd(*costs) or 1
    return math.ceil(value / objective_step - 1e-6) * objective_step


def test_simple_bounds_never_exceed_the_relaxation():
    tight = 0
    for seed in range(100):
        instance = mixed(seed)
        result, value = alone(instance, note_simple_bounds), rounded_up_relaxation(instance)
        if value is not None:
            assert result.bound <= value, seed
            tight += result.bound == value > 0
    assert tight >= 10


def test_column_generation_proves_the_rounded_up_relaxation():
    proved = 0
    for seed in range(80):
        instance = mixed(seed)
        result = alone(instance, lambda search: search.relax_root(UntilRounded()))
        assert result.bound == rounded_up_relaxation(instance), seed
        proved += result.statistics.bound_by == "alone"
    assert proved >= 40


@exact_phases
def test_an_exact_phase_agrees_with_the_brute_force(work, budget):
    closers = Counter()
    for seed in range(80):
        instance = mixed(seed)
        result = alone(instance, work, graph_budget=budget)
        assert_solved(result, brute_force.optimum(instance), seed)
        closers[result.statistics.closed_by] += 1
    assert closers["alone"] >= 60


@exact_phases
@pytest.mark.parametrize("name", GAPS)
def test_an_exact_phase_closes_a_gap_that_the_relaxation_leaves(name, work, budget):
    instance, optimum = GAPS[name]
    assert math.ceil(vp.lp_bound(instance)) < (optimum or math.inf)
    result = alone(instance, work, graph_budget=budget)
    assert_solved(result, optimum)
    assert result.statistics.bound_by == "alone"


@budgets
@pytest.mark.parametrize("name", GAPS)
def test_the_route_reaches_its_last_phases(name, budget):
    instance, optimum = GAPS[name]
    result = vp.solve(instance, graph_budget=budget)
    assert_solved(result, optimum)
    late = ("bounds",) if name == "costs" else ("column generation", "branching")
    assert result.statistics.bound_by in late


def test_greedy_comes_near_the_volume_with_thousands_of_small_binary_items():
    draw = random.Random(0)
    weights = [draw.randint(200, 5000) for _ in range(1500)]
    demands = [draw.randint(1, 100) for _ in weights]
    instance = vp.Instance(100_000, weights, demands, binary=True)
    result = alone(instance, after_greedy(lambda _: ()))
    assert result.objective <= 1.005 * result.bound


def after_greedy(work):
    """Give a heuristic the bounds and the packing that it starts from in the main loop."""

    def both(search):
        yield from note_simple_bounds(search)
        yield from GREEDY.run(search)
        yield from work(search)

    return both


def assert_closes_what_greedy_leaves(instance, work, budget):
    assert alone(instance, after_greedy(lambda _: ())).status == "feasible"
    result = alone(instance, after_greedy(work), graph_budget=budget)
    assert_solved(result, sum(instance.demands) // 3)


@pytest.mark.parametrize(
    ("work", "budget", "demand"),
    [
        (after_the_root(keep_diving), 0, 1),
        (after_the_root(keep_diving), 16, 3),
        (after_the_root(keep_decimating), 0, 1),
        (after_the_root(keep_decimating), 0, 40),
        (keep_exchanging, 0, 1),
        (keep_repacking, 0, 1),
    ],
)
def test_a_heuristic_finds_planted_optima_that_greedy_misses(work, budget, demand):
    for seed in range(3):
        assert_closes_what_greedy_leaves(planted(seed, 14, demand=demand), work, budget)


@pytest.mark.parametrize(
    "work",
    [after_the_root(keep_diving), after_the_root(keep_decimating), keep_exchanging, keep_repacking],
)
def test_a_heuristic_keeps_every_rule_when_it_improves_a_packing(work):
    def briefly(search):
        yield from note_simple_bounds(search)
        for _, spent in zip(range(60), work(search), strict=False):
            yield spent

    improved = 0
    for seed in range(100):
        instance = mixed(seed)
        if seed % 2:
            room = [max(sizes) for sizes in zip(*(b.capacity for b in instance.bins), strict=True)]
            instance = instance.replace(bins=vp.BinType(room))
        result = alone(instance, briefly)
        vp.verify(instance, result)
        improved += result.statistics.packing_by == "alone"
    assert improved >= 5


def test_a_dive_fixes_several_patterns_at_once_within_the_demands_and_stock():
    sizes = []

    def check_choices(search):
        root = yield from search.relax_root(UntilRounded())
        root = replace(root, node=replace(root.node, exact=True))
        for counts in diving._choices(search, root, noise=0):
            if (counts != root.whole_part()).any():
                node = root.fix(counts)
                assert min(node.demands.min(), node.most.min()) >= 0
                sizes.append(counts.sum())

    for seed in range(6):
        scarce = [vp.BinType(1000, 2, available=2), vp.BinType(990, 5)]
        alone(planted(seed, 14).replace(bins=scarce), check_choices, dive_small=0, dive_stride=1)
    assert max(sizes) > 2


def test_decimation_finds_a_perfect_packing_of_many_triples():
    assert_closes_what_greedy_leaves(planted(0, 70), after_the_root(keep_decimating), 0)
